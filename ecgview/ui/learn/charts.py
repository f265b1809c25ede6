"""Themed pyqtgraph plots with a legend and a read-out. Wheel zooms, drag pans, double click shows all."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from html import escape
from itertools import chain, repeat
from typing import Any

import numpy as np
import pyqtgraph as pg
from numpy.typing import NDArray
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QFontMetrics
from PySide6.QtWidgets import QVBoxLayout

from ecgview.core.arrays import Floats
from ecgview.core.clock import clock
from ecgview.explain.inspection import Curves
from ecgview.ui.images.plot import plain_vectors
from ecgview.ui.plotting import tick_spacing, ticks
from ecgview.ui.saving import Table
from ecgview.ui.state import State
from ecgview.ui.text import one_line, plain_label, show_readout
from ecgview.ui.theme import colours, small_font

_MOST_KEYS_ABOVE = 3
_KEY_HEIGHT = 20  # fixed by pyqtgraph
_FEWEST_POINTS = 24


class Chart(pg.PlotWidget):
    """Pens stay 1 px wide, as wider ones are far slower. Labels are HTML, so their text is escaped."""

    def __init__(self, state: State) -> None:
        super().__init__(enableMenu=False)  # the menu offers an SVG exporter that fails
        self.title = self.x_label = self.y_label = self.message = ""
        self.drawn: dict[str, pg.PlotDataItem] = {}
        self.box, self.legend = self.plotItem.getViewBox(), pg.LegendItem()
        self._looks: object = None
        self._notice = plain_label(role="muted", wrap=True)
        self._notice.setAlignment(Qt.AlignmentFlag.AlignCenter)
        QVBoxLayout(self).addWidget(self._notice)
        self.setMinimumSize(200, 120)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plotItem.hideButtons()
        self.box.disableAutoRange()
        self.plotItem.showGrid(x=True, y=True, alpha=0.55)
        self.plotItem.getAxis("left").setWidth(self.fontMetrics().height() + 44)
        self.scene().sigMouseMoved.connect(self._hover)
        self.scene().sigMouseClicked.connect(self._click)
        state.theme_changed.connect(self.redraw)
        self.show_message("Working…")

    def draw(self) -> None:
        """Call `keep_lines`, and give the lines their data."""
        raise NotImplementedError

    def hover_text(self, point: QPointF) -> str:
        raise NotImplementedError

    def choose(self, point: QPointF) -> None:
        """Answer a click."""

    def show_message(self, message: str) -> None:
        """Say why there is no chart; with no message, draw it."""
        self.message = message
        self._notice.setText(message)
        self._notice.setVisible(bool(message))
        self.plotItem.setVisible(not message)
        self.redraw()

    def redraw(self) -> None:
        self.setBackground(colours().surface)
        if self.message:
            return
        theme, font = colours(), small_font(self)
        for side, label in (("left", self.y_label), ("bottom", self.x_label), ("right", "")):
            axis = self.plotItem.getAxis(side)
            axis.enableAutoSIPrefix(False)
            axis.setStyle(tickFont=font, hideOverlappingLabels=False)
            axis.label.setFont(font)
            axis.setLabel(escape(label))
            axis.setZValue(-1000)  # the grid goes behind the lines
            axis.setPen(theme.border)
            axis.setTextPen(theme.muted)
        self.box.setBorder(theme.border)
        self.draw()
        bold = small_font(self, bold=True)
        room = int(self.width() - self.legend.width() - self.plotItem.getAxis("left").width()) - 36
        title = QFontMetrics(bold).elidedText(one_line(self.title), Qt.TextElideMode.ElideRight, room)
        self.plotItem.titleLabel.item.setFont(bold)
        self.plotItem.setTitle(escape(title), color=theme.text, justify="left", size=f"{font.pointSizeF()}pt")
        self.plotItem.titleLabel.setMinimumWidth(0)  # or it would push the legend out of a shrinking window
        self.setAccessibleName(self.title)

    def keep_lines(self, looks: Mapping[str, dict[str, Any]], *, legend: bool = True) -> None:
        """One item in `drawn` for each name. They last while their looks do, so a hidden one stays hidden."""
        is_long = len(looks) > _MOST_KEYS_ABOVE
        columns = 1 + len(looks) * _KEY_HEIGHT // max(self.height() - 30, 1) if is_long else len(looks)
        if (looks, legend, columns) == self._looks:
            return
        self._looks = (looks, legend, columns)
        for item in self.drawn.values():
            self.plotItem.removeItem(item)
        if self.legend.scene():
            self.scene().removeItem(self.legend)
        self.drawn = {name: self.plotItem.plot(antialias=True, **look) for name, look in looks.items()}
        self.legend = pg.LegendItem(offset=(-4, 24 if is_long else 4), colCount=columns, horSpacing=6)
        self.legend.setLabelTextColor(colours().text)
        self.legend.layout.setContentsMargins(0, 0, 0, 0)
        for name, item in self.drawn.items() if legend else ():
            self.legend.addItem(item, escape(name))
            self.legend.getLabel(item).setMaximumHeight(_KEY_HEIGHT)
        for key, _ in self.legend.items:  # or Qt's SVG generator would keep the last item's clip
            key.setFlag(key.GraphicsItemFlag.ItemClipsToShape)
        self.legend.setParentItem(self.plotItem)
        self.legend.adjustSize()
        self.plotItem.layout.setContentsMargins(4, 0, 16 + is_long * self.legend.width(), 4)

    def set_ticks(self, side: str, ticks: Iterable[tuple[float, str]]) -> None:
        self.plotItem.getAxis(side).setTicks([list(ticks)])

    def show_all(self) -> None:
        (left, right), (low, high) = (self.box.state["limits"][name] for name in ("xLimits", "yLimits"))
        self.box.setRange(xRange=(left, right), yRange=(low, high), padding=0)

    def for_saving(self) -> AbstractContextManager[None]:
        return plain_vectors(self.box)

    def area(self) -> QRectF:
        """Where the lines go."""
        return self.box.mapRectToScene(self.box.rect())

    def resizeEvent(self, event: QEvent | None) -> None:
        if event:  # pyqtgraph also calls this itself, while it is being built
            self.redraw()
        super().resizeEvent(event)

    def viewportEvent(self, event: QEvent) -> bool:
        # The scene has no tooltip of its own, and would hide the read-out as soon as the pointer rests.
        return event.type() == QEvent.Type.ToolTip or super().viewportEvent(event)

    def _hover(self, point: QPointF) -> None:
        show_readout(self, point, "" if self.message else self.hover_text(point))

    def _click(self, event: Any) -> None:
        if not self.message and event.button() == Qt.MouseButton.LeftButton:
            self.show_all() if event.double() else self.choose(event.scenePos())


def pen(inks: tuple[str, ...], number: int) -> dict[str, Any]:
    """Once the inks run out, they come again dashed."""
    style = Qt.PenStyle.SolidLine if number < len(inks) else Qt.PenStyle.DashLine
    return {"color": inks[number % len(inks)], "style": style, "width": 1}


class CurveChart(Chart):
    """The selected lead's curves, overlaid or stacked, each subplot fitted to what is in view.

    Curves over time open on `seconds` of it, and follow the selected beat.
    """

    def __init__(self, state: State, seconds: float) -> None:
        super().__init__(state)
        self._state, self._seconds = state, seconds
        self.curves: dict[str, NDArray[Any]] = {}
        self._marks: NDArray[Any] = np.empty(0)
        self._stacked = self._timed = False
        self._extent = (0.0, 0.0)
        self._mark_lines = self.plotItem.plot(connect="pairs")
        self.box.setMouseEnabled(y=False)
        self.box.setLimits(yMin=0, yMax=1, minYRange=1)
        self.box.sigXRangeChanged.connect(self.draw)
        self.box.sigResized.connect(self.draw)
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
            narrowest = min(_FEWEST_POINTS * min(map(self._spacing, self.curves.values())), np.ptp(extent))
            self.box.setLimits(xMin=extent[0], xMax=extent[1], minXRange=narrowest)
            self.box.setXRange(extent[0], extent[0] + self._seconds if self._timed else extent[1], padding=0)
            self._follow_cursor()
        self.show_message("")

    def table(self) -> Table | None:
        if self.message:
            return None
        headings = ("curve", "time (s)" if self._timed else self.x_label, f"value ({self.y_label})")
        curves = [
            zip(repeat(name), self._extent[0] + np.arange(len(values)) * self._spacing(values), values)
            for name, values in self.curves.items()
        ]
        return chain([headings], *curves)

    def hover_text(self, point: QPointF) -> str:
        if not self.area().contains(point):
            return ""
        x = self.box.mapSceneToView(point).x()
        lines = [clock(x, 3) if self._timed else f"{self.x_label}: {x:.0f}"]
        for name, values in self.curves.items():
            index = round((x - self._extent[0]) / self._spacing(values))
            if index < len(values):
                lines.append(f"{name}: {values[index]:.3g} {self.y_label}")
        return "\n".join([*lines, "Wheel: zoom. Drag: pan.", "Double click: show all."])

    def draw(self) -> None:
        if self.message:
            return
        theme, names, (left, right) = colours(), list(self.curves), self.box.viewRange()[0]
        inks = (theme.original, theme.reconstruction, theme.residual, *theme.series[2:])
        looks = {name: {"pen": pen(inks, 1 if self._stacked else n)} for n, name in enumerate(names)}
        self.keep_lines(looks, legend=not self._stacked)
        subplots = [[name] for name in reversed(names)] if self._stacked else [names]
        levels = [
            self._draw_subplot(subplot, n / len(subplots), 1 / len(subplots))
            for n, subplot in enumerate(subplots)
        ]
        self.set_ticks("left", chain(*levels))
        self.set_ticks(
            "right", (((n + 0.5) / len(subplots), subplot[0]) for n, subplot in enumerate(subplots))
        )
        self.plotItem.getAxis("right").setGrid(False)
        self.plotItem.showAxis("right", self._stacked)
        spacing = tick_spacing(max((right - left) * 80 / max(self.box.width(), 1), 0 if self._timed else 1))
        decimals = max(-int(np.floor(np.log10(spacing))), 0)
        places = ticks(left, right, spacing)
        self.set_ticks("bottom", ((x, clock(x, decimals) if self._timed else f"{x:.0f}") for x in places))
        marks = self._marks[(self._marks >= left) & (self._marks <= right)]
        foot = 0 if len(marks) < self.box.width() / 12 else 0.97  # a crowd of marks would hide the curve
        dotted = pg.mkPen(theme.residual, style=Qt.PenStyle.DotLine)
        self._mark_lines.setData(np.repeat(marks, 2), np.tile([foot, 1.0], len(marks)), pen=dotted)

    def _draw_subplot(self, names: list[str], bottom: float, height: float) -> list[tuple[float, str]]:
        """The view runs from 0 to 1, and this subplot takes `height` of it. Returns the subplot's ticks."""
        lines = {name: self._outline(self.curves[name]) for name in names}
        values = np.concatenate([y for _, y in lines.values()])
        values = values[np.isfinite(values)]
        low, high = (values.min(), values.max()) if len(values) else (0, 0)
        margin = 0.08 * (high - low) or 0.01
        floor, gain = low - margin, height / (high - low + 2 * margin)
        for name, (x, y) in lines.items():
            self.drawn[name].setData(x, bottom + (y - floor) * gain, connect="finite")
        line = self.fontMetrics().height() / max(self.box.height(), 1) / gain
        spacing = tick_spacing(line * (1.3 if self._stacked else 2))
        levels = ticks(floor + line / 2, high + margin - line / 2, spacing)
        return [(bottom + (y - floor) * gain, f"{y:.4g}".replace("-", "−")) for y in levels]

    def _outline(self, values: NDArray[Any]) -> tuple[Floats, Floats]:
        """The points in view, or each pixel's lowest and highest: pyqtgraph's downsampling loses spikes."""
        spacing, pixels = self._spacing(values), max(round(self.box.width()), 1)
        first, last = (max(int((x - self._extent[0]) / spacing), 0) for x in self.box.viewRange()[0])
        part = values[first : last + 2].astype(np.float64)
        places = np.arange(len(part))
        if len(part) > 2 * pixels:
            starts = np.arange(pixels) * len(part) // pixels
            part = np.column_stack([np.fmin.reduceat(part, starts), np.fmax.reduceat(part, starts)]).ravel()
            places = np.repeat(starts, 2)
        return self._extent[0] + (first + places) * spacing, part

    def _spacing(self, values: NDArray[Any]) -> float:
        return (self._extent[1] - self._extent[0]) / len(values) if self._timed else 1.0

    def _follow_cursor(self) -> None:
        record, cursor = self._state.record, self._state.cursor
        if self._timed and record is not None and cursor is not None:
            self.box.translateBy(
                x=(record.first_sample + cursor) / record.rate - self.box.viewRect().center().x()
            )
