"""The view on real paper at true scale, drawn as vectors by the painter of the screen."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from PySide6.QtCore import QMarginsF, QPointF, QRectF
from PySide6.QtGui import (
    QColor,
    QFont,
    QFontMetrics,
    QPagedPaintDevice,
    QPageLayout,
    QPainter,
    QTextCharFormat,
    QTextCursor,
    QTextDocument,
)

from ecgview.core import captions
from ecgview.errors import UnwritableFile
from ecgview.ui.state import State
from ecgview.ui.text import one_line
from ecgview.ui.theme import colours, print_colours
from ecgview.ui.traces.buffer import SampleBuffer
from ecgview.ui.traces.geometry import PaperGeometry, Strip, lay_out, magnification, margin_width, signal_area
from ecgview.ui.traces.grid import draw_time_axis
from ecgview.ui.traces.overlays import Annotations, Calipers
from ecgview.ui.traces.painter import PaperPainter
from ecgview.ui.traces.paper import Paper
from ecgview.ui.traces.patient_line import HIDDEN

PAGE_SECONDS = 15  # more than any usual page holds

_DOTS_PER_INCH = 96  # of the painter's coordinates, whatever the device's
_MARGIN_MM = 9
_FONT_PIXELS = 11
_MOST_HEADING = 0.2  # of a page's height
_SLACK = 0.05  # so little of the view gets no page of its own


@dataclass(frozen=True, eq=False)
class Printout:
    """Samples `start` to `stop` as `screen` lays them out. `buffer` reaches `PAGE_SECONDS` further."""

    state: State
    screen: Paper
    buffer: SampleBuffer
    start: int
    stop: int
    annotations: Annotations
    calipers: Calipers | None
    note: str

    def draw(self, device: QPagedPaintDevice) -> None:
        """On as many pages as true scale needs."""
        painter, font = QPainter(), QFont()
        if not painter.begin(device):
            raise UnwritableFile("the printer cannot be reached")
        scale = device.logicalDpiX() / _DOTS_PER_INCH
        page = QRectF(0, 0, device.width() / scale, device.height() / scale)
        font.setPixelSize(_FONT_PIXELS)
        with painter, print_colours():
            painter.setFont(font)
            painter.scale(scale, scale)
            text, overflow = self._texts(font, page)
            heading = text.size().height()
            room = page.adjusted(0, heading + 2 * _FONT_PIXELS, 0, 0)
            for number, geometry in enumerate(self._pages(room, QFontMetrics(font), scale)):
                if number:
                    device.newPage()
                painter.setClipping(False)
                text.drawContents(painter)
                self._draw_key(painter, geometry, heading + _FONT_PIXELS + 2)
                draw_time_axis(painter, geometry)
                self.annotations.draw(painter, geometry, None)
                PaperPainter(self.state).paint(painter, geometry, self.buffer)
                if self.calipers:
                    self.calipers.draw(painter, geometry, self.buffer)
            if overflow:
                _draw_pages(device, painter, text, overflow, page.adjusted(0, heading + _FONT_PIXELS, 0, 0))

    def _texts(self, font: QFont, page: QRectF) -> tuple[QTextDocument, QTextDocument | None]:
        """What heads every page; and the statements, if they are too long for that and need their own."""
        record, is_hidden = self.state.record, self.state.hides_patient
        assert record is not None
        patient = HIDDEN if is_hidden else captions.page_heading(record)
        title, statements = captions.statements_title(record), () if is_hidden else record.statements
        cart = captions.cart_figures(record.measurements)
        scale = f"{self.screen.speed} mm/s, {self.screen.gain} mm/mV unless a lead has its own, unfiltered"
        if filters := captions.filters_text(record.device):
            scale += f" but for the cart's {filters}"
        rest = [
            cart and f"The cart's measurements: {cart}",
            "A reconstruction: this signal has been through lossy coding." if record.losses else "",
            f"{self.state.title}{captions.SEPARATOR}{scale}. Printed at 100%, a small square is 1 mm.",
            self.note,
        ]
        said = f"{title}: {captions.SEPARATOR.join(statements)}" if statements else ""
        heading = _document(font, page.width(), patient, said, *rest)
        if not said or heading.size().height() <= _MOST_HEADING * page.height():
            return heading, None
        heading = _document(font, page.width(), patient, f"{title}: after the last strip.", *rest)
        return heading, _document(font, page.width(), title, *statements)

    def _draw_key(self, painter: QPainter, geometry: PaperGeometry, y: float) -> None:
        titles = {"original": "Original"}
        for name, title in (("pinned", "A"), ("reconstruction", "Reconstruction")):
            if result := self.buffer.results.get(name):
                target = f"{result.settings.method}, {result.settings.target}"
                titles[name] = f"{title}: {target}"
        titles["residual"] = f"Original less reconstruction ×{geometry.magnification:g}"
        x = 0
        for name, title in titles.items():
            if name in self.screen.shown and name in self.buffer.traces:
                painter.setPen(QColor(getattr(colours(), name)))
                painter.drawText(QPointF(x, y), f"— {title}")
                x += painter.fontMetrics().horizontalAdvance(f"— {title}") + 16

    def _pages(self, room: QRectF, metrics: QFontMetrics, pixel_ratio: float) -> Iterator[PaperGeometry]:
        """Each stretch of time that a page holds, and within that as many leads at a time as fit."""
        record, paper = self.state.record, self.screen.at_true_scale(_DOTS_PER_INCH / 25.4)
        assert record is not None
        area = signal_area(paper, record, room, metrics)
        area.setWidth(min(area.width(), PAGE_SECONDS * paper.pixels_per_second))
        length = area.width() / paper.pixels_per_second * record.rate
        has_residual = "residual" in paper.shown and "residual" in self.buffer.traces
        everything = frozenset(paper.leads)

        def strips(leads: list[int], height: float) -> list[Strip]:
            paper.hidden_leads = everything - set(leads)
            return lay_out(
                paper, record.leads, self.buffer.ranges, self.state.lead, has_residual, height, is_print=True
            )

        groups: list[list[int]] = [[]]
        for lead in (lead for lead in paper.leads if lead not in self.screen.hidden_leads):
            overflows = strips([*groups[-1], lead], area.height())[-1].bottom > area.height() + 1
            if paper.layout == "stacked" and groups[-1] and overflows:
                groups.append([])
            groups[-1].append(lead)
        for number in range(max(math.ceil((self.stop - self.start) / length - _SLACK), 1)):
            paper.start = self.start + number * length
            for leads in groups:
                laid = strips(leads, area.height())
                factor = magnification(paper, laid, self.buffer.largest_residuals)
                margin = margin_width(metrics)
                yield PaperGeometry(record, paper, laid, area, margin, 0, pixel_ratio, factor, is_print=True)


def _document(font: QFont, width: float, title: str, *lines: str) -> QTextDocument:
    """Plain text, wrapped, under a bold line."""
    document, look = QTextDocument(), QTextCharFormat()
    document.setDefaultFont(font)
    document.setDocumentMargin(0)
    document.setUseDesignMetrics(True)
    document.setTextWidth(width)
    cursor = QTextCursor(document)
    look.setForeground(QColor(colours().text))
    look.setFontWeight(QFont.Weight.Bold)
    cursor.insertText(one_line(title), look)
    look.setFontWeight(QFont.Weight.Normal)
    cursor.insertText("".join(f"\n{one_line(line)}" for line in lines if line), look)
    return document


def _draw_pages(
    device: QPagedPaintDevice, painter: QPainter, heading: QTextDocument, text: QTextDocument, room: QRectF
) -> None:
    text.setPageSize(room.size())
    painter.setClipping(False)
    for number in range(text.pageCount()):
        device.newPage()
        heading.drawContents(painter)
        painter.save()
        painter.translate(0, room.top() - number * room.height())
        text.drawContents(painter, QRectF(QPointF(0, number * room.height()), room.size()))
        painter.restore()


def set_up_page(device: QPagedPaintDevice) -> None:
    """Landscape, with margins narrow enough for ten seconds at 25 mm/s on A4."""
    device.setPageOrientation(QPageLayout.Orientation.Landscape)
    device.setPageMargins(QMarginsF(*[_MARGIN_MM] * 4), QPageLayout.Unit.Millimeter)
