import json

import numpy as np
import pytest
import pywt
from PySide6.QtCore import QPoint, QPointF, Qt

from ecgview import Settings, Tolerances, compress, decompress, read
from ecgview.codec.decoder import open_container
from ecgview.codec.methods import METHODS, WAVELETS
from ecgview.explain import preview as preview_module
from ecgview.ui import coder
from ecgview.ui.controls.remembered import settings_for
from ecgview.ui.controls.wavelet import facts_of
from ecgview.ui.dialogs.export import ExportDialog
from ecgview.ui.preferences import Preferences
from ecgview.ui.state import State
from tests.synthetic import synthetic_ecg
from tests.ui.user import click

Key = Qt.Key


def choose(box, value):
    box.setCurrentIndex(box.findData(value))
    box.activated.emit(box.currentIndex())


def export(window, save_as, settle, path, preset=None):
    save_as(path)
    window.commands["export"].trigger()
    dialog = next(each for each in window.findChildren(ExportDialog) if each.isVisible())
    choose(dialog.kinds, path.suffix)
    if preset:
        dialog.presets.choices[preset].click()
    dialog.accept_button.click()
    settle()


def table_of(window):
    model = window.sidebar.figures.table.model()
    return [[model.index(row, c).data() for c in range(6)] for row in range(model.rowCount())]


@pytest.mark.parametrize(("leads", "method"), [(2, "spiht2d"), (3, "spiht3d")])
def test_it_first_opens_with_all_three_sliders_live(load, leads, method):
    window = load(synthetic_ecg(20, leads=leads))
    controls = window.sidebar.controls
    assert window.state.result.settings == Settings(method, cr=16, scenario="OR", recipe="paper")
    for control in (controls.target, controls.options["wavelet"], controls.options["scenario"]):
        assert control.slider.isVisible() and control.slider.isEnabled() and control.help.text()


def test_the_figures_after_moving_the_sliders_are_those_of_the_exported_file(
    load, record_file, qtbot, settle, save_as, tmp_path
):
    window = load(record_file)
    controls, figures, before = window.sidebar.controls, window.sidebar.figures, table_of(window)
    controls.target.slider.setValue(controls.target.slider.value() + 1)
    assert window.state.stale and table_of(window) == before
    for control, key in (
        (controls.target, Key.Key_Right),
        (controls.options["wavelet"], Key.Key_Home),
        (controls.options["scenario"], Key.Key_Left),
    ):
        control.slider.setFocus()
        qtbot.keyClick(control.slider, key)
    settle()
    assert not window.state.dims_result
    assert (controls.wavelets.currentText(), controls.options["scenario"].value.text()) == (WAVELETS[0], "O")

    path = tmp_path / "out.ecgz"
    export(window, save_as, settle, path)
    assert open_container(path).header.settings == Settings(
        "spiht2d", cr=20, wavelet=WAVELETS[0], scenario="O", recipe="paper"
    )
    original, size = read(record_file), path.stat().st_size
    assert figures.size_figure.text() == f"{size:,} B"
    assert figures.cr_figure.text() == f"{original.raw_bits / 8 / size:.2f}"
    assert window.status.note.text().startswith(f"Saved out.ecgz: {size:,} B")
    assert figures.scope.text() == "Whole record, 0:00 to 0:40"
    for row, x, y in zip(table_of(window), original.physical(), decompress(path).physical(), strict=True):
        error = np.linalg.norm(x - y)
        assert row[1:5] == [
            f"{100 * error / np.linalg.norm(x - x.mean()):.2f}",
            f"{100 * error / np.linalg.norm(x):.2f}",
            f"{1e3 * error / len(x) ** 0.5:.1f}",
            f"{1e3 * np.abs(x - y).max():.0f}",
        ]

    export(window, save_as, settle, tmp_path / "out.hea")
    assert np.array_equal(read(tmp_path / "out.hea").samples(), decompress(path).samples())


@pytest.mark.parametrize(("preset", "most_steps"), [("Lossless", 0), ("Every sample within 25 µV", 5)])
def test_an_export_preset_keeps_its_promise(load, record_file, settle, save_as, tmp_path, preset, most_steps):
    export(load(record_file), save_as, settle, tmp_path / "out.ecgz", preset)
    error = decompress(tmp_path / "out.ecgz").samples() - read(record_file).samples()
    assert most_steps - 1 <= np.abs(error).max() <= most_steps


def test_a_wild_drag_is_coded_once_and_a_recent_result_shows_at_once(load, settle, monkeypatch):
    window, coded, real = load(synthetic_ecg(20)), [], preview_module.preview
    monkeypatch.setattr(preview_module, "preview", lambda *a, **k: coded.append(a[1]) or real(*a, **k))
    slider, first = window.sidebar.controls.target.slider, window.state.result
    start = slider.value()
    for stop in (3, 15, 1, 20, 5):
        slider.setValue(stop)
    settle()
    assert coded == [window.state.result.settings] == [Settings("spiht2d", cr=8, recipe="paper")]
    slider.setValue(start)
    assert window.state.result is first and not window.state.stale


def test_the_next_stops_are_ready_before_the_slider_gets_there(load, qtbot, settle, monkeypatch):
    monkeypatch.setattr(coder, "_LEAST_PRECODED", 0)
    record = synthetic_ecg(20)
    window = load(record)
    state, slider = window.state, window.sidebar.controls.target.slider
    slider.setFocus()
    for key, cr in ((Key.Key_Left, 14), (Key.Key_Left, 12), (Key.Key_Right, 14)):
        qtbot.keyClick(slider, key)
        assert state.result.settings.target.value == cr and not state.stale and state.preview_is_stale
    assert np.array_equal(
        state.result.decoded.samples(), decompress(compress(record, state.settings)).samples()
    )
    settle()
    assert not state.preview_is_stale


def test_the_traces_follow_a_drag_that_never_rests(load, qtbot, settle, monkeypatch):
    monkeypatch.setattr(coder, "_QUICK_SECONDS", 60_000)
    window, shown = load(synthetic_ecg(20)), []
    state, slider = window.state, window.sidebar.controls.target.slider
    state.result_changed.connect(lambda: shown.append((state.result.settings.target.value, state.stale)))

    def move_on_once_a_job_runs():
        if state.jobs.busy and state.settings.target.value == 18:
            slider.setValue(slider.value() + 1)

    state.jobs.changed.connect(move_on_once_a_job_runs)
    slider.setValue(slider.value() + 1)
    settle()
    assert shown == [(18, True), (20, False)] and not state.preview_is_stale


def test_every_method_has_its_declared_controls_and_a_picture_or_a_reason(load, settle):
    window = load(synthetic_ecg(20))
    controls, image = window.sidebar.controls, window.workspace.beats
    controls.more.setChecked(True)
    for method in METHODS.values():
        choose(controls.method, method.name)
        settle()
        assert window.state.result.settings.method == method.name
        live = {
            name for name, each in controls.options.items() if each.isVisible() and each.slider.isEnabled()
        }
        live |= {
            name
            for name, box in {**controls.numbers, "ordering": controls.ordering}.items()
            if box.isVisible()
        }
        assert live == {option.name for option in method.options}
        for name in {"wavelet", "scenario"} - live:
            assert controls.options[name].help.text() == f"This method has no choice of {name}."
        if window.state.preview.inspection.beat_image is None:
            assert image.message.isVisible() and "no beat image" in image.message.text()
        else:
            assert image.explorer.isVisible() and image.explorer.images[0].plot.title == "As recorded"


def test_the_kind_of_target_can_be_chosen(load, settle):
    window = load(synthetic_ecg(20))
    choose(window.sidebar.controls.target_kind, "rms")
    window.sidebar.controls.target_value.setValue(13)
    settle()
    assert all(11 < float(row[3]) <= 13 for row in table_of(window))


def test_a_target_out_of_reach_shows_why_and_no_old_figures(load, settle, messages):
    window = load(synthetic_ecg(20))
    window.sidebar.controls.target_value.setValue(5000)
    settle()
    figures = window.sidebar.figures
    assert "CR" in figures.remark.text() and figures.cr_figure.text() == "–"
    assert not table_of(window) and not messages()
    assert list(window.workspace.traces.canvas.loader.buffer.traces) == ["original"]


def test_the_working_span_follows_the_view_until_the_whole_record_is_asked_for(load, settle, monkeypatch):
    monkeypatch.setattr("ecgview.codec.header._LONGEST_BLOCK", 30 * 360)
    window = load(synthetic_ecg(120))
    scope, canvas = window.sidebar.figures.scope, window.workspace.traces.canvas
    assert scope.text() == "Working span, 0:00 to 0:30"
    canvas.centre_on(75 * 360)
    settle()
    assert scope.text() == "Working span, 1:00 to 1:30"
    shown = canvas.loader.buffer.traces["reconstruction"].at(0, 75 * 360)
    assert shown == window.state.result.decoded.physical()[0, 15 * 360]
    window.commands["whole"].trigger()
    settle()
    canvas.centre_on(0)
    settle()
    assert scope.text() == "Whole record, 0:00 to 2:00"
    window.sidebar.controls.target.slider.setValue(5)
    settle()
    assert scope.text() == "Working span, 0:00 to 0:30"


def test_a_row_and_its_beat_select_each_other(load, qtbot):
    window = load(synthetic_ecg(40))
    recorded, reordered, centred = window.workspace.beats.explorer.images[:3]
    state, canvas = window.state, window.workspace.traces.canvas
    image = state.preview.inspection.beat_image
    order = image.order[state.lead]
    assert recorded.plot.levels == reordered.plot.levels == centred.plot.levels
    assert np.array_equal(reordered.plot.values, image.rows[state.lead][order])

    row = int(np.flatnonzero(order == 40)[0])
    point = reordered.place(row + 0.5, 20)
    qtbot.mouseClick(reordered.viewport(), Qt.MouseButton.LeftButton, pos=point.toPoint())
    assert (recorded.marked_row, reordered.marked_row) == (40, row)
    geometry = canvas.paper_geometry()
    assert (
        geometry.area.left()
        < geometry.x(image.edges[40])
        < geometry.x(image.edges[41])
        < geometry.area.right()
    )
    where = f"Beat 41 at {state.time_text(image.edges[40], 2)}, cluster {image.clusters[state.lead][40] + 1}"
    assert where in reordered.hover_text(point)

    strip = next(strip for strip in geometry.strips if strip.lead == state.lead)
    point = QPointF(geometry.x(image.edges[42] + 50), geometry.box(strip).center().y())
    qtbot.mouseClick(canvas.viewport(), Qt.MouseButton.LeftButton, pos=point.toPoint())
    assert recorded.marked_row == order[reordered.marked_row] == 42


def test_the_method_shows_the_name_that_legends_and_commands_use(window, state):
    state.set_settings(Settings("qrs2d", cr=8))
    assert window.sidebar.controls.method_name.text() == "qrs2d"


def test_on_a_low_window_the_controls_give_way_to_the_figures(qtbot, load, record_file):
    window = load(record_file)
    window.resize(1000, 450)
    qtbot.wait(20)
    figures = window.sidebar.figures
    assert figures.size_figure.height() >= figures.size_figure.sizeHint().height()
    assert figures.table.viewport().height() >= 2 * figures.table.rowHeight(0)


def press(qtbot, control, key):
    control.setFocus()
    qtbot.keyClick(control, key)


def test_the_recipe_stands_beside_the_method_and_outlasts_one_that_has_none(load, qtbot, settle, state):
    controls = load(synthetic_ecg(20)).sidebar.controls
    for key, recipe in ((Key.Key_Down, "tuned"), (Key.Key_Up, "paper")):
        press(qtbot, controls.recipe, key)
        press(qtbot, controls.method, Key.Key_Up)
        assert state.settings.method == "predictive" and not controls.recipe.isVisible()
        press(qtbot, controls.method, Key.Key_Down)
        settle()
        assert state.result.settings == Settings("spiht2d", cr=16, recipe=recipe)
        assert controls.recipe.currentText() == f"Recipe: {recipe}"


def test_settings_saved_without_a_recipe_open_whole_and_tuned(qapp, tmp_path):
    saved = {
        "method": "sec",
        "prdn": 4.0,
        "signal_only": True,
        "wavelet": "db6",
        "epe": 90.0,
        "cycles_per_row": 2,
    }
    path = tmp_path / "preferences.json"
    stored = {"version": 1, "codec/settings": saved, "codec/method_by_leads": False}
    path.write_text(json.dumps(stored), encoding="utf-8")
    settings = settings_for(State(Preferences(path)), synthetic_ecg(2))
    assert settings == Settings(**saved) and settings.recipe == "tuned"


def test_a_recipe_and_its_departures_are_remembered(load, state, tmp_path):
    record = synthetic_ecg(20)
    load(record)
    state.set_settings(state.settings.replace(departures=["arithmetic"]))
    state.preferences.save()
    assert settings_for(State(Preferences(tmp_path / "preferences.json")), record) == state.settings


def test_the_target_within_tolerances_follows_those_of_the_review(load, qtbot, settle, state):
    record = synthetic_ecg(20)
    controls = load(record).sidebar.controls
    state.set_tolerances(Tolerances(sample=40))
    press(qtbot, controls.method, Key.Key_Home)
    press(qtbot, controls.target_kind, Key.Key_End)
    assert state.settings == Settings(within=Tolerances(sample=40))
    assert not controls.target.slider.isEnabled() and "any sample 40," in controls.target.help.text()
    state.set_tolerances(Tolerances(sample=15))
    settle()
    assert 0 < 1e3 * np.abs(state.result.decoded.physical() - record.physical()).max() <= 15.001


def test_the_slider_and_the_images_say_what_was_really_coded(load, settle, state):
    window = load(synthetic_ecg(40, ectopic_every=4))
    controls, explorer = window.sidebar.controls, window.workspace.beats.explorer
    value, beats = controls.options["scenario"].value, explorer.images[0].plot.values
    assert (
        value.text() == "OR" and not controls.dropped.isVisible() and not explorer.choices.dropped.isVisible()
    )
    controls.target_value.setValue(260)
    settle()
    assert [each.part for each in state.preview.inspection.dropped] == ["centroids", "reordering", "beats"]
    assert value.text() == "OR, no beats" and controls.dropped.isVisible()
    assert (
        explorer.choices.dropped.isVisible()
        and state.preview.inspection.dropped[-1].reason in explorer.choices.dropped.text()
    )
    assert np.array_equal(explorer.images[0].plot.values, beats)


def vanishing_moments(taps):
    """How often the filter has the factor (1 - z)."""
    count, taps = 0, np.trim_zeros(np.array(taps))
    while abs(taps.sum()) < 1e-4 * np.abs(taps).max():
        count, taps = count + 1, np.cumsum(taps)[:-1]
    return count


@pytest.mark.parametrize(
    "name", [*(name for name in WAVELETS if name not in ("db14", "db22")), "bior5.5", "rbio2.4", "rbio6.8"]
)
def test_a_wavelets_facts_are_those_of_its_filters(name):
    """The longest filters' taps have too few digits for this count."""
    facts, wavelet = facts_of(name), pywt.Wavelet(name)
    filters = [wavelet.dec_hi, wavelet.rec_hi][: len(facts.shapes)]
    assert facts.moments == tuple(map(vanishing_moments, filters))
    assert facts.lengths == tuple(map(np.count_nonzero, filters))
    taps = np.trim_zeros(np.array(wavelet.dec_hi))
    assert (facts.symmetry == "symmetric") == np.allclose(taps, taps[::-1]) == (len(filters) == 2)


def test_a_click_on_a_stops_label_chooses_it_and_the_wavelet_is_drawn(load, qtbot, state):
    controls = load(synthetic_ecg(20)).sidebar.controls
    labels, before = controls.options["wavelet"].labels, controls.wavelet.grab().toImage().copy(0, 0, 100, 40)
    assert len(labels.boxes) == len(WAVELETS) and controls.wavelet.text.text().startswith("Length 11 and 17")
    qtbot.mouseClick(labels, Qt.MouseButton.LeftButton, pos=labels.boxes[2].center().toPoint())
    assert state.settings.options["wavelet"] == "db22"
    assert controls.wavelet.text.text().startswith("Length 44, asymmetric\n22 vanishing moments")
    assert controls.wavelet.grab().toImage().copy(0, 0, 100, 40) != before
    for each in (labels, controls.target.labels, controls.options["scenario"].labels):
        boxes = list(each.boxes.values())
        assert len(boxes) >= 3 and all(each.rect().toRectF().contains(box) for box in boxes)
        assert not any(one.intersects(other) for one in boxes for other in boxes if one is not other)


def test_any_wavelet_can_be_chosen_and_the_slider_keeps_the_papers_twelve(load, settle, state):
    controls = load(synthetic_ecg(10)).sidebar.controls
    slider = controls.options["wavelet"]
    for name in pywt.wavelist(kind="discrete"):
        assert controls.wavelets.findText(name) >= 0 and "None" not in str(facts_of(name))
    choose(controls.wavelets, "haar")
    settle()
    assert state.result.settings.options["wavelet"] == "haar" and not slider.labels.is_on_stop
    assert slider.slider.maximum() == 11
    under_the_handle = slider.labels.boxes[slider.slider.value()].center().toPoint()
    click(slider.labels, under_the_handle)
    assert state.settings.options["wavelet"] == controls.wavelets.currentText() == "bior6.8"


def test_a_row_length_below_the_least_is_raised_to_it(load, state):
    box = load(synthetic_ecg(10)).sidebar.controls.numbers["row_length"]
    box.setValue(3)
    assert state.settings.options["row_length"] == box.value() == 16


def test_a_click_beside_the_groove_takes_the_handle_there_and_drags_it(load, qtbot):
    window = load(synthetic_ecg(20))
    slider, left = window.sidebar.controls.options["scenario"].slider, Qt.MouseButton.LeftButton
    qtbot.mousePress(slider, left, pos=QPoint(2, 1))
    assert window.state.settings == Settings("spiht2d", cr=16, scenario="N", recipe="paper")
    qtbot.mouseMove(slider, slider.rect().center())
    qtbot.mouseRelease(slider, left, pos=slider.rect().center())
    assert window.state.settings == Settings("spiht2d", cr=16, scenario="O", recipe="paper")
