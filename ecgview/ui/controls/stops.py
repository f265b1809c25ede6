"""Sliders that stop at listed values, and the values of the target's."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from PySide6.QtCore import QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QHBoxLayout, QSlider, QVBoxLayout, QWidget

from ecgview.codec.methods import Option, OptionValue
from ecgview.codec.settings import Settings
from ecgview.ui.actions import slot
from ecgview.ui.text import plain_label, sentence
from ecgview.ui.theme import colours, small_font
from ecgview.ui.widgets import HALF_HANDLE, Slider

_MOST_STOPS = 101
_LABEL_GAP = 4
_PERCENTS = (0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30)
_MICROVOLTS = (1, 2, 3, 5, 7.5, 10, 12.5, 15, 20, 25, 30, 40, 50, 75, 100, 150, 200)
_RATIOS = (2, 3, 4, 5, 6, 8, 10, 12, 14, 16, 18, 20, 24, 28, 32, 40, 48, 56, 64, 80, 100, 128, 160, 200)
STOPS = {"cr": _RATIOS, "prd": _PERCENTS, "prdn": _PERCENTS, "rms": _MICROVOLTS, "max_error": _MICROVOLTS}


def neighbours(settings: Settings) -> Iterator[Settings]:
    """These settings at the other stops of their target, the nearest first."""
    kind, value = settings.target.kind, settings.target.value
    stops = STOPS.get(kind, ())
    above, below = [stop for stop in stops if stop > value], [stop for stop in stops[::-1] if stop < value]
    values = [side[step] for step in range(len(stops)) for side in (above, below) if step < len(side)]
    return (settings.replace(**{kind: each}) for each in values)


class StopLabels(QWidget):
    """The stops' values, to click on. Crowded names take two lines, and crowded numbers thin out."""

    chosen_again = Signal(int)  # the stop that the handle was at already

    def __init__(self, slider: QSlider) -> None:
        super().__init__()
        self._slider = slider
        self._stops: Sequence[Any] = ()
        self.is_on_stop = True  # or else the value is none of them
        self.boxes: dict[int, QRectF] = {}  # by stop
        self.setFont(small_font(self))
        self.setFocusProxy(slider)
        slider.valueChanged.connect(slot(self.update))

    def show_stops(self, stops: Sequence[Any]) -> None:
        if stops != self._stops:
            self._stops = stops
            self._place()
        self.setVisible(bool(stops))
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for stop, box in self.boxes.items():
            if box.adjusted(-_LABEL_GAP, 0, _LABEL_GAP, 0).contains(event.position()):
                self._slider.setFocus()
                if stop == self._slider.value():
                    self.chosen_again.emit(stop)
                self._slider.setValue(stop)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            for stop, box in self.boxes.items():
                is_chosen = stop == self._slider.value() and self.is_on_stop and self.isEnabled()
                painter.setPen(QColor(colours().accent if is_chosen else colours().muted))
                painter.drawText(
                    box, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, _text(self._stops[stop])
                )

    def _place(self) -> None:
        metrics, last = self.fontMetrics(), len(self._stops) - 1
        line, boxes = metrics.height() - 2, []
        for stop, value in enumerate(self._stops):
            width = metrics.horizontalAdvance(_text(value)) + 2
            middle = HALF_HANDLE + (self.width() - 2 * HALF_HANDLE) * stop / max(last, 1)
            boxes.append(QRectF(min(max(middle - width / 2, 0), self.width() - width), 0, width, line))
        are_names = bool(boxes) and isinstance(self._stops[0], str)
        is_staggered = are_names and len(_uncrowded(dict(enumerate(boxes)), 0)) < len(boxes)
        if is_staggered:
            for left, right in zip(boxes[-3::-1], boxes[::-1], strict=False):
                left.moveRight(min(left.right(), right.left() - _LABEL_GAP))
            self.boxes = {stop: box.translated(0, stop % 2 * line) for stop, box in enumerate(boxes)}
        else:
            self.boxes = _uncrowded(dict(enumerate(boxes)), 0 if are_names else 2 * _LABEL_GAP)
        self.setFixedHeight(line * (1 + is_staggered) + 2 * are_names)  # names have descenders


def _uncrowded(boxes: dict[int, QRectF], gap: float) -> dict[int, QRectF]:
    """Every nth, as densely as fits, and both ends."""
    last = len(boxes) - 1
    for every in range(1, last + 1):
        stops = [*range(0, last - every + 1, every), last]
        if all(boxes[left].right() + gap <= boxes[right].left() for left, right in pairwise(stops)):
            return {stop: boxes[stop] for stop in stops}
    return boxes


def _text(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


class StopSlider(QWidget):
    """Moves over a list of values. `chosen` is emitted only for the user's own moves."""

    chosen = Signal(object)

    def __init__(self, name: str, left: QWidget, right: QWidget) -> None:
        super().__init__()
        self._stops: Sequence[Any] = ()
        self.slider = Slider()
        self.slider.setAccessibleName(name)
        self.slider.setPageStep(1)
        self.slider.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.slider.valueChanged.connect(self._choose_stop)
        self.labels = StopLabels(self.slider)
        self.labels.chosen_again.connect(self._choose_stop)
        self.help = plain_label(role="muted", wrap=True)
        self.help.setFont(small_font(self))
        self.heading = heading = QHBoxLayout()
        heading.setSpacing(8)
        heading.addWidget(left)
        heading.addStretch()
        heading.addWidget(right)
        self.column = layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addLayout(heading)
        layout.addWidget(self.slider)
        layout.addWidget(self.labels)
        layout.addWidget(self.help)

    def _choose_stop(self, index: int) -> None:
        self.chosen.emit(self._stops[index])

    def show_stops(self, stops: Sequence[Any], value: Any, help_text: str) -> None:
        """A number between two stops puts the handle on the nearer. With no stops, the help says why."""
        self._stops, self.labels.is_on_stop = stops, value in stops
        with QSignalBlocker(self.slider):
            self.slider.setRange(0, max(len(stops) - 1, 0))
            if value in stops:
                self.slider.setValue(stops.index(value))
            elif stops and not isinstance(value, str):
                self.slider.setValue(stops.index(min(stops, key=lambda stop: abs(stop - value))))
        self.slider.setEnabled(bool(stops))
        self.labels.show_stops(stops)
        self.slider.setAccessibleDescription(help_text)
        self.help.setText(sentence(help_text))


class OptionSlider(StopSlider):
    def __init__(self, name: str, choose: Callable[[str, OptionValue], None]) -> None:
        title = name.upper() if len(name) <= 3 else name.replace("_", " ").capitalize()  # EPE is an acronym
        self._title, self.value = plain_label(title, role="heading"), plain_label()
        super().__init__(title, self._title, self.value)
        self.chosen.connect(lambda value: choose(name, value))

    def show_option(self, option: Option, value: OptionValue) -> None:
        self.show_stops(option.stops or option.choices or _numbers(option), value, option.help)
        self._title.setEnabled(True)
        self.value.setText(_text(value))

    def show_absence(self, reason: str) -> None:
        self.show_stops((), None, reason)
        self._title.setEnabled(False)
        self.value.clear()


def _numbers(option: Option) -> list[OptionValue]:
    evenly = np.linspace(option.low, option.high, _MOST_STOPS)
    stops = (round(x) if isinstance(option.default, int) else float(f"{x:.6g}") for x in evenly.tolist())
    return sorted({*stops, option.default})
