"""2D SPIHT with beat reordering.

S. M. Isa, W. Jatmiko and A. M. Arymurthy, "Beat Reordering for Optimal Electrocardiogram Signal
Compression using SPIHT", IEEE International Conference on Systems, Man, and Cybernetics, Seoul, 2012,
doi:10.1109/ICSMC.2012.6377704. The scenarios and the centroids come from their 3D paper: see `spiht3d`.

The recipe "paper" adds only what a whole, decodable file needs:
- The paper drops the baseline. Here it is coded in the same stream, with whatever resampling loses.
- The beat positions, the order and the centroids are stored. All leads share the positions and the order.
- The resampling filter runs on from each cycle into the next.
- c-means starts from well-spread clusters, so that a file can be made again.
- Where side information would take most of the file, centroids, order and beats are left out in turn.

The recipe "tuned" also makes each departure in `codec.recipe.DEPARTURES`. The ordering "path" is ours.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import Parts, decoder, encoder, stage, with_fallbacks
from ecgview.codec.contract import Block, Budget, Context, Layout, Options
from ecgview.codec.recipe import Recipe, recipe_of
from ecgview.codec.stages.baseline import (
    HIGHEST_HERTZ,
    add_remainder,
    find_remainder,
    remainder_decomposition,
    remainder_shares,
    remove_baseline,
    transform_remainder,
)
from ecgview.codec.stages.beat_array import (
    NO_BEATS,
    Cycles,
    cut_into_cycles,
    detect_beats,
    normalise_periods,
    read_cycles,
    restore_periods,
    split_into_arrays,
    write_cycles,
)
from ecgview.codec.stages.centroids import (
    Centroids,
    add_centroids,
    find_centroids,
    read_centroids,
    subtract_centroids,
    write_centroids,
)
from ecgview.codec.stages.clustering import cluster_beats
from ecgview.codec.stages.decomposition import Decomposition, inverse_transform, wavelet_transform
from ecgview.codec.stages.paths import cut_into_clusters, own_orders, shortest_paths
from ecgview.codec.stages.reordering import (
    Ordering,
    read_ordering,
    reorder_beats,
    restore_order,
    write_ordering,
)
from ecgview.codec.stages.spiht import (
    Coefficients,
    SpihtSideInformation,
    spiht_decode,
    spiht_encode,
    stream_offset,
)
from ecgview.codec.stages.spiht.coder import Variant
from ecgview.codec.stages.spiht.trees import Table
from ecgview.codec.stages.wavelet import usable_levels
from ecgview.core.arrays import Floats
from ecgview.core.record import Lead

_ARRAY_SIZE = 256  # the paper's rows and columns
_LEVELS = 8
_PAPER_CENTROID_LEVELS = 4
# N: beats in recorded order. O: reordered. OR: reordered, and a residual left by subtracting the centroids.
# A file stores the place of the scenario that was really coded. Parts are dropped from first to last.
_SCENARIOS = {
    "N": ("beats",),
    "O": ("reordering", "beats"),
    "OR": ("centroids", "reordering", "beats"),
}


def optional_parts(options: Options) -> Parts:
    return _SCENARIOS[options["scenario"]]


@encoder
@with_fallbacks(optional_parts)
def encode(block: Block, options: Options, budget: Budget, context: Context, parts: Parts) -> bytes:
    """The paper's block diagram. Arrays of beats are (leads, rows, columns).

    `with_fallbacks` supplies `parts`, and runs this again with one fewer if they cost too much of a size.
    """
    layout, wavelet, recipe = block.layout, options["wavelet"], recipe_of(options)

    signal = remove_baseline(block.samples, layout.rate, baseline_limit(recipe))
    beats = detect_beats(block, recipe.aligned_beats) if "beats" in parts else NO_BEATS
    cycles = cut_into_cycles(beats, layout, recipe, _ARRAY_SIZE, options["row_length"])
    array = normalise_periods(signal, cycles)
    # The baseline is not lost: with whatever resampling loses, it is coded beside the beats.
    remainder = find_remainder(block.samples, tuple(range(len(signal))), array, cycles)

    ordering = centroids = None
    if "reordering" in parts:
        arrays = split_into_arrays(cycles, recipe, _ARRAY_SIZE)
        ordering = order_beats(array, arrays, layout.leads, options, context)
    if ordering and "centroids" in parts:
        centroids = find_centroids(array, ordering, wavelet, centroid_levels(recipe))
    reordered = reorder_beats(array, ordering)
    residual = subtract_centroids(reordered, centroids, ordering)

    side = SideInformation(layout, options, cycles, ordering, centroids)
    coefficients = wavelet_transform(residual, side.beat_decompositions)
    coefficients += (transform_remainder(remainder),)
    return spiht_encode(block, side, coefficients, reconstruct, budget, context)


def order_beats(
    rows: Floats, arrays: tuple[range, ...], leads: Sequence[Lead], options: Options, context: Context
) -> Ordering:
    """By fuzzy c-means as in the papers, along a short path, or as the caller says."""
    if options["ordering"] == "cmeans":
        return cluster_beats(rows, arrays, options["clusters"], recipe_of(options))
    if options["ordering"] == "path":
        orders = shortest_paths(rows, arrays, recipe_of(options))
    else:
        orders = own_orders(rows, arrays, leads, context.order)
    return cut_into_clusters(rows, orders, options["clusters"])


@decoder
def decode(payload: bytes, layout: Layout, options: Options, context: Context) -> Floats:
    source = ByteReader(payload)
    side = read_side_information(source, layout, options)
    return reconstruct(side, spiht_decode(source, side, context))


def reconstruct(side: "SideInformation", coefficients: Coefficients) -> Floats:
    """The block diagram backwards. The encoder runs it too, to check an error target."""
    *beat_coefficients, remainder = coefficients
    residual = inverse_transform(beat_coefficients, side.beat_decompositions)
    reordered = add_centroids(residual, side.centroids, side.ordering)
    array = restore_order(reordered, side.ordering)
    signal = restore_periods(array, side.cycles, side.layout.length)
    return add_remainder(signal, side.leads, remainder)


def stream_start(payload: bytes, layout: Layout, options: Options) -> int:
    source = ByteReader(payload)
    return stream_offset(source, read_side_information(source, layout, options))


@dataclass(frozen=True, eq=False)
class SideInformation(SpihtSideInformation):
    layout: Layout
    options: Options
    cycles: Cycles
    ordering: Ordering | None
    centroids: Centroids | None

    array_rows: ClassVar[int] = _ARRAY_SIZE  # a tree spans as many beats, even in one long array

    @cached_property
    def recipe(self) -> Recipe:
        return recipe_of(self.options)

    @property
    def scenario(self) -> str:
        return "OR" if self.centroids else "O" if self.ordering else "N"

    @property
    def leads(self) -> tuple[int, ...]:
        """The leads that have a beat array, as places in the block."""
        return tuple(range(len(self.layout.leads)))

    @cached_property
    def beat_decompositions(self) -> tuple[Decomposition, ...]:
        return self.decompose(self.leads)

    def decompose(self, leads: tuple[int, ...], lead_levels: int = 0) -> tuple[Decomposition, ...]:
        """A decomposition for each array of these leads, which follow one another in `self.leads`."""
        columns, is_pyramid = self.cycles.columns, not self.recipe.full_transform
        levels = self.options["levels"] or _LEVELS
        return tuple(
            Decomposition(
                leads,
                len(rows),
                columns,
                self.options["wavelet"],
                time_levels=usable_levels(columns, levels),
                beat_levels=0 if is_pyramid else usable_levels(min(len(rows), self.array_rows), levels),
                lead_levels=usable_levels(len(leads), lead_levels),
                pyramid=is_pyramid,
                paired_roots=is_pyramid,
                origin=(self.leads.index(leads[0]), rows.start, 0),
            )
            for rows in split_into_arrays(self.cycles, self.recipe, self.array_rows)
        )

    @property
    def variant(self) -> Variant:
        return Variant(arithmetic=self.recipe.arithmetic)

    @property
    def decompositions(self) -> tuple[Decomposition, ...]:
        return *self.beat_decompositions, remainder_decomposition(len(self.layout.leads), self.layout.length)

    @property
    def sections(self) -> dict[str, bytes]:
        """What `read_sections` reads."""
        positions, order, centroids = ByteWriter(), ByteWriter(), ByteWriter()
        positions.unsigned(list(_SCENARIOS).index(self.scenario))
        write_cycles(positions, self.cycles)
        if self.ordering is not None:
            write_ordering(order, self.ordering, is_binned(self.options))
        if self.centroids is not None:
            write_centroids(centroids, self.centroids)
        return {"beat positions": bytes(positions), "order": bytes(order), "centroids": bytes(centroids)}

    def stream_shares(self, places: list[Table]) -> dict[str, int]:
        remainder = remainder_shares(places[-1], self.layout, HIGHEST_HERTZ)
        return remainder | super().stream_shares(places[:-1])


@stage
def read_side_information(source: ByteReader, layout: Layout, options: Options) -> SideInformation:
    sections = read_sections(source, layout, options, len(layout.leads), _ARRAY_SIZE)
    return SideInformation(layout, options, *sections)


def read_sections(
    source: ByteReader, layout: Layout, options: Options, leads: int, array_rows: int
) -> tuple[Cycles, Ordering | None, Centroids | None]:
    recipe = recipe_of(options)
    scenario = list(_SCENARIOS)[source.unsigned(most=len(_SCENARIOS) - 1)]
    cycles = read_cycles(source, layout, recipe, options["row_length"])
    if scenario == "N":
        return cycles, None, None
    ordering = read_ordering(source, split_into_arrays(cycles, recipe, array_rows), is_binned(options))
    if scenario == "O":
        return cycles, ordering, None
    shape = leads, ordering.cluster_count, cycles.columns
    return cycles, ordering, read_centroids(source, *shape, options["wavelet"], centroid_levels(recipe))


def is_binned(options: Options) -> bool:
    """Only c-means' order can do without each row's exact place."""
    return recipe_of(options).binned_order and options["ordering"] == "cmeans"


def baseline_limit(recipe: Recipe) -> float | None:
    """In Hz, or None where each lead's own energies decide."""
    return HIGHEST_HERTZ if recipe.fixed_baseline else None


def centroid_levels(recipe: Recipe) -> int:
    return _LEVELS if recipe.full_transform else _PAPER_CENTROID_LEVELS
