"""Figures as words, and text from files as nothing but text."""

import html
from collections.abc import Mapping

from PySide6.QtCore import QPointF, Qt
from PySide6.QtWidgets import QLabel, QToolTip, QWidget

from ecgview.errors import explain, remedy_of, worded

# By the argument of the Python functions that each stands for.
READING_CONTROLS = {
    "fs": "“Sampling rate”",
    "unit": "“Unit”",
    "gain": "“Gain”",
    "zero": "“Zero”",
    "columns": "the list “Leads”",
    "time_column": "“Time: none”",
    "record": "“Record”",
}
_CONTROLS = {
    "annotator": "File → Annotation file",
    "leads": "File → Channels",
    **dict.fromkeys(READING_CONTROLS, "File → Rate, scale and columns"),
    "signal_only": "“Signal only”",
}


def plain_label(text: str = "", *, role: str = "", wrap: bool = False) -> QLabel:
    """A label that never reads HTML. `role` is heading, muted, figure or warning: see the theme."""
    label = QLabel()
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setText(text)
    label.setWordWrap(wrap)
    label.setProperty("role", role)
    return label


def plain_tooltip(text: str) -> str:
    """Tooltips have no plain mode, so the text is escaped."""
    return f"<p style='white-space: pre-wrap'>{html.escape(text)}</p>" if text else ""


def menu_text(text: str) -> str:
    """An ampersand in a menu or on a button would vanish, and a tab would start a shortcut."""
    return one_line(text).replace("&", "&&")


def one_line(text: str) -> str:
    return text if text.isprintable() else "".join(letter if letter.isprintable() else " " for letter in text)


def sentence(text: str) -> str:
    """Help and errors are written as clauses. A first word that may be a name keeps its case."""
    first = text.split(" ", 1)[0]
    return (text[:1].upper() + text[1:] if first.isalpha() and first.islower() else text).rstrip(".") + "."


def in_window(problem: str | Exception, controls: Mapping[str, str] = _CONTROLS) -> str:
    """An error or warning whose remedy names a control. Where `controls` has none, it is left out."""
    message = explain(problem) if isinstance(problem, Exception) else problem
    return worded(message, lambda argument, _: controls.get(argument))


def can_mend(problem: str) -> bool:
    """Whether “Rate, scale and columns” has a field for what it asks for."""
    remedy = remedy_of(problem)
    return bool(remedy and remedy.arguments.keys() & READING_CONTROLS.keys())


def byte_size(size: int) -> str:
    if size < 10_000:
        return f"{size:,} B"
    return f"{size / 1e3:.1f} kB" if size < 1e6 else f"{size / 1e6:.2f} MB"


def show_readout(widget: QWidget, point: QPointF, text: str) -> None:
    """Figures that follow the pointer. A plain tooltip would wrap, parting a figure from its name."""
    unbroken = plain_tooltip(text).replace("pre-wrap", "pre", 1)
    QToolTip.showText(widget.mapToGlobal(point.toPoint()), unbroken, widget)
