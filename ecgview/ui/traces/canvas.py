"""The traces on their paper, with panning and zooming."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from ecgview.ui.state import State
from ecgview.ui.text import sentence
from ecgview.ui.theme import colours, small_font
from ecgview.ui.traces.annotations import Annotations
from ecgview.ui.traces.calipers import Calipers
from ecgview.ui.traces.draw_paper import draw_time_axis
from ecgview.ui.traces.frame import FramePainter
from ecgview.ui.traces.layout import Range, lay_out, steadied
from ecgview.ui.traces.page import MOST_IN_VIEW, PageLoader
from ecgview.ui.traces.paper import Paper
from ecgview.ui.traces.sheet import Sheet

_MOST_ZOOM = 8
_PULSE_MM = 7
_PAGE_SECONDS = 10


class TraceCanvas(QAbstractScrollArea):
    view_changed = Signal(object, object)  # the first sample in view, and the one after the last

    def __init__(self, state: State, paper: Paper) -> None:
        super().__init__()
        self._state, self._paper = state, paper
        self._ranges: list[Range] = []
        self.loader = PageLoader(state, self)
        self._frame = FramePainter(state)
        self.annotations = Annotations()
        self.wanted_symbol: str | None = None
        self.calipers: Calipers | None = None
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumHeight(130)
        self.setAccessibleName("Traces")
        self.verticalScrollBar().setSingleStep(24)
        self.loader.loaded.connect(self._take_page)
        paper.changed.connect(self._refresh)
        state.source_changed.connect(self._take_source)
        state.lead_changed.connect(self._reveal_lead)
        state.cursor_changed.connect(self._reveal_cursor)
        for signal in (state.stale_changed, state.preview_changed, state.reviewed_span_changed):
            signal.connect(self.viewport().update)

    def sheet(self) -> Sheet | None:
        state, paper, area = self._state, self._paper, self._area()
        if state.source is None or len(self._ranges) != len(state.source.record.leads):
            return None
        record, residual = state.source.record, "residual" in paper.shown and state.source.has_original
        strips = lay_out(paper, record.leads, self._ranges, state.lead, residual, area.height())
        return Sheet(
            record,
            paper,
            strips,
            area,
            self._margin(),
            self.verticalScrollBar().value(),
            self.devicePixelRatioF(),
        )

    @property
    def samples_in_view(self) -> float:
        rate = self._state.record.rate if self._state.record else 1
        return self._area().width() / self._paper.pixels_per_second * rate

    def pan(self, views: float) -> None:
        self._paper.change(start=self._paper.start + views * self.samples_in_view)

    def centre_on(self, sample: float) -> None:
        self._paper.change(start=sample - self.samples_in_view / 2)

    def zoom_to(self, zoom: float, about: QPointF | None = None) -> None:
        """Keep a point of the paper in place: the one given, or the selected beat, or the middle."""
        record, paper, sheet = self._state.record, self._paper, self.sheet()
        if record is None or sheet is None:
            return
        if about is None:
            about = sheet.area.center()
            if self._state.cursor is not None and self._holds(self._state.cursor):
                about.setX(sheet.x(self._state.cursor))
        most_samples = min(record.length, MOST_IN_VIEW / len(record.leads))
        full_width = self.viewport().width() - sheet.area.left()
        least = full_width * record.rate / (paper.pixels_per_mm * paper.speed * most_samples)
        zoom = min(max(zoom, min(least, 1)), _MOST_ZOOM)
        if (zoom - 1) * (paper.zoom - 1) < 0 or math.isclose(zoom, 1):  # pause at true scale
            zoom = 1.0
        anchor, share = sheet.sample(about.x()), (about.y() - sheet.top) / sheet.strips[-1].bottom
        paper.change(zoom=zoom, start=anchor - (anchor - paper.start) * paper.zoom / zoom)
        if after := self.sheet():
            self.verticalScrollBar().setValue(
                round(share * after.strips[-1].bottom + after.area.top() - about.y())
            )

    def _holds(self, sample: float, border: float = 0) -> bool:
        return border <= (sample - self._paper.start) / self.samples_in_view <= 1 - border

    def _margin(self) -> float:
        return self.fontMetrics().horizontalAdvance("−0.5 mV") + 2

    def _area(self) -> QRectF:
        paper, line = self._paper, self.fontMetrics().height()
        left = self._margin() + _PULSE_MM * paper.pixels_per_mm
        area = QRectF(self.viewport().rect()).adjusted(
            left, line + 4 if self.annotations.counts else 2, 0, -line - 4
        )
        if paper.layout == "page" and self._state.record:
            seconds = min(self._state.record.duration, _PAGE_SECONDS if paper.zoom >= 1 else math.inf)
            area.setWidth(min(area.width(), seconds * paper.pixels_per_second))
        area.setWidth(max(area.width(), 1))
        return area

    def _take_source(self) -> None:
        self._ranges, self.calipers = [], None
        self.annotations = Annotations(self._state.record.annotations if self._state.record else ())
        self.verticalScrollBar().setValue(0)
        self._refresh()

    def _take_page(self) -> None:
        if self.loader.page and self._state.record:
            self._ranges = steadied(self._ranges, self.loader.page.ranges, self._state.record.leads)
        self._refresh()

    def _refresh(self) -> None:
        record, paper = self._state.record, self._paper
        if record is None:
            return
        if sheet := self.sheet():
            bar = self.verticalScrollBar()
            bar.setRange(0, max(round(sheet.strips[-1].bottom - sheet.area.height()), 0))
            bar.setPageStep(round(sheet.area.height()))
        paper.start = max(min(paper.start, record.length - self.samples_in_view), 0)
        start, stop = int(paper.start), min(math.ceil(paper.start + self.samples_in_view), record.length)
        self.loader.follow(start, stop)
        self.view_changed.emit(start, stop)
        self.viewport().update()

    def _reveal_lead(self) -> None:
        self._paper.change(hidden_leads=self._paper.hidden_leads - {self._state.lead})
        if sheet := self.sheet():
            own = [strip for strip in sheet.strips if strip.lead == self._state.lead]
            if own and not sheet.area.contains(sheet.box(own[-1]).center()):
                self.verticalScrollBar().setValue(
                    round((own[-1].top + own[-1].bottom - sheet.area.height()) / 2)
                )

    def _reveal_cursor(self) -> None:
        if self._state.cursor is not None:
            if not self._holds(self._state.cursor, border=0.15):
                self.centre_on(self._state.cursor)
            self._reveal_lead()
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, sheet, page = colours(), self.sheet(), self.loader.page
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.viewport().rect(), QColor(theme.surface))
            if sheet is None or page is None:
                painter.setPen(QColor(theme.muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect(), flags, self._absence())
                return
            painter.setFont(small_font(self))
            draw_time_axis(painter, sheet)
            self.annotations.draw(painter, sheet, self.wanted_symbol)
            self._frame.paint(painter, sheet, page)
            if self.calipers:
                self.calipers.draw(painter, sheet, page)

    def _absence(self) -> str:
        if self.loader.problem:
            return sentence(self.loader.problem)
        return (
            "Reading…" if self._state.source or self._state.jobs.busy else "Open a record, or drop one here."
        )
