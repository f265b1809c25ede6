"""`ecgview decompress`: an .ecgz to WFDB, EDF+, DICOM or CSV."""

import argparse
from functools import partial
from pathlib import Path

import ecgview
from ecgview.cli import arguments as flags
from ecgview.cli import many, terminal

SUMMARY = "turn an .ecgz into a WFDB, EDF+, DICOM or CSV file"
EXAMPLES = """
ecgview decompress 100.ecgz -o restored.hea
ecgview decompress 100.ecgz -o archive.dcm
ecgview decompress 100.ecgz -o strip.csv --leads MLII --start 30 --duration 10
ecgview decompress 100.ecgz -o rescued.edf --salvage
ecgview decompress packed -o exports --format dcm
"""

_FORMATS = ("hea", "edf", "bdf", "dcm", "csv")


def declare(parser: flags.Parser) -> None:
    parser.usage = (
        "%(prog)s FILE.ecgz -o OUT.hea|.edf|.dcm|.csv [options]\n"
        "       %(prog)s FOLDER -o FOLDER --format FORMAT [options]"
    )
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.ecgz", help="one or more, or folders")
    flags.add_output(parser, "OUT", "its extension, .hea, .edf, .bdf, .dcm or .csv, chooses the format")
    parser.add_argument("--format", choices=_FORMATS, help="the format of each file, where OUT is a folder")
    flags.add_selection(parser)
    parser.add_argument(
        "--salvage", action="store_true", help="recover the sound blocks, and mark the rest as missing"
    )
    flags.add_jobs(parser, "up to 3 for one .ecgz, all for a folder")
    many.declare(parser)


def run(arguments: argparse.Namespace) -> int:
    file, is_many = arguments.files[0], many.is_asked_for(arguments)
    suffix = Path(arguments.output).suffix.lower()
    if arguments.format and (is_many or suffix[1:] not in _FORMATS):
        choices = flags.given(arguments, ("format", "leads", "start", "duration", "salvage"))
        return many.unpack(arguments, "decompressing", partial(ecgview.decompress_many, **choices))
    if is_many:
        raise flags.UsageError(f"a folder of exports needs --format, with one of {', '.join(_FORMATS)}")
    output = flags.output_path(arguments.output, tuple(f".{each}" for each in _FORMATS))
    if arguments.format not in (None, suffix[1:]):
        raise flags.UsageError(f"{output.name} is no name for the format {arguments.format}")
    whole = ecgview.decompress(file, salvage=arguments.salvage, jobs=arguments.jobs)
    record = whole.select(leads=arguments.leads, start=arguments.start, duration=arguments.duration)
    with terminal.ProgressBar("decompressing") as progress:
        notes = ecgview.write(record, output, overwrite=arguments.force, progress=progress)
    terminal.tell("warning", *record.warnings)
    terminal.tell("note", *notes)
    if arguments.json:
        facts = {"file": str(file), "status": "written", "output": str(output)}
        terminal.print_json(facts | {"warnings": [*record.warnings, *notes]})
        return 0
    leads = "1 lead" if len(record.leads) == 1 else f"{len(record.leads)} leads"
    terminal.say(f"{output}: {leads}, {record.length:,} samples at {record.rate:g} Hz")
    return 0
