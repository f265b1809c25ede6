"""Sub-band energy compression: a grey image of the beats, thresholded band by band, then SPIHT.

I. Mohammad Rezazadeh, M. H. Moradi and A. Motie Nasrabadi, "Two Dimensional ECG Compression Using SPIHT
and SEC", which names no year or venue. It follows up their "Implementing of SPIHT and Sub-band Energy
Compression (SEC) Method on Two-Dimensional ECG Compression: A Novel Approach", Annual International
Conference of the IEEE Engineering in Medicine and Biology Society, 2005, pp. 3763-3766.

The recipe "paper" stretches each cycle evenly, scales every beat, rounds the image to 256 greys and writes
plain bits. It adds:
- The paper gives no row length and no EPE values. A cycle has 256 columns. `epe` is that of the finest
  sub-bands, and each coarser level loses a sixteenth of the share.
- What resampling, rounding and the thresholds lose is coded as a 1D signal in the same stream. It takes
  bytes only once SPIHT is down to its size, so that no EPE puts a target out of reach.
- Where side information would take most of the file, rows ignore the beats.

The recipe "tuned" departs from it:
- Cycles are cut, lined up and resampled as in `spiht2d`, and the baseline is coded apart: left in, it
  fills the sub-bands that lie across the beats.
- A row has 0.6 of a long cycle's samples, with the QRS at full rate: in a pyramid, a narrow image costs
  far less.
- A beat's gain is kept in eighths, and is 1 unless its height is a tenth off the median. Greys are not
  rounded to whole numbers.
- Every root of a tree has three children, and SPIHT's decisions are arithmetic-coded.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import Parts, cached_stage, decoder, encoder, stage, with_fallbacks
from ecgview.codec.contract import Block, Budget, Context, Layout, Options
from ecgview.codec.recipe import Recipe, recipe_of
from ecgview.codec.stages.baseline import (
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
    write_cycles,
)
from ecgview.codec.stages.decomposition import Decomposition, inverse_transform, wavelet_transform
from ecgview.codec.stages.side_information import read_numbers, write_numbers
from ecgview.codec.stages.spiht import (
    Coefficients,
    SpihtSideInformation,
    spiht_decode,
    spiht_encode,
    stream_offset,
)
from ecgview.codec.stages.spiht.coder import Variant
from ecgview.codec.stages.spiht.trees import Table
from ecgview.codec.stages.wavelet import pyramid_bands, usable_levels
from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.errors import DamagedFile

_LEVELS = 4
_BASELINE_HERTZ = 0.7
_PAPER_COLUMNS = 256
_ROW_SHARE = 0.6
WHITE = 255
_LOSS_RATIO = 16  # a sub-band may lose this many times the share that the next coarser one does


@encoder
@with_fallbacks(lambda options: ("beats",))
def encode(block: Block, options: Options, budget: Budget, context: Context, parts: Parts) -> bytes:
    """The paper's steps. Arrays of beats and images are (leads, rows, columns)."""
    layout, recipe = block.layout, recipe_of(options)

    if recipe.is_paper:
        signal = remove_mean(block.samples)
    else:
        signal = remove_baseline(block.samples, layout.rate, _BASELINE_HERTZ)
    beats = detect_beats(block, recipe.aligned_beats) if "beats" in parts else NO_BEATS
    cycles = cut_into_cycles(beats, layout, recipe, _PAPER_COLUMNS, options["row_length"])
    if not options["row_length"]:
        cycles = narrow_rows(cycles)
    array = normalise_periods(signal, cycles)

    scale = fit_grey_scale(array, gain_rule(recipe), each_beat=len(beats) > 0)
    side = SideInformation(layout, options, cycles, scale)
    image = to_grey_image(array, scale, side.per_row, rounded=recipe.is_paper)

    (coefficients,) = wavelet_transform(image, (side.image,))
    kept = keep_energy(coefficients, side.image.time_levels, options["epe"])

    # The baseline, and whatever resampling and the thresholds lose, is coded beside the image.
    left = array_after_thresholds(kept, side.image, scale, cycles)
    remainder = transform_remainder(find_remainder(block.samples, side.image.leads, left, cycles))
    return spiht_encode(block, side, (kept, remainder), reconstruct, budget, context)


@decoder
def decode(payload: bytes, layout: Layout, options: Options, context: Context) -> Floats:
    source = ByteReader(payload)
    side = read_side_information(source, layout, options)
    return reconstruct(side, spiht_decode(source, side, context))


def reconstruct(side: "SideInformation", coefficients: Coefficients) -> Floats:
    kept, remainder = coefficients
    image = inverse_transform([kept], [side.image])
    array = from_grey_image(image, side.scale, side.cycles)
    signal = restore_periods(array, side.cycles, side.layout.length)
    return add_remainder(signal, side.image.leads, remainder)


def stream_start(payload: bytes, layout: Layout, options: Options) -> int:
    source = ByteReader(payload)
    return stream_offset(source, read_side_information(source, layout, options))


@dataclass(frozen=True)
class GainRule:
    """Gains count in 1 / `unit`. A beat within `tolerance` of the median height is not scaled."""

    unit: int
    lowest: int
    highest: int
    tolerance: float


def gain_rule(recipe: Recipe) -> GainRule:
    return GainRule(64, 16, 256, 0) if recipe.is_paper else GainRule(8, 4, 16, 0.1)


@dataclass(frozen=True, eq=False)
class GreyScale:
    """For each lead: the level that beats are scaled about, each beat's gain, and black and white."""

    centres: Integers
    gains: Floats
    blacks: Integers
    whites: Integers

    @property
    def grey_size(self) -> Floats:
        """The size of one grey level in each lead, shaped to multiply images."""
        return ((self.whites - self.blacks) / WHITE)[:, None, None]

    def to_grey(self, rows: Floats) -> Floats:
        return (_levelled(rows, self.centres, self.gains) - self.blacks[:, None, None]) / self.grey_size

    def to_rows(self, grey: Floats) -> Floats:
        levelled = grey * self.grey_size + self.blacks[:, None, None]
        return levelled * self.gains[..., None] + self.centres[:, None, None]


@dataclass(frozen=True, eq=False)
class SideInformation(SpihtSideInformation):
    layout: Layout
    options: Options
    cycles: Cycles
    scale: GreyScale

    @property
    def recipe(self) -> Recipe:
        return recipe_of(self.options)

    @property
    def per_row(self) -> int:
        return min(self.options["cycles_per_row"], self.cycles.count)

    @property
    def image(self) -> Decomposition:
        rows, columns = -(-self.cycles.count // self.per_row), self.per_row * self.cycles.columns
        levels = usable_levels(columns, self.options["levels"] or _LEVELS)
        return Decomposition(
            tuple(range(len(self.layout.leads))),
            rows,
            columns,
            self.options["wavelet"],
            levels,
            pyramid=True,
            paired_roots=self.recipe.is_paper,
        )

    @property
    def variant(self) -> Variant:
        return Variant(arithmetic=self.recipe.arithmetic)

    @property
    def decompositions(self) -> tuple[Decomposition, ...]:
        return self.image, remainder_decomposition(len(self.layout.leads), self.layout.length)

    @property
    def sections(self) -> dict[str, bytes]:
        positions, amplitudes = ByteWriter(), ByteWriter()
        write_cycles(positions, self.cycles)
        write_grey_scale(amplitudes, self.scale, gain_rule(self.recipe))
        return {"beat positions": bytes(positions), "amplitudes": bytes(amplitudes)}

    def stream_shares(self, places: list[Table]) -> dict[str, int]:
        hertz = None if self.recipe.is_paper else _BASELINE_HERTZ
        return remainder_shares(places[1], self.layout, hertz) | super().stream_shares(places[:1])


@stage
def read_side_information(source: ByteReader, layout: Layout, options: Options) -> SideInformation:
    recipe = recipe_of(options)
    cycles = read_cycles(source, layout, recipe, options["row_length"])
    scale = read_grey_scale(source, len(layout.leads), cycles.count, gain_rule(recipe))
    return SideInformation(layout, options, cycles, scale)


@cached_stage
def remove_mean(samples: Samples) -> Floats:
    """The paper leaves the baseline in, so only the recorder's offset has to go."""
    return samples - samples.mean(axis=1, keepdims=True)


@cached_stage
def narrow_rows(cycles: Cycles) -> Cycles:
    """Shorter rows, in which only the QRS keeps its spacing. Evenly stretched rows stay as they are."""
    if not cycles.head:
        return cycles
    head, tail = int(_ROW_SHARE / 2 * cycles.head), int(_ROW_SHARE / 2 * cycles.tail)
    return replace(cycles, columns=int(_ROW_SHARE * cycles.columns), head=head, tail=tail)


@cached_stage
def fit_grey_scale(rows: Floats, rule: GainRule, each_beat: bool) -> GreyScale:
    """Amplitude normalisation: scale beats to the usual height, and find the range of what that leaves."""
    heights = np.ptp(rows, axis=2) + 1
    ratios = heights / np.median(heights, axis=1, keepdims=True)
    ratios[(abs(ratios - 1) < rule.tolerance) | (not each_beat)] = 1
    gains = np.rint(rule.unit * ratios).clip(rule.lowest, rule.highest) / rule.unit
    centres = np.rint(rows.mean(axis=(1, 2))).astype(np.int64)
    levelled = _levelled(rows, centres, gains)
    blacks, whites = np.floor(levelled.min(axis=(1, 2))), np.floor(levelled.max(axis=(1, 2))) + 1
    return GreyScale(centres, gains, blacks.astype(np.int64), whites.astype(np.int64))


def _levelled(rows: Floats, centres: Integers, gains: Floats) -> Floats:
    return (rows - centres[:, None, None]) / gains[..., None]


def write_grey_scale(out: ByteWriter, scale: GreyScale, rule: GainRule) -> None:
    for value in (*scale.centres, *scale.blacks, *scale.whites):
        out.signed(value)
    write_numbers(out, np.rint(rule.unit * (scale.gains - 1)), memory=2)


def read_grey_scale(source: ByteReader, leads: int, beats: int, rule: GainRule) -> GreyScale:
    centres, blacks, whites = np.array([source.signed(2**40) for _ in range(3 * leads)]).reshape(3, leads)
    gains = rule.unit + read_numbers(source, leads * beats, memory=2)[0].reshape(leads, beats)
    if gains.min() < rule.lowest or gains.max() > rule.highest or (whites <= blacks).any():
        raise DamagedFile("the grey scale is impossible")
    return GreyScale(centres, gains / rule.unit, blacks, whites)


@cached_stage
def to_grey_image(array: Floats, scale: GreyScale, per_row: int, rounded: bool) -> Floats:
    """The image about mid-grey, in ADC units: an error then weighs the same in every lead's greys."""
    greys = side_by_side(scale.to_grey(array), per_row)
    return ((np.rint(greys) if rounded else greys) - WHITE / 2) * scale.grey_size


@stage
def from_grey_image(image: Floats, scale: GreyScale, cycles: Cycles) -> Floats:
    return scale.to_rows(one_per_row(image / scale.grey_size + WHITE / 2, cycles.count, cycles.columns))


@cached_stage
def array_after_thresholds(kept: Floats, image: Decomposition, scale: GreyScale, cycles: Cycles) -> Floats:
    return from_grey_image(image.inverse(kept), scale, cycles)


def side_by_side(rows: Floats, per_row: int) -> Floats:
    """`per_row` cycles in each row. The last row is filled out from the one above."""
    leads, count, columns = rows.shape
    places = np.arange(count + -count % per_row)
    return rows[:, np.where(places < count, places, places - per_row)].reshape(leads, -1, per_row * columns)


def one_per_row(image: Floats, count: int, columns: int) -> Floats:
    return image.reshape(len(image), -1, columns)[:, :count]


def energy_threshold(band: Floats, percent: float) -> float:
    """The largest magnitude such that those at or above it hold `percent` of the energy (the EPE)."""
    if percent >= 100 or not band.size:
        return 0.0
    magnitudes = np.sort(np.abs(band), axis=None)[::-1]
    energies = np.cumsum(magnitudes**2)
    return float(magnitudes[np.searchsorted(energies, energies[-1] * (percent / 100))])


def band_percent(name: str, finest_percent: float) -> float:
    """The EPE of a sub-band of `pyramid_bands`. The approximation loses nothing."""
    if name.startswith("A"):
        return 100.0
    # V holds what is sharp along a cycle and alike down the beats, the QRS, so it counts as a level coarser.
    depth = int(name[1:]) - 1 + name.startswith("V")
    return 100 - (100 - finest_percent) / _LOSS_RATIO**depth


@cached_stage
def keep_energy(coefficients: Floats, levels: int, finest_percent: float) -> Floats:
    """A (leads, rows, columns) pyramid with each sub-band's weakest coefficients set to zero."""
    kept = coefficients.copy()
    for name, region in pyramid_bands(kept.shape[1], kept.shape[2], levels).items():
        for image in kept:
            band = image[region]
            band[np.abs(band) < energy_threshold(band, band_percent(name, finest_percent))] = 0
    return kept
