"""The .hea file, as WFDB's header(5) defines it.

wfdb reads a regular header. It misreads others without a word (µV as V, a gain of 1E3 as 1, a damaged
field as the signal's name) or fills in what they leave out, so those are parsed here.
"""

import datetime as dt
import re
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from ecgview.errors import UnreadableFile
from ecgview.formats.access import decode_text, load

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_REGULAR_RECORD = re.compile(
    r"[\w-]+(/\d+)? \d+ [1-9]\d*(\.\d{1,7})? [1-9]\d*( \d\d?:\d\d?:\d\d?(\.\d{1,6})?( \d\d/\d\d/\d{4})?)?",
    re.ASCII,
)
_REGULAR_SIGNAL = re.compile(
    r"[\w-]+\.\w+ \d{1,3}(x[1-9]\d{0,5})?(:\d{1,9})?(\+\d{1,15})? -?(?=0*\.?0*[1-9])\d{1,18}(\.\d+)?"
    r"(\(-?\d{1,18}\))?(/[\w%/-]+)? ([12]?\d|3[012])( -?\d{1,18}){3} \d+( [!-~][ -~]*)?",
    re.ASCII,
)
_REGULAR_SEGMENT = re.compile(r"([\w-]+|~) \d{1,15}", re.ASCII)
_RECORD = re.compile(
    rf"\S+?(?:/(?P<segments>\d{{1,9}}))?\s+(?P<signals>\d{{1,9}})"
    rf"(?:\s+(?P<rate>{_NUMBER})(?:/{_NUMBER}(?:\({_NUMBER}\))?)?"
    r"(?:\s+(?P<length>\d{1,15})(?:\s+(?P<clock>.*))?)?)?"
)
_STORAGE = re.compile(r"(\d{1,4})(?:x(\d{1,6}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_SCALE = re.compile(rf"({_NUMBER})(?:\(({_NUMBER})\))?(?:/(\S*))?")
_INTEGER = re.compile(r"([-+]?\d{1,18})(?:\.0*)?")
_TIME = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:\.(\d*))?")
_MOST_BYTES = 2**24


@dataclass(frozen=True)
class Signal:
    """One signal line. A gain or resolution of zero means that the header gives none."""

    file: str
    format: int
    per_frame: int = 1
    skew: int = 0
    offset: int = 0
    gain: float = 0
    baseline: float = 0
    unit: str = ""
    resolution: int = 0
    initial: int = 0
    checksum: int = 0
    name: str = ""


@dataclass
class Header:
    """`rate` and `length` count frames; either is zero where the header gives none."""

    path: Path
    rate: float
    length: int
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    comments: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_regular: bool = False  # wfdb reads it right


def looks_like_header(text: str) -> bool:
    lines = [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]
    if len(lines) < 2 or not (record := _RECORD.fullmatch(lines[0])):
        return False
    return bool(record["segments"] or re.match(r"\S+\.[A-Za-z]\w*\s+\d+(?:[x:+]\d+)*(?:\s|$)", lines[1]))


def files_named(path: Path) -> list[str]:
    """The signal files or segment headers that a header names, found quickly enough for a large folder."""
    lines = [line.split() for line in decode_text(load(path, _MOST_BYTES)).split("\n")]
    fields = [words for words in lines if words and not words[0].startswith("#")]
    if not fields:
        return []
    ending = ".hea" if re.search(r"/\d+$", fields[0][0]) else ""
    return [name for words in fields[1:] for name in _spellings(words[0] + ending)]


def read_header(path: Path) -> Header:
    content = load(path, _MOST_BYTES)
    lines = [line.strip() for line in decode_text(content).split("\n")]
    fields = [line for line in lines if line and not line.startswith("#")]
    header = None
    if _is_regular(path, content, fields):
        with suppress(ValueError):  # a start that is no valid time
            header = deepcopy(_read_regular(path, content))
    header = header or _read_irregular(path, fields)
    header.comments = [line[1:].strip() for line in lines if line.startswith("#")]  # wfdb drops all but ASCII
    return header


def file_beside(header: Path, name: str) -> Path:
    """A file that a header names, which may not lie outside its folder.

    Published headers get the name wrong by its letter case, by a folder before it, or by its ending.
    """
    parts = re.split(r"[/\\]", name)
    if ".." in parts or "" in parts or ":" in name or "\0" in name:
        raise UnreadableFile(f"the header {header.name} names {name!r}, which is outside its folder")
    path = header.parent.joinpath(*parts)
    if path.is_file():
        return path
    beside = {other.name.casefold(): other for other in header.parent.iterdir()}
    for spelling in _spellings(name):
        if spelling.casefold() in beside:
            return beside[spelling.casefold()]
    raise UnreadableFile(f"{name}, which the header {header.name} names, is missing from its folder")


def _spellings(name: str) -> list[str]:
    bare = re.split(r"[/\\]", name)[-1]
    return [bare] if "." in bare else [bare, f"{bare}.dat", f"{bare}.mat"]


def _is_regular(path: Path, content: bytes, fields: list[str]) -> bool:
    record = _REGULAR_RECORD.fullmatch(fields[0]) if fields else None
    if not record or path.suffix != ".hea" or "::" in str(path.absolute()):
        return False
    if re.search(rb"[\0-\x08\x0b\x0c\x0e-\x1f]", content):
        return False
    count, pattern = (
        (record[1][1:], _REGULAR_SEGMENT) if record[1] else (fields[0].split()[1], _REGULAR_SIGNAL)
    )
    return 0 < int(count) == len(fields) - 1 and all(map(pattern.fullmatch, fields[1:]))


@lru_cache(maxsize=8)
def _read_regular(path: Path, _content: bytes) -> Header:
    """Kept by its content, since wfdb takes a millisecond for each signal and compressing asks twice."""
    import wfdb

    found = wfdb.rdheader(str(path.with_suffix("")))
    header = Header(path, float(found.fs), found.sig_len, is_regular=True)
    header.start_date, header.start_time = found.base_date, found.base_time
    if isinstance(found, wfdb.MultiRecord):
        header.segments = list(zip(found.seg_name, found.seg_len, strict=True))
        return header
    header.signals = [
        Signal(
            file=found.file_name[index],
            format=int(found.fmt[index]),
            per_frame=found.samps_per_frame[index],
            skew=found.skew[index] or 0,
            offset=found.byte_offset[index] or 0,
            gain=found.adc_gain[index],
            baseline=float(found.baseline[index]),
            unit=found.units[index],
            resolution=found.adc_res[index],
            initial=found.init_value[index],
            checksum=found.checksum[index],
            name=found.sig_name[index] or "",
        )
        for index in range(found.n_sig)
    ]
    return header


def _read_irregular(path: Path, fields: list[str]) -> Header:
    record = _RECORD.fullmatch(fields[0]) if fields else None
    if not record or float(record["rate"] or 0) < 0:
        raise _broken(path, "record", fields[0] if fields else "")
    header = Header(path, float(record["rate"] or 0), int(record["length"] or 0))
    _read_clock(header, record["clock"] or "")
    kind, count = ("segment", record["segments"]) if record["segments"] else ("signal", record["signals"])
    lines, extra = fields[1 : int(count) + 1], fields[int(count) + 1 :]
    disagreement = f"the header {path.name} announces {count} {kind}s but lists {len(fields) - 1}"
    # header(5) has extra lines passed over. Those of a file that is read would change what its bytes mean.
    if len(lines) < int(count) or {line.split()[0] for line in lines} & {line.split()[0] for line in extra}:
        raise UnreadableFile(disagreement)
    if extra:
        header.warnings.append(f"{disagreement}: the rest were left out")
    for line in lines:
        if kind == "signal":
            header.signals.append(_signal(path, line))
        elif segment := re.fullmatch(r"(\S+)\s+(\d{1,15})", line):
            header.segments.append((segment[1], int(segment[2])))
        else:
            raise _broken(path, kind, line)
    return header


def _signal(path: Path, line: str) -> Signal:
    words = line.split(maxsplit=8)
    storage = _STORAGE.fullmatch(words[1]) if len(words) > 1 else None
    scale = _SCALE.fullmatch(words[2] if len(words) > 2 else "0")
    numbers = []
    for word in words[3:8]:
        if not (integer := _INTEGER.fullmatch(word)):
            break
        numbers.append(int(integer[1]))
    name = words[3 + len(numbers) :]
    # A name may follow early, but a number after it, or a garbled one, means that a field is damaged.
    garbled = len(numbers) < 5 and name and (len(words) > 8 or not name[0][0].isalpha())
    if not storage or not scale or garbled or (numbers and not 0 <= numbers[0] <= 32):
        raise _broken(path, "signal", line)
    resolution, zero, initial, checksum, _ = numbers + [0] * (5 - len(numbers))
    return Signal(
        file=words[0],
        format=int(storage[1]),
        per_frame=int(storage[2] or 1) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=float(scale[1]),
        baseline=float(scale[2] or zero),
        unit=scale[3] or "",
        resolution=resolution,
        initial=initial if len(numbers) > 2 else zero,
        checksum=checksum,
        name=" ".join(name),
    )


def _read_clock(header: Header, clock: str) -> None:
    try:
        for word in clock.split():
            if time := _TIME.fullmatch(word):
                hour, minute, second = (int(part or 0) for part in time.groups()[:3])
                header.start_time = dt.time(hour, minute, second, int((time[4] or "").ljust(6, "0")[:6]))
            elif word.strip("0/"):
                # The PhysioNet Challenges of 2017 and 2020 have forms of their own.
                layout = "%d/%m/%Y" if "/" in word else "%Y-%m-%d" if word[:4].isdigit() else "%d-%b-%Y"
                header.start_date = dt.datetime.strptime(word, layout).date()
    except ValueError:
        header.warnings.append(f"the start {clock[:40]!r} in {header.path.name} is no valid time and date")


def _broken(path: Path, kind: str, line: str) -> UnreadableFile:
    return UnreadableFile(f"the header {path.name} is broken: {line[:80]!r} is no WFDB {kind} line")
