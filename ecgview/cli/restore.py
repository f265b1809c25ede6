"""`ecgview restore`: an .ecgz back to the files that it was made from."""

import argparse
from pathlib import Path

from ecgview.cli import arguments as flags
from ecgview.cli import terminal

SUMMARY = "give back the original files of a lossless .ecgz, byte for byte"
EXAMPLES = """
ecgview restore exact.ecgz -o originals
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s FILE.ecgz -o FOLDER [options]"
    parser.add_argument("file", type=Path, metavar="FILE.ecgz")
    flags.add_output(parser, "FOLDER", "where the files go, under their own names")
    flags.add_jobs(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from ecgview.originals.restoring import restore

    if not arguments.output:  # a shell variable that was never set
        raise flags.UsageError("the output has no name")
    with terminal.ProgressBar("restoring") as progress:
        files = restore(
            arguments.file,
            arguments.output,
            overwrite=arguments.force,
            jobs=arguments.jobs,
            progress=progress,
        )
    if arguments.json:
        terminal.print_json({"file": str(arguments.file), "restored": list(map(str, files))})
    else:
        for file in files:
            terminal.say(f"{file}: {file.stat().st_size:,} bytes, as it was")
    return 0
