"""The main window: it puts the parts together, and holds no logic of theirs."""

from pathlib import Path

from PySide6.QtCore import QByteArray, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QMainWindow, QWidget

from ecgview.errors import UnwritableFile
from ecgview.ui.actions import MENUS, Actions
from ecgview.ui.coder import Coder
from ecgview.ui.controls.sidebar import Sidebar
from ecgview.ui.dialogs.about import AboutDialog
from ecgview.ui.dialogs.common import offer, show_error
from ecgview.ui.dialogs.details import DetailsDialog
from ecgview.ui.dialogs.ruler import RulerDialog, screen_scale
from ecgview.ui.dialogs.shortcuts import ShortcutsDialog
from ecgview.ui.exporter import Exporter
from ecgview.ui.focus import FocusRules
from ecgview.ui.history import SettingsHistory
from ecgview.ui.memory import tune_allocator
from ecgview.ui.opener import Opener
from ecgview.ui.state import State
from ecgview.ui.status import StatusBar
from ecgview.ui.text import in_window, one_line, sentence
from ecgview.ui.theme import DARK, LIGHT, THEMES, apply_theme, colours
from ecgview.ui.worklist.commands import FolderCommands
from ecgview.ui.workspace import FOLDER, Workspace

_WIDTH_FOR_THREE_COLUMNS = 1300


class MainWindow(QMainWindow):
    ready = Signal()  # drawn

    def __init__(self, state: State) -> None:
        super().__init__()
        tune_allocator()
        self.setWindowTitle("ecgview")
        self.setAcceptDrops(True)
        self.state = state
        self._drawn = self._may_abandon = self._may_forget = False
        is_dark = QGuiApplication.styleHints().colorScheme() == Qt.ColorScheme.Dark
        apply_theme(THEMES.get(state.preferences.get("theme", ""), DARK if is_dark else LIGHT))
        self.commands = Actions(self)
        self.coder = Coder(state)
        self.history = SettingsHistory(state, self.commands)  # after the coder, whose answer it reads
        self.opener = Opener(state, self.commands, self)
        self.exporter = Exporter(state, self.commands, self)
        self._add_commands()
        self.sidebar = Sidebar(state, self.commands)
        self.workspace = Workspace(state, self.commands)
        self.folders = FolderCommands(state, self.commands, self.opener, self.workspace)
        self.status = StatusBar(state)
        self._add_menus()
        self._arrange()
        FocusRules(self, self.workspace.focus_view)
        traces = self.workspace.traces
        traces.canvas.view_changed.connect(self.coder.follow)
        traces.canvas.view_changed.connect(self.exporter.follow)
        traces.paper.changed.connect(lambda: self.status.scale.setText(traces.paper.describe()))
        self.workspace.paper_shown.connect(self.status.scale.setVisible)
        self.workspace.rearranging.connect(self._fit_sidebar)
        state.source_changed.connect(self._take_source)
        state.hiding_changed.connect(self._show_title)
        state.failed.connect(self._show_error)

    def _arrange(self) -> None:
        self.setCentralWidget(centre := QWidget())
        self.setStatusBar(self.status)
        layout = QHBoxLayout(centre)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.sidebar)
        layout.addWidget(self.workspace, 1)
        geometry = self.state.preferences.get("geometry", "").encode("ascii", "ignore")
        if not self.restoreGeometry(QByteArray.fromBase64(geometry)):
            room = self.screen().availableGeometry()
            self.resize(min(room.width(), 1500), min(room.height() - 32, 920))

    def _add_commands(self) -> None:
        state, add = self.state, self.commands.add
        add(
            "details",
            "File",
            "Record details…",
            lambda: DetailsDialog(state, self).open(),
            "Ctrl+I",
            group=20,
        )
        add("quit", "File", "Quit", self.close, "Ctrl+Q", group=90)
        add("sidebar", "View", "Side bar", self._fit_sidebar, "F9", group=80).setCheckable(True)
        add("ruler", "View", "Calibrate the screen…", self._calibrate, group=80)
        add("dark", "View", "Dark theme", self._switch_theme, "Ctrl+D", group=80).setCheckable(True)
        add("shortcuts", "Help", "Shortcuts…", lambda: ShortcutsDialog(self.commands, self).open(), "F1", "?")
        add("about", "Help", "About ecgview…", lambda: AboutDialog(self).open())
        self.commands["sidebar"].setChecked(True)
        self.commands["dark"].setChecked(colours() is DARK)
        self.commands["details"].setEnabled(False)

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._drawn:
            self._drawn = True
            QTimer.singleShot(0, self, self._complete)

    def _complete(self) -> None:
        self.windowHandle().screenChanged.connect(self._measure_screen)
        self._measure_screen()
        self.ready.emit()

    def _add_menus(self) -> None:
        for name in MENUS:
            menu = self.menuBar().addMenu(f"&{name}")
            commands = self.commands.of_menu(name)
            for before, command in zip(commands[:1] + commands, commands, strict=False):
                if before.group != command.group:
                    menu.addSeparator()
                menu.addAction(command.action)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_sidebar()

    def _fit_sidebar(self) -> None:
        is_crowded = self.workspace.has_side_panel and self.width() < _WIDTH_FOR_THREE_COLUMNS
        is_wanted = self.commands["sidebar"].isChecked() and self.workspace.tab != FOLDER
        self.sidebar.setVisible(is_wanted and not is_crowded)

    def _take_source(self) -> None:
        if source := self.state.source:
            self._show_title()
            self.commands["details"].setEnabled(True)
            if self.workspace.tab == FOLDER:
                if self.folders.holds_open_record():
                    return  # the keys stay with the table
                self.commands["paper"].trigger()
            if source.compressed and source.has_original:
                self.commands["review"].trigger()
            self.workspace.focus_view()

    def _show_title(self) -> None:
        if self.state.source:
            self.setWindowTitle(f"{one_line(self.state.title)} – ecgview")

    def _show_error(self, message: str) -> None:
        show_error(self, self.state.masked(message))

    def _switch_theme(self) -> None:
        apply_theme(DARK if self.commands["dark"].isChecked() else LIGHT)
        self.state.preferences.set("theme", colours().name)
        self.state.theme_changed.emit()

    def _calibrate(self) -> None:
        dialog = RulerDialog(self.state.preferences, self)
        dialog.accepted.connect(self._measure_screen)
        dialog.open()

    def _measure_screen(self) -> None:
        pixels_per_mm, calibrated = screen_scale(self.state.preferences, self.screen())
        self.workspace.traces.paper.change(pixels_per_mm=pixels_per_mm, calibrated=calibrated)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.setDropAction(Qt.DropAction.CopyAction)  # a move would have the file manager delete them
        event.accept()
        self.opener.open_paths(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.state.jobs.is_writing and not self._may_abandon:
            event.ignore()
            detail = "If you quit now, that file is left out. No partial file stays behind."
            offer(self, "A file is still being written.", detail, "Quit anyway", self._abandon)
            return
        self.state.preferences.set("geometry", bytes(self.saveGeometry().toBase64().data()).decode())
        try:
            self.state.preferences.save()
        except UnwritableFile as error:
            if not self._may_forget:
                event.ignore()
                detail = sentence(in_window(error))
                offer(self, "Your preferences cannot be saved.", detail, "Quit anyway", self._forget)
                return
        self.state.jobs.stop()

    def _forget(self) -> None:
        self._may_forget = True
        self.close()

    def _abandon(self) -> None:
        self._may_abandon = True
        self.close()
