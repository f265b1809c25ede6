"""The box that de-identifies the window's exports."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog

from ecgview import Settings, read, write
from ecgview.ui.dialogs.export import KINDS, ExportDialog
from ecgview.ui.dialogs.presets import CURRENT
from ecgview.ui.worklist.dialog import OrderDialog
from tests.cli.test_deidentified import MARK, marked_record, rows, traces
from tests.ui.user import click, front, press


@pytest.fixture
def original(tmp_path):
    (tmp_path / "in").mkdir()
    write(replace(marked_record().select(leads=[0, 1]), files=()), path := tmp_path / "in" / f"{MARK}.dcm")
    return path


@pytest.fixture
def out(tmp_path, monkeypatch):
    (folder := tmp_path / "out").mkdir()
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    return folder


def ticked(window):
    press("Ctrl+E")
    dialog = front(window, ExportDialog)
    click(dialog.deidentify.box)
    return dialog


@pytest.mark.parametrize("ending", KINDS)
def test_every_format_is_exported_under_a_pseudonym(load, settle, save_as, original, out, tmp_path, ending):
    window = load(original)
    save_as(key := tmp_path / "key.csv")
    dialog = ticked(window)
    dialog.kinds.setCurrentIndex(dialog.kinds.findData(ending))
    settle()
    shown = dialog.trial().size
    assert not dialog.restores()
    click(dialog.accept_button)
    settle()
    [row] = rows(key)
    path = out / f"{row['file']}{ending}"
    assert row["original_path"] == str(original) and not traces(path)
    assert np.allclose(read(path).physical()[:, :720], read(original).physical())
    assert ending != ".ecgz" or (
        abs(shown - path.stat().st_size) < 10 and read(path).patient.id == row["patient"]
    )


def test_the_box_needs_a_key_that_is_one_and_lies_elsewhere(load, settle, save_as, messages, original, out):
    window = load(original)
    save_as("")
    dialog = ticked(window)
    assert not dialog.deidentify.box.isChecked()
    save_as(original)
    click(dialog.deidentify.box)
    [message] = messages()
    assert not dialog.deidentify.box.isChecked()
    message.close()
    save_as(out / "key.csv")
    click(dialog.deidentify.box)
    click(dialog.accept_button)
    settle()
    assert len(messages()) == 1 and not list(out.iterdir())


def test_an_open_lossy_file_is_exported_with_its_losses_alone(load, settle, save_as, original, out, tmp_path):
    write(read(original), path := original.with_suffix(".ecgz"), settings=Settings(max_error=25))
    window = load(path)
    save_as(tmp_path / "key.csv")
    click(ticked(window).accept_button)
    settle()
    [header] = out.glob("*.hea")
    assert not traces(header) and read(header).losses.steps == read(path).losses.steps


@pytest.mark.parametrize(
    ("action", "is_rough", "report"),
    [
        ("Compress", False, "1 shared."),
        ("Compress", True, "1 shared (1 doubtful)."),
        ("Export", False, "1 shared."),
    ],
)
def test_the_worklist_shares_a_selection(
    window, settle, save_as, original, tmp_path, monkeypatch, action, is_rough, report
):
    write(read(original), partner := original.with_suffix(".ecgz"))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(original.parent))
    press("Ctrl+Shift+O")
    settle()
    window.state.set_settings(Settings(max_error=300))
    panel = window.folders.panel
    click(panel.buttons[action])
    dialog = front(window, OrderDialog)
    save_as(key := tmp_path / "keys" / "key.csv")
    key.parent.mkdir()
    click(dialog.deidentify.box)
    if is_rough:
        click(dialog.presets.choices[CURRENT])
    for folder in (original.parent, key.parent, tmp_path / "out"):
        dialog.destination.setText(str(folder))
        assert dialog.accept_button.isEnabled() == (folder.name == "out")
    click(dialog.accept_button)
    settle()
    assert panel.worklist.report.endswith(report) and panel.worklist.is_report_bad == is_rough
    path = folder / (rows(key)[0]["file"] + (".ecgz" if action == "Compress" else ".hea"))
    assert not traces(path) and [row.compressed for row in panel.worklist.rows] == [str(partner)]
