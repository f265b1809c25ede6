"""What a new user meets: nothing out of reach, out of sight, cut short or in a misleading colour."""

from dataclasses import replace

import numpy as np
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QPushButton

from ecgview import Annotation, Record, Settings, Tolerances, read, write
from ecgview.ui.review.tolerance_box import ToleranceBox
from ecgview.ui.theme import colours
from tests.synthetic import synthetic_ecg
from tests.ui.test_traces import pixels
from tests.ui.user import click, press


def has_colour(widget, colour):
    return (np.abs(pixels(widget) - QColor(colour).getRgb()[:3]).max(axis=2) < 25).any()


def test_within_tolerances_is_one_choice_away_from_the_first_screen(load, settle):
    window = load(synthetic_ecg(10))
    state, controls, first = window.state, window.sidebar.controls, window.state.settings
    controls.target_kind.setFocus()
    press("End")
    settle()
    assert state.result.settings == Settings("predictive", within=Tolerances())
    assert controls.target.help.text().startswith("Recommended") and "Predictive" in window.status.note.text()
    press("Ctrl+Z")
    assert state.settings == first


def test_review_gives_the_paper_all_its_height_and_keeps_the_selected_beat_in_sight(load, settle):
    window = load(record := synthetic_ecg(10))
    canvas = window.workspace.traces.canvas
    window.state.go_to(round(8.3 * record.rate))
    press("Ctrl+3")
    settle()
    start, stop = canvas.span_in_view
    assert stop - start < 7 * record.rate and start <= window.state.cursor < stop
    assert not window.workspace.beats.isVisible()


def test_the_row_above_the_paper_fits_one_line_on_a_small_laptop(load):
    record = synthetic_ecg(320, rate=100)
    toolbar = load(replace(record, annotations=(Annotation(50, "N"),))).workspace.traces.toolbar
    assert toolbar.events.isVisible() and toolbar.symbols.isVisible()
    assert toolbar.height() < 2 * toolbar.events.height()


def test_a_mark_just_before_the_r_peak_selects_the_row_that_starts_there(load):
    window = load(synthetic_ecg(20))
    state, edges = window.state, window.state.preview.inspection.beat_image.edges
    state.go_to(edges[5] - 3)
    assert state.selected_span() == (edges[5], edges[6])
    assert window.workspace.beats.explorer.images[0].marked_row == 5


def test_a_figure_beyond_its_tolerance_keeps_its_colour_in_the_selected_row(load, settle):
    window = load(synthetic_ecg(20, leads=1))
    window.state.set_settings(window.state.settings.replace(cr=64))
    settle()
    table = window.sidebar.figures.table
    assert table.selectionModel().isRowSelected(0) and has_colour(table.viewport(), colours().warning)


def test_old_figures_are_dimmed_only_once_the_new_ones_are_late(load, qtbot, set_stale):
    window = load(synthetic_ecg(10))
    figures = window.sidebar.figures
    set_stale(True)
    assert not (figures.graphicsEffect() and figures.graphicsEffect().isEnabled())
    qtbot.waitUntil(lambda: bool(figures.graphicsEffect() and figures.graphicsEffect().isEnabled()))
    set_stale(False)
    assert not figures.graphicsEffect().isEnabled()


def test_the_bar_of_a_and_b_shows_all_of_both_verdicts_in_review(load, settle, qtbot):
    window = load(synthetic_ecg(10))
    press("Shift+A", "Ctrl+3")
    window.state.set_settings(window.state.settings.replace(cr=64))
    settle()
    pins = window.workspace.traces.pins
    assert pins.b.verdict.text().endswith("µV.")
    labels = pins.a.figures, pins.a.verdict, pins.b.figures, pins.b.verdict
    # Qt lays out a changed label in its next turns.
    qtbot.waitUntil(lambda: all(each.heightForWidth(each.width()) <= each.height() for each in labels))


def test_the_images_caption_gives_up_whole_sentences_and_the_colour_bar_follows_the_last_image(load, settle):
    window = load(synthetic_ecg(20))
    explorer = window.workspace.beats.explorer
    for last in (2, 3):
        explorer.choices.entries["decoded"].trigger()
        settle()
        assert [
            n
            for n, each in enumerate(explorer.images)
            if each.bar and each.bar.isVisible() and each.isVisible()
        ] == [last, 4]
        assert explorer.images[last].bar.scene() is explorer.images[last].scene()
    caption = explorer.choices.caption
    caption.resize(caption.fontMetrics().horizontalAdvance(caption.text()) * 2 // 3, 20)
    assert caption.text().endswith(". …")


def test_a_derived_lead_says_why_it_has_no_image(load, settle):
    one, two, chest = (base := synthetic_ecg(10, leads=3)).physical().round(3)
    window = load(Record.from_physical([one, two, two - one, chest], base.rate, ["I", "II", "III", "V1"]))
    press("Down")
    settle()
    image = window.workspace.beats.explorer.images[0]
    assert image.message.startswith("Lead III is worked out from I and II")
    assert image.width() == window.workspace.beats.width()


def test_the_waveforms_bytes_keep_their_colour_when_they_are_not_the_most(load, settle):
    window = load(synthetic_ecg(20))
    press("Ctrl+4")
    bar = window.workspace.learn.byte_bar
    bar.shares = {"header": 900, "coefficients": 100}
    assert tuple(pixels(bar)[5, -5]) == QColor(colours().series[0]).getRgb()[:3]
    assert not window.status.scale.isVisible()  # there is no paper to be true to scale
    click(window.workspace.header.tabs)
    assert window.status.scale.isVisible()


def test_the_range_of_the_heart_rate_does_not_change_with_the_windows_width(load, settle):
    window = load(synthetic_ecg(1800, rate=100, leads=1))
    overview = window.workspace.traces.overview
    rates, width = overview.heart_rates(), overview.width()
    press("H")
    settle()
    assert overview.width() < width and np.array_equal(overview.heart_rates(), rates, equal_nan=True)


def test_thousands_of_beats_over_a_tolerance_fit_one_line(load, settle):
    window = load(synthetic_ecg(10))
    press("Ctrl+3")
    settle()
    for label in window.findChild(ToleranceBox).counts.values():
        assert label.fontMetrics().horizontalAdvance("1,508 over") <= label.width()


def test_the_side_bars_three_buttons_are_whole(load, settle, record_file):
    write(read(record_file), record_file.with_suffix(".ecgz"))
    window = load(record_file, record_file.with_suffix(".ecgz"))
    window.state.set_settings(Settings("spiht1d", cr=8))
    settle()
    buttons = {each.text(): each for each in window.sidebar.findChildren(QPushButton) if each.isVisible()}
    assert [text for text, each in buttons.items() if each.width() < each.sizeHint().width()] == []
    click(buttons["Back to file"])
    assert window.state.settings == Settings()
