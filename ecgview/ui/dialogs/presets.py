"""Plain choices of how much may be lost, with room beside each for its size and verdict."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QButtonGroup, QCheckBox, QGridLayout, QRadioButton, QWidget

from ecgview.codec.settings import Settings
from ecgview.ui.state import State
from ecgview.ui.text import plain_label
from ecgview.ui.theme import small_font

LOSSLESS = "Lossless"
WITHIN = "Lossy, within your tolerances (recommended)"
CURRENT = "Current settings"
_FIXED = {
    "Every sample within 25 µV": Settings("predictive", max_error=25),
    "PRDN 2% in every lead": Settings("predictive", prdn=2),
}


class RestoreBox(QCheckBox):
    """It shows no tick while no file can restore, and keeps the user's wish for when one can."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self.is_wanted = True
        self.clicked.connect(self._keep_wish)

    def set_possible(self, is_possible: bool) -> None:
        self.setEnabled(is_possible)
        self.setChecked(is_possible and self.is_wanted)

    def _keep_wish(self) -> None:
        self.is_wanted = self.isChecked()


class PresetChooser(QWidget):
    """It starts on lossless, unless the user has chosen settings for the open record."""

    changed = Signal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._presets: dict[str, Settings] = {}
        self.choices = {title: QRadioButton(title) for title in (LOSSLESS, WITHIN, *_FIXED, CURRENT)}
        self.sizes = {title: plain_label() for title in self.choices}
        self.verdicts = {title: plain_label() for title in self.choices}
        self._details = {title: plain_label(role="muted", wrap=True) for title in (WITHIN, CURRENT)}
        self.signal_only = QCheckBox(
            "Signal only: no patient, dates, comments or annotations. File names stay"
        )
        group, layout = QButtonGroup(self), QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setHorizontalSpacing(16)
        layout.setVerticalSpacing(3)
        layout.setColumnStretch(2, 1)
        for title, choice in self.choices.items():
            row = layout.rowCount()
            group.addButton(choice)
            layout.addWidget(choice, row, 0)
            layout.addWidget(self.sizes[title], row, 1, Qt.AlignmentFlag.AlignRight)
            layout.addWidget(self.verdicts[title], row, 2)
            if detail := self._details.get(title):
                detail.setIndent(20)
                detail.setFont(small_font(self))
                layout.addWidget(detail, row + 1, 0, 1, 3)
        layout.setRowMinimumHeight(layout.rowCount(), 4)
        layout.addWidget(self.signal_only, layout.rowCount(), 0, 1, 3)
        group.buttonClicked.connect(self.changed)
        self.signal_only.toggled.connect(self.changed)
        self.refresh()

    def refresh(self) -> None:
        """Take up the state's settings and tolerances."""
        state = self._state
        within = Settings("predictive", within=state.tolerances)
        self._presets = {LOSSLESS: Settings(), WITHIN: within, **_FIXED, CURRENT: state.settings}
        self._details[WITHIN].setText(str(state.tolerances))
        self._details[CURRENT].setText(str(state.settings))
        self.signal_only.setChecked(state.settings.signal_only)
        self.choices[CURRENT if state.has_chosen_settings else LOSSLESS].setChecked(True)

    @property
    def chosen(self) -> str:
        return next(title for title, choice in self.choices.items() if choice.isChecked())

    def settings(self, title: str = "") -> Settings:
        """Of a preset, or else of the chosen one."""
        return self._presets[title or self.chosen].replace(signal_only=self.signal_only.isChecked())
