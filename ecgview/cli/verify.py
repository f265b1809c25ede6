"""`ecgview verify`: whether .ecgz files are sound, and whether they restore given originals."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgview.cli import arguments as flags
from ecgview.cli import terminal

if TYPE_CHECKING:
    from ecgview.originals.verifying import Verification

SUMMARY = "test .ecgz files in full, and whether they restore your originals"
EXAMPLES = """
ecgview verify exact.ecgz
ecgview verify exact.ecgz --against 100.hea     does it restore each of the record's files?
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s FILE.ecgz... [--against ORIGINALS...] [options]"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.ecgz")
    parser.add_argument(
        "--against",
        nargs="+",
        action="extend",
        type=Path,
        metavar="ORIGINALS",
        help="files or folders: say of each file whether its very bytes come back",
    )
    flags.add_jobs(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from ecgview.originals.verifying import verify

    with terminal.ProgressBar("verifying") as progress:
        found = verify(arguments.files, against=arguments.against, jobs=arguments.jobs, progress=progress)
    if arguments.json:
        terminal.print_json(_as_json(found))
    else:
        _print(found)
    return int(not found.passed)


def _as_json(found: "Verification") -> dict[str, Any]:
    """One file's fields stand at the top too, as those of `info` do."""
    records = [each.to_json() for each in found.records]
    originals = [each.to_json() for each in found.originals]
    alone = records[0] if len(records) == 1 else {}
    return {**alone, "passed": found.passed, "records": records, "originals": originals}


def _print(found: "Verification") -> None:
    from ecgview.formats.labels import listing

    for record in found.records:
        if record.error:
            terminal.tell("error", record.error)
        elif record.restores:
            terminal.say(f"{record.file}: sound; restores {listing([each.name for each in record.restores])}")
        else:
            terminal.say(f"{record.file}: sound; restores no original, since {record.why_not}")
    for each in found.originals:
        if each.restored_by:
            renamed = "" if Path(each.name).name == each.path.name else f", as {each.name}"
            terminal.say(f"{each.path}: restored exactly by {each.restored_by}{renamed}")
        else:
            terminal.say(f"{each.path}: NOT COVERED: {each.reason}")
    if found.originals:
        covered = sum(each.restored_by is not None for each in found.originals)
        advice = "" if covered == len(found.originals) else "; keep the others"
        terminal.say(f"{covered:,} of {len(found.originals):,} originals come back byte for byte{advice}")
