"""3D SPIHT: the chain of `spiht2d`, with the leads' beat arrays stacked into a volume.

S. M. Isa, W. Jatmiko and A. M. Arymurthy, "3D SPIHT for Multi-lead ECG Compression", IEEE International
Conference on Robotics and Automation, Hong Kong, 2014, pp. 488-493.

The recipe "paper" has arrays of 128 beats by 128 columns. It adds what that of `spiht2d` adds, and:
- The baseline is taken out as in the authors' 2D paper. This one does not mention it, but with the baseline
  left in, reordering scatters its levels and raises the error.
- Beats are found and ordered once for all leads, or the third axis would pair unrelated beats.
- The paper names no wavelet. Across the leads it is Haar's: eight are too few for a long filter.
- III, aVR, aVL and aVF are derived only where the data obey their identities. What is left of them is
  coded like a baseline, so error targets hold for them too.
- Leads that are not voltages stay out of the volume.

The recipe "tuned" also makes the departures of `spiht2d`; `full_transform` has two levels across leads.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import Parts, cached_stage, decoder, encoder, stage, with_fallbacks
from ecgview.codec.contract import Block, Budget, Context, Layout, Options
from ecgview.codec.methods import spiht2d
from ecgview.codec.recipe import recipe_of
from ecgview.codec.stages.baseline import find_remainder, remove_baseline, transform_remainder
from ecgview.codec.stages.beat_array import (
    NO_BEATS,
    cut_into_cycles,
    detect_beats,
    normalise_periods,
    split_into_arrays,
)
from ecgview.codec.stages.centroids import find_centroids, subtract_centroids
from ecgview.codec.stages.decomposition import Decomposition, wavelet_transform
from ecgview.codec.stages.reordering import reorder_beats
from ecgview.codec.stages.spiht import Coefficients, spiht_decode, spiht_encode, stream_offset
from ecgview.core.arrays import Floats
from ecgview.core.lead_names import standard_name
from ecgview.errors import DamagedFile

_ARRAY_SIZE = 128  # the paper's rows and columns
_PAPER_LEAD_LEVELS, _TUNED_LEAD_LEVELS = 3, 2

# Shares of I and of II. Files store positions in this table.
_IDENTITIES = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
_MOST_MISMATCH = 1.5  # RMS, in ADC units of the coarsest lead: rounding, and no more
_WIDEST_GAIN_RATIO = 2.0**20


@encoder
@with_fallbacks(spiht2d.optional_parts)
def encode(block: Block, options: Options, budget: Budget, context: Context, parts: Parts) -> bytes:
    """The paper's block diagram. Volumes are (leads, rows, columns)."""
    layout, wavelet, recipe = block.layout, options["wavelet"], recipe_of(options)

    derivation = find_derivation(block)
    samples = subtract_derived_leads(block, derivation)
    leads = derivation.coded_leads(layout)
    stack = stack_leads(samples, leads)

    signal = remove_baseline(stack, layout.rate, spiht2d.baseline_limit(recipe))
    beats = detect_beats(block, recipe.aligned_beats) if "beats" in parts else NO_BEATS
    cycles = cut_into_cycles(beats, layout, recipe, _ARRAY_SIZE, options["row_length"])
    volume = normalise_periods(signal, cycles)
    remainder = find_remainder(samples, leads, volume, cycles)  # the baseline, and what resampling loses

    ordering = centroids = None
    if "reordering" in parts:
        arrays = split_into_arrays(cycles, recipe, _ARRAY_SIZE)
        ordering = spiht2d.order_beats(
            volume, arrays, [layout.leads[each] for each in leads], options, context
        )
    if ordering and "centroids" in parts:
        centroids = find_centroids(volume, ordering, wavelet, spiht2d.centroid_levels(recipe))
    reordered = reorder_beats(volume, ordering)
    residual = subtract_centroids(reordered, centroids, ordering)

    # The third axis is transformed in `spiht_encode`, once the leads have been scaled to their steps.
    side = SideInformation(layout, options, cycles, ordering, centroids, derivation)
    coefficients = wavelet_transform(residual, side.beat_decompositions)
    coefficients += (transform_remainder(remainder),)
    return spiht_encode(block, side, coefficients, reconstruct, budget, context)


@decoder
def decode(payload: bytes, layout: Layout, options: Options, context: Context) -> Floats:
    source = ByteReader(payload)
    side = read_side_information(source, layout, options)
    return reconstruct(side, spiht_decode(source, side, context))


def reconstruct(side: "SideInformation", coefficients: Coefficients) -> Floats:
    signal = spiht2d.reconstruct(side, coefficients)
    side.derivation.add_derived(signal, signal, side.layout)
    return signal


def stream_start(payload: bytes, layout: Layout, options: Options) -> int:
    source = ByteReader(payload)
    return stream_offset(source, read_side_information(source, layout, options))


@dataclass(frozen=True)
class Derivation:
    """The places of I and II in the block, and of each lead in `_IDENTITIES` that obeys its identity."""

    parents: tuple[int, ...] = ()
    places: tuple[int | None, ...] = (None,) * len(_IDENTITIES)

    @property
    def derived_from(self) -> dict[int, tuple[int, ...]]:
        return {place: self.parents for place in self.places if place is not None}

    def coded_leads(self, layout: Layout) -> tuple[int, ...]:
        """The leads that are not derived: the voltages, and then the rest."""
        coded = (place for place in range(len(layout.leads)) if place not in self.derived_from)
        return tuple(sorted(coded, key=lambda place: layout.leads[place].step_microvolts is None))

    def add_derived(self, signal: Floats, source: Floats, layout: Layout) -> None:
        """Add to each derived lead of `signal` what I and II of `source` make it, but for a constant."""
        for place, shares in zip(self.places, _IDENTITIES.values(), strict=True):
            if place is not None:
                for parent, share in zip(self.parents, shares, strict=True):
                    signal[place] += share * _gain_ratio(layout, parent, place) * source[parent]


@dataclass(frozen=True, eq=False)
class SideInformation(spiht2d.SideInformation):
    derivation: Derivation

    array_rows: ClassVar[int] = _ARRAY_SIZE

    @property
    def leads(self) -> tuple[int, ...]:
        return self.derivation.coded_leads(self.layout)

    @cached_property
    def beat_decompositions(self) -> tuple[Decomposition, ...]:
        """The volume of the voltage leads, and the images of the others."""
        others = tuple(place for place in self.leads if self.layout.leads[place].step_microvolts is None)
        voltages = tuple(place for place in self.leads if place not in others)
        lead_levels = _TUNED_LEAD_LEVELS if self.recipe.full_transform else _PAPER_LEAD_LEVELS
        volumes = self.decompose(voltages, lead_levels) if voltages else ()
        return volumes + (self.decompose(others) if others else ())

    @property
    def header(self) -> bytes:
        out = ByteWriter()
        write_derivation(out, self.derivation)
        return bytes(out)

    @property
    def derived_from(self) -> Mapping[int, Sequence[int]]:
        return self.derivation.derived_from


@stage
def read_side_information(source: ByteReader, layout: Layout, options: Options) -> SideInformation:
    derivation = read_derivation(source, layout)
    leads = len(derivation.coded_leads(layout))
    sections = spiht2d.read_sections(source, layout, options, leads, _ARRAY_SIZE)
    return SideInformation(layout, options, *sections, derivation)


@cached_stage
def subtract_derived_leads(block: Block, derivation: Derivation) -> Floats:
    """The block, with each derived lead less what I and II make it."""
    samples = block.samples.astype(np.float64)
    derivation.add_derived(samples, -samples, block.layout)
    return samples


@cached_stage
def stack_leads(samples: Floats, leads: tuple[int, ...]) -> Floats:
    return samples[list(leads)]


@cached_stage
def find_derivation(block: Block) -> Derivation:
    layout = block.layout
    named = {
        standard_name(lead.name): place for place, lead in enumerate(layout.leads) if lead.step_microvolts
    }
    if "I" not in named or "II" not in named:
        return Derivation()
    parents = named["I"], named["II"]

    def obeys(name: str) -> bool:
        ratios = np.array([_gain_ratio(layout, parent, named[name]) for parent in parents])
        if not np.abs(ratios).max() <= _WIDEST_GAIN_RATIO:
            return False
        mismatch = block.samples[named[name]] - (ratios * _IDENTITIES[name]) @ block.samples[list(parents)]
        return bool(mismatch.std() <= _MOST_MISMATCH * max(1, *np.abs(ratios)))

    places = tuple(named[name] if name in named and obeys(name) else None for name in _IDENTITIES)
    return Derivation(parents, places) if set(places) != {None} else Derivation()


def write_derivation(out: ByteWriter, derivation: Derivation) -> None:
    out.unsigned(sum(1 << bit for bit, place in enumerate(derivation.places) if place is not None))
    for place in (*derivation.parents, *derivation.derived_from):
        out.unsigned(place)


def read_derivation(source: ByteReader, layout: Layout) -> Derivation:
    chosen, last = source.unsigned(2 ** len(_IDENTITIES) - 1), len(layout.leads) - 1
    if not chosen:
        return Derivation()
    parents = source.unsigned(last), source.unsigned(last)
    places = tuple(source.unsigned(last) if chosen >> bit & 1 else None for bit in range(len(_IDENTITIES)))
    derivation = Derivation(parents, places)
    involved = {*parents, *derivation.derived_from}
    if len(involved) != 2 + chosen.bit_count() or not all(layout.leads[i].step_microvolts for i in involved):
        raise DamagedFile("a lead is derived from itself, or is no voltage")
    ratios = (_gain_ratio(layout, parent, place) for parent in parents for place in derivation.derived_from)
    if not all(abs(ratio) <= _WIDEST_GAIN_RATIO for ratio in ratios):
        raise DamagedFile("a derived lead's gain is out of all proportion")
    return derivation


def _gain_ratio(layout: Layout, parent: int, place: int) -> float:
    return layout.leads[parent].display_step / layout.leads[place].display_step
