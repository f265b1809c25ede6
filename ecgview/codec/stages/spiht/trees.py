"""Spatial orientation trees: each coefficient's children, which is all that SPIHT knows of 1D, 2D or 3D.

The roots are the approximation. Each has the coarsest detail of every sub-band at its own place as a child,
unless the decomposition has `paired_roots`, as in the papers: then some roots have a full set of children
from one sub-band, and the others have none.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.chain import cached_stage
from ecgview.codec.stages.decomposition import Decomposition
from ecgview.codec.stages.wavelet import band_edges, pyramid_bands
from ecgview.core.arrays import Integers
from ecgview.core.jit import kernel

Table = NDArray[np.int32]

NONE = -1
PARENT, CHILD, SIBLING, BAND, COLUMN, ROW = range(6)  # columns of `Trees.nodes`
ROW_STRIDE, LEAD_STRIDE, FAMILY, COLUMN_SIZE, ROW_SIZE = range(5)  # columns of `Trees.bands`
_SHORT_RUN, _LONG_RUN = 8, 64  # stand in for the column and the row of a plain signal's coefficient


class Trees(NamedTuple):
    """A node is a place in the vector of coefficients, and always comes after its parent.

    Its children are its `CHILD` and then each one's `SIBLING`. The other columns say which
    coefficients it is likely to resemble: its sub-band, its column and its row. Columns and rows are
    numbered together, and there are `groups` of them.
    """

    nodes: Table
    bands: Table
    roots: Integers
    groups: int


@cached_stage
def build_trees(decompositions: Sequence[Decomposition]) -> Trees:
    """The trees of all decompositions, in the order of `decomposition.to_vector`."""
    nodes = np.empty((sum(decomposition.size for decomposition in decompositions), 6), np.int32)
    bands: list[tuple[int, ...]] = []
    start = groups = 0
    for decomposition in decompositions:
        part = nodes[start : start + decomposition.size].reshape(*decomposition.shape, 6)
        parents, band = (
            _pyramid_trees(decomposition) if decomposition.pyramid else _separable_trees(decomposition)
        )
        np.add(parents, start, out=part[..., PARENT])
        np.add(band, len(bands), out=part[..., BAND])
        groups = _number_groups(part, groups)
        lead_stride = decomposition.rows * decomposition.columns if len(decomposition.leads) > 1 else 0
        image = (
            decomposition.columns,
            lead_stride,
            1 + decomposition.pyramid,
            decomposition.rows,
            decomposition.columns,
        )
        bands += [image if decomposition.rows > 1 else (0, lead_stride, 0, _SHORT_RUN, _LONG_RUN)] * (
            band.max() + 1
        )
        start += decomposition.size
    return _linked(nodes, np.array(bands, np.int32), groups)


def rearranged(trees: Trees, order: NDArray[np.int64], lead_strides: Sequence[int]) -> Trees:
    """The same trees over `vector[order]`, where each sub-band's leads lie `lead_strides` apart."""
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    nodes, bands = trees.nodes[order], trees.bands.copy()
    nodes[:, PARENT] = np.where(nodes[:, PARENT] == NONE, places[order], places[nodes[:, PARENT]])
    bands[:, LEAD_STRIDE] = lead_strides
    return _linked(nodes, bands, trees.groups)


def _linked(nodes: Table, bands: Table, groups: int) -> Trees:
    _link(nodes)
    return Trees(nodes, bands, np.flatnonzero(nodes[:, PARENT] == NONE), groups)


def _axis_trees(length: int, levels: int, paired_roots: bool = False) -> tuple[Table, Table]:
    """Each place's parent and sub-band along one axis. The approximation is its own parent."""
    edges = band_edges(length, levels)
    parents, bands = np.arange(length, dtype=np.int32), np.zeros(length, np.int32)
    for band, (start, stop) in enumerate(pairwise(edges[1:]), 1):
        offsets = np.arange(stop - start) >> (band > 1)
        if band == 1 and paired_roots:
            offsets = np.arange(start, stop) >> 1  # the children of i are 2i and 2i + 1
        parents[start:stop] = np.minimum(edges[band - 1] + offsets, start - 1)
        bands[start:stop] = band
    return parents, bands


def _separable_trees(decomposition: Decomposition) -> tuple[Table, Table]:
    """A parent is one level coarser on every axis: 2 children in 1D, 4 in 2D and 8 in 3D.

    The coarsest details are as many as the approximation, so on that one level an axis does not double.
    """
    leads, _ = _axis_trees(len(decomposition.leads), decomposition.lead_levels)
    rows, row_bands = _axis_trees(decomposition.rows, decomposition.beat_levels)
    columns, column_bands = _axis_trees(
        decomposition.columns, decomposition.time_levels, decomposition.paired_roots
    )
    parents = (leads[:, None, None] * decomposition.rows + rows[:, None]) * decomposition.columns + columns
    return parents, row_bands[:, None] * (decomposition.time_levels + 1) + column_bands


def _pyramid_trees(decomposition: Decomposition) -> tuple[Table, Table]:
    """A parent lies in the next coarser sub-band of the same orientation, or else in the approximation.

    If the leads are transformed too, it is also one level coarser across them, which makes 8 children.
    """
    places = np.arange(decomposition.size, dtype=np.int32).reshape(decomposition.shape)
    parents, bands = places.copy(), np.zeros(decomposition.shape[1:], np.int32)
    regions = list(
        pyramid_bands(decomposition.rows, decomposition.columns, decomposition.time_levels).values()
    )
    for band, (down, across) in enumerate(regions[1:], 1):
        above, halvings = places[:, *regions[max(band - 3, 0)]], 1
        if band <= 3 or not above.size:  # a short axis runs out of details before the last level
            above, halvings = places[:, *regions[0]], (band - 1) // 3
        rows, columns = (
            np.minimum(np.arange(span.stop - span.start) >> halvings, size - 1)
            for span, size in zip((down, across), above.shape[1:], strict=True)
        )
        if band <= 3 and decomposition.paired_roots:
            # Of 2 × 2 roots, the lower left has children in H, the upper right in V, and the last in D.
            rows = np.minimum((rows & ~1) + (band != 2), above.shape[1] - 1)
            columns = np.minimum((columns & ~1) + (band != 1), above.shape[2] - 1)
        parents[:, down, across] = above[:, rows[:, None], columns]
        bands[down, across] = band
    leads, _ = _axis_trees(len(decomposition.leads), decomposition.lead_levels)
    return parents[leads], bands


def _number_groups(part: Table, first: int) -> int:
    """Number a decomposition's columns and then its rows from `first`; return the next free number."""
    leads, rows, columns = (np.arange(size, dtype=np.int32) for size in part.shape[:3])
    if len(rows) > 1:
        kinds = {COLUMN: columns, ROW: rows[:, None]}
    else:
        kinds = {COLUMN: columns // _SHORT_RUN, ROW: columns // _LONG_RUN}
    for kind, numbers in kinds.items():
        count = int(numbers.max()) + 1
        np.add(first + count * leads[:, None, None], numbers, out=part[..., kind])
        first += count * len(leads)
    return first


@kernel
def _link(nodes: Table) -> None:
    """Fill in children and siblings from the parents. A node that is its own parent becomes a root."""
    for node in range(len(nodes)):
        nodes[node, CHILD] = NONE
    for node in range(len(nodes) - 1, -1, -1):
        parent = nodes[node, PARENT]
        if parent == node:
            nodes[node, PARENT] = nodes[node, SIBLING] = NONE
        else:
            nodes[node, SIBLING] = nodes[parent, CHILD]
            nodes[parent, CHILD] = node
