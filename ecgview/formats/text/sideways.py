"""Text whose samples run along the lines: one signal as a row, or a lead, beat or recording in each."""

import re
from array import array
from collections.abc import Sequence
from dataclasses import replace
from itertools import repeat, takewhile

import numpy as np

from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.columns import MOST_COLUMNS, MOST_USUAL_LEADS, contents_of_columns, runs_across
from ecgview.formats.contents import Contents
from ecgview.formats.labels import RATE_NAME, is_ecg_name
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column
from ecgview.formats.text.headings import name_and_unit, stated_rate
from ecgview.formats.text.layout import CLOCK, GAP, NUMBER, SPACES, TEXT, bare, extend, is_row, kind_of

_MOST_TITLE_LINES = 40
_LIST = re.compile(r'["\[]+((?:[^"\[\],;]{1,30}[,;]){32}[^"\[\]]*)["\]]+')  # many values in one cell


def find_rows(lines: Sequence[str]) -> list[Column]:
    """The first 1,024 rows of samples; none if the samples run down."""
    filled = [at for at, line in enumerate(lines) if is_row(line) and re.search(r"\d", line)]
    first = next((at for at in filled[:_MOST_TITLE_LINES] if _samples(lines[at])), None)
    if first is None:
        return []
    filled, rows = filled[filled.index(first) :][: MOST_COLUMNS + 1], list[Column]()
    is_long = _LIST.search(lines[first]) or len(lines) <= MOST_USUAL_LEADS
    for at in filled:
        try:
            row = _row(lines[at], at + 1, f"row {len(rows)}", lines[:first])
        except UnreadableFile:
            if is_long:
                raise
            return []  # text among the numbers is a column of notes
        # Else a note, or pandas' numbers for the columns.
        if row and (rows or row.values[0] or row.steps.ones < row.steps.total):
            rows.append(row)
    # Transposed with its index, a table has an empty corner, and then times or the columns' numbers.
    if len(rows) > 1 and rows[1].is_named and not rows[0].is_named and np.isnan(rows[0].values[0]):
        times = replace(rows[0], name="time", values=rows[0].values[1:], is_named=True)
        if times.steps.rises == len(rows[1].values) - 1:
            rows[:1] = [times] if times.steps.ones < times.steps.rises else []
    if 2 * len(rows) < len(filled):
        return []  # a list above an ordinary table, such as a filter's coefficients
    width = min(len(row.values) for row in rows)
    is_wide = is_long or width > min(len(lines), MOST_COLUMNS)
    return rows if is_wide or runs_across(np.array([row.values[:width] for row in rows[:200]])) else []


def read(rows: Sequence[Column], options: ReadOptions) -> Contents:
    """Rows are leads of one recording only if their names or the user say so."""
    if options.record is not None and len(rows) > 1:
        rows = [rows[options.take_record(len(rows), f"only its first {len(rows):,} rows can be chosen")]]
    names = {row.name for row in rows if row.is_named}
    are_leads = len(rows) == 1 or (len(names) == len(rows) and any(map(is_ecg_name, names)))
    if options.columns is None and not are_leads:
        cause = "its samples run along the rows, so each row may be a beat, a lead or a recording of its own"
        raise UnreadableFile(Problem(cause, "{columns} says which rows to read as leads", columns=None))
    return contents_of_columns(rows, options, [])


def _samples(line: str) -> tuple[list[str], str, int, int] | None:
    """For a long row of numbers: the labels before them, their separator, and where they start and end."""
    start, end = (
        listed.span(1) if (listed := _LIST.search(line)) else (line[0] == "[", len(line) - (line[-1] == "]"))
    )
    head, tail = line[start:end][:4096], line[max(end - 4096, start) : end]
    separator = next((mark for mark in "\t;|," if mark in head), SPACES)
    if separator == "," and head.count(" ") > MOST_USUAL_LEADS and ", " not in head:
        separator = SPACES  # between values with decimal commas
    cells = head.split(separator)
    labels = list(takewhile(_is_label, cells[:8]))
    numbers = list(filter(None, cells[len(labels) :]))[: MOST_USUAL_LEADS + 1]
    if len(numbers) <= MOST_USUAL_LEADS or set(map(kind_of, numbers)) - {GAP} != {NUMBER}:
        return None
    after = takewhile(lambda cell: _is_label(cell) or not cell.strip(), reversed(tail.split(separator)))
    lead_in, lead_out = (sum(len(cell) + 1 for cell in cells) for cells in (labels, after))
    return labels, separator, start + lead_in, end - lead_out


def _row(line: str, number: int, place: str, above: Sequence[str]) -> Column | None:
    if not (found := _samples(line)):
        return None
    (labels, separator, start, end), values = found, array("f")
    # Withings gives each recording's rate in a cell before that of its samples.
    beside = zip(*(re.split("[,;\t]", each) for each in ("".join(above[-1:]), line[:start])), strict=False)
    rates = [f"fs={bare(cell)}" for name, cell in beside if RATE_NAME.search(bare(name))]
    while start < end:  # a piece at a time, since one row may be the whole file
        stop = cut if (cut := line.find(separator, start + (1 << 20), end)) > 0 else end
        cells = line[start:stop].split(None if separator == SPACES else separator)
        values, start = extend(values, cells, repeat(number)), stop + 1
    name, unit = name_and_unit(" ".join(map(bare, labels)) or place)
    return Column(name, unit, np.asarray(values), is_named=bool(labels), rate=stated_rate([*rates, *above]))


def _is_label(cell: str) -> bool:
    """Text with a decimal in it is rather a spoilt sample."""
    return kind_of(cell) == CLOCK or (kind_of(cell) == TEXT and not re.search(r"\d[.,]\d", cell))
