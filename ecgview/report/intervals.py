"""The report's intervals: their table, and the two median beats with their marks."""

import numpy as np
from reportlab.lib.units import mm
from reportlab.platypus import Flowable, Spacer, Table

from ecgview.core.arrays import Floats, Singles, runs
from ecgview.fidelity.intervals import (
    HEADINGS,
    MARKS_KEY,
    TITLES,
    IntervalComparison,
    drawn_extent,
    interval_notes,
    interval_rows,
)
from ecgview.report import style
from ecgview.report.paper import GAIN, SPEED, Sheet, gain_for

_COLUMNS = (30,) * 6  # in mm, as are the rest
_PAPER_WIDTH, _PAPER_HEIGHT, _BETWEEN, _CAPTION = 50, 25, 3, 5
_STEP_MS = 2
_CHANGED_ROWS = 2, 3  # the reconstruction and the change


def intervals_table(intervals: IntervalComparison, beyond: list[str]) -> list[Flowable]:
    """A column for each interval, so that it takes only a few lines of the page that is signed."""
    if not (intervals.beats or intervals.cart):
        return []
    rows = list(zip(("Intervals", *intervals.headings), *interval_rows(intervals), strict=True))
    marked = {
        (column, row) for column, name in enumerate(TITLES, 1) if name in beyond for row in _CHANGED_ROWS
    }
    return [Spacer(0, 2 * mm), style.figure_table(rows, _COLUMNS, (0,), marked)]


def intervals_section(intervals: IntervalComparison) -> list[Flowable]:
    notes, extent = interval_notes(intervals), drawn_extent(intervals)
    if extent is None:
        return [style.paragraph(note) for note in notes]
    medians = _MedianBeats(intervals, *extent)
    commands = [
        ("VALIGN", (0, 0), (-1, -1), "TOP"),
        *((f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT", "TOP", "BOTTOM")),
        ("LEFTPADDING", (1, 0), (1, 0), 4 * mm),
    ]
    words = [style.paragraph(note, style.SMALL) for note in (*notes, MARKS_KEY)]
    return [Table([[medians, words]], [medians.width, style.WIDTH - medians.width], style=commands)]


class _MedianBeats(Flowable):
    """Side by side, at twice the usual speed and four times the usual gain, halved until the beat fits."""

    def __init__(self, intervals: IntervalComparison, columns: slice, height: float) -> None:
        super().__init__()
        self._records, self._columns = (intervals.original, intervals.other), columns
        self._speed = gain_for((columns.stop - columns.start) / 1000, _PAPER_WIDTH, True, 2 * SPEED)
        self._gain = gain_for(2 * height / 1000, _PAPER_HEIGHT, True, 4 * GAIN)
        self.width, self.height = (2 * _PAPER_WIDTH + _BETWEEN) * mm, (_PAPER_HEIGHT + _CAPTION) * mm

    def draw(self) -> None:
        sheet, top = Sheet(self.canv), _CAPTION + _PAPER_HEIGHT
        middle = (self._columns.start + self._columns.stop) / 2
        for heading, record in zip(HEADINGS, self._records, strict=False):
            assert record.median is not None
            across = _PAPER_WIDTH / 2 + (np.arange(record.median.shape[1]) - middle) * self._speed / 1000
            sheet.grid(_CAPTION, _PAPER_WIDTH, _PAPER_HEIGHT)
            self._draw_leads(sheet, across, record.median)
            for label, column in record.marks.items():
                x, is_onset = across[column], column in (record.p_onset, record.qrs_onset)
                sheet.lines([(x, _CAPTION, x, top)], style.RESIDUAL, 0.2)
                beside = x - 0.5 if is_onset else x + 0.5
                sheet.label(beside, top - 2.5, label, style.RESIDUAL, anchor=is_onset, bold=True)
            sheet.label(0, 1.8, heading, style.INK, bold=True)
            sheet.label(_PAPER_WIDTH, 1.8, f"{self._speed:g} mm/s, {self._gain:g} mm/mV", anchor=1)
            self.canv.translate(_PAPER_WIDTH + _BETWEEN, 0)

    def _draw_leads(self, sheet: Sheet, across: Floats, median: Singles) -> None:
        shown = np.arange(self._columns.start, self._columns.stop, _STEP_MS)
        paper = self.canv.beginPath()
        paper.rect(0, _CAPTION, _PAPER_WIDTH, _PAPER_HEIGHT)
        self.canv.saveState()
        self.canv.clipPath(paper, stroke=0)
        # Far enough outside the paper to keep the slope at its edge, and still on the page.
        heights = np.clip(median[:, shown] * self._gain / 1000, -_PAPER_HEIGHT, _PAPER_HEIGHT)
        for lead in heights.astype(np.float64):
            sheet.trace(across[shown], _CAPTION + _PAPER_HEIGHT / 2 + lead, style.ORIGINAL, 0.08)
        self.canv.restoreState()
        for way, edge in ((1, _CAPTION + _PAPER_HEIGHT), (-1, _CAPTION)):
            for start, stop in runs((way * heights > _PAPER_HEIGHT / 2).any(axis=0)):
                x = across[shown[start:stop]].mean() + np.array([-0.8, 0, 0.8])
                sheet.trace(x, edge + way * np.array([0.2, 1, 0.2]), style.WARNING, 0.25)
