"""The two records and the tolerances that `compare` and `report` both take."""

import argparse
import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import ecgview
from ecgview.cli import arguments as flags
from ecgview.cli import terminal
from ecgview.core.lead_names import standard_name
from ecgview.core.tolerances import Tolerances
from ecgview.errors import Contradiction, EcgviewError, InvalidRequest

if TYPE_CHECKING:
    from ecgview.codec.container import Container
    from ecgview.core.record import LeadChoice, Record


@dataclass(frozen=True)
class Pair:
    """`container` is the other record's file, if that is an .ecgz. For `whole`, see `fidelity.compare`."""

    original: "Record"
    other: "Record"
    container: "Container | None"
    tolerances: Tolerances
    whole: "Record | None"


def declare(parser: flags.Parser) -> None:
    parser.add_argument("original", type=Path, metavar="ORIGINAL")
    parser.add_argument(
        "other", type=Path, metavar="OTHER", help="an .ecgz or any record, perhaps of a span or of some leads"
    )
    flags.add_leads(parser)
    flags.add_tolerances(parser)
    flags.add_read_options(parser)


def load(arguments: argparse.Namespace) -> Pair:
    from ecgview.codec.decoder import open_container
    from ecgview.fidelity import align
    from ecgview.formats.detect import is_ecgz

    original, other = _read_both(arguments)
    terminal.tell("warning", *original.warnings)  # those of `other` are among the comparison's notes
    if steps := "; ".join(original.losses.steps):
        terminal.tell("warning", f"the original is itself lossy ({steps}): what it lost is in no figure")
    # The size of a file says nothing about some of its leads.
    container = open_container(arguments.other) if is_ecgz(arguments.other) else None
    whole = None
    if container and len(container.header.leads) > len(other.leads):
        if container.header.settings.within:
            with suppress(EcgviewError):  # the original may hold only the chosen leads
                whole = align(*_read_both(argparse.Namespace(**vars(arguments) | {"leads": None})))[0]
        container = None
    return Pair(original, other, container, Tolerances(**flags.tolerances(arguments)), whole)


def _read_both(arguments: argparse.Namespace) -> tuple["Record", "Record"]:
    refusals: list[Contradiction] = []

    def read(path: Path, leads: "LeadChoice | None") -> "Record":
        try:
            return ecgview.read(path, leads=leads, **flags.read_options(arguments))
        except Contradiction as refusal:
            refusals.append(refusal)
            return ecgview.read(path, leads=leads)

    original, other = read(arguments.original, arguments.leads), read(arguments.other, None)
    # The flags for rate and unit may be meant for either file, so only a refusal by both counts.
    if len(refusals) == 2:
        raise refusals[0]
    is_at_another_rate = not math.isclose(original.rate, other.rate, rel_tol=1e-3)
    if arguments.leads is None:
        if is_at_another_rate:
            with suppress(InvalidRequest):  # the comparison then refuses the rates
                original = read(arguments.original, _names(other))
        return original, other
    if is_at_another_rate:
        return original, read(arguments.other, _names(original))
    wanted = {_spelling(name) for name in _names(original)}
    shared = [index for index, name in enumerate(_names(other)) if _spelling(name) in wanted]
    if not shared:
        raise InvalidRequest(
            f"{arguments.other} has none of the chosen leads: it has {', '.join(map(repr, _names(other)))}"
        )
    return original, other.select(leads=shared)


def _names(record: "Record") -> list[str]:
    return [lead.name for lead in record.leads]


def _spelling(name: str) -> str:
    return standard_name(name) or name.casefold()
