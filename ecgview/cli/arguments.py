"""The parser, and the flags that several subcommands share."""

import argparse
import glob
import math
import os
import textwrap
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from ecgview.cli import terminal
from ecgview.core.tolerances import DEFAULT_TOLERANCES

_TOLERANCES = {
    "sample": "the error of any one sample",
    "wave": "the mean error over any 20 ms",
    "st": "each beat's change in ST level",
    "qrs_peak": "each beat's change in its QRS peaks",
    "rms": "each lead's RMS error",
    "interval": "the change in PR, QRS and QT, in ms",
}


class UsageError(Exception):
    """The command line itself is wrong, whatever the files hold."""


class Answered(Exception):
    """The parser has printed the help or the version, and nothing is left to do."""


class Parser(argparse.ArgumentParser):
    """Raises where argparse would exit. Flags cannot be abbreviated, so new ones break no script."""

    def __init__(self, command: str, description: str, examples: str) -> None:
        super().__init__(
            command,
            description=description,
            epilog="examples:\n" + textwrap.indent(examples.strip(), "  "),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")

    def exit(self, status: int = 0, message: str | None = None) -> NoReturn:
        raise Answered

    def _print_message(self, message: str, file: object = None) -> None:
        terminal.write(message)


def expand_wildcards(words: Sequence[str]) -> list[str]:
    """Do for `*` and `?` what cmd and PowerShell leave undone. No Windows name holds either."""
    expanded = []
    for before, word in pairwise(["", *words]):
        is_pattern = {"*", "?"} & set(word) and not word.startswith("-") and before not in ("-o", "--output")
        matches = glob.glob(word.replace("[", "[[]")) if is_pattern else []  # noqa: PTH207
        expanded += [f".{os.sep}{name}" if name.startswith("-") else name for name in sorted(matches)] or [
            word
        ]
    return expanded


def given(arguments: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """The values of those flags among `names` that were on the command line."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def number(text: str) -> float:
    value = float(text)
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def above_zero(text: str) -> float:
    value = zero_or_more(text)
    if value == 0:
        raise argparse.ArgumentTypeError("must be above zero")
    return value


def zero_or_more(text: str) -> float:
    try:
        value = number(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number") from None
    if value < 0:
        raise argparse.ArgumentTypeError("must not be negative")
    return value


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"must be a whole number of 1 or more, not {text!r}")
    return int(text)


def _leads(text: str) -> tuple[int | str, ...]:
    words = [word.strip() for word in text.split(",")]
    if not all(words):
        raise argparse.ArgumentTypeError(f"{text!r} is no list of leads such as II,V5 or 0,3")
    return tuple(map(_name_or_index, words))


def _name_or_index(word: str) -> int | str:
    return int(word) if word.isdecimal() else word


def add_output(parser: Parser, metavar: str, what: str) -> None:
    parser.add_argument("-o", "--output", required=True, metavar=metavar, help=what)
    add_force(parser)


def add_force(parser: Parser) -> None:
    parser.add_argument("--force", action="store_true", help="replace output that already exists")


def add_json(parser: Parser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_jobs(parser: Parser, default: str = "up to 3") -> None:
    parser.add_argument("--jobs", type=_count, metavar="N", help=f"cores to use (default: {default})")


def add_leads(parser: Parser) -> None:
    parser.add_argument(
        "--leads", type=_leads, metavar="LEADS", help="names, or indices from 0, separated by commas"
    )


def add_selection(parser: Parser) -> None:
    add_leads(parser)
    parser.add_argument("--start", type=zero_or_more, default=0.0, metavar="SECONDS", help="begin here")
    parser.add_argument("--duration", type=above_zero, metavar="SECONDS", help="take no more than this")


def add_read_options(parser: Parser) -> None:
    parser.add_argument("--annotator", metavar="EXT", help="which WFDB annotation file (default: atr)")
    parser.add_argument(
        "--record", dest="nth", type=int, metavar="N", help="which of a file's records, from 0"
    )
    group = parser.add_argument_group("only for files that do not say")
    group.add_argument("--fs", type=above_zero, metavar="HZ", help="the sampling rate")
    group.add_argument("--unit", metavar="U", help="the unit of the values, such as mV or uV")
    group.add_argument("--gain", type=number, metavar="G", help="steps per unit, where values are raw counts")
    group.add_argument("--zero", type=number, metavar="Z", help="the raw count that stands for 0 V")
    group.add_argument(
        "--columns", type=_leads, metavar="COLS", help="the columns or variables that are leads"
    )
    group.add_argument(
        "--time-column", type=_name_or_index, metavar="COL", help="the one that is time, or none"
    )


def read_options(arguments: argparse.Namespace) -> dict[str, Any]:
    options = given(arguments, ("fs", "unit", "gain", "zero", "columns", "time_column", "annotator"))
    return options if arguments.nth is None else options | {"record": arguments.nth}


def add_tolerances(parser: Parser, title: str = "your tolerances, in µV") -> None:
    group = parser.add_argument_group(title)
    for name, meaning in _TOLERANCES.items():
        flag, default = terminal.flag(f"{name}_tolerance"), getattr(DEFAULT_TOLERANCES, name)
        unit = "MS" if name == "interval" else "UV"
        group.add_argument(flag, type=above_zero, metavar=unit, help=f"{meaning} (default: {default:g})")


def tolerances(arguments: argparse.Namespace) -> dict[str, float]:
    """The fields of `Tolerances` that were on the command line."""
    values = given(arguments, (f"{name}_tolerance" for name in _TOLERANCES))
    return {name.removesuffix("_tolerance"): value for name, value in values.items()}


def output_path(text: str, suffixes: tuple[str, ...]) -> Path:
    path = Path(text)
    if path.suffix.lower() not in suffixes:
        raise UsageError(f"the output must end in {' or '.join(suffixes)}, not {path.name or text!r}")
    return path
