"""Where each beat's PR baseline, QRS and ST level are read, set on the original alone and span by span."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ecgview.beats.changes import smallest_wave
from ecgview.beats.multilead import find_beats, summed_slopes, without_steps
from ecgview.beats.segments import (
    PR_START,
    PR_STOP,
    QRS_START,
    QRS_STOP,
    ST_START,
    ST_STOP,
    Segmenter,
    Segments,
)
from ecgview.core.arrays import Integers, Samples, Singles
from ecgview.core.jit import kernel
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Record

_SPAN_SECONDS, _SHORTEST_SPAN_SECONDS = 300, 20
_SPAN_SAMPLES = 2_000_000
# Read before and after each span: the detector needs time to settle, and a beat may cross the span's ends.
_MARGIN_SECONDS = 8.0
_SMALLEST_BEAT_WAVES = 3

# `fidelity.wording.WINDOWS` states these to the user.
_LEVEL_SECONDS = 0.020
_PR_GAP_SECONDS = 0.008
_ST_SECONDS, _FAST_ST_SECONDS, _FAST_RR_SECONDS = 0.060, 0.040, 0.5

_SEARCH_SECONDS = 0.08  # for the steepest point, either side of the beat's mark
_LONGEST_SIDE_SECONDS = 0.18
_STEEP_SECONDS = 0.03  # longer than a pacing spike
_NOISE_MARGIN = 1.5
# A small Q wave starts gently: the onset may move this much further back at half the share.
_Q_SECONDS, _LEAD_IN_SECONDS = 0.010, 0.006
# A QRS is over once the slope stays under a share of its steep part for so long. It ends more slowly
# than it starts, with notches on the way. Chosen on LUDB; see benchmarks/beats.py.
_ONSET_SHARE, _ONSET_QUIET_SECONDS = 0.08, 0.012
_END_SHARE, _END_QUIET_SECONDS = 0.15, 0.024


@dataclass(frozen=True, eq=False)
class Span:
    """Samples `start` to `stop` of a record, and the `segments` whose marks lie there.

    `samples` holds the margins too, and begins at sample `offset`. `detected` and `windows` count from
    there. A segment with no beat has empty windows.
    """

    start: int
    stop: int
    offset: int
    samples: Samples
    clearest_lead: int
    detected: Integers
    segments: Segments
    windows: Integers


def delineate(record: Record, whole: Record | None = None, progress: Progress = silent) -> Iterator[Span]:
    """All of `record` in order, in spans that fit in memory.

    Windows depend a little on the spans and leads that they are found in. If `record` is a part of `whole`,
    its beats get the windows that they have there, and a beat that `whole` lacks gets none.
    """
    spans = _spans(record, [(0, record.length)])
    if whole is None or (whole.length, len(whole.leads)) == (record.length, len(record.leads)):
        yield from spans
        return
    start = record.first_sample - whole.first_sample
    windows = record_windows(whole, progress, [(start, start + record.length)]) - start
    for span in spans:
        marks, own = span.segments.marks, np.zeros_like(span.windows)
        # The last QRS to start at or before each mark is its own, if it reaches that far.
        before = np.searchsorted(windows[:, QRS_START], marks, "right") - 1
        paired = np.flatnonzero(span.segments.is_beat & (before >= 0))
        paired = paired[marks[paired] < windows[before[paired], QRS_STOP]]
        own[paired] = windows[before[paired]] - span.offset
        yield replace(span, windows=own)


def _spans(record: Record, around: Sequence[tuple[int, int]]) -> Iterator[Span]:
    """Those of the record's spans that hold a beat between any start and stop `around`."""
    margin, reached = math.ceil(_MARGIN_SECONDS * record.rate) + 4, None
    for start, stop in _even_spans(record):
        if not any(first - margin < stop and start < last + margin for first, last in around):
            continue
        if start != reached:
            segmenter = Segmenter(record.annotations, record.rate, record.length, start)
        reached = stop
        offset = max(start - margin, 0)
        samples = np.ascontiguousarray(record.samples(offset, stop + margin))
        slopes, clearest = summed_slopes(samples, record.rate, ecg_leads(record))
        detected = beats_in_lead(record, samples, slopes, clearest, samples)
        segments = segmenter.segments(detected + offset, stop)
        beats = segments.is_beat
        windows = np.zeros((len(beats), 6), np.int64)
        windows[beats] = beat_windows(
            slopes, segments.marks[beats] - offset, segments.edges[beats] - offset, record.rate
        )
        yield Span(start, stop, offset, samples, clearest, detected, segments, windows)


def record_windows(
    record: Record,
    progress: Progress = silent,
    around: Sequence[tuple[int, int]] = (),
    visit: Callable[[Span], None] | None = None,
) -> Integers:
    """The windows of every beat, or of those `around` some starts and stops, from the record's start.

    `visit` is shown each span on the way.
    """
    windows = []
    for span in _spans(record, around or [(0, record.length)]):
        windows.append(span.windows[span.segments.is_beat] + span.offset)
        if visit:
            visit(span)
        progress(span.stop / record.length)
    return np.concatenate(windows)


def ecg_leads(record: Record) -> list[int]:
    """The leads that have a QRS and an ST level: the voltages, or every lead if none is."""
    voltages = [index for index, lead in enumerate(record.leads) if lead.step_microvolts]
    return voltages or list(range(len(record.leads)))


def beats_in_lead(
    record: Record, samples: Samples, slopes: Singles, lead: int, original: Samples
) -> Integers:
    """What the detector finds in some `samples` of a record: its `original` ones, or a reconstruction."""
    smallest = _SMALLEST_BEAT_WAVES * smallest_wave(record.leads[lead])
    found = find_beats(samples[lead], slopes, record.rate, smallest)
    return without_steps(found, original[lead], record.rate)


def _even_spans(record: Record) -> Iterator[tuple[int, int]]:
    """Spans of equal length, so that the last is not too short for the detector."""
    fitting = min(_SPAN_SECONDS * record.rate, _SPAN_SAMPLES / len(record.leads))
    count = math.ceil(record.length / max(fitting, _SHORTEST_SPAN_SECONDS * record.rate, 1000))
    return pairwise(record.length * part // count for part in range(count + 1))


def beat_windows(slopes: Singles, marks: Integers, edges: Integers, rate: float) -> Integers:
    """The windows of the beats at `marks`, each within its pair of `edges`: a start and a stop."""
    windows = np.empty((len(marks), 6), np.int64)
    _find_complexes(slopes, marks, edges, *_slope_levels(slopes, marks, edges, rate), rate, windows)
    level = max(round(_LEVEL_SECONDS * rate), 1)
    windows[:, PR_STOP] = windows[:, QRS_START] - round(_PR_GAP_SECONDS * rate)
    windows[:, PR_START] = windows[:, PR_STOP] - level
    fast = edges[:, 1] - edges[:, 0] < _FAST_RR_SECONDS * rate
    delay = np.where(fast, round(_FAST_ST_SECONDS * rate), round(_ST_SECONDS * rate))
    windows[:, ST_START] = windows[:, QRS_STOP] + delay - level // 2
    windows[:, ST_STOP] = windows[:, ST_START] + level
    return windows


def _slope_levels(slopes: Singles, marks: Integers, edges: Integers, rate: float) -> tuple[Singles, Singles]:
    """Around each beat, the slope of its noise, and one that only its QRS keeps up for long."""
    reach = 2 * round(_LONGEST_SIDE_SECONDS * rate)
    places, bounds = marks[:, None] + np.arange(-reach, reach + 1), edges.clip(0, len(slopes))
    inside = (bounds[:, :1] <= places) & (places < bounds[:, 1:])
    around = np.sort(np.where(inside, slopes.take(places, mode="clip"), np.inf))
    beats, counts = np.arange(len(marks)), np.count_nonzero(inside, axis=1)
    return around[beats, counts // 4], around[beats, (counts - 1 - round(_STEEP_SECONDS * rate)).clip(0)]


@kernel
def _find_complexes(
    slopes: Singles,
    marks: Integers,
    edges: Integers,
    noises: Singles,
    steeps: Singles,
    rate: float,
    windows: Integers,
) -> None:
    search, side = round(_SEARCH_SECONDS * rate), round(_LONGEST_SIDE_SECONDS * rate)
    before, after = max(round(_ONSET_QUIET_SECONDS * rate), 2), max(round(_END_QUIET_SECONDS * rate), 2)
    for beat in range(len(marks)):
        start, stop, mark = edges[beat, 0], edges[beat, 1], marks[beat]
        steepest = max(mark - search, start)
        for index in range(steepest, min(mark + search + 1, stop, len(slopes))):
            steepest = index if slopes[index] > slopes[steepest] else steepest
        noise, steep = noises[beat], min(steeps[beat], slopes[steepest])
        floor, rise = _NOISE_MARGIN * noise, steep - noise
        first, last = min(steepest, mark), max(steepest, mark)
        onset = _last_steep(slopes, first, max(first - side, start), -1, floor + _ONSET_SHARE * rise, before)
        earliest = max(onset - round(_Q_SECONDS * rate), start)
        onset = _last_steep(slopes, onset, earliest, -1, floor + _ONSET_SHARE / 2 * rise, before)
        end = _last_steep(slopes, last, min(last + side, stop - 1), 1, floor + _END_SHARE * rise, after)
        windows[beat, QRS_START] = max(onset - round(_LEAD_IN_SECONDS * rate), start)
        windows[beat, QRS_STOP] = end + 1


@kernel
def _last_steep(
    slopes: Singles, origin: int, limit: int, direction: int, threshold: float, quiet: int
) -> int:
    """Walk from `origin` toward `limit` until `quiet` samples in a row are under the threshold."""
    found = origin
    for index in range(origin, limit + direction, direction):
        if slopes[index] > threshold:
            found = index
        elif abs(index - found) >= quiet:
            break
    return found
