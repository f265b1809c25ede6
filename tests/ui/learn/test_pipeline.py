import numpy as np
import pytest
from PySide6.QtCore import Qt

from ecgview import MISSING, Lead, Record, Settings
from ecgview.codec.methods import METHODS
from ecgview.codec.stages.spiht import coder
from ecgview.explain.inspection import Picture
from ecgview.explain.preview import preview
from ecgview.ui.images.heatmap import HeatmapView
from ecgview.ui.learn.byte_bar import MEANINGS
from ecgview.ui.learn.panel import VIEWS
from tests.synthetic import synthetic_ecg

SETTINGS = Settings("spiht2d", cr=12)


def go_to_step(view, title):
    view.steps.setCurrentItem(view.steps.findItems(title, Qt.MatchFlag.MatchEndsWith)[0])


@pytest.mark.parametrize("method", METHODS)
def test_every_step_shows_the_codecs_own_array_for_the_selected_lead(
    panel, state, show, actions, record, method
):
    steps = show(record, Settings(method, cr=12)).inspection.steps
    state.select_lead(1)
    view = panel.view
    assert view.steps.count() == len(steps) >= 4
    for step in steps:
        assert view.explanation.text() == step.explanation
        if isinstance(step.view, Picture):
            assert view.image.plot.values is step.view.values[1]
        else:
            first = next(iter(step.view.series[1].values()))
            np.testing.assert_array_equal(next(iter(view.chart.curves.values())), first)
        panel.repaint()
        actions["next step"].trigger()
    assert view.steps.currentRow() == len(steps) - 1


def test_the_step_stays_when_the_settings_change(panel, show, record):
    show(record, SETTINGS)
    go_to_step(panel.view, "Coefficients kept")
    kept = np.count_nonzero(panel.view.image.plot.values)
    show(record, SETTINGS.replace(scenario="N", cr=24))
    assert panel.view.steps.currentItem().text().endswith("Coefficients kept")
    fewer = np.count_nonzero(panel.view.image.plot.values)
    assert fewer < kept and f"{fewer:,} of" in panel.view.image.plot.title


def test_hovering_gives_beat_time_cluster_and_value(panel, state, show, record):
    beats = show(record, SETTINGS).inspection.beat_image
    go_to_step(panel.view, "Short path")
    image = panel.view.image
    point = image.area().center()
    row, column = image.cell_at(point)
    beat = beats.order[0][row]
    assert image.hover_text(point) == (
        f"Beat {beat + 1} at {state.time_text(beats.edges[beat], 2)}, cluster {beats.clusters[0][beat] + 1}\n"
        f"{beats.rows[0][beat, column]:.3g} mV"
    ).replace("-", "−")


@pytest.mark.parametrize(
    ("method", "beats", "left"),
    [("spiht2d", "Short path", "Less the centroids"), ("predictive", "Classes", "Less the prediction")],
)
def test_a_residual_says_how_much_its_colours_are_magnified(panel, show, record, method, beats, left):
    show(record, Settings(method, cr=12))
    image = panel.view.image
    go_to_step(panel.view, beats)
    assert not image.note()
    usual = image.levels()[1]
    go_to_step(panel.view, left)
    assert float(image.note().removeprefix("colours ×")) == pytest.approx(usual / image.levels()[1], rel=0.05)


def test_a_volume_counts_the_coefficients_that_the_decoder_got(panel, show, monkeypatch):
    vectors, decode = [], coder.decode
    monkeypatch.setattr(coder, "decode", lambda *a: (got := decode(*a), vectors.append(got[0].copy()))[0])
    volume = show(synthetic_ecg(20, leads=4), Settings("spiht3d", cr=8)).inspection.volume.values
    go_to_step(panel.view, "Coefficients kept")
    got, plot = np.count_nonzero(vectors[-1][: volume.size]), panel.view.image.plot
    assert f"{got:,} of the volume's {volume.size:,}" in plot.title
    assert got / volume.size < np.count_nonzero(plot.values) / plot.values.size


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"recipe": "paper"}, ["polyphase", "c-means"], ["spline", "path"]),
        ({"recipe": "paper", "departures": ["spline"]}, ["splines"], ["polyphase"]),
        ({"ordering": "path", "levels": 3}, ["short path", "to 3 levels"], ["c-means", "full depth"]),
    ],
)
def test_the_steps_tell_what_was_really_done(record, options, said, unsaid):
    steps = preview(record, SETTINGS.replace(**options)).inspection.steps
    prose = " ".join(step.explanation for step in steps)
    assert all(words in prose for words in said) and not any(words in prose for words in unsaid)


@pytest.mark.parametrize("title", VIEWS)
@pytest.mark.parametrize("dead_leads", [[1], [0, 1]], ids=["one dead lead", "all dead"])
def test_a_lead_with_nothing_to_show_breaks_no_view(panel, state, show, open_view, record, title, dead_leads):
    samples = record.samples(0, 3600)
    samples[dead_leads] = MISSING
    show(Record.from_samples(samples, 360, [Lead("I"), Lead("II")]), SETTINGS)
    state.select_lead(1)
    view = open_view(title)
    panel.repaint()
    if title == "Steps":
        assert "flat" in view.figure.currentWidget().message
    assert not [image for image in view.findChildren(HeatmapView) if image.plot]


def test_without_a_preview_every_view_gives_the_reason(panel, state, show, open_view, record):
    show(record, SETTINGS)
    state.set_preview(None, "Open the original to see this.")
    assert open_view("Steps").image.message == "Open the original to see this."
    assert open_view("Why reorder?").images["N"].message == "Open the original to see this."
    for title in ("Bit planes", "Rate and distortion"):
        assert open_view(title).chart.message == "Open the original to see this."


@pytest.mark.parametrize("width", [1040, 640])
def test_the_bar_accounts_for_every_byte_and_every_label_fits(qtbot, panel, show, record, width):
    content, bar = show(record, SETTINGS).content, panel.byte_bar
    panel.resize(width, 420)
    qtbot.wait(1)
    assert sum(bar.shares.values()) == len(content)
    assert {"header", "beat positions", "order", "centroids", "baseline", "coefficients"} <= set(bar.shares)
    for name, box in bar.segments():
        assert box.width() / bar.width() == pytest.approx(bar.shares[name] / len(content))
    assert all(bar.rect().toRectF().contains(box) for _, _, box in bar.labels())


@pytest.mark.parametrize(
    "settings", [*(Settings(name, cr=12) for name in METHODS), Settings(max_error=25)], ids=str
)
def test_the_bar_explains_each_of_its_parts(panel, show, record, settings):
    show(record, settings)
    for name in panel.byte_bar.shares:
        assert MEANINGS[name] in panel.byte_bar.hover_text()


def test_the_bar_does_not_call_a_working_span_the_file(panel, state, show, record):
    show(record, SETTINGS)
    assert panel.byte_bar.heading.startswith("The file's")
    state.set_preview(preview(record.select(duration=20), SETTINGS))
    assert panel.byte_bar.heading.startswith("The span's")


def test_the_steps_say_what_was_dropped_and_describe_no_beats_then(panel, show, record):
    inspection = show(record, SETTINGS.replace(cr=260)).inspection
    assert panel.view.dropped.isVisible() and inspection.dropped[-1].reason in panel.view.dropped.text()
    assert not panel.view.steps.findItems("Beat array", Qt.MatchFlag.MatchEndsWith)
    show(record, SETTINGS)
    assert not panel.view.dropped.isVisible()


@pytest.mark.parametrize("method", METHODS)
def test_no_step_or_image_takes_the_name_of_the_traces_residual(record, method):
    inspection = preview(record, Settings(method, cr=12)).inspection
    assert not [step for step in inspection.steps + inspection.images if "residual" in step.title.lower()]
