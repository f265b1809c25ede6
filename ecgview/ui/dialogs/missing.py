"""Asking for the rate, scale or columns that a file leaves open, with a preview of the answer's effect."""

import math
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor, QFontDatabase, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QListWidgetItem,
    QPlainTextEdit,
    QWidget,
)

from ecgview.core.arrays import Floats
from ecgview.core.clock import clock
from ecgview.core.progress import Progress
from ecgview.errors import EcgviewError, InvalidRequest, MissingInformation, cause_of, explain
from ecgview.formats import list_columns, preview_text, read
from ecgview.formats.columns import GUESSED, find_columns
from ecgview.formats.labels import exact_number, listing, standard_unit
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.plotting import draw_line, envelope
from ecgview.ui.state import State
from ecgview.ui.text import READING_CONTROLS, in_window, one_line, plain_label, sentence
from ecgview.ui.theme import colours

_PREVIEW_SECONDS = 5

Check = Qt.CheckState


class MissingDialog(Dialog):
    """Only what was `given` before is filled in: a default would be a guess."""

    def __init__(
        self, state: State, path: Path, error: EcgviewError | None, given: dict[str, Any], parent: QWidget
    ) -> None:
        super().__init__(parent, "Rate, scale and columns", "Open")
        self._path, self._given = path, given
        self._worker = state.jobs.worker()
        self._is_described = False
        self.rate = QLineEdit(_text(given.get("fs")), placeholderText="in Hz, such as 250")
        self.unit = QComboBox()
        for title, unit in (("not given", None), ("mV", "mV"), ("µV", "uV"), ("V", "V")):
            self.unit.addItem(title, unit)
        if unit := given.get("unit") and standard_unit(given["unit"]):
            if self.unit.findData(unit) < 0:
                self.unit.addItem(unit, unit)
            self.unit.setCurrentIndex(self.unit.findData(unit))
        self.gain = QLineEdit(_text(given.get("gain")), placeholderText="ADC steps per unit, if raw")
        self.zero = QLineEdit(_text(given.get("zero")), placeholderText="the raw value of 0 V, such as 512")
        self.record = QLineEdit(_text(given.get("record")), placeholderText="its number, from 0")
        self.time = QComboBox(minimumContentsLength=10)
        self.time.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.leads = QListWidget()
        self.lines = QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        for box in (self.leads, self.lines):
            box.setMaximumHeight(110)
        self.lines.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.lines.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        self._sketch = _Sketch()
        self.verdict = plain_label(role="muted", wrap=True)
        self._arrange(error)
        for field in (self.record, self.rate, self.gain, self.zero):
            field.textChanged.connect(self._try)
        for signal in (self.unit.currentIndexChanged, self.time.currentIndexChanged, self.leads.itemChanged):
            signal.connect(self._try)
        self.finished.connect(self._worker.close)
        self._try()

    def options(self) -> dict[str, Any]:
        """The arguments of `read`. Raises `InvalidRequest` while an answer is no number."""
        numbers = {"fs": self.rate, "gain": self.gain, "zero": self.zero}
        options = self._given | {name: _number(field.text()) for name, field in numbers.items()}
        options["unit"], record = self.unit.currentData(), self.record.text().strip()
        if record and not record.isdecimal():
            raise InvalidRequest(f"{record!r} is no record's number")
        options["record"] = int(record) if record else None
        if self.leads.count():
            rows = range(self.leads.count())
            ticked = [row for row in rows if self.leads.item(row).checkState() == Check.Checked]
            options |= {"columns": ticked or None, "time_column": self.time.currentData()}
            if any(options[name] != self._given.get(name) for name in ("columns", "time_column")):
                options["leads"] = None  # they were counted among other channels
        return {name: value for name, value in options.items() if value is not None}

    def _arrange(self, error: EcgviewError | None) -> None:
        name = one_line(self._path.name)
        cause = cause_of(explain(error)).removeprefix(f"cannot read {self._path}: ") if error else ""
        heading = f"{name}: {cause}." if cause else f"Give only what {name} does not say itself."
        self.body.addWidget(plain_label(heading, role="heading", wrap=True))
        self.body.addWidget(self.lines)
        scale, self._columns = QFormLayout(), QWidget(visible=False)
        scale.addRow("Record", self.record)
        scale.setRowVisible(self.record, "record" in self._given or _asks_for_record(error))
        self._scale = scale
        fields = {"Sampling rate": self.rate, "Unit": self.unit, "Gain": self.gain, "Zero": self.zero}
        for title, field in fields.items():
            scale.addRow(title, field)
        choices = QFormLayout(self._columns)
        choices.setContentsMargins(0, 0, 0, 0)
        choices.addRow("Time", self.time)
        choices.addRow("Leads", self.leads)
        choices.addRow("", plain_label("With none ticked, ecgview chooses.", role="muted"))
        forms = QHBoxLayout()
        forms.setSpacing(18)
        forms.addLayout(scale, 1)
        forms.addWidget(self._columns, 1)
        self.body.addLayout(forms)
        self.body.addWidget(self._sketch, 1)
        self.body.addWidget(self.verdict)
        needs = error.needs if isinstance(error, MissingInformation) else ("fs",)
        (self.record if "record" in needs else self.rate if "fs" in needs else self.unit).setFocus()
        self.resize(760, 620)

    def _describe(self, description: tuple[str, list[str]]) -> None:
        """Show the file's first lines, and offer its columns."""
        text, names = description
        self.lines.setPlainText(text)
        self._is_described = True
        chosen = _indices(names, self._given.get("columns") or ())
        time = self._given.get("time_column")
        with QSignalBlocker(self.time), QSignalBlocker(self.leads):
            self.time.addItem("let ecgview find it", None)
            self.time.addItem("none", "none")
            for index, name in enumerate(names):
                self.time.addItem(name, index)
                item = QListWidgetItem(name, self.leads)
                item.setCheckState(Check.Checked if index in chosen else Check.Unchecked)
            if time is not None:
                self.time.setCurrentIndex(self.time.findData(min(_indices(names, [time]), default="none")))
        self._columns.setVisible(bool(names))

    def _try(self) -> None:
        self._worker.cancel()
        self.accept_button.setEnabled(False)
        try:
            options = self.options()
        except InvalidRequest as error:
            self._fail(error)
            return
        path, worker, is_described = self._path, self._worker, self._is_described

        def work(progress: Progress) -> tuple[Floats | None, str]:
            if not is_described:
                worker.publish((preview_text(path), list_columns(path)))
            return _first_seconds(path, options)

        worker.submit(work, self._show, on_partial=self._describe, on_error=self._fail)

    def _fail(self, error: EcgviewError) -> None:
        if _asks_for_record(error):
            self._scale.setRowVisible(self.record, True)
        self._show(
            (None, sentence(in_window(error, READING_CONTROLS).removeprefix(f"cannot read {self._path}: ")))
        )

    def _show(self, outcome: tuple[Floats | None, str]) -> None:
        self._sketch.values, verdict = outcome
        self._sketch.update()
        self.verdict.setText(verdict)
        self.accept_button.setEnabled(self._sketch.values is not None)


def _asks_for_record(error: EcgviewError | None) -> bool:
    return bool(error and error.remedy and "record" in error.remedy.arguments)


def _text(number: float | None) -> str:
    return "" if number is None else exact_number(number)


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", ".")) if text.strip() else None
    except ValueError:
        raise InvalidRequest(f"{text!r} is not a number") from None


def _indices(names: Sequence[str], choices: Sequence[int | str]) -> list[int]:
    """Those that the file has."""
    found = []
    for choice in choices:
        with suppress(InvalidRequest):
            found += find_columns(names, choice)
    return found


def _first_seconds(path: Path, options: dict[str, Any]) -> tuple[Floats, str]:
    record = read(path, **options)
    index = next((index for index, lead in enumerate(record.leads) if lead.step_microvolts), 0)
    lead = record.leads[index]
    values = record.physical(0, min(math.ceil(_PREVIEW_SECONDS * record.rate), 1_000_000), [index])[0]
    low, high = (known.min(), known.max()) if len(known := values[np.isfinite(values)]) else (0, 0)
    guesses = (f"{sentence(cause_of(each))} " for each in record.warnings if each.startswith(GUESSED))
    return values, "".join(guesses) + (
        f"The record lasts {clock(record.duration)} at {record.rate:g} Hz, and holds "
        f"{listing([f'“{each.name}”' for each in record.leads], most=6)}. These are the first "
        f"{len(values) / record.rate:.3g} s of “{lead.name}”, "
        f"from {low:.3g} to {high:.3g} {lead.display_unit}. "
        f"A resting ECG has 4 to 8 beats in {_PREVIEW_SECONDS} s and is 0.5 to 3 mV high."
    )


class _Sketch(QWidget):
    def __init__(self) -> None:
        super().__init__(minimumHeight=110)
        self.values: Floats | None = None

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours().surface))
            if self.values is None or not np.isfinite(self.values).any():
                return
            x, y = envelope(self.values, 0, len(self.values) / self.width())
            y = (np.nanmax(y) - y) / (np.nanmax(y) - np.nanmin(y) or 1) * (self.height() - 16) + 8
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colours().original), 0))
            draw_line(painter, x * self.width() / len(self.values), y, bold=True)
