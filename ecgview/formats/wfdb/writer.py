"""A record as .hea, .dat and .atr files."""

import datetime as dt
import re
import zlib
from pathlib import Path

import numpy as np
import wfdb

from ecgview.core.progress import Progress
from ecgview.core.record import MISSING, Lead, Record
from ecgview.formats.labels import exact_number, listing, one_line, to_ascii
from ecgview.formats.wfdb.annotations import write_annotations
from ecgview.formats.wfdb.details import detail_lines
from ecgview.formats.wfdb.reader import EXACT_BASELINE


def companions(path: Path) -> tuple[Path, ...]:
    """An earlier .atr is one even if none is written, since it would pass for this record's."""
    return path.with_suffix(".atr"), path.with_name(f"{_record_name(path.stem)}.dat")


def write(record: Record, path: Path, progress: Progress) -> list[str]:
    notes: list[str] = []
    name, folder = _record_name(path.stem), path.parent
    if path.name != f"{name}.hea":
        renamed = f"{name}.hea and {name}.atr" if record.annotations else f"{name}.hea"
        notes.append(
            f"WFDB's names hold only plain letters, digits, _ and -: the samples are in {name}.dat, and the "
            f"WFDB C library (rdsamp, WAVE) will not open the record until it is renamed {renamed}"
        )
    bits = 16  # most records fit, so trying that first spares them a pass to find their range
    while (sums := _write_samples(record, folder / f"{name}.dat", bits, progress)) is None:
        bits += 8
    _write_header(record, folder, name, bits, sums, notes)
    (folder / f"{name}.hea").replace(path)
    if record.annotations:
        notes += write_annotations(record.annotations, folder, name)
        (folder / f"{name}.atr").replace(path.with_suffix(".atr"))
    return notes


def _record_name(stem: str) -> str:
    plain = re.sub(r"[^\w-]", "_", to_ascii(stem))
    # The checksum keeps 'a b' and 'a.b' from sharing a signal file.
    return stem if plain == stem else f"{plain}_{zlib.crc32(stem.encode(errors='replace')):08x}"


def _write_samples(record: Record, path: Path, bits: int, progress: Progress) -> list[tuple[int, int]] | None:
    """Each lead's first value and checksum; None if a sample does not fit beside the mark for a gap."""
    # wfdb writes only whole files, so each span is written as one and then appended.
    piece = path.with_suffix(".part")
    layout = {"file_name": [piece.name], "fmt": [str(bits)]}
    gap_mark = -(2 ** (bits - 1))
    firsts, totals = [], np.zeros(len(record.leads), np.int64)
    with path.open("wb") as out:
        for start, stop in record.spans():
            samples = record.samples(start, stop)
            if samples.max() >= -gap_mark:
                return None
            if samples.min() <= gap_mark:
                if ((samples <= gap_mark) & (samples != MISSING)).any():
                    return None
                samples = np.maximum(samples, gap_mark)
            if start == 0:
                firsts = samples[:, 0].tolist()
            totals += samples.sum(axis=1, dtype=np.int64)
            interleaved = np.stack(list(samples), axis=1).reshape(-1, 1)  # wfdb is quickest on one signal
            wfdb.Record(d_signal=interleaved, **layout).wr_dat_files(write_dir=str(path.parent))
            written, due = out.write(piece.read_bytes()), samples.size * bits // 8
            if written != due:  # wfdb writes through NumPy's `tofile`
                raise OSError(f"{written:,} of {due:,} bytes were written")
            piece.unlink()
            progress(stop / record.length)
    return list(zip(firsts, totals.astype(np.int16).tolist(), strict=True))


def _write_header(
    record: Record, folder: Path, name: str, bits: int, sums: list[tuple[int, int]], notes: list[str]
) -> None:
    leads, zeros = record.leads, [0] * len(record.leads)
    header = wfdb.Record(
        record_name=name,
        n_sig=len(leads),
        fs=np.format_float_positional(record.rate, trim="-"),
        sig_len=record.length,
        base_time=_start_time(record, notes),
        base_date=record.start_date,
        file_name=[f"{name}.dat"] * len(leads),
        fmt=[str(bits)] * len(leads),
        adc_gain=[exact_number(lead.gain) for lead in leads],
        baseline=[round(lead.baseline) for lead in leads],
        units=[_unit(lead, notes) for lead in leads],
        adc_res=[lead.resolution for lead in leads],
        adc_zero=zeros,
        init_value=[first for first, _ in sums],
        checksum=[checksum for _, checksum in sums],
        block_size=zeros,
        sig_name=[one_line(lead.name) for lead in leads],
        comments=_comments(record, notes),
    )
    # Not through wrheader, whose checks refuse a negative gain and two leads of one name.
    header.wr_header_file(*header.get_write_fields(), str(folder))


def _comments(record: Record, notes: list[str]) -> list[str]:
    lines = detail_lines(record)
    fractional = {index: lead for index, lead in enumerate(record.leads) if lead.baseline % 1}
    if fractional:
        notes.append(
            f"WFDB's baselines are whole numbers: other programs will read "
            f"{listing([lead.name for lead in fractional.values()])} up to half a step off"
        )
    return lines + [EXACT_BASELINE.format(i, exact_number(lead.baseline)) for i, lead in fractional.items()]


def _unit(lead: Lead, notes: list[str]) -> str:
    unit = re.sub(r"[^\w^?%/-]", "_", to_ascii(lead.unit)) or "NU"  # no unit at all would read as mV
    if unit != lead.unit:
        notes.append(f"WFDB cannot hold the unit {lead.unit!r} of {lead.name}: it is written as {unit}")
    return unit


def _start_time(record: Record, notes: list[str]) -> dt.time | None:
    time = record.start_time
    if time is None and record.start_date:
        notes.append("WFDB cannot hold a date without a time: the start is written as midnight")
        return dt.time()
    if time and time.tzinfo:
        notes.append("WFDB has no time zones: other programs read the start as local time")
    return time and time.replace(tzinfo=None)
