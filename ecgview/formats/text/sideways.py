"""Text whose samples run along the lines: one signal as a row, or a lead, beat or recording in each."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice, repeat, takewhile

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.columns import MOST_COLUMNS, MOST_USUAL_LEADS, contents_of_columns, runs_across
from ecgview.formats.contents import Contents
from ecgview.formats.labels import RATE_NAME, is_ecg_name
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column
from ecgview.formats.text.headings import name_and_unit, stated_rate
from ecgview.formats.text.layout import SPACES, CellKind, bare, is_row, kind_of, numbers
from ecgview.formats.text.table import Text

_MOST_TITLE_LINES = 40
_MOST_LABELS = 8
_JUDGED_ROWS = 200
_LIST = re.compile(r'["\[]+((?:[^"\[\],;]{1,30}[,;]){32}[^"\[\]]*)["\]]+')  # many values in one cell


def find_rows(text: Text) -> list[Column]:
    """The first 1,024 rows of samples; none if the samples run down."""
    head = text.head[: _MOST_TITLE_LINES + MOST_COLUMNS]
    filled = [index for index, line in enumerate(head) if is_row(line)]
    first = next((index for index in filled[:_MOST_TITLE_LINES] if _samples(head[index])[1]), None)
    if first is None:
        return []
    heading, rate = head[first - 1] if first else "", stated_rate("\n".join(head[:first]))
    rows: list[Column] = []
    with_digits, is_long = 0, bool(_LIST.search(head[first]))
    for number, line in enumerate(islice(text.lines(first), MOST_COLUMNS + 1), first + 1):
        label, cells, separator = _samples(line) if is_row(line) else ("", "", "")
        with_digits += is_row(line) and bool(re.search(r"\d", line))
        is_long = is_long or (not rows and cells.count(separator) >= min(len(text.head), MOST_COLUMNS))
        try:
            values = np.concatenate([np.zeros(0), *_values(cells, separator, number)])
        except UnreadableFile:
            if is_long:
                raise
            return []  # text among the numbers is a column of notes
        # Else a note, or pandas' numbers for the columns.
        if len(values) and (rows or values[0] or not np.array_equal(values, np.arange(len(values)))):
            name, unit = name_and_unit(label or f"row {len(rows)}")
            rows.append(
                Column(name, unit, values, is_named=bool(label), rate=_rate_in_row(heading, line) or rate)
            )
    if 2 * len(rows) < with_digits:
        return []  # a list above an ordinary table, such as a filter's coefficients
    width = min((len(row.values) for row in rows), default=0)
    return (
        rows
        if is_long
        or len(rows) < 2
        or runs_across(np.array([row.values[:width] for row in rows[:_JUDGED_ROWS]]))
        else []
    )


def read(rows: Sequence[Column], options: ReadOptions) -> Contents:
    """Rows are leads of one recording only if their names or the user say so."""
    names = [row.name for row in rows]
    are_leads = (
        all(row.is_named for row in rows) and len(set(names)) == len(names) and any(map(is_ecg_name, names))
    )
    if len(rows) > 1 and options.columns is None and not are_leads:
        cause = (
            f"its samples run along the rows, {len(rows[0].values)} in the first, "
            "so each row may be a beat, a lead or a recording of its own"
        )
        raise UnreadableFile(Problem(cause, "{columns} says which rows to read as leads", columns=None))
    return contents_of_columns(rows, options, [])


def _samples(line: str) -> tuple[str, str, str]:
    """A long row's label, if it has one, its numbers and their separator. No numbers for any other line."""
    text = listed[1] if (listed := _LIST.search(line)) else line.strip().strip("[]")
    separator = next((mark for mark in "\t;|" if mark in text), "," if "," in text else SPACES)
    if separator == "," and text.count(" ") > MOST_USUAL_LEADS and ", " not in text:
        separator = SPACES  # between values with decimal commas
    text = text.rstrip(separator + " ")
    cells = _cells(text[:4096], separator)
    labels = list(takewhile(_is_label, cells[:_MOST_LABELS]))
    kinds = [kind_of(cell) for cell in cells[len(labels) :][: MOST_USUAL_LEADS + 1]]
    if len(kinds) <= MOST_USUAL_LEADS or set(kinds) - {CellKind.GAP} != {CellKind.NUMBER}:
        return "", "", separator
    last = list(takewhile(_is_label, reversed(_cells(text[-4096:], separator))))  # a beat's class, say
    by = None if separator == SPACES else separator
    return " ".join(map(bare, labels)), text.split(by, len(labels))[-1].rsplit(by, len(last))[0], separator


def _cells(text: str, separator: str) -> list[str]:
    return text.split(None if separator == SPACES else separator)


def _values(text: str, separator: str, line: int) -> Iterator[Floats]:
    """A piece at a time, since one row may be the whole file."""
    start = 0
    while start < len(text):
        end = text.find(separator, start + (1 << 20))
        end = len(text) if end < 0 else end
        yield numbers(_cells(text[start:end], separator), repeat(line))
        start = end + 1


def _is_label(cell: str) -> bool:
    """Text with a decimal in it is rather a spoilt sample."""
    kind = kind_of(cell)
    return kind is CellKind.CLOCK or (kind is CellKind.TEXT and not re.search(r"\d[.,]\d", cell))


def _rate_in_row(heading: str, line: str) -> float | None:
    """Withings gives each recording's rate in a cell before that of its samples."""
    if not (listed := _LIST.search(line)):
        return None
    for name, cell in zip(
        re.split("[,;\t]", heading), re.split("[,;\t]", line[: listed.start()]), strict=False
    ):
        if RATE_NAME.search(bare(name)) and re.fullmatch(r"\d+(\.\d+)?", bare(cell)):
            return float(bare(cell))
    return None
