"""Coefficient grouping and entropy-based thresholding.

Rare values carry the most information, so in each group they move to commoner neighbours.
"""

import numpy as np

from ecgview.codec.chain import cached_stage, stage
from ecgview.codec.stages.decomposition import Decomposition
from ecgview.codec.stages.wavelet import pyramid_bands
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel

_FURTHEST_MOVE = 2  # quantiser steps; with no limit, the rarest values (the R waves) would be flattened
_LEAST_THRESHOLD, _THRESHOLD_PER_BIT = 0.55, 0.07  # in quantiser steps

LEVELS = 3
GROUPINGS = {
    3: ("A3", "V3 H3 D3", "V2 H2 D2 V1 H1 D1"),
    5: ("A3", "V3", "V2 V1", "H3 H2 H1", "D3 D2 D1"),
}


@cached_stage
def group_places(pyramids: tuple[Decomposition, ...], count: int) -> tuple[Integers, ...]:
    """Each group's places in the flattened image of the pyramids, which lie side by side."""
    rows, columns = pyramids[0].rows, sum(each.columns for each in pyramids)
    places = np.arange(rows * columns).reshape(rows, columns)

    def scanned(pyramid: Decomposition, name: str) -> Integers:
        """V bands are read down the beats, as they repeat."""
        band = places[pyramid.region[1:]][pyramid_bands(rows, pyramid.columns, LEVELS)[name]]
        return band.ravel("F" if name.startswith("V") else "C")

    return tuple(
        np.concatenate([scanned(pyramid, name) for name in names.split() for pyramid in pyramids])
        for names in GROUPINGS[count]
    )


def group_coefficients(coefficients: Floats, places: tuple[Integers, ...]) -> list[list[Floats]]:
    """Lead by lead, the coefficients of each group."""
    return [[lead.ravel()[group] for group in places] for lead in coefficients]


@stage
def dequantise(levels: list[list[Integers]], steps: Floats, places: tuple[Integers, ...]) -> Floats:
    """Each lead's flattened coefficients, from its groups of levels and their (leads, groups) steps."""
    values = np.empty((len(levels), sum(map(len, places))))
    for lead, groups, lead_steps in zip(values, levels, steps, strict=True):
        for group_place, group, step in zip(places, groups, lead_steps, strict=True):
            lead[group_place] = group * step
    return values


def entropy(counts: Integers) -> float:
    """Bits for each symbol of a source with this histogram."""
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log2(shares)).sum())


def threshold_group(
    coefficients: Floats, percent: float, dead_zone: float = 1, fineness: float = 1
) -> Integers:
    """A group's coefficients, in units of the lead's step, as levels with `percent` of their entropy left.

    That step sets the threshold for zero. What passes it is quantised with `fineness` levels to a step.
    """
    magnitudes = np.abs(coefficients)
    # The rarer that significant coefficients are, the more one costs, and the larger it must be to stay.
    self_information = -np.log2(max(int(np.count_nonzero(magnitudes >= 1)), 1) / max(len(magnitudes), 1))
    places = np.flatnonzero(
        magnitudes >= dead_zone * (_LEAST_THRESHOLD + _THRESHOLD_PER_BIT * self_information)
    )
    levels, which, counts = np.unique(
        np.maximum(np.rint(fineness * magnitudes[places]), 1).astype(np.int64),
        return_inverse=True,
        return_counts=True,
    )
    result = np.zeros(len(coefficients), np.int64)
    result[places] = merge_rare_levels(levels, counts, percent)[which] * np.sign(coefficients[places]).astype(
        int
    )
    return result


def merge_rare_levels(levels: Integers, counts: Integers, percent: float) -> Integers:
    """What each of the rising `levels` becomes, once merges have cut their entropy to `percent`."""
    if not len(levels):
        return levels
    spare_bits = (1 - percent / 100) * entropy(counts) * counts.sum()
    return _merged(levels, counts.copy(), np.argsort(counts, kind="stable"), spare_bits)


@kernel(allocates=True)
def _merged(levels: Integers, counts: Integers, rarest_first: Integers, spare_bits: float) -> Integers:
    merged, has_taken = levels.copy(), np.zeros(len(levels), np.bool_)
    for rare in rarest_first:
        if spare_bits <= 0:
            break
        for other in (rare - 1, rare + 1, rare - 2, rare + 2):
            if has_taken[rare] or other < 0 or other >= len(levels):
                continue
            if counts[other] >= counts[rare] and abs(levels[other] - levels[rare]) <= _FURTHEST_MOVE:
                both = counts[rare] + counts[other]
                spare_bits -= counts[rare] * np.log2(both / counts[rare]) + counts[other] * np.log2(
                    both / counts[other]
                )
                merged[rare], has_taken[other] = levels[other], True
                counts[other], counts[rare] = both, 0
                break
    return merged
