"""The review panel: the verdict, the tolerances, the worst beats, and the way to a report."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QPushButton,
    QTabWidget,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ecgview.fidelity.wording import beat_figures, place
from ecgview.report import PAPERS
from ecgview.ui import theme
from ecgview.ui.actions import Actions
from ecgview.ui.results import Result
from ecgview.ui.review.beat_list import BeatList
from ecgview.ui.review.close_up import CloseUp
from ecgview.ui.review.exports import Exports
from ecgview.ui.review.intervals import IntervalsView
from ecgview.ui.review.reviewer import Review, Reviewer
from ecgview.ui.review.tables import LeadSummaryView, TypeSummaryView, method_text
from ecgview.ui.review.tolerance_box import ToleranceBox
from ecgview.ui.saving import Saver
from ecgview.ui.state import State
from ecgview.ui.text import one_line, plain_label
from ecgview.ui.widgets import action_button

_HEIGHT_FOR_TOLERANCES = 540  # a shorter panel keeps them in a tab


class ReviewPanel(QWidget):
    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__()
        self._state, self._actions = state, actions
        self._shown: Review | None = None
        self._rank = -1  # of the beat that the user went to last
        self._worst_cursor: int | None = None  # where the cursor stood when it was last on the worst beat
        self._worst_waits = False  # to be gone to, once the beats are measured
        self.reviewer = Reviewer(state, self)
        self._exports = Exports(state, self.reviewer, actions, self)
        self.span, self.verdict = plain_label(role="muted", wrap=True), plain_label(role="heading", wrap=True)
        self.whole_button, self.retry_button = QPushButton("Whole record"), QPushButton("Measure")
        self.tolerances = ToleranceBox(state, self.reviewer, actions)
        self.beats, self.types, self.leads = BeatList(), TypeSummaryView(), LeadSummaryView()
        self.tabs, self.close_up = QTabWidget(), CloseUp(state.jobs.worker())
        self.place, self.figures = (
            plain_label(role="heading", wrap=True),
            plain_label(role="muted", wrap=True),
        )
        self.intervals, self._findings = IntervalsView(), QWidget()
        following = actions.add("next_worst", "Go", "Next worst beat", lambda: self._advance(1), "W")
        actions.add("previous_worst", "Go", "Previous worst beat", lambda: self._advance(-1), "Shift+W")
        self.save_button = QToolButton()
        self.save_button.setText("Save…")
        self.save_button.setToolTip("Save the enlarged beat as PDF, SVG or PNG")
        self.save_button.setFont(theme.small_font(self))
        self.save_button.setStyleSheet("QToolButton { padding-top: 0; padding-bottom: 0; }")
        self.save_button.clicked.connect(self._save_close_up)
        self._lay_out(following)
        for view in (self.beats, self.types, self.leads):
            view.chosen.connect(self._go_to)
        self.tabs.currentChanged.connect(self._share_room)
        self.whole_button.clicked.connect(state.whole_record_wanted)
        self.retry_button.clicked.connect(self.reviewer.retry)
        self.reviewer.changed.connect(self._refresh)
        self.tolerances.searched.connect(self._go_to_worst)
        for signal in (state.theme_changed, state.hiding_changed):
            signal.connect(self._refresh)
        state.theme_changed.connect(self._show_intervals)
        state.cursor_changed.connect(self._follow_cursor)
        state.lead_changed.connect(self._show_selection)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if event.spontaneous():  # the window was only minimised
            return
        self.reviewer.set_active(True)
        if self._state.cursor is None or (self.reviewer.is_current and self.reviewer.row_at_cursor() is None):
            self._go_to_worst()
        else:
            self._state.go_to(self._state.cursor)  # the paper may have been scrolled away from it

    def hideEvent(self, event: QHideEvent) -> None:
        if event.spontaneous():
            return
        self._worst_waits, self._rank = False, -1
        self.reviewer.set_active(False)
        self._state.set_reviewed_span(None)

    def resizeEvent(self, event: QResizeEvent) -> None:
        is_short, index = self.height() < _HEIGHT_FOR_TOLERANCES, self.tabs.indexOf(self.tolerances)
        if is_short and index < 0:
            self.tabs.insertTab(1, self.tolerances, "Tolerances")
        elif not is_short and index >= 0:
            self.tabs.removeTab(index)
            self._layout.insertWidget(self._layout.indexOf(self._findings), self.tolerances)
            self.tolerances.show()

    def _lay_out(self, following: QAction) -> None:
        for title, tab in (
            ("Worst beats", self.beats),
            ("By type", self.types),
            ("By lead", self.leads),
            ("Intervals", self.intervals),
            ("Method", method_text()),
        ):
            self.tabs.addTab(tab, title)
        for label in (self.span, self.place):  # a long name must not widen the panel
            label.setMinimumWidth(1)
        self.figures.setFont(theme.small_font(self))
        self.figures.setMinimumHeight(2 * self.figures.fontMetrics().lineSpacing())
        self.figures.setAlignment(Qt.AlignmentFlag.AlignTop)
        findings = QVBoxLayout(self._findings)
        findings.setContentsMargins(0, 0, 0, 0)
        findings.setSpacing(4)
        heading = QHBoxLayout()
        heading.addWidget(self.place, 1)
        heading.addWidget(self.save_button)
        findings.addWidget(self.tabs, 4)
        findings.addLayout(heading)
        findings.addWidget(self.close_up, 3)
        findings.addWidget(self.figures)
        top = QHBoxLayout()
        top.addWidget(self.span, 1)
        top.addWidget(self.whole_button)
        top.addWidget(self.retry_button)
        layout = self._layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 8, 6)
        layout.setSpacing(5)
        layout.addLayout(top)
        layout.addWidget(self.verdict)
        layout.addWidget(self.tolerances)
        layout.addWidget(self._findings, 1000)
        layout.addStretch(1)
        layout.addLayout(self._buttons(following))

    def _share_room(self) -> None:
        """The median beats take the place of the enlarged one."""
        for widget in (self.place, self.save_button, self.close_up, self.figures):
            widget.setVisible(self.tabs.currentWidget() is not self.intervals)

    def _save_close_up(self) -> None:
        Saver(self, self._state).figure(self.close_up, "beat", f"{self.place.text()}. {self.figures.text()}")

    def _buttons(self, following: QAction) -> QHBoxLayout:
        paper = QComboBox()
        paper.addItems(list(PAPERS))
        paper.setCurrentText(self._exports.paper)
        paper.setAccessibleName("The report's paper")
        paper.setToolTip(paper.accessibleName())
        paper.currentTextChanged.connect(self._exports.set_paper)
        report = action_button(self._exports.report, "Report…")
        report.setProperty("role", "primary")
        row = QHBoxLayout()
        row.addWidget(action_button(following, "Next worst (W)"))
        row.addStretch()
        for widget in (action_button(self._exports.beats, "CSV…"), paper, report):
            row.addWidget(widget)
        return row

    def _refresh(self) -> None:
        review, result, current = self.reviewer.review, self._state.result, self.reviewer.is_current
        described = review.result if review else result
        self.span.setText(self._subject(described) if described else "")
        self.whole_button.setVisible(bool(result and not self._state.is_whole(result.decoded)))
        self.retry_button.setVisible(self.reviewer.stopped)
        self.verdict.setText(self._verdict(review) if review else self.reviewer.message)
        beyond = review and review.comparison.verdict.is_warning
        self.verdict.setStyleSheet(f"color: {theme.colours().warning}" if beyond else "")
        self._findings.setVisible(review is not None)
        for name in ("next_worst", "previous_worst"):
            self._actions[name].setEnabled(bool(result and result.original))
        for widget in (self.verdict, self._findings):
            theme.dim(widget, review is not None and not current)
        if review is not self._shown:
            self._show(review)
        if current and self._worst_waits:
            self._go_to_worst()

    def _subject(self, result: Result) -> str:
        """A changed setting leaves an opened file, and nobody must take the one for the other."""
        span = self._state.span_text(result.decoded)
        name = result.path and one_line(self._state.masked(result.path.name))
        return f"{name}: {span}" if name else f"{span.capitalize()} (preview)"

    def _verdict(self, review: Review) -> str:
        is_whole = self._state.is_whole(review.result.decoded)
        return str(review.comparison.verdict) + ("" if is_whole else " The rest of the record is unchecked.")

    def _show(self, review: Review | None) -> None:
        before, was_at_worst = self._shown, self._state.cursor == self._worst_cursor
        self._shown, self._rank = review, -1
        self.beats.model.show(review)
        if review is None:
            self.close_up.clear()
            return
        self.types.show_review(review)
        self.leads.show_review(review)
        self._show_intervals()
        # A beat that the user chose stays chosen, and so does a span that they scrolled to.
        is_same_span = before is not None and before.comparison.first_sample == review.comparison.first_sample
        if self.isVisible() and (before is None or is_same_span):
            self._worst_waits |= was_at_worst or self.reviewer.row_at_cursor() is None
        self._show_selection()
        self.beats.view.scrollToTop()

    def _show_intervals(self) -> None:
        if self._shown:
            comparison = self._shown.comparison
            self.intervals.show_intervals(comparison.intervals, comparison.assessment.intervals_moved)

    def _follow_cursor(self) -> None:
        self._worst_waits = False
        self._show_selection()

    def _show_selection(self) -> None:
        """Every pane shows the beat at the cursor, in the chosen lead, or else none."""
        review = self._shown
        if review is None or review is not self.reviewer.review or not self.isVisible():
            return
        assessment, row, lead = review.comparison.assessment, self.reviewer.row_at_cursor(), self._state.lead
        self.beats.mark(row, lead)
        self.save_button.setEnabled(row is not None)
        if row is None:
            self._state.set_reviewed_span(None)
            self.place.clear()
            self.figures.clear()
            self.close_up.clear("Click a beat, or press W for the worst.")
            return
        start, stop = assessment.table.edges[row : row + 2] + self._state.offset(review.result.decoded)
        self._state.set_reviewed_span((int(start), int(stop)))
        self.place.setText(one_line(f"#{review.ranks[row] + 1} at {place(assessment, row, lead)}"))
        self.figures.setText(one_line(beat_figures(assessment, row, lead)))
        self.close_up.show_beat(review, row, lead)

    def _go_to_worst(self) -> None:
        """At once, or when the beats are measured."""
        review = self.reviewer.review
        self._worst_waits = not self.reviewer.is_current
        if review and not self._worst_waits and len(faulty := review.comparison.assessment.faulty):
            self._go_to(int(faulty[0]), review.comparison.assessment.fault(int(faulty[0])).lead)
        else:
            self._show_selection()

    def _advance(self, direction: int) -> None:
        """Go down or up the ranking."""
        if not self.isVisible() and "review" in self._actions.commands:
            self._actions["review"].trigger()
            self._rank = -1
        review = self.reviewer.review
        if review is None or not self.reviewer.is_current:
            self._worst_waits = True
            return
        assessment = review.comparison.assessment
        if not len(faulty := assessment.faulty):
            self._state.noted.emit("No beat has any error")
            return
        row = int(faulty[min(max(self._rank + direction, 0), len(faulty) - 1)])
        self._go_to(row, assessment.fault(row).lead)

    def _go_to(self, row: int, lead: int) -> None:
        if self._shown:
            self._rank = int(self._shown.ranks[row])
            self.reviewer.go_to(row, lead)
            self._worst_cursor = self._state.cursor if self._rank == 0 else None
