import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog

from ecgview import MISSING, Settings, read, write
from ecgview.codec.methods import METHODS
from ecgview.ui.dialogs.channels import ChannelsDialog
from ecgview.ui.dialogs.export import ExportDialog
from ecgview.ui.dialogs.missing import MissingDialog
from tests.formats.samples import wfdb_file
from tests.synthetic import synthetic_ecg

FILE_SETTINGS = Settings("spiht2d", cr=9, scenario="N")


@pytest.fixture
def ecgz(record_file):
    path = record_file.with_name("rec.ecgz")
    write(read(record_file), path, settings=FILE_SETTINGS)
    return path


def test_both_examples_are_in_the_menu(window, settle):
    menu = window.commands["examples"].menu()
    menu.aboutToShow.emit()
    shapes = []
    for action in menu.actions():
        action.trigger()
        settle()
        shapes.append((len(window.state.comparison.leads), window.workspace.traces.paper.layout))
    assert shapes == [(1, "stacked"), (12, "page")]


def test_an_ecgz_alone_and_then_its_original(load, ecgz, record_file, settle, monkeypatch):
    window = load(ecgz)
    figures, loader = window.sidebar.figures, window.workspace.traces.canvas.loader
    assert list(loader.buffer.traces) == ["reconstruction"] and not window.sidebar.controls.isEnabled()
    assert figures.size_figure.text() == f"{ecgz.stat().st_size:,} B" and "original" in figures.remark.text()
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(record_file)], ""))
    window.commands["open_original"].trigger()
    settle()
    assert len(loader.buffer.traces) == 3 and figures.table.model().rowCount() == 2


def test_a_dropped_pair_shows_the_file_until_a_setting_changes(window, ecgz, record_file, settle):
    urls = QMimeData()
    urls.setUrls([QUrl.fromLocalFile(str(path)) for path in (ecgz, record_file)])
    buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, urls, *buttons))
    settle()
    scope = window.sidebar.figures.scope
    assert scope.text() == "rec.ecgz: whole file, 0:00 to 0:40" and window.state.settings == FILE_SETTINGS
    assert window.workspace.tab == "review"
    window.sidebar.controls.target.slider.setValue(12)
    settle()
    assert scope.text() == "Whole record, 0:00 to 0:40" and window.state.result.cr >= 24
    window.commands["revert"].trigger()
    assert window.state.result.path == ecgz and window.state.comparison is not None


def test_an_ecgz_of_a_span_and_one_lead_lies_on_its_part_of_the_original(load, record_file, tmp_path):
    write(read(record_file).select(leads=["II"], start=20), tmp_path / "part.ecgz", settings=FILE_SETTINGS)
    window = load(record_file, tmp_path / "part.ecgz")
    assert window.sidebar.figures.scope.text().endswith("0:20 to 0:40")
    assert [(lead.name, lead.prdn < 9) for lead in window.state.comparison.leads] == [("II", True)]


def test_an_ecgz_joins_the_open_record_only_if_it_bears_its_name(load, record_file, ecgz, tmp_path):
    write(replace(synthetic_ecg(40, seed=5), name="other"), tmp_path / "other.ecgz", settings=FILE_SETTINGS)
    load(record_file)
    assert load(ecgz).state.source.has_original
    assert not load(tmp_path / "other.ecgz").state.source.has_original


def test_recent_files_open_again(load, record_file, ecgz, settle):
    load(ecgz)
    window = load(record_file)
    menu = window.commands["recent"].menu()
    menu.aboutToShow.emit()
    menu.actions()[1].trigger()
    settle()
    assert window.state.result.path == ecgz


def test_bad_input_gives_one_message_and_leaves_the_open_record(load, record_file, ecgz, messages, tmp_path):
    state = load(synthetic_ecg(10)).state
    before = state.result
    (tmp_path / "rec.hea").write_bytes(record_file.read_bytes())  # without its .dat
    (tmp_path / "broken.hea").write_text("broken two leads\n")
    markup = "&lt;photo.png" if sys.platform == "win32" else "<b>photo.png"  # Windows allows no < in a name
    (tmp_path / markup).write_bytes(b"\x89PNG\r\n\x1a\n" + bytes(99))
    (tmp_path / "cut.ecgz").write_bytes(ecgz.read_bytes()[:-9])
    for name in ("absent.hea", "rec.hea", "broken.hea", markup, "cut.ecgz"):
        load(tmp_path / name)
        (box,) = messages()
        assert name in box.text and "nexpected" not in box.text and state.result is before
        box.reject()


def test_a_damaged_ecgz_is_salvaged_only_when_the_user_agrees(load, messages, settle, tmp_path, monkeypatch):
    monkeypatch.setitem(METHODS, "spiht2d", replace(METHODS["spiht2d"], block_samples=15_000))
    path = tmp_path / "hurt.ecgz"
    write(synthetic_ecg(60), path, settings=FILE_SETTINGS)
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 4
    path.write_bytes(content)
    window = load(path)
    assert window.state.source is None
    messages()[0].accept_button.click()
    settle()
    assert (window.state.record.samples() == MISSING).mean() == pytest.approx(1 / 3)
    assert "20.0 s to 40.0 s is damaged" in window.workspace.notice.text.text()


def test_a_file_without_rate_or_unit_is_asked_about(load, qtbot, settle, tmp_path):
    np.savetxt(tmp_path / "plain.csv", synthetic_ecg(20, leads=1).physical()[0], "%.3f")
    window = load(tmp_path / "plain.csv")
    dialog = window.findChild(MissingDialog)
    assert window.state.source is None and not dialog.accept_button.isEnabled()
    assert (tmp_path / "plain.csv").read_text().split()[0] in dialog.lines.toPlainText()
    qtbot.keyClicks(dialog.rate, "360")
    dialog.unit.setCurrentIndex(dialog.unit.findData("mV"))
    qtbot.waitUntil(dialog.accept_button.isEnabled, timeout=30_000)
    assert "lasts 0:20" in dialog.verdict.text()
    dialog.accept_button.click()
    settle()
    assert window.state.source.read_options == {"fs": 360, "unit": "mV"} and window.state.result


def test_a_refused_table_is_mended_by_its_columns_and_can_be_read_otherwise_later(
    load, qtbot, settle, tmp_path
):
    raw = synthetic_ecg(10, leads=1).samples()[0] + 512
    rows = (f"{n * 4},{value},60" for n, value in enumerate(raw))
    (tmp_path / "log.csv").write_text("\n".join(["other,pulse,hr", *rows]))
    window = load(tmp_path / "log.csv")
    dialog = window.findChild(MissingDialog)
    qtbot.waitUntil(lambda: "seems to be an ECG" in dialog.verdict.text(), timeout=30_000)
    dialog.leads.item(1).setCheckState(Qt.CheckState.Checked)
    dialog.time.setCurrentIndex(dialog.time.findText("other"))
    dialog.gain.setText("200")
    dialog.zero.setText("512")
    qtbot.waitUntil(dialog.accept_button.isEnabled, timeout=30_000)
    dialog.accept_button.click()
    settle()
    np.testing.assert_allclose(window.state.record.physical()[0], (raw - 512) / 200)
    assert "File → Rate, scale and columns sets another rate" in window.workspace.notice.text.text()
    window.commands["scale"].trigger()
    (dialog,) = (each for each in window.findChildren(MissingDialog) if each.isVisible())
    dialog.rate.setText("360")
    qtbot.waitUntil(dialog.accept_button.isEnabled, timeout=30_000)
    dialog.accept_button.click()
    settle()
    given = {"fs": 360, "gain": 200, "zero": 512, "columns": [1], "time_column": 0}
    assert (window.state.source.read_options, window.state.record.rate) == (given, 360)


def test_one_of_many_records_is_chosen_and_a_guess_is_shown(load, qtbot, settle, tmp_path):
    signal = synthetic_ecg(10, leads=1).physical()[0].round(3)
    times = np.arange(len(signal)) / 360
    np.save(tmp_path / "set.npy", [np.column_stack([times, signal * size]) for size in (1, 2, 3)])
    window = load(tmp_path / "set.npy")
    dialog = window.findChild(MissingDialog)
    qtbot.waitUntil(lambda: "3 records" in dialog.verdict.text(), timeout=30_000)
    assert dialog.record.isVisible()
    qtbot.keyClicks(dialog.record, "1")
    dialog.unit.setCurrentText("mV")
    qtbot.waitUntil(dialog.accept_button.isEnabled, timeout=30_000)
    assert "time: array:0; leads: array:1" in dialog.verdict.text()
    dialog.accept_button.click()
    settle()
    np.testing.assert_allclose(window.state.record.physical(), [signal * 2])
    assert "time: array:0; leads: array:1" in window.workspace.notice.text.text()


def test_channels_at_another_rate_are_named_and_can_be_chosen(load, settle, tmp_path):
    import edfio

    ecg = edfio.EdfSignal(synthetic_ecg(20).physical()[0], 360, label="ECG", physical_dimension="mV")
    breath = edfio.EdfSignal(np.sin(np.arange(2000) / 50), 100, label="Resp", physical_dimension="l")
    edfio.Edf([ecg, breath]).write(tmp_path / "two.edf")
    window = load(tmp_path / "two.edf")
    notice = window.workspace.notice
    assert notice.isVisible() and "Resp" in notice.text.text() and "--" not in notice.text.text()
    window.commands["channels"].trigger()
    settle()
    dialog = window.findChild(ChannelsDialog)
    dialog.list.item(1).setCheckState(Qt.CheckState.Checked)
    dialog.accept_button.click()
    settle()
    assert (window.state.record.rate, [lead.name for lead in window.state.record.leads]) == (100, ["Resp"])


def test_a_refused_export_gives_one_message_and_changes_no_file(load, record_file, messages, settle):
    window, folder = load(record_file), record_file.parent
    before = {path: path.read_bytes() for path in folder.iterdir()}
    for path in (folder / "nowhere" / "out.ecgz", record_file):
        window.exporter.export(path, window.state.settings)
        settle()
        (box,) = messages()
        assert path.name in box.text
        box.reject()
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


@pytest.mark.parametrize("how", ["cancel", "close"])
def test_stopping_an_export_leaves_the_old_file_whole(load, settle, messages, qtbot, tmp_path, how):
    record, go_on = synthetic_ecg(20), threading.Event()
    go_on.set()
    window = load(replace(record, reader=lambda *span: go_on.wait(60) and record.reader(*span)))
    (folder := tmp_path / "out").mkdir()
    (folder / "old.ecgz").write_text("old")
    go_on.clear()
    window.exporter.export(folder / "old.ecgz", FILE_SETTINGS)
    qtbot.waitUntil(lambda: window.status.cancel.isVisible() and len(list(folder.iterdir())) == 2)
    if how == "cancel":
        window.status.cancel.click()
    else:
        assert not window.close()
        messages()[0].accept_button.click()
        assert not window.isVisible()
    go_on.set()
    settle()
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("old.ecgz", "old")]


@pytest.mark.parametrize("settings", [FILE_SETTINGS, Settings(lossless=True)], ids=["lossy", "lossless"])
def test_a_lossy_file_that_stands_as_the_original_is_pointed_out(load, tmp_path, settings):
    record, paths = synthetic_ecg(10), (tmp_path / "first.ecgz", tmp_path / "second.ecgz")
    write(record, paths[0], settings=settings)
    write(record, paths[1], settings=FILE_SETTINGS)
    said = load(*paths).workspace.notice.text.text()
    assert ("first.ecgz is itself lossy" in said) == (settings is FILE_SETTINGS)


def test_back_at_a_file_no_image_of_other_settings_passes_for_current(load, settle, record_file, ecgz):
    window = load(record_file, ecgz)
    state, seen = window.state, []
    state.set_settings(Settings("spiht1d", cr=20))
    settle()
    state.result_changed.connect(lambda: seen.append(state.preview))
    window.commands["revert"].trigger()
    assert seen and all(each is None or each.settings == FILE_SETTINGS for each in seen)


def test_enter_exports_once_a_preset_has_been_chosen(load, qtbot, settle, save_as, tmp_path):
    window = load(record := synthetic_ecg(5))
    window.commands["export"].trigger()
    with qtbot.waitActive(dialog := window.findChild(ExportDialog)):
        dialog.activateWindow()
    (choice := dialog.presets.choices["Lossless"]).setFocus()
    choice.click()
    save_as(tmp_path / "a.ecgz")
    qtbot.keyClick(choice, Qt.Key.Key_Return)
    settle()
    assert np.array_equal(read(tmp_path / "a.ecgz").samples(), record.samples())


def test_another_annotation_file_is_chosen_from_the_menu(window, state, qtbot, tmp_path):
    header = wfdb_file(tmp_path)
    (tmp_path / "r.ii").write_bytes(b"\7\4\0\0")
    with qtbot.waitSignal(state.source_changed, timeout=30_000):
        window.opener.open_paths([header])
    menu = window.commands["annotators"].menu()
    menu.aboutToShow.emit()
    assert [(each.text(), each.isChecked()) for each in menu.actions()] == [(".atr", True), (".ii", False)]
    with qtbot.waitSignal(state.source_changed, timeout=30_000):
        menu.actions()[1].trigger()
    assert [mark.sample for mark in state.record.annotations] == [7]


def test_a_lossless_file_alone_is_not_called_a_reconstruction(load, tmp_path):
    write(synthetic_ecg(6), tmp_path / "exact.ecgz")
    write(synthetic_ecg(6), tmp_path / "rough.ecgz", settings=Settings("spiht1d", cr=8))
    workspace = load(tmp_path / "exact.ecgz").workspace
    assert not workspace.notice.isVisible() and "lossless" in workspace.beats.message.text()
    load(tmp_path / "rough.ecgz")
    assert workspace.notice.isVisible() and "not the original" in workspace.notice.text.text()
