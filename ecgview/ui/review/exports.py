"""File > Report and the table of beats as CSV. Both cover the whole record, whatever span is previewed."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from ecgview.core.atomic import check_output
from ecgview.core.progress import Progress, part_of
from ecgview.fidelity import Comparison, compare, write_beats_csv
from ecgview.report import PAPERS
from ecgview.ui.actions import Actions
from ecgview.ui.coder import code_whole
from ecgview.ui.dialogs import common
from ecgview.ui.jobs import Worker
from ecgview.ui.results import Result
from ecgview.ui.review.reviewer import Reviewer
from ecgview.ui.state import State

_Writer = Callable[[Result, Comparison, Path, Progress], None]


class Exports(QObject):
    def __init__(self, state: State, reviewer: Reviewer, actions: Actions, panel: QWidget) -> None:
        super().__init__(panel)
        self._state, self._reviewer, self._panel = state, reviewer, panel
        self.report = actions.add("report", "File", "Report…", self._report, "Ctrl+P", group=30)
        self.beats = actions.add(
            "export_beats", "File", "Export table of beats…", self._beats, "Ctrl+Shift+B", group=30
        )
        self._workers: dict[QAction, Worker] = {}  # of each one's last export
        state.result_changed.connect(self._enable)
        self._enable()

    @property
    def paper(self) -> str:
        return self._state.preferences.report_paper()

    def set_paper(self, paper: str) -> None:
        self._state.preferences.set("review/paper", paper)

    def _enable(self) -> None:
        result = self._state.result
        for action in (self.report, self.beats):
            is_running = action in self._workers and self._workers[action].busy
            action.setEnabled(bool(result and result.original) and not is_running)

    def _report(self) -> None:
        paper, views = self.paper, tuple(self._state.report_views)

        def write(result: Result, comparison: Comparison, path: Path, progress: Progress) -> None:
            # Late, since the PDF library would slow every start.
            from ecgview.report.document import write_document
            from ecgview.report.sections import Subject

            assert result.original
            name = result.path.name if result.path else "Made from these settings"
            subject = Subject(
                result.original, result.decoded, comparison, result.settings, result.size, name, views
            )
            write_document(subject, path, PAPERS[paper], overwrite=True, progress=progress)

        what = f"report on {paper} paper"
        common.confirm_naming(
            self._panel, self._state, "report", lambda: self._export(self.report, what, "-report.pdf", write)
        )

    def _beats(self) -> None:
        def write(result: Result, comparison: Comparison, path: Path, progress: Progress) -> None:
            write_beats_csv(comparison, path, overwrite=True, progress=progress)

        self._export(self.beats, "table of beats", "-beats.csv", write)

    def _export(self, action: QAction, what: str, ending: str, write: _Writer) -> None:
        state, reviewer, suffix = self._state, self._reviewer, Path(ending).suffix
        assert state.source
        name = (state.source.path.stem if state.source.path else state.source.record.name or "ecg") + ending
        path = common.ask_save_path(
            self._panel, state, f"Save the {what}", name, {suffix[1:].upper(): suffix}
        )
        if path is None:
            return
        source, shown, settings, tolerances = state.source, state.result, state.settings, state.tolerances
        ready = shown if shown and state.is_whole(shown.decoded) and not state.stale else None
        measured = reviewer.review.comparison if ready and reviewer.review and reviewer.is_current else None

        def work(progress: Progress) -> None:
            check_output(path, source.files, overwrite=True)
            result = ready or code_whole(source.record, settings, part_of(progress, 0, 0.6))
            progress = progress if ready else part_of(progress, 0.6, 1)
            comparison = measured or compare(
                source.record, result.decoded, tolerances=tolerances, progress=part_of(progress, 0, 0.8)
            )
            write(result, comparison, path, part_of(progress, 0.8, 1))

        done = f"Saved {path.name}: the {what}, for the whole {'file' if ready and ready.path else 'record'}"
        worker = self._workers[action] = state.jobs.single_use()
        worker.changed.connect(self._enable)
        worker.submit(work, lambda _: state.noted.emit(done), title=f"Writing {path.name}", writes=True)
