"""Where each lead goes on the sheet. All lengths are pixels, and y counts from the sheet's top."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ecgview.lead_names import STANDARD_LEADS, standard_name
from ecgview.record import Lead
from ecgview.ui.traces.paper import Paper

Range = tuple[float, float]

_LEAST_MILLIVOLTS, _MOST_MILLIVOLTS = 1.0, 4.0  # of a lead's band; a taller signal overlaps, as on paper
_OTHER_UNIT_MM = 18
_PADDING_MM = 3
_RESIDUAL_MM = 8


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

    def y(self, value: Any) -> Any:
        return self.zero - value * self.scale

    def value(self, y: float) -> float:
        return (self.zero - y) / self.scale

    @property
    def residual_zero(self) -> float:
        return (self.divide + self.bottom) / 2


def lay_out(
    paper: Paper, leads: Sequence[Lead], ranges: Sequence[Range], selected: int, residual: bool, height: float
) -> list[Strip]:
    """Strips that fill `height`, or run past it where true scale needs more room."""
    rows = _rows(paper, leads, selected)
    beneath = _RESIDUAL_MM * paper.square * residual
    needs = [max(_band(paper, leads[i], ranges[i]) for i in row if i is not None) for row in rows]
    spare = (height - sum(needs)) / len(rows) - beneath
    if spare < 0 and height >= 0.7 * sum(needs) + len(rows) * beneath:  # a little overlap beats scrolling
        needs = [need * (height - len(rows) * beneath) / sum(needs) for need in needs]
    spare = max(spare, 0)
    strips, top = [], 0.0
    for row, need in zip(rows, needs, strict=True):
        divide = top + need + spare * (0.75 if residual else 1)
        bottom = top + need + spare + beneath
        placed = [(column, lead) for column, lead in enumerate(row) if lead is not None]
        # A row shares one baseline, unless an offset would push a lead out of its band.
        shared = (min(ranges[i][0] for _, i in placed), max(ranges[i][1] for _, i in placed))
        for column, lead in placed:
            low, high = ranges[lead]
            if leads[lead].step_microvolts is None:
                scale = 0.75 * (divide - top) / ((high - low) or 1)
            else:
                scale = paper.pixels_per_millivolt
                low, high = shared if shared[1] - shared[0] <= _MOST_MILLIVOLTS else (low, high)
            zero = round(((top + divide) / 2 + (low + high) / 2 * scale) / paper.square) * paper.square
            left, right = column / len(row), (column + 1) / len(row)
            strips.append(Strip(lead, left, right, top, divide, bottom, zero, scale))
        top = bottom
    return strips


def steadied(old: Sequence[Range], new: Sequence[Range], leads: Sequence[Lead]) -> list[Range]:
    """Ranges for a new page that move the traces only if they would otherwise leave their strips."""
    if not old:
        return list(new)
    kept = []
    for (low, high), (new_low, new_high), lead in zip(old, new, leads, strict=True):
        shift = (new_low + new_high - low - high) / 2
        if lead.step_microvolts is None:
            slack = (high - low) / 6
            fits = low - slack <= new_low and new_high <= high + slack and new_high - new_low > 2 * slack
            kept.append((low, high) if fits else (new_low, new_high))
        elif abs(shift) > 0.3 * max(high - low, _LEAST_MILLIVOLTS):
            kept.append((low + shift, high + shift))
        else:
            kept.append((low, high))
    return kept


def _band(paper: Paper, lead: Lead, span: Range) -> float:
    if lead.step_microvolts is None:
        return _OTHER_UNIT_MM * paper.square
    millivolts = min(max(span[1] - span[0], _LEAST_MILLIVOLTS), _MOST_MILLIVOLTS)
    return millivolts * paper.pixels_per_millivolt + _PADDING_MM * paper.square


def _rows(paper: Paper, leads: Sequence[Lead], selected: int) -> list[list[int | None]]:
    if paper.layout == "page":
        found = {standard_name(leads[index].name): index for index in reversed(paper.leads)}
        rows = [[found.get(name) for name in STANDARD_LEADS[row::3]] for row in range(3)]
        return [*(row for row in rows if set(row) != {None}), [selected]]
    shown = [index for index in paper.leads if index not in paper.hidden_leads]
    return [[index] for index in shown] if paper.layout == "stacked" and shown else [[selected]]
