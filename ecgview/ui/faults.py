"""Telling the user of an exception that nothing caught. PySide would only print it."""

import sys
import threading
from types import TracebackType

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QApplication, QWidget

from ecgview.errors import explain
from ecgview.ui.dialogs.common import Message

_ADVICE = "This is a fault in ecgview. Your last step may have had no effect, whatever the controls show."


class FaultMessages(QObject):
    """Takes the exceptions of slots, events and threads, and passes each on to the hook that was there."""

    _caught = Signal(str)

    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self._window = window
        # Queued, because the fault may be in another thread, or in the middle of painting.
        self._caught.connect(self._show, Qt.ConnectionType.QueuedConnection)
        self._hook, sys.excepthook = sys.excepthook, self._catch
        self._thread_hook, threading.excepthook = threading.excepthook, self._catch_in_thread

    def close(self) -> None:
        sys.excepthook, threading.excepthook = self._hook, self._thread_hook

    def _catch(self, kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        self._hook(kind, error, trace)
        if isinstance(error, Exception):
            self._caught.emit(explain(error))

    def _catch_in_thread(self, fault: threading.ExceptHookArgs) -> None:
        self._thread_hook(fault)
        if isinstance(fault.exc_value, Exception):
            self._caught.emit(explain(fault.exc_value))

    def _show(self, cause: str) -> None:
        """One at a time, and not modal: a fault that keeps coming must not keep the user from saving."""
        if not any(box.isVisible() for box in self._window.findChildren(Message, "fault")):
            box = Message(QApplication.activeModalWidget() or self._window, cause, _ADVICE)
            box.setObjectName("fault")
            box.show()
