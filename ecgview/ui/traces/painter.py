"""Painting the paper from the bottom up: grid, selection, gaps, names and traces."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from ecgview.core.arrays import runs
from ecgview.ui.plotting import draw_line, envelope
from ecgview.ui.state import State
from ecgview.ui.theme import STALE_OPACITY, colours, tinted
from ecgview.ui.traces.buffer import RESIDUALS, SampleBuffer, Trace
from ecgview.ui.traces.geometry import PaperGeometry, Strip
from ecgview.ui.traces.grid import draw_grid, draw_label, draw_name, draw_scales

# Draws what lies in a box of the canvas, and says whether it had all the samples for that.
Draw = Callable[[QPainter, QRectF], bool]

# Each trace and its colour, the lowest first.
_INKS = {
    "pinned_residual": "pinned",
    "residual": "residual",
    "original": "original",
    "pinned": "pinned",
    "reconstruction": "reconstruction",
}
_PRINTED_PENS = {"original": 0.5, "pinned": 1.4, "reconstruction": 1.4}  # pixels; the original goes on top
_CUT_MARK = 4  # pixels; half its width
_AHEAD = 96  # device pixels drawn beyond the edge that the view is moving towards


class PaperPainter:
    def __init__(self, state: State) -> None:
        self._state = state
        self._grid = BackingStore()
        self._columns: defaultdict[tuple[float, float], BackingStore] = defaultdict(BackingStore)

    def paint(self, painter: QPainter, geometry: PaperGeometry, buffer: SampleBuffer) -> None:
        theme, strips, zoom = colours(), geometry.visible_strips(), geometry.paper.zoom
        painter.setClipRect(QRectF(0, geometry.area.top(), geometry.area.right(), geometry.area.height()))
        cache_key = (geometry.record, theme, geometry.paper.square, zoom)
        self._grid.show(painter, geometry, geometry.whole, cache_key, partial(draw_grid, geometry=geometry))
        if not geometry.is_print:
            self._paint_selection(painter, geometry)
        for strip in strips:
            draw_gaps(painter, geometry, strip, buffer)
            if not strip.left:
                draw_scales(painter, geometry, strip, buffer)
        # Names go beneath the traces, to hide no wave, until the traces are too dense to read through.
        passes = [
            partial(self._paint_names, painter, geometry),
            partial(self._paint_traces, painter, geometry, buffer),
        ]
        for paint in passes if zoom >= 0.5 else reversed(passes):
            paint()
        for x, is_top in cut_marks(geometry, buffer):
            edge = geometry.area.top() if is_top else geometry.area.bottom()
            draw_cut_mark(painter, QPointF(x, edge), colours().warning, is_top=is_top)
        self._paint_uncoded(painter, geometry)
        if zoom != 1:
            corner = geometry.area.bottomRight() - QPointF(190, painter.fontMetrics().height() + 8)
            draw_label(
                painter, corner, "Not true scale: 0 returns to it", theme.warning, theme.warning_surface
            )

    def _paint_names(self, painter: QPainter, geometry: PaperGeometry) -> None:
        for strip in geometry.visible_strips():
            draw_name(painter, geometry, strip, strip.lead == self._state.lead and not geometry.is_print)

    def _paint_traces(self, painter: QPainter, geometry: PaperGeometry, buffer: SampleBuffer) -> None:
        state, paper, area = self._state, geometry.paper, geometry.area
        stale = state.dims_result or buffer.result is not state.result
        columns: defaultdict[tuple[float, float], list[Strip]] = defaultdict(list)
        for strip in geometry.visible_strips():
            columns[strip.left, strip.right].append(strip)
        for column, strips in columns.items():
            box = geometry.box(strips[0])
            cache_key = (
                geometry.record,
                buffer.results,
                buffer.filters,
                stale,
                strips,
                paper.shown,
                geometry.magnification,
                colours(),
            )
            draw = partial(draw_signals, geometry=geometry, strips=strips, buffer=buffer, stale=stale)
            self._columns[column].show(
                painter, geometry, QRectF(box.left(), area.top(), box.width(), area.height()), cache_key, draw
            )

    def _paint_uncoded(self, painter: QPainter, geometry: PaperGeometry) -> None:
        state = self._state
        if state.result is None:
            return
        start = state.offset(state.result.decoded)
        for first, last in ((0, start), (start + state.result.decoded.length, geometry.record.length)):
            box = _span_box(geometry, first, last)
            if first < last and box.width() > 180:
                corner = QPointF(box.center().x() - 80, box.top() + 3)
                draw_label(painter, corner, "Outside the working span", colours().muted, colours().window)

    def _paint_selection(self, painter: QPainter, geometry: PaperGeometry) -> None:
        state, cursor, area = self._state, self._state.cursor, geometry.area
        if cursor is None:
            return
        if span := state.selected_span():
            painter.fillRect(_span_box(geometry, *span), tinted(colours().accent, 0.09))
        if area.left() <= (x := geometry.x(cursor)) <= area.right():
            painter.setPen(tinted(colours().accent, 0.45))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))


def _span_box(geometry: PaperGeometry, first: float, last: float) -> QRectF:
    area = geometry.area
    return QRectF(
        QPointF(geometry.x(first), area.top()), QPointF(geometry.x(last), area.bottom())
    ).intersected(area)


def draw_signals(
    painter: QPainter,
    box: QRectF,
    geometry: PaperGeometry,
    strips: Sequence[Strip],
    buffer: SampleBuffer,
    stale: bool,
) -> bool:
    """The strips' traces within a box. Returns whether the buffer holds all the samples there."""
    box = box.adjusted(-3, 0, 3, 0)  # so that a line enters the box as it would from outside
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    samples_per_pixel = 0 if geometry.is_print else 1 / geometry.pixels_per_sample
    for name in sorted(_INKS, key=lambda name: geometry.is_print and name == "original"):
        trace = buffer.traces.get(name) if name in geometry.paper.drawn else None
        if trace is None or not (span := _span(geometry, box, trace)):
            continue
        values = trace.between([strip.lead for strip in strips], *span)
        samples, rows = envelope(values, span[0], samples_per_pixel)
        opacity = STALE_OPACITY if stale and name in ("reconstruction", "residual") else 1
        width = _PRINTED_PENS.get(name, 0.6) if geometry.is_print else 0
        pen = QPen(tinted(getattr(colours(), _INKS[name]), opacity), width)
        pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
        painter.setPen(pen)
        is_residual = name in RESIDUALS.values()
        bold = not geometry.is_print and (not is_residual or geometry.pixel_ratio > 1.5)
        for strip, points in zip(strips, rows, strict=True):
            magnified = strip.residual_scale * geometry.magnification
            y = strip.residual_zero - points * magnified if is_residual else strip.y(points)
            draw_line(painter, geometry.x(samples), geometry.top + y, bold=bold)
    first, last = (
        max(geometry.sample(box.left()), 0),
        min(geometry.sample(box.right()) + 1, geometry.record.length),
    )
    return buffer.start <= first and last <= buffer.stop


def draw_gaps(painter: QPainter, geometry: PaperGeometry, strip: Strip, buffer: SampleBuffer) -> None:
    """Shaded, so that a gap is never read as a pause, however far the view is zoomed out."""
    box, above = geometry.box(strip), None
    for name in ("original", "reconstruction"):
        trace = buffer.traces.get(name) if name in geometry.paper.shown else None
        if trace and trace.has_gaps and (span := _span(geometry, box, trace)):
            missing = np.isnan(trace.between(strip.lead, *span))
            if above:
                missing &= ~np.isnan(above.between(strip.lead, *span))
            words, size = (
                "LOST from the reconstruction" if above else "missing",
                math.ceil(1 / geometry.pixels_per_sample),
            )
            for start, stop in runs(np.logical_or.reduceat(missing, np.arange(0, len(missing), size))):
                left, right = (geometry.x(min(span[0] + edge * size, span[1])) for edge in (start, stop))
                gap = QRectF(left, box.top(), max(right - left, 1), strip.divide - strip.top).intersected(box)
                painter.fillRect(
                    gap, tinted(colours().warning, 0.13) if above else tinted(colours().muted, 0.12)
                )
                if gap.width() > painter.fontMetrics().horizontalAdvance(words) + 60:
                    painter.setPen(QColor(colours().warning if above else colours().muted))
                    painter.drawText(gap.adjusted(0, 4, 0, 0), Qt.AlignmentFlag.AlignHCenter, words)
        above = trace


def cut_marks(geometry: PaperGeometry, buffer: SampleBuffer) -> set[tuple[int, bool]]:
    """The x of each place where a trace leaves the paper, and whether it does so at the top."""
    marks, area = set(), geometry.area
    for name in geometry.paper.drawn & buffer.traces.keys():
        trace, is_residual = buffer.traces[name], name in RESIDUALS.values()
        for strip in geometry.visible_strips():
            zero, scale = geometry.top + strip.zero, strip.scale
            if is_residual:
                zero, scale = (
                    geometry.top + strip.residual_zero,
                    strip.residual_scale * geometry.magnification,
                )
            middle = geometry.top + (strip.residual_zero if is_residual else (strip.top + strip.divide) / 2)
            if not area.top() <= middle <= area.bottom():  # it is scrolled out of sight
                continue
            least, most = (zero - area.bottom()) / scale, (zero - area.top()) / scale
            low, high = trace.extremes[strip.lead]
            if (low < least or high > most) and (span := _span(geometry, geometry.box(strip), trace)):
                values = trace.between(strip.lead, *span)
                for is_top, outside in ((True, values > most), (False, values < least)):
                    steps = geometry.x(span[0] + np.flatnonzero(outside)) // _CUT_MARK
                    marks |= {(int((x + 0.5) * _CUT_MARK), is_top) for x in np.unique(steps)}
    return marks


def draw_cut_mark(painter: QPainter, tip: QPointF, ink: str, *, is_top: bool) -> None:
    """A triangle points to where a wave goes on beyond the paper's edge."""
    down = (2 if is_top else -2) * _CUT_MARK
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(QColor(ink))
    painter.drawPolygon(QPolygonF([tip, tip + QPointF(-_CUT_MARK, down), tip + QPointF(_CUT_MARK, down)]))
    painter.restore()


def _span(geometry: PaperGeometry, box: QRectF, trace: Trace) -> tuple[int, int] | None:
    first = max(math.floor(geometry.sample(box.left())), trace.start)
    last = min(math.ceil(geometry.sample(box.right())) + 1, trace.stop)
    return (first, last) if first < last else None


class BackingStore:
    """A drawing on the paper, kept as pixels so that panning draws only what comes into sight."""

    def __init__(self) -> None:
        self._image = QImage()
        self._cache_key: object = None
        self._first = 0  # the image's first column, in device pixels from the record's start

    def show(
        self, painter: QPainter, geometry: PaperGeometry, box: QRectF, cache_key: object, draw: Draw
    ) -> None:
        """`cache_key` stands for everything but the view's start that changes the drawing."""
        if geometry.is_print:  # drawn once, and as vectors
            painter.save()
            painter.setClipRect(box)
            draw(painter, box)
            painter.restore()
            return
        ratio = geometry.pixel_ratio
        origin = round(geometry.x(0) * ratio)
        first, last = math.floor(box.left() * ratio) - origin, math.ceil(box.right() * ratio) - origin
        cache_key = (cache_key, box.top(), box.height(), geometry.scroll, geometry.pixels_per_sample, ratio)
        kept = (
            (self._first, self._first + self._image.width())
            if cache_key == self._cache_key
            else (first, first)
        )
        if first < kept[0] or last > kept[1]:
            if kept[0] < kept[1]:
                first, last = (first - _AHEAD, last) if first < kept[0] else (first, last + _AHEAD)
            image = QImage(
                last - first, math.ceil(box.bottom() * ratio), QImage.Format.Format_ARGB32_Premultiplied
            )
            image.setDevicePixelRatio(ratio)
            image.fill(Qt.GlobalColor.transparent)
            with QPainter(image) as own:
                if kept[0] < kept[1]:
                    own.drawImage(QPointF((self._first - first) / ratio, 0), self._image)
                own.translate(-(first + origin) / ratio, 0)
                for start, stop in ((first, min(kept[0], last)), (max(kept[1], first), last)):
                    if start < stop:
                        part = QRectF(
                            (start + origin) / ratio, box.top(), (stop - start) / ratio, box.height()
                        )
                        own.setClipRect(part)
                        cache_key = cache_key if draw(own, part) else None
            self._image, self._first, self._cache_key = image, first, cache_key
        painter.save()
        painter.setClipRect(box)
        painter.drawImage(QPointF((self._first + origin) / ratio, 0), self._image)
        painter.restore()
