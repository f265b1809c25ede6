"""The lines above a table: column names, units, and details such as the rate."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgview.core.units import voltage_unit
from ecgview.formats.labels import GAIN_NAME, SECONDS, is_ecg_name
from ecgview.formats.roles import Column
from ecgview.formats.text.layout import SINGLE, SPACES, bare, is_blank, split

_OTHER_UNITS = re.compile(
    r"mmhg|cmh2o|k?pa|%|nu|b?pm|1/min|hz|m?g|k?ohm|(deg|°) ?c|m?l(/min|/s)?|m/\(?s(\^?2)?\)?|deg/s|ticks"
    r"|(h+:)?m+:s+(\.\w+)?"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[\s_/,-]+)([^\W_]+)")
_SAMPLING = r"sampl(?:e|ing)[\s_-]*"
_RATE = re.compile(
    rf"(?:\bfs|\b{_SAMPLING}(?:rate|freq[a-z]*)|abtast(?:rate|frequenz)|messrate"
    r"|(?m:^)(?:rate|frequency)(?=\W+\d{3,}\S* ?hz))"
    r"(?:\W*k?hz)?[\s\"':=,;)\]]*(\d+(?:[.,]\d+)?)\s*(?:khz)?",
    re.IGNORECASE,
)
_PERIOD = re.compile(rf"(?i){_SAMPLING}(?:interval|period)[\s\"':=,;]*(\d[\d.,]*(?:e-\d+)? ?[^\W\d]+)")
_UNIT = re.compile(r"\b(?:units?|y_unit_label|einheit|unité)[ \"']*[:=,;\t]+(.*)", re.IGNORECASE)
_LABELS = re.compile(r"(?:labels?|columns?|channels?|leads?)[ \"']*[:=]+(.*)", re.IGNORECASE)
_IS = r"[ \"']*[:=,;\t]+ *"
_FIGURES = {
    "bits": re.compile(r"(?i)resolution[ :=]+([89]|[12]\d|3[012])( ?bits?)?$"),
    "gain": re.compile(rf"(?i)^(?:{GAIN_NAME}|resolution(?=.*V)){_IS}(\d+(?:[.,]\d+)?)"),
    "zero": re.compile(rf"(?i)^(?:(?:adc[ _]?)?zero|baseline){_IS}(-?\d+)\W*$"),
}
_KEYED_NAMES = re.compile(r'([^,;\t:]+: [^,;\t:()]+\([^,;\t()]*\)"?([,;\t]|$)){2,}')
_RAW = re.compile(r"raw|adc|adu|adus|counts?|lsb|(no[_ ]?)?units?|-+", re.IGNORECASE)
_TIMELIKE = re.compile(r"time|zeit|elapsed|x_value|t$|index|sample", re.IGNORECASE)
_KIND_OF_VALUE = re.compile(r"(un)?cal|raw|float\d*|double|u?int\d*|", re.IGNORECASE)


def read_headings(
    lines: Sequence[str], separator: str, width: int, filled_width: int
) -> tuple[list[Column], list[str]]:
    """The columns, without values, and the comments. `filled_width` ends at the last column with values."""
    above = [line.strip(" ").lstrip("#%").strip(" ") for line in lines if not is_blank(line)]
    above = [line for line in above if line and not re.match(r"sep=.?$|```", line)]
    stated = _stated(list(map(bare, above)))

    def row(place: int) -> list[str]:
        """The cells of a line counted from the table upwards, if it is as wide as the table."""
        cells = [] if len(above) < place or _is_detail(above[-place]) else _cells(above[-place], separator)
        return [] if len(cells) < filled_width or (separator == SPACES and any(cells[width:])) else cells

    units = _cells(above.pop(), separator) if _is_unit_row(row(1), row(2), len(above) == 1) else []
    while row(2) and row(1) and all(map(_KIND_OF_VALUE.fullmatch, row(1))) and any(row(2)[1:]):
        above.pop()
    names = _cells(above.pop(), separator) if row(1) else []
    if not units and _is_unit_row(row(1), [], is_only_row=True):
        units = _cells(above.pop(), separator)
    details = [bare(line) for line in above]
    names = names or _listed(_LABELS, details, width)
    units = [_without_brackets(cell) for cell in units or _listed(_UNIT, details, width, fewest=2)]
    stated["shared_unit"] = None if units else _common_unit(details)
    is_ours = names[:1] == ["time (s)"] and all(map(_BRACKETED.fullmatch, names))  # whose units may be any
    columns, below = [], {at: unit for at, unit in enumerate(units) if unit and not _RAW.fullmatch(unit)}
    for at, heading in enumerate(names + [""] * (width - len(names))):
        name, unit = name_and_unit(heading, is_ours)
        unit, title = unit or below.get(at), name or f"column {at}"
        columns.append(Column(title, unit, np.zeros(0), is_named=bool(name), **stated))
    return columns, [line.strip(separator + " ") for line in above]


def _stated(lines: Sequence[str]) -> dict[str, Any]:
    """The rate, and the first of each other figure."""
    stated: dict[str, Any] = {"rate": stated_rate(lines)}
    for key, pattern in _FIGURES.items():
        if found := next(filter(None, map(pattern.search, lines)), None):
            stated[key] = int(found[1]) if key == "bits" else float(found[1].replace(",", "."))
    return stated


def _listed(key: re.Pattern[str], details: Sequence[str], width: int, fewest: int = 1) -> list[str]:
    """From a line such as 'Labels:= I II', which may leave out a first column of time."""
    for found in filter(None, map(key.match, details)):
        parts = re.split(r"[,;\t]" if re.search(r"\S *[,;\t]", found[1]) else " ", found[1])
        items = list(filter(None, map(bare, parts)))
        if max(width - 1, fewest) <= len(items) <= width and not any(item.isdecimal() for item in items):
            return [""] * (width - len(items)) + items
    return []


def _common_unit(details: Sequence[str]) -> str | None:
    """From a line such as 'Unit: mV'. Where several are named, it is not known which column has which."""
    found = filter(None, map(_UNIT.search, details))
    units = {voltage_unit(word) for each in found for word in re.findall(r"\w+", each[1])} - {None}
    return units.pop() if len(units) == 1 else None


def _without_brackets(unit: str) -> str:
    return unit[1:-1] if unit.startswith(("(", "[")) and unit.endswith((")", "]")) else unit.rstrip("*")


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:  # a unit in brackets belongs to the word before it
        pattern = r"'[^']*'|\"[^\"]*\"|[(\[]\S*|\S+(?: ?[(\[][^)\]]*[)\]]| #)?"
        return [bare(cell) for cell in re.findall(pattern, line)]
    cells = split(line, separator)
    return [] if separator == SINGLE and len(cells[0]) > 60 else cells


def _is_detail(line: str) -> bool:
    is_keyed = any(key.match(bare(line)) for key in (_UNIT, _LABELS, *_FIGURES.values()))
    # Unless every cell has a key and a unit, as in Logger Pro's "Latest: Time (s)".
    has_key = re.match(r"[^,;\t]*[\w)]:=? ", line) and not _KEYED_NAMES.fullmatch(line)
    return bool(is_keyed or _RATE.search(line) or _PERIOD.search(line) or has_key)


def rate_of_interval(text: str) -> float | None:
    """250 for '4 ms'."""
    found = re.fullmatch(r"(\d+[.,]?\d*(?:[eE][-+]?\d{1,3})?) ?(\w+)", text.strip())
    seconds = float(found[1].replace(",", ".")) * SECONDS.get(found[2].lower(), 0) if found else 0
    return float(f"{1 / seconds:.12g}") if seconds > 0 else None


def stated_rate(lines: Sequence[str]) -> float | None:
    if not (found := _RATE.search(text := "\n".join(lines))):
        return rate_of_interval(period[1]) if (period := _PERIOD.search(text)) else None
    return float(found[1].replace(",", ".")) * (1000 if "khz" in found[0].lower() else 1) or None


def _is_unit(text: str) -> bool:
    return bool(voltage_unit(text) or text.lower() in SECONDS or _OTHER_UNITS.fullmatch(text.lower()))


def _is_unit_row(row: Sequence[str], row_above: Sequence[str], is_only_row: bool) -> bool:
    cells = [_without_brackets(cell) for cell in row if cell]
    known = [cell for cell in cells if _is_unit(cell) or _RAW.fullmatch(cell)]
    if is_only_row or set(known) <= {"V"}:  # V is also a lead
        return bool(cells) and len(known) == len(cells) and not (is_only_row and set(known) == {"V"})
    if any(is_ecg_name(cell) for cell in cells if cell not in known):
        return False
    # There are more units than a list can hold: below a full row of names, one voltage is enough.
    is_below_names = sum(map(bool, row_above)) >= len(cells) and any(map(voltage_unit, known))
    return is_below_names or (2 * len(known) >= len(cells) and not any(map(_TIMELIKE.match, cells)))


def name_and_unit(heading: str, any_unit: bool = False) -> tuple[str, str | None]:
    """'ECG (mV)', 'ECG [mV]', 'ecg_mV' or 'ECG in mV'. Brackets may also hold a part of the name."""
    if found := _BRACKETED.fullmatch(heading):
        name, unit = found[1], found[2].strip().removeprefix("in ")
        unit = voltage_unit(unit.replace(" ", "")) or unit
        if _is_unit(unit) or (any_unit and not (_RAW.fullmatch(unit) or re.search("(?i)e[ck]g", name))):
            return name, unit
    elif (found := _SUFFIXED.fullmatch(heading)) and _is_unit_word(found[2]):
        return found[1], found[2]
    return heading, heading if _is_unit_word(heading) else None


def _is_unit_word(word: str) -> bool:
    """Outside brackets, V is rather a lead."""
    return word.lower() in SECONDS or bool(voltage_unit(word) and word.upper() != "V")
