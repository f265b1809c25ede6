"""What a user gives for a file that leaves it open: its rate and scale, or which columns or annotations."""

import math
from collections.abc import Sequence

from ecgview.core.checks import listed, whole_number
from ecgview.core.record import Lead, LeadChoice
from ecgview.core.units import voltage_unit
from ecgview.errors import Contradiction, InvalidRequest, MissingInformation, Problem
from ecgview.formats.labels import joined, standard_unit

OPTION_NAMES = {
    "fs": "sampling rate",
    "unit": "unit",
    "gain": "gain",
    "zero": "zero",
    "annotator": "annotations",
    "columns": "leads",
    "time_column": "rate",
    "record": "record",
}

_NO_COLUMNS = "only a table or an array has columns to choose from"
_CHOICES = {
    "annotator": "only a WFDB record has annotation files to choose from",
    "columns": _NO_COLUMNS,
    "time_column": _NO_COLUMNS,
    "record": "it holds one record, so there is none to choose",
}
_ASKING = {
    "fs": "{fs} (in Hz)",
    "unit": "{unit} (such as mV or uV)",
    "gain": "{gain} (steps per unit, for raw ADC values)",
}


class ReadOptions:
    """A reader takes what its file leaves open. Whatever is not taken must agree with the file."""

    def __init__(
        self,
        fs: float | None = None,
        unit: str | None = None,
        gain: float | None = None,
        annotator: str | None = None,
        zero: float | None = None,
        columns: LeadChoice | None = None,
        time_column: int | str | None = None,
        record: int | None = None,
    ) -> None:
        for option, value, is_allowed, rule in (
            ("fs", fs, (fs or 0) > 0, "above zero"),
            ("gain", gain, gain != 0, "a number other than zero"),
            ("zero", zero, True, "a number"),
        ):
            if value is not None and not (is_allowed and math.isfinite(value)):
                cause = f"the {OPTION_NAMES[option]} must be {rule}, not {value:g}"
                raise InvalidRequest(Problem(cause, f"correct {{{option}}}", **{option: None}))
        self.fs, self.unit, self.gain = fs, standard_unit(unit or "") or None, gain
        self.annotator, self.zero, self.time_column = annotator or None, zero, time_column
        self.columns = None if columns is None else listed(columns)
        self.record = None if record is None else whole_number(record, "record")
        self._taken: set[str] = set()

    def take_fs(self) -> float | None:
        self._taken.add("fs")
        return self.fs

    def take_unit(self) -> str | None:
        self._taken.add("unit")
        return self.unit

    def take_gain(self) -> float | None:
        self._taken.add("gain")
        return self.gain

    def take_annotator(self) -> str | None:
        self._taken.add("annotator")
        return self.annotator

    def take_zero(self) -> float | None:
        self._taken.add("zero")
        return self.zero

    def take_columns(self) -> tuple[list[int | str] | None, int | str | None]:
        """Those of the leads, and that of time."""
        self._taken |= {"columns", "time_column"}
        return self.columns, self.time_column

    def take_record(self, count: int, holding: str) -> int:
        """Which of `count` records is meant. `holding` counts them for the user."""
        self._taken.add("record")
        advice = f"{{record}} chooses one, from 0 to {count - 1}"
        if self.record is None:
            raise MissingInformation(Problem(holding, advice, record=None), ("record",))
        if not 0 <= self.record < count:
            raise InvalidRequest(Problem(f"there is no record {self.record}: {holding}", advice, record=None))
        return self.record

    def require(self, *, fs: bool, unit: bool, gain: bool = False) -> None:
        """Ask, all at once, for what the file lacks. A unit or a gain is enough to set the scale."""
        unscaled = unit and self.unit is None and self.gain is None
        wanted = {"fs": fs and self.fs is None, "unit": unscaled, "gain": unscaled and gain}
        needs = tuple(name for name, is_wanted in wanted.items() if is_wanted)
        if needs:
            cause = f"it does not say its {joined([OPTION_NAMES[name] for name in needs], 'or')}"
            advice = f"give {joined([_ASKING[name] for name in needs], 'and')}"
            raise MissingInformation(Problem(cause, advice, **dict.fromkeys(needs)), needs)

    def scale(self, warnings: list[str]) -> tuple[float, str]:
        """Gain and unit for values that come with neither."""
        gain, unit = self.take_gain() or 1.0, self.take_unit()
        remark = ""
        if unit is None:
            remark = f"no unit was given, so the gain of {gain:g} is taken as steps per mV"
        elif not voltage_unit(unit):
            remark = f"the unit {unit!r} is not nV, uV, mV or V, so no figure is in µV"
        if remark and remark not in warnings:
            warnings.append(remark)
        return gain, unit or "mV"

    def refuse_contradictions(self, rate: float, leads: Sequence[Lead]) -> None:
        for choice, cause in _CHOICES.items():
            if getattr(self, choice) is not None and choice not in self._taken:
                raise Contradiction(Problem(cause, f"leave out {{{choice}}}", **{choice: None}), choice)
        if self.fs and "fs" not in self._taken and not math.isclose(self.fs, rate, rel_tol=1e-5):
            raise _contradiction("fs", f"{self.fs:g}", f"{rate:g} Hz")
        if self.unit and "unit" not in self._taken and all(lead.unit != self.unit for lead in leads):
            raise _contradiction("unit", self.unit, leads[0].unit)
        agrees = any(math.isclose(lead.gain, self.gain or 0, rel_tol=1e-5) for lead in leads)
        if self.gain and "gain" not in self._taken and not agrees:
            raise _contradiction("gain", f"{self.gain:g}", f"{leads[0].gain:g} steps per {leads[0].unit}")
        agrees = any(lead.baseline == self.zero for lead in leads)
        if self.zero is not None and "zero" not in self._taken and not agrees:
            raise _contradiction("zero", f"{self.zero:g}", f"{leads[0].baseline:g}")


def _contradiction(option: str, value: str, stated: str) -> Contradiction:
    cause = f"the given {OPTION_NAMES[option]}, {value}, contradicts the file, which says {stated}"
    return Contradiction(
        Problem(cause, f"{{{option}}} is for files that do not say", **{option: None}), option
    )
