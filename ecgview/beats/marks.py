"""Marks: the rising sample numbers of likely beats with every finder's rules, and a median beat's own."""

from dataclasses import dataclass, field

import numpy as np

from ecgview.core.arrays import Booleans, Integers, Singles
from ecgview.core.tolerances import exceeds

HALF_QRS_SECONDS = 0.06
REFRACTORY_SECONDS = 0.2
T_WAVE_SECONDS = 0.42  # from a QRS to the latest peak of its T wave

# Each interval runs from one field of `Boundaries` to another.
INTERVALS = {"pr": ("p_onset", "qrs_onset"), "qrs": ("qrs_onset", "qrs_end"), "qt": ("qrs_onset", "t_end")}


@dataclass(frozen=True, eq=False)
class Boundaries:
    """The four marks of a `median` beat, which is in µV with a row for each lead and a column for each ms.

    An interval that does not exist is None, and `reasons` says why under its name.
    """

    p_onset: int | None = None
    qrs_onset: int | None = None
    qrs_end: int | None = None
    t_end: int | None = None
    reasons: dict[str, str] = field(default_factory=dict)
    median: Singles | None = field(default=None, repr=False)

    @property
    def pr(self) -> int | None:
        """From the P onset to the QRS onset."""
        return self._length("pr")

    @property
    def qrs(self) -> int | None:
        """From the QRS onset to its end."""
        return self._length("qrs")

    @property
    def qt(self) -> int | None:
        """From the QRS onset to the T end."""
        return self._length("qt")

    def broken_in(self, other: "Boundaries", tolerance: float | None) -> list[str]:
        """Those of these intervals that `other` lacks, or has longer or shorter by over `tolerance` ms."""
        if tolerance is None:
            return []
        pairs = ((name, self._length(name), other._length(name)) for name in INTERVALS)
        return [
            name for name, x, y in pairs if x is not None and (y is None or exceeds(abs(y - x), tolerance))
        ]

    def _length(self, name: str) -> int | None:
        start, stop = (getattr(self, mark) for mark in INTERVALS[name])
        return None if start is None or stop is None else stop - start


def is_p_or_t_wave(
    marks: Integers, strengths: np.ndarray, rate: float, *, share: float, before: float, after: float
) -> Booleans:
    """Which marks are too weak, beside a close neighbour, to be beats of their own.

    A mark with under `share` of its neighbour's strength is that beat's P wave (or pacing spike) if it
    comes less than `before` seconds before it, and its T wave if less than `after` seconds after it.
    """
    gaps = np.diff(marks) / rate
    earlier, later = strengths[:-1], strengths[1:]
    is_wave = np.zeros(len(marks), bool)
    is_wave[:-1] |= (gaps < before) & (earlier < share * later)
    is_wave[1:] |= (gaps < after) & (later <= share * earlier)  # of two equal marks, the first stays
    return is_wave


def near(marks: Integers, others: Integers, reach: int) -> Booleans:
    """Whether each mark has one of `others` within `reach` samples."""
    return np.searchsorted(others, marks + reach, "right") > np.searchsorted(others, marks - reach)
