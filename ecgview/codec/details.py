"""The part of an .ecgz that is not signal: name, start time, comments, annotations and the patient."""

import datetime as dt
import lzma
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.core.comments import commented
from ecgview.core.losses import noticed_losses
from ecgview.core.patient import Device, Measurements, Patient, Study
from ecgview.core.record import Annotation, Record
from ecgview.errors import DamagedFile, InvalidRequest, Problem

MOST_DETAIL_BYTES = 2**27
MOST_ANNOTATIONS = 2**24  # 14 days hold about 2**21 beats

_PLAIN, _PACKED = 0, 1
_LZMA = [{"id": lzma.FILTER_LZMA2, "dict_size": 1 << 20, "lc": 1, "pb": 0}]

_GROUPS = {"patient": Patient, "study": Study, "device": Device, "measurements": Measurements}
# Files store a field's position here: only append.
_FIELDS: tuple[tuple[str, str, type], ...] = (
    ("", "statements", str),
    ("", "confirmed", float),
    *(("patient", name, str) for name in ("family_name", "given_name", "id", "sex", "full_name")),
    ("patient", "birth_date", dt.date),
    ("patient", "age", float),
    *(("measurements", name, float) for name in ("heart_rate", "pr", "qrs", "qt", "qtc")),
    *(("measurements", name, float) for name in ("p_axis", "qrs_axis", "t_axis")),
    *(("device", name, str) for name in ("manufacturer", "model", "serial_number", "software")),
    *(("device", name, float) for name in ("high_pass", "low_pass", "notch")),
    *(("study", name, str) for name in ("uid", "id", "accession_number", "description")),
    *(("study", name, str) for name in ("institution", "department", "physician", "technician")),
    ("study", "date", dt.date),
    ("study", "time", dt.time),
)


def pack_details(record: Record) -> bytes:
    out = ByteWriter()
    out.text(record.name)
    out.text(record.start_date.isoformat() if record.start_date else "")
    out.text("" if record.start_time is None else record.start_time.isoformat())
    out.unsigned(len(record.header_comments))
    for comment in record.header_comments:
        out.text(comment)
    _write_annotations(out, record.annotations)
    _write_fields(out, record)
    if len(out) > MOST_DETAIL_BYTES or len(record.annotations) > MOST_ANNOTATIONS:
        cause = "the comments and annotations are too many for an .ecgz"
        raise InvalidRequest(Problem(cause, "{signal_only} leaves them out", signal_only=True))
    packed = lzma.compress(out, lzma.FORMAT_RAW, filters=_LZMA)
    return bytes([_PACKED]) + packed if len(packed) < len(out) else bytes([_PLAIN]) + bytes(out)


def unpack_details(content: bytes) -> dict[str, Any]:
    """The fields of `Record` that `pack_details` stored."""
    section = ByteReader(content)
    try:
        source = section if section.unsigned(_PACKED) == _PLAIN else ByteReader(_inflated(section.rest()))
        name, date, time = source.text(), source.text(), source.text()
        return {
            "name": name,
            "start_date": dt.date.fromisoformat(date) if date else None,
            "start_time": dt.time.fromisoformat(time) if time else None,
            "comments": tuple(source.text() for _ in range(source.unsigned(source.remaining))),
            "annotations": _read_annotations(source),
            **_read_fields(source),
        }
    except (lzma.LZMAError, ValueError, InvalidRequest) as error:
        raise DamagedFile(f"its comments and annotations cannot be read: {error}") from None


def with_commented(details: dict[str, Any]) -> dict[str, Any]:
    """Before version 3, the comments alone held the patient and the earlier losses."""
    said = commented(details["comments"], details["start_date"])
    return details | said._asdict() | {"losses": noticed_losses(details["comments"])}


def _inflated(packed: bytes) -> bytes:
    stream = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=_LZMA)
    content = stream.decompress(packed, MOST_DETAIL_BYTES + 1)
    if not stream.eof or len(content) > MOST_DETAIL_BYTES:  # the last fields would be lost unnoticed
        raise ValueError(f"they are cut short, or past the limit of {MOST_DETAIL_BYTES:,} bytes")
    return content


def _write_fields(out: ByteWriter, record: Record) -> None:
    for number, (group, name, kind) in enumerate(_FIELDS):
        held = getattr(getattr(record, group) if group else record, name)
        for value in held if name == "statements" else () if held is None else (held,):
            out.unsigned(number)
            if kind is float:
                out.number(value)
            else:
                out.text(value if kind is str else value.isoformat())


def _read_fields(source: ByteReader) -> dict[str, Any]:
    groups: dict[str, dict[str, Any]] = {group: {} for group in ("", *_GROUPS)}
    statements = []
    while source.remaining:
        kind: Any
        group, name, kind = _FIELDS[source.unsigned(len(_FIELDS) - 1)]
        if name == "statements":
            statements.append(source.text())
        elif kind is float:
            groups[group][name] = source.number()
        else:
            groups[group][name] = source.text() if kind is str else kind.fromisoformat(source.text())
    confirmed = groups[""].get("confirmed")
    return {
        **{group: kind(**groups[group]) for group, kind in _GROUPS.items()},
        "statements": tuple(statements),
        "confirmed": None if confirmed is None else bool(confirmed),
    }


def _write_annotations(out: ByteWriter, annotations: Sequence[Annotation]) -> None:
    """A table of the distinct labels, then columns, which pack better than rows."""
    numbers: dict[tuple[str, str, int, int, int, float | None], int] = {}
    column = [
        numbers.setdefault((a.symbol, a.note, a.subtype, a.channel, a.number, a.duration), len(numbers))
        for a in annotations
    ]
    out.unsigned(len(numbers))
    for symbol, note, *fields, duration in numbers:
        out.text(symbol)
        out.text(note)
        for value in fields:
            out.signed(value)
        out.unsigned(duration is not None)
        if duration is not None:
            out.number(duration)
    out.unsigned(len(annotations))
    for number in column:
        out.unsigned(number)
    intervals = [after - before for before, after in pairwise([0, *(a.sample for a in annotations)])]
    for before, after in pairwise([0, *intervals]):
        out.signed(after - before)


def _read_annotations(source: ByteReader) -> tuple[Annotation, ...]:
    labels = []
    for _ in range(source.unsigned(min(source.remaining, MOST_ANNOTATIONS))):
        fields = source.text(), source.text(), source.signed(), source.signed(), source.signed()
        labels.append((*fields, source.number() if source.unsigned(1) else None))
    count = source.unsigned(min(source.remaining, MOST_ANNOTATIONS))
    column = [labels[number] for number in source.unsigned_series(count, len(labels) - 1)]
    samples = accumulate(accumulate(source.signed_series(count)))
    return tuple(Annotation(sample, *label) for sample, label in zip(samples, column, strict=True))
