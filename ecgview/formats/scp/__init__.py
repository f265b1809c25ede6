"""SCP-ECG (EN 1064), versions 1 and 2: numbered sections, each with a CRC.

The rhythm is rebuilt in the order opposite to its compression: Huffman decoding, summing of differences,
interpolation of what was decimated, and adding back the reference beat.
"""

import struct
from binascii import crc_hqx
from dataclasses import dataclass
from math import gcd
from pathlib import Path

import numpy as np

from ecgview.core.arrays import Integers
from ecgview.core.losses import BY_DEVICE, Losses
from ecgview.core.record import Lead
from ecgview.errors import UnreadableFile
from ecgview.formats.access import failing_as, load, storage_width
from ecgview.formats.contents import Contents, delayed
from ecgview.formats.labels import LEAD_CODES, joined
from ecgview.formats.limb_leads import Signal, with_limb_leads
from ecgview.formats.options import ReadOptions
from ecgview.formats.scp import huffman
from ecgview.formats.scp.details import add_details

# The sections' numbers.
PATIENT, HUFFMAN_TABLES, LEADS, QRS_LOCATIONS, REFERENCE_BEAT, RHYTHM, MEASUREMENTS, STATEMENTS = range(1, 9)

Sections = dict[int, bytes]

_MOST_BYTES = 2**24
_MOST_SAMPLES = 2**22  # over all leads
_SECTION_HEADER = 16
_NOT_READ = {
    REFERENCE_BEAT: "reference beat",
    MEASUREMENTS: "wave marks",
    9: "manufacturer's results",
    10: "measurements of each lead",
    11: "coded statements",
}


@dataclass(frozen=True)
class _Waveform:
    """Section 5 or 6, with its differences summed."""

    nanovolts: int  # a step: the amplitude value multiplier
    microseconds: int  # between samples
    is_bimodal: bool
    rows: list[Integers]


@dataclass(frozen=True)
class _Beats:
    """Section 4. Samples count from 0, and spans exclude their end."""

    reference_fiducial: int
    subtracted: list[tuple[int, int, int]]  # start, fiducial point and stop
    protected: list[tuple[int, int]]


def read(path: Path, options: ReadOptions) -> Contents:
    warnings: list[str] = []
    with failing_as("it is no sound SCP-ECG file"):
        sections = read_sections(load(path, _MOST_BYTES), warnings)
        if LEADS not in sections or RHYTHM not in sections:
            raise UnreadableFile("this SCP-ECG file holds no rhythm strip")
        contents = _rhythm(sections, warnings)
    contents.warnings = warnings
    contents.leave_out([part for number, part in _NOT_READ.items() if sections.get(number)])
    add_details(contents, *(sections.get(number, b"") for number in (PATIENT, MEASUREMENTS, STATEMENTS)))
    return contents


def read_sections(content: bytes, warnings: list[str]) -> Sections:
    """Each section without its header, found through section 0. A damaged part of the signal is an error."""
    size, version = struct.unpack_from("<I9xB", content, 2)
    if content[22:24] + content[28:32] == struct.pack("<HI", 0, 6):  # section 0 starts at byte 7
        raise UnreadableFile(
            "it does not follow the SCP-ECG standard: it counts its bytes from 0, as Heal Force's recorders "
            "do, and their variant is not supported"
        )
    if len(content) < size:
        raise UnreadableFile(f"it is cut short: it holds {len(content):,} of its {size:,} bytes")
    if version >= 30:
        raise UnreadableFile(f"it is SCP-ECG {version / 10:.1f}; only versions 1 and 2 are read")
    (pointers_size,) = struct.unpack_from("<I", content, 10)
    pointers = content[6 + _SECTION_HEADER : 6 + pointers_size]
    if not _meets_crc(content[6 : 6 + pointers_size]):
        raise UnreadableFile("it is damaged: section 0, which locates the others, fails its CRC")
    sections, damaged = {}, []
    for number, length, start in struct.iter_unpack("<HII", pointers[: min(len(pointers) // 10, 1024) * 10]):
        if length and 0 < number <= max(_NOT_READ):
            section = content[start - 1 : start - 1 + length]
            sections[number] = section[_SECTION_HEADER:]
            if not _meets_crc(section) or section[2:4] != number.to_bytes(2, "little"):
                if HUFFMAN_TABLES <= number <= RHYTHM:
                    raise UnreadableFile(f"it is damaged: section {number}, of its signal, fails its CRC")
                damaged.append(f"section {number}")
    if damaged or not _meets_crc(content[:size]):
        part = joined(damaged or ["the file as a whole"], "and")
        warnings.append(f"the CRC fails for {part}: the signal is sound, but other details may be damaged")
    return sections


def _meets_crc(part: bytes) -> bool:
    return len(part) >= _SECTION_HEADER and crc_hqx(part[2:], 0xFFFF) == int.from_bytes(part[:2], "little")


def _rhythm(sections: Sections, warnings: list[str]) -> Contents:
    count, flags = sections[LEADS][:2]
    definitions = [struct.unpack_from("<IIB", sections[LEADS], 2 + 9 * index) for index in range(count)]
    lengths = [last - first + 1 for first, last, _ in definitions]
    if not count or min(lengths) < 1 or count * max(last for _, last, _ in definitions) > _MOST_SAMPLES:
        raise UnreadableFile(f"its {count} leads are empty, or over the limit of {_MOST_SAMPLES:,} samples")
    tables = huffman.read_tables(sections[HUFFMAN_TABLES]) if HUFFMAN_TABLES in sections else None
    residual = _waveform(sections[RHYTHM], lengths, tables)
    is_subtracted = bool(flags & 1)
    reference, beats = residual, _Beats(0, [], [])
    if is_subtracted or residual.is_bimodal:
        if QRS_LOCATIONS not in sections or REFERENCE_BEAT not in sections:
            raise UnreadableFile("it is compressed with a reference beat, but lacks that beat or its places")
        reference = _waveform(sections[REFERENCE_BEAT], lengths, tables)
        beats = _beats(sections[QRS_LOCATIONS], residual.is_bimodal)
    factor, rest = divmod(residual.microseconds, reference.microseconds)
    if rest or (factor > 1 and not residual.is_bimodal):
        raise UnreadableFile("its reference beat has another rate than its rhythm, which is not supported")
    nanovolts = gcd(residual.nanovolts, reference.nanovolts)
    earliest = min(first for first, _, _ in definitions)
    signals: list[Signal] = []
    for index, (first, _, code) in enumerate(definitions):
        name, offset = LEAD_CODES.get(code, f"ECG {index + 1}"), max(first - 1, 0)
        row = residual.rows[index] * (residual.nanovolts // nanovolts)
        if residual.is_bimodal:
            protected = [(start - offset, stop - offset) for start, stop in beats.protected]
            row = _interpolated(row, lengths[index], protected, factor)
        if len(row) < lengths[index] - 1:  # some writers count from 0 to the length
            warnings.append(f"lead {name} holds {len(row)} samples but the file says {lengths[index]}")
        if is_subtracted:
            _add_reference(row, reference.rows[index] * (reference.nanovolts // nanovolts), beats, offset)
        lead = Lead(name, 1000 / nanovolts, 0, "uV", storage_width(int(row.min()), int(row.max())))
        signals.append((lead, delayed(row, first - earliest)))
    contents = with_limb_leads(signals, _rate(reference.microseconds))
    if losses := _losses(residual, reference, factor):
        contents.losses = Losses((BY_DEVICE,))
        warnings.append(f"the device has already compressed this ECG with loss: {joined(losses, 'and')}")
    return contents


def _waveform(section: bytes, most_samples: list[int], tables: list[huffman.Table] | None) -> _Waveform:
    nanovolts, microseconds, differences, bimodal = struct.unpack_from("<HHBB", section)
    if not (nanovolts and microseconds) or differences > 2:
        raise UnreadableFile("its waveform has no step, no rate, or an unknown kind of differences")
    position, rows = 6 + 2 * len(most_samples), []
    for size, most in zip(
        struct.unpack_from(f"<{len(most_samples)}H", section, 6), most_samples, strict=True
    ):
        content = section[position : position + size]
        position += size
        if len(content) < size:
            raise EOFError
        values = huffman.decode(content, tables, most) if tables else np.frombuffer(content, "<i2", size // 2)
        row = np.array(values[:most], np.int64)
        if not len(row):
            raise UnreadableFile("one of its leads holds no samples")
        if differences == 2:
            row[1:2] -= 2 * row[0]  # the first two values are samples
        for _ in range(differences):
            row = row.cumsum()
        rows.append(row)
    return _Waveform(nanovolts, microseconds, bimodal == 1, rows)


def _beats(section: bytes, is_bimodal: bool) -> _Beats:
    _, fiducial, count = struct.unpack_from("<3H", section)
    zones = [struct.unpack_from("<H3I", section, 6 + 14 * index) for index in range(count)]
    # Only beats of type 0 had the reference beat subtracted.
    subtracted = [(first - 1, centre - 1, last) for kind, first, centre, last in zones if not kind and last]
    areas = [struct.unpack_from("<2I", section, 6 + 14 * count + 8 * i) for i in range(count * is_bimodal)]
    return _Beats(fiducial - 1, subtracted, [(first - 1, last) for first, last in areas if last])


def _interpolated(stored: Integers, length: int, protected: list[tuple[int, int]], factor: int) -> Integers:
    """Bimodal compression keeps each sample around a QRS, and elsewhere the mean of every `factor`."""
    pieces: list[np.ndarray] = []
    position = 0
    inside = [(max(start, 0), min(stop, length)) for start, stop in protected if start < length and stop > 0]
    for start, stop in inside:
        if start < position or stop < start or (start - position) % factor:
            raise UnreadableFile("its protected areas overlap, or do not fit its decimation")
        pieces += [np.arange(position, start, factor) + (factor - 1) / 2, np.arange(start, stop, dtype=float)]
        position = stop
    pieces.append(np.arange(position, length, factor) + (factor - 1) / 2)
    times = np.concatenate(pieces)
    if len(stored) < len(times) - 1:
        raise UnreadableFile(f"a lead holds {len(stored)} of its {len(times)} decimated samples")
    return np.rint(np.interp(np.arange(length), times[: len(stored)], stored[: len(times)])).astype(np.int64)


def _add_reference(row: Integers, reference: Integers, beats: _Beats, offset: int) -> None:
    for start, fiducial, stop in beats.subtracted:
        start, stop = max(start, offset), min(stop, offset + len(row))
        shift = beats.reference_fiducial - fiducial
        if start < stop:
            if start + shift < 0 or stop + shift > len(reference):
                raise UnreadableFile("a beat in it reaches beyond the reference beat")
            row[start - offset : stop - offset] += reference[start + shift : stop + shift]


def _losses(residual: _Waveform, reference: _Waveform, factor: int) -> list[str]:
    losses = [f"only one sample in {factor} was kept between the QRS complexes"] if factor > 1 else []
    if residual.nanovolts > reference.nanovolts:
        losses.append(f"what differs from its reference beat was rounded to {residual.nanovolts / 1000:g} µV")
    return losses


def _rate(microseconds: int) -> float:
    """The period is stored in whole microseconds, so 1667 stands for 600 Hz, not 599.88."""
    rate = 1e6 / microseconds
    plain = (round(rate, -1), round(rate, 0))
    return next((each for each in plain if each and abs(1e6 / each - microseconds) < 1), rate)
