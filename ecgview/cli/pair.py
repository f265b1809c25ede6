"""The two records and the tolerances that `compare` and `report` both take."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ecgview.cli import arguments as flags
from ecgview.cli import terminal
from ecgview.core.tolerances import Tolerances

if TYPE_CHECKING:
    from ecgview.collection.comparing import Pair


def declare(parser: flags.Parser) -> None:
    parser.add_argument("original", type=Path, metavar="ORIGINAL")
    parser.add_argument(
        "other", type=Path, metavar="OTHER", help="an .ecgz or any record, perhaps of a span or of some leads"
    )
    flags.add_leads(parser)
    flags.add_tolerances(parser)
    flags.add_read_options(parser)


def load(arguments: argparse.Namespace) -> "Pair":
    from ecgview.collection.comparing import open_pair

    options, tolerances = flags.read_options(arguments), Tolerances(**flags.tolerances(arguments))
    pair = open_pair(arguments.original, arguments.other, arguments.leads, options, tolerances)
    terminal.tell("warning", *pair.warnings)
    return pair
