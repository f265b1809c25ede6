"""One frame of the traces, painted from the bottom layer up."""

from collections import defaultdict
from functools import partial

from PySide6.QtCore import QLineF, QPointF, QRectF
from PySide6.QtGui import QPainter

from ecgview.ui.state import State
from ecgview.ui.theme import colours, tinted
from ecgview.ui.traces.draw_paper import draw_grid, draw_name, draw_scales, draw_tag
from ecgview.ui.traces.draw_signals import draw_gaps, draw_signals
from ecgview.ui.traces.layer import Layer
from ecgview.ui.traces.layout import Strip
from ecgview.ui.traces.page import Page
from ecgview.ui.traces.sheet import Sheet


class FramePainter:
    def __init__(self, state: State) -> None:
        self._state = state
        self._grid = Layer()
        self._columns: defaultdict[tuple[float, float], Layer] = defaultdict(Layer)

    def paint(self, painter: QPainter, sheet: Sheet, page: Page) -> None:
        theme, strips, zoom = colours(), sheet.visible_strips(), sheet.paper.zoom
        painter.setClipRect(QRectF(0, sheet.area.top(), sheet.area.right(), sheet.area.height()))
        look = (sheet.record, theme, sheet.paper.square, zoom)
        self._grid.show(painter, sheet, sheet.whole, look, partial(draw_grid, sheet=sheet))
        self._paint_selection(painter, sheet)
        for strip in strips:
            draw_gaps(painter, sheet, strip, page)
            if not strip.left:
                draw_scales(painter, sheet, strip)
        # Names go beneath the traces, to hide no wave, until the traces are too dense to read through.
        steps = [
            partial(self._paint_names, painter, sheet),
            partial(self._paint_traces, painter, sheet, page),
        ]
        for step in steps if zoom >= 0.5 else reversed(steps):
            step()
        self._paint_uncoded(painter, sheet)
        if zoom != 1:
            corner = sheet.area.bottomRight() - QPointF(190, painter.fontMetrics().height() + 8)
            draw_tag(painter, corner, "Not true scale: 0 returns to it", theme.warning, theme.warning_surface)

    def _paint_names(self, painter: QPainter, sheet: Sheet) -> None:
        for strip in sheet.visible_strips():
            draw_name(painter, sheet, strip, strip.lead == self._state.lead)

    def _paint_traces(self, painter: QPainter, sheet: Sheet, page: Page) -> None:
        state, paper, area = self._state, sheet.paper, sheet.area
        stale = state.stale or page.result is not state.result
        columns: defaultdict[tuple[float, float], list[Strip]] = defaultdict(list)
        for strip in sheet.visible_strips():
            columns[strip.left, strip.right].append(strip)
        for column, strips in columns.items():
            box = sheet.box(strips[0])
            look = (sheet.record, page.result, stale, strips, paper.shown, paper.magnification, colours())
            draw = partial(draw_signals, sheet=sheet, strips=strips, page=page, stale=stale)
            self._columns[column].show(
                painter, sheet, QRectF(box.left(), area.top(), box.width(), area.height()), look, draw
            )

    def _paint_uncoded(self, painter: QPainter, sheet: Sheet) -> None:
        state = self._state
        if state.result is None:
            return
        start = state.offset(state.result.decoded)
        for first, last in ((0, start), (start + state.result.decoded.length, sheet.record.length)):
            box = _span_box(sheet, first, last)
            if first < last and box.width() > 180:
                corner = QPointF(box.center().x() - 80, box.top() + 3)
                draw_tag(painter, corner, "Outside the working span", colours().muted, colours().window)

    def _paint_selection(self, painter: QPainter, sheet: Sheet) -> None:
        state, cursor, area = self._state, self._state.cursor, sheet.area
        if cursor is None:
            return
        if span := state.selected_span():
            painter.fillRect(_span_box(sheet, *span), tinted(colours().accent, 0.09))
        if area.left() <= (x := sheet.x(cursor)) <= area.right():
            painter.setPen(tinted(colours().accent, 0.45))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))


def _span_box(sheet: Sheet, first: float, last: float) -> QRectF:
    area = sheet.area
    return QRectF(QPointF(sheet.x(first), area.top()), QPointF(sheet.x(last), area.bottom())).intersected(
        area
    )
