"""The papers' order: fuzzy c-means groups the rows, which are sorted by cluster and by distance."""

import numpy as np

from ecgview.codec.bytestream import ByteWriter
from ecgview.codec.chain import cached_stage
from ecgview.codec.recipe import TUNED, Recipe
from ecgview.codec.stages import wavelet
from ecgview.codec.stages.reordering import ArrayOrder, Ordering, write_ordering
from ecgview.core.arrays import Floats, Integers

_FEATURES = 64
_FUZZINESS, _MOST_ITERATIONS, _SETTLED = 1.5, 10, 0.05  # the papers give none of these
_NEAR_SHARE = 0.75
_STEP = 0.05  # of the rows' RMS: one quantiser step judges an order for every ratio
_LEAST_ROWS = 4  # to a cluster, on average, where their number is chosen
# The numbers of clusters to try, and the bits that each costs a lead, as a centroid or as a border.
# The pyramid hardly compares fine detail across beats, and gains from far more sorting than a full transform.
_FOR_PYRAMID, _FOR_FULL_TRANSFORM = ((2, 4, 6, 8, 12, 16), 25), ((1, 2, 3, 4, 6, 8), 100)


@cached_stage
def cluster_beats(
    rows: Floats, arrays: tuple[range, ...], clusters: int = 0, recipe: Recipe = TUNED
) -> Ordering:
    """One ordering for all leads of (leads, rows, columns), by fuzzy c-means in each of the `arrays`.

    With `clusters` 0 it is run for several counts, and the order that promises the fewest bits wins.
    """
    return Ordering(tuple(_best_order(rows[:, each.start : each.stop], clusters, recipe) for each in arrays))


def _best_order(rows: Floats, clusters: int, recipe: Recipe) -> ArrayOrder:
    features, binned = features_of(rows), recipe.binned_order
    tried, cluster_bits = _FOR_FULL_TRANSFORM if recipe.full_transform else _FOR_PYRAMID
    counts = {min(count, max(len(features) // _LEAST_ROWS, 2)) for count in tried}
    candidates = []
    for count in [clusters] if clusters else sorted(counts):
        labels, distances = _cluster(features, min(count, len(features)))
        if binned:
            candidates += [_binned(labels, distances, bins) for bins in (1, 2) if count * bins > 1]
        else:
            candidates.append(_ranked(labels, distances))
    step = _STEP * rows.std() + 1e-9

    def bits(candidate: ArrayOrder) -> float:
        """A coefficient of c steps, in the transform that will code it, takes about log2(1 + c²) / 2 bits."""
        if recipe.full_transform:
            levels = wavelet.usable_levels(len(features), 8)
            coefficients = wavelet.forward(features[candidate.order], "bior4.4", levels, axis=0)
        else:
            levels = wavelet.usable_levels(rows.shape[2], 8)
            coefficients = wavelet.forward_pyramid(rows[:, candidate.order], "bior4.4", levels)
        out = ByteWriter()
        if binned:  # all exact orders cost the same
            write_ordering(out, Ordering((candidate,)), binned)
        side_bits = 8 * len(out) + cluster_bits * len(rows) * candidate.cluster_count
        return float(np.log2(1 + (coefficients / step) ** 2).sum()) / 2 + side_bits

    return min(candidates, key=bits) if len(candidates) > 1 else candidates[0]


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
