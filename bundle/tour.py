"""The part of the check that runs inside a bundle: every module, example, method, tab and folder action."""

import logging
import os
import pkgutil
import ssl
import sys
import time
import traceback
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

import certifi
from PySide6.QtCore import QEventLoop, QStandardPaths, QTimer

import ecgview
from ecgview.codec.methods import METHODS
from ecgview.core import processes
from ecgview.formats.examples import EXAMPLES
from ecgview.ui.app import session
from ecgview.ui.opener import ToOpen
from ecgview.ui.window import MainWindow
from ecgview.ui.worklist.rows import UNDONE, Standing
from ecgview.ui.worklist.tasks import Order
from ecgview.ui.workspace import TABS

_PATIENCE = 600  # seconds, for each step
_IMPORTED_ON_USE = ("PySide6.QtPrintSupport", "scipy.signal", "skfuzzy.cluster", "soundfile")


def _fail(cause: object) -> None:
    print(cause, file=sys.stderr, flush=True)
    os._exit(1)


class _FailOnError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _fail(self.format(record))


def _wait_until(what: str, condition: Callable[[], object]) -> None:
    """Until `condition` has held for a third of a second, which is longer than any control's delay."""
    loop, began = QEventLoop(), time.monotonic()
    unmet = began
    while time.monotonic() - unmet < 0.33:
        QTimer.singleShot(20, loop.quit)
        loop.exec()
        if not condition():
            unmet = time.monotonic()
        if unmet - began > _PATIENCE:
            _fail(f"the window never showed {what}")


def _work_through(window: MainWindow, records: Path, outputs: Path) -> None:
    window.opener.open_paths([records.resolve()])
    worklist = window.folders.panel.worklist
    for action in ("Compress", "Verify", "Export", "Restore"):
        _wait_until("the folder", lambda: worklist.is_listed and not window.state.jobs.busy)
        order = Order(action, outputs.resolve() / action, settings=ecgview.Settings(), extension=".edf")
        worklist.act(order, worklist.rows)
        _wait_until(f"the end of {action}", lambda: not (worklist.is_acting or window.state.jobs.busy))
        window.grab()
        for row in worklist.rows:
            if row.outcome.status in UNDONE or row.verdict.standing is not Standing.GOOD:
                _fail(f"{action} left {row}")


def tour(records: Path, outputs: Path) -> int:
    """Prints each thing that the window has shown, and ends the process at the first error.

    The worklist opens the folder `records`, and each of its actions writes to a subfolder of `outputs`.
    """
    processes.is_own_program = True
    sys.excepthook = lambda *error: _fail("".join(traceback.format_exception(*error)))
    logging.getLogger().addHandler(_FailOnError(logging.ERROR))
    QStandardPaths.setTestModeEnabled(True)  # not the user's own preferences
    with session(None, None, {}) as (application, window):
        state = window.state
        state.failed.connect(_fail)

        def show(what: str) -> None:
            for number, tab in enumerate(TABS):
                window.workspace.header.tabs.setCurrentIndex(number)
                _wait_until(f"{what} in {tab}", lambda: state.result and not (state.stale or state.jobs.busy))
                window.grab()
            print(what, flush=True)

        show("the first example")
        if application.windowIcon().pixmap(32).isNull():
            _fail("the icon cannot be drawn")
        for example in EXAMPLES:
            window.opener.open(ToOpen(example=example))
            show(example)
        for method in METHODS:
            state.set_settings(ecgview.Settings(method, cr=8))
            show(method)
            if state.result.settings.method != method or state.preview is None:
                _fail(f"the window has no result of {method}")
        _work_through(window, records, outputs)
    ours = [module.name for module in pkgutil.walk_packages(ecgview.__path__, "ecgview.")]
    for name in (*ours, *_IMPORTED_ON_USE):
        import_module(name)
    ssl.create_default_context(cafile=certifi.where())
    return 0
