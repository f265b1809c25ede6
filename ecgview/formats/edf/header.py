"""The header of an EDF or BDF file: fixed-width text fields.

What these round off or lack is kept in the free-text fields, so that an export reads back exactly.
Another program may edit the file and leave that text behind, so it is believed only while it agrees
with the fields proper.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecgview.core.record import Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.access import BinaryFile, decode_field
from ecgview.formats.labels import exact_number

Fields = dict[str, str]

FILE_FIELDS = {
    "patient": 80,
    "recording": 80,
    "date": 8,
    "time": 8,
    "header size": 8,
    "kind": 44,
    "record count": 8,
    "record duration": 8,
    "signal count": 4,
}
SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical minimum": 8,
    "physical maximum": 8,
    "digital minimum": 8,
    "digital maximum": 8,
    "filters": 80,
    "samples per record": 8,
    "reserved": 32,
}
VERSIONS = {2: b"0       ", 3: b"\xffBIOSEMI"}  # by the bytes of a sample
ANNOTATION_LABELS = {2: "EDF Annotations", 3: "BDF Annotations"}
ECG_TYPE = "ECG "  # an EDF+ label begins with the type of its signal
_NUMBER = r"(-?\d+(?:\.\d+)?(?:e[-+]\d\d)?)"
_EXTENT = re.compile(rf" ecgview samples=(\d+) rate={_NUMBER}$")
_SCALE = re.compile(rf"gain={_NUMBER} baseline={_NUMBER} bits=([1-9]|[12]\d|3[012])( gaps)?( ECG)?")


@dataclass(frozen=True)
class Header:
    width: int
    fields: Fields
    signals: Sequence[Fields]

    @property
    def size(self) -> int:
        return 256 * (1 + len(self.signals))

    def pack(self) -> bytes:
        text = "".join(self.fields[name].ljust(size) for name, size in FILE_FIELDS.items())
        for name, size in SIGNAL_FIELDS.items():
            text += "".join(signal.get(name, "").ljust(size) for signal in self.signals)
        return VERSIONS[self.width] + text.encode("ascii")


def read_header(file: BinaryFile) -> Header:
    start = file.read(0, 256)
    if len(start) < 256:
        raise UnreadableFile("it has no whole EDF header")
    if start[:1] not in b"0\xff":
        raise UnreadableFile(f"it has no EDF header: its version is {decode_field(start[:8])!r}, not '0'")
    fields = _columns(start[8:], FILE_FIELDS, 1)[0]
    count = whole_number(fields, "signal count", least=1)
    rest = file.read(256, 256 * count)
    if len(rest) < 256 * count:
        raise UnreadableFile(f"it ends inside its EDF header, which announces {count} signals")
    header = Header(3 if start[0] == 0xFF else 2, fields, _columns(rest, SIGNAL_FIELDS, count))
    if whole_number(fields, "header size") != header.size:
        raise UnreadableFile(
            f"its EDF header is broken: {count} signals do not take {fields['header size']} bytes"
        )
    return header


def number(fields: Fields, name: str) -> float:
    try:
        value = float(fields[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if not (value == 0 or 1e-30 < abs(value) < 1e30):
        raise _broken(fields, name)
    return value


def whole_number(fields: Fields, name: str, least: int = -1) -> int:
    value = number(fields, name)
    if value % 1 or not least <= value < 1e8:
        raise _broken(fields, name)
    return int(value)


def _broken(fields: Fields, name: str) -> UnreadableFile:
    owner = f" of {fields['label']!r}" if "label" in fields else ""
    return UnreadableFile(f"its EDF header is broken: the {name}{owner} is {fields[name]!r}")


def _columns(content: bytes, sizes: dict[str, int], count: int) -> list[Fields]:
    """Each field is stored for all signals before the next field."""
    rows: list[Fields] = [{} for _ in range(count)]
    position = 0
    for name, size in sizes.items():
        for row in rows:
            row[name] = decode_field(content[position : position + size])
            position += size
    return rows


@dataclass(frozen=True)
class Scale:
    """A lead's sample is the stored value plus `shift`; a stored `gap_mark` is a missing sample.

    Its label is its name, after `ECG_TYPE` if that `is_prefixed`.
    """

    lead: Lead
    shift: int = 0
    gap_mark: int | None = None
    is_prefixed: bool = False
    is_unsigned: bool = False


def extent_text(length: int, rate: float) -> str:
    return f"ecgview samples={length} rate={exact_number(rate)}"


def read_extent(recording: str) -> tuple[int, float] | None:
    """The length without the last record's padding, and the rate; None in another program's file."""
    found = _EXTENT.search(recording)
    return (int(found[1]), float(found[2])) if found else None


def without_extent(recording: str) -> str:
    return _EXTENT.sub("", recording)


def scale_text(scale: Scale) -> str:
    lead, flags = scale.lead, " gaps" * (scale.gap_mark is not None) + " ECG" * scale.is_prefixed
    return (
        f"gain={exact_number(lead.gain)} baseline={exact_number(lead.baseline)} bits={lead.resolution}{flags}"
    )


def read_scale(transducer: str, stated: Lead, digital_minimum: int) -> Scale:
    found = _SCALE.fullmatch(transducer)
    if found and found[5]:
        stated = replace(stated, name=stated.name.removeprefix(ECG_TYPE))
    if not found or not math.isclose(float(found[1]), stated.gain, rel_tol=1e-3):
        return Scale(stated)
    lead = replace(stated, gain=float(found[1]), baseline=float(found[2]), resolution=int(found[3]))
    # Compared at the digital minimum, since that is where the writer made the physical value closest.
    lowest = (digital_minimum - stated.baseline) / stated.gain * lead.gain + lead.baseline
    if abs(lowest) > 2**31:
        return Scale(stated)
    return Scale(lead, round(lowest) - digital_minimum, digital_minimum if found[4] else None)
