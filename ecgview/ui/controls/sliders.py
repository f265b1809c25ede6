"""A slider with its name, its value and a line of help."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QHBoxLayout, QSlider, QVBoxLayout, QWidget

from ecgview.codec.declarations import Option, OptionValue
from ecgview.ui.text import plain_label, sentence
from ecgview.ui.theme import small_font

_MOST_STOPS = 101


class _Slider(QSlider):
    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling the side bar must not change a setting on its way past.
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()


class StopSlider(QWidget):
    """Moves over a list of values. `chosen` is emitted only for the user's own moves."""

    chosen = Signal(object)

    def __init__(self, name: str, left: QWidget, right: QWidget) -> None:
        super().__init__()
        self._stops: Sequence[Any] = ()
        self.slider = _Slider(Qt.Orientation.Horizontal)
        self.slider.setAccessibleName(name)
        self.slider.setPageStep(1)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.slider.valueChanged.connect(lambda index: self.chosen.emit(self._stops[index]))
        self.help = plain_label(role="muted", wrap=True)
        self.help.setFont(small_font(self))
        heading = QHBoxLayout()
        heading.addWidget(left)
        heading.addStretch()
        heading.addWidget(right)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(2)
        layout.addLayout(heading)
        layout.addWidget(self.slider)
        layout.addWidget(self.help)

    def show_stops(self, stops: Sequence[Any], value: Any, help_text: str) -> None:
        """A number between two stops puts the handle on the nearer. With no stops, the help says why."""
        self._stops = stops
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(len(stops) - 1, 0))
            if stops:
                nearest = value if value in stops else min(stops, key=lambda stop: abs(stop - value))
                self.slider.setValue(stops.index(nearest))
        self.slider.setEnabled(bool(stops))
        self.slider.setAccessibleDescription(help_text)
        self.help.setText(sentence(help_text))


class OptionSlider(StopSlider):
    def __init__(self, name: str) -> None:
        title = name.upper() if len(name) <= 3 else name.replace("_", " ").capitalize()  # EPE is an acronym
        self._title, self.value = plain_label(title, role="heading"), plain_label()
        super().__init__(title, self._title, self.value)

    def show_option(self, option: Option, value: OptionValue) -> None:
        self.show_stops(option.choices or _numbers(option), value, option.help)
        self._title.setEnabled(True)
        self.value.setText(f"{value:g}" if isinstance(value, float) else str(value))

    def show_absence(self, reason: str) -> None:
        self.show_stops((), None, reason)
        self._title.setEnabled(False)
        self.value.clear()


def _numbers(option: Option) -> list[OptionValue]:
    evenly = np.linspace(option.low, option.high, _MOST_STOPS)
    stops = (round(x) if isinstance(option.default, int) else float(f"{x:.6g}") for x in evenly.tolist())
    return sorted({*stops, option.default})
