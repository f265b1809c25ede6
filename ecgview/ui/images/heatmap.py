"""A 2D array as a heat map. Wheel zooms, drag pans, the bar's handles set colours, double click resets."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import fields
from functools import cache
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QLineF, QPointF, QRect, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPen

from ecgview.ui.figure_files import PICTURE_SCALE
from ecgview.ui.images.plot import Align, Plot, style_axis
from ecgview.ui.images.values import DECADES, Heatmap, Levels, extremes, telling_rows
from ecgview.ui.plotting import colour_table, tick_spacing, ticks
from ecgview.ui.text import one_line, show_readout
from ecgview.ui.theme import Colours, colours, small_font, tinted

Cell = tuple[int, int]  # row, column

_SHADES = 129
_LEAST_BOUNDARY_GAP = 9  # pixels
_LEAST_ARRAY_HEIGHT = 70  # pixels; in lower arrays, the clusters' lines would drown the arrays'
_FEWEST_CELLS = 6  # in view, along each axis
_BAR_HELP = "Drag a handle to change the colours.\nDouble click: back to the first colours and view."


class HeatmapView(Plot):
    """Its `peers`, itself among them, share the zoom if their shapes agree, and colours if levels do."""

    row_clicked = Signal(int)
    pointed = Signal(int, int)  # the row and column under the pointer

    def __init__(self, *, colour_bar: bool = True) -> None:
        super().__init__()
        self.plot: Heatmap | None = None
        self.peers: Sequence[HeatmapView] = [self]
        self.marked_row: int | None = None
        self.marked_column: int | None = None
        self.explanation = ""  # shown over the title
        self.bar: pg.ColorBarItem | None = None
        self._wants_bar = colour_bar
        self._drawn: object = None
        self._coloured: object = None
        self._placed: QRectF | None = None
        self.item = pg.ImageItem(axisOrder="row-major", autoDownsample=False)
        self.box.addItem(self.item)
        self.box.invertY()
        self.box.sigRangeChanged.connect(self._draw_image)
        self.box.sigResized.connect(self._draw_image)
        self.box.sigRangeChangedManually.connect(self.share_view)
        self.scene().sigMouseMoved.connect(self._hover)
        self.scene().sigMouseClicked.connect(self._click)
        self.setMinimumSize(170, 120)

    def show_plot(self, plot: Heatmap) -> None:
        """The zoom and the colours stay as the user left them while the shape and the levels are the same."""
        before, self.plot, extent = self.plot, plot, plot.extent
        if before is None or not _looks_alike(before, plot):
            self._drawn = None
        if before is not None and before.extent == extent and _is_labelled_alike(before, plot):
            self._draw_image()  # all that a new ratio changes
            return
        self.viewport().update()
        self.bottom.names = _spread(plot.column_names, extent.left(), extent.width())
        self.left.names = _spread(plot.row_names, extent.top(), extent.height())
        if before is None or before.extent != extent:
            self.box.setLimits(
                xMin=extent.left(),
                xMax=extent.right(),
                yMin=extent.top(),
                yMax=extent.bottom(),
                minXRange=min(_FEWEST_CELLS, extent.width()),
                minYRange=min(_FEWEST_CELLS, extent.height()),
            )
            self.box.setRange(extent, padding=0)
        self._draw_image()
        is_same_scale = before is not None and before.levels == plot.levels
        if not is_same_scale:
            self.set_levels(_on_bar(plot))
        self.show_frame(plot.title, plot.column_label, plot.row_label)
        self.recolour()

    def show_message(self, message: str) -> None:
        self.plot, self.marked_row = None, None
        super().show_message(message)

    def show_bar(self, wanted: bool) -> None:
        if wanted != self._wants_bar:
            self._wants_bar, self._coloured = wanted, None
            if self.bar is not None:
                self.bar.setVisible(wanted)
            self.recolour()

    def recolour(self) -> None:
        """Take up the theme's colours."""
        self.restyle()
        if self.plot is None:
            return
        colour_map = _colour_map(colours(), self.plot.wide_range or self.plot.levels[0] >= 0)
        if (colour_map, self._wants_bar) == self._coloured:
            return
        self._coloured = (colour_map, self._wants_bar)
        self.viewport().update()
        self.item.setLookupTable(colour_map.getLookupTable(nPts=_SHADES, alpha=False))
        if self.bar is None and self._wants_bar:
            self.bar = self._take_bar()
        if self.bar is not None:
            self.bar.setVisible(self._wants_bar)
            self.bar.setColorMap(colour_map)
            for side in ("left", "top", "right", "bottom"):
                style_axis(self.bar.getAxis(side), self)
            self.set_levels(self.levels())

    def levels(self) -> Levels:
        """The ends of the colour scale as it stands; logarithms, for a wide range."""
        low, high = self.item.getLevels()
        return float(low), float(high)

    def set_levels(self, levels: Levels) -> None:
        self.item.setLevels(levels)
        self.viewport().update()
        if self.bar is not None:
            self.bar.rounding = (levels[1] - levels[0]) / 1000
            self.bar.setLevels(levels)
            self._label_bar()

    def share_view(self) -> None:
        for peer in self.peers:
            if peer is not self and peer.plot and self.plot and peer.plot.extent == self.plot.extent:
                peer.box.setRange(self.box.viewRect(), padding=0)

    def reset(self) -> None:
        for peer in self.peers:
            if peer.plot:
                peer.box.setRange(peer.plot.extent, padding=0)
                peer.set_levels(_on_bar(peer.plot))

    def mark_row(self, row: int | None) -> None:
        if row != self.marked_row:
            self.marked_row = row
            self.viewport().update()

    def mark_column(self, column: int | None) -> None:
        self.marked_column = column
        self.viewport().update()

    def reveal_row(self, row: int) -> None:
        view = self.box.viewRect()
        if not view.top() <= row + 1 <= view.bottom():
            self.box.translateBy(y=row + 1 - view.center().y())
            self.share_view()

    def place(self, row: float, column: float) -> QPointF:
        """Where a cell's top left corner is in the widget."""
        assert self.plot is not None
        return self.box.mapViewToScene(self.plot.extent.topLeft() + QPointF(column, row))

    def cell_at(self, point: QPointF) -> Cell | None:
        if self.plot is None or not self.area().contains(point):
            return None
        at, (rows, columns) = (
            self.box.mapSceneToView(point) - self.plot.extent.topLeft(),
            self.plot.values.shape,
        )
        return min(int(at.y()), rows - 1), min(int(at.x()), columns - 1)

    def boundary_places(self, plot: Heatmap) -> list[float]:
        """Lines that would crowd into a smear are left out, until the zoom parts them."""
        places: list[float] = []
        if (arrays := self.array_places(plot)) and arrays[0] - self.place(0, 0).y() < _LEAST_ARRAY_HEIGHT:
            return places
        for y in (self.place(row, 0).y() for row in plot.boundaries):
            if not places or y - places[-1] >= _LEAST_BOUNDARY_GAP:
                places.append(y)
        return places

    def array_places(self, plot: Heatmap) -> list[float]:
        return [self.place(row, 0).y() for row in plot.array_starts if row]

    def hover_text(self, point: QPointF) -> str:
        cell = self.cell_at(point)
        if self.plot and cell:
            value = f"{self.plot.values[cell]:.3g}".replace("-", "−")
            return f"{self.plot.describe_row(cell[0])}\n{value} {self.plot.unit}".rstrip()
        if self.plot and self.bar and self._wants_bar and self.bar.sceneBoundingRect().contains(point):
            return _BAR_HELP
        return textwrap.fill(self.explanation, 70) if self.plot and point.y() < self.area().top() else ""

    def mouseReleaseEvent(self, event: QEvent) -> None:
        super().mouseReleaseEvent(event)
        self.viewport().update()  # a handle springs back

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        for peer in self.peers:
            peer.mark_column(None)

    @contextmanager
    def for_saving(self) -> Iterator[None]:
        marks, self.marked_row, self.marked_column = (self.marked_row, self.marked_column), None, None
        handles = self.bar.region if self.bar else None
        if handles:
            handles.hide()
        self._draw_cells(PICTURE_SCALE)
        try:
            yield
        finally:
            self.marked_row, self.marked_column = marks
            if handles:
                handles.show()
            self._draw_image()

    def note(self) -> str:
        gain = self.plot.magnification(self.levels()[1]) if self.plot else ""
        return gain and f"colours {gain}"

    def heading_end(self) -> int:
        return round(self.area().right()) + 6

    def drawForeground(self, painter: QPainter, rect: QRectF | QRect) -> None:
        super().drawForeground(painter, rect)
        if self.plot is None:
            return
        plot, area = self.plot, self.area()
        painter.setFont(small_font(self))
        if self._wants_bar:
            painter.setPen(QColor(colours().muted))
            unit = f"|{plot.unit or 'value'}|" if plot.wide_range else plot.unit
            painter.drawText(QPointF(area.right() + 12, area.top() - 7), one_line(unit))
        painter.save()
        self._draw_marks(painter, plot, area)
        painter.restore()

    def _hover(self, point: QPointF) -> None:
        show_readout(self, point, self.hover_text(point))
        self.viewport().update()  # a handle of the bar lights up
        if cell := self.cell_at(point):
            self.pointed.emit(*cell)

    def _click(self, event: Any) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        if event.double():
            self.reset()
        elif cell := self.cell_at(event.scenePos()):
            self.row_clicked.emit(cell[0])

    def _draw_image(self) -> None:
        self._draw_cells(self.devicePixelRatioF())

    def _draw_cells(self, pixel_ratio: float) -> None:
        """No more cells than pixels, or Qt would skip some."""
        if (plot := self.plot) is None:
            return
        view, pixels = self.box.viewRect(), self.box.size() * pixel_ratio
        down = max(math.ceil(view.height() / max(pixels.height() - 2, 1)), 1)
        across = max(math.ceil(view.width() / max(pixels.width() - 2, 1)), 1)
        if (down, across) == self._drawn:
            return
        self._drawn = (down, across)
        self.viewport().update(self.area().toAlignedRect())
        fewer_rows = extremes if plot.wide_range or plot.is_small else telling_rows
        values = extremes(fewer_rows(plot.values, down).T, across).T
        if plot.wide_range:
            values = np.log10(np.maximum(np.abs(values), plot.levels[0] / 10**DECADES))
        is_placed = self.item.image is not None and (self.item.image.shape, self._placed) == (
            values.shape,
            plot.extent,
        )
        self.item.setImage(
            values, autoLevels=False, levels=_on_bar(plot) if self.item.levels is None else self.levels()
        )
        if not is_placed:
            self._placed = plot.extent
            self.item.setRect(plot.extent)

    def _take_bar(self) -> pg.ColorBarItem:
        """One that a peer has no use for, if there is one: making a bar stalls the window for 40 ms."""
        peer = next((each for each in self.peers if each.bar is not None and not each._wants_bar), None)
        bar = self._make_bar() if peer is None else peer._give_up_bar()
        bar.sigLevelsChanged.connect(self._follow_bar)
        bar.vb.sigResized.connect(self._label_bar)
        self.grid.addItem(bar, 0, 2)
        return bar

    def _give_up_bar(self) -> pg.ColorBarItem:
        bar, self.bar = self.bar, None
        assert bar is not None
        bar.sigLevelsChanged.disconnect(self._follow_bar)
        bar.vb.sigResized.disconnect(self._label_bar)
        self.grid.removeItem(bar)
        return bar

    def _make_bar(self) -> pg.ColorBarItem:
        bar = pg.ColorBarItem(
            width=10, colorMapMenu=False, pen="#777", hoverPen=colours().accent, hoverBrush=None
        )
        for side in ("top", "bottom"):
            bar.getAxis(side).setHeight(0)
        bar.getAxis("left").setWidth(7)
        numbers = self.fontMetrics().horizontalAdvance("0.0001") + 3
        bar.axis.setWidth(numbers)
        bar.axis.setStyle(tickLength=3)
        bar.layout.setContentsMargins(0, 0, 0, 0)
        bar.setFixedWidth(18 + numbers)
        return bar

    def _follow_bar(self, bar: pg.ColorBarItem) -> None:
        if self.plot and not self.plot.wide_range and self.plot.levels[0] < 0:
            # Either handle moves both ends, so that zero keeps the neutral colour.
            low, high = bar.levels()
            reach = abs(high if abs(high - bar.hi_prv) >= abs(low - bar.lo_prv) else low) or bar.rounding
            bar.values = (-reach, reach)
            bar.axis.setRange(-reach, reach)
        self.item.setLevels(bar.levels())
        self.viewport().update()
        self._label_bar()
        for peer in self.peers:
            if peer is not self and peer.plot and self.plot and peer.plot.levels == self.plot.levels:
                peer.set_levels(bar.levels())

    def _label_bar(self) -> None:
        if self.bar is None or self.plot is None:
            return
        (low, high), wide = self.bar.levels(), self.plot.wide_range
        least = (high - low) * 1.3 * self.fontMetrics().height() / max(self.bar.height(), 1)
        places = ticks(low, high, tick_spacing(max(least, 1) if wide else least))
        if len(places) < 2 and high > 0 and not wide:  # zero alone would give no scale
            power = 10 ** math.floor(math.log10(0.8 * high))
            top = 0.8 * high // power * power
            places = [at for at in (-top, 0, top) if at >= low]
        self.bar.axis.setTicks([[(at, f"{10**at if wide else at:.4g}".replace("-", "−")) for at in places]])

    def _draw_marks(self, painter: QPainter, plot: Heatmap, area: QRectF) -> None:
        theme = colours()
        painter.setClipRect(area)
        painter.setPen(QPen(tinted(theme.text, 0.35), 1, Qt.PenStyle.DotLine))
        for y in self.boundary_places(plot):
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
        painter.setPen(QColor(theme.text))
        for y in self.array_places(plot):
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
        for outline in plot.outlines:
            corner = self.place(outline.top + outline.height, outline.left + outline.width)
            box = QRectF(self.place(outline.top, outline.left), corner)
            painter.setPen(tinted(theme.text, 0.45))
            painter.drawRect(box)
            label = painter.boundingRect((box & area).adjusted(3, 2, 0, 0), Align.AlignLeft, outline.label)
            if outline.label and box.contains(label):
                painter.fillRect(label, tinted(theme.surface, 0.75))
                painter.setPen(QColor(theme.text))
                painter.drawText(label, Align.AlignLeft, outline.label)
        painter.setPen(tinted(theme.text, 0.55))
        if self.marked_column is not None:
            x = self.place(0, self.marked_column + 0.5).x()
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        if self.marked_row is not None:
            painter.setClipRect(area.adjusted(-5, 0, 6, 0))
            top, bottom = (self.place(self.marked_row + side, 0).y() for side in (0, 1))
            painter.drawRect(QRectF(area.left() - 1, top - 1.5, area.width() + 1, bottom - top + 2))
            for x in (area.left() - 5, area.right() + 1):
                painter.fillRect(QRectF(x, top - 2, 5, bottom - top + 4), QColor(theme.accent))


def _on_bar(plot: Heatmap) -> Levels:
    low, high = plot.levels
    return (math.log10(low), math.log10(high)) if plot.wide_range else (low, high)


def _spread(names: Sequence[str], start: float, length: float) -> dict[float, str]:
    return {start + (number + 0.5) * length / len(names): one_line(name) for number, name in enumerate(names)}


def _looks_alike(one: Heatmap, other: Heatmap) -> bool:
    """Most images stay as they are when the ratio changes."""
    kinds = [(each.extent, each.wide_range, each.is_small) for each in (one, other)]
    return kinds[0] == kinds[1] and (one.values is other.values or np.array_equal(one.values, other.values))


def _is_labelled_alike(one: Heatmap, other: Heatmap) -> bool:
    drawn = (field.name for field in fields(Heatmap) if field.name not in ("values", "describe_row"))
    return all(getattr(one, name) == getattr(other, name) for name in drawn)


@cache
def _colour_map(theme: Colours, is_sequential: bool) -> pg.ColorMap:
    places = np.linspace(0, 1, _SHADES)
    if is_sequential:
        table = colour_table(theme.sequential, places)
    else:
        even = 2 * places - 1  # bent, so that a P wave shows beside a QRS
        table = colour_table(theme.diverging, 0.5 + 0.5 * np.sign(even) * np.abs(even) ** 0.75)
    return pg.ColorMap(places, (table[:, None] >> np.array([16, 8, 0, 24]) & 255).astype(np.uint8))
