"""Undo and redo through the settings that were tried on the open record."""

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QApplication, QSlider

from ecgview.codec.settings import Settings
from ecgview.ui.actions import Actions
from ecgview.ui.state import State


class SettingsHistory(QObject):
    """Settings that a drag passed through, or that were left before their result came, are not kept."""

    def __init__(self, state: State, actions: Actions) -> None:
        super().__init__(state)
        self._state = state
        self._earlier: list[Settings] = []
        self._later: list[Settings] = []
        self._current = state.settings
        self._shown = {state.settings}  # those whose result came while they were current
        self._is_dragging = False
        self._undo = actions.add("undo", "Codec", "Undo the last setting", self.undo, "Ctrl+Z", group=5)
        self._redo = actions.add("redo", "Codec", "Redo", self.redo, "Ctrl+Shift+Z", "Ctrl+Y", group=5)
        state.source_changed.connect(self._clear)
        state.settings_changed.connect(self._record)
        state.stale_changed.connect(self._notice_result)
        state.result_changed.connect(self._notice_result)
        self._enable()

    def undo(self) -> None:
        self._move(self._earlier, self._later)

    def redo(self) -> None:
        self._move(self._later, self._earlier)

    def _move(self, source: list[Settings], destination: list[Settings]) -> None:
        destination.append(self._current)
        self._current = source.pop()
        self._shown.add(self._current)
        self._state.set_settings(self._current)
        self._state.noted.emit(f"Settings: {self._current}")
        self._enable()

    def _clear(self) -> None:
        self._earlier, self._later = [], []
        self._current, self._shown = self._state.settings, {self._state.settings}
        self._enable()

    def _record(self) -> None:
        settings = self._state.settings
        if settings == self._current:
            return
        if self._current in self._shown and not self._is_dragging:
            self._earlier.append(self._current)
        slider = QApplication.focusWidget()
        if isinstance(slider, QSlider) and slider.isSliderDown() and not self._is_dragging:
            self._is_dragging = True
            slider.sliderReleased.connect(self._end_drag, Qt.ConnectionType.SingleShotConnection)
        self._current = settings
        if self._earlier[-1:] == [settings]:  # back where it was, by way of nothing that was kept
            self._earlier.pop()
        self._later.clear()
        self._enable()

    def _end_drag(self) -> None:
        self._is_dragging = False

    def _notice_result(self) -> None:
        if self._state.request and not self._state.stale:
            self._shown.add(self._state.request.settings)

    def _enable(self) -> None:
        self._undo.setEnabled(bool(self._earlier))
        self._redo.setEnabled(bool(self._later))
