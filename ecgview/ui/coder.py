"""Keeps the state's preview, result and comparison in step with the settings and the view.

The working span is the block of the export that the view lies in, so its trace is the export's.
"""

import time
import weakref
from collections import OrderedDict, deque
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from ecgview.codec.contract import StageCache
from ecgview.codec.methods import METHODS
from ecgview.codec.settings import Settings
from ecgview.core import compilation
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record
from ecgview.errors import EcgviewError, UnreachableTarget
from ecgview.ui.controls.stops import neighbours
from ecgview.ui.memory import BlockCache
from ecgview.ui.state import Result, State
from ecgview.ui.text import in_window, sentence

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview
    from ecgview.fidelity import Comparison

_PATIENCE_MS = 250  # with a job that a drag has overtaken
_AFTER_TRACES_MS, _AFTER_IMAGES_MS = 30, 130  # a job that starts sooner slows their painting
_RESULTS_KEPT, _WHOLE_RESULTS_KEPT = 32, 4
_SAMPLES_KEPT, _SAMPLES_PREPARED = 10_000_000, 6_000_000  # over all results
_STAGES_KEPT = 32  # a chain with all its fallbacks
_LEAST_WORTH_PREPARING = 100_000  # samples; fewer are coded within a frame or two
_MOST_PREPARED = 700_000  # samples; decoding a full block of many leads would raise the peak of memory
_STOPS_PREPARED = 2  # unless an embedded stream has only to be cut and decoded


@dataclass(frozen=True, eq=False)
class _Outcome:
    result: Result
    comparison: "Comparison | None"


class Coder(QObject):
    """An opened file or the whole record is shown while its settings hold; otherwise the preview."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._state = state
        self._preview_worker, self._ahead_worker, self._whole_worker = (state.jobs.worker() for _ in range(3))
        self._stages: StageCache | None = None  # of the working span
        self._prepared: dict[Settings, _Outcome] = {}  # apart, so that they push out nothing that was chosen
        self._recent: OrderedDict[tuple[Settings, int], _Outcome] = OrderedDict()  # by the span's start
        self._file: _Outcome | None = None
        self._wholes: deque[_Outcome] = deque(maxlen=_WHOLE_RESULTS_KEPT)
        self._centre = 0
        self._coding: Settings | None = None
        self._next = QTimer(self, singleShot=True)
        self._next.timeout.connect(self._start_preview)
        self._ahead = QTimer(self, singleShot=True, interval=_AFTER_IMAGES_MS)
        self._ahead.timeout.connect(self._prepare_neighbours)
        state.source_changed.connect(self._take_source)
        state.settings_changed.connect(self._take_settings)
        state.whole_record_wanted.connect(self._code_whole)

    def follow(self, start: int, stop: int) -> None:
        """Move the working span once the middle of the view has left it."""
        record, shown = self._state.record, self._state.preview or self._state.result
        if record is None:
            return
        self._centre = min(max((start + stop) // 2, 0), record.length - 1)
        if shown and not (self._is_coding() or self._is_in_view(shown.decoded)):
            self._ask()

    def _is_in_view(self, part: Record) -> bool:
        return 0 <= self._centre - self._state.offset(part) < part.length

    def _is_coding(self) -> bool:
        return self._next.isActive() or bool(self._preview_worker.title)

    def _take_source(self) -> None:
        source = self._state.source
        self._preview_worker.cancel()
        self._stop_preparing()
        self._stages, self._recent, self._prepared = None, OrderedDict(), {}
        self._centre = 0
        self._wholes.clear()
        self._file = _Outcome(source.compressed, None) if source and source.compressed else None

    def _take_settings(self) -> None:
        state = self._state
        self._whole_worker.cancel()
        if (wide := self._wide()) is not None:
            self._show_wide(wide)
            if wide.comparison is None and wide.result.original:
                self._measure_file(wide.result)
        state.set_stale(wide is None and self._recalled(state.settings) is None)
        self._ask()

    def _wide(self) -> _Outcome | None:
        known = (each for each in (self._file, *self._wholes) if each is not None)
        return next((each for each in known if each.result.settings == self._state.settings), None)

    def _recalled(self, settings: Settings) -> _Outcome | None:
        for key, outcome in self._recent.items():
            if key[0] == settings and self._is_in_view(outcome.result.decoded):
                self._recent.move_to_end(key)
                return outcome
        prepared = self._prepared.get(settings)
        return prepared if prepared and self._is_in_view(prepared.result.decoded) else None

    def _ask(self) -> None:
        state = self._state
        self._stop_preparing()
        if state.source is None:
            return
        if not state.source.has_original:
            self._next.stop()
            state.set_preview(None, "This file holds only the reconstruction. Open its original to compare.")
            return
        recalled = self._recalled(state.settings)
        if recalled:
            self._show_result(recalled)
        if recalled or not self._is_overtaken():
            self._preview_worker.cancel()
            self._next.start(_AFTER_TRACES_MS if recalled else 0)
        elif not self._next.isActive():
            self._next.start(_PATIENCE_MS)

    def _is_overtaken(self) -> bool:
        """A job for another value of the target is left to finish, or a drag would show nothing."""
        coding, wanted = self._coding, self._state.settings
        if coding is None or not self._preview_worker.title or self._wide():
            return False
        if coding == wanted or coding.target.kind != wanted.target.kind:
            return False
        return coding.replace(cr=1) == wanted.replace(cr=1)

    def _start_preview(self) -> None:
        record, settings, shown = self._state.record, self._state.settings, self._state.preview
        if record is None:
            return
        if self._stages is None or (shown and not self._is_in_view(shown.original)):
            self._stages = BlockCache(self._state.record_cache, _STAGES_KEPT)
        centre, stages, worker = self._centre, self._stages, self._preview_worker
        recalled, self._coding = self._recalled(settings), settings

        def work(progress: Progress) -> "Preview":
            compilation.watch()
            from ecgview.explain.preview import preview

            made = preview(record, settings, at=centre, cache=stages, progress=progress)
            worker.publish(recalled or _outcome_of(made))  # the traces need not wait for the images
            if not (recalled or METHODS[settings.method].embedded):  # these take long to inspect
                time.sleep(_AFTER_TRACES_MS / 1000)
            _ = made.inspection
            return made

        worker.submit(
            work,
            self._show_preview,
            title="Making the beat images" if recalled or self._wide() else "Compressing",
            on_partial=self._show_result,
            on_error=lambda error: self._fail(settings, error),
            on_cancel=lambda: QTimer.singleShot(0, self, self._notice_cancel),
        )

    def _keep(self, outcome: _Outcome) -> None:
        decoded = outcome.result.decoded
        self._recent[outcome.result.settings, decoded.first_sample] = outcome
        while len(self._recent) > min(_RESULTS_KEPT, _SAMPLES_KEPT // (decoded.length * len(decoded.leads))):
            self._recent.popitem(last=False)

    def _show_result(self, outcome: _Outcome) -> None:
        self._keep(outcome)
        if self._wide() is None and outcome.result is not self._state.result:
            self._state.set_result(outcome.result, outcome.comparison)
        if outcome.result.settings == self._state.settings:
            self._state.set_stale(False)

    def _show_preview(self, preview: "Preview") -> None:
        self._state.set_preview(preview)
        if preview.settings != self._state.settings or not self._is_in_view(preview.original):
            self._ask()
        else:
            self._ahead.start()

    def _stop_preparing(self) -> None:
        self._ahead.stop()
        self._ahead_worker.cancel()

    def _prepare_neighbours(self) -> None:
        """Code the target slider's other stops while nothing else is wanted, so that a move shows at once."""
        record, current = self._state.record, self._state.preview
        if record is None or current is None:
            return
        settings, samples = current.settings, current.original.length * len(current.original.leads)
        is_cut = settings.target.kind == "cr" and METHODS[settings.method].embedded
        near = neighbours(settings)[: _SAMPLES_PREPARED // samples if is_cut else _STOPS_PREPARED]
        self._prepared = {each: self._prepared[each] for each in near if each in self._prepared}
        missing = [each for each in near if not self._recalled(each)]
        if not missing or not _LEAST_WORTH_PREPARING <= samples <= _MOST_PREPARED:
            return
        if self._state.jobs.busy:  # it would slow the other job, and add to its memory
            self._ahead.start()
            return
        centre, stages, worker = self._centre, self._stages, self._ahead_worker

        def work(progress: Progress) -> None:
            from ecgview.explain.preview import preview

            for each in missing:
                with suppress(UnreachableTarget):
                    made = preview(record, each, at=centre, cache=stages, progress=progress, traced=False)
                    worker.publish(_outcome_of(made))

        def keep(outcome: _Outcome) -> None:
            self._prepared[outcome.result.settings] = outcome

        # Any other error is told when its stop is chosen.
        worker.submit(work, lambda _: None, on_partial=keep, on_error=lambda _: None)

    def _fail(self, settings: Settings, error: EcgviewError) -> None:
        if settings == self._state.settings:
            self._give_up(sentence(in_window(error)))
        else:
            self._ask()

    def _notice_cancel(self) -> None:
        """A preview that was cancelled with none to follow it was cancelled by the user."""
        state = self._state
        if state.source and state.source.has_original and not self._is_coding():
            has_result = self._wide() or self._recalled(state.settings)
            self._give_up("Cancelled." if has_result else "Cancelled. Change any setting to compress again.")

    def _give_up(self, reason: str) -> None:
        self._state.set_preview(None, reason)
        if not (self._wide() or self._recalled(self._state.settings)):
            self._state.set_result(None)
        self._state.set_stale(False)

    def _measure_file(self, result: Result) -> None:
        def show(comparison: "Comparison | None") -> None:
            self._file = _Outcome(result, comparison)
            self._state.set_result(result, comparison)

        self._whole_worker.submit(
            lambda progress: _compared(result, progress), show, title="Measuring the file"
        )

    def _code_whole(self) -> None:
        source, settings, wide = self._state.source, self._state.settings, self._wide()
        if source is None or not source.has_original:
            return
        if wide is not None:
            if wide.comparison is None:  # its measuring was cancelled
                self._measure_file(wide.result)
            return

        def work(progress: Progress) -> _Outcome:
            result = code_whole(source.record, settings, part_of(progress, 0, 0.75))
            return _Outcome(result, _compared(result, part_of(progress, 0.75, 1)))

        self._stop_preparing()
        self._whole_worker.submit(work, self._keep_whole, title="Compressing the whole record")

    def _keep_whole(self, outcome: _Outcome) -> None:
        self._wholes.append(outcome)
        self._show_wide(outcome)
        self._state.set_stale(False)

    def _show_wide(self, outcome: _Outcome) -> None:
        state = self._state
        if state.preview and state.preview.settings != state.settings:  # it would no longer be dimmed
            state.set_preview(None)
        state.set_result(outcome.result, outcome.comparison)


def code_whole(record: Record, settings: Settings, progress: Progress) -> Result:
    """Its file is a temporary one, which lasts for as long as anything can read from it."""
    compilation.watch()
    from ecgview.fidelity.round_trip import round_trip

    with ExitStack() as stack:
        decoded, size = stack.enter_context(round_trip(record, settings, None, progress))
        weakref.finalize(decoded.reader, stack.pop_all().close)
    return Result(record, decoded, settings, size)


def code_block(record: Record, settings: Settings, at: int, known: StageCache, progress: Progress) -> Result:
    """Only the block of the whole record's file that holds the sample `at`. `known` is the record's cache."""
    compilation.watch()
    from ecgview.explain.preview import preview

    cache = BlockCache(known, 0)
    return _result_of(preview(record, settings, at=at, cache=cache, progress=progress, traced=False))


def _result_of(preview: "Preview") -> Result:
    return Result(preview.original, preview.decoded, preview.settings, preview.size, is_in_memory=True)


def _outcome_of(preview: "Preview") -> _Outcome:
    result = _result_of(preview)
    return _Outcome(result, _compared(result, silent))


def _compared(result: Result, progress: Progress) -> "Comparison | None":
    from ecgview.fidelity import compare

    if result.original is None:
        return None
    return compare(result.original, result.decoded, beats=False, progress=progress)
