"""Python's cycle collector, kept on the GUI thread: on a worker it could destroy Qt objects there."""

import gc

from PySide6.QtCore import QObject, Qt, QTimer
from PySide6.QtGui import QGuiApplication

_MOST_QUICKLY_COLLECTED = 30_000  # new objects; imports and compilation leave far more


class Collector(QObject):
    """Collects young objects often, and all of them only while the user is in another application."""

    def __init__(self, application: QGuiApplication) -> None:
        super().__init__(application)
        gc.disable()
        timer = QTimer(self, interval=1000)
        timer.timeout.connect(self._collect_young)
        timer.start()
        application.applicationStateChanged.connect(self._collect_all)

    def _collect_young(self) -> None:
        if gc.get_count()[0] > _MOST_QUICKLY_COLLECTED:
            gc.freeze()
        else:
            gc.collect(1)

    def _collect_all(self, state: Qt.ApplicationState) -> None:
        if state != Qt.ApplicationState.ApplicationActive:
            gc.unfreeze()
            gc.collect()
