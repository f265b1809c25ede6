"""`ecgview verify`: whether .ecgz files are sound, and whether they restore given originals."""

import argparse
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ecgview
from ecgview.cli import arguments as flags
from ecgview.cli import many, terminal

if TYPE_CHECKING:
    from ecgview.collection.verifying import Verification

SUMMARY = "test .ecgz files in full, and whether they restore your originals"
EXAMPLES = """
ecgview verify exact.ecgz
ecgview verify exact.ecgz --against 100.hea     does it restore each of the record's files?
ecgview verify archive --manifest list.csv      is anything damaged, changed or missing?
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s FILE.ecgz|FOLDER... [--against ORIGINALS...] [options]"
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE.ecgz", help="one or more, or folders")
    parser.add_argument(
        "--against",
        nargs="+",
        action="extend",
        type=Path,
        metavar="ORIGINALS",
        help="files or folders: say of each file whether its very bytes come back",
    )
    parser.add_argument("--manifest", type=Path, metavar="LIST.csv", help="the list that compress wrote")
    flags.add_jobs(parser, "up to 3 for one .ecgz, all for a folder")
    many.declare(parser)
    flags.add_force(parser)


def run(arguments: argparse.Namespace) -> int:
    inputs = [*arguments.files, *(arguments.against or ()), *filter(None, [arguments.manifest])]
    with many.summary(arguments, inputs) as table:
        with terminal.ProgressBar("verifying") as progress:
            choices = flags.given(arguments, ("against", "manifest", "jobs"))
            found = ecgview.verify(arguments.files, **choices, progress=progress)
        terminal.tell("warning", *found.warnings)
        if arguments.csv is not None or any(map(Path.is_dir, arguments.files)):
            _print_table(table, found, is_json=arguments.json)
        elif arguments.json:
            terminal.print_json(_as_json(found))
        else:
            _print(found)
    return int(not found.passed)


def _print_table(table: many.Summary, found: "Verification", *, is_json: bool) -> None:
    for each in found.records:
        result, names = each.fault or "sound", ", ".join(file.name for file in each.restores)
        row = {
            "file": each.file,
            "result": result,
            "restores": names,
            "reason": each.why_not,
            "error": each.error,
        }
        line = (
            str(each.file),
            each.fault.upper() or result,
            names or (each.why_not and f"nothing, since {each.why_not}"),
        )
        table.add(each.file, row, line, each.to_json())
    for original in found.originals:
        result = "covered" if original.restored_by else "not covered"
        reason = original.reason or f"{original.restored_by} restores it"
        table.add_row(
            original.path,
            {"file": original.path, "result": result, "restores": "", "reason": reason, "error": ""},
        )
    faults = Counter(each.fault for each in found.records)
    total = many.counts({"sound": faults.pop("", 0), "damaged": 0, **faults}, found.others)
    originals = [each.to_json() for each in found.originals] if is_json else []
    fields = {"passed": found.passed, "originals": originals, "warnings": found.warnings}
    table.finish("File,Result,Restores", found.others, total, **fields)
    if not is_json:
        _print_originals(found, only_faults=True)


def _as_json(found: "Verification") -> dict[str, Any]:
    """One file's fields stand at the top too, as those of `info` do."""
    records = [each.to_json() for each in found.records]
    originals = [each.to_json() for each in found.originals]
    alone = records[0] if len(records) == 1 else {}
    return {
        **alone,
        "passed": found.passed,
        "records": records,
        "originals": originals,
        "warnings": found.warnings,
    }


def _print(found: "Verification") -> None:
    from ecgview.formats.labels import listing

    for record in found.records:
        if record.error:
            terminal.tell("error", record.error)
        elif record.restores:
            terminal.say(f"{record.file}: sound; restores {listing([each.name for each in record.restores])}")
        else:
            terminal.say(f"{record.file}: sound; restores no original, since {record.why_not}")
    _print_originals(found)


def _print_originals(found: "Verification", *, only_faults: bool = False) -> None:
    for each in found.originals:
        if not each.restored_by:
            terminal.say(f"{each.path}: NOT COVERED: {each.reason}")
        elif not only_faults:
            renamed = "" if Path(each.name).name == each.path.name else f", as {each.name}"
            terminal.say(f"{each.path}: restored exactly by {each.restored_by}{renamed}")
    if found.originals:
        covered = sum(each.restored_by is not None for each in found.originals)
        advice = "" if covered == len(found.originals) else "; keep the others"
        terminal.say(f"{covered:,} of {len(found.originals):,} originals come back byte for byte{advice}")
