"""The two records and the tolerances that `compare` and `report` both take."""

import argparse
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from ecgview.cli import arguments as flags
from ecgview.cli import terminal
from ecgview.errors import InvalidRequest

if TYPE_CHECKING:
    from ecgview.codec.container import Container
    from ecgview.fidelity import Tolerances
    from ecgview.record import Record

_TOLERANCES = {
    "rms": "each lead's RMS error (default: 10)",
    "st": "each beat's change in ST level (default: 25)",
    "qrs_peak": "each beat's change in its QRS peaks (default: 25)",
}


@dataclass(frozen=True)
class Pair:
    """`container` is the other record's file, if that is an .ecgz."""

    original: "Record"
    other: "Record"
    container: "Container | None"
    tolerances: "Tolerances"


def declare(parser: flags.Parser) -> None:
    parser.add_argument("original", type=Path, metavar="ORIGINAL")
    parser.add_argument(
        "other", type=Path, metavar="OTHER", help="an .ecgz or any record, perhaps of a span or of some leads"
    )
    flags.add_leads(parser)
    group = parser.add_argument_group("your tolerances, in µV")
    for name, text in _TOLERANCES.items():
        group.add_argument(
            flags.flag(f"{name}_tolerance"), dest=name, type=flags.above_zero, metavar="UV", help=text
        )
    flags.add_read_options(parser)


def load(arguments: argparse.Namespace) -> Pair:
    from ecgview.codec.decoder import open_container
    from ecgview.fidelity import Tolerances
    from ecgview.file_job import is_ecgz

    original, other = _read_both(arguments)
    terminal.tell("warning", *original.warnings)  # those of `other` are among the comparison's notes
    # The size of a file says nothing about some of its leads.
    container = open_container(arguments.other) if is_ecgz(arguments.other) else None
    if container and len(container.header.leads) > len(other.leads):
        container = None
    return Pair(original, other, container, Tolerances(**flags.given(arguments, _TOLERANCES)))


def _read_both(arguments: argparse.Namespace) -> tuple["Record", "Record"]:
    """The flags for rate and unit may be meant for either file, so only a refusal by both counts."""
    from ecgview.formats import read

    records, refusals = [], []
    for path, leads in ((arguments.original, arguments.leads), (arguments.other, None)):
        try:
            records.append(read(path, leads=leads, **flags.read_options(arguments)))
        except InvalidRequest as refusal:
            records.append(read(path, leads=leads))
            refusals.append(refusal)
    if len(refusals) == len(records):
        raise refusals[0]
    original, other = records
    if arguments.leads is not None:
        wanted = {lead.name.casefold() for lead in original.leads}
        shared = [index for index, lead in enumerate(other.leads) if lead.name.casefold() in wanted]
        other = other.select(leads=shared or None)
    return original, other
