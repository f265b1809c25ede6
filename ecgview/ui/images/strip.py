"""The images above the traces, or the reason why there are none. The first window waits for no pyqtgraph."""

import time
from importlib import import_module
from typing import TYPE_CHECKING

from PySide6 import QtCore, QtGui, QtWidgets
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QVBoxLayout, QWidget

from ecgview.codec.methods import METHODS
from ecgview.ui.state import State
from ecgview.ui.text import plain_label
from ecgview.ui.theme import dim
from ecgview.ui.widgets import PaintDelay

if TYPE_CHECKING:
    from ecgview.ui.images.explorer import ImageExplorer

_MESSAGE_HEIGHT = 56
_LEAST_HEIGHT = 130
_AFTER_TRACES_MS = 50
_SLICE_SECONDS = 0.008
_ANY_HEIGHT = 2**24 - 1
_ONE_DIMENSIONAL = ("spiht1d", "espiht")


class BeatsView(QWidget):
    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.explorer: ImageExplorer | None = None
        self.message = plain_label(role="muted", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.message.setContentsMargins(24, 0, 24, 0)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSizeConstraint(QLayout.SizeConstraint.SetNoConstraint)
        self._layout.addWidget(self.message)
        # New images wait for the traces to be painted: both at once would stall the window.
        self._after_traces = QTimer(state, singleShot=True, interval=_AFTER_TRACES_MS)
        self._after_traces.timeout.connect(self._fill)
        self._paint_delay = PaintDelay(self, state)
        self._importer = state.jobs.worker()
        self._qt_names = ((module, name) for module in (QtCore, QtGui, QtWidgets) for name in dir(module))
        self._after_first_traces = QTimer(state, singleShot=True, interval=_AFTER_TRACES_MS - 10)
        self._after_first_traces.timeout.connect(self._import_ahead)
        state.result_changed.connect(self._after_first_traces.start)
        state.preview_changed.connect(self._follow_preview)
        state.lead_changed.connect(self._fill)
        self._dim_after_traces = QTimer(state, singleShot=True, interval=_AFTER_TRACES_MS)
        self._dim_after_traces.timeout.connect(self._dim_if_stale)
        state.dimming_changed.connect(self._dim_after_traces.start)
        self._fill()

    def hasHeightForWidth(self) -> bool:
        return False  # or a wrapped label would take the traces' room

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _import_ahead(self) -> None:
        """On the GUI thread, importing pyqtgraph would freeze the traces that have just arrived.

        But PySide makes each of its classes on first use, and crashes if a second thread meets one half
        made. pyqtgraph asks for them all, so they are made here first, a few at a time.
        """
        if self.explorer is None and self._state.result and not self._importer.busy:
            deadline = time.perf_counter() + _SLICE_SECONDS
            for module, name in self._qt_names:
                getattr(module, name, None)
                if time.perf_counter() > deadline:
                    self._after_first_traces.start(0)
                    return
            self._importer.submit(
                lambda _: import_module("ecgview.ui.images.explorer"), lambda _: self._fill()
            )

    def is_importing(self) -> bool:
        return self.explorer is None and (self._importer.busy or self._after_first_traces.isActive())

    def _follow_preview(self) -> None:
        self._fit_height()
        if self._state.preview is None:
            self._after_traces.stop()
            self._fill()
        else:
            self._after_traces.start()

    def _dim_if_stale(self) -> None:
        if not self._after_traces.isActive():  # until then the images are still the old ones
            dim(self, self._state.preview is not None and self._state.dims_preview)

    def _has_images(self) -> bool:
        return self._state.preview is not None and bool(self._state.preview.inspection.images)

    def _fit_height(self) -> None:
        """A method or file without images gives its room to the traces; a lead without one does not."""
        state = self._state
        is_known = state.preview is not None or bool(state.source and not state.source.has_original)
        is_bare = is_known and not self._has_images()
        self.setMinimumHeight(_MESSAGE_HEIGHT if is_bare else _LEAST_HEIGHT)
        self.setMaximumHeight(_MESSAGE_HEIGHT if is_bare else _ANY_HEIGHT)

    def _fill(self) -> None:
        self._fit_height()
        self._dim_if_stale()
        is_ready = self._has_images() and self.isVisible() and not self.is_importing()
        if is_ready and self.explorer is None:
            from ecgview.ui.images.explorer import ImageExplorer

            self.explorer = ImageExplorer(self._state)
            self.explorer.hide()
            self._layout.addWidget(self.explorer)
            self._after_traces.start()  # building and filling at once would stall the window
            return
        self.message.setText("" if self._has_images() else self._absence())
        self.message.setVisible(not is_ready)
        if self.explorer is not None:
            self.explorer.setVisible(is_ready)
            if is_ready:
                self._paint_delay.hold()  # also so that it is painted once, when the layout has settled
                self.explorer.fill()

    def _absence(self) -> str:
        state = self._state
        if state.preview is None:
            return state.no_preview_reason or (
                "The beats appear here once they are compressed." if state.source else ""
            )
        method = METHODS[state.preview.settings.method]
        why = (
            "codes the signal as it runs in time"
            if method.name in _ONE_DIMENSIONAL
            else "has too few beats here, or no room for them"
        )
        return f"{method.title} {why}, so there is no beat image. Learn shows its steps."
