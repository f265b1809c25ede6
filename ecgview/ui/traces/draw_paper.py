"""The paper: its squares, the axes, the calibration pulses and the leads' names."""

import math

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen

from ecgview.lead_names import standard_name
from ecgview.ui.axes import round_step, ticks
from ecgview.ui.text import clock, one_line
from ecgview.ui.theme import colours, tinted
from ecgview.ui.traces.layout import Strip
from ecgview.ui.traces.sheet import Sheet

Align = Qt.AlignmentFlag

_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)


def draw_grid(painter: QPainter, sheet: Sheet) -> None:
    theme, area, square = colours(), sheet.whole, sheet.paper.square
    painter.fillRect(area, QColor(theme.paper))
    if sheet.paper.zoom < 1:
        painter.setPen(QPen(QColor(theme.bold_grid), 0))
        painter.drawLines([QLineF(x, area.top(), x, area.bottom()) for x, _ in _time_ticks(sheet)])
        return
    origin = sheet.x(-sheet.record.first_sample)
    for step, colour in ((square, theme.fine_grid), (5 * square, theme.bold_grid)):
        columns = (origin + x for x in ticks(area.left() - origin, area.right() - origin, step))
        rows = (sheet.top + y for y in ticks(sheet.scroll, sheet.scroll + area.height(), step))
        painter.setPen(QPen(QColor(colour), 0))
        painter.drawLines([QLineF(x, area.top(), x, area.bottom()) for x in columns])
        painter.drawLines([QLineF(area.left(), y, area.right(), y) for y in rows])


def draw_time_axis(painter: QPainter, sheet: Sheet) -> None:
    painter.setPen(QColor(colours().muted))
    y, line = sheet.area.bottom(), painter.fontMetrics().height()
    painter.drawText(QRectF(4, y + 3, sheet.margin, line), Align.AlignLeft, "min:s")
    for x, label in _time_ticks(sheet):
        painter.drawLine(QLineF(x, y, x, y + 3))
        if x + painter.fontMetrics().horizontalAdvance(label) / 2 < painter.window().right():
            painter.drawText(QRectF(x - 50, y + 3, 100, line), Align.AlignHCenter, label)


def draw_scales(painter: QPainter, sheet: Sheet, strip: Strip) -> None:
    """Left of a row: its values, its 1 mV pulse, and the size of its magnified residual."""
    theme, lead, line = colours(), sheet.record.leads[strip.lead], painter.fontMetrics().height()

    def label(y: float, text: str) -> None:
        box = QRectF(0, sheet.top + y - line / 2, sheet.margin - 4, line)
        painter.drawText(
            box,
            Align.AlignRight,
            painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(box.width())),
        )

    painter.setPen(QColor(theme.muted))
    low, high = strip.value(strip.divide - line / 3), strip.value(strip.top + line / 2)
    values = ticks(low, high, round_step(1.6 * line / strip.scale))
    if len(values) < 2:
        values = ticks(low, high, round_step(line / strip.scale))
    for value in values:
        text = f"{value:.5g}".replace("-", "−")
        label(strip.y(value), f"{text} mV" if value == values[-1] and lead.step_microvolts else text)
    if lead.step_microvolts:
        _draw_pulse(painter, sheet, strip)
    if strip.bottom > strip.divide:
        scale = strip.scale * sheet.paper.magnification
        size = round_step((strip.bottom - strip.divide) / 2.8 / scale)
        x, y = (sheet.margin + sheet.area.left()) / 2, sheet.top + strip.residual_zero
        painter.setPen(QColor(theme.residual))
        label(strip.residual_zero, _small_amount(size) if lead.step_microvolts else f"{size:g}")
        painter.drawLine(QLineF(x, y - size * scale / 2, x, y + size * scale / 2))
        for end in (y - size * scale / 2, y + size * scale / 2):
            painter.drawLine(QLineF(x - 3, end, x + 3, end))


def draw_name(painter: QPainter, sheet: Sheet, strip: Strip, selected: bool) -> None:
    theme, lead, box = colours(), sheet.record.leads[strip.lead], sheet.box(strip)
    if strip.left:
        painter.setPen(tinted(theme.muted, 0.5))
        painter.drawLine(QLineF(box.left(), box.top() + 4, box.left(), box.bottom() - 4))
    name = standard_name(lead.name) if sheet.paper.layout == "page" else None
    text = one_line((name or lead.name) if lead.step_microvolts else f"{lead.name} ({lead.unit})")
    painter.save()
    font = painter.font()
    font.setWeight(QFont.Weight.Bold)
    painter.setFont(font)
    top = min(max(box.top(), sheet.area.top()), box.bottom() - 24) + 3
    draw_tag(
        painter, QPointF(box.left() + 4, top), text, theme.accent if selected else theme.text, theme.paper
    )
    painter.restore()


def draw_tag(painter: QPainter, corner: QPointF, text: str, ink: str, ground: str) -> None:
    """Text on a ground of its own, moved left if it would leave the canvas."""
    box = painter.boundingRect(QRectF(corner, corner), Align.AlignLeft, text).adjusted(0, 0, 8, 2)
    box.moveLeft(min(box.left(), painter.window().right() - box.width() - 4))
    painter.fillRect(box, tinted(ground, 0.94))
    painter.setPen(QColor(ink))
    painter.drawText(box.adjusted(4, 1, 0, 0), Align.AlignLeft, text)


def _draw_pulse(painter: QPainter, sheet: Sheet, strip: Strip) -> None:
    fits = strip.top - 4 <= strip.y(1) and strip.y(0) <= strip.divide
    foot = strip.zero if fits else (strip.top + strip.divide + strip.scale) / 2
    y = sheet.top + round(foot / sheet.paper.square) * sheet.paper.square
    width = sheet.area.left() - sheet.margin
    corners = ((0, 0), (1, 0), (1, 1), (6, 1), (6, 0), (7, 0))
    painter.setPen(QColor(colours().text))
    painter.drawPolyline([QPointF(sheet.margin + width * x / 7, y - up * strip.scale) for x, up in corners])


def _small_amount(millivolts: float) -> str:
    return f"{millivolts * 1e3:g} µV" if millivolts < 1 else f"{millivolts:g} mV"


def _time_ticks(sheet: Sheet) -> list[tuple[float, str]]:
    record, least = sheet.record, 80 / sheet.paper.pixels_per_second
    step = next((s for s in _CLOCK_STEPS if 1 <= least <= s), None) or round_step(least)
    decimals = max(-math.floor(math.log10(step) + 1e-9), 0)
    edges = (sheet.sample(sheet.area.left()), min(sheet.sample(sheet.area.right()), record.length))
    first, last = ((record.first_sample + sample) / record.rate for sample in edges)
    return [
        (sheet.x(t * record.rate - record.first_sample), clock(t, decimals)) for t in ticks(first, last, step)
    ]
