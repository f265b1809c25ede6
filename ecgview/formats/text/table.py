"""The rows of a text as columns of numbers. They are read a piece at a time, and the text is never held."""

import datetime as dt
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain, islice, zip_longest

import numpy as np

from ecgview.core.arrays import Floats, Integers
from ecgview.errors import UnreadableFile
from ecgview.formats.text.dates import Dates
from ecgview.formats.text.layout import CellKind, Layout, bare, fits, is_row, kind_of, numbers, rows_of

_HEAD = (2100, 1 << 23)  # lines, letters
_PIECE_CELLS = 1 << 15
_TAIL_ROWS = 32
_MOST_FOOTER_ROWS = 10
_MOST_NOTE_LINES = 50
_MOST_LABELS = 200

Row = list[str]


@dataclass(frozen=True)
class Text:
    head: list[str]  # the first lines, which tell the layout
    lines: Callable[[int], Iterator[str]]  # all, from an index on
    is_ended: bool  # by a line break

    @classmethod
    def of(cls, lines: Callable[[int], Iterator[str]], *, is_ended: bool = True) -> "Text":
        head, size = [], 0
        for line in islice(lines(0), _HEAD[0]):
            head.append(line.rstrip("\n\x1a\0"))
            if (size := size + len(line)) > _HEAD[1]:
                break
        return cls([*head, ""] if is_ended or not head else head, lines, is_ended)

    def changed(self, change: Callable[[str], str]) -> "Text":
        return replace(self, head=list(map(change, self.head)), lines=lambda at: map(change, self.lines(at)))

    def headed(self, first: int, names: str) -> "Text":
        """With a line of names in place of the line above `first`, or else before it."""
        top = [*self.head[: max(first - 1, 0)], names]
        return Text.of(lambda at: islice(chain(top, self.lines(first)), at, None), is_ended=self.is_ended)


@dataclass(frozen=True)
class Table:
    columns: list[Floats | None]  # None for text
    first_line: int
    skips: Integers  # for each line that is no row, the row after it
    rows: int
    starts: dict[int, dt.datetime | None]  # by column, of those with times of day
    labels: dict[int, set[str]] = field(default_factory=dict)  # of those with text: some distinct cells
    first_labels: dict[int, list[str]] = field(default_factory=dict)  # and the first cells
    dropped: int = 0  # rows at the top that were no samples

    @property
    def length(self) -> int:
        return self.rows - self.dropped

    @property
    def breaks(self) -> int:
        """How often the rows are interrupted, unless all of them are spaced out."""
        places = len(np.unique(self.skips[self.skips > 0]))
        return places if places < self.rows - 1 else 0

    def line_of(self, row: int) -> int:
        row += self.dropped
        return self.first_line + row + int(np.searchsorted(self.skips, row, "right"))


def read_table(lines: Iterable[str], layout: Layout, warnings: list[str], *, is_ended: bool) -> Table:
    """`lines` begin at the first row. Empty rows and remarks are skipped; any other misfit is an error."""
    kinds, skips, length, last = list(layout.kinds), array("i"), 0, layout.first_row
    stores = [array("f") for _ in kinds]
    dates = {index: Dates() for index, kind in enumerate(kinds) if kind is CellKind.CLOCK}
    labels, first_labels = dict[int, set[str]](), dict[int, list[str]]()
    for rows, at in _pieces(lines, layout, warnings, is_ended):
        skips.extend(np.repeat(length + np.arange(len(at)), np.diff(at, prepend=last) - 1).tolist())
        length, last = length + len(at), at[-1]
        columns = list(zip_longest(*rows, fillvalue=""))
        if any(bare(cell) for cells in columns[len(kinds) :] for cell in set(cells)):
            row = next(row for row, cells in enumerate(rows) if any(map(bare, cells[len(kinds) :])))
            raise UnreadableFile(
                f"line {at[row]} has {len(rows[row])} values where the others have {len(kinds)}"
            )
        columns += [("",) * len(rows)] * (len(kinds) - len(columns))
        for index, cells in enumerate(columns[: len(kinds)]):
            # A column that is empty at first may hold a few numbers or a few notes.
            if kinds[index] is CellKind.GAP and {CellKind.TEXT, CellKind.CLOCK} & set(
                map(kind_of, set(cells))
            ):
                kinds[index] = CellKind.TEXT
            if kinds[index] is CellKind.TEXT:
                first_labels.setdefault(index, list(cells[:_MOST_LABELS]))
                if len(labels.setdefault(index, set())) < _MOST_LABELS:
                    labels[index].update(cells)
            elif index in dates:
                stamps = [cell if ":" in cell or kind_of(cell) is not CellKind.GAP else "" for cell in cells]
                dates[index].add(list(map(bare, stamps)), at)
            else:
                stores[index] = _extended(stores[index], numbers(cells, at))
    if not length:
        raise UnreadableFile("it holds no rows of samples")
    values: list[Floats | None] = [
        None if at in labels else np.asarray(each) for at, each in enumerate(stores)
    ]
    starts = {}
    for index, each in dates.items():
        values[index], starts[index] = each.finish(warnings)
    return Table(values, layout.first_row + 1, np.asarray(skips), length, starts, labels, first_labels)


def _extended(store: "array[float]", values: Floats) -> "array[float]":
    """Whole numbers take few letters, so they are kept in four bytes."""
    if store.typecode == "f" and np.any((np.abs(values) > 2**23) | (values % 1 > 0)):
        store = array("d", store)
    store.frombytes(values.astype(store.typecode).tobytes())
    return store


def _pieces(
    lines: Iterable[str], layout: Layout, warnings: list[str], is_ended: bool
) -> Iterator[tuple[list[Row], list[int]]]:
    """Rows of samples, and their line numbers. The last rows wait, since they may be a footer."""
    # A quote that is never closed swallows the closing remark too.
    reader, line = rows_of(chain(lines, ["\n", "#"]), layout.separator), layout.first_row + 1
    rows, at = list[Row](), list[int]()
    while more := list(islice(reader, _PIECE_CELLS // len(layout.kinds) + 2 * _TAIL_ROWS)):
        sizes = [1] * len(more)
        if "\n" in "".join(chain.from_iterable(more)):
            sizes = [1 + "".join(row).count("\n") for row in more]
        *firsts, line = accumulate(sizes, initial=line)
        if max(sizes) > _MOST_NOTE_LINES or (sizes[-1] > 1 and more[-1][-1].endswith("\n#")):
            raise UnreadableFile(f"a quote is left open in line {firsts[sizes.index(max(sizes))]}")
        kept = [n for n, row in enumerate(more) if row and (row[0][:1].isdigit() or is_row(",".join(row)))]
        rows += [more[n] for n in kept]
        at += [firsts[n] for n in kept]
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


def _is_words(row: Row, kinds: Sequence[CellKind]) -> bool:
    """Such as a total below the table."""
    return kinds[0] is not CellKind.TEXT and kind_of(row[0]) is CellKind.TEXT and bare(row[0])[0].isalpha()


def _is_cut(rows: Sequence[Row], kinds: Sequence[CellKind], *, is_ended: bool) -> bool:
    """Whether a logger stopped in the last row, which then lacks cells that the rows above it have."""
    *above, last = rows
    is_short = len(last) < min(map(len, above))
    is_cut = (is_short and len(last) == 1) if is_ended else (is_short or not fits(last, kinds))
    return is_cut and any(map(str.isdigit, "".join(last)))
