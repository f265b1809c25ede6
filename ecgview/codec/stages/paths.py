"""Orders that give every row its own place: a short path through the beats, or the caller's own.

Their clusters, which only the centroids need, are stretches of the order.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ecgview.codec.chain import cached_stage
from ecgview.codec.contract import Order
from ecgview.codec.recipe import Recipe
from ecgview.codec.stages.clustering import features_of
from ecgview.codec.stages.reordering import MOST_CLUSTERS, ArrayOrder, Ordering
from ecgview.core.arrays import Floats, Integers
from ecgview.core.record import Lead
from ecgview.errors import InvalidRequest

# Together these keep the time in proportion to the number of rows.
_LONGEST_PATH, _MOST_PASSES = 1024, 12
# A cut is worth another centroid if it removes this share of the variance, and leaves so many rows each side.
_LEAST_GAIN, _LEAST_ROWS = 0.2, 8


@cached_stage
def shortest_paths(rows: Floats, arrays: tuple[range, ...], recipe: Recipe) -> tuple[Integers, ...]:
    """For each of the `arrays`, its rows along a short path. A very long one has several, end to end."""

    def order(array: Floats) -> Integers:
        if recipe.full_transform:  # it codes each coefficient down its own column, so differences add up
            points, metric = features_of(array), "cityblock"
        else:
            points, metric = np.hstack(list(array)), "euclidean"
        pieces = np.array_split(np.arange(len(points)), -(-len(points) // _LONGEST_PATH))
        return np.concatenate([piece[short_path(points[piece], metric)] for piece in pieces])

    return tuple(order(rows[:, each.start : each.stop]) for each in arrays)


def short_path(points: Floats, metric: str) -> Integers:
    """Nearest neighbour from the most unusual point, then 2-opt."""
    from scipy.spatial.distance import pdist, squareform  # loads SciPy, which no decoder needs

    # A further point, at no distance from any, closes the path into a tour: then its ends can move too.
    count, distances = len(points), np.pad(squareform(pdist(points, metric)), (0, 1))
    tour, waiting = np.full(count + 2, count), np.ones(count, bool)
    for place in range(1, count + 1):
        nearness = distances[tour[place - 1], :count] if place > 1 else -distances[:count].sum(axis=1)
        tour[place] = np.where(waiting, nearness, np.inf).argmin()
        waiting[tour[place]] = False
    for _ in range(_MOST_PASSES):
        if not _two_opt_pass(tour, distances):
            break
    return tour[1:-1]


def _two_opt_pass(tour: Integers, distances: Floats) -> bool:
    """From each place on, reverse the stretch that shortens the tour most. False if none does."""
    links, changed = distances[tour[:-1], tour[1:]], False
    for first in range(1, len(tour) - 2):
        joined = distances[tour[first - 1]][tour[first:-1]] + distances[tour[first]][tour[first + 1 :]]
        gains = links[first - 1] + links[first:] - joined
        if gains[best := int(gains.argmax())] > 1e-9:
            tour[first : first + best + 1] = tour[first : first + best + 1][::-1]
            links, changed = distances[tour[:-1], tour[1:]], True
    return changed


def own_orders(
    rows: Floats, arrays: tuple[range, ...], leads: Sequence[Lead], order: Order | None
) -> tuple[Integers, ...]:
    """What `order` makes of each array, which it gets in the leads' display units."""
    if order is None:
        raise InvalidRequest("the ordering 'own' needs compress(..., order=...); choose cmeans or path")
    steps = np.array([lead.display_step for lead in leads])[:, None, None]
    shape = len(leads), rows.shape[2]
    return tuple(_permutation(order(rows[:, a.start : a.stop] * steps), len(a), *shape) for a in arrays)


def _permutation(answer: object, rows: int, leads: int, columns: int) -> Integers:
    given = np.array(answer, dtype=object)
    if given.ndim == 0:
        fault = f"it returned {type(answer).__name__}"
    elif given.shape != (rows,):
        fault = f"what it returned has the shape {given.shape}"
    elif not all(isinstance(each, int | np.integer) and not isinstance(each, bool) for each in given):
        fault = "what it returned are not integers"
    elif missing := set(range(rows)) - set(given):
        fault = f"it left out row {min(missing)}"
    else:
        return given.astype(np.int64)
    raise InvalidRequest(
        f"order must return a permutation of the rows 0 to {rows - 1}, for an array of "
        f"(leads, rows, columns) = ({leads}, {rows}, {columns}), but {fault}"
    )


@cached_stage
def cut_into_clusters(rows: Floats, orders: tuple[Integers, ...], clusters: int) -> Ordering:
    """Cut each array's order into so many stretches of like rows. With 0, as many as are worth a centroid."""
    arrays, start = [], 0
    for order in orders:
        count, places = len(order), np.argsort(order)
        cuts = [] if clusters == 1 else _cuts(features_of(rows[:, start + order]), clusters)
        arrays.append(ArrayOrder(np.searchsorted(cuts, places, "right") * count + places, count))
        start += count
    return Ordering(tuple(arrays))


def _cuts(features: Floats, clusters: int) -> list[int]:
    """Binary segmentation: again and again, the cut that takes most from the variance within stretches."""
    edges = [0, len(features)]
    least = -1.0 if clusters else _LEAST_GAIN * len(features) * features.var(axis=0).sum()
    shortest = 1 if clusters else _LEAST_ROWS
    while len(edges) <= (clusters or MOST_CLUSTERS):
        spans = [(start, stop) for start, stop in pairwise(edges) if stop - start >= 2 * shortest]
        gain, cut = max((_best_cut(features, *span, shortest) for span in spans), default=(least, 0))
        if gain <= least:
            break
        edges = sorted([*edges, cut])
    return edges[1:-1]


def _best_cut(features: Floats, start: int, stop: int, shortest: int) -> tuple[float, int]:
    stretch, before = features[start:stop], np.arange(1, stop - start)
    sums = np.cumsum(stretch - stretch.mean(axis=0), axis=0)[:-1]
    gains = (sums**2).sum(axis=1) * (1 / before + 1 / before[::-1])
    gains = gains[shortest - 1 : len(stretch) - shortest]
    return float(gains.max()), start + shortest + int(gains.argmax())
