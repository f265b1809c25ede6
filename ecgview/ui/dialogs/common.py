"""The dialogs' base class, and the standard ones: messages, questions and the choice of a file."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QFileDialog, QPushButton, QVBoxLayout, QWidget

from ecgview.formats import FILE_FILTERS
from ecgview.ui.state import State
from ecgview.ui.text import plain_label, sentence


class Dialog(QDialog):
    """Fill `body`. With an `accept` text it has that button and Cancel; without, only Close."""

    def __init__(self, parent: QWidget, title: str, accept: str = "") -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.body = QVBoxLayout()
        self.body.setSpacing(8)
        self.buttons = QDialogButtonBox()
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.accept_button = QPushButton(accept)
        if accept:
            self.buttons.addButton(self.accept_button, QDialogButtonBox.ButtonRole.AcceptRole)
        self.buttons.addButton("Cancel" if accept else "Close", QDialogButtonBox.ButtonRole.RejectRole)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(18, 16, 18, 14)
        layout.setSpacing(14)
        layout.addLayout(self.body, 1)
        layout.addWidget(self.buttons)
        self.accept_button.setDefault(True)  # the dialog only remembers a default that is already inside it


class Message(Dialog):
    """It may hold a file name, so it is plain text."""

    def __init__(self, parent: QWidget, text: str, detail: str = "", accept: str = "") -> None:
        super().__init__(parent, "ecgview", accept)
        self.text = sentence(text)
        headline = plain_label(self.text, role="heading" if detail else "", wrap=True)
        headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body.addWidget(headline)
        if detail:
            self.body.addWidget(plain_label(detail, wrap=True))
        self.setMinimumWidth(440)


def show_error(parent: QWidget, message: str) -> None:
    """Once, however many jobs meet the same fault."""
    showing = [box.text for box in parent.findChildren(Message) if box.isVisible()]
    if sentence(message) not in showing:
        Message(parent, message).open()


def inform(parent: QWidget, text: str, detail: str) -> None:
    Message(parent, text, detail).open()


def offer(parent: QWidget, text: str, detail: str, accept: str, then: Callable[[], object]) -> None:
    box = Message(parent, text, detail, accept)
    box.accepted.connect(then)
    box.open()


def confirm_naming(parent: QWidget, state: State, what: str, then: Callable[[], object]) -> None:
    """Before saving something that names a patient whom the window hides."""
    if state.hides_patient:
        detail = "“Hide” applies only to the window and to printed views. Share this file with care."
        offer(parent, f"The {what} will name the patient", detail, "Save it…", then)
    else:
        then()


def ask_open_paths(parent: QWidget, state: State, title: str, *, only_ecgz: bool = False) -> list[Path]:
    kinds = {"Compressed ECG": ("*.ecgz",)} if only_ecgz else FILE_FILTERS
    filters = [f"{name} ({' '.join(patterns)})" for name, patterns in kinds.items()]
    folder = state.preferences.get("folders/open", "")
    chosen, _ = QFileDialog.getOpenFileNames(
        parent, title, folder, ";;".join(dict.fromkeys([*filters, "All files (*)"]))
    )
    if chosen:
        state.preferences.set("folders/open", str(Path(chosen[0]).parent))
    return [Path(name) for name in chosen]


def ask_save_path(
    parent: QWidget, state: State, title: str, suggested_name: str, kinds: Mapping[str, str]
) -> Path | None:
    """A path with one of the extensions in `kinds` (title to extension). Replacing it has been agreed to."""
    filters = {f"{name} (*{extension})": extension for name, extension in kinds.items()}
    folder = state.preferences.get("folders/save", state.preferences.get("folders/open", ""))
    suggestion = Path(folder, re.sub(r"[^\w .+-]", "_", suggested_name))  # the name may come from a file
    name, kind = QFileDialog.getSaveFileName(parent, title, str(suggestion), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() not in kinds.values():
        path = path.with_name(path.name + filters.get(kind, next(iter(kinds.values()))))
        if path.exists() and not Message(parent, f"{path.name} already exists", accept="Replace it").exec():
            return None
    state.preferences.set("folders/save", str(path.parent))
    return path
