"""How, and where to, the chosen rows are compressed, exported or restored."""

from pathlib import Path

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QFileDialog,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QWidget,
)

from ecgview.collection.key_file import is_inside
from ecgview.fidelity.wording import counted
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.dialogs.deidentify import DeidentifyBox
from ecgview.ui.dialogs.export import KINDS
from ecgview.ui.dialogs.presets import LOSSLESS, PresetChooser
from ecgview.ui.state import State
from ecgview.ui.text import plain_label
from ecgview.ui.worklist.tasks import Action, Order

_PURPOSES = {
    "Compress": "Each new file is decoded and checked against your tolerances. The originals stay.",
    "Export": "Each .ecgz is decoded, and saved with no further compression.",
    "Restore": "Each .ecgz that keeps its original files gives them back, byte for byte.",
}


class OrderDialog(Dialog):
    """It asks for an `order` on `count` records of the `folder`; `others` will be passed over."""

    def __init__(
        self,
        state: State,
        action: Action,
        count: int,
        others: int,
        folder: Path,
        start: Path | None,
        parent: QWidget,
    ) -> None:
        super().__init__(parent, f"{action} {counted(count, 'record')}", action)
        self._action, self._folder, self._start = action, folder, start
        self.destination = QLineEdit(
            str(start or ""), placeholderText="A folder; subfolders are mirrored in it"
        )
        self.destination.setAccessibleName("Save to")
        if state.hides_patient and start:
            self.destination.setEchoMode(QLineEdit.EchoMode.Password)
        self.browse = QPushButton("Choose…", autoDefault=False)
        self.kinds = QComboBox()
        for extension, title in KINDS.items():
            if extension != ".ecgz":
                self.kinds.addItem(f"{title} ({extension})", extension)
        self.presets = PresetChooser(state)
        self.presets.choices[LOSSLESS].setChecked(True)  # whatever the last file that was looked at had
        self.presets.signal_only.setChecked(False)
        self.restore = QCheckBox("Keep the original files in each, to restore byte for byte", checked=True)
        self.deidentify = DeidentifyBox(state)
        self.overwrite = QCheckBox("Replace files that are already there")
        self.warning = plain_label(role="warning", wrap=True)
        lack = "original" if action == "Compress" else ".ecgz"
        passed = f" {counted(others, 'file')} with no {lack} will be passed over." if others else ""
        self._arrange(_PURPOSES[action] + passed)
        self.browse.clicked.connect(self._browse)
        for signal in (
            self.destination.textChanged,
            self.presets.changed,
            self.overwrite.toggled,
            self.deidentify.changed,
        ):
            signal.connect(self._refresh)
        self._refresh()

    def order(self) -> Order:
        destination = Path(self.destination.text().strip()).expanduser().resolve()
        order = self._action, destination, self.overwrite.isChecked()
        return Order(
            *order,
            self.presets.settings(),
            self.restore.isChecked(),
            self.kinds.currentData(),
            self.deidentify.key(),
        )

    def _arrange(self, purpose: str) -> None:
        form, place = QFormLayout(), QHBoxLayout()
        place.addWidget(self.destination)
        place.addWidget(self.browse)
        if self._action == "Export":
            form.addRow("Save", self.kinds)
        form.addRow("Into", place)
        self.body.addWidget(plain_label(purpose, wrap=True))
        self.body.addLayout(form)
        if self._action == "Compress":
            for widget in (plain_label("Fidelity", role="heading"), self.presets, self.restore):
                self.body.addWidget(widget)
        if self._action != "Restore":
            self.body.addWidget(self.deidentify)
        self.body.addWidget(self.overwrite)
        self.body.addWidget(self.warning, 1)
        self.warning.setMinimumHeight(2 * self.fontMetrics().lineSpacing())  # so that the buttons stay put
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 76)

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, f"{self._action} into", self.destination.text()):
            self.destination.setText(folder)

    def _refresh(self) -> None:
        settings, refusal = self.presets.settings(), self._refusal()
        is_shared = self.deidentify.key() is not None
        self.restore.setEnabled(
            settings.target.kind == "lossless" and not (settings.signal_only or is_shared)
        )
        caution = "" if self.restore.isEnabled() else "Such files cannot give back the originals: keep those."
        self.warning.setText(refusal or caution)
        self.accept_button.setEnabled(bool(self.destination.text().strip()) and not refusal)

    def _refusal(self) -> str:
        if (key := self.deidentify.key()) and self.destination.text().strip():
            there = self.order().destination
            if any(is_inside(each, there) for each in (self._folder, self._start) if each):
                return "Choose a folder for the de-identified files alone: this one holds the records."
            if is_inside(key, there):
                return "The key names the patients, so it must lie outside this folder."
        if self._action == "Compress" or not (self.overwrite.isChecked() and self.destination.text().strip()):
            return ""
        here, there = self._folder, self.order().destination
        if here.is_relative_to(there) or there.is_relative_to(here):
            return (
                "That could replace an original. Choose a folder apart from the open one, or replace nothing."
            )
        return ""
