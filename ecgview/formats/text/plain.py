"""Any table of samples, with or without names, units and a time or index column."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.core.comments import commented
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.columns import MOST_COLUMNS, MOST_USUAL_LEADS, contents_of_columns
from ecgview.formats.contents import Contents
from ecgview.formats.labels import is_ecg_name, listing, one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column
from ecgview.formats.text import sideways
from ecgview.formats.text.headings import Headings, read_headings
from ecgview.formats.text.layout import CellKind, Layout, bare, find_layout, split
from ecgview.formats.text.table import Table, Text, read_table

_FEWEST_ROWS = 50  # to tell what is usual in a column

_MONITOR_STAMP = re.compile(r"(?<=\d\d:\d\d:\d\d\.\d{3}) -> ")
_LABELLED = re.compile(r">?([A-Za-z][\w+-]*) ?[:=] ?([-+]?[\d.]+)[\s,;]*")
_LEAD_COLUMN = re.compile(
    r"(lead|ch|chan|channel)[\W_]*(id|no|nr|number|index|name)?|variable", re.IGNORECASE
)
_BROKEN_CELL = re.compile(r'(?<![^,;\t\n])"[^"\n]{0,200}\n[^"]{0,2000}"(?![^,;\t\n]).*')


def read(text: Text, options: ReadOptions) -> Contents:
    warnings: list[str] = []
    text = tidied(text)
    if rows := sideways.find_rows(text):
        return sideways.read(rows, options)
    layout, headings = layout_and_headings(text.head, warnings)
    table = read_table(text.lines(layout.first_row), layout, warnings, is_ended=text.is_ended)
    table = _without_counts(table, warnings)
    nothing = np.broadcast_to(np.nan, table.length)
    stated = {key: getattr(headings, key) for key in ("rate", "bits", "gain", "zero", "shared_unit")}
    columns = [
        Column(
            name,
            None if values is None else headings.units[index],
            nothing if values is None else values,
            is_clock=layout.kinds[index] is CellKind.CLOCK,
            start=table.starts.get(index),
            is_named=bool(headings.names[index]),
            **stated,
        )
        for index, (name, values) in enumerate(zip(_names(headings), table.columns, strict=True))
    ]
    if options.columns is None:
        _refuse_long_format(columns, table)
    usual = [each for each in columns if each.is_named or each.values is nothing or len(each.sample)]
    contents = contents_of_columns(
        columns, options, warnings, usual=usual, line_of=table.line_of, empty_rows=table.breaks
    )
    contents.comments = headings.comments
    contents.patient, contents.study, contents.device = commented(map(one_line, contents.comments))
    return contents


def column_names(text: Text) -> list[str]:
    text = tidied(text)
    if rows := sideways.find_rows(text):
        return [row.name for row in rows]
    return _names(layout_and_headings(text.head, [])[1])


def tidied(text: Text) -> Text:
    """Arduino's output as rows of cells, and a head with each row on one line. Lines keep their numbers."""
    middle = text.head[len(text.head) // 2]
    if _MONITOR_STAMP.search(middle):  # the serial monitor
        separator = next((mark for mark in ",;" if mark in middle), "\t")
        text = text.changed(lambda line: _MONITOR_STAMP.sub(separator, line))
    if (names := _labels(middle)) and sum(_labels(line) == names for line in text.head) >= max(
        len(text.head) / 2, 3
    ):
        first = next(index for index, line in enumerate(text.head) if _labels(line) == names)
        text = text.changed(lambda line: _LABELLED.sub("\\2\t", line) if _labels(line) == names else line)
        return text.headed(first, "\t".join(names))
    if not any(line.count('"') % 2 for line in text.head):
        return text
    whole = _BROKEN_CELL.sub(
        lambda cell: cell[0].replace("\n", " ") + "\n" * cell[0].count("\n"), "\n".join(text.head)
    )
    return replace(text, head=whole.split("\n"))


def _labels(line: str) -> list[str]:
    """Of a row such as 'ECG:512,LO:0', as Arduino's plotter takes them."""
    is_labelled = len(line) < 500 and not _LABELLED.sub("", line).strip()
    return [name for name, _ in _LABELLED.findall(line)] if is_labelled else []


def layout_and_headings(lines: Sequence[str], warnings: list[str]) -> tuple[Layout, Headings]:
    layout = find_layout(lines)
    if len(layout.kinds) > min(max(len(lines), MOST_USUAL_LEADS), MOST_COLUMNS):
        raise UnreadableFile(
            f"it has {len(layout.kinds)} columns, too many for leads, and its rows are not numbers alone"
        )
    above = lines[: layout.first_row]
    if _is_numbered_header(lines, layout):
        warnings.append(f"line {layout.first_row + 1} was taken as the columns' numbers, not as samples")
        layout = replace(layout, first_row=layout.first_row + 1)
    filled = max(index + 1 for index, kind in enumerate(layout.kinds) if kind is not CellKind.GAP)
    headings = read_headings(above, layout.separator, len(layout.kinds), filled)
    # Some loggers name columns that only a few rows have.
    extra = [CellKind.GAP] * (len(headings.names) - len(layout.kinds))
    return replace(layout, kinds=[*layout.kinds, *extra]), headings


def _refuse_long_format(columns: Sequence[Column], table: Table) -> None:
    """In long format a column names each row's lead, and the leads take turns or follow each other."""
    for index, column in enumerate(columns):
        is_called_so, cells = bool(_LEAD_COLUMN.fullmatch(column.name)), table.first_labels.get(index, [])
        labels = table.labels.get(index) or set(np.unique(column.values).tolist() if is_called_so else ())
        count = len(labels)
        takes_turns = len(cells) >= 4 * count and cells[count:] == cells[:-count]
        if 1 < count <= min(MOST_USUAL_LEADS, table.length / 4) and (
            is_called_so or takes_turns or all(is_ecg_name(bare(str(label))) for label in labels)
        ):
            cause = f"it is in long format, with {count} leads named in {column.name!r}: give each a column"
            raise UnreadableFile(Problem(cause, "{columns} reads the rows as one signal", columns=None))


def _is_numbered_header(lines: Sequence[str], layout: Layout) -> bool:
    """pandas names columns 0, 1, 2 where they have no names."""
    rows = lines[layout.first_row :]
    if any(line.strip() for line in lines[: layout.first_row]) or len(rows) < 2:
        return False
    first, second = ([bare(cell) for cell in split(line, layout.separator)] for line in rows[:2])
    if first == ["0"]:
        return _is_unlike_zero([bare(line) for line in rows[1:] if re.search(r"\d", line)])
    numbers = first if first[0] else first[1:]
    is_distinct = not first[0] or len(numbers) > 3 or (len(numbers) > 1 and "." in "".join(second[1:]))
    return is_distinct and numbers == [str(number) for number in range(len(numbers))]


def _is_unlike_zero(cells: Sequence[str]) -> bool:
    """Whether a lone 0 above these cannot be their first sample, by its spelling or by the jump from it."""
    try:
        values = np.array([cell.replace(",", ".") for cell in cells], float)
    except ValueError:
        return False
    if len(values) < 10 or not np.abs(values).max() < 1e18:
        return False
    whole = [cell for cell, value in zip(cells, values, strict=True) if value == round(value)]
    if whole and all(re.search(r"[.,]0$", cell) for cell in whole):
        return True
    steps = np.abs(np.diff(values))
    return bool(abs(values[0]) > 3 * (steps.max() if whole else steps[:10].max()))


def _without_counts(table: Table, warnings: list[str]) -> Table:
    """Some programs write the number of samples, the rate or the start in rows above the samples."""
    filled = [values for values in table.columns if values is not None]
    for count in (3, 2, 1):
        tops = [(value, values[count:]) for values in filled for value in values[:count]]
        numbers = [(value, below) for value, below in tops if not np.isnan(value)]
        is_long = table.length - count >= _FEWEST_ROWS
        ends_filled = any(not np.isnan(values[count - 1 : count]).all() for values in filled)
        if is_long and ends_filled and all(_is_no_sample(*each) for each in numbers):
            lines = listing([str(table.line_of(row)) for row in range(count)])
            warnings.append(f"numbers unlike the samples below them were left out, in line {lines}")
            columns = [None if values is None else values[count:] for values in table.columns]
            return replace(table, columns=columns, dropped=count)
    return table


def _is_no_sample(value: float, below: Floats) -> bool:
    """A whole number outside the samples' range: their count, or far beyond them all."""
    peak = np.fmax.reduce(np.abs(below[:2000]), initial=0)
    return bool(
        peak and value % 1 == 0 and (value / 20 > peak or (value == len(below) and value / 1.5 > peak))
    )


def _names(headings: Headings) -> list[str]:
    return [name or f"column {index}" for index, name in enumerate(headings.names)]
