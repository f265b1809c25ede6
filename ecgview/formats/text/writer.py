"""A record as CSV: a header row, then time in seconds and each lead in mV or its own unit."""

import csv
from pathlib import Path

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.comments import other_comments
from ecgview.core.progress import Progress
from ecgview.core.record import MISSING, Lead, Record
from ecgview.formats.labels import one_line

_PIECE_CELLS = 1 << 18
_SPREADSHEET_ROWS = 2**20


def write(record: Record, path: Path, progress: Progress) -> list[str]:
    time_format = f"{{:.{_time_decimals(record)}f}}".format
    piece_length = max(_PIECE_CELLS // len(record.leads), 1)
    with path.open("w", encoding="utf-8", newline="") as out:
        csv.writer(out, lineterminator="\n").writerow(["time (s)", *map(_heading, record.leads)])
        for start in range(0, record.length, piece_length):
            samples = record.samples(start, start + piece_length)
            stop = start + samples.shape[1]
            times = map(time_format, (np.arange(start, stop) / record.rate).tolist())
            cells = [_cells(lead, row) for lead, row in zip(record.leads, samples, strict=True)]
            out.write("\n".join(map(",".join, zip(times, *cells, strict=True))) + "\n")
            progress(stop / record.length)
    return _notes(record)


def _heading(lead: Lead) -> str:
    heading = one_line(f"{lead.name} ({lead.display_unit})")
    return f"'{heading}" if heading.startswith(("=", "+", "-", "@")) else heading  # or a spreadsheet runs it


def _exact_decimals(*values: float) -> int | None:
    """How many decimals print every one of `values` in full, if a few do."""
    return next((d for d in range(9) if all(abs(round(v, d) - v) <= 1e-14 * abs(v) for v in values)), None)


def _time_decimals(record: Record) -> int:
    """Enough for a reader to find the rate again from the first and last time."""
    exact = _exact_decimals(1 / record.rate)
    if exact is not None:
        return exact
    return 6 if round(record.rate, 3) == record.rate <= 2000 and record.duration >= 10 else 14


def _cells(lead: Lead, samples: Samples) -> list[str]:
    """Each level is formatted once. Steps that no short decimal holds get enough digits to be found again."""
    levels, places = np.unique(samples, return_inverse=True)
    decimals = _exact_decimals(lead.display_step, lead.baseline * lead.display_step)
    pattern = "z.14g" if decimals is None else f"z.{decimals}f"
    texts = np.array([format(value, pattern) for value in lead.to_display(levels).tolist()], object)
    texts[levels == MISSING] = ""
    return texts[places].tolist()


def _notes(record: Record) -> list[str]:
    details = {
        "gains": True,
        "start time": record.start_date or record.start_time,
        "comments": other_comments(record),
        "annotations": record.annotations,
        "patient": record.patient,
        "study": record.study,
        "device": record.device,
        "measurements": record.measurements,
        "statements": record.statements,
        "rate of a single sample": record.length == 1,
    }
    lost = ", ".join(name for name, is_there in details.items() if is_there)
    notes = [f"CSV holds the samples' values, but not the {lost}"]
    if record.lossy_notice:  # a line above the headings would trip the programs that read CSV
        notes.append(f"CSV has no place to say that this is a {record.lossy_notice}")
    if record.length >= _SPREADSHEET_ROWS:
        notes.append(
            f"spreadsheets open only the first {_SPREADSHEET_ROWS:,} of its {record.length + 1:,} rows"
        )
    return notes
