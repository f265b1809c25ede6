"""The arrangements of the views, under their tabs. The traces are in all of them, room permitting."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QComboBox,
    QFrame,
    QHBoxLayout,
    QPushButton,
    QSplitter,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

from ecgview.core.clock import clock
from ecgview.core.lead_names import standard_order
from ecgview.errors import remedy_of
from ecgview.formats.contents import about_what_was_read
from ecgview.ui.actions import Actions
from ecgview.ui.images.strip import BeatsView
from ecgview.ui.learn.panel import LearnPanel
from ecgview.ui.review.panel import ReviewPanel
from ecgview.ui.state import State
from ecgview.ui.text import in_window, one_line, plain_label, plain_tooltip, sentence
from ecgview.ui.traces.events import EventList
from ecgview.ui.traces.view import TraceView
from ecgview.ui.widgets import ShortenedLabel

# Each tab: its title, what it is for, and the share of the height that lies above the traces.
TABS = {
    "beats": ("Beats", "The beat images above the traces", 0.36),
    "paper": ("Paper", "The traces alone", 0.0),
    "review": ("Review", "The worst beats, tolerances and the report", 0.0),
    "learn": ("Learn", "What each step of the method does", 0.58),
}
FOLDER = "folder"  # a tab that is there only while a folder is open
_ALL_TABS = TABS | {FOLDER: ("Folder", "The records of the open folder", 0.45)}
_REVIEW_WIDTH, _LEAST_REVIEW_HEIGHT = 420, 420
_EVENTS_WIDTH, _TABS_WITH_EVENTS = 320, ("beats", "paper")
_HEIGHT_FOR_LEARN_AND_TRACES = 800

_MOST_LINES = 3


class Workspace(QWidget):
    rearranging = Signal()  # between hiding the old views and showing the new
    paper_shown = Signal(bool)

    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__()
        self._state, self._actions = state, actions
        self._shares = {name: share for name, (_, _, share) in _ALL_TABS.items()}
        self.header = Header(state, [title for title, _, _ in _ALL_TABS.values()])
        self.notice = Notice(state, actions)
        self.beats = BeatsView(state)
        self.traces = TraceView(state, actions)
        self.events = EventList(state, self.traces.finder, actions)
        self.review = ReviewPanel(state, actions)
        self.review.setMinimumHeight(_LEAST_REVIEW_HEIGHT)
        self.learn = LearnPanel(state, actions)
        self._worklist: QWidget | None = None
        self._has_traces_with_worklist = False
        for view in (self.events, self.review, self.learn):
            view.hide()
        self._column = QSplitter(Qt.Orientation.Vertical, childrenCollapsible=False, handleWidth=1)
        self._column.addWidget(self.beats)
        self._column.addWidget(self.learn)
        self._column.addWidget(self.traces)
        self._column.splitterMoved.connect(self._keep_share)
        self._row = QSplitter(childrenCollapsible=False, handleWidth=1)
        self._row.addWidget(self._column)
        self._row.addWidget(self.events)
        self._row.addWidget(self.review)
        self._row.setStretchFactor(0, 1)
        layout = self._layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        layout.addWidget(self.header)
        layout.addWidget(self.notice)
        layout.addWidget(self._row, 1)
        for number, (name, (title, purpose, _)) in enumerate(_ALL_TABS.items()):
            choose = partial(self._choose_tab, number)
            actions.add(name, "View", f"{title} tab", choose, f"Ctrl+{number + 1}", group=10)
            self.header.tabs.setTabToolTip(number, purpose)
        self.show_worklist(None)
        self.header.tabs.currentChanged.connect(self._arrange)
        self.header.tabs.tabBarClicked.connect(self._choose_tab)
        actions["events"].toggled.connect(self._show_events)
        self._wanted_height, self._is_share_chosen, self._wants_images = 0, False, False
        self.traces.paper.changed.connect(self._follow_paper)
        self.traces.canvas.ranges_found.connect(self._follow_paper)
        state.preview_changed.connect(self._share_height)
        state.source_changed.connect(self._give_images_room)
        self.beats.form_changed.connect(self._share_height)

    @property
    def tab(self) -> str:
        return list(_ALL_TABS)[self.header.tabs.currentIndex()]

    @property
    def has_side_panel(self) -> bool:
        return self.tab == "review" or self._shows_events()

    def _shows_events(self) -> bool:
        return self._actions["events"].isChecked() and self.tab in _TABS_WITH_EVENTS

    def show_worklist(self, panel: QWidget | None) -> None:
        """Go to the Folder tab, which holds the panel; with None, take that tab away."""
        tabs, number = self.header.tabs, list(_ALL_TABS).index(FOLDER)
        if panel and not self._worklist:
            self._worklist = panel
            self._column.insertWidget(0, panel)
        if not panel and self.tab == FOLDER:
            self._choose_tab(0)
        tabs.setTabEnabled(number, bool(panel))
        tabs.setTabVisible(number, bool(panel))
        tabs.updateGeometry()  # Qt forgets to, and would scroll the first tab out to make room
        self._actions[FOLDER].setEnabled(bool(panel))
        if panel:
            self._choose_tab(number)

    def show_traces_with_worklist(self, is_shown: bool) -> None:
        """Not those of a record from elsewhere, which would pass for one of the folder's."""
        if is_shown != self._has_traces_with_worklist:
            self._has_traces_with_worklist = is_shown
            self._share_height()

    def focus_view(self) -> None:
        """Give the keys to the worklist or the traces, or else to nothing that a key would change."""
        if self._worklist and self.tab == FOLDER:
            self._worklist.setFocus()
            return
        (self.traces.canvas if self.traces.isVisible() else self).setFocus()

    def _choose_tab(self, number: int) -> None:
        self.header.tabs.setCurrentIndex(number)
        if self.tab == "beats":
            self._give_images_room(True)
        self.focus_view()

    def _give_images_room(self, is_wanted: bool = False) -> None:
        """A record opens with its traces first. Choosing the Beats tab asks for the images."""
        self._wants_images = is_wanted
        self._share_height()

    def _show_events(self, is_wanted: bool) -> None:
        if is_wanted and self.tab not in _TABS_WITH_EVENTS:
            self._actions["paper"].trigger()
        self._arrange()
        if is_wanted:
            self.events.tree.setFocus()

    def _follow_paper(self) -> None:
        if self._wanted_height != (wanted := self.traces.wanted_height()):
            self._wanted_height = wanted
            self._share_height()

    def _arrange(self) -> None:
        shown: dict[QWidget, bool] = {
            self.beats: self.tab == "beats",
            self.events: self._shows_events(),
            self.review: self.tab == "review",
            self.learn: self.tab == "learn",
        }
        if self._worklist:
            shown[self._worklist] = self.tab == FOLDER
        for view, is_shown in shown.items():
            if not is_shown:
                view.hide()
        # Above the worklist, each record's notice would move the rows from under the pointer.
        self._layout.removeWidget(self.notice)
        self._layout.insertWidget(2 if self.tab == FOLDER else 1, self.notice)
        self._row.refresh()  # now, or the window would grow to hold what was just hidden
        self.rearranging.emit()
        self._share_height()
        for view, is_shown in shown.items():
            if is_shown:
                view.show()
        self._row.refresh()
        beside = _REVIEW_WIDTH if self.tab == "review" else _EVENTS_WIDTH
        self._row.setSizes([self._row.width() - beside, _EVENTS_WIDTH, _REVIEW_WIDTH])
        self._share_height()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._share_height()

    def _share_height(self) -> None:
        has_paper = self.tab != "learn" or self.height() >= _HEIGHT_FOR_LEARN_AND_TRACES
        if self.tab == FOLDER:
            has_paper = self._has_traces_with_worklist
        self.traces.setVisible(has_paper)
        self.header.show_record(self.tab != FOLDER or has_paper)
        self.paper_shown.emit(has_paper)
        above = round(self._shares[self.tab] * self._column.height())
        if self.tab not in ("learn", FOLDER):
            above = min(above, self.beats.maximumHeight())
            if not (self._is_share_chosen or self._wants_images or self.beats.needs_height):
                above = max(min(above, self._column.height() - self.traces.wanted_height()), 1)
        self._column.setSizes([above] * (self._column.count() - 1) + [self._column.height() - above])
        if self.tab == "beats" and self.beats.isHidden():  # or its plots would first be laid out tiny
            self.beats.resize(self._column.width(), above)

    def _keep_share(self) -> None:
        self._is_share_chosen = True
        self._shares[self.tab] = 1 - self.traces.height() / self._column.height()


class Header(QFrame):
    """The row above the views: their tabs, what is open, and the chosen lead."""

    def __init__(self, state: State, titles: Iterable[str]) -> None:
        super().__init__()
        self.setObjectName("header")
        self._state = state
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        for title in titles:
            self.tabs.addTab(title)
        self.title = ShortenedLabel()
        self.title.setProperty("role", "muted")
        self.title.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.lead = QComboBox()
        self.lead.setAccessibleName("Chosen lead")
        self.lead.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # after a click, the arrows stay with the traces
        self.lead.setMaximumWidth(160)
        self.lead.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.lead.activated.connect(lambda: state.select_lead(self.lead.currentData()))
        layout = QHBoxLayout(self)
        layout.setContentsMargins(4, 2, 6, 0)
        layout.addWidget(self.tabs)
        layout.addWidget(self.title, 1)
        self._lead_label = plain_label("Lead")
        layout.addWidget(self._lead_label)
        layout.setAlignment(self.tabs, Qt.AlignmentFlag.AlignLeft)
        layout.addWidget(self.lead)
        state.source_changed.connect(self._fill)
        for signal in (state.source_changed, state.hiding_changed):
            signal.connect(self._show_title)
        state.lead_changed.connect(lambda: self.lead.setCurrentIndex(self.lead.findData(state.lead)))

    def show_record(self, is_shown: bool) -> None:
        for widget in (self.title, self._lead_label, self.lead):
            widget.setVisible(is_shown)

    def _show_title(self) -> None:
        source = self._state.source
        if source is None:
            return
        record, count = source.record, len(source.record.leads)
        facts = (f"{count} lead{'s' * (count > 1)}", f"{record.rate:g} Hz", clock(record.duration))
        self.title.show_text("  ·  ".join((self._state.title, *facts)))
        self.setToolTip(plain_tooltip(source.credit))

    def _fill(self) -> None:
        leads = self._state.record.leads if self._state.record else ()
        self.lead.clear()
        for index in standard_order([lead.name for lead in leads]):
            self.lead.addItem(one_line(leads[index].name), index)


class Notice(QFrame):
    """A band above the views for what a reader had to leave out or put right."""

    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__()
        self.setObjectName("notice")
        self.setVisible(False)
        self._state = state
        self.text = plain_label(wrap=True)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(12, 5, 8, 5)
        layout.addWidget(self.text, 1)
        self._buttons = {
            "channels": QPushButton("Channels…"),
            "open_original": QPushButton("Open its original…"),
            "details": QPushButton("Show all…"),
        }
        for name, button in self._buttons.items():
            button.clicked.connect(actions[name].trigger)
            layout.addWidget(button)
        dismiss = QPushButton("Dismiss")
        dismiss.clicked.connect(self.hide)
        layout.addWidget(dismiss)
        state.source_changed.connect(self._fill)
        state.hiding_changed.connect(self._write)

    def _warnings(self) -> list[str]:
        """Record details has them all."""
        record = self._state.record
        return about_what_was_read(record.warnings) if record else []

    def _write(self) -> None:
        state, source = self._state, self._state.source
        warnings = self._warnings()[:_MOST_LINES]
        lines = [sentence(one_line(state.masked(in_window(warning)))) for warning in warnings]
        if source and not (source.has_original or source.is_exact_copy):
            lines.append("This is the reconstruction in a compressed file, not the original recording.")
        self.text.setText("\n".join(lines))

    def _fill(self) -> None:
        source = self._state.source
        if source is None:
            return
        warnings = self._warnings()
        self._write()
        remedies = filter(None, map(remedy_of, warnings))
        has_other_channels = any("leads" in remedy.arguments for remedy in remedies)
        self._buttons["channels"].setVisible(has_other_channels and not source.compressed)
        self._buttons["open_original"].setVisible(not source.has_original)
        self._buttons["details"].setVisible(len(warnings) > _MOST_LINES)
        self.setVisible(bool(self.text.text()))
