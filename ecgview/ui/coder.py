"""The one path from a request to a result: the only writer of the state's request, result and preview.

The request is the working span, which is the block of the export that the view lies in. But where the whole
record is at hand with the current settings, as an opened file or a cached result, it is that.

`ecgview.explain.preview` is imported on the worker: it loads Numba, which the first paint must not wait for.
"""

import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, TypeVar

from PySide6.QtCore import QObject, QTimer

from ecgview.codec.contract import StageCache
from ecgview.codec.methods import METHODS
from ecgview.codec.settings import Settings
from ecgview.core import compilation
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record
from ecgview.errors import EcgviewError
from ecgview.fidelity import compare
from ecgview.fidelity.round_trip import round_trip
from ecgview.ui.controls.stops import neighbours
from ecgview.ui.memory import BlockCache
from ecgview.ui.results import CACHE_BYTES, Request, Result, ResultCache
from ecgview.ui.state import State
from ecgview.ui.text import in_window, sentence

if TYPE_CHECKING:
    from ecgview.explain.preview import Preview

Value = TypeVar("Value")

_QUICK_SECONDS = 0.25
_STAGES_KEPT = 32  # a chain with all its fallbacks
_LEAST_PRECODED = 100_000  # samples; fewer are coded within a frame or two
_MOST_PRECODED = 700_000  # samples; decoding a full block of many leads would raise the peak of memory
_PRECODED_BYTES = CACHE_BYTES * 2 // 3  # the rest keeps what was chosen last
_STOPS_PRECODED = 2  # unless an embedded stream has only to be cut and decoded


class Coder(QObject):
    """In order of priority: the working span's result, its images, and the target slider's other stops."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._state = state
        self._worker, self._stops_worker = state.jobs.worker(), state.jobs.worker()
        self._whole_worker = state.jobs.worker()
        self._results, self._stages = ResultCache(), StageCache()
        self._centre = 0
        self._block: Request | None = None  # the working span, with the current settings
        self._is_coded = True  # or given up
        self._coding: Request | None = None  # what the worker has in hand
        self._is_quick = False  # whether the last block was coded quickly
        self._uninspected: Preview | None = None
        self._stops: Iterator[Request] = iter(())
        # It has no delay. A job starts once waiting input and painting are done, and so slows neither.
        self._when_idle = QTimer(self, singleShot=True, interval=0)
        self._when_idle.timeout.connect(self._start_next_job)
        state.jobs.changed.connect(self._when_idle.start)
        self._stops_worker.failed.connect(self._forget_stops)  # one message, not one for each
        state.source_changed.connect(self._forget)
        state.settings_changed.connect(self._update)
        state.whole_record_wanted.connect(self._code_whole)

    def follow(self, start: int, stop: int) -> None:
        """Move the working span once the middle of the view has left it."""
        self._centre = (start + stop) // 2
        self._update()

    def _forget(self) -> None:
        self._results, self._block, self._coding, self._centre = ResultCache(), None, None, 0

    def _forget_stops(self) -> None:
        self._stops = iter(())

    def _update(self) -> None:
        source, before = self._state.source, self._block
        if source is None:
            return
        centre = min(max(self._centre, 0), source.record.length - 1)
        block = self._block = Request.block_at(source.record, self._state.settings, centre)
        if block == before:
            return
        if before is None or before.span != block.span:
            self._stages = BlockCache(self._state.record_cache, _STAGES_KEPT)
        if before is None or before.settings != block.settings:
            self._whole_worker.cancel()
        self._is_coded, self._uninspected = not source.has_original, None
        self._forget_stops()
        self._stops_worker.cancel()
        if self._answer() or not self._is_dragged_past(block):
            self._coding = None
            self._worker.cancel()
        self._show()
        if not source.has_original:
            reason = "This file holds only the reconstruction. Open its original to compare."
            if source.is_exact_copy:
                reason = "This file is lossless: every sample is as it was when it was compressed."
            self._state.set_preview(None, reason)
        self._when_idle.start()

    def _is_dragged_past(self, block: Request) -> bool:
        """A quick job for another value of the target is left to finish, or a drag would show nothing."""
        coding = self._coding
        if coding is None or not self._is_quick or coding.settings.target.kind != block.settings.target.kind:
            return False
        is_same_span = replace(coding, settings=block.settings) == block
        return is_same_span and coding.settings.replace(cr=1) == block.settings.replace(cr=1)

    def _answer(self) -> Result | None:
        """The result to show for the current settings and view, if it is at hand."""
        source, block = self._state.source, self._block
        assert source and block
        if source.compressed and (source.compressed.settings == block.settings or not source.has_original):
            return source.compressed
        return self._results.get(Request.whole(block.record, block.settings)) or self._results.get(block)

    def _show(self, older: Result | None = None) -> None:
        answer, preview = self._answer(), self._state.preview
        if answer and not answer.is_in_memory and preview and preview.settings != answer.settings:
            self._state.set_preview(None)  # or it would pass for the images of that file
        self._state.set_request(answer.request if answer else self._block, answer or older)

    def _start_next_job(self) -> None:
        if self._block is None or self._coding:
            return
        if not self._is_coded:
            self._code(self._block)
        elif self._uninspected:
            self._inspect(self._block, self._uninspected)
        elif not self._state.jobs.busy and (stop := next(self._stops, None)):
            self._precode(stop)  # beside another job, it would slow that and add to its memory

    def _code(self, block: Request) -> None:
        """A cached result has only its decoded image, and is coded again for the rest, which is too large."""
        stages, is_known, began = self._stages, self._answer() is not None, time.monotonic()

        def work(progress: Progress) -> tuple["Preview", Result | None]:
            preview = _preview(block, stages, progress, traced=True)
            return preview, None if is_known else _compared(_with_rows(block, preview))

        def take(made: tuple["Preview", Result | None]) -> None:
            preview, result = made
            self._coding, self._is_quick = None, time.monotonic() - began < _QUICK_SECONDS
            if result:
                self._results.add(result)
                self._show(result)
            if block == self._block:
                self._is_coded, self._uninspected = True, preview
                if result and result.rows:  # so it is inspected, and all can be painted at once
                    self._show_images(block, preview)

        self._submit(block, work, take, "Making the beat images" if is_known else "Compressing")

    def _inspect(self, block: Request, preview: "Preview") -> None:
        def take(_: object) -> None:
            self._coding = None
            if block == self._block:
                self._show_images(block, preview)

        self._uninspected = None
        self._submit(block, lambda _: preview.inspection, take, "Making the beat images")

    def _show_images(self, block: Request, preview: "Preview") -> None:
        self._is_coded, self._uninspected = True, None
        self._stops = _stops_near(block, self._results.get(block))
        self._state.set_preview(preview)

    def _submit(
        self, block: Request, work: Callable[[Progress], Value], take: Callable[[Value], None], title: str
    ) -> None:
        def cancelled() -> None:
            if self._coding:  # so it was by the user
                advice = "" if self._answer() else " Change any setting to compress again."
                self._give_up(f"Cancelled.{advice}")

        def fail(error: EcgviewError) -> None:
            self._coding = None
            if block == self._block:
                self._give_up(sentence(in_window(error)))

        self._coding = block
        self._worker.submit(work, take, title=title, on_error=fail, on_cancel=cancelled)

    def _give_up(self, reason: str) -> None:
        self._coding, self._is_coded = None, True
        self._state.set_preview(None, reason)
        if not self._answer():
            self._state.set_result(None)

    def _precode(self, stop: Request) -> None:
        if self._results.get(stop):
            self._when_idle.start()
            return
        stages, traced = self._stages, METHODS[stop.settings.method].embedded
        self._stops_worker.submit(
            lambda progress: _compared(_with_rows(stop, _preview(stop, stages, progress, traced=traced))),
            self._results.add,
            is_optional=True,  # a refusal is told when that stop is chosen
        )

    def _code_whole(self) -> None:
        source, settings = self._state.source, self._state.settings
        if source is None or ((answer := self._answer()) and self._state.is_whole(answer.decoded)):
            return

        def work(progress: Progress) -> Result:
            result = code_whole(source.record, settings, part_of(progress, 0, 0.75))
            return _compared(result, part_of(progress, 0.75, 1))

        def take(result: Result) -> None:
            self._results.add(result)
            self._show()

        self._stops_worker.cancel()
        self._whole_worker.submit(work, take, title="Compressing the whole record")


def code_whole(record: Record, settings: Settings, progress: Progress) -> Result:
    """Its file is a temporary one, which lasts for as long as anything can read from it."""
    compilation.watch()
    with ExitStack() as stack:
        decoded, size = stack.enter_context(round_trip(record, settings, None, progress))
        weakref.finalize(decoded.reader, stack.pop_all().close)
    return Result.of_file(record, decoded, settings, size)


def code_block(record: Record, settings: Settings, at: int, known: StageCache, progress: Progress) -> Result:
    """Only the block of the whole record's file that holds the sample `at`. `known` is the record's cache."""
    block = Request.block_at(record, settings, at)
    return _result_of(block, _preview(block, BlockCache(known, 0), progress))


def _preview(block: Request, stages: StageCache, progress: Progress, *, traced: bool = False) -> "Preview":
    compilation.watch()
    from ecgview.explain.preview import preview

    return preview(
        block.record, block.settings, at=block.span[0], cache=stages, progress=progress, traced=traced
    )


def _result_of(block: Request, preview: "Preview") -> Result:
    return Result(block, preview.original, preview.decoded, preview.size, is_in_memory=True)


def _with_rows(block: Request, preview: "Preview") -> Result:
    """Only where the target merely cuts a stream, and so leaves the encoder's images as they are."""
    result = _result_of(block, preview)
    if not METHODS[block.settings.method].embedded or not preview.inspection.decoded_rows:
        return result
    return replace(
        result, rows=dict(preview.inspection.decoded_rows), dropped=preview.inspection.dropped_parts
    )


def _compared(result: Result, progress: Progress = silent) -> Result:
    assert result.original is not None
    comparison = compare(result.original, result.decoded, beats=False, progress=progress)
    return replace(result, comparison=comparison)


def _stops_near(block: Request, result: Result | None) -> Iterator[Request]:
    """The target slider's stops that are worth coding before they are chosen, the nearest first."""
    if not _LEAST_PRECODED <= block.samples <= _MOST_PRECODED:
        return
    is_cut = block.settings.target.kind == "cr" and METHODS[block.settings.method].embedded
    each_takes = result.bytes_held if result else 3 * block.sample_bytes
    count = _PRECODED_BYTES // each_takes if is_cut else _STOPS_PRECODED
    yield from (replace(block, settings=each) for each in islice(neighbours(block.settings), count))
