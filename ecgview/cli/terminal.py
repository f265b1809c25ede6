"""Everything that the command line prints. Text from files passes through here, and so stays text."""

import errno
import io
import json
import math
import sys
import textwrap
import time
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

from ecgview.core import compilation
from ecgview.core.clock import clock
from ecgview.errors import worded

_UNPRINTABLE = ("Cc", "Cf", "Cs", "Zl", "Zp")  # control codes, direction overrides, line separators
_OTHER_FLAGS = {"within": "--within-tolerances", "overwrite": "--force", "salvage": "decompress --salvage"}
_COMPILING = "compiling for this machine, on the first run only: up to a minute"


def tolerate_any_text() -> None:
    """Escape what the terminal's encoding lacks, where Python would raise."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def plain(text: str) -> str:
    """`text` on one line, with whatever could steer a terminal spelled out."""
    if text.isprintable():
        return text
    return "".join(ascii(each)[1:-1] if unicodedata.category(each) in _UNPRINTABLE else each for each in text)


def flag(argument: str, value: object = None) -> str:
    """The flag for an argument of the Python functions, with its value if it takes one."""
    name = _OTHER_FLAGS.get(argument, "--" + argument.replace("_", "-"))
    if value is False:
        return name.replace("--", "--no-")
    if value is None or value is True:
        return name
    return f"{name} {','.join(map(str, value)) if isinstance(value, list) else value}"


def write(text: str, stream: TextIO | None = None) -> None:
    """Write at once, by default to standard output. A pipe that nobody reads raises `BrokenPipeError`."""
    stream = stream or sys.stdout
    # A Windows pipe is written in one code page and read in another, and no two agree on µ.
    if not (getattr(stream, "encoding", None) or "utf").lower().startswith("utf"):
        text = text.replace("µV", "uV")
    try:
        print(text, end="", file=stream, flush=True)
    except OSError as error:
        if error.errno == errno.EINVAL:  # as Windows reports it
            raise BrokenPipeError from error
        raise


def say(line: str = "") -> None:
    write(f"{plain(line)}\n")


def tell(kind: str, *messages: str) -> None:
    """Errors, warnings and notes go to standard error, a line each."""
    for message in messages:
        write(f"ecgview: {kind}: {plain(worded(message, flag))}\n", sys.stderr)


def print_json(value: Any) -> None:
    write(json.dumps(for_json(value), indent=2, allow_nan=False) + "\n")


def print_json_with(name: str, items: Iterable[Any], fields: dict[str, Any]) -> None:
    """An object with a list that is never held whole, and at least one more field."""
    write(f'{{\n  "{name}": [')
    for number, item in enumerate(items):
        write("," * bool(number) + "\n" + textwrap.indent(json.dumps(item, indent=2), "    "))
    write("\n  ]," + json.dumps(for_json(fields), indent=2, allow_nan=False)[1:] + "\n")


def for_json(value: Any) -> Any:
    """Messages name flags. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, str):
        return worded(value, flag)
    if isinstance(value, dict):
        return {key: for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [for_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(rows: Iterable[Sequence[str]], alignment: str) -> None:
    """Rows in columns; `alignment` has a < or a > for each column."""
    cells = [[plain(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{side}{width}}" for cell, side, width in zip(row, alignment, widths, strict=True))
        say("  ".join(padded).rstrip())


def figure(value: float | None, decimals: int = 2) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:,.{decimals}f}"


class ProgressBar:
    """A `Progress` that draws itself on a terminal once the work proves long, and wipes itself after."""

    _QUIET_SECONDS, _REDRAW_SECONDS, _WIDTH = 0.3, 0.1, 24

    def __init__(self, title: str) -> None:
        self._title = title
        self._began = time.monotonic()
        self._next_draw = self._began + self._QUIET_SECONDS if sys.stderr.isatty() else math.inf
        self._drawn = 0

    def __call__(self, share: float) -> None:
        now = time.monotonic()
        if now < self._next_draw:
            return
        self._next_draw = now + self._REDRAW_SECONDS
        line = f"{self._title} [{'#' * round(share * self._WIDTH):{self._WIDTH}}] {share:4.0%}"
        if share > 0.02 and now - self._began > 2:
            line += f", {clock((now - self._began) * (1 - share) / share)} left"
        self._draw(line)

    def _draw(self, line: str) -> None:
        print(f"\r{line:{self._drawn}}", end="", file=sys.stderr, flush=True)
        self._drawn = max(len(line), self._drawn)

    def __enter__(self) -> "ProgressBar":
        if sys.stderr.isatty():
            compilation.watch()
            compilation.tally.on_start = lambda: self._draw(_COMPILING)
        return self

    def __exit__(self, *_: object) -> None:
        compilation.tally.on_start = None
        if self._drawn:
            print(f"\r{'':{self._drawn}}\r", end="", file=sys.stderr, flush=True)
