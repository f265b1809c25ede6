"""`ecgview restore`: an .ecgz back to the files that it was made from."""

import argparse
from pathlib import Path

import ecgview
from ecgview.cli import arguments as flags
from ecgview.cli import many, terminal

SUMMARY = "give back the original files of a lossless .ecgz, byte for byte"
EXAMPLES = """
ecgview restore exact.ecgz -o originals
ecgview restore archive -o back
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s FILE.ecgz|FOLDER... -o FOLDER [options]"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.ecgz", help="one or more, or folders")
    flags.add_output(parser, "FOLDER", "where the files go, under their own names")
    parser.add_argument("--salvage", action="store_true", help="pass over damage that spared the originals")
    flags.add_jobs(parser, "up to 3 for one .ecgz, all for a folder")
    many.declare(parser)


def run(arguments: argparse.Namespace) -> int:
    if many.is_asked_for(arguments):
        if arguments.salvage:
            raise flags.UsageError("--salvage takes one .ecgz at a time")
        return many.unpack(arguments, "restoring", ecgview.restore_many)
    if not arguments.output:  # a shell variable that was never set
        raise flags.UsageError("the output has no name")
    (file,) = arguments.files
    how = {"salvage": arguments.salvage, "overwrite": arguments.force, "jobs": arguments.jobs}
    with terminal.ProgressBar("restoring") as progress:
        files = ecgview.restore(file, arguments.output, **how, progress=progress)
    if arguments.json:
        terminal.print_json({"file": str(file), "restored": list(map(str, files))})
    else:
        for file in files:
            terminal.say(f"{file}: {file.stat().st_size:,} bytes, as it was")
    return 0
