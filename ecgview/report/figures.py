"""The report's drawings: the two records overlaid on ECG paper, and the error over time."""

import math

import numpy as np
from reportlab.lib.colors import HexColor
from reportlab.lib.units import mm
from reportlab.platypus import Flowable

from ecgview.core.arrays import runs
from ecgview.core.clock import clock
from ecgview.core.record import Record
from ecgview.fidelity import Comparison
from ecgview.fidelity.measures import MICROVOLTS
from ecgview.report import style
from ecgview.report.paper import GAIN, PULSE_ROOM, SPEED, SQUARE, Sheet, extent, gain_for, round_scale

_WIDTH = round(style.WIDTH / mm)

_TALLEST, _TALLEST_ENLARGED = 50, 70
_LABELS, _RESIDUAL, _AXIS = 5, 10, 8
_KEY = (
    ("Original", style.ORIGINAL, style.ORIGINAL_WIDTH),
    ("Reconstruction", style.RECONSTRUCTION, style.RECONSTRUCTION_WIDTH),
)

_LEFT, _RIGHT, _BOTTOM, _HEIGHT = 12.0, style.WIDTH / mm, 8.0, 22.0
_TICK_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_MOST_TICKS = 10
_LARGEST = HexColor("#ebc9ae")


def page_seconds(speed: float = SPEED) -> float:
    """How much time fits across the page."""
    return (_WIDTH - PULSE_ROOM) / speed


def _window(record: Record, middle: int, seconds: float) -> tuple[int, int]:
    length = max(int(seconds * record.rate), 1)
    start = max(min(middle - length // 2, record.length - length), 0)
    return start, min(start + length, record.length)


def _squares(height: float) -> int:
    return SQUARE * math.ceil(height / SQUARE)


class Strip(Flowable):
    """One lead around one row of the table of beats, with the magnified difference beneath."""

    def __init__(
        self, original: Record, other: Record, comparison: Comparison, row: int, lead: int, zoom: int = 1
    ) -> None:
        super().__init__()
        self._speed = SPEED * zoom
        self._comparison, self._row, self._lead = comparison, row, original.leads[lead]
        self._start, self._stop = _window(
            original, int(comparison.beats.marks[row]), page_seconds(self._speed)
        )
        self._x, self._y = (each.physical(self._start, self._stop, [lead])[0] for each in (original, other))
        low, high = extent(self._x, self._y)
        is_voltage = bool(self._lead.step_microvolts)
        self._gain = gain_for(
            high - low, _TALLEST if zoom == 1 else _TALLEST_ENLARGED, is_voltage, GAIN * zoom
        )
        self._middle = (low + high) / 2
        self._paper = _squares(max((high - low) * self._gain + 1, is_voltage * self._gain + 1, 20))
        self.width, self.height = style.WIDTH, (_AXIS + _RESIDUAL + self._paper + _LABELS) * mm

    def draw(self) -> None:
        sheet, bottom = Sheet(self.canv), _AXIS + _RESIDUAL
        time, top = self._across(np.arange(self._start, self._stop)), bottom + self._paper
        for first, last in runs(np.isnan(self._y) & ~np.isnan(self._x)):
            sheet.shade(
                time[first], bottom, time[last - 1] - time[first] + 0.2, self._paper, style.WARNING_TINT
            )
            if time[last - 1] - time[first] > 8:
                sheet.label(time[first] + 1, _AXIS + 6, "LOST", style.WARNING, bold=True)
        sheet.grid(bottom, _WIDTH, self._paper)
        if self._lead.step_microvolts:
            sheet.pulse(bottom, self._paper, self._gain)
        heights = (
            (each - self._middle) * self._gain + bottom + self._paper / 2 for each in (self._x, self._y)
        )
        sheet.overlay(time, *heights)
        self._draw_marks(sheet, top)
        self._draw_seconds(sheet)
        sheet.legend(0, 0.8, [*_KEY, (self._draw_residual(sheet, time), style.RESIDUAL, 0.2)])
        scale = f"{self._speed} mm/s, {self._gain:g} mm/{style.drawable(self._lead.display_unit, 12)}"
        sheet.label(_WIDTH, 0.8, scale, style.INK, anchor=1, bold=True)

    def _across(self, samples: np.ndarray) -> np.ndarray:
        return PULSE_ROOM + (samples - self._start) * self._speed / self._comparison.rate

    def _draw_residual(self, sheet: Sheet, time: np.ndarray) -> str:
        """Returns the words for its scale."""
        residual, zero = self._x - self._y, _AXIS + _RESIDUAL / 2
        largest = max(map(abs, extent(residual)))
        times = min(round_scale(_RESIDUAL / 2 / (largest * self._gain)), 20) if largest else 1
        sheet.lines([(PULSE_ROOM, zero, _WIDTH, zero)], style.RULE, 0.1)
        sheet.trace(time, zero + residual * self._gain * times, style.RESIDUAL, 0.14)
        sheet.lines(
            [(2, zero - 2.5, 2, zero + 2.5), *((1.4, y, 2.6, y) for y in (zero - 2.5, zero + 2.5))],
            style.RESIDUAL,
            0.2,
        )
        bar = SQUARE / (self._gain * times)
        size = f"{1000 * bar:g} µV" if self._lead.step_microvolts else f"{bar:g} {self._lead.display_unit}"
        return f"Original less reconstruction, ×{times:g} (bar: {style.drawable(size, 20)})"

    def _draw_marks(self, sheet: Sheet, top: float) -> None:
        """The lead's name, annotated types, and a bracket over the row with its three windows beneath."""
        table = self._comparison.beats
        sheet.label(
            0,
            top + 2,
            style.fitted(self._lead.name, PULSE_ROOM * mm, style.BOLD, style.SMALL_SIZE),
            style.INK,
            bold=True,
        )
        for row in range(*np.searchsorted(table.marks, [self._start, self._stop])):
            if len(symbol := table.type_of(row)) == 1:
                sheet.label(float(self._across(table.marks[row])), top + 2, symbol, anchor=0.5)
        left, right = self._across(table.edges[self._row : self._row + 2].clip(self._start, self._stop))
        sheet.trace(
            np.array([left, left, right, right]), top + np.array([0, 1.3, 1.3, 0]), style.WARNING, 0.3
        )
        if table.is_beat[self._row]:
            for start, stop in self._across(table.windows[self._row].clip(self._start, self._stop)).reshape(
                3, 2
            ):
                sheet.shade(start, top - 0.2, max(stop - start - 0.1, 0), 0.9, style.WARNING)

    def _draw_seconds(self, sheet: Sheet) -> None:
        comparison = self._comparison
        start = comparison.seconds(self._start)
        # At a very low rate, one sample lasts longer than the page.
        stop = min(comparison.seconds(self._stop), start + page_seconds(self._speed))
        for second in range(math.ceil(start), math.ceil(stop)):
            x = PULSE_ROOM + (second - start) * self._speed
            sheet.lines([(x, _AXIS - 0.8, x, _AXIS + 0.2)], style.MUTED, 0.12)
            sheet.label(x, _AXIS - 3.2, clock(second), anchor=0.5 if x < _WIDTH - 6 else 1)


class LeadPage(Flowable):
    """Leads of one unit over the same span. `rows` lists the leads that stand side by side in each row."""

    MOST_LEADS = 16

    def __init__(
        self,
        original: Record,
        other: Record,
        span: tuple[int, int],
        rows: list[list[int]],
        speed: float = SPEED,
        gain: float = GAIN,
    ) -> None:
        super().__init__()
        self._record, self._span, self._rows, self._speed = original, span, rows, speed
        leads = [lead for row in rows for lead in row]
        pairs = zip(original.physical(*span, leads), other.physical(*span, leads), strict=True)
        self._pairs, self._scale = dict(zip(leads, pairs, strict=True)), original.leads[leads[0]]
        ranges = [max(float(np.ptp(extent(*self._pairs[lead]))) for lead in row) for row in rows]
        is_voltage = bool(self._scale.step_microvolts)
        self._gain = gain_for(max(*ranges, is_voltage), _TALLEST - SQUARE, is_voltage, gain)
        least = max(is_voltage * self._gain + 1, 15)  # for the calibration pulse
        self._heights = [_squares(max(each * self._gain + 4, least)) for each in ranges]
        self.width, self.height = style.WIDTH, (sum(self._heights) + SQUARE) * mm

    @classmethod
    def around(cls, original: Record, other: Record, middle: int, leads: list[int]) -> "LeadPage":
        """Three leads to a column as on a 12-lead page, and any past twelve beneath."""
        rows = [row for row in (leads[0:12:3], leads[1:12:3], leads[2:12:3], leads[12:]) if row]
        return cls(
            original, other, _window(original, middle, page_seconds() / len(rows[0]) - 2 / SPEED), rows
        )

    def draw(self) -> None:
        sheet, record = Sheet(self.canv), self._record
        time = np.arange(self._span[1] - self._span[0]) * self._speed / record.rate
        column_width, bottom = (_WIDTH - PULSE_ROOM) / len(self._rows[0]), SQUARE + sum(self._heights)
        sheet.grid(SQUARE, _WIDTH, sum(self._heights))
        for row, height in zip(self._rows, self._heights, strict=True):
            bottom -= height
            for column, lead in enumerate(row):
                pair, left = self._pairs[lead], PULSE_ROOM + column * column_width
                zero = bottom + height / 2 - 1 - sum(extent(*pair)) / 2 * self._gain
                sheet.overlay(left + time, *(zero + each * self._gain for each in pair))
                name = style.drawable(record.leads[lead].name, 16)
                lost = " (samples LOST)" if (np.isnan(pair[1]) & ~np.isnan(pair[0])).any() else ""
                sheet.label(left + 0.6, bottom + height - 3, name + lost, style.INK, bold=True)
            if self._scale.step_microvolts:
                sheet.pulse(bottom, height, self._gain)
        sheet.legend(0, 1.2, _KEY)
        start = clock((record.first_sample + self._span[0]) / record.rate, 1)
        unit = style.drawable(self._scale.display_unit, 12)
        scale = f"from {start}, {self._speed:g} mm/s, {self._gain:g} mm/{unit}"
        sheet.label(_WIDTH, 1.2, scale, style.INK, anchor=1, bold=True)


class ErrorChart(Flowable):
    """The worst voltage lead of each bin, or else the first lead. `strips` gives the sample of each rank."""

    def __init__(self, comparison: Comparison, strips: dict[int, int]) -> None:
        super().__init__()
        self._comparison, self._strips = comparison, strips
        self.width, self.height = style.WIDTH, (_BOTTOM + _HEIGHT + 5) * mm

    def draw(self) -> None:
        sheet, comparison, trend = Sheet(self.canv), self._comparison, self._comparison.timeline
        leads = [index for index, lead in enumerate(comparison.leads) if lead.unit == MICROVOLTS] or [0]
        unit = comparison.leads[leads[0]].unit
        waves, largest = np.fmax.reduce(trend.wave_error[leads]), np.fmax.reduce(trend.max_error[leads])
        limit = comparison.tolerances.wave if unit == MICROVOLTS else 0
        edges = self._across(np.minimum(np.arange(len(waves) + 1) * trend.bin_length, comparison.length))
        key = [("Largest error of a sample", _LARGEST, 1.2), ("of a 20 ms mean", style.INK, 0.2)]
        for first, last in (lost := runs(trend.lost_samples.sum(axis=0) > 0)):
            sheet.shade(edges[first], _BOTTOM + _HEIGHT, edges[last] - edges[first], 1.2, style.WARNING)
            sheet.shade(edges[first], _BOTTOM, edges[last] - edges[first], _HEIGHT, style.WARNING_TINT)
        scale = self._draw_axes(sheet, max(extent(largest)[1], 1.2 * limit) or 1.0, unit)
        bars = zip((edges[:-1] + edges[1:]) / 2, np.nan_to_num(largest) * scale, strict=True)
        sheet.lines(
            [(x, _BOTTOM, x, _BOTTOM + y) for x, y in bars], _LARGEST, min(edges[1] - edges[0] + 0.02, 2)
        )
        sheet.trace(np.repeat(edges, 2)[1:-1], _BOTTOM + np.repeat(waves, 2) * scale, style.INK, 0.16)
        if limit:
            sheet.lines(
                [(_LEFT, _BOTTOM + limit * scale, _RIGHT, _BOTTOM + limit * scale)], style.ACCENT, 0.25
            )
            key.append((f"20 ms tolerance, {limit:g} µV", style.ACCENT, 0.25))
        sheet.legend(_LEFT, 0.5, key + [("Samples LOST", style.WARNING, 1.2)] * bool(lost))
        scope = "worst lead" if limit else f"lead {style.drawable(comparison.leads[0].name, 16)}"
        sheet.label(_RIGHT, 0.5, f"{scope}, in bins of {trend.bin_length / comparison.rate:.3g} s", anchor=1)
        self._number_strips(sheet)

    def _across(self, samples: np.ndarray) -> np.ndarray:
        return _LEFT + samples * (_RIGHT - _LEFT) / self._comparison.length

    def _draw_axes(self, sheet: Sheet, highest: float, unit: str) -> float:
        """Returns the millimetres for each unit of error."""
        step = round_scale(highest / 2)
        steps = math.ceil(highest / step)
        for tick in range(steps + 1):
            y = _BOTTOM + _HEIGHT * tick / steps
            sheet.lines([(_LEFT, y, _RIGHT, y)], style.RULE, 0.1)
            sheet.label(_LEFT - 1, y - 0.8, f"{tick * step:g}", anchor=1)
        sheet.label(_LEFT - 1, _BOTTOM + _HEIGHT + 2.4, style.drawable(unit, 6), anchor=1)
        start, stop = self._comparison.seconds(0), self._comparison.seconds(self._comparison.length)
        fitting = (each for each in _TICK_SECONDS if (stop - start) / each <= _MOST_TICKS)
        every = next(fitting, 86400 * math.ceil((stop - start) / 86400 / _MOST_TICKS))
        for second in range(math.ceil(start / every) * every, math.floor(stop) + 1, every):
            x = _LEFT + (second - start) / (stop - start) * (_RIGHT - _LEFT)
            sheet.lines([(x, _BOTTOM - 0.8, x, _BOTTOM)], style.MUTED, 0.12)
            sheet.label(x, _BOTTOM - 3.2, clock(second), anchor=0.5 if x < _RIGHT - 6 else 1)
        return _HEIGHT / (steps * step)

    def _number_strips(self, sheet: Sheet) -> None:
        top, free = _BOTTOM + _HEIGHT, 0.0
        for sample, rank in sorted((sample, rank) for rank, sample in self._strips.items()):
            x, half = float(self._across(np.array(sample))), 0.8 * len(str(rank)) + 0.4
            middle = max(x, free + half)  # so that neighbours' numbers do not overprint
            sheet.lines([(x, top - 0.6, middle, top + 1.8)], style.INK, 0.15)
            sheet.label(middle, top + 2.4, str(rank), style.INK, anchor=0.5, bold=True)
            free = middle + half
