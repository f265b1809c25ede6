"""What the mouse does on the traces."""

from dataclasses import replace

from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QWheelEvent

from ecgview.ui.state import State
from ecgview.ui.traces.calipers import Calipers
from ecgview.ui.traces.canvas import TraceCanvas
from ecgview.ui.traces.sheet import Sheet

Modifier = Qt.KeyboardModifier

_GRIP_PIXELS = 5


class Pointer(QObject):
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
        if not isinstance(event, QMouseEvent | QWheelEvent) or (sheet := self._canvas.sheet()) is None:
            return False
        if isinstance(event, QWheelEvent):
            return self._turn(event, sheet)
        if event.type() == QEvent.Type.MouseMove:
            self._move(event.position(), sheet)
        elif event.type() == QEvent.Type.MouseButtonRelease:
            if self._gesture == "click" and (strip := sheet.strip_at(event.position())):
                self._state.go_to(_sample_at(event.position(), sheet), strip.lead)
            self._gesture = ""
        elif event.button() == Qt.MouseButton.LeftButton:
            self._press(event, sheet)
        return True

    def _press(self, event: QMouseEvent, sheet: Sheet) -> None:
        point, canvas = event.position(), self._canvas
        self._gesture, self._last = "click", point
        strip, old = sheet.strip_at(point), canvas.calipers
        if strip and old and old.lead == strip.lead:
            for held, other in ((old.moving, old.fixed), (old.fixed, old.moving)):
                if abs(sheet.x(held) - point.x()) <= _GRIP_PIXELS:
                    self._gesture, canvas.calipers = "measure", Calipers(old.lead, other, held)
                    return
        if strip and (self._measuring or event.modifiers() & Modifier.ShiftModifier):
            sample = _sample_at(point, sheet)
            self._gesture, canvas.calipers = "measure", Calipers(strip.lead, sample, sample)
            canvas.viewport().update()

    def _move(self, point: QPointF, sheet: Sheet) -> None:
        canvas, moved = self._canvas, point - self._last
        if self._gesture == "measure" and canvas.calipers:
            canvas.calipers = replace(canvas.calipers, moving=_sample_at(point, sheet))
            canvas.viewport().update()
        elif self._gesture == "pan" or (self._gesture == "click" and moved.manhattanLength() > _GRIP_PIXELS):
            self._gesture, self._last = "pan", point
            canvas.verticalScrollBar().setValue(round(sheet.scroll - moved.y()))
            canvas.pan(-moved.x() / sheet.area.width())

    def _turn(self, event: QWheelEvent, sheet: Sheet) -> bool:
        across, down = event.angleDelta().x() / 120, event.angleDelta().y() / 120
        if event.modifiers() & Modifier.ControlModifier:
            self._canvas.zoom_to(sheet.paper.zoom * 2 ** (down / 4), event.position())
        elif abs(across) > abs(down):
            self._canvas.pan(-across / 12)
        elif event.modifiers() & Modifier.ShiftModifier or not self._canvas.verticalScrollBar().maximum():
            self._canvas.pan(-down / 12)
        else:
            return False  # the scroll bar moves through the leads
        return True


def _sample_at(point: QPointF, sheet: Sheet) -> int:
    return min(max(round(sheet.sample(point.x())), 0), sheet.record.length - 1)
