"""Predicting a coefficient: the references' mean, refined by two regressions and then by the network."""

from ecgview.codec.methods.predictive.features import (
    Estimates,
    set_candidates,
    set_magnitude_inputs,
    set_neighbour_inputs,
    set_time_inputs,
)
from ecgview.codec.methods.predictive.kalman import INPUTS, PRIOR, estimate, learn, restart, uncertainty
from ecgview.codec.methods.predictive.model import (
    DEVIATION,
    DRIFT,
    FIRST_FINE_BAND,
    MEAN,
    NEIGHBOURS,
    NOISE,
    PREVIOUS_MEAN,
    REFERENCE_REGRESSION,
    RESIDUAL,
    UNEXPLAINED,
    VARIANCE,
    WEIGHT_SUM,
    Band,
    EncoderInput,
    Model,
    group_places,
)
from ecgview.codec.methods.predictive.network import (
    CANDIDATE,
    CANDIDATES,
    ERRORS,
    INPUT_COUNT,
    MAGNITUDES,
    evaluate,
    prediction_of,
)
from ecgview.codec.methods.predictive.quantiser import LARGEST_INDEX, choose_index, code_index, dequantised
from ecgview.codec.methods.predictive.references import REFERENCE_WEIGHTS, weights_at
from ecgview.codec.stages.range_coder import State, Stream
from ecgview.core.jit import kernel
from ecgview.core.simd import WIDTH, Table, broadcast, load, store, total, where_less

_EMPTY_ENERGY = 0.002  # in squared steps, for each coefficient


# Variances, in squared steps where they have a unit.
_REFERENCE_PRIOR, _HEIGHT_PRIOR = 1.5, 0.003
# Below these, the two regressions have nothing to learn.
_LEAST_REFERENCE_VARIANCE, _LEAST_NEIGHBOUR_ENERGY = 0.05, 1.5
_BIAS_LEARNING_RATE = 0.01


@kernel(inline=True)
def code_predicted(
    state: State,
    stream: Stream,
    model: Model,
    source: EncoderInput,
    band: Band,
    place: int,
    previous: float,
    target: float,
    relative_activity: tuple[float, float],
) -> tuple[int, float]:
    """Code a coefficient less `previous`, note it in the history, and return its index and deviation.

    `target` is the encoder's true value of that; a decoder passes zero.
    """
    table, network, statistics = model.regressions, model.network, model.statistics[place + 1]
    at = band.offset + (place << band.shift)
    here, mean = model.padding + at, statistics[MEAN]

    # 1. Two regressions estimate how the coefficient deviates from the references' mean.
    # The first sees each reference's own deviation, as `centre_references` left it, and the mean itself.
    store(table, REFERENCE_REGRESSION + INPUTS, load(model.references.rows, model.references.margin + at))
    table[REFERENCE_REGRESSION + INPUTS, WIDTH - 1] = mean
    references_differ = statistics[VARIANCE] + _HEIGHT_PRIOR * mean * mean > _LEAST_REFERENCE_VARIANCE
    from_references = estimate(table, REFERENCE_REGRESSION)
    variance = uncertainty(table, REFERENCE_REGRESSION, WIDTH) if references_differ else 0.0
    set_neighbour_inputs(model, band, here, from_references)
    level_shift = statistics[PREVIOUS_MEAN] - previous if band.number == 0 else 0.0
    estimates = Estimates(from_references, variance, estimate(table, band.neighbours), level_shift)

    # 2. The network weighs those estimates and other candidates into the prediction.
    set_candidates(model, band, place, here, estimates)
    set_magnitude_inputs(model, band, place, here, estimates, relative_activity)
    set_time_inputs(model, band, band.start + at)
    own_row = band.component * (model.levels + 1) + band.number
    evaluate(network, load(model.biases, own_row))
    first_guess = mean + level_shift if model.has_beats else mean
    prediction = first_guess + prediction_of(network)
    prediction = prediction if abs(prediction) < LARGEST_INDEX else 0.0

    # 3. The residual's index is coded with the network's probabilities, which learn from it.
    index = (
        choose_index(source, band, band.start + at, network, target - prediction)
        if len(source.coefficients)
        else 0
    )
    index = code_index(state, stream, model.probabilities, network, index)
    if len(source.training_samples):
        _keep_training_sample(source, network, target - first_guess, prediction - first_guess, index)
    store(
        model.biases,
        own_row,
        load(model.biases, own_row) + load(network, ERRORS) * broadcast(_BIAS_LEARNING_RATE),
    )

    # 4. Prediction plus residual is the decoded value, and the regressions learn from that.
    residual = -dequantised(network, -index) if index < 0 else dequantised(network, index)
    deviation = prediction + residual - mean
    history = band.history[here]
    history[RESIDUAL], history[DEVIATION], history[UNEXPLAINED] = (
        residual,
        deviation,
        deviation - from_references,
    )
    _learn_from(table, band, deviation, estimates, references_differ)
    return index, deviation


@kernel(inline=True)
def _learn_from(
    table: Table, band: Band, deviation: float, estimates: Estimates, references_differ: bool
) -> None:
    activity, unexplained = band.activity, deviation - estimates.from_references
    if references_differ:
        learn(
            table, REFERENCE_REGRESSION, WIDTH, unexplained, estimates.variance, 0.12 + 0.3 * activity[NOISE]
        )
    neighbours = load(table, band.neighbours + INPUTS)
    if total(neighbours * neighbours) > _LEAST_NEIGHBOUR_ENERGY:
        error = unexplained - estimates.from_neighbours
        noise = 0.1 + activity[NOISE] + 0.3 * error * error + estimates.variance
        learn(
            table, band.neighbours, NEIGHBOURS, error, uncertainty(table, band.neighbours, NEIGHBOURS), noise
        )
    activity[NOISE] += 0.05 * (
        min(unexplained * unexplained, 9.0 * activity[NOISE] + 4.0) + 1e-6 - activity[NOISE]
    )
    activity[DRIFT] += 0.15 * (deviation - activity[DRIFT])


@kernel(inline=True)
def restart_reference_regression(model: Model) -> None:
    """A new beat may resemble any reference, and may be a little taller or shorter than their mean."""
    weights, table = load(model.references.vectors, REFERENCE_WEIGHTS), model.regressions
    store(
        table, REFERENCE_REGRESSION + PRIOR, weights * broadcast(_REFERENCE_PRIOR / (total(weights) + 1e-9))
    )
    table[REFERENCE_REGRESSION + PRIOR, WIDTH - 1] = _HEIGHT_PRIOR
    restart(table, REFERENCE_REGRESSION, WIDTH)


@kernel(inline=True)
def centre_references(model: Model, band: Band) -> None:
    """Fill `statistics` with the references' weighted mean and variance at each coefficient of the band.

    The references' coefficients are overwritten with their deviations from that mean.
    In a fine band, a group whose references are empty gets zeros, `WEIGHT_SUM` included.
    """
    statistics = model.statistics
    for column in range(statistics.shape[1]):
        statistics[0, column] = statistics[band.places + 1, column] = 0.0
    for group in range(band.groups - 1, -1, -1):  # backward, since a row is overwritten once it is used
        first, last = group_places(band, group)
        is_empty = band.number >= FIRST_FINE_BAND and _is_empty(model, band, first, last)
        for place in range(last - 1, first - 1, -1):
            if is_empty:
                statistics[place + 1, MEAN] = statistics[place + 1, VARIANCE] = statistics[
                    place + 1, WEIGHT_SUM
                ] = 0.0
            else:
                _weigh(model, band, place)


@kernel(inline=True)
def _is_empty(model: Model, band: Band, first: int, last: int) -> bool:
    references, energies = model.references, broadcast(0.0)
    for place in range(first, last):
        values = load(references.rows, references.margin + band.offset + (place << band.shift))
        energies = energies + values * values
    weights = load(references.vectors, REFERENCE_WEIGHTS)
    return total(weights * energies) * band.gain * band.gain <= _EMPTY_ENERGY * (last - first) * total(
        weights
    )


@kernel(inline=True)
def _weigh(model: Model, band: Band, place: int) -> None:
    """Also leaves in the references' row how each deviates from the mean."""
    references, statistics = model.references, model.statistics[place + 1]
    at = band.offset + (place << band.shift)
    values, weights = load(references.rows, references.margin + at), weights_at(references, at)
    weight_sum = total(weights)
    share = 1.0 / (weight_sum + 1e-9)
    if band.number == 0:  # beats are compared by the approximation's differences, which no offset disturbs
        before = load(references.rows, references.margin + at - (1 << band.shift))
        statistics[PREVIOUS_MEAN] = total(weights * before) * share * band.gain
        values = values - before
    values = values * broadcast(band.gain)
    mean = total(weights * values) * share
    faint = broadcast(1.0 / 32) * load(references.vectors, REFERENCE_WEIGHTS)
    deviations = where_less(faint, weights, values - broadcast(mean), broadcast(0.0))
    store(references.rows, references.margin + at, deviations)
    statistics[MEAN], statistics[WEIGHT_SUM] = mean, weight_sum
    statistics[VARIANCE] = total(weights * deviations * deviations) * share


@kernel(inline=True)
def _keep_training_sample(
    source: EncoderInput, network: Table, truth: float, prediction: float, index: int
) -> None:
    source.training_count[0] += 1
    number, skipped = divmod(source.training_count[0], source.training_count[1])
    if skipped == 0 and number <= len(source.training_samples):
        sample = source.training_samples[number - 1]
        for at in range(INPUT_COUNT):
            sample[at] = network[MAGNITUDES + at // WIDTH, at % WIDTH]
        for at in range(CANDIDATES):
            sample[INPUT_COUNT + at] = network[CANDIDATE, at]
        sample[-3], sample[-2], sample[-1] = truth, prediction, index
