"""The rows of a text as columns of numbers. They are read a piece at a time, and the text is never held."""

import datetime as dt
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, chain, islice, zip_longest

import numpy as np

from ecgview.core.arrays import Floats, Integers
from ecgview.errors import UnreadableFile
from ecgview.formats.text.dates import read_dates
from ecgview.formats.text.layout import CLOCK, GAP, TEXT, Layout, bare, extend, fits, is_row, kind_of, rows_of

HEAD_LINES = 2100
_STARTS = set("-0123456789")  # of most rows
_PIECE_ROWS = 512  # more at once keep the garbage collector busy
_TAIL_ROWS = 32
_MOST_FOOTER_ROWS = 10
_MOST_NOTE_LINES = 50
FIRST_LABELS = 200
_BROKEN_ROW = re.compile(r'(?<![^,;\t\n])"[^"\n]{0,200}\n[^"]{0,2000}"(?![^,;\t\n]).*')

Row = list[str]
Pieces = Iterator[tuple[list[Row], list[int]]]


@dataclass(frozen=True)
class Text:
    lines: Callable[[int], Iterator[str]]  # from an index on
    is_ended: bool = True  # by a line break

    @cached_property
    def head(self) -> list[str]:
        """The first lines, which tell the layout. A quoted line break moves to the end of its row."""
        lines = [line.rstrip("\n\x1a\0") for line in islice(self.lines(0), HEAD_LINES)] or [""]
        is_broken = any(line.count('"') % 2 for line in lines)
        return _BROKEN_ROW.sub(_on_one_line, "\n".join(lines)).split("\n") if is_broken else lines


def _on_one_line(row: re.Match[str]) -> str:
    return row[0].replace("\n", " ") + "\n" * row[0].count("\n")


@dataclass
class Table:
    columns: list[Floats | None]  # None for text
    length: int
    first_line: int
    skips: Integers  # for each line that is no row, the row after it
    starts: dict[int, dt.datetime | None]  # by column, of those with times of day
    labels: dict[int, list[str]]  # of those with text: the first cells, and later ones that are new

    @property
    def numbers(self) -> list[Floats]:
        """The columns that are no text."""
        return [values for values in self.columns if values is not None]

    def line_of(self, row: int) -> int:
        return self.first_line + row + int(np.searchsorted(self.skips, row, "right"))


def read_table(lines: Iterable[str], layout: Layout, warnings: list[str], *, is_ended: bool) -> Table:
    """`lines` begin at the first row. Empty rows and remarks are skipped; any other misfit is an error."""
    kinds, skips, length, last = list(layout.kinds), array("i"), 0, layout.first_row
    stores, labels, width = [array("f") for _ in kinds], dict[int, list[str]](), len(kinds)
    dates = {index: list[str]() for index, kind in enumerate(kinds) if kind == CLOCK}
    for rows, at in _pieces(lines, layout, warnings, is_ended):
        if at[-1] - last > len(at):
            skips.extend(np.repeat(length + np.arange(len(at)), np.diff(at, prepend=last) - 1).tolist())
        length, last, (size, *others) = length + len(at), at[-1], set(map(len, rows))
        flat = list(chain.from_iterable(rows))  # slicing it is much faster than zipping the rows
        columns = [*zip_longest(*rows, fillvalue="")] if others else [flat[n::size] for n in range(size)]
        if any(bare(cell) for cells in columns[width:] for cell in set(cells)):
            row = next(row for row, cells in enumerate(rows) if any(map(bare, cells[width:])))
            raise UnreadableFile(f"line {at[row]} has {len(rows[row])} values where the others have {width}")
        for index, cells in enumerate([*columns, *[[""] * len(rows)] * width][:width]):
            # A column that is empty at first may hold a few numbers or a few notes.
            has_words = kinds[index] == GAP and {TEXT, CLOCK} & set(map(kind_of, set(cells)))
            if kinds[index] == TEXT or has_words:
                kinds[index], seen = TEXT, labels.setdefault(index, list(cells[:FIRST_LABELS]))
                seen += list({*cells} - {*seen})[: 2 * FIRST_LABELS - len(seen)]
            elif index in dates:
                stamps = (bare(cell) if ":" in cell or kind_of(cell) != GAP else "" for cell in cells)
                dates[index].append("\n".join(stamp.replace("\n", " ") for stamp in stamps))
            else:
                stores[index] = extend(stores[index], cells, at)
    if not length:
        raise UnreadableFile("it holds no rows of samples")
    values = [None if index in labels else np.asarray(each) for index, each in enumerate(stores)]
    table = Table(values, length, layout.first_row + 1, np.asarray(skips), {}, labels)
    for index, pieces in dates.items():
        table.columns[index], table.starts[index] = read_dates(pieces, table.line_of, warnings)
    return table


def _pieces(lines: Iterable[str], layout: Layout, warnings: list[str], is_ended: bool) -> Pieces:
    """Rows of samples, and their line numbers. The last rows wait, since they may be a footer."""
    # A quote that is never closed swallows the closing remark too.
    reader, line = rows_of(chain(lines, ["\n", "#"]), layout.separator), layout.first_row + 1
    rows, at = list[Row](), list[int]()
    while more := list(islice(reader, _PIECE_ROWS)):
        sizes = [1] * len(more)
        if "\n" in "".join(chain.from_iterable(more)):
            sizes = [1 + "".join(row).count("\n") for row in more]
        *firsts, line = accumulate(sizes, initial=line)
        if max(sizes) > _MOST_NOTE_LINES or (sizes[-1] > 1 and more[-1][-1].endswith("\n#")):
            raise UnreadableFile(f"a quote is left open in line {firsts[sizes.index(max(sizes))]}")
        if not (all(more) and {row[0][:1] for row in more} <= _STARTS):
            kept = [n for n, row in enumerate(more) if is_row(",".join(row))]
            more, firsts = [more[n] for n in kept], [firsts[n] for n in kept]
        rows, at = rows + more, at + firsts
        if len(rows) > _TAIL_ROWS:
            yield rows[:-_TAIL_ROWS], at[:-_TAIL_ROWS]
            rows, at = rows[-_TAIL_ROWS:], at[-_TAIL_ROWS:]
    end = len(rows)
    while end > max(len(rows) - _MOST_FOOTER_ROWS, 1) and _is_words(rows[end - 1], layout.kinds):
        end -= 1
    if end < len(rows):
        warnings.append(f"the text below the samples was left out, from {' '.join(rows[end])[:40]!r}")
    elif end > 1 and _is_cut(rows, layout.kinds, is_ended=is_ended):
        warnings.append(f"line {at[-1]} is cut short, and was left out")
        end -= 1
    if end:
        yield rows[:end], at[:end]


def _is_words(row: Row, kinds: Sequence[str]) -> bool:
    """Such as a total below the table."""
    return kinds[0] != TEXT and kind_of(row[0]) == TEXT and bare(row[0])[0].isalpha()


def _is_cut(rows: Sequence[Row], kinds: Sequence[str], *, is_ended: bool) -> bool:
    """Whether a logger stopped in the last row, which then lacks cells that the rows above it have."""
    *above, last = rows
    is_short = len(last) < min(map(len, above))
    is_cut = (is_short and len(last) == 1) if is_ended else (is_short or not fits(last, kinds))
    return is_cut and any(map(str.isdigit, "".join(last)))
