"""`ecgview report`: the comparison as a PDF that prints at true scale."""

import argparse

from ecgview.cli import arguments as flags
from ecgview.cli import pair, terminal

SUMMARY = "write a PDF of the comparison, with the worst strips on ECG paper"
EXAMPLES = """
ecgview report 100.hea 100.ecgz -o 100.pdf
ecgview report 100.hea 100.ecgz -o letter.pdf --paper Letter --rms-tolerance 5
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s ORIGINAL OTHER -o OUT.pdf [options]"
    pair.declare(parser)
    flags.add_output(parser, "OUT.pdf", "the report")
    parser.add_argument(
        "--paper", type=str.capitalize, choices=("A4", "Letter"), default="A4", help="default: A4"
    )


def run(arguments: argparse.Namespace) -> int:
    output = flags.output_path(arguments.output, (".pdf",))
    from ecgview.report import write_report

    records = pair.load(arguments)
    file = records.container
    with terminal.ProgressBar("reporting") as progress:
        comparison = write_report(
            records.original,
            records.other,
            output,
            settings=file.header.settings if file else None,
            file_size=file.size if file else None,
            paper=arguments.paper,
            file_name=arguments.other.name,
            whole=records.whole,
            tolerances=records.tolerances,
            overwrite=arguments.force,
            progress=progress,
        )
    terminal.tell("note", *comparison.notes)
    terminal.say(f"{output}: {arguments.paper}; print it at 100% for true scale")
    return 0
