"""The ISHNE Holter format: a 522-byte header, free text, then interleaved 16-bit samples."""

import datetime as dt
import struct
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.lead_names import STANDARD_LEADS
from ecgview.core.patient import Device, Patient
from ecgview.core.record import MISSING, Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.access import BinaryFile, decode_field
from ecgview.formats.contents import Channel, Contents
from ecgview.formats.options import ReadOptions

_HEADER_SIZE = 522
_LEAD_FAULT = -32768
_LEAD_NAMES = dict(enumerate(("X", "Y", "Z", *STANDARD_LEADS, "ES", "AS", "AI"), 2))


def read(path: Path, options: ReadOptions) -> Contents:
    file = BinaryFile(path)
    header = file.read(0, _HEADER_SIZE)
    if len(header) < _HEADER_SIZE:
        raise UnreadableFile("it ends inside its ISHNE header")
    text_size, promised, text_offset, offset = struct.unpack_from("<4I", header, 10)
    (count,), (rate,) = _shorts(header, 156, 1), _shorts(header, 272, 1)
    if not 1 <= count <= 12 or offset < _HEADER_SIZE:
        raise UnreadableFile(
            f"its ISHNE header is broken: {count} leads whose samples start at byte {offset}"
        )
    resolutions = _shorts(header, 206, count)
    options.require(fs=rate <= 0, unit=min(resolutions) <= 0, gain=True)
    warnings: list[str] = []
    leads = []
    for index, (code, nanovolts) in enumerate(zip(_shorts(header, 158, count), resolutions, strict=True)):
        gain, unit = (1e6 / nanovolts, "mV") if nanovolts > 0 else options.scale(warnings)
        leads.append(Lead(_LEAD_NAMES.get(code, f"ECG {index + 1}"), gain, unit=unit))
    held = max(file.size - offset, 0) // (2 * count)
    if promised not in (held, held * count):  # writers count one lead or all
        warnings.append(
            f"{path.name} holds {held} samples of each lead but its header says {promised}: "
            f"all {held} were read"
        )

    def read_span(start: int, stop: int, indices: Sequence[int]) -> Samples:
        frames = np.frombuffer(file.read(offset + 2 * count * start, 2 * count * (stop - start)), "<i2")
        span = np.ascontiguousarray(frames.reshape(-1, count).T[list(indices)], np.int32)
        span[span == _LEAD_FAULT] = MISSING
        return span

    channels = [Channel(lead, rate if rate > 0 else options.take_fs() or 0, held) for lead in leads]
    contents = Contents(channels, read_span, _date(header, 138), warnings=warnings)
    with suppress(ValueError):
        hour, minute, second = _shorts(header, 150, 3)
        contents.start_time = dt.time(hour, minute, second)
    contents.patient = Patient(
        family_name=decode_field(header[68:108]),
        given_name=decode_field(header[28:68]),
        id=decode_field(header[108:128]),
        birth_date=_date(header, 132),
        sex={1: "male", 2: "female"}.get(_shorts(header, 128, 1)[0]),
    )
    contents.device = Device(model=decode_field(header[232:272]))
    contents.comments = _comments(
        contents, file.read(text_offset, min(text_size, offset - text_offset, 1 << 16))
    )
    return contents


def _shorts(header: bytes, offset: int, count: int) -> tuple[int, ...]:
    return struct.unpack_from(f"<{count}h", header, offset)


def _date(header: bytes, offset: int) -> dt.date | None:
    try:
        return dt.date(*reversed(_shorts(header, offset, 3)))
    except ValueError:
        return None


def _comments(contents: Contents, free_text: bytes) -> list[str]:
    patient = contents.patient
    details = {
        "Name": " ".join(filter(None, (patient.given_name, patient.family_name))),
        "ID": patient.id,
        "Sex": patient.sex,
        "Born": patient.birth_date,
        "Recorder": contents.device.model,
        "Note": decode_field(free_text),
    }
    return [f"{label}: {value}" for label, value in details.items() if value]
