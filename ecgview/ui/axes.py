"""Round numbers for axes, and values as colours."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor, QImage


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def ticks(low: float, high: float, step: float) -> list[float]:
    return [number * step for number in range(math.ceil(low / step), math.floor(high / step) + 1)]


def colour_table(stops: Sequence[str], positions: NDArray[np.float64]) -> NDArray[np.uint32]:
    """32-bit colours at `positions` from 0 to 1 along evenly spaced `stops`."""
    places = np.linspace(0, 1, len(stops))
    table = np.full(len(positions), 0xFF000000, np.uint32)
    for shift in (16, 8, 0):
        channel = [QColor(stop).rgb() >> shift & 255 for stop in stops]
        table |= np.rint(np.interp(positions, places, channel)).astype(np.uint32) << shift
    return table


def image_of(pixels: NDArray[np.uint32]) -> QImage:
    height, width = pixels.shape
    return QImage(
        pixels.tobytes(), width, height, 4 * width, QImage.Format.Format_ARGB32_Premultiplied
    ).copy()
