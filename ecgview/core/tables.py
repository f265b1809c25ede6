"""Tables of results as CSV files, in which text from a file stays text."""

import csv
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgview.core.atomic import atomic_output

RowWriter = Callable[[Iterable[object]], None]


class Verbatim(str):
    """A cell that is known to be no formula, such as a formatted number, and is written as it is."""


def plain_cell(text: str) -> str:
    """Text from a file, with no control codes and nothing that a spreadsheet would run as a formula."""
    if not text.isprintable():
        text = "".join(character if character.isprintable() else " " for character in text)
    text = text.strip()
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text


@contextmanager
def table_output(
    path: str | os.PathLike[str],
    *,
    overwrite: bool,
    inputs: Collection[Path] = (),
    encoding: str = "utf-8-sig",  # the mark tells Excel the encoding
    buffering: int = -1,
) -> Iterator[RowWriter]:
    """Yield a function that writes a row. The file appears whole or not at all, as in `atomic_output`."""
    with (
        atomic_output(Path(path), overwrite=overwrite, inputs=inputs) as scratch,
        scratch.open("w", buffering, encoding, errors="surrogateescape", newline="") as out,
    ):
        writer = csv.writer(out)
        yield lambda row: writer.writerow(map(_cell, row))


def _cell(value: object) -> object:
    return plain_cell(value) if isinstance(value, str) and not isinstance(value, Verbatim) else value
