"""A column of dates or times of day as seconds, in one format for the whole column."""

import datetime as dt
import re
from array import array
from collections.abc import Sequence
from typing import Any

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.errors import UnreadableFile

STAMP = re.compile(
    r"\[?(?:(?P<date>\d{1,4}[./-]\d\d?[./-]\d{1,4}|\d\d?[ -][^\W\d]{3,9}[ -]\d{4}"
    r"|[A-Za-z]{3,9} \d\d?,? \d{4})(?:T|,? )|(?P<days>\d+ days?,? ))?"
    r"(?P<hours>\d{1,4}:)?(?P<rest>\d{1,4}:\d\d)(?:[.,](?P<fraction>\d+)|:(?P<ms>\d{3}))?"
    r"(?: ?(?P<half>[AaPp])\.?[Mm]\.?)?"
    r"(?: ?(?:Z|UTC|(?P<zone>[-+]\d\d:?\d\d))| (?P<late_date>\d\d/\d\d/\d{4}))?\]?"
)
_DATES = ("%Y-%m-%d", "%d-%m-%Y", "%m-%d-%Y", "%d-%m-%y", "%m-%d-%y", "%y-%m-%d", "%d.%m.%Y", "%d.%m.%y")
_NAMED_DATES = ("%Y.%m.%d", "%d-%b-%Y", "%d-%B-%Y", "%b-%d-%Y", "%B-%d-%Y")
_DASHES = str.maketrans("/ ", "--", ",")


class Dates:
    """Takes a column piece by piece, and tries every format that fits until the column rules it out."""

    def __init__(self) -> None:
        self._first: re.Match[str] | None = None
        self._readings: dict[str, tuple[Any, array[float]]] = {}  # by format: the first moment, and seconds
        self._length = 0

    def add(self, cells: Sequence[str], lines: Sequence[int]) -> None:
        """Empty cells are gaps."""
        stamps = list(map(STAMP.fullmatch, cells))
        if self._first is None and (first := next(filter(None, stamps), None)):
            self._first = first
            starts = {layout: _parsed([first], layout)[0] for layout in _layouts(first)}
            fitting = [layout for layout, start in starts.items() if start == start]  # NaT is unequal
            for layout in fitting[:-1] or fitting:  # the last leaves the date out
                self._readings[layout] = starts[layout], array("d", [np.nan]) * self._length
        filled, faults = np.array(list(map(bool, cells))), []
        for layout, (start, seconds) in list(self._readings.items()):
            values = (_parsed(stamps, layout) - start).total_seconds().to_numpy()
            seconds.frombytes(values.tobytes())
            if (unread := filled & np.isnan(values)).any():
                faults.append(int(unread.argmax()))
                del self._readings[layout]
        if filled.any() and not self._readings:
            row = max(faults, default=int(filled.argmax()))
            raise UnreadableFile(f"line {lines[row]} has {cells[row][:40]!r} where a time belongs")
        self._length += len(cells)

    def finish(self, warnings: list[str]) -> tuple[Floats, dt.datetime | None]:
        """Seconds from the first stamp, and that stamp in its own time zone if its date is clear."""
        if self._first is None:
            return np.full(self._length, np.nan), None
        readings = {layout: np.frombuffer(seconds) for layout, (_, seconds) in self._readings.items()}
        # From 01/02 to 02/02 is a day, not a month.
        spans = {layout: np.nanmax(seconds) - np.nanmin(seconds) for layout, seconds in readings.items()}
        best = [layout for layout, span in spans.items() if span == min(spans.values())]
        seconds, date = readings[best[0]], self._first["date"] or self._first["late_date"]
        if "%d" in best[0] and len({self._readings[layout][0] for layout in best}) == 1:
            local = _parsed([self._first], best[0], utc=False)[0]
            return seconds, local.floor("us").to_pydatetime().replace(tzinfo=None)
        if date:
            warnings.append(f"the date {date!r} was left out, since it is not clear which day it is")
        if "%d" not in best[0]:  # past midnight
            for row in np.flatnonzero(np.diff(seconds[known := ~np.isnan(seconds)]) < -43200)[:100]:
                seconds[np.flatnonzero(known)[row + 1] :] += 86400
        return seconds, None


def _layouts(first: re.Match[str]) -> list[str]:
    """An empty one stands for elapsed time, whose hours and minutes have no limit."""
    time = ("%I:%M:%S.%f%p" if first["half"] else "%H:%M:%S.%f") + "%z" * bool(first["zone"])
    dates = (*_DATES, *_NAMED_DATES) if first["date"] else ("%d-%m-%Y",) if first["late_date"] else ()
    return [*(f"{date} {time}" for date in dates), time if first["half"] or first["zone"] else ""]


def _parsed(stamps: Sequence[re.Match[str] | None], layout: str, *, utc: bool = True) -> Any:
    import pandas  # slow to import, and most tables have no dates

    texts = [stamp and _spelled(stamp, "%d" in layout) for stamp in stamps]
    if not layout:
        return pandas.to_timedelta(texts, errors="coerce")
    return pandas.to_datetime(texts, format=layout, utc=utc, errors="coerce")


def _spelled(stamp: re.Match[str], with_date: bool) -> str:
    """With the same separators, and a fraction even where a program leaves out one of zero."""
    date, days, hours, rest, fraction, ms, half, zone, late_date = stamp.groups("")
    before = f"{(date or late_date).translate(_DASHES)} " if with_date else days
    return f"{before}{hours or '0:'}{rest}.{(fraction or ms or '0')[:9]}{half and half + 'M'}{zone}"
