"""Lines through a few measured points, on logarithmic axes. A point can be hovered over and clicked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QEvent, QLineF, QPointF, Qt, Signal

from ecgview.codec.settings import Settings
from ecgview.ui.axes import round_step, ticks
from ecgview.ui.learn.chart import Chart, pen
from ecgview.ui.state import State
from ecgview.ui.theme import colours

_REACH_PIXELS = 12
_CURRENT = "current"


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    settings: Settings
    text: str


class PointChart(Chart):
    chosen = Signal(object)  # the point's settings

    def __init__(self, state: State, x_ticks: Sequence[float]) -> None:
        super().__init__(state)
        self._x_ticks = x_ticks
        self.lines: dict[str, list[Point]] = {}
        self.current: Point | None = None
        self.plotItem.setLogMode(x=True, y=True)
        self.box.sigRangeChanged.connect(self._label_axes)

    def show_lines(self, lines: dict[str, list[Point]], current: Point | None) -> None:
        """The zoom stays as it is while the points cover the same ground."""
        self.lines, self.current = lines, current
        points = [point for line in lines.values() for point in line] + ([current] if current else [])
        across = _log_range([*self._x_ticks, *(point.x for point in points)])
        up = _log_range([point.y for point in points] or [1, 10])
        if [across, up] != [self.box.state["limits"][name] for name in ("xLimits", "yLimits")]:
            self.box.setLimits(xMin=across[0], xMax=across[1], yMin=up[0], yMax=up[1])
            self.box.setLimits(minXRange=0.005, minYRange=0.005)
            self.show_all()
        self.show_message("")

    def places(self, points: Sequence[Point]) -> list[QPointF]:
        return [self.box.mapViewToScene(QPointF(math.log10(each.x), math.log10(each.y))) for each in points]

    def hover_text(self, point: QPointF) -> str:
        """The line under the pointer, or under its name in the legend, is picked out meanwhile."""
        found, keys = self._nearest(point), zip(self.drawn, self.legend.items, strict=True)
        named = (name for name, parts in keys if any(p.sceneBoundingRect().contains(point) for p in parts))
        self._pick_out(found[0] if found else next(named, None))
        self.viewport().setCursor(Qt.CursorShape.PointingHandCursor if found else Qt.CursorShape.ArrowCursor)
        return f"{found[1].text}\nClick to use these settings" if found else ""

    def leaveEvent(self, event: QEvent) -> None:
        super().leaveEvent(event)
        self._pick_out(None)

    def choose(self, point: QPointF) -> None:
        if found := self._nearest(point):
            self.chosen.emit(found[1].settings)

    def draw(self) -> None:
        looks, lines = {}, dict(self.lines)
        for number, name in enumerate(lines):
            line = pen(colours().series, number)
            size = 10 if number % 2 else 6  # so that a line still shows where the next one covers it
            looks[name] = {"pen": line, "symbolBrush": line["color"], "symbolPen": None, "symbolSize": size}
        if self.current:
            lines[_CURRENT] = [self.current]
            looks[_CURRENT] = {
                "pen": None,
                "symbolBrush": None,
                "symbolPen": colours().text,
                "symbolSize": 15,
            }
        self.keep_lines(looks)
        for name, points in lines.items():
            self.drawn[name].setData([point.x for point in points], [point.y for point in points])
        self._label_axes()

    def _label_axes(self) -> None:
        across, up = self.box.viewRange()
        ratios = [x for x in self._x_ticks if across[0] <= math.log10(x) <= across[1]]
        for side, values in (
            ("bottom", ratios if len(ratios) > 1 else _levels(*across)),
            ("left", _levels(*up)),
        ):
            self.set_ticks(side, ((math.log10(value), f"{value:.4g}") for value in values))

    def _pick_out(self, lit: str | None) -> None:
        for name, item in self.drawn.items():
            item.setOpacity(0.2 if lit in self.lines and name not in (lit, _CURRENT) else 1)

    def _nearest(self, at: QPointF) -> tuple[str, Point] | None:
        entries = [
            (name, p) for name, line in self.lines.items() if self.drawn[name].isVisible() for p in line
        ]
        distances = [QLineF(at, place).length() for place in self.places([point for _, point in entries])]
        if not self.area().contains(at) or not entries or min(distances) > _REACH_PIXELS:
            return None
        return entries[distances.index(min(distances))]


def _log_range(values: Sequence[float]) -> list[float]:
    low, high = math.log10(min(values)), math.log10(max(values))
    margin = 0.04 * (high - low) + 0.005
    return [low - margin, high + margin]


def _levels(first: float, last: float) -> list[float]:
    """Round values between two logarithms: even steps over a narrow range, or else 1, 2, 5."""
    low, high = 10**first, 10**last
    if high < 10 * low:
        return ticks(low, high, round_step((high - low) / 8))
    powers = range(math.floor(first), math.ceil(last))
    return [y for power in powers for factor in (1, 2, 5) if low <= (y := factor * 10.0**power) <= high]
