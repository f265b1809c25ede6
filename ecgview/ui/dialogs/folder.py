"""Compressing every record under a folder."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import (
    QCheckBox,
    QDialogButtonBox,
    QFileDialog,
    QGridLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from ecgview.core import compilation
from ecgview.core.progress import Progress
from ecgview.ui.actions import slot
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.dialogs.presets import PresetChooser
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, in_window, one_line, plain_label, plain_tooltip, sentence
from ecgview.ui.theme import colours

if TYPE_CHECKING:
    from ecgview.collection.file_job import BatchResult
    from ecgview.collection.runner import Results

_CONTROLS = {"overwrite": "“Replace files”"}


class FolderDialog(Dialog):
    """It lives as long as the window, so its work goes on while it is closed."""

    def __init__(self, state: State, parent: QWidget) -> None:
        super().__init__(parent, "Compress a folder")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
        self._state = state
        self._worker = state.jobs.worker()
        self._counts: Counter[str] = Counter()
        self.source, self.destination = QLineEdit(), QLineEdit()
        self.presets = PresetChooser(state)
        self.force = QCheckBox("Replace files that are already there (otherwise complete ones are skipped)")
        self._form = self._make_form()
        self.table = QTreeWidget()
        self.table.setRootIsDecorated(False)
        self.table.setUniformRowHeights(True)
        self.table.setHeaderLabels(["Record", "Result", "Size", "CR", "Remarks"])
        for column, width in enumerate((170, 96, 72, 60)):
            self.table.setColumnWidth(column, width)
        self._progress = QProgressBar(maximum=1000, textVisible=False)
        self.summary = plain_label("Subfolders are included, and mirrored in the destination.", wrap=True)
        for widget in (self._form, self.table, self._progress, self.summary):
            self.body.addWidget(widget)
        self.start = QPushButton("Start")
        self.start.clicked.connect(lambda: self._worker.cancel() if self.is_running else self._start())
        self.buttons.addButton(self.start, QDialogButtonBox.ButtonRole.ActionRole)
        self.start.setDefault(True)
        for signal in (self._worker.changed, self.source.textChanged, self.destination.textChanged):
            signal.connect(self._refresh)
        self.resize(720, 580)
        self._refresh()

    @property
    def is_running(self) -> bool:
        return bool(self._worker.title)

    def present(self, folder: Path | None) -> None:
        if not self.is_running:
            self.presets.refresh()
            if folder:
                self.source.setText(str(folder))
        self.show()
        self.raise_()
        (self.destination if self.source.text() else self.source).setFocus()

    def _make_form(self) -> QWidget:
        grid = QGridLayout()
        for row, (title, field) in enumerate((("Records in", self.source), ("Save to", self.destination))):
            field.setAccessibleName(title)
            browse = QPushButton("Choose…", autoDefault=False)
            browse.clicked.connect(slot(self._browse, field))
            for column, widget in enumerate((plain_label(title), field, browse)):
                grid.addWidget(widget, row, column)
        form = QWidget()
        layout = QVBoxLayout(form)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(grid)
        layout.addWidget(self.presets)
        layout.addWidget(self.force)
        return form

    def _browse(self, field: QLineEdit) -> None:
        if folder := QFileDialog.getExistingDirectory(self, field.accessibleName(), field.text()):
            field.setText(folder)

    def _refresh(self) -> None:
        self._form.setEnabled(not self.is_running)
        self.start.setText("Stop" if self.is_running else "Start")
        self.start.setEnabled(bool(self.source.text().strip() and self.destination.text().strip()))
        self._progress.setValue(round(1000 * self._worker.share))

    def _start(self) -> None:
        source = Path(self.source.text().strip()).expanduser()
        destination = Path(self.destination.text().strip()).expanduser()
        settings, force, worker = self.presets.settings(), self.force.isChecked(), self._worker
        if not source.is_dir():
            self.summary.setText(f"There is no folder {source}.")
            return

        def work(progress: Progress) -> "Results[BatchResult]":
            compilation.watch()
            from ecgview.collection.compressing import compress_many

            return compress_many(
                [source], destination, settings, overwrite=force, progress=progress, on_result=worker.publish
            )

        self.table.clear()
        self._counts.clear()
        self.summary.setText("Working…")
        worker.submit(
            work,
            lambda results: self._finish(results, source),
            title="Compressing a folder",
            writes=True,
            on_partial=lambda result: self._add(result, source),
            on_cancel=lambda: self._conclude("Stopped; Start again to do the rest"),
            on_error=lambda error: self.summary.setText(sentence(in_window(error))),
        )

    def _add(self, result: "BatchResult", folder: Path) -> None:
        name = result.source.relative_to(folder) if result.source.is_relative_to(folder) else result.source
        error, *warnings = (in_window(each, _CONTROLS) for each in (result.error, *result.warnings))
        cause = error.removeprefix(f"cannot read {result.source}: ")  # the line names the file
        remarks = " ".join(sentence(each) for each in (cause, *warnings) if each)
        size, cr = byte_size(result.size) if result.size else "", f"{result.cr:.2f}" if result.cr else ""
        row = QTreeWidgetItem(self.table, [one_line(str(name)), result.status, size, cr, one_line(remarks)])
        row.setToolTip(4, plain_tooltip(remarks))
        if result.error:
            row.setForeground(1, QColor(colours().warning))
        self.table.scrollToItem(row)
        self._counts[result.status] += 1

    def _finish(self, results: "Results[BatchResult]", folder: Path) -> None:
        for other in results.others:
            if not other.part_of:
                name, reason = one_line(str(other.path.relative_to(folder))), sentence(other.reason)
                row = QTreeWidgetItem(self.table, [name, "passed over", "", "", one_line(reason)])
                row.setToolTip(4, plain_tooltip(reason))
                self._counts["passed over"] += 1
        self._conclude("Finished")

    def _conclude(self, outcome: str) -> None:
        counts = ", ".join(f"{self._counts[status]} {status}" for status in ("written", "skipped", "failed"))
        if passed_over := self._counts["passed over"]:
            counts += f", {passed_over} passed over"
        self.summary.setText(f"{outcome}: {counts}.")
        self._state.noted.emit(self.summary.text())
