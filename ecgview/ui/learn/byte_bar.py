"""Where the file's bytes go."""

from collections.abc import Iterator

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from ecgview.ui.state import State
from ecgview.ui.text import byte_size, show_readout
from ecgview.ui.theme import colours, small_font

_BAR_HEIGHT, _SWATCH, _GAP = 12, 9, 12
_INDENT = _SWATCH + 4
MEANINGS = {
    "header": "rate, leads, settings and checksums",
    "metadata": "name, comments and annotations",
    "beat positions": "when each beat comes",
    "order": "how to put the sorted rows back",
    "centroids": "each cluster's mean beat",
    "amplitudes": "the heights that beats were scaled from",
    "baseline": "the slow drift",
    "hum": "mains interference",
    "remainder": "what the beat image could not hold",
    "QRS estimate": "the shape drawn for each QRS",
    "channel order": "which channel comes first in the vector",
    "thresholds": "where the coder need not look",
    "steps and rotations": "how finely to round, and how the leads are mixed",
    "coefficients": "the waveform itself, as wavelets",
    "value tables": "which values occur, and which leads follow from others",
    "samples": "the waveform itself, less its prediction",
    "repairs": "what keeps every tolerance",
    "corrections": "what keeps every sample within the bound",
}
# A part keeps its colour of the theme's series at any ratio. Those that share one never meet in a file.
_INKS = {
    name: ink
    for ink, names in enumerate(
        (
            ("coefficients", "samples"),
            ("header",),
            ("metadata",),
            ("beat positions", "channel order"),
            ("order", "hum", "QRS estimate", "thresholds"),
            ("centroids", "amplitudes", "steps and rotations"),
            ("baseline",),
        )
    )
    for name in names
}


class ByteBar(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self.shares: dict[str, int] = {}
        self._state = state
        self.setMouseTracking(True)
        self.setAccessibleName("Where the bytes go")
        state.preview_changed.connect(self._take_shares)
        self._take_shares()

    def segments(self) -> Iterator[tuple[str, QRectF]]:
        total, left = sum(self.shares.values()), 0.0
        for name, size in self.shares.items():
            width = self.width() * size / total
            yield name, QRectF(left, 0, width, _BAR_HEIGHT)
            left += width

    def labels(self) -> Iterator[tuple[str, str, QRectF]]:
        """Each part's name, text and place. They follow the heading, on more lines if they must."""
        metrics, line = QFontMetrics(small_font(self)), self.fontMetrics().height() + 2
        x, y = (
            QFontMetrics(small_font(self, bold=True)).horizontalAdvance(self.heading) + _GAP,
            _BAR_HEIGHT + 3,
        )
        for name, size in self.shares.items():
            text = f"{name} {byte_size(size)}"
            width = _INDENT + metrics.horizontalAdvance(text) + 1
            if x + width > self.width():
                x, y = 0, y + line
            yield name, text, QRectF(x, y, width, line)
            x += width + _GAP

    def hover_text(self) -> str:
        total = sum(self.shares.values())
        return "\n".join(
            f"{name} ({MEANINGS.get(name, 'side information')}): {size:,} B, {size / total:.1%}"
            for name, size in self.shares.items()
        )

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        show_readout(self, event.position(), self.hover_text())

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_labels()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        shares, theme, middle = self.shares, colours(), Qt.AlignmentFlag.AlignVCenter
        if not shares:
            return
        inks = {name: QColor(theme.series[_INKS.get(name, 7)]) for name in shares}
        for name, box in self.segments():
            painter.fillRect(box.adjusted(0, 0, 1, 0), inks[name])
        painter.setPen(QColor(theme.text))
        painter.setFont(small_font(self))
        for name, text, box in self.labels():
            painter.fillRect(QRectF(box.left(), box.center().y() - _SWATCH / 2, _SWATCH, _SWATCH), inks[name])
            painter.drawText(box.translated(_INDENT, 0), middle | Qt.TextFlag.TextDontClip, text)
        painter.setFont(small_font(self, bold=True))
        painter.drawText(QRectF(0, _BAR_HEIGHT + 3, self.width(), box.height()), middle, self.heading)

    @property
    def heading(self) -> str:
        preview = self._state.preview
        whose = "span" if preview and not self._state.is_whole(preview.original) else "file"
        return f"The {whose}'s {byte_size(sum(self.shares.values()))}"

    def _take_shares(self) -> None:
        shares = self._state.preview.inspection.byte_shares if self._state.preview else {}
        self.shares = {name: size for name, size in shares.items() if size}
        self._fit_labels()
        self.update()

    def _fit_labels(self) -> None:
        bottoms = [box.bottom() for _, _, box in self.labels()]
        self.setFixedHeight(round(max(bottoms, default=_BAR_HEIGHT + 5 + self.fontMetrics().height())))
