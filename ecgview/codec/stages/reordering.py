"""Beat reordering: fuzzy c-means groups the rows, which are then sorted by cluster and by distance.

The papers rank the rows of a cluster by their distance from its centroid. That exact order costs nearly a
byte a beat. The tuned recipe quantises the distance to at most two bins, and stores cluster and bin.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import cached_stage, stage
from ecgview.codec.stages import wavelet
from ecgview.codec.stages.side_information import read_numbers, write_numbers
from ecgview.core.arrays import Floats, Integers
from ecgview.errors import DamagedFile

MOST_CLUSTERS = 16
_CLUSTERS_TRIED = (1, 2, 3, 4, 6, 8)
_FEATURES = 64
_FUZZINESS = 1.5
_NEAR_SHARE = 0.75
_LABEL_MEMORY = 4
_TYPICAL_STEP = 0.2  # of the rows' RMS: an ordering is judged at about CR 16, so that it serves every ratio
_BITS_FACTOR = 0.75  # theory gives 0.5; SPIHT also pays for signs and positions
_CLUSTER_BITS = 50  # for each lead: a centroid to store, or a border to code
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
def cluster_beats(
    rows: Floats, arrays: tuple[range, ...], clusters: int = 0, binned: bool = True
) -> Ordering:
    """One ordering for all leads of (leads, rows, columns), by fuzzy c-means in each of the `arrays`.

    With `clusters` 0 it is run for several counts, and the order that promises the fewest bits wins.
    """
    return Ordering(tuple(_best_order(rows[:, each.start : each.stop], clusters, binned) for each in arrays))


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


def _best_order(rows: Floats, clusters: int, binned: bool) -> ArrayOrder:
    features = _features(rows)
    step = _TYPICAL_STEP * rows.std() + 1e-9
    candidates = []
    for count in [clusters] if clusters else _CLUSTERS_TRIED:
        labels, distances = _cluster(features, min(count, len(features)))
        if binned:
            candidates += [_binned(labels, distances, bins) for bins in (1, 2) if count * bins > 1]
        elif count > 1 or clusters:
            candidates.append(_ranked(labels, distances))
    return min(candidates, key=lambda each: _estimated_bits(features / step, each, len(rows), binned))


def _features(rows: Floats) -> Floats:
    """The wavelet coefficients in which rows differ most: the same distances, in far fewer numbers."""
    coefficients = wavelet.forward(rows, "bior4.4", wavelet.usable_levels(rows.shape[2], 8))
    spreads = coefficients.var(axis=1)
    leads, columns = np.unravel_index(np.argsort(-spreads, axis=None)[:_FEATURES], spreads.shape)
    return np.ascontiguousarray(coefficients[leads, :, columns].T)


def _cluster(features: Floats, count: int) -> tuple[Integers, Floats]:
    """Each row's cluster, the largest first, and its distance from that cluster's centroid."""
    from scipy.spatial.distance import cdist  # loads SciPy, which no decoder needs
    from skfuzzy.cluster import cmeans

    labels = _spread_start(features, count)
    start = np.equal.outer(np.unique(labels), labels).astype(np.float64)
    centres = cmeans(features.T, len(start), _FUZZINESS, error=0.05, maxiter=10, init=start)[0]
    distances = cdist(features, centres)
    nearest = distances.argmin(axis=1)
    ranks = np.argsort(np.argsort(-np.bincount(nearest), kind="stable"))
    return ranks[nearest], distances.min(axis=1)


def _spread_start(features: Floats, count: int) -> Integers:
    """Well-spread clusters with nothing random: halve the widest along its main axis, again and again."""
    labels = np.zeros(len(features), np.int64)
    for new in range(1, count):
        widths = [
            np.var(features[labels == each], axis=0).sum() * np.sum(labels == each) for each in range(new)
        ]
        members = np.flatnonzero(labels == np.argmax(widths))
        centred = features[members] - features[members].mean(axis=0)
        axis = centred[np.argmax((centred**2).sum(axis=1))]
        for _ in range(4):
            axis = centred @ axis @ centred
            axis /= np.abs(axis).max() + 1e-300
        beyond = centred @ axis > 0
        if beyond.all() or not beyond.any():
            break
        labels[members[beyond]] = new
    return labels


def _binned(labels: Integers, distances: Floats, bins: int) -> ArrayOrder:
    keys = labels * bins
    for cluster in range(labels.max() + 1 if bins > 1 else 0):
        members = np.flatnonzero(labels == cluster)
        keys[members] += distances[members] > np.quantile(distances[members], _NEAR_SHARE)
    return ArrayOrder(keys, bins)


def _ranked(labels: Integers, distances: Floats) -> ArrayOrder:
    ranks = np.argsort(np.argsort(distances, kind="stable"))
    return ArrayOrder(labels * len(labels) + ranks, len(labels))


def _estimated_bits(features: Floats, ordering: ArrayOrder, leads: int, binned: bool) -> float:
    """A coefficient of c quantiser steps is taken to cost bits in proportion to log2(1 + c²)."""
    levels = wavelet.usable_levels(len(features), 8)
    coefficients = wavelet.forward(features[ordering.order], "bior4.4", levels, axis=0)
    out = ByteWriter()
    if binned:  # all exact orders cost the same
        _write_bins(out, ordering)
    side_bits = 8 * len(out) + _CLUSTER_BITS * leads * ordering.cluster_count
    return _BITS_FACTOR * float(np.log2(1 + coefficients**2).sum()) + side_bits
