"""Beat reordering: an order of an array's rows, with their clusters, and how a file stores it.

`clustering` and `paths` find orders. An exact one costs nearly a byte a beat. A binned one stores only each
row's cluster, and whether it is near the centroid or far from it.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import cached_stage, stage
from ecgview.codec.stages.side_information import read_numbers, write_numbers
from ecgview.core.arrays import Floats, Integers
from ecgview.errors import DamagedFile

MOST_CLUSTERS = 16
_LABEL_MEMORY = 4
_PLACES_AT_ONCE = 256  # of an exact order, which are stored as one number


@dataclass(frozen=True, eq=False)
class ArrayOrder:
    """Each row's sort key in one array: its cluster times `bins`, plus its distance's bin or rank."""

    keys: Integers
    bins: int = 1

    @property
    def clusters(self) -> Integers:
        return self.keys // self.bins

    @property
    def cluster_count(self) -> int:
        return int(self.clusters.max()) + 1

    @property
    def order(self) -> Integers:
        """The recorded row at each place of the reordered array."""
        return np.argsort(self.keys, kind="stable")


@dataclass(frozen=True, eq=False)
class Ordering:
    """A block's arrays, each sorted by itself. Rows and clusters are numbered through all of them."""

    arrays: tuple[ArrayOrder, ...]

    @cached_property
    def clusters(self) -> Integers:
        firsts = np.cumsum([0, *(each.cluster_count for each in self.arrays)])
        return np.concatenate(
            [first + each.clusters for first, each in zip(firsts, self.arrays, strict=False)]
        )

    @property
    def cluster_count(self) -> int:
        return sum(each.cluster_count for each in self.arrays)

    @cached_property
    def order(self) -> Integers:
        firsts = np.cumsum([0, *(len(each.keys) for each in self.arrays)])
        return np.concatenate([first + each.order for first, each in zip(firsts, self.arrays, strict=False)])


@cached_stage
def reorder_beats(rows: Floats, ordering: Ordering | None) -> Floats:
    """Bring like rows together, so that the image is smooth down its columns. With no ordering, none move."""
    return rows if ordering is None else rows[:, ordering.order]


@stage
def restore_order(reordered: Floats, ordering: Ordering | None) -> Floats:
    return reordered if ordering is None else reordered[:, np.argsort(ordering.order)]


def write_ordering(out: ByteWriter, ordering: Ordering, binned: bool) -> None:
    write = _write_bins if binned else _write_ranks
    for array in ordering.arrays:
        write(out, array)


def read_ordering(source: ByteReader, arrays: tuple[range, ...], binned: bool) -> Ordering:
    read = _read_bins if binned else _read_ranks
    return Ordering(tuple(read(source, len(rows)) for rows in arrays))


def _write_bins(out: ByteWriter, array: ArrayOrder) -> None:
    out.unsigned(array.bins)
    write_numbers(out, array.keys, memory=_LABEL_MEMORY)


def _read_bins(source: ByteReader, rows: int) -> ArrayOrder:
    bins = source.unsigned(2)
    (keys,) = read_numbers(source, rows, memory=_LABEL_MEMORY)
    if keys.min() < 0 or keys.max() >= bins * min(MOST_CLUSTERS, rows):
        raise DamagedFile("a beat is in a cluster that does not exist")
    return ArrayOrder(keys, bins)


def _write_ranks(out: ByteWriter, array: ArrayOrder) -> None:
    """The clusters' sizes, and the order as a Lehmer code: log2(rows!) bits, which no code can beat."""
    out.unsigned(array.cluster_count - 1)
    for size in np.bincount(array.clusters)[:-1]:
        out.unsigned(size)
    order, waiting = array.order.tolist(), list(range(len(array.keys)))
    for first in range(0, len(order), _PLACES_AT_ONCE):
        code, codes = 0, 1
        for row in order[first : first + _PLACES_AT_ONCE]:
            code += codes * waiting.index(row)
            codes *= len(waiting)
            waiting.remove(row)
        out += code.to_bytes(_bytes_for(codes), "little")


def _read_ranks(source: ByteReader, rows: int) -> ArrayOrder:
    sizes = [source.unsigned(rows) for _ in range(source.unsigned(min(MOST_CLUSTERS, rows) - 1))]
    if sum(sizes) >= rows:
        raise DamagedFile("the clusters hold more beats than there are")
    order, waiting = [], list(range(rows))
    while waiting:
        count = min(len(waiting), _PLACES_AT_ONCE)
        code = int.from_bytes(source.take(_bytes_for(math.perm(len(waiting), count))), "little")
        for _ in range(count):
            code, place = divmod(code, len(waiting))
            order.append(waiting.pop(place))
        if code:
            raise DamagedFile("the order of the beats is impossible")
    clusters = np.repeat(np.arange(len(sizes) + 1), [*sizes, rows - sum(sizes)])
    places = np.argsort(order)
    return ArrayOrder(clusters[places] * rows + places, rows)


def _bytes_for(codes: int) -> int:
    return ((codes - 1).bit_length() + 7) // 8
