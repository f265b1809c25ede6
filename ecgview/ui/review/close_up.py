"""One beat in one lead, large enough to see its error, with the windows that it is measured in."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from ecgview.beats.segments import PR_START, QRS_START, ST_START, ST_STOP
from ecgview.core.arrays import Floats
from ecgview.errors import EcgviewError
from ecgview.ui.jobs import Worker
from ecgview.ui.review.reviewer import Review
from ecgview.ui.text import in_window, one_line, sentence
from ecgview.ui.theme import colours, small_font, tinted

_Align = Qt.AlignmentFlag
# Each name is set so that it clears its neighbours, however narrow the windows are.
_WINDOWS = (
    (PR_START, "PR", _Align.AlignRight),
    (QRS_START, "QRS", _Align.AlignHCenter),
    (ST_START, "ST", _Align.AlignLeft),
)
_BAR_SIZES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 1000, 10000)
_BAR_SECONDS = 0.1
_PATIENCE_MS = 80


@dataclass(frozen=True, eq=False)
class _Beat:
    original: Floats
    reconstruction: Floats
    windows: np.ndarray | None  # counted from the first sample
    fault: int | None  # the sample that the finding speaks of, counted likewise
    rate: float
    unit: str


class CloseUp(QWidget):
    def __init__(self, worker: Worker) -> None:
        super().__init__()
        self._worker = worker
        self.beat: _Beat | None = None
        self._message = ""
        self.setMinimumHeight(96)
        self.setAccessibleName("The selected beat, enlarged")

    def show_beat(self, review: Review, row: int, lead: int) -> None:
        """The samples are read in the background: they may have to be decoded."""
        table, original, decoded = review.comparison.beats, review.result.original, review.result.decoded
        assert original is not None
        start, stop = map(int, table.edges[row : row + 2])
        windows = None
        if table.windows[row, ST_STOP] > table.windows[row, PR_START]:
            start = max(min(start, int(table.windows[row, PR_START])), 0)
            stop, windows = max(stop, int(table.windows[row, ST_STOP])), table.windows[row] - start

        sample = review.comparison.assessment.fault(row, lead).sample
        fault = None if sample is None else sample - start

        def read(_: object) -> _Beat:
            x, y = (each.physical(start, stop, [lead])[0] for each in (original, decoded))
            return _Beat(x, y, windows, fault, original.rate, original.leads[lead].display_unit)

        # The last beat must not stand under this one's caption; the delay spares a quick read the flicker.
        self.beat, self._message = None, "Reading…"
        QTimer.singleShot(_PATIENCE_MS, self, self.update)
        self._worker.submit(read, self._show, on_error=self._fail)

    def clear(self, message: str = "") -> None:
        self._worker.cancel()
        self._show(None, message)

    def _show(self, beat: _Beat | None, message: str = "") -> None:
        self.beat, self._message = beat, message
        self.update()

    def _fail(self, error: EcgviewError) -> None:
        self._show(None, sentence(in_window(error)))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.draw(painter)

    def draw(self, painter: QPainter) -> None:
        theme, beat = colours(), self.beat
        painter.setFont(small_font(self))
        painter.fillRect(self.rect(), QColor(theme.surface))
        painter.setPen(QColor(theme.border))
        painter.drawRect(self.rect().adjusted(0, 0, -1, -1))
        painter.setPen(QColor(theme.muted))
        if beat is None or np.isnan(beat.original).all():
            message = "The original has a gap here." if beat else self._message
            painter.drawText(self.rect(), _Align.AlignCenter | Qt.TextFlag.TextWordWrap, message)
            return
        margin = painter.fontMetrics().height() + 3
        area = QRectF(self.rect()).adjusted(6, margin, -6, -margin)
        both = np.concatenate([beat.original, beat.reconstruction])
        low, span = np.nanmin(both), max(np.nanmax(both) - np.nanmin(both), 0.1)
        pitch, gain = area.width() / len(beat.original), area.height() / span
        self._draw_windows(painter, beat, area, pitch)
        self._draw_key(painter, beat, area, pitch, gain)
        across = area.left() + pitch * (np.arange(len(beat.original)) + 0.5)
        x, y = (area.bottom() - (each - low) * gain for each in (beat.original, beat.reconstruction))
        if beat.fault is not None:
            middle = area.left() + pitch * (beat.fault + 0.5)
            painter.setPen(QPen(QColor(theme.residual), 1, Qt.PenStyle.DotLine))
            painter.drawLine(QPointF(middle, area.top()), QPointF(middle, area.bottom()))
        self._draw_traces(painter, across, x, y)

    def _draw_traces(
        self, painter: QPainter, across: Floats, original: Floats, reconstruction: Floats
    ) -> None:
        """The gap between the two is filled in, which shows an error of a pixel or two."""
        theme = colours()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.residual))
        for piece in _pieces(original + reconstruction):
            outline = (
                _points(across[piece], original[piece]) + _points(across[piece], reconstruction[piece])[::-1]
            )
            painter.drawPolygon(outline)
        for down, colour in ((original, theme.original), (reconstruction, theme.reconstruction)):
            painter.setPen(QPen(QColor(colour), 1))
            for piece in _pieces(down):
                painter.drawPolyline(_points(across[piece], down[piece]))

    def _draw_windows(self, painter: QPainter, beat: _Beat, area: QRectF, pitch: float) -> None:
        if beat.windows is None:
            return
        for column, name, side in _WINDOWS:
            left, right = area.left() + pitch * beat.windows[column : column + 2]
            painter.fillRect(
                QRectF(left, area.top(), right - left, area.height()), tinted(colours().muted, 0.14)
            )
            anchor = {_Align.AlignRight: right - 60, _Align.AlignLeft: left}.get(
                side, (left + right) / 2 - 30
            )
            painter.drawText(QRectF(anchor, area.bottom() + 2, 60, 30), side, name)

    def _draw_key(self, painter: QPainter, beat: _Beat, area: QRectF, pitch: float, gain: float) -> None:
        """Two scale bars that meet in the upper right corner, and the traces' names."""
        theme = colours()
        size = max((each for each in _BAR_SIZES if each * gain < area.height() / 2), default=_BAR_SIZES[0])
        corner, line = area.topRight(), QRectF(area.left(), 1, area.width(), area.top())
        painter.drawLine(corner, corner + QPointF(0, size * gain))
        painter.drawLine(corner, corner - QPointF(_BAR_SECONDS * beat.rate * pitch, 0))
        painter.drawText(
            line, _Align.AlignRight, f"{1000 * _BAR_SECONDS:g} ms, {size:g} {one_line(beat.unit)}"
        )
        names = {"Original": theme.original, "Reconstruction": theme.reconstruction, "Error": theme.residual}
        for name, colour in names.items():
            painter.setPen(QColor(colour))
            painter.drawText(line, _Align.AlignLeft, name)
            line.setLeft(line.left() + painter.fontMetrics().horizontalAdvance(name) + 10)


def _pieces(values: Floats) -> list[slice]:
    return np.ma.clump_unmasked(np.ma.masked_invalid(values))


def _points(across: Floats, down: Floats) -> list[QPointF]:
    return list(map(QPointF, across.tolist(), down.tolist()))
