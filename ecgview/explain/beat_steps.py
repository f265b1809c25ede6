"""The steps that the methods with an image of beats share, and what they say of beats that went unused."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ecgview.codec.chain import Run
from ecgview.codec.recipe import recipe_of
from ecgview.codec.stages.baseline import find_remainder, remove_baseline
from ecgview.codec.stages.beat_array import Cycles, cut_into_cycles, detect_beats, normalise_periods
from ecgview.codec.stages.decomposition import Decomposition
from ecgview.core.arrays import Floats, Integers
from ecgview.explain import views
from ecgview.explain.inspection import BeatImage, ByLead, Dropped, Inspection, Step

_PART_NAMES = {
    "centroids": "the centroids",
    "reordering": "the order of the beats",
    "beats": "the beat positions",
}
_OUTCOMES = {
    "centroids": "no centroids were subtracted",
    "reordering": "the beats were not reordered",
    "beats": "the signal was coded with no use of its beats",
}


def with_beats(run: Run) -> Run:
    """The encoder's first try, which has the beats even if the file does not."""
    return run.fallbacks[0].run if run.fallbacks else run


def dropped(run: Run, found_beats: bool) -> tuple[Dropped, ...]:
    parts = [
        Dropped(
            each.part,
            f"With {_PART_NAMES[each.part]}, side information would take {each.side_size:,} bytes: over "
            f"three quarters of the {each.size:,} that this ratio leaves. So {_OUTCOMES[each.part]}.",
        )
        for each in run.fallbacks
        if found_beats or each.part != "beats"
    ]
    if not found_beats:
        parts.append(Dropped("beats", f"No run of usable beats was found here. So {_OUTCOMES['beats']}."))
    return tuple(parts)


def recorded_beats(run: Run, leads: Sequence[int]) -> BeatImage | None:
    """The R-to-R rows in recorded order, if the encoder found any."""
    run = with_beats(run)
    cycles = run.result(cut_into_cycles)
    if not cycles.follow_beats:
        return None
    rows = views.by_lead(run.layout, leads, run.result(normalise_periods))
    return unsorted_image(cycles.sample_edges(run.layout.length), rows)


def unsorted_image(edges: Integers, rows: ByLead) -> BeatImage:
    order = np.arange(len(edges) - 1)
    return BeatImage(edges, rows, views.for_all(rows, order), views.for_all(rows, 0 * order))


def strips_as_coded(rows: ByLead) -> Step:
    return Step(
        "As coded: plain strips",
        "The file holds no beat positions, so the signal is cut into strips of equal length. "
        "Beats fall anywhere in them, and nothing lines up from row to row.",
        views.row_picture(rows, None),
    )


def detected_beats(run: Run, beats: Floats | Integers) -> Step:
    assert run.block is not None
    marks = np.rint(beats).astype(np.int64).clip(0, run.layout.length - 1)
    why = "Beats resemble one another only if they are cut at the same point, here a whole sample."
    if recipe_of(run.options).aligned_beats:
        why = "Each mark is then slid onto beats of the same shape, so that like beats line up closely."
    return Step(
        "Detected beats",
        f"A Pan-Tompkins detector marks each QRS complex in the clearest lead. {why}",
        views.overlaid({"signal": views.every_lead(run.layout, run.block.samples)}, marks=marks),
    )


def up_to_the_array(run: Run, leads: Sequence[int], cycles: Cycles, rows: ByLead) -> list[Step]:
    """Those of baseline removal, beat detection and period normalisation that went into the file."""
    steps = [detected_beats(run, run.result(detect_beats))] if cycles.follow_beats else []
    if run.ran(remove_baseline):
        steps.append(_baseline(run, leads))
    return [*steps, _beat_array(rows, cycles) if cycles.follow_beats else strips_as_coded(rows)]


def wavelet_coefficients(values: ByLead, decompositions: Sequence[Decomposition]) -> Step:
    levels = f"{decompositions[0].time_levels} level{'s' * (decompositions[0].time_levels != 1)}"
    how = f"The wavelet transform runs along the rows, to {levels}, and then down the columns."
    if decompositions[0].pyramid:
        count = sum(each.origin[0] == 0 for each in decompositions)
        what = "the image" if count == 1 else f"each of the {count} arrays"
        how = f"Mallat's pyramid splits {what} in four, then its top left quarter, to {levels}."
    return Step(
        "Wavelet coefficients",
        f"{how} What rows have in common gathers in a few large coefficients; the rest are small.",
        views.coefficient_picture(values, decompositions),
    )


def remainder(run: Run, what: str) -> Step:
    values = views.every_lead(run.layout, run.result(find_remainder))
    return Step(
        "Remainder",
        f"This is all that the image does not hold, such as {what}. "
        "It is no part of the paper, but it shares the stream, so that the whole signal comes back.",
        views.overlaid({"remainder": values}),
    )


def add_decoded_image(
    inspection: Inspection,
    decoded: ByLead,
    original: ByLead | None,
    order: Integers | None,
    columns: str = views.CYCLE,
) -> None:
    """Add the decoder's rows, and their error if the `original` is at hand. Both come in recorded order."""
    inspection.decoded_rows = decoded
    inspection.outcome_of = partial(_outcome, original, order, columns)
    inspection.outcome = inspection.outcome_of(decoded)
    titles = "Reconstruction", "Error image"
    inspection.steps += [
        replace(s, title=title) for s, title in zip(inspection.outcome, titles, strict=False)
    ]


def _outcome(original: ByLead | None, order: Integers | None, columns: str, decoded: ByLead) -> list[Step]:
    places = slice(None) if order is None else order
    shown = views.for_each(decoded, lambda lead: decoded[lead][places])
    image = Step(
        "Decoded",
        "The decoder undoes the transform to get the image back from the coefficients it was sent. "
        "It then returns each row to its own place in time, which gives the signal.",
        views.row_picture(shown, order, columns),
    )
    if original is None:
        return [image]
    errors = views.for_each(shown, lambda lead: (original[lead] - decoded[lead])[places])
    error = Step(
        "Error",
        "This is the encoder's image less the decoder's. "
        "Even speckle means that only noise was lost; stripes show which parts of a beat suffered.",
        views.row_picture(errors, order, columns, is_small=True),
    )
    return [image, error]


def _baseline(run: Run, leads: Sequence[int]) -> Step:
    assert run.block is not None
    estimate = run.block.samples[list(leads)] - run.result(remove_baseline)
    curves = {
        "signal": views.every_lead(run.layout, run.block.samples),
        "baseline": views.by_lead(run.layout, leads, estimate, level=True),
    }
    where = "at a fixed level" if recipe_of(run.options).fixed_baseline else "where the details are weakest"
    return Step(
        "Baseline",
        f"Slow drift from breathing and movement is taken out, as a wavelet approximation {where}. "
        "It would make like beats look unlike, so it is coded apart and added back at the end.",
        views.overlaid(curves),
    )


def _beat_array(rows: ByLead, cycles: Cycles) -> Step:
    how = "stretched in its middle" if cycles.head else "stretched evenly"
    by = "a polyphase filter" if cycles.polyphase else "cubic splines"
    return Step(
        "Beat array",
        f"Each cycle from one R peak to the next is {how} to a row of {cycles.columns} columns, by {by}. "
        "What repeats from beat to beat now runs straight down the image, where a 2D transform can use it.",
        views.row_picture(rows, np.arange(cycles.count)),
    )
