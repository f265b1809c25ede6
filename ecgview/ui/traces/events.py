"""The list of a record's longest pauses, fastest runs and annotated rhythms, each with its error."""

from dataclasses import replace

from PySide6.QtCore import QObject, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QHideEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QHeaderView, QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from ecgview.beats.rhythm import HOLTER_SECONDS, RUN_KEY, Event, Rhythm, annotated_episodes, find_rhythm
from ecgview.core import compilation
from ecgview.core.progress import Progress
from ecgview.errors import EcgviewError
from ecgview.fidelity.events import BOLD_KEY, CAUTION, UNMEASURED, EventError, event_errors
from ecgview.ui.actions import Actions
from ecgview.ui.coder import code_block
from ecgview.ui.results import Result
from ecgview.ui.state import State
from ecgview.ui.text import in_window, one_line, plain_label, plain_tooltip, sentence
from ecgview.ui.theme import colours, dim, small_font
from ecgview.ui.widgets import action_button

_TIME, _TITLE, _ERROR = range(3)
_EVENT = Qt.ItemDataRole.UserRole
_GROUPS = ("Longest pauses", "Fastest runs", "Annotated rhythms and notes")
_FINDING = "Finding the beats…"
_MOST_CENTRED_SECONDS = 6


class RhythmFinder(QObject):
    """Finds the open record's beats in the background, once. Until it ends, `rhythm` is of the part read."""

    changed = Signal()

    def __init__(self, state: State, parent: QObject) -> None:
        super().__init__(parent)
        self._state, self._worker = state, state.jobs.worker()
        self._started = False
        self.rhythm: Rhythm | None = None
        self.status = ""  # why the rhythm is not complete
        state.source_changed.connect(self._forget)

    @property
    def is_long(self) -> bool:
        return self._state.record is not None and self._state.record.duration > HOLTER_SECONDS

    @property
    def is_busy(self) -> bool:
        return self.status.startswith(_FINDING)

    def start(self) -> None:
        record, worker = self._state.record, self._worker
        if record is None or self._started:
            return

        def work(progress: Progress) -> Rhythm:
            compilation.watch()
            return find_rhythm(record, progress, worker.publish)

        def take_part(rhythm: Rhythm) -> None:
            self._take(rhythm, f"{_FINDING} {worker.share:.0%}")

        self._started = True
        worker.submit(work, self._take, on_partial=take_part, on_error=self._fail)
        self._take(None, _FINDING)

    def _take(self, rhythm: Rhythm | None, status: str = "") -> None:
        self.rhythm, self.status = rhythm, status
        self.changed.emit()

    def _fail(self, error: EcgviewError) -> None:
        self._take(self.rhythm, f"The list is incomplete: {sentence(in_window(error))}")

    def _forget(self) -> None:
        self._worker.cancel()
        self._started = False
        self._take(None)


class EventList(QWidget):
    """Works only while it can be seen. Choosing a line goes there."""

    def __init__(self, state: State, finder: RhythmFinder, actions: Actions) -> None:
        super().__init__()
        self._state, self._finder, self._worker = state, finder, state.jobs.worker()
        self._events: list[list[Event]] = [[] for _ in _GROUPS]
        self._errors: dict[Event, EventError] = {}
        self._subject: object = None  # what the errors are of
        self.tree = self._make_tree()
        self.groups = [self._make_group(title) for title in _GROUPS]
        self.groups[1].setToolTip(_TIME, plain_tooltip(RUN_KEY))
        self.caption = plain_label(role="muted", wrap=True)
        self.caption.setFont(small_font(self))
        self.whole_button = action_button(actions["whole"], "Measure them all")
        buttons, layout = QHBoxLayout(), QVBoxLayout(self)
        buttons.addWidget(action_button(actions["go_to_time"]))
        buttons.addWidget(self.whole_button)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addWidget(self.tree, 1)
        layout.addWidget(self.caption)
        layout.addLayout(buttons)
        self.tree.currentItemChanged.connect(self._go_to)
        self.tree.itemClicked.connect(self._go_to)
        finder.changed.connect(self._list_beats)
        for signal in (state.source_changed, state.hiding_changed):
            signal.connect(self._list_all)
        state.dimming_changed.connect(self._dim)
        for signal in (
            state.result_changed,
            state.stale_changed,
            state.tolerances_changed,
            state.theme_changed,
        ):
            signal.connect(self._measure)

    def showEvent(self, event: QShowEvent) -> None:
        self._list_all()

    def hideEvent(self, event: QHideEvent) -> None:
        self._worker.cancel()

    def _dim(self) -> None:
        dim(self.tree, self._state.dims_result)

    def _make_tree(self) -> QTreeWidget:
        tree = QTreeWidget()
        tree.setAccessibleName("Pauses, runs and rhythms")
        tree.setHeaderLabels(["Time", "", "Error µV"])
        tree.headerItem().setToolTip(_ERROR, "The largest error of any sample there, in any lead")
        tree.setUniformRowHeights(True)
        tree.setIndentation(12)
        tree.setStyleSheet("QTreeView::item { padding: 1px 2px; }")
        header = tree.header()
        header.setStretchLastSection(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        header.setSectionResizeMode(_TITLE, QHeaderView.ResizeMode.Stretch)
        tree.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 36)  # so that no rate is cut short
        return tree

    def _make_group(self, title: str) -> QTreeWidgetItem:
        group = QTreeWidgetItem(self.tree, [title])
        group.setFont(_TIME, small_font(self, bold=True))
        group.setFirstColumnSpanned(True)
        group.setExpanded(True)
        return group

    def _list_all(self) -> None:
        if self.isVisible() and self._state.record:
            episodes = annotated_episodes(self._state.record)
            self._fill(2, [replace(each, title=self._state.masked(each.title)) for each in episodes])
            self._finder.start()
            self._list_beats()

    def _list_beats(self) -> None:
        if self.isVisible():
            rhythm = self._finder.rhythm
            self.groups[0].setText(_TIME, f"{_GROUPS[0]} ({rhythm.long_pauses_text()})" if rhythm else "")
            self._fill(0, rhythm.longest_pauses() if rhythm else [])
            self._fill(1, rhythm.fastest_runs() if rhythm else [])
            self._measure()

    def _fill(self, number: int, events: list[Event]) -> None:
        group = self.groups[number]
        group.setHidden(not events)
        if events == self._events[number]:
            return
        self._events[number] = events
        with QSignalBlocker(self.tree):  # or the current line would pass to a neighbour, and the view follow
            group.takeChildren()
            for event in events:
                item = QTreeWidgetItem(group, [self._state.time_text(event.start), one_line(event.title)])
                item.setData(_TIME, _EVENT, event)
                span = f"{item.text(_TIME)} to {self._state.time_text(event.stop)}"
                item.setToolTip(_TITLE, plain_tooltip(f"{item.text(_TITLE)}, {span}"))
                item.setTextAlignment(_ERROR, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def _measure(self) -> None:
        """What the result covers comes first. Then the block of each other pause and run is compressed."""
        state, record, result, worker = self._state, self._state.record, self._state.result, self._worker
        limits, known = state.tolerances, state.record_cache
        worker.cancel()
        subject = (state.source, result and (result.settings, result.path), limits)
        if subject != self._subject:
            self._subject, self._errors = subject, {}
        if not self.isVisible():
            return
        self._show_errors()
        # Until all beats are found the list keeps changing, and each change would decode the file again.
        if record is None or result is None or result.original is None or state.stale or self._finder.is_busy:
            return
        pauses, runs, _ = self._events
        left = {event for group in self._events for event in group if event not in self._errors}

        def measure(part: Result, progress: Progress) -> None:
            assert part.original is not None
            offset = part.decoded.first_sample - record.first_sample
            errors = event_errors(left, part.original, part.decoded, limits, offset, progress)
            left.difference_update(errors)
            worker.publish(errors)

        def work(progress: Progress) -> None:
            measure(result, progress)
            for event in (*pauses, *runs):
                if event in left:
                    measure(code_block(record, result.settings, event.start, known, progress), progress)

        # The figures say why, if the file cannot be read or made.
        worker.submit(work, lambda _: None, on_partial=self._take_errors, is_optional=True)

    def _take_errors(self, errors: dict[Event, EventError]) -> None:
        self._errors |= errors
        self._show_errors()

    def _show_errors(self) -> None:
        bold = self.font()
        bold.setBold(True)
        for group, events in zip(self.groups, self._events, strict=True):
            for row, event in enumerate(events):
                item, (text, is_warning, tooltip) = group.child(row), self._errors.get(event, UNMEASURED)
                assert item is not None
                item.setText(_ERROR, text)
                item.setToolTip(_ERROR, plain_tooltip(tooltip))
                item.setFont(_ERROR, bold if is_warning else self.font())
                item.setForeground(_ERROR, QColor(colours().warning if is_warning else colours().text))
        result = self._state.result
        is_open = any(event not in self._errors for events in self._events for event in events)
        self.whole_button.setVisible(bool(is_open and result and not self._state.is_whole(result.decoded)))
        status, notes = self._finder.status or ("" if any(self._events) else "No beats were found."), []
        if result and result.original:
            notes.append(BOLD_KEY)
            notes.append("A dash is not measured yet." if is_open else "")
        notes.append(CAUTION)
        self.caption.setText("\n".join(filter(None, (status, " ".join(filter(None, notes))))))

    def _go_to(self, item: QTreeWidgetItem | None) -> None:
        event, record = item.data(_TIME, _EVENT) if item else None, self._state.record
        if event and record:
            is_short = event.stop - event.start <= _MOST_CENTRED_SECONDS * record.rate
            self._state.go_to((event.start + event.stop) // 2 if is_short else event.start)
