"""A recording: integer samples that are read by span, and what is known about them."""

import datetime as dt
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgview.errors import InvalidRequest

Samples = NDArray[np.int32]
Floats = NDArray[np.float64]

# (start, stop, lead indices) -> a new (leads, stop - start) array. Several threads may call it at once.
SpanReader = Callable[[int, int, Sequence[int]], Samples]

MISSING = -(2**31)
"""The value of a sample that was not recorded."""

_MICROVOLTS = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}
_CHUNK_SAMPLES = 1 << 20


@dataclass(frozen=True)
class Lead:
    """One channel. A sample's physical value is (sample - baseline) / gain, in `unit`."""

    name: str
    gain: float = 200.0
    baseline: float = 0.0
    unit: str = "mV"
    resolution: int = 16

    def __post_init__(self) -> None:
        if self.gain == 0 or not (math.isfinite(self.gain) and math.isfinite(self.baseline)):
            raise InvalidRequest(f"lead {self.name!r} has gain {self.gain} and baseline {self.baseline}")
        if not 1 <= self.resolution <= 32:
            raise InvalidRequest(f"lead {self.name!r} has a resolution of {self.resolution} bits")

    @property
    def step_microvolts(self) -> float | None:
        """The size of one integer step; None unless the unit is nV, uV, mV or V."""
        scale = _MICROVOLTS.get(self.unit)
        return None if scale is None else scale / abs(self.gain)

    @property
    def display_unit(self) -> str:
        """mV for any voltage, or else the lead's own unit."""
        return "mV" if self.unit in _MICROVOLTS else self.unit

    @property
    def display_step(self) -> float:
        """One integer step in `display_unit`, with the gain's sign."""
        return _MICROVOLTS.get(self.unit, 1e3) / 1e3 / self.gain

    def to_display(self, samples: Samples) -> Floats:
        """Samples in `display_unit`, NaN where missing."""
        return np.where(samples == MISSING, np.nan, (samples - float(self.baseline)) * self.display_step)


@dataclass(frozen=True, slots=True)
class Annotation:
    """A label at a sample. `symbol` is WFDB's (N, V, +, ...); `duration` is in seconds."""

    sample: int
    symbol: str
    note: str = ""
    subtype: int = 0
    channel: int = 0
    number: int = 0
    duration: float | None = None


@dataclass(frozen=True, eq=False)
class Record:
    """Leads sampled together at `rate` Hz. Samples stay in their file until a span is asked for.

    `first_sample` and `source_leads` place a selection in the recording that it came from.
    `warnings` tell what a reader had to leave out or put right.
    """

    rate: float
    leads: tuple[Lead, ...]
    length: int
    reader: SpanReader = field(repr=False)
    name: str = ""
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    comments: tuple[str, ...] = ()
    annotations: tuple[Annotation, ...] = field(default=(), repr=False)
    warnings: tuple[str, ...] = ()
    first_sample: int = 0
    source_leads: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not (math.isfinite(self.rate) and self.rate > 0):
            raise InvalidRequest(f"the sampling rate must be above zero, not {self.rate}")
        if not self.leads or self.length < 1:
            raise InvalidRequest("the record holds no samples")
        if not self.source_leads:
            object.__setattr__(self, "source_leads", tuple(range(len(self.leads))))

    @classmethod
    def from_samples(cls, samples: ArrayLike, rate: float, leads: Sequence[Lead], **details: Any) -> "Record":
        """A record over integers in memory, one row for each lead. `details` are the other fields."""
        given = np.atleast_2d(samples)
        if given.ndim != 2 or len(given) != len(leads):
            raise InvalidRequest(f"{len(leads)} leads need as many rows of samples, not shape {given.shape}")
        with np.errstate(invalid="ignore"):
            stored = given.astype(np.int32)
        if not np.array_equal(stored, given):
            raise InvalidRequest(
                "samples must be whole numbers that fit 32 bits: scale by the gain and round"
            )

        def read(start: int, stop: int, indices: Sequence[int]) -> Samples:
            return stored[list(indices), start:stop]

        return cls(float(rate), tuple(leads), stored.shape[1], read, **details)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.length / self.rate

    @property
    def raw_bits(self) -> int:
        """Samples times ADC resolution: the numerator of the compression ratio."""
        return self.length * sum(lead.resolution for lead in self.leads)

    def samples(self, start: int = 0, stop: int | None = None, leads: Sequence[int] | None = None) -> Samples:
        """Integer samples of a span, one row for each lead, `MISSING` in gaps."""
        indices = range(len(self.leads)) if leads is None else leads
        start, stop = max(start, 0), self.length if stop is None else min(stop, self.length)
        if stop <= start or not len(indices):
            return np.empty((len(indices), max(stop - start, 0)), np.int32)
        return self.reader(start, stop, indices)

    def physical(self, start: int = 0, stop: int | None = None, leads: Sequence[int] | None = None) -> Floats:
        """The same span in mV (a lead that is no voltage: in its own unit), NaN in gaps."""
        indices = range(len(self.leads)) if leads is None else leads
        rows = self.samples(start, stop, indices)
        values = np.empty(rows.shape)
        for row, index in enumerate(indices):
            values[row] = self.leads[index].to_display(rows[row])
        return values

    def spans(self) -> Iterator[tuple[int, int]]:
        """Consecutive (start, stop) pairs over the record, each small enough to hold in memory."""
        step = max(_CHUNK_SAMPLES // len(self.leads), 1)
        return ((start, min(start + step, self.length)) for start in range(0, self.length, step))

    def select(
        self, *, leads: Sequence[int | str] | None = None, start: float = 0, duration: float | None = None
    ) -> "Record":
        """Some leads, by name or index, over a span in seconds. Nothing is read yet."""
        if not 0 <= start < self.duration:
            raise InvalidRequest(f"the start, {start:g} s, lies outside the record of {self.duration:g} s")
        if duration is not None and not duration > 0:
            raise InvalidRequest(f"the duration must be above zero, not {duration:g} s")
        first = min(round(start * self.rate), self.length - 1)
        count = self.length if duration is None else max(round(min(duration, self.duration) * self.rate), 1)
        indices = None if leads is None else [self.lead_index(lead) for lead in leads]
        return self.excerpt(first, first + count, indices)

    def excerpt(self, start: int, stop: int, leads: Sequence[int] | None = None) -> "Record":
        """`select`, by sample numbers and lead indices."""
        chosen = tuple(range(len(self.leads)) if leads is None else leads)
        if len(set(chosen)) < len(chosen):
            raise InvalidRequest("a lead is chosen twice")
        start, stop = max(start, 0), min(stop, self.length)

        def read(first: int, last: int, indices: Sequence[int]) -> Samples:
            return self.reader(start + first, start + last, [chosen[index] for index in indices])

        start_date, start_time = self._clock_at(start)
        return replace(
            self,
            leads=tuple(self.leads[index] for index in chosen),
            length=stop - start,
            reader=read,
            start_date=start_date,
            start_time=start_time,
            annotations=self._annotations_within(start, stop),
            first_sample=self.first_sample + start,
            source_leads=tuple(self.source_leads[index] for index in chosen),
        )

    def lead_index(self, lead: int | str) -> int:
        """The index of a lead given by index, by name, or by name in another letter case."""
        names = [each.name for each in self.leads]
        if isinstance(lead, str):
            found = [index for index, name in enumerate(names) if name == lead]
            found = found or [index for index, name in enumerate(names) if name.casefold() == lead.casefold()]
            if len(found) > 1:
                raise InvalidRequest(f"leads {found} are all named {lead!r}: choose by index")
            if found:
                return found[0]
        elif 0 <= lead < len(names):
            return int(lead)
        listing = ", ".join(f"{index} {name!r}" for index, name in enumerate(names))
        raise InvalidRequest(f"there is no lead {lead!r}; the record has {listing}")

    def _annotations_within(self, start: int, stop: int) -> tuple[Annotation, ...]:
        if start == 0 and stop == self.length:
            return self.annotations
        inside = (mark for mark in self.annotations if start <= mark.sample < stop)
        return tuple(replace(mark, sample=mark.sample - start) for mark in inside)

    def _clock_at(self, sample: int) -> tuple[dt.date | None, dt.time | None]:
        if self.start_time is None or sample == 0:
            return self.start_date, self.start_time
        began = dt.datetime.combine(self.start_date or dt.date.min, self.start_time)
        moment = began + dt.timedelta(seconds=sample / self.rate)
        return (moment.date() if self.start_date else None), moment.timetz()
