"""The box that de-identifies an export, and the choice of its key."""

from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFileDialog, QGridLayout, QPushButton, QWidget

from ecgview.collection.key_file import read_key
from ecgview.errors import EcgviewError
from ecgview.ui.dialogs.common import inform
from ecgview.ui.state import State
from ecgview.ui.text import in_window, plain_label, plain_tooltip, sentence
from ecgview.ui.theme import small_font

_KEPT = (
    "Only the signal, beat and rhythm labels, sex, age, measurements and losses stay, under a random name. "
    "An ECG itself can identify a person."
)
_NOT_HIDDEN = "“Hide” does not keep the patient out of a saved file."
_PATH_CHARACTERS = 28


class DeidentifyBox(QWidget):
    """Ticking it asks for a key, unless the last one is still there."""

    changed = Signal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._preferences = state.preferences
        last = self._preferences.get("sharing/key", "")
        self._key = Path(last) if last and Path(last).is_file() else None
        self.box, self.key_button = QCheckBox("De-identify"), QPushButton("Another key…", autoDefault=False)
        self.where, kept = plain_label(role="muted"), plain_label(_KEPT, role="muted", wrap=True)
        self.caution = plain_label(_NOT_HIDDEN if state.hides_patient else "", role="warning")
        kept.setIndent(20)
        kept.setFont(small_font(self))
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(2)
        layout.setColumnStretch(1, 1)
        layout.addWidget(self.box, 0, 0)
        layout.addWidget(self.where, 0, 1, Qt.AlignmentFlag.AlignRight)
        layout.addWidget(self.caution, 0, 1, 1, 2, Qt.AlignmentFlag.AlignRight)
        layout.addWidget(self.key_button, 0, 2)
        layout.addWidget(kept, 1, 0, 1, 3)
        layout.setRowMinimumHeight(0, self.key_button.sizeHint().height())  # an open dialog does not grow
        self.box.clicked.connect(self._tick)
        self.key_button.clicked.connect(self._ask_key)
        self._show()

    def key(self) -> Path | None:
        """None unless the box is ticked."""
        return self._key if self.box.isChecked() else None

    def _tick(self) -> None:
        if self.box.isChecked() and not self._key:
            self._ask_key()
        else:
            self._show()

    def _ask_key(self) -> None:
        name, _ = QFileDialog.getSaveFileName(
            self,
            "Choose or name the key that leads back to the patients",
            str(self._key or Path.home() / "ecgview-key.csv"),
            "Key (*.csv)",
            "",
            QFileDialog.Option.DontConfirmOverwrite,  # a key is added to, and any other file refused
        )
        if name:
            key = Path(name if Path(name).suffix else f"{name}.csv")
            try:
                read_key(key)
            except EcgviewError as error:
                inform(self, "Choose another key", sentence(in_window(error)))
            else:
                self._key = key
                self._preferences.set("sharing/key", str(key))
        self.box.setChecked(self._key is not None)
        self._show()

    def _show(self) -> None:
        metrics, text = self.fontMetrics(), str(self._key or "")
        width = metrics.horizontalAdvance("0") * _PATH_CHARACTERS
        self.where.setText(
            f"Never share the key: {metrics.elidedText(text, Qt.TextElideMode.ElideMiddle, width)}"
        )
        self.where.setToolTip(plain_tooltip(text))
        for widget in (self.where, self.key_button):
            widget.setVisible(self.box.isChecked())
        self.caution.setVisible(not self.box.isChecked())
        self.changed.emit()
