"""Errors, notes and questions. They hold file names, so they are plain text; and they block no caller."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from ecgview.ui.dialogs.base import Dialog
from ecgview.ui.text import plain_label, sentence, without_flags


class Message(Dialog):
    def __init__(self, parent: QWidget, text: str, detail: str = "", accept: str = "") -> None:
        super().__init__(parent, "ecgview", accept)
        self.text = sentence(without_flags(text))
        headline = plain_label(self.text, role="heading" if detail else "", wrap=True)
        headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body.addWidget(headline)
        if detail:
            self.body.addWidget(plain_label(detail, wrap=True))
        self.setMinimumWidth(440)


def show_error(parent: QWidget, message: str) -> None:
    """Once, however many jobs meet the same fault."""
    showing = [box.text for box in parent.findChildren(Message) if box.isVisible()]
    if sentence(without_flags(message)) not in showing:
        Message(parent, message).open()


def inform(parent: QWidget, text: str, detail: str) -> None:
    Message(parent, text, detail).open()


def offer(parent: QWidget, text: str, detail: str, accept: str, then: Callable[[], object]) -> None:
    box = Message(parent, text, detail, accept)
    box.accepted.connect(then)
    box.open()
