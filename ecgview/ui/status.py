"""The status bar: passing notes, the paper's scale, and the running job with its Cancel button."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar, QToolButton

from ecgview.core import compilation
from ecgview.ui.jobs import Worker
from ecgview.ui.state import State
from ecgview.ui.text import one_line, plain_label
from ecgview.ui.widgets import ShortenedLabel

_NOTE_MS = 10_000


class StatusBar(QStatusBar):
    def __init__(self, state: State) -> None:
        super().__init__(sizeGripEnabled=False)
        self._state = state
        self._by_age: list[Worker] = []
        self._compiled_before = compilation.tally.finished
        self.note = ShortenedLabel()  # Qt's own message would vanish whenever a menu opens
        self.addWidget(self.note, 1)
        self.scale = plain_label(role="muted")
        self.job = plain_label()
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setFixedWidth(140)
        self.cancel = QToolButton()
        self.cancel.setText("Cancel")
        self.cancel.clicked.connect(self._cancel)
        for widget in (self.job, self.progress, self.cancel, self.scale):
            self.addPermanentWidget(widget)
        self.scale.setContentsMargins(12, 0, 0, 0)
        self.setContentsMargins(4, 0, 10, 0)
        self.setFixedHeight(self.fontMetrics().height() + 16)
        self._poll = QTimer(self, interval=200)  # so a quick job never flashes past
        self._poll.timeout.connect(self._refresh)
        state.jobs.changed.connect(self._follow_jobs)
        self._fade = QTimer(self, singleShot=True, interval=_NOTE_MS)
        self._fade.timeout.connect(lambda: self.note.show_text(""))
        state.noted.connect(self._show_note)
        self._refresh()

    def _show_note(self, note: str) -> None:
        self.note.show_text(self._state.masked(note))
        self._fade.start()

    def _cancel(self) -> None:
        if self._by_age:
            self._by_age[-1].cancel()

    def _follow_jobs(self) -> None:
        jobs = self._state.jobs
        self._by_age = [worker for worker in dict.fromkeys(self._by_age + jobs.workers) if worker.title]
        if not jobs.busy:
            self._poll.stop()
            self._compiled_before = compilation.tally.finished
        elif not self._poll.isActive():
            self._poll.start()
        if not self._by_age:
            self._refresh()

    def _refresh(self) -> None:
        """The job that started last is shown; an older one comes back when that is over."""
        jobs, tally = self._state.jobs, compilation.tally
        worker = self._by_age[-1] if self._by_age else None
        if tally.running and jobs.busy:
            done = tally.finished - self._compiled_before
            self.job.setText(f"Compiling the codec, on first use only: {done} steps done")
            self.progress.setRange(0, 0)
        else:
            self.job.setText(f"{one_line(self._state.masked(worker.title))}…" if worker else "")
            self.progress.setRange(0, 1000)
            self.progress.setValue(round(1000 * worker.share) if worker else 0)
        self.progress.setVisible(bool(self.job.text()))
        self.cancel.setVisible(worker is not None)
