"""Every control and menu entry is found and worked. An exception in a slot or on a worker fails the test."""

import datetime
import itertools
import shutil
from dataclasses import replace

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QPdfWriter
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QFileDialog

from ecgview import Settings, write
from ecgview.ui.actions import slot
from ecgview.ui.dialogs import print_view
from ecgview.ui.dialogs.common import Dialog
from ecgview.ui.workspace import TABS
from tests.synthetic import synthetic_ecg
from tests.ui.controls import controls_of, in_front


class Tour:
    """Works a control, then whatever that brought into reach, and then undoes it."""

    def __init__(self, window, settle):
        self.window, self.settle = window, settle
        self.found, self.worked, self.surfaces = set(), set(), set()

    def begin(self, *paths, then=lambda: None, again=("menu",)):
        """Open these files, and `then` prepare. Work what is new, and look `again` into menus or pages."""
        self.paths, self.prepare, self.again, self.in_hand = paths, then, again, set()
        self._open()
        self._visit([])

    def _open(self):
        self._back_to(self.window)
        self.window.opener.open_paths(self.paths)
        self.settle()
        self.prepare()
        self.source = self.window.state.source

    def _controls(self):
        self.surfaces.add(type(surface := in_front(self.window)))
        return controls_of(surface)

    def _visit(self, route):
        surface, mine, first = in_front(self.window), [], self._controls()
        while True:
            in_reach = self._controls() if in_front(self.window) is surface else first
            new = [
                name
                for name, control in in_reach.items()
                if name not in self.in_hand and (control.leads_to in self.again or name not in self.worked)
            ]
            mine += new
            self.in_hand.update(new)
            self.found.update(new)
            if not mine:
                return
            name = mine.pop(0)
            control = self._reach(route, name)
            if control is None and surface is self.window and not route:  # an earlier choice has hidden it
                self._open()
                control = self._reach(route, name)
            if control is None:
                self.in_hand.discard(name)
                first.pop(name, None)
                continue
            surface = in_front(self.window)
            self._work(name, control)
            self._visit([*route, name])
            self._back_to(surface)
            if self.window.state.source is not self.source:
                self._open()
            elif callable(control.undo):
                control.undo()
                self.settle()
            elif control.undo and (opposite := self._reach(route, control.undo)):
                self._work(control.undo, opposite)

    def _reach(self, route, name):
        """Where its menu or dialog has closed, take the steps that opened it again."""
        if name not in (controls := self._controls()) and route:
            if step := self._reach(route[:-1], route[-1]):
                self._work(route[-1], step)
            controls = self._controls()
        return controls.get(name)

    def _work(self, name, control):
        print(name)  # a failure's report then shows the way to it
        control.work()
        self.worked.add(name)
        self.settle()

    def _back_to(self, surface):
        while (top := in_front(self.window)) not in (surface, self.window):
            QTest.keyClick(top, Qt.Key.Key_Escape)
            assert not top.isVisible()
            self.window.menuBar().setActiveAction(None)
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def files(tmp_path, monkeypatch, physionet):
    """A record, its .ecgz and a table, with stand-ins for the system's dialogs and for the printer."""
    folder, numbers = tmp_path / "records", itertools.count()
    folder.mkdir()
    record = replace(synthetic_ecg(12, leads=3), start_time=datetime.time(9))
    write(record, folder / "rec.hea")
    write(record, tmp_path / "rec.ecgz", settings=Settings("spiht2d", cr=8))
    (tmp_path / "packed").mkdir()
    shutil.copy(tmp_path / "rec.ecgz", tmp_path / "packed")
    (tmp_path / "bare.csv").write_text("a,b\n" + "1,2\n3,1\n" * 400)

    def to_open(parent, title, start, filters):
        return [str(tmp_path / "rec.ecgz" if filters.startswith("Compressed") else folder / "rec.hea")], ""

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", to_open)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / f"{next(numbers)}"), ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(folder))
    monkeypatch.setattr(print_view, "choose_printer", lambda _: QPdfWriter(str(tmp_path / "printed.pdf")))
    return folder / "rec.hea", tmp_path / "rec.ecgz", tmp_path / "bare.csv"


def test_every_control_and_menu_entry_works(window, settle, files, monkeypatch):
    record, compressed, table = files
    triggered, tour = set(), Tour(window, settle)
    commands = [each for each in window.commands.commands.values() if not each.action.menu()]
    for command in commands:
        command.action.triggered.connect(slot(triggered.add, command.text))

    def make_a_history():
        for cr in (14, 12, 10):
            window.state.set_settings(Settings("spiht2d", cr=cr))
            settle()
        window.history.undo()
        window.workspace.header.tabs.setCurrentIndex(list(TABS).index("review"))
        settle()

    with monkeypatch.context() as patch:
        patch.setattr(window, "closeEvent", QEvent.ignore)  # or Quit would end the tour
        tour.begin(record, compressed, then=lambda: window.sidebar.controls.more.setChecked(True))
        tour.begin(compressed, again=("menu", "page"))
        patch.setattr("ecgview.codec.header._LONGEST_BLOCK", 6 * 360)  # as on a Holter, only a span is coded
        tour.begin(record, then=make_a_history)
        tour.begin(table)
        tour.begin(record.parent, record.parent.parent / "packed")
        tour.begin(record.parent, then=lambda: window.folders.panel.buttons["Compress"].click())
        compressed.write_bytes(compressed.read_bytes()[:-9])
        tour.begin(compressed)
    # What fails below needs something else to be open: add it above.
    assert not sorted(tour.found - tour.worked)
    assert not [each.text for each in commands if each.text not in triggered]
    assert not [each for each in Dialog.__subclasses__() if each not in tour.surfaces]
