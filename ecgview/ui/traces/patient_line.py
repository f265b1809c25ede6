"""Whose ECG is on the paper, with the switch that hides the patient throughout the window."""

from PySide6.QtWidgets import QHBoxLayout, QToolButton, QWidget

from ecgview.core.captions import patient_line
from ecgview.ui.actions import Actions
from ecgview.ui.state import State
from ecgview.ui.text import plain_tooltip
from ecgview.ui.theme import small_font
from ecgview.ui.widgets import ShortenedLabel

HIDDEN = "Patient hidden"


class PatientLine(QWidget):
    """It takes no room over a record that has neither a patient nor a time."""

    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__()
        self._state = state
        self._action = actions.add(
            "hide_patient", "View", "Hide the patient", self._switch, "Ctrl+Shift+H", group=80
        )
        self._action.setCheckable(True)
        self.text, self.button = ShortenedLabel(), QToolButton()
        self.button.setFont(small_font(self))
        self.button.setProperty("role", "flat")
        self.button.setStyleSheet("QToolButton { padding: 0 6px; }")
        self.button.setToolTip(
            plain_tooltip(
                "For teaching: hides the patient and the file's name in the window and in a printed view. "
                "Reports and exports still name the patient. (Ctrl+Shift+H)"
            )
        )
        self.button.clicked.connect(self._action.trigger)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(10, 0, 6, 1)
        layout.addWidget(self.text, 1)
        layout.addWidget(self.button)
        for signal in (state.source_changed, state.hiding_changed):
            signal.connect(self._fill)
        self._fill()

    def _switch(self) -> None:
        self._state.hide_patient(self._action.isChecked())

    def _fill(self) -> None:
        record, is_hidden = self._state.record, self._state.hides_patient
        line = patient_line(record) if record else ""
        self._action.setChecked(is_hidden)
        self.text.show_text(HIDDEN if is_hidden else line)
        self.button.setText("Show" if is_hidden else "Hide")
        self.setVisible(is_hidden or bool(line))
