"""The encoder's beats: their times as the stream holds them, and each class's template.

A template is a class's mean beat. Sent first and finely, it predicts better than a noisy beat.
"""

import numpy as np

from ecgview.beats.classes import classify_beats, value_between, windows
from ecgview.codec.methods.predictive.rhythm import (
    COARSEST_GRID,
    HIGHEST_RATE,
    LOWEST_RATE,
    MOST_CLASSES,
    NO_BEATS,
    Rhythm,
    are_possible,
)
from ecgview.codec.methods.predictive.segments import (
    CLASS,
    MOST_PRECISION,
    PRECISION,
    START,
    STOP,
    TEMPLATE,
    TIME,
    Segmentation,
)
from ecgview.core.arrays import Floats, Integers
from ecgview.core.jit import kernel
from ecgview.core.portable_math import TICKS_PER_SAMPLE

_GRID_ERROR = 2.6  # the error, in quantiser steps, that one unit of a beat's time grid may make

TEMPLATE_LIFE = 128  # beats; by then the shape has drifted, and later beats have taken over
_FEWEST_BEATS = 3


def find_rhythm(signal: Floats, rate: float) -> Rhythm:
    """`signal` is (leads, samples), in quantiser steps. Times are only as fine as is worth their bits."""
    if not LOWEST_RATE <= rate <= HIGHEST_RATE:
        return NO_BEATS
    beats = classify_beats(signal, rate, MOST_CLASSES)
    if not len(beats.positions):
        return NO_BEATS
    worthwhile = np.minimum(_GRID_ERROR / (beats.steepness + 1e-9), 0.02 * rate) * TICKS_PER_SAMPLE
    grids = np.clip(np.rint(np.log2(worthwhile)), 0, COARSEST_GRID).astype(np.int64)
    grid = 1 << grids[beats.classes]
    times = np.rint(beats.positions * TICKS_PER_SAMPLE / grid).astype(np.int64) * grid
    classes = beats.classes
    while not (keep := are_possible(times, rate, signal.shape[1])).all():
        times, classes = times[keep], classes[keep]
    used, classes = np.unique(classes, return_inverse=True)
    return Rhythm(times, classes.astype(np.int64), grids[used])


def choose_precisions(rhythm: Rhythm) -> Integers:
    """An error in a template comes back in every beat of its class, so its step shrinks with their root."""
    members = np.bincount(rhythm.classes)
    finer = np.rint(3 * np.log2(np.sqrt(np.minimum(members, TEMPLATE_LIFE))))
    return np.where(members >= _FEWEST_BEATS, np.clip(finer, 1, MOST_PRECISION), 0).astype(np.int64)


def make_templates(signal: Floats, rhythm: Rhythm, segmentation: Segmentation) -> Floats:
    """The templates end to end, each tilted to start and end at zero."""
    templates, segments = np.empty((len(signal), segmentation.block_start)), segmentation.segments
    ends = np.append(rhythm.positions[1:] - 0.1 * segmentation.rate, signal.shape[1])
    for start, stop, time, kind in segments[segments[:, PRECISION] > 0][:, [START, STOP, TIME, CLASS]]:
        members = np.flatnonzero(rhythm.classes == kind)[: 2 * TEMPLATE_LIFE]
        starts = rhythm.positions[members] - (time / TICKS_PER_SAMPLE - start)
        places = starts[:, None] + np.arange(1, stop - start)
        inside = (places >= 1) & (places < ends[members, None])
        counts = np.maximum(inside.sum(axis=0), 1)
        for lead, row in enumerate(signal):
            # Slopes are averaged, since beats sit on different baselines and some are cut short.
            slopes = (np.diff(windows(row, starts, stop - start)) * inside).sum(axis=0) / counts
            templates[lead, start:stop] = np.cumsum(np.append(0, slopes - slopes.mean()))
    return templates


def without_templates(signal: Floats, templates: Floats, segmentation: Segmentation) -> Floats:
    rest = signal.copy()
    for row, own in zip(rest, templates, strict=True):
        _subtract_templates(row, own, segmentation.segments)
    return rest


@kernel
def _subtract_templates(signal: Floats, templates: Floats, segments: Integers) -> None:
    for segment in range(len(segments)):
        own, template = segments[segment], segments[segments[segment, TEMPLATE]]
        if own[TEMPLATE] >= 0:
            distance, shift = divmod(template[TIME] - own[TIME], TICKS_PER_SAMPLE)
            for at in range(
                max(own[START], template[START] - distance), min(own[STOP], template[STOP] - distance)
            ):
                signal[at - len(templates)] -= value_between(templates, at + distance, shift)
