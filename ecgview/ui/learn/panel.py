"""The students' panel: views of the current result, above the bar of where its bytes go."""

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import (
    QHBoxLayout,
    QMenu,
    QPushButton,
    QStackedWidget,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ecgview.ui.actions import Actions
from ecgview.ui.learn.byte_bar import ByteBar
from ecgview.ui.learn.command import CommandCopier
from ecgview.ui.learn.view import View
from ecgview.ui.saving import Saver
from ecgview.ui.state import State
from ecgview.ui.theme import dim

VIEWS = ("Steps", "Images", "Why reorder?", "Departures", "Bit planes", "Rate and distortion")


def _make_view(title: str, state: State) -> View:
    """The views bring in pyqtgraph, which start-up should not wait for."""
    from ecgview.ui.learn.bit_planes import BitPlaneView
    from ecgview.ui.learn.departures import DeparturesView
    from ecgview.ui.learn.pipeline import ImagesView, PipelineView
    from ecgview.ui.learn.rate_distortion import RateDistortionView
    from ecgview.ui.learn.reordering import ReorderingView

    views = (PipelineView, ImagesView, ReorderingView, DeparturesView, BitPlaneView, RateDistortionView)
    return views[VIEWS.index(title)](state)


class LearnPanel(QWidget):
    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__()
        self._state, self._actions = state, actions
        self._saver, self._copier = Saver(self, state), CommandCopier(self, state)
        self._views: dict[str, View] = {}
        self.tabs = QTabBar(drawBase=False, expanding=False)
        for title in VIEWS:
            self.tabs.addTab(title)
        self.tabs.currentChanged.connect(self._show_view)
        self._pages = QStackedWidget()
        self.byte_bar = ByteBar(state)
        self.save_menu = QMenu(self)
        self._add_commands()
        self._lay_out()
        state.dimming_changed.connect(self._dim)

    @property
    def view(self) -> View:
        """The view of the current tab, which is built when it is first wanted."""
        title = self.tabs.tabText(self.tabs.currentIndex())
        if title not in self._views:
            self._views[title] = _make_view(title, self._state)
            self._pages.addWidget(self._views[title])
        return self._views[title]

    def showEvent(self, event: QShowEvent) -> None:
        self._show_view()

    def _add_commands(self) -> None:
        add = self._actions.add
        add("copy command", "File", "Copy as command", self._copier.copy, "Ctrl+Shift+C", group=30)
        add("previous step", "Go", "Previous step or bit plane", lambda: self._advance(-1), "[", group=70)
        add("next step", "Go", "Next step or bit plane", lambda: self._advance(1), "]", group=70)
        add("play", "Go", "Play the bit planes", self._play, "Ctrl+Space", group=70)
        self.save_menu.addAction("Figure as PDF, SVG or PNG…", self._save_figure)
        self._array_entry = self.save_menu.addAction("Arrays as NPZ…", self._save_arrays)
        self._table_entry = self.save_menu.addAction("Curves as CSV…", self._save_table)
        self.save_menu.addAction("Bar of bytes as PDF, SVG or PNG…", self._save_byte_bar)
        self.save_menu.aboutToShow.connect(self._offer_what_there_is)

    def _lay_out(self) -> None:
        save = QToolButton(popupMode=QToolButton.ToolButtonPopupMode.InstantPopup)
        save.setText("Save")
        save.setMenu(self.save_menu)
        copy = QPushButton("Copy as command")
        copy.setToolTip("Copy the command line that makes the file that Export would write")
        copy.clicked.connect(self._actions["copy command"].trigger)
        top, layout = QHBoxLayout(), QVBoxLayout(self)
        top.addWidget(self.tabs)
        top.addStretch(1)
        top.addWidget(save)
        top.addWidget(copy)
        layout.setContentsMargins(10, 2, 10, 4)
        layout.addLayout(top)
        layout.addWidget(self._pages, 1)
        layout.addWidget(self.byte_bar)

    def _show_view(self) -> None:
        self._pages.setCurrentWidget(self.view)

    def _bring_up(self) -> None:
        if not self.isVisible() and "learn" in self._actions.commands:
            self._actions["learn"].trigger()

    def _advance(self, by: int) -> None:
        self._bring_up()
        self.view.advance(by)

    def _play(self) -> None:
        self._bring_up()
        self.tabs.setCurrentIndex(VIEWS.index("Bit planes"))
        self.view.toggle_playing()

    def _dim(self) -> None:
        for widget in (self._pages, self.byte_bar):
            dim(widget, self._state.dims_preview)

    def _offer_what_there_is(self) -> None:
        self._array_entry.setEnabled(self._state.preview is not None)
        self._table_entry.setEnabled(self.view.table() is not None)

    def _save_figure(self) -> None:
        self._saver.figure(self.view.figure, self.tabs.tabText(self.tabs.currentIndex()), self.view.caption())

    def _save_byte_bar(self) -> None:
        self._saver.figure(self.byte_bar, "bytes")

    def _save_arrays(self) -> None:
        self._saver.arrays(self.view.arrays())

    def _save_table(self) -> None:
        if (rows := self.view.table()) is not None:
            self._saver.table(rows, self.tabs.tabText(self.tabs.currentIndex()))
