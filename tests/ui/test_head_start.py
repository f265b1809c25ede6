"""The second process that codes the window's first span."""

import threading
from dataclasses import replace

import numpy as np
import pytest

from ecgview import Settings, compare
from ecgview.core.progress import silent
from ecgview.explain import preview as previews
from ecgview.ui.head_start import HeadStart
from ecgview.ui.state import Source
from tests.synthetic import synthetic_ecg
from tests.ui.conftest import PATIENCE_MS

SETTINGS = Settings("spiht1d", cr=8)


@pytest.fixture
def started(started):
    """None may outlive the test."""
    yield started
    assert all(process.poll() is not None for process in started)


def test_its_result_is_shown_while_the_window_still_codes_and_is_the_same(
    started, window, qtbot, settle, monkeypatch
):
    record, state, go_on, preview = synthetic_ecg(1600), window.state, threading.Event(), previews.preview
    monkeypatch.setattr(previews, "preview", lambda *a, **k: go_on.wait() and preview(*a, **k))
    window.coder.head_start = HeadStart()
    state.set_source(Source(record, "long"), SETTINGS)
    try:
        qtbot.waitUntil(lambda: state.result is not None, timeout=PATIENCE_MS)
    finally:
        go_on.set()
    early, figures = state.result, state.comparison
    settle()
    own = state.preview
    assert early.size == own.size and early.decoded.length == own.decoded.length < record.length
    assert np.array_equal(early.decoded.samples(), own.decoded.samples())
    assert np.array_equal(early.original.samples(), own.original.samples())
    assert figures.leads == compare(own.original, own.decoded, beats=False).leads
    assert len(started) == 1


def test_the_window_needs_nothing_from_one_that_dies(started, window, load):
    window.coder.head_start = HeadStart()
    started[0].kill()
    assert load(synthetic_ecg(10)).state.result.cr >= 16


def test_a_target_out_of_reach_is_left_for_the_window_to_explain(started):
    assert HeadStart().code(synthetic_ecg(1), Settings("spiht1d", cr=200), 0, silent) is None


def test_a_long_record_is_not_read(started):
    day = replace(synthetic_ecg(1), length=86_400 * 360, reader=lambda *_: pytest.fail("it was read"))
    assert HeadStart().code(day, SETTINGS, 0, silent) is None
