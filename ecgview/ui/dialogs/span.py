"""Choosing the span of a record that is coded."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QHBoxLayout, QLineEdit, QPushButton, QWidget

from ecgview.core.clock import clock, read_clock
from ecgview.core.record import Record
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.text import plain_label

_PAPERS_SECONDS = 120
_WHAT_FOLLOWS = (
    "The views, the figures and Export then hold this span alone. The record's file is not changed."
)


class SpanDialog(Dialog):
    """Opens on `span`, which is a part or all of `record`."""

    chosen = Signal(float, object)  # the `start` and `duration` of `Record.select`

    def __init__(self, record: Record, span: Record, parent: QWidget) -> None:
        super().__init__(parent, "Span to code", "Code this span")
        self._record, self._first = record, record.first_sample / record.rate
        self.start, self.duration = QLineEdit(), QLineEdit(placeholderText="to the end")
        self.two_minutes = QPushButton("Two minutes, as in the papers", autoDefault=False)
        self.everything = QPushButton("The whole record", autoDefault=False)
        self.hint = plain_label(role="muted", wrap=True)
        self.hint.setMinimumHeight(2 * self.fontMetrics().lineSpacing())
        form, buttons = QFormLayout(), QHBoxLayout()
        form.addRow("Start", self.start)
        form.addRow("Duration", self.duration)
        buttons.addWidget(self.two_minutes)
        buttons.addWidget(self.everything)
        self.body.addLayout(form)
        self.body.addLayout(buttons)
        self.body.addWidget(self.hint)
        self.start.setText(_time(span.first_sample / span.rate))
        self.duration.setText(_time(span.duration) if span.length < record.length else "")
        self.start.textChanged.connect(self._check)
        self.duration.textChanged.connect(self._check)
        self.two_minutes.clicked.connect(self._take_two_minutes)
        self.everything.clicked.connect(self._take_everything)
        self.setMinimumWidth(420)
        self._check()

    def accept(self) -> None:
        if span := self._span():
            super().accept()
            self.chosen.emit(*span)

    def _take_two_minutes(self) -> None:
        self.duration.setText(_time(_PAPERS_SECONDS))

    def _take_everything(self) -> None:
        self.start.setText(_time(self._first))
        self.duration.clear()

    def _span(self) -> tuple[float, float | None] | None:
        start, duration = read_clock(self.start.text()), read_clock(self.duration.text())
        if start is None or (self.duration.text().strip() and not duration):
            return None
        start -= self._first
        is_inside = -0.001 < start < self._record.duration  # the first time is shown rounded
        return (max(start, 0), duration) if is_inside else None

    def _check(self) -> None:
        extent = f"{clock(self._first)} to {clock(self._first + self._record.duration)}"
        advice = f"Type min:s or h:min:s, as on the time axis. The record runs from {extent}."
        self.hint.setText(_WHAT_FOLLOWS if self._span() else advice)
        self.accept_button.setEnabled(self._span() is not None)


def _time(seconds: float) -> str:
    return clock(seconds, 3).rstrip("0").rstrip(".")
