"""The traces on their paper, with panning, zooming and what the mouse does."""

import math
from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QHelpEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QWheelEvent
from PySide6.QtWidgets import QAbstractScrollArea, QFrame

from ecgview.ui.state import State
from ecgview.ui.text import sentence, show_readout
from ecgview.ui.theme import colours, small_font
from ecgview.ui.traces.buffer import MOST_IN_VIEW, BufferLoader, Range
from ecgview.ui.traces.geometry import (
    PaperGeometry,
    Strip,
    lay_out,
    magnification,
    margin_width,
    signal_area,
    stable_ranges,
    wanted_height,
)
from ecgview.ui.traces.grid import draw_filters, draw_time_axis
from ecgview.ui.traces.overlays import Annotations, Calipers
from ecgview.ui.traces.painter import PaperPainter
from ecgview.ui.traces.paper import Paper

Modifier = Qt.KeyboardModifier

_MOST_ZOOM = 8
_GRIP_PIXELS = 5


class TraceCanvas(QAbstractScrollArea):
    view_changed = Signal(object, object)  # the first sample in view, and the one after the last
    ranges_found = Signal()  # for the first time in this record

    def __init__(self, state: State, paper: Paper) -> None:
        super().__init__()
        self._state, self._paper = state, paper
        self._ranges: list[Range] = []
        self._first_ranges: list[Range] = []  # the views above must not move as the record is paged through
        self._ranges_filters = paper.filters
        self._last_span = (0, 0)
        self._laid_out: tuple[object, list[Strip]] = None, []
        self.loader = BufferLoader(state, self)
        self._painter = PaperPainter(state)
        self.annotations = Annotations()
        self.wanted_symbol: str | None = None
        self.calipers: Calipers | None = None
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setMinimumHeight(130)
        self.setAccessibleName("Traces")
        self.verticalScrollBar().setSingleStep(24)
        self.loader.loaded.connect(self._take_buffer)
        paper.changed.connect(self._refresh)
        state.source_changed.connect(self._take_source)
        state.lead_changed.connect(self._reveal_lead)
        state.cursor_changed.connect(self._reveal_cursor)
        for signal in (state.dimming_changed, state.reviewed_span_changed, state.hiding_changed):
            signal.connect(self.viewport().update)
        state.preview_changed.connect(self._follow_preview)

    def paper_geometry(self) -> PaperGeometry | None:
        state, paper, area = self._state, self._paper, self._area()
        if (
            state.source is None
            or self.loader.buffer is None
            or len(self._ranges) != len(state.source.record.leads)
        ):
            return None
        record, residual = state.source.record, "residual" in paper.shown and state.source.has_original
        given = (record.leads, tuple(self._ranges), state.lead, residual, area.height())
        looks = (given, paper.layout, paper.gain, paper.may_halve, paper.square, paper.hidden_leads)
        if looks != self._laid_out[0]:  # not while panning
            self._laid_out = looks, lay_out(paper, *given)
        strips = self._laid_out[1]
        return PaperGeometry(
            record,
            paper,
            strips,
            area,
            margin_width(self.fontMetrics()),
            self.verticalScrollBar().value(),
            self.devicePixelRatioF(),
            magnification(paper, strips, self.loader.buffer.largest_residuals),
        )

    def wanted_height(self) -> float:
        record = self._state.record
        if record is None or len(self._first_ranges) != len(record.leads):
            return 0
        axes = self.viewport().height() - self._area().height()
        return wanted_height(self._paper, record.leads, self._first_ranges, self._state.lead) + axes + 2

    @property
    def span_in_view(self) -> tuple[int, int]:
        length = self._state.record.length if self._state.record else 0
        return int(self._paper.start), min(math.ceil(self._paper.start + self.samples_in_view), length)

    @property
    def samples_in_view(self) -> float:
        rate = self._state.record.rate if self._state.record else 1
        return self._area().width() / self._paper.pixels_per_second * rate

    def pan(self, views: float) -> None:
        self._paper.change(start=self._paper.start + views * self.samples_in_view)

    def centre_on(self, sample: float) -> None:
        self._paper.change(start=sample - self.samples_in_view / 2)

    def zoom_to(self, zoom: float, about: QPointF | None = None) -> None:
        """Keep a point of the paper in place: the one given, or the selected beat, or the middle."""
        record, paper, geometry = self._state.record, self._paper, self.paper_geometry()
        if record is None or geometry is None:
            return
        if about is None:
            about = geometry.area.center()
            if self._state.cursor is not None and self._holds(self._state.cursor):
                about.setX(geometry.x(self._state.cursor))
        most_samples = min(record.length, MOST_IN_VIEW / len(record.leads))
        full_width = self.viewport().width() - geometry.area.left()
        least = full_width * record.rate / (paper.pixels_per_mm * paper.speed * most_samples)
        zoom = min(max(zoom, min(least, 1)), _MOST_ZOOM)
        if (zoom - 1) * (paper.zoom - 1) < 0 or math.isclose(zoom, 1):  # pause at true scale
            zoom = 1.0
        anchor, share = geometry.sample(about.x()), (about.y() - geometry.top) / geometry.strips[-1].bottom
        paper.change(zoom=zoom, start=anchor - (anchor - paper.start) * paper.zoom / zoom)
        if after := self.paper_geometry():
            self.verticalScrollBar().setValue(
                round(share * after.strips[-1].bottom + after.area.top() - about.y())
            )

    def _holds(self, sample: float, border: float = 0) -> bool:
        return border <= (sample - self._paper.start) / self.samples_in_view <= 1 - border

    def _area(self) -> QRectF:
        return signal_area(
            self._paper, self._state.record, QRectF(self.viewport().rect()), self.fontMetrics()
        )

    def _take_source(self) -> None:
        self._ranges, self._first_ranges, self.calipers = [], [], None
        self.annotations = Annotations(
            self._state.record.annotations if self._state.record else (), self._state.masked
        )
        self.verticalScrollBar().setValue(0)
        self._refresh()

    def _take_buffer(self) -> None:
        if self.loader.buffer and self._state.record:
            buffer = self.loader.buffer
            kept = self._ranges if buffer.filters == self._ranges_filters else []
            self._ranges = stable_ranges(kept, buffer.ranges, self._state.record.leads)
            self._ranges_filters = buffer.filters
            if not self._first_ranges:
                self._first_ranges = self._ranges
                self.ranges_found.emit()
        self._refresh()

    def _refresh(self) -> None:
        record, paper = self._state.record, self._paper
        if record is None:
            return
        if geometry := self.paper_geometry():
            if paper.is_halved != (is_halved := any(strip.halvings for strip in geometry.strips)):
                paper.change(is_halved=is_halved)  # which refreshes
                return
            bar = self.verticalScrollBar()
            bar.setRange(0, max(round(geometry.strips[-1].bottom - geometry.area.height()), 0))
            bar.setPageStep(round(geometry.area.height()))
        paper.start = max(min(paper.start, record.length - self.samples_in_view), 0)
        start, stop = self._last_span = self.span_in_view
        self.loader.follow(start, stop, paper.filters)
        self.view_changed.emit(start, stop)
        self.viewport().update()

    def _follow_preview(self) -> None:
        if self._state.cursor is not None:  # the selected beat is a row of its image
            self.viewport().update()

    def _reveal_lead(self) -> None:
        self._paper.change(hidden_leads=self._paper.hidden_leads - {self._state.lead})
        if geometry := self.paper_geometry():
            own = [strip for strip in geometry.strips if strip.lead == self._state.lead]
            if own and not geometry.area.contains(geometry.box(own[-1]).center()):
                self.verticalScrollBar().setValue(
                    round((own[-1].top + own[-1].bottom - geometry.area.height()) / 2)
                )

    def _reveal_cursor(self) -> None:
        if self._state.cursor is not None:
            if not self._holds(self._state.cursor, border=0.15):
                self.centre_on(self._state.cursor)
            self._reveal_lead()
        self.viewport().update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """A panel that opens beside the paper must not push the selected beat out of sight."""
        cursor, (start, stop) = self._state.cursor, self._last_span
        if cursor is not None and start <= cursor < stop and event.size().width() < event.oldSize().width():
            self._reveal_cursor()
        self._refresh()

    def paintEvent(self, event: QPaintEvent) -> None:
        theme, geometry, buffer = colours(), self.paper_geometry(), self.loader.buffer
        with QPainter(self.viewport()) as painter:
            painter.fillRect(self.viewport().rect(), QColor(theme.surface))
            if geometry is None or buffer is None:
                painter.setPen(QColor(theme.muted))
                flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.viewport().rect(), flags, self._absence())
                return
            painter.setFont(small_font(self))
            draw_filters(painter, geometry, buffer.filters)
            draw_time_axis(painter, geometry)
            self.annotations.draw(painter, geometry, self.wanted_symbol)
            self._painter.paint(painter, geometry, buffer)
            if self.calipers:
                self.calipers.draw(painter, geometry, buffer)

    def viewportEvent(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and (geometry := self.paper_geometry()):
            is_above = event.y() < geometry.area.top()
            name = self.annotations.name_at(geometry, event.x()) if is_above else ""
            show_readout(self.viewport(), QPointF(event.pos()), name)
            return True
        return super().viewportEvent(event)

    def _absence(self) -> str:
        if self.loader.problem:
            return sentence(self.loader.problem)
        return (
            "Reading…" if self._state.source or self._state.jobs.busy else "Open a record, or drop one here."
        )


class MouseHandler(QObject):
    """A click selects a beat and a drag pans. While `measuring`, or with Shift, a drag sets the calipers."""

    def __init__(self, state: State, canvas: TraceCanvas) -> None:
        super().__init__(canvas)
        self._state, self._canvas = state, canvas
        self._measuring = False
        self._gesture = ""  # click, pan or measure
        self._last = QPointF()
        canvas.viewport().installEventFilter(self)

    def set_measuring(self, measuring: bool) -> None:
        self._measuring, self._canvas.calipers = measuring, None
        self._canvas.viewport().setCursor(
            Qt.CursorShape.CrossCursor if measuring else Qt.CursorShape.ArrowCursor
        )
        self._canvas.viewport().update()
        if measuring:
            self._state.noted.emit("Drag across a lead to measure; drag either end to adjust it.")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if (
            not isinstance(event, QMouseEvent | QWheelEvent)
            or (geometry := self._canvas.paper_geometry()) is None
        ):
            return False
        if isinstance(event, QWheelEvent):
            return self._turn(event, geometry)
        if event.type() == QEvent.Type.MouseMove:
            self._move(event.position(), geometry)
        elif event.type() == QEvent.Type.MouseButtonRelease:
            if self._gesture == "click" and (strip := geometry.strip_at(event.position())):
                self._state.go_to(_sample_at(event.position(), geometry), strip.lead)
            self._gesture = ""
        elif event.button() == Qt.MouseButton.LeftButton:
            self._press(event, geometry)
        return True

    def _press(self, event: QMouseEvent, geometry: PaperGeometry) -> None:
        point, canvas = event.position(), self._canvas
        self._gesture, self._last = "click", point
        strip, old = geometry.strip_at(point), canvas.calipers
        if strip and old and old.lead == strip.lead:
            for held, other in ((old.moving, old.fixed), (old.fixed, old.moving)):
                if abs(geometry.x(held) - point.x()) <= _GRIP_PIXELS:
                    self._gesture, canvas.calipers = "measure", Calipers(old.lead, other, held)
                    return
        if strip and (self._measuring or event.modifiers() & Modifier.ShiftModifier):
            sample = _sample_at(point, geometry)
            self._gesture, canvas.calipers = "measure", Calipers(strip.lead, sample, sample)
            canvas.viewport().update()

    def _move(self, point: QPointF, geometry: PaperGeometry) -> None:
        canvas, moved = self._canvas, point - self._last
        if self._gesture == "measure" and canvas.calipers:
            canvas.calipers = replace(canvas.calipers, moving=_sample_at(point, geometry))
            canvas.viewport().update()
        elif self._gesture == "pan" or (self._gesture == "click" and moved.manhattanLength() > _GRIP_PIXELS):
            self._gesture, self._last = "pan", point
            canvas.verticalScrollBar().setValue(round(geometry.scroll - moved.y()))
            canvas.pan(-moved.x() / geometry.area.width())

    def _turn(self, event: QWheelEvent, geometry: PaperGeometry) -> bool:
        across, down = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        if event.modifiers() & Modifier.ControlModifier:
            self._canvas.zoom_to(geometry.paper.zoom * 2 ** (down / 4), event.position())
        elif abs(across) > abs(down):
            self._canvas.pan(-across / 12)
        elif event.modifiers() & Modifier.ShiftModifier or not self._canvas.verticalScrollBar().maximum():
            self._canvas.pan(-down / 12)
        else:
            return False  # the scroll bar moves through the leads
        return True


def _sample_at(point: QPointF, geometry: PaperGeometry) -> int:
    return min(max(round(geometry.sample(point.x())), 0), geometry.record.length - 1)
