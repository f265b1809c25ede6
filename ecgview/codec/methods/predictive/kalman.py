"""Linear regression that learns from one observation at a time: a Kalman filter on the weights.

A regression is `ROWS` rows of a table from `top`: the weights' covariance, then the rows named below.
It uses the first `size` elements, an even number.
"""

import math

import numpy as np

from ecgview.core.jit import kernel
from ecgview.core.simd import WIDTH, Table, broadcast, load, store, total

WEIGHTS, INPUTS, PRIOR, _GAIN = range(WIDTH, WIDTH + 4)
ROWS = WIDTH + 4


@kernel
def forget(table: Table, top: int, size: int, keep: float) -> None:
    """Move the covariance toward the `PRIOR` variances, keeping the share `keep` of it."""
    for row in range(size):
        store(table, top + row, load(table, top + row) * broadcast(keep) if keep else broadcast(0.0))
        table[top + row, row] += np.float32((1.0 - keep) * np.float64(table[top + PRIOR, row]))


@kernel
def restart(table: Table, top: int, size: int) -> None:
    store(table, top + WEIGHTS, broadcast(0.0))
    forget(table, top, size, 0.0)


@kernel(inline=True)
def estimate(table: Table, top: int) -> float:
    """The prediction from the `INPUTS` row."""
    return total(load(table, top + WEIGHTS) * load(table, top + INPUTS))


@kernel(inline=True)
def uncertainty(table: Table, top: int, size: int) -> float:
    """The variance of `estimate` that comes from the weights. It must precede `learn`."""
    even = odd = broadcast(0.0)
    for row in range(0, size, 2):
        even = even + load(table, top + row) * broadcast(table[top + INPUTS, row])
        odd = odd + load(table, top + row + 1) * broadcast(table[top + INPUTS, row + 1])
    store(table, top + _GAIN, even + odd)
    return total((even + odd) * load(table, top + INPUTS))


@kernel(inline=True)
def learn(table: Table, top: int, size: int, error: float, own_variance: float, noise: float) -> None:
    """Take in the `error` of an estimate whose `uncertainty` was `own_variance`."""
    if not -0.25 * noise < own_variance < 1e30:  # rounding has broken the covariance
        restart(table, top, size)
        return
    scale = 1.0 / math.sqrt(own_variance + noise)
    gain = load(table, top + _GAIN) * broadcast(scale)
    store(table, top + _GAIN, gain)
    store(table, top + WEIGHTS, load(table, top + WEIGHTS) + gain * broadcast(error * scale))
    for row in range(size):
        store(table, top + row, load(table, top + row) - gain * broadcast(table[top + _GAIN, row]))
