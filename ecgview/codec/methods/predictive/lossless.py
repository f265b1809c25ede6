"""Lossless coding, lead after lead and sample after sample.

A sample's first difference is predicted from the same place in earlier beats of its class. Two regressions
predict what that leaves, one from the lead's own past and one mainly from the leads already coded. A derived
lead is predicted from its two sources instead of from earlier beats. `sample_coder` codes the sample, given
the prediction and its expected error. Where a lead has `value_tables`, all this is done on their indices.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgview.codec.contract import Layout
from ecgview.codec.methods.predictive import kalman
from ecgview.codec.methods.predictive.combs import NO_SHIFTS, Comb, code_comb
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.kalman import INPUTS, PRIOR, estimate, forget, learn, uncertainty
from ecgview.codec.methods.predictive.references import (
    REFERENCE_WEIGHTS,
    SIGNAL_PADDING,
    References,
    align_references,
    choose_references,
    new_references,
    weights_at,
)
from ecgview.codec.methods.predictive.rhythm import NO_BEATS, Rhythm, code_rhythm
from ecgview.codec.methods.predictive.sample_coder import CALIBRATION_CONTEXTS, code_sample
from ecgview.codec.methods.predictive.segments import (
    CLASS,
    COUNT,
    LEAD_IN,
    LONGEST_TAIL,
    START,
    STOP,
    TIME,
    Segmentation,
    segment_block,
)
from ecgview.codec.methods.predictive.value_tables import Mapping, code_mappings, mapped, predicted_leads
from ecgview.codec.stages.range_coder import NUMBER_CONTEXTS, Probabilities, State, Stream, new_probabilities
from ecgview.core.arrays import Floats, Integers, Singles
from ecgview.core.jit import kernel
from ecgview.core.portable_math import TICKS_PER_SAMPLE, clamped
from ecgview.core.progress import Progress
from ecgview.core.simd import WIDTH, Table, broadcast, load, new_table, store, total, where_less

_OWN, _ACROSS = 0, kalman.ROWS
_PADDING = SIGNAL_PADDING
_MOST_EARLIER_LEADS = 8
_SEGMENTS_AT_A_TIME = 200
# Features that tell how large the next error will be: three running means, then those of the moment.
_FAST, _MEDIUM, _SLOW, _PROFILE, _REFERENCE_SPREAD, _SLOPE, _EARLIER_LEAD, _UNCERTAINTY, _FLOOR, _FEATURES = (
    range(10)
)
_PRIOR, _KEEP = 0.06, 0.999
_AGE_DECAY = 0.06
_LARGEST = 2.0**31 - 1


DERIVATION_UNIT = 1 << 14
DERIVATION_REACH = 8  # how far back a derivation may look


@dataclass(frozen=True)
class Derivation:
    """A lead derived from two earlier ones, as III, aVR, aVL and aVF often are from I and II.

    It is about the sum of `leads` times `weights`, plus `offset`, all over 2**14.
    """

    leads: tuple[int, ...]
    weights: tuple[int, ...]
    offset: int

    def applied(self, samples: Integers) -> Floats:
        first, second = (
            samples[lead] * weight for lead, weight in zip(self.leads, self.weights, strict=True)
        )
        return (first + second + self.offset) / DERIVATION_UNIT


class LosslessInput(NamedTuple):
    """What the encoder has found. All but `mappings` are those of the leads to predict."""

    mappings: list[Mapping]
    indices: Integers
    rhythm: Rhythm
    derivations: list[Derivation | None]
    combs: list[Comb | None]


class LosslessLeads(NamedTuple):
    samples: Integers
    residuals: Singles  # each sample less its prediction
    rhythm: Rhythm


class _LeadModel(NamedTuple):
    """Float32 arrays by time have `_PADDING` zeros at each end."""

    segments: Integers
    lead_in: int
    samples: Integers
    known: Floats  # what a derivation says of each sample; empty without one
    shifts: Floats  # of its comb; empty without one
    signal: Singles
    deviations: Singles  # each first difference, less the references' mean of it
    errors: Singles  # (lead, time): what each lead's own regression left
    earlier: Integers  # rows of `errors` to learn from, the latest first
    row: int
    references: References
    statistics: Floats  # (time in the segment + 2, mean or variance)
    profiles: Singles  # (class + 1, time from R): the usual size of the error
    regressions: Table
    scale_model: Floats  # (value or weight, feature)
    calibration: Floats
    probabilities: Probabilities


def code_lossless(
    fields: Fields, layout: Layout, leads: int, progress: Progress, given: LosslessInput | None = None
) -> LosslessLeads:
    """Code this many `leads` of a block. Only an encoder has them `given`."""
    mappings = given.mappings if given else [Mapping.identity(layout.length)] * leads
    if layout.version >= 3:
        mappings = code_mappings(fields, mappings, layout.length)
        fields.account("value tables")
    own = predicted_leads(mappings)
    indices, errors, rhythm = _code_indices(fields, layout, len(own), progress, given)
    residuals = np.zeros((leads, layout.length), np.float32)
    for lead, row in zip(own, errors, strict=True):
        residuals[lead] = row * mappings[lead].steps()
    return LosslessLeads(mapped(mappings, indices), residuals, rhythm)


def _code_indices(
    fields: Fields, layout: Layout, leads: int, progress: Progress, given: LosslessInput | None
) -> LosslessLeads:
    rate, length, shape = layout.rate, layout.length, (leads, layout.length)
    rhythm = code_rhythm(fields, given.rhythm if given else NO_BEATS, rate, length)
    fields.account("beat positions")
    segmentation = segment_block(rhythm, np.zeros_like(rhythm.grids), rate, length, 0)
    coded = np.array(given.indices, np.int64, order="C") if given else np.zeros(shape, np.int64)
    errors = np.zeros((leads, length + 2 * _PADDING), np.float32)
    residuals = np.zeros(shape, np.float32)
    calibrations, probabilities = np.zeros((2, CALIBRATION_CONTEXTS, 2)), new_probabilities(NUMBER_CONTEXTS)
    earlier: list[list[int]] = [[], []]
    for lead in range(leads):
        derivation = code_derivation(fields, given.derivations[lead] if given else None, lead)
        known, kind = derivation.applied(coded) if derivation else np.empty(0), int(derivation is not None)
        model = _new_model(
            segmentation, coded[lead], known, errors, earlier[kind], lead, calibrations[kind], probabilities
        )
        if layout.version >= 3 and (comb := code_comb(fields, given.combs[lead] if given else None)):
            model = model._replace(shifts=comb.shifts())
        for first in range(0, len(segmentation.segments), _SEGMENTS_AT_A_TIME):
            progress((lead + first / len(segmentation.segments)) / leads)
            _code_segments(
                fields.state,
                fields.stream,
                model,
                residuals[lead],
                first,
                min(first + _SEGMENTS_AT_A_TIME, len(segmentation.segments)),
            )
        earlier[kind] = [lead, *earlier[kind]][:_MOST_EARLIER_LEADS]
    fields.account("samples")
    return LosslessLeads(coded, residuals, rhythm)


def code_derivation(fields: Fields, derivation: Derivation | None, lead: int) -> Derivation | None:
    if lead < 2 or not fields.flag(derivation is not None):
        return None
    given = derivation or Derivation((0, 0), (0, 0), 0)
    leads = tuple(
        lead - 1 - fields.below(min(lead, DERIVATION_REACH), lead - 1 - other) for other in given.leads
    )
    weights = tuple(fields.signed(weight, 64 * DERIVATION_UNIT) for weight in given.weights)
    return Derivation(leads, weights, fields.signed(given.offset, 2**38))


def _new_model(
    segmentation: Segmentation,
    samples: Integers,
    known: Floats,
    errors: Singles,
    earlier: list[int],
    row: int,
    calibration: Floats,
    probabilities: Probabilities,
) -> _LeadModel:
    regressions = new_table(2 * kalman.ROWS)
    for top in (_OWN, _ACROSS):
        regressions[top + PRIOR] = _PRIOR
        regressions[top : top + WIDTH] = _PRIOR * np.eye(WIDTH)
    scale_model = np.array([[4.0] * _FEATURES, [0.15, 0.3, 0.3, 0.2, 0.03, 0.01, 0.05, 0.1, 0.02]])
    span = min(int((LEAD_IN + LONGEST_TAIL) * segmentation.rate), 2 * segmentation.length) + 4
    return _LeadModel(
        segments=segmentation.segments,
        lead_in=min(int(LEAD_IN * segmentation.rate), segmentation.length),
        samples=samples,
        known=known,
        shifts=NO_SHIFTS,
        signal=np.zeros(errors.shape[1], np.float32),
        deviations=np.zeros(errors.shape[1], np.float32),
        errors=errors,
        earlier=np.array(earlier, np.int64),
        row=row,
        references=new_references(segmentation, 4),
        statistics=np.zeros((segmentation.longest + 4, 2)),
        profiles=np.zeros((segmentation.segments[:, CLASS].max() + 2, span), np.float32),
        regressions=regressions,
        scale_model=scale_model,
        calibration=calibration,
        probabilities=probabilities,
    )


@kernel
def _code_segments(
    state: State, stream: Stream, model: _LeadModel, residuals: Singles, first: int, last: int
) -> None:
    table, is_derived = model.regressions, len(model.known) > 0
    for segment in range(first, last):
        row = model.segments[segment]
        if not is_derived:
            _reference_statistics(model, segment)
        profile, alpha = model.profiles[row[CLASS] + 1], max(1.0 / (row[COUNT] + 1), 0.03)
        for time in range(row[START], row[STOP]):
            at, here = time - row[START] + 2, time + _PADDING
            slot = (
                min(max(time - row[TIME] // TICKS_PER_SAMPLE + model.lead_in + 1, 1), len(profile) - 2)
                if row[CLASS] >= 0
                else 1
            )
            first_guess = (
                model.known[time]
                if is_derived
                else model.statistics[at, 0] + (model.samples[time - 1] if time else 0)
            )
            _set_inputs(model, at, here)
            own, across = estimate(table, _OWN), estimate(table, _ACROSS)
            own_variance = 0.0 if is_derived else uncertainty(table, _OWN, WIDTH)
            across_variance = uncertainty(table, _ACROSS, WIDTH) if len(model.earlier) else 0.0
            mean_error = _expected_error(model, profile, slot, at, here, own_variance + across_variance)
            prediction = clamped(first_guess + own + across, -_LARGEST, _LARGEST)
            sample = code_sample(
                state,
                stream,
                model.probabilities,
                model.calibration,
                model.shifts,
                time,
                prediction,
                mean_error,
                model.samples[time],
            )
            model.samples[time] = sample = max(min(sample, 2**31 - 1), -(2**31) + 1)

            model.signal[here] = sample
            if time == 0:  # a jump from zero, with nothing to learn from
                continue
            deviation, error = sample - first_guess, sample - prediction
            model.deviations[here], model.errors[model.row, here] = deviation, deviation - own
            residuals[time] = error
            noise = mean_error * mean_error + 0.15 * error * error
            if not is_derived:
                learn(table, _OWN, WIDTH, deviation - own, own_variance, noise + across * across)
            if len(model.earlier):
                learn(table, _ACROSS, WIDTH, error, across_variance, noise)
            if time & 63 == 0:
                forget(table, _OWN, WIDTH, _KEEP)
                forget(table, _ACROSS, WIDTH, _KEEP)
            _learn_error(model.scale_model, abs(error), mean_error, time)
            usual = np.float64(profile[slot])
            profile[slot] = usual + (alpha if row[CLASS] >= 0 else 0.01) * (abs(error) + 1e-6 - usual)


@kernel(inline=True)
def _reference_statistics(model: _LeadModel, segment: int) -> None:
    """The references' mean first difference at each sample, and their variance about it."""
    references, start, stop = model.references, model.segments[segment, START], model.segments[segment, STOP]
    choose_references(references, model.segments, segment, _AGE_DECAY)
    align_references(references, model.signal, stop - start)
    faint = broadcast(1.0 / 32) * load(references.vectors, REFERENCE_WEIGHTS)
    for at in range(-2, stop - start + 2):
        differences = load(references.rows, references.margin + at) - load(
            references.rows, references.margin + at - 1
        )
        weights = weights_at(references, at)
        weights = where_less(faint, weights, weights, broadcast(0.0))
        weight_sum = total(weights) + 1e-9
        mean = total(weights * differences) / weight_sum
        differences = differences - broadcast(mean)
        variance = total(weights * differences * differences) / weight_sum
        model.statistics[at + 2, 0] = mean
        model.statistics[at + 2, 1] = variance


@kernel(inline=True)
def _set_inputs(model: _LeadModel, at: int, here: int) -> None:
    """Each regression has 32 inputs. They are loaded with the past, and the oldest are then replaced.

    Own: the references' mean difference at 5 places around this one, then the last 27 deviations.
    Across: up to 24 errors of earlier leads around this time (at most 11 of each), then this lead's last.
    """
    own, across, count = (
        model.regressions[_OWN + INPUTS],
        model.regressions[_ACROSS + INPUTS],
        len(model.earlier),
    )
    store(model.regressions, _OWN + INPUTS, load(model.deviations, here - WIDTH))
    for offset in range(5):
        own[offset] = model.statistics[at + offset - 2, 0]
    if count:
        store(model.regressions, _ACROSS + INPUTS, load(model.errors[model.row], here - WIDTH))
        taps = min(24 // count, 11)
        for number in range(count):
            for tap in range(taps):
                across[number * taps + tap] = model.errors[model.earlier[number], here + tap - taps // 2]


@kernel(inline=True)
def _expected_error(
    model: _LeadModel, profile: Singles, slot: int, at: int, here: int, variance: float
) -> float:
    values, weights = model.scale_model[0], model.scale_model[1]
    usual = (np.float64(profile[slot - 1]) + np.float64(profile[slot]) + np.float64(profile[slot + 1])) / 3.0
    values[_PROFILE] = usual if usual else values[_MEDIUM]
    values[_REFERENCE_SPREAD], values[_SLOPE] = (
        math.sqrt(model.statistics[at, 1]),
        abs(model.statistics[at, 0]) + abs(np.float64(model.deviations[here - 1])),
    )
    values[_EARLIER_LEAD] = 0.0
    for tap in range(3 if len(model.earlier) else 0):
        values[_EARLIER_LEAD] += abs(np.float64(model.errors[model.earlier[0], here + tap - 1])) / 3.0
    values[_UNCERTAINTY], values[_FLOOR] = math.sqrt(clamped(variance, 0.0, 1e20)), 1.0
    expected = 0.0
    for feature in range(_FEATURES):
        expected += weights[feature] * values[feature]
    return clamped(expected, 0.09, _LARGEST)


@kernel(inline=True)
def _learn_error(scale_model: Floats, error: float, expected: float, time: int) -> None:
    """Give each feature more weight if it pointed the right way."""
    gradient = (0.008 + 6.0 / (200.0 + time)) * min(error / expected - 1.0, 4.0) / expected
    for feature in range(_FEATURES):
        scale_model[1, feature] = clamped(
            scale_model[1, feature]
            * (1.0 + gradient * scale_model[0, feature] * math.sqrt(scale_model[1, feature])),
            1e-4,
            4.0,
        )
    early = 1.0 / time
    for feature, alpha in enumerate((0.25, 0.06, 0.008)):
        scale_model[0, feature] += max(alpha, early) * (error + 1e-6 - scale_model[0, feature])
