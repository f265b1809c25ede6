"""The frame of a line chart: title, axes, grid and message. Subclasses draw the lines."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QToolTip, QWidget

from ecgview.ui.text import plain_tooltip
from ecgview.ui.theme import colours, small_font, tinted

Align = Qt.AlignmentFlag
Ticks = Iterable[tuple[float, str]]

_SWATCH = 18
_MOST_KEYS_ABOVE = 3


@dataclass(frozen=True)
class Scale:
    """Maps values from `low` to `high` onto pixels from `first` to `last`."""

    low: float
    high: float
    first: float
    last: float

    def pixel(self, value: Any) -> Any:
        return self.first + (value - self.low) * ((self.last - self.first) / (self.high - self.low))

    def value(self, pixel: float) -> float:
        return self.low + (pixel - self.first) * (self.high - self.low) / (self.last - self.first)

    def span_of(self, pixels: float) -> float:
        return math.fabs(self.value(pixels) - self.value(0))


class Chart(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.title = self.x_label = self.y_label = ""
        self.message = "Working…"
        self.setMouseTracking(True)
        self.setMinimumSize(200, 120)

    def draw(self, painter: QPainter) -> None:
        raise NotImplementedError

    def hover_text(self, point: QPointF) -> str:
        raise NotImplementedError

    def show_message(self, message: str) -> None:
        """Say why there is no chart."""
        self.message = message
        self.update()

    def key_names(self) -> list[str]:
        """The entries of the legend."""
        raise NotImplementedError

    def area(self) -> QRectF:
        """Where the lines go."""
        line, names = self.fontMetrics().height(), self.key_names()
        beside = max(map(self._key_width, names)) + 4 if len(names) > _MOST_KEYS_ABOVE else 0
        return QRectF(self.rect().adjusted(line + 44, line + 12, -14 - beside, -2 * line - 8))

    def key_places(self) -> dict[str, QPointF]:
        """The left end of each entry: a short legend goes above the lines, a long one beside them."""
        area, names = self.area(), self.key_names()
        if len(names) <= _MOST_KEYS_ABOVE:
            widths = [self._key_width(name) for name in names]
            return {name: area.topRight() - QPointF(sum(widths[n:]), 11) for n, name in enumerate(names)}
        pitch = min(self.fontMetrics().height() + 3, (self.height() - area.top() - 6) / len(names))
        return {name: area.topRight() + QPointF(14, 6 + n * pitch) for n, name in enumerate(names)}

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        text = "" if self.message else self.hover_text(event.position())
        QToolTip.showText(event.globalPosition().toPoint(), plain_tooltip(text), self)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours().surface))
            painter.setPen(QColor(colours().muted))
            if self.message:
                inner = self.rect().adjusted(24, 8, -24, -8)
                painter.drawText(inner, Align.AlignCenter | Qt.TextFlag.TextWordWrap, self.message)
                return
            self._draw_frame(painter, self.area())
            self.draw(painter)

    def draw_x_ticks(self, painter: QPainter, scale: Scale, ticks: Ticks) -> None:
        area = self.area()
        for value, text in ticks:
            x = scale.pixel(value)
            self._draw_grid_line(painter, QPointF(x, area.top()), QPointF(x, area.bottom()))
            half = painter.fontMetrics().horizontalAdvance(text) / 2
            box = QRectF(min(x - half, self.width() - 2 * half - 2), area.bottom() + 3, 2 * half + 2, 40)
            painter.drawText(box, Align.AlignLeft, text)

    def draw_y_ticks(self, painter: QPainter, scale: Scale, ticks: Ticks) -> None:
        area = self.area()
        for value, text in ticks:
            y = scale.pixel(value)
            self._draw_grid_line(painter, QPointF(area.left(), y), QPointF(area.right(), y))
            box = QRectF(0, y - 20, area.left() - 5, 40)
            painter.drawText(box, Align.AlignRight | Align.AlignVCenter, text.replace("-", "−"))

    def draw_key(self, painter: QPainter, pen: QPen, name: str) -> None:
        at = self.key_places()[name]
        painter.setPen(QPen(pen.color(), 2, pen.style()))
        painter.drawLine(at, at + QPointF(_SWATCH, 0))
        painter.setPen(QColor(colours().text))
        painter.drawText(QRectF(at.x() + _SWATCH + 5, at.y() - 20, 400, 40), Align.AlignVCenter, name)

    def _key_width(self, name: str) -> int:
        return _SWATCH + self.fontMetrics().horizontalAdvance(name) + 10

    def _draw_grid_line(self, painter: QPainter, start: QPointF, end: QPointF) -> None:
        painter.setPen(tinted(colours().border, 0.55))
        painter.drawLine(start, end)
        painter.setPen(QColor(colours().muted))

    def _draw_frame(self, painter: QPainter, area: QRectF) -> None:
        painter.setFont(small_font(self, bold=True))
        painter.setPen(QColor(colours().text))
        painter.drawText(QPointF(area.left(), area.top() - 7), self.title)
        painter.setFont(small_font(self))
        painter.setPen(QColor(colours().border))
        painter.drawRect(area)
        painter.setPen(QColor(colours().muted))
        line = painter.fontMetrics().height()
        painter.drawText(
            QRectF(0, area.bottom() + line + 4, 2 * area.center().x(), line), Align.AlignCenter, self.x_label
        )
        painter.save()
        painter.translate(6, area.center().y())
        painter.rotate(-90)
        painter.drawText(QRectF(-300, 0, 600, line), Align.AlignCenter, self.y_label)
        painter.restore()
