"""All the arrays of a preview under plain names, for `numpy.savez`."""

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecgview.explain.inspection import ByLead, Picture, Step

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

# Steps whose picture is that of another name, and names that are shorter than their step's title.
_REPEATS = {
    "As recorded",
    "As coded: not reordered",
    "Beat array",
    "Clusters",
    "Classes",
    "Short path",
    "Your own order",
    "Error image",
}
_NAMES = {"Wavelet coefficients": "coefficients", "Less the centroids": "residual"}


def named_arrays(preview: "Preview") -> dict[str, NDArray[Any]]:
    """Each has a row for each of `leads`, in the lead's display unit, as the codec had it.

    `reordered` is `recorded[:, order]`, and all else by beat is in recorded order, as in `beat_arrays`.
    Row i of `recorded` holds the span's samples from `edges[i]` up to `edges[i + 1]`.
    """
    inspection, span = preview.inspection, preview.original
    beats = inspection.beat_image
    leads = list(beats.rows if beats else range(len(span.leads)))
    arrays: dict[str, NDArray[Any]] = {
        "settings": np.array(str(preview.settings)),
        "rate": np.array(span.rate),
        "first_sample": np.array(span.first_sample),
        "leads": np.array([span.leads[lead].name for lead in leads]),
        "units": np.array([span.leads[lead].display_unit for lead in leads]),
    }
    if beats and leads:
        recorded, order = _stacked(beats.rows, leads), beats.order[leads[0]]
        arrays |= {"recorded": recorded, "reordered": recorded[:, order], "order": order}
        arrays |= {"clusters": beats.clusters[leads[0]], "edges": beats.edges}
        arrays["array_starts"] = np.array(beats.array_starts)
    later = [step for step in inspection.steps if step.view is not inspection.decoded_image]
    own = inspection.images[2 if beats and (np.diff(arrays.get("order", [])) < 0).any() else 1 :]
    for step in (*inspection.outcome, *later, *own):
        for name, values in () if step.title in _REPEATS else _arrays_of(step, leads):
            arrays.setdefault(name, values)
    return arrays


def _arrays_of(step: Step, leads: Sequence[int]) -> Iterator[tuple[str, NDArray[Any]]]:
    name, view = _NAMES.get(step.title) or _plain(step.title), step.view
    if isinstance(view, Picture):
        if view.values:
            places = np.argsort(next(iter(view.order.values()))) if view.order else slice(None)
            yield name, _stacked(view.values, leads)[:, places]
        return
    for curve in next(iter(view.series.values()), ()):
        values = {lead: curves[curve] for lead, curves in view.series.items()}
        yield name if _plain(curve) == name else f"{name}_{_plain(curve)}", _stacked(values, leads)


def _stacked(values: ByLead, leads: Sequence[int]) -> NDArray[Any]:
    """A lead that was not coded is NaN."""
    absent = np.full(next(iter(values.values())).shape, np.nan, np.float32)
    return np.stack([values.get(lead, absent) for lead in leads])


def _plain(title: str) -> str:
    return "_".join(re.findall(r"\w+", title.replace("+", "plus").replace("−", "minus").lower()))
