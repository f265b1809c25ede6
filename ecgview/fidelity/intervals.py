"""Heart rate, PR, QRS, QT and QTc of two records: the figures, their words, and what is drawn of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgview.beats.marks import Boundaries
from ecgview.core.patient import Measurements
from ecgview.fidelity.wording import counted, figure

TITLES = {"heart_rate": "Heart rate", "pr": "PR", "qrs": "QRS", "qt": "QT", "qtc": "QTc"}
HEADINGS = ("Original", "Reconstruction", "Change")
CART_HEADING = "Cart's"
MARKS_KEY = "Marks: P onset, QRS onset (Q) and end (J), T end. Leads are overlaid, and tall waves cut off."

_MARGIN_MS = 100
_USUAL_P_ONSET_MS, _USUAL_T_END_MS = -200, 450  # from the QRS onset, to frame a beat that lacks the mark
_SMALLEST_HEIGHT = 150  # µV


@dataclass(frozen=True, eq=False)
class Intervals(Boundaries):
    """One record's `heart_rate` a minute, and `pr`, `qrs`, `qt` and `qtc` (Fridericia) in ms.

    A figure that does not exist is None, and `reasons` says why under its name. `median` is the median beat
    in µV, with a row for each lead and a column for each ms. The four marks are columns of it.
    """

    heart_rate: float | None = None

    @property
    def qtc(self) -> int | None:
        """QT over the cube root of the mean RR interval in seconds."""
        return round(self.qt * (self.heart_rate / 60) ** (1 / 3)) if self.qt and self.heart_rate else None

    @property
    def marks(self) -> dict[str, int]:
        """The marks that exist, by their labels in a drawing."""
        marks = {"P": self.p_onset, "Q": self.qrs_onset, "J": self.qrs_end, "T": self.t_end}
        return {label: column for label, column in marks.items() if column is not None}

    @property
    def reason(self) -> str | None:
        """Why figures are missing, as sentences; None if none is."""
        sentences = []
        for cause in dict.fromkeys(self.reasons.values()):
            names = [title for name, title in TITLES.items() if self.reasons.get(name) == cause]
            names = [name.replace("Heart", "heart") for name in names]
            sentences.append(
                f"No {'intervals' if len(names) == len(TITLES) else ' or '.join(names)}: {cause}."
            )
        return " ".join(sentences) or None


@dataclass(frozen=True, eq=False)
class IntervalComparison:
    """The intervals of both records, from medians of the same `beats` in the same `leads`.

    `cart` holds the figures that the original's file brought with it. They enter no verdict. With
    `is_part`, these are only some beats or leads of a file, whose intervals the tolerance is for.
    """

    original: Intervals
    other: Intervals
    beats: int = 0
    leads: tuple[str, ...] = ()
    cart: Measurements = field(default_factory=Measurements)
    is_part: bool = False

    @property
    def headings(self) -> tuple[str, ...]:
        """Of the columns of figures. The cart has one if it measured any of them."""
        has_cart = any(getattr(self.cart, name) is not None for name in TITLES)
        return (*HEADINGS, CART_HEADING) if has_cart else HEADINGS

    @property
    def difference(self) -> dict[str, float | None]:
        """The other record's figures less the original's; None where either lacks one."""
        pairs = {name: (getattr(self.original, name), getattr(self.other, name)) for name in TITLES}
        return {name: None if None in (x, y) else round(y - x, 1) for name, (x, y) in pairs.items()}


def intervals_json(intervals: IntervalComparison) -> dict[str, Any]:
    def fields(one: Intervals) -> dict[str, Any]:
        return {name: getattr(one, name) for name in (*TITLES, "reason")}

    return {
        "original": fields(intervals.original),
        "other": fields(intervals.other),
        "difference": intervals.difference,
        "cart": {name: getattr(intervals.cart, name) for name in TITLES},
        "beats": intervals.beats,
        "leads": list(intervals.leads),
    }


def interval_rows(intervals: IntervalComparison) -> list[tuple[str, ...]]:
    """A title with its unit, then a figure under each of its `headings`."""
    rows: list[tuple[str, ...]] = []
    for name, title in TITLES.items():
        unit, decimals = ("/min", 1) if name == "heart_rate" else ("ms", 0)
        both = (figure(getattr(one, name), decimals) for one in (intervals.original, intervals.other))
        change = figure(intervals.difference[name], decimals, signed=True)
        cart = [figure(getattr(intervals.cart, name))] * (CART_HEADING in intervals.headings)
        rows.append((f"{title} {unit}", *both, change, *cart))
    return rows


def interval_notes(intervals: IntervalComparison) -> list[str]:
    """Why figures are missing, and what the rest were measured on."""
    first, second = intervals.original.reason, intervals.other.reason
    notes = [f"{name}. {why}" for name, why in zip(HEADINGS, (first, second), strict=False) if why]
    if first and first == second:
        notes = [first]
    if intervals.original.marks or intervals.other.marks:
        source = f"{counted(intervals.beats, 'beat')} in {counted(len(intervals.leads), 'lead')}"
        notes.append(f"Median of {source}; QTc by Fridericia. A measure of fidelity, and no diagnosis.")
    if CART_HEADING in intervals.headings:
        notes.append("The cart's figures are from the file, with its own formula for QTc.")
    return notes


def drawn_extent(intervals: IntervalComparison) -> tuple[slice, float] | None:
    """The columns to draw of both medians, and the µV either side of zero; None if neither has a QRS.

    The height fits the P and T waves, whose marks are the hardest to check, and may cut the QRS off.
    """
    starts, stops, heights = [], [], [_SMALLEST_HEIGHT]
    for one in (intervals.original, intervals.other):
        if one.median is None or one.qrs_onset is None:
            continue
        start = max((one.p_onset or one.qrs_onset + _USUAL_P_ONSET_MS) - _MARGIN_MS, 0)
        end = one.t_end or one.qrs_onset + _USUAL_T_END_MS
        starts.append(start)
        stops.append(min(end + _MARGIN_MS, one.median.shape[1]))
        slow_waves = np.hstack([one.median[:, start : one.qrs_onset], one.median[:, one.qrs_end : end]])
        heights.append(np.quantile(np.abs(slow_waves).max(axis=1), 0.75))
    return (slice(min(starts), max(stops)), 1.15 * float(max(heights))) if starts else None
