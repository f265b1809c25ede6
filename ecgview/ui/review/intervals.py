"""The Intervals tab: the figures of both records, and their median beats with the marks."""

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QGridLayout, QSizePolicy, QVBoxLayout, QWidget

from ecgview.core.arrays import runs
from ecgview.fidelity.intervals import (
    CART_HEADING,
    HEADINGS,
    MARKS_KEY,
    TITLES,
    IntervalComparison,
    Intervals,
    drawn_extent,
    interval_notes,
    interval_rows,
)
from ecgview.ui.text import plain_label, plain_tooltip
from ecgview.ui.theme import colours, small_font, tinted
from ecgview.ui.traces.painter import draw_cut_mark

_Align = Qt.AlignmentFlag
_SQUARE_MS, _SQUARE_MICROVOLTS = 40, 100
_COLUMNS = ("", *HEADINGS, CART_HEADING)


class IntervalsView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.cells = {(name, heading): plain_label() for name in TITLES for heading in _COLUMNS}
        self.headings = {heading: plain_label(heading, role="muted") for heading in _COLUMNS}
        self.medians, self.notes = MedianBeats(), plain_label(role="muted", wrap=True)
        self.notes.setFont(small_font(self))
        table = QGridLayout()
        table.setVerticalSpacing(0)
        for column, heading in enumerate(_COLUMNS):
            side = _Align.AlignRight if heading else _Align.AlignLeft
            table.addWidget(self.headings[heading], 0, column, side)
            for row, name in enumerate(TITLES, 1):
                table.addWidget(self.cells[name, heading], row, column, side)
        self.setMinimumHeight(80)  # it takes the enlarged beat's room, so it must not ask for its own too
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.setSpacing(4)
        layout.addLayout(table)
        layout.addWidget(self.medians, 1)
        layout.addWidget(self.notes)
        layout.addStretch()

    def show_intervals(self, intervals: IntervalComparison, moved: list[str]) -> None:
        """The rows named in `moved` are highlighted."""
        for label in (self.headings[CART_HEADING], *(self.cells[name, CART_HEADING] for name in TITLES)):
            label.setVisible(CART_HEADING in intervals.headings)
        for name, row in zip(TITLES, interval_rows(intervals), strict=True):
            for heading, text in zip(("", *intervals.headings), row, strict=True):
                self.cells[name, heading].setText(text)
                is_marked = name in moved and heading != CART_HEADING
                self.cells[name, heading].setStyleSheet(
                    f"color: {colours().warning}; font-weight: bold" * is_marked
                )
        self.notes.setText("\n".join(interval_notes(intervals)))
        self.medians.show_intervals(intervals)


class MedianBeats(QWidget):
    """The original above the reconstruction, on one time axis, so that a mark that moved shows as a step."""

    def __init__(self) -> None:
        super().__init__()
        self._records: tuple[Intervals, ...] = ()
        self._columns, self._height = slice(0, 0), 0.0
        self.setMinimumHeight(48)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Expanding)
        self.setAccessibleName("The median beats, with their marks")
        self.setToolTip(plain_tooltip(MARKS_KEY))

    def show_intervals(self, intervals: IntervalComparison) -> None:
        extent = drawn_extent(intervals)
        self.setVisible(extent is not None)
        if extent:
            self._records, (self._columns, self._height) = (intervals.original, intervals.other), extent
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, half = colours(), self.height() / 2
        with QPainter(self) as painter:
            painter.setFont(small_font(self))
            for row, record in enumerate(self._records):
                area = QRectF(0, row * half + row, self.width(), half - 1)
                painter.setClipRect(area)
                self._draw_paper(painter, area)
                self._draw_beat(painter, area, record, (theme.original, theme.reconstruction)[row])
                corner = _Align.AlignLeft | _Align.AlignBottom
                self._draw_label(painter, area.adjusted(3, 0, 0, -1), corner, HEADINGS[row], theme.text)
            scale = f"Squares: {_SQUARE_MS} ms, {_SQUARE_MICROVOLTS / 1000:g} mV"
            corner = _Align.AlignRight | _Align.AlignBottom
            self._draw_label(painter, QRectF(self.rect()).adjusted(0, 0, -3, -1), corner, scale, theme.muted)

    def _across(self, columns: np.ndarray) -> np.ndarray:
        return (columns - self._columns.start) * self.width() / (self._columns.stop - self._columns.start)

    def _down(self, area: QRectF, microvolts: np.ndarray) -> np.ndarray:
        return area.center().y() - microvolts * area.height() / (2 * self._height)

    def _draw_paper(self, painter: QPainter, area: QRectF) -> None:
        painter.fillRect(area, QColor(colours().paper))
        painter.setPen(QColor(colours().fine_grid))
        across = self._across(np.arange(self._columns.start, self._columns.stop, _SQUARE_MS))
        painter.drawLines([QLineF(x, area.top(), x, area.bottom()) for x in across.tolist()])
        squares = min(self._height // _SQUARE_MICROVOLTS, area.height())
        down = self._down(area, np.arange(-squares, squares + 1) * _SQUARE_MICROVOLTS)
        painter.drawLines([QLineF(0, y, area.right(), y) for y in down.tolist()])

    def _draw_beat(self, painter: QPainter, area: QRectF, record: Intervals, colour: str) -> None:
        assert record.median is not None
        across = self._across(np.arange(self._columns.start, self._columns.stop)).tolist()
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(tinted(colour, 0.75), 0))
        for lead in self._down(area, record.median[:, self._columns]).tolist():
            painter.drawPolyline(list(map(QPointF, across, lead)))
        for way, edge in ((1, area.top()), (-1, area.bottom())):
            for start, stop in runs((way * record.median[:, self._columns]).max(axis=0) > self._height):
                draw_cut_mark(painter, QPointF(across[(start + stop) // 2], edge), colour, is_top=way > 0)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        for label, column in record.marks.items():
            x = float(self._across(np.array(column)))
            painter.setPen(QColor(colours().residual))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
            # Each label stands outside the wave that it bounds.
            is_onset = column in (record.p_onset, record.qrs_onset)
            room = QRectF(x - 42 if is_onset else x + 3, area.top(), 40, area.height())
            side = _Align.AlignRight if is_onset else _Align.AlignLeft
            self._draw_label(painter, room, side | _Align.AlignTop, label, colours().residual)

    def _draw_label(self, painter: QPainter, room: QRectF, where: _Align, text: str, colour: str) -> None:
        painter.fillRect(painter.boundingRect(room, where, text), tinted(colours().paper, 0.85))
        painter.setPen(QColor(colour))
        painter.drawText(room, where, text)
