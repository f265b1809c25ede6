"""`ecgview compare`: the error of each lead and of each beat."""

import argparse
from typing import TYPE_CHECKING

from ecgview.cli import arguments as flags
from ecgview.cli import pair, terminal
from ecgview.core.atomic import check_output

if TYPE_CHECKING:
    from ecgview.fidelity import Comparison

SUMMARY = "measure how far a reconstruction is from its original"
EXAMPLES = """
ecgview compare 100.hea 100.ecgz
ecgview compare 100.hea restored.hea --json
ecgview compare 100.hea 100.ecgz --st-tolerance 15 --beats-csv beats.csv
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s ORIGINAL OTHER [options]"
    pair.declare(parser)
    beats = parser.add_mutually_exclusive_group()
    beats.add_argument("--beats-csv", metavar="OUT.csv", help="save every beat's figures")
    beats.add_argument("--no-beats", action="store_true", help="only each lead's figures, which is faster")
    flags.add_force(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    table = None if arguments.beats_csv is None else flags.output_path(arguments.beats_csv, (".csv",))
    from ecgview import fidelity

    records = pair.load(arguments)
    if table:
        check_output(table, records.original.files + records.other.files, overwrite=arguments.force)
    with terminal.ProgressBar("comparing") as progress:
        comparison = fidelity.compare(
            records.original,
            records.other,
            beats=not arguments.no_beats,
            wedd=arguments.json,  # the text does not show it
            whole=records.whole,
            tolerances=records.tolerances,
            progress=progress,
        )
    if table:
        fidelity.write_beats_csv(comparison, table, overwrite=arguments.force)
    terminal.tell("note", *comparison.notes)
    file = records.container
    if arguments.json:
        facts = (
            {"size": file.size, "cr": file.cr, "settings": file.header.settings.keywords()} if file else {}
        )
        terminal.print_json(comparison.to_json() | facts)
        return 0
    if file and not comparison.patient_differences:  # nothing may stand before those
        terminal.say(f"{arguments.other}: {file.size:,} bytes, CR {file.cr:.2f} ({file.header.settings})")
        terminal.say()
    _print_comparison(comparison)
    return 0


def _print_comparison(comparison: "Comparison") -> None:
    terminal.say(str(comparison.verdict))
    for finding in comparison.findings()[1:]:
        terminal.say(finding)
    terminal.say()
    rows: list[tuple[str, ...]] = [
        ("Lead", "PRDN %", "PRD %", "RMS", "Maximum", "20 ms", "Unit", "PRDN class", "")
    ]
    for lead in comparison.leads:
        figures = map(terminal.figure, (lead.prdn, lead.prd, lead.rms, lead.max_error, lead.wave_error))
        rows.append((lead.name, *figures, lead.unit, lead.quality, lead.reason or ""))
    terminal.print_table(rows, "<>>>>><<<")
    if comparison.has_beats:
        _print_intervals(comparison)


def _print_intervals(comparison: "Comparison") -> None:
    from ecgview.fidelity.intervals import TITLES, interval_notes, interval_rows

    terminal.say()
    intervals = comparison.intervals
    if intervals.beats or intervals.cart:
        rows = [("Interval", *intervals.headings, "")]
        for name, row in zip(TITLES, interval_rows(intervals), strict=True):
            rows.append((*row, "beyond the tolerance" * (name in comparison.assessment.intervals_beyond)))
        terminal.print_table(rows, f"<{'>' * len(intervals.headings)}<")
    for note in interval_notes(intervals):
        terminal.say(note)
