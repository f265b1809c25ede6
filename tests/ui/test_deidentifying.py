"""The box that de-identifies the window's exports."""

from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog

from ecgview import read, write
from ecgview.ui.dialogs.export import KINDS, ExportDialog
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
