import json
import tempfile
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel, QTreeWidgetItemIterator

from ecgview import MISSING, Annotation, Lead, Record, Settings, Tolerances
from ecgview.core.clock import clock
from ecgview.core.progress import silent
from ecgview.report import style
from ecgview.ui.app import shown_window
from ecgview.ui.coder import code_whole
from ecgview.ui.controls.remembered import settings_for
from ecgview.ui.dialogs.about import AboutDialog
from ecgview.ui.dialogs.ruler import RulerDialog
from ecgview.ui.dialogs.shortcuts import ShortcutsDialog
from ecgview.ui.preferences import Preferences
from ecgview.ui.state import Source, State
from ecgview.ui.text import plain_tooltip
from ecgview.ui.theme import DARK, LIGHT, colours
from ecgview.ui.traces.paper import Paper
from ecgview.ui.workspace import TABS
from tests.golden.make import FOLDER
from tests.synthetic import synthetic_ecg

AWKWARD = {
    "one sample": [[5]],
    "flat": np.zeros((2, 3000)),
    "all missing": np.full((1, 3000), MISSING),
    "24-bit noise": np.random.default_rng(0).integers(-(2**23), 2**23, (3, 3000)),
}


@pytest.mark.parametrize(("width", "height"), [(1366, 700), (960, 510)], ids=["laptop", "full HD at 200%"])
def test_every_tab_fits_a_small_screen(load, settle, width, height):
    window = load(synthetic_ecg(12, leads=12))
    window.resize(width, height)
    for name in TABS:
        window.commands[name].trigger()
        settle()
        least = window.minimumSizeHint()
        assert least.width() <= window.width() == width and least.height() <= window.height() == height, name
        assert window.sidebar.figures.table.isVisible() or (name, width) == ("review", 960)
        assert window.workspace.traces.isVisible() == (name != "learn")
        if name == "review":
            panel = window.workspace.review
            assert panel.beats.view.viewport().height() >= 3 * panel.beats.view.rowHeight(0) > 0
            assert panel.close_up.geometry().bottom() < panel.figures.y()
            assert window.workspace.traces.canvas.height() > 250


@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_signal_is_drawn_with_figures_or_a_reason(load, settle, messages, name):
    leads = [Lead("II"), Lead("ABP", -3, unit="mmHg"), Lead("V1", resolution=24)][: len(AWKWARD[name])]
    window = load(Record.from_samples(AWKWARD[name], 250, leads))
    figures = window.sidebar.figures
    for command in ("zoom_in", "zoom_out", "zoom_out", "layout", "next_lead", "end", "next_mark"):
        window.commands[command].trigger()
        window.repaint()
    settle()
    assert window.workspace.traces.canvas.loader.buffer is not None and not messages()
    assert figures.prdn_figure.text().endswith("%") or figures.remark.text()
    assert "nan" not in figures.prdn_figure.text()


def test_text_from_a_file_is_never_read_as_html(load):
    markup, record = "<img src=x><b>&", synthetic_ecg(10)
    leads = (Lead(markup, unit=markup), Lead("II"))
    marks = (Annotation(99, markup, markup),)
    window = load(replace(record, name=markup, leads=leads, warnings=(markup,), annotations=marks))
    window.state.failed.emit(markup)
    labels = [label for label in window.findChildren(QLabel) if markup in label.text()]
    assert len(labels) >= 3 and {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    cell = window.sidebar.figures.table.model().index(1, 0)
    assert cell.data() == markup and cell.data(Qt.ItemDataRole.ToolTipRole) == plain_tooltip(markup)
    assert "<b>" not in plain_tooltip(markup)


def test_one_table_gives_the_keys_the_menus_and_the_help(load, qtbot):
    window = load(synthetic_ecg(40))
    traces, slider = window.workspace.traces, window.sidebar.controls.target.slider
    qtbot.keyClick(window, "s")
    assert traces.paper.speed == 50
    qtbot.keyClick(traces.canvas, Qt.Key.Key_PageDown)
    assert (start := traces.paper.start) == pytest.approx(traces.canvas.samples_in_view)
    slider.setFocus()
    qtbot.keyClick(slider, Qt.Key.Key_Right)
    assert (window.state.settings.target.value, traces.paper.start) == (18, start)

    commands = window.commands.commands.values()
    in_menus = [action for menu in window.menuBar().actions() for action in menu.menu().actions()]
    assert all(command.action in in_menus for command in commands)
    qtbot.keyClick(window, Qt.Key.Key_F1)
    listed = {row.value().text(0) for row in QTreeWidgetItemIterator(window.findChild(ShortcutsDialog).table)}
    assert {command.text for command in commands if command.action.shortcuts()} <= listed
    with pytest.raises(ValueError, match="taken"):
        window.commands.add("again", "View", "Again", print, "S")


def start_again(qtbot, preferences, record):
    """A second window, on these preferences and this record. It runs no jobs."""
    state, opened = State(Preferences(preferences)), []
    with shown_window(state, opened.append) as window:
        qtbot.addWidget(window)
        qtbot.waitUntil(lambda: bool(opened))
    state.set_source(Source(record, "again"), settings_for(state, record))
    return window


def test_choices_are_remembered(load, qtbot, tmp_path):
    window = load(record := synthetic_ecg(10))
    for command in ("dark", "gain", "layout", "ruler"):
        window.commands[command].trigger()
    ruler = window.findChild(RulerDialog)
    ruler.slider.setValue(900)
    ruler.accept_button.click()
    window.state.set_settings(chosen := Settings("spiht1d", prdn=4))
    window.close()

    again = start_again(qtbot, tmp_path / "preferences.json", record)
    paper = again.workspace.traces.paper
    assert (paper.gain, paper.layout, paper.pixels_per_mm, paper.calibrated) == (20, "single", 4.5, True)
    assert colours() is DARK and again.state.settings == chosen


def test_preferences_that_release_1_saved_open_whole(qtbot, tmp_path):
    saved = (FOLDER / "v1-preferences.json").read_bytes()
    (path := tmp_path / "preferences.json").write_bytes(saved)
    window = start_again(qtbot, path, synthetic_ecg(10))
    state = window.state
    paper = window.workspace.traces.paper
    assert (paper.speed, paper.gain, paper.magnification, paper.layout) == (50, 20, 10, "single")
    assert state.settings == Settings("sec", prdn=4, wavelet="sym8", epe=95, signal_only=True)
    assert state.tolerances == Tolerances(rms=7, st=40, qrs_peak=60)
    assert colours() is DARK and state.preferences.report_paper() == "Letter"
    window.close()
    assert json.loads(saved).keys() <= json.loads(path.read_bytes()).keys()


@pytest.mark.parametrize("content", ["", "[1]", '{"codec/settings": {"method": "new", "x": []}, "theme": 7}'])
def test_broken_preferences_give_the_defaults(qapp, tmp_path, content):
    (tmp_path / "p.json").write_text(content)
    state = State(Preferences(tmp_path / "p.json"))
    assert settings_for(state, synthetic_ecg(1)) == Settings("spiht2d", cr=16, recipe="paper")
    assert state.preferences.get("theme", "light") == "light"


def test_preferences_of_a_later_version_survive(tmp_path):
    (path := tmp_path / "p.json").write_text('{"version": 9, "later": [1]}')
    preferences = Preferences(path)
    preferences.set("theme", "dark")
    preferences.save()
    assert json.loads(path.read_text()) == {"version": 9, "later": [1], "theme": "dark"}


def test_a_cancelled_preview_says_so_and_another_record_can_open_mid_job(load, qtbot, settle):
    record, go_on = synthetic_ecg(20), threading.Event()
    go_on.set()
    window = load(replace(record, reader=lambda *span: go_on.wait(60) and record.reader(*span)))
    go_on.clear()
    window.sidebar.controls.target.slider.setValue(3)
    qtbot.waitUntil(window.status.cancel.isVisible)
    window.status.cancel.click()
    qtbot.waitUntil(lambda: "Cancelled" in window.sidebar.figures.remark.text())
    window.sidebar.controls.target.slider.setValue(4)
    qtbot.waitUntil(window.status.cancel.isVisible)
    window.state.set_source(Source(synthetic_ecg(10, leads=1), "other"))
    go_on.set()
    settle()
    assert window.state.result.decoded.duration == 10 and not window.sidebar.figures.remark.text()


def test_a_whole_record_is_kept_on_disk_for_as_long_as_it_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    result = code_whole(synthetic_ecg(10), Settings("spiht1d", cr=8), silent)
    part, size = result.decoded.excerpt(0, 99), result.size
    del result
    assert [file.stat().st_size for file in tmp_path.glob("*/*")] == [size]
    del part
    assert not list(tmp_path.iterdir())


def test_the_report_colours_the_signals_as_the_window_does():
    for original, reconstruction in (
        (QColor(LIGHT.original), QColor(LIGHT.reconstruction)),
        (QColor.fromRgbF(*style.ORIGINAL.rgb()), QColor.fromRgbF(*style.RECONSTRUCTION.rgb())),
    ):
        assert original.value() < 40 and 195 < reconstruction.hue() < 215


def test_the_about_box_disclaims_and_credits(window):
    window.commands["about"].trigger()
    text = " ".join(label.text() for label in window.findChild(AboutDialog).findChildren(QLabel))
    assert all(
        words in text for words in ("not a certified medical device", "MIT-BIH", "SleepECG", "pydicom")
    )


def test_wording():
    assert [clock(59.996, 2), clock(3725), clock(5.04, 1)] == ["1:00.00", "1:02:05", "0:05.0"]


def test_preferences_of_version_1_keep_their_meaning(qapp, tmp_path):
    stored = {"version": 1, "paper/magnification": 10, "paper/gain": 5, "review/paper": "Letter"}
    (tmp_path / "p.json").write_text(json.dumps(stored))
    state = State(Preferences(tmp_path / "p.json"))
    paper = Paper(state, None)
    assert (paper.magnification, paper.gain, state.preferences.report_paper()) == (10, 5, "Letter")
