"""The lines above a table: column names, units, and details such as the rate."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from ecgview.core.units import voltage_unit
from ecgview.formats.labels import SECONDS, is_ecg_name
from ecgview.formats.text.layout import SINGLE, SPACES, bare, is_blank, split

_OTHER_UNITS = re.compile(
    r"mmhg|cmh2o|k?pa|%|nu|b?pm|1/min|hz|m?g|k?ohm|(deg|°) ?c|m?l(/min|/s)?|m/\(?s(\^?2)?\)?|deg/s|ticks"
    r"|(h+:)?m+:s+(\.\w+)?"
)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(r"(.+?)(?: in |[\s_/,-]+)([^\W_]+)")
_RATE = re.compile(
    r"(?:\bfs|\bsampl(?:e|ing)[\s_-]*(?:rate|freq[a-z]*)|abtast(?:rate|frequenz)|messrate)"
    r"(?:\W*(?P<before>k?hz))?[\s\"':=,;)\]]*(?P<value>\d+(?:[.,]\d+)?)\s*(?P<after>khz)?",
    re.IGNORECASE,
)
_PERIOD = re.compile(
    r"sampl(?:e|ing)[\s_-]*(?:interval|period)[\s\"':=,;]*(\d[\d.,]*(?:e-\d+)? ?[^\W\d]+)", re.IGNORECASE
)
_UNIT = re.compile(r"\b(?:units?|y_unit_label|einheit|unité)[ \"']*[:=,;\t]+(.*)", re.IGNORECASE)
_LABELS = re.compile(r"(?:labels?|columns?|channels?|leads?)[ \"']*[:=]+(.*)", re.IGNORECASE)
_RESOLUTION = re.compile(r"resolution[ :=]+([89]|[12]\d|3[012])( ?bits?)?$", re.IGNORECASE | re.MULTILINE)
_GAIN = re.compile(r"^(?:adc[ _]?)?gain[ \"']*[:=,;\t]+ *(\d+(?:[.,]\d+)?)", re.IGNORECASE | re.MULTILINE)
_ZERO = re.compile(r"^(?:adc[ _]?zero|baseline)[ \"']*[:=,;\t]+ *(-?\d+)\W*$", re.IGNORECASE | re.MULTILINE)
_KEYED_NAMES = re.compile(r'([^,;\t:]+: [^,;\t:()]+\([^,;\t()]*\)"?([,;\t]|$)){2,}')
_KIND_OF_VALUE = re.compile(r"(un)?cal|raw|float\d*|double|u?int\d*|", re.IGNORECASE)


@dataclass
class Headings:
    names: list[str]
    units: list[str | None]
    rate: float | None = None
    bits: int | None = None
    gain: float | None = None
    zero: float | None = None
    shared_unit: str | None = None
    comments: list[str] = field(default_factory=list)


def read_headings(lines: Sequence[str], separator: str, width: int, filled_width: int) -> Headings:
    """`width` counts the table's columns, and `filled_width` those up to the last that has values."""
    above = [line.strip(" ").lstrip("#%").strip(" ") for line in lines if not is_blank(line)]
    above = [line for line in above if line and not re.match(r"sep=.?$|```", line)]
    stated = "\n".join(map(bare, above))
    headings = Headings([""] * width, [None] * width, stated_rate(stated))
    if resolution := _RESOLUTION.search(stated):
        headings.bits = int(resolution[1])
    found = (key.search(stated) for key in (_GAIN, _ZERO))
    headings.gain, headings.zero = (float(each[1].replace(",", ".")) if each else None for each in found)

    def row(place: int) -> list[str]:
        """The cells of a line counted from the table upwards, if it is as wide as the table."""
        cells = (
            _cells(above[-place], separator) if len(above) >= place and not _is_detail(above[-place]) else []
        )
        return (
            cells
            if len(cells) >= filled_width and not any(cells[width:] if separator == SPACES else ())
            else []
        )

    units = []
    if _is_unit_row(row(1), row(2), is_only_row=len(above) == 1):
        units = row(1)
        above.pop()
    while row(2) and row(1) and all(map(_KIND_OF_VALUE.fullmatch, row(1))) and any(row(2)[1:]):
        above.pop()
    if names := row(1):
        above.pop()
        if not units and _is_unit_row(row(1), [], is_only_row=True):
            units = row(1)
            above.pop()
    details = [bare(line) for line in above]
    names = names or _listed(_LABELS, details, width)
    names += [""] * (width - len(names))
    all_bracketed = names[0] == "time (s)" and all(map(_BRACKETED.fullmatch, names))
    headings.names, headings.units = map(
        list, zip(*(name_and_unit(name, all_bracketed) for name in names), strict=True)
    )
    units = [_without_brackets(cell) for cell in units or _listed(_UNIT, details, width, fewest=2)]
    headings.shared_unit = None if units else _common_unit(details)
    for index, own in enumerate(units[: len(names)]):
        if headings.units[index] is None and own and not _means_raw(own):
            headings.units[index] = own
    headings.comments = [line.strip(separator + " ") for line in above]
    return headings


def _items(text: str) -> list[str]:
    parts = re.split(r"[,;\t]", text) if re.search(r"\S *[,;\t]", text) else text.split()
    return [bare(part) for part in parts if bare(part)]


def _listed(key: re.Pattern[str], details: Sequence[str], width: int, fewest: int = 1) -> list[str]:
    """From a line such as 'Labels:= I II', which may leave out a first column of time."""
    for found in filter(None, map(key.match, details)):
        items = _items(found[1])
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


def _is_timelike(name: str) -> bool:
    return bool(re.match(r"time|zeit|elapsed|x_value|t$|index|sample", name, re.IGNORECASE))


def _cells(line: str, separator: str) -> list[str]:
    if separator == SPACES:  # a unit in brackets belongs to the word before it
        pattern = r"'[^']*'|\"[^\"]*\"|[(\[]\S*|\S+(?: ?[(\[][^)\]]*[)\]]| #)?"
        return [bare(cell) for cell in re.findall(pattern, line)]
    cells = [bare(cell) for cell in split(line, separator)]
    return [] if separator == SINGLE and len(cells[0]) > 60 else cells


def _is_detail(line: str) -> bool:
    is_keyed = _UNIT.match(bare(line)) or _LABELS.match(line) or _RESOLUTION.match(line) or _GAIN.match(line)
    # Unless every cell has a key and a unit, as in Logger Pro's "Latest: Time (s)".
    has_key = re.match(r"[^,;\t]*[\w)]:=? ", line) and not _KEYED_NAMES.fullmatch(line)
    return bool(is_keyed or _RATE.search(line) or _PERIOD.search(line) or has_key)


def rate_of_interval(text: str) -> float | None:
    """250 for '4 ms'."""
    found = re.fullmatch(r"(\d+[.,]?\d*(?:[eE][-+]?\d{1,3})?) ?(\w+)", text.strip())
    seconds = float(found[1].replace(",", ".")) * SECONDS.get(found[2].lower(), 0) if found else 0
    return float(f"{1 / seconds:.12g}") if seconds > 0 else None


def stated_rate(text: str) -> float | None:
    found = _RATE.search(text)
    if not found:
        period = _PERIOD.search(text)
        return rate_of_interval(period[1]) if period else None
    is_kilo = "k" in f"{found['before'] or ''}{found['after'] or ''}".lower()
    return float(found["value"].replace(",", ".")) * (1000 if is_kilo else 1) or None


def _is_unit(text: str) -> bool:
    return bool(voltage_unit(text) or text.lower() in SECONDS or _OTHER_UNITS.fullmatch(text.lower()))


def _means_raw(unit: str) -> bool:
    return bool(re.fullmatch(r"raw|adc|adu|adus|counts?|lsb|(no[_ ]?)?units?|-+", unit, re.IGNORECASE))


def _is_unit_row(row: Sequence[str], row_above: Sequence[str], *, is_only_row: bool) -> bool:
    cells = [_without_brackets(cell) for cell in row if cell]
    known = [cell for cell in cells if _is_unit(cell) or _means_raw(cell)]
    if is_only_row or set(known) <= {"V"}:  # V is also a lead
        return bool(cells) and len(known) == len(cells) and not (is_only_row and set(known) == {"V"})
    if any(is_ecg_name(cell) for cell in cells if cell not in known):
        return False
    # There are more units than a list can hold: below a full row of names, one voltage is enough.
    is_below_names = sum(map(bool, row_above)) >= len(cells) and any(map(voltage_unit, known))
    return is_below_names or (2 * len(known) >= len(cells) and not any(map(_is_timelike, cells)))


def name_and_unit(heading: str, any_unit: bool = False) -> tuple[str, str | None]:
    """'ECG (mV)', 'ECG [mV]', 'ecg_mV' or 'ECG in mV'. Brackets may also hold a part of the name."""
    if found := _BRACKETED.fullmatch(heading):
        name, unit = found[1], found[2].strip().removeprefix("in ")
        unit = voltage_unit(unit.replace(" ", "")) or unit
        if _is_unit(unit) or (
            any_unit and not _means_raw(unit) and not re.search("e[ck]g", name, re.IGNORECASE)
        ):
            return name, unit
    elif found := _SUFFIXED.fullmatch(heading):
        name, unit = found.groups()
        if (voltage_unit(unit) and unit.upper() != "V") or unit.lower() in SECONDS:
            return name, unit
    if heading.lower() in SECONDS or (voltage_unit(heading) and heading.upper() != "V"):
        return heading, heading
    return heading, None
