"""How a text file is laid out: its separator, where its rows start, and what its cells hold."""

import csv
import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse, takewhile

import numpy as np

from ecgview.errors import UnreadableFile
from ecgview.formats.text.dates import STAMP

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?")
# The AD8232's usual sketch prints '!' while a lead is off.
_GAP = re.compile(r"|-+|!|[-+]?(?:nan|inf|infinity)|nat|n/?a|<na>|null|none|#[A-Z/0]+[!?]?", re.IGNORECASE)
SPACES, SINGLE = " ", "\x1f"  # separators: any run of blanks; none, for one column

_AMOUNT = re.compile(r"\(?[-+]?\d+([.,]\d+)?(\)|-| ?[^\W\d]{1,3})|[-+]?\d{1,3}([., ]\d{3})+[., ]\d+")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")
NUMBER, CLOCK, GAP, TEXT = "number", "clock", "gap", "text"  # the kinds of cell
_KINDS = {NUMBER: _NUMBER, GAP: _GAP, CLOCK: STAMP}
_NO_TABLE = "it is text, but holds no columns of numbers"


def bare(cell: str) -> str:
    """Without quotes and spaces, and with ordinary digits, brackets and minus signs."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return cell.strip().strip("'\"\x1a\0").strip()


def kind_of(cell: str) -> str:
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(bare(cell))), TEXT)


def extend(store: "array[float]", cells: Sequence[str], lines: Iterable[int]) -> "array[float]":
    """With NaN for gaps. Whole numbers take few letters, so they are kept in four bytes."""
    try:
        values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        if "_" in "".join(cells):
            raise ValueError
    except ValueError:
        values = np.array(list(map(_number, map(bare, cells), lines)))
    values[np.isinf(values)] = math.nan
    if store.typecode == "f" and np.any((np.abs(values) > 2**23) | (values % 1 > 0)):
        store = array("d", store)
    store.frombytes(values.astype(store.typecode).tobytes())
    return store


def _number(cell: str, line: int) -> float:
    if (kind := kind_of(cell)) not in (NUMBER, GAP):
        raise UnreadableFile(f"line {line} has {cell[:40]!r} where a number belongs")
    return float(cell.replace(",", ".")) if kind == NUMBER else math.nan


@dataclass(frozen=True)
class Layout:
    separator: str
    first_row: int  # index among the file's lines
    kinds: Sequence[str]


def rows_of(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each row. A quoted cell may hold line breaks, and an empty line is an empty row."""
    if separator == SPACES:
        lines = (" ".join(line.split()) + "\n" for line in lines)
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    except csv.Error:
        raise UnreadableFile("one of its cells has no end: a quote may be left open") from None


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, `bare`."""
    return list(map(bare, next(rows_of([line], separator))))


def is_blank(line: str) -> bool:
    return not line.strip(" \t\n,;|\"'\xa0\x1a\0")


def is_row(line: str) -> bool:
    """Neither empty nor a remark. Excel's #N/A is a cell."""
    return not (is_blank(line) or re.match(r"\s*(%|//|```|#(?![A-Z/0]+[!?]?([,;\t]|$)))", line))


def find_layout(lines: Sequence[str]) -> Layout:
    """From the first few thousand lines of a file, whose later half lies past any title rows."""
    places = [at for at, line in enumerate(lines) if is_row(line)]
    later = [at for at in places if re.search(r"\d", lines[at])]
    if not (later := later[len(later) // 2 :]):
        raise UnreadableFile(_NO_TABLE)
    sample = [lines[at] for at in later]
    separator = _separator(sample, lines)
    rows = {at: split(lines[at], separator) for at in places}
    body = [rows[at] for at in later]
    width = Counter(map(len, body)).most_common(1)[0][0]
    kinds = [_kind(_cells(body[:: len(body) // 200 + 1], column)) for column in range(width)]
    # Some writers leave off empty cells, and the last row may be cut.
    fewest = min(max((n for n, cell in enumerate(row, 1) if cell), default=0) for row in body[:-1] or body)
    widths = range(fewest, width + 33)
    first = next((at for at, row in rows.items() if len(row) in widths and fits(row, kinds)), None)
    if first is None or NUMBER not in kinds:
        example = f": its rows are not plain numbers, such as {sample[0][:60]!r}"
        raise UnreadableFile(_NO_TABLE + example if len(sample) > 10 else _NO_TABLE)
    above = [at for at in rows if at < first]
    while above and _is_spoilt_row(rows[above[-1]], kinds):
        first = above.pop()
    for column in (at for at, kind in enumerate(kinds) if kind == NUMBER):
        _refuse_thousands(_cells([row for at, row in rows.items() if at >= first], column))
    return Layout(separator, first, kinds)


def fits(row: Sequence[str], kinds: Sequence[str]) -> bool:
    """Whether this is a row of samples. A column that is empty so far may hold anything."""
    found = {(kind_of(cell), kind) for cell, kind in zip(row, kinds, strict=False) if kind in (NUMBER, CLOCK)}
    has_value = any(own == kind for own, kind in found) or set(map(kind_of, row)) == {GAP}
    agrees = all(own in (GAP, kind) for own, kind in found)
    return has_value and agrees and any(bare(cell).strip("-") for cell in row)


def _cells(rows: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column] for row in rows if len(row) > column]


def _kind(cells: Sequence[str]) -> str:
    """Numbers in a form that is not understood must be refused, not left out as text."""
    counts = Counter(kind for kind in map(kind_of, cells) if kind != GAP)
    kind = max(counts, key=counts.__getitem__, default=GAP)
    is_spoilt = kind == TEXT and (counts[NUMBER] > len(cells) / 50 or all(map(_AMOUNT.fullmatch, cells)))
    return NUMBER if is_spoilt else kind


def _is_spoilt_row(row: Sequence[str], kinds: Sequence[str]) -> bool:
    """A first row with a slip in it must be reported, not taken for the column names."""
    cells = [cell for cell, kind in zip(row, kinds, strict=False) if kind in (NUMBER, CLOCK)]
    has_digits = len(row) == len(kinds) and len(cells) > 1 and all(re.search(r"\d", cell) for cell in cells)
    return has_digits and list(map(kind_of, cells)).count(TEXT) == 1


def _separator(sample: Sequence[str], lines: Sequence[str]) -> str:
    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line.strip(" "))) for line in sample) > len(sample) / 2

    words = " ".join(sample).replace("−", "-").split()
    blank = SPACES if usual(r"\S\s+\S") else SINGLE
    separator = next((mark for mark in "\t;|," if usual(re.escape(mark))), blank)
    may_be_decimal = separator == "," and all(map(_DECIMAL_COMMA.fullmatch, words))
    return blank if may_be_decimal and (blank == SPACES or _is_decimal_comma(words, lines)) else separator


def _is_decimal_comma(cells: Sequence[str], lines: Sequence[str]) -> bool:
    """Is '12,5' one value or two? The digits tell, or else the header."""
    pairs = [cell.split(",") for cell in cells if "," in cell]
    if any(re.match(r"-0,|.*,0\d", cell) for cell in cells) or len(cells) - len(pairs) > 1:
        return True
    above = takewhile(lambda line: not _DECIMAL_COMMA.fullmatch(line.strip()), lines)
    *_, heading = "", *filterfalse(is_blank, above)
    counts_up = len(pairs) > 2 and set(np.diff([float(whole) for whole, _ in pairs])) == {1}
    # Among fifty fractions of two digits or more, some would start with a zero.
    lacks_zeros = sum(len(fraction) > 1 for _, fraction in pairs) >= 50
    if counts_up or lacks_zeros or len(split(heading, ",")) == 2:
        return False
    advice = "name both columns in a first line, or use a decimal point"
    raise UnreadableFile(f"{cells[0]!r} may be one value with a decimal comma or two columns: {advice}")


def _refuse_thousands(cells: Sequence[str]) -> None:
    """'995' followed by '1,011' is a thousands separator far more likely than a fall to about one."""
    marked = [cell for cell in cells if "." in cell or "," in cell]
    hundreds = sum(bool(re.fullmatch(r"-?\d{3}", cell)) for cell in cells)
    if marked and hundreds > len(cells) / 20 and all(map(_THOUSANDS.fullmatch, marked)):
        raise UnreadableFile(f"{marked[0]!r} seems to have a thousands separator: save the file without them")
