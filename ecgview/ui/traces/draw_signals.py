"""The three traces of a strip."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter, QPen, QPolygonF
from shiboken6 import VoidPtr

from ecgview.record import Floats
from ecgview.ui.theme import STALE_OPACITY, colours, tinted
from ecgview.ui.traces.envelope import envelope, runs
from ecgview.ui.traces.layout import Strip
from ecgview.ui.traces.page import Page
from ecgview.ui.traces.sheet import Sheet

_FAR_OUTSIDE = 1e6  # pixels; Qt's rasteriser overflows on much more


def draw_signals(painter: QPainter, sheet: Sheet, strip: Strip, page: Page, stale: bool) -> None:
    box, pixel = sheet.box(strip), 1 / painter.device().devicePixelRatioF()
    painter.save()
    painter.setClipRect(QRectF(box.left(), sheet.area.top(), box.width(), sheet.area.height()))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    for name, trace in sorted(page.traces.items(), key=lambda entry: entry[0] != "residual"):  # lowest
        first = max(math.floor(sheet.sample(box.left())), trace.start)
        last = min(math.ceil(sheet.sample(box.right())) + 1, trace.stop)
        if name not in sheet.paper.shown or last <= first:
            continue
        values = trace.between(strip.lead, first, last)
        samples, points = envelope(values, first, 1 / sheet.pixels_per_sample)
        if name == "residual":
            y = strip.residual_zero - points * (strip.scale * sheet.paper.magnification)
        else:
            y = strip.y(points)
            missing, words = np.isnan(values), "missing"
            if (
                name == "reconstruction"
                and "original" in sheet.paper.shown
                and (original := page.traces.get("original"))
            ):
                missing &= ~np.isnan(original.between(strip.lead, first, last))
                words = "lost from the reconstruction"
            _shade_gaps(painter, sheet, strip, missing, first, words)
        opacity = STALE_OPACITY if stale and name != "original" else 1
        # A pen wider than one pixel is a hundred times slower, so weight comes from drawing twice.
        painter.setPen(QPen(tinted(getattr(colours(), name), opacity), 0))
        x = sheet.area.left() + (samples - sheet.paper.start) * sheet.pixels_per_sample
        y = np.clip(sheet.top + y, -_FAR_OUTSIDE, _FAR_OUTSIDE)
        nudges = (0.0,) if name == "residual" and pixel > 0.7 else (-0.2, 0.2)
        for start, stop in runs(np.isfinite(y)):
            draw: Callable[..., None] = painter.drawPolyline if stop - start > 1 else painter.drawPoints
            for nudge in nudges:
                draw(polyline(x[start:stop] + nudge, y[start:stop] + nudge))
    painter.restore()


def polyline(x: Floats, y: Floats) -> QPolygonF:
    """Filled through its buffer: a QPointF for each sample would take longer than the drawing."""
    line = QPolygonF()
    line.resize(len(x))
    points = np.frombuffer(VoidPtr(line.data(), 16 * len(x), True), np.float64)  # type: ignore[call-overload]
    points[0::2], points[1::2] = x, y
    return line


def _shade_gaps(
    painter: QPainter, sheet: Sheet, strip: Strip, missing: NDArray[np.bool_], first: int, words: str
) -> None:
    """Marked, so that a gap is never read as a pause, however far the view is zoomed out."""
    if not missing.any():
        return
    size = max(int(1 / sheet.pixels_per_sample), 1)
    for start, stop in runs(np.logical_or.reduceat(missing, np.arange(0, len(missing), size))):
        left, right = sheet.x(first + start * size), sheet.x(first + min(stop * size, len(missing)))
        box = QRectF(left, sheet.top + strip.top, max(right - left, 1), strip.divide - strip.top)
        painter.fillRect(box, tinted(colours().muted, 0.12))
        if box.width() > painter.fontMetrics().horizontalAdvance(words) + 16:
            painter.setPen(tinted(colours().muted, 1))
            painter.drawText(box.adjusted(0, 4, 0, 0), Qt.AlignmentFlag.AlignHCenter, words)
