"""The error of a reconstruction in each pause, run or annotated rhythm."""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from ecgview.beats.rhythm import Event
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record
from ecgview.core.tolerances import Tolerances
from ecgview.fidelity.comparison import Comparison, compare
from ecgview.fidelity.measures import MICROVOLTS

BOLD_KEY = "Bold is beyond the sample or 20 ms tolerance."
CAUTION = "A pause may be a missed beat, and a run may be noise: look at each."


class EventError(NamedTuple):
    """The largest error of any sample in µV, as a table gives it, and a sentence on it."""

    text: str
    is_warning: bool
    remark: str


UNMEASURED = EventError("–", False, "Not measured")


def event_errors(
    events: Collection[Event],
    original: Record,
    other: Record,
    limits: Tolerances,
    offset: int = 0,
    progress: Progress = silent,
) -> dict[Event, EventError]:
    """Of the events that lie wholly in two aligned records, which start at the events' sample `offset`."""
    # An excerpt would sift all the annotations, for each event anew.
    records = [replace(each, annotations=(), patient=original.patient) for each in (original, other)]
    inside = [event for event in events if offset <= event.start and event.stop <= offset + original.length]
    limits = replace(limits, rms=limits.sample)  # the RMS tolerance is a whole lead's, and judges no event
    errors = {}
    for number, event in enumerate(sorted(inside, key=lambda event: event.start)):
        first, second = (each.excerpt(event.start - offset, event.stop - offset) for each in records)
        share = part_of(progress, number / len(inside), (number + 1) / len(inside))
        errors[event] = _error(compare(first, second, beats=False, tolerances=limits, progress=share))
    return errors


def _error(comparison: Comparison) -> EventError:
    verdict = comparison.verdict
    if any(lead.lost_samples for lead in comparison.leads):
        return EventError("LOST", True, str(verdict))
    errors = [
        lead.max_error for lead in comparison.leads if lead.unit == MICROVOLTS and lead.max_error is not None
    ]
    remark = str(verdict) if verdict.is_warning else "Every sample and 20 ms mean is within your tolerances."
    return EventError(f"{max(errors):,.0f}", verdict.is_warning, remark) if errors else UNMEASURED
