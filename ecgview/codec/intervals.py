"""Keeping PR, QRS and QT: measure the decoded blocks, and code again with guards where a mark has moved.

The intervals belong to the whole record, so no block can keep them alone. They are read from a few blocks,
which are coded first. A *guard* is a stretch with a tighter limit on its errors. Guards tighten and widen in
each round, and in the last all that the intervals are read from is exact, so the search always succeeds.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np

from ecgview.beats.boundaries import NoBoundary
from ecgview.beats.intervals import IntervalMeter
from ecgview.beats.marks import INTERVALS, Boundaries
from ecgview.beats.median import BEFORE_MS
from ecgview.beats.sampling import BeatSample
from ecgview.codec.contract import NO_GUARDS, Guards
from ecgview.codec.header import Header
from ecgview.core.arrays import Integers, Samples
from ecgview.errors import UnreachableTarget

# Each round's limit, as a share of the largest 20 ms mean error without guards.
_AT_MARKS, _IN_BEATS = (0.7, 0.5, 0.35, 0.25), (0.25, 0.12, 0.04, 0.01, 0.0)
# From each mark: the wave's outer slope, and the level beside it.
_GUARDED_MS = {"p_onset": (-40, 70), "qrs_onset": (-30, 25), "qrs_end": (-25, 35), "t_end": (-110, 30)}


def blocks_holding(header: Header, stretches: Iterable[Sequence[int]]) -> list[int]:
    ends = ((header.block_at(max(start, 0)), header.block_at(stop - 1)) for start, stop in stretches)
    return sorted({each for first, last in ends for each in range(first, min(last + 1, header.block_count))})


class IntervalKeeper:
    """Holds the decoded cuts of a finished `sample`, which lie in `blocks`."""

    def __init__(self, header: Header, sample: BeatSample, blocks: list[int]) -> None:
        self._header, self._sample, self.blocks = header, sample, blocks
        self._cuts = [cut.copy() for cut in sample.cuts]

    def take(self, start: int, decoded: Samples) -> None:
        """Note a decoded block. Any thread may, since blocks share no sample."""
        for beat, cut in enumerate(self._cuts):
            places = self._sample.places(beat) - start
            inside = (places >= 0) & (places < decoded.shape[1])
            cut[:, inside] = decoded[np.ix_(self._sample.leads, places[inside])]

    def search(self, code: Callable[[list[int], Guards], float]) -> Guards:
        """The first guards with which the intervals hold.

        `code` codes some blocks, shows them to `take`, and returns their largest 20 ms mean error in µV.
        """
        largest, guards = code(self.blocks, NO_GUARDS), NO_GUARDS
        marks: set[str] = set()
        for number, share in enumerate(_AT_MARKS + _IN_BEATS):
            if not (moved := self._moved_marks()):
                return guards
            marks |= moved
            stretches = self._around(marks) if number < len(_AT_MARKS) else self._beats()
            guards = Guards(stretches, share * largest)
            code(blocks_holding(self._header, stretches.tolist()), guards)
        if self._moved_marks():
            raise UnreachableTarget("the tolerance on the intervals is not met")
        return guards

    @cached_property
    def _meter(self) -> IntervalMeter | None:
        with suppress(NoBoundary):
            return IntervalMeter(self._sample)
        return None

    def _moved_marks(self) -> set[str]:
        """Of each broken interval, the mark that has moved further."""
        within = self._header.settings.within
        if not (within and self._meter and self._meter.original.qrs):
            return set()
        original, decoded = self._meter.original, self._meter.measure(self._cuts)
        return {
            max(INTERVALS[name], key=lambda mark: _move(original, decoded, mark))
            for name in original.broken_in(decoded, within.interval)
        }

    def _around(self, marks: set[str]) -> Integers:
        assert self._meter
        columns = [np.add(_GUARDED_MS[mark], getattr(self._meter.original, mark)) for mark in sorted(marks)]
        offsets = np.rint((np.array(columns) - BEFORE_MS) * self._sample.rate / 1000).astype(np.int64)
        return (self._meter.centres[:, None, None] + offsets).reshape(-1, 2)

    def _beats(self) -> Integers:
        """Every run of samples that a cut holds."""
        places = np.unique([self._sample.places(beat) for beat in range(len(self._cuts))])
        breaks = np.flatnonzero(np.diff(places) > 1)
        return np.stack([places[np.append(0, breaks + 1)], places[np.append(breaks, -1)] + 1], axis=1)


def _move(original: Boundaries, other: Boundaries, mark: str) -> float:
    return np.inf if getattr(other, mark) is None else abs(getattr(other, mark) - getattr(original, mark))
