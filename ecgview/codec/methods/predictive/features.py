"""The inputs of the network and of the neighbour regression: what is already decoded around a coefficient."""

from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive import kalman
from ecgview.codec.methods.predictive.model import (
    DEVIATION,
    DRIFT,
    FAST,
    LONG_TERM,
    MEAN,
    MEDIUM,
    NOISE,
    REFERENCE_REGRESSION,
    RESIDUAL,
    SHORT_TERM,
    SLOW,
    UNEXPLAINED,
    VARIANCE,
    WEIGHT_SUM,
    Band,
    Model,
    parents_of,
    slot_of,
)
from ecgview.codec.methods.predictive.network import CANDIDATE, MAGNITUDES, PLAIN
from ecgview.codec.methods.predictive.references import TEMPLATE_ELEMENT
from ecgview.codec.methods.predictive.segments import CLASS, PRECISION, TEMPLATE
from ecgview.core.jit import kernel
from ecgview.core.portable_math import clamped

_EARLIER_COMPONENTS = 7

# The neighbour regression's inputs: four places back, two parents, the reference regression's estimate, the
# previous component before and after, and the earlier components at this time.
_LAGS = 0
_NEAR, _FAR, _ESTIMATE, _BEFORE, _AFTER, _COMPONENTS = range(4, 10)


# The 32 inputs that tell how large the residual will be. The network sees the logarithm of their magnitude.
(
    RESIDUAL_1,  # the residual one place back in this band
    RESIDUAL_2,  # two places back
    RESIDUALS_3_AND_4,
    FAST_ACTIVITY,  # running means of this band's index magnitudes
    MEDIUM_ACTIVITY,
    SLOW_ACTIVITY,
    SHORT_TERM_PROFILE,  # the same at this time from R, over the class's beats
    LONG_TERM_PROFILE,
    PROFILE_AROUND,  # one place before and after
    REFERENCE_VARIANCE,
    REFERENCE_VARIANCE_AROUND,
    REGRESSION_VARIANCE,  # how unsure the reference regression is
    REFERENCE_MEAN,
    REFERENCE_MEAN_AROUND,
    REFERENCE_ESTIMATE,
    NEIGHBOUR_ESTIMATE,
    NEAR_PARENT_RESIDUAL,  # parents lie in the next coarser band
    FAR_PARENT_RESIDUAL,
    GRANDPARENT_RESIDUAL,
    NEAR_PARENT_DEVIATION,
    PREVIOUS_COMPONENT_RESIDUAL,
    PREVIOUS_COMPONENT_AROUND,
    EARLIER_COMPONENTS_RESIDUALS,
    LATEST_BEATS_DEVIATION,
    APPROXIMATION_SHIFT,
    UNEXPLAINED_1,
    COARSER_BAND_ACTIVITY,  # in this beat, against the class's long-term profile
    THIS_BAND_ACTIVITY,  # likewise, so far
    REFERENCE_WEIGHT_SUM,
    FINER_BAND_ACTIVITY,
    PREVIOUS_COMPONENT_ACTIVITY,
    NOISE_POWER,
) = range(32)


# The 12 plain inputs, which tell where the coefficient lies.
(
    IS_BAND_0,
    IS_BAND_1,
    IS_BAND_2,
    IS_BAND_3,
    IS_FINE_BAND,
    BANDS_PAST_FOURTH,
    APPROXIMATION_RATE,  # approximation coefficients a second
    TIME_FROM_R,
    NEARNESS_TO_R,
    IS_TEMPLATE,
    HAS_TEMPLATE,
    CLASS_NEWNESS,  # falls as the class gathers beats
) = range(12)


# The 16 candidate predictions of the deviation. The network's gates weigh them into one.
(
    CLAMPED_MEAN,
    FROM_REFERENCES,
    FROM_NEIGHBOURS,
    LEVEL_SHIFT,
    TEMPLATE_DEVIATION,  # a reference's own deviation from the references' mean
    LAST_BEAT_DEVIATION,
    EARLIER_BEATS_DEVIATION,  # the three beats before the last
    LAG_1_RESIDUAL,
    LAG_2_RESIDUAL,
    LAG_1_UNEXPLAINED,
    LAG_2_UNEXPLAINED,
    LAG_3_UNEXPLAINED,
    LAG_1_DEVIATION,
    NEAR_UNEXPLAINED,  # the approximation has no parents, so there these three are lag 4's unexplained part,
    FAR_UNEXPLAINED,  # the drift,
    NEAR_DEVIATION,  # and lag 2's deviation
) = range(16)


class Estimates(NamedTuple):
    """The two regressions' estimates of the deviation from the references' mean.

    `variance` is that of `from_references`.
    `level_shift` is how far the last approximation coefficient lay below the references' mean.
    """

    from_references: float
    variance: float
    from_neighbours: float
    level_shift: float


@kernel(inline=True)
def set_neighbour_inputs(model: Model, band: Band, here: int, from_references: float) -> None:
    """The band's own regression sees errors just before, in the coarser band and in earlier components."""
    inputs, history, stride = (
        model.regressions[band.neighbours + kalman.INPUTS],
        band.history,
        1 << band.shift,
    )
    near, far = parents_of(band, here)
    for lag in range(4):
        inputs[_LAGS + lag] = history[here - (lag + 1) * stride, UNEXPLAINED]
    inputs[_NEAR], inputs[_FAR], inputs[_ESTIMATE] = (
        history[near, UNEXPLAINED],
        history[far, UNEXPLAINED],
        from_references,
    )
    if band.component:
        inputs[_BEFORE] = model.history[band.component - 1, here - stride, UNEXPLAINED]
        inputs[_AFTER] = model.history[band.component - 1, here + stride, UNEXPLAINED]
    for other in range(min(band.component, _EARLIER_COMPONENTS)):
        inputs[_COMPONENTS + other] = model.history[band.component - 1 - other, here, UNEXPLAINED]


@kernel(inline=True)
def set_candidates(model: Model, band: Band, place: int, here: int, estimates: Estimates) -> None:
    row, history, stride = model.network[CANDIDATE], band.history, 1 << band.shift
    deviations = model.regressions[REFERENCE_REGRESSION + kalman.INPUTS]
    near, far = parents_of(band, here)
    row[CLAMPED_MEAN] = clamped(model.statistics[place + 1, MEAN], -1.0, 1.0)
    row[FROM_REFERENCES], row[FROM_NEIGHBOURS], row[LEVEL_SHIFT] = (
        estimates.from_references,
        estimates.from_neighbours,
        estimates.level_shift,
    )
    row[TEMPLATE_DEVIATION], row[LAST_BEAT_DEVIATION] = deviations[TEMPLATE_ELEMENT], deviations[1]
    row[EARLIER_BEATS_DEVIATION] = (deviations[2] + deviations[3] + deviations[4]) * np.float32(0.375)
    row[LAG_1_RESIDUAL], row[LAG_2_RESIDUAL] = (
        history[here - stride, RESIDUAL],
        history[here - 2 * stride, RESIDUAL],
    )
    for lag in range(3):
        row[LAG_1_UNEXPLAINED + lag] = history[here - (lag + 1) * stride, UNEXPLAINED]
    row[LAG_1_DEVIATION] = history[here - stride, DEVIATION]
    if band.number:
        row[NEAR_UNEXPLAINED], row[FAR_UNEXPLAINED] = history[near, UNEXPLAINED], history[far, UNEXPLAINED]
        row[NEAR_DEVIATION] = history[near, DEVIATION]
    else:
        row[NEAR_UNEXPLAINED], row[FAR_UNEXPLAINED] = (
            history[here - 4 * stride, UNEXPLAINED],
            band.activity[DRIFT],
        )
        row[NEAR_DEVIATION] = history[here - 2 * stride, DEVIATION]


@kernel(inline=True)
def set_magnitude_inputs(
    model: Model,
    band: Band,
    place: int,
    here: int,
    estimates: Estimates,
    relative_activity: tuple[float, float],
) -> None:
    """`relative_activity` is that of the coarser band, and of this band so far."""
    row, history, stride = model.network[MAGNITUDES], band.history, 1 << band.shift
    statistics, profile, slot = model.statistics, band.profile, slot_of(band, place)
    near, far = parents_of(band, here)
    grandparent = (here >> (band.shift + 2) << (band.shift + 2)) + 2 * stride
    if band.number <= 2:
        grandparent = (here + stride) >> model.levels << model.levels if band.number == 2 else here

    row[RESIDUAL_1], row[RESIDUAL_2] = history[here - stride, RESIDUAL], history[here - 2 * stride, RESIDUAL]
    row[RESIDUALS_3_AND_4] = abs(history[here - 3 * stride, RESIDUAL]) + abs(
        history[here - 4 * stride, RESIDUAL]
    )
    row[FAST_ACTIVITY], row[MEDIUM_ACTIVITY], row[SLOW_ACTIVITY] = (
        band.activity[FAST],
        4.0 * band.activity[MEDIUM],
        8.0 * band.activity[SLOW],
    )
    row[SHORT_TERM_PROFILE], row[LONG_TERM_PROFILE] = (
        2.0 * profile[slot, SHORT_TERM],
        8.0 * profile[slot, LONG_TERM],
    )
    row[PROFILE_AROUND] = 4.0 * (profile[slot - stride, LONG_TERM] + profile[slot + stride, LONG_TERM])
    row[REFERENCE_VARIANCE] = 8.0 * statistics[place + 1, VARIANCE]
    row[REFERENCE_VARIANCE_AROUND] = 4.0 * (statistics[place, VARIANCE] + statistics[place + 2, VARIANCE])
    row[REGRESSION_VARIANCE] = 8.0 * estimates.variance
    row[REFERENCE_MEAN], row[REFERENCE_MEAN_AROUND] = (
        statistics[place + 1, MEAN],
        abs(statistics[place, MEAN]) + abs(statistics[place + 2, MEAN]),
    )
    row[REFERENCE_ESTIMATE], row[NEIGHBOUR_ESTIMATE] = estimates.from_references, estimates.from_neighbours
    row[NEAR_PARENT_RESIDUAL], row[FAR_PARENT_RESIDUAL] = history[near, RESIDUAL], history[far, RESIDUAL]
    row[GRANDPARENT_RESIDUAL], row[NEAR_PARENT_DEVIATION] = (
        history[grandparent, RESIDUAL],
        history[near, DEVIATION],
    )
    row[PREVIOUS_COMPONENT_RESIDUAL] = row[PREVIOUS_COMPONENT_AROUND] = 0.0
    row[EARLIER_COMPONENTS_RESIDUALS] = row[PREVIOUS_COMPONENT_ACTIVITY] = 0.0
    if band.component:
        beside, others = model.history[band.component - 1], 0.0
        for other in range(min(band.component, _EARLIER_COMPONENTS)):
            others += abs(model.history[band.component - 1 - other, here, RESIDUAL])
        row[PREVIOUS_COMPONENT_RESIDUAL], row[EARLIER_COMPONENTS_RESIDUALS] = beside[here, RESIDUAL], others
        row[PREVIOUS_COMPONENT_AROUND] = abs(beside[here - stride, RESIDUAL]) + abs(
            beside[here + stride, RESIDUAL]
        )
        row[PREVIOUS_COMPONENT_ACTIVITY] = 8.0 * model.activity[band.component - 1, band.number, FAST]
    row[LATEST_BEATS_DEVIATION] = (
        model.network[CANDIDATE, LAST_BEAT_DEVIATION] + model.network[CANDIDATE, EARLIER_BEATS_DEVIATION]
    )
    row[APPROXIMATION_SHIFT], row[UNEXPLAINED_1] = estimates.level_shift, history[here - stride, UNEXPLAINED]
    row[COARSER_BAND_ACTIVITY], row[THIS_BAND_ACTIVITY] = relative_activity
    row[REFERENCE_WEIGHT_SUM] = statistics[place + 1, WEIGHT_SUM]
    row[FINER_BAND_ACTIVITY] = (
        8.0 * model.activity[band.component, min(band.number + 1, model.levels), MEDIUM]
    )
    row[NOISE_POWER] = 4.0 * band.activity[NOISE]


@kernel(inline=True)
def set_band_inputs(model: Model, band: Band) -> None:
    """The plain inputs that hold for a whole band."""
    row, segment = model.network[PLAIN], model.segments[band.segment]
    for number in range(5):
        row[IS_BAND_0 + number] = 1.0 if min(band.number, 4) == number else 0.0
    row[BANDS_PAST_FOURTH] = clamped(0.5 * (band.number - 4), 0.0, 2.0)
    row[APPROXIMATION_RATE] = (
        clamped(model.rate / (8 << model.levels) - 1.0, -1.0, 2.0) if model.has_beats else -1.5
    )
    row[IS_TEMPLATE] = 1.0 if segment[PRECISION] else 0.0
    row[HAS_TEMPLATE] = 1.0 if segment[TEMPLATE] >= 0 else 0.0
    row[CLASS_NEWNESS] = 4.0 / (4.0 + max(band.beats, 0))


@kernel(inline=True)
def set_time_inputs(model: Model, band: Band, time: int) -> None:
    from_r = (time - band.r_sample) / model.rate if model.segments[band.segment, CLASS] >= 0 else 1.0
    model.network[PLAIN, TIME_FROM_R] = clamped(3.0 * from_r, -1.0, 2.0)
    model.network[PLAIN, NEARNESS_TO_R] = clamped(1.0 - 12.0 * abs(from_r), 0.0, 1.0)
