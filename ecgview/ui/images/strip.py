"""The images above the traces, or the reason why there are none."""

from typing import TYPE_CHECKING

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QVBoxLayout, QWidget

from ecgview.codec.methods import METHODS
from ecgview.ui.state import State
from ecgview.ui.text import plain_label
from ecgview.ui.theme import dim

if TYPE_CHECKING:
    from ecgview.ui.images.explorer import ImageExplorer

_MESSAGE_HEIGHT = 56
_LEAST_HEIGHT = 130
_ANY_HEIGHT = 2**24 - 1
_ONE_DIMENSIONAL = ("spiht1d", "espiht")


class BeatsView(QWidget):
    form_changed = Signal()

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
        state.preview_changed.connect(self._fill)
        state.lead_changed.connect(self._fill)
        state.dimming_changed.connect(self._dim)
        self._fill()

    @property
    def needs_height(self) -> bool:
        """For a form that the user chose, or for more rows than the least height has pixels."""
        if self.explorer and self.explorer.choices.form.currentIndex() > 0:
            return True
        beats = self._state.preview.inspection.beat_image if self._state.preview else None
        return beats is not None and len(beats.edges) > _LEAST_HEIGHT

    def hasHeightForWidth(self) -> bool:
        return False  # or a wrapped label would take the traces' room

    def showEvent(self, event: QShowEvent) -> None:
        self._fill()

    def _dim(self) -> None:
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
        self._dim()
        is_ready = self._has_images() and self.isVisible()
        if is_ready and self.explorer is None:
            # Late, since pyqtgraph would make the first window a third slower.
            from ecgview.ui.images.explorer import ImageExplorer

            self.explorer = ImageExplorer(self._state, can_save=True)
            self.explorer.hide()
            self.explorer.choices.changed.connect(self.form_changed)
            self._layout.addWidget(self.explorer)
        self.message.setText("" if self._has_images() else self._absence())
        self.message.setVisible(not is_ready)
        if self.explorer is not None:
            self.explorer.setVisible(is_ready)
            if is_ready:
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
