"""`ecgview fetch`: records from PhysioNet, the only command that uses the network."""

import argparse
from pathlib import Path

from ecgview.cli import arguments as flags
from ecgview.cli import terminal
from ecgview.core.databases import DATABASES, PHYSIONET_CITATION, citation

SUMMARY = "download records from PhysioNet"
EXAMPLES = """
ecgview fetch mitdb/119 -o data               to data/mitdb/119.hea, with its annotations
ecgview fetch mitdb/208 incartdb -o data      a record, and a whole database
"""


def declare(parser: flags.Parser) -> None:
    parser.usage = "%(prog)s DATABASE[/RECORD]... -o FOLDER [options]"
    parser.add_argument("names", nargs="+", metavar="NAME", help="a record, or a whole database")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FOLDER",
        help="gets a subfolder for each database (default: the cache)",
    )
    flags.add_force(parser)
    flags.add_json(parser)
    titles = "\n".join(f"{key:<10}{database.title}" for key, database in DATABASES.items())
    parser.add_argument_group("databases", f"{titles}\nor any other open one, by its name on PhysioNet")


def run(arguments: argparse.Namespace) -> int:
    from ecgview.formats import fetch

    warnings: list[str] = []
    with terminal.ProgressBar("fetching") as progress:
        headers = fetch(
            arguments.names,
            arguments.output,
            overwrite=arguments.force,
            progress=progress,
            on_warning=warnings.append,
        )
    terminal.tell("warning", *warnings)
    citations = [*dict.fromkeys(map(citation, arguments.names)), PHYSIONET_CITATION]
    if arguments.json:
        terminal.print_json(
            {"records": list(map(str, headers)), "citations": citations, "warnings": warnings}
        )
        return 0
    for header in headers:
        terminal.say(str(header))
    terminal.say()
    terminal.say("If you use these records, cite:")
    for each in citations:
        terminal.say(f"  {each}")
    return 0
