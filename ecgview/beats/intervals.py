"""PR, QRS and QT of an original, and of any reconstruction of it: for the review and the codec alike."""

import numpy as np

from ecgview.beats import median
from ecgview.beats.boundaries import NoBoundary, Waves
from ecgview.beats.marks import INTERVALS, Boundaries
from ecgview.beats.sampling import LOWEST_RATE, BeatSample
from ecgview.core.arrays import Samples, Singles
from ecgview.core.record import MISSING

_DOMINANT_SHARE = 0.2
_HYSTERESIS = 1.3  # so that a wave which barely stands out is not found in one record and lost in the other
_LEVEL_MS = 40


class IntervalMeter:
    """Chooses and aligns the dominant beats in the original, once, and measures those in every record.

    `original` holds the original's marks, `leads` the record's leads that are used, and `centres` the sample
    at which each beat that is used has its column `median.BEFORE_MS`.

    Args:
        sample: The original's beats.
        other: The cuts of a record whose gaps are to be left out too.

    Raises:
        NoBoundary: There is no median beat.
    """

    def __init__(self, sample: BeatSample, other: list[Samples] | None = None) -> None:
        if not len(sample.leads):
            raise NoBoundary("no lead is a voltage")
        if sample.rate < LOWEST_RATE:
            raise NoBoundary(f"the sampling rate is under {LOWEST_RATE} Hz")
        too_few = NoBoundary(
            f"fewer than {median.FEWEST_BEATS} whole beats were found that both records hold"
        )
        if not sample.cuts:
            raise too_few
        beats = sample.levelled(sample.cuts)
        whole = ~np.isnan(beats[..., 0])
        if other:
            whole &= [(cut[:, : beats.shape[2]] != MISSING).all(axis=1) for cut in other]
        self._usable = whole.sum(axis=0) >= whole.sum(axis=0).max() / 2
        self._rows = rows = np.flatnonzero(whole[:, self._usable].all(axis=1))
        if len(rows) < median.FEWEST_BEATS:
            raise too_few
        beats = beats[np.ix_(rows, self._usable)]
        self._sample, self._dominant = (
            sample,
            median.dominant_beats(beats, sample.rr[rows, 0], sample.rr[rows, 1], sample.rate),
        )
        if self._dominant.same_shape < max(median.FEWEST_BEATS, _DOMINANT_SHARE * len(rows)):
            raise NoBoundary("too few beats share a shape (as in ventricular fibrillation, or noise)")
        self.leads = sample.leads[self._usable]
        self.centres = sample.marks[rows[self._dominant.rows], 0] + self._dominant.shifts
        self._first = self._median(beats)
        self.original = _boundaries(self._first)

    def measure(self, cuts: list[Samples]) -> Boundaries:
        """The marks of another record, from its cuts of the sample's beats."""
        beats = self._sample.levelled(cuts)[np.ix_(self._rows, self._usable)]
        return _boundaries(self._median(beats, self._first), self.original)

    def _median(self, beats: Singles, original: median.MedianBeat | None = None) -> median.MedianBeat:
        rate, rr = self._sample.rate, self._sample.rr[self._rows[self._dominant.rows]]
        return median.median_beat(
            median.aligned(beats, self._dominant, rate), rate, rr[:, 0], rr[:, 1], original
        )


def _boundaries(beat: median.MedianBeat, original: Boundaries | None = None) -> Boundaries:
    def doubt(name: str) -> float:
        if original is None:
            return 1
        return _HYSTERESIS if name in original.reasons else 1 / _HYSTERESIS

    waves = Waves(beat)
    try:
        onset, end = waves.qrs(doubt("qrs"))
    except NoBoundary as error:
        return Boundaries(reasons=dict.fromkeys(INTERVALS, str(error)), median=beat.values.astype(np.float32))
    reasons: dict[str, str] = {}
    p_onset = t_end = None
    try:
        t_end = waves.t_end(onset, end, doubt("qt"))
    except NoBoundary as error:
        reasons["qt"] = str(error)
    try:
        p_onset = waves.p_onset(onset, t_end, doubt("pr"))
    except NoBoundary as error:
        reasons["pr"] = str(error)
    level = np.median(beat.values[:, onset - _LEVEL_MS : onset], axis=1, keepdims=True)
    return Boundaries(p_onset, onset, end, t_end, reasons, (beat.values - level).astype(np.float32))
