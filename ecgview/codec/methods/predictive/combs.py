"""Leads whose histogram is a comb: every value occurs, but every fifth, say, far more often.

Filtering or resampling leaves that of a lattice. The sample coder gives such values wider cells. After
resampling, the comb also depends on where a sample fell between the recorded ones, which repeats in time.
"""

from typing import NamedTuple

import numpy as np

from ecgview.codec.methods.predictive.fields import Fields
from ecgview.core.arrays import Floats, Integers

MOST_VALUES, MOST_PHASES = 10, 8  # in a comb's period along the values, and in time
LEVELS = 16
NO_SHIFTS = np.zeros((0, 2, 0))


class Comb(NamedTuple):
    """A value is about as common as its level squared."""

    levels: Integers  # by time and by value, each modulo its period
    is_mirrored: bool  # it goes by the values' magnitudes, as after truncation toward zero

    def shifts(self) -> Floats:
        """How far each cell's lower edge moves: by time, by whether its value is positive, and by value."""
        period = self.levels.shape[1]
        places, positive = np.arange(period), 1 + 4 * self.levels**2
        widths = np.stack([positive[:, -places] if self.is_mirrored else positive, positive], axis=1)
        # The second term leaves the cells where they were, on average.
        edges = period * (widths.cumsum(axis=2) - widths) + (widths * places).sum(axis=2, keepdims=True)
        return np.ascontiguousarray(edges / widths.sum(axis=2, keepdims=True) - ((period - 1) / 2 + places))


def code_comb(fields: Fields, comb: Comb | None) -> Comb | None:
    if not fields.flag(comb is not None):
        return None
    given = comb or Comb(np.zeros((1, 2), np.int64), False)
    phases = 1 + fields.below(MOST_PHASES, given.levels.shape[0] - 1)
    period = 2 + fields.below(MOST_VALUES - 1, given.levels.shape[1] - 2)
    levels = [fields.below(LEVELS, int(level)) for level in np.resize(given.levels, phases * period)]
    return Comb(np.reshape(levels, (phases, period)), fields.flag(given.is_mirrored))
