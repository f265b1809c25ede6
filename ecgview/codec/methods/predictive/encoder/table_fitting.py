"""The cheapest table that gives some values for some indices, and an estimate of its bits."""

import numpy as np

from ecgview.codec.methods.predictive.value_tables import LONGEST_PERIOD, Exceptions, Table
from ecgview.core.arrays import Integers

_TABLE_BITS = 80  # its fields, without the changes
_TRIAL_ENTRIES = 256
_PERIODS = np.arange(1, LONGEST_PERIOD + 1)


def fit_table(indices: Integers, values: Integers, counts: Integers) -> Table:
    """A table that gives each index the value that is most often paired with it.

    The pairs are distinct, and occur `counts` times. Entries that never occur get whatever costs nothing.
    """
    order = np.lexsort((-counts, indices))
    order = order[np.diff(indices[order], prepend=indices.min() - 1) > 0]
    first = int(indices[order[0]])
    places, values = indices[order] - first, values[order]
    size = int(places[-1]) + 1
    period, rise = _period_and_rise(places, values, counts[order])
    if abs(rise) * size > period << 33:  # a line that leaves the range of any samples
        period, rise = 1, 0

    # The line passes through an entry if its offset lies less than a period above the entry's own.
    offsets = np.sort(values * period - places * rise)
    offset = int(offsets[np.argmax(np.arange(len(offsets)) - np.searchsorted(offsets, offsets - period + 1))])
    offset = int(np.clip(offset, -(2**38), 2**38))
    moves = values - (places * rise + offset) // period

    by_phase = np.argsort(places % period, kind="stable")
    places, moves = places[by_phase], moves[by_phase]
    follows = np.diff(places % period, prepend=-1) == 0
    changes = np.zeros(size, np.int64)
    changes[places] = moves - follows * np.roll(moves, 1)
    return Table(first, size, period, rise, offset, Exceptions.of(changes))


def _period_and_rise(places: Integers, values: Integers, counts: Integers) -> tuple[int, int]:
    """The period with which the entries best repeat, judged where the samples are densest."""
    middle = places[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
    start = max(middle - _TRIAL_ENTRIES // 2, 0)
    entries = np.full(_TRIAL_ENTRIES + LONGEST_PERIOD, np.nan, np.float32)
    near = (start <= places) & (places < start + len(entries))
    entries[places[near] - start] = values[near] - values[near][0]
    rises = np.lib.stride_tricks.sliding_window_view(entries, _TRIAL_ENTRIES)[1:] - entries[:_TRIAL_ENTRIES]
    known = ~np.isnan(rises)
    rises = np.where(known, rises, 0)
    pairs = known.sum(axis=1)
    usual = np.rint(rises.sum(axis=1) / np.maximum(pairs, 1))
    misses = (np.sqrt(np.abs(rises - usual.astype(np.float32)[:, None])) * known).sum(axis=1)
    if values.min() < 0 < values.max():  # truncation toward zero moves one period's entries, and cheaply
        misses -= 0.6 * _PERIODS * (misses >= 0.8 * _PERIODS)
    best = np.argmin((misses + 0.5) / (pairs + 0.5) * len(places) + 0.1 * _PERIODS)
    return int(_PERIODS[best]), int(usual[best])


def table_bits(table: Table) -> float:
    return _TABLE_BITS + exception_bits(table.changes)


def exception_bits(exceptions: Exceptions) -> float:
    if not len(exceptions.places):
        return 0.0
    skips, steps = exceptions.differences()
    return _number_bits(skips) + _number_bits(steps)


def _number_bits(numbers: Integers) -> float:
    """About what adaptive Exp-Golomb takes: the entropy of the numbers' widths, and their digits."""
    widths = np.frexp(numbers)[1]
    counts = np.bincount(widths)
    counts = counts[counts > 0]
    return float(widths.sum() + counts @ np.log2(len(numbers) / counts) + 4 * len(counts))
