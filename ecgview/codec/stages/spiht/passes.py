"""Said and Pearlman's sorting and refinement passes over one bit plane.

Three lists hold the state: of insignificant points (LIP), of insignificant sets (LIS) and of significant
points (LSP). An LIS entry of type A stands for D(i), all descendants of node i; one of type B for L(i),
which is D(i) less the children.

Encoder and decoder run the same code. The encoder knows each decision and writes it; the decoder reads
it. Either can stop at any decision. With no model each decision is one plain bit, and is compiled as such.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.stages.range_coder import HALF, ONE, State, Stream, code_bit, is_undecided, position
from ecgview.codec.stages.spiht.model import (
    FIRST_A,
    FIRST_CHILD,
    FIRST_REFINEMENT,
    KINDS,
    LATER_A,
    LATER_CHILD,
    NEW_B,
    OLD_A,
    OLD_B,
    OLD_LIP,
    PARTITIONED,
    SIGN,
    Model,
    describe,
    learn,
    note_significant,
    probability_of_one,
)
from ecgview.codec.stages.spiht.trees import BAND, CHILD, FAMILY, NONE, PARENT, SIBLING, Table, Trees
from ecgview.core.jit import as_int64, kernel

STOP = -1
LIP, LIS, LSP, REFINED = range(4)  # places in `Lists.counts`
MAGNITUDE, TYPE_A, TYPE_B = range(3)  # columns of `Lists.bit_lengths`; the types also tag LIS entries
_IMPLIED_B = 3  # an L that must be significant, because D was and no child is
_EQUIPROBABLE, _IMPLIED = KINDS, KINDS + 1  # decisions that need no model
_NEARLY_CERTAIN = ONE - 16


class Coder(NamedTuple):
    """`byte_nodes` gets the node whose decision filled each byte. Coding stops at byte `limit`."""

    state: State
    stream: Stream
    byte_nodes: Table
    decisions: NDArray[np.int64]
    limit: int
    skips_implied: bool


class Lists(NamedTuple):
    """The three lists, with their lengths in `counts`. An LIS entry is 4 × node + type.

    `bit_lengths` are those of each node's magnitude, and of the largest in its D and L. The decoder
    starts with zeros there and in `values`, which it fills in bit by bit. `signs` go with the LSP.
    """

    lip: Table
    lis: Table
    lsp: Table
    signs: NDArray[np.int8]
    counts: NDArray[np.int64]
    bit_lengths: NDArray[np.int8]
    values: NDArray[np.int64]


@kernel
def measure_bit_lengths(nodes: Table, values: NDArray[np.int64], bit_lengths: NDArray[np.int8]) -> None:
    for node in range(len(nodes) - 1, -1, -1):
        parent, length = nodes[node, PARENT], 0
        while abs(values[node]) >> length:
            length += 1
        bit_lengths[node, MAGNITUDE] = length
        if parent != NONE:
            below = bit_lengths[node, TYPE_A]
            bit_lengths[parent, TYPE_B] = max(bit_lengths[parent, TYPE_B], below)
            bit_lengths[parent, TYPE_A] = max(
                bit_lengths[parent, TYPE_A], below, bit_lengths[node, MAGNITUDE]
            )


@kernel
def code_plane(
    coder: Coder, model: Model | None, trees: Trees, lists: Lists, plane: int, frontier: int
) -> bool:
    """The sorting pass, then the refinement pass. Like each of them, returns False if it had to stop."""
    older, lists.counts[REFINED] = lists.counts[LSP], 0
    return (
        sort_lip(coder, model, trees, lists, plane)
        and sort_lis(coder, model, trees, lists, plane, frontier)
        and refine_lsp(coder, model, trees, lists, plane, older)
    )


@kernel
def _code_decision(coder: Coder, model: Model | None, trees: Trees, node: int, kind: int, truth: bool) -> int:
    """Code one decision about a node. Returns it, or STOP."""
    before = position(coder.state)
    if before >= coder.limit:
        return STOP
    band, family, probability = 0, 0, HALF
    if model is not None:
        if kind < KINDS:
            band = as_int64(trees.nodes[np.uint64(node), BAND])
            family = as_int64(trees.bands[np.uint64(band), FAMILY])
            describe(model, trees, node, kind)
            probability = probability_of_one(model, family, band, kind)
        elif kind == _IMPLIED:
            probability = _NEARLY_CERTAIN
    bit = code_bit(coder.state, coder.stream, probability, as_int64(truth))
    if is_undecided(coder.state):
        return STOP
    if model is not None:  # noqa: SIM102  # only a test by itself lets Numba drop the branch
        if kind < KINDS:
            learn(model, family, band, kind, bit - probability / ONE)
    coder.byte_nodes[before] = node
    coder.decisions[0] += 1
    return bit


@kernel(inline=True)
def _append(entries: Table, counts: NDArray[np.int64], which: int, entry: int) -> None:
    entries[counts[which]] = entry
    counts[which] += 1


@kernel(inline=True)
def _test_point(
    coder: Coder, model: Model | None, trees: Trees, lists: Lists, node: int, kind: int, plane: int
) -> int:
    """Code whether a coefficient is significant, and if so its sign; then put it in its list."""
    bit = _code_decision(coder, model, trees, node, kind, lists.bit_lengths[node, MAGNITUDE] > plane)
    if bit == 0:
        _append(lists.lip, lists.counts, LIP, node)
    elif bit == 1:
        negative = _code_decision(coder, model, trees, node, SIGN, lists.values[node] < 0)
        if negative == STOP:
            return STOP
        if model is not None:
            note_significant(model, trees, node, negative)
        lists.signs[lists.counts[LSP]] = 1 - 2 * negative
        _append(lists.lsp, lists.counts, LSP, node)
        lists.values[node] = abs(lists.values[node]) | 1 << plane
    return bit


@kernel
def sort_lip(coder: Coder, model: Model | None, trees: Trees, lists: Lists, plane: int) -> bool:
    """Test each entry of the LIP."""
    waiting, lists.counts[LIP] = lists.counts[LIP], 0
    for place in range(waiting):
        if _test_point(coder, model, trees, lists, as_int64(lists.lip[place]), OLD_LIP, plane) == STOP:
            return False
    return True


@kernel(inline=True)
def _first_grandchild(nodes: Table, node: int) -> int:
    child = nodes[node, CHILD]
    while child != NONE and nodes[child, CHILD] == NONE:
        child = nodes[child, SIBLING]
    return NONE if child == NONE else nodes[child, CHILD]


@kernel(inline=True)
def _partition_type_a(
    coder: Coder, model: Model | None, trees: Trees, lists: Lists, node: int, plane: int
) -> bool:
    """Partition a significant D into its children, which are tested at once, and L."""
    has_grandchildren = _first_grandchild(trees.nodes, node) != NONE
    child, any_significant = as_int64(trees.nodes[node, CHILD]), False
    while child != NONE:
        following = trees.nodes[child, SIBLING]
        kind = LATER_CHILD if any_significant else FIRST_CHILD
        if following == NONE and not has_grandchildren and not any_significant:
            kind = _IMPLIED
        bit = _test_point(coder, model, trees, lists, child, kind, plane)
        if bit == STOP:
            return False
        any_significant |= bit == 1
        child = following
    if has_grandchildren:
        _append(lists.lis, lists.counts, LIS, 4 * node + (TYPE_B if any_significant else _IMPLIED_B))
    return True


@kernel(inline=True)
def _partition_type_b(nodes: Table, lists: Lists, node: int) -> None:
    """Partition a significant L into the D of each child."""
    child = nodes[node, CHILD]
    while child != NONE:
        if nodes[child, CHILD] != NONE:
            _append(lists.lis, lists.counts, LIS, 4 * child + TYPE_A)
        child = nodes[child, SIBLING]


@kernel
def sort_lis(
    coder: Coder, model: Model | None, trees: Trees, lists: Lists, plane: int, frontier: int
) -> bool:
    """Test each set of the LIS and partition the significant. Nothing past node `frontier` is."""
    nodes, old, place, kept = trees.nodes, lists.counts[LIS], 0, 0
    satisfied = NONE  # the last parent to have a child with a significant D
    while place < lists.counts[LIS]:
        node, which = lists.lis[place] >> 2, lists.lis[place] & 3  # an entry is 4 × node + type
        if which == _IMPLIED_B:
            which, kind = TYPE_B, _IMPLIED
        elif which == TYPE_B:
            kind = OLD_B if place < old else NEW_B
        elif place < old:
            kind = OLD_A
        elif nodes[node, PARENT] == satisfied:
            kind = LATER_A
        else:
            kind = _IMPLIED if nodes[node, SIBLING] == NONE else FIRST_A
        place += 1
        if (_first_grandchild(nodes, node) if which == TYPE_B else nodes[node, CHILD]) > frontier:
            bit = 0
        elif which == TYPE_B and kind == _IMPLIED and coder.skips_implied:
            bit = 1
        else:
            bit = _code_decision(coder, model, trees, node, kind, lists.bit_lengths[node, which] > plane)
        if bit == STOP:
            return False
        if model is not None:
            model.state[model.margin + node, PARTITIONED] += bit
        if bit == 0:
            lists.lis[kept] = 4 * node + which
            kept += 1
        elif which == TYPE_B:
            _partition_type_b(nodes, lists, node)
        else:
            satisfied = nodes[node, PARENT] if place > old else NONE
            if not _partition_type_a(coder, model, trees, lists, node, plane):
                return False
    lists.counts[LIS] = kept
    return True


@kernel
def refine_lsp(coder: Coder, model: Model | None, trees: Trees, lists: Lists, plane: int, older: int) -> bool:
    """Send this plane's bit of the first `older` entries of the LSP."""
    for place in range(older):
        node, kind = as_int64(lists.lsp[place]), _EQUIPROBABLE
        if lists.values[node] >> (plane + 1) == 1:
            kind = FIRST_REFINEMENT
        bit = _code_decision(coder, model, trees, node, kind, lists.values[node] >> plane & 1 == 1)
        if bit == STOP:
            return False
        lists.values[node] |= bit << plane
        lists.counts[REFINED] = place + 1
    return True
