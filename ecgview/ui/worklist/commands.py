"""The worklist's commands. The rest of it loads with the first folder, so that the start is no slower."""

from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from ecgview.ui.actions import Actions, slot
from ecgview.ui.opener import Opener
from ecgview.ui.state import State
from ecgview.ui.workspace import FOLDER, Workspace

if TYPE_CHECKING:
    from ecgview.ui.worklist.panel import WorklistPanel


class FolderCommands(QObject):
    def __init__(self, state: State, actions: Actions, opener: Opener, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._state, self._actions, self._opener, self._workspace = state, actions, opener, workspace
        self.panel: WorklistPanel | None = None
        add = actions.add
        add("open_folder", "File", "Open a folder…", self._choose, "Ctrl+Shift+O", "Ctrl+Shift+F", group=10)
        self._of_a_folder = (
            add("close_folder", "File", "Close the folder", self._close, group=10),
            add("next_doubtful", "Go", "Next doubtful record", slot(self._step, 1), "D", group=60),
            add(
                "previous_doubtful",
                "Go",
                "Previous doubtful record",
                slot(self._step, -1),
                "Shift+D",
                group=60,
            ),
        )
        opener.folder_wanted.connect(self._open)
        self._enable(False)

    def holds_open_record(self) -> bool:
        return self.panel is not None and self.panel.holds_open_record()

    def _enable(self, is_open: bool) -> None:
        for action in self._of_a_folder:
            action.setEnabled(is_open)

    def _choose(self) -> None:
        preferences = self._state.preferences
        start = preferences.get("folders/open", "")
        if folder := QFileDialog.getExistingDirectory(self._workspace, "Open a folder", start):
            preferences.set("folders/open", folder)
            self._opener.open_paths([Path(folder)])

    def _open(self, folder: Path, elsewhere: Path | None) -> None:
        if self.panel is None:
            from ecgview.ui.worklist.panel import WorklistPanel

            self.panel = WorklistPanel(self._state, self._actions, self._opener)
            self.panel.open_row_changed.connect(self._show_traces)
        if self.panel.worklist.is_acting:
            self._state.failed.emit("The worklist is still at work. Wait for it, or press Cancel.")
            return
        self.panel.open(folder, elsewhere)
        self._enable(True)
        self._workspace.show_worklist(self.panel)

    def _close(self) -> None:
        if self.panel:
            self.panel.open(None)
        self._enable(False)
        self._workspace.show_worklist(None)

    def _show_traces(self) -> None:
        self._workspace.show_traces_with_worklist(self.holds_open_record())

    def _step(self, step: int) -> None:
        if self.panel and not self.panel.go_to_doubtful(step):
            self._actions[FOLDER].trigger()  # only the table can say what is wrong with it
