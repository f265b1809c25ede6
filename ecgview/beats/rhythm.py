"""Heart rate over a record, and the places where a reader of a Holter looks first. None is a diagnosis."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgview.beats.segments import BEAT_SYMBOLS
from ecgview.core.arrays import Floats, Integers, runs
from ecgview.core.progress import Progress, silent
from ecgview.core.record import MISSING, Annotation, Record

RUN_BEATS = 5
RUN_KEY = "A run has the rate of its fastest five beats, and lasts while it stays near that and over 100/min."
HOLTER_SECONDS = 301  # the first screen's example is not yet a Holter
_LONG_PAUSE_SECONDS = 3
_SLOWEST_RUN_SECONDS, _RUN_SLACK = 0.6, 1.2  # an RR interval, and its ratio to the fastest beats' mean
_MOST_EVENTS = 10
_APART_SECONDS = 10  # so that one episode does not fill a list
_FLUTTER_SYMBOLS = ("!", "[", "]")  # no beats are annotated in ventricular flutter, yet it is no pause

# WFDB's codes.
_SYMBOLS = BEAT_SYMBOLS | {
    "+": "rhythm change",
    "~": "signal quality change",
    "|": "QRS-like artefact",
    '"': "comment",
    "!": "ventricular flutter wave",
    "[": "start of ventricular flutter or fibrillation",
    "]": "end of ventricular flutter or fibrillation",
    "x": "non-conducted P wave",
    "(": "wave onset",
    ")": "wave end",
    "p": "P wave peak",
    "t": "T wave peak",
    "u": "U wave peak",
    "^": "non-captured pacing spike",
    "s": "ST change",
    "T": "T wave change",
    "*": "systole",
    "D": "diastole",
    "=": "measurement",
    "@": "link to external data",
}
_RHYTHMS = {
    "AB": "atrial bigeminy",
    "AFIB": "atrial fibrillation",
    "AFL": "atrial flutter",
    "ASYS": "asystole",
    "B": "ventricular bigeminy",
    "BII": "second-degree block",
    "IVR": "idioventricular rhythm",
    "N": "normal sinus rhythm",
    "NOD": "junctional rhythm",
    "P": "paced rhythm",
    "PREX": "pre-excitation",
    "SBR": "sinus bradycardia",
    "SVTA": "supraventricular tachyarrhythmia",
    "T": "ventricular trigeminy",
    "VF": "ventricular fibrillation",
    "VFL": "ventricular flutter",
    "VT": "ventricular tachycardia",
}


@dataclass(frozen=True)
class Event:
    """Samples `start` to `stop` of a record."""

    start: int
    stop: int
    title: str


@dataclass(frozen=True, eq=False)
class Rhythm:
    """The RR `intervals` in samples, each from the beat at its place in `starts`.

    An interval is NaN if it is not known, as across a gap in the signal.
    """

    rate: float
    starts: Integers
    intervals: Floats

    def heart_rates(self, length: int, count: int) -> Floats:
        """The mean beats a minute in each of `count` equal parts of `length` samples; NaN if unknown."""
        known = ~np.isnan(self.intervals)
        if not known.any():
            return np.full(count, np.nan)
        # Each interval counts in a part by the share of it that lies there.
        beats = np.append(self.starts, self.starts[-1] + np.nan_to_num(self.intervals[-1]))
        edges = np.linspace(0, length, count + 1)

        def in_each_part(amounts: np.ndarray) -> Floats:
            return np.diff(np.interp(edges, beats, np.append(0, np.cumsum(amounts))))

        seconds = in_each_part(np.nan_to_num(self.intervals)) / self.rate
        return 60 * in_each_part(known) / np.where(seconds > 1e-6, seconds, np.nan)

    def longest_pauses(self) -> list[Event]:
        """The longest RR intervals, longest first."""
        events = []
        for index in self._highest_apart(self.intervals):
            start, length = int(self.starts[index]), int(self.intervals[index])
            events.append(Event(start, start + length, f"{length / self.rate:.2f} s"))
        return events

    def long_pauses_text(self) -> str:
        """'2 pauses over 3 s', however near to each other."""
        count = int((self.intervals > _LONG_PAUSE_SECONDS * self.rate).sum())
        return f"{count:,} pause{'' if count == 1 else 's'} over {_LONG_PAUSE_SECONDS} s"

    def fastest_runs(self) -> list[Event]:
        """The `RUN_BEATS` beats in a row that take least time, fastest first, each as long as it lasts."""
        count, left, events = RUN_BEATS - 1, self.intervals.copy(), list[Event]()
        while len(events) < _MOST_EVENTS and len(left) >= count:
            means = np.convolve(left, np.ones(count), "valid") / count
            if np.isnan(means).all():
                break
            index = int(np.nanargmin(means))
            is_fast = left < min(_RUN_SLACK * means[index], _SLOWEST_RUN_SECONDS * self.rate)
            is_fast[index : index + count] = True
            slow = np.flatnonzero(~is_fast)
            first, last = slow[slow < index].max(initial=-1) + 1, slow[slow > index].min(initial=len(left))
            start, length = int(self.starts[first]), int(left[first:last].sum())
            title = f"{60 * self.rate / means[index]:.0f}/min, {last - first + 1:,} beats"
            events.append(Event(start, start + length, title))
            reach = _APART_SECONDS * self.rate
            left[(start - reach < self.starts) & (self.starts < start + length + reach)] = np.nan
        return events

    def _highest_apart(self, scores: Floats) -> list[int]:
        left, chosen = scores.copy(), list[int]()
        while len(chosen) < _MOST_EVENTS and not np.isnan(left).all():
            chosen.append(int(np.nanargmax(left)))
            distances = np.abs(self.starts[: len(left)] - self.starts[chosen[-1]])
            left[distances < _APART_SECONDS * self.rate] = np.nan
        return chosen


def find_rhythm(
    record: Record, progress: Progress = silent, publish: Callable[[Rhythm], None] | None = None
) -> Rhythm:
    """From the beats that the review measures: the annotated ones, or else those found in the signal.

    The record is read span by span. `publish` is handed the rhythm so far, about a hundred times.
    """
    from ecgview.beats.delineation import delineate, ecg_leads  # loads Numba and SciPy

    beats = []
    breaks = [mark.sample for mark in record.annotations if mark.symbol in _FLUTTER_SYMBOLS]
    leads, published = ecg_leads(record), 0.0
    for span in delineate(record):
        beats.append(span.segments.marks[span.segments.is_beat])
        is_gap = (span.samples[leads] == MISSING).all(axis=0)
        breaks += [span.offset + edge for start, stop in runs(is_gap) for edge in (start, stop - 1)]
        progress(share := span.stop / record.length)
        if publish and share - published > 0.01:
            published = share
            publish(_rhythm(record.rate, np.concatenate(beats), breaks))
    return _rhythm(record.rate, np.concatenate(beats), breaks)


def _rhythm(rate: float, beats: Integers, breaks: Sequence[int]) -> Rhythm:
    intervals = np.diff(beats).astype(np.float64)
    intervals[np.diff(np.searchsorted(np.sort(breaks), beats)) > 0] = np.nan
    return Rhythm(rate, beats[:-1], intervals)


def annotated_episodes(record: Record) -> list[Event]:
    """In order of time: each annotated rhythm up to the next, and each comment over its duration."""
    marks = [mark for mark in record.annotations if mark.note.strip() and 0 <= mark.sample < record.length]
    changes = sorted((mark for mark in marks if mark.symbol == "+"), key=lambda mark: mark.sample)
    edges = pairwise([*(mark.sample for mark in changes), record.length])
    spans = [(*span, mark) for span, mark in zip(edges, changes, strict=True)]
    for mark in marks:
        if mark.symbol in ('"', ""):
            spans.append((mark.sample, mark.sample + round((mark.duration or 1) * record.rate), mark))
    events = [
        Event(start, min(max(stop, start + 1), record.length), annotation_name(mark))
        for start, stop, mark in spans
    ]
    return sorted(events, key=lambda event: event.start)


def symbol_name(symbol: str) -> str:
    """'rhythm change' for '+'; nothing for a symbol that is not WFDB's."""
    return _SYMBOLS.get(symbol, "")


def annotation_name(mark: Annotation) -> str:
    """'atrial fibrillation' for a '+' with the note '(AFIB'. Any other note stands as it is."""
    note = mark.note.strip("\0 ")
    if note and mark.symbol in ("+", '"', ""):
        return _RHYTHMS.get(note[1:], note[1:]) if mark.symbol == "+" and note[0] == "(" else note
    return ": ".join(filter(None, (symbol_name(mark.symbol) or mark.symbol, note)))
