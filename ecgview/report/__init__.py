"""The comparison as a vector PDF that prints at true scale. It needs no display."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgview.codec.settings import Settings
from ecgview.core.atomic import check_output
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record
from ecgview.core.tolerances import DEFAULT_TOLERANCES
from ecgview.errors import InvalidRequest
from ecgview.fidelity import Comparison, Tolerances, align, compare

__all__ = ["PAPERS", "View", "write_report"]

PAPERS = {"A4": (210.0, 297.0), "Letter": (215.9, 279.4)}  # in mm


@dataclass(frozen=True)
class View:
    """A stretch that the user adds to the report, with a note.

    Attributes:
        start: Its first sample, counted from the start of the compared span.
        stop: The sample after its last. What does not fit the page's width continues beneath.
        leads: Indices among the compared leads.
        note: Printed above it.
        speed: In mm/s.
        gain: In mm/mV; halved as often as a tall signal needs.
    """

    start: int
    stop: int
    leads: Sequence[int]
    note: str = ""
    speed: float = 25
    gain: float = 10


def write_report(
    original: Record,
    other: Record,
    path: str | os.PathLike[str],
    *,
    settings: Settings | None = None,
    file_size: int | None = None,
    file_name: str = "",
    paper: str = "A4",
    tolerances: Tolerances = DEFAULT_TOLERANCES,
    views: Sequence[View] = (),
    whole: Record | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
) -> Comparison:
    """Compare the records and write what was found.

    Args:
        original: The record as it was recorded.
        other: All, a span or some leads of it.
        path: The PDF, which appears whole or not at all.
        settings: Those of the file that `other` came from, if known.
        file_size: That file's size in bytes, if known.
        file_name: That file's name.
        paper: One of `PAPERS`.
        tolerances: The limits that the verdict and the ranking go by.
        views: Stretches to print besides the worst, each with its note.
        whole: As for `fidelity.compare`.
        overwrite: Whether to replace a file that is there.
        progress: Called with the finished share, from 0 to 1.

    Returns:
        The comparison that the report shows.

    Raises:
        InvalidRequest: If the paper is unknown, the records cannot be paired, or a view lies outside them.
        UnwritableFile: If the file exists or cannot be written.
    """
    # These load ReportLab, which the window starts without.
    from ecgview.report.document import write_document
    from ecgview.report.sections import Subject

    if paper not in PAPERS:
        raise InvalidRequest(f"the paper is {' or '.join(PAPERS)}, not {paper!r}")
    check_output(Path(path), original.files + other.files, overwrite=overwrite)
    comparison = compare(
        original, other, whole=whole, tolerances=tolerances, progress=part_of(progress, 0, 0.7)
    )
    reference, aligned = align(original, other)
    subject = Subject(reference, aligned, comparison, settings, file_size, file_name, views)
    write_document(
        subject, Path(path), PAPERS[paper], overwrite=overwrite, progress=part_of(progress, 0.7, 0.98)
    )
    progress(1)
    return comparison
