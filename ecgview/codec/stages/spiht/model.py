"""The context model: the probability of each of SPIHT's decisions, from the coefficients nearby.

One small logistic regression for each kind of decision, which goes on learning as it codes. It uses
only +, ×, ÷ and square roots of doubles, which every machine rounds alike.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgview.codec.stages.range_coder import ONE
from ecgview.codec.stages.spiht.trees import (
    BAND,
    CHILD,
    COLUMN,
    COLUMN_SIZE,
    LEAD_STRIDE,
    PARENT,
    ROW,
    ROW_SIZE,
    ROW_STRIDE,
    Table,
    Trees,
)
from ecgview.core.arrays import Floats
from ecgview.core.jit import as_int64, kernel

# The kinds of decision. A "first" is made while no sibling has been found significant.
OLD_LIP, FIRST_CHILD, LATER_CHILD, FIRST_REFINEMENT, SIGN = range(5)
OLD_A, FIRST_A, LATER_A, OLD_B, NEW_B = range(5, 10)
KINDS, FEATURES = 10, 12
AGE, SIGNED, PARTITIONED = range(3)  # columns of `Model.state`

# The features, which are the columns of PRIORS. The first seven are the ages of these neighbours, or for a
# sign decision their signs: one and two places along the row, in the next rows and leads, the parent, on the
# diagonals, and two rows away. A sign has two more neighbours in place of the rest.
_NEXT, _SECOND, _NEXT_ROW, _NEXT_LEAD, _OF_PARENT, _DIAGONAL, _SECOND_ROW = range(7)
_OWN, _COLUMN_DENSITY, _ROW_DENSITY, _NEAR_PARTITIONED, _CONSTANT = range(7, FEATURES)
_SECOND_LEAD, _PREVIOUS = 7, 8

_LOGIT_SCALE, _LOGIT_REACH = 64, 512
_LOGITS = np.arange(-_LOGIT_REACH, _LOGIT_REACH + 1) / _LOGIT_SCALE
_PROBABILITIES = np.rint(ONE / (1 + np.exp(-_LOGITS))).astype(np.int64)
_OLDEST = 4
_WEIGHT_RATE, _BIAS_RATE = 1 / 256, 1 / 32


class Model(NamedTuple):
    """`state` has each node's age (the planes it has been significant in), sign and partitioned sets.

    It has `margin` empty rows at either end, so that no neighbour is out of bounds. `density` is the
    share of each column and row that is significant.
    """

    state: NDArray[np.int8]
    margin: int
    density: Floats
    weights: Floats
    biases: Floats
    features: Floats


def new_model(trees: Trees, priors: ArrayLike) -> Model:
    margin = 2 * int(trees.bands[:, [ROW_STRIDE, LEAD_STRIDE]].max()) + 4
    state = np.zeros((len(trees.nodes) + 2 * margin, 3), np.int8)
    density = np.zeros(trees.groups)
    weights, biases = np.array(priors, np.float64) / 100, np.zeros((len(trees.bands), KINDS))
    return Model(state, margin, density, weights, biases, np.zeros(FEATURES))


def start_plane(model: Model, lsp: Table) -> None:
    ages, places = model.state[:, AGE], lsp + model.margin
    ages[places] = np.minimum(ages[places] + 1, _OLDEST)


@kernel(inline=True)
def note_significant(model: Model, trees: Trees, node: int, negative: int) -> None:
    band = trees.nodes[node, BAND]
    model.state[model.margin + node, AGE] = 1
    model.state[model.margin + node, SIGNED] = 1 - 2 * negative
    model.density[trees.nodes[node, COLUMN]] += 1 / trees.bands[band, COLUMN_SIZE]
    model.density[trees.nodes[node, ROW]] += 1 / trees.bands[band, ROW_SIZE]


@kernel(inline=True)
def _pair(state: NDArray[np.int8], at: int, stride: int, field: int) -> int:
    column = np.uint64(field)
    return as_int64(state[np.uint64(at - stride), column]) + state[np.uint64(at + stride), column]


@kernel(inline=True)
def describe(model: Model, trees: Trees, node: int, kind: int) -> None:
    """Set the features for a decision. Unsigned indices spare the test for negative ones."""
    state, features, at = model.state, model.features, model.margin + node
    band, parent = trees.nodes[np.uint64(node), BAND], model.margin + trees.nodes[np.uint64(node), PARENT]
    row_stride = as_int64(trees.bands[np.uint64(band), ROW_STRIDE])
    lead_stride = as_int64(trees.bands[np.uint64(band), LEAD_STRIDE])
    field = SIGNED if kind == SIGN else AGE
    features[_NEXT] = _pair(state, at, 1, field) / 2
    features[_SECOND] = _pair(state, at, 2, field) / 2
    features[_NEXT_ROW] = _pair(state, at, row_stride, field) / 2 if row_stride else 0.0
    features[_NEXT_LEAD] = _pair(state, at, lead_stride, field) / 2 if lead_stride else 0.0
    features[_OF_PARENT] = state[np.uint64(parent), field] / 2
    features[_DIAGONAL] = (
        (_pair(state, at, row_stride - 1, field) + _pair(state, at, row_stride + 1, field)) / 4
        if row_stride
        else _pair(state, at, 3, field) / 2
    )
    features[_SECOND_ROW] = (
        _pair(state, at, 2 * row_stride, field) / 2 if row_stride else _pair(state, at, 4, field) / 2
    )
    if kind == SIGN:
        features[_SECOND_LEAD] = _pair(state, at, 2 * lead_stride, field) / 2
        features[_PREVIOUS] = state[np.uint64(at - 1), field] / 2
        features[_ROW_DENSITY] = features[_NEAR_PARTITIONED] = features[_CONSTANT] = 0.0
    else:
        subject = np.uint64(trees.nodes[np.uint64(node), CHILD] if kind >= OLD_A else node)
        features[_OWN] = state[np.uint64(at), AGE] / 2
        features[_COLUMN_DENSITY] = 2 * math.sqrt(model.density[np.uint64(trees.nodes[subject, COLUMN])])
        features[_ROW_DENSITY] = 2 * math.sqrt(model.density[np.uint64(trees.nodes[subject, ROW])])
        features[_NEAR_PARTITIONED] = (
            _pair(state, at, 1, PARTITIONED)
            + _pair(state, at, row_stride, PARTITIONED)
            + _pair(state, at, lead_stride, PARTITIONED)
        ) / 4
        features[_CONSTANT] = 1.0


@kernel(inline=True)
def probability_of_one(model: Model, family: int, band: int, kind: int) -> int:
    weights, logit = model.weights[family, kind], model.biases[band, kind]
    for first in range(0, FEATURES, 3):
        logit += (
            weights[first] * model.features[first]
            + weights[first + 1] * model.features[first + 1]
            + weights[first + 2] * model.features[first + 2]
        )
    return _PROBABILITIES[int(min(max(logit * _LOGIT_SCALE + (_LOGIT_REACH + 0.5), 0.0), 2.0 * _LOGIT_REACH))]


@kernel(inline=True)
def learn(model: Model, family: int, band: int, kind: int, error: float) -> None:
    model.biases[band, kind] += _BIAS_RATE * error
    weights, change = model.weights[family, kind], _WEIGHT_RATE * error
    for feature in range(FEATURES):
        weights[feature] += change * model.features[feature]


# The weights that the model starts from, in hundredths, as benchmarks/spiht_priors.py fitted them. They are
# part of the file format. For plain signals, separable images and pyramids: a row for each kind of decision,
# a column for each feature.
PRIORS = (
    (
        (16, -15, 0, 23, 13, -6, -7, 0, 32, 80, -6, -185),
        (63, -20, 0, 52, 9, 2, -2, 0, 15, 9, -104, -47),
        (48, -26, 0, 82, 22, 5, -1, 0, 3, 49, -13, -214),
        (20, 4, 0, 25, 10, 1, -3, -74, 2, 13, 15, -74),
        (113, -27, 0, -149, -40, -42, -11, 99, -25, 0, 0, 0),
        (4, -10, 0, 9, 25, 2, 5, 65, -15, 83, 336, -297),
        (-10, -33, 0, 15, -3, -4, 8, 117, 1, 32, 226, -24),
        (8, -25, 0, 6, 7, -1, 1, 86, -33, 95, 217, -226),
        (-7, -15, 0, 0, -18, -3, -5, 4, -40, -4, 120, -155),
        (-13, -8, 0, -3, -18, 1, 1, 25, -40, 65, 177, -390),
    ),
    (
        (22, 2, 6, 31, 2, -8, 0, 0, 80, 142, 1, -250),
        (66, -2, 20, 43, 1, -36, 4, 0, 79, 161, -50, -241),
        (58, 4, 19, 60, 3, -20, 6, 0, 133, 179, -9, -381),
        (18, 6, 14, 29, 7, -3, 7, -128, 46, 60, 2, -128),
        (103, 15, -25, -27, 1, -2, 17, -15, 21, 0, 0, 0),
        (2, 5, 8, 7, -4, -13, 8, 26, 138, 203, 224, -276),
        (6, -3, 8, -2, -1, -37, -2, 49, 90, 81, 216, -122),
        (5, -3, 7, -3, -1, -18, 7, 36, 132, 157, 249, -306),
        (4, 10, 4, 1, -7, -19, 5, 14, 90, -71, 169, -214),
        (4, 6, 2, 0, -8, -11, 1, 20, 37, -151, 225, -296),
    ),
    (
        (97, 14, 28, 30, -2, -39, 7, 0, 33, 87, -8, -224),
        (222, 33, 114, 82, -2, -128, 12, 0, 15, 113, -93, -225),
        (245, 23, 62, 60, -1, -89, 17, 0, 10, 96, -15, -294),
        (95, 28, 55, 40, 12, -56, 18, -212, 26, 44, 8, -212),
        (-180, -205, -141, -184, -10, 153, -44, 113, -111, 0, 0, 0),
        (7, -6, 5, -8, -10, -17, 7, 44, 75, 145, 292, -303),
        (6, -25, 10, -12, 0, -38, 12, 65, 23, 50, 299, -115),
        (9, -11, 21, -19, -16, -24, 2, 53, 21, 69, 287, -219),
        (-10, 9, -8, -14, -24, -14, -11, 8, 18, -18, 207, -165),
        (-4, 6, -9, -23, -21, -14, -14, 20, 8, -7, 249, -333),
    ),
)
