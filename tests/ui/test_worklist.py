"""A folder in the window, worked with the mouse and the keys."""

import csv
import datetime
import shutil
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog, QLabel

from ecgview import Patient, Settings, Tolerances, read, write
from ecgview.ui.dialogs.missing import MissingDialog
from ecgview.ui.dialogs.presets import CURRENT, LOSSLESS
from ecgview.ui.worklist import tasks, worklist
from ecgview.ui.worklist.columns import COLUMNS
from ecgview.ui.worklist.dialog import OrderDialog
from tests.synthetic import synthetic_ecg
from tests.ui.user import choose, click, front, press, type_text

TITLES = [column.title for column in COLUMNS]
ROUGH = Settings("spiht1d", cr=40)
LOOSE = Tolerances(sample=9e3, wave=9e3, rms=9e3, st=9e3, qrs_peak=9e3, interval=500)
NAME = "=<b>Doe</b>"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "ward"
    (folder / "sub").mkdir(parents=True)
    record = synthetic_ecg(6)
    named = replace(
        record,
        patient=Patient(family_name=NAME, id="4711"),
        start_date=datetime.date(2021, 3, 4),
        start_time=datetime.time(10, 15),
    )
    for name in ("exact", "rough", "sub/plain"):
        write(record, folder / f"{name}.hea")
    write(read(folder / "exact.hea"), folder / "exact.ecgz", restore=True)
    write(read(folder / "rough.hea"), folder / "rough.ecgz", settings=ROUGH)
    write(named, folder / "alone.ecgz", settings=Settings("predictive", max_error=10))
    (folder / "bad.hea").write_text("bad 1 360 100\nbad.dat 16\n")
    (folder / "notes.md").write_text("to do")
    return folder


@pytest.fixture
def folder(made, tmp_path):
    return shutil.copytree(made, tmp_path / "ward")


@pytest.fixture
def panel(window, folder, settle, monkeypatch):
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    press("Ctrl+Shift+O")
    settle()
    return window.folders.panel


def column(panel, title, role=Qt.ItemDataRole.DisplayRole):
    """By each row's name, in the table's order."""
    model = panel.model
    return {
        model.index(row, 0).data().replace("\\", "/"): model.index(row, TITLES.index(title)).data(role)
        for row in range(model.rowCount())
    }


def click_row(panel, name, modifier=Qt.KeyboardModifier.NoModifier):
    at = panel.table.visualRect(panel.model.index(list(column(panel, "Record")).index(name), 0)).center()
    QTest.mouseClick(panel.table.viewport(), Qt.MouseButton.LeftButton, modifier, at)


def click_title(panel, title):
    header = panel.table.horizontalHeader()
    click(header.viewport(), QPoint(header.sectionViewportPosition(TITLES.index(title)) + 20, 8))


def order(panel, action, destination, preset=None, overwrite=False):
    click(panel.buttons[action])
    dialog = front(panel.window(), OrderDialog)
    type_text(str(destination))  # over what is suggested
    if preset:
        click(dialog.presets.choices[preset])
    if overwrite:
        click(dialog.overwrite)
    click(dialog.accept_button)
    return dialog


def test_every_file_is_listed_with_no_more_than_was_measured(panel, folder):
    assert column(panel, "Verdict") == {
        "alone.ecgz": "Lossy, no original",
        "bad.hea": "Cannot be read",
        "exact.hea": "Identical",
        "rough.hea": "Beyond tolerances",
        "sub/plain.hea": "Not compressed",
        "notes.md": "Passed over",
    }
    errors = column(panel, "Worst error")
    original, rough = read(folder / "rough.hea"), read(folder / "rough.ecgz")
    steps = np.array([[lead.step_microvolts] for lead in original.leads])
    assert errors["rough.hea"] == f"{(abs(original.samples() - rough.samples()) * steps).max():,.0f} µV"
    assert (errors["alone.ecgz"], errors["exact.hea"], errors["sub/plain.hea"]) == ("≤ 10 µV", "0 µV", "")
    alone = [column(panel, title)["alone.ecgz"] for title in ("Patient", "Date", "Length", "Size", ".ecgz")]
    size = (folder / "alone.ecgz").stat().st_size
    assert alone == [f"{NAME} (4711)", "2021-03-04 10:15", "0:06", "", f"{size:,} B"]
    assert "&lt;b&gt;" in column(panel, "Patient", Qt.ItemDataRole.ToolTipRole)["alone.ecgz"]
    assert "5 records: 2 doubtful" in panel.summary.full_text


def test_the_tab_is_there_only_while_a_folder_is(window, folder, settle):
    tabs = window.workspace.header.tabs
    assert window.folders.panel is None and not tabs.isTabVisible(4)
    urls = QMimeData()
    urls.setUrls([QUrl.fromLocalFile(folder)])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, urls, *keys))
    settle()
    assert window.folders.panel.isVisible() and tabs.tabAt(QPoint(5, 5)) == 0
    assert tabs.width() >= tabs.sizeHint().width()
    window.commands["close_folder"].trigger()
    assert (
        not (tabs.isTabVisible(4) or window.folders.panel.isVisible()) and window.workspace.traces.isVisible()
    )


def test_a_click_opens_the_pair_and_one_key_goes_to_the_next_doubtful(panel, window, folder, settle):
    assert not window.workspace.traces.isVisible()
    click_row(panel, "exact.hea")
    settle()
    assert window.state.source.compressed.path == folder / "exact.ecgz" and window.state.source.has_original
    assert panel.isVisible() and window.workspace.traces.isVisible()
    press("Ctrl+3", "D")
    settle()
    assert window.state.source.path == folder / "rough.hea" and window.workspace.tab == "review"
    assert window.state.comparison.verdict.is_warning
    press("D")  # one that cannot be opened is shown in the table
    assert panel.isVisible() and panel.story.text().startswith("bad.hea: Cannot be read")
    press("Down")
    settle()
    assert window.state.source.path == folder / "exact.hea"


def test_the_first_row_is_not_skipped(panel):
    choose(panel.only, panel.only.findText("Doubtful"))
    panel.table.setFocus()
    press("Home")
    panel.table.clearSelection()
    press("D")
    assert [row.name for row in panel.table.selected()] == ["bad.hea"]


def test_it_sorts_and_filters_and_keeps_the_selection(panel, save_as, tmp_path, settle):
    for name in ("alone.ecgz", "rough.hea"):
        click_row(panel, name, Qt.KeyboardModifier.ControlModifier)
    click_title(panel, "Verdict")
    assert list(column(panel, "Record"))[:3] == ["rough.hea", "bad.hea", "alone.ecgz"]
    assert [row.name for row in panel.table.selected()] == ["rough.hea", "alone.ecgz"]
    choose(panel.only, panel.only.findText("Doubtful"))
    assert list(column(panel, "Record")) == ["rough.hea", "bad.hea"] and panel.scope.text() == "1 selected:"
    choose(panel.only, 0)
    panel.search.setFocus()
    type_text("doe 2021")
    assert list(column(panel, "Record")) == ["alone.ecgz"]
    save_as(tmp_path / "list.csv")
    click(panel.buttons["Save as CSV"])
    settle()
    (line,) = csv.DictReader((tmp_path / "list.csv").read_text("utf-8-sig").splitlines())
    assert (line["patient"], line["seconds"], line["error_is_bound"]) == (f"'{NAME}", "6.0", "yes")


def test_the_csv_never_replaces_a_record(panel, folder, save_as, settle, messages):
    write(synthetic_ecg(2), table := folder / "table.csv")
    before = table.read_bytes()
    click(panel.buttons["Refresh"])
    settle()
    save_as(table)
    click(panel.buttons["Save as CSV"])
    settle()
    assert table.read_bytes() == before and "is an input" in messages()[0].text


def test_verdicts_follow_the_tolerances(panel, state, settle):
    state.set_tolerances(LOOSE)
    assert column(panel, "Verdict")["rough.hea"] == "…"
    settle()
    assert column(panel, "Verdict")["rough.hea"] == "Within tolerances"
    state.set_tolerances(Tolerances(sample=5))
    settle()
    assert column(panel, "Verdict")["alone.ecgz"] == "May be beyond tolerances"


def test_a_file_with_a_part_of_the_record_is_not_called_identical(panel, folder, settle):
    write(read(folder / "sub" / "plain.hea").select(duration=3), folder / "sub" / "plain.ecgz")
    click(panel.buttons["Refresh"])
    settle()
    assert column(panel, "Verdict")["sub/plain.hea"] == "Holds only a part"


def test_hiding_the_patient_hides_names_dates_and_files(panel):
    click_row(panel, "bad.hea", Qt.KeyboardModifier.ControlModifier)
    press("Ctrl+Shift+H")
    roles = Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole
    shown = [text for title in TITLES for role in roles for text in column(panel, title, role).values()]
    shown += [each.text() + each.toolTip() for each in panel.findChildren(QLabel)]
    assert "Beyond tolerances" in shown
    assert not [
        word for word in ("Doe", "4711", "2021", "ward", "bad.", "exact.", "notes") if word in str(shown)
    ]
    panel.search.setFocus()
    type_text("doe")
    assert not panel.model.rows


def test_compress_accounts_for_every_file_and_no_doubtful_one_is_merely_written(
    panel, state, tmp_path, settle
):
    state.set_settings(ROUGH)
    for done, others in (("written", 2), ("skipped", 4)):  # the old files then have rows of their own
        order(panel, "Compress", tmp_path / "out", CURRENT)
        settle()
        assert panel.report.full_text == f"Compress: 3 {done} (3 doubtful), 1 failed, {others} passed over."
        assert column(panel, "Last action")["sub/plain.hea"] == f"{done.capitalize()}, doubtful"
    assert column(panel, "Verdict")["exact.hea"] == "Beyond tolerances"
    assert (tmp_path / "out" / "sub" / "plain.ecgz").is_file()
    state.set_tolerances(LOOSE)
    settle()
    assert panel.report.full_text.startswith("Compress: 3 skipped, 1 failed")


def test_the_open_record_is_compressed_again_and_shown_with_its_new_file(panel, state, folder, settle):
    click_row(panel, "rough.hea")
    settle()
    order(panel, "Compress", folder, LOSSLESS)
    settle()
    assert panel.report.full_text == "Compress: 1 failed." and "“Replace files”" in panel.story.text()
    order(panel, "Compress", folder, LOSSLESS, overwrite=True)
    settle()
    assert column(panel, "Verdict")["rough.hea"] == "Identical"
    assert state.source.compressed.settings.target.kind == "lossless"


def test_verify_finds_damage_and_an_original_that_has_changed(panel, folder, settle):
    click(panel.buttons["Verify"])
    settle()
    assert column(panel, "Last action")["exact.hea"] == "Covered"
    with (folder / "exact.hea").open("a") as header:
        header.write("# added later\n")
    content = bytearray((folder / "alone.ecgz").read_bytes())
    content[len(content) // 2] ^= 1
    (folder / "alone.ecgz").write_bytes(content)
    click(panel.buttons["Verify"])
    settle()
    verdicts = column(panel, "Verdict")
    assert (verdicts["alone.ecgz"], verdicts["exact.hea"]) == ("Damaged", "Original not covered")
    assert panel.report.full_text == "Verify: 1 intact (1 doubtful), 2 failed, 3 passed over."


def test_export_and_restore_act_on_the_selection_and_replace_no_original(panel, folder, tmp_path, settle):
    click_row(panel, "exact.hea", Qt.KeyboardModifier.ControlModifier)
    refused = order(panel, "Export", folder, overwrite=True)
    assert refused.isVisible() and "could replace an original" in refused.warning.text()
    refused.reject()
    for action in ("Export", "Restore"):
        order(panel, action, tmp_path / action)
        settle()
    assert np.array_equal(
        read(tmp_path / "Export" / "exact.hea").samples(), read(folder / "exact.hea").samples()
    )
    restored = {file.name: file.read_bytes() for file in (tmp_path / "Restore").iterdir()}
    assert restored == {file.name: file.read_bytes() for file in read(folder / "exact.hea").files}
    assert panel.report.full_text == "Restore: 1 restored."


def test_cancel_accounts_for_what_was_not_done(panel, window, tmp_path, settle, qtbot, monkeypatch):
    def never_ending(self, progress):
        while not threading.Event().wait(0.01):
            progress(0.5)

    monkeypatch.setattr(tasks._Compress, "do", never_ending)
    order(panel, "Compress", tmp_path / "out")
    qtbot.waitUntil(window.status.cancel.isVisible)
    assert not panel.buttons["Verify"].isEnabled()
    click(window.status.cancel)
    settle()
    assert panel.report.full_text == "Compress: 4 cancelled, 2 passed over."
    assert panel.buttons["Verify"].isEnabled()


def test_a_large_folder_is_read_by_other_processes_and_pairs_with_another(
    load, folder, tmp_path, monkeypatch
):
    monkeypatch.setattr(worklist, "_FIRST_FILES", 3)
    monkeypatch.setattr(worklist, "_MOST_ON_THREADS", 3)
    (tmp_path / "packed").mkdir()
    for name in ("rough.ecgz", "alone.ecgz"):
        (folder / name).rename(tmp_path / "packed" / name)
    verdicts = column(load(folder, tmp_path / "packed").folders.panel, "Verdict")
    assert [verdicts[name] for name in ("exact.hea", "rough.hea", "packed/alone.ecgz")] == [
        "Identical",
        "Beyond tolerances",
        "Lossy, no original",
    ]
    assert len(verdicts) == 6


def test_the_folder_tab_says_nothing_of_a_record_from_elsewhere(load, folder):
    window = load(synthetic_ecg(6))
    load(folder)
    assert not (window.sidebar.isVisible() or window.workspace.header.title.isVisible())
    press("Ctrl+2")
    assert window.sidebar.isVisible() and window.workspace.header.title.isVisible()


def answered(panel, settle, name, record=""):
    click_row(panel, name)
    settle()
    dialog = front(panel.window(), MissingDialog)
    if record:
        type_text(record)
        press("Tab")
    type_text("360")
    press("Tab", "Down")
    settle()
    click(dialog.accept_button)
    settle()
    front(panel.window())


@pytest.fixture
def tables(load, tmp_path):
    (folder := tmp_path / "tables").mkdir()
    signal = synthetic_ecg(6, leads=1).physical()[0].round(3)
    np.savetxt(folder / "plain.csv", signal, "%.3f")
    np.save(folder / "set.npy", [np.column_stack([np.arange(len(signal)) / 360, signal])] * 3)
    return load(folder).folders.panel


def test_what_was_said_of_a_table_holds_for_every_action(tables, settle, save_as, tmp_path):
    assert column(tables, "Verdict")["plain.csv"] == "Needs information"
    answered(tables, settle, "plain.csv")
    click(tables.buttons["Refresh"])
    settle()
    click_row(tables, "plain.csv")
    assert column(tables, "Length") == {"plain.csv": "0:06", "set.npy": ""}
    order(tables, "Compress", tmp_path / "packed")
    settle()
    assert column(tables, "Verdict")["plain.csv"] == "Identical"
    assert tables.window().state.source.compressed.path == tmp_path / "packed" / "plain.ecgz"
    save_as(tmp_path / "key.csv")
    click(tables.buttons["Compress"])
    dialog = front(tables.window(), OrderDialog)
    type_text(str(tmp_path / "shared"))
    click(dialog.deidentify.box)
    assert not dialog.restore.isChecked()
    click(dialog.accept_button)
    settle()
    assert [read(each).rate for each in (tmp_path / "shared").iterdir()] == [360]


def test_one_record_of_many_does_not_pass_for_its_file(tables, settle, tmp_path):
    top = tables.mapTo(tables.window(), QPoint())
    answered(tables, settle, "set.npy", record="1")
    assert (
        tables.window().workspace.notice.isVisible()
        and tables.mapTo(tables.window(), QPoint()).y() < top.y() + 8
    )
    order(tables, "Compress", tmp_path / "packed")
    settle()
    assert column(tables, "Verdict")["set.npy"] == "Holds only a part"


def test_a_clicked_row_stays_in_sight_when_its_traces_appear(load, settle, tmp_path):
    (folder := tmp_path / "many").mkdir()
    write(synthetic_ecg(3, leads=1), folder / "0.edf")
    for number in range(1, 14):
        shutil.copy(folder / "0.edf", folder / f"{number}.edf")
    panel = load(folder).folders.panel
    click_row(panel, "13.edf")
    settle()
    assert panel.table.verticalScrollBar().maximum() and panel.table.current in panel.table.in_sight()
