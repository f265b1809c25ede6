"""A column of dates or times of day as seconds, in one format for the whole column."""

import datetime as dt
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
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


def read_dates(
    pieces: Sequence[str], line_of: Callable[[int], int], warnings: list[str]
) -> tuple[Floats, dt.datetime | None]:
    """Seconds from the first stamp, and that stamp if its date is clear. A piece has a cell on each line."""
    ends = [*islice(_stamps(pieces, 1), 1), *islice(_stamps(pieces, -1), 1)]
    if not ends:
        raise UnreadableFile("its column of times holds none")
    *dated, undated = _layouts(ends[0])
    readings = {layout: moments for layout in dated if not (moments := _parsed(ends, layout)).hasnans}
    # From 01/02 to 02/02 is a day, not a month.
    shortest = min((abs(last - first) for first, last in readings.values()), default=None)
    best = {first: layout for layout, (first, last) in readings.items() if abs(last - first) == shortest}
    layout = next(iter(best.values()), undated)
    seconds, origin, length = [], _parsed(ends, layout)[0], 0
    for cells in (each.split("\n") for each in pieces):
        seconds.append((_parsed(map(STAMP.fullmatch, cells), layout) - origin).total_seconds().to_numpy())
        if unread := [row for row in np.flatnonzero(np.isnan(seconds[-1])) if cells[row]]:
            line = line_of(length + int(unread[0]))
            raise UnreadableFile(f"line {line} has {cells[unread[0]][:40]!r} where a time belongs")
        length += len(cells)
    column = np.concatenate(seconds)
    if len(best) == 1:
        start = _parsed(ends[:1], layout, utc=False)[0]  # in its own time zone
        return column, start.floor("us").to_pydatetime().replace(tzinfo=None)
    if date := ends[0]["date"] or ends[0]["late_date"]:
        warnings.append(f"the date {date!r} was left out, since it is not clear which day it is")
    if not best:  # past midnight
        known = ~np.isnan(column)
        column[known] += 86400 * np.cumsum(np.diff(column[known], prepend=0) < -43200)
    return column, None


def _stamps(pieces: Sequence[str], step: int) -> Iterator[re.Match[str]]:
    cells = (cell for piece in pieces[::step] for cell in piece.split("\n")[::step])
    return filter(None, map(STAMP.fullmatch, cells))


def _layouts(first: re.Match[str]) -> list[str]:
    """An empty one stands for elapsed time, whose hours and minutes have no limit."""
    time = ("%I:%M:%S.%f%p" if first["half"] else "%H:%M:%S.%f") + "%z" * bool(first["zone"])
    dates = (*_DATES, *_NAMED_DATES) if first["date"] else ("%d-%m-%Y",) if first["late_date"] else ()
    return [*(f"{date} {time}" for date in dates), time if first["half"] or first["zone"] else ""]


def _parsed(stamps: Iterable[re.Match[str] | None], layout: str, *, utc: bool = True) -> Any:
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
