"""Excel workbooks. A sheet is read as the table that it would be saved as."""

import datetime as dt
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from ecgview.errors import UnreadableFile
from ecgview.formats import text as tables
from ecgview.formats.access import failing_as
from ecgview.formats.columns import MOST_COLUMNS
from ecgview.formats.contents import Contents
from ecgview.formats.labels import listing
from ecgview.formats.options import ReadOptions
from ecgview.formats.text.table import Text

_MOST_UNPACKED = 1 << 28
_MOST_ROWS = 1 << 20  # Excel's own limit
_MOST_SHEETS = 256
_JUDGED_ROWS = 200


def read(path: Path, options: ReadOptions) -> Contents:
    heads = _sheets(path, _JUDGED_ROWS)
    titles = _with_samples(heads)
    if len(titles) > 1:
        held = f"it holds {len(titles)} records, in the sheets {listing(titles)}"
        titles = [titles[options.take_record(len(titles), held)]]
    contents = tables.read(_sheets(path, _MOST_ROWS, titles[0])[titles[0]], options)
    if others := [title for title, text in heads.items() if title != titles[0] and any(text.head)]:
        contents.warnings.append(f"the sheet {titles[0]} was read; left out: {listing(others)}")
    return contents


def column_names(path: Path) -> list[str]:
    return tables.column_names(_first(path))


def preview(path: Path) -> str:
    return tables.preview(_first(path))


def why_no_recording(path: Path) -> str:
    return tables.why_no_recording(_first(path)) and "it is a workbook without a sheet of samples"


def _first(path: Path) -> Text:
    heads = _sheets(path, _JUDGED_ROWS)
    return heads[_with_samples(heads)[0]]


def _with_samples(heads: dict[str, Text]) -> list[str]:
    """Where no sheet seems to hold any, reading the fullest tells why."""
    found = [title for title, text in heads.items() if not tables.why_no_recording(text)]
    return found or [max(heads, key=lambda title: len(heads[title].head))]


def _sheets(path: Path, most_rows: int, only: str | None = None) -> dict[str, Text]:
    with failing_as("it is no sound Excel workbook"), path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
        with zipfile.ZipFile(stream) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
                raise UnreadableFile(f"it unpacks to over the limit of {_MOST_UNPACKED >> 20} MB")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
        if not 0 < len(book.worksheets) <= _MOST_SHEETS:
            raise UnreadableFile(f"it has {len(book.worksheets)} sheets: the limit is {_MOST_SHEETS}")
        return {each.title: _text(each, most_rows) for each in book.worksheets if only in (None, each.title)}


def _text(sheet: Any, most_rows: int) -> Text:
    sheet.reset_dimensions()  # some programs state them wrongly
    lines, width, size = [], 1, 0
    for row in islice(sheet.iter_rows(values_only=True), most_rows):
        lines.append(line := "\t".join(map(_cell, row)).rstrip("\t"))
        width, size = max(width, line.count("\t") + 1), size + len(row)
        if size > _MOST_UNPACKED // 8:
            raise UnreadableFile(f"its sheet {sheet.title} has over {_MOST_UNPACKED // 8:,} cells")
    width = min(width, MOST_COLUMNS)

    def padded(first: int) -> Iterator[str]:
        return (line + "\t" * (width - 1 - line.count("\t")) + "\n" for line in islice(lines, first, None))

    return Text(padded)


def _cell(value: object) -> str:
    if isinstance(value, dt.datetime | dt.time):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, str):
        return re.sub(r"[\t\r\n]", " ", value).lstrip('"')
    return "" if value is None else str(value)
