"""A click on a setting's control changes the bytes that Export writes."""

from dataclasses import replace

import pytest
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QAbstractSpinBox, QCheckBox, QComboBox

from ecgview import decompress
from ecgview.codec.decoder import open_container
from ecgview.codec.methods import METHODS, TARGET_KINDS
from ecgview.ui.controls.stops import OptionSlider, StopSlider
from ecgview.ui.dialogs.common import Message
from ecgview.ui.dialogs.export import ExportDialog
from ecgview.ui.dialogs.presets import LOSSLESS
from ecgview.ui.learn.panel import VIEWS
from tests.synthetic import synthetic_ecg
from tests.ui.user import choose, click, front

RECORD = replace(synthetic_ecg(12), name="Doe", comments=("Jane Doe, born 1950-02-03",))


@pytest.fixture
def export(load, settle, save_as, tmp_path):
    """Call it to export the open record, after working the dialog if need be. No two files may be alike."""
    window, files = load(RECORD), []

    def write(in_dialog=lambda dialog: None):
        save_as(path := tmp_path / f"{len(files)}.ecgz")
        window.commands["export"].trigger()
        in_dialog(dialog := front(window, ExportDialog))
        click(dialog.accept_button)
        settle()
        for warning in window.findChildren(Message):
            warning.close()
        assert path.read_bytes() not in files
        files.append(path.read_bytes())
        return path

    return write


def settings_in(path):
    return open_container(path).header.settings


def change(control):
    if isinstance(control, StopSlider):
        stops = [stop for stop in control.labels.boxes if stop != control.slider.value()]
        click(control.labels, control.labels.boxes[stops[1 % len(stops)]].center().toPoint())
    elif isinstance(control, QComboBox):
        choose(control, (control.currentIndex() + 1) % control.count())
    elif isinstance(control, QAbstractSpinBox):
        click(control, QPoint(control.width() - 8, control.height() // 4))
    else:
        click(control)


def test_each_method_and_each_of_its_options(window, export):
    panel = window.sidebar.controls
    click(panel.more)
    for method in METHODS.values():
        choose(panel.method, panel.method.findData(method.name))
        before = settings_in(export())
        assert before.method == method.name
        for option in method.options:
            change({**panel.options, **panel.numbers, "ordering": panel.ordering}[option.name])
            assert settings_in(export()).options[option.name] != before.options[option.name]


def test_each_kind_of_target(window, export):
    box = window.sidebar.controls.target_kind
    for kind in reversed(TARGET_KINDS):
        choose(box, box.findData(kind))
        assert settings_in(export()).target.kind == kind


def test_every_other_control_of_the_panel(window, export):
    panel = window.sidebar.controls
    change(panel.target_value)  # until something is chosen, Export is lossless
    export()
    for kind in (StopSlider, QAbstractSpinBox, QCheckBox, QComboBox):
        for control in panel.findChildren(kind):
            if not isinstance(control, OptionSlider) and control is not panel.method and control.isVisible():
                change(control)
                assert settings_in(export()) == window.state.settings


def test_each_departure_in_learn(window, export):
    window.commands["learn"].trigger()
    learn = window.workspace.learn
    click(learn.tabs, learn.tabs.tabRect(list(VIEWS).index("Departures")).center())
    for name, box in learn.view.boxes.items():
        click(box)
        assert name in settings_in(export()).departures
        click(box)


def test_each_choice_in_the_export_dialog(window, export):
    titles = []
    export(lambda dialog: titles.extend(dialog.presets.choices))
    for title in titles:
        if title != LOSSLESS:
            export(lambda dialog, title=title: click(dialog.presets.choices[title]))
    assert decompress(export(lambda dialog: change(dialog.spans))).length < RECORD.length


@pytest.mark.parametrize("place", ["side bar", "dialog"])
def test_signal_only_leaves_the_patient_out(window, export, place):
    assert decompress(export()).comments == RECORD.comments
    if place == "side bar":
        click(window.sidebar.controls.signal_only)
    path = export(lambda dialog: place == "dialog" and click(dialog.presets.signal_only))
    saved = decompress(path)
    assert not (saved.name or saved.comments or len(saved.annotations)) and b"Doe" not in path.read_bytes()
    assert settings_in(path).target.kind == "lossless"
