"""Small pyqtgraph plots: the frame that they share, and curves through one row or column of an image."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPen
from PySide6.QtWidgets import QGraphicsPathItem

from ecgview.ui.actions import slot
from ecgview.ui.plotting import envelope, tick_spacing, ticks
from ecgview.ui.text import one_line
from ecgview.ui.theme import colours, small_font

Align = Qt.AlignmentFlag

_HEIGHT_FOR_LABELS, _HEIGHT_FOR_NUMBERS = 130, 85  # in a lower plot, the picture comes first


class Axis(pg.AxisItem):
    """One level of ticks, at least `room` pixels and `least` units apart; or else at its `names`."""

    def __init__(self, side: str, box: pg.ViewBox, room: float) -> None:
        super().__init__(side, linkView=box, maxTickLength=3)
        self.names: Mapping[float, str] = {}
        self.room, self.least = room, 1.0

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        low, high = sorted((low, high))
        apart = max((high - low) * self.room / max(size, 1), self.least, 1e-12)
        if self.names:
            places = [place for place in self.names if low <= place <= high]
            every = int(len(places) * 0.55 * self.room / max(size, 1)) + 1
            return [(apart, places[::every])]
        return [(tick_spacing(apart), ticks(low, high, tick_spacing(apart)))]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        return [self.names.get(value) or f"{value:.6g}".replace("-", "−") for value in values]


class Plot(pg.GraphicsView):
    """A view box with two axes under a title, or else a message. Neither is read as HTML."""

    def __init__(self) -> None:
        super().__init__()
        self.title = self.message = self.x_label = self.y_label = ""
        self.has_left_axis = True  # a neighbour's may serve
        self._looks: object = None
        self._theme: object = None
        self.box = pg.ViewBox(enableMenu=False, defaultPadding=0)  # the menu's SVG exporter fails
        self.box.disableAutoRange()
        line = self.fontMetrics().height()
        self.left, self.bottom = Axis("left", self.box, 1.7 * line), Axis("bottom", self.box, 3 * line)
        self.grid = pg.GraphicsLayout()
        self.grid.setSpacing(0)
        self.grid.setContentsMargins(2, line + 2, 14, 3)
        self.grid.addItem(self.left, 0, 0)
        self.grid.addItem(self.box, 0, 1)
        self.grid.addItem(self.bottom, 1, 1)
        self.setCentralItem(self.grid)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        # Left to itself, each plot's scene would have the window painted once more, a frame after the traces.
        self.setViewportUpdateMode(self.ViewportUpdateMode.NoViewportUpdate)
        for signal in (self.box.sigRangeChanged, self.box.sigResized):
            signal.connect(slot(self.viewport().update))
        self.show_message("")

    def show_message(self, message: str) -> None:
        """Say why there is nothing to draw."""
        self.title, self.message = "", message
        self.grid.hide()
        self.restyle()

    def show_frame(self, title: str, x_label: str, y_label: str) -> None:
        if (one_line(title), x_label, y_label) == (
            self.title,
            self.x_label,
            self.y_label,
        ) and self._is_styled():
            return
        self.title, self.message, self.x_label, self.y_label = one_line(title), "", x_label, y_label
        self.setAccessibleName(self.title)
        self.grid.show()
        self.restyle()

    def _is_styled(self) -> bool:
        return self.grid.isVisible() and self._looks == self._wanted_looks()

    def _wanted_looks(self) -> object:
        return colours(), self.size(), self.x_label, self.y_label, self.has_left_axis

    def area(self) -> QRectF:
        """Where the data go."""
        return self.box.mapRectToScene(self.box.rect())

    def restyle(self) -> None:
        """Fit the axes to the theme and the room."""
        self.viewport().update()
        looks = self._wanted_looks()
        if looks == self._looks:
            return
        self._looks, font = looks, small_font(self)
        metrics, is_roomy = QFontMetrics(font), self.height() >= _HEIGHT_FOR_LABELS
        if self._theme is not colours():
            self._theme = colours()
            self.setBackground(colours().surface)
            style_axis(self.left, self)
            style_axis(self.bottom, self)
        for axis, label, room in (
            (self.left, self.y_label * self.has_left_axis, self.height() - 40),
            (self.bottom, self.x_label, self.width() - 70 * self.has_left_axis),
        ):
            shown = metrics.elidedText(one_line(label), Qt.TextElideMode.ElideRight, room) if is_roomy else ""
            if axis.labelText != escape(shown):
                axis.setLabel(escape(shown))
            axis.resizeEvent()  # which centres the label
        line = metrics.height()
        self.left.setStyle(showValues=self.has_left_axis)
        self.left.setWidth(self.left_width())
        self.bottom.setHeight(line + 4 + line * bool(is_roomy and self.x_label))
        self.bottom.setVisible(self.height() >= _HEIGHT_FOR_NUMBERS)

    def left_width(self) -> int:
        metrics = QFontMetrics(small_font(self))
        label = metrics.height() * bool(self.height() >= _HEIGHT_FOR_LABELS and self.y_label)
        return metrics.horizontalAdvance("−0.00") + 6 + label if self.has_left_axis else 4

    @contextmanager
    def for_saving(self) -> Iterator[None]:
        """Within it, nothing is drawn that belongs to the pointer or to the selection."""
        with plain_vectors(self.box):
            yield

    def note(self) -> str:
        """Beside the title, and never cut off."""
        return ""

    def resizeEvent(self, event: QEvent | None) -> None:
        if event:  # pyqtgraph also calls this itself, while it is being built
            self.restyle()
        super().resizeEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        # The scene has no tooltip of its own, and would hide the read-out as soon as the pointer rests.
        return event.type() == QEvent.Type.ToolTip or super().viewportEvent(event)

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        painter.setClipRect(self.rect())  # Qt's SVG generator keeps the last item's clip
        if not self.grid.isVisible():
            painter.setPen(QColor(colours().muted))
            painter.setFont(self.font())
            inner = self.rect().adjusted(24, 8, -24, -8)
            painter.drawText(inner, Align.AlignCenter | Qt.TextFlag.TextWordWrap, self.message)
            return
        painter.setPen(QColor(colours().border))
        painter.drawRect(self.area().toRect().adjusted(-1, -1, 0, 0))  # outside, or it would hide a row
        painter.setFont(small_font(self, bold=True))
        room = QRectF(0, 0, self.heading_end(), self.area().top())
        draw_heading(painter, room, self.area().left(), self.heading(), self.note())

    def heading(self) -> list[tuple[str, str]]:
        return [(self.title, colours().text)]

    def heading_end(self) -> int:
        return self.width() - 2


@contextmanager
def plain_vectors(box: pg.ViewBox) -> Iterator[None]:
    """Within it, curves are paths in pixels and symbols are shapes.

    In its own units a curve would lose digits in an SVG, and many viewers would stretch its pen with it.
    """
    items = [item for item in box.allChildren() if item.isVisible()]
    curves = [item for item in items if isinstance(item, pg.PlotCurveItem)]
    symbols = [item for item in items if isinstance(item, pg.ScatterPlotItem)]
    copies = [QGraphicsPathItem(curve.mapToItem(box, curve.getPath()), box) for curve in curves]
    for curve, copy in zip(curves, copies, strict=True):
        ink = QPen(curve.opts["pen"] or Qt.PenStyle.NoPen)
        ink.setCosmetic(False)
        copy.setPen(ink)
        copy.stackBefore(box.childGroup)
        curve.hide()
    for each in symbols:
        each.setExportMode(True, {"antialias": True})
    try:
        yield
    finally:
        for curve, copy in zip(curves, copies, strict=True):
            box.scene().removeItem(copy)
            curve.show()
        for each in symbols:
            each.setExportMode(False)


def draw_heading(
    painter: QPainter, room: QRectF, left: float, parts: list[tuple[str, str]], note: str
) -> None:
    """Texts with their colours, from `left` or further left. A cramped note keeps its last word."""
    metrics, end, y = painter.fontMetrics(), round(room.right()), round(room.bottom()) - 5
    widths = [metrics.horizontalAdvance(text + "  ") for text, _ in parts]
    if sum(widths) + metrics.horizontalAdvance(note) > end - 4:
        note = note.rpartition(" ")[2]
    end -= metrics.horizontalAdvance(note)
    x = max(min(round(left), end - sum(widths)), 4)
    for (text, colour), width in zip(parts, widths, strict=True):
        painter.setPen(QColor(colour))
        painter.drawText(x, y, metrics.elidedText(text, Qt.TextElideMode.ElideRight, end - x))
        x += width
    painter.setPen(QColor(colours().warning))
    painter.drawText(min(x, end), y, note)


def style_axis(axis: pg.AxisItem, plot: Plot) -> None:
    axis.enableAutoSIPrefix(False)
    axis.setStyle(tickFont=small_font(plot), tickTextOffset=2, hideOverlappingLabels=False)
    axis.label.setFont(small_font(plot))
    axis.setPen(colours().border)
    axis.setTextPen(colours().muted)


class Profile(Plot):
    """One curve, or a curve before and after a change. Pens stay 1 px wide, as wider ones are far slower."""

    def __init__(self) -> None:
        super().__init__()
        self.curves: dict[str, NDArray[Any]] = {}
        self.first = 0
        self._drawn: object = None
        self._lines = [pg.PlotCurveItem(antialias=True, connect="finite") for _ in range(2)]
        for line in self._lines:
            self.box.addItem(line)
        self.left.least, self.left.room = 0, self.fontMetrics().height()
        self.box.setMouseEnabled(x=False, y=False)
        self.setMinimumSize(150, 40)

    def show_curves(self, curves: dict[str, NDArray[Any]], first: int, span: tuple[float, float]) -> None:
        """Values from position `first` on, of which `span` is shown. Call `show_frame` too."""
        drawn = (list(curves), first, span, self.box.width(), colours())
        if drawn == self._drawn and all(
            np.array_equal(each, self.curves[name]) for name, each in curves.items()
        ):
            return
        self.curves, self.first, self._drawn = curves, first, drawn
        self.viewport().update()
        start, stop = (max(round(x) - first, 0) for x in span)
        parts = [values[start : stop + 1].astype(np.float64) for values in curves.values()]
        for line, part, ink in zip(self._lines, parts, self._inks(), strict=False):
            line.setData(*envelope(part, first + start, len(part) / max(self.box.width(), 1)), pen=ink)
        self._lines[1].setVisible(len(parts) > 1)
        known = parts[0][np.isfinite(parts[0])]
        for part in parts[1:]:
            known = np.append(known, part[np.isfinite(part)])
        low, high = (known.min(), known.max()) if len(known) else (0, 0)
        margin = 0.08 * (high - low) or 0.01
        self.box.setRange(xRange=span, yRange=(low - margin, high + margin), padding=0)

    def heading(self) -> list[tuple[str, str]]:
        keys = zip(self.curves, (colours().muted, colours().accent), strict=False)
        return super().heading() + (list(keys) if len(self.curves) > 1 else [])

    def _inks(self) -> list[str]:
        return [colours().faint, colours().accent][-len(self.curves) :]
