"""A quick guess at what a choice of steps will cost and lose, from the survey's sample of coefficients."""

import numpy as np

from ecgview.codec.methods.predictive.rhythm import Integers
from ecgview.codec.methods.predictive.survey import Survey
from ecgview.codec.methods.predictive.turns import turned, turned_back
from ecgview.record import Floats

_DEAD_ZONE = 0.65
_BITS_FOR_A_BEAT = 8


def forecast_error(survey: Survey, steps: Floats, turns: Integers) -> Floats:
    """Each lead's summed squared error."""
    components = turned(survey.novelty / steps[:, None], turns)
    errors = np.where(np.abs(components) < _DEAD_ZONE, components, components - np.rint(components))
    errors = turned_back(errors, turns)
    return np.einsum("ij,ij->i", errors, errors) * survey.weight * steps**2 + 1e-9


def forecast_size(survey: Survey, steps: Floats, turns: Integers) -> float:
    """Bytes."""
    sizes = np.abs(turned(survey.novelty / steps[:, None], turns)).ravel()
    sizes = sizes[sizes > _DEAD_ZONE - 0.2]
    share = max(np.count_nonzero(sizes > _DEAD_ZONE), 1) / survey.novelty.size
    each = 2.0 - 0.6 * np.log2(share) + np.log2(np.maximum(sizes, 1.0))
    bits = (each * np.minimum((sizes - _DEAD_ZONE) / 0.4 + 0.5, 1.0)).sum() * survey.weight
    return float(bits + _BITS_FOR_A_BEAT * len(survey.rhythm.times)) / 8 + 6
