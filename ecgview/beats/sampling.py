"""The few beats of a record on which its intervals are measured, and the samples that each needs."""

import numpy as np

from ecgview.beats.delineation import Span
from ecgview.beats.median import cut_extent, level_extent
from ecgview.core.arrays import Floats, Integers, Samples, Singles
from ecgview.core.record import MISSING, Record

LOWEST_RATE = 100

_MOST_BEATS, _MOST_SAMPLES, _ALWAYS_BEATS = 120, 1_500_000, 16
# A long record is sampled in a few extracts, so that the intervals depend on a few blocks of its file.
_EXTRACTS, _EXTRACT_SECONDS = 5, 60
_FURTHEST_BEAT_SECONDS = 2.0  # from its moment
_LONGEST_RR_SECONDS = 2.5  # a neighbour further off says nothing of the baseline here


class BeatSample:
    """The detector's beat nearest to each of some moments. It takes the original's spans in order.

    A beat's *cut* holds the voltage `leads` at its `places`: first the beat, then the baseline before each of
    its two neighbours. `cuts` are the original's.
    """

    def __init__(self, record: Record) -> None:
        self.rate = rate = record.rate
        voltages = [index for index, lead in enumerate(record.leads) if lead.step_microvolts]
        self.leads = np.array(voltages, np.int64)
        self.steps = np.array([1000 * record.leads[index].display_step for index in voltages], np.float32)
        self._extent, self._level = cut_extent(rate), level_extent(rate)
        count = min(
            max(_MOST_SAMPLES // (max(len(voltages), 1) * sum(self._extent)), _ALWAYS_BEATS), _MOST_BEATS
        )
        count = count if voltages and rate >= LOWEST_RATE else 0
        part = record.length / _EXTRACTS
        extract, share = np.divmod((np.arange(count) + 0.5) * _EXTRACTS / max(count, 1), 1)
        self._moments = (extract + 0.5) * part + (share - 0.5) * min(part, _EXTRACT_SECONDS * rate)
        self._length = record.length
        self.marks = np.empty((0, 3), np.int64)  # each beat's own, and its neighbours'
        self.rr: Floats = np.empty((0, 2))  # before each beat and after it, in ms
        self.cuts: list[Samples] = []

    def stretches(self) -> list[tuple[int, int]]:
        """Starts and stops that hold all `places`, known before any span is read."""
        reach = (_FURTHEST_BEAT_SECONDS + _LONGEST_RR_SECONDS + 1) * self.rate
        return [(max(int(at - reach), 0), min(int(at + reach) + 1, self._length)) for at in self._moments]

    def add(self, span: Span) -> None:
        marks = span.detected + span.offset
        own = np.flatnonzero((span.start <= marks) & (marks < span.stop))
        moments = self._moments[(span.start <= self._moments) & (self._moments < span.stop)]
        if not (len(own) and len(moments)):
            return
        distances = np.abs(marks[own] - moments[:, None])
        is_near = distances.min(axis=1) <= _FURTHEST_BEAT_SECONDS * self.rate
        chosen = np.unique(own[distances.argmin(axis=1)[is_near]])
        rr = np.diff(marks, prepend=np.nan, append=np.nan)
        rr = np.stack([rr[chosen], rr[chosen + 1]], axis=1)
        steps = np.where(rr < _LONGEST_RR_SECONDS * self.rate, rr, 0).astype(np.int64)
        first = len(self.marks)
        self.marks = np.vstack([self.marks, marks[chosen, None] + np.insert(steps * [-1, 1], 0, 0, axis=1)])
        self.rr = np.vstack([self.rr, rr * 1000 / self.rate])
        self.cuts += [self.cut(beat, span.offset, span.samples) for beat in range(first, len(self.marks))]

    def places(self, beat: int) -> Integers:
        own, *neighbours = self.marks[beat]
        levels = (mark + np.arange(*self._level) for mark in neighbours)
        return np.concatenate([own + np.arange(-self._extent[0], self._extent[1]), *levels])

    def cut(self, beat: int, start: int, samples: Samples) -> Samples:
        """From `samples` of every lead that begin at `start`. What they do not reach is `MISSING`."""
        places = self.places(beat) - start
        cut = samples.take(places, axis=1, mode="clip")[self.leads]
        cut[:, (places < 0) | (places >= samples.shape[1])] = MISSING
        return cut

    def levelled(self, cuts: list[Samples]) -> Singles:
        """(beats, leads, samples) in µV, less a straight baseline. NaN where a lead's beat meets a gap."""
        (before, after), (low, high) = self._extent, self._level
        beats = np.empty((len(cuts), len(self.leads), before + after), np.float32)
        for beat, cut, (_, first, last) in zip(beats, cuts, self.marks, strict=True):
            values = np.where(cut == MISSING, np.nan, cut)
            own = values[:, : before + after]
            # From one neighbour to the other, since in bigeminy only those two are alike.
            levels = values[:, before + after :].reshape(len(cut), 2, -1).mean(axis=2)
            drift = np.nan_to_num(np.diff(levels)) / max(last - first, 1)
            level = own[:, before + low : before + high].mean(axis=1, keepdims=True)
            beat[:] = own - level - drift * np.arange(-before, after)
        beats[np.isnan(beats).any(axis=2)] = np.nan
        beats *= self.steps[:, None]
        return beats
