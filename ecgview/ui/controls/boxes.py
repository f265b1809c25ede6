"""Options that take less room than a slider: a list, or a number that the method may choose itself."""

import re
from collections.abc import Callable, Mapping
from functools import cache

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QComboBox, QSpinBox

from ecgview.codec.methods import Option, OptionValue
from ecgview.ui.text import plain_tooltip, sentence

Choose = Callable[[str, OptionValue], None]

_ORDERINGS = {"cmeans": "by c-means", "path": "by short path", "own": "as in the file"}


class ListBox(QComboBox):
    """Low enough to stand in a slider's heading."""

    def __init__(self, name: str, choose: Choose) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setStyleSheet("QComboBox { padding-top: 0; padding-bottom: 0; }")
        self.activated.connect(lambda: choose(name, self.currentData()))

    def show_choices(self, titles: Mapping[OptionValue, str], value: OptionValue, help_text: str) -> None:
        if self.count() != len(titles):
            self.clear()
            for each, title in titles.items():
                self.addItem(title, each)
        self.setCurrentIndex(self.findData(value))
        self.setToolTip(plain_tooltip(help_text))

    def show_wavelets(self, option: Option, value: OptionValue) -> None:
        self.show_choices(_by_family(option), value, "Any wavelet of PyWavelets: pick it, or type its name")

    def show_orderings(self, option: Option, value: OptionValue) -> None:
        titles = {each: _ORDERINGS[str(each)] for each in (*option.stops, value)}
        self.show_choices(titles, value, f"How the beats are reordered under O and OR.\n{option.help}")


@cache
def _by_family(wavelet: Option) -> dict[OptionValue, str]:
    return {name: name for name in sorted(map(str, wavelet.choices), key=_family_and_order)}


def _family_and_order(name: str) -> tuple[str, float]:
    family = re.split(r"\d", name)[0]
    return family, float(name.removeprefix(family) or 0)


class NumberBox(QSpinBox):
    """0 reads 'auto'."""

    def __init__(self, option: Option, choose: Choose) -> None:
        super().__init__(maximum=int(option.high))
        self.setSpecialValueText("auto")
        self.setKeyboardTracking(False)
        self._option, self._choose = option, choose
        self.setSingleStep(max(int(option.low), 1))
        self.setAccessibleName(option.name.replace("_", " ").capitalize())
        self.setToolTip(plain_tooltip(sentence(option.help.replace("; 0 ", "; auto "))))
        self.valueChanged.connect(self._take)

    def show_value(self, value: OptionValue) -> None:
        with QSignalBlocker(self):
            self.setValue(int(value))

    def _take(self, typed: int) -> None:
        value = typed and max(typed, int(self._option.low))
        self.show_value(value)
        self._choose(self._option.name, value)
