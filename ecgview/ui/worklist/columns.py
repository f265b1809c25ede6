"""A row in words: for the table, for the line beneath it, and for the CSV file."""

import math
from collections.abc import Callable, Collection, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from ecgview.core.clock import clock
from ecgview.core.progress import Progress
from ecgview.core.tables import table_output
from ecgview.fidelity.wording import figure
from ecgview.ui.state import MASK
from ecgview.ui.text import byte_size, one_line
from ecgview.ui.worklist.rows import FAILED, Details, Finding, Row, Standing

_UNKNOWN = Details()
_INKS = {Standing.DOUBTFUL: "warning", Standing.GOOD: "text", Standing.UNPROVEN: "text"}


class Column(NamedTuple):
    """It is at least as wide as its `sample`, and shares the spare width by its `stretch`."""

    title: str
    help: str
    sample: str
    key: Callable[[Row], Any]
    stretch: int = 0
    is_figure: bool = False


class Cell(NamedTuple):
    """`ink` names one of the theme's colours."""

    text: str
    help: str = ""
    ink: str = "text"


Line = tuple[Cell, ...]


def _by_text(name: str) -> Callable[[Row], str]:
    """Rows that lack it come last."""
    return lambda row: getattr(row.details or _UNKNOWN, name).casefold() or "\U0010ffff"


def _by_figure(name: str) -> Callable[[Row], float]:
    """The first click brings the largest to the top."""
    return lambda row: -(getattr(row.details or _UNKNOWN, name) or 0)


def _by_patient(row: Row) -> str:
    return _patient(row.details or _UNKNOWN).casefold() or "\U0010ffff"


def _by_error(row: Row) -> float:
    return math.inf if row.finding is None or row.finding.error is None else -row.finding.error


def _by_verdict(row: Row) -> tuple[int, float]:
    return row.verdict.standing, _by_error(row)


def _by_outcome(row: Row) -> tuple[bool, bool, str]:
    status = row.outcome.status if row.outcome else ""
    return status != FAILED, not status, status


COLUMNS = (
    Column("Record", "Its path within the folder", "0" * 13, attrgetter("number"), stretch=1),
    Column("Patient", "The name and ID", "0" * 13, _by_patient, stretch=1),
    Column("Date", "When the recording began", "2000-00-00 00:00", _by_text("start")),
    Column("Length", "In min:s or h:min:s", "0:00:00", _by_figure("seconds"), is_figure=True),
    Column("Size", "Of all the original's files", "00.00 MB", _by_figure("size"), is_figure=True),
    Column(".ecgz", "The compressed file's size", "00.00 MB", _by_figure("compressed_size"), is_figure=True),
    Column(
        "Worst error",
        "The largest error of any sample. ≤ marks a bound that the file stores, where there is no original",
        "Worst error",
        _by_error,
        is_figure=True,
    ),
    Column("Verdict", "By the tolerances that are set in Review", "0" * 24, _by_verdict),
    Column("Last action", "What Compress, Verify, Export or Restore did", "0" * 17, _by_outcome),
)


def line_of(row: Row, *, is_hidden: bool) -> Line:
    """While the patient `is_hidden`, so is every text that may name a file."""
    details, verdict = row.details or _UNKNOWN, row.verdict
    ink = "text" if row.is_record else "muted"
    patient, start = (MASK if is_hidden and each else each for each in (_patient(details), details.start))
    files = "" if is_hidden else "\n".join(map(one_line, filter(None, (row.original, row.compressed))))
    is_bad = row.outcome is not None and (row.outcome.status == FAILED or row.is_done_in_doubt)
    return (
        Cell(name_of(row, is_hidden=is_hidden), files, ink),
        Cell(one_line(patient)),
        Cell(start[:16], start),
        Cell("" if details.seconds is None else clock(details.seconds)),
        *(Cell("" if size is None else byte_size(size)) for size in (details.size, details.compressed_size)),
        Cell(_error_text(verdict)),
        Cell(verdict.words, _explained(verdict, is_hidden), _INKS.get(verdict.standing, "muted")),
        Cell(_outcome_text(row), _outcome_sentence(row, is_hidden), "warning" if is_bad else ink),
    )


def name_of(row: Row, *, is_hidden: bool) -> str:
    return f"{'Record' if row.is_record else 'File'} {row.number}" if is_hidden else one_line(row.name)


def story_of(row: Row, *, is_hidden: bool) -> str:
    """All that is known of it, with a failure first."""
    parts = [_explained(row.verdict, is_hidden), _outcome_sentence(row, is_hidden)]
    if row.outcome and row.outcome.status == FAILED:
        parts.reverse()
    return f"{name_of(row, is_hidden=is_hidden)}: {' '.join(filter(None, parts))}"


def searched_text(row: Row, *, is_hidden: bool) -> str:
    details, status = row.details or _UNKNOWN, row.outcome.status if row.outcome else ""
    private = f"record {row.number}" if is_hidden else f"{row.name} {_patient(details)} {details.start}"
    return f"{private} {row.verdict.words} {status}".casefold()


def _patient(details: Details) -> str:
    name, number = details.patient, details.patient_id
    return f"{name} ({number})" if name and number else name or number


def _error_text(finding: Finding) -> str:
    if finding.error is None:
        return ""
    if finding.is_bound:  # one that was rounded down would claim too much
        return f"≤ {figure(math.ceil(finding.error - 1e-6))} µV"
    return f"{figure(finding.error, 1 if 0 < finding.error < 10 else 0)} µV"


def _explained(finding: Finding, is_hidden: bool) -> str:
    parts = finding.sentence or f"{finding.words}.", "" if is_hidden else finding.remarks
    return one_line(" ".join(filter(None, parts)))


def _outcome_text(row: Row) -> str:
    return row.outcome.status.capitalize() + ", doubtful" * row.is_done_in_doubt if row.outcome else ""


def _outcome_sentence(row: Row, is_hidden: bool) -> str:
    if row.outcome is None:
        return ""
    return one_line(f"{row.outcome.status.capitalize()}. {'' if is_hidden else row.outcome.remarks}".strip())


_CSV_TITLES = (
    *("record", "patient", "patient_id", "start", "seconds", "original_bytes", "compressed_bytes"),
    *("largest_sample_error_uv", "error_is_bound", "verdict", "doubtful", "reason", "last_action", "remarks"),
    *("original", "compressed"),
)


def write_csv(rows: Sequence[Row], path: Path, inputs: Collection[Path], progress: Progress) -> None:
    """Like every export, it names the patient even while the window does not."""
    # Each line's write lets the window's thread run.
    with table_output(path, overwrite=True, inputs=inputs, buffering=1) as write_row:
        write_row(_CSV_TITLES)
        for done, row in enumerate(rows):
            progress(done / len(rows))
            write_row(_values(row))


def _values(row: Row) -> tuple[object, ...]:
    details, verdict = row.details or _UNKNOWN, row.verdict
    is_waiting = verdict.standing is Standing.WAITING
    return (
        *(row.name, details.patient, details.patient_id, details.start),
        *(details.seconds and round(details.seconds, 3), details.size, details.compressed_size),
        verdict.error,
        "" if verdict.error is None else "yes" if verdict.is_bound else "no",
        "Not checked yet" if is_waiting else verdict.words,
        "" if is_waiting else "yes" if row.is_doubtful else "no",
        *(_explained(verdict, False), _outcome_text(row), row.outcome.remarks if row.outcome else ""),
        *(row.original, row.compressed),
    )
