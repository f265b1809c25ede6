"""Lines through a few measured points, on logarithmic axes. A point can be hovered over and clicked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen

from ecgview.codec.settings import Settings
from ecgview.ui.axes import round_step, ticks
from ecgview.ui.learn.chart import Chart, Scale
from ecgview.ui.theme import colours

_REACH_PIXELS = 12
_CURRENT = "current settings"


@dataclass(frozen=True)
class Point:
    x: float
    y: float
    settings: Settings
    text: str


class PointChart(Chart):
    chosen = Signal(object)  # the point's settings

    def __init__(self, x_ticks: Sequence[float]) -> None:
        super().__init__()
        self._x_ticks = x_ticks
        self.lines: dict[str, list[Point]] = {}
        self.current: Point | None = None
        self._lit: str | None = None

    def show_lines(self, lines: dict[str, list[Point]], current: Point | None) -> None:
        self.lines, self.current = lines, current
        self.show_message("")

    def key_names(self) -> list[str]:
        return [*self.lines, _CURRENT]

    def places(self, points: Sequence[Point]) -> list[QPointF]:
        across, up = self._scales()
        return [QPointF(across.pixel(math.log10(each.x)), up.pixel(math.log10(each.y))) for each in points]

    def hover_text(self, point: QPointF) -> str:
        found = self._nearest(point)
        return f"{found[1].text}\nClick to use these settings" if found else ""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        found, at = self._nearest(event.position()), event.position()
        keys = self.key_places().items()
        named = (name for name, key in keys if at.x() >= key.x() and abs(at.y() - key.y()) < 9)
        self._lit = found[0] if found else next(named, None)
        self.setCursor(Qt.CursorShape.PointingHandCursor if found else Qt.CursorShape.ArrowCursor)
        self.update()
        super().mouseMoveEvent(event)

    def leaveEvent(self, event: object) -> None:
        self._lit = None
        self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if found := self._nearest(event.position()):
            self.chosen.emit(found[1].settings)

    def draw(self, painter: QPainter) -> None:
        across, up = self._scales()
        self.draw_x_ticks(painter, across, ((math.log10(x), f"{x:g}") for x in self._x_ticks))
        self.draw_y_ticks(painter, up, ((math.log10(y), f"{y:.4g}") for y in _levels(up)))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        inks = colours().series
        for number, (name, points) in enumerate(self.lines.items()):
            ink, places = QColor(inks[number % len(inks)]), self.places(points)
            pen = QPen(ink, 1.6, Qt.PenStyle.SolidLine if number < len(inks) else Qt.PenStyle.DashLine)
            painter.setOpacity(0.2 if self._lit in self.lines and name != self._lit else 1)
            self.draw_key(painter, pen, name)
            painter.setPen(pen)
            painter.drawPolyline(places)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(ink)
            radius = 4.8 if number % 2 else 3  # so that a line still shows where the next one covers it
            for place in places:
                painter.drawEllipse(place, radius, radius)
        painter.setOpacity(1)
        if self.current:
            self.draw_key(painter, QPen(Qt.PenStyle.NoPen), _CURRENT)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(colours().text), 1.4))
            for place in (*self.places([self.current]), self.key_places()[_CURRENT] + QPointF(9, 0)):
                painter.drawEllipse(place, 7.5, 7.5)

    def _nearest(self, at: QPointF) -> tuple[str, Point] | None:
        entries = [(name, point) for name, points in self.lines.items() for point in points]
        distances = [QLineF(at, place).length() for place in self.places([point for _, point in entries])]
        if self.message or not entries or min(distances) > _REACH_PIXELS:
            return None
        return entries[distances.index(min(distances))]

    def _scales(self) -> tuple[Scale, Scale]:
        points = [point for line in self.lines.values() for point in line]
        points += [self.current] if self.current else []
        xs, ys = [*self._x_ticks, *(point.x for point in points)], [point.y for point in points] or [1, 10]
        area, (left, right), (low, high) = self.area(), _log_range(xs), _log_range(ys)
        return Scale(left, right, area.left(), area.right()), Scale(low, high, area.bottom(), area.top())


def _log_range(values: Sequence[float]) -> tuple[float, float]:
    low, high = math.log10(min(values)), math.log10(max(values))
    margin = 0.04 * (high - low) + 0.005
    return low - margin, high + margin


def _levels(scale: Scale) -> list[float]:
    """Round values on a logarithmic axis: even steps over a narrow range, or else 1, 2, 5."""
    low, high = 10**scale.low, 10**scale.high
    if high < 5 * low:
        return ticks(low, high, round_step((high - low) / 8))
    powers = range(math.floor(scale.low), math.ceil(scale.high))
    return [y for power in powers for factor in (1, 2, 5) if low <= (y := factor * 10.0**power) <= high]
