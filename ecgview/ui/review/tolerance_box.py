"""The user's tolerances, what exceeds them, and the way to the smallest file within them."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QDoubleSpinBox, QGridLayout, QWidget

from ecgview.codec.settings import Settings
from ecgview.core.tolerances import ALL_TITLES, unit_of
from ecgview.fidelity.wording import counted, tolerance_counts, tolerance_title
from ecgview.ui.actions import Actions
from ecgview.ui.review.reviewer import Reviewer
from ecgview.ui.state import State
from ecgview.ui.text import byte_size, plain_label, plain_tooltip
from ecgview.ui.theme import colours, small_font
from ecgview.ui.widgets import action_button

_MEANINGS = {
    "sample": "The most that any one sample may be off",
    "wave": "The most that the mean of any 20 ms may be off: noise cancels in it, and a wave does not",
    "st": "The most that any beat's ST level may change",
    "qrs_peak": "The most that any Q, R or S peak may change",
    "rms": "The most that you accept for each lead's RMS error",
    "interval": "The most that PR, QRS or QT may change. One that is lost breaks it too",
}
_NARROWEST_FIELD = 44  # pixels, so that all six fit the panel


class ToleranceBox(QWidget):
    searched = Signal()  # the user has asked for the smallest file

    def __init__(self, state: State, reviewer: Reviewer, actions: Actions) -> None:
        super().__init__()
        self._state, self._reviewer = state, reviewer
        self._action = actions.add(
            "smallest", "Codec", "Find the smallest file within tolerances", self._find, "Ctrl+T"
        )
        self._action.setToolTip("Compresses the whole record, and spends bytes only where a limit needs them")
        self.fields = {name: self._field(name) for name in ALL_TITLES}
        self.counts = {name: plain_label(role="muted", wrap=True) for name in ALL_TITLES}
        self.button = action_button(self._action, "Find the smallest file within these")
        self.outcome = plain_label(role="muted", wrap=True)
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        for column, name in enumerate(ALL_TITLES):
            title = plain_label(tolerance_title(name))
            for label in (title, self.counts[name]):
                label.setFont(small_font(self))
                label.setAlignment(Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignTop)
            for row, widget in enumerate((title, self.fields[name], self.counts[name])):
                layout.addWidget(widget, row, column)
            layout.setColumnStretch(column, 1)
        layout.addWidget(self.button, 3, 0, 1, -1)
        layout.addWidget(self.outcome, 4, 0, 1, -1)
        layout.setRowStretch(5, 1)
        for signal in (reviewer.changed, state.theme_changed):
            signal.connect(self._refresh)
        state.tolerances_changed.connect(self._show_tolerances)
        self._show_tolerances()
        self._refresh()

    def _field(self, name: str) -> QDoubleSpinBox:
        field = QDoubleSpinBox(decimals=1, minimum=0.1, maximum=5000, suffix=f" {unit_of(name)}")
        field.setStyleSheet("QDoubleSpinBox { padding-left: 0; padding-right: 0; }")
        field.setMinimumWidth(_NARROWEST_FIELD)
        field.setButtonSymbols(QDoubleSpinBox.ButtonSymbols.NoButtons)
        field.setAlignment(Qt.AlignmentFlag.AlignHCenter)
        field.setKeyboardTracking(False)
        field.setAccessibleName(f"{tolerance_title(name)} tolerance, in {unit_of(name)}")
        field.setToolTip(plain_tooltip(_MEANINGS[name]))
        field.valueChanged.connect(lambda value: self._adopt(name, value))
        return field

    def _show_tolerances(self) -> None:
        for name, field in self.fields.items():
            field.blockSignals(True)
            field.setValue(getattr(self._state.tolerances, name))
            field.blockSignals(False)

    def _adopt(self, name: str, value: float) -> None:
        self._state.set_tolerances(replace(self._state.tolerances, **{name: value}))

    def _refresh(self) -> None:
        state, review = self._state, self._reviewer.review if self._reviewer.is_current else None
        self._action.setEnabled(bool(state.source and state.source.has_original))
        self.outcome.hide()
        if review is None:
            for label in self.counts.values():
                label.clear()
            return
        assessment, result = review.comparison.assessment, review.result
        beyond = {name: f"{rows.sum():,} over" for name, rows in assessment.rows_beyond.items() if rows.any()}
        if leads := assessment.leads_beyond_rms:
            beyond["rms"] = counted(len(leads), "lead")
        if moved := assessment.intervals_moved:
            beyond["interval"] = ", ".join(moved).upper()
        for name, detail in tolerance_counts(assessment).items():
            label = self.counts[name]
            label.setText(beyond.get(name, "met"))
            label.setToolTip(f"Beyond this tolerance: {detail}")
            label.setStyleSheet(f"color: {colours().warning}" if name in beyond else "")
        if "interval" not in beyond and assessment.intervals[0].qrs is None:
            self.counts["interval"].setText("none found")
        if result.path is None and state.is_whole(result.decoded) and result.settings == self._smallest():
            self.outcome.setText(f"Found: {byte_size(result.size)}, CR {result.cr:.1f}. Export saves it.")
            self.outcome.show()

    def _smallest(self) -> Settings:
        return Settings(within=self._state.tolerances, signal_only=self._state.settings.signal_only)

    def _find(self) -> None:
        self._state.set_settings(self._smallest())
        self._state.whole_record_wanted.emit()
        self.searched.emit()
