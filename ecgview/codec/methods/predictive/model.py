"""Everything that encoder and decoder remember while they code a block's coefficients."""

from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive import kalman
from ecgview.codec.methods.predictive.lifting import APPROXIMATION_GAINS, DETAIL_GAINS
from ecgview.codec.methods.predictive.network import new_network
from ecgview.codec.methods.predictive.penalty import NO_PENALTY, Penalty
from ecgview.codec.methods.predictive.references import SIGNAL_PADDING, References, new_references
from ecgview.codec.methods.predictive.segments import (
    CLASS,
    COUNT,
    LEAD_IN,
    LONGEST_TAIL,
    PRECISION,
    START,
    STEP_DIVISORS,
    STOP,
    TIME,
    Segmentation,
)
from ecgview.codec.stages.range_coder import NUMBER_CONTEXTS, Probabilities, new_probabilities
from ecgview.core.arrays import Floats, Integers, Singles
from ecgview.core.jit import kernel
from ecgview.core.portable_math import TICKS_PER_SAMPLE
from ecgview.core.simd import Table, new_table

FIRST_FINE_BAND = 4  # from here on, most groups are empty

# Columns of `history`, in quantiser steps. RESIDUAL is the decoded coefficient less its prediction;
# DEVIATION, the coefficient less the references' mean; UNEXPLAINED, what the reference regression left of it.
RESIDUAL, DEVIATION, UNEXPLAINED = range(3)

# Columns of `activity`: three running means of the quantiser index's magnitude, one of the squared
# unexplained part (NOISE) and one of the deviation (DRIFT); then the frequency and count of nonzero indices
# in each sparse context.
FAST, MEDIUM, SLOW, NOISE, DRIFT, SPARSE = range(6)
SPARSE_CONTEXTS = 5

# Columns of `profiles`: running means, over a class's beats, of the index's magnitude at one time from R.
SHORT_TERM, LONG_TERM = range(2)

# Columns of `statistics`: the references' weighted mean and variance, the sum of their weights and,
# in the approximation, the mean of their values just before.
MEAN, VARIANCE, WEIGHT_SUM, PREVIOUS_MEAN = range(4)

# Rows of `regressions`: the reference regression, which learns which references this beat resembles; then
# a neighbour regression for each band of each component, which learns how errors follow those around them.
REFERENCE_REGRESSION, NEIGHBOUR_REGRESSIONS = 0, kalman.ROWS
NEIGHBOURS = 16
_NEIGHBOURS_PRIOR = 0.02

# First contexts in `probabilities`.
LARGE_INDICES, SPARSE_INDICES, FIRST_VALUES = range(0, 3 * NUMBER_CONTEXTS, NUMBER_CONTEXTS)


class Model(NamedTuple):
    """A component is a lead after the rotations. Time counts from the start of the first template."""

    segments: Integers
    levels: int  # of the wavelet transform
    rate: float
    has_beats: bool
    bands: Integers  # how many of each component's bands are coded, from the coarsest
    coefficients: Floats  # (component, time), with the bands interleaved: see `Band`
    signal: Singles  # (component, time), as far as it is decoded
    history: Floats  # (component, time in the segment + padding, column)
    padding: int
    activity: Floats  # (component, band, column)
    profiles: Singles  # (class + 1, component, time from R, column)
    references: References
    statistics: Floats  # (place in the band + 1, column)
    regressions: Table
    network: Table
    biases: Table  # what each band of each component has learnt to add to the network's outputs
    window: Floats  # scratch space for the inverse transform
    probabilities: Probabilities


class EncoderInput(NamedTuple):
    """The encoder's side; a decoder's has no rows. `multipliers` are each component's Lagrange multiplier.

    `predictions` receives those of the coefficients, for the window to show.
    Where `training_samples` has rows, it collects every `training_count`[1]-th use of the network.
    """

    coefficients: Floats
    multipliers: Floats
    predictions: Singles
    training_samples: Singles
    training_count: Integers
    penalty: Penalty


DECODING = EncoderInput(
    np.empty((0, 0)),
    np.empty(0),
    np.empty((0, 0), np.float32),
    np.empty((0, 0), np.float32),
    np.zeros(2, np.int64),
    NO_PENALTY,
)


class Band(NamedTuple):
    """One sub-band of one component in one segment: where its coefficients and their neighbours lie.

    Band 0 is the approximation, and higher numbers are finer. A lifted value times `gain` is in steps.
    The bands are interleaved in one array, so that a coefficient's index is its time. With three levels:

        at     0  1  2  3  4  5  6  7  8  9 10 11 12 13 14 15
        band   0  3  2  3  1  3  2  3  0  3  2  3  1  3  2  3

    `place` counts a band's coefficients in the segment, and `at` is samples into the segment. From `at` come
    `time` (+ `start`) in `coefficients`, `here` (+ padding) in `history`, and `slot` (from R) in `profile`.
    """

    segment: int
    component: int
    number: int
    shift: int  # coefficients lie 2**shift samples apart
    start: int
    offset: int  # of the first coefficient from `start`
    places: int  # how many coefficients it has
    groups: int  # a group spans one approximation coefficient
    group_shift: int  # a group has 2**group_shift places
    gain: float
    beats: int  # of this class so far, or -1 in a template or where there is no beat
    beat_alpha: float  # smoothing factors of running means, which start as plain means
    medium_alpha: float
    slow_alpha: float
    r_sample: int
    first_slot: int  # of the first coefficient in `profile`
    neighbours: int  # its regression's top row
    history: Floats
    activity: Floats
    profile: Singles


def new_model(segmentation: Segmentation, bands: Integers, weights: Table) -> Model:
    levels, grid, components = segmentation.levels, 1 << segmentation.levels, len(bands)
    padding, classes = 4 * grid, int(segmentation.segments[:, CLASS].max()) + 1
    activity = np.zeros((components, levels + 1, SPARSE + 2 * SPARSE_CONTEXTS))
    activity[:, :, :DRIFT] = 0.3
    activity[:, :, SPARSE::2] = 0.004
    regressions = new_table(NEIGHBOUR_REGRESSIONS + components * (levels + 1) * kalman.ROWS)
    by_band = regressions[NEIGHBOUR_REGRESSIONS:].reshape(components * (levels + 1), kalman.ROWS, -1)
    by_band[:, kalman.PRIOR, :NEIGHBOURS] = _NEIGHBOURS_PRIOR
    by_band[:, range(NEIGHBOURS), range(NEIGHBOURS)] = _NEIGHBOURS_PRIOR
    beat_span = min(int((LEAD_IN + LONGEST_TAIL) * segmentation.rate), 2 * segmentation.length) + 8 * grid
    return Model(
        segments=segmentation.segments,
        levels=levels,
        rate=segmentation.rate,
        has_beats=classes > 0,
        bands=bands,
        coefficients=np.zeros((components, segmentation.length)),
        signal=np.zeros((components, segmentation.length + 2 * SIGNAL_PADDING), np.float32),
        history=np.zeros((components, segmentation.longest + 2 * padding, 3)),
        padding=padding,
        activity=activity,
        profiles=np.zeros((classes + 1, components, beat_span, 2), np.float32),
        references=new_references(segmentation, grid),
        statistics=np.zeros((segmentation.longest + 3, 4)),
        regressions=regressions,
        network=new_network(weights),
        biases=new_table(components * (levels + 1)),
        window=np.zeros(segmentation.longest + 4 * grid),
        probabilities=new_probabilities(3 * NUMBER_CONTEXTS),
    )


@kernel(inline=True)
def band_of(model: Model, segment: int, component: int, number: int) -> Band:
    row, levels = model.segments[segment], model.levels
    shift = levels + 1 - number if number else levels
    offset = 1 << (shift - 1) if number else 0
    is_beat = row[CLASS] >= 0 and row[PRECISION] == 0
    r_sample = row[TIME] // TICKS_PER_SAMPLE
    lead_in = min(int(LEAD_IN * model.rate), model.coefficients.shape[1])
    from_r = row[START] + offset - r_sample if is_beat else 0
    first_slot = (from_r + (((lead_in >> levels) + 4) << levels) + (1 << (shift - 1))) >> shift << shift
    places = (row[STOP] - row[START] - offset + (1 << shift) - 1) >> shift
    gain = DETAIL_GAINS[shift] if number else APPROXIMATION_GAINS[shift]
    beats, profile = (row[COUNT], row[CLASS] + 1) if is_beat else (-1, 0)
    starting_alpha = 1.0 / (8 + (row[START] >> shift))
    return Band(
        segment=segment,
        component=component,
        number=number,
        shift=shift,
        start=row[START],
        offset=offset,
        places=places,
        groups=(places + (1 << (levels - shift)) - 1) >> (levels - shift),
        group_shift=levels - shift,
        gain=gain * STEP_DIVISORS[row[PRECISION]],
        beats=beats,
        beat_alpha=1.0 / (row[COUNT] + 1),
        medium_alpha=max(starting_alpha, 0.012),
        slow_alpha=max(starting_alpha, 0.001),
        r_sample=r_sample,
        first_slot=first_slot + offset,
        neighbours=NEIGHBOUR_REGRESSIONS + (component * (levels + 1) + number) * kalman.ROWS,
        history=model.history[component],
        activity=model.activity[component, number],
        profile=model.profiles[profile, component],
    )


@kernel(inline=True)
def group_places(band: Band, group: int) -> tuple[int, int]:
    return group << band.group_shift, min((group + 1) << band.group_shift, band.places)


@kernel(inline=True)
def slot_of(band: Band, place: int) -> int:
    """A coefficient's index in `profile`, with room for a neighbour on each side."""
    stride = 1 << band.shift
    slot = band.first_slot + (place << band.shift)
    return slot if stride <= slot < len(band.profile) - stride else stride + band.offset


@kernel(inline=True)
def parents_of(band: Band, here: int) -> tuple[int, int]:
    """The two nearest coefficients of the next coarser band, as indices like `here` in `history`."""
    half = 1 << (band.shift - 1)
    if band.number <= 1:
        return (here + half, here - half) if band.number else (here, here)
    near = (here >> (band.shift + 1) << (band.shift + 1)) + 2 * half
    return near, near + 4 * half if here > near else near - 4 * half
