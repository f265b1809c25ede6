"""A column of numbers, and its role in a recording. The values outrank the name."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.core.units import voltage_unit
from ecgview.formats.labels import SECONDS, is_ecg_name, is_other_name, states_rate

PIECE = 1 << 18  # values worked on at once, which bounds the memory

_ENOUGH = 20  # steps that tell a column's shape
_TIME_WORD = re.compile(r"time|zeit|temps\b|tiempo|elapsed|^date|время|时间|時間|^(.*\.)?(t|ts|tm|x)$", re.I)
_TIME_ALONE = re.compile(r"(elapsed.?)?(time.?(stamps?)?|zeit|temps|tiempo|время|时间|時間)", re.IGNORECASE)
_ROW_NUMBER = re.compile(
    r"rows?\W*(no|nr|num|number|index|id)?\W*|(.*[./])?(index|idx)|id|n|nr|no|unnamed: 0|#", re.I
)
_COUNTER = re.compile(
    r"(sample|frame|packet|package|n?seq(uence)?)s?[\W_]*(no|nr|num|number|index|idx|id|count|counter)?\W*"
    r"|count|counter|cnt",
    re.IGNORECASE,
)
_ECG = re.compile(r"e[ckx]g", re.IGNORECASE)
_ANY_SIGNAL = re.compile(r"^ch(an(nel)?)?[\W_]*\d|raw|filt|clean|signal|value|volt|ampl", re.IGNORECASE)


class Role(Enum):
    TIME = "time"  # or a counter
    RATE = "rate"
    LEAD = "leads"
    OTHER = "other channels"
    NONE = "left out"


class Steps(NamedTuple):
    """From each of a column's numbers to the next."""

    total: int
    rises: int
    falls: int
    ones: int


@dataclass(frozen=True, eq=False)
class Column:
    """A column of a table, or a vector of an array, with what the file says of it."""

    name: str
    unit: str | None
    values: Floats  # NaN where there is no number; in single precision where that is exact
    is_clock: bool = False  # times of day, in seconds from the first
    start: dt.datetime | None = None  # the first, where they have a date
    is_named: bool = True  # False where `name` only tells its place
    rate: float | None = None
    bits: int | None = None
    gain: float | None = None
    zero: float | None = None
    shared_unit: str | None = None  # stated for all columns at once, so for the leads among them

    @cached_property
    def steps(self) -> Steps:
        counts, last = np.zeros(4, int), np.zeros(0)
        for piece in pieces(self.values):
            known = np.append(last, piece[~np.isnan(piece)].clip(-1e300, 1e300))
            steps, last = np.diff(known), known[-1:]
            counts += len(steps), np.sum(steps > 0), np.sum(steps < 0), np.sum(steps == 1)
        return Steps(*counts.tolist())

    @cached_property
    def sample(self) -> Floats:
        """The first few thousand numbers."""
        known = (piece[~np.isnan(piece)] for piece in pieces(self.values))
        return next((each[:4096].clip(-1e100, 1e100) for each in known if len(each)), np.zeros(0))

    @property
    def is_whole(self) -> bool:
        return all(np.array_equal(each, np.rint(each), equal_nan=True) for each in pieces(self.values))

    @property
    def seconds_per_unit(self) -> float | None:
        return 1.0 if self.is_clock else SECONDS.get((self.unit or "").lower())

    @property
    def has_other_unit(self) -> bool:
        """Than one of time, or a pattern such as hh:mm:ss."""
        return bool(self.unit and self.seconds_per_unit is None and ":" not in self.unit)

    @property
    def is_named_time(self) -> bool:
        is_time = self.is_named and _TIME_WORD.search(self.name) and not voltage_unit(self.unit or "")
        return bool(is_time or self.seconds_per_unit)

    @property
    def is_named_counter(self) -> bool:
        """As a device's count of its samples."""
        return not self.unit and bool(_COUNTER.fullmatch(self.name))

    @property
    def is_named_count(self) -> bool:
        """As that, or as the rows' numbers."""
        return self.is_named_counter or (not self.unit and bool(_ROW_NUMBER.fullmatch(self.name)))

    @property
    def title(self) -> str:
        return f"the column {self.name!r}" if self.is_named else self.name


Roles = dict[Column, Role]


def pieces(values: Floats) -> Iterator[Floats]:
    return (values[start : start + PIECE].astype(float) for start in range(0, len(values), PIECE))


def role_of(column: Column, *, is_alone: bool = False, may_be_index: bool = False) -> Role:
    """The first rule that holds. `may_be_index`: it is the first column, and alone has no name."""
    (total, rises, falls, ones), known, is_other = column.steps, column.sample, is_other_name(column.name)
    if not len(known):
        return Role.NONE if not column.unit else Role.LEAD if voltage_unit(column.unit) else Role.OTHER
    is_called_time, is_epoch = column.is_named_time or column.is_named_count, known.min() > 1e9  # from 1970
    is_dense, mostly_rises = 2 * (total + 1) > len(column.values), rises > 0 and falls <= 0.02 * rises
    is_anonymous = is_dense and not (column.is_named or column.unit or is_alone)
    may_be_short_lead = is_alone or is_ecg_name(column.name) or column.has_other_unit
    is_even = not may_be_short_lead and rises == total > 1 and np.ptp(np.diff(known)) < 1e-9
    is_ramp = mostly_rises and (rises >= _ENOUGH or is_even or is_epoch)
    only_rises = is_ramp and not falls and not is_other
    is_flag = np.nanmax(column.values) == 1 and np.nanmin(column.values) >= 0 and column.is_whole
    rules = [
        (Role.TIME, column.is_clock or (column.is_named_time and _TIME_ALONE.fullmatch(column.name))),
        (Role.RATE, not rises and not falls and states_rate(column.name, known[0])),
        (Role.NONE, not rises and not falls and column.is_named_time and len(column.name) > 2),
        # Times may jitter or be out of order, and a count may wrap round.
        (Role.TIME, is_called_time and mostly_rises and (is_dense or _TIME_WORD.search(column.name))),
        (Role.TIME, (is_called_time or may_be_index or is_epoch) and _is_ramp_once_sorted(known)),
        (Role.TIME, column.is_named_count and ones > total / 2),
        (Role.TIME, is_anonymous and (is_ramp or ones > max(0.9 * total, _ENOUGH))),
        # What only rises is never a lead, whatever its name.
        (Role.TIME, only_rises and is_dense and not column.has_other_unit and (rises == total or is_epoch)),
        (Role.NONE, only_rises),
        # The rest is no clock. Flags of 0 and 1 and the numbers of stages are no leads either.
        (Role.LEAD, voltage_unit(column.unit or "")),
        (Role.OTHER, is_other or column.unit),
        (Role.OTHER, not is_alone and total >= 49 and (is_flag or (rises and not falls))),
    ]
    return next((role for role, holds in rules if holds), Role.LEAD)


def roles_of(columns: Sequence[Column]) -> Roles:
    """Beside a stated voltage or a column named as the ECG, a lead needs a name that suits one."""
    is_alone, unnamed = len(columns) == 1, [each for each in columns if not each.is_named]
    index = columns[0] if len(columns) > 1 and unnamed == [columns[0]] else None  # as pandas writes it
    roles = {each: role_of(each, is_alone=is_alone, may_be_index=each is index) for each in columns}
    leads = [each for each in columns if roles[each] is Role.LEAD]
    has_voltage, has_ecg = any(each.unit for each in leads), any(_ECG.search(each.name) for each in leads)
    for each in leads:
        suits = is_ecg_name(each.name) or _ECG.search(each.name) or each.unit or each.shared_unit
        if each.is_named and not suits and (has_voltage or (has_ecg and not _ANY_SIGNAL.search(each.name))):
            roles[each] = Role.OTHER
    return roles


def _is_ramp_once_sorted(values: Floats) -> bool:
    """A signal comes back to its values, and lingers at some; times do neither."""
    steps = np.diff(np.sort(values))
    is_distinct = len(steps) >= _ENOUGH and np.mean(steps > 0) > 0.9
    return bool(is_distinct and np.median(steps) > 0.8 * np.ptp(values) / len(steps))
