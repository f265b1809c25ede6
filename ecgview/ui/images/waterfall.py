"""The papers' three-dimensional view of an array: its rows as curves, one behind the other."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from ecgview.core.arrays import Floats
from ecgview.ui.images.plot import Align, draw_heading
from ecgview.ui.images.values import Heatmap, Levels, telling_rows
from ecgview.ui.plotting import envelope, polyline, tick_spacing, ticks
from ecgview.ui.theme import colours, small_font

_BACK, _UP = 0.3, 0.6  # the shares of the width and of the height that go to depth
_ROW_GAP = 2.5  # pixels; closer rows would merge
_GAINS = (10, 5, 2, 1)


class Waterfall(QWidget):
    """`rows` are the plot's from `first_row` on, with the first in front. Heights run over `limits`."""

    def __init__(self) -> None:
        super().__init__()
        self.plot: Heatmap | None = None
        self.rows: NDArray[Any] = np.zeros((1, 1))
        self.first_row = 0
        self.limits: Levels = (0, 1)

    def show_rows(self, plot: Heatmap, rows: NDArray[Any], first_row: int, limits: Levels) -> None:
        self.plot, self.rows, self.first_row, self.limits = plot, rows, first_row, limits
        self.setAccessibleName(f"{plot.title}, as a waterfall")
        self.update()

    def drawn_rows(self) -> NDArray[Any]:
        return telling_rows(
            self.rows, math.ceil(len(self.rows) * _ROW_GAP / max(_UP * self._area().height(), 1))
        )

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        theme, area, plot, rows = colours(), self._area(), self.plot, self.drawn_rows()
        painter.fillRect(self.rect(), QColor(theme.surface))
        if plot is None:
            return
        painter.setFont(small_font(self, bold=True))
        gain = plot.magnification(self.limits[1])
        room = QRectF(0, 0, self.width() - 2, area.top())
        draw_heading(painter, room, area.left(), [(plot.title, theme.text)], gain and f"heights {gain}")
        painter.setFont(small_font(self))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_axes(painter, plot, len(rows))
        columns, heights = envelope(rows.astype(np.float64), 0, rows.shape[1] / max(area.width(), 1))
        for number in reversed(range(len(rows))):
            x, y = self._place(columns, heights[number], number / max(len(rows) - 1, 1))
            floor = self._place(0, self.limits[0], number / max(len(rows) - 1, 1))[1]
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, on=False)  # which would triple the time
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.surface))
            painter.drawPolygon(
                polyline(np.r_[x[0], x, x[-1]], np.r_[floor - 1, y, floor - 1])
            )  # hides those behind
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.residual if plot.is_small else theme.accent))
            painter.drawPolyline(polyline(x, y))

    def _area(self) -> QRectF:
        metrics = self.fontMetrics()
        line = metrics.height()
        return QRectF(self.rect()).adjusted(
            metrics.horizontalAdvance("−0.00") + 2, line + 4, -8, -2 * line - 2
        )

    def _place(self, column: Any, value: Any, depth: float) -> tuple[Floats, Floats]:
        area, (low, high) = self._area(), self.limits
        across = (1 - _BACK) * column / max(self.rows.shape[1] - 1, 1) + _BACK * depth
        up = (1 - _UP) * (value - low) / (high - low) + _UP * depth
        return area.left() + area.width() * across, area.bottom() - area.height() * up

    def _draw_axes(self, painter: QPainter, plot: Heatmap, drawn: int) -> None:
        (low, high), (count, columns), line = self.limits, self.rows.shape, painter.fontMetrics().height()

        def at(column: float, value: float, depth: float = 0) -> QPointF:
            return QPointF(*map(float, self._place(column, value, depth)))

        def label(text: str, point: QPointF, side: Align) -> None:
            flags = side | Qt.TextFlag.TextDontClip
            painter.drawText(QRectF(point, point), flags, text.replace("-", "−"))

        corner, end, top = at(0, low), at(columns - 1, low), at(0, high)
        painter.setPen(QColor(colours().faint))
        painter.drawLines([QLineF(top, corner), QLineF(corner, end), QLineF(end, at(columns - 1, low, 1))])
        painter.setPen(QColor(colours().muted))
        for value in ticks(low, high, tick_spacing((high - low) * 1.2 * line / max(corner.y() - top.y(), 1))):
            label(f"{value:.3g}", at(0, value) - QPointF(3, 0), Align.AlignRight | Align.AlignVCenter)
        label(plot.unit, top - QPointF(3, line / 2), Align.AlignRight | Align.AlignBottom)
        first, apart = (
            plot.first_column,
            tick_spacing(max(columns * 2.5 * line / max(end.x() - corner.x(), 1), 1)),
        )
        for column in ticks(first, first + columns - 1, apart):
            label(f"{column:g}", at(column - first, low), Align.AlignHCenter | Align.AlignTop)
        which = "Rows" if drawn >= count else f"{drawn} of rows"
        text = f"{which} {self.first_row + 1} to {self.first_row + count}"
        label(
            text, QPointF(self._area().center().x(), corner.y() + line), Align.AlignHCenter | Align.AlignTop
        )


def show_waterfalls(plots: Mapping[Waterfall, Heatmap], array: int) -> None:
    """One array of each plot, on one scale of heights. Differences are magnified as far as they fit it."""
    parts = {}
    for view, plot in plots.items():
        edges = [*(plot.array_starts or (0,)), len(plot.values)]
        first, stop = edges[min(array, len(edges) - 2) :][:2]
        parts[view] = plot.values[first:stop], first
    beats = [parts[view][0] for view, plot in plots.items() if not plot.is_small]
    reach = next(iter(plots.values())).beats_reach
    low, high = (
        min((float(rows.min()) for rows in beats), default=-reach),
        max((float(rows.max()) for rows in beats), default=reach),
    )
    low, high = min(low, 0), max(high, reach / 2)
    for view, plot in plots.items():
        rows, first = parts[view]
        if plot.is_small:
            half, largest = (high - low) / 2, float(np.abs(rows).max())
            gain = next((each for each in _GAINS if each * largest <= half), 1)
            view.show_rows(replace(plot, beats_reach=half), rows, first, (-half / gain, half / gain))
        else:
            view.show_rows(replace(plot, beats_reach=0), rows, first, (low, high))
