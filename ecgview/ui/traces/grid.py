"""The ECG grid: its squares, the axes, the calibration pulses and the leads' names."""

import math

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter

from ecgview.core.clock import clock
from ecgview.core.lead_names import standard_name
from ecgview.ui.plotting import tick_spacing, ticks
from ecgview.ui.text import one_line
from ecgview.ui.theme import colours, tinted
from ecgview.ui.traces.buffer import SampleBuffer
from ecgview.ui.traces.filters import Filters
from ecgview.ui.traces.geometry import PaperGeometry, Strip

Align = Qt.AlignmentFlag

_PRINTED_LINE = 0.4  # pixels
_BASELINE_SECONDS = 2.5
_CLOCK_SPACINGS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600)


def draw_grid(painter: QPainter, box: QRectF, geometry: PaperGeometry) -> bool:
    """Squares; or, zoomed out too far for them, a line at each labelled time."""
    theme, square, record = colours(), geometry.paper.square, geometry.record
    painter.fillRect(box, QColor(theme.paper))
    origin, pixel = geometry.x(-record.first_sample), 1 / geometry.pixel_ratio
    has_squares = geometry.paper.zoom >= 1
    width = _PRINTED_LINE if geometry.is_print else 1
    lines = [(square, theme.fine_grid), (5 * square, theme.bold_grid)]
    if not has_squares:
        lines = [(_time_spacing(geometry) * geometry.paper.pixels_per_second, theme.bold_grid)]
    for spacing, name in lines:
        colour = QColor(name)
        for x in ticks(box.left() - 1 - origin, box.right() + 1 - origin, spacing):
            left = origin + round(x / pixel) * pixel
            painter.fillRect(QRectF(left, box.top(), width, box.height()), colour)
        for y in ticks(geometry.scroll, geometry.scroll + box.height(), spacing) if has_squares else ():
            top = geometry.top + round(y / pixel) * pixel
            painter.fillRect(QRectF(box.left(), top, box.width(), width), colour)
    return True


def draw_filters(painter: QPainter, geometry: PaperGeometry, filters: Filters) -> None:
    """On a line of its own at the top, where it hides no wave."""
    if filters:
        text = f"Filtered for display: {filters}. The residual, figures and exports are not."
        draw_label(painter, QPointF(geometry.margin, 1), text, colours().warning, colours().warning_surface)


def draw_time_axis(painter: QPainter, geometry: PaperGeometry) -> None:
    painter.setPen(QColor(colours().muted))
    y, line = geometry.area.bottom(), painter.fontMetrics().height()
    labels = _time_ticks(geometry)
    unit = "h:min:s" if labels and labels[-1][1].count(":") == 2 else "min:s"
    painter.drawText(QRectF(4, y + 3, geometry.margin, line), Align.AlignLeft, unit)
    for x, label in labels:
        painter.drawLine(QLineF(x, y, x, y + 3))
        if x + painter.fontMetrics().horizontalAdvance(label) / 2 < painter.window().right():
            painter.drawText(QRectF(x - 50, y + 3, 100, line), Align.AlignHCenter, label)


def draw_scales(painter: QPainter, geometry: PaperGeometry, strip: Strip, buffer: SampleBuffer) -> None:
    """Left of a row: its values, its 1 mV pulse, and the size of its magnified residual."""
    theme, lead, line = colours(), geometry.record.leads[strip.lead], painter.fontMetrics().height()

    def label(y: float, text: str) -> None:
        """A long number gets smaller type: it is never cut short."""
        box = QRectF(0, geometry.top + y - line / 2, geometry.margin - 4, line)
        shrink = min(box.width() / painter.fontMetrics().horizontalAdvance(text), 1)
        painter.save()
        painter.translate(box.right(), box.center().y())
        painter.scale(shrink, shrink)
        painter.drawText(QRectF(-200, -line / 2, 200, line), Align.AlignRight, text)
        painter.restore()

    painter.setPen(QColor(theme.muted))
    low, high = strip.value(strip.divide - line / 3), strip.value(strip.top + line / 2)
    values = ticks(low, high, tick_spacing(1.6 * line / strip.scale))
    if len(values) < 2:
        values = ticks(low, high, tick_spacing(line / strip.scale))
    for value in () if _is_named_in_margin(painter, geometry, strip) else values:
        text = f"{value:.5g}".replace("-", "−")
        label(strip.y(value), f"{text} mV" if value == values[-1] and lead.step_microvolts else text)
    if lead.step_microvolts:
        _draw_pulse(painter, geometry, strip, buffer)
    if strip.bottom > strip.divide:
        scale = strip.residual_scale * geometry.magnification
        size = tick_spacing((strip.bottom - strip.divide) / 2.8 / scale)
        x, y = (geometry.margin + geometry.area.left()) / 2, geometry.top + strip.residual_zero
        painter.setPen(QColor(theme.residual))
        label(strip.residual_zero, _small_amount(size) if lead.step_microvolts else f"{size:g}")
        painter.drawLine(QLineF(x, y - size * scale / 2, x, y + size * scale / 2))
        for end in (y - size * scale / 2, y + size * scale / 2):
            painter.drawLine(QLineF(x - 3, end, x + 3, end))


def draw_name(painter: QPainter, geometry: PaperGeometry, strip: Strip, selected: bool) -> None:
    theme, lead, box = colours(), geometry.record.leads[strip.lead], geometry.box(strip)
    if strip.left:
        painter.setPen(tinted(theme.muted, 0.5))
        painter.drawLine(QLineF(box.left(), box.top() + 4, box.left(), box.bottom() - 4))
    name = standard_name(lead.name) if geometry.paper.layout == "page" else None
    text = one_line((name or lead.name) if lead.step_microvolts else f"{lead.name} ({lead.unit})")
    in_margin = _is_named_in_margin(painter, geometry, strip)
    painter.save()
    font = painter.font()
    font.setWeight(QFont.Weight.Bold)
    painter.setFont(font)
    top = min(max(box.top(), geometry.area.top()), box.bottom() - 24) + 3
    ink = theme.accent if selected else theme.text
    corner = QPointF(box.left() + 4, top)
    if in_margin:
        painter.setPen(QColor(ink))
        band = QRectF(0, box.top(), geometry.margin - 4, strip.divide - strip.top)
        painter.drawText(band, Align.AlignRight | Align.AlignVCenter, text)
    else:
        draw_label(painter, corner, text, ink, theme.paper)
        corner += QPointF(painter.fontMetrics().horizontalAdvance(text) + 8, 0)
    painter.restore()
    if strip.halvings:
        gain = f"{geometry.paper.gain / 2**strip.halvings:g} mm/mV"
        draw_label(painter, corner, gain, theme.warning, theme.warning_surface)


def draw_label(painter: QPainter, corner: QPointF, text: str, ink: str, ground: str) -> None:
    """Text on a ground of its own, moved left if it would leave the canvas."""
    box = painter.boundingRect(QRectF(corner, corner), Align.AlignLeft, text).adjusted(0, 0, 8, 2)
    box.moveLeft(min(box.left(), painter.window().right() - box.width() - 4))
    painter.fillRect(box, tinted(ground, 0.94))
    painter.setPen(QColor(ink))
    painter.drawText(box.adjusted(4, 1, 0, 0), Align.AlignLeft, text)


def _is_named_in_margin(painter: QPainter, geometry: PaperGeometry, strip: Strip) -> bool:
    """In a thin strip the trace would run through the name, and the pulse is scale enough."""
    lead, metrics = geometry.record.leads[strip.lead], painter.fontMetrics()
    is_thin = geometry.paper.layout == "stacked" and strip.scale < 2 * metrics.height()
    return (
        is_thin
        and bool(lead.step_microvolts)
        and metrics.horizontalAdvance(lead.name) < 0.7 * geometry.margin
    )


def _draw_pulse(painter: QPainter, geometry: PaperGeometry, strip: Strip, buffer: SampleBuffer) -> None:
    """It stands on the baseline of the trace that follows it, as if written by the same pen."""
    start = int(geometry.paper.start)
    baseline = buffer.baseline(strip.lead, start, start + math.ceil(_BASELINE_SECONDS * geometry.record.rate))
    foot = (strip.top + strip.divide + strip.scale) / 2 if baseline is None else strip.y(baseline)
    y = geometry.top + round(max(foot, strip.scale + 1))
    width = geometry.area.left() - geometry.margin
    corners = ((0, 0), (1, 0), (1, 1), (6, 1), (6, 0), (7, 0))
    painter.setPen(QColor(colours().text))
    painter.drawPolyline(
        [QPointF(geometry.margin + width * x / 7, y - up * strip.scale) for x, up in corners]
    )


def _small_amount(millivolts: float) -> str:
    return f"{millivolts * 1e3:g} µV" if millivolts < 1 else f"{millivolts:g} mV"


def _time_spacing(geometry: PaperGeometry) -> float:
    least = 80 / geometry.paper.pixels_per_second
    return next((spacing for spacing in _CLOCK_SPACINGS if 1 <= least <= spacing), None) or tick_spacing(
        least
    )


def _time_ticks(geometry: PaperGeometry) -> list[tuple[float, str]]:
    record, spacing = geometry.record, _time_spacing(geometry)
    decimals = max(-math.floor(math.log10(spacing) + 1e-9), 0)
    edges = (
        geometry.sample(geometry.area.left() - 1),
        min(geometry.sample(geometry.area.right()), record.length),
    )
    first, last = ((record.first_sample + sample) / record.rate for sample in edges)
    return [
        (geometry.x(t * record.rate - record.first_sample), clock(t, decimals))
        for t in ticks(first, last, spacing)
    ]
