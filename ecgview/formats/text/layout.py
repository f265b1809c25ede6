"""How a text file is laid out: its separator, where its rows start, and what its cells hold."""

import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.errors import UnreadableFile
from ecgview.formats.text.dates import STAMP

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d{1,3})?")
# The AD8232's usual sketch prints '!' while a lead is off.
_GAP = re.compile(r"|-+|!|[-+]?(?:nan|inf|infinity)|nat|n/?a|null|none|#[A-Z/0]+[!?]?", re.IGNORECASE)
SPACES, SINGLE = " ", "\x1f"  # separators: any run of blanks; none, for one column

_DECIMAL_COMMA = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}([.,]\d{3})+")
_NO_TABLE = "it is text, but holds no columns of numbers"


class CellKind(Enum):
    NUMBER, CLOCK, GAP, TEXT = range(4)


def bare(cell: str) -> str:
    """Without quotes and spaces, and with ordinary digits, brackets and minus signs."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("\u200b", "")
    return cell.strip().strip("'\"\x1a\0").strip()


def kind_of(cell: str) -> CellKind:
    cell = bare(cell)
    if _NUMBER.fullmatch(cell):
        return CellKind.NUMBER
    return (
        CellKind.GAP if _GAP.fullmatch(cell) else CellKind.CLOCK if STAMP.fullmatch(cell) else CellKind.TEXT
    )


def numbers(cells: Sequence[str], line_numbers: Iterable[int]) -> Floats:
    """NaN in gaps."""
    try:
        values = np.array([float(cell.replace(",", ".") or "nan") for cell in cells])
        if "_" in "".join(cells):
            raise ValueError
    except ValueError:
        values = np.array(list(map(_number, map(bare, cells), line_numbers)))
    return np.where(np.isinf(values), math.nan, values)


def _number(cell: str, line: int) -> float:
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", "."))
    if not _GAP.fullmatch(cell):
        raise UnreadableFile(f"line {line} has {cell[:40]!r} where a number belongs")
    return math.nan


@dataclass(frozen=True)
class Layout:
    separator: str
    first_row: int  # index among the file's lines
    kinds: Sequence[CellKind]


def rows_of(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The cells of each row. A quoted cell may hold line breaks, and an empty line is an empty row."""
    if separator == SPACES:
        lines = (" ".join(line.split()) + "\n" for line in lines)
    try:
        yield from csv.reader(lines, delimiter=separator, skipinitialspace=separator != "\t")
    except csv.Error:
        raise UnreadableFile("one of its cells has no end: a quote may be left open") from None


def split(line: str, separator: str) -> list[str]:
    return next(rows_of([line], separator))


def is_blank(line: str) -> bool:
    return not line.strip(" \t\n,;|\"'\xa0\x1a\0")


def is_remark(line: str) -> bool:
    line = line.lstrip()
    return line.startswith(("#", "%", "//", "```")) and not re.match(r"#[A-Z/0]+[!?]?([,;\t]|$)", line)


def is_row(line: str) -> bool:
    return not (is_blank(line) or is_remark(line))


def find_layout(lines: Sequence[str]) -> Layout:
    """From the first few thousand lines of a file."""
    filled = [index for index, line in enumerate(lines) if is_row(line)]
    numeric = [index for index in filled if re.search(r"\d", lines[index])]
    if not numeric:
        raise UnreadableFile(_NO_TABLE)
    # The later half lies past any title rows.
    sample = [lines[index] for index in numeric[len(numeric) // 2 :]]
    separator = _separator(sample, lines)
    rows = {index: split(lines[index], separator) for index in filled}
    body = [split(line, separator) for line in sample]
    kinds = _kinds(body)
    width = _usual_width(body)
    starts = (
        index for index in filled if width <= len(rows[index]) <= len(kinds) + 32 and fits(rows[index], kinds)
    )
    first = next(starts, None)
    if first is None or CellKind.NUMBER not in kinds:
        example = f", such as {sample[0][:60]!r}" if len(sample) > 10 else ""
        raise UnreadableFile(
            f"{_NO_TABLE}: its rows are not plain numbers{example}" if example else _NO_TABLE
        )
    above = [index for index in filled if index < first]
    while above and _is_spoilt_row(rows[above[-1]], kinds):
        first = above.pop()
    body = [row for index, row in rows.items() if index >= first]
    _refuse_thousands(body, kinds)
    return Layout(separator, first, kinds)


def fits(row: Sequence[str], kinds: Sequence[CellKind]) -> bool:
    """Whether this is a row of samples. A column that is empty so far may hold anything."""
    found = [
        (kind_of(cell), kind)
        for cell, kind in zip(row, kinds, strict=False)
        if kind in (CellKind.NUMBER, CellKind.CLOCK)
    ]
    agrees = all(own in (CellKind.GAP, kind) for own, kind in found)
    return (
        agrees
        and any(bare(cell).strip("-") for cell in row)
        and (any(own is kind for own, kind in found) or all(kind_of(cell) is CellKind.GAP for cell in row))
    )


def _usual_width(rows: Sequence[Sequence[str]]) -> int:
    """Counting to the last filled cell, since some writers leave off empty ones. The last row may be cut."""
    whole = rows[:-1] or rows
    return min(max((index + 1 for index, cell in enumerate(row) if bare(cell)), default=0) for row in whole)


def _kinds(rows: Sequence[Sequence[str]]) -> list[CellKind]:
    width = Counter(map(len, rows)).most_common(1)[0][0]
    kinds = []
    for column in range(width):
        cells = [row[column] for row in rows[:: len(rows) // 200 + 1] if len(row) > column]
        counts = Counter(kind for kind in map(kind_of, cells) if kind is not CellKind.GAP)
        kind = counts.most_common(1)[0][0] if counts else CellKind.GAP
        # Numbers in a form that is not understood must be refused, not left out as text.
        if kind is CellKind.TEXT and (
            counts[CellKind.NUMBER] > len(cells) / 50 or all(map(_is_amount, cells))
        ):
            kind = CellKind.NUMBER
        kinds.append(kind)
    return kinds


def _is_amount(cell: str) -> bool:
    marked, grouped = r"\(?[-+]?\d+([.,]\d+)?(\)|-| ?[^\W\d]{1,3})", r"[-+]?\d{1,3}([., ]\d{3})+[., ]\d+"
    return bool(re.fullmatch(f"{marked}|{grouped}", bare(cell)))


def _is_spoilt_row(row: Sequence[str], kinds: Sequence[CellKind]) -> bool:
    """A first row with a slip in it must be reported, not taken for the column names."""
    cells = [
        cell for cell, kind in zip(row, kinds, strict=False) if kind in (CellKind.NUMBER, CellKind.CLOCK)
    ]
    if len(row) != len(kinds) or len(cells) < 2 or not all(re.search(r"\d", cell) for cell in cells):
        return False
    return sum(kind_of(cell) is CellKind.TEXT for cell in cells) == 1


def _separator(sample: Sequence[str], lines: Sequence[str]) -> str:
    def usual(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line.strip(" "))) for line in sample) > len(sample) / 2

    for separator in "\t;|":
        if usual(re.escape(separator)):
            return separator
    if not usual(","):
        is_spaced = usual(r"\S\s+\S")
        return SPACES if is_spaced else SINGLE
    words = [line.split() for line in sample]
    if all(_DECIMAL_COMMA.fullmatch(word.replace("−", "-")) for row in words for word in row):
        if usual(r"\S\s+\S"):
            return SPACES
        if _is_decimal_comma([row[0] for row in words], lines):
            return SINGLE
    return ","


def _is_decimal_comma(cells: Sequence[str], lines: Sequence[str]) -> bool:
    """Is '12,5' one value or two? The digits tell, or else the header."""
    if any(re.match(r"-0,|.*,0\d", cell) for cell in cells) or sum("," not in cell for cell in cells) > 1:
        return True
    above = next((i for i, line in enumerate(lines) if _DECIMAL_COMMA.fullmatch(line.strip())), 0)
    header = next((line for line in reversed(lines[:above]) if not is_blank(line)), "")
    if len(split(header, ",")) == 2:
        return False
    pairs = [cell.split(",") for cell in cells if "," in cell]
    counts_up = len(pairs) > 2 and set(np.diff([float(pair[0].replace("−", "-")) for pair in pairs])) == {1}
    # Among fifty fractions of two digits or more, some would start with a zero.
    if counts_up or sum(len(pair[1]) > 1 for pair in pairs) >= 50:
        return False
    raise UnreadableFile(
        f"{cells[0]!r} may be one value with a decimal comma or two columns: "
        "name both columns in a first line, or use a decimal point"
    )


def _refuse_thousands(rows: Sequence[Sequence[str]], kinds: Sequence[CellKind]) -> None:
    """'995' followed by '1,011' is a thousands separator far more likely than a fall to about one."""
    for column, kind in enumerate(kinds):
        cells = [bare(row[column]) for row in rows if kind is CellKind.NUMBER and len(row) > column]
        marked = [cell for cell in cells if "." in cell or "," in cell]
        hundreds = sum(bool(re.fullmatch(r"-?\d{3}", cell)) for cell in cells)
        if marked and hundreds > len(cells) / 20 and all(map(_THOUSANDS.fullmatch, marked)):
            raise UnreadableFile(
                f"{marked[0]!r} seems to have a thousands separator: save the file without them"
            )
