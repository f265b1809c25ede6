"""The patient in the window and on paper, and a file that is opened alone."""

import datetime as dt
from dataclasses import replace

import pytest
from pypdf import PdfReader
from PySide6.QtWidgets import QAbstractButton, QLabel, QPlainTextEdit, QWidget

from ecgview import Settings, Tolerances, write
from ecgview.core.patient import Measurements, Patient, Study
from ecgview.report import write_report
from ecgview.ui.dialogs.details import DetailsDialog
from ecgview.ui.dialogs.export import ExportDialog
from ecgview.ui.dialogs.print_view import PrintViewDialog
from tests.synthetic import synthetic_ecg
from tests.ui.user import click, front, press

NAME = "<b>Exämple</b>"
PRIVATE = ("Exämple", "P-0042", "1961", "2021", "Smith", "St Elsewhere")


def hospital_ecg(statements=("Cannot rule out <i>infarct</i>", "Confirmed by Dr Smith"), seconds=10):
    return replace(
        synthetic_ecg(seconds),
        patient=Patient(family_name=NAME, id="P-0042", birth_date=dt.date(1961, 5, 2), age=59, sex="female"),
        study=Study(institution="St Elsewhere"),
        start_date=dt.date(2021, 3, 4),
        start_time=dt.time(10, 15),
        measurements=Measurements(pr=144),
        statements=statements,
        comments=(f"Name: {NAME}",),
    )


def all_text(window):
    """With Record details open."""
    window.commands["details"].trigger()
    dialog = front(window, DetailsDialog)
    texts = [window.windowTitle(), dialog.findChild(QPlainTextEdit).toPlainText()]
    dialog.close()
    front(window)
    texts += [label.text() for label in window.findChildren(QLabel)]
    return "\n".join(texts + [each.toolTip() for each in window.findChildren(QWidget)])


def pages(path):
    return [" ".join(page.extract_text().split()) for page in PdfReader(path).pages]


@pytest.fixture
def printed(window, settle, save_as, tmp_path):
    def save():
        save_as(tmp_path / "view.pdf")
        press("Ctrl+Shift+P")
        settle()
        click(front(window, PrintViewDialog).save_button)
        settle()
        front(window)
        return pages(tmp_path / "view.pdf")

    return save


def test_the_switch_hides_the_patient_everywhere(load, tmp_path, printed):
    paths = tmp_path / "Exämple.ecgz", tmp_path / "P-0042.ecgz"
    for path, settings in zip(paths, (Settings(max_error=5), Settings(rms=20)), strict=True):
        write(hospital_ecg(), path, settings=settings)
    window = load(*paths)
    line = window.workspace.traces.patient
    assert line.text.full_text.split("  ·  ") == [
        NAME,
        "ID P-0042",
        "59 years",
        "female",
        "2021-03-04 10:15:00",
    ]
    press("Shift+A")
    shown = all_text(window)
    assert all(word in shown for word in PRIVATE) and "the reference is itself a reconstruction" in shown
    assert shown.index("Cannot rule out <i>") < shown.index("PR 144 ms") < shown.index("Lossy codings")
    click(line.button)
    window.state.noted.emit("Saved Exämple-report.pdf")
    hidden = all_text(window) + "".join(printed())
    assert [word for word in PRIVATE if word in hidden] == []
    press("Ctrl+Shift+H")
    assert NAME in line.text.text()


@pytest.mark.parametrize("count", [2, 300])
def test_every_page_names_the_patient_and_no_statement_is_cut(load, printed, tmp_path, count):
    record = hospital_ecg([f"Finding <i>{number}</i> of many & more." for number in range(count)], 20)
    load(record)
    press("-", "-")
    write_report(record, record, tmp_path / "report.pdf")
    for texts in (printed(), pages(tmp_path / "report.pdf")):
        assert len(texts) > 1 and all(NAME in page and "ID P-0042" in page for page in texts)
        assert all(statement in " ".join(texts) for statement in record.statements)


def test_another_patients_file_is_called_that_first(load, tmp_path):
    record = hospital_ecg()
    write(record, tmp_path / "one.ecgz")
    write(replace(record, patient=Patient(family_name="Doe")), tmp_path / "two.ecgz")
    window = load(tmp_path / "one.ecgz", tmp_path / "two.ecgz")
    assert window.workspace.notice.text.text().startswith("These are the records of two different patients")
    for label in (window.sidebar.figures.verdict, window.workspace.review.verdict):
        assert label.text().startswith("Two different patients")


def test_a_file_alone_is_held_against_the_readers_tolerances(load, tmp_path):
    loose = Tolerances(sample=500, wave=500, rms=500, st=500, qrs_peak=500, interval=500)
    write(synthetic_ecg(10), tmp_path / "loose.ecgz", settings=Settings(within=loose))
    window = load(tmp_path / "loose.ecgz")
    assert window.sidebar.figures.verdict.text() == "May be beyond your tolerances"
    assert "Recommended" not in all_text(window)
    window.state.set_tolerances(loose)
    assert window.workspace.review.verdict.text().startswith("Its bounds meet three of your tolerances")


def test_a_file_that_cannot_be_opened_is_not_named_while_the_patient_is_hidden(load, messages, tmp_path):
    window = load(hospital_ecg())
    click(next(each for each in window.findChildren(QAbstractButton) if each.text() == "Hide"))
    (tmp_path / "Jane Roe.ecgz").write_bytes(b"ECGZ")
    load(tmp_path / "Jane Roe.ecgz")
    (box,) = messages()
    assert "Roe" not in box.text and ".ecgz" in box.text


def test_saving_says_that_it_names_a_hidden_patient(load, settle, messages, save_as, tmp_path):
    window = load(hospital_ecg())
    save_as(report := tmp_path / "report.pdf")
    press("Ctrl+Shift+H", "Ctrl+P")
    settle()
    (box,) = messages()
    assert box.text == "The report will name the patient." and not report.exists()
    click(box.accept_button)
    settle()
    assert "P-0042" in pages(report)[0]
    front(window)
    press("Ctrl+E")
    sharing = front(window, ExportDialog).deidentify
    assert sharing.caution.isVisible() and "does not keep the patient out" in sharing.caution.text()
    click(sharing.box)
    assert sharing.caution.isVisible()  # a report is no key, so nothing is de-identified yet
    messages()[0].close()
    save_as(tmp_path / "key.csv")
    click(sharing.box)
    assert not sharing.caution.isVisible()
