import gc
import logging
from contextlib import nullcontext
from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QFileDialog, QWidget

from ecgview import Record, precompile, write
from ecgview.ui import app
from ecgview.ui.actions import Actions
from ecgview.ui.controls.remembered import settings_for
from ecgview.ui.dialogs.common import Message
from ecgview.ui.preferences import Preferences
from ecgview.ui.results import Result
from ecgview.ui.state import Source, State
from ecgview.ui.theme import LIGHT, apply_theme
from tests.synthetic import synthetic_ecg

PATIENCE_MS = 300_000  # a first run compiles the codec


@pytest.fixture
def state(qapp, tmp_path, caplog):
    """An empty `State` with its own preferences. A job that crashes or outlives it fails the test."""
    apply_theme(LIGHT)
    gc.disable()  # as in the application
    state = State(Preferences(tmp_path / "preferences.json"))
    yield state
    state.jobs.close()
    qapp.processEvents()
    gc.enable()
    assert not state.jobs.busy
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]


@pytest.fixture
def actions(qtbot):
    """An empty table of commands, for a panel that is tested outside the window."""
    host = QWidget()
    qtbot.addWidget(host)
    yield Actions(host)


@pytest.fixture
def settle(qtbot, state):
    """Call it to wait until no job runs and nothing is stale."""

    def wait():
        qtbot.wait(1)
        qtbot.waitUntil(is_quiet, timeout=PATIENCE_MS)

    def is_quiet():
        debouncing = any(timer.isActive() for timer in state.findChildren(QTimer))
        return not (state.jobs.busy or state.stale or debouncing)

    return wait


@pytest.fixture
def show(state):
    """Call it with a record and settings to fill `state` at once, as the window would."""

    def fill(record, settings, path=None):
        from ecgview.explain.preview import preview

        if state.record is not record:
            state.set_source(Source(record, record.name, path), settings)
        state.set_settings(settings)
        made = preview(record, settings)
        state.set_preview(made)
        result = Result.of_file(record, made.decoded, settings, made.size)
        state.set_request(result.request, result)
        return made

    return fill


@pytest.fixture
def set_stale(state):
    """Call it with True to want a result that never comes, and with False to want the one that is shown."""

    def want(stale):
        request = state.result.request
        state.set_request(replace(request, span=(0, 1)) if stale else request)

    return want


@pytest.fixture
def window(qtbot, state, monkeypatch):
    """The real window, started as the application starts it, on a small laptop's screen with nothing open."""
    monkeypatch.setattr(precompile, "in_background", nullcontext)
    opened = []
    with app.shown_window(state, opened.append) as window:
        qtbot.addWidget(window)
        window.resize(1366, 736)
        qtbot.waitUntil(lambda: bool(opened))
        with qtbot.waitActive(window):
            window.activateWindow()
        yield window


@pytest.fixture
def load(window, settle):
    """Call it with a `Record`, or with paths, to open that in the window and wait for the result."""

    def open_and_wait(*things):
        if isinstance(things[0], Record):
            window.state.set_source(Source(things[0], things[0].name), settings_for(window.state, things[0]))
        else:
            window.opener.open_paths(things)
        settle()
        return window

    return open_and_wait


@pytest.fixture
def record_file(tmp_path):
    """The header of a two-lead WFDB record, in a folder with a space and an accent."""
    path = tmp_path / "mes données" / "rec.hea"
    path.parent.mkdir()
    write(synthetic_ecg(40), path)
    return path


@pytest.fixture
def messages(window):
    """Call it for the message boxes that are showing."""
    return lambda: [box for box in window.findChildren(Message) if box.isVisible()]


@pytest.fixture
def save_as(monkeypatch):
    """Call it with the path that the user is to type into the next file dialog."""
    return lambda path: monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(path), ""))


@pytest.fixture
def wheel(qapp):
    """Call it with a chart and a place to turn the wheel one notch forward there."""

    def turn(chart, at):
        keys = (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase, False)
        qapp.sendEvent(
            chart.viewport(), QWheelEvent(at, chart.mapToGlobal(at), QPoint(), QPoint(0, 120), *keys)
        )
        chart.repaint()

    return turn
