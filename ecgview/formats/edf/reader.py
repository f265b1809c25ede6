"""Reading EDF and BDF by span."""

import datetime as dt
import math
import re
from bisect import bisect_right
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.losses import LOSSY_NOTICE, is_loss_line, noticed_losses
from ecgview.core.record import MISSING, Annotation, Lead
from ecgview.core.spellings import date_of, edf_patient, edf_recording, figure_of, filters
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.access import BinaryFile, unpack_integers
from ecgview.formats.contents import Channel, Contents
from ecgview.formats.edf.annotations import (
    GAP_TEXT,
    Segment,
    read_annotation_signals,
    symbol_and_note,
)
from ecgview.formats.edf.header import (
    ANNOTATION_LABELS,
    Fields,
    Header,
    Scale,
    number,
    read_extent,
    read_header,
    read_scale,
    whole_number,
    without_extent,
)
from ecgview.formats.labels import is_ecg_name
from ecgview.formats.options import ReadOptions
from ecgview.formats.wfdb.annotations import COMMENT

_PIECE_BYTES = 1 << 22
_FILTER = re.compile(r"\b(HP|LP|N): *([\d.,]+) *(?:Hz|;|$)", re.IGNORECASE)


@dataclass(frozen=True)
class _Signal:
    offset: int  # bytes into a data record
    count: int  # samples in a data record
    scale: Scale


def read(path: Path, options: ReadOptions) -> Contents:
    file = BinaryFile(path)
    header, warnings = read_header(file), list[str]()
    signals, annotation_places, record_size = [], [], 0
    for fields in header.signals:
        count = whole_number(fields, "samples per record", least=0)
        if fields["label"] in ANNOTATION_LABELS.values():
            annotation_places.append((record_size, count * header.width))
        elif count:
            signals.append(_Signal(record_size, count, _scale(fields, header.width, options, warnings)))
        record_size += count * header.width
    duration = number(header.fields, "record duration")
    if not signals or duration <= 0:
        raise UnreadableFile(
            "it holds annotations only, and no signal" if not signals else "its data records last 0 s"
        )
    record_count = _record_count(file, header, record_size, warnings)
    starts = range(header.size, header.size + record_count * record_size, record_size)
    tals = read_annotation_signals(file, starts, annotation_places)
    fastest = max(signal.count for signal in signals) / duration
    segments = [Segment(0, 0, record_count)]
    if header.fields["kind"][3:5] == "+D":
        if not annotation_places:
            raise UnreadableFile("it is discontinuous, but does not say when its data records start")
        segments = tals.segments(duration, 0.5 / fastest, warnings)
    reader = _Reader(file, header.width, starts, duration, segments, signals)
    extent = read_extent(header.fields["recording"])
    channels = [_channel(signal, duration, reader.length(signal.count), extent) for signal in signals]
    contents = Contents(
        channels, reader, warnings=warnings, annotation_rate=max(each.rate for each in channels)
    )
    events = tals.events(warnings)
    contents.annotations = _annotations(events, fastest, is_ours=extent is not None)
    _add_details(contents, header, [text for _, _, text in events if is_loss_line(text)])
    contents.start_date, contents.start_time = _start(header.fields, tals.origin)
    return contents


@dataclass(frozen=True)
class _Reader:
    file: BinaryFile
    width: int
    starts: range
    duration: float
    segments: Sequence[Segment]
    signals: Sequence[_Signal]

    def __call__(self, start: int, stop: int, indices: Sequence[int]) -> Samples:
        count = self.signals[indices[0]].count
        span = np.full((len(indices), stop - start), MISSING, np.int32)
        piece_length = max(_PIECE_BYTES // self.starts.step, 1) * count
        first = bisect_right(self.segments, start, key=lambda segment: self._origin(segment, count)) - 1
        last = bisect_right(self.segments, stop, key=lambda segment: self._origin(segment, count))
        for segment in self.segments[first:last]:
            origin = self._origin(segment, count)
            end = min(stop, origin + segment.count * count)
            for low in range(max(start, origin), end, piece_length):
                piece = span[:, low - start : min(low + piece_length, end) - start]
                self._fill(piece, segment.first * count + low - origin, indices)
        return span

    def length(self, count: int) -> int:
        return self._origin(self.segments[-1], count) + self.segments[-1].count * count

    def _origin(self, segment: Segment, count: int) -> int:
        return round(segment.onset * count / self.duration)

    def _fill(self, piece: Samples, stored_start: int, indices: Sequence[int]) -> None:
        count, size = self.signals[indices[0]].count, self.starts.step
        first, skipped = divmod(stored_start, count)
        wanted = -(-(skipped + piece.shape[1]) // count)
        records = np.frombuffer(self.file.read(self.starts[first], wanted * size), np.uint8).reshape(-1, size)
        for row, index in zip(piece, indices, strict=True):
            signal = self.signals[index]
            content = records[:, signal.offset : signal.offset + count * self.width].ravel()
            stored = unpack_integers(content, self.width)[skipped : skipped + len(row)]
            if signal.scale.is_unsigned:
                stored = stored.astype(np.int32) & (256**self.width - 1)
            row[:] = stored + np.int64(signal.scale.shift) if signal.scale.shift else stored
            if signal.scale.gap_mark is not None:
                row[stored == signal.scale.gap_mark] = MISSING


def _scale(fields: Fields, width: int, options: ReadOptions, warnings: list[str]) -> Scale:
    name, unit = fields["label"], fields["unit"]
    limits = ("digital minimum", "digital maximum", "physical minimum", "physical maximum")
    try:
        low, high, least, most = (number(fields, limit) for limit in limits)
        fault = "its range is empty" if low == high or least == most else ""
    except UnreadableFile:
        if is_ecg_name(name):
            raise
        fault = "its range is no pair of numbers"  # which need not keep the ECG beside it from opening
    if fault:
        warnings.append(f"{name} is not calibrated, as {fault}: its stored values are shown")
        return Scale(Lead(name, 1, 0, "NU", 8 * width))
    if not unit and is_ecg_name(name) and not (unit := options.take_unit() or ""):
        warnings.append(Problem(f"the file gives no unit for {name}", "{unit} sets one", unit=None))
    gain = (high - low) / (most - least)
    # Twelve digits drop the noise of the division, and keep more than the fields' eight.
    baseline = round(low - least * gain, 8) + 0.0
    bits = min(max(math.ceil(math.log2(abs(high - low) + 1)), 1), 8 * width)
    lead = Lead(name, float(f"{gain:.12g}"), baseline, unit or "NU", bits)
    # Only a range that signed values cannot hold: some writers state 32768 as their maximum.
    if is_unsigned := min(low, high) >= 0 and max(low, high) > 256**width / 2:
        warnings.append(f"{name} has a digital range up to {max(low, high):.0f}, so it was read as unsigned")
    return replace(read_scale(fields["transducer"], lead, round(low)), is_unsigned=is_unsigned)


def _record_count(file: BinaryFile, header: Header, record_size: int, warnings: list[str]) -> int:
    promised = whole_number(header.fields, "record count")
    held, rest = divmod(file.size - header.size, record_size)
    disagreement = f"{file.path.name} holds {held} whole data records but its header says {promised}"
    if not held:
        raise UnreadableFile(f"it is empty or cut: {disagreement}")
    if held != promised:
        warnings.append(f"{disagreement}: all {held} were read")
    elif rest:
        warnings.append(f"{file.path.name} has {rest} bytes after its last data record, which were left out")
    return held


def _channel(signal: _Signal, duration: float, length: int, extent: tuple[int, float] | None) -> Channel:
    rate = float(f"{signal.count / duration:.14g}")
    if extent and math.isclose(extent[1], rate, rel_tol=1e-4):
        rate = extent[1]
        length = extent[0] if 0 <= length - extent[0] < signal.count else length
    return Channel(signal.scale.lead, rate, length)


def _annotations(
    events: Sequence[tuple[float, float | None, str]], rate: float, *, is_ours: bool
) -> list[Annotation]:
    marks = []
    for onset, duration, text in events:
        if not (is_ours and text.startswith(GAP_TEXT)) and not is_loss_line(text):
            symbol, note = symbol_and_note(text) if is_ours else (COMMENT, text)
            marks.append(Annotation(round(onset * rate), symbol, note, duration=duration))
    return marks


def _add_details(contents: Contents, header: Header, loss_lines: list[str]) -> None:
    patient, recording = header.fields["patient"], header.fields["recording"]
    first = next((each for each in header.signals if is_ecg_name(each["label"])), header.signals[0])
    prefiltering, notice, step = first["filters"].partition(LOSSY_NOTICE)
    stated = {kind.upper(): figure_of(hertz) for kind, hertz in _FILTER.findall(prefiltering)}
    contents.patient = edf_patient(patient)
    contents.study, device = edf_recording(without_extent(recording))
    contents.device = replace(device, **filters(*map(stated.get, ("HP", "LP", "N"))))
    # The header names only the last step, but outlasts a program that drops annotations.
    loss_lines = loss_lines or ([notice + step] if notice else [])
    contents.losses = noticed_losses(loss_lines)
    texts = {"Patient": patient, "Recording": "" if read_extent(recording) else recording}
    contents.comments = [line for line in loss_lines if line.startswith(LOSSY_NOTICE)] + [
        f"{label}: {' '.join(text.split())}" for label, text in texts.items() if text.strip("X ")
    ]


def _start(fields: Fields, origin: float) -> tuple[dt.date | None, dt.time | None]:
    date = time = None
    is_withheld = fields["recording"].startswith("Startdate X")
    with suppress(ValueError):
        if full := re.match(r"Startdate (\d\d-\w{3}-\d{4})", fields["recording"]):
            date = date_of(full[1])
        elif not is_withheld:
            day, month, year = map(int, re.findall(r"\d\d?", fields["date"]))
            date = dt.date(year + (1900 if year >= 85 else 2000), month, day)
    with suppress(ValueError, OverflowError):
        hour, minute, second = map(int, re.findall(r"\d\d?", fields["time"]))
        moment = dt.datetime.combine(date or dt.date(1985, 1, 1), dt.time(hour, minute, second))
        moment += dt.timedelta(seconds=origin)
        date, time = date and moment.date(), moment.time()
    return date, None if is_withheld and time == dt.time() else time
