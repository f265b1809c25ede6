"""The Folder tab: the table, with what finds rows in it and what acts on them."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ecgview.core.atomic import identity
from ecgview.core.progress import Progress
from ecgview.fidelity.wording import counted
from ecgview.ui.actions import Actions, slot
from ecgview.ui.dialogs.common import ask_save_path, confirm_naming
from ecgview.ui.opener import Opener, ToOpen
from ecgview.ui.state import State
from ecgview.ui.text import plain_label, plain_tooltip
from ecgview.ui.theme import colours
from ecgview.ui.widgets import ShortenedLabel, action_button
from ecgview.ui.worklist.columns import COLUMNS, searched_text, story_of, write_csv
from ecgview.ui.worklist.dialog import OrderDialog
from ecgview.ui.worklist.rows import FAILED, Row, Standing
from ecgview.ui.worklist.table import WorklistModel, WorklistView
from ecgview.ui.worklist.tasks import Action, Order, why_passed_over
from ecgview.ui.worklist.worklist import Worklist

_STANDINGS = {
    Standing.DOUBTFUL: "doubtful",
    Standing.GOOD: "identical or within",
    Standing.UNPROVEN: "unproven",
    Standing.NOT_COMPRESSED: "not compressed",
    Standing.WAITING: "not checked yet",
    Standing.PASSED_OVER: "passed over",
}
_ACTIONS: dict[Action, str] = {
    "Compress": "Make an .ecgz of each original, and check it",
    "Verify": "Decode each .ecgz, test its checksums, and see whether it gives back its original",
    "Export": "Save each .ecgz's reconstruction in another format",
    "Restore": "Give back each .ecgz's original files",
}
_LAST_ACTION = len(COLUMNS) - 1


class WorklistPanel(QWidget):
    open_row_changed = Signal()

    def __init__(self, state: State, actions: Actions, opener: Opener) -> None:
        super().__init__()
        self._state, self._actions, self._opener = state, actions, opener
        self.model = WorklistModel(state)
        self.table = WorklistView(self.model)
        self.worklist = Worklist(state, self.table.in_sight, self)
        self._to_open: Row | None = None  # once the folder is listed, or its file is written
        self.summary, self.report = ShortenedLabel(), ShortenedLabel()
        self.story = plain_label(wrap=True)
        self.search = QLineEdit(placeholderText="Find a name, ID or date", clearButtonEnabled=True)
        self.search.setAccessibleName("Find")
        self.only = QComboBox()
        self.only.setAccessibleName("Rows to show")
        self.only.addItem("All files", None)
        for standing, title in _STANDINGS.items():
            self.only.addItem(title.capitalize(), standing.value)
        self.only.addItem("Last action failed", FAILED)
        self.scope = plain_label(role="muted")
        self.buttons: dict[str, QPushButton] = {}
        self._arrange()
        table, worklist = self.table, self.worklist
        for signal in (worklist.changed, self.search.textChanged, self.only.activated, state.theme_changed):
            signal.connect(self._refresh)
        table.horizontalHeader().sortIndicatorChanged.connect(self._sort)
        table.verticalScrollBar().valueChanged.connect(worklist.follow_sight)
        self.model.rearranged.connect(worklist.follow_sight)
        table.selectionModel().selectionChanged.connect(self._show_choice)
        table.selectionModel().currentChanged.connect(self._show_choice)
        table.chosen.connect(self._choose)
        table.reached.connect(self._reach)
        self.search.returnPressed.connect(table.setFocus)
        worklist.listed.connect(self._open_waiting)
        state.source_changed.connect(self._mark_open_row)
        state.hiding_changed.connect(self._follow_hiding)
        self.setFocusProxy(table)

    def _arrange(self) -> None:
        head, tools = QHBoxLayout(), QHBoxLayout()
        head.addWidget(self.summary, 1)
        for title, purpose, run in (
            (
                "Compressed files…",
                "Choose another folder that holds these records' .ecgz files",
                self._ask_elsewhere,
            ),
            ("Refresh", "Read and check the folder afresh", self._open_again),
            ("Save as CSV…", "Save the rows that are shown", self._ask_save),
        ):
            head.addWidget(self._button(title, purpose, run))
        head.addWidget(action_button(self._actions["close_folder"], "Close", keeps_focus=False))
        tools.addWidget(self.search, 1)
        tools.addWidget(self.only)
        tools.addWidget(action_button(self._actions["next_doubtful"], "Next doubtful (D)", keeps_focus=False))
        tools.addSpacing(12)
        tools.addWidget(self.scope)
        for action, purpose in _ACTIONS.items():
            tools.addWidget(
                self._button(action + "…" * (action != "Verify"), purpose, slot(self._ask, action))
            )
        self.scope.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.scope.setMinimumWidth(self.fontMetrics().horizontalAdvance("10,000 selected:"))
        self.story.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.story.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 6, 8, 2)
        layout.setSpacing(5)
        layout.addLayout(head)
        layout.addLayout(tools)
        layout.addWidget(self.report)
        layout.addWidget(self.table, 1)
        layout.addWidget(self.story)

    def _button(self, title: str, purpose: str, run: Callable[[], object]) -> QPushButton:
        button = self.buttons[title.rstrip("…")] = QPushButton(title)
        button.setToolTip(purpose)
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        button.clicked.connect(slot(run))
        return button

    def open(self, folder: Path | None, elsewhere: Path | None = None) -> None:
        self._to_open = None
        self.search.clear()
        self.only.setCurrentIndex(0)
        self.worklist.open(folder, elsewhere)
        self._mark_open_row()

    def go_to_doubtful(self, step: int) -> bool:
        """The next or previous one that is shown, round the ends. False if it cannot be opened."""
        rows, current = self.model.rows[::step], self.table.current
        first = rows.index(current) + 1 if current else 0
        row = next((row for row in rows[first:] + rows[:first] if row.is_doubtful), None)
        if row is None:
            waiting = sum(row.verdict.standing is Standing.WAITING for row in rows)
            so_far = f" so far; {waiting:,} still to check" if waiting else ""
            self._state.noted.emit(f"None of the rows shown is doubtful{so_far}.")
            return True
        self.table.go_to(row)
        self._reach(row)
        return row.can_open

    def _refresh(self) -> None:
        worklist, is_hidden = self.worklist, self._state.hides_patient
        rows, only = worklist.rows, self.only.currentData()
        if only == FAILED:
            rows = [row for row in rows if row.outcome and row.outcome.status == FAILED]
        elif only is not None:
            rows = [row for row in rows if row.verdict.standing == only]
        for word in self.search.text().casefold().split():
            rows = [row for row in rows if word in searched_text(row, is_hidden=is_hidden)]
        key, is_reversed = self.table.sorting()
        self.model.arrange(sorted(rows, key=key, reverse=is_reversed))
        has_acted = any(row.outcome for row in worklist.rows)
        if self.table.isColumnHidden(_LAST_ACTION) == has_acted:
            self.table.setColumnHidden(_LAST_ACTION, not has_acted)
            self.table.fit_columns()
        self.report.show_text(worklist.report)
        self.report.set_colour(colours().warning if worklist.is_report_bad else colours().text)
        self.report.setVisible(bool(worklist.report))
        self._actions["close_folder"].setEnabled(worklist.folder is not None and not worklist.is_acting)
        for title in ("Compressed files", "Refresh"):
            self.buttons[title].setEnabled(not worklist.is_acting)
        self.buttons["Save as CSV"].setEnabled(worklist.is_listed and bool(rows))
        self._show_summary()
        self._show_choice()

    def _sort(self) -> None:
        self._refresh()
        self.table.scrollToTop()

    def _show_summary(self) -> None:
        worklist, is_hidden = self.worklist, self._state.hides_patient
        counts = Counter(row.verdict.standing for row in worklist.rows)
        others = counts.pop(Standing.PASSED_OVER, 0)
        parts = ", ".join(f"{counts[each]:,} {title}" for each, title in _STANDINGS.items() if counts[each])
        text = f"{counted(counts.total(), 'record')}: {parts}" if parts else "No records"
        text += f"; {counted(others, 'other file')}" * bool(others)
        name = "" if is_hidden or worklist.folder is None else f"{worklist.folder.name}  ·  "
        self.summary.show_text(name + (text if worklist.is_listed else "Looking for records…"))
        where = f"They are taken from {worklist.elsewhere}. " if worklist.elsewhere and not is_hidden else ""
        purpose = f"{where}Choose the folder that holds these records' .ecgz files."
        self.buttons["Compressed files"].setToolTip(plain_tooltip(purpose))

    def _chosen(self) -> list[Row]:
        return self.table.selected() or self.model.rows

    def _show_choice(self) -> None:
        selected, current, worklist = self.table.selected(), self.table.current, self.worklist
        rows = selected or self.model.rows
        self.scope.setText(f"{len(rows):,} {'selected' if selected else 'shown'}:")
        is_free = worklist.is_listed and not worklist.is_acting
        has_original, has_ecgz = any(row.original for row in rows), any(row.compressed for row in rows)
        for action in _ACTIONS:
            self.buttons[action].setEnabled(is_free and (has_original if action == "Compress" else has_ecgz))
        hint = "Click a record to open it. Shift, Ctrl and Ctrl+A select several." if rows else ""
        story = story_of(current, is_hidden=self._state.hides_patient) if current else hint
        self.story.setText(story)
        self.story.setToolTip(plain_tooltip(story if current else ""))

    def _follow_hiding(self) -> None:
        self.search.clear()  # it may hold a name
        self._refresh()

    def _choose(self, row: Row) -> None:
        """Opening a file that cannot be read may ask for what it lacks, but names it."""
        if row.can_open or (row.is_record and not self._state.hides_patient):
            self._open_row(row)

    def _reach(self, row: Row) -> None:
        if row.can_open:
            self._open_row(row)

    def _open_row(self, row: Row) -> None:
        self._to_open = None if self.worklist.is_listed else row
        if self._to_open is None and row is not self.model.open_row:
            original, compressed = (Path(each) if each else None for each in (row.original, row.compressed))
            self._opener.open(ToOpen(original, None, compressed, row.read_options, is_recent=False))

    def _open_waiting(self) -> None:
        self._mark_open_row()
        if self._to_open in self.worklist.rows:
            self._reach(self._to_open)

    def _mark_open_row(self) -> None:
        source, row = self._state.source, None
        if source:
            files = str(source.path or ""), str((source.compressed and source.compressed.path) or "")
            rows = (row for row in self.worklist.rows if (row.original, row.compressed) == files)
            row = next(rows, None) if any(files) else None
        if source and row and row.original:
            self.worklist.read_with(row, source.read_options)
        self.model.open_row = row
        self.table.viewport().update()
        self.open_row_changed.emit()

    def holds_open_record(self) -> bool:
        """Whether what the window has open is one of the folder's files."""
        source = self._state.source
        path = source and (source.path or (source.compressed and source.compressed.path))
        return any(path and path.is_relative_to(home) for home in self.worklist.homes)

    def _ask_elsewhere(self) -> None:
        worklist = self.worklist
        start = str(worklist.elsewhere or worklist.folder)
        if folder := QFileDialog.getExistingDirectory(self, "The folder of the compressed files", start):
            self._opener.open_paths([worklist.folder or Path(), Path(folder)])

    def _open_again(self) -> None:
        self.worklist.open(self.worklist.folder, self.worklist.elsewhere)

    def _ask(self, action: Action) -> None:
        rows, worklist = self._chosen(), self.worklist
        if action == "Verify":
            worklist.act(Order(action), rows)
            return
        others = sum(bool(why_passed_over(action, row)) for row in rows)
        start = worklist.homes[0] if action == "Compress" else None
        dialog = OrderDialog(self._state, action, len(rows) - others, others, worklist.homes, start, self)
        dialog.accepted.connect(lambda: self._act(dialog.order(), rows))
        dialog.open()

    def _act(self, order: Order, rows: list[Row]) -> None:
        shown = self.model.open_row
        if order.makes_partners and shown and shown.original and shown in rows:
            self._to_open = shown
            if shown.compressed:  # the window must not be reading a file that is replaced
                self._opener.open(
                    ToOpen(Path(shown.original), read_options=shown.read_options, is_recent=False)
                )
        self.worklist.act(order, rows)

    def _ask_save(self) -> None:
        confirm_naming(self, self._state, "list", self._save)

    def _save(self) -> None:
        state, rows, everything = self._state, self.model.rows, self.worklist.rows
        path = ask_save_path(self, state, "Save the worklist", "worklist.csv", {"CSV table": ".csv"})
        if path is None:
            return

        def work(progress: Progress) -> None:
            there = identity(path)  # a record may be a CSV file too
            originals = (Path(row.original) for row in everything if there and row.original)
            write_csv(rows, path, [each for each in originals if identity(each) == there], progress)

        saved = f"Saved {path.name}, with {counted(len(rows), 'row')}."
        worker = state.jobs.single_use()
        worker.submit(work, lambda _: state.noted.emit(saved), title="Saving the worklist", writes=True)
