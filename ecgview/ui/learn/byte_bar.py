"""Where the file's bytes go."""

from collections.abc import Iterator

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from ecgview.ui.state import State
from ecgview.ui.text import byte_size, plain_tooltip
from ecgview.ui.theme import colours, small_font

_BAR_HEIGHT, _SWATCH, _GAP = 12, 9, 14


class ByteBar(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.setMouseTracking(True)
        self.setAccessibleName("Where the bytes go")
        self.setFixedHeight(_BAR_HEIGHT + self.fontMetrics().height() + 6)
        state.preview_changed.connect(self.update)

    @property
    def shares(self) -> dict[str, int]:
        preview = self._state.preview
        return (
            {name: size for name, size in preview.inspection.byte_shares.items() if size} if preview else {}
        )

    def segments(self) -> Iterator[tuple[str, QRectF]]:
        total, left = sum(self.shares.values()), 0.0
        for name, size in self.shares.items():
            width = self.width() * size / total
            yield name, QRectF(left, 0, width, _BAR_HEIGHT)
            left += width

    def hover_text(self) -> str:
        total = sum(self.shares.values())
        return "\n".join(f"{name}: {size:,} bytes, {size / total:.1%}" for name, size in self.shares.items())

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        QToolTip.showText(event.globalPosition().toPoint(), plain_tooltip(self.hover_text()), self)

    def paintEvent(self, event: QPaintEvent) -> None:
        shares, theme = self.shares, colours()
        if not shares:
            return
        # The largest part, whatever the method calls it, always has the first colour.
        ranked = sorted(shares, key=lambda name: shares[name] != max(shares.values()))
        inks = {name: QColor(theme.series[rank % len(theme.series)]) for rank, name in enumerate(ranked)}
        with QPainter(self) as painter:
            for name, box in self.segments():
                painter.fillRect(box.adjusted(0, 0, 1, 0), inks[name])
            painter.setPen(QColor(theme.text))
            painter.setFont(small_font(self, bold=True))
            x = self._write(painter, 0, f"Where the {byte_size(sum(shares.values()))} go")
            painter.setFont(small_font(self))
            labels = {name: f"{name} {byte_size(size)}" for name, size in shares.items()}
            widths = (
                painter.fontMetrics().horizontalAdvance(text) + _SWATCH + 4 + _GAP for text in labels.values()
            )
            fits = x + sum(widths) - _GAP <= self.width()
            for name, label in labels.items():
                painter.fillRect(
                    QRectF(x, (self.height() + _BAR_HEIGHT - _SWATCH) / 2 + 1, _SWATCH, _SWATCH), inks[name]
                )
                x = self._write(painter, x + _SWATCH + 4, label if fits else name)

    def _write(self, painter: QPainter, x: float, text: str) -> float:
        """Returns where the next entry starts."""
        box = QRectF(x, _BAR_HEIGHT + 2, self.width(), self.height() - _BAR_HEIGHT - 2)
        painter.drawText(box, Qt.AlignmentFlag.AlignVCenter, text)
        return x + painter.fontMetrics().horizontalAdvance(text) + _GAP
