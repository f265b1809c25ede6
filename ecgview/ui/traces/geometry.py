"""Where each lead goes on the paper, and the map between samples, values and pixels.

All lengths are pixels, and a strip's y counts from the paper's top.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QFontMetrics

from ecgview.core.arrays import Floats
from ecgview.core.lead_names import STANDARD_LEADS, standard_name
from ecgview.core.record import Lead, Record
from ecgview.ui.traces.buffer import Range
from ecgview.ui.traces.paper import AUTOMATIC, STANDARD_GAIN, Paper

_MOST_OFFSET_MM = 3
_MOST_HALVINGS = 2
_SLACK = 0.1  # mV
_OTHER_UNIT_MM, _LEAST_BAND_MM = 16, 18
_PADDING_MM = 2
_WANTED_ROWS = 2
_RESIDUAL_MM, _PAGE_RESIDUAL_MM = 7, 5
_PULSE_MM = 7
_PAGE_SECONDS = 10
# Never more than the first, so that a small error looks small.
_AUTOMATIC_MAGNIFICATIONS = (5, 2, 1, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01)


@dataclass(frozen=True)
class Strip:
    """One lead between two shares of the view's width: its signal from `top`, its residual from `divide`."""

    lead: int
    left: float
    right: float
    top: float
    divide: float
    bottom: float
    zero: float  # the y of value 0, which may lie far outside the strip
    scale: float  # pixels for one display unit
    halvings: int = 0  # of the chosen gain

    def y(self, value: Any) -> Any:
        return self.zero - value * self.scale

    def value(self, y: float) -> float:
        return (self.zero - y) / self.scale

    @property
    def residual_scale(self) -> float:
        """Before magnifying. It is never halved, so that one bar serves a whole row."""
        return self.scale * 2.0**self.halvings

    @property
    def residual_zero(self) -> float:
        return (self.divide + self.bottom) / 2


def lay_out(
    paper: Paper,
    leads: Sequence[Lead],
    ranges: Sequence[Range],
    selected: int,
    residual: bool,
    height: float,
    *,
    is_print: bool = False,
) -> list[Strip]:
    """Strips that share `height` by their ranges, at a lower gain if need be. On screen they may scroll."""
    rows, beneath = _rows(paper, leads, selected), _residual_height(paper) * residual
    room = max(height - beneath * (len(rows) if paper.layout == "page" else 1), paper.square)
    halvings = _halvings(paper, rows, leads, ranges, room, is_print)
    spans = [_spans(paper, row, leads, ranges, halvings) for row in rows]
    needs = [min(_need(paper, each), max(room, _LEAST_BAND_MM * paper.square)) for each in spans]
    if is_print and paper.layout == "page" and sum(needs) > room:
        needs = [need * room / sum(needs) for need in needs]
    spare = max(height - len(rows) * beneath - sum(needs), 0) / len(rows)
    strips, top = [], 0.0
    for row, row_spans, need in zip(rows, spans, needs, strict=True):
        divide = top + need + spare * (0.75 if residual else 1)
        bottom = top + need + spare + beneath
        for lead, (low, baseline, high) in row_spans.items():
            scale = paper.pixels_per_millivolt / 2 ** halvings[lead]
            if not leads[lead].step_microvolts:
                scale = 0.75 * (divide - top) / ((ranges[lead].high - ranges[lead].low) or 1)
                low, baseline, high = (value * scale for value in ranges[lead])
            # A signal that is too tall overlaps above and below in proportion, and its baseline stays inside.
            shrink = min((divide - top) / ((high - low) or 1), 1)
            zero = (top + divide) / 2 + ((low + high) / 2 - baseline) * shrink + baseline
            zero = round(zero / paper.square) * paper.square
            left, right = row.index(lead) / len(row), (row.index(lead) + 1) / len(row)
            strips.append(Strip(lead, left, right, top, divide, bottom, zero, scale, halvings[lead]))
        top = bottom
    return strips


def wanted_height(paper: Paper, leads: Sequence[Lead], ranges: Sequence[Range], selected: int) -> float:
    """What the first few rows need at the chosen gain and true scale, with their residuals."""
    rows = _rows(paper, leads, selected)[: None if paper.layout == "page" else _WANTED_ROWS]
    needs = (_need(paper, _spans(paper, row, leads, ranges, [0] * len(leads))) for row in rows)
    return sum(need + _residual_height(paper) for need in needs) / max(paper.zoom, 1)


def margin_width(metrics: QFontMetrics) -> float:
    """Of the values left of the calibration pulses."""
    return metrics.horizontalAdvance("−0.5 mV") + 2


def signal_area(paper: Paper, record: Record | None, room: QRectF, metrics: QFontMetrics) -> QRectF:
    """What is left of `room` beside the scales, the time axis, the annotations and the filters' label."""
    line = metrics.height() + 4
    above = bool(record and record.annotations) + bool(paper.filters)
    area = room.adjusted(margin_width(metrics) + _PULSE_MM * paper.pixels_per_mm, above * line or 2, 0, -line)
    if paper.layout == "page" and record:
        seconds = min(record.duration, _PAGE_SECONDS if paper.zoom >= 1 else math.inf)
        area.setWidth(min(area.width(), seconds * paper.pixels_per_second))
    area.setWidth(max(area.width(), 1))
    return area


def magnification(paper: Paper, strips: Sequence[Strip], largest_residuals: Floats) -> float:
    """The user's choice, or else the most at which every residual stays within its band."""
    if paper.magnification != AUTOMATIC:
        return paper.magnification

    def fits(factor: float) -> bool:
        return all(
            2 * factor * largest_residuals[strip.lead] * strip.residual_scale <= strip.bottom - strip.divide
            for strip in strips
            if strip.bottom > strip.divide
        )

    return next(filter(fits, _AUTOMATIC_MAGNIFICATIONS), _AUTOMATIC_MAGNIFICATIONS[-1])


def stable_ranges(old: Sequence[Range], new: Sequence[Range], leads: Sequence[Lead]) -> list[Range]:
    """Ranges for a new buffer that move the traces only if they would leave or half fill their strips."""
    if not old:
        return list(new)
    kept = []
    for before, after, lead in zip(old, new, leads, strict=True):
        height = before.high - before.low
        slack = _SLACK if lead.step_microvolts else height / 6
        is_inside = before.low - slack <= after.low and after.high <= before.high + slack
        kept.append(before if is_inside and after.high - after.low > height / 2 else after)
    return kept


def _halvings(
    paper: Paper,
    rows: Sequence[Sequence[int | None]],
    leads: Sequence[Lead],
    ranges: Sequence[Range],
    room: float,
    is_print: bool,
) -> list[int]:
    """How often each lead's gain is halved: on the page the chest leads' first, as carts do."""
    is_voltage = [bool(lead.step_microvolts) for lead in leads]
    if not (paper.may_halve and (is_print or paper.gain <= STANDARD_GAIN)):
        return [0] * len(leads)

    def fits(rows: Sequence[Sequence[int | None]], halvings: list[int]) -> bool:
        return sum(_need(paper, _spans(paper, row, leads, ranges, halvings)) for row in rows) <= room

    if paper.layout != "page":
        return [
            next((n for n in range(_MOST_HALVINGS) if fits([[lead]], [n] * len(leads))), _MOST_HALVINGS) * own
            for lead, own in enumerate(is_voltage)
        ]
    is_chest = [(standard_name(lead.name) or "").startswith("V") for lead in leads]
    # The screen can scroll, and paper cannot.
    for step in range(2 * (_MOST_HALVINGS if is_print else 1) + 1):
        halvings = [(step + chest) // 2 * own for chest, own in zip(is_chest, is_voltage, strict=True)]
        if fits(rows, halvings):
            break
    return halvings


def _spans(
    paper: Paper,
    row: Sequence[int | None],
    leads: Sequence[Lead],
    ranges: Sequence[Range],
    halvings: Sequence[int],
) -> dict[int, Range]:
    """In pixels. A row's leads share one zero or, if they have offsets, one baseline."""
    own = {
        lead: Range(*(value * paper.pixels_per_millivolt / 2 ** halvings[lead] for value in ranges[lead]))
        if leads[lead].step_microvolts
        else Range(0, 0, _OTHER_UNIT_MM * paper.square)
        for lead in row
        if lead is not None
    }
    lows, baselines, highs = zip(*own.values(), strict=True)
    if not all(leads[lead].step_microvolts for lead in own):
        return own
    if max(baselines) - min(baselines) > _MOST_OFFSET_MM * paper.square:
        down = max(span.baseline - span.low for span in own.values())
        up = max(span.high - span.baseline for span in own.values())
        return {lead: Range(level - down, level, level + up) for lead, (_, level, _) in own.items()}
    return dict.fromkeys(own, Range(min(lows), sum(baselines) / len(own), max(highs)))


def _need(paper: Paper, spans: dict[int, Range]) -> float:
    return max(span.high - span.low for span in spans.values()) + _PADDING_MM * paper.square


def _residual_height(paper: Paper) -> float:
    return (_PAGE_RESIDUAL_MM if paper.layout == "page" else _RESIDUAL_MM) * paper.square


def _rows(paper: Paper, leads: Sequence[Lead], selected: int) -> list[list[int | None]]:
    if paper.layout == "page":
        found = {standard_name(leads[index].name): index for index in reversed(paper.leads)}
        rows = [[found.get(name) for name in STANDARD_LEADS[row::3]] for row in range(3)]
        return [*(row for row in rows if set(row) != {None}), [selected]]
    shown = [index for index in paper.leads if index not in paper.hidden_leads]
    return [[index] for index in shown] if paper.layout == "stacked" and shown else [[selected]]


@dataclass(frozen=True)
class PaperGeometry:
    """The signals lie in `area`, with the calibration pulses between `margin` and it."""

    record: Record
    paper: Paper
    strips: list[Strip]
    area: QRectF
    margin: float
    scroll: float
    pixel_ratio: float
    magnification: float  # of the residual
    is_print: bool = False

    @property
    def pixels_per_sample(self) -> float:
        return self.paper.pixels_per_second / self.record.rate

    @property
    def top(self) -> float:
        """Add it to a strip's y to get the canvas's."""
        return self.area.top() - self.scroll

    @property
    def whole(self) -> QRectF:
        return self.area.adjusted(self.margin - self.area.left(), 0, 0, 0)

    @cached_property
    def _origin(self) -> float:
        """The x of the record's first sample: a whole device pixel, so that panning only shifts pixels."""
        exact = self.area.left() - self.paper.start * self.pixels_per_sample
        return round(exact * self.pixel_ratio) / self.pixel_ratio

    def x(self, sample: Any) -> Any:
        return self._origin + sample * self.pixels_per_sample

    def sample(self, x: float) -> float:
        return (x - self._origin) / self.pixels_per_sample

    def box(self, strip: Strip) -> QRectF:
        left, width = self.area.left(), self.area.width()
        corner = QPointF(left + strip.left * width, self.top + strip.top)
        return QRectF(corner, QPointF(left + strip.right * width, self.top + strip.bottom))

    def visible_strips(self) -> list[Strip]:
        return [strip for strip in self.strips if self.box(strip).intersects(self.area)]

    def strip_at(self, point: QPointF) -> Strip | None:
        return next((strip for strip in self.strips if self.box(strip).contains(point)), None)
