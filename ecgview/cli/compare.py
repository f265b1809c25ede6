"""`ecgview compare`: the error of each lead and of each beat."""

import argparse
from collections import Counter
from typing import TYPE_CHECKING

from ecgview.cli import arguments as flags
from ecgview.cli import many, pair, terminal
from ecgview.core.atomic import check_output
from ecgview.core.tolerances import Tolerances

if TYPE_CHECKING:
    from ecgview.collection.comparing import Compared
    from ecgview.fidelity import Comparison

SUMMARY = "measure how far a reconstruction is from its original"
EXAMPLES = """
ecgview compare 100.hea 100.ecgz
ecgview compare 100.hea restored.hea --json
ecgview compare 100.hea 100.ecgz --st-tolerance 15 --beats-csv beats.csv
ecgview compare records packed --csv verdicts.csv
"""


_HEADS = "Record,Verdict,>CR,>Sample error µV,>20 ms error µV,>PRDN %,Finding"


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s ORIGINAL OTHER [options]\n       %(prog)s FOLDER FOLDER [options]"
    pair.declare(parser)
    beats = parser.add_mutually_exclusive_group()
    beats.add_argument("--beats-csv", metavar="OUT.csv", help="save every beat's figures")
    beats.add_argument("--no-beats", action="store_true", help="only each lead's figures, which is faster")
    flags.add_force(parser)
    many.declare(parser)
    flags.add_jobs(parser, "all")


def run(arguments: argparse.Namespace) -> int:
    if arguments.original.is_dir() and arguments.other.is_dir():
        return _compare_folders(arguments)
    if arguments.original.is_dir() and arguments.other.is_file():
        raise flags.UsageError("give two folders, or two files")
    if arguments.csv is not None:
        raise flags.UsageError("--csv is for two folders; for one pair, --beats-csv saves every beat")
    table = None if arguments.beats_csv is None else flags.output_path(arguments.beats_csv, (".csv",))
    from ecgview import fidelity

    records = pair.load(arguments)
    if table:
        check_output(table, records.original.files + records.other.files, overwrite=arguments.force)
    with terminal.ProgressBar("comparing") as progress:
        # The text does not show WEDD.
        comparison = records.compare(beats=not arguments.no_beats, wedd=arguments.json, progress=progress)
    if table:
        fidelity.write_beats_csv(comparison, table, overwrite=arguments.force)
    terminal.tell("note", *comparison.notes)
    file = records.container
    if arguments.json:
        terminal.print_json(records.facts(comparison))
        return 0
    if file and not comparison.patient_differences:  # nothing may stand before those
        terminal.say(f"{arguments.other}: {file.size:,} bytes, CR {file.cr:.2f} ({file.header.settings})")
        terminal.say()
    _print_comparison(comparison)
    return 0


def _compare_folders(arguments: argparse.Namespace) -> int:
    if arguments.beats_csv is not None:
        raise flags.UsageError("--beats-csv is for one pair; for folders, --csv saves a row for each")
    from ecgview.collection.comparing import comparing

    options, count = flags.read_options(arguments) | {"leads": arguments.leads}, Counter[str]()
    folders, tolerances = (arguments.original, arguments.other), Tolerances(**flags.tolerances(arguments))
    with many.summary(arguments, folders) as table:
        with terminal.ProgressBar("comparing") as progress:
            how = {"jobs": arguments.jobs, "progress": progress}
            run = comparing(*folders, not arguments.no_beats, tolerances, arguments.json, options, **how)
            for each in run:
                count[_add(table, each)] += 1
                count["of different patients"] += bool(each.verdict and each.verdict.different_patients)
        count["beyond the tolerances"] = count["beyond"] + count["lost"]
        words = ("exact", "within", "unchecked", "beyond the tolerances", "of different patients", "failed")
        shown = {word: count[word] for word in words if count[word] or word.startswith(("beyond", "failed"))}
        return table.finish(_HEADS, run.others, many.counts(shown, run.others))


def _add(table: many.Summary, pair: "Compared") -> str:
    """Gives the verdict in a word."""
    verdict, file = pair.verdict, pair.original or pair.other
    assert file
    level = verdict.level.value if verdict else "failed"
    names = {"original": pair.original and str(pair.original), "other": pair.other and str(pair.other)}
    figures = {
        name: getattr(pair, name) for name in ("cr", "largest_sample_error", "largest_wave_error", "prdn")
    }
    row = {**names, "verdict": level, "finding": verdict, "size": pair.size, **figures, "error": pair.error}
    finding = str(verdict) if verdict and verdict.is_warning else ""
    cells = map(terminal.figure, figures.values(), (2, 1, 1, 2))  # as the other tables have them
    line = str(file), many.loud(level), *cells, finding
    table.add(file, row, line, names | (pair.facts or {}) | {"error": pair.error}, pair.warnings)
    return level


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
