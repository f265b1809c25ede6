"""What spiht2d and spiht3d show of their work."""

from dataclasses import replace

import numpy as np

from ecgview.codec.chain import Run
from ecgview.codec.contract import Trace
from ecgview.codec.methods import spiht2d, spiht3d
from ecgview.codec.stages.beat_array import normalise_periods
from ecgview.codec.stages.centroids import KEPT, Centroids, subtract_centroids
from ecgview.codec.stages.decomposition import assemble, wavelet_transform
from ecgview.codec.stages.reordering import reorder_beats, restore_order
from ecgview.codec.stages.spiht import Coefficients, spiht_decode
from ecgview.core.arrays import Floats, Integers
from ecgview.explain import beat_steps, views
from ecgview.explain.inspection import ByLead, Curves, Inspection, Step, Volume

_REORDERED = {"cmeans": "Reordered by cluster", "path": "Reordered by path", "own": "In your own order"}
_WHY_REORDER = "Neighbouring rows then differ less, so the columns are smoother and take fewer bits."


def inspect(trace: Trace) -> Inspection:
    decoder: Run = trace.decoder
    is_volume = decoder.ran(spiht3d.read_side_information)
    side = decoder.result(spiht3d.read_side_information if is_volume else spiht2d.read_side_information)
    inspection = _encoded(trace.encoder, side) if trace.encoder else Inspection()
    kept = _coefficients(side, decoder.result(spiht_decode)[:-1])
    picture = views.coefficient_picture(kept, side.beat_decompositions)
    if side.beat_decompositions[0].lead_levels:  # shared back, one coefficient shows in several leads
        picture = replace(
            picture, sent=(sum(trace.nonzero[:-1]), sum(e.size for e in side.beat_decompositions))
        )
    inspection.steps.append(Step("Coefficients kept", _what_is_kept(side), picture))
    original = _by_lead(side, trace.encoder.result(normalise_periods)) if trace.encoder else None
    beat_steps.add_decoded_image(
        inspection, _by_lead(side, decoder.result(restore_order)), original, _order(side)
    )
    return inspection


def _encoded(run: Run, side: spiht2d.SideInformation) -> Inspection:
    rows, image = _by_lead(side, run.result(normalise_periods)), beat_steps.recorded_beats(run, side.leads)
    if image is not None and side.cycles.follow_beats:
        image = replace(
            image, array_starts=tuple(sorted({each.origin[1] for each in side.beat_decompositions}))
        )
    reordering = _reordering_steps(run, side)
    coefficients = _coefficients(side, run.result(wavelet_transform))
    inspection = Inspection(image, dropped=beat_steps.dropped(run, found_beats=image is not None))
    inspection.steps = [
        *beat_steps.up_to_the_array(run, side.leads, side.cycles, rows),
        *reordering.values(),
        beat_steps.wavelet_coefficients(coefficients, side.beat_decompositions),
        beat_steps.remainder(run, "the baseline, and any detail too fine for its columns"),
    ]
    if isinstance(side, spiht3d.SideInformation):
        inspection.volume = _volume(run, side)
    if image is None:
        return inspection
    inspection.images = [views.as_recorded(image)]
    if not side.cycles.follow_beats:
        inspection.images.append(beat_steps.strips_as_coded(rows))
        return inspection
    inspection.scenario = side.scenario
    if side.ordering is None:
        explanation = (
            "The rows are coded in the order of the recording. This image is therefore the first again."
        )
        inspection.images.append(Step("As coded: not reordered", explanation, inspection.images[0].view))
        return inspection
    inspection.images.append(replace(reordering["clusters"], title=_REORDERED[side.options["ordering"]]))
    residual = None
    if side.centroids is not None:
        inspection.images.append(reordering["residual"])
        residual = _by_lead(side, restore_order(run.result(subtract_centroids), side.ordering))
    order, clusters = (views.for_all(rows, each) for each in (side.ordering.order, side.ordering.clusters))
    inspection.beat_image = replace(image, order=order, clusters=clusters, residual=residual, reordered=True)
    return inspection


def _reordering_steps(run: Run, side: spiht2d.SideInformation) -> dict[str, Step]:
    if side.ordering is None:
        return {}
    picture = views.row_picture(_by_lead(side, run.result(reorder_beats)), _order(side))
    steps = {"clusters": Step(*_how_ordered(side, len(side.ordering.arrays)), picture)}
    if side.centroids is not None:
        kept = _coefficients_kept(side.centroids)
        stretch = "" if side.options["ordering"] == "cmeans" else ", which is a stretch of the order"
        curves = {
            lead: {f"cluster {number}": row for number, row in enumerate(rows, 1)}
            for lead, rows in _by_lead(side, side.centroids.curves).items()
        }
        steps["centroids"] = Step(
            "Centroids",
            f"A centroid is the mean row of a cluster{stretch}, stored as {kept}. "
            "That takes a few dozen bytes and draws the outline of every row in the cluster.",
            Curves(curves, x_label=views.CYCLE),
        )
        steps["residual"] = Step(
            "Less the centroids",
            "Each row has its cluster's centroid subtracted, which the paper calls residual calculation. "
            "What is left is special to each row, or too fine for the centroid's few coefficients.",
            views.row_picture(_by_lead(side, run.result(subtract_centroids)), _order(side)),
        )
    return steps


def _how_ordered(side: spiht2d.SideInformation, arrays: int) -> tuple[str, str]:
    """The step's title and explanation."""
    where = "" if arrays == 1 else f" of each array of {side.array_rows}"
    if side.options["ordering"] == "path":
        how = "each is followed by the nearest one left, and stretches are reversed while that shortens it"
        return "Short path", f"The rows{where} are put along a short path: {how}. {_WHY_REORDER}"
    if side.options["ordering"] == "own":
        return "Your own order", f"Your function orders the rows{where}. The file stores every row's place."
    is_binned = spiht2d.is_binned(side.options)
    how = "those far from its centre last" if is_binned else "then by distance from its centre"
    sorting = f"Fuzzy c-means groups the similar rows{where}, which are sorted by cluster, {how}"
    return "Clusters", f"{sorting}. {_WHY_REORDER}"


def _coefficients_kept(centroids: Centroids) -> str:
    """Coarse steps round the smaller of the largest to zero."""
    counts = np.count_nonzero(centroids.indices, axis=-1)
    least, most = counts.min(), counts.max()
    if least == KEPT:
        return f"its {KEPT} largest wavelet coefficients"
    return f"its largest wavelet coefficients, here {least if least == most else f'{least} to {most}'}"


def _volume(run: Run, side: spiht3d.SideInformation) -> Volume | None:
    """The reordered rows of the voltage leads, which come first."""
    leads = [place for place in side.leads if side.layout.leads[place].step_microvolts is not None]
    if not leads:
        return None
    images = views.by_lead(side.layout, leads, run.result(reorder_beats)[: len(leads)])
    derived = tuple(side.layout.indices[place] for place in side.derived_from)
    return Volume(tuple(images), derived, np.stack(list(images.values())), _order(side))


def _what_is_kept(side: spiht2d.SideInformation) -> str:
    if not side.beat_decompositions[0].lead_levels:
        return views.spiht_keeps(side.variant)
    return (
        "A third transform runs across the leads, and SPIHT sends the volume's largest coefficients first. "
        "The picture shares those that arrived back among the leads, so each shows in several."
    )


def _order(side: spiht2d.SideInformation) -> Integers | None:
    if not side.cycles.follow_beats:
        return None
    return side.ordering.order if side.ordering else np.arange(side.cycles.count)


def _by_lead(side: spiht2d.SideInformation, values: Floats) -> ByLead:
    return views.by_lead(side.layout, side.leads, values)


def _coefficients(side: spiht2d.SideInformation, coefficients: Coefficients) -> ByLead:
    return _by_lead(side, assemble(coefficients, side.beat_decompositions))
