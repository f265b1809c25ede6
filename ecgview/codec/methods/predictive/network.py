"""A small neural network: from a coefficient's context to its prediction and its index's probabilities.

It has two hidden layers of 32 rectified units. `features` names its inputs, and its outputs are named below.
Its starting weights are constants of the format; the biases of the logits go on learning within each block.
"""

from functools import cache
from importlib.resources import files

import numpy as np

from ecgview.core.jit import kernel
from ecgview.core.simd import (
    WIDTH,
    Table,
    Vector,
    bit_pattern,
    broadcast,
    load,
    new_table,
    store,
    total,
    where_less,
)

PLAIN_INPUTS = 12
INPUT_COUNT = WIDTH + PLAIN_INPUTS

# Rows of the weights. Each layer has a row for each input and then one of biases.
FIRST = 0
SECOND = FIRST + INPUT_COUNT + 1
LAST = SECOND + WIDTH + 1
WEIGHT_ROWS = LAST + WIDTH + 1

# Rows that follow the weights. MAGNITUDES are seen through a logarithm, PLAIN inputs as they are.
MAGNITUDES, PLAIN, CANDIDATE, _HIDDEN, OUTPUTS, ERRORS = range(WEIGHT_ROWS, WEIGHT_ROWS + 6)

# The 32 outputs: a gate (a weight) for each candidate prediction; a logit for each bin of the quantiser
# index's magnitude; how far the centroid of a quantiser cell lies from its index, for a magnitude of one and
# for larger ones; and the logarithm of the residual's scale, which only training uses.
CANDIDATES, LOGITS = 16, 13
FIRST_LOGIT = CANDIDATES
CENTROID_OF_ONE, CENTROID_OF_MORE, LOG_SCALE = range(FIRST_LOGIT + LOGITS, WIDTH)


@cache
def starting_weights() -> Table:
    content = files("ecgview.codec.methods.predictive").joinpath("network.f16").read_bytes()
    return np.frombuffer(content, "<f2").astype(np.float32).reshape(WEIGHT_ROWS, WIDTH)


def new_network(weights: Table) -> Table:
    table = new_table(ERRORS + 1)
    table[:WEIGHT_ROWS] = weights
    return table


@kernel(inline=True)
def _positive(vector: Vector) -> Vector:
    return where_less(broadcast(0.0), vector, vector, broadcast(0.0))


@kernel(inline=True)
def _approximate_log(values: Vector) -> Vector:
    """About log2(x) / 4 + 0.5, as a float's bits, read as an integer, are near 2**23 (log2(x) + 127)."""
    return bit_pattern(values) * broadcast(2.0**-25) - broadcast(31.25)


@kernel(inline=True)
def _layer(table: Table, first: int, inputs: int, count: int) -> Vector:
    """Four running sums keep the adders busy."""
    a, b, c, d = load(table, first + count), broadcast(0.0), broadcast(0.0), broadcast(0.0)
    for at in range(0, count, 4):
        row, element = inputs + at // WIDTH, at % WIDTH
        a = a + load(table, first + at) * broadcast(table[row, element])
        b = b + load(table, first + at + 1) * broadcast(table[row, element + 1])
        c = c + load(table, first + at + 2) * broadcast(table[row, element + 2])
        d = d + load(table, first + at + 3) * broadcast(table[row, element + 3])
    return (a + b) + (c + d)


@kernel(inline=True)
def evaluate(table: Table, biases: Vector) -> None:
    """From the `MAGNITUDES` and `PLAIN` rows to the `OUTPUTS` row."""
    sizes = load(table, MAGNITUDES)
    sizes = _positive(sizes) + _positive(broadcast(0.0) - sizes) + broadcast(1.0 / 32)
    sizes = where_less(sizes, broadcast(4096.0), sizes, broadcast(4096.0))
    store(table, MAGNITUDES, _approximate_log(sizes))
    store(table, _HIDDEN, _positive(_layer(table, FIRST, MAGNITUDES, INPUT_COUNT)))
    store(table, _HIDDEN, _positive(_layer(table, SECOND, _HIDDEN, WIDTH)))
    store(table, OUTPUTS, _layer(table, LAST, _HIDDEN, WIDTH) + biases)
    store(table, ERRORS, broadcast(0.0))


@kernel(inline=True)
def prediction_of(table: Table) -> float:
    """The `CANDIDATE` row, each candidate through its gate."""
    return total(load(table, OUTPUTS) * load(table, CANDIDATE))
