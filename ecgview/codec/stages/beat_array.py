"""The 2D ECG array: a block cut into R-to-R cycles, each resampled to a row of the same length.

Laid end to end the rows are one signal, so resampling (period normalisation) runs on from each into the next.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgview.beats.alignment import beat_marks, beat_times
from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import cached_stage
from ecgview.codec.contract import Block, Layout
from ecgview.codec.recipe import TUNED, Recipe
from ecgview.codec.stages.resampling import by_filter, by_spline
from ecgview.codec.stages.side_information import read_numbers, write_numbers
from ecgview.core.arrays import Floats, Integers
from ecgview.errors import DamagedFile, InvalidRequest

SHORTEST, LONGEST = 8, 1 << 16  # samples in a cycle, and columns in a row
_MOST_TICKS = 8
_TICK_HERTZ = 1400  # beats are placed to about 0.7 ms, so that steep QRS slopes line up
_USUAL_SECONDS = 0.8
_HEAD_SECONDS, _TAIL_SECONDS = 0.35, 0.2  # R to T, and P to R, which change little with the heart rate
_HEAD_SHARE, _TAIL_SHARE = 0.45, 0.25  # the most of a usual cycle that they may take, at a fast rate
_FITTING_SHARE = 0.9  # of the cycles, which fit a row without being squeezed
_WIDEST_ROW = 1.7  # usual cycles
_PAUSE = 1.3  # rows; a longer interval is split
_FADES = 12  # how fast the jump into a made-up end dies away, in e-folds a cycle
_MOST_RIGID = 0.8  # of a cycle that may keep its spacing

NO_BEATS = np.empty(0)


@dataclass(frozen=True, eq=False)
class Cycles:
    """`edges` are the cycles' borders, in units of 1 / `ticks` of a sample.

    The first is at or before the block's start, and the last at or past its end.
    A cycle becomes a row of `columns`. Its first `head` and last `tail` samples keep their spacing.
    It is resampled by a `polyphase` filter, or else by splines.
    """

    edges: Integers
    ticks: int
    columns: int
    head: int = 0
    tail: int = 0
    polyphase: bool = False

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    @property
    def times(self) -> Floats:
        return self.edges / self.ticks

    @property
    def follow_beats(self) -> bool:
        """False for `even_cycles`."""
        return not np.array_equal(self.edges, self.columns * np.arange(self.count + 1))

    def sample_edges(self, length: int) -> Integers:
        """The first sample of each cycle, and the block's length."""
        return np.clip(-(-self.edges // self.ticks), 0, length)


def even_cycles(layout: Layout, row_length: int = 0) -> Cycles:
    """Rows that ignore the beats, cost next to nothing to store and need no resampling."""
    columns = int(np.clip(min(row_length or _USUAL_SECONDS * layout.rate, layout.length), 2 * SHORTEST, 4096))
    return Cycles(columns * np.arange(math.ceil(layout.length / columns) + 1), 1, columns)


@cached_stage
def detect_beats(block: Block, aligned: bool = True) -> Floats:
    """The times of the R peaks in samples, the same for all leads. Unless `aligned`, they are whole."""
    find = beat_times if aligned else beat_marks
    return find(block.samples, block.layout.rate, block.layout.leads).astype(np.float64)


@cached_stage
def cut_into_cycles(
    beats: Floats, layout: Layout, recipe: Recipe = TUNED, columns: int = 256, row_length: int = 0
) -> Cycles:
    """Cycles from R to R, with both ends filled out.

    Rows have `columns`, unless the recipe fits them to the beats or the user gives a `row_length`.
    """
    ticks = int(np.clip(round(_TICK_HERTZ / layout.rate), 1, _MOST_TICKS)) if recipe.aligned_beats else 1
    marks = np.rint(beats * ticks).astype(np.int64)
    marks = marks[(np.diff(marks, prepend=-math.inf) >= 2 * SHORTEST * ticks) & (marks > 0)]
    marks = marks[marks < (layout.length - 1) * ticks]
    if len(marks) < 3:
        return even_cycles(layout, row_length)
    lengths = np.diff(marks)
    usual = int(min(np.median(lengths), 3 * layout.rate * ticks))
    longest = float(LONGEST * ticks)
    if recipe.fitted_rows:
        longer = min(np.quantile(lengths, _FITTING_SHARE), _WIDEST_ROW * usual)
        columns = 8 * math.ceil(longer / ticks / 8)
        longest = _PAUSE * columns * ticks
    columns = row_length or columns
    if columns > LONGEST // 4:
        return even_cycles(layout, row_length)
    before, after = _made_up_edges(marks, usual, layout.length * ticks)
    edges = np.concatenate([before, *_split_pauses(marks, longest, usual), after])
    head = tail = 0
    if recipe.rigid_qrs:
        cycle = min(usual, columns * ticks)
        head = round(min(_HEAD_SECONDS * layout.rate, _HEAD_SHARE * cycle / ticks))
        tail = round(min(_TAIL_SECONDS * layout.rate, _TAIL_SHARE * cycle / ticks))
    cycles = Cycles(edges, ticks, columns, head, tail, _is_polyphase(layout, recipe))
    if row_length > (most := _most_columns(cycles.count, layout.length, recipe, row_length)):
        raise InvalidRequest(f"rows of {row_length} are too long for these beats, which allow at most {most}")
    return cycles if _is_sound(cycles, layout.length, recipe, row_length) else even_cycles(layout, row_length)


def _is_polyphase(layout: Layout, recipe: Recipe) -> bool:
    return not recipe.spline and layout.version >= 3


def split_into_arrays(cycles: Cycles, recipe: Recipe, rows: int) -> tuple[range, ...]:
    """The cycles of each 2D array: `rows` at a time, unless the recipe makes one array of all."""
    size = cycles.count if recipe.one_array else rows
    return tuple(range(start, min(start + size, cycles.count)) for start in range(0, cycles.count, size))


def _made_up_edges(marks: Integers, usual: int, end: int) -> tuple[Integers, Integers]:
    """Edges before the first beat, and from the last beat on, spaced like the cycles beside them."""
    first, last = np.clip(np.diff(marks)[[0, -1]], 2 * usual // 3, 4 * usual // 3)
    backwards = np.arange(marks[0] - first, -first, -first)
    return backwards[::-1], np.arange(marks[-1], end + last, last)


def _split_pauses(marks: Integers, longest: float, usual: int) -> list[Integers]:
    """The starts of each interval's cycles."""
    return [
        start + (stop - start) * np.arange(parts) // parts
        for start, stop in pairwise(marks)
        for parts in [max(round((stop - start) / usual), 2) if stop - start > longest else 1]
    ]


def write_cycles(out: ByteWriter, cycles: Cycles) -> None:
    lengths = np.diff(cycles.edges)
    usual = int(np.median(lengths))
    from_usual, from_last = lengths - usual, np.diff(lengths, prepend=usual)
    follows_last = np.log2(1 + abs(from_last)).sum() < np.log2(1 + abs(from_usual)).sum()
    out.unsigned(2 * (cycles.ticks - 1) + follows_last)
    for field in (cycles.count, cycles.columns, cycles.head, cycles.tail, -cycles.edges[0], usual):
        out.unsigned(field)
    write_numbers(out, from_last if follows_last else from_usual)


def read_cycles(source: ByteReader, layout: Layout, recipe: Recipe = TUNED, row_length: int = 0) -> Cycles:
    more_ticks, follows_last = divmod(source.unsigned(2 * _MOST_TICKS - 1), 2)
    count = source.unsigned(layout.length // SHORTEST + 2)
    columns, head, tail = (source.unsigned(LONGEST) for _ in range(3))
    lead_in, usual = (source.unsigned(LONGEST * _MOST_TICKS) for _ in range(2))
    (changes,) = read_numbers(source, count)
    lengths = usual + (np.cumsum(changes) if follows_last else changes)
    edges = np.cumsum([-lead_in, *lengths])
    cycles = Cycles(edges, more_ticks + 1, columns, head, tail, _is_polyphase(layout, recipe))
    if not _is_sound(cycles, layout.length, recipe, row_length):
        raise DamagedFile("the beat positions do not fit the block")
    return cycles


def _most_columns(count: int, length: int, recipe: Recipe, row_length: int) -> int:
    """A bound on memory. Rows of a fixed length hold many more cells than samples at a low rate."""
    return ((3 if recipe.fitted_rows and not row_length else 8) * length + 2 * SHORTEST) // count


def _is_sound(cycles: Cycles, length: int, recipe: Recipe, row_length: int) -> bool:
    lengths, ticks = np.diff(cycles.edges), cycles.ticks
    return bool(
        cycles.count > 0
        and SHORTEST * ticks <= lengths.min() <= lengths.max() <= LONGEST * ticks
        and cycles.edges[1] > 0
        and cycles.edges[-2] < length * ticks <= cycles.edges[-1]
        and cycles.head + cycles.tail < cycles.columns
        and SHORTEST <= cycles.columns <= _most_columns(cycles.count, length, recipe, row_length)
    )


@cached_stage
def normalise_periods(signal: Floats, cycles: Cycles) -> Floats:
    """(leads, length) to (leads, cycles, columns)."""
    times, places = _knots(cycles)
    before, after = math.ceil(-times[0]), math.ceil(times[-1]) + 1 - signal.shape[1]
    periods = np.rint(np.diff(cycles.times)).astype(int)
    padded = _continued(_continued(signal, periods[-1], after)[:, ::-1], periods[0], before)[:, ::-1]
    resample = by_filter if cycles.polyphase else by_spline
    rows = resample(padded, places, times + before, cycles.count * cycles.columns)
    return rows.reshape(len(signal), cycles.count, cycles.columns)


def restore_periods(rows: Floats, cycles: Cycles, length: int) -> Floats:
    """The inverse of `normalise_periods`, but for what resampling loses."""
    resample = by_filter if cycles.polyphase else by_spline
    return resample(rows.reshape(len(rows), -1), *_knots(cycles), length)


def _knots(cycles: Cycles) -> tuple[Floats, Floats]:
    """Times, and their places along the rows. Only the middle of a cycle stretches, as in a real heart."""
    times, places = cycles.times, (cycles.columns * np.arange(cycles.count + 1)).astype(np.float64)
    if not cycles.head + cycles.tail:
        return times, places
    rigid = np.minimum(_MOST_RIGID * np.diff(times) / (cycles.head + cycles.tail), 1)

    def with_knots(edges: Floats) -> Floats:
        inner = [edges[:-1], edges[:-1] + rigid * cycles.head, edges[1:] - rigid * cycles.tail]
        return np.append(np.stack(inner, axis=1), edges[-1])

    return with_knots(times), with_knots(places)


def _continued(signal: Floats, period: int, count: int) -> Floats:
    """`count` more samples that repeat the cycle before, which is what costs least to code."""
    period = min(period, signal.shape[1] - 1)
    repeated = signal[:, signal.shape[1] - period + np.arange(count) % period]
    jump, fading = signal[:, -1] - signal[:, -1 - period], np.exp(-_FADES * np.arange(count) / period)
    return np.hstack([signal, repeated + jump[:, None] * fading])
