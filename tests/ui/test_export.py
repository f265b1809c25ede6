"""Export that informs, and the view on real paper."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pypdf import PdfReader
from PySide6.QtPrintSupport import QPrintDialog
from PySide6.QtWidgets import QFileDialog

from ecgview import MISSING, Record, Settings, compare, compress, decompress, read
from ecgview.codec.methods import METHODS
from ecgview.core.lead_names import STANDARD_LEADS
from ecgview.ui.dialogs import export
from ecgview.ui.dialogs.presets import CURRENT, LOSSLESS, WITHIN
from ecgview.ui.dialogs.print_view import PrintViewDialog
from ecgview.ui.results import Result
from ecgview.ui.state import Source
from ecgview.ui.text import byte_size
from tests.synthetic import synthetic_ecg
from tests.ui.test_traces import square_wave
from tests.ui.user import click, front, press, type_text

LOOSE = Settings("spiht2d", cr=40)


def test_each_preset_shows_the_size_and_verdict_of_its_file(load, settle):
    window = load(record := synthetic_ecg(10, noise=0.02))
    press("Ctrl+E")
    dialog = front(window, export.ExportDialog)
    settle()
    presets = dialog.presets
    assert presets.chosen == LOSSLESS and not dialog.warning.text()
    for title in presets.choices:
        content = compress(record, presets.settings(title))
        assert presets.sizes[title].text() == byte_size(len(content))
        assert presets.verdicts[title].text() == compare(record, decompress(content)).verdict.headline
    assert presets.verdicts[WITHIN].text() == "Within your tolerances"
    click(presets.choices[CURRENT])
    assert dialog.warning.text().startswith("Beyond") and dialog.accept_button.text() == "Export anyway…"


def test_a_typed_span_is_what_is_measured_and_saved(load, qtbot, settle, save_as, tmp_path):
    window = load(record := synthetic_ecg(10))
    press("Ctrl+E")
    dialog = front(window, export.ExportDialog)
    for field, text in ((dialog.start, "0:12"), (dialog.stop, "0:07"), (dialog.start, "2")):
        assert dialog.accept_button.isEnabled() == (text == "0:12")
        field.setFocus()
        press("Ctrl+A")
        type_text(text)
    qtbot.waitUntil(lambda: dialog.trial() is not None, timeout=60_000)
    shown = dialog.presets.sizes[LOSSLESS].text()
    save_as(path := tmp_path / "part.ecgz")
    press("Return")
    settle()
    assert np.array_equal(read(path).samples(), record.samples(2 * 360, 7 * 360))
    assert shown == byte_size(path.stat().st_size)


def test_a_figure_from_a_part_says_so_and_the_saved_file_is_checked(
    load, qtbot, settle, save_as, messages, tmp_path, monkeypatch
):
    monkeypatch.setattr(export, "_MOST_CODED_UNASKED", 1000)
    monkeypatch.setitem(METHODS, "spiht2d", replace(METHODS["spiht2d"], block_samples=15_000))
    window = load(record := synthetic_ecg(40))
    window.state.set_settings(LOOSE)
    for measures_all in (True, False):
        front(window)
        press("Ctrl+E")
        dialog = front(window, export.ExportDialog)
        qtbot.waitUntil(dialog.measure_button.isVisible, timeout=60_000)
        size = dialog.presets.sizes[CURRENT]
        assert size.text().startswith("about") and "Only 0:00 to 0:20" in dialog.basis.text()
        if measures_all:
            click(dialog.measure_button)
            qtbot.waitUntil(dialog.measure_button.isHidden, timeout=60_000)
            assert size.text() == byte_size(len(compress(record, LOOSE)))
        save_as(tmp_path / "a.ecgz")
        click(dialog.accept_button)
        settle()
        assert ["keep its original" in box.text for box in messages()] == ([] if measures_all else [True])


def longest_line_mm(page):
    """The points of the page's longest path, in mm."""
    paths = [[]]

    def visit(operator, operands, matrix, _):
        if operator == b"m":
            paths.append([])
        if operator in (b"m", b"l"):
            paths[-1].append([float(operands[0]) * matrix[0], float(operands[1]) * matrix[3]])

    page.extract_text(visitor_operand_before=visit)
    return np.array(max(paths, key=len)) * 25.4 / 72


@pytest.mark.parametrize("way", ["save", "print"])
def test_the_view_goes_on_paper_at_true_scale_and_unfiltered(
    load, settle, save_as, tmp_path, monkeypatch, way
):
    window, path = load(square_wave(12)), tmp_path / "view.pdf"
    save_as(path)
    monkeypatch.setattr(QPrintDialog, "exec", lambda self: self.printer().setOutputFileName(str(path)) or 1)
    window.commands["baseline_filter"].trigger()
    press("R", "E", "+", "Ctrl+D", "Ctrl+Shift+P")
    dialog = front(window, PrintViewDialog)
    type_text("<b>Look</b> here")
    settle()
    click(getattr(dialog, f"{way}_button"))
    settle()
    (page,) = PdfReader(path).pages
    x, y = longest_line_mm(page).T
    assert np.ptp(y) == pytest.approx(10, abs=0.02)
    assert np.diff(x[1:][np.abs(np.diff(y)) > 5]) == pytest.approx(12.5, abs=0.02)
    assert "<b>Look</b> here" in re.sub(r"\s+", " ", page.extract_text())


def test_leads_that_overflow_a_page_go_on_to_the_next(load, settle, save_as, tmp_path):
    window = load(square_wave(5, STANDARD_LEADS))
    window.workspace.traces.paper.change(layout="stacked", gain=20)
    press("Ctrl+Shift+P")
    settle()
    save_as(tmp_path / "view.pdf")
    click(front(window, PrintViewDialog).save_button)
    settle()
    pages = [page.extract_text() for page in PdfReader(tmp_path / "view.pdf").pages]
    assert len(pages) > 1 and all(
        sum(name in text for text in pages) == 1 for name in ("aVR", "aVF", "V3", "V6")
    )


def test_a_view_is_added_to_the_report_with_its_note(load, settle, save_as, tmp_path):
    window = load(synthetic_ecg(10))
    for note in ("Wrong one", "Small P wave"):
        press("Ctrl+Shift+P")
        dialog = front(window, PrintViewDialog)
        if dialog.remove_button.isVisible():
            click(dialog.remove_button)
            dialog.note.setFocus()
        type_text(note)
        press("Return")
        front(window)
    save_as(tmp_path / "report.pdf")
    press("Ctrl+P")
    settle()
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert "Small P wave" in text and "Wrong one" not in text


def test_an_open_files_faults_count_for_its_reconstruction_and_not_for_a_new_ecgz(window, settle):
    record, settings = synthetic_ecg(5), Settings("spiht1d", cr=4)
    samples = record.samples()
    samples[:, 900:] = MISSING
    file = Result.of_file(
        record, Record.from_samples(samples, record.rate, record.leads), settings, 9, Path("a.ecgz")
    )
    window.state.set_source(Source(record, "salvaged", compressed=file), settings)
    settle()
    press("Ctrl+E")
    dialog = front(window, export.ExportDialog)
    dialog.kinds.setFocus()
    for is_lost in (False, True):
        settle()
        assert ("LOST" in dialog.warning.text()) == is_lost and dialog.trial().verdict
        press("Down")


def test_a_lossless_export_restores_its_original(load, settle, save_as, record_file, messages, monkeypatch):
    window, path, folder = load(record_file), record_file.with_name("x.ecgz"), record_file.parent / "back"
    press("Ctrl+E")
    dialog = front(window, export.ExportDialog)
    settle()
    shown = dialog.trial().size
    click(dialog.restore)
    settle()
    assert dialog.trial().size < shown and "keep the original" in dialog.keeping.text()
    click(dialog.restore)
    click(dialog.presets.choices[WITHIN])
    assert not (dialog.restore.isEnabled() or dialog.restore.isChecked())
    assert "A lossy file cannot" in dialog.keeping.text()
    click(dialog.presets.choices[LOSSLESS])
    save_as(path)
    click(dialog.accept_button)
    settle()
    assert path.stat().st_size == shown and not messages()

    folder.mkdir()
    (folder / "rec.dat").write_bytes(b"another")
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    window.commands.commands["restore"].action.trigger()
    settle()
    (question,) = messages()
    assert "already exists" in question.text and [each.name for each in folder.iterdir()] == ["rec.dat"]
    click(question.accept_button)
    settle()
    originals = read(record_file).files
    assert [(folder / each.name).read_bytes() for each in originals] == [
        each.read_bytes() for each in originals
    ]
