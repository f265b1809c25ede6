"""Two settings side by side, and undo."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from ecgview import Settings, compare, compress, decompress
from ecgview.codec.methods import METHODS
from ecgview.ui.text import byte_size
from tests.synthetic import synthetic_ecg
from tests.ui.test_traces import pixels
from tests.ui.user import click, press


def colours_on_paper(window):
    """Whether A's magenta and B's blue are drawn."""
    red, green, blue = np.moveaxis(pixels(window.workspace.traces.canvas.viewport())[40:-40, 200:], 2, 0)
    return [bool(((red - green > 60) & (blue - green > 40)).any()), bool((blue - red > 80).any())]


def short_blocks(monkeypatch):
    monkeypatch.setitem(METHODS, "spiht2d", replace(METHODS["spiht2d"], block_samples=15_000))


def test_a_and_b_have_their_real_sizes_and_verdicts_and_can_be_flipped(load, settle):
    window = load(record := synthetic_ecg(20))
    state, pins = window.state, window.workspace.traces.pins
    assert not pins.isVisible()
    state.set_settings(first := Settings("spiht2d", cr=40))
    settle()
    press("Shift+A")
    state.set_settings(second := Settings("predictive", max_error=5))
    settle()
    for side, settings, is_beyond in ((pins.a, first, True), (pins.b, second, False)):
        content = compress(record, settings)
        verdict = compare(record, decompress(content)).verdict
        assert side.figures.text().startswith(byte_size(len(content)))
        assert side.verdict.text() == str(verdict) and verdict.is_warning == is_beyond
    for key, drawn in (
        ("B", [True, False]),
        ("B", [False, True]),
        ("A", [True, True]),
        ("Shift+A", [False, True]),
    ):
        press(key)
        settle()
        assert colours_on_paper(window) == drawn
    assert not pins.isVisible()


def test_a_follows_the_view_and_becomes_whole_with_b(load, settle, monkeypatch):
    short_blocks(monkeypatch)
    window = load(record := synthetic_ecg(60))
    state, first = window.state, window.state.settings
    press("Shift+A")
    state.set_settings(first.replace(cr=8))
    press("End")
    settle()
    whole = decompress(content := compress(record, first))
    assert state.pinned.settings == first and state.offset(state.pinned.decoded) > 0
    assert np.array_equal(state.pinned.decoded.samples()[:, -999:], whole.samples()[:, -999:])
    press("Ctrl+R")
    settle()
    assert state.pinned.size == len(content)
    load(synthetic_ecg(10))
    assert state.pinned is None and not window.workspace.traces.pins.isVisible()


@pytest.mark.parametrize("is_short", [True, False])
def test_sizes_are_of_the_same_span_or_else_by_the_minute(load, settle, monkeypatch, is_short):
    short_blocks(monkeypatch)
    if not is_short:
        monkeypatch.setattr("ecgview.ui.traces.pin._MOST_CODED_UNASKED", 1000)
    window = load(record := synthetic_ecg(60))
    state, pins = window.state, window.workspace.traces.pins
    press("Ctrl+R")
    settle()
    press("Shift+A")
    state.set_settings(state.settings.replace(cr=12))
    settle()
    a, b = (side.figures.text().split(", CR")[0] for side in (pins.a, pins.b))
    if is_short:
        assert b == byte_size(len(compress(record, state.settings))) and a == byte_size(state.pinned.size)
    else:
        a, b = (int(each.removesuffix(" B a minute").replace(",", "")) for each in (a, b))
        assert b / a == pytest.approx(16 / 12, rel=0.02) and not state.is_whole(state.result.decoded)


def test_one_click_leads_from_a_failed_verdict_to_the_smallest_file_within(load, settle):
    window = load(record := synthetic_ecg(10))
    state, figures = window.state, window.sidebar.figures
    state.set_settings(Settings("spiht2d", cr=40))
    settle()
    assert figures.verdict.text() == "Beyond your tolerances" and figures.smallest_button.isVisible()
    click(figures.smallest_button)
    settle()
    assert figures.verdict.text() == "Within your tolerances" and not figures.smallest_button.isVisible()
    assert state.result.size == len(compress(record, Settings(within=state.tolerances)))


def test_undo_brings_a_finished_result_back_and_skips_what_was_never_shown(load, settle, monkeypatch):
    short_blocks(monkeypatch)
    window = load(synthetic_ecg(60))
    state, results = window.state, []
    for keys in ([], ["Right"] * 3):
        window.sidebar.controls.target.slider.setFocus()
        press(*keys, "Ctrl+R")
        settle()
        results.append(state.result)
    assert all(state.is_whole(each.decoded) for each in results)
    for key, number in (("Ctrl+Z", 0), ("Ctrl+Z", 0), ("Ctrl+Shift+Z", 1), ("Ctrl+Z", 0)):
        press(key)
        assert state.result is results[number] and not state.stale
    press("Left")
    assert not window.commands["redo"].isEnabled()


def test_a_drag_of_the_slider_is_undone_as_one(load, settle, qtbot):
    window = load(synthetic_ecg(10))
    state, slider, first = window.state, window.sidebar.controls.target.slider, window.state.settings
    handle = QPoint(8 + (slider.width() - 16) * slider.value() // slider.maximum(), 9)
    qtbot.mousePress(slider, Qt.MouseButton.LeftButton, pos=handle)
    passed = set()
    for pixels_left in (20, 40, 60):
        qtbot.mouseMove(slider, handle - QPoint(pixels_left, 0))
        settle()
        passed.add(state.result.settings)
    qtbot.mouseRelease(slider, Qt.MouseButton.LeftButton)
    press("Ctrl+Z")
    assert len(passed) == 3 and state.settings == first and not window.commands["undo"].isEnabled()
