"""What an SCP-ECG file says besides its signal: sections 1, 7 and 8."""

import datetime as dt
import struct
from contextlib import suppress
from dataclasses import dataclass

from ecgview.core.comments import hes_page
from ecgview.core.patient import Device, Measurements, Patient, Study
from ecgview.core.spellings import age_of, filters, measured
from ecgview.formats.access import decode_field
from ecgview.formats.contents import Contents
from ecgview.formats.labels import one_line

_DEVICE = 14  # a tag
_ISO_10646 = 0x07
_ENCODINGS = {  # by the language support code; ASCII and Latin-1 need none
    **{0x03 + 8 * index: f"iso8859-{part}" for index, part in enumerate((2, 4, 5, 6, 7, 8, 11, 15))},
    **dict.fromkeys((0x0F, 0x17, 0x1F), "euc-jp"),
    0x27: "gb18030",
    0x2F: "euc-kr",
}
_AGE_UNITS = dict(enumerate("ymwdh", 1))
_HES_LAYOUT = ("TT", "M", "RD")
_NOT_MEASURED = 19999  # and the codes above it


@dataclass(frozen=True)
class _Tags:
    values: dict[int, bytes]

    def __getitem__(self, tag: int) -> bytes:
        return self.values.get(tag, b"")

    @property
    def language(self) -> int:
        return int.from_bytes(self[_DEVICE][16:17])

    @property
    def is_early(self) -> bool:
        """Before revision 1.3, makers scaled the filters and ended section 7 in their own ways."""
        return 0 < int.from_bytes(self[_DEVICE][14:15]) < 13

    def decoded(self, content: bytes) -> str:
        if self.language == _ISO_10646 and len(content) % 2 == 0 and content.endswith(b"\0\0"):
            return one_line(content.decode("utf-16-le", "replace").split("\0")[0])
        if encoding := _ENCODINGS.get(self.language):
            return one_line(content.split(b"\0")[0].decode(encoding, "replace"))
        return decode_field(content)

    def text(self, tag: int) -> str:
        return _known(self.decoded(self[tag]))

    def number(self, tag: int) -> int:
        return int.from_bytes(self[tag][:2], "little")


def add_details(contents: Contents, header: bytes, measurements: bytes, interpretation: bytes) -> None:
    tags = _Tags(dict(_fields(header)))
    age_unit = _AGE_UNITS.get(int.from_bytes(tags[4][2:3]))
    contents.patient = patient = Patient(
        family_name=" ".join(filter(None, (tags.text(0), tags.text(3)))),
        given_name=tags.text(1),
        id=tags.text(2),
        birth_date=_date(tags[5]),
        age=age_of(f"{tags.number(4)} {age_unit}") if age_unit else None,
        sex={b"\1": "male", b"\2": "female"}.get(tags[8][:1]),
    )
    if not tags.language & 1 and "\ufffd" in (tags[0] + tags[1]).decode(errors="replace"):
        contents.warnings.append("the name may be garbled: the file declares no character set for it")
    contents.study = Study(
        institution=tags.text(16), department=tags.text(18), physician=tags.text(20), technician=tags.text(22)
    )
    contents.device, contents.measurements = _device(tags), _measurements(measurements, tags.is_early)
    texts = [tags.decoded(text) for _, text in _fields(interpretation[9:])]
    lines = list(filter(None, texts[: interpretation[8] if texts else 0]))
    contents.statements = _statements(lines)
    contents.confirmed = {b"\0": False, b"\1": True, b"\2": False}.get(interpretation[:1])
    said = {
        "Last name": tags.decoded(tags[0]),
        "First name": tags.decoded(tags[1]),
        "ID": tags.decoded(tags[2]),
        "Born": patient.birth_date,
        "Sex": patient.sex,
        "Device": contents.device.model,
    }
    labelled = [f"{label}: {value}" for label, value in said.items() if value]
    contents.comments = [*labelled, *lines, *contents.comments]
    contents.start_date = _date(tags[25])
    with suppress(ValueError):
        hour, minute, second = tags[26][:3]
        contents.start_time = dt.time(hour, minute, second, tzinfo=_zone(tags[34]))


def _statements(lines: list[str]) -> list[str]:
    """Of a printed page, the findings: no line codes, title, measurements, rhythm diagram or rules."""
    if len(hes_page(lines)) < len(lines):
        return lines
    findings = (line[2:] for line in lines if not line.startswith(_HES_LAYOUT))
    return [" ".join(line.split()) for line in findings if any(map(str.isalnum, line))]


def _device(tags: _Tags) -> Device:
    # After the fixed part: the analysing program, serial number, software, SCP library and maker.
    texts = [] if tags.is_early else [_known(tags.decoded(text)) for text in tags[_DEVICE][36:].split(b"\0")]
    _, serial_number, software, _, maker = [*texts, *[""] * 5][:5]
    notch = {1: 60, 2: 50}.get(tags.number(29) & 3)
    return Device(
        manufacturer=maker,
        model=decode_field(tags[_DEVICE][8:14]),
        serial_number=serial_number,
        software=software,
        **filters(None if tags.is_early else tags.number(27) / 100, tags.number(28), notch),
    )


def _measurements(section: bytes, is_early: bool) -> Measurements:
    """The first block of wave marks is that of the dominant beat."""
    if len(section) < 22 or not section[0]:
        return Measurements()
    p_onset, _, onset, end, t_end, p_axis, qrs_axis, t_axis = struct.unpack_from("<5H3h", section, 6)
    rate = qtc = None
    with suppress(struct.error):
        position = 6 + 16 * section[0] + 10 * section[1]  # past the blocks and the pacemaker's spikes
        (beat_count,) = struct.unpack_from("<H", section, position)
        rate, _, qtc = (
            [None] * 3 if is_early else struct.unpack_from("<3H", section, position + 2 + beat_count)
        )

    def between(first: int, last: int) -> int | None:
        return last - first if max(first, last) < _NOT_MEASURED else None

    return measured(
        heart_rate=rate,
        pr=between(p_onset, onset) if p_onset else None,
        qrs=between(onset, end),
        qt=between(onset, t_end),
        qtc=qtc,
        p_axis=p_axis,
        qrs_axis=qrs_axis,
        t_axis=t_axis,
    )


def _known(text: str) -> str:
    return "" if text.lower() == "unknown" else text


def _zone(field: bytes) -> dt.timezone | None:
    """Minutes east of UTC. If an index or a description gives the zone instead, they are 32767."""
    minutes = int.from_bytes(field[:2], "little", signed=True)
    return dt.timezone(dt.timedelta(minutes=minutes)) if len(field) >= 2 and abs(minutes) <= 14 * 60 else None


def _fields(section: bytes) -> list[tuple[int, bytes]]:
    """A tag or number, a length and a value each, up to the tag 255."""
    fields, position = [], 0
    while position + 3 <= len(section) and section[position] != 255:
        tag, size = struct.unpack_from("<BH", section, position)
        fields.append((tag, section[position + 3 : position + 3 + size]))
        position += 3 + size
    return fields


def _date(field: bytes) -> dt.date | None:
    try:
        return dt.date(*struct.unpack_from("<HBB", field))
    except (struct.error, ValueError):
        return None
