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
_LAG = 8  # steps over which a jittery clock still rises, and a heartbeat does not
_EPOCH = 1e9  # seconds since 1970 are more, and so are the ms or ns
_TIME_WORD = re.compile(r"(?i)time|zeit|temps\b|tiempo|elapsed|^date|время|时间|時間|^(.*\.)?(t|ts|tm|x)$")
_TIME_ALONE = re.compile(r"(?i)(elapsed.?)?(time.?(stamps?)?|zeit|temps|tiempo|время|时间|時間)")
_NUMBER = r"[\W_]*(no|nr|num|number|index|idx|id|count|counter)?\W*"
_ROW_NUMBER = re.compile(rf"(?i)rows?{_NUMBER}|(.*[./])?(index|idx)|id|n|nr|no|unnamed: 0|#")
_COUNTER = re.compile(rf"(?i)(sample|frame|packet|package|n?seq(uence)?)s?{_NUMBER}|count|counter|cnt")
_ECG = re.compile(r"(?i)e[ckx]g")
_ANY_SIGNAL = re.compile(r"(?i)e[ckx]g|^ch(an(nel)?)?[\W_]*\d|raw|filt|clean|signal|value|volt|ampl")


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

    @property
    def mostly_rise(self) -> bool:
        return self.rises > 0 and self.falls <= 0.02 * self.rises

    @property
    def mostly_count(self) -> bool:
        return self.ones > self.total / 2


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
    def is_constant(self) -> bool:
        return not (self.steps.rises or self.steps.falls)

    @cached_property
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
    def is_named_signal(self) -> bool:
        return is_ecg_name(self.name) or is_other_name(self.name) or bool(_ANY_SIGNAL.search(self.name))

    @property
    def title(self) -> str:
        return f"the column {self.name!r}" if self.is_named else self.name


Roles = dict[Column, Role]


def pieces(values: Floats) -> Iterator[Floats]:
    return (values[start : start + PIECE].astype(float) for start in range(0, len(values), PIECE))


def role_of(column: Column, *, is_alone: bool = False, is_index: bool = False) -> Role:
    """The first rule that holds. A column that `is_alone` in its file is rather a lead."""
    if not len(column.sample):
        return Role.NONE if not column.unit else Role.LEAD if voltage_unit(column.unit) else Role.OTHER
    if _is_time(column, is_alone, is_index):
        return Role.TIME
    if column.is_constant and states_rate(column.name, column.sample[0]):
        return Role.RATE
    if column.is_constant and column.is_named_time and len(column.name) > 2:  # X is a lead too
        return Role.NONE
    if _is_ramp(column, is_alone):
        return Role.NONE
    if voltage_unit(column.unit or ""):
        return Role.LEAD
    if column.unit or is_other_name(column.name) or (_holds_states(column) and not is_alone):
        return Role.OTHER
    return Role.LEAD


def roles_of(columns: Sequence[Column]) -> Roles:
    """Beside a stated voltage or a column named as the ECG, a lead needs a name that suits one."""
    is_alone, unnamed = len(columns) == 1, [each for each in columns if not each.is_named]
    index = columns[0] if len(columns) > 1 and unnamed == [columns[0]] else None  # as pandas writes it
    roles = {each: role_of(each, is_alone=is_alone, is_index=each is index) for each in columns}
    leads = [each for each in columns if roles[each] is Role.LEAD]
    has_voltage, has_ecg = any(each.unit for each in leads), any(_ECG.search(each.name) for each in leads)
    for each in leads:
        suits = is_ecg_name(each.name) or _ECG.search(each.name) or each.unit or each.shared_unit
        if each.is_named and not suits and (has_voltage or (has_ecg and not _ANY_SIGNAL.search(each.name))):
            roles[each] = Role.OTHER
    return roles


def _is_time(column: Column, is_alone: bool, is_index: bool) -> bool:
    """Or a count. The less the name says, the plainer the values must be."""
    steps, values = column.steps, column.sample
    if column.is_clock or (column.is_named_time and _TIME_ALONE.fullmatch(column.name)):
        return True
    if column.is_named_count and steps.mostly_count:
        return True
    if not column.is_named_time and 2 * (steps.total + 1) <= len(column.values):
        return False  # most rows are empty, as in a list of beats
    if column.is_named_time or column.is_named_count or is_index or values.min() > _EPOCH:
        return steps.mostly_rise or _is_ramp_once_sorted(values)
    is_plain = steps.rises == steps.total or not column.is_named
    return is_plain and not column.has_other_unit and _is_ramp(column, is_alone)


def _is_ramp(column: Column, is_alone: bool) -> bool:
    """Whether it runs one way. Unless it is plainly a signal, it may also be short, jitter or wrap round."""
    steps, values = column.steps, column.sample
    is_signal = is_alone or column.is_named_signal or column.has_other_unit
    if steps.rises + steps.falls < _ENOUGH:
        return not is_signal and steps.rises == steps.total > 1 and bool(np.ptp(np.diff(values)) < 1e-9)
    if not (steps.rises and steps.falls):
        return not is_other_name(column.name)
    rises_with_jitter = np.count_nonzero(values[_LAG:] > values[:-_LAG]) > 0.98 * max(len(values) - _LAG, 0)
    return not is_signal and bool(steps.mostly_rise or steps.ones > 0.9 * steps.total or rises_with_jitter)


def _holds_states(column: Column) -> bool:
    """A flag of 0 and 1, or the number of a stage or a subject. A lead that is off may be constant too."""
    steps, values = column.steps, column.values
    is_flag = np.nanmin(values) >= 0 and np.nanmax(values) == 1 and column.is_whole
    is_subject = column.is_named and not column.is_named_signal and column.sample[0] != 0
    return steps.total >= 49 and bool(is_flag or (not steps.falls and (steps.rises or is_subject)))


def _is_ramp_once_sorted(values: Floats) -> bool:
    """A signal comes back to its values, and lingers at some; times do neither."""
    steps = np.diff(np.sort(values))
    is_distinct = len(steps) >= _ENOUGH and np.mean(steps > 0) > 0.9
    return bool(is_distinct and np.median(steps) > 0.8 * np.ptp(values) / len(steps))
