"""What the open file says about itself, the patient first."""

from dataclasses import asdict

from PySide6.QtGui import QFont, QTextCharFormat
from PySide6.QtWidgets import QPlainTextEdit, QWidget

from ecgview.core import captions
from ecgview.core.clock import clock
from ecgview.core.comments import other_comments
from ecgview.core.record import Record
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.state import Source, State
from ecgview.ui.text import in_window, one_line, sentence

_HIDDEN = "Hidden, as are the statements, study, comments and time: see View → Hide the patient."
_TITLES = {"uid": "UID", "id": "ID"}


class DetailsDialog(Dialog):
    def __init__(self, state: State, parent: QWidget) -> None:
        super().__init__(parent, "Record details")
        self.text = QPlainTextEdit(readOnly=True)
        cursor, plain, bold = self.text.textCursor(), QTextCharFormat(), QTextCharFormat()
        bold.setFontWeight(QFont.Weight.Bold)
        for title, entries in _sections(state, state.source) if state.source else ():
            if lines := [one_line(entry) for entry in entries if entry]:
                cursor.insertText(f"{one_line(title)}\n", bold)
                cursor.insertText("\n".join(lines) + "\n\n", plain)
        cursor.movePosition(cursor.MoveOperation.Start)
        self.text.setTextCursor(cursor)
        self.body.addWidget(self.text)
        self.resize(640, 560)


def _sections(state: State, source: Source) -> list[tuple[str, list[str]]]:
    record, compressed, device = source.record, source.compressed, source.record.device
    filters, began = captions.filters_text(device), captions.start_text(record)

    def private(*entries: str) -> list[str]:
        return [] if state.hides_patient else list(entries)

    return [
        ("Patient", private(*_patient(record), began and f"Recorded {began}") or [_HIDDEN]),
        (captions.statements_title(record), private(*record.statements)),
        ("The cart's measurements", [_capitalised(captions.cart_figures(record.measurements))]),
        (
            "Device",
            [
                " ".join(filter(None, (device.manufacturer, device.model))),
                *private(*_named(serial_number=device.serial_number)),
                *_named(software=device.software, filters=filters),
            ],
        ),
        ("Lossy codings", _losses(record)),
        ("Study", private(*_named(**asdict(record.study)))),
        (
            state.title,
            [
                source.credit,
                f"{record.length:,} samples at {record.rate:g} Hz ({clock(record.duration, 1)})",
                f"{len(record.annotations):,} annotations",
            ],
        ),
        ("Compressed file", [f"{compressed.size:,} bytes", str(compressed.settings)] if compressed else []),
        ("Warnings", [sentence(state.masked(in_window(warning))) for warning in record.warnings]),
        (
            "Leads",
            [
                f"{lead.name}: {lead.gain:g} steps per {lead.unit}, {lead.resolution} bits"
                for lead in record.leads
            ],
        ),
        ("Comments", private(*other_comments(record))),
    ]


def _patient(record: Record) -> list[str]:
    patient = record.patient
    born = None if patient.age is None else patient.birth_date  # or it is among the facts
    facts = captions.SEPARATOR.join(captions.patient_facts(patient, record.start_date))
    return [facts or captions.NO_PATIENT, *_named(born=born, full_name=patient.full_name)]


def _losses(record: Record) -> list[str]:
    if not record.losses:
        return []
    bounds = captions.bounds_text(record.losses.errors)
    return [
        *(f"{number}. {step}" for number, step in enumerate(record.losses.steps, 1)),
        f"Errors against the recording are at most: {bounds}"
        if bounds
        else "The errors have no known bound.",
    ]


def _named(**values: object) -> list[str]:
    return [
        f"{_TITLES.get(name, name.replace('_', ' ').capitalize())}: {value}"
        for name, value in values.items()
        if value
    ]


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]
