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
from ecgview.formats.labels import RATE_NAME, SECONDS, is_ecg_name, is_other_name

PIECE = 1 << 18  # values worked on at once, which bounds the memory

_ENOUGH = 20  # steps that tell a column's shape
_TIME_WORD = re.compile(r"time|zeit|temps\b|tiempo|elapsed|^date|время|时间|時間|^(.*\.)?(t|ts|tm|x)$", re.I)
_TIME_ALONE = re.compile(r"(elapsed.?)?(time.?(stamps?)?|zeit|temps|tiempo|время|时间|時間)", re.IGNORECASE)
_ROW_NUMBER = re.compile(r"rows?\W*(no|nr|num|number|index|id)?\W*|index|idx|id|n|nr|no|unnamed: 0|#", re.I)
_COUNTER = re.compile(
    r"(sample|frame|packet|package|n?seq(uence)?)s?[\W_]*(no|nr|num|number|index|idx|id|count|counter)?\W*"
    r"|count|counter|cnt",
    re.IGNORECASE,
)
_ECG_ITSELF = re.compile(r"e[ckx]g", re.IGNORECASE)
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


def pieces(values: Floats) -> Iterator[Floats]:
    return (values[start : start + PIECE].astype(float) for start in range(0, len(values), PIECE))


def role_of(column: Column, *, is_alone: bool = False, may_be_index: bool = False) -> Role:
    """`may_be_index`: it is the first, and alone has no name, as pandas writes its index."""
    total, rises, falls, ones = column.steps
    known, is_dense = column.sample, 2 * (total + 1) > len(column.values)
    is_called_time = column.is_named_time or column.is_named_count
    if not len(known):
        return Role.LEAD if column.unit else Role.NONE
    if column.is_clock:
        return Role.TIME
    # What stands still may state the rate.
    if not rises and not falls and RATE_NAME.search(column.name) and known[0] > 0:
        return Role.RATE
    # What is called time, and rises but for a few steps back, is time.
    mostly_rises = rises > 0 and falls <= 0.02 * rises
    if is_called_time and (is_dense or _TIME_WORD.search(column.name)) and mostly_rises:
        return Role.TIME
    if column.is_named_count and ones > total / 2:
        return Role.TIME
    # So are a host's jittery stamps, and stamps or row numbers out of order, which `timing` refuses.
    if (is_called_time or may_be_index) and total >= _ENOUGH and _is_ramp_once_sorted(known):
        return Role.TIME
    if _TIME_ALONE.fullmatch(column.name) and column.is_named_time:
        return Role.TIME
    # What only rises is never a lead. Without a name to say otherwise, it is time.
    is_even = rises == total > 1 and np.ptp(np.diff(known)) < 1e-9
    is_ramp = rises >= _ENOUGH or (not is_alone and is_even) or (rises > 0 and known[0] > 1e9)
    if is_ramp and not falls:
        is_time = is_dense and (rises == total or not column.is_named or known[0] > 1e9)
        if is_time and not column.has_other_unit and not is_other_name(column.name):
            return Role.TIME
        return Role.OTHER if is_other_name(column.name) else Role.NONE
    if is_ramp and is_dense and not (is_alone or column.is_named or column.unit):
        return Role.TIME if mostly_rises or ones > 0.9 * total else _wave_role(column, is_alone)
    return _wave_role(column, is_alone)


def _wave_role(column: Column, is_alone: bool) -> Role:
    """What rises and falls is a lead, unless it is named as something else or is a flag of 0 and 1."""
    is_flag = not is_alone and column.steps.total >= 49 and _is_flag(column.values)
    is_other = is_other_name(column.name) or is_flag or (column.unit and not voltage_unit(column.unit))
    return Role.OTHER if is_other and not voltage_unit(column.unit or "") else Role.LEAD


def roles_of(columns: Sequence[Column]) -> dict[Column, Role]:
    """Beside a stated voltage or a column named as the ECG, a lead needs a name that suits one."""
    has_index = len(columns) > 1 and not columns[0].is_named and all(each.is_named for each in columns[1:])
    roles = {
        each: role_of(each, is_alone=len(columns) == 1, may_be_index=has_index and each is columns[0])
        for each in columns
    }
    leads = [each for each in columns if roles[each] is Role.LEAD]
    has_voltage = any(voltage_unit(each.unit or "") for each in leads)
    has_ecg = any(_ECG_ITSELF.search(each.name) for each in leads)
    for each in leads:
        suits = is_ecg_name(each.name) or _ECG_ITSELF.search(each.name) or not each.is_named
        is_outdone = has_voltage or (has_ecg and not _ANY_SIGNAL.search(each.name))
        if is_outdone and not (suits or each.unit or each.shared_unit):
            roles[each] = Role.OTHER
    return roles


def _is_ramp_once_sorted(values: Floats) -> bool:
    """A signal comes back to its values, and lingers at some; times do neither."""
    steps = np.diff(np.sort(values))
    return bool(np.mean(steps > 0) > 0.9 and np.median(steps) > 0.8 * np.ptp(values) / len(steps))


def _is_flag(values: Floats) -> bool:
    is_binary = all(((each == 0) | (each == 1) | np.isnan(each)).all() for each in pieces(values))
    return is_binary and bool(np.nanmax(values) == 1)
