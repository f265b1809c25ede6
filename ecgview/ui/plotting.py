"""What the painted plots share: ticks, colour maps, and lines through many samples."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QColor, QImage, QPainter, QPolygonF
from shiboken6 import VoidPtr

from ecgview.core.arrays import Floats, runs

_FAR_OUTSIDE = 1e6  # pixels; Qt's rasteriser overflows on much more
_LONGEST_SHORT_BIN = 16  # samples; `reduceat` is slow on such bins


def tick_spacing(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def ticks(low: float, high: float, spacing: float) -> list[float]:
    return [number * spacing for number in range(math.ceil(low / spacing), math.floor(high / spacing) + 1)]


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


def envelope(values: Floats, first: int, samples_per_pixel: float) -> tuple[Floats, Floats]:
    """Sample numbers and values to join with a line: the lowest and highest of each pixel's samples.

    `values` start at sample `first`, along their last axis. Bins are tied to sample numbers, so that panning
    does not shimmer. A bin is NaN only if all of it is missing.
    """
    size, count = int(samples_per_pixel), values.shape[-1]
    if size <= 2 or not count:
        return np.arange(first, first + count, dtype=np.float64), values
    corners = np.arange(-(first % size), count, size)
    starts = np.maximum(corners, 0)
    ends = np.append(starts[1:], count) - 1
    if size <= _LONGEST_SHORT_BIN:
        bins = values.take(corners + np.arange(size)[:, None], axis=-1, mode="clip")
        low, high = np.fmin.reduce(bins, axis=-2), np.fmax.reduce(bins, axis=-2)
    else:
        low, high = np.fmin.reduceat(values, starts, axis=-1), np.fmax.reduceat(values, starts, axis=-1)
    rising = values.take(ends, axis=-1) >= values.take(starts, axis=-1)
    points: Floats = np.stack((np.where(rising, low, high), np.where(rising, high, low)), axis=-1)
    quarter = (ends - starts) / 4
    samples = first + np.column_stack((starts + quarter, ends - quarter)).ravel()
    return samples, points.reshape(*values.shape[:-1], -1)


def draw_line(painter: QPainter, x: Floats, y: Floats, *, bold: bool) -> None:
    """Broken where `y` is NaN. A pen wider than a pixel is a hundred times slower, so bold is drawn twice."""
    known = np.isfinite(y)
    for start, stop in [(0, len(y))] if known.all() else runs(known):
        line = polyline(x[start:stop], y[start:stop])
        for nudge in (-0.2, 0.4) if bold else (0,):
            line.translate(nudge, nudge)
            (painter.drawPolyline if stop - start > 1 else painter.drawPoints)(line)


def polyline(x: Floats, y: Floats) -> QPolygonF:
    line = QPolygonF()
    line.resize(len(x))
    # Filled through its buffer: a QPointF for each sample would take longer than the drawing.
    memory: Any = VoidPtr(line.data(), 16 * len(x), True)  # type: ignore[call-arg, arg-type]
    points = np.frombuffer(memory)
    points[0::2], points[1::2] = x, y.clip(-_FAR_OUTSIDE, _FAR_OUTSIDE)
    return line
