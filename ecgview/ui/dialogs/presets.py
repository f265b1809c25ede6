"""Plain choices of how much may be lost."""

from PySide6.QtWidgets import QCheckBox, QRadioButton, QVBoxLayout, QWidget

from ecgview.codec.settings import Settings
from ecgview.ui.text import plain_label

PRESETS = {
    "Lossless": Settings("predictive", lossless=True),
    "Every sample within 25 µV": Settings("predictive", max_error=25),
    "PRDN 2% in every lead": Settings("predictive", prdn=2),
}
CURRENT = "Current settings"


class PresetChooser(QWidget):
    def __init__(self, current: Settings) -> None:
        super().__init__()
        self._current = current
        self.choices = {title: QRadioButton(title) for title in (*PRESETS, CURRENT)}
        self.choices[CURRENT].setChecked(True)
        self._description = plain_label(role="muted", wrap=True)
        self._description.setIndent(20)
        self.signal_only = QCheckBox("Leave out annotations, comments, start time and name")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for widget in (*self.choices.values(), self._description):
            layout.addWidget(widget)
        layout.addSpacing(6)
        layout.addWidget(self.signal_only)
        self.set_current(current)

    def set_current(self, current: Settings) -> None:
        self._current = current
        self._description.setText(str(current))
        self.signal_only.setChecked(current.signal_only)

    def settings(self) -> Settings:
        title = next(title for title, choice in self.choices.items() if choice.isChecked())
        return PRESETS.get(title, self._current).replace(signal_only=self.signal_only.isChecked())
