"""What the small variables of a file say of its signals: rate, names, units, gain and the patient."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ecgview.core.patient import Patient
from ecgview.core.spellings import sex_of
from ecgview.formats.arrays.variables import Variables, field_of, path_of, skeleton
from ecgview.formats.labels import GAIN_NAME, RATE_NAME, is_ecg_name, is_other_name, one_line, states_rate
from ecgview.formats.text.headings import rate_of_interval

FEWEST_SAMPLES = 17  # a shorter variable is a detail, not a signal

_LONGEST_INTERVAL = 0.025  # seconds; a longer one is no ECG's, or is in ms
_BITS = range(8, 33)
_KINDS = {
    "labels": r"labels?|desc|(lead|chan(nel)?|ch|sig(nal)?)_?(names?|labels?|s)",
    "name": r"name|title",
    "unit": r"(physical_?)?units?",
    "gain": GAIN_NAME,
    "offset": r"(add_?)?offsets?",
    "resolution": r"resolutions?",
    "interval": r"dt|ts|(sampl(e|ing)_?)?(interval|period)",
    "zero": r"adc_?zero|baseline",
    "gap": r"_?fill_?value|missing_?value",
    "id": r"(patient|subject)_?id",
    "age": r"age",
    "sex": r"sex|gender",
}


class Details:
    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        signals = [name for name, each in variables.arrays.items() if max(each.shape) >= FEWEST_SAMPLES]
        self._owners = {
            tuple(path[:end]) for path in map(path_of, signals) for end in range(1, len(path) + 1)
        }
        self._keys: dict[tuple[str, tuple[str, ...]], list[str]] = defaultdict(list)  # by kind and owner
        small = [name for name, each in variables.arrays.items() if each.size < FEWEST_SAMPLES]
        for key in (*variables.texts, *small):
            kinds = [
                kind for kind, names in _KINDS.items() if re.fullmatch(names, field_of(key), re.IGNORECASE)
            ]
            owner = tuple(path_of(key)[:-1])
            while owner and owner not in self._owners:  # such as a struct `header` beside the signal
                owner = owner[:-1]
            for kind in ["rate"] if RATE_NAME.search(key) else kinds:
                self._keys[kind, owner].append(key)
        # A `name` may be the patient's: it is a channel's only where one of its kind names an ECG.
        names = (key for (kind, _), keys in self._keys.items() if kind == "name" for key in keys)
        self._channel_names = {
            skeleton(key) for key in names if any(map(is_ecg_name, variables.texts.get(key, ())))
        }

    def _near(self, kind: str, name: str) -> Iterable[list[str]]:
        """The variable's own details, then those of each struct or group around it."""
        path = path_of(name)
        return filter(None, (self._keys.get((kind, tuple(path[:end]))) for end in range(len(path), -1, -1)))

    def texts(self, kind: str, name: str, count: int) -> list[str]:
        """The nearest that are as many as `count`; else none."""
        keys = (key for keys in self._near(kind, name) for key in keys)
        found = (
            self._variables.texts.get(key, [])
            for key in keys
            if kind != "name" or skeleton(key) in self._channel_names
        )
        return next((texts for texts in found if len(texts) == count), [])

    def numbers(self, kind: str, name: str, count: int) -> list[float | None]:
        """One for each of `count` vectors, or the same for all."""
        for key in (key for keys in self._near(kind, name) for key in keys):
            if (found := self._variables.arrays.get(key)) and found.size in (1, count):
                values = np.resize(found.values(), count).astype(float).tolist()
                return [each if abs(each) < 1e18 else None for each in values]
        return [None] * count

    def rate(self, name: str) -> float | None:
        """Among the nearest rates, the one whose name shares most with the variable's, as fs_ecg does."""
        arrays, own = self._variables.arrays, set(re.split(r"[./_]", name.lower()))
        if "isi" in arrays and (units := self._variables.texts.get("isi_units")):  # BIOPAC's interval
            return rate_of_interval(f"{arrays['isi'].values().flat[0]} {units[0]}")

        def merit(key: str) -> tuple[bool, int]:
            words = set(re.split(r"[./_]", RATE_NAME.sub("_", key).lower())) - {""}
            return words <= own, len(words & own)

        for keys in self._near("rate", name):
            hertz = {key: self._single(key) * (1000 if "khz" in field_of(key).lower() else 1) for key in keys}
            rates = {key: rate for key, rate in hertz.items() if states_rate(key, rate)}
            fitting = [key for key in rates if merit(key)[0] or not is_other_name(RATE_NAME.sub("_", key))]
            # A name such as `fs` outranks a bare `rate`, which may be that of anything.
            fitting = [
                key for key in fitting if not field_of(key).lower().startswith(("rate", "freq"))
            ] or fitting
            top = max(map(merit, fitting), default=None)
            if best := {rates[key] for key in fitting if merit(key) == top}:
                return best.pop() if len(best) == 1 else None
        (seconds,) = self.numbers("interval", name, 1)
        return rate_of_interval(f"{seconds} s") if seconds and seconds <= _LONGEST_INTERVAL else None

    def unused(self, name: str) -> list[str]:
        """Figures that may change the scale, but whose meaning differs from program to program."""
        found = {kind: self.numbers(kind, name, 1)[0] for kind in ("offset", "resolution")}
        if found["resolution"] in _BITS:
            del found["resolution"]
        return [f"{kind} of {value:g}" for kind, value in found.items() if value]

    def _single(self, key: str) -> float:
        """The one number that a variable holds, in however many places; else 0."""
        if key in self._variables.arrays:
            values = np.unique(self._variables.arrays[key].values())
            return float(values[0]) if len(values) == 1 else 0
        found = re.fullmatch(r"(\d+\.?\d*) ?(hz)?", "".join(self._variables.texts[key]), re.IGNORECASE)
        return float(found[1]) if found else 0

    def patient(self, name: str) -> Patient:
        (age,), (number,) = self.numbers("age", name, 1), self.numbers("id", name, 1)
        sex, text = ("".join(self.texts(kind, name, 1)) for kind in ("sex", "id"))
        return Patient(
            id=one_line(text) or (None if number is None else f"{number:.0f}"),
            age=age if age and 0 < age < 130 else None,
            sex=sex_of(sex),
        )
