"""EDF+ annotation signals: time-stamped annotation lists (TALs). Each data record's first is its onset."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import itemgetter

from ecgview.core.record import Annotation
from ecgview.errors import UnreadableFile
from ecgview.formats.access import BinaryFile, decode_field
from ecgview.formats.labels import one_line
from ecgview.formats.wfdb.annotations import COMMENT, SYMBOLS

GAP_TEXT = "No signal"

_SYMBOLS = set(SYMBOLS.values())
_SECONDS = rb"\d{1,10}(?:[.,]\d*)?"
_RECORD_ONSET = re.compile(rb"([-+]%b)(?:\x15(?:%b)?)?\x14\x14" % (_SECONDS, _SECONDS))
_TIMES = re.compile(rb"[-+]\d{1,10}(?:\.\d*)?(?:\x15\d{1,10}(?:\.\d*)?)?")
_TAL = re.compile(rb"(?<![^\0])([^\0\x14]*)\x14+([^\0\x14][^\0]*)")


@dataclass(frozen=True)
class Segment:
    """Data records that follow one another without a pause, from `onset` seconds after the first."""

    onset: float
    first: int
    count: int


@dataclass(frozen=True)
class AnnotationSignals:
    slots: Sequence[Sequence[bytes]]  # for each annotation signal, its content in each data record

    @property
    def origin(self) -> float:
        """Seconds from the header's start time to the first sample."""
        return (_record_onset(self.slots[0][0]) if self.slots else None) or 0.0

    def events(self, warnings: list[str]) -> list[tuple[float, float | None, str]]:
        """Onset from the first sample, duration and text, in order of onset."""
        origin, decode, found, faults = self.origin, cache(decode_field), [], 0
        for signal in self.slots:
            latest = origin
            for times, texts in _TAL.findall(b"\0".join(signal)):
                faults += not _TIMES.fullmatch(times)
                onset, duration = map(_time, times.partition(b"\x15")[::2])
                latest = latest if onset is None else onset
                found += [(latest - origin, duration, decode(text)) for text in texts.split(b"\x14") if text]
        if faults:
            warnings.append(
                f"annotations whose times do not follow EDF+ were repaired ({faults} of them): "
                "one without a readable onset stands with the one before it"
            )
        return sorted(found, key=itemgetter(0))

    def segments(self, duration: float, tolerance: float, warnings: list[str]) -> list[Segment]:
        firsts, onsets, overlap, origin = [0], [0.0], 0.0, self.origin
        for number, onset in enumerate(map(_record_onset, self.slots[0])):
            if onset is None:
                raise UnreadableFile(
                    f"it is discontinuous, and data record {number + 1} does not say when it starts"
                )
            pause = onset - origin - onsets[-1] - (number - firsts[-1]) * duration
            overlap = max(overlap, -pause)
            if pause > tolerance:
                firsts.append(number)
                onsets.append(onset - origin)
        if overlap > 2 * tolerance:
            warnings.append(f"its data records overlap by up to {overlap:g} s, and were laid end to end")
        if len(firsts) > 1:
            warnings.append(f"the recording is discontinuous: {len(firsts) - 1} pauses are marked as missing")
        ends = [*firsts[1:], len(self.slots[0])]
        return [
            Segment(onset, first, end - first) for onset, first, end in zip(onsets, firsts, ends, strict=True)
        ]


def read_annotation_signals(
    file: BinaryFile, record_starts: range, places: Sequence[tuple[int, int]]
) -> AnnotationSignals:
    """`places` are the offset and size of each annotation signal within a data record."""
    slots: list[list[bytes]] = [[] for _ in places]
    with file.opened() as stream:
        for signal, (offset, size) in zip(slots, places, strict=True):
            for start in record_starts:
                stream.seek(start + offset)
                signal.append(stream.read(size).rstrip(b"\0"))
    return AnnotationSignals(slots)


def _record_onset(slot: bytes) -> float | None:
    found = _RECORD_ONSET.match(slot)
    return _time(found[1]) if found else None


def _time(text: bytes) -> float | None:
    try:
        seconds = float(text.replace(b",", b"."))
    except ValueError:
        return None
    return seconds if abs(seconds) < 1e10 else None


def pack_tal(onset: float, duration: float | None, text: str) -> bytes:
    """One annotation; with no text, a data record's onset."""
    length = "" if duration is None else f"\x15{_seconds(max(duration, 0))}"
    return f"{'-' if onset < 0 else '+'}{_seconds(abs(onset))}{length}\x14{text}\x14\0".encode(
        errors="replace"
    )


def _seconds(value: float) -> str:
    return f"{value:.7f}".rstrip("0").rstrip(".")


def annotation_text(mark: Annotation) -> str:
    """'V', '+ (AFIB', or a comment's own words where those cannot be mistaken for anything else."""
    note = one_line(mark.note)
    is_plain = note and note.split(" ")[0] not in _SYMBOLS and not note.startswith(GAP_TEXT)
    return note if mark.symbol == COMMENT and is_plain else one_line(f"{mark.symbol} {note}")


def symbol_and_note(text: str) -> tuple[str, str]:
    symbol, _, note = text.partition(" ")
    return (symbol, note) if symbol in _SYMBOLS else (COMMENT, text)
