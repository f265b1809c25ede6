"""SPIHT as the last stage of a method: quantiser steps, the number of bit planes, and the embedded stream.

`coder` is the algorithm over one vector, `passes` its inner loops, `trees` the parents and children, and
`model` the probabilities for arithmetic coding.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import cache_key, cached_stage, stage
from ecgview.codec.contract import Block, Budget, Context, ErrorBudget, Layout, SizeBudget
from ecgview.codec.stages import quantiser
from ecgview.codec.stages.decomposition import Decomposition, from_vector, split, to_vector
from ecgview.codec.stages.rate_control import coarsest_step_indices
from ecgview.codec.stages.side_information import write_sections
from ecgview.codec.stages.spiht import coder
from ecgview.codec.stages.spiht.coder import Variant
from ecgview.codec.stages.spiht.trees import Table, Trees, build_trees
from ecgview.core.arrays import Floats, Integers
from ecgview.core.progress import part_of

_SHORTEST_KEPT_BITS = 1.5  # for each sample: a cached stream then serves every ratio from about 8 up

Coefficients = tuple[Floats, ...]  # an array for each decomposition
StepIndices = tuple[int, ...]


class SpihtSideInformation(ABC):
    """All that a method's decoder knows before the coefficients."""

    layout: Layout

    @property
    @abstractmethod
    def decompositions(self) -> tuple[Decomposition, ...]:
        """What the stream holds."""

    @property
    def header(self) -> bytes:
        """The payload's first few bytes, which count as part of the file's header."""
        return b""

    @property
    def sections(self) -> dict[str, bytes]:
        """What is stored after those, under the names that the user sees."""
        return {}

    @property
    def variant(self) -> Variant:
        return Variant()

    @property
    def derived_from(self) -> Mapping[int, Sequence[int]]:
        """For each lead that is worked out from others, those others."""
        return {}

    def stream_shares(self, places: list[Table]) -> dict[str, int]:
        """The stream's bytes by name, from the places in each decomposition that filled one."""
        return {"coefficients": sum(map(len, places))}


Side = TypeVar("Side", bound=SpihtSideInformation)
Reconstruct = Callable[[Side, Coefficients], Floats]  # the decoder's way back to the signal


def spiht_encode(
    block: Block,
    side: Side,
    coefficients: Coefficients,
    reconstruct: Reconstruct[Side],
    budget: Budget,
    context: Context,
) -> bytes:
    """The whole payload: the side information, then all coefficients in one stream."""
    start = side.header + write_sections(side.sections, budget, context)
    indices = choose_steps(block, side, coefficients, reconstruct, budget, context)
    vector = scale_to_steps(side.decompositions, coefficients, indices)
    return append_stream(start, side, indices, vector, build_trees(side.decompositions), budget, context)


@stage
def spiht_decode(source: ByteReader, side: SpihtSideInformation, context: Context) -> Coefficients:
    steps, vector = read_stream(source, side, build_trees(side.decompositions), context)
    if context.trace is not None:
        parts = split(side.decompositions, vector)
        context.trace.nonzero = tuple(int(np.count_nonzero(part)) for part in parts)
    return tuple(from_vector(side.decompositions, vector, steps))


def choose_steps(
    block: Block,
    side: Side,
    coefficients: Coefficients,
    reconstruct: Reconstruct[Side],
    budget: Budget,
    context: Context,
) -> StepIndices:
    """For a size, the stream is cut. For an error it is sent whole, with steps that just meet the target."""
    if not isinstance(budget, ErrorBudget):
        return tuple(quantiser.exact_step_indices(block).tolist())
    decompositions = side.decompositions

    def decoded_with(indices: Integers) -> Floats:
        steps = quantiser.step_sizes(indices)
        vector = coder.quantise(to_vector(decompositions, coefficients, steps))
        return reconstruct(side, tuple(from_vector(decompositions, vector, steps)))

    by_lead: list[list[Floats]] = [[] for _ in block.layout.leads]
    for decomposition, values in zip(decompositions, coefficients, strict=True):
        for lead, image in zip(decomposition.leads, values, strict=True):
            by_lead[lead].append(image)
    mixed = sorted({lead for each in decompositions if each.lead_levels for lead in each.leads})
    progress = part_of(context.progress, 0.4, 0.7)
    found = coarsest_step_indices(block, budget, by_lead, decoded_with, progress, side.derived_from, mixed)
    return tuple(found.tolist())


@cached_stage
def scale_to_steps(
    decompositions: tuple[Decomposition, ...], coefficients: Coefficients, indices: StepIndices
) -> Floats:
    return to_vector(decompositions, coefficients, quantiser.step_sizes(np.array(indices)))


def append_stream(
    start: bytes,
    side: SpihtSideInformation,
    indices: StepIndices,
    vector: Floats,
    trees: Trees,
    budget: Budget,
    context: Context,
) -> bytes:
    """Run SPIHT. The payload is `start`, then as much of the stream as the budget has room for."""
    out = ByteWriter(start)
    quantiser.write_step_indices(out, np.array(indices))
    room = max(budget.size - len(out) - 1, 0) if isinstance(budget, SizeBudget) else None
    size = room if context.cache is None else _size_worth_caching(room, side.layout)

    def run_spiht() -> coder.Encoded:
        return coder.encode(vector, trees, side.variant, size, part_of(context.progress, 0.7, 1))

    encoded = context.cached(cache_key("stream", vector, trees.nodes, side.variant, size), run_spiht).cut(
        room
    )
    out.unsigned(encoded.planes)
    if context.trace is not None:
        nodes, edges = encoded.byte_nodes, np.cumsum([0, *(each.size for each in side.decompositions)])
        places = [nodes[(nodes >= first) & (nodes < stop)] - first for first, stop in pairwise(edges)]
        context.trace.byte_shares |= side.stream_shares(places)
    return bytes(out) + encoded.stream


def read_stream(
    source: ByteReader, side: SpihtSideInformation, trees: Trees, context: Context
) -> tuple[Floats, Floats]:
    """Each lead's step, and the vector in those steps."""
    steps, planes = _read_steps_and_planes(source, side.layout)
    start, stream = source.position, source.rest()
    vector, passes = coder.decode(stream, planes, trees, side.variant, part_of(context.progress, 0, 0.7))
    if context.trace is not None:
        context.trace.bit_planes = tuple(start + min(each.offset, len(stream)) for each in passes)
    return steps, vector


def stream_offset(source: ByteReader, side: SpihtSideInformation) -> int:
    """Where the stream begins, once `side` has been read from `source`."""
    _read_steps_and_planes(source, side.layout)
    return source.position


def _read_steps_and_planes(source: ByteReader, layout: Layout) -> tuple[Floats, int]:
    indices = quantiser.read_step_indices(source, len(layout.leads))
    return quantiser.step_sizes(indices), source.unsigned(coder.MOST_PLANES)


def _size_worth_caching(room: int | None, layout: Layout) -> int | None:
    """More than is needed, so that another ratio has only to cut the same stream elsewhere."""
    if room is None:
        return None
    size = int(layout.length * len(layout.leads) * _SHORTEST_KEPT_BITS) // 8 + 1
    while size < room:
        size *= 2
    return size
