"""How, and where to, the chosen rows are compressed, exported or restored."""

from collections.abc import Sequence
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
from ecgview.ui.dialogs.presets import LOSSLESS, PresetChooser, RestoreBox
from ecgview.ui.state import State
from ecgview.ui.text import plain_label
from ecgview.ui.worklist.tasks import Action, Order

_PURPOSES = {
    "Compress": "Each new file is decoded and checked against your tolerances. The originals stay.",
    "Export": "Each .ecgz is decoded, and saved with no further compression.",
    "Restore": "Each .ecgz that keeps its original files gives them back, byte for byte.",
}


class OrderDialog(Dialog):
    """It asks for an `order` on `count` records from the folders `homes`; `others` will be passed over."""

    def __init__(
        self,
        state: State,
        action: Action,
        count: int,
        others: int,
        homes: Sequence[Path],
        start: Path | None,
        parent: QWidget,
    ) -> None:
        super().__init__(parent, f"{action} {counted(count, 'record')}", action)
        self._action, self._homes = action, homes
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
        self.restore = RestoreBox("Keep the original files in each, to restore byte for byte")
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
            self.restore.clicked,
        ):
            signal.connect(self._refresh)
        self._refresh()
        self.destination.setFocus()
        self.destination.selectAll()

    def order(self) -> Order:
        destination = Path(self.destination.text().strip()).expanduser().resolve()
        order = self._action, destination, self.overwrite.isChecked()
        return Order(
            *order,
            self.presets.settings(),
            self.restore.is_wanted,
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
        settings, has_place = self.presets.settings(), bool(self.destination.text().strip())
        is_whole = settings.target.kind == "lossless" and not (settings.signal_only or self.deidentify.key())
        self.restore.set_possible(is_whole)
        restores = self._action != "Compress" or self.restore.isChecked()
        refusal = self._refusal(self.order()) if has_place else ""
        caution = "" if restores else "Such files cannot give back the originals: keep those."
        self.warning.setText(refusal or caution)
        self.accept_button.setEnabled(has_place and not refusal)

    def _refusal(self, order: Order) -> str:
        there = order.destination
        is_mixed = any(home.is_relative_to(there) or there.is_relative_to(home) for home in self._homes)
        if order.key and is_mixed:
            return "De-identified copies need a folder apart from the records that name the patients."
        if order.key and is_inside(order.key, there):
            return "The key would be shared with the copies. Choose another folder, or another key."
        if is_mixed and order.overwrite and order.action != "Compress":
            return (
                "That could replace an original. Choose a folder apart from the open one, or replace nothing."
            )
        return ""
