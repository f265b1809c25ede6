"""Finding leads that a weighted sum of two others decides, whatever the rounding."""

from collections import defaultdict
from itertools import combinations

import numpy as np

from ecgview.codec.methods.predictive.encoder.table_fitting import exception_bits, fit_table, table_bits
from ecgview.codec.methods.predictive.value_tables import (
    WEIGHTS,
    Exceptions,
    Mapping,
    Piece,
    Sum,
    most_entries,
)
from ecgview.core.arrays import Booleans, Integers

_MOST_LEADS = 16  # the limb leads come early
_PROBED = 900  # samples
_MOST_BITS = 0.3  # for each sample; predicting a derived lead costs more
_MOST_FAILURES = 4


def find_sums(
    indices: Integers, values: Integers, recorded: Booleans, savings: list[float]
) -> dict[int, Mapping]:
    """The mappings of the leads that need no indices of their own. None is a source of another.

    Of pairs that decide equally many leads, the cheapest is taken, given what each lead's comb saves.
    """
    if len(values) < 3 or values.shape[1] < 100:
        return {}
    probe = np.s_[:_MOST_LEADS, :: values.shape[1] // _PROBED + 1]
    by_pair: dict[tuple[int, int], dict[int, Sum]] = defaultdict(dict)
    for of_indices in (False,) if np.array_equal(indices[probe], values[probe]) else (False, True):
        for lead, source in _likely_sums(indices[probe], values[probe], of_indices):
            by_pair[source.leads][lead] = source
    costs = np.log2(np.abs(np.diff(indices[:, :5000], 2)).mean(axis=1) + 0.5) - savings
    found: dict[int, Mapping] = {}
    sources: set[int] = set()
    failures = 0
    for pair in sorted(by_pair, key=lambda pair: (-len(by_pair[pair]), costs[list(pair)].sum())):
        for lead, source in by_pair[pair].items():
            if lead in sources or found.keys() & {lead, *pair} or failures == _MOST_FAILURES:
                continue
            if mapping := _mapping(source, source.applied(indices, values), values[lead], recorded[lead]):
                found[lead] = mapping
                sources.update(pair)
            else:
                failures += 1
    return found


def _likely_sums(indices: Integers, values: Integers, of_indices: bool) -> list[tuple[int, Sum]]:
    """Those that a lead follows closely, and with one value for each sum."""
    rows = indices if of_indices else values
    pairs = np.repeat(list(combinations(range(len(rows)), 2)), len(WEIGHTS), axis=0)
    weights = np.tile(WEIGHTS, (len(pairs) // len(WEIGHTS), 1))
    mixes = np.zeros((len(pairs), len(rows)))
    np.put_along_axis(mixes, pairs, weights, axis=1)
    is_close = np.zeros(mixes.shape, bool)
    # Any third will do, since a calibration pulse or a gap spoils only its own.
    for third in np.array_split(np.vstack([rows, values]), 3, axis=1):
        covariance = np.cov(third)
        of_sums = (mixes @ covariance[: len(rows), : len(rows)] * mixes).sum(axis=1, keepdims=True) + 1e-9
        slopes = mixes @ covariance[: len(rows), len(rows) :] / of_sums
        of_leads, rounding = covariance.diagonal()[len(rows) :], 0.4 + 0.6 * slopes**2
        is_close |= (of_leads - slopes**2 * of_sums < rounding) & (of_leads > 4 * rounding)
    which, leads = np.nonzero(is_close & (mixes == 0))
    sums = (weights[which, :, None] * rows[pairs[which]]).sum(axis=1)
    # One sort orders the samples by sum and then by time, and carries the values' low bits along.
    keys = np.sort((sums << 26) + (np.arange(sums.shape[1]) << 16) + (values[leads] & 0xFFFF), axis=1)
    same_sum = np.diff(keys >> 26, axis=1) == 0
    holds = (same_sum & (np.diff(keys & 0xFFFF, axis=1) != 0)).sum(axis=1) <= 0.08 * same_sum.sum(axis=1)
    return [
        (lead, Sum(tuple(pairs[mix].tolist()), tuple(weights[mix].tolist()), of_indices))
        for mix, lead in zip(which[holds], leads[holds].tolist(), strict=True)
    ]


def _mapping(source: Sum, sums: Integers, values: Integers, recorded: Booleans) -> Mapping | None:
    if not recorded.any() or np.ptp(sums[recorded]) >= most_entries(len(sums)):
        return None
    low = sums[recorded].min()
    keys, counts = np.unique(((sums - low << 32) + values + 2**31)[recorded], return_counts=True)
    table = fit_table((keys >> 32) + low, (keys & 2**32 - 1) - 2**31, counts)
    exceptions = Exceptions.of((values - table.look_up(sums)) * recorded)
    if table_bits(table) + exception_bits(exceptions) > _MOST_BITS * len(sums):
        return None
    return Mapping((Piece(len(sums), table),), exceptions, source)
