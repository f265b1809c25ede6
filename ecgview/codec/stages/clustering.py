"""The papers' order: fuzzy c-means groups the rows, which are sorted by cluster and by distance."""

import numpy as np

from ecgview.codec.bytestream import ByteWriter
from ecgview.codec.chain import cached_stage
from ecgview.codec.recipe import TUNED, Recipe
from ecgview.codec.stages import wavelet
from ecgview.codec.stages.reordering import ArrayOrder, Ordering, write_ordering
from ecgview.core.arrays import Floats, Integers

_CLUSTERS_TRIED = (1, 2, 3, 4, 6, 8)
_FEATURES = 64
_FUZZINESS, _MOST_ITERATIONS, _SETTLED = 1.5, 10, 0.05  # the papers give none of these
_NEAR_SHARE = 0.75
_TYPICAL_STEP = 0.2  # of the rows' RMS: an ordering is judged at about CR 16, so that it serves every ratio
_BITS_FACTOR = 0.75  # theory gives 0.5; SPIHT also pays for signs and positions
_CLUSTER_BITS = 50  # for each lead: a centroid to store, or a border to code


@cached_stage
def cluster_beats(
    rows: Floats, arrays: tuple[range, ...], clusters: int = 0, recipe: Recipe = TUNED
) -> Ordering:
    """One ordering for all leads of (leads, rows, columns), by fuzzy c-means in each of the `arrays`.

    With `clusters` 0 it is run for several counts, and the order that promises the fewest bits wins.
    """
    binned = recipe.binned_order
    return Ordering(tuple(_best_order(rows[:, each.start : each.stop], clusters, binned) for each in arrays))


def _best_order(rows: Floats, clusters: int, binned: bool) -> ArrayOrder:
    features = features_of(rows)
    step = _TYPICAL_STEP * rows.std() + 1e-9
    candidates = []
    for count in [clusters] if clusters else _CLUSTERS_TRIED:
        labels, distances = _cluster(features, min(count, len(features)))
        if binned:
            candidates += [_binned(labels, distances, bins) for bins in (1, 2) if count * bins > 1]
        elif count > 1 or clusters:
            candidates.append(_ranked(labels, distances))
    return min(candidates, key=lambda each: _estimated_bits(features / step, each, len(rows), binned))


def features_of(rows: Floats) -> Floats:
    """The wavelet coefficients in which rows differ most: the same distances, in far fewer numbers."""
    coefficients = wavelet.forward(rows, "bior4.4", wavelet.usable_levels(rows.shape[2], 8))
    spreads = coefficients.var(axis=1)
    leads, columns = np.unravel_index(np.argsort(-spreads, axis=None)[:_FEATURES], spreads.shape)
    return np.ascontiguousarray(coefficients[leads, :, columns].T)


def _cluster(features: Floats, count: int) -> tuple[Integers, Floats]:
    """Each row's cluster, the largest first, and its distance from that cluster's centroid."""
    from scipy.spatial.distance import cdist  # loads SciPy, which no decoder needs
    from skfuzzy.cluster import cmeans

    labels = _spread_start(features, count)
    start = np.equal.outer(np.unique(labels), labels).astype(np.float64)
    centres = cmeans(features.T, len(start), _FUZZINESS, _SETTLED, _MOST_ITERATIONS, init=start)[0]
    distances = cdist(features, centres)
    nearest = distances.argmin(axis=1)
    ranks = np.argsort(np.argsort(-np.bincount(nearest), kind="stable"))
    return ranks[nearest], distances.min(axis=1)


def _spread_start(features: Floats, count: int) -> Integers:
    """Well-spread clusters with nothing random: halve the widest along its main axis, again and again."""
    labels = np.zeros(len(features), np.int64)
    for new in range(1, count):
        widths = [
            np.var(features[labels == each], axis=0).sum() * np.sum(labels == each) for each in range(new)
        ]
        members = np.flatnonzero(labels == np.argmax(widths))
        centred = features[members] - features[members].mean(axis=0)
        axis = centred[np.argmax((centred**2).sum(axis=1))]
        for _ in range(4):
            axis = centred @ axis @ centred
            axis /= np.abs(axis).max() + 1e-300
        beyond = centred @ axis > 0
        if beyond.all() or not beyond.any():
            break
        labels[members[beyond]] = new
    return labels


def _binned(labels: Integers, distances: Floats, bins: int) -> ArrayOrder:
    keys = labels * bins
    for cluster in range(labels.max() + 1 if bins > 1 else 0):
        members = np.flatnonzero(labels == cluster)
        keys[members] += distances[members] > np.quantile(distances[members], _NEAR_SHARE)
    return ArrayOrder(keys, bins)


def _ranked(labels: Integers, distances: Floats) -> ArrayOrder:
    ranks = np.argsort(np.argsort(distances, kind="stable"))
    return ArrayOrder(labels * len(labels) + ranks, len(labels))


def _estimated_bits(features: Floats, ordering: ArrayOrder, leads: int, binned: bool) -> float:
    """A coefficient of c quantiser steps is taken to cost bits in proportion to log2(1 + c²)."""
    levels = wavelet.usable_levels(len(features), 8)
    coefficients = wavelet.forward(features[ordering.order], "bior4.4", levels, axis=0)
    out = ByteWriter()
    if binned:  # all exact orders cost the same
        write_ordering(out, Ordering((ordering,)), binned)
    side_bits = 8 * len(out) + _CLUSTER_BITS * leads * ordering.cluster_count
    return _BITS_FACTOR * float(np.log2(1 + coefficients**2).sum()) + side_bits
