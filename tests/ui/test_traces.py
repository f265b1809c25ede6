"""The traces, judged by the pixels that are really drawn."""

import threading
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage

from ecgview import MISSING, Annotation, Lead, Record, Settings, compare
from ecgview.core.arrays import runs
from ecgview.core.lead_names import STANDARD_LEADS
from ecgview.ui.plotting import envelope
from ecgview.ui.results import Result
from ecgview.ui.state import Source
from ecgview.ui.traces.filters import Filters
from ecgview.ui.traces.overlays import Calipers
from ecgview.ui.traces.summary import BINS, summarise_signal
from ecgview.ui.traces.view import TraceView
from tests.synthetic import synthetic_ecg
from tests.ui.user import click

RATE, PIXELS_PER_MM = 500, 4.0
LEFT = Qt.MouseButton.LeftButton


def square_wave(seconds=60, names=("II",)):
    """1 mV high for the second half of each second."""
    wave = np.arange(seconds * RATE) % RATE // (RATE // 2) * 1000
    return Record.from_samples(np.tile(wave, (len(names), 1)), RATE, [Lead(name, 1000) for name in names])


def altered(record, sample, steps):
    samples = record.samples()
    samples[0, sample] += steps
    return Record.from_samples(samples, record.rate, record.leads)


@pytest.fixture
def view(qtbot, state, actions, settle):
    """Call it with an original, and perhaps a reconstruction, to see them on paper."""
    traces = TraceView(state, actions)
    qtbot.addWidget(traces)
    traces.resize(1200, 900)
    traces.paper.change(pixels_per_mm=PIXELS_PER_MM)
    traces.show()

    def show(original, decoded=None):
        state.set_source(Source(original, "test"))
        if decoded:
            result = Result.of_file(original, decoded, Settings(), 1)
            state.set_result(replace(result, comparison=compare(original, decoded, beats=False)))
        settle()
        return traces

    return show


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    return np.frombuffer(image.bits(), np.uint8).reshape(image.height(), -1, 4)[..., :3].astype(np.int16)


def ink(traces):
    """Where the original and the pulse are drawn: dark and colourless."""
    red, _, blue = np.moveaxis(pixels(traces.canvas.viewport()), 2, 0)
    return (red < 150) & (np.abs(red - blue) < 25)


def residual_ink(traces):
    colours = pixels(traces.canvas.viewport())
    return colours[..., 0] - colours[..., 2] > 80


def centres(flags):
    return np.array([(start + stop) / 2 for start, stop in runs(flags)])


@pytest.mark.parametrize("layout", ["stacked", "single", "page"])
def test_pixels_per_millivolt_and_per_second(view, settle, layout):
    traces = view(square_wave(names=STANDARD_LEADS))
    for speed, gain in product((25, 50), (5, 10, 20)):
        traces.paper.change(layout=layout, speed=speed, gain=gain, shown=frozenset(["original"]))
        settle()
        geometry, drawn = traces.canvas.paper_geometry(), ink(traces)
        strips = [
            strip
            for strip in geometry.strips
            if geometry.area.adjusted(-1, -1, 1, 1).contains(geometry.box(strip))
        ]
        assert len(strips) >= {"stacked": 8, "single": 1, "page": 13}[layout]
        for strip in strips:
            box = geometry.box(strip).toRect()
            band = drawn[box.top() : box.bottom(), box.left() + 40 : box.right() - 2]
            top, bottom = centres(band.mean(axis=1) > 0.15)
            assert bottom - top == pytest.approx(gain * PIXELS_PER_MM, abs=1)
            edges = centres(band[round((top + bottom) / 2)])
            assert len(edges) >= 2 and np.diff(edges) == pytest.approx(speed * PIXELS_PER_MM / 2, abs=1)
            pulse = drawn[
                max(box.top() - 3, 0) : box.bottom(), round(geometry.margin) : round(geometry.area.left())
            ]
            assert pulse.sum(axis=0).max() - 1 == pytest.approx(gain * PIXELS_PER_MM, abs=1)


@pytest.mark.parametrize("zoom", [1, 2])
def test_squares_stay_square_and_the_view_says_when_it_leaves_true_scale(view, zoom):
    traces = view(square_wave())
    traces.canvas.zoom_to(zoom)
    traces.paper.change(shown=frozenset())
    paper = pixels(traces.canvas.viewport())[100:500, 200:600, 1]
    for profile in (paper.max(axis=0), paper.max(axis=1)):
        assert set(np.diff(centres(profile < profile.max()))) == {PIXELS_PER_MM * zoom}
        assert set(np.diff(centres(profile == profile.min()))) == {5 * PIXELS_PER_MM * zoom}
    assert ("not true scale" in traces.paper.describe()) == (zoom != 1)


def test_leads_come_in_standard_order_whatever_their_case(view):
    names = ["v6", "vx", "AVF", "v1", "iii", "V5", "avr", "I", "v4", "aVl", "ii", "V2", "v3"]
    traces = view(square_wave(12, names))
    page = sorted(traces.canvas.paper_geometry().strips, key=lambda strip: (strip.top, strip.left))
    assert [names[strip.lead].upper() for strip in page] == [
        "I",
        "AVR",
        "V1",
        "V4",
        "II",
        "AVL",
        "V2",
        "V5",
        "III",
        "AVF",
        "V3",
        "V6",
        "II",
    ]
    traces.paper.change(layout="stacked", hidden_leads=frozenset([0]))
    stacked = [names[strip.lead].upper() for strip in traces.canvas.paper_geometry().strips]
    assert stacked == [*map(str.upper, STANDARD_LEADS[:-1]), "VX"]


@pytest.mark.parametrize("sample", [77_777, 600 * RATE - 3])
def test_zoomed_out_a_one_sample_error_stays_visible(view, settle, qtbot, sample):
    original = square_wave(600)
    traces = view(original, altered(original, sample, -200))
    traces.canvas.zoom_to(1e-9)
    settle()
    geometry = traces.canvas.paper_geometry()
    assert traces.canvas.samples_in_view == pytest.approx(original.length)
    zero, left = round(geometry.top + geometry.strips[0].residual_zero), round(geometry.area.left())
    rows, columns = np.nonzero(residual_ink(traces)[: zero - 3, left:])
    assert zero - rows.min() == pytest.approx(0.2 * 5 * 10 * PIXELS_PER_MM, abs=2)  # mV × 5 × mm/mV
    assert left + columns.mean() == pytest.approx(geometry.x(sample), abs=2)

    overview, area = traces.overview, traces.overview.area().toRect()
    worst = pixels(overview)[area.bottom() - 3, area.left() : area.right() + 1].sum(axis=1).argmin()
    assert worst == pytest.approx(area.width() * sample / original.length, abs=3)  # a bin and a pixel
    traces.canvas.zoom_to(1)
    qtbot.mouseClick(overview, LEFT, pos=QPointF(area.left() + worst, area.center().y()).toPoint())
    assert 0 <= sample - traces.paper.start <= traces.canvas.samples_in_view


@given(st.integers(0, 10**6), st.integers(1, 400), st.floats(0.1, 90), st.integers(0, 2**32))
def test_the_envelope_keeps_every_extreme_beside_gaps(first, count, samples_per_pixel, seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random(count) < 0.3, np.nan, random.random(count))
    values[spike := random.choice([0, count - 1, random.integers(count)])] = 5
    samples, points = envelope(values, first, samples_per_pixel)
    assert (np.nanmin(points), np.nanmax(points)) == (np.nanmin(values), 5)
    assert abs(samples[np.nanargmax(points)] - first - spike) <= samples_per_pixel


def test_the_overview_bins_a_record_of_many_chunks():
    samples = np.random.default_rng(0).integers(-99, 99, (2, 700 * BINS))
    samples[0, 1000:2200] = MISSING
    partial = []
    found = summarise_signal(
        Record.from_samples(samples, RATE, [Lead("a"), Lead("b")]), lambda _: None, partial.append
    )
    bins = np.where(samples == MISSING, np.nan, samples).reshape(2, BINS, -1)
    assert np.array_equal(
        [found.low, found.high], [np.fmin.reduce(bins, 2), np.fmax.reduce(bins, 2)], equal_nan=True
    )
    assert np.array_equal(found.gaps, np.isnan(bins).any(axis=2))
    assert np.isfinite(partial[0].low[1, 0]) and np.isnan(partial[0].low[1, -1])


def test_a_gap_is_never_drawn_as_a_line(view):
    samples = square_wave().samples()
    samples[0, 2 * RATE : 4 * RATE] = MISSING
    traces = view(Record.from_samples(samples, RATE, [Lead("II", 1000)]))
    geometry, columns = traces.canvas.paper_geometry(), ink(traces)[40:-40].any(axis=0)
    left, right = round(geometry.x(2 * RATE)), round(geometry.x(4 * RATE))
    assert columns[left - 50 : left - 2].all() and not columns[left + 2 : right - 2].any()


def test_hundreds_of_panned_frames_end_as_one_fresh_frame_does(view, settle, state, qtbot, set_stale):
    original = square_wave(120, ("I", "II"))
    traces = view(original, altered(original, 9000, 300))
    traces.resize(700, 400)
    for step in range(400):
        traces.canvas.pan(0.013 if step < 330 else -0.021)
        traces.canvas.viewport().repaint()
        if step % 50 == 0:
            settle()
    settle()
    panned = pixels(traces.canvas.viewport())
    for stale in (True, False):
        with qtbot.waitSignal(state.dimming_changed):
            set_stale(stale)
        fresh = pixels(traces.canvas.viewport())
        assert (np.abs(fresh - panned).max(axis=2) > 60).any() == stale


def test_one_key_flips_between_the_signals_and_each_can_be_hidden(view, actions):
    original = square_wave()
    traces = view(original, Record.from_samples(original.samples() + 200, RATE, original.leads))

    def showing():
        inside = (slice(40, -40), slice(200, None))
        colours = pixels(traces.canvas.viewport())[inside]
        blue = colours[..., 2] - colours[..., 0] > 80
        return [bool(each.any()) for each in (ink(traces)[inside], blue, residual_ink(traces)[inside])]

    assert showing() == [True, True, True]
    for command, expected in (
        ("flip", [True, False, True]),
        ("flip", [False, True, True]),
        ("show_residual", [False, True, False]),
        ("overlay", [True, True, True]),
    ):
        actions[command].trigger()
        assert showing() == expected


def test_calipers_read_both_signals(view, actions, qtbot):
    original = square_wave()
    traces = view(original, Record.from_samples(original.samples() * 9 // 10, RATE, original.leads))
    canvas, geometry = traces.canvas, traces.canvas.paper_geometry()
    actions["calipers"].trigger()
    start, end = (QPointF(geometry.x(seconds * RATE), 300).toPoint() for seconds in (1.1, 1.9))
    qtbot.mousePress(canvas.viewport(), LEFT, pos=start)
    qtbot.mouseMove(canvas.viewport(), end)
    qtbot.mouseRelease(canvas.viewport(), LEFT, pos=end)
    canvas.viewport().repaint()
    assert canvas.calipers.reading(original, canvas.loader.buffer) == [
        "800 ms, 75 beats/min",
        "Original: +1.000 mV",
        "Reconstruction: +0.900 mV",
    ]


def test_stepping_through_annotations_of_one_type(view, actions, state, qtbot):
    marks = [Annotation(second * RATE, "V" if second in (3, 40) else "N") for second in range(60)]
    traces = view(replace(square_wave(), annotations=tuple(reversed(marks))))
    traces.toolbar.symbols.setCurrentIndex(traces.toolbar.symbols.findData("V"))
    for command, second in (("next_mark", 3), ("next_mark", 40), ("previous_mark", 3)):
        actions[command].trigger()
        assert state.cursor == second * RATE
        assert 0 < state.cursor - traces.paper.start < traces.canvas.samples_in_view
    with qtbot.waitSignal(state.noted) as note:
        actions["previous_mark"].trigger()
    assert note.args == ["There is no earlier V annotation."]


def test_a_day_long_record_shows_its_first_page_having_read_little(view, state, qtbot):
    traces, spans = view(square_wave()), []

    def read(start, stop, leads):
        spans.append((start, stop))
        return np.zeros((len(leads), stop - start), np.int32)

    with qtbot.waitSignal(traces.canvas.loader.loaded):
        state.set_source(Source(Record(RATE, tuple(map(Lead, STANDARD_LEADS)), 86_400 * RATE, read), "day"))
    assert spans[0][1] <= 30 * RATE and traces.canvas.loader.buffer.stop >= 10 * RATE
    qtbot.waitUntil(lambda: traces.overview.signal is not None, timeout=60_000)
    assert np.isnan(traces.overview.signal.low[0, -1])


def test_a_beat_near_the_edge_of_the_page_is_brought_to_the_middle_in_its_own_lead(view, state):
    traces = view(square_wave(names=STANDARD_LEADS))
    traces.resize(620, 380)
    traces.paper.change(layout="page")
    state.go_to(sample := round(0.95 * traces.canvas.samples_in_view), 2)
    geometry = traces.canvas.paper_geometry()
    assert geometry.x(sample) == pytest.approx(geometry.area.center().x(), abs=1)
    rhythm = geometry.strips[-1]
    assert rhythm.lead == 2 and geometry.area.contains(geometry.box(rhythm).center())


def test_the_original_is_drawn_while_the_decoder_is_busy(view, state, qtbot, settle):
    record, go_on, is_busy = square_wave(600), threading.Event(), threading.Event()
    traces = view(record)
    loader = traces.canvas.loader
    slow = replace(record, reader=lambda *span: is_busy.set() or (go_on.wait(60) and record.reader(*span)))
    state.set_result(Result.of_file(record, slow, Settings(), 1))
    assert is_busy.wait(10)
    traces.canvas.centre_on(middle := 300 * RATE)
    try:
        qtbot.waitUntil(lambda: loader.buffer.start < middle < loader.buffer.stop)
    finally:
        go_on.set()
    settle()
    assert "reconstruction" in loader.buffer.traces


def test_a_large_residual_stays_in_its_band_unless_the_user_chooses_its_scale(view, actions):
    original = square_wave(names=("I", "II"))
    traces = view(original, altered(original, 2 * RATE, 2400))
    for is_automatic in (True, False):
        geometry = traces.canvas.paper_geometry()
        rows = np.nonzero(residual_ink(traces)[:, round(geometry.x(RATE)) :])[0]
        lowest = rows[rows < geometry.top + geometry.strips[1].divide].max() - geometry.top
        assert (lowest <= geometry.strips[0].bottom) == is_automatic
        assert traces.toolbar.choices["magnification"].currentText() == (
            "Auto ×0.5" if is_automatic else "×1"
        )
        actions["magnify"].trigger()


def test_the_calibration_pulse_stands_on_the_baseline(view):
    record = synthetic_ecg(20, leads=3)
    offsets = np.array([[-140], [90], [700]])
    traces = view(Record.from_samples(record.samples() + offsets, record.rate, record.leads))
    geometry, drawn = traces.canvas.paper_geometry(), ink(traces)
    feet = centres(drawn[:, round(geometry.margin) + 2])
    levels = [geometry.top + strip.y(offsets[strip.lead, 0] / 200) for strip in geometry.strips]
    assert feet == pytest.approx(levels, abs=1.2 * PIXELS_PER_MM)  # the record wanders by 0.08 mV


def test_the_whole_page_fits_the_beats_tab_of_a_laptop(load):
    record = synthetic_ecg(10, leads=12)
    leads = [replace(lead, name=name) for lead, name in zip(record.leads, STANDARD_LEADS, strict=True)]
    window = load(
        Record.from_samples(3 * record.samples() // 2, record.rate, leads, annotations=record.annotations)
    )
    canvas = window.workspace.traces.canvas
    assert window.workspace.beats.isVisible() and canvas.verticalScrollBar().maximum() == 0
    assert len(canvas.paper_geometry().visible_strips()) == 13 and canvas.span_in_view[1] > 9.5 * record.rate


@pytest.mark.parametrize(
    ("filters", "stopped"), [(Filters(0.5), 0.1), (Filters(notch=60), 60), (Filters(low_pass=40), 90)]
)
def test_a_filter_stops_its_band_and_shifts_nothing(filters, stopped):
    time = np.arange(30 * RATE) / RATE
    kept = np.sin(2 * np.pi * 10 * time)
    mixed = kept + np.sin(2 * np.pi * stopped * time)
    mixed[:RATE] = np.nan
    filtered = filters.apply(mixed, RATE)
    assert np.isnan(filtered[:RATE]).all() and np.abs(filtered - kept)[8 * RATE : -8 * RATE].max() < 0.01


def test_filters_treat_both_signals_alike_are_labelled_and_enter_no_figure(load, settle):
    window = load(record := synthetic_ecg(20, noise=0.03))
    state, canvas = window.state, window.workspace.traces.canvas
    raw, comparison, top = canvas.loader.buffer, state.comparison, canvas.paper_geometry().area.top()
    assert not raw.filters
    title = window.menuBar().actions()[1]  # kept, or PySide6 6.8 takes the menu for deleted
    view = title.menu()
    for name in ("baseline_filter", "mains_60_filter", "mains_50_filter", "low_pass_filter"):
        view.popup(window.pos())
        click(view, view.actionGeometry(window.commands[name]).center())
    settle()
    buffer, filters = canvas.loader.buffer, Filters(0.5, 50, 40)
    for name, signal in (("original", record), ("reconstruction", state.result.decoded)):
        assert np.allclose(buffer.traces[name].values[1], filters.apply(signal.physical()[1], record.rate))
    assert np.array_equal(buffer.traces["residual"].values, raw.traces["residual"].values)
    calipers = Calipers(1, 100, 500)
    assert calipers.reading(record, buffer)[:3] == calipers.reading(record, raw)
    assert state.comparison is comparison and canvas.paper_geometry().area.top() > top
    assert residual_ink(window.workspace.traces)[: round(top)].any()  # the label's warning colour
