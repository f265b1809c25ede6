"""`ecgview decompress`: an .ecgz to WFDB, EDF+, DICOM or CSV."""

import argparse
from pathlib import Path

import ecgview
from ecgview.cli import arguments as flags
from ecgview.cli import terminal

SUMMARY = "turn an .ecgz into a WFDB, EDF+, DICOM or CSV file"
EXAMPLES = """
ecgview decompress 100.ecgz -o restored.hea
ecgview decompress 100.ecgz -o archive.dcm
ecgview decompress 100.ecgz -o strip.csv --leads MLII --start 30 --duration 10
ecgview decompress 100.ecgz -o rescued.edf --salvage
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s FILE.ecgz -o OUT.hea|.edf|.dcm|.csv [options]"
    parser.add_argument("file", type=Path, metavar="FILE.ecgz")
    flags.add_output(parser, "OUT", "its extension, .hea, .edf, .bdf, .dcm or .csv, chooses the format")
    flags.add_selection(parser)
    parser.add_argument(
        "--salvage", action="store_true", help="recover the sound blocks, and mark the rest as missing"
    )
    flags.add_jobs(parser)


def run(arguments: argparse.Namespace) -> int:
    output = flags.output_path(arguments.output, (".hea", ".edf", ".bdf", ".dcm", ".csv"))
    whole = ecgview.decompress(arguments.file, salvage=arguments.salvage, jobs=arguments.jobs)
    record = whole.select(leads=arguments.leads, start=arguments.start, duration=arguments.duration)
    with terminal.ProgressBar("decompressing") as progress:
        notes = ecgview.write(record, output, overwrite=arguments.force, progress=progress)
    terminal.tell("warning", *record.warnings)
    terminal.tell("note", *notes)
    leads = "1 lead" if len(record.leads) == 1 else f"{len(record.leads)} leads"
    terminal.say(f"{output}: {leads}, {record.length:,} samples at {record.rate:g} Hz")
    return 0
