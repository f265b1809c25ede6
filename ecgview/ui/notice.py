"""A band above the views for what a reader had to leave out or put right."""

from PySide6.QtWidgets import QFrame, QHBoxLayout, QPushButton

from ecgview.ui.actions import Actions
from ecgview.ui.state import State
from ecgview.ui.text import one_line, plain_label, sentence, without_flags

_MOST_LINES = 3


class Notice(QFrame):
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

    def _fill(self) -> None:
        source = self._state.source
        if source is None:
            return
        warnings = source.record.warnings
        lines = [sentence(without_flags(one_line(warning))) for warning in warnings[:_MOST_LINES]]
        if not source.has_original:
            lines.append("This is the reconstruction in a compressed file, not the original recording.")
        self.text.setText("\n".join(lines))
        self._buttons["channels"].setVisible(
            not source.compressed and any("--leads" in each for each in warnings)
        )
        self._buttons["open_original"].setVisible(not source.has_original)
        self._buttons["details"].setVisible(len(warnings) > _MOST_LINES)
        self.setVisible(bool(lines))
