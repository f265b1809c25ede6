import csv
import re
import shlex
from dataclasses import replace
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from PySide6.QtGui import QGuiApplication, QImage

from ecgview import Settings, Tolerances, beat_arrays, compress, read, write
from ecgview.__main__ import main
from ecgview.codec.methods import METHODS
from ecgview.explain.preview import preview
from ecgview.ui.dialogs import common
from ecgview.ui.figure_files import figure_file
from ecgview.ui.learn.panel import VIEWS
from ecgview.ui.results import Result
from ecgview.ui.state import Source
from tests.ui.user import click

SETTINGS = Settings("spiht2d", cr=12, wavelet="coif2")


@pytest.fixture
def save(panel, settle, asked_paths):
    """Call it with the start of a menu entry to get the saved file."""

    def choose(text):
        panel.save_menu.aboutToShow.emit()
        next(entry for entry in panel.save_menu.actions() if entry.text().startswith(text)).trigger()
        settle()
        return asked_paths.pop() if asked_paths else None

    return choose


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as table:
        return list(csv.reader(table))


def run_the_copied_command(folder, monkeypatch):
    monkeypatch.chdir(folder)
    words = shlex.split(QGuiApplication.clipboard().text().replace("\\", "/"))
    assert words[0] == "ecgview" and main(words[1:]) == 0
    output = Path(words[words.index("-o") + 1])
    content = output.read_bytes()
    output.unlink()
    return content


@pytest.mark.parametrize("method", METHODS)
def test_all_arrays_save_in_one_file(show, save, record, method):
    inspection = show(record.select(duration=12), Settings(method, cr=8)).inspection
    arrays = dict(np.load(save("Arrays")))
    assert list(arrays["leads"]) == [lead.name for lead in record.leads] and len(arrays) > 7
    if inspection.beat_image:
        np.testing.assert_allclose(arrays["decoded"] + arrays["error"], arrays["recorded"], atol=1e-4)


def test_the_saved_arrays_are_the_encoders_though_the_view_is_centred(show, open_view, save, record):
    show(record, SETTINGS)
    click(open_view("Images").explorer.choices.centred)
    arrays, own = np.load(save("Arrays")), beat_arrays(record, SETTINGS)
    for name in ("recorded", "reordered", "decoded", "coefficients", "order", "clusters"):
        np.testing.assert_allclose(arrays[name], getattr(own, name), atol=1e-4, err_msg=name)
    assert arrays["residual"].std() < arrays["recorded"].std() / 2


@pytest.mark.parametrize("title", VIEWS)
def test_every_view_saves_under_the_typed_name_without_hints_or_controls(
    panel, show, open_view, settle, save_as, record, tmp_path, title
):
    show(record.select(duration=8), SETTINGS)
    size = open_view(title).figure.size()
    for name in ("rd.svg", "rd.PDF", "rd.png"):
        save_as(tmp_path / name)
        panel.save_menu.actions()[0].trigger()
        settle()
    assert {path.name for path in tmp_path.iterdir()} == {"rd.svg", "rd.PDF", "rd.png"}
    texts = [each.text for each in ElementTree.parse(tmp_path / "rd.svg").findall(".//{*}text")]
    assert len(texts) > 5 and not re.search("Wheel|[Cc]lick|Tick|Centre on|Compare|Play", " ".join(texts))
    for group in ElementTree.parse(tmp_path / "rd.svg").findall(".//{*}g[@transform]"):
        if group.get("stroke") != "none" and group.find("*[@vector-effect='non-scaling-stroke']") is not None:
            assert group.get("transform").startswith("matrix(1,0,0,1,")  # or many viewers would draw a blot
    pdf = (tmp_path / "rd.PDF").read_bytes()
    assert pdf.startswith(b"%PDF") and b"/FontDescriptor" in pdf
    picture = QImage(str(tmp_path / "rd.png"))
    assert picture.width() == 2 * size.width()
    inside = product(*(range(side // 4, side * 4 // 5, 2) for side in picture.size().toTuple()))
    assert any(picture.pixelColor(x, y).saturation() > 60 for x, y in inside)


@pytest.mark.parametrize("title", ["Images", "Bit planes"])
def test_no_title_or_key_of_an_svg_is_clipped_away(show, open_view, record, title):
    show(record, SETTINGS)
    svg = ElementTree.fromstring(figure_file(open_view(title).figure, "", ".svg"))
    clips = {
        f"url(#{clip.get('id')})": np.array(re.findall(r"-?[\d.]+", clip[0].get("d")), float).reshape(-1, 2)
        for clip in svg.findall(".//{*}clipPath")
    }
    checked = 0
    for outer in svg.findall(".//{*}g[@clip-path]"):
        corners, (*_, left, top) = (
            clips[outer.get("clip-path")],
            re.findall(r"-?[\d.]+", outer[0].get("transform")),
        )
        titles = [(each.get("x"), each.get("y")) for each in outer.findall(".//{*}text[@font-weight='700']")]
        keys = [(10, 11) for each in outer.findall(".//{*}polyline") if each.get("points") == "0,11 20,11 "]
        for place in np.array(titles + keys, float):
            place += float(left), float(top)
            checked += 1
            assert (corners.min(axis=0) <= place).all() and (place <= corners.max(axis=0)).all()
    assert checked >= 3


def test_a_saved_figure_has_no_mark_of_the_pointer_or_the_selection(state, show, open_view, save, record):
    show(record, SETTINGS)
    image = open_view("Steps").image
    open_view("Steps").advance(2)
    plain = figure_file(image, "", ".png")
    state.go_to(5000)
    image.mark_column(30)
    assert image.marked_row is not None and figure_file(image, "", ".png") == plain
    assert save("Curves") is None


def test_curves_save_as_csv_with_their_times(show, save, record):
    show(record.select(start=10), SETTINGS)
    headings, *rows = rows_of(save("Curves"))
    assert headings == ["curve", "time (s)", "value (mV)"]
    expected = [np.arange(3600, record.length) / 360, record.physical(3600)[0]]
    np.testing.assert_allclose(np.array(rows)[:, 1:].astype(float).T, expected, atol=1e-6)


def test_text_from_a_file_is_no_formula_and_no_path(panel, show, open_view, save, record, tmp_path):
    leads = (replace(record.leads[0], name="=1+1\n@x"), record.leads[1])
    show(replace(record.select(duration=8), name="../up", leads=leads), SETTINGS)
    view = open_view("Rate and distortion")
    path = save("Curves")
    headings, *rows = rows_of(path)
    assert path.parent == tmp_path and headings[-2] == "PRDN % =1+1 @x"
    assert [float(row[4]) for row in rows if float(row[4])] == pytest.approx(
        [p.y for line in view.chart.lines.values() for p in line]
    )


def test_a_place_that_cannot_be_written_gives_a_message(
    qtbot, monkeypatch, state, show, panel, record, tmp_path
):
    show(record, SETTINGS)
    monkeypatch.setattr(common, "ask_save_path", lambda *_: tmp_path / "absent" / "a.png")
    with qtbot.waitSignal(state.failed) as failure:
        panel.save_menu.actions()[0].trigger()
    assert failure.args[0].startswith("cannot write")


def test_the_copied_command_repeats_the_export_byte_for_byte(
    panel, state, actions, record, tmp_path, monkeypatch
):
    path = tmp_path / "ward 3" / "é.hea"
    path.parent.mkdir()
    write(record, path)
    opened = read(path, leads=[1])
    state.set_source(Source(opened, path.name, path, {"leads": [1]}), SETTINGS)
    made = preview(opened.excerpt(1001, 9999), SETTINGS)
    state.set_result(Result.of_file(made.original, made.decoded, SETTINGS, len(made.content)))
    actions["copy command"].trigger()
    assert run_the_copied_command(tmp_path, monkeypatch) == compress(opened, SETTINGS)


def test_a_built_in_example_is_saved_once_so_that_its_command_runs(
    panel, show, actions, settle, asked_paths, record, tmp_path, monkeypatch
):
    paper = SETTINGS.replace(recipe="paper", departures=["rigid_qrs", "arithmetic"])
    for settings in (paper, Settings(prdn=3), Settings(within=Tolerances(sample=40, st=30))):
        made = show(record, settings)
        actions["copy command"].trigger()
        settle()
        assert run_the_copied_command(tmp_path, monkeypatch) == made.content
    assert len(asked_paths) == 1


def test_an_ecgz_alone_has_no_command(qtbot, panel, state, actions, record):
    state.set_source(Source(record, "a.ecgz", compressed=Result.of_file(None, record, SETTINGS, 100)))
    with qtbot.waitSignal(state.noted) as note:
        actions["copy command"].trigger()
    assert "needs the original" in note.args[0]
