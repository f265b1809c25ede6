"""The real matrices and the texts in a MAT file of level 4 or 5 (MATLAB up to -v7).

Written here because `scipy.io.loadmat` crashes the interpreter on some damaged files.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ecgview.errors import UnreadableFile
from ecgview.formats.access import MOST_LOADED_BYTES, decode_field, failing_as
from ecgview.formats.arrays.variables import MOST_LETTERS, Variables

# By name: a matrix, the lines of a text, or None for what is neither.
Matrices = Iterator[tuple[str, np.ndarray | list[str] | None]]

_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_LEVEL_5_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_MATRIX, _COMPRESSED, _COMPLEX_FLAG = 14, 15, 0x800
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _OPAQUE_CLASS = 1, 2, 4, 17
_ENCODINGS = {1: "latin-1", 2: "latin-1", 4: "utf-16", 16: "utf-8", 17: "utf-16", 18: "utf-32"}


def variables_in(content: bytes, warnings: list[str]) -> Variables:
    variables = Variables()
    with failing_as("it is no sound MATLAB file"):
        if 0 in content[:4]:
            found = _level_4(memoryview(content), warnings)
        else:
            order = {b"IM": "<", b"MI": ">"}.get(content[126:128])
            if order is None:
                raise ValueError("its header is cut or altered")
            found = _level_5(memoryview(content)[128:], order, warnings)
        for name, value in found:
            variables.add(name, value)
    return variables


def _level_4(content: memoryview, warnings: list[str]) -> Matrices:
    while content:
        order = "<" if struct.unpack_from("<I", content)[0] < 1000 else ">"
        kind, rows, columns, is_complex, name_size = struct.unpack_from(f"{order}5I", content)
        if kind >= 2000 or kind // 10 % 100 >= len(_LEVEL_4_TYPES):
            raise ValueError("its header is cut or altered")
        stored, start = np.dtype(order + _LEVEL_4_TYPES[kind // 10 % 100]), 20 + name_size
        name, end = decode_field(bytes(content[20:start])), start + rows * columns * stored.itemsize
        if kind % 10 == 0 and not is_complex:
            yield name, _shaped(name, content[start:end], stored, rows, columns, warnings)
        elif kind % 10 == 1 and rows * columns <= MOST_LETTERS:
            codes = _shaped(name, content[start:end], stored, rows, columns, warnings)
            yield name, ["".join(chr(int(code)) for code in row).strip() for row in codes[:MOST_LETTERS]]
        content = content[end + bool(is_complex) * (end - start) :]


def _level_5(content: memoryview, order: str, warnings: list[str]) -> Matrices:
    for kind, body in _elements(content, order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            inflated = inflater.decompress(body, MOST_LOADED_BYTES)
            if inflater.unconsumed_tail:
                raise UnreadableFile(f"a variable in it is over the limit of {MOST_LOADED_BYTES >> 20} MB")
            yield from _level_5(memoryview(inflated), order, warnings)
        elif kind == _MATRIX:
            yield from _variable(body, order, "", warnings)


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    while len(content) >= 8:
        kind, size = struct.unpack_from(f"{order}2I", content)
        if kind >> 16:  # up to four bytes share their tag's eight
            yield kind & 0xFFFF, content[4 : 4 + min(kind >> 16, 4)]
            content = content[8:]
        else:
            yield kind, content[8 : 8 + size]
            content = content[8 + size + (0 if kind == _COMPRESSED else -size % 8) :]


def _variable(body: memoryview, order: str, name: str, warnings: list[str]) -> Matrices:
    parts = list(_elements(body, order))
    if len(parts) < 4:
        return
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0]
    kind = flags & 0xFF
    if kind == _OPAQUE_CLASS:  # a table, a string or another object, which has no dimensions before its name
        yield name or decode_field(bytes(parts[1][1])), None
        return
    shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}I", parts[1][1])
    name, count = name or decode_field(bytes(parts[2][1])), math.prod(shape)
    if len(shape) > 2:
        shape = tuple(size for size in shape if size > 1)
    if not name or not count:
        return
    if kind == _CELL_CLASS:
        for index, (_, cell) in enumerate(parts[3:], 1):
            yield from _variable(cell, order, f"{name}{{{index}}}", warnings)
    elif kind == _STRUCT_CLASS:
        (size,), packed = struct.unpack(f"{order}I", parts[3][1]), bytes(parts[4][1])
        fields = [decode_field(packed[start : start + size]) for start in range(0, len(packed), size)]
        for index, (_, member) in enumerate(parts[5:]):
            owner = name if count == 1 else f"{name}({index // len(fields) + 1})"
            yield from _variable(member, order, f"{owner}.{fields[index % len(fields)]}", warnings)
    elif kind == _CHAR_CLASS:
        if count <= MOST_LETTERS and shape:
            yield name, _lines(*parts[3], shape[0], order)
    elif kind in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG and len(shape) <= 3:
        if parts[3][0] not in _LEVEL_5_TYPES:
            raise ValueError(f"{name} is of an unknown type")
        stored, (rows, columns, *_) = np.dtype(order + _LEVEL_5_TYPES[parts[3][0]]), (*shape, 1, 1)
        if len(shape) == 3:
            yield name, np.frombuffer(parts[3][1], stored, count).reshape(shape, order="F")
        else:
            yield name, _shaped(name, parts[3][1], stored, rows, columns, warnings)
    else:
        yield name, None


def _lines(kind: int, content: memoryview, rows: int, order: str) -> list[str]:
    """The rows of a matrix of letters, which is stored column by column."""
    encoding = _ENCODINGS.get(kind, "latin-1")
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if order == "<" else "-be"
    letters = bytes(content).decode(encoding, "replace")
    return [letters[row::rows].strip(" \0") for row in range(rows)]


def _shaped(
    name: str, content: memoryview, stored: np.dtype, rows: int, columns: int, warnings: list[str]
) -> np.ndarray:
    """Columns are stored one after another, so a cut file is usable only if each is a moment in time."""
    held = len(content) // stored.itemsize
    if held < rows * columns:
        disagreement = f"the variable {name} holds {held} values but says {rows} × {columns}"
        if rows > columns > 1 or held < min(rows, columns):
            raise UnreadableFile(f"it is cut short: {disagreement}")
        warnings.append(f"{disagreement}: the file is cut short, and was read as far as it goes")
        rows, columns = (held, 1) if columns == 1 else (rows, held // rows)
    return np.frombuffer(content, stored, rows * columns).reshape(columns, rows).T
