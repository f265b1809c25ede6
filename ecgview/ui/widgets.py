"""Small behaviours that Qt's own widgets lack."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QMouseEvent, QResizeEvent, QStandardItemModel
from PySide6.QtWidgets import QComboBox, QLabel, QPushButton, QSizePolicy, QSlider, QStyle

from ecgview.ui.text import one_line, plain_tooltip

HALF_HANDLE = 8  # of a slider, as in the style sheet


class Slider(QSlider):
    """A click takes the handle there. Qt's own moves one step, and only for a click on its thin groove."""

    def __init__(self) -> None:
        super().__init__(Qt.Orientation.Horizontal)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self.setSliderDown(True)
            self.setValue(self._value_at(event))

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self.isSliderDown():
            self.setValue(self._value_at(event))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.setSliderDown(False)

    def _value_at(self, event: QMouseEvent) -> int:
        place, length = round(event.position().x()) - HALF_HANDLE, self.width() - 2 * HALF_HANDLE
        return QStyle.sliderValueFromPosition(self.minimum(), self.maximum(), place, length)


def enable_choice(box: QComboBox, value: object, reason_against: str) -> None:
    """Disable an entry, with the reason as its tooltip; with no reason, enable it."""
    model = box.model()
    assert isinstance(model, QStandardItemModel)
    item = model.item(box.findData(value))
    item.setEnabled(not reason_against)
    item.setToolTip(reason_against)


def action_button(action: QAction, text: str = "", *, keeps_focus: bool = True) -> QPushButton:
    """A push button that runs a command, and is enabled when the command is."""
    button = QPushButton(text or action.text())
    key = action.shortcut().toString()
    button.setToolTip(action.toolTip().rstrip("…") + (f" ({key})" if key else ""))
    button.setEnabled(action.isEnabled())
    if not keeps_focus:  # a click leaves the keys where they were
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    button.clicked.connect(action.trigger)
    action.enabledChanged.connect(button.setEnabled)
    return button


class ShortenedLabel(QLabel):
    """One line of plain text that gives up whole words to fit, and so never cuts a number.

    Parted `by` ". ", it gives up whole sentences.
    """

    def __init__(self, by: str = " ") -> None:
        super().__init__()
        self.full_text, self._by = "", by
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def show_text(self, text: str) -> None:
        self.full_text = one_line(text)
        words, shown = self.full_text.split(self._by), self.full_text
        while words and self.fontMetrics().horizontalAdvance(shown) > self.contentsRect().width():
            words.pop()
            shown = self._by.join([*words, "…"])
        self.setText(shown)
        self.setToolTip("" if shown == self.full_text else plain_tooltip(self.full_text))

    def set_colour(self, colour: str) -> None:
        if self.styleSheet() != (style := f"QLabel {{ color: {colour}; }}"):
            self.setStyleSheet(style)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_text(self.full_text)
