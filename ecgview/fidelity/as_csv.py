"""The table of beats as a CSV file: a line for each beat and lead."""

import os
from collections.abc import Iterator

import numpy as np

from ecgview.beats.segments import QRS_START, QRS_STOP
from ecgview.core.progress import Progress, silent
from ecgview.core.tables import Verbatim, table_output
from ecgview.fidelity.comparison import Comparison
from ecgview.fidelity.measures import Measure

_BEAT_COLUMNS = ("time_s", "type", "rank", "beat_beyond_tolerance", "detector", "qrs_start_s", "qrs_end_s")
_ROWS_A_REPORT = 1000


def write_beats_csv(
    comparison: Comparison,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    progress: Progress = silent,
) -> None:
    """Write every beat in recorded order. A cell is empty where there is nothing to measure.

    Args:
        comparison: One with its beats measured.
        path: The CSV file, which appears whole or not at all.
        overwrite: Whether to replace a file that is there.
        progress: Called with the finished share, from 0 to 1.

    Raises:
        InvalidRequest: If the comparison was made with `beats=False`.
        UnwritableFile: If the file exists or cannot be written.
    """
    with table_output(path, overwrite=overwrite, inputs=comparison.files, encoding="utf-8") as write_row:
        write_row([*_BEAT_COLUMNS, "lead", "unit", *(measure.key for measure in Measure), "finding"])
        for line in _lines(comparison, progress):
            write_row(line)


def _lines(comparison: Comparison, progress: Progress) -> Iterator[list[object]]:
    table, assessment = comparison.beats, comparison.assessment
    ranks, is_beat = np.argsort(assessment.ranking) + 1, table.is_beat
    leads = [(lead.name, lead.unit.replace("µ", "u")) for lead in comparison.leads]
    for row in range(len(table)):
        if row % _ROWS_A_REPORT == 0:
            progress(row / len(table))
        qrs = table.windows[row, [QRS_START, QRS_STOP]]
        beat = [
            Verbatim(f"{comparison.seconds(table.marks[row]):.3f}"),
            table.type_of(row),
            int(ranks[row]),
            "yes" if assessment.beyond[row] else "no",
            table.detector_change(row),
            *(Verbatim(f"{comparison.seconds(edge):.3f}") if is_beat[row] else None for edge in qrs),
        ]
        findings = [""] * len(leads)
        if assessment.beyond[row]:
            fault = assessment.fault(row)
            findings[fault.lead] = fault.text.replace("µ", "u").replace("−", "-")
        for lead, figures, finding in zip(leads, (table.figures[row] + 0.0).tolist(), findings, strict=True):
            cells = (Verbatim(f"{value:.5g}") if value == value else None for value in figures)
            yield [*beat, *lead, *cells, finding]
