"""An array as it is to be drawn: its labels, its scale, and the rows to keep where room is short."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF

from ecgview.explain.inspection import Outline

Levels = tuple[float, float]

DECADES = 4  # of a wide-range picture
_LEAST_NOTED = 1.5  # a magnification


def levels_of(values: NDArray[Any], *, wide_range: bool = False) -> Levels:
    """A colour scale that a few outliers cannot wash out, even about zero if the values cross it."""
    if wide_range:
        top = float(np.nanmax(np.abs(values), initial=0)) or 1.0
        return top / 10**DECADES, top
    sample = values.ravel()[:: values.size // 10_000 * 2 + 1]
    sample = sample[np.isfinite(sample)]
    low, high = map(float, np.percentile(sample, (0.3, 99.7))) if sample.size else (0.0, 0.0)
    reach = max(-low, high) or 1.0
    return (-reach, reach) if low < 0 or low == high else (low, high)


def extremes(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Of each `size` rows, the values farthest from zero. A mean, as pyqtgraph takes, hides a spike."""
    if size <= 1:
        return values
    low, high = values[::size].copy("K"), values[::size].copy("K")
    for first in range(1, size):  # far faster than `reduce` over so short an axis
        rows = values[first::size]
        np.fmin(low[: len(rows)], rows, out=low[: len(rows)])
        np.fmax(high[: len(rows)], rows, out=high[: len(rows)])
    return np.where(high >= -low, high, low)


def telling_rows(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Of each 2 × `size` rows, the most and the least usual: an odd beat shows, and a mixture looks mixed."""
    if size <= 1:
        return values
    deviations = values - values.mean(axis=0)
    oddness = np.einsum("rc,rc->r", deviations, deviations)
    groups = oddness.take(np.arange(len(values) + -len(values) % (2 * size)), mode="clip").reshape(
        -1, 2 * size
    )
    chosen = np.sort([groups.argmin(axis=1), groups.argmax(axis=1)], axis=0)
    return values[(chosen + 2 * size * np.arange(len(groups))).T.ravel()]


@dataclass(frozen=True, eq=False)
class Heatmap:
    """`boundaries` are rows that start a cluster, and `array_starts` those that start an array.

    Rows are numbered from 1, and columns from `first_column`. Names, if given, divide an axis evenly.
    A picture that `is_small` holds differences, of which the largest matter. `beats_reach` is the top
    of the scale that the beats themselves have. `describe_row` gives the start of a row's hover text.
    """

    values: NDArray[Any]
    title: str
    column_label: str
    row_label: str
    unit: str
    levels: Levels
    boundaries: Sequence[int] = ()
    outlines: Sequence[Outline] = ()
    wide_range: bool = False
    describe_row: Callable[[int], str] = lambda row: f"Row {row + 1}"
    is_small: bool = False
    first_column: int = 0
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()
    array_starts: Sequence[int] = ()
    beats_reach: float = 0

    @property
    def extent(self) -> QRectF:
        """Each cell lies around its own numbers."""
        return QRectF(self.first_column - 0.5, 0.5, self.values.shape[1], len(self.values))

    def magnification(self, reach: float) -> str:
        """Such as '×20', for a scale that ends at `reach`. Unsaid, an error looks as large as the beats."""
        gain = self.beats_reach / reach if reach > 0 and not self.wide_range else 0
        return "" if gain < _LEAST_NOTED else f"×{gain:.2g}" if gain < 10 else f"×{gain:.0f}"
