"""Finding the lattice that a lead's samples lie on, where only some values occur."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.combs import LEVELS
from ecgview.codec.methods.predictive.encoder.comb_search import NO_COMB, FoundComb, find_comb
from ecgview.codec.methods.predictive.encoder.table_fitting import exception_bits, fit_table, table_bits
from ecgview.codec.methods.predictive.value_tables import (
    SHORTEST_PIECE,
    Exceptions,
    Mapping,
    Piece,
    most_entries,
)
from ecgview.core.arrays import Booleans, Floats, Integers

_FINEST_STEP = 1.15  # a finer lattice saves next to nothing
_COARSEST_COMB = 3  # from this step on, a lattice with exceptions does better
_STRONG_COMB = 0.6  # bits a sample: nearly all that a coarser step in some parts could save
_SAME_STEP = 1.24  # the ratio within which two estimates agree
_MOST_HALVINGS = 7
_LEAST_SAVING = 0.05  # bits a sample; the estimates are no better
_MOST_STRAYS = 0.1  # the share of samples that may lie between the values of a lattice
_PROBED = 20_000  # samples that a step is estimated from


class _Fit(NamedTuple):
    pieces: tuple[Piece, ...]
    indices: Integers
    saving: float  # bits


def find_lattice(samples: Integers, recorded: Booleans) -> tuple[Mapping, Integers, FoundComb]:
    """A lead's mapping and indices: the identity, unless tables save more. And the indices' comb."""
    step = usual_step(samples[recorded]) or 1
    found = find_comb(samples) if step < _COARSEST_COMB else NO_COMB
    # A comb does better where some values are neither common nor rare, unless a change of step made them so.
    is_uneven = found.comb and (np.abs(found.comb.levels / LEVELS - 0.5) < 0.35).any()
    is_rival = is_uneven and found.saving > max(math.log2(step) - 0.6, 0.3)
    if not is_rival or max(_steps_of_parts(samples[recorded]), default=1) >= _COARSEST_COMB:
        fit = _fit_in_pieces(samples, recorded, step, _MOST_HALVINGS)
        if fit.saving > (found.saving if is_rival else _LEAST_SAVING) * len(samples):
            exceptions = Exceptions.of((samples - Mapping(fit.pieces).values(fit.indices)) * recorded)
            return Mapping(fit.pieces, exceptions), fit.indices, find_comb(fit.indices)
    return Mapping.identity(len(samples)), samples, found


def usual_step(samples: Integers) -> float | None:
    """The mean distance between neighbours among the common values, or None if none is common."""
    values, counts = np.unique(samples[:: len(samples) // _PROBED + 1], return_counts=True)
    if len(values) < 4 or (often := _often(counts)) < 6:
        return None
    common = np.flatnonzero(counts >= max(often / 4, 4))
    gaps, weights = np.diff(values[common]), np.minimum(counts[common[1:]], counts[common[:-1]])
    median = np.sort(gaps)[(len(gaps) - 1) // 2]
    usual = gaps <= max(1.6 * median, median + 1)
    step = float(gaps[usual] @ weights[usual] / weights[usual].sum())
    apart = np.diff(values) - step / 2
    if step >= 4 and (np.abs(apart) < 0.9).sum() > 8 + 10 * (apart <= -0.9).sum():
        return step / 2  # every other value is rare
    totals = np.cumsum(counts)
    between = (totals[common[1:] - 1] - totals[common[:-1]])[usual].sum()
    return 1.0 if between > _MOST_STRAYS * weights[usual].sum() else step


def _steps_of_parts(samples: Integers) -> list[float]:
    return list(filter(None, map(usual_step, np.array_split(samples, 4 if len(samples) > 2000 else 2))))


def _often(counts: Integers) -> int:
    """How often a common value occurs. The very commonest may be clipped or flat stretches."""
    return int(np.sort(counts)[-min(8, len(counts) // 2 + 1)])


def _fit_in_pieces(samples: Integers, recorded: Booleans, step: float, halvings: int) -> _Fit:
    """One table, or each half's own where the step seems to change."""
    half = len(samples) // 2
    whole = _Fit((Piece(len(samples), None),), samples, 0.0)
    if step >= _FINEST_STEP:
        whole = max(whole, _fit(samples, recorded, step), key=lambda fit: fit.saving)
    if not halvings or half < 2 * SHORTEST_PIECE:
        return whole
    if all(1 / _SAME_STEP < part / step < _SAME_STEP for part in _steps_of_parts(samples[recorded])):
        return whole
    if whole.saving and find_comb(whole.indices).saving > _STRONG_COMB:
        return whole
    early, late = (
        _fit_in_pieces(part, mask, usual_step(part[mask]) or 1, halvings - 1)
        for part, mask in zip(np.split(samples, [half]), np.split(recorded, [half]), strict=True)
    )
    # A change of scale upsets the predictor for a while, which the estimates do not see.
    saving = early.saving + late.saving - 0.1 * len(samples)
    if saving <= whole.saving:
        return whole
    return _Fit(early.pieces + late.pieces, np.concatenate([early.indices, late.indices]), saving)


def _fit(samples: Integers, recorded: Booleans, step: float) -> _Fit:
    values, counts = np.unique(samples[recorded], return_counts=True)
    plain = _roughness(samples)
    best = _Fit((), samples, -math.inf)
    for numbering in _numberings(values, counts, step):
        if np.ptp(numbering) >= most_entries(len(samples)) or np.abs(numbering).max() >= 2**31 - 1:
            continue
        table = fit_table(numbering, values, counts)
        # The lines that bridge gaps need not be exact, and take the nearest index.
        indices = np.rint(np.interp(samples, values, numbering)).astype(np.int64)
        exceptions = Exceptions.of((samples - table.look_up(indices)) * recorded)
        saving = plain - _roughness(indices) - table_bits(table) - exception_bits(exceptions)
        if saving > best.saving:
            best = _Fit((Piece(len(samples), table),), indices, saving)
        if not len(exceptions.places) and len(table.changes.places) <= 2 * table.period + 0.15 * len(
            numbering
        ):
            break
    return best


def _roughness(samples: Integers) -> float:
    """The bits of the second differences, up to a constant."""
    return float(np.log2(np.abs(np.diff(samples, 2)).astype(np.float32) + 0.5).sum(dtype=np.float64))


def _numberings(values: Integers, counts: Integers, step: float) -> Iterator[Integers]:
    """Indices for the sorted values: on a rounded lattice, on one truncated toward zero, and one by one."""
    often = _often(counts)
    weights = np.minimum(counts, often).astype(np.float64)
    for places in (values.astype(np.float64), values + 0.5 * np.sign(values)):
        yield _on_line(places, weights, step)
    gaps = np.diff(values)
    strides = np.where(gaps <= math.ceil(step), 1, np.maximum(np.rint(gaps / step), 1)).astype(np.int64)
    yield np.cumsum(np.append(round(values[0] / step), strides))


def _on_line(places: Floats, weights: Floats, step: float) -> Integers:
    """Fit a line to the commonest values, and then to ever more, so that no index slips."""
    common = np.flatnonzero(weights >= weights.max() / 6)
    origin = places[common[np.argmax(np.convolve(weights[common], np.ones(5))[2:-2])]]
    distances, reach = np.abs(places - origin), 3.5 * step
    while True:
        near = distances <= reach
        y, w = places[near], weights[near]
        x = np.rint((y - origin) / step)
        mean_x, mean_y = x @ w / w.sum(), y @ w / w.sum()
        doubt = 10 * weights.max()  # a few values move the step only a little
        step = ((w * (x - mean_x)) @ (y - mean_y) + doubt * step) / (w @ (x - mean_x) ** 2 + doubt)
        origin = mean_y - step * mean_x
        if near.all():
            return np.rint((places - origin) / step).astype(np.int64) + round(origin / step)
        reach *= 2
