"""What the encoder looks for in lossless leads: lattices, combs, beats and derived leads."""

from itertools import combinations

import numpy as np

from ecgview.codec.methods.predictive.encoder.beats import find_rhythm
from ecgview.codec.methods.predictive.encoder.comb_search import NO_COMB
from ecgview.codec.methods.predictive.encoder.lattices import find_lattice
from ecgview.codec.methods.predictive.encoder.sums import find_sums
from ecgview.codec.methods.predictive.lossless import (
    DERIVATION_REACH,
    DERIVATION_UNIT,
    Derivation,
    LosslessInput,
)
from ecgview.codec.methods.predictive.rhythm import NO_BEATS
from ecgview.codec.methods.predictive.value_tables import Mapping, predicted_leads
from ecgview.core.arrays import Booleans, Integers


def analyse_lossless(values: Integers, recorded: Booleans, rate: float) -> LosslessInput:
    """What is not `recorded` need not come back exactly."""
    leads, length = values.shape
    mappings, found = [Mapping.identity(length)] * leads, [NO_COMB] * leads
    samples, values, sums = values.copy(), values.copy(), dict[int, Mapping]()
    for lead in range(leads):
        if lead not in sums:
            mappings[lead], samples[lead], found[lead] = find_lattice(values[lead], recorded[lead])
            if not recorded[lead].all():  # sums are of what the decoder will have
                values[lead] = mappings[lead].values(samples[lead])
        # Most records begin with the limb leads, and those that are sums need no search for a lattice.
        if lead == 2 and leads >= 6 and not mappings[0].is_identity:
            early = find_sums(samples[:6], values[:6], recorded, [each.saving for each in found[:6]])
            sums = early if len(early) == 4 and early.keys() > {3, 4, 5} else {}
    for lead, mapping in (
        sums or find_sums(samples, values, recorded, [each.saving for each in found])
    ).items():
        mappings[lead] = mapping
    samples, rhythm = samples[predicted_leads(mappings)], NO_BEATS
    if samples.shape[1] >= rate:
        noise = np.abs(np.diff(samples[:, :100_000], prepend=samples[:, :1])).mean(axis=1, keepdims=True)
        rhythm = find_rhythm(samples / (2 * noise + 1), rate)
    derivations = [_find_derivation(samples, lead) for lead in range(len(samples))]
    combs = [
        None if derivation else found[lead].comb
        for lead, derivation in zip(predicted_leads(mappings), derivations, strict=True)
    ]
    return LosslessInput(mappings, samples, rhythm, derivations, combs)


def _find_derivation(samples: Integers, lead: int) -> Derivation | None:
    """One that leaves less than predicting the lead from its own past would."""
    first = max(lead - DERIVATION_REACH, 0)
    rows = samples[first : lead + 1, :: samples.shape[1] // 20_000 + 1].astype(np.float64)
    if lead < 2 or rows.shape[1] < 100:
        return None
    covariance, best = np.cov(rows), None
    least = 0.1 * min(np.diff(samples[lead, :50_000], order).var() for order in (1, 2)) + 0.1
    pairs = np.array(list(combinations(range(lead - first), 2)))
    crossed = covariance[pairs, -1]
    inverses = np.linalg.pinv(covariance[pairs[:, :, None], pairs[:, None]], hermitian=True)
    fits = np.einsum("pij,pj->pi", inverses, crossed)
    lefts = covariance[-1, -1] - (fits * crossed).sum(axis=1)
    for pair, weights, left in zip(pairs.tolist(), fits, lefts, strict=True):
        if left < least and np.abs(weights).max() < 60:
            halves = np.rint(2 * weights) / 2
            weights = halves if np.abs(weights - halves).max() < 0.003 else weights
            whole = np.rint(weights * DERIVATION_UNIT)
            offset = np.mean(rows[-1] * DERIVATION_UNIT - whole @ rows[pair])
            if abs(offset) < 2**38:
                least, best = (
                    0.9 * left,
                    Derivation((first + pair[0], first + pair[1]), tuple(map(int, whole)), round(offset)),
                )
    return best
