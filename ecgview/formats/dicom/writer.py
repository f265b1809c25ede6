"""A record as a DICOM ECG object, of the waveform class that its leads, rate and length allow."""

import datetime as dt
import re
import struct
from collections import defaultdict
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np
from pydicom import Dataset, FileMetaDataset, uid
from pydicom.sr.codedict import codes
from pydicom.valuerep import format_number_as_ds

from ecgview import __version__
from ecgview.core.lead_names import standard_name
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import MISSING, Lead, Record
from ecgview.errors import Problem, UnwritableFile
from ecgview.formats.access import MOST_LOADED_BYTES, pack_integers
from ecgview.formats.dicom.details import MANUFACTURER, UNKNOWN_DATE
from ecgview.formats.edf.annotations import annotation_text
from ecgview.formats.edf.writer import survey
from ecgview.formats.labels import lead_code, listing, one_line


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
_MOST_POSITIONS = 16_000  # the length of a list of sample positions has 16 bits
_MOST_TEXT_BYTES = 1024
_PADDING = -32768
_UNSPECIFIED_LEAD, _MODIFIED_LIMB_LEAD = 0, 126
_ALL_CHANNELS = [1, 0]
_PATIENT_DETAILS = ("Name: ", "Last name: ", "First name: ", "ID: ", "Born: ", "Sex: ")
_INSTEAD = "write .hea or .bdf instead"
# What an archive expects to find even where it is empty.
_EMPTY = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "ReferringPhysicianName"),
    *("StudyDate", "StudyTime", "AccessionNumber"),
)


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
        ranges, gaps = survey(record, part_of(progress, 0, 0.4))
        has_gaps = any(gaps)
        shifts = [
            _shift(lead, *extremes, has_gaps) for lead, extremes in zip(record.leads, ranges, strict=True)
        ]
        dataset = _dataset(record, kind, notes)
        dataset.WaveformSequence = [_group(record, ranges, shifts, has_gaps, notes)]
        before, after = _around_samples(dataset)
        out.write(before + struct.pack("<I", size))
        for start, stop in record.spans():
            samples = record.samples(start, stop).T
            out.write(pack_integers(np.where(samples == MISSING, _PADDING, samples - shifts), 2).data)
            progress(0.4 + 0.6 * stop / record.length)
        out.write(after)
    return notes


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
        f"200 to 1000 Hz or 12 at 50 to 1000 Hz: {_INSTEAD}"
    )


def _shift(lead: Lead, low: int, high: int, has_gaps: bool) -> int:
    """What is taken off a lead's samples, and put into its baseline, so that they fit 16 bits."""
    floor, ceiling = _PADDING + has_gaps, 32767
    if high - low > ceiling - floor:
        raise UnwritableFile(f"{lead.name} spans more than the 16 bits that a DICOM ECG holds: {_INSTEAD}")
    return 0 if floor <= low and high <= ceiling else low - floor


def _dataset(record: Record, kind: WaveformClass, notes: list[str]) -> Dataset:
    dataset = Dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
    for keyword in _EMPTY:
        setattr(dataset, keyword, "")
    dataset.SpecificCharacterSet = "ISO_IR 192"
    dataset.SOPClassUID, dataset.Modality = kind.uid, "ECG"
    # Under the root 2.25, a random UUID is a UID that needs no registered owner.
    for keyword in ("SOPInstanceUID", "StudyInstanceUID", "SeriesInstanceUID"):
        setattr(dataset, keyword, uid.generate_uid(prefix=None))
    dataset.StudyID = dataset.SeriesNumber = dataset.InstanceNumber = "1"
    dataset.Manufacturer, dataset.SoftwareVersions = MANUFACTURER, __version__
    dataset.AcquisitionContextSequence = []
    if record.lossy_notice:
        dataset.SeriesDescription = _cut(record.lossy_notice, 64)
    _add_start(dataset, record, notes)
    _add_patient(dataset, record, notes)
    if annotations := _annotations(record, notes):
        dataset.WaveformAnnotationSequence = annotations
    return dataset


def _add_start(dataset: Dataset, record: Record, notes: list[str]) -> None:
    date, time = record.start_date or UNKNOWN_DATE, record.start_time or dt.time()
    day, clock = date.isoformat().replace("-", ""), f"{time:%H%M%S.%f}".removesuffix(".000000")
    dataset.ContentDate, dataset.ContentTime = day, clock
    dataset.AcquisitionDateTime = f"{day}{clock}{time:%z}"
    if record.start_date:
        dataset.StudyDate, dataset.StudyTime = day, clock
    if not (record.start_date and record.start_time):
        notes.append(f"DICOM needs a date and time, which the record lacks: it says {date} {time:%H:%M}")


def _add_patient(dataset: Dataset, record: Record, notes: list[str]) -> None:
    """From the comments that the readers make of a file's patient details."""
    details = {label: value for label, _, value in (each.partition(": ") for each in record.comments[::-1])}
    parts = f"{details.get('Last name', '')}^{details.get('First name', '')}"
    name = _cut(details.get("Name", parts).replace("=", " "), 64).rstrip("^")
    dataset.PatientName = name + "^" * ("^" not in name) if name else ""
    dataset.PatientID = _cut(details.get("ID", ""), 64)
    dataset.PatientSex = {"m": "M", "male": "M", "f": "F", "female": "F"}.get(details.get("Sex", "").lower())
    if born := re.fullmatch(r"([12]\d{3})-?([01]\d)-?([0-3]\d)", details.get("Born", "")):
        dataset.PatientBirthDate = "".join(born.groups())
    elif "Born" in details:
        notes.append("the date of birth is left out, since the order of its day and month is unknown")
    owner = f"of the patient {dataset.PatientID}" if dataset.PatientID else "with no patient ID"
    notes.append(f"an archive will file it as a new study {owner}")


def _annotations(record: Record, notes: list[str]) -> list[Dataset]:
    """An item for each comment, and one for all the annotations that read the same."""
    positions: dict[str, list[int]] = defaultdict(list)
    for mark in record.annotations:
        if 0 <= mark.sample < record.length:
            positions[annotation_text(mark)].append(mark.sample + 1)
    # The patient's details stand only in their own attributes, where an anonymiser looks for them.
    texts = [one_line(each) for each in record.header_comments if not each.startswith(_PATIENT_DETAILS)]
    items = [_annotation(text) for text in texts if text]
    for text, samples in positions.items():
        for first in range(0, len(samples) if text else 0, _MOST_POSITIONS):
            item = _annotation(text)
            item.ReferencedSamplePositions = samples[first : first + _MOST_POSITIONS]
            item.TemporalRangeType = "MULTIPOINT" if len(samples) - first > 1 else "POINT"
            items.append(item)
    if any(mark.subtype or mark.channel or mark.number or mark.duration for mark in record.annotations):
        notes.append(
            "annotations are written as text: their subtype, channel, number and duration are left out"
        )
    if sum(map(len, positions.values())) < len(record.annotations):
        notes.append("annotations that lie outside the record are left out")
    if any(len(text.encode()) > _MOST_TEXT_BYTES for text in (*texts, *positions)):
        notes.append(f"comments and annotations were cut to DICOM's {_MOST_TEXT_BYTES} bytes")
    return items


def _annotation(text: str) -> Dataset:
    item = Dataset()
    item.UnformattedTextValue = text.encode()[:_MOST_TEXT_BYTES].decode(errors="ignore")
    item.ReferencedWaveformChannels = _ALL_CHANNELS
    return item


def _group(
    record: Record, ranges: list[tuple[int, int]], shifts: list[int], has_gaps: bool, notes: list[str]
) -> Dataset:
    group = Dataset()
    group.MultiplexGroupLabel = "RHYTHM"
    group.WaveformOriginality = "DERIVED" if record.lossy_notice else "ORIGINAL"
    group.NumberOfWaveformChannels, group.NumberOfWaveformSamples = len(record.leads), record.length
    group.SamplingFrequency = _decimal(record.rate)
    group.WaveformBitsAllocated, group.WaveformSampleInterpretation = 16, "SS"
    group.ChannelDefinitionSequence = []
    for lead, extremes, shift in zip(record.leads, ranges, shifts, strict=True):
        needed = 16 if has_gaps or shift else 1 + max(max(value, ~value).bit_length() for value in extremes)
        group.ChannelDefinitionSequence.append(_channel(lead, shift, min(max(lead.resolution, needed), 16)))
    if has_gaps:
        group.add_new("WaveformPaddingValue", "OW", struct.pack("<h", _PADDING))
        notes.append(f"gaps are written as the padding value {_PADDING}, which some viewers draw as a sample")
    if shifted := [lead.name for lead, shift in zip(record.leads, shifts, strict=True) if shift]:
        notes.append(
            f"to fit 16 bits, an offset of {listing(shifted)} is in the baseline; the voltages are exact"
        )
    if uncoded := [lead.name for lead in record.leads if _code(lead) == _UNSPECIFIED_LEAD]:
        notes.append(f"DICOM has no code for {listing(uncoded)}: each is an unspecified lead with that label")
    return group


def _channel(lead: Lead, shift: int, bits: int) -> Dataset:
    channel, microvolts, value = Dataset(), 1000 * lead.display_step, f"2:{_code(lead)}"
    meaning = next(code.meaning for code in codes.cid3001.concepts.values() if code.value == value)
    channel.ChannelLabel = _cut(lead.name, 16)
    channel.ChannelSourceSequence = [_coded(value, "MDC", meaning)]
    channel.ChannelSensitivity = _decimal(microvolts)
    channel.ChannelSensitivityUnitsSequence = [_coded("uV", "UCUM", "microvolt")]
    channel.ChannelSensitivityCorrectionFactor = "1"
    channel.ChannelBaseline = _decimal((shift - lead.baseline) * microvolts + 0.0)
    channel.ChannelSampleSkew = "0"
    channel.WaveformBitsStored = bits
    return channel


def _code(lead: Lead) -> int:
    is_modified = re.fullmatch(r"MLI{1,3}", lead.name, re.IGNORECASE)
    return lead_code(lead.name) or (_MODIFIED_LIMB_LEAD if is_modified else _UNSPECIFIED_LEAD)


def _coded(value: str, scheme: str, meaning: str) -> Dataset:
    item = Dataset()
    item.CodeValue, item.CodingSchemeDesignator, item.CodeMeaning = value, scheme, meaning
    return item


def _decimal(value: float) -> str:
    return format_number_as_ds(float(f"{value:.15g}"))


def _cut(text: str, most_bytes: int) -> str:
    """A backslash would part the text into two values."""
    return one_line(text).replace("\\", "/").encode()[:most_bytes].decode(errors="ignore").strip()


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
