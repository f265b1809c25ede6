"""The loop that encoder and decoder share: predict a coefficient, code the surprise, learn from it."""

import numpy as np

from ecgview.codec.jit import step_kernel, lean_kernel
from ecgview.codec.methods.predictive import network as net
from ecgview.codec.methods.predictive import regression
from ecgview.codec.methods.predictive.band import Band, band_of, parents_of, slot_of
from ecgview.codec.methods.predictive.context import (
    Estimates,
    show_band,
    show_candidates,
    show_neighbours,
    show_sizes,
    show_time,
)
from ecgview.codec.methods.predictive.exact import clamped
from ecgview.codec.methods.predictive.lanes import WIDTH, load, splat, store, total, where_less
from ecgview.codec.methods.predictive.levels import (
    LARGEST_LEVEL,
    choose_level,
    code_level,
    code_rare_level,
    value_of,
)
from ecgview.codec.methods.predictive.lifting import analyse_lanes, synthesise
from ecgview.codec.methods.predictive.model import (
    DEPARTURE,
    DRIFT,
    EVIDENCE,
    FAST,
    FIRST_VALUES,
    LIKENESS,
    MEAN,
    MEDIUM,
    NEIGHBOURS,
    NOISE,
    LEVEL,
    QUIET,
    SLOW,
    SURPRISE,
    UNEXPLAINED,
    VARIANCE,
    Model,
    Source,
)
from ecgview.codec.methods.predictive.network import evaluate, prediction_of
from ecgview.codec.methods.predictive.references import SIGNAL_PADDING, WEIGHTS, choose_earlier, gather, weights_at
from ecgview.codec.methods.predictive.regression import estimate, forget, learn, restart, uncertainty
from ecgview.codec.methods.predictive.timeline import START, STOP
from ecgview.codec.stages.range_coder import State, Stream, code_signed
from ecgview.codec.methods.predictive.tune import KN
globals().update({"K_"+k: i for i, k in enumerate(KN)})


@lean_kernel
def code_segments(state: State, stream: Stream, model: Model, source: Source, first: int, last: int) -> None:
    """Segment by segment; within one, component by component, and coarse band to fine."""
    references, tune = model.references, model.tune
    for segment in range(first, last):
        start, stop = model.segments[segment, START], model.segments[segment, STOP]
        choose_earlier(references, model.segments, segment, start, tune[K_fading], tune[K_template])
        _start_segment(model, start - model.segments[max(segment - 1, 0), START], stop - start)
        for component in range(len(model.bands)):
            if model.bands[component]:
                gather(references, model.signal[component], stop - start)
                analyse_lanes(references.rows, stop - start + 2 * references.margin, model.levels)
                unrest = 0.0
                for number in range(model.bands[component]):
                    unrest = _code_band(state, stream, model, source, band_of(model, segment, component, number), unrest)
                _reconstruct(model, component, start, stop)


@step_kernel
def _start_segment(model: Model, advance: int, size: int) -> None:
    """Slide the history on, and forget which references the last beat was like."""
    for component in range(len(model.bands)):
        history = model.history[component]
        for at in range(size + 2 * model.padding if model.bands[component] else 0):
            for column in range(3):
                history[at, column] = history[at + advance, column] if at < model.padding else 0.0
    weights, table = load(model.references.lanes, WEIGHTS), model.regressions
    store(table, LIKENESS + regression.PRIOR, weights * splat(model.tune[K_prior] / (total(weights) + 1e-9)))
    table[LIKENESS + regression.PRIOR, WIDTH - 1] = model.tune[K_gainprior]
    restart(table, LIKENESS, WIDTH)


@step_kernel
def _reconstruct(model: Model, component: int, start: int, stop: int) -> None:
    """Bring `signal` up to date, so that later beats can refer to this one."""
    grid, window = 1 << model.levels, model.window
    first = max(start - 6 * grid, 0)
    for at in range(first, stop):
        window[at - first] = model.coefficients[component, at]
    synthesise(window, stop - first, model.levels)
    for at in range(max(start - 3 * grid, 0), stop):
        model.signal[component, SIGNAL_PADDING + at] = window[at - first]


@step_kernel
def _take_consensus(model: Model, band: Band) -> None:
    """Fill `consensus`, and leave in the references' rows how each departs from the mean."""
    references, consensus, rows = model.references, model.consensus, model.references.rows
    faint = splat(1.0 / 32) * load(references.lanes, WEIGHTS)
    for column in (MEAN, VARIANCE):
        consensus[0, column] = consensus[band.places + 1, column] = 0.0
    for place in range(band.places - 1, -1, -1):
        at = band.offset + (place << band.shift)
        values = load(rows, references.margin + at)
        weights = weights_at(references, at)
        evidence = total(weights)
        share = 1.0 / (evidence + 1e-9)
        if band.number == 0:  # the approximation is coded as differences
            before = load(rows, references.margin + at - (1 << band.shift))
            consensus[place + 1, LEVEL] = total(weights * before) * share * band.gain
            values = values - before
        values = values * splat(band.gain)
        mean = total(weights * values) * share
        departures = where_less(faint, weights, values - splat(mean), splat(0.0))
        store(rows, references.margin + at, departures)
        consensus[place + 1, MEAN], consensus[place + 1, EVIDENCE] = mean, evidence
        consensus[place + 1, VARIANCE] = total(weights * departures * departures) * share


@step_kernel
def _code_band(state: State, stream: Stream, model: Model, source: Source, band: Band, coarser_unrest: float) -> float:
    """Returns the size of the band's levels against what is usual for the class."""
    coefficients, history, activity = model.coefficients[band.component], band.history, band.activity
    stride, encoding, tune = 1 << band.shift, len(source.coefficients) > 0, model.tune
    _take_consensus(model, band)
    show_band(model, band)
    seen = 1.0 / (8 + (band.start >> band.shift))
    medium_pace, slow_pace = max(seen, 0.012), max(seen, 0.001)
    recent_pace, usual_pace = max(1.0 / max(band.beats + 1, 1), 0.2), max(1.0 / max(band.beats + 1, 1), 0.025)
    sizes = usual_sizes = 0.5
    for place in range(band.places):
        at = band.offset + (place << band.shift)
        time, here, slot = band.start + at, model.padding + at, slot_of(band, place)
        base = coefficients[time - stride] * band.gain if band.number == 0 and time else 0.0
        wanted = source.coefficients[band.component, time] * band.gain - base if encoding else 0.0
        wanted = clamped(wanted, -LARGEST_LEVEL, LARGEST_LEVEL)
        if time == 0 and not len(model.profiles) > 1:  # the signal's level, which says nothing about its neighbours
            coefficients[0] = code_signed(state, stream, model.odds, FIRST_VALUES, int(np.rint(wanted))) / band.gain
            continue
        mean, usual = model.consensus[place + 1, MEAN], np.float64(band.profile[slot, 1])
        stir = _stir(model, band, place, here) + usual
        if stir < tune[K_quiet] and activity[MEDIUM] < tune[K_calm] and (band.number > 4 or (band.number and band.beats > 0)):
            context = QUIET + 2 * (int(stir > 0.002) + int(stir > 0.008) + int(stir > 0.025))
            level = code_rare_level(state, stream, model.odds, activity, context, wanted - mean if encoding else 0.0, source.bit_price)
            history[here, SURPRISE] = history[here, DEPARTURE] = history[here, UNEXPLAINED] = level
        else:
            level = _code_with_network(state, stream, model, source, band, place, wanted, (coarser_unrest, sizes / usual_sizes))
        coefficients[time] = (base + mean + history[here, DEPARTURE]) / band.gain
        if encoding:
            model.predictions[band.component, time] = coefficients[time] - history[here, SURPRISE] / band.gain

        size = min(1.0 * abs(level), 3.0 + 8.0 * activity[FAST]) + 1e-6  # the floor keeps denormals away
        activity[FAST] += 0.125 * (size - activity[FAST])
        activity[MEDIUM] += medium_pace * (size - activity[MEDIUM])
        activity[SLOW] += slow_pace * (size - activity[SLOW])
        sizes, usual_sizes = sizes + size, usual_sizes + usual
        if band.beats >= 0:
            recent = np.float64(band.profile[slot, 0])
            band.profile[slot, 0] = recent + recent_pace * (size - recent)
            band.profile[slot, 1] = usual + usual_pace * (size - usual)
    forget(model.regressions, band.neighbours, NEIGHBOURS, tune[K_rkeep])
    return sizes / usual_sizes


@step_kernel
def _stir(model: Model, band: Band, place: int, here: int) -> float:
    """A cheap sign that something may happen here. Without it, the network is not asked."""
    history, stride = band.history, 1 << band.shift
    mean = model.consensus[place + 1, MEAN]
    before = abs(history[here - stride, SURPRISE]) + abs(history[here - 2 * stride, SURPRISE])
    around = abs(history[parents_of(band, here)[0], SURPRISE])
    if band.component:
        around += abs(model.history[band.component - 1, here, SURPRISE])
    return model.consensus[place + 1, VARIANCE] + 0.02 * mean * mean + 0.25 * before + 0.03 * around


@step_kernel
def _code_with_network(
    state: State, stream: Stream, model: Model, source: Source, band: Band, place: int, wanted: float, unrest: tuple[float, float]
) -> int:
    """Code one coefficient with the full model, note it in the history, and return its level."""
    table, network, activity, tune = model.regressions, model.network, band.activity, model.tune
    at = band.offset + (place << band.shift)
    here = model.padding + at
    mean, variance = model.consensus[place + 1, MEAN], model.consensus[place + 1, VARIANCE]
    store(table, LIKENESS + regression.INPUTS, load(model.references.rows, model.references.margin + at))
    table[LIKENESS + regression.INPUTS, WIDTH - 1] = mean  # its weight is the beat's change in height
    telling = variance + tune[K_gainprior] * mean * mean > tune[K_skip]
    alike = estimate(table, LIKENESS)
    alike_variance = uncertainty(table, LIKENESS, WIDTH) if telling else 0.0
    level_gap = 0.0
    if band.number == 0 and band.start + at:
        level_gap = model.consensus[place + 1, LEVEL] - model.coefficients[band.component, band.start + at - (1 << band.shift)] * band.gain
    show_neighbours(model, band, here, alike)
    estimates = Estimates(alike, alike_variance, level_gap, estimate(table, band.neighbours))
    show_candidates(model, band, place, here, estimates)
    show_sizes(model, band, place, here, estimates, unrest)
    show_time(model, band, band.start + at)
    own = band.component * (model.levels + 1) + band.number
    evaluate(network, load(model.biases, own))

    prediction = prediction_of(network)
    prediction = prediction if abs(prediction) < LARGEST_LEVEL else 0.0
    level = choose_level(network, wanted - prediction, source.bit_price) if len(source.coefficients) else 0
    level = code_level(state, stream, model.odds, network, level)
    if len(source.lessons):
        _keep_lesson(source, network, wanted, prediction, level)
    surprise = -value_of(network, -level) if level < 0 else value_of(network, level)
    departure = prediction + surprise - mean
    unexplained = departure - alike
    band.history[here, SURPRISE], band.history[here, DEPARTURE] = surprise, departure
    band.history[here, UNEXPLAINED] = unexplained

    store(model.biases, own, load(model.biases, own) + load(network, net.ERRORS) * splat(tune[K_pace]))
    if telling:
        noise = tune[K_floor] + tune[K_v0] * variance
        learn(table, LIKENESS, WIDTH, unexplained, alike_variance, noise + tune[K_noise] * activity[NOISE])
    neighbours = load(table, band.neighbours + regression.INPUTS)
    if total(neighbours * neighbours) > tune[K_inform]:
        error = unexplained - estimates.nearby
        noise = tune[K_rnoise] + activity[NOISE] + 0.3 * error * error + alike_variance
        learn(table, band.neighbours, NEIGHBOURS, error, uncertainty(table, band.neighbours, NEIGHBOURS), noise)
    activity[NOISE] += 0.05 * (min(unexplained * unexplained, 9.0 * activity[NOISE] + 4.0) + 1e-6 - activity[NOISE])
    activity[DRIFT] += 0.15 * (departure - activity[DRIFT])
    return level


@step_kernel
def _keep_lesson(source: Source, network: net.Table, wanted: float, prediction: float, level: int) -> None:
    source.lesson_count[0] += 1
    number, skipped = divmod(source.lesson_count[0], source.lesson_count[1])
    if skipped == 0 and number <= len(source.lessons):
        lesson = source.lessons[number - 1]
        for at in range(net.INPUTS):
            lesson[at] = network[net.SIZES + at // WIDTH, at % WIDTH]
        for at in range(net.CANDIDATES):
            lesson[net.INPUTS + at] = network[net.CANDIDATE, at]
        lesson[-3], lesson[-2], lesson[-1] = wanted, prediction, level
