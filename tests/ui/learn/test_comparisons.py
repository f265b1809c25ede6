"""The two views that code the span again: rate against distortion, and what reordering gains."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from ecgview import Settings, compress, decompress
from ecgview.codec.methods import METHODS, WAVELETS
from ecgview.ui.learn.panel import VIEWS
from ecgview.ui.learn.rate_distortion import RATIOS, alternatives
from ecgview.ui.learn.reordering import verdict
from tests.codec.measures import errors, ratio
from tests.ui.user import click

SETTINGS = Settings("spiht2d", cr=16, wavelet="sym8", ordering="cmeans")


@pytest.fixture
def curves(panel, show, settle, record):
    """The rate-distortion view, filled in for the three scenarios."""
    show(record, SETTINGS)
    panel.tabs.setCurrentIndex(VIEWS.index("Rate and distortion"))
    panel.view.varied.setCurrentText("Compare scenarios")
    settle()
    return panel.view


def test_only_what_is_compared_varies():
    assert list(alternatives(SETTINGS, "method")) == list(METHODS)
    assert list(alternatives(SETTINGS, "wavelet")) == list(WAVELETS)
    assert alternatives(SETTINGS, "scenario")["N"] == [SETTINGS.replace(scenario="N", cr=cr) for cr in RATIOS]
    assert alternatives(Settings(), "wavelet")["db6"][0] == Settings("spiht2d", cr=RATIOS[0], wavelet="db6")


def test_every_point_is_a_real_file(curves, record):
    assert list(curves.chart.lines) == ["N", "O", "OR"]
    assert len(curves.chart.lines["N"]) >= len(RATIOS) - 1
    for point in curves.chart.lines["O"]:
        content = compress(record, point.settings)
        assert point.x == ratio(record, content)
        assert point.y == pytest.approx(errors("prdn", record, decompress(content)).mean())


def test_the_error_can_be_one_leads_or_relative_to_the_current_choice(curves, state, record):
    curves.scope.setCurrentText("Selected lead")
    state.select_lead(1)
    plain, own = (curves.chart.lines[name][1] for name in ("N", "OR"))
    assert own.y == pytest.approx(errors("prdn", record, decompress(compress(record, own.settings)))[1])
    curves.relative.click()
    assert curves.chart.lines["N"][1].y == pytest.approx(100 * plain.y / own.y)
    assert not state.jobs.busy


def test_clicking_a_point_adopts_its_settings(qtbot, curves, state):
    place = curves.chart.places(curves.chart.lines["N"])[3]
    assert "scenario N" in curves.chart.hover_text(place)
    qtbot.mouseClick(
        curves.chart.viewport(), Qt.MouseButton.LeftButton, pos=curves.chart.area().topLeft().toPoint()
    )
    assert state.settings == SETTINGS
    qtbot.mouseClick(curves.chart.viewport(), Qt.MouseButton.LeftButton, pos=place.toPoint())
    assert state.settings == SETTINGS.replace(scenario="N", cr=RATIOS[3])


def test_points_are_kept_for_a_new_ratio_and_dropped_for_a_new_span(curves, state, show, settle, record):
    before = curves.chart.lines
    show(record, SETTINGS.replace(cr=8))
    assert curves.chart.lines == before and not state.jobs.busy
    show(record.select(start=20), SETTINGS)
    assert not any(curves.chart.lines.values())
    settle()
    assert curves.chart.lines["N"][0].y != before["N"][0].y


def test_cancelled_curves_can_be_continued(curves, state, show, settle, record):
    show(record.select(start=20), SETTINGS)
    next(worker for worker in state.jobs.workers if worker.title).cancel()
    settle()
    assert curves.resume.isVisible() and "0 of 15 measured" in curves.status.text()
    curves.resume.click()
    settle()
    assert all(curves.chart.lines.values()) and not curves.resume.isVisible()


@pytest.mark.parametrize("title", VIEWS)
def test_a_hidden_view_does_no_work(panel, state, show, open_view, record, title):
    open_view(title)
    panel.hide()
    show(record, SETTINGS)
    assert not state.jobs.busy and not panel.view.arrays()


def test_leaving_a_view_or_moving_a_slider_stops_its_trials(curves, panel, state, show, record, set_stale):
    for interrupt in (lambda: set_stale(True), panel.hide):
        set_stale(False)
        show(record.select(start=20), SETTINGS)
        assert any(worker.title for worker in state.jobs.workers)
        interrupt()
        assert not any(worker.title for worker in state.jobs.workers)


def test_why_reorder_measures_the_gain_on_the_record(show, open_view, record):
    show(record, SETTINGS)
    view = open_view("Why reorder?")
    plain, ordered = (
        errors("prdn", record, decompress(compress(record, SETTINGS.replace(scenario=name)))).mean()
        for name in ("N", "O")
    )
    assert f"the error falls by {1 - ordered / plain:.0%}" in view.answer.text()
    assert f"PRDN {ordered:.2f}%" in view.captions["O"].text()
    path = errors(
        "prdn", record, decompress(compress(record, SETTINGS.replace(scenario="O", ordering="path")))
    )
    assert f"PRDN {path.mean():.2f}%" in view.captions["path"].text() and "A short path" in view.answer.text()
    assert "outside the image" not in view.answer.text()
    recorded, reordered = (view.arrays()[f"{name}_image"][0] for name in ("N", "O"))
    np.testing.assert_allclose(np.sort(recorded, axis=0), np.sort(reordered, axis=0))
    jumps = [np.sqrt(np.mean(np.diff(image, axis=0) ** 2)) for image in (recorded, reordered)]
    assert f"shrinks the jumps by {1 - jumps[1] / jumps[0]:.0%}" in view.answer.text()
    view.shown.setCurrentText("Jumps")
    np.testing.assert_allclose(view.images["O"].plot.values[1:], np.abs(np.diff(reordered, axis=0)))
    view.shown.setCurrentText("Coefficients")
    assert len({image.plot.levels for image in view.images.values() if image.plot.outlines}) == 1


def test_why_reorder_admits_it_when_reordering_does_not_pay(show, open_view, record):
    show(record, Settings("spiht1d", prdn=6))
    scenarios = open_view("Why reorder?").scenarios
    for factor, admission in ((1.2, "rises by 20%"), (1.001, "stays as it was")):
        worse = replace(scenarios["O"], prdn=factor * scenarios["N"].prdn)
        assert admission in verdict({**scenarios, "O": worse}, 0)


def test_why_reorder_says_when_the_remainder_takes_much_of_the_file(show, open_view, record):
    shares = show(record, SETTINGS.replace(scenario="O", row_length=32, cr=8)).inspection.byte_shares
    said = f"{shares['remainder'] / sum(shares.values()):.0%} to the remainder"
    assert said in open_view("Why reorder?").answer.text()


@pytest.mark.parametrize("method", ["spiht3d", "sec"])
def test_ticking_a_departure_never_changes_the_method(show, open_view, state, record, method):
    show(record.select(duration=8), Settings(method, cr=8, recipe="paper"))
    view = open_view("Departures")
    click(view.boxes["arithmetic"])
    assert state.settings.method == method and bool(state.settings.departures) == (method == "spiht3d")
    assert view.adopt.isVisible() == (method == "sec")
    if method == "sec":
        click(view.adopt)
        assert state.settings.method == "spiht2d" and view.boxes["arithmetic"].isEnabled()


def test_why_reorder_names_the_method_that_stands_in(show, open_view, settle, record):
    show(record, Settings("spiht1d", cr=16))
    view = open_view("Why reorder?")
    assert view.answer.text().startswith("spiht1d has no scenarios, so this shows spiht2d.")
    show(record, SETTINGS)
    settle()
    assert "no scenarios" not in view.answer.text()


def test_why_reorder_keeps_its_captions_unbroken_on_a_small_screen(qtbot, panel, show, open_view, record):
    panel.resize(690, 480)
    show(record, SETTINGS)
    for caption in open_view("Why reorder?").captions.values():
        assert max(map(caption.fontMetrics().horizontalAdvance, caption.text().split("\n"))) < caption.width()


def test_every_line_gets_its_quick_points_before_any_slow_one(monkeypatch, curves, show, settle, record):
    ratios = []
    monkeypatch.setattr(curves._trials, "_measure", lambda made: ratios.append(made.settings.target.value))
    show(record.select(start=1), SETTINGS)
    settle()
    assert ratios[-6:] == [8, 4] * 3 and min(ratios[:-6]) == 16


def test_a_point_can_be_clicked_after_zooming_but_not_once_its_line_is_hidden(qtbot, curves, state, wheel):
    chart, point = curves.chart, curves.chart.lines["N"][1]
    before = chart.box.viewRect().width()
    wheel(chart, chart.places([point])[0])
    assert chart.box.viewRect().width() < 0.8 * before
    qtbot.mouseClick(chart.viewport(), Qt.MouseButton.LeftButton, pos=chart.places([point])[0].toPoint())
    assert state.settings == point.settings
    key = chart.legend.items[0][0].sceneBoundingRect().center()
    chart.hover_text(key)
    assert chart.drawn["N"].opacity() > chart.drawn["O"].opacity()
    qtbot.mouseClick(chart.viewport(), Qt.MouseButton.LeftButton, pos=key.toPoint())
    assert "scenario N" not in chart.hover_text(chart.places([point])[0])


def test_why_reorder_draws_no_conclusion_where_the_order_was_dropped(show, open_view, record):
    show(record, SETTINGS.replace(cr=260))
    view = open_view("Why reorder?")
    assert "nothing to compare" in view.answer.text() and "gain" not in view.answer.text()
    assert view.images["O"].plot.title == "O, but coded without beats"


def test_the_two_recipes_can_be_compared():
    lines = alternatives(Settings("spiht2d", cr=9, recipe="paper", departures=["arithmetic"]), "recipe")
    assert [line[0] for line in lines.values()] == [
        Settings("spiht2d", cr=RATIOS[0], recipe=name) for name in lines
    ]
    orders = alternatives(SETTINGS.replace(scenario="N"), "ordering")
    assert {name: line[0].options["scenario"] for name, line in orders.items()} == {
        "cmeans": "O",
        "path": "O",
    }
    assert set(alternatives(Settings(), "recipe")) == {"paper", "tuned"}


def test_each_departure_shows_its_worth_and_can_be_switched(qtbot, show, open_view, settle, state, record):
    paper = SETTINGS.replace(recipe="paper")
    one = paper.replace(departures=["arithmetic"])
    without, with_it = (
        errors("prdn", record, decompress(compress(record, each))).mean() for each in (paper, one)
    )
    show(record, paper)
    view = open_view("Departures")
    worth = f"{1 - with_it / without:.1%} less error\n{without:.2f}% → {with_it:.2f}%"
    assert view.worths["arithmetic"].text() == worth and "whole record, 0:00 to 0:40" in view.summary.text()
    assert not any(box.isChecked() for box in view.boxes.values())
    box = view.boxes["arithmetic"]
    qtbot.mouseClick(box, Qt.MouseButton.LeftButton, pos=QPoint(6, box.height() // 2))
    assert state.settings == one and box.isChecked()

    state.set_settings(SETTINGS)
    assert all(box.isChecked() for box in view.boxes.values())
    qtbot.keyClick(box, Qt.Key.Key_Space)
    assert state.settings.recipe == "paper" and set(view.boxes) - set(state.settings.departures) == {
        "arithmetic"
    }
