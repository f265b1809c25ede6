"""A Holter's longest pauses and fastest runs, as the window lists them, each with its error."""

from itertools import zip_longest

from reportlab.platypus import Flowable

from ecgview.beats.rhythm import RUN_KEY, Event, find_rhythm
from ecgview.core.clock import clock
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import Record
from ecgview.core.tolerances import Tolerances
from ecgview.fidelity.events import BOLD_KEY, CAUTION, UNMEASURED, event_errors
from ecgview.report import style

_HEADINGS = ("Pause at", "Length", "Error µV", "", "Run at", "Rate and beats", "Length", "Error µV")
_COLUMNS = (20, 20, 18, 16, 22, 42, 24, 18)  # in mm
_PAUSE_ERROR, _RUN_ERROR = 2, 7


def events_section(original: Record, other: Record, limits: Tolerances, progress: Progress) -> list[Flowable]:
    rhythm = find_rhythm(original, part_of(progress, 0, 0.8))
    pauses, runs = rhythm.longest_pauses(), rhythm.fastest_runs()
    if not pauses:
        return [style.paragraph("No beats were found.")]
    errors = event_errors([*pauses, *runs], original, other, limits, progress=part_of(progress, 0.8, 1))

    def time(event: Event) -> str:
        return clock((original.first_sample + event.start) / original.rate)

    rows, marked = [list(_HEADINGS)], set()
    for pause, run in zip_longest(pauses, runs):
        left, right = [""] * 3, [""] * 4
        if pause:
            left = [time(pause), pause.title, errors.get(pause, UNMEASURED).text]
        if run:
            seconds = (run.stop - run.start) / original.rate
            right = [time(run), run.title, f"{seconds:,.1f} s", errors.get(run, UNMEASURED).text]
        for column, event in ((_PAUSE_ERROR, pause), (_RUN_ERROR, run)):
            if errors.get(event, UNMEASURED).is_warning:
                marked.add((column, len(rows)))
        rows.append([*left, "", *right])
    key = f"The error is the largest of any sample there, in any lead. {BOLD_KEY} {RUN_KEY} {CAUTION}"
    return [
        style.paragraph(f"The original has {rhythm.long_pauses_text()}.", style.STRONG),
        style.figure_table(rows, _COLUMNS, (3,), marked),
        style.paragraph(key, style.SMALL),
    ]
