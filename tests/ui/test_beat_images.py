from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPointF, Qt

from ecgview import Settings
from ecgview.explain.preview import preview
from ecgview.ui import coder
from ecgview.ui.images.heatmap import HeatmapView
from ecgview.ui.images.strip import BeatsView
from ecgview.ui.images.values import Heatmap
from ecgview.ui.text import show_readout
from tests.synthetic import synthetic_ecg
from tests.ui.user import choose, click

LEFT = Qt.MouseButton.LeftButton
SETTINGS = Settings("spiht2d", cr=12)
RECORD = synthetic_ecg(40, ectopic_every=4)


@pytest.fixture
def explore(qtbot, state, show, settle):
    """Call it with settings to get the explorer in a strip of the Beats tab's size."""
    strip = BeatsView(state)
    qtbot.addWidget(strip)
    strip.resize(1260, 220)
    strip.show()

    def fill(settings=SETTINGS, record=RECORD):
        show(record, settings)
        settle()
        qtbot.wait(1)
        return strip.explorer

    return fill


@pytest.fixture
def point_at(qtbot):
    def move(view, at):
        qtbot.wait(15)  # pyqtgraph ignores moves that follow closely
        qtbot.mouseMove(view.viewport(), at.toPoint())

    return move


@pytest.fixture
def drag(qtbot, point_at):
    def pull(view, start, by):
        point_at(view, start)
        qtbot.mousePress(view.viewport(), LEFT, pos=start.toPoint())
        for share in (0.5, 1):
            point_at(view, start + by * share)
        qtbot.mouseRelease(view.viewport(), LEFT, pos=(start + by).toPoint())

    return pull


@pytest.mark.parametrize(
    ("method", "title"), [("spiht2d", "Reordered by path"), ("predictive", "Grouped by class")]
)
def test_only_a_method_that_stores_an_order_is_said_to_reorder(explore, method, title):
    assert explore(Settings(method, cr=12)).images[1].plot.title == title


def test_zoom_and_pan_go_both_ways_in_all_images_and_outlast_a_new_ratio(explore, qtbot, wheel, drag):
    explorer = explore()
    images = explorer.images
    first, whole = images[1], images[1].plot.extent
    for _ in range(2):
        wheel(first, first.area().center())
    zoomed = first.box.viewRect()
    assert zoomed.width() < 0.8 * whole.width() and zoomed.height() < 0.8 * whole.height()
    drag(first, first.area().center(), QPointF(20, 15))
    moved = first.box.viewRect()
    assert moved.left() < zoomed.left() and moved.top() < zoomed.top()
    explore(SETTINGS.replace(cr=16))
    assert all(image.box.viewRect() == moved for image in images)
    assert explorer.row_curve.box.viewRange()[0] == pytest.approx(first.box.viewRange()[0])
    for press in (qtbot.mouseClick, qtbot.mouseDClick):
        press(first.viewport(), LEFT, pos=first.area().center().toPoint())
    qtbot.mouseRelease(first.viewport(), LEFT, pos=first.area().center().toPoint())
    assert all(image.box.viewRect() == whole for image in images)
    curves = [explorer.row_curve.box.viewRange()[0], explorer.column_curve.box.viewRange()[0]]
    assert curves == first.box.viewRange()


def test_dragging_a_handle_of_the_bar_recolours_all_images(explore, drag):
    images = explore().images
    last, (_, high) = images[3], images[3].levels()
    assert [bool(image.bar and image.bar.isVisible()) for image in images] == [False] * 3 + [True] * 2
    drag(last, last.bar.vb.mapViewToScene(QPointF(0.5, 191)), QPointF(0, 25))
    assert last.levels()[1] < 0.8 * high and last.levels()[0] == -last.levels()[1]  # zero stays neutral
    assert images[0].levels() == images[1].levels() == last.levels()


@pytest.mark.parametrize("number", [0, 1])
def test_the_row_and_column_under_the_pointer_are_drawn(explore, state, point_at, number):
    explorer = explore()
    beats, image = state.preview.inspection.beat_image, explorer.images[number]
    rows, order = beats.rows[state.lead], beats.order[state.lead]
    at = QPointF(image.place(30.5, 90).toPoint())
    point_at(image, at)
    row, column = image.cell_at(at)
    beat = order[row] if number else row
    assert explorer.row_curve.title == f"Beat {beat + 1}, in mV"
    assert np.array_equal(explorer.row_curve.curves["row"], rows[beat])
    assert np.array_equal(explorer.column_curve.curves["as recorded"], rows[:, column])
    assert np.array_equal(explorer.column_curve.curves["reordered"], rows[order, column])
    assert [each.marked_column for each in explorer.images] == [column] * 5


@pytest.mark.parametrize("method", ["spiht2d", "sec"])
def test_centring_puts_each_r_peak_in_the_middle_after_its_own_upstroke(explore, state, method):
    explorer = explore(Settings(method, cr=12))
    click(explorer.choices.centred)
    plot, beats = explorer.images[0].plot, state.preview.inspection.beat_image
    rows, columns = plot.values.shape
    peak = np.median(plot.values, axis=0).argmax()
    assert abs(peak - columns // 2) <= 3 and abs(plot.first_column + peak) <= 3
    in_time = beats.rows[state.lead].ravel()
    assert np.array_equal(plot.values.ravel()[columns // 2 :], in_time[: rows * columns - columns // 2])
    if beats.reordered:
        assert np.array_equal(explorer.images[1].plot.values, plot.values[beats.order[state.lead]])


@pytest.mark.parametrize("method", ["qrs2d", "predictive"])
def test_rows_that_hold_the_whole_qrs_are_never_centred(explore, state, method):
    state.preferences.set("images/centred", True)
    explorer = explore(Settings(method, cr=12))
    assert not explorer.choices.centred.isVisible() and not explorer.images[0].plot.first_column


def titles_on_show(explorer):
    return [image.plot.title for image in explorer.images if image.isVisible()]


@pytest.mark.parametrize("method", ["spiht2d", "spiht3d", "sec", "qrs2d", "predictive"])
def test_the_decoded_image_and_its_error_are_on_show_at_first_and_follow_the_ratio(explore, method):
    pictures = []
    for cr in (8, 24):
        explorer = explore(Settings(method, cr=cr))
        assert titles_on_show(explorer)[-2:] == ["Decoded", "Error"]
        decoded, error = explorer.images[3:]
        pictures.append((decoded.grab().toImage(), error.plot.values.std()))
        assert error.note() == "colours ×10" and error.levels()[1] == pytest.approx(decoded.levels()[1] / 10)
    assert pictures[0][0] != pictures[1][0] and pictures[0][1] < pictures[1][1]


def test_a_stop_that_was_coded_ahead_shows_its_decoded_image_at_once(load, state, monkeypatch):
    monkeypatch.setattr(coder, "_LEAST_PRECODED", 0)
    window = load(RECORD)
    slider = window.sidebar.controls.target.slider
    slider.setValue(slider.value() + 2)
    assert state.preview_is_stale
    expected = preview(RECORD, state.settings).inspection.outcome
    for image, step in zip(window.workspace.beats.explorer.images[3:], expected, strict=True):
        assert np.array_equal(image.plot.values, step.view.values[state.lead])


def test_the_choice_of_images_is_remembered_and_one_always_stays(explore, qtbot, state):
    choices = explore().choices
    for name in ("recorded", "arranged", "left", "error"):
        choices.entries[name].trigger()
    assert not choices.entries["decoded"].isEnabled()
    later = BeatsView(state)
    qtbot.addWidget(later)
    later.show()
    assert titles_on_show(later.explorer) == ["Decoded"]


def test_each_array_is_marked_and_can_be_seen_as_a_waterfall(explore, state):
    explorer = explore(Settings("spiht3d", cr=12, recipe="paper"), synthetic_ecg(130))
    image, rows = explorer.images[1], state.preview.inspection.beat_image.rows[state.lead]
    assert image.array_places(image.plot) == [image.place(128, 0).y()]
    assert (
        "array 2" in image.hover_text(image.place(140, 9))
        and "2 arrays" in explorer.choices.caption.full_text
    )
    choose(explorer.choices.form, explorer.choices.form.findText("Waterfall, array 2"))
    waterfall = explorer.waterfalls[0]
    assert not titles_on_show(explorer) and all(each.isVisible() for each in explorer.waterfalls)
    assert np.array_equal(waterfall.rows, rows[128:]) and waterfall.limits[1] >= rows[128:].max()
    before = explorer.waterfalls[3].grab().toImage()
    explore(Settings("spiht3d", cr=40, recipe="paper"), state.record)
    assert explorer.waterfalls[3].grab().toImage() != before


def test_the_volume_is_a_montage_with_a_slice_across_the_leads(explore, qtbot, state, point_at):
    assert explore().choices.form.findText("All leads") < 0
    explorer = explore(Settings("spiht3d", cr=12), synthetic_ecg(20, leads=4))
    qtbot.keyClick(explorer.choices.form, Qt.Key.Key_Down)
    qtbot.wait(1)
    volume, (montage, across, *_) = state.preview.inspection.volume, explorer.images
    names, columns = [state.record.leads[lead].name for lead in volume.leads], volume.values.shape[2]
    assert (
        np.array_equal(montage.plot.values, np.hstack(volume.values)) and montage.plot.column_names == names
    )
    point_at(montage, montage.place(7.5, 1.5 * columns))
    assert np.array_equal(across.plot.values, volume.values[:, 7]) and across.plot.row_names == names
    assert np.array_equal(explorer.row_curve.curves["row"], volume.values[1, 7])
    point_at(across, across.place(0.5, 40))
    assert np.array_equal(explorer.row_curve.curves["row"], volume.values[0, 7])


@pytest.mark.parametrize("is_small", [False, True])
@pytest.mark.parametrize("row", [0, 1234, 2000])
def test_one_odd_row_shows_among_more_rows_than_pixels(qtbot, row, is_small):
    view, values = HeatmapView(), np.zeros((2001, 40))
    values[row] = -1
    qtbot.addWidget(view)
    view.resize(300, 160)
    view.show()
    view.show_plot(Heatmap(values, "", "", "", "", (-1, 1), is_small=is_small))
    picture, area = view.grab().toImage(), view.area().toRect()
    column = [picture.pixelColor(area.center().x(), y) for y in range(area.top() - 1, area.bottom() + 2)]
    assert min(colour.lightness() for colour in column) < 80


def test_crowded_boundaries_are_thinned_until_there_is_room(qtbot):
    view, plot = HeatmapView(), Heatmap(np.zeros((500, 4)), "", "", "", "", (0, 1), [200, *range(490, 500)])
    qtbot.addWidget(view)
    view.resize(300, 160)
    view.show()
    view.show_plot(plot)
    assert view.boundary_places(plot) == [view.place(row, 0).y() for row in (200, 490)]
    view.box.setYRange(490, 500)
    assert len(view.boundary_places(plot)) == 11
    assert not view.box.menuEnabled()
    view.reset()
    assert not view.boundary_places(replace(plot, array_starts=(0, 128, 256, 384)))


def test_a_readout_keeps_its_lines_whole_and_plain(qtbot, qapp):
    view, text = HeatmapView(), "<b>Beat 1046 at 10:39.78, cluster 4"
    qtbot.addWidget(view)
    show_readout(view, QPointF(5, 5), f"{text}\n1 mV")
    tip = next(each for each in qapp.topLevelWidgets() if each.inherits("QTipLabel"))
    assert tip.width() >= tip.fontMetrics().horizontalAdvance(text)


def test_the_decoded_montage_and_its_error_follow_the_target(explore, state):
    explorer = explore(Settings("spiht3d", cr=8), synthetic_ecg(20, leads=4))
    form, montage = explorer.choices.form, explorer.images[0]
    choose(form, form.findText("All leads, decoded"))
    decoded = montage.plot.values
    choose(form, form.findText("All leads, error"))
    error = montage.plot.values
    assert np.allclose(decoded + error, np.hstack(state.preview.inspection.volume.values), atol=1e-4)
    explore(Settings("spiht3d", cr=30), state.record)
    assert montage.plot.values.std() > 1.2 * error.std()


def test_many_beats_keep_their_height_above_tall_traces(load):
    tall = synthetic_ecg(150)
    tall = replace(tall, leads=tuple(replace(lead, gain=lead.gain / 4) for lead in tall.leads))
    assert load(tall).workspace.beats.explorer.images[0].area().height() > 130


def test_choosing_the_beats_tab_gives_twelve_leads_images_their_height(load, settle):
    record = synthetic_ecg(10, leads=12)
    names = ["I", "II", "III", "aVR", "aVL", "aVF", *(f"V{n}" for n in range(1, 7))]
    record = replace(
        record, leads=tuple(replace(a, name=b) for a, b in zip(record.leads, names, strict=True))
    )
    workspace = load(record).workspace
    first = workspace.beats.height()
    click(workspace.header.tabs)
    settle()
    assert first < 200 < workspace.beats.height()
    assert load(record).workspace.beats.height() == first
