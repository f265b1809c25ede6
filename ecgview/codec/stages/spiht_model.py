"""The chance of each of SPIHT's answers, from what both sides already know of the coefficients nearby.

One small logistic regression for each kind of question, which goes on learning as it codes. It uses
only +, ×, ÷ and square roots of doubles, which every machine rounds alike.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.jit import inline_kernel
from ecgview.codec.stages.forest import (
    BAND,
    CHILD,
    COLUMN,
    COLUMN_SIZE,
    IS_IMAGE,
    LEAD_STRIDE,
    PARENT,
    ROW,
    ROW_SIZE,
    ROW_STRIDE,
    Forest,
)
from ecgview.codec.stages.range_coder import ONE
from ecgview.codec.stages.spiht_priors import PRIORS
from ecgview.record import Floats

# The questions that are modelled. A "first" is asked while no sibling has answered yes.
OLD_POINT, FIRST_CHILD, LATER_CHILD, OLD_SET, FIRST_SET, LATER_SET, OLD_REST, NEW_REST = range(8)
FIRST_REFINEMENT, SIGN = 8, 9
KINDS, FEATURES = 10, 12

_LOGIT_STEPS, _LOGIT_REACH = 64, 512
_CHANCES = np.rint(ONE / (1 + np.exp(-np.arange(-_LOGIT_REACH, _LOGIT_REACH + 1) / _LOGIT_STEPS))).astype(int)
_LARGEST_SIZE = 4
RATES = np.array([0.003, 0.02])


class Model(NamedTuple):
    """`found` is ±(plane + 1) once a coefficient is significant; `opened` counts its sets that are.

    Both have `margin` zeros at either end, so that a neighbour is never out of bounds.
    """

    found: NDArray[np.int8]
    opened: NDArray[np.int8]
    margin: int
    crowding: Floats
    weights: Floats
    biases: Floats
    features: Floats
    rates: Floats


def new_model(forest: Forest) -> Model:
    margin = 2 * int(forest.bands[:, [ROW_STRIDE, LEAD_STRIDE]].max()) + 2
    found, opened = np.zeros((2, len(forest.nodes) + 2 * margin), np.int8)
    crowding = np.zeros(int(forest.nodes[:, ROW].max()) + 1)
    weights, biases = np.array(PRIORS, np.float64) / 100, np.zeros((len(forest.bands), KINDS))
    return Model(found, opened, margin, crowding, weights, biases, np.zeros(FEATURES), RATES)


@inline_kernel
def note_significant(model: Model, forest: Forest, node: int, plane: int, negative: int) -> None:
    band = forest.nodes[node, BAND]
    model.found[model.margin + node] = -plane - 1 if negative else plane + 1
    model.crowding[forest.nodes[node, COLUMN]] += 1 / forest.bands[band, COLUMN_SIZE]
    model.crowding[forest.nodes[node, ROW]] += 1 / forest.bands[band, ROW_SIZE]


@inline_kernel
def _size(found: NDArray[np.int8], at: int, plane: int) -> int:
    """0 for an insignificant coefficient, 1 for one of this plane, 2 for one of the plane before..."""
    return min(max(abs(np.int64(found[np.uint64(at)])) - plane, 0), _LARGEST_SIZE)


@inline_kernel
def _sizes(found: NDArray[np.int8], at: int, stride: int, plane: int) -> int:
    return _size(found, at - stride, plane) + _size(found, at + stride, plane) if stride else 0


@inline_kernel
def _sign(found: NDArray[np.int8], at: int) -> int:
    return min(max(np.int64(found[np.uint64(at)]), -1), 1)


@inline_kernel
def _openings(opened: NDArray[np.int8], at: int, stride: int) -> int:
    return (
        np.int64(opened[np.uint64(at - stride)]) + np.int64(opened[np.uint64(at + stride)]) if stride else 0
    )


@inline_kernel
def describe_sizes(model: Model, forest: Forest, node: int, plane: int, is_set: bool) -> None:
    """Set the features for a question about magnitudes."""
    found, features, at = model.found, model.features, model.margin + node
    band, parent = forest.nodes[node, BAND], forest.nodes[node, PARENT]
    row, lead = forest.bands[band, ROW_STRIDE], forest.bands[band, LEAD_STRIDE]
    subject = forest.nodes[node, CHILD] if is_set else node
    features[0] = 1.0
    features[1] = _sizes(found, at, 1, plane) / 2
    features[2] = _sizes(found, at, 2, plane) / 2
    features[3] = _sizes(found, at, row, plane) / 2
    features[4] = (_sizes(found, at - row, 1, plane) + _sizes(found, at + row, 1, plane)) / 4 if row else 0.0
    features[5] = _sizes(found, at, lead, plane) / 2
    features[6] = _size(found, model.margin + parent, plane) / 2
    features[7] = _size(found, at, plane) / 2
    features[8] = 2 * math.sqrt(model.crowding[forest.nodes[subject, COLUMN]])
    features[9] = 2 * math.sqrt(model.crowding[forest.nodes[subject, ROW]])
    features[10] = _openings(model.opened, at, 1) / 2
    features[11] = (_openings(model.opened, at, row) + _openings(model.opened, at, lead)) / 2


@inline_kernel
def describe_signs(model: Model, forest: Forest, node: int) -> None:
    """Set the features for a question about a sign."""
    found, features, at = model.found, model.features, model.margin + node
    band = forest.nodes[node, BAND]
    row, lead = forest.bands[band, ROW_STRIDE], forest.bands[band, LEAD_STRIDE]
    features[0] = _sign(found, at - 1)
    features[1] = _sign(found, at + 1)
    features[2] = _sign(found, at - 2) + _sign(found, at + 2)
    features[3] = _sign(found, at - 3) + _sign(found, at + 3)
    features[4] = _sign(found, at - row) + _sign(found, at + row)
    features[5] = _sign(found, at - 2 * row) + _sign(found, at + 2 * row)
    features[6] = _sign(found, at - row - 1) + _sign(found, at + row + 1) if row else 0
    features[7] = _sign(found, at - row + 1) + _sign(found, at + row - 1) if row else 0
    features[8] = _sign(found, at - lead) + _sign(found, at + lead)
    features[9] = _sign(found, at - 2 * lead) + _sign(found, at + 2 * lead)
    features[10] = _sign(found, model.margin + forest.nodes[node, PARENT])
    features[11] = _sign(found, at - 4) + _sign(found, at + 4)


@inline_kernel
def chance_of_yes(model: Model, forest: Forest, node: int, kind: int) -> int:
    band = forest.nodes[node, BAND]
    family = forest.bands[band, IS_IMAGE]
    logit = model.biases[band, kind]
    for feature in range(FEATURES):
        logit += model.weights[family, kind, feature] * model.features[feature]
    return _CHANCES[int(min(max(logit * _LOGIT_STEPS + _LOGIT_REACH + 0.5, 0.0), 2.0 * _LOGIT_REACH))]


@inline_kernel
def learn(model: Model, forest: Forest, node: int, kind: int, chance: int, answer: int) -> None:
    band = forest.nodes[node, BAND]
    family = forest.bands[band, IS_IMAGE]
    surprise = answer - chance / ONE
    model.biases[band, kind] += model.rates[1] * surprise
    change = model.rates[0] * surprise
    for feature in range(FEATURES):
        model.weights[family, kind, feature] += change * model.features[feature]
