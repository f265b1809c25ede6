"""The rhythm strips of a DICOM waveform object, with what it says of the patient and of each channel."""

import re
import warnings
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pydicom
from numpy.typing import NDArray

from ecgview.core.lead_names import standard_name
from ecgview.core.record import MISSING, Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.access import failing_as, load
from ecgview.formats.contents import Contents, delayed
from ecgview.formats.dicom.details import add_details
from ecgview.formats.labels import LEAD_CODES, joined, lead_code
from ecgview.formats.options import ReadOptions

_LEAD_CODE = re.compile(r"MDC 2:(\d{1,3})|SCPECG 5\.6\.3-9-(\d{1,3})")
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}


def read(path: Path, options: ReadOptions) -> Contents:
    with failing_as("it is no sound DICOM file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # real files are full of malformed UIDs, which do not matter here
        dataset = pydicom.dcmread(BytesIO(load(path)), force=True)
        groups = list(dataset.get("WaveformSequence") or ())
        if not groups:
            is_image = "PixelData" in dataset or "EncapsulatedDocument" in dataset
            raise UnreadableFile(
                "it is a DICOM image or document, which holds no waveform"
                if is_image
                else "it holds no DICOM waveform"
            )
        strips = [group for group in groups if not _is_median(group)]
        contents = _waveforms(
            strips or groups, ">" if dataset.original_encoding[1] is False else "<", options
        )
        if not strips:
            contents.warnings.append("the file holds a median beat only, and no rhythm strip")
        unread = add_details(contents, dataset, strips or groups)
        contents.leave_out((["median beats"] if 0 < len(strips) < len(groups) else []) + unread)
        return contents


def _seconds(group: Any) -> float:
    return group.NumberOfWaveformSamples / float(group.SamplingFrequency)


def _is_median(group: Any) -> bool:
    label = str(group.get("MultiplexGroupLabel", "")).upper()
    is_derived = group.get("WaveformOriginality") == "DERIVED" and label != "RHYTHM"
    is_derived_beat = is_derived and _seconds(group) < 2.4
    return is_derived_beat or any(word in label for word in ("MEDIAN", "REPRESENTATIVE", "AVERAGE"))


def _waveforms(groups: Sequence[Any], byte_order: str, options: ReadOptions) -> Contents:
    """The channels of every multiplex group, each from its group's offset in milliseconds."""
    offsets = [float(group.get("MultiplexGroupTimeOffset") or 0) for group in groups]
    leads, rows, rates, remarks = [], [], [], list[str]()
    for group, offset in zip(groups, offsets, strict=True):
        rate = float(group.SamplingFrequency)
        for definition, row in zip(
            group.ChannelDefinitionSequence, _rows(group, byte_order, remarks), strict=True
        ):
            leads.append(_lead(definition, group.WaveformBitsAllocated, options, remarks))
            remarks += _channel_remarks(definition, leads[-1].name, rate)
            rows.append(delayed(row, (offset - min(offsets)) * rate / 1000))
            rates.append(rate)
    contents = Contents.in_memory(leads, rows, rates)
    contents.warnings = remarks
    return contents


def _rows(group: Any, byte_order: str, remarks: list[str]) -> NDArray[np.int64]:
    kind = group.WaveformSampleInterpretation
    if kind not in _SAMPLE_TYPES:
        raise UnreadableFile(f"its DICOM samples are of the kind {kind}, which is not supported")
    stored, definitions = np.dtype(byte_order + _SAMPLE_TYPES[kind]), group.ChannelDefinitionSequence
    width, promised = group.NumberOfWaveformChannels, group.NumberOfWaveformSamples
    if width != len(definitions) or group.WaveformBitsAllocated != 8 * stored.itemsize:
        raise UnreadableFile("its DICOM waveform disagrees with itself on the number or size of its channels")
    held = len(group.WaveformData) // (stored.itemsize * width)
    if held != promised and len(group.WaveformData) != promised * width * stored.itemsize + 1:
        remarks.append(f"the waveform holds {held} samples of each lead but says {promised}: all were read")
        promised = held
    rows = np.frombuffer(group.WaveformData, stored, promised * width).reshape(-1, width).T.astype(np.int64)
    padding = group.get("WaveformPaddingValue")
    # Some writers declare zero as padding, which would turn every true zero into a gap.
    if isinstance(padding, bytes) and any(padding[: stored.itemsize]):
        rows[rows == np.frombuffer(padding, stored, 1)[0]] = MISSING
    return rows


def _lead(definition: Any, bits: int, options: ReadOptions, remarks: list[str]) -> Lead:
    name = _name(definition)
    bits = definition.get("WaveformBitsStored") or bits
    units = definition.get("ChannelSensitivityUnitsSequence")
    if not definition.get("ChannelSensitivity") or not units:
        options.require(fs=False, unit=True, gain=True)
        gain, unit = options.scale(remarks)
        return Lead(name, gain, 0, unit, bits)
    step = float(definition.ChannelSensitivity) * float(
        definition.get("ChannelSensitivityCorrectionFactor") or 1
    )
    offset = float(definition.get("ChannelBaseline") or 0)
    unit = str(units[0].CodeValue).replace("mm[Hg]", "mmHg")
    baseline = -offset / step + 0.0
    is_whole = abs(baseline - round(baseline)) < 1e-6  # but for the rounding of two decimal strings
    return Lead(name, 1 / step, round(baseline) if is_whole else baseline, unit, bits)


def _name(definition: Any) -> str:
    """The code names a lead, whatever its text. A code such as 'unspecified' leaves that to the label."""
    source: Any = next(iter(definition.get("ChannelSourceSequence") or ()), {})
    label, meaning = str(definition.get("ChannelLabel") or ""), str(source.get("CodeMeaning") or "")
    found = _LEAD_CODE.fullmatch(f"{source.get('CodingSchemeDesignator')} {source.get('CodeValue')}")
    code = int(found[1] or found[2]) if found else None
    if code in LEAD_CODES and lead_code(label) != code:
        return LEAD_CODES[code]
    name = label or meaning if found else meaning or label
    return standard_name(name) or name


def _channel_remarks(definition: Any, name: str, rate: float) -> list[str]:
    remarks = []
    status = definition.get("ChannelStatus") or []
    if flags := [each.lower() for each in ([status] if isinstance(status, str) else status) if each != "OK"]:
        remarks.append(f"the device marks lead {name} as {joined(flags, 'and')}")
    skew = (
        float(definition.get("ChannelTimeSkew") or 0)
        or float(definition.get("ChannelSampleSkew") or 0) / rate
    )
    if seconds := skew + float(definition.get("ChannelOffset") or 0):
        side = "later" if seconds > 0 else "earlier"
        remarks.append(f"lead {name} was sampled {1000 * abs(seconds):g} ms {side} than it is shown (skew)")
    return remarks
