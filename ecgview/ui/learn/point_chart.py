"""Lines through a few measured points, on logarithmic axes. A point can be hovered over and clicked."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPen

from ecgview.codec.settings import Settings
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

    def area(self) -> QRectF:
        return super().area().adjusted(0, 0, -max(map(self.key_width, [*self.lines, _CURRENT])) - 4, 0)

    def place(self, point: Point) -> QPointF:
        across, up = self._scales()
        return QPointF(across.pixel(math.log10(point.x)), up.pixel(math.log10(point.y)))

    def hover_text(self, point: QPointF) -> str:
        found = self._nearest(point)
        return f"{found[1].text}\nClick to use these settings" if found else ""

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        found, at = self._nearest(event.position()), event.position()
        named = (name for name, key in self._keys() if at.x() >= key.x() and abs(at.y() - key.y()) < 9)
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
        factors = (1, 2, 3, 5, 7) if up.high - up.low < 1.5 else (1, 2, 5)
        levels = (
            factor * 10.0**power
            for power in range(math.floor(up.low), math.ceil(up.high))
            for factor in factors
        )
        self.draw_y_ticks(
            painter, up, ((math.log10(y), f"{y:g}") for y in levels if up.low <= math.log10(y) <= up.high)
        )
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        inks, keys = colours().series, dict(self._keys())
        for number, (name, points) in enumerate(self.lines.items()):
            ink, places = QColor(inks[number % len(inks)]), [self.place(point) for point in points]
            pen = QPen(ink, 1.6, Qt.PenStyle.SolidLine if number < len(inks) else Qt.PenStyle.DashLine)
            painter.setOpacity(0.2 if self._lit in self.lines and name != self._lit else 1)
            self.draw_key(painter, keys[name], pen, name)
            painter.setPen(pen)
            painter.drawPolyline(places)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(ink)
            for place in places:
                painter.drawEllipse(place, 3.2, 3.2)
        painter.setOpacity(1)
        if self.current:
            self.draw_key(painter, keys[_CURRENT], QPen(Qt.PenStyle.NoPen), _CURRENT)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(colours().text), 1.4))
            for place in (self.place(self.current), keys[_CURRENT] + QPointF(9, 0)):
                painter.drawEllipse(place, 6.5, 6.5)

    def _keys(self) -> Iterator[tuple[str, QPointF]]:
        area, names = self.area(), [*self.lines, _CURRENT]
        pitch = min(self.fontMetrics().height() + 3, (self.height() - area.top() - 6) / len(names))
        return (
            (name, QPointF(area.right() + 14, area.top() + 6 + row * pitch)) for row, name in enumerate(names)
        )

    def _nearest(self, at: QPointF) -> tuple[str, Point] | None:
        entries = [(name, point) for name, points in self.lines.items() for point in points]
        distances = [QLineF(at, self.place(point)).length() for _, point in entries]
        if self.message or not entries or min(distances) > _REACH_PIXELS:
            return None
        return entries[distances.index(min(distances))]

    def _scales(self) -> tuple[Scale, Scale]:
        points = [point for line in (*self.lines.values(), [self.current]) for point in line if point]
        xs, ys = [*self._x_ticks, *(point.x for point in points)], [point.y for point in points] or [1, 10]
        area = self.area()
        return (
            Scale(math.log10(min(xs)) - 0.04, math.log10(max(xs)) + 0.04, area.left(), area.right()),
            Scale(math.log10(min(ys)) - 0.1, math.log10(max(ys)) + 0.1, area.bottom(), area.top()),
        )
