"""What to export, and how much it may lose."""

from PySide6.QtWidgets import QComboBox, QWidget

from ecgview.codec.settings import Settings
from ecgview.ui.choices import enable_choice
from ecgview.ui.dialogs.base import Dialog
from ecgview.ui.dialogs.presets import PresetChooser
from ecgview.ui.state import State
from ecgview.ui.text import plain_label

KINDS = {
    ".ecgz": "Compressed file",
    ".hea": "Reconstruction as WFDB",
    ".edf": "Reconstruction as EDF+",
    ".csv": "Reconstruction as CSV",
}


class ExportDialog(Dialog):
    def __init__(self, state: State, parent: QWidget) -> None:
        super().__init__(parent, "Export", "Export…")
        assert state.source is not None
        self.kinds = QComboBox()
        self.kinds.setAccessibleName("What to export")
        for extension, title in KINDS.items():
            self.kinds.addItem(f"{title} ({extension})", extension)
        self.presets = PresetChooser(state.settings)
        scope = f"The export covers the {state.span_text(state.source.record)}, with all its leads."
        if not state.source.has_original:
            reason = "Compressing a reconstruction again would add to its losses."
            enable_choice(self.kinds, ".ecgz", reason)
            self.kinds.setCurrentIndex(1)
            self.presets.setEnabled(False)
            scope = f"{scope} {reason}"
        self.body.addWidget(plain_label("Save", role="heading"))
        self.body.addWidget(self.kinds)
        self.body.addSpacing(6)
        for widget in (
            plain_label("Fidelity", role="heading"),
            self.presets,
            plain_label(scope, role="muted", wrap=True),
        ):
            self.body.addWidget(widget)
        self.setMinimumWidth(440)

    def kind(self) -> tuple[str, str]:
        """The title and the extension."""
        return KINDS[self.kinds.currentData()], self.kinds.currentData()

    def settings(self) -> Settings:
        return self.presets.settings()
