"""File → Open from PhysioNet. The network is used only when one of its two buttons is pressed."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QComboBox, QFormLayout, QHBoxLayout, QProgressBar, QPushButton, QWidget

from ecgview.core.databases import DATABASES, PHYSIONET_CITATION
from ecgview.core.progress import Progress
from ecgview.errors import EcgviewError, InvalidRequest
from ecgview.formats import physionet
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.state import State
from ecgview.ui.text import in_window, plain_label, sentence

_ADVICE = "The record is downloaded once, and opens from this computer after that."


class PhysioNetDialog(Dialog):
    fetched = Signal(Path)  # the record's header

    def __init__(self, state: State, parent: QWidget) -> None:
        super().__init__(parent, "Open from PhysioNet", "Open")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose, False)
        self._worker = state.jobs.worker()
        self.databases, self.records = QComboBox(), QComboBox()
        for key, database in DATABASES.items():
            self.databases.addItem(database.title, key)
        self.databases.addItem("Another database", "")
        self.records.setEditable(True)
        self.records.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.records.setAccessibleName("Record")
        self.list_all = QPushButton("List all", autoDefault=False)
        self.list_all.setToolTip("Ask PhysioNet for the names of all this database's records")
        self.citation = plain_label(role="muted", wrap=True)
        self.citation.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.citation.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status = plain_label(wrap=True)
        self._progress = QProgressBar(maximum=1000, textVisible=False)
        self._arrange()
        self.databases.currentIndexChanged.connect(self._show_database)
        self.records.editTextChanged.connect(self._refresh)
        self._worker.changed.connect(self._refresh)
        self.list_all.clicked.connect(self._list)
        self.rejected.connect(self._worker.cancel)
        self._show_database()

    def accept(self) -> None:
        """Download the record. The dialog closes once it is there."""
        key, record = self.databases.currentData(), self.records.currentText().strip()
        name = f"{key}/{record}" if key else record

        def work(progress: Progress) -> Path:
            if len(physionet.list_records(name, progress)) > 1:
                raise InvalidRequest(f"{name} holds several records: name one, as in mitdb/119")
            return physionet.fetch(name, progress=progress)[0]

        self._start(work, self._finish, f"Downloading {name}")

    def _arrange(self) -> None:
        row = QHBoxLayout()
        row.addWidget(self.records, 1)
        row.addWidget(self.list_all)
        form = QFormLayout()
        form.addRow("Database", self.databases)
        form.addRow("Record", row)
        self.body.addLayout(form)
        self.body.addWidget(self.citation, 1)
        self.body.addWidget(self.status)
        self.body.addWidget(self._progress)
        self.resize(560, 340)

    def _show_database(self) -> None:
        database = DATABASES.get(self.databases.currentData())
        self.records.clear()
        self.records.addItems(database.records.split() if database else [])
        if editor := self.records.lineEdit():
            editor.setPlaceholderText("" if database else "database/record, such as svdb/800")
        own = database.citation if database else "What the database's page on PhysioNet asks for."
        self.citation.setText(f"If you use its records, cite:\n\n{own}\n\n{PHYSIONET_CITATION}")
        self.status.setText(_ADVICE)
        self._refresh()

    def _list(self) -> None:
        key = self.databases.currentData()

        def show(records: list[str]) -> None:
            chosen = self.records.currentText()
            self.records.clear()
            self.records.addItems(records)
            self.records.setCurrentText(chosen)
            self.status.setText(f"The list holds all {len(records):,} records.")

        self._start(lambda progress: physionet.list_records(key, progress), show, "Listing the records")

    def _start(self, work: Callable[[Progress], Any], then: Callable[[Any], None], title: str) -> None:
        self.status.setText(f"{title}…")
        self._worker.submit(
            work, then, title=title, on_error=self._fail, on_cancel=lambda: self.status.setText(_ADVICE)
        )

    def _fail(self, error: EcgviewError) -> None:
        self.status.setText(sentence(in_window(error)))

    def _finish(self, header: Path) -> None:
        self.status.setText(_ADVICE)
        super().accept()
        self.fetched.emit(header)

    def _refresh(self) -> None:
        is_idle = not self._worker.title
        self.databases.setEnabled(is_idle)
        self.records.setEnabled(is_idle)
        self.list_all.setEnabled(is_idle and bool(self.databases.currentData()))
        self.accept_button.setEnabled(is_idle and bool(self.records.currentText().strip()))
        self._progress.setVisible(not is_idle)
        self._progress.setValue(round(1000 * self._worker.share))
