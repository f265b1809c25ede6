"""Named arrays as a recording: which of them hold the leads, and which of many records is meant."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ecgview.core.arrays import Floats
from ecgview.core.lead_names import standard_name
from ecgview.core.units import voltage_unit
from ecgview.errors import Problem, UnreadableFile
from ecgview.formats.arrays.details import FEWEST_SAMPLES, Details
from ecgview.formats.arrays.variables import MOST_VALUES, Array, Variables, field_of, path_of, skeleton
from ecgview.formats.columns import (
    MOST_COLUMNS,
    MOST_USUAL_LEADS,
    contents_of_columns,
    find_columns,
    runs_across,
)
from ecgview.formats.contents import Contents
from ecgview.formats.labels import is_ecg_name, is_other_name, joined, listing, one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.roles import Column, Role, role_of
from ecgview.formats.text.headings import name_and_unit

_CHOOSING = "{columns} chooses the variables"
_TIME_NAMES = "t", "time"
_MOST_TRIED = 32  # variables that are loaded to see whether they are time


@dataclass(frozen=True)
class ArrayFormat:
    """A reader's functions, for a format that `opened` gives the variables of."""

    opened: Callable[[Path], AbstractContextManager[Variables]]

    def read(self, path: Path, options: ReadOptions) -> Contents:
        with self.opened(path) as variables:
            return read_variables(variables, options, [])

    def column_names(self, path: Path) -> list[str]:
        with self.opened(path) as variables:
            return names_in(variables)

    def preview(self, path: Path) -> str:
        with self.opened(path) as variables:
            return describe(variables)

    def why_no_recording(self, path: Path) -> str:
        """For a file found in a folder, which may hold labels or a model's weights."""
        with self.opened(path) as variables:
            signals = [name for name, each in variables.arrays.items() if max(each.shape) >= FEWEST_SAMPLES]
            if any(not is_other_name(path.stem if name == "array" else field_of(name)) for name in signals):
                return ""
            return "none of its arrays seems to be an ECG"


def read_variables(variables: Variables, options: ReadOptions, warnings: list[str]) -> Contents:
    file = _File(variables)
    listed = [(name, title) for name in file.arrays for title in file.titles(name)]
    titles = [title for _, title in listed]
    named = [listed[at][0] for choice in options.columns or () for at in find_columns(titles, choice)]
    chosen = list(dict.fromkeys(named)) or file.signal_names(options)
    if not options.columns and (
        is_other_name(field_of(chosen[0])) or (file.length(chosen[0]) < FEWEST_SAMPLES and variables.unread)
    ):
        raise UnreadableFile(Problem(_no_ecg(variables), _CHOOSING, columns=None))
    is_one_of_many = any([file.choose_record(name, options, warnings) for name in chosen])  # noqa: C419
    vectors = [
        name
        for name, each in file.arrays.items()
        if name not in chosen and each.size == file.length(name) == file.length(chosen[0])
    ]
    times = [
        name
        for name in sorted(vectors, key=lambda name: name[:1] not in "tT")[:_MOST_TRIED]
        if file.is_time(name)
    ]
    others = [
        name
        for name, each in file.arrays.items()
        if name not in chosen + times and each.size >= FEWEST_SAMPLES
    ]
    if others and not options.columns:
        kind = "cell" if "{" in chosen[0] else "variable"
        cause = f"the {kind} {listing(chosen)} was read; left out: {listing(others + variables.unread)}"
        warnings.append(Problem(cause, _CHOOSING, columns=None))
    elif variables.unread:
        warnings.append(f"left out, as no real vector or matrix: {listing(variables.unread)}")
    if options.time_column not in (None, "none"):
        times.append(listed[find_columns(titles, options.time_column or 0)[0]][0])
    loaded = {name: file.columns(name, is_signal=name in chosen) for name in dict.fromkeys(times + chosen)}
    columns = [
        column
        for name in file.arrays
        for column in loaded.get(name) or (Column(title, None, np.zeros(0)) for title in file.titles(name))
    ]
    contents = contents_of_columns(
        columns, options, warnings, usual=[each for group in loaded.values() for each in group]
    )
    if (unused := file.details.unused(chosen[0])) and loaded[chosen[0]][0].is_whole:
        cause = f"its stated {joined(unused, 'and')} was not used"
        contents.warnings.append(Problem(cause, "{zero} and {gain} scale raw values", zero=None, gain=None))
    if not is_one_of_many:
        contents.patient = file.details.patient(chosen[0])
    return contents


def names_in(variables: Variables) -> list[str]:
    file = _File(variables)
    return [title for name in file.arrays for title in file.titles(name)]


def describe(variables: Variables) -> str:
    arrays = variables.arrays
    lines = [f"{name}: {_size(each)} {each.dtype}" for name, each in arrays.items()]
    first = arrays[largest(variables)]
    first = first.part(0, 0, 1) if len(first.shape) > 2 else first
    corner = first.part(0, 0, 12).part(1, 0, 12).values().astype(float)
    corner = corner if first.shape[0] > first.shape[1] else corner.T
    return "\n".join(
        [*map(one_line, lines[:10]), "", *("\t".join(f"{v:g}" for v in row[:8]) for row in corner)]
    )


def largest(variables: Variables) -> str:
    if not variables.arrays:
        objects = f", only objects or the like, which are never loaded: {listing(variables.unread)}"
        raise UnreadableFile(
            f"it holds no vector or matrix of real numbers{objects if variables.unread else ''}"
        )
    return max(variables.arrays, key=lambda name: (name == "val", variables.arrays[name].size))


def rows_of(array: Array) -> Floats:
    """One row for each lead; time runs along the longer side."""
    matrix = array.values()
    matrix = matrix.T if matrix.shape[0] > matrix.shape[1] else matrix
    with np.errstate(all="ignore"):  # a signalling NaN is a gap like any other
        rows = matrix.astype(np.float32 if np.can_cast(matrix.dtype, np.float32) else float)
    rows[~np.isfinite(rows)] = np.nan
    if matrix.dtype.kind == "i" and matrix.dtype.itemsize > 1:
        rows[matrix == np.iinfo(matrix.dtype).min] = np.nan  # WFDB's mark for a missing sample
    return rows


def _size(array: Array) -> str:
    return " × ".join(map(str, array.shape))


def _no_ecg(variables: Variables) -> str:
    unread = f"; no real vector or matrix: {listing(variables.unread)}" if variables.unread else ""
    return f"none of its variables seems to be an ECG: {listing(list(variables.arrays))}{unread}"


class _File:
    """The arrays that may be signals. Only those that are read are loaded."""

    def __init__(self, variables: Variables) -> None:
        self.details, self._largest = Details(variables), largest(variables)
        self.arrays = {
            name: each
            for name, each in variables.arrays.items()
            if name == self._largest or max(each.shape) >= FEWEST_SAMPLES
        }
        self._loaded = 0

    def length(self, name: str) -> int:
        return max(self.arrays[name].shape)

    def _count(self, name: str) -> int:
        """Of its vectors, in one record."""
        array = self.arrays[name]
        count = min(array.part(_record_axis(array), 0, 1).shape if len(array.shape) > 2 else array.shape)
        return count if count <= MOST_COLUMNS else 1

    def _labels(self, name: str) -> list[str]:
        count = self._count(name)
        field = field_of(name)
        is_meant = name == self._largest or len(path_of(name)) > 1 or is_ecg_name(field)
        if not is_meant or standard_name(field) or field.lower() in _TIME_NAMES:
            return [""] * count
        labels = self.details.texts("labels", name, count) or self.details.texts("name", name, count)
        return labels or [""] * count

    def titles(self, name: str) -> list[str]:
        """A matrix's vectors are 'name:0', 'name:1' and so on, unless the file names them."""
        labels = self._labels(name)
        return [label or (name if len(labels) == 1 else f"{name}:{at}") for at, label in enumerate(labels)]

    def columns(self, name: str, *, is_signal: bool = False) -> list[Column]:
        array, field = self.arrays[name], field_of(name)
        self._loaded += array.size if is_signal else 0
        if self._loaded > MOST_VALUES or min(array.shape) > MOST_COLUMNS or len(array.shape) > 2:
            raise UnreadableFile(f"{name}, of {_size(array)}, is no set of leads")
        rows, labels, titles = rows_of(array), self._labels(name), self.titles(name)
        count, rate, shared = len(rows), self.details.rate(name), "".join(self.details.texts("unit", name, 1))
        has_own_units = is_signal and (count > 1 or labels[0])
        units = (has_own_units and self.details.texts("unit", name, count)) or [""] * count
        is_telling = count == 1 and (
            is_ecg_name(field) or is_other_name(field) or field.lower() in _TIME_NAMES
        )
        gains, zeros, gaps = (self.details.numbers(kind, name, count) for kind in ("gain", "zero", "gap"))
        for row, gap in zip(rows, gaps, strict=True):
            if gap and is_signal:  # 0 is a sample too
                row[row == gap] = np.nan
        return [
            Column(
                titles[at],
                voltage_unit(units[at]) or (units[at] if labels[at] else None) or name_and_unit(field)[1],
                rows[at],
                is_named=bool(labels[at]) or is_telling,
                rate=rate,
                gain=gains[at] or None,
                zero=zeros[at],
                shared_unit=voltage_unit(shared),
            )
            for at in range(count)
        ]

    def is_time(self, name: str) -> bool:
        is_vector = self.arrays[name].size == self.length(name)
        return is_vector and role_of(replace(self.columns(name)[0], name=field_of(name))) is Role.TIME

    def signal_names(self, options: ReadOptions) -> list[str]:
        """PhysioNet's `val`, or what is named as an ECG, or the largest that is named as nothing else."""

        def merit(name: str) -> tuple[bool, bool, bool, int]:
            is_ecg = any(map(is_ecg_name, [*path_of(skeleton(name)), *self._labels(name)]))
            return name == "val", not is_other_name(field_of(name)), is_ecg, self.arrays[name].size

        ranked = sorted(self.arrays, key=merit, reverse=True)
        best = next((name for name in ranked[:_MOST_TRIED] if not self.is_time(name)), ranked[0])
        if standard_name(field_of(best)):  # a variable for each lead
            beside = (name for name in self.arrays if path_of(name)[:-1] == path_of(best)[:-1])
            leads = (name for name in beside if standard_name(field_of(name)))
            return [name for name in leads if self.length(name) == self.length(best)]
        kin = [name for name in self.arrays if skeleton(name) == skeleton(best)]
        labels = [label for name in kin for label in self._labels(name)]
        # There may be a struct for each channel, or for each record.
        is_one_each = all(labels) and len(set(labels)) == len(kin) <= MOST_COLUMNS
        if not is_one_each and len(kin) > 1 and options.record is not None:
            best = kin[options.take_record(len(kin), f"{skeleton(best)} holds {len(kin):,} records")]
            options.record = None  # it is used up
        return kin if is_one_each else [best]

    def choose_record(self, name: str, options: ReadOptions, warnings: list[str]) -> bool:
        """Cut an array of many records down to the chosen one. False if it is one record."""
        array, count = self.arrays[name], min(self.arrays[name].shape)
        if len(array.shape) == 2 and count <= MOST_USUAL_LEADS:
            return False
        if len(array.shape) == 2 and options.record is None and count <= MOST_COLUMNS:
            if options.columns:
                return False
            corner = rows_of(array.part(0, 0, 2000).part(1, 0, 2000))
            if self.length(name) >= 10 * count and not runs_across(corner.T):
                doubt = f"the {count} vectors of {name} were read as leads, but each may be a whole record"
                warnings.append(Problem(doubt, "{record} reads one", record=None))
                return False
        axis = _record_axis(array)
        leads, length = sorted(array.part(axis, 0, 1).shape)[-2:]
        alone = f"{length:,} samples, which may be a beat or a lead"
        each = f"{leads} leads and {length:,} samples" if leads > 1 else alone
        held = f"{name} holds {array.shape[axis]:,} records, each of {each}"
        record = options.take_record(array.shape[axis], held)
        self.arrays[name] = array.part(axis, record, record + 1)
        return True


def _record_axis(array: Array) -> int:
    """Time is the one long axis, or else that along which the values change least. Leads are 12, or few."""
    axes = range(len(array.shape))
    long = [axis for axis in axes if array.shape[axis] > MOST_USUAL_LEADS] or [int(np.argmax(array.shape))]
    time = max(long[-2:] if 0 not in long else long[1:] or long, key=array.shape.__getitem__)
    if len(long) > 1:
        changes = _changes(array, long)
        smoothest = min(long, key=changes.__getitem__)
        time = smoothest if changes[smoothest] < 0.8 * changes[time] else time
    rest = [axis for axis in axes if axis != time]
    return min(rest, key=lambda axis: (array.shape[axis] == 12, array.shape[axis] <= MOST_USUAL_LEADS))


def _changes(array: Array, axes: Sequence[int]) -> dict[int, float]:
    """The mean step along each axis. The middle of a record is seldom padding."""
    block = array
    for axis, size in enumerate(array.shape):
        start = size // 3 if axis and size > 200 else 0
        block = block.part(axis, start, start + (128 if axis else 32))
    values = np.nan_to_num(block.values().astype(float)).clip(-1e30, 1e30)
    return {axis: float(np.abs(np.diff(values, axis=axis)).mean()) for axis in axes}
