import csv
import json
import logging
import threading
from dataclasses import replace

import pytest
from pypdf import PdfReader
from PySide6.QtCore import QPoint, Qt
from PySide6.QtWidgets import QLabel

from ecgview import MISSING, Lead, Record, Settings, compare, compress, decompress, read
from ecgview.errors import DamagedFile
from ecgview.fidelity import Tolerances
from ecgview.report import View
from ecgview.ui.preferences import Preferences
from ecgview.ui.results import Result
from ecgview.ui.review.panel import ReviewPanel
from ecgview.ui.state import Source, State
from ecgview.ui.theme import colours
from tests.fidelity import faults
from tests.synthetic import synthetic_ecg, timed_ecg

SETTINGS = Settings("spiht1d", cr=8)
RECORD = synthetic_ecg(60, leads=3)
# Worst first: beat 40 in V1, the ectopic beat 13 in I, beat 50 in II.
FAULTY = faults.with_st_shift(
    faults.with_clipped_r(faults.with_clipped_r(RECORD, 40, 2, 300), 13, 0, 200), 50, 1, 100
)
RANK, TIME, TYPE, LEAD, MAX, WAVE, ST, PEAK = range(8)


@pytest.fixture
def panel(qtbot, state, actions):
    panel = ReviewPanel(state, actions)
    qtbot.addWidget(panel)
    panel.resize(400, 640)
    panel.show()
    return panel


@pytest.fixture
def present(state, settle):
    """Call it to show a reconstruction of samples `start` onward, as a preview or as an opened file."""

    def fill(record=RECORD, decoded=FAULTY, start=0, path=None):
        result = Result.of_file(
            *(each.excerpt(start, each.length) for each in (record, decoded)), SETTINGS, 5000, path
        )
        state.set_source(Source(record, "test", compressed=result if path else None), SETTINGS)
        state.set_result(result)
        settle()

    return fill


def line(table, position):
    return [table.model.index(position, column).data() for column in range(table.model.columnCount())]


def click(qtbot, table, position, column):
    centre = table.view.visualRect(table.model.index(position, column)).center()
    qtbot.mouseClick(table.view.viewport(), Qt.MouseButton.LeftButton, pos=centre)


def sort(qtbot, table, column):
    header = table.view.horizontalHeader()
    point = QPoint(header.sectionViewportPosition(column) + header.sectionSize(column) // 2, 5)
    qtbot.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=point)


def open_tab(qtbot, panel, tab):
    bar = panel.tabs.tabBar()
    qtbot.mouseClick(bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(panel.tabs.indexOf(tab)).center())


def drawn_marks(medians, share):
    """The columns of pixels that hold a mark, at a share of the drawing's height."""
    image = medians.grab().toImage()
    row = round(share * image.height())
    return [x for x in range(image.width()) if image.pixelColor(x, row).name() == colours().residual.lower()]


def test_a_longer_qt_shows_in_the_figures_and_in_the_marks_of_the_intervals_tab(qtbot, panel, present):
    present(timed_ecg(), timed_ecg(qt=460))
    open_tab(qtbot, panel, panel.intervals)
    cells = panel.intervals.cells
    assert 55 <= int(cells["qt", "Change"].text()) <= 65 and cells["pr", "Change"].text() == "0"
    assert panel.intervals.medians.isVisible() and not panel.close_up.isVisible()
    qtbot.waitUntil(lambda: panel.intervals.medians.height() > 200)  # or a label covers a mark
    (*same, t_end), (*again, later_t_end) = (drawn_marks(panel.intervals.medians, y) for y in (0.2, 0.7))
    assert len(same) == 3 and same == again and later_t_end > t_end + 10
    open_tab(qtbot, panel, panel.beats)
    assert panel.close_up.isVisible()


def test_a_moved_interval_is_highlighted_until_its_tolerance_is_typed_higher(qtbot, panel, present, settle):
    def highlighted():
        return [
            name
            for (name, heading), cell in panel.intervals.cells.items()
            if heading == "Change" and cell.styleSheet()
        ]

    present(timed_ecg(), timed_ecg(qt=440))
    assert highlighted() == ["qt"] and panel.tolerances.counts["interval"].text() == "QT"
    assert "QT goes from" in panel.verdict.text()
    field = panel.tolerances.fields["interval"]
    field.selectAll()
    qtbot.keyClicks(field, "60")
    qtbot.keyClick(field, Qt.Key.Key_Return)
    settle()
    assert not highlighted() and panel.tolerances.counts["interval"].text() == "met"


def test_the_intervals_tab_gives_a_reason_in_place_of_a_figure(qtbot, panel, present):
    present(timed_ecg(pr=None), timed_ecg(pr=None))
    open_tab(qtbot, panel, panel.intervals)
    assert panel.intervals.cells["pr", "Original"].text() == "–" and "No PR: " in panel.intervals.notes.text()
    assert len(drawn_marks(panel.intervals.medians, 0.2)) == 3
    present(timed_ecg(2), timed_ecg(2))
    assert "fewer than 3" in panel.intervals.notes.text() and not panel.intervals.medians.isVisible()


def at(beat, lead):
    return RECORD.annotations[beat].sample, lead


def test_the_key_walks_the_worst_beats_of_a_working_span(panel, present, state, actions):
    present(start=1000)
    assert panel.span.text().startswith("Working span")
    visited = [(state.cursor, state.lead)]
    for name in ("next_worst",) * 3 + ("previous_worst",):
        actions[name].trigger()
        visited.append((state.cursor, state.lead))
    assert visited == [at(40, 2), at(13, 0), at(50, 1), at(50, 1), at(13, 0)]
    assert "lead I: R wave −200 µV" in panel.place.text()


def test_the_paper_shades_the_beat_under_review_with_its_st_segment(panel, present, state, actions):
    present(start=1000)
    actions["next_worst"].trigger()
    start, stop = state.selected_span()
    assert 0.2 < (state.cursor - start) / RECORD.rate < 0.4 < (stop - state.cursor) / RECORD.rate < 0.8
    panel.hide()
    assert state.selected_span() is None


def test_the_table_sorts_and_is_linked_both_ways(qtbot, panel, present, state, settle):
    present()
    assert [line(panel.beats, 0)[column] for column in (RANK, TYPE, LEAD, PEAK)] == ["1", "N", "V1", "−300"]
    sort(qtbot, panel.beats, ST)
    assert [line(panel.beats, 0)[column] for column in (RANK, LEAD, ST)] == ["3", "II", "+100"]
    click(qtbot, panel.beats, 0, TIME)
    assert (state.cursor, state.lead) == at(50, 1)
    settle()
    assert (panel.close_up.beat.reconstruction - panel.close_up.beat.original).max() == pytest.approx(0.1)
    qtbot.keyClick(panel.beats.view, Qt.Key.Key_Down)
    assert (state.cursor, state.lead) == at(40, 2)
    sort(qtbot, panel.beats, TIME)
    state.go_to(at(7, 0)[0] + 30)
    assert [index.row() for index in panel.beats.view.selectionModel().selectedRows()] == [7]
    assert state.cursor == at(7, 0)[0] + 30


def test_a_line_shows_the_figures_of_the_lead_that_it_names(qtbot, panel, present):
    present(decoded=faults.with_st_shift(faults.with_clipped_r(RECORD, 40, 2, 300), 40, 0, 100))
    assert [line(panel.beats, 0)[column] for column in (LEAD, ST, PEAK)] == ["V1", "0", "−300"]
    assert "+100, in I" in panel.beats.model.index(0, ST).data(Qt.ItemDataRole.ToolTipRole)
    sort(qtbot, panel.beats, ST)
    click(qtbot, panel.beats, 0, TIME)
    assert [line(panel.beats, 0)[column] for column in (LEAD, ST, PEAK)] == ["I", "+100", "0"]


def test_a_cell_that_cannot_be_made_is_marked_and_never_reaches_qt(panel, present, monkeypatch, caplog):
    present()
    with monkeypatch.context() as patch, caplog.at_level(logging.CRITICAL):
        patch.setattr(panel.beats.model, "cells", lambda _: 1 / 0)
        panel.beats.view.viewport().repaint()
        assert set(line(panel.beats, 0)) == {"?"}


def test_the_verdict_says_what_it_covers(panel, present, tmp_path):
    present(decoded=RECORD, start=9000)
    assert panel.verdict.text() == "Every compared sample is identical. The rest of the record is unchecked."
    assert panel.span.text() == "Working span, 0:25 to 1:00 (preview)"
    present(path=tmp_path / "a.ecgz")
    assert panel.span.text() == "a.ecgz: whole file, 0:00 to 1:00" and "unchecked" not in panel.verdict.text()


def test_the_last_beat_never_stands_under_the_next_ones_caption(panel, present, state, settle):
    (go_on := threading.Event()).set()
    present(decoded=replace(FAULTY, reader=lambda *span: go_on.wait(60) and FAULTY.reader(*span)))
    go_on.clear()
    state.go_to(*at(50, 1))
    is_blank = panel.close_up.beat is None
    go_on.set()
    settle()
    assert is_blank and panel.close_up.beat is not None


def test_the_summaries_lead_to_their_worst_beats(qtbot, panel, present, state):
    present()
    panel.tabs.setCurrentWidget(panel.types)
    assert line(panel.types, 1)[:3] == ["V ventricular premature", "10", "1"]
    click(qtbot, panel.types, 1, 0)
    assert (state.cursor, state.lead) == at(13, 0)
    panel.tabs.setCurrentWidget(panel.leads)
    assert line(panel.leads, 1)[:5] == ["II", "100", "100", "100", "0"]
    click(qtbot, panel.leads, 1, 0)
    assert (state.cursor, state.lead) == at(50, 1)


def test_tolerances_are_counted_and_remembered(qtbot, panel, present, state, settle):
    present()
    assert panel.verdict.text() == "Beyond your tolerances: 3 of 75 beats; the largest error is 300 µV."
    panel.tolerances.fields["qrs_peak"].setValue(250)
    panel.tolerances.fields["st"].setValue(100)
    settle()
    counts = [label.text() for label in panel.tolerances.counts.values()]
    assert counts == ["3 over", "3 over", "met", "1 over", "met", "met"]
    assert State(state.preferences).tolerances == Tolerances(st=100, qrs_peak=250)
    state.preferences.set("review/st_tolerance", -4)
    assert State(state.preferences).tolerances == Tolerances()


def test_the_three_tolerances_that_release_1_saved_still_open(tmp_path):
    saved = {"review/rms_tolerance": 7.5, "review/st_tolerance": 40, "review/qrs_peak_tolerance": 5000.0}
    (path := tmp_path / "preferences.json").write_text(json.dumps(saved | {"version": 1}), encoding="utf-8")
    assert State(Preferences(path)).tolerances == Tolerances(
        rms=7.5, st=40, qrs_peak=5000, sample=50, wave=20, interval=10
    )


def whole_numbers(view):
    """The visible cells of figures, having checked that each lies in the view and has room for its text."""
    model, texts = view.model(), []
    shown = [column for column in range(model.columnCount()) if not view.isColumnHidden(column)]
    assert sum(map(view.columnWidth, shown)) <= view.viewport().width()
    for column in (each for each in shown if not model.columns[each].is_text):
        for row in range(model.rowCount()):
            index = model.index(row, column)
            assert view.sizeHintForIndex(index).width() <= view.columnWidth(column), index.data()
            texts.append(index.data())
    return texts


@pytest.mark.parametrize(("steps", "text"), [(-486, "−2,430"), (2**30, "+5.4e9")])
def test_no_number_is_cut_short_at_any_width(qtbot, panel, present, steps, text):
    record = replace(RECORD.select(duration=10), leads=(Lead("A lead with a long name"), *RECORD.leads[1:]))
    present(record, faults.with_st_shift(record, 5, 0, 5 * steps))
    for width in (1, 450, 900):
        panel.resize(width, 640)
        for tab in (panel.types, panel.leads, panel.beats):
            place = panel.tabs.tabBar().tabRect(panel.tabs.indexOf(tab)).center()
            qtbot.mouseClick(panel.tabs.tabBar(), Qt.MouseButton.LeftButton, pos=place)
            panel.tabs.setCurrentWidget(tab)  # a narrow bar may have scrolled its tab away
            qtbot.wait(1)
            assert (text.replace(",", "") if tab is panel.beats else text[1:]) in whole_numbers(tab.view)
        for label in filter(QLabel.isVisible, panel.findChildren(QLabel)):
            words = label.text().split() if label.wordWrap() else [label.text()]
            assert all(label.fontMetrics().horizontalAdvance(each) <= label.width() for each in words)


def test_a_beats_type_is_shown_whole_or_not_at_all(qtbot, panel, present, monkeypatch):
    view, texts, seen = panel.beats.view, panel.beats.model.texts, set()
    monkeypatch.setattr(view.model(), "texts", lambda at: ["narrow, early"] if at == TYPE else texts(at))
    present()
    for width in range(300, 700, 10):
        panel.resize(width, 640)
        qtbot.wait(1)
        seen.add(is_hidden := view.isColumnHidden(TYPE))
        assert is_hidden or view.columnWidth(TYPE) > view.fontMetrics().horizontalAdvance("narrow, early")
    assert False in seen


@pytest.mark.parametrize("column", [MAX, WAVE, ST, PEAK])
def test_what_is_lost_sorts_first(qtbot, panel, present, column):
    present(decoded=faults.with_value(FAULTY, 1, slice(2000, 3000), MISSING))
    for _ in range(2):  # either way
        sort(qtbot, panel.beats, column)
        assert [line(panel.beats, 0)[each] for each in (LEAD, MAX)] == ["II", "LOST"]
    assert line(panel.leads, 1)[1] == "LOST" and "LOST" in line(panel.types, 0)


def test_the_selected_line_names_the_lead_that_is_enlarged(qtbot, panel, present, state):
    present()
    state.select_lead(0)
    assert line(panel.beats, 0)[LEAD] == "I" and "lead I: no error" in panel.place.text()
    click(qtbot, panel.beats, 0, TIME)
    assert line(panel.beats, 0)[LEAD] == "V1" and "lead V1: R wave" in panel.place.text()


def test_another_result_opens_at_its_worst_beat_unless_the_user_chose_one(
    qtbot, panel, present, state, settle
):
    present()
    for beat in (60, 3):
        state.set_result(Result.of_file(RECORD, faults.with_st_shift(RECORD, beat, 1, 100), SETTINGS, 5000))
        settle()
        assert (state.cursor, state.lead) == at(beat, 1) and panel.place.text().startswith("#1 at")
    state.go_to(*at(70, 0))
    state.set_result(Result.of_file(RECORD, FAULTY, SETTINGS, 5000))
    settle()
    assert (state.cursor, state.lead) == at(70, 0) and panel.beats.view.rowAt(0) == 0


def test_the_report_numbers_its_places_as_the_window_does_and_prints_added_views(
    qtbot, panel, present, state, actions, settle, save_as, tmp_path
):
    # The second worst beat shares the first one's strip, so the next strip is of the third.
    present(decoded=faults.with_clipped_r(FAULTY, 41, 2, 250))
    state.report_views.append(View(3600, 5400, [0, 1], "Is this a P wave?"))
    click(qtbot, panel.beats, 2, TIME)
    save_as(tmp_path / "r.pdf")
    actions["report"].trigger()
    settle()
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "r.pdf").pages)
    assert panel.place.text().startswith("#3 at") and panel.place.text() in text and "#2 at" not in text
    assert "Is this a P wave?" in text


def test_a_short_panel_keeps_the_tolerances_in_a_tab(panel, present):
    present()
    panel.setMinimumHeight(400)
    for height, tabs in ((450, 6), (640, 5)):
        panel.resize(400, height)
        assert panel.tabs.count() == tabs and panel.tolerances.isVisible() == (tabs == 5)


def test_an_opened_file_goes_straight_to_its_worst_place(panel, present, state, tmp_path):
    present(path=tmp_path / "a.ecgz")
    assert (state.cursor, state.lead) == at(40, 2)


def test_nothing_is_measured_while_hidden_and_stale_figures_are_dimmed(
    panel, present, state, settle, set_stale
):
    panel.hide()
    present()
    assert panel.reviewer.review is None
    panel.show()
    settle()
    assert not (panel.verdict.graphicsEffect() and panel.verdict.graphicsEffect().isEnabled())
    set_stale(True)
    assert panel.verdict.graphicsEffect().isEnabled()


def test_a_cancelled_measurement_can_be_started_again(panel, state, settle):
    state.set_source(Source(RECORD, "test"), SETTINGS)
    state.set_result(Result.of_file(RECORD, FAULTY, SETTINGS, 5000))
    for worker in state.jobs.workers:
        worker.cancel()
    settle()
    assert "cancelled" in panel.verdict.text() and panel.retry_button.isVisible()
    panel.retry_button.click()
    settle()
    assert panel.verdict.text().startswith("Beyond") and not panel.retry_button.isVisible()


def test_a_file_that_fails_to_decode_or_has_no_original_says_so(panel, present, state, actions):
    def fail(*_):
        raise DamagedFile("block 3 is damaged")

    present(decoded=replace(RECORD, reader=fail))
    assert panel.verdict.text() == "Block 3 is damaged."
    state.set_source(Source(RECORD, "test", compressed=Result.of_file(None, RECORD, SETTINGS, 5000)))
    assert "without its original" in panel.verdict.text()
    assert not any(actions[name].isEnabled() for name in ("report", "export_beats", "smallest", "next_worst"))


@pytest.mark.parametrize(
    ("record", "verdict"),
    [
        (Record.from_samples([3], 360, [Lead("<b>I</b>")]), "Samples are LOST"),
        (Record.from_samples([MISSING] * 900, 360, [Lead("I")]), "There is nothing to compare"),
        (replace(RECORD, leads=(Lead("ABP", unit="mmHg"),) * 3), "Samples are LOST"),
    ],
)
def test_awkward_results_are_drawn(panel, present, actions, settle, record, verdict):
    present(record, faults.with_value(record, 0, slice(0, 500), MISSING))
    actions["next_worst"].trigger()
    settle()
    assert ("LOST" in line(panel.beats, 0)) == ("LOST" in verdict)
    for tab in range(panel.tabs.count()):
        panel.tabs.setCurrentIndex(tab)
        panel.grab()
    assert panel.verdict.text().startswith(verdict) and panel.minimumSizeHint().width() <= 400


def test_the_report_is_of_the_shown_file_with_the_users_tolerances(
    panel, present, actions, settle, save_as, tmp_path
):
    present(path=tmp_path / "a.ecgz")
    panel.tolerances.fields["st"].setValue(40)
    save_as(tmp_path / "r.pdf")
    actions["report"].trigger()
    settle()
    text = PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    assert "R wave −300 µV" in text and "ST level 40 µV" in text and "a.ecgz: 5,000 bytes" in text


def test_a_report_does_not_measure_again_and_the_window_knows_of_it(
    panel, present, state, actions, settle, save_as, tmp_path, monkeypatch
):
    present()
    monkeypatch.delattr("ecgview.ui.review.exports.compare")
    save_as(tmp_path / "r.pdf")
    actions["report"].trigger()
    assert state.jobs.is_writing
    settle()
    assert "R wave −300 µV" in PdfReader(tmp_path / "r.pdf").pages[0].extract_text()
    assert not state.jobs.is_writing


def test_an_export_from_a_working_span_covers_the_whole_record(
    panel, present, actions, settle, save_as, tmp_path
):
    present(start=9000)
    save_as(tmp_path / "b.csv")
    actions["export_beats"].trigger()
    settle()
    lines = list(csv.DictReader((tmp_path / "b.csv").read_text().splitlines()))
    expected = compare(RECORD, decompress(compress(RECORD, SETTINGS))).beats.figures[:, :, 0].ravel()
    assert [float(each["prdn"]) for each in lines] == pytest.approx(expected, rel=1e-3)


def test_an_export_never_replaces_the_record(qtbot, panel, present, state, actions, save_as, tmp_path):
    present()
    (path := tmp_path / "record.csv").write_text("samples")
    state.source = replace(state.source, record=replace(state.record, files=(path,)))
    save_as(path)
    with qtbot.waitSignal(state.failed, timeout=60_000):
        actions["export_beats"].trigger()
    assert path.read_text() == "samples"


def test_the_smallest_file_is_found_and_has_one_verdict_everywhere(qtbot, load, settle):
    record = RECORD.select(duration=20)
    window = load(record)
    state, figures = window.state, window.sidebar.figures
    state.set_settings(Settings("spiht1d", cr=100))
    settle()
    assert (
        figures.verdict.text() == "Beyond your tolerances" and "undetermined" in figures.prdn_caption.text()
    )
    assert whole_numbers(figures.table)
    qtbot.keyClick(window, Qt.Key.Key_3, Qt.KeyboardModifier.ControlModifier)
    settle()
    panel = window.workspace.review
    panel.tolerances.fields["wave"].selectAll()
    qtbot.keyClicks(panel.tolerances.fields["wave"], "15\r")
    state.go_to(*at(3, 0))
    qtbot.mouseClick(panel.tolerances.button, Qt.MouseButton.LeftButton)
    settle()
    assert state.settings == Settings(within=Tolerances(wave=15))
    size = len(compress(record, state.settings))
    assert f"CR {record.raw_bits / 8 / size:.1f}" in panel.tolerances.outcome.text()
    assert panel.verdict.text().startswith("Within") and figures.verdict.text() in panel.verdict.text()
    assert panel.place.text().startswith("#1 at") and panel.beats.view.currentIndex().row() == 0


def test_the_side_bar_checks_the_beats_before_it_says_within(load, settle):
    window = load(RECORD.select(duration=20))
    window.state.set_settings(Settings("spiht1d", rms=2))
    settle()
    assert window.sidebar.figures.verdict.text() == "Within your tolerances"
    window.state.set_tolerances(Tolerances(st=0.1))
    settle()
    assert window.sidebar.figures.verdict.text() == "Beyond your tolerances"


def test_on_entry_the_paper_shows_the_beat_that_is_enlarged(qtbot, load, settle, record_file):
    record, compressed = read(record_file), record_file.with_suffix(".ecgz")
    compressed.write_bytes(compress(faults.with_st_shift(record, 40, 1, 200), Settings("spiht1d", rms=5)))
    window = load(record_file, compressed)
    canvas, mark = window.workspace.traces.canvas, record.annotations[40].sample
    for _ in range(2):  # with no beat chosen, and then scrolled away from the chosen one
        qtbot.keyClick(window, Qt.Key.Key_2, Qt.KeyboardModifier.ControlModifier)
        canvas.centre_on(0)
        qtbot.keyClick(window, Qt.Key.Key_3, Qt.KeyboardModifier.ControlModifier)
        settle()
        assert window.state.cursor == mark and 0 < canvas.paper_geometry().x(mark) < canvas.width()


def test_in_the_window_one_key_reaches_the_worst_place_of_a_file(qtbot, load, settle, record_file, save_as):
    record, compressed = read(record_file), record_file.with_suffix(".ecgz")
    compressed.write_bytes(compress(faults.with_st_shift(record, 30, 1, 200), Settings("spiht1d", rms=5)))
    window = load(record_file, compressed)
    window.commands["beats"].trigger()
    window.state.go_to(0, 0)
    qtbot.keyClick(window, Qt.Key.Key_W)
    settle()
    assert window.workspace.tab == "review"
    assert (window.state.cursor, window.state.lead) == (record.annotations[30].sample, 1)
    save_as(record_file.with_suffix(".pdf"))
    qtbot.keyClick(window, Qt.Key.Key_P, Qt.KeyboardModifier.ControlModifier)
    settle()
    assert "lead II: ST level +" in PdfReader(record_file.with_suffix(".pdf")).pages[0].extract_text()


def test_the_enlarged_beat_saves_with_its_figures(qtbot, panel, present, settle, save_as, tmp_path):
    present()
    save_as(tmp_path / "beat.svg")
    qtbot.mouseClick(panel.save_button, Qt.MouseButton.LeftButton)
    settle()
    drawing = (tmp_path / "beat.svg").read_text(encoding="utf-8")
    assert all(part in drawing for part in ("lead V1", "Reconstruction", "<polyline"))
