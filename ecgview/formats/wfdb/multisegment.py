"""Records made of segments, which may differ in their signals and gains.

Each segment is read through wfdb. They are joined here, since wfdb gives no integers where gains differ.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.record import MISSING, Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.labels import standard_unit
from ecgview.formats.wfdb.header import Header, Signal, file_beside, read_header
from ecgview.formats.wfdb.signals import Segment, lead_of, storage_bits


@dataclass(frozen=True)
class _Part:
    start: int
    stop: int
    segment: Segment
    places: dict[int, int]  # the record's signal -> the segment's


class Segments:
    """A `SpanReader` over consecutive segments, with one gain for each signal."""

    def __init__(self, header: Header) -> None:
        self.signals: list[Signal] = []
        self.warnings: list[str] = []
        self.paths: list[Path] = []
        self.length = 0
        self._parts: list[_Part] = []
        has_layout = header.segments[0][1] == 0
        for name, length in header.segments:
            if name != "~":
                self._add(read_header(file_beside(header.path, f"{name}.hea")), length, header, has_layout)
            self.length += length
        if header.length not in (0, self.length):
            self.warnings.append(
                f"the header says {header.length} samples but its segments hold {self.length}"
            )
        self.signals = [self._common_scale(index) for index in range(len(self.signals))]

    def __call__(self, start: int, stop: int, indices: Sequence[int]) -> Samples:
        per_frame = self.signals[indices[0]].per_frame
        span = np.full((len(indices), stop - start), MISSING, np.int32)
        first = bisect_right(self._parts, start, key=lambda part: part.stop * per_frame)
        last = bisect_right(self._parts, stop - 1, key=lambda part: part.start * per_frame)
        for part in self._parts[first:last]:
            origin = part.start * per_frame
            low, high = max(start, origin), min(stop, part.stop * per_frame)
            present = {row: part.places[index] for row, index in enumerate(indices) if index in part.places}
            rows = part.segment(low - origin, high - origin, list(present.values())) if present else ()
            for (row, place), samples in zip(present.items(), rows, strict=True):
                own, common = lead_of(part.segment.signals[place]), lead_of(self.signals[indices[row]])
                span[row, low - start : high - start] = _rescaled(samples, own, common)
        return span

    def _add(self, header: Header, length: int, record: Header, by_name: bool) -> None:
        name = header.path.name
        if header.segments or not math.isclose(header.rate, record.rate, rel_tol=1e-6):
            raise UnreadableFile(
                f"the segment {name} has another rate than its record, or segments of its own"
            )
        self.signals = self.signals or list(header.signals)
        self.paths.append(header.path)
        if not length:
            return
        places: dict[int, int] = {}
        for place, signal in enumerate(header.signals):
            matches = [
                index
                for index, known in enumerate(self.signals)
                if index not in places and (known.name == signal.name if by_name else index == place)
            ]
            if not matches or self.signals[matches[0]].per_frame != signal.per_frame:
                raise UnreadableFile(f"the signal {signal.name!r} of {name} is not in the record's layout")
            places[matches[0]] = place
        segment = Segment(
            replace(header, length=length, is_regular=header.is_regular and length == header.length)
        )
        self.warnings += segment.warnings
        self.paths += segment.paths
        self._parts.append(_Part(self.length, self.length + length, segment, places))

    def _common_scale(self, index: int) -> Signal:
        """The segments' own scale where they agree; else steps that hold them all, exactly if 16 bits can."""
        layout = self.signals[index]
        signals = [part.segment.signals[part.places[index]] for part in self._parts if index in part.places]
        if not signals:
            return layout
        leads = [lead_of(signal) for signal in signals]
        if len({standard_unit(lead.unit) for lead in leads}) > 1:
            raise UnreadableFile(
                f"the unit of {layout.name!r} changes between segments: open them one by one"
            )
        common = replace(signals[0], resolution=max(lead.resolution for lead in leads))
        if len({(lead.gain, lead.baseline) for lead in leads}) == 1:
            return common
        peak = max(
            (2 ** (storage_bits(signal) - 1) + abs(lead.baseline)) / abs(lead.gain)
            for signal, lead in zip(signals, leads, strict=True)
        )
        finest = max(abs(lead.gain) for lead in leads)
        if peak * finest >= 2**31:
            raise UnreadableFile(
                f"the gains of {layout.name!r} differ too widely: open the segments one by one"
            )
        gain = finest * max(32767 // (peak * finest), 1)
        multiple = math.lcm(*{abs(lead.gain).as_integer_ratio()[0] for lead in leads})
        if finest <= multiple <= gain:
            gain = multiple
        if not all((gain / lead.gain).is_integer() and lead.baseline.is_integer() for lead in leads):
            self.warnings.append(
                f"the gain of {layout.name} changes between segments; on one scale, "
                f"its values move by up to {0.5 / gain:.2g} {leads[0].unit}"
            )
        return replace(common, gain=float(gain), baseline=0.0)


def _rescaled(samples: Samples, own: Lead, common: Lead) -> Samples:
    if (own.gain, own.baseline) == (common.gain, common.baseline):
        return samples
    scaled = np.rint((samples - own.baseline) * (common.gain / own.gain))
    return np.where(samples == MISSING, MISSING, scaled.clip(MISSING + 1, 2**31 - 1)).astype(np.int32)
