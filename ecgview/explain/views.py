"""What the published methods' explanations share: arrays labelled and in display units."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgview.codec.contract import Layout
from ecgview.codec.stages.decomposition import Decomposition
from ecgview.codec.stages.spiht.coder import Variant
from ecgview.codec.stages.wavelet import band_edges, pyramid_bands
from ecgview.core.arrays import Integers
from ecgview.explain.inspection import BeatImage, ByLead, Curves, Outline, Picture, Step

CYCLE = "Position in the cycle"
_OUTLINED_LEVELS = 3

Key = TypeVar("Key")
Value = TypeVar("Value")


class Lazily(Mapping[Key, Value]):
    """Each value is made when it is first asked for: of all leads and steps, the user looks at a few."""

    def __init__(self, makers: Mapping[Key, Callable[[], Value]]) -> None:
        self._makers = makers
        self._made: dict[Key, Value] = {}

    def __getitem__(self, key: Key) -> Value:
        if key not in self._made:
            self._made[key] = self._makers[key]()
        return self._made[key]

    def __contains__(self, key: object) -> bool:
        return key in self._makers

    def __iter__(self) -> Iterator[Key]:
        return iter(self._makers)

    def __len__(self) -> int:
        return len(self._makers)


def for_each(keys: Iterable[Key], make: Callable[[Key], Value]) -> Mapping[Key, Value]:
    return Lazily({key: partial(make, key) for key in keys})


def by_lead(
    layout: Layout, leads: Sequence[int], arrays: Iterable[NDArray[Any]], *, level: bool = False
) -> ByLead:
    """Arrays in ADC units, one for each of `leads`. With `level`, they include the recorder's offset."""
    raw = dict(zip(leads, arrays, strict=True))

    def in_display_units(place: int) -> NDArray[Any]:
        values, lead = raw[place], layout.leads[place]
        return np.multiply(values - lead.baseline if level else values, lead.display_step, dtype=np.float32)

    return Lazily({layout.indices[place]: partial(in_display_units, place) for place in raw})


def for_all(values: ByLead, shared: Integers) -> dict[int, Integers]:
    return dict.fromkeys(values, shared)


def overlaid(series: Mapping[str, ByLead], **options: Any) -> Curves:
    """Curves by name and then by lead, turned the other way round, for the leads that have them all."""
    leads = min(series.values(), key=len)
    return Curves(
        for_each(leads, lambda lead: {name: curves[lead] for name, curves in series.items()}), **options
    )


def every_lead(layout: Layout, signal: NDArray[Any]) -> ByLead:
    return by_lead(layout, range(len(layout.leads)), signal, level=True)


def row_picture(
    values: ByLead, order: Integers | None, columns: str = CYCLE, *, is_small: bool = False
) -> Picture:
    """Rows that are already in `order`; or, with None, strips of the signal that are not beats."""
    if order is None:
        return Picture(values, "Sample in the strip", "Strip", is_small=is_small)
    label = "Sorted beat" if (np.diff(order) < 0).any() else "Beat"
    return Picture(values, columns, label, for_all(values, order), is_small=is_small)


def as_recorded(image: BeatImage) -> Step:
    return Step(
        "As recorded",
        "Each row is one beat, in the order of the recording. What repeats runs straight down the image.",
        row_picture(image.rows, np.arange(len(image.edges) - 1), image.column_label),
    )


def coefficient_picture(values: ByLead, decompositions: Sequence[Decomposition]) -> Picture:
    """`values` holds all `decompositions`, each in its region."""
    outlines = [
        replace(outline, top=outline.top + each.origin[1], left=outline.left + each.origin[2])
        for each in decompositions
        if each.origin[0] == 0  # the other leads' sub-bands lie alike
        for outline in (_pyramid_outlines(each) if each.pyramid else _separable_outlines(each))
    ]
    labels = "Along the row: coarse to fine", "Across rows: slow to fast"
    return Picture(values, *labels, outlines=tuple(outlines), wide_range=True)


def sub_bands(values: ByLead, decomposition: Decomposition) -> Curves:
    """A 1D transform as one curve for each sub-band."""
    edges, names = (
        band_edges(decomposition.columns, decomposition.time_levels),
        _band_names(decomposition.time_levels),
    )
    spans = {name: slice(*span) for name, span in zip(names, pairwise(edges), strict=True)}
    series = {
        lead: {name: row[..., span].ravel() for name, span in spans.items()} for lead, row in values.items()
    }
    return Curves(series, stacked=True)


def spiht_keeps(variant: Variant) -> str:
    cost = "one arithmetic-coded decision" if variant.arithmetic else "one plain bit"
    return (
        "SPIHT sends the largest coefficients first, one bit plane at a time, and dismisses a whole tree of "
        f"small ones with {cost}. These are the values that had arrived when the bytes ran out."
    )


def reconstruction(layout: Layout, signal: NDArray[Any]) -> Step:
    """The last step where there is no image."""
    return Step(
        "Reconstruction",
        "The inverse transform turns the coefficients that arrived back into a signal. "
        "Small details go missing first, so noise fades before the QRS complexes change.",
        overlaid({"reconstruction": every_lead(layout, layout.rounded(signal))}),
    )


def _band_names(levels: int) -> list[str]:
    return [f"A{levels}", *(f"D{level}" for level in range(levels, 0, -1))]


def _pyramid_outlines(pyramid: Decomposition) -> list[Outline]:
    return [
        Outline(name, down.start, across.start, down.stop - down.start, across.stop - across.start)
        for name, (down, across) in pyramid_bands(pyramid.rows, pyramid.columns, pyramid.time_levels).items()
        if down.stop > down.start and across.stop > across.start
    ]


def _separable_outlines(image: Decomposition) -> list[Outline]:
    """Coarse sub-bands are too thin to draw, so each axis shows them as the approximation they came from."""

    def bands(size: int, levels: int) -> list[tuple[str, tuple[int, int]]]:
        shown = min(levels, _OUTLINED_LEVELS)
        return list(zip(_band_names(shown), pairwise(band_edges(size, shown)), strict=True))

    return [
        Outline(f"{column_name}·{row_name}", top, left, bottom - top, right - left)
        for row_name, (top, bottom) in bands(image.rows, image.beat_levels)
        for column_name, (left, right) in bands(image.columns, image.time_levels)
    ]
