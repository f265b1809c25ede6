"""Any table of samples, with or without names, units and a time or index column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from ecgview.core.arrays import Floats, Integers
from ecgview.core.comments import commented
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.columns import MOST_COLUMNS, MOST_USUAL_LEADS, contents_of_columns
from ecgview.formats.contents import Contents
from ecgview.formats.labels import is_ecg_name, listing, one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column, Role, role_of
from ecgview.formats.text import sideways
from ecgview.formats.text.headings import read_headings
from ecgview.formats.text.layout import GAP, Layout, bare, find_layout, is_blank, is_row, split
from ecgview.formats.text.table import FIRST_LABELS, Table, Text, read_table

_MONITOR_STAMP = re.compile(r"(?<=\d\d:\d\d:\d\d\.\d{3}) -> ")
_LABELLED = re.compile(r">?([A-Za-z][\w+-]*) ?[:=] ?([-+]?[\d.]+)[\s,;]*")
_MOST_SPACING = 4  # empty rows
_LEAD_COLUMN = re.compile(r"(?i)(lead|ch|chan|channel|kanal)[\W_]*(id|no|nr|number|index|name)?|variable")
_SOURCE_COLUMN = re.compile(r"(?i)(signal|sensor|electrode|series)[\W_]*(id|name|type)?|name")


def read(text: Text, options: ReadOptions) -> Contents:
    text, warnings = tidied(text), list[str]()
    if rows := sideways.find_rows(text.head):
        return sideways.read(rows, options)
    layout, headings, comments = layout_and_headings(text.head)
    table = read_table(text.lines(layout.first_row), layout, warnings, is_ended=text.is_ended)
    if top := _rows_of_counts(table, text.head, layout):
        lines = listing([str(table.line_of(row)) for row in range(top)])
        warnings.append(f"numbers unlike the samples below them were left out, in line {lines}")
    columns, nothing = [], np.broadcast_to(np.nan, table.length)
    for at, (heading, values) in enumerate(zip(headings, table.columns, strict=True)):
        unit, values = (None, nothing) if values is None else (heading.unit, values)
        is_clock, start = at in table.starts, table.starts.get(at)
        columns.append(replace(heading, unit=unit, values=values[top:], is_clock=is_clock, start=start))
        if options.columns is None:
            _refuse_long_format(columns[-1], table.labels.get(at, []))
    breaks = len(np.unique(table.skips[table.skips > top]))
    if 0 < breaks < table.length - top - 1 and Role.TIME not in map(role_of, columns):
        if len(gaps := _rows_of_gaps(text, layout, table, top)):
            columns = [replace(each, values=np.insert(each.values, gaps, np.nan)) for each in columns]
        else:
            warnings.append(f"empty rows were skipped, not taken as gaps, in {breaks} places")
    usual = [
        each for at, each in enumerate(columns) if each.is_named or at in table.labels or each.sample.size
    ]
    contents = contents_of_columns(columns, options, warnings, usual, lambda row: table.line_of(top + row))
    contents.comments = comments
    contents.patient, contents.study, contents.device = commented(map(one_line, contents.comments))
    return contents


def column_names(text: Text) -> list[str]:
    head = tidied(text).head
    return [each.name for each in sideways.find_rows(head) or layout_and_headings(head)[1]]


def tidied(text: Text) -> Text:
    """What Arduino's serial monitor and plotter take, such as 'ECG:512,LO:0', as rows of cells."""
    middle = text.head[len(text.head) // 2]
    if _MONITOR_STAMP.search(middle):
        mark = next((mark for mark in ",;" if mark in middle), "\t")
        return replace(text, lines=lambda at: (_MONITOR_STAMP.sub(mark, line) for line in text.lines(at)))
    names = _labels(middle)
    labelled = [at for at, line in enumerate(text.head) if names and _labels(line) == names]
    if len(labelled) < max(len(text.head) / 2, 3):
        return text
    start = labelled[0]

    def lines(first: int) -> Iterator[str]:
        rows = (_LABELLED.sub("\\2\t", row) if _labels(row) == names else row for row in text.lines(start))
        return islice(chain(text.head[:start][:-1], ["\t".join(names)], rows), first, None)

    return replace(text, lines=lines)


def _labels(line: str) -> list[str]:
    is_labelled = len(line) < 500 and not _LABELLED.sub("", line).strip()
    return [name for name, _ in _LABELLED.findall(line)] if is_labelled else []


def layout_and_headings(lines: Sequence[str]) -> tuple[Layout, list[Column], list[str]]:
    layout = find_layout(lines)
    if (width := len(layout.kinds)) > min(max(len(lines), MOST_USUAL_LEADS), MOST_COLUMNS):
        raise UnreadableFile(f"it has {width} columns, too many for leads, and not only numbers in its rows")
    filled = max(index + 1 for index, kind in enumerate(layout.kinds) if kind != GAP)
    headings, comments = read_headings(lines[: layout.first_row], layout.separator, width, filled)
    # Some loggers name columns that only a few rows have.
    return replace(layout, kinds=[*layout.kinds, *[GAP] * (len(headings) - width)]), headings, comments


def _refuse_long_format(column: Column, cells: Sequence[str]) -> None:
    """In long format a column names each row's lead, and the leads take turns or follow each other."""
    is_long, count, first = bool(_LEAD_COLUMN.fullmatch(column.name)), len(set(cells)), cells[:FIRST_LABELS]
    if cells:
        take_turns = len(set(first)) == count and first[count:] == first[:-count]
        names = set(map(bare, cells))
        is_told = _SOURCE_COLUMN.fullmatch(column.name) or names & {"ECG", "ecg", "EKG"}
        is_long = is_long or take_turns or all(map(is_ecg_name, names)) or bool(is_told and all(names))
    elif is_long:  # by numbers, each of which has about as many rows
        _, rows = np.unique(column.values, return_counts=True)
        count, is_long = len(rows), bool(rows.max() <= 2 * rows.min())
    if is_long and 1 < count <= min(MOST_USUAL_LEADS, len(column.values) / 4):
        cause = f"it is in long format, with {count} leads named in {column.name!r}: give each a column"
        raise UnreadableFile(Problem(cause, "{columns} reads the rows as one signal", columns=None))


def _rows_of_gaps(text: Text, layout: Layout, table: Table, top: int) -> Integers:
    """pandas writes a gap in every lead as a row of empty cells. A few together are only spacing."""
    has_cells = (bool(line.strip(" \r\n")) and is_blank(line) for line in text.lines(layout.first_row))
    at = table.skips + np.arange(len(table.skips))
    rows = table.skips[np.fromiter(has_cells, bool, at[-1] + 1)[at] & (table.skips > top)] - top
    return rows if np.any(rows[_MOST_SPACING:] == rows[:-_MOST_SPACING]) else rows[:0]


def _rows_of_counts(table: Table, lines: Sequence[str], layout: Layout) -> int:
    """How many rows at the top hold the columns' numbers, or a count, a rate or a start."""
    filled, is_long = table.numbers, table.length > 52
    if table.length > 1 and not "".join(lines[: layout.first_row]).strip():
        first, *below = (split(line, layout.separator) for line in filter(is_row, lines))
        numbers = first if first[0] else first[1:]
        is_distinct = not first[0] or len(numbers) > 3 or "." in "".join(below[0][1:] if below else ())
        # Leads hardly start at just 0, 1, 2 or 1, 2, 3, but times and a lead may.
        is_numbered = any(numbers == [str(at + n) for n in range(len(numbers))] for at in (0, 1))
        if is_numbered and len(numbers) > 1 and is_long and not all(np.diff(filled[0][:50]) > 0):
            return 1
        if numbers == list(map(str, range(len(numbers)))) and (is_distinct or _is_unlike_zero(filled, below)):
            return 1
    for count in (3, 2, 1) if is_long else ():
        tops = [np.isnan(top) or _is_count(top, each[count:]) for each in filled for top in each[:count]]
        if all(tops) and not np.isnan([each[count - 1] for each in filled]).all():
            return count
    return 0


def _is_unlike_zero(columns: Sequence[Floats], rows: Sequence[Sequence[str]]) -> bool:
    """Whether a lone 0 above these cannot be their first sample, by its spelling or by the jump from it."""
    whole = [row[0] for row in rows if re.fullmatch(r"-?\d+([.,]0+)?", row[0])]
    if len(columns) > 1 or len(values := columns[0][1:2000].clip(-1e18, 1e18)) < 10:
        return False
    is_spelled_out = bool(whole) and all(re.search(r"[.,]0$", cell) for cell in whole)
    return is_spelled_out or bool(abs(values[0]) > 3 * np.abs(np.diff(values[: None if whole else 11])).max())


def _is_count(value: float, below: Floats) -> bool:
    """A whole number outside the samples' range: their count, or far beyond them all."""
    peak = np.fmax.reduce(np.abs(below[:2000]), initial=0)
    return bool(peak and value % 1 == 0 and value / (1.5 if value == len(below) else 20) > peak)
