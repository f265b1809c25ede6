"""The two recipes of a published method: as its paper gives it, or tuned by our departures from that."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

RECIPES = ("tuned", "paper")


@dataclass(frozen=True)
class Departure:
    """One stage that is done otherwise than in the paper, with a sentence for each way."""

    name: str
    title: str
    paper: str
    tuned: str


# Those of spiht2d and spiht3d. Files store a bit for each, by position: only append.
DEPARTURES = (
    Departure(
        "fixed_baseline",
        "Fixed baseline band",
        "The baseline starts at the wavelet level whose details have the least energy.",
        "The baseline is always what lies below about 0.35 Hz.",
    ),
    Departure(
        "aligned_beats",
        "Finely aligned beats",
        "Cycles are cut at the detector's R marks, which are whole samples.",
        "Like beats are lined up to a fraction of a sample.",
    ),
    Departure(
        "fitted_rows",
        "Rows as long as the beats",
        "Every cycle is resampled to 256 columns (128 in 3D), whatever the sampling rate and the pulse.",
        "Rows are as long as the longer cycles, and a pause is split over several.",
    ),
    Departure(
        "rigid_qrs",
        "QRS not stretched",
        "The whole cycle is stretched evenly, so a short cycle has a wide QRS.",
        "Only the middle of a cycle is stretched, so the QRS keeps its width.",
    ),
    Departure(
        "one_array",
        "One array",
        "Every 256 beats (128 in 3D) make an array, which is sorted and transformed by itself.",
        "All the beats of a block make one array.",
    ),
    Departure(
        "binned_order",
        "Cheaper order",
        "Rows are ranked by distance from their centroid, and that order costs nearly a byte a beat.",
        "A row stores only its cluster, and whether it is near the centroid. A path stays exact.",
    ),
    Departure(
        "full_transform",
        "Full transform of each axis",
        "Mallat's pyramid splits only the approximation, so fine detail is hardly compared across beats.",
        "Each axis is transformed to its full depth, so even the finest detail is compared across beats.",
    ),
    Departure(
        "arithmetic",
        "Arithmetic coding",
        "Each of SPIHT's decisions takes one plain bit.",
        "SPIHT's decisions are arithmetic-coded, so a likely one takes far less than a bit.",
    ),
    Departure(
        "spline",
        "Spline resampling",
        "Cycles are resampled by a polyphase low-pass filter, which takes out what a row cannot hold.",
        "Cycles are resampled by cubic splines, which is quicker and filters nothing out.",
    ),
)


@dataclass(frozen=True)
class Recipe:
    """Whether each of `DEPARTURES` is made. In a method that cannot switch them singly, all are or none."""

    fixed_baseline: bool
    aligned_beats: bool
    fitted_rows: bool
    rigid_qrs: bool
    one_array: bool
    binned_order: bool
    full_transform: bool
    arithmetic: bool
    spline: bool

    @property
    def is_paper(self) -> bool:
        return self == PAPER


def recipe_of(options: Mapping[str, Any]) -> Recipe:
    """From `Settings.stream_options`."""
    is_tuned, made = options.get("recipe") != "paper", options.get("departures", ())
    return Recipe(**{each.name: is_tuned or each.name in made for each in DEPARTURES})


TUNED, PAPER = recipe_of({"recipe": "tuned"}), recipe_of({"recipe": "paper"})
