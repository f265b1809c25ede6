"""BIOPAC AcqKnowledge's own files, through bioread."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from bioread.reader import Reader

from ecgview.core.arrays import Samples
from ecgview.core.patient import Device
from ecgview.core.record import Annotation, Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.access import failing_as, limited
from ecgview.formats.contents import Contents
from ecgview.formats.labels import one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.quantisation import quantise

_MOST_BYTES = 1 << 29
_MOST_SAMPLES = 1 << 28

logging.getLogger("bioread").disabled = True  # it prints its errors, which `read_errors` also holds


def read(path: Path, options: ReadOptions) -> Contents:
    limited(path, _MOST_BYTES)
    warnings: list[str] = []
    with failing_as("it is no sound AcqKnowledge file"), path.open("rb") as stream, np.errstate(all="ignore"):
        headers = Reader.read_headers(stream)
        if headers.datafile is None:
            raise ValueError("its header is cut or altered")
        if sum(abs(each.point_count) for each in headers.datafile.channels) > _MOST_SAMPLES:
            raise UnreadableFile(f"it has over the limit of {_MOST_SAMPLES:,} samples")
        if (
            not headers.is_compressed
            and headers.data_start_offset + headers.data_length > path.stat().st_size
        ):
            raise UnreadableFile("it is cut short: it holds fewer samples than its header says")
        stream.seek(0)
        reader = Reader.read(stream)
        file = reader.datafile
        signals = [_signal(channel, warnings) for channel in file.channels]
        rates = [float(channel.samples_per_second) for channel in file.channels]
        contents = Contents.in_memory([lead for lead, _ in signals], [row for _, row in signals], rates)
        length = max(each.point_count * each.frequency_divider for each in file.channels)
        markers = file.event_markers or []
        contents.annotations = [
            Annotation(int(each.sample_index), '"', one_line(each.text or each.type or ""))
            for each in sorted(markers, key=lambda each: each.sample_index)
            if 0 <= each.sample_index < length
        ]
        contents.annotation_rate = float(file.samples_per_second)
    contents.warnings = warnings + [f"a part of it is damaged: {error}" for error in reader.read_errors]
    contents.device = Device(manufacturer="BIOPAC")
    outside = len(markers) - len(contents.annotations)
    contents.leave_out(
        ["journal"] * bool(file.journal) + [f"{outside} markers outside the samples"] * bool(outside)
    )
    return contents


def _signal(channel: Any, warnings: list[str]) -> tuple[Lead, Samples]:
    name, unit, raw = channel.name, channel.units or "NU", channel.raw_data
    if len(raw) != channel.point_count:
        raise ValueError(f"{name} holds {len(raw)} of its {channel.point_count} samples")
    if raw.dtype.kind == "f":
        return quantise(name, np.where(np.isfinite(raw), raw, np.nan), 1, unit, warnings)
    return Lead(name, 1 / channel.raw_scale_factor, -channel.raw_offset / channel.raw_scale_factor, unit), raw
