"""Finding which lead a column of a file's integers is, by the pattern of its rises and falls.

No reader is asked, and a wrong guess costs only bytes: a column's residual makes up any difference.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgview.core.arrays import Integers
from ecgview.core.record import MISSING, Record
from ecgview.originals.pieces import Column, Scaled, SpanCache

_PROBE = 32  # steps between samples
_GLANCE = 2048  # values from which a cost or a scale is judged
_BEFORE, _AFTER = 256, 1 << 14  # samples around the expected place that are searched
_LEAST_VALUES = 64  # of a lead before a gap, for a piece to end there
_FALLS_FOR_RISES = bytes.maketrans(b"\x01\xff", b"\xff\x01")

Known = NDArray[np.bool_]


class _Fit(NamedTuple):
    source: Scaled | None
    offset: int
    residual: Integers
    cost: float  # about its bits for each value


class Matcher:
    """Follows one file through the record."""

    def __init__(self, record: Record) -> None:
        self.record, self._read = record, SpanCache(record)
        self._lead, self._position = 0, 0  # where the next column most likely is

    def split(
        self,
        values: Integers,
        widths: Sequence[int],
        first_frame: int = 0,
        known: Known | None = None,
        *,
        least: int = 1,
    ) -> Iterator[tuple[slice, tuple[Column, ...]]]:
        """Runs of frames and their columns. A run ends at a gap that the file does not mark.

        `values` has a row for each frame, and is arbitrary where it is not `known`. A run has a multiple
        of `least` frames; with 0 there is only one.
        """
        edges, start, most = np.cumsum([0, *widths]).tolist(), 0, len(values)
        while start < len(values):
            rows, fits = slice(start, min(start + most, len(values))), []
            for low, high in pairwise(edges):
                mask = None if known is None else known[rows, low:high].ravel()
                nominal = (first_frame + start) * (high - low)
                fits.append(self._best(values[rows, low:high].ravel(), mask, nominal))
            count = rows.stop - start
            slips = [(_slip(fit), width) for fit, width in zip(fits, widths, strict=True) if fit.source]
            before = min((slip // width for slip, width in slips if slip >= _LEAST_VALUES), default=0)
            if least and least <= before < count:
                count = before // least * least
            self._move_on(fits, widths, count)
            columns = (_column(fit, width, count) for fit, width in zip(fits, widths, strict=True))
            yield slice(start, start + count), tuple(columns)
            start, most = start + count, 4 * count

    def _move_on(self, fits: Sequence[_Fit], widths: Sequence[int], count: int) -> None:
        found = [(fit.source, width) for fit, width in zip(fits, widths, strict=True) if fit.source]
        if found:
            source, width = found[0]
            self._lead, self._position = (
                source.lead,
                self._after_gap(source.lead, source.first + count * width),
            )
            if self._position >= self.record.length:
                self._lead, self._position = found[-1][0].lead + 1, 0

    def _after_gap(self, lead: int, position: int) -> int:
        count = 1
        while 0 <= position < self.record.length:
            recorded = self._read(lead, position, count) != MISSING
            if recorded.any():
                return position + int(recorded.argmax())
            position, count = position + count, _AFTER
        return position

    def _best(self, values: Integers, known: Known | None, nominal: int) -> _Fit:
        if known is not None and not known.all():
            before = np.maximum.accumulate(np.where(known, np.arange(len(values)), known.argmax()))
            values = values[before]
        best = alone = _Fit(None, 0, values, _order(values)[1])
        # The first values may be those of a heading, so a second probe lies further on.
        skips = (0, 8 * _PROBE)[: 1 + (len(values) > 16 * _PROBE)]
        for lead, first in (each for skip in skips for each in self._places(values, nominal, skip)):
            fit = self._fit(lead, first, values, known)
            if fit and fit.cost < min(best.cost, 0.9 * alone.cost):
                best = fit
            if fit and not fit.residual.any():
                best = fit
                break
        if best.source:
            self._lead = best.source.lead + 1
        return best

    def _places(self, values: Integers, nominal: int, skip: int) -> Iterator[tuple[int, int]]:
        """Leads and first samples whose rises and falls agree with a stretch of these, likeliest first."""
        at, probe = _probe(values, skip)
        if not probe:
            return
        probes, count = (probe, probe.translate(_FALLS_FOR_RISES)), len(self.record.leads)
        leads = [(self._lead + step) % count for step in range(count)]
        expected = list(dict.fromkeys([self._position, nominal]))
        for first in expected:
            self._read(0, first, len(values))  # so that all that follows is read at once
            for lead in leads:
                if _steps(self._read(lead, first + at, len(probe) + 1)) in probes:
                    yield lead, first
        for first in expected if len(probe) == _PROBE else ():
            start = max(first + at - _BEFORE, 0)
            for lead in leads if start < self.record.length else ():
                steps = _steps(self._read(lead, start, min(_AFTER, self.record.length - start)))
                places = [start + steps.find(each) - at for each in probes if each in steps]
                yield from ((lead, place) for place in places if place not in expected)

    def _fit(self, lead: int, first: int, values: Integers, known: Known | None) -> _Fit | None:
        samples = self._read(lead, first, len(values))
        is_gap = samples == MISSING
        usable = ~is_gap if known is None else known & ~is_gap
        x, y = samples[usable].astype(np.int64), values[usable]
        if len(x) < 2 or (scale := _scale(x, y)) is None:
            return None
        scaled = Scaled(lead, first, scale).of(samples)
        offset = _middle((values - scaled)[usable][: _GLANCE // 8])
        gap = int(values[is_gap.argmax()]) - offset if is_gap.any() else 0
        if max(abs(offset), abs(gap)) >= 2**62:
            return None
        scaled[is_gap] = gap
        residual = values - scaled - offset
        if known is not None:
            residual[~known] = 0
        return _Fit(Scaled(lead, first, scale, gap), offset, residual, _order(residual)[1])


def stored_columns(values: Integers) -> tuple[Column, ...]:
    """One for each value of a frame, from the remainder alone."""
    return tuple(_column(_Fit(None, 0, each, 0), 1, len(values)) for each in values.T)


def _steps(values: NDArray[np.integer]) -> bytes:
    return ((values[1:] > values[:-1]).view(np.int8) - (values[1:] < values[:-1])).tobytes()


def _probe(values: Integers, skip: int) -> tuple[int, bytes]:
    """A stretch that turns often, soon after `skip`, and its place. It is empty if the values are flat."""
    changes = values[skip:] != values[skip]
    if not changes.any():
        return 0, b""
    start = skip + max(int(changes.argmax()) - 1, 0)
    steps = _steps(values[start : start + 8 * _PROBE])
    turns = np.cumsum(np.diff(np.frombuffer(steps, np.int8), prepend=0) != 0)
    at = int((turns[_PROBE:] - turns[:-_PROBE]).argmax()) if len(steps) > _PROBE else 0
    return start + at, steps[at : at + _PROBE]


def _scale(x: Integers, y: Integers) -> float | None:
    """The factor from samples to values: a whole one where most early steps agree on it."""
    moves = np.flatnonzero(x[1:] != x[:-1])[: _GLANCE // 16]
    if not len(moves):
        return None
    scale = float(np.sort((y[moves + 1] - y[moves]) / (x[moves + 1] - x[moves]))[len(moves) // 2])
    if np.mean(y[moves + 1] - y[moves] == scale * (x[moves + 1] - x[moves])) < 0.9 or scale % 1:
        low, high = x.argmin(), x.argmax()
        scale = float((y[high] - y[low]) / (x[high] - x[low]))
    return scale or None


def _middle(values: Integers) -> int:
    return int(np.sort(values)[len(values) // 2])


def _slip(fit: _Fit) -> int:
    """How many values match before the rest stop matching; all of them unless that is so."""
    wrong = fit.residual != 0
    first = int(wrong.argmax())
    return first if wrong[first : first + _GLANCE // 8].mean() > 0.5 else len(wrong)


def _order(values: Integers) -> tuple[int, float]:
    """The order of differences that leaves least, and about how many bits each then has."""
    if not values.any():
        return 0, 0
    rows = values[: len(values) // 8 * 8].reshape(8, -1) if len(values) > _GLANCE else values[None]
    rows = rows[:, : _GLANCE // len(rows)]
    rests = (rows - _middle(rows.ravel()), np.diff(rows), np.diff(rows, 2))
    costs = [float(np.log2(1 + 2 * np.abs(each.astype(float))).mean()) for each in rests if each.size]
    return costs.index(min(costs)), min(costs)


def _column(fit: _Fit, per_frame: int, frames: int) -> Column:
    residual = fit.residual[: frames * per_frame]
    if not residual.any():
        return Column(per_frame, fit.source, fit.offset)
    order = _order(residual)[0]
    level = int(residual[0]) if order else _middle(residual[:_GLANCE])
    level = level if abs(fit.offset + level) < 2**62 else 0
    residual = residual - level
    for _ in range(order):
        residual = np.diff(residual, prepend=0)
    codes = (residual << 1 ^ residual >> 63).astype("<u8")
    planes = codes.reshape(-1, 1).view(np.uint8)[:, : (int(codes.max()).bit_length() + 7) // 8]
    return Column(per_frame, fit.source, fit.offset + level, order, planes.T.tobytes())
