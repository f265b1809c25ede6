"""A record as a DICOM ECG object, of the waveform class that its leads, rate and length allow."""

import re
import struct
import textwrap
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.sr.codedict import codes

from ecgview import __version__
from ecgview.core.comments import filled_from_comments
from ecgview.core.lead_names import standard_name
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import MISSING, Lead, Record
from ecgview.errors import Problem, UnwritableFile
from ecgview.formats.access import MOST_LOADED_BYTES, pack_integers
from ecgview.formats.dicom.attributes import add_details, coded, cut, decimal
from ecgview.formats.dicom.details import FILTERS, MANUFACTURER
from ecgview.formats.labels import lead_code, listing, to_ascii
from ecgview.formats.rounding import fit_bits


@dataclass(frozen=True)
class WaveformClass:
    """The limits of PS3.3, A.34.3 to A.34.5. All three hold 16 bits a sample, at up to 1000 Hz."""

    uid: str
    most_leads: int
    lowest_rate: float
    most_samples: float = float("inf")

    def holds(self, record: Record) -> bool:
        fits = len(record.leads) <= self.most_leads and record.length <= self.most_samples
        return fits and self.lowest_rate <= record.rate <= 1000


TWELVE_LEAD = WaveformClass(uid.TwelveLeadECGWaveformStorage, 13, 200, 16_384)
GENERAL = WaveformClass(uid.GeneralECGWaveformStorage, 24, 200)
AMBULATORY = WaveformClass(uid.AmbulatoryECGWaveformStorage, 12, 50)

_INDEPENDENT_LEADS = {"I", "II", "V1", "V2", "V3", "V4", "V5", "V6"}
_HOLTER_SECONDS = 3600
_MOST_DATA_BYTES = 2**32 - 2
_PADDING = -32768
_UNSPECIFIED_LEAD, _MODIFIED_LIMB_LEAD = 0, 126


def write(record: Record, path: Path, progress: Progress) -> list[str]:
    notes: list[str] = []
    kind = _waveform_class(record)
    size = 2 * len(record.leads) * record.length
    if size > _MOST_DATA_BYTES:
        raise UnwritableFile(
            Problem("DICOM holds at most 4 GB of samples", "take less with {duration}", duration=None)
        )
    if size > MOST_LOADED_BYTES:
        notes.append(f"ecgview itself reads DICOM files only up to {MOST_LOADED_BYTES >> 30} GB")
    with path.open("wb") as out:
        fitted = fit_bits(filled_from_comments(record), 16, part_of(progress, 0, 0.4), shares_gap_mark=True)
        record, ranges, has_gaps = fitted.record, fitted.ranges, any(fitted.gaps)
        shifts = [_shift(*extremes, has_gaps) for extremes in ranges]
        notes += fitted.notes
        dataset = _dataset(record, kind, notes)
        dataset.WaveformSequence = [_group(record, ranges, shifts, has_gaps, notes)]
        before, after = _around_samples(dataset)
        out.write(before + struct.pack("<I", size))
        for start, stop in record.spans():
            samples = record.samples(start, stop).T
            out.write(pack_integers(np.where(samples == MISSING, _PADDING, samples - shifts), 2).data)
            progress(0.4 + 0.6 * stop / record.length)
        out.write(after)
    return list(dict.fromkeys(notes))


def _waveform_class(record: Record) -> WaveformClass:
    if others := [lead.name for lead in record.leads if lead.step_microvolts is None]:
        cause = f"a DICOM ECG holds only voltages, and not {listing(others)}"
        raise UnwritableFile(Problem(cause, "choose the ECG leads with {leads}", leads=None))
    preferred = [AMBULATORY, GENERAL] if record.duration > _HOLTER_SECONDS else [GENERAL, AMBULATORY]
    if {standard_name(lead.name) for lead in record.leads} >= _INDEPENDENT_LEADS:
        preferred.insert(0, TWELVE_LEAD)
    for kind in preferred:
        if kind.holds(record):
            return kind
    raise UnwritableFile(
        f"no DICOM ECG class holds {len(record.leads)} leads at {record.rate:g} Hz, only up to 24 leads at "
        f"200 to 1000 Hz or 12 at 50 to 1000 Hz: write .hea or .bdf instead"
    )


def _shift(low: int, high: int, has_gaps: bool) -> int:
    """What is taken off a lead's samples, and put into its baseline, so that they fit 16 bits."""
    floor, ceiling = _PADDING + has_gaps, 32767
    return 0 if floor <= low and high <= ceiling else low - floor


def _dataset(record: Record, kind: WaveformClass, notes: list[str]) -> Dataset:
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    dataset.SpecificCharacterSet = "ISO_IR 192"
    dataset.SOPClassUID, dataset.Modality = kind.uid, "ECG"
    # Under the root 2.25, a random UUID is a UID that needs no registered owner.
    for keyword in ("SOPInstanceUID", "SeriesInstanceUID"):
        setattr(dataset, keyword, uid.generate_uid(prefix=None))
    dataset.SeriesNumber = dataset.InstanceNumber = "1"
    dataset.Manufacturer, dataset.SoftwareVersions = MANUFACTURER, __version__
    dataset.AcquisitionContextSequence = []
    if record.lossy_notice:
        dataset.SeriesDescription = textwrap.shorten(to_ascii(record.lossy_notice), 64, placeholder=" ...")
    add_details(dataset, record, notes)
    return dataset


def _group(
    record: Record, ranges: list[tuple[int, int]], shifts: list[int], has_gaps: bool, notes: list[str]
) -> Dataset:
    group = Dataset()
    group.MultiplexGroupLabel = "RHYTHM"
    group.WaveformOriginality = "DERIVED" if record.losses else "ORIGINAL"
    group.NumberOfWaveformChannels, group.NumberOfWaveformSamples = len(record.leads), record.length
    group.SamplingFrequency = decimal(record.rate)
    group.WaveformBitsAllocated, group.WaveformSampleInterpretation = 16, "SS"
    group.ChannelDefinitionSequence = []
    for lead, extremes, shift in zip(record.leads, ranges, shifts, strict=True):
        needed = 16 if has_gaps or shift else 1 + max(max(value, ~value).bit_length() for value in extremes)
        group.ChannelDefinitionSequence.append(_channel(lead, shift, min(max(lead.resolution, needed), 16)))
        for name, keyword in FILTERS.items():
            if hertz := vars(record.device)[name]:
                setattr(group.ChannelDefinitionSequence[-1], keyword, decimal(hertz))
    if has_gaps:
        group.add_new("WaveformPaddingValue", "OW", struct.pack("<h", _PADDING))
        notes.append(f"gaps are written as the padding value {_PADDING}, which some viewers draw as a sample")
    if shifted := [lead.name for lead, shift in zip(record.leads, shifts, strict=True) if shift]:
        notes.append(
            f"to fit 16 bits, an offset of {listing(shifted)} is in the baseline, which changes no voltage"
        )
    if uncoded := [lead.name for lead in record.leads if _code(lead) == _UNSPECIFIED_LEAD]:
        notes.append(f"DICOM has no code for {listing(uncoded)}: each is an unspecified lead with that label")
    return group


def _channel(lead: Lead, shift: int, bits: int) -> Dataset:
    channel, microvolts, value = Dataset(), 1000 * lead.display_step, f"2:{_code(lead)}"
    meaning = next(code.meaning for code in codes.cid3001.concepts.values() if code.value == value)
    channel.ChannelLabel = cut(lead.name, 16)
    channel.ChannelSourceSequence = [coded(value, "MDC", meaning)]
    channel.ChannelSensitivity = decimal(microvolts)
    channel.ChannelSensitivityUnitsSequence = [coded("uV", "UCUM", "microvolt")]
    channel.ChannelSensitivityCorrectionFactor = "1"
    channel.ChannelBaseline = decimal((shift - lead.baseline) * microvolts + 0.0)
    channel.ChannelSampleSkew = "0"
    channel.WaveformBitsStored = bits
    return channel


def _code(lead: Lead) -> int:
    is_modified = re.fullmatch(r"MLI{1,3}", lead.name, re.IGNORECASE)
    return lead_code(lead.name) or (_MODIFIED_LIMB_LEAD if is_modified else _UNSPECIFIED_LEAD)


def _around_samples(dataset: Dataset) -> tuple[bytes, bytes]:
    """The file's bytes before the samples' length, and after the samples.

    pydicom builds a sequence in memory. The samples are the file's last value, in an item and a sequence
    that state no length, so they can be written by span between these two.
    """
    (group,) = dataset.WaveformSequence
    group.add_new("WaveformData", "OW", bytes(2))
    dataset["WaveformSequence"].is_undefined_length = group.is_undefined_length_sequence_item = True
    buffer = BytesIO()
    dataset.save_as(buffer, enforce_file_format=True)
    content, delimiters = buffer.getvalue(), 16
    return content[: -delimiters - 2 - 4], content[-delimiters:]
