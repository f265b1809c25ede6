"""The application in a process of its own: how it starts, and how it ends."""

import os
import subprocess
import sys
from contextlib import contextmanager

import pytest

from ecgview import EcgviewError, precompile
from ecgview.ui import app, display
from ecgview.ui.opener import FIRST_EXAMPLE, ToOpen
from tests.ui.conftest import PATIENCE_MS

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can lack a display")


def run(tmp_path, *arguments, **changes):
    environment = os.environ | {"XDG_CONFIG_HOME": str(tmp_path), **changes}
    environment = {name: value for name, value in environment.items() if value is not None}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, timeout=300
    )


def test_it_draws_before_any_heavy_import_and_can_be_closed_while_compiling(tmp_path):
    script = """
import sys
from PySide6.QtCore import QTimer
from ecgview.ui.app import session

with session(None, None, {}) as (application, window):
    window.ready.connect(lambda: print(*{"numba", "scipy", "pywt", "pyqtgraph", "wfdb"} & set(sys.modules)))

    def close_once_compiling():
        if "Compiling" in window.status.job.text():
            print(*window.workspace.traces.canvas.loader.buffer.traces)
            timer.stop()
            window.close()

    timer = QTimer(interval=50, timeout=close_once_compiling)
    timer.start()
    code = application.exec()
sys.exit(code)
"""
    done = run(tmp_path, "-c", script, NUMBA_CACHE_DIR=str(tmp_path / "empty"), NUMBA_DISABLE_JIT=None)
    assert (done.returncode, done.stdout) == (0, "\noriginal\n") and "Traceback" not in done.stderr


@linux_only
def test_with_no_display_it_says_so_in_one_line(tmp_path):
    unset = dict.fromkeys(("DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE", "QT_QPA_PLATFORM"))
    done = run(tmp_path, "-m", "ecgview", **unset)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and "needs a display" in done.stderr


@linux_only
def test_the_desktop_s_language_does_not_change_how_a_file_s_dates_are_read(tmp_path):
    script = """
import locale
from ecgview.ui.display import start_qt
start_qt()
print(locale.setlocale(locale.LC_NUMERIC), locale.setlocale(locale.LC_TIME))
"""
    assert run(tmp_path, "-c", script, LC_ALL="C.UTF-8").stdout == "C.UTF-8 C\n"


@linux_only
def test_missing_libraries_are_named_with_their_packages():
    said = display.advice({"DISPLAY": ":0"}, ["EGL", "xcb-cursor"], "")
    assert "apt install libegl1 libxcb-cursor0;" in said and "xcb-util-cursor" in said
    assert "cannot connect to the display :0" in display.advice({"DISPLAY": ":0"}, [], "")


def test_where_qt_cannot_load_the_error_is_one_line_of_advice(monkeypatch):
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    monkeypatch.setattr(display, "missing_libraries", lambda: ["EGL"])
    with pytest.raises(EcgviewError, match="sudo apt install libegl1;"):
        display.start_qt()


def test_the_remaining_kernels_are_compiled_from_the_first_result_until_the_window_ends(
    state, settle, qtbot, monkeypatch
):
    steps = []

    @contextmanager
    def in_background():
        steps.append("started")
        yield
        steps.append("stopped")

    monkeypatch.setattr(precompile, "in_background", in_background)
    with app.shown_window(state, lambda opener: opener.open(ToOpen(example=FIRST_EXAMPLE))) as window:
        qtbot.addWidget(window)
        assert not steps
        qtbot.waitUntil(lambda: state.result is not None, timeout=PATIENCE_MS)
        state.set_settings(state.settings.replace(cr=8))
        settle()
        assert steps == ["started"]
    assert steps == ["started", "stopped"]
