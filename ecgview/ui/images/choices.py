"""The row above the images: what they are of, and the user's choice of which are on show, and how."""

from collections.abc import Mapping

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QHBoxLayout, QMenu, QToolButton, QWidget

from ecgview.explain.inspection import Inspection
from ecgview.ui.actions import slot
from ecgview.ui.state import State
from ecgview.ui.text import plain_label, plain_tooltip
from ecgview.ui.theme import small_font
from ecgview.ui.widgets import ShortenedLabel

# A choice is remembered by these names, and so holds for every method, whatever it calls its images.
ROLES = ("recorded", "arranged", "left", "decoded", "error")
CURVES = "curves"
_IMAGES = "Images"
_VOLUMES = {"All leads": "arranged", "All leads, decoded": "decoded", "All leads, error": "error"}
_CURVES_TITLE = "The row and the column as curves"
_HINT = "Wheel: zoom. Drag: pan. Double click: show all."
_FLAT = "padding-top: 0; padding-bottom: 0;"


class ImageChoices(QWidget):
    changed = Signal()

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.caption = ShortenedLabel(by=". ")
        self.caption.setProperty("role", "muted")
        self.dropped = plain_label(role="warning", wrap=True)
        self.centred = QCheckBox("Centre on the QRS")
        self.centred.setToolTip(
            "Show each R peak in the middle, after what led up to it. The file does not change"
        )
        self.form = QComboBox()
        self.form.setAccessibleName("How the arrays are drawn")
        self.form.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.form.setStyleSheet(f"QComboBox {{ {_FLAT} }}")
        self.menu = QMenu(self)
        self.entries = {name: self.menu.addAction(_CURVES_TITLE) for name in (*ROLES, CURVES)}
        self.menu.insertSeparator(self.entries[CURVES])
        self._row = QHBoxLayout(self)
        self._row.setContentsMargins(8, 1, 6, 1)
        self._row.setSpacing(6)
        for widget in (self.caption, self.dropped, self.centred, self.form):
            widget.setFont(small_font(self))
            self._row.addWidget(widget, widget in (self.caption, self.dropped))
        self.show_button, self.span = self.add_menu("Show", self.menu), self._add_button("Span…")
        self.span.setToolTip("Choose the span that is coded, such as the papers' two minutes")
        for name, entry in self.entries.items():
            entry.setCheckable(True)
            entry.triggered.connect(slot(self._switch, name))
        self.centred.clicked.connect(self._centre)
        self.form.activated.connect(self.changed)
        self.span.clicked.connect(state.span_wanted)

    @property
    def is_centred(self) -> bool:
        return self.centred.isChecked() and not self.centred.isHidden()

    @property
    def volume_role(self) -> str | None:
        """The image that is wanted for all leads side by side, if one is."""
        return _VOLUMES.get(self.form.currentText())

    @property
    def array(self) -> int | None:
        """The number of the array that is wanted as a waterfall, if one is."""
        return self.form.currentData()

    def shows(self, name: str) -> bool:
        return self.entries[name].isChecked()

    def add_menu(self, title: str, menu: QMenu) -> QToolButton:
        button = self._add_button(title)
        button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        button.setMenu(menu)
        return button

    def offer(self, inspection: Inspection, titles: Mapping[str, str]) -> None:
        """`titles` are those of the images that there are, by role."""
        preferences, beats, source = self._state.preferences, inspection.beat_image, self._state.source
        hidden = self._hidden()
        shown = [name for name in titles if name not in hidden] or list(titles)
        for name in ROLES:
            entry = self.entries[name]
            entry.setVisible(name in titles)
            entry.setText(titles.get(name, ""))
            entry.setChecked(name in shown)
            entry.setEnabled(shown != [name])
        self.entries[CURVES].setChecked(CURVES not in hidden)
        self.centred.setChecked(preferences.get("images/centred", False))
        self.centred.setVisible(beats is not None and not beats.r_column)  # or the QRS is in one piece anyway
        self.span.setVisible(bool(source and not source.compressed))
        self._offer_forms(inspection)
        self.show_button.setEnabled(not self.volume_role)

    def describe(self, scope: str, inspection: Inspection) -> None:
        beats, reasons = inspection.beat_image, [each.reason for each in inspection.dropped]
        count = len(beats.array_starts) if beats else 1
        rows = f"{count} arrays, each coded by itself." if count > 1 else "One beat to a row."
        self.caption.show_text(f"{scope} {rows} {_HINT}" if self.array is None else scope)
        self.dropped.setText(inspection.why_dropped)
        self.dropped.setToolTip(plain_tooltip("\n".join(reasons)))
        self.caption.setVisible(not reasons)
        self.dropped.setVisible(bool(reasons))

    def tell_room(self, curves_fit: bool) -> None:
        self.entries[CURVES].setText(_CURVES_TITLE + ("" if curves_fit else " (no room: show fewer images)"))

    def _offer_forms(self, inspection: Inspection) -> None:
        count = len(inspection.beat_image.array_starts) if inspection.beat_image else 1
        volumes = list(_VOLUMES)[: 1 + len(inspection.outcome)] if inspection.volume else []
        forms: dict[str, int | None] = dict.fromkeys([_IMAGES, *volumes])
        forms |= {f"Waterfall, array {n + 1}": n for n in range(count)} if count > 1 else {"Waterfall": 0}
        if list(forms) == [self.form.itemText(place) for place in range(self.form.count())]:
            return
        text, array = self.form.currentText(), self.array
        self.form.clear()
        for title, number in forms.items():
            self.form.addItem(title, number)
        place = self.form.findText(text) if array is None else self.form.findData(min(array, count - 1))
        self.form.setCurrentIndex(max(place, 0))

    def _add_button(self, text: str) -> QToolButton:
        button = QToolButton()
        button.setText(text)
        button.setFont(small_font(self))
        button.setStyleSheet(f"QToolButton {{ {_FLAT} }}")
        self._row.addWidget(button)
        return button

    def _hidden(self) -> list[str]:
        stored: list[object] = self._state.preferences.get("images/hidden", [])
        return [name for name in self.entries if name in stored]

    def _switch(self, name: str) -> None:
        others = [each for each in self._hidden() if each != name]
        self._state.preferences.set("images/hidden", others if self.shows(name) else [*others, name])
        self.changed.emit()

    def _centre(self) -> None:
        self._state.preferences.set("images/centred", self.centred.isChecked())
        self.changed.emit()
