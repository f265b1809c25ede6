"""EDF+ annotation signals, which hold each data record's onset as well as the annotations."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ecgview.errors import UnreadableFile
from ecgview.formats.access import BinaryFile, decode_field

_LIST = re.compile(rb"([-+]\d{1,10}(?:\.\d*)?)(?:\x15(\d{1,10}(?:\.\d*)?))?\x14([^\0]*)")


@dataclass(frozen=True)
class Run:
    """Data records that follow one another without a pause, from `onset` seconds after the first."""

    onset: float
    first: int
    count: int


@dataclass
class Timeline:
    onsets: list[float | None] = field(default_factory=list)
    events: list[tuple[float, float | None, str]] = field(default_factory=list)  # onset, duration, text

    @property
    def origin(self) -> float:
        """Seconds from the header's start time to the first sample."""
        return (self.onsets[0] if self.onsets else None) or 0.0

    def runs(self, duration: float, tolerance: float, warnings: list[str]) -> list[Run]:
        firsts, onsets, overlap = [0], [0.0], 0.0
        for number, onset in enumerate(self.onsets):
            if onset is None:
                raise UnreadableFile(
                    f"it is discontinuous, and data record {number + 1} does not say when it starts"
                )
            pause = onset - self.origin - onsets[-1] - (number - firsts[-1]) * duration
            overlap = max(overlap, -pause)
            if pause > tolerance:
                firsts.append(number)
                onsets.append(onset - self.origin)
        if overlap > 2 * tolerance:
            warnings.append(f"its data records overlap by up to {overlap:g} s, and were laid end to end")
        if len(firsts) > 1:
            warnings.append(f"the recording is discontinuous: {len(firsts) - 1} pauses are marked as missing")
        ends = [*firsts[1:], len(self.onsets)]
        return [
            Run(onset, first, end - first) for onset, first, end in zip(onsets, firsts, ends, strict=True)
        ]


def read_timeline(file: BinaryFile, record_starts: range, places: Sequence[tuple[int, int]]) -> Timeline:
    """`places` are the offset and size of each annotation signal within a data record."""
    timeline = Timeline()
    if not places:
        return timeline
    with file.opened() as stream:
        for start in record_starts:
            record_onset = None
            for offset, size in places:
                stream.seek(start + offset)
                for onset, duration, texts in _LIST.findall(stream.read(size)):
                    if record_onset is None and texts.startswith(b"\x14"):
                        record_onset = float(onset)
                    for text in filter(None, texts.split(b"\x14")):
                        timeline.events.append(
                            (float(onset), float(duration) if duration else None, decode_field(text))
                        )
            timeline.onsets.append(record_onset)
    return timeline


def pack_event(onset: float, duration: float | None, text: str) -> bytes:
    """One annotation; with no text, a data record's onset."""
    length = "" if duration is None else f"\x15{_seconds(max(duration, 0))}"
    return f"{'-' if onset < 0 else '+'}{_seconds(abs(onset))}{length}\x14{text}\x14\0".encode(
        errors="replace"
    )


def _seconds(value: float) -> str:
    return f"{value:.7f}".rstrip("0").rstrip(".")
