"""The loop that encoder and decoder share: every wavelet coefficient of some signals, in order.

It codes the leads' components, and also the envelopes of the baseline and of each hum. All are in quantiser
steps. The prediction is closed-loop: it uses only decoded values, which both sides have.

For each coefficient, in steps:

    coefficient = previous + mean + deviation   `mean` is the references'; `previous` is 0 outside band 0
    prediction  = mean + what the regressions and the network add to it
    deviation   = prediction + residual - mean  `residual` is the dequantised index from the stream

A sparse coefficient's prediction is the mean. `target` is the encoder's true coefficient less `previous`.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive import network
from ecgview.codec.methods.predictive.features import set_band_inputs
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.kalman import forget
from ecgview.codec.methods.predictive.lifting import analyse_vectors, synthesise, synthesised
from ecgview.codec.methods.predictive.model import (
    DECODING,
    DEVIATION,
    FAST,
    FIRST_VALUES,
    LONG_TERM,
    MEAN,
    MEDIUM,
    NEIGHBOURS,
    RESIDUAL,
    SHORT_TERM,
    SLOW,
    UNEXPLAINED,
    Band,
    EncoderInput,
    Model,
    band_of,
    group_places,
    new_model,
    slot_of,
)
from ecgview.codec.methods.predictive.penalty import NO_PENALTY, Penalty, settle_coefficient
from ecgview.codec.methods.predictive.prediction import (
    centre_references,
    code_predicted,
    restart_reference_regression,
)
from ecgview.codec.methods.predictive.quantiser import (
    LARGEST_INDEX,
    NOT_SPARSE,
    choose_sparse_index,
    code_sparse_index,
    is_penalised,
    skip_group,
    sparse_context,
)
from ecgview.codec.methods.predictive.references import SIGNAL_PADDING, align_references, choose_references
from ecgview.codec.methods.predictive.segments import START, STOP, Segmentation
from ecgview.codec.stages.range_coder import State, Stream, code_signed
from ecgview.core.arrays import Floats, Integers, Singles
from ecgview.core.jit import kernel
from ecgview.core.portable_math import clamped

LAGRANGE_MULTIPLIER = 0.11  # the squared error, in steps, that is worth one bit

_NEGLIGIBLE_ERROR = 0.05  # steps
_AGE_DECAY = 0.125  # of the references' weights


@dataclass(frozen=True)
class CoefficientCoder:
    fields: Fields
    segmentation: Segmentation
    model: Model
    source: EncoderInput

    def code(
        self,
        first: int = 0,
        last: int | None = None,
        factors: Floats | float = 1.0,
        penalty: Penalty = NO_PENALTY,
    ) -> None:
        """Code segments `first` to `last`. `factors` on the Lagrange multiplier above 1 save bits."""
        source = self.source._replace(
            multipliers=np.full(len(self.model.bands), LAGRANGE_MULTIPLIER) * factors, penalty=penalty
        )
        last = len(self.segmentation.segments) if last is None else last
        code_segments(self.fields.state, self.fields.stream, self.model, source, first, last)

    def inverse_transform(self, coefficients: Floats | Singles | None = None) -> Floats:
        """The inverse transform of the decoded coefficients, or of others, without the templates."""
        coefficients = self.model.coefficients if coefficients is None else coefficients
        return synthesised(coefficients, self.segmentation.levels)[:, self.segmentation.block_start :]

    def templates(self) -> Floats:
        """The decoded templates, end to end."""
        coefficients = self.model.coefficients[:, : self.segmentation.block_start]
        return synthesised(coefficients, self.segmentation.levels)


class Transformed(NamedTuple):
    """What an encoder wants coded: a row of `coefficients` for each signal, and how many `bands` of each."""

    coefficients: Floats
    bands: Integers


def code_band_counts(
    fields: Fields, segmentation: Segmentation, rows: int, given: Transformed | None = None
) -> CoefficientCoder:
    """Code how many bands each row has, from the coarsest. Returns the coder for their coefficients."""
    source, bands, most = DECODING, np.zeros(rows, np.int64), segmentation.levels + 1
    if given:
        predictions = np.zeros(given.coefficients.shape, np.float32)
        source, bands = (
            DECODING._replace(coefficients=given.coefficients, predictions=predictions),
            given.bands,
        )
    counts = [fields.below(most + 1, bands[0])]
    for before, count in pairwise(bands):
        fewer = fields.signed(int(before - count), most)
        counts.append(min(max(counts[-1] - fewer, 0), most))
    model = new_model(segmentation, np.array(counts, np.int64), network.starting_weights())
    return CoefficientCoder(fields, segmentation, model, source)


@kernel
def code_segments(
    state: State, stream: Stream, model: Model, source: EncoderInput, first: int, last: int
) -> None:
    """Segment by segment; within one, component by component, and coarse band to fine."""
    references = model.references
    for segment in range(first, last):
        start, stop = model.segments[segment, START], model.segments[segment, STOP]
        choose_references(references, model.segments, segment, _AGE_DECAY)
        restart_reference_regression(model)
        for component in range(len(model.bands)):
            if model.bands[component]:
                _slide_history(
                    model, component, start - model.segments[max(segment - 1, 0), START], stop - start
                )
                if model.has_beats:  # otherwise the references stay zero, and none will be needed
                    align_references(references, model.signal[component], stop - start)
                    analyse_vectors(references.rows, stop - start + 2 * references.margin, model.levels)
                relative_activity = 0.0
                for number in range(model.bands[component]):
                    band = band_of(model, segment, component, number)
                    relative_activity = _code_band(state, stream, model, source, band, relative_activity)
                if model.has_beats:
                    _reconstruct(model, component, start, stop)


@kernel(inline=True)
def _code_band(
    state: State, stream: Stream, model: Model, source: EncoderInput, band: Band, coarser_activity: float
) -> float:
    """Code a band's coefficients, each as `previous` + the references' mean + a deviation.

    Returns the band's relative activity: the size of its indices against the class's long-term profile.
    """
    coefficients, is_encoding = model.coefficients[band.component], len(source.coefficients) > 0
    centre_references(model, band)
    set_band_inputs(model, band)
    sizes = expected_sizes = 0.5
    inverse_gain = 1.0 / band.gain
    for group in range(band.groups):
        first, last = group_places(band, group)
        if skip_group(state, stream, model, source, band, first, last):
            continue
        for place in range(first, last):
            at, slot = band.offset + (place << band.shift), slot_of(band, place)
            time, history = band.start + at, band.history[model.padding + at]
            # The approximation is coded as differences.
            previous = (
                coefficients[time - (1 << band.shift)] * band.gain if band.number == 0 and time else 0.0
            )
            target = source.coefficients[band.component, time] * band.gain - previous if is_encoding else 0.0
            target = clamped(target, -LARGEST_INDEX, LARGEST_INDEX)
            if time == 0 and not model.has_beats:  # the signal's offset, which says nothing of its neighbours
                coefficients[0] = (
                    code_signed(state, stream, model.probabilities, FIRST_VALUES, int(np.rint(target)))
                    * inverse_gain
                )
                continue
            mean, long_term = model.statistics[place + 1, MEAN], np.float64(band.profile[slot, LONG_TERM])
            context = sparse_context(model, band, place, long_term)
            if context == NOT_SPARSE:
                relative_activity = coarser_activity, sizes / expected_sizes
                index, deviation = code_predicted(
                    state, stream, model, source, band, place, previous, target, relative_activity
                )
            else:
                target = clamped(target - mean, -LARGEST_INDEX, LARGEST_INDEX) if is_encoding else 0.0
                index = choose_sparse_index(source, band, time, context, target) if is_encoding else 0
                index = code_sparse_index(state, stream, model, band, context, index)
                history[RESIDUAL] = history[DEVIATION] = history[UNEXPLAINED] = deviation = 1.0 * index
            coefficients[time] = (previous + mean + deviation) * inverse_gain
            if is_encoding:
                _note_choice(source, band, time, coefficients[time], history[RESIDUAL] * inverse_gain)
            sizes, expected_sizes = sizes + _update_activity(band, slot, index), expected_sizes + long_term
    forget(model.regressions, band.neighbours, NEIGHBOURS, 0.999)
    return sizes / expected_sizes


@kernel(inline=True)
def _note_choice(source: EncoderInput, band: Band, time: int, coefficient: float, residual: float) -> None:
    """The encoder keeps a coded coefficient's prediction, and tells the penalty its error."""
    source.predictions[band.component, time] = coefficient - residual
    if is_penalised(source, time):
        error = (coefficient - source.coefficients[band.component, time]) * band.gain
        if abs(error - source.penalty.expected[band.component, time]) > _NEGLIGIBLE_ERROR:
            settle_coefficient(source.penalty, band.component, band.number, time, error)


@kernel(inline=True)
def _update_activity(band: Band, slot: int, index: int) -> float:
    """Update the running means of the indices' magnitude, and return the size as they count it."""
    activity = band.activity
    size = min(1.0 * abs(index), 3.0 + 8.0 * activity[FAST]) + 1e-6  # the floor keeps denormals away
    activity[FAST] += 0.125 * (size - activity[FAST])
    activity[MEDIUM] += band.medium_alpha * (size - activity[MEDIUM])
    activity[SLOW] += band.slow_alpha * (size - activity[SLOW])
    if band.beats >= 0:
        short_term, long_term = (
            np.float64(band.profile[slot, SHORT_TERM]),
            np.float64(band.profile[slot, LONG_TERM]),
        )
        band.profile[slot, SHORT_TERM] = short_term + max(band.beat_alpha, 0.2) * (size - short_term)
        band.profile[slot, LONG_TERM] = long_term + max(band.beat_alpha, 0.025) * (size - long_term)
    return size


@kernel(inline=True)
def _slide_history(model: Model, component: int, advance: int, size: int) -> None:
    history = model.history[component]
    for at in range(model.padding):
        for column in range(3):
            history[at, column] = history[at + advance, column]
    coming = history[model.padding :]
    for at in range(size + model.padding):
        coming[at, RESIDUAL] = coming[at, DEVIATION] = coming[at, UNEXPLAINED] = 0.0


@kernel(inline=True)
def _reconstruct(model: Model, component: int, start: int, stop: int) -> None:
    """Bring `signal` up to date, so that later beats can refer to this one."""
    grid, window = 1 << model.levels, model.window
    first, changed = max(start - 4 * grid, 0), max(start - 2 * grid, 0)
    coefficients = model.coefficients[component, first:stop]
    for at in range(stop - first):
        window[at] = coefficients[at]
    synthesise(window, stop - first, model.levels)
    signal, fresh = model.signal[component, SIGNAL_PADDING + changed :], window[changed - first :]
    for at in range(stop - changed):
        signal[at] = fresh[at]
