"""A target for the whole record, turned into what each lead may spend."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ecgview.codec.contract import Block, BoundBudget, Budget, Context, ErrorBudget, Guards, ToleranceBudget
from ecgview.codec.header import Header
from ecgview.codec.tally import LARGEST, ErrorTally
from ecgview.core.arrays import Floats, Integers
from ecgview.core.progress import Progress
from ecgview.core.record import MISSING, Lead, Record
from ecgview.core.tolerances import TITLES, exceeds
from ecgview.errors import UnreachableTarget

if TYPE_CHECKING:
    from ecgview.codec.intervals import IntervalKeeper

_ROUNDING = 1e-9  # keeps a figure that is recomputed in other units on the right side of its target


class ErrorTarget:
    """Any target but CR. A lead that is no voltage has no µV to lose, so a µV target keeps it exact."""

    def __init__(self, record: Record, header: Header, context: Context, numbers: Sequence[int]) -> None:
        """For the consecutive blocks `numbers`. If the intervals are read in any, there is a `keeper`."""
        settings = header.settings
        self._settings, self._leads, self._length = settings, record.leads, record.length
        kind, within = settings.target.kind, settings.within
        self._bounds_samples = kind in ("lossless", "max_error")
        if kind in ("prd", "prdn"):
            rms = context.cached(
                (kind, record), lambda: _signal_rms(record, kind == "prdn", context.progress)
            )
            self._steps_per_unit = rms / 100
        else:
            self._steps_per_unit = np.array([1 / (lead.step_microvolts or math.inf) for lead in record.leads])
        value = within.rms if within else settings.target.value
        self._allowed = np.minimum(value * self._steps_per_unit, 2.0**32)
        self.keeper: IntervalKeeper | None
        windows, self.keeper = _beats(record, header, numbers, context) if within else (None, None)
        self.tally = ErrorTally(record, windows)

    def budget(self, block: Block, start: int, guards: Guards) -> Budget:
        """Every block gets the same allowance for each sample, so the quality is even through the record."""
        allowed = self._allowed[list(block.layout.indices)]
        if self._bounds_samples:
            return BoundBudget(tuple(math.floor(steps + _ROUNDING) for steps in allowed))
        counts = block.layout.length if block.recorded is None else block.recorded.sum(axis=1)
        squared = tuple((allowed**2 * counts * (1 - _ROUNDING)).tolist())
        if not self._settings.within:
            return ErrorBudget(squared)
        stop = start + block.layout.length
        shared_edges = tuple(edge - start for edge in (start, stop) if 0 < edge < self._length)
        windows = self.tally.windows_in(start, stop)
        return ToleranceBudget(
            self._settings.within, squared, windows, shared_edges, guards.inside(start, stop)
        )

    def check(self) -> None:
        """Raise unless the decoded samples in `tally` meet the target, in every lead."""
        tally, within = self.tally, self._settings.within
        for name in LARGEST if within else ():
            if exceeds(size := tally.largest_microvolts(name), getattr(within, name)):
                raise UnreachableTarget(f"the {TITLES[name]} tolerance is not met: the error is {size:g} µV")
        if self._bounds_samples:
            reached = tally.largest[:, LARGEST.index("sample")]
            missed = reached > self._allowed + _ROUNDING
        else:
            reached = tally.rms
            missed = reached > self._allowed
        if not missed.any():
            return
        with np.errstate(divide="ignore", invalid="ignore"):
            figures = np.where(missed, reached / self._steps_per_unit, 0)
        worst = int(np.argmax(figures))
        raise UnreachableTarget(self._shortfall(self._leads[worst], float(figures[worst])))

    def _shortfall(self, lead: Lead, figure: float) -> str:
        method, target = self._settings.method, self._settings.target
        if math.isinf(figure):
            return (
                f"{method} cannot keep lead {lead.name!r} ({lead.unit}) exact, as {target} requires of it: "
                "leave it out, or choose another target or the predictive method"
            )
        best = type(target)(target.kind, _rounded_up(figure))
        return f"{method} cannot reach {target}: its best here is {best}, set by lead {lead.name!r}"


def _beats(
    record: Record, header: Header, numbers: Sequence[int], context: Context
) -> tuple[Integers, "IntervalKeeper | None"]:
    """The very windows and beats that the review will use, which it finds in the original alone."""
    # These load SciPy, which other targets do not need.
    from ecgview.beats.delineation import record_windows
    from ecgview.beats.sampling import BeatSample
    from ecgview.codec.intervals import IntervalKeeper, blocks_holding

    fresh, within = BeatSample(record), header.settings.within
    measured = blocks_holding(header, fresh.stretches()) if within and within.interval else []
    if not any(number in numbers for number in measured):
        measured = []
    own = header.block_span(numbers[0])[0], header.block_span(numbers[-1])[1]
    spans = tuple(sorted({own, *map(header.block_span, measured)}))
    windows, sample = context.cached(
        ("beat windows", record, spans, bool(measured)),
        lambda: (record_windows(record, context.progress, spans, fresh.add if measured else None), fresh),
    )
    return windows, IntervalKeeper(header, sample, measured) if measured else None


def _rounded_up(value: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 2)
    return math.ceil(value / unit) * unit


def _signal_rms(record: Record, about_mean: bool, progress: Progress) -> Floats:
    """Each lead's RMS in ADC units, about its mean or about its baseline."""
    counts, means, spreads = np.zeros((3, len(record.leads)))
    for start, stop in record.spans():
        progress(start / record.length)
        for lead, row in enumerate(record.samples(start, stop)):
            values = row[row != MISSING].astype(np.float64)
            if len(values):
                total, shift = counts[lead] + len(values), values.mean() - means[lead]
                spreads[lead] += len(values) * (values.var() + shift**2 * counts[lead] / total)
                means[lead] += shift * (len(values) / total)
                counts[lead] = total
    offsets = 0 if about_mean else means - [lead.baseline for lead in record.leads]
    return np.sqrt(spreads / np.maximum(counts, 1) + offsets**2)
