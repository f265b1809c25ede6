"""Cancellable work off the GUI thread."""

import gc
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from PySide6.QtCore import QObject, Qt, QThread, QTimer, Signal
from PySide6.QtGui import QGuiApplication

from ecgview.core.progress import Progress
from ecgview.errors import Cancelled, EcgviewError, explain
from ecgview.ui.text import in_window

STACK_BYTES = 16 << 20  # what Python gives its own threads on macOS, where LLVM overflows a QThread's 512 KB


@dataclass(eq=False)
class _Job:
    work: Callable[[Progress], Any]
    on_done: Callable[[Any], object]
    on_error: Callable[[EcgviewError], object] | None
    on_cancel: Callable[[], object] | None
    on_partial: Callable[[Any], object] | None
    title: str
    writes: bool
    is_optional: bool
    share: float = 0.0
    cancelled: bool = False
    value: Any = None
    error: EcgviewError | None = None
    is_refused: bool = False  # the error was foreseen


class _JobThread(QThread):
    advanced = Signal()
    published = Signal(object, object)

    job: _Job

    def run(self) -> None:
        job = self.job
        try:
            self._report(0.0)
            job.value = job.work(self._report)
        except EcgviewError as error:
            job.error, job.is_refused = error, True
        except Exception as error:  # a fault of ours must not take the user's window with it
            if not (job.cancelled or isinstance(error, OSError | MemoryError)):
                logging.getLogger(__name__).exception("a background job failed")
            job.error = EcgviewError(explain(error))

    def _report(self, share: float) -> None:
        if self.job.cancelled:
            raise Cancelled("cancelled")
        if abs(share - self.job.share) >= 0.005:
            self.job.share = share
            self.advanced.emit()


class Worker(QObject):
    """Runs one job at a time in its own QThread. The newest request wins; callbacks run on the GUI thread."""

    changed = Signal()  # `busy`, `title` or `share`
    failed = Signal(str)  # an error for which the job had no `on_error`

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._running: _Job | None = None
        self._wanted: _Job | None = None
        self._closed = False
        self._thread = _JobThread(self)
        self._thread.setStackSize(STACK_BYTES)
        self._thread.advanced.connect(self._announce)
        self._thread.published.connect(self._deliver_partial)
        self._thread.finished.connect(self._finish)

    @property
    def busy(self) -> bool:
        return self._running is not None

    @property
    def title(self) -> str:
        return self._wanted.title if self._wanted else ""

    @property
    def is_writing(self) -> bool:
        return bool(self._wanted and self._wanted.writes)

    @property
    def share(self) -> float:
        return self._wanted.share if self._wanted else 0.0

    def submit(
        self,
        work: Callable[[Progress], Any],
        on_done: Callable[[Any], object],
        *,
        title: str = "",
        writes: bool = False,
        is_optional: bool = False,
        on_error: Callable[[EcgviewError], object] | None = None,
        on_cancel: Callable[[], object] | None = None,
        on_partial: Callable[[Any], object] | None = None,
    ) -> None:
        """Run `work(progress)`, which must touch no widget, and drop whatever was asked before.

        A job with a `title` shows in the status bar, with its progress and a Cancel button.
        The window asks before it closes on one that `writes` a file for the user.
        One that `is_optional` may end with an `EcgviewError` unseen; any other exception is still shown.
        """
        if self._closed:
            return
        if self._running:
            self._running.cancelled = True
        self._wanted = _Job(work, on_done, on_error, on_cancel, on_partial, title, writes, is_optional)
        self._start_wanted()

    def publish(self, value: Any) -> None:
        """From inside `work`: hand an early result to the job's `on_partial`."""
        self._thread.published.emit(self._thread.job, value)

    def cancel(self) -> None:
        """Stop at the job's next call of `progress`. Only its `on_cancel` is called."""
        job, self._wanted = self._wanted, None
        if job:
            job.cancelled = True
            self.changed.emit()
            if job.on_cancel and not self._closed:
                job.on_cancel()

    def close(self) -> None:
        self._closed = True
        self.cancel()

    def wait(self) -> None:
        self._thread.wait()

    def _start_wanted(self) -> None:
        if self._wanted and not self._running:
            self._running = self._thread.job = self._wanted
            self._thread.start()
        self.changed.emit()

    def _announce(self) -> None:
        self.changed.emit()

    def _deliver_partial(self, job: _Job, value: Any) -> None:
        if job is self._wanted and job.on_partial:
            job.on_partial(value)

    def _finish(self) -> None:
        self._thread.wait()  # `finished` comes a moment before the thread can start again
        job, self._running = self._running, None
        if job is None or job is not self._wanted:
            self._start_wanted()
            return
        self._wanted = None
        if job.error is None:
            job.on_done(job.value)
        elif job.on_error:
            job.on_error(job.error)
        elif not (job.is_optional and job.is_refused):
            self.failed.emit(in_window(job.error))
        self.changed.emit()


class Jobs(QObject):
    """Every worker of one window. Each has its own thread, so none waits for another."""

    changed = Signal()
    failed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.workers: list[Worker] = []

    def worker(self) -> Worker:
        """A new worker. Keep it for the life of the view that needs it."""
        worker = Worker(self)
        worker.changed.connect(self.changed)
        worker.failed.connect(self.failed)
        self.workers.append(worker)
        return worker

    def single_use(self) -> Worker:
        """A worker for one job, such as an export, that no later one may cancel. It goes when that ends."""
        worker = self.worker()

        def drop_when_done() -> None:
            if not worker.busy and worker in self.workers:
                self.workers.remove(worker)
                worker.deleteLater()

        worker.changed.connect(drop_when_done, Qt.ConnectionType.QueuedConnection)
        return worker

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self.workers)

    @property
    def is_writing(self) -> bool:
        return any(worker.is_writing for worker in self.workers)

    def stop(self) -> None:
        """Cancel every job, and take no more."""
        for worker in self.workers:
            worker.close()

    def close(self) -> None:
        """`stop`, and wait: leaving while a QThread runs aborts the process."""
        self.stop()
        for worker in self.workers:
            worker.wait()


class GarbageCollector(QObject):
    """Python's cycle collector, kept on the GUI thread: on a worker it could destroy Qt objects there.

    It collects young objects often, and all of them only while the user is in another application.
    """

    def __init__(self, application: QGuiApplication) -> None:
        super().__init__(application)
        gc.disable()
        timer = QTimer(self, interval=1000)
        timer.timeout.connect(lambda: gc.collect(1))
        timer.start()
        application.applicationStateChanged.connect(self._collect_all)

    def _collect_all(self, state: Qt.ApplicationState) -> None:
        if state != Qt.ApplicationState.ApplicationActive:
            gc.collect()
