"""What is drawn over the traces: the record's annotations and the calipers."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QPointF
from PySide6.QtGui import QColor, QPainter, QPen

from ecgview.beats.rhythm import annotation_name
from ecgview.core.record import Annotation, Record
from ecgview.ui.text import one_line
from ecgview.ui.theme import colours
from ecgview.ui.traces.buffer import SampleBuffer
from ecgview.ui.traces.geometry import PaperGeometry
from ecgview.ui.traces.grid import draw_label

_LONGEST_LABEL = 24
_REACH_PIXELS = 12
_SIGNALS = {"original": "Original", "reconstruction": "Reconstruction", "pinned": "Pinned A"}


class Annotations:
    """Finds the next annotation of a type, and draws those in view. Their words pass through `masked`."""

    def __init__(self, marks: Sequence[Annotation] = (), masked: Callable[[str], str] = str) -> None:
        samples = np.array([mark.sample for mark in marks], np.int64)
        symbols = [mark.symbol for mark in marks]
        self._marks, self._masked = marks, masked
        self._order = np.argsort(samples, kind="stable")
        self._samples = samples[self._order]
        self._symbols = np.array(symbols, dtype=object)[self._order]
        self.counts = dict(Counter(symbols).most_common())

    def neighbour(self, sample: float, direction: int, symbol: str | None) -> int | None:
        """The first annotation after (+1) or before (-1) a sample, of one type or of any."""
        samples = self._samples if symbol is None else self._samples[self._symbols == symbol]
        beyond = samples[samples > sample] if direction > 0 else samples[samples < sample][::-1]
        return int(beyond[0]) if len(beyond) else None

    def name_at(self, geometry: PaperGeometry, x: float) -> str:
        """The names of the annotations near a point, a line each."""
        reach = (geometry.sample(x - _REACH_PIXELS), geometry.sample(x + _REACH_PIXELS))
        near = self._order[slice(*np.searchsorted(self._samples, reach))]
        names = dict.fromkeys(one_line(annotation_name(self._marks[index])) for index in near)
        return self._masked("\n".join(names))

    def draw(self, painter: QPainter, geometry: PaperGeometry, wanted: str | None) -> None:
        """Above the paper. Where labels would collide, the `wanted` type and then the unusual ones win."""
        area, metrics, theme = geometry.area, painter.fontMetrics(), colours()
        first, last = np.searchsorted(
            self._samples, (geometry.sample(area.left()), geometry.sample(area.right()))
        )
        symbols = self._symbols[first:last]
        ranks = np.where(symbols == wanted, 0, np.where(symbols == "N", 2, 1))
        columns = (geometry.x(self._samples[first:last]) - area.left()).astype(int)
        taken = np.zeros(int(area.width()) + 2, bool)
        for rank, ink in enumerate((theme.accent, theme.text, theme.muted)):
            painter.setPen(QColor(ink))
            ranked = np.flatnonzero(ranks == rank)
            for index in ranked[np.unique(columns[ranked] // 4, return_index=True)[1]]:
                x, column = geometry.x(self._samples[first + index]), columns[index]
                if rank < 2 or not taken[column]:
                    painter.drawLine(QLineF(x, area.top() - 3, x, area.top()))
                if taken[column]:
                    continue
                label = _label(self._marks[self._order[first + index]], self._masked)
                before = metrics.horizontalAdvance(label[:1]) // 2
                room = taken[
                    max(column - before - 2, 0) : column - before + metrics.horizontalAdvance(label) + 2
                ]
                if not room.any():
                    room[:] = True
                    painter.drawText(QPointF(x - before, area.top() - 5), label)


def _label(mark: Annotation, masked: Callable[[str], str]) -> str:
    """Short, so as to hide no neighbour. Pointing at it gives its name."""
    note = one_line(mark.note).strip()
    text = masked(note) if note and mark.symbol in ("+", '"', "") else one_line(mark.symbol)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


@dataclass(frozen=True)
class Calipers:
    """Two samples of one lead, and what lies between them on both signals."""

    lead: int
    fixed: int
    moving: int

    def reading(self, record: Record, buffer: SampleBuffer) -> list[str]:
        first, last = sorted((self.fixed, self.moving))
        seconds = (last - first) / record.rate
        lines = [f"{seconds * 1e3:,.0f} ms" + (f", {60 / seconds:.0f} beats/min" if seconds else "")]
        for name, title in _SIGNALS.items():
            if trace := buffer.unfiltered.get(name):
                change = trace.at(self.lead, last) - trace.at(self.lead, first)
                amount = f"{change:+.3f} {record.leads[self.lead].display_unit}".replace("-", "−")
                lines.append(f"{title}: {'no sample' if math.isnan(change) else amount}")
        return [*lines, "(measured without the filters)"] if buffer.filters else lines

    def draw(self, painter: QPainter, geometry: PaperGeometry, buffer: SampleBuffer) -> None:
        theme, (left, right) = colours(), sorted((geometry.x(self.fixed), geometry.x(self.moving)))
        own = [strip for strip in geometry.strips if strip.lead == self.lead]
        strip = next(
            (s for s in own if geometry.box(s).left() <= left and right <= geometry.box(s).right()), None
        )
        if not own or right < geometry.area.left() or left > geometry.area.right():
            return
        strip = strip or own[-1]
        box = geometry.box(strip).intersected(geometry.area)
        if box.isEmpty():
            return
        painter.save()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(QColor(theme.series[2]), 1.5))
        painter.drawLines([QLineF(x, box.top() + 2, x, box.bottom() - 2) for x in (left, right)])
        painter.drawLine(QLineF(left, box.top() + 8, right, box.top() + 8))
        for name in set(_SIGNALS) & geometry.paper.shown & buffer.traces.keys():
            painter.setPen(QColor(getattr(theme, name)))
            for sample in (self.fixed, self.moving):
                if math.isfinite(value := buffer.traces[name].at(self.lead, sample)):
                    painter.drawEllipse(QPointF(geometry.x(sample), geometry.top + strip.y(value)), 3, 3)
        lines = self.reading(geometry.record, buffer)
        width = max(map(painter.fontMetrics().horizontalAdvance, lines)) + 14
        x = right + 6 if right + width < geometry.area.right() else max(left - width, geometry.area.left())
        y = min(box.top() + 2, geometry.area.bottom() - len(lines) * painter.fontMetrics().height() - 4)
        draw_label(painter, QPointF(x, y), "\n".join(lines), theme.text, theme.selection)
        painter.restore()
