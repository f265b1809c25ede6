"""`ecgview sweep`: a table of sizes and errors, over records and settings."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

import ecgview
from ecgview.cli import arguments as flags
from ecgview.cli import codec_flags, terminal
from ecgview.core.atomic import check_output
from ecgview.errors import InvalidRequest, explain, worded

if TYPE_CHECKING:
    from ecgview.collection.sweep_table import Sweep

SUMMARY = "measure records with every combination of some settings"
EXAMPLES = """
ecgview sweep records -o orders.csv --method spiht2d --scenario N,O,OR --cr 8,16,32
ecgview sweep 100.hea -o two.csv --method spiht1d,sec --prdn 3,6 --chart two.svg
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s INPUT... -o OUT.csv [options, each with a list such as 8,16,32]"
    parser.add_argument("inputs", nargs="+", type=Path, metavar="INPUT", help="records, or folders of them")
    flags.add_output(parser, "OUT.csv", "a row for each record, lead and combination")
    parser.add_argument("--chart", metavar="OUT", help="draw the means in an .svg or .pdf file")
    flags.add_selection(parser)
    codec_flags.declare(parser, lists=True)
    flags.add_jobs(parser, "all")
    flags.add_json(parser)
    flags.add_read_options(parser)


def run(arguments: argparse.Namespace) -> int:
    from ecgview.collection.sweep import combinations
    from ecgview.collection.sweep_table import CHART_SUFFIXES

    output, lists = flags.output_path(arguments.output, (".csv",)), codec_flags.lists(arguments)
    chart = None if arguments.chart is None else flags.output_path(arguments.chart, CHART_SUFFIXES)
    try:
        combinations(**lists)
    except InvalidRequest as error:
        raise flags.UsageError(worded(explain(error), terminal.flag)) from None
    for path in filter(None, (output, chart)):  # before the long part
        check_output(path, arguments.inputs, overwrite=arguments.force)
    with terminal.ProgressBar("measuring") as progress:
        table = ecgview.sweep(
            arguments.inputs,
            **flags.given(arguments, ("leads", "start", "duration", "jobs")),
            progress=progress,
            **flags.read_options(arguments),
            **lists,
        )
    terminal.tell("warning", *table.warnings)
    terminal.tell("error", *table.errors)
    if rows := table.rows:
        table.write_csv(output, overwrite=arguments.force)
        if not arguments.json:
            _print_means(table)
            terminal.say(f"{output}: {len(rows):,} rows")
        if chart:
            table.write_chart(chart, overwrite=arguments.force)
    if arguments.json:
        terminal.print_json({"rows": rows, "means": table.means, "errors": table.errors})
    return int(bool(table.errors))


def _print_means(table: "Sweep") -> None:
    names = ("method", "recipe", *table.options, "target", "value")
    heads = (name.replace("_", " ").capitalize() for name in names)
    rows = [(*heads, "Records", "Mean CR", "Mean PRD %", "Mean PRDN %", "Mean RMS µV")]
    for mean in table.means:
        cells = ("" if mean[name] is None else str(mean[name]).removesuffix(".0") for name in names)
        figures = (terminal.figure(mean[name]) for name in ("cr", "prd", "prdn", "rms"))
        rows.append((*cells, f"{mean['records']:,}", *figures))
    terminal.print_table(rows, "<" * (len(names) - 1) + ">" * 6)
