"""The real matrices in a MAT file of level 4 or 5 (MATLAB up to -v7).

Written here because `scipy.io.loadmat` crashes the interpreter on some damaged files.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ecgview.errors import UnreadableFile
from ecgview.formats.access import MOST_LOADED_BYTES, decode_field, failing_as

Matrices = Iterator[tuple[str, np.ndarray]]

_LEVEL_4_TYPES = ("f8", "f4", "i4", "i2", "u2", "u1")
_LEVEL_5_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_NUMERIC_CLASSES = range(6, 16)
_MATRIX, _COMPRESSED, _STRUCT_CLASS, _COMPLEX_FLAG = 14, 15, 2, 0x800


def read_matrices(content: bytes, warnings: list[str]) -> dict[str, np.ndarray]:
    """By name; a field of a struct is named 'struct.field'."""
    with failing_as("it is no sound MATLAB file"):
        if 0 in content[:4]:
            found = dict(_level_4(memoryview(content), warnings))
        else:
            order = {b"IM": "<", b"MI": ">"}.get(content[126:128])
            if order is None:
                raise ValueError("its header is cut or altered")
            found = dict(_level_5(memoryview(content)[128:], order, warnings))
    return {name: matrix for name, matrix in found.items() if matrix.size}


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
    if (
        flags & 0xFF not in (*_NUMERIC_CLASSES, _STRUCT_CLASS)
        or flags & _COMPLEX_FLAG
        or len(parts[1][1]) != 8
    ):
        return
    rows, columns = struct.unpack(f"{order}2I", parts[1][1])
    name = name or decode_field(bytes(parts[2][1]))
    if flags & 0xFF in _NUMERIC_CLASSES and name:
        if parts[3][0] not in _LEVEL_5_TYPES:
            raise ValueError(f"{name} is of an unknown type")
        stored = np.dtype(order + _LEVEL_5_TYPES[parts[3][0]])
        yield name, _shaped(name, parts[3][1], stored, rows, columns, warnings)
    elif flags & 0xFF == _STRUCT_CLASS and (rows, columns) == (1, 1):
        (size,), fields = struct.unpack(f"{order}I", parts[3][1]), bytes(parts[4][1])
        for start, (_, field) in zip(range(0, len(fields), size), parts[5:], strict=False):
            yield from _variable(
                field, order, f"{name}.{decode_field(fields[start : start + size])}", warnings
            )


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
