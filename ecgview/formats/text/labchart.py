"""LabChart's text export. Each block of samples has its own header, of lines such as 'Interval=  0.001 s'."""

import datetime as dt
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, count, islice, pairwise

from ecgview.core.record import Annotation
from ecgview.errors import UnreadableFile
from ecgview.formats.columns import MOST_COLUMNS, block_to_read, contents_of_columns, in_block
from ecgview.formats.contents import Contents
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column
from ecgview.formats.text.headings import rate_of_interval
from ecgview.formats.text.layout import NUMBER, TEXT, Layout, bare, is_row, kind_of, split
from ecgview.formats.text.table import Text, read_table

_INTERVAL = re.compile(r'[\s"]*Interval=[ "]*([\t,;|])')
_FIELD = re.compile(r'[\s"]*[A-Za-z]+=')
_COMMENT = re.compile(r'[\t,;| ]"?#(?:\*|\d+) ')  # for all channels, or for one
_HEADER_LINES = 100
_EXCEL_EPOCH = dt.datetime(1899, 12, 30)


@dataclass(frozen=True)
class _Block:
    columns: list[Column]
    start: dt.datetime | None
    comments: list[Annotation]
    warnings: list[str]


def recognises(lines: Sequence[str]) -> bool:
    return any(map(_INTERVAL.match, lines[:10])) and any("ChannelTitle=" in line for line in lines[:30])


def read(text: Text, options: ReadOptions) -> Contents:
    blocks = _blocks(text)
    columns = [column for block in blocks for column in block.columns]
    block = block_to_read([block.columns for block in blocks], options, warnings := list[str]())
    chosen = blocks[block]
    contents = contents_of_columns(columns, options, warnings + chosen.warnings, usual=chosen.columns)
    contents.began_at(chosen.start)
    contents.annotations = chosen.comments
    return contents


def column_names(text: Text) -> list[str]:
    return [column.name for block in _blocks(text) for column in block.columns]


def _blocks(text: Text) -> list[_Block]:
    starts = [at for at, line in enumerate(text.lines(0)) if "Interval=" in line and _INTERVAL.match(line)]
    if len(starts) > MOST_COLUMNS:
        raise UnreadableFile(f"it has {len(starts)} blocks: the limit is {MOST_COLUMNS}")
    lines, sizes = text.lines(starts[0]), [end - start for start, end in pairwise(starts)]
    blocks = [
        _block(islice(lines, size), start, is_ended=text.is_ended or size is not None)
        for start, size in zip(starts, [*sizes, None], strict=True)
    ]
    return [replace(block, columns=in_block(block.columns, index)) for index, block in enumerate(blocks)]


def _block(rest: Iterator[str], lines_before: int, *, is_ended: bool) -> _Block:
    lines = [line.rstrip("\n") for line in islice(rest, _HEADER_LINES)]
    separator = next(filter(None, map(_INTERVAL.match, lines)))[1]
    first = next((at for at, line in enumerate(lines) if is_row(line) and not _FIELD.match(line)), len(lines))
    header = [_cells(line, separator) for line in lines[:first] if is_row(line)]
    fields = {cells[0].removesuffix("="): cells[1:] for cells in header}
    titles, rate = fields.get("ChannelTitle", []), rate_of_interval(" ".join(fields.get("Interval", [])))
    if not (titles and rate and first < len(lines)):
        raise UnreadableFile(
            f"the LabChart block at line {lines_before + 1} lacks its interval, titles or samples"
        )
    notes: dict[int, str] = {}

    def without_comment(line: str, number: int) -> str:
        if "#" in line and (mark := _COMMENT.search(line)):
            notes[number] = bare(line[mark.end() :].strip(",;\n"))
            return line[: mark.start()]
        return line

    first_cells = _cells(without_comment(lines[first], lines_before + first + 1), separator)
    # The time, and the date before it, are exported or not as the user likes. The interval is enough.
    leading = len(first_cells) - len(titles)
    if not 0 <= leading <= 2 or len(titles) > MOST_COLUMNS:
        raise UnreadableFile(f"line {lines_before + first + 1} does not fit its {len(titles)} channel titles")
    warnings: list[str] = []
    layout = Layout(separator, lines_before + first, [TEXT] * leading + [NUMBER] * len(titles))
    rows = map(without_comment, chain(lines[first:], rest), count(layout.first_row + 1))
    table = read_table(rows, layout, warnings, is_ended=is_ended)
    columns = [
        Column(title, _unit(fields, index), values, rate=rate)
        for index, (title, values) in enumerate(zip(titles, table.numbers, strict=True))
    ]
    places = [bisect_left(range(table.length), number, key=table.line_of) for number in notes]
    comments = [Annotation(int(at), '"', note) for at, note in zip(places, notes.values(), strict=True)]
    return _Block(columns, _start(fields, first_cells[:leading]), comments, warnings)


def _cells(line: str, separator: str) -> list[str]:
    return split(line.strip(" ").rstrip(separator), separator)


def _unit(fields: dict[str, list[str]], channel: int) -> str | None:
    """That of the units conversion, where there is one, or else that of the input range."""
    name, extent = ("".join(fields.get(key, [])[channel : channel + 1]) for key in ("UnitName", "Range"))
    return name if name.strip("*") else re.sub(r"^[-+\d.,* ]*", "", extent) or None


def _start(fields: dict[str, list[str]], times: Sequence[str]) -> dt.datetime | None:
    """The header dates the block's start, and an exported selection may begin later."""
    with suppress(LookupError, ValueError, OverflowError):
        began = _EXCEL_EPOCH + dt.timedelta(days=float(fields["ExcelDateTime"][0].replace(",", ".")))
        if fields["TimeFormat"] == ["StartOfBlock"] and times and kind_of(times[-1]) == NUMBER:
            return began + dt.timedelta(seconds=float(times[-1].replace(",", ".")))
    return None
