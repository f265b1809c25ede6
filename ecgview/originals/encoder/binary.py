"""A binary file as pieces."""

from collections.abc import Iterable, Iterator

import numpy as np

from ecgview.formats.access import BinaryFile
from ecgview.originals.encoder.grids import Grid
from ecgview.originals.encoder.matching import Matcher, stored_columns
from ecgview.originals.layouts import Binary
from ecgview.originals.pieces import MOST_COLUMNS, MOST_VALUES, Frames, Piece

_PIECE_VALUES = 1 << 18
_PIECE_BYTES = 1 << 20
_STRETCH, _LEAST_STRETCHES = 128, 8  # values, and how many such make a waveform


def binary_pieces(file: BinaryFile, grids: Iterable[Grid], matcher: Matcher) -> Iterator[Piece]:
    position, stride = 0, 1
    for grid in grids:
        size = sum(grid.widths)
        if grid.offset < position or not 0 < size <= MOST_VALUES // 2 or len(grid.widths) > MOST_COLUMNS:
            continue
        count = min(grid.most_frames, 8 * (file.size - grid.offset) // grid.frame_bits)
        least = 2 if grid.frame_bits % 8 else 1  # frames that fill whole bytes
        count, step = count // least * least, max(_PIECE_VALUES // size // least, 1) * least
        if count <= 0:
            continue
        stride = size if size == len(grid.widths) else 1
        yield from _between(file, position, grid.offset, stride)
        position = grid.offset
        for first in range(0, count, step):
            content = file.read(position, min(step, count - first) * grid.frame_bits // 8)
            values = grid.values(content)
            for rows, columns in matcher.split(values, grid.widths, grid.first_frame + first, least=least):
                yield Frames(grid.layout, rows.stop - rows.start, columns)
            position += len(content)
    yield from _between(file, position, file.size, stride)


def plain_pieces(file: BinaryFile, start: int, stop: int) -> Iterator[bytes]:
    return (file.read(at, min(_PIECE_BYTES, stop - at)) for at in range(start, stop, _PIECE_BYTES))


def _between(file: BinaryFile, start: int, stop: int, stride: int) -> Iterator[Piece]:
    """Bytes that hold no lead. Any 16-bit waveform in them, such as a median beat, is kept as differences."""
    for content in plain_pieces(file, start, stop):
        choices = [(phase, each) for phase in (0, 1) for each in {1, stride}]
        runs = {choice: _smooth_runs(content, *choice) for choice in choices}
        phase, width = max(choices, key=lambda choice: sum(high - low for low, high in runs[choice]))
        position = 0
        for low, high in runs[phase, width]:
            count = (high - low) // width
            if count:
                values = np.frombuffer(content, "<i2", count * width, phase + 2 * low).astype(np.int64)
                yield content[position : phase + 2 * low]
                yield Frames(Binary(2), count, stored_columns(values.reshape(count, width)))
                position = phase + 2 * (low + count * width)
        yield content[position:]


def _smooth_runs(content: bytes, phase: int, stride: int) -> list[tuple[int, int]]:
    """Where values differ little from those a frame before, and less than from zero."""
    count = ((len(content) - phase) // 2 - stride) // _STRETCH
    if count < _LEAST_STRETCHES:
        return []
    values = np.frombuffer(content, "<i2", count * _STRETCH + stride, phase).astype(np.int32)
    steps = np.abs(values[stride:] - values[:-stride]).reshape(count, _STRETCH).mean(axis=1)
    sizes = np.abs(values[stride:]).reshape(count, _STRETCH).mean(axis=1)
    edges = np.flatnonzero(np.diff((steps < 200) & (steps <= sizes), prepend=False, append=False))
    runs = edges.reshape(-1, 2).tolist()
    return [(low * _STRETCH, high * _STRETCH) for low, high in runs if high - low >= _LEAST_STRETCHES]
