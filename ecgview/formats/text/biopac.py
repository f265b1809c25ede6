"""The text export of BIOPAC's AcqKnowledge and Student Lab.

Its header gives the interval, the number of channels, and a line each for their names and units. Above the
samples stand a row of channel numbers and a row of sample counts.
"""

import datetime as dt
import re
from collections.abc import Sequence
from contextlib import suppress

from ecgview.errors import UnreadableFile
from ecgview.formats.columns import contents_of_columns
from ecgview.formats.contents import Contents
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column
from ecgview.formats.text.headings import rate_of_interval
from ecgview.formats.text.layout import NUMBER, TEXT, Layout, bare, is_row, split
from ecgview.formats.text.table import Text, read_table

_TITLE_LINES = 12
_INTERVAL = re.compile(r"([\d.,eE+-]+ \w+)/sample")
_CHANNELS = re.compile(r"([1-9]\d{0,2}) channels?")
_COUNT = re.compile(r"(\d{1,12})( samples?)?")
_RECORDED = re.compile(r"Recording on: (.*)")


def recognises(lines: Sequence[str]) -> bool:
    return _header_start(lines) is not None


def read(text: Text, options: ReadOptions) -> Contents:
    lines = text.head
    warnings: list[str] = []
    rate, names, units, end = _header(lines)
    rows = [index for index in range(end, min(end + _TITLE_LINES, len(lines))) if is_row(lines[index])]
    has_numbers = bool(rows) and "CH" in lines[rows[0]]
    if len(rows) < 2 + has_numbers:
        raise UnreadableFile("its BIOPAC header is followed by no samples")
    marks = "\t;|," if len(names) > 1 or has_numbers else "\t;|"
    separator = next((mark for mark in marks if mark in lines[rows[0]]), "\t")
    first, second = (_cells(lines[index], separator) for index in rows[has_numbers:][:2])
    leading = len(_cells(lines[rows[0]], separator)) - len(names)  # the time, which has too few digits to use
    if leading not in (0, 1):
        raise UnreadableFile(
            f"line {rows[0] + 1} does not fit the {len(names)} channels of its BIOPAC header"
        )
    counts = _counts(first, second, leading) if has_numbers else []
    kinds = [TEXT] * leading + [NUMBER] * len(names)
    layout = Layout(separator, rows[has_numbers + bool(counts)], kinds)
    table = read_table(text.lines(layout.first_row), layout, warnings, is_ended=text.is_ended)
    length = table.length
    if set(counts) - {length}:
        warnings.append(
            f"its header counts {', '.join(map(str, counts))} samples, but it has {length} rows: "
            f"every channel was read at {rate:g} Hz, as far as it goes"
        )
    columns = [
        Column(name, unit or None, values, rate=rate)
        for name, unit, values in zip(names, units, table.numbers, strict=True)
    ]
    contents = contents_of_columns(columns, options, warnings)
    for recorded in filter(None, (_RECORDED.match(_text(line)) for line in lines[:_TITLE_LINES])):
        with suppress(ValueError):
            contents.began_at(dt.datetime.fromisoformat(recorded[1]))
    return contents


def column_names(text: Text) -> list[str]:
    return _header(text.head)[1]


def _text(line: str) -> str:
    return bare(line.strip(",;|\t "))


def _cells(line: str, separator: str) -> list[str]:
    return split(line.rstrip(separator + " "), separator)


def _header_start(lines: Sequence[str]) -> int | None:
    texts = [_text(line[:200]) for line in lines[:_TITLE_LINES]]
    starts = (
        at for at in range(len(texts) - 1) if _INTERVAL.match(texts[at]) and _CHANNELS.match(texts[at + 1])
    )
    return next(starts, None)


def _header(lines: Sequence[str]) -> tuple[float, list[str], list[str], int]:
    """The rate, names and units, and the index of the next line."""
    start = _header_start(lines) or 0
    rate, count = rate_of_interval(_text(lines[start]).split("/")[0]), int(_text(lines[start + 1]).split()[0])
    end = start + 2 + 2 * count
    if not rate or end > len(lines):
        raise UnreadableFile("its BIOPAC header is cut, or has no valid interval")
    described = [_text(line) for line in lines[start + 2 : end]]
    return rate, described[::2], described[1::2], end


def _counts(row: Sequence[str], next_row: Sequence[str], leading: int) -> list[int]:
    """The row's sample counts; none if it is a row of samples, as in older exports."""
    found = [_COUNT.fullmatch(cell) for cell in row[leading:]]
    counts = [int(each[1]) for each in found if each]
    if not counts or len(counts) < len(found):
        return []
    if leading:
        return [] if row[0] else counts
    is_unlike_next = min(counts) > 1 and list(row) != list(next_row)
    return counts if is_unlike_next else []
