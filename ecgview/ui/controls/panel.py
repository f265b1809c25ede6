"""The controls, built from what the methods declare. Each change goes straight to the state."""

from typing import Any

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDoubleSpinBox,
    QGridLayout,
    QHBoxLayout,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ecgview.codec.methods import METHODS, TARGET_KINDS
from ecgview.core.tolerances import described
from ecgview.ui.controls.boxes import ListBox, NumberBox
from ecgview.ui.controls.remembered import FIRST_CR, last_recipe, remember, with_method
from ecgview.ui.controls.stops import STOPS, OptionSlider, StopSlider
from ecgview.ui.controls.wavelet import WaveletCard
from ecgview.ui.state import State
from ecgview.ui.text import plain_label, plain_tooltip
from ecgview.ui.theme import small_font

_ALWAYS_SHOWN = ("wavelet", "scenario", "ordering")
_RECIPES = {
    "paper": "Each step as the method's paper gives it, so that the sliders show the paper's effects.",
    "tuned": "The same method with our departures from the paper: less error at the same size.",
}


class ControlPanel(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._last_values = {"cr": float(FIRST_CR), "prd": 5.0, "prdn": 5.0, "rms": 10.0, "max_error": 25.0}
        self.method = QComboBox(minimumContentsLength=12)
        self.method.setAccessibleName("Method")
        self.method.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        for method in METHODS.values():
            self.method.addItem(method.title, method.name)
        self.method_name = plain_label()  # as legends, the manual and the command line have it
        self.recipe = QComboBox()
        self.recipe.setAccessibleName("Recipe")
        self.recipe.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        for name in _RECIPES:
            self.recipe.addItem(f"Recipe: {name}", name)
        self._summary = plain_label(role="muted", wrap=True)
        self._summary.setFont(small_font(self))
        self.target_kind = QComboBox()
        self.target_kind.setAccessibleName("Kind of target")
        for kind in TARGET_KINDS.values():
            title = f"Target: {kind.title}" if kind.name in STOPS else kind.title
            self.target_kind.addItem(title, kind.name)
        self.target_value = QDoubleSpinBox(maximum=9999)
        self.target_value.setAccessibleName("Target value")
        self.target_value.setKeyboardTracking(False)
        self.target = StopSlider("Target", self.target_kind, self.target_value)
        options = {option.name: option for method in METHODS.values() for option in method.options}
        self.wavelets, self.ordering = ListBox("wavelet", self._choose), ListBox("ordering", self._choose)
        self.numbers = {name: NumberBox(o, self._choose) for name, o in options.items() if o.default == 0}
        self._number_titles = {name: plain_label(box.accessibleName()) for name, box in self.numbers.items()}
        names = (name for name in options if name != "ordering" and name not in self.numbers)
        self.options = {name: OptionSlider(name, self._choose) for name in names}
        self.options["wavelet"].value.hide()
        self.options["wavelet"].heading.addWidget(self.wavelets)
        self.options["scenario"].heading.insertWidget(1, self.ordering)
        self.wavelet = WaveletCard(state)
        self.dropped = plain_label(role="warning", wrap=True)
        self.dropped.setFont(small_font(self))
        self.options["wavelet"].column.addWidget(self.wavelet)
        self.options["scenario"].column.addWidget(self.dropped)
        self.signal_only = QCheckBox("Signal only")
        self.signal_only.setToolTip("Leave out the patient, dates, comments and annotations. File names stay")
        self.more = QToolButton()
        self.more.setText("More options")
        self.more.setCheckable(True)
        self.more.setChecked(state.preferences.get("codec/more_options", False))
        self.more.toggled.connect(self._follow)
        self._arrange()
        self.method.activated.connect(self._choose_method)
        self.recipe.activated.connect(self._choose_recipe)
        self.target_kind.activated.connect(self._choose_kind)
        self.target.chosen.connect(self._choose_value)
        self.target_value.valueChanged.connect(self._choose_value)
        self.signal_only.clicked.connect(lambda: self._choose("signal_only", self.signal_only.isChecked()))
        state.settings_changed.connect(self._follow)
        state.preview_changed.connect(self._follow_preview)
        state.tolerances_changed.connect(self._follow_tolerances)
        self._follow()

    def _arrange(self) -> None:
        method = QVBoxLayout()
        method.setSpacing(4)
        heading = QHBoxLayout()
        heading.addWidget(plain_label("Method", role="heading"))
        heading.addWidget(self.method_name, 1)
        heading.addWidget(self.recipe)
        method.addLayout(heading)
        method.addWidget(self.method)
        method.addWidget(self._summary)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(12, 8, 12, 8)
        layout.setSpacing(8)
        layout.addLayout(method)
        for control in (self.target, self.options["wavelet"], self.options["scenario"]):
            layout.addWidget(control)
        extras = QHBoxLayout()
        extras.addWidget(self.signal_only, 1)
        extras.addWidget(self.more)
        layout.addLayout(extras)
        numbers = QGridLayout()
        numbers.setVerticalSpacing(1)
        for column, (name, box) in enumerate(self.numbers.items()):
            numbers.addWidget(self._number_titles[name], 0, column)
            numbers.addWidget(box, 1, column)
        layout.addLayout(numbers)
        for name, control in self.options.items():
            if name not in _ALWAYS_SHOWN:
                layout.addWidget(control)

    def _choose_method(self) -> None:
        state = self._state
        state.set_settings(with_method(state.settings, self.method.currentData(), last_recipe(state)))

    def _choose_recipe(self) -> None:
        state = self._state
        state.set_settings(state.settings.replace(recipe=self.recipe.currentData(), departures=()))

    def _choose_kind(self) -> None:
        """A target that the method lacks brings the method that has it."""
        state, kind = self._state, self.target_kind.currentData()
        settings = state.settings
        value = state.tolerances if kind == "within" else self._last_values.get(kind, True)
        if kind not in METHODS[settings.method].targets:
            able = next(method for method in METHODS.values() if kind in method.targets)
            settings = with_method(settings, able.name, last_recipe(state))
            state.noted.emit(
                f"This target needs the method {able.title}, so that is now chosen. Undo goes back."
            )
        state.set_settings(settings.replace(**{kind: value}))

    def _follow_tolerances(self) -> None:
        """An opened file is judged by the user's tolerances, not made again for them."""
        state, result = self._state, self._state.result
        if state.settings.within and not (result and result.path):
            self._choose("within", state.tolerances)

    def _choose_value(self, value: float) -> None:
        self._choose(self._state.settings.target.kind, value)

    def _choose(self, name: str, value: Any) -> None:
        self._state.set_settings(self._state.settings.replace(**{name: value}))

    def _follow(self) -> None:
        state, settings = self._state, self._state.settings
        method, is_live = METHODS[settings.method], state.source is not None and state.source.has_original
        remember(state)
        self.setEnabled(is_live)
        self.method.setCurrentIndex(self.method.findData(method.name))
        self.method_name.setText(method.name)
        locked = "These are the file's settings. To try others, open its original."
        self._summary.setText(locked if state.source and not is_live else method.summary)
        self.signal_only.setChecked(settings.signal_only)
        self._follow_recipe()
        self._follow_target()
        declared = {option.name: option for option in method.options}
        others = [option for option in method.options if option.name not in _ALWAYS_SHOWN]
        changed = sum(
            settings.options[option.name] != option.default_in(settings.recipe) for option in others
        )
        self.more.setText(f"More options ({changed} set)" if changed else "More options")
        self.more.setVisible(bool(others))
        is_crowded = bool(others) and self.more.isChecked() and is_live
        self._summary.setVisible(not is_crowded)
        self.method.setToolTip(plain_tooltip(method.summary))
        state.preferences.set("codec/more_options", self.more.isChecked())
        for name, slider in self.options.items():
            slider.setVisible(name in _ALWAYS_SHOWN or (name in declared and self.more.isChecked()))
            if name in declared:
                slider.show_option(declared[name], settings.options[name])
            else:
                slider.show_absence(f"This method has no choice of {name}")
        for name, box in self.numbers.items():
            for widget in (box, self._number_titles[name]):
                widget.setVisible(name in declared and self.more.isChecked())
            if name in declared:
                box.show_value(settings.options[name])
        if "wavelet" in declared:
            self.wavelets.show_wavelets(declared["wavelet"], settings.options["wavelet"])
        if "ordering" in declared:
            self.ordering.show_orderings(declared["ordering"], settings.options["ordering"])
        self.ordering.setVisible("ordering" in declared)
        self.ordering.setEnabled(settings.options.get("scenario") != "N")
        self.wavelets.setVisible("wavelet" in declared)
        self.wavelet.setVisible("wavelet" in declared)
        self.options["wavelet"].help.setVisible("wavelet" not in declared)
        self._follow_preview()

    def _follow_recipe(self) -> None:
        settings = self._state.settings
        more = f" + {len(settings.departures)}" if settings.departures else ""
        self.recipe.setItemText(self.recipe.findData("paper"), f"Recipe: paper{more}")
        self.recipe.setCurrentIndex(self.recipe.findData(settings.recipe))
        self.recipe.setVisible(METHODS[settings.method].has_recipes)
        lines = [f"{name.capitalize()}: {meaning}" for name, meaning in _RECIPES.items()]
        if settings.departures:
            lines.append(f"Departures switched on in Learn: {', '.join(settings.departures)}.")
        self.recipe.setToolTip(plain_tooltip("\n".join(lines)))

    def _follow_preview(self) -> None:
        """Beside the scenario that was asked for, say which was coded."""
        state, slider = self._state, self.options["scenario"]
        preview, asked = state.preview, state.settings.options.get("scenario")
        is_current = preview is not None and preview.settings == state.settings
        dropped = preview.inspection.dropped if preview and is_current and asked else ()
        parts = " and no ".join(each.part for each in dropped)
        self.dropped.setText(f"This span is coded with no {parts}. The tabs Beats and Learn say why.")
        self.dropped.setToolTip(plain_tooltip("\n".join(each.reason for each in dropped)))
        self.dropped.setVisible(bool(dropped))
        slider.help.setVisible(not dropped)
        if preview and dropped:
            coded = preview.inspection.scenario
            slider.value.setText(f"{asked}, coded as {coded}" if coded else f"{asked}, no beats")
        elif asked:
            slider.value.setText(str(asked))

    def _follow_target(self) -> None:
        target = self._state.settings.target
        kind = TARGET_KINDS[target.kind]
        self.target_kind.setCurrentIndex(self.target_kind.findData(kind.name))
        self.target.show_stops(STOPS.get(kind.name, ()), target.value, _help(self._state))
        self.target_value.setVisible(kind.name in STOPS)
        if kind.name in STOPS:
            self._last_values[kind.name] = target.value
            with QSignalBlocker(self.target_value):
                self.target_value.setDecimals(2 if kind.unit == "%" else 1)
                self.target_value.setSingleStep(0.1 if kind.unit == "%" else 1)
                self.target_value.setMinimum(1 if kind.name == "cr" else 0)
                self.target_value.setSuffix(f" {kind.unit}" if kind.unit else " : 1")
                self.target_value.setValue(target.value)


def _help(state: State) -> str:
    settings = state.settings
    said, limits = TARGET_KINDS[settings.target.kind].help, settings.within
    if limits is None:
        return said
    if state.source and state.source.compressed and state.source.compressed.settings == settings:
        return f"The tolerances that this file was made with, which need not be yours: {limits}"
    return (
        f"Recommended if you accept any loss: {said}, which you set in Review: "
        f"any sample {limits.sample:g}, 20 ms mean {limits.wave:g}, RMS {limits.rms:g}, ST {limits.st:g} "
        f"and QRS peaks {limits.qrs_peak:g} µV, and {described(limits, 'interval')}"
    )
