"""Finding the place in a long record."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from pypdf import PdfReader

from ecgview import MISSING, Record, Settings, compress, decompress
from ecgview.codec.methods import METHODS
from ecgview.report import write_report
from ecgview.ui.dialogs.go_to import GoToDialog
from ecgview.ui.results import Result
from ecgview.ui.state import Source
from tests.synthetic import eventful_ecg, synthetic_ecg
from tests.ui.test_traces import pixels
from tests.ui.user import click, front, press, type_text


@pytest.fixture
def pair(window, settle):
    """A record beside a file that is 30 µV off after 50 s, 300 µV in the pause, and lacks 201 s to 240 s."""
    record = eventful_ecg()
    samples = record.samples()
    samples[0, [50 * 200 + 110, 102 * 200]] += [30, 300]
    samples[0, 201 * 200 : 240 * 200] = MISSING
    result = Result.of_file(
        record, Record.from_samples(samples, 200, record.leads), Settings("spiht1d", cr=8), 999
    )
    window.state.set_source(Source(record, "long", compressed=result), result.settings)
    press("Ctrl+2")
    settle()
    return window


def lines(group):
    return [[group.child(row).text(column) for column in range(3)] for row in range(group.childCount())]


def test_each_event_is_listed_with_its_error_and_a_click_goes_there(pair, settle):
    events, state = pair.workspace.events, pair.state
    click(pair.workspace.traces.toolbar.events)
    settle()
    pauses, runs, rhythms = map(lines, events.groups)
    assert pauses[0] == ["1:40", "4.00 s", "300"] and runs[0] == ["3:20", "120/min, 11 beats", "LOST"]
    assert rhythms[:2] == [
        ["0:00", "normal sinus rhythm", "300"],
        ["3:20", "ventricular tachycardia", "LOST"],
    ]
    click(events.tree.viewport(), events.tree.visualItemRect(events.groups[0].child(0)).center())
    start, stop = pair.workspace.traces.canvas.span_in_view
    assert state.cursor == 102 * 200 and start < 100 * 200 and stop > 104 * 200
    press("Down")
    assert state.cursor != 102 * 200
    press("H")
    assert not events.isVisible() and pair.workspace.traces.canvas.hasFocus()


def test_the_report_prints_the_lists_pauses_and_runs(pair, settle, tmp_path):
    press("H")
    settle()
    pauses, runs, _ = map(lines, pair.workspace.events.groups)
    write_report(pair.state.record, pair.state.result.decoded, tmp_path / "r.pdf")
    text = " ".join(" ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "r.pdf").pages)
    assert "1 pause over 3 s" in text and "3:20 120/min, 11 beats 5.0 s LOST" in text
    assert all(" ".join(line) in text for line in pauses) and all(" ".join(line[:2]) in text for line in runs)


def test_the_overview_has_the_heart_rate_and_tells_within_beyond_and_lost_apart(pair):
    overview = pair.workspace.traces.overview
    area = overview.area().toRect()

    def band(first, last):
        left, right = (area.left() + round(area.width() * second / 320) for second in (first, last))
        return pixels(overview)[area.bottom() - 3, left:right]

    assert "60 beats/min" in overview.hover_text(0.1) and "120 beats/min" in overview.hover_text(201 / 320)
    assert (band(0, 99)[:, 2] > band(0, 99)[:, 0]).all()  # blue, also where it is 30 µV off
    assert (band(101, 103)[:, 0] - band(101, 103)[:, 2]).max() > 60
    hatching = band(205, 235).sum(axis=1)
    assert hatching.min() < 200 and hatching.max() > 500 and "LOST" in overview.hover_text(0.7)
    pair.state.set_tolerances(replace(pair.state.tolerances, sample=25))
    assert (band(49, 51)[:, 0] - band(49, 51)[:, 2]).max() > 60


def test_what_a_salvaged_file_lacks_shows_without_its_original(pair, settle):
    result = replace(pair.state.result, original=None)
    pair.state.set_source(Source(result.decoded, "alone", compressed=result), result.settings)
    settle()
    overview = pair.workspace.traces.overview
    area = overview.area().toRect()
    row = pixels(overview)[area.bottom() - 3, area.left() : area.right()].min(axis=1)
    marked = np.flatnonzero(row < 250) / area.width() * 320
    assert (marked.min(), marked.max()) == pytest.approx((201, 240), abs=1)


def test_a_short_record_has_no_trend_and_no_button(load):
    traces = load(synthetic_ecg(10)).workspace.traces
    assert traces.overview.heart_rates() is None and not traces.toolbar.events.isVisible()


def test_going_to_a_typed_time_or_time_of_day(load):
    window = load(replace(synthetic_ecg(40), start_time=dt.time(23, 59, 50)))
    for text, is_time_of_day, second in (("0:31.5", False, 31.5), ("0:00", True, 10)):
        press("Ctrl+G")
        dialog = front(window, GoToDialog)
        type_text("9:99")
        press("Return")
        assert dialog.isVisible()
        press("Ctrl+A")
        type_text(text)
        if is_time_of_day:
            click(dialog.time_of_day)
        press("Return")
        start, stop = window.workspace.traces.canvas.span_in_view
        assert start < window.state.cursor == second * 360 < stop
        front(window)


def test_annotation_types_have_names(pair):
    traces = pair.workspace.traces
    press("T", "T")
    assert traces.toolbar.symbols.currentText() == "+  rhythm change (3)"
    geometry = traces.canvas.paper_geometry()
    assert traces.canvas.annotations.name_at(geometry, geometry.x(0)) == "normal sinus rhythm"


def test_a_pause_outside_the_working_span_has_the_error_that_an_export_gives(load, settle, monkeypatch):
    monkeypatch.setitem(METHODS, "spiht2d", replace(METHODS["spiht2d"], block_samples=16_000))
    window = load(record := eventful_ecg())
    press("H")
    settle()
    error = np.abs(decompress(compress(record, window.state.settings)).samples() - record.samples())
    assert window.state.result.decoded.duration < 100
    assert lines(window.workspace.events.groups[0])[0][2] == str(error[0, 100 * 200 : 104 * 200].max())


def test_the_list_and_a_pinned_result_fit_full_hd_at_200_percent(pair, settle):
    pair.resize(960, 510)
    for keys, has_sidebar in ((("Shift+A", "H"), False), (("Ctrl+1",), False), (("H",), True)):
        press(*keys)
        settle()
        assert pair.size().toTuple() == (960, 510) and pair.sidebar.isVisible() == has_sidebar
