"""The part of the check that runs inside a bundle: every module, example, method and tab of the window."""

import logging
import os
import pkgutil
import ssl
import sys
import time
import traceback
from collections.abc import Callable
from importlib import import_module

import certifi
from PySide6.QtCore import QEventLoop, QStandardPaths, QTimer

import ecgview
from ecgview.codec.methods import METHODS
from ecgview.formats.examples import EXAMPLES
from ecgview.ui.app import session
from ecgview.ui.opener import ToOpen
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


def tour() -> int:
    """Prints each thing that the window has shown, and ends the process at the first error."""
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
    ours = [module.name for module in pkgutil.walk_packages(ecgview.__path__, "ecgview.")]
    for name in (*ours, *_IMPORTED_ON_USE):
        import_module(name)
    ssl.create_default_context(cafile=certifi.where())
    return 0
