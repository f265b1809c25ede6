"""What MATLAB, NumPy and HDF5 files all hold: named arrays and texts."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ecgview.errors import UnreadableFile
from ecgview.formats.access import failing_as

MOST_VARIABLES = 1 << 16
MOST_VALUES = 1 << 29
MOST_BYTES = 1 << 30
MOST_LETTERS = 1 << 16


@dataclass(frozen=True)
class Array:
    """Real numbers that stay in their file until they are asked for. It has two dimensions at least."""

    source: Any  # has `shape` and `dtype`, and takes a slice for each axis
    spans: tuple[slice, ...]
    is_reversed: bool = False  # its axes, as MATLAB's are in HDF5
    member: str | None = None  # the field, in an array of structures

    @cached_property
    def _axes(self) -> list[int]:
        axes = [at for at, span in enumerate(self.spans) if len(self.spans) < 3 or span.stop - span.start > 1]
        return axes[::-1] if self.is_reversed else axes

    @cached_property
    def shape(self) -> tuple[int, ...]:
        sizes = [self.spans[axis].stop - self.spans[axis].start for axis in self._axes]
        return (*sizes, 1, 1)[: max(len(sizes), 2)]

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype:
        return self.source.dtype[self.member] if self.member else self.source.dtype

    def part(self, axis: int, start: int, stop: int) -> "Array":
        if axis >= len(self._axes):
            return self
        spans, old = list(self.spans), self.spans[self._axes[axis]]
        spans[self._axes[axis]] = slice(old.start + start, min(old.start + stop, old.stop))
        return replace(self, spans=tuple(spans))

    def values(self) -> np.ndarray:
        if self.size > MOST_VALUES or self.size * self.source.dtype.itemsize > MOST_BYTES:
            raise UnreadableFile(
                f"an array of {self.size:,} values is over the limit of {MOST_BYTES >> 20} MB"
            )
        with failing_as("one of its arrays is damaged"):
            found = np.asarray(self.source[self.spans])
            found = found[self.member] if self.member else found
            return (found.T if self.is_reversed else found).reshape(self.shape)


@dataclass
class Variables:
    """By name, as their program spells it: 'struct.field', 'structs(2).field', 'cell{2}', 'group/set'."""

    arrays: dict[str, Array] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)  # a cell array of texts is one entry
    unread: list[str] = field(default_factory=list)  # complex, sparse, or objects
    count: int = 0

    def add(self, name: str, value: Any, *, is_reversed: bool = False) -> None:
        """An array, a list of texts, or None for what is neither."""
        self.count += 1
        if self.count > MOST_VARIABLES:
            raise UnreadableFile(f"it has over {MOST_VARIABLES:,} variables, fields and cells")
        if isinstance(value, list):
            self.texts.setdefault(re.sub(r"\{\d+\}$", "", name), []).extend(value)
        elif value is None or len(value.shape) > 32:
            self.unread.append(name)
        elif math.prod(value.shape):
            whole = Array(value, tuple(slice(0, size) for size in value.shape), is_reversed)
            for member in value.dtype.names or [None]:
                self._add(f"{name}.{member}" if member else name, replace(whole, member=member))

    def _add(self, name: str, array: Array) -> None:
        if array.dtype.kind in "biuf" and len(array.shape) <= 3:
            self.arrays[name] = array
        elif array.dtype.kind in "SU" and array.size * array.dtype.itemsize <= 4 * MOST_LETTERS:
            self.texts[name] = texts_of(array.values())
        else:
            self.unread.append(name)


def texts_of(values: Any) -> list[str]:
    return [
        each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in np.ravel(values)
    ]


def path_of(name: str) -> list[str]:
    return re.split(r"[./]", name)


def field_of(name: str) -> str:
    """'ecg' for 'subject.ecg{2}'."""
    return path_of(skeleton(name))[-1]


def skeleton(name: str) -> str:
    """What the members of an array of structs or cells share."""
    return re.sub(r"[{(]\d+[})]", "", name)
