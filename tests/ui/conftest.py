import gc
import logging

import pytest
from PySide6.QtWidgets import QWidget

from ecgview.ui.actions import Actions
from ecgview.ui.preferences import Preferences
from ecgview.ui.state import Result, Source, State
from ecgview.ui.theme import LIGHT, apply_theme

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
        qtbot.waitUntil(lambda: not state.jobs.busy and not state.stale, timeout=PATIENCE_MS)

    return wait


@pytest.fixture
def show(state):
    """Call it with a record and settings to fill `state` at once, as the window would."""

    def fill(record, settings, path=None):
        from ecgview.codec.preview import preview

        if state.record is not record:
            state.set_source(Source(record, record.name, path), settings)
        state.set_settings(settings)
        made = preview(record, settings)
        state.set_preview(made)
        state.set_result(Result(record, made.decoded, settings, len(made.content)))
        return made

    return fill
