"""The beat-by-beat comparison of the window's result, kept up to date in the background."""

from dataclasses import dataclass, replace

import numpy as np
from PySide6.QtCore import QObject, Signal

from ecgview.core.progress import Progress
from ecgview.errors import EcgviewError
from ecgview.fidelity import Comparison, Level, compare
from ecgview.fidelity.assessment import TypeSummary
from ecgview.fidelity.bounds import verdict_alone
from ecgview.fidelity.measures import LIMITED, Measure
from ecgview.ui.results import Result
from ecgview.ui.state import State
from ecgview.ui.text import in_window, sentence

# The figures by which the table of beats can be sorted.
FIGURES = {**LIMITED, "prdn": (Measure.PRDN,), "shift": (Measure.R_SHIFT_MS,)}
_QUICK_SAMPLES = 1_000_000  # fewer are measured too soon for a progress bar


@dataclass(frozen=True, eq=False)
class Review:
    """A comparison with all that the views derive from it, so that none of it is worked out while drawing.

    `ranks` count from 0, and `sizes` hold each row's worst lead for each of `FIGURES`.
    `largest` holds the greatest that the table can show of each, for its widths.
    """

    result: Result
    comparison: Comparison
    ranks: np.ndarray
    sizes: dict[str, np.ndarray]
    largest: dict[str, float]
    types: list[TypeSummary]
    grouping: str
    worst_rows: list[int]
    largest_changes: tuple[list[float | None], list[float | None]]

    @classmethod
    def of(cls, result: Result, comparison: Comparison) -> "Review":
        assessment = comparison.assessment
        return cls(
            result,
            comparison,
            np.argsort(assessment.ranking),
            {name: assessment.worst_lead(*measures) for name, measures in FIGURES.items()},
            {name: np.fmax.reduce(comparison.beats.largest(*each), None) for name, each in FIGURES.items()},
            assessment.by_type(),
            assessment.grouping,
            assessment.worst_rows(),
            assessment.largest_changes(),
        )


class Reviewer(QObject):
    """Measures while `active`, an opened file always, and any result whose verdict hangs on it.

    It hands the state its comparison. With no `review`, or an outdated one, `message` says why.
    """

    changed = Signal()

    def __init__(self, state: State, parent: QObject) -> None:
        super().__init__(parent)
        self._state, self._worker = state, state.jobs.worker()
        self._active = False
        self._asked: Result | None = None
        self.review: Review | None = None
        self._file_review: Review | None = None  # kept, since a long file takes long to measure
        self.message = ""
        self.stopped = False  # by a cancel or an error: `retry` measures again
        state.source_changed.connect(self._forget)
        for signal in (state.comparison_changed, state.tolerances_changed, state.stale_changed):
            signal.connect(self._update)
        state.whole_record_wanted.connect(self._retry_if_stopped)
        self._worker.changed.connect(self._tell_share)
        self._update()  # there may be a result already

    @property
    def is_current(self) -> bool:
        review = self.review
        fresh = review and review.result is self._state.result and not self._state.stale
        return bool(review and fresh and review.comparison.tolerances == self._state.tolerances)

    def set_active(self, active: bool) -> None:
        self._active = active
        self._update()

    def retry(self) -> None:
        self._asked = None
        self._update()

    def _retry_if_stopped(self) -> None:
        if self.stopped:
            self.retry()

    def go_to(self, row: int, lead: int) -> None:
        if self.review:
            mark = int(self.review.comparison.beats.marks[row])
            self._state.go_to(self._state.offset(self.review.result.decoded) + mark, lead)

    def row_at_cursor(self) -> int | None:
        if self.review is None or self._state.cursor is None:
            return None
        sample = self._state.cursor - self._state.offset(self.review.result.decoded)
        inside = 0 <= sample < self.review.comparison.length
        return int(self.review.comparison.beats.rows_at(np.array(sample))) if inside else None

    def _forget(self) -> None:
        self.review = self._file_review = None
        self._update()

    def _update(self) -> None:
        result = self._state.result
        if self._file_review and self._file_review.result is result:
            self.review, self.message = self._file_review, ""
        review = self.review
        if result is not self._asked:
            self._worker.cancel()
            self._asked, self.stopped = None, False
        if result is None or result.original is None:
            self.review = None
            self.message = "There is no reconstruction to review yet."
            if result:
                verdict = verdict_alone(result.decoded, self._state.tolerances)
                self.message = f"{verdict} This file was opened without its original."
        elif review and review.result is result:
            if review.comparison.tolerances != self._state.tolerances:
                comparison = replace(review.comparison, tolerances=self._state.tolerances)
                self._worker.submit(lambda _: Review.of(result, comparison), self._receive)
            elif self._state.comparison is not review.comparison:
                self._state.set_beat_comparison(result, review.comparison)
        elif result is not self._asked and (self._active or result.path or self._is_verdict_open()):
            self._measure(result)
        self.changed.emit()

    def _is_verdict_open(self) -> bool:
        state = self._state
        if state.comparison is None or state.stale:
            return False
        return replace(state.comparison, tolerances=state.tolerances).verdict.level == Level.UNCHECKED

    def _measure(self, result: Result) -> None:
        original, whole, tolerances = result.original, self._state.record, self._state.tolerances
        assert original is not None

        def work(progress: Progress) -> Review:
            return Review.of(
                result,
                compare(original, result.decoded, whole=whole, tolerances=tolerances, progress=progress),
            )

        self._asked, self.message = result, "Measuring every beat…"
        title = "Measuring every beat" if original.length * len(original.leads) > _QUICK_SAMPLES else ""
        self._worker.submit(work, self._receive, title=title, on_error=self._fail, on_cancel=self._cancelled)

    def _tell_share(self) -> None:
        """The status bar may be showing a later job."""
        if self._worker.title and self._worker.share:
            self.message = f"{self._worker.title}… {self._worker.share:.0%}"
            self.changed.emit()

    def _receive(self, review: Review) -> None:
        self.review, self.message = review, ""
        if review.result.path:
            self._file_review = review
        self._update()  # the tolerances may have changed meanwhile

    def _cancelled(self) -> None:
        if self._asked is self._state.result:
            self._stop("Measuring was cancelled.")

    def _fail(self, error: EcgviewError) -> None:
        self._stop(sentence(in_window(error)))

    def _stop(self, message: str) -> None:
        self.review, self.message, self.stopped = None, message, True
        self.changed.emit()
