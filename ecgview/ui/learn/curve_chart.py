"""Evenly sampled curves, overlaid or stacked. The wheel zooms, a drag pans, a double click shows all."""

from collections.abc import Mapping
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen, QWheelEvent

from ecgview.codec.inspection import Curves
from ecgview.record import Floats
from ecgview.ui.axes import round_step, ticks
from ecgview.ui.learn.chart import Align, Chart, Scale
from ecgview.ui.learn.view import Table
from ecgview.ui.state import State
from ecgview.ui.text import clock
from ecgview.ui.theme import colours, tinted

_FEWEST_POINTS = 24


class CurveChart(Chart):
    """Shows the selected lead. Curves over time open on `seconds` of it, and follow the selected beat."""

    def __init__(self, state: State, seconds: float) -> None:
        super().__init__()
        self._state, self._seconds = state, seconds
        self.curves: dict[str, NDArray[Any]] = {}
        self._marks: NDArray[Any] = np.empty(0)
        self._stacked = self._timed = False
        self._extent = self.window_shown = (0.0, 1.0)
        self._grip = 0.0
        state.cursor_changed.connect(self._follow_cursor)

    def show_curves(self, curves: Curves, title: str) -> None:
        """Curves from `state.preview`. The zoom stays as it is while they cover the same stretch."""
        state = self._state
        assert state.preview is not None
        part = state.preview.original
        lead = part.leads[state.lead]
        self.curves = {
            name: values for name, values in curves.series.get(state.lead, {}).items() if len(values)
        }
        if not self.curves:
            self.show_message(
                f"Lead {lead.name} is not coded in this step: it is flat, or derived from others."
            )
            return
        self._stacked, self._timed = curves.stacked, curves.x_label is None
        self.title, self.x_label = title, curves.x_label or "Time"
        self.y_label = curves.unit or lead.display_unit
        self._marks = np.empty(0) if curves.marks is None else curves.marks
        if self._timed:
            extent = (part.first_sample / part.rate, (part.first_sample + part.length) / part.rate)
            self._marks = extent[0] + self._marks / part.rate
        else:
            extent = (0, max(map(len, self.curves.values())))
        if extent != self._extent:
            self._extent = extent
            self._show_window(extent[0], self._seconds if self._timed else extent[1])
            self._follow_cursor()
        self.setAccessibleName(title)
        self.show_message("")

    def array(self) -> NDArray[Any] | None:
        """One row for each curve; shorter curves end in NaN."""
        if self.message:
            return None
        rows = np.full((len(self.curves), max(map(len, self.curves.values()))), np.nan)
        for row, values in zip(rows, self.curves.values(), strict=True):
            row[: len(values)] = values
        return rows

    def table(self) -> Table | None:
        if self.message:
            return None
        headings = ("curve", "time (s)" if self._timed else self.x_label, f"value ({self.y_label})")
        curves = [
            zip(repeat(name), self._extent[0] + np.arange(len(values)) * self._spacing(values), values)
            for name, values in self.curves.items()
        ]
        return chain([headings], *curves)

    def key_names(self) -> list[str]:
        return [] if self._stacked else list(self.curves)

    def hover_text(self, point: QPointF) -> str:
        if not self.area().contains(point):
            return ""
        x = self._x_scale().value(point.x())
        lines = [clock(x, 3) if self._timed else f"{self.x_label}: {x:.0f}"]
        for name, values in self.curves.items():
            index = round((x - self._extent[0]) / self._spacing(values))
            if index < len(values):
                lines.append(f"{name}: {values[index]:.3g} {self.y_label}")
        return "\n".join([*lines, "Wheel: zoom. Drag: pan. Double click: all"])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._grip = self._x_scale().value(event.position().x())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            low, high = self.window_shown
            self._show_window(low + self._grip - self._x_scale().value(event.position().x()), high - low)
        else:
            super().mouseMoveEvent(event)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self._show_window(self._extent[0], self._extent[1] - self._extent[0])

    def wheelEvent(self, event: QWheelEvent) -> None:
        if self.message or not self.curves:
            return
        (low, high), x = self.window_shown, self._x_scale().value(event.position().x())
        narrowest = _FEWEST_POINTS * min(map(self._spacing, self.curves.values()))
        width = max((high - low) * 0.75 ** (event.angleDelta().y() / 120), narrowest)
        self._show_window(x - (x - low) * width / (high - low), width)

    def draw(self, painter: QPainter) -> None:
        area, across = self.area(), self._x_scale()
        step = round_step(max(across.span_of(80), 0 if self._timed else 1))
        decimals = max(-int(np.floor(np.log10(step))), 0)
        places = ticks(*self.window_shown, step)
        self.draw_x_ticks(
            painter, across, ((x, clock(x, decimals) if self._timed else f"{x:.0f}") for x in places)
        )
        lines = {name: self._outline(values) for name, values in self.curves.items()}
        lanes = [{name: line} for name, line in lines.items()] if self._stacked else [lines]
        for number, lane in enumerate(lanes):
            height = area.height() / len(lanes)
            self._draw_lane(
                painter, QRectF(area.left(), area.top() + number * height, area.width(), height), lane
            )
        marks = across.pixel(self._marks[(self._marks >= across.low) & (self._marks <= across.high)])
        reach = area.height() if len(marks) < area.width() / 12 else 6
        painter.setPen(QPen(QColor(colours().residual), 1, Qt.PenStyle.DotLine))
        painter.drawLines([QLineF(x, area.top(), x, area.top() + reach) for x in marks.tolist()])
        for name in self.key_names():
            self.draw_key(painter, self._pen(name), name)

    def _draw_lane(self, painter: QPainter, box: QRectF, lines: Mapping[str, tuple[Floats, Floats]]) -> None:
        values = np.concatenate([y for _, y in lines.values()])
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0, 0)
        margin = 0.08 * (high - low) or 0.01
        up, across = Scale(low - margin, high + margin, box.bottom(), box.top()), self._x_scale()
        line = painter.fontMetrics().height()
        levels = ticks(up.low, up.high, round_step(up.span_of(1.3 * line if self._stacked else 2 * line)))
        inside = (
            y
            for y in levels
            if not self._stacked or abs(up.pixel(y) - box.center().y()) < (box.height() - line) / 2
        )
        self.draw_y_ticks(painter, up, ((y, f"{y:.4g}") for y in inside))
        painter.save()
        painter.setClipRect(box)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for name, (x, y) in lines.items():
            painter.setPen(self._pen(name))
            known = np.flatnonzero(np.isfinite(y))
            for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1):
                painter.drawPolyline(
                    list(map(QPointF, across.pixel(x[run]).tolist(), up.pixel(y[run]).tolist()))
                )
        painter.restore()
        if self._stacked:
            painter.setPen(QColor(colours().border))
            painter.drawLine(box.bottomLeft(), box.bottomRight())
            label = painter.boundingRect(box.adjusted(0, 1, -4, 0), Align.AlignRight, *lines)
            painter.fillRect(label.adjusted(-3, 0, 3, 0), tinted(colours().surface, 0.85))
            painter.setPen(QColor(colours().text))
            painter.drawText(label, Align.AlignRight, *lines)

    def _pen(self, name: str) -> QPen:
        theme = colours()
        inks = (theme.original, theme.reconstruction, theme.residual, *theme.series[2:])
        number = 1 if self._stacked else list(self.curves).index(name)
        style = Qt.PenStyle.SolidLine if number < len(inks) else Qt.PenStyle.DashLine
        return QPen(QColor(inks[number % len(inks)]), 1, style)

    def _outline(self, values: NDArray[Any]) -> tuple[Floats, Floats]:
        """The points in view; where they outnumber the pixels, each pixel's lowest and highest."""
        spacing, pixels = self._spacing(values), max(round(self.area().width()), 1)
        first, last = (int((x - self._extent[0]) / spacing) for x in self.window_shown)
        part = values[first : last + 2].astype(np.float64)
        places = np.arange(len(part))
        if len(part) > 2 * pixels:
            starts = np.arange(pixels) * len(part) // pixels
            part = np.column_stack([np.fmin.reduceat(part, starts), np.fmax.reduceat(part, starts)]).ravel()
            places = np.repeat(starts, 2)
        return self._extent[0] + (first + places) * spacing, part

    def _spacing(self, values: NDArray[Any]) -> float:
        return (self._extent[1] - self._extent[0]) / len(values) if self._timed else 1.0

    def _x_scale(self) -> Scale:
        return Scale(*self.window_shown, self.area().left(), self.area().right())

    def _show_window(self, start: float, width: float) -> None:
        low, high = self._extent
        start = max(min(start, high - width), low)
        self.window_shown = (start, min(start + width, high))
        self.update()

    def _follow_cursor(self) -> None:
        record, cursor = self._state.record, self._state.cursor
        if self._timed and record is not None and cursor is not None:
            width = self.window_shown[1] - self.window_shown[0]
            self._show_window((record.first_sample + cursor) / record.rate - width / 2, width)
