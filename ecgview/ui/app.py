"""Starting and ending the application. Nothing heavy is imported before the window is drawn.

Where a display or a system library is missing, advice takes the place of Qt's abort.
"""

import ctypes.util
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgview import __version__, precompile
from ecgview.codec.settings import Settings
from ecgview.core import compilation, processes
from ecgview.core.progress import Progress
from ecgview.errors import EcgviewError

if TYPE_CHECKING:
    from PySide6.QtWidgets import QApplication

    from ecgview.ui.window import MainWindow


# By Open, and by Review.
_NEEDED_LATER = ("wfdb", "ecgview.fidelity.beat_errors", "ecgview.fidelity.median_beats", "scipy.interpolate")

# What Qt needs beyond a bare Linux system: the library, and its package on Debian and on Fedora.
_LIBRARIES = {
    "EGL": ("libegl1", "libglvnd-egl"),
    "GL": ("libgl1", "libglvnd-glx"),
    "glib-2.0": ("libglib2.0-0", "glib2"),
    "fontconfig": ("libfontconfig1", "fontconfig"),
    "dbus-1": ("libdbus-1-3", "dbus-libs"),
    "X11-xcb": ("libx11-xcb1", "libX11-xcb"),
    "xkbcommon-x11": ("libxkbcommon-x11-0", "libxkbcommon-x11"),
    "xcb-cursor": ("libxcb-cursor0", "xcb-util-cursor"),
    "xcb-icccm": ("libxcb-icccm4", "xcb-util-wm"),
    "xcb-keysyms": ("libxcb-keysyms1", "xcb-util-keysyms"),
    "xcb-randr": ("libxcb-randr0", "libxcb"),
    "xcb-shape": ("libxcb-shape0", "libxcb"),
    "xcb-xfixes": ("libxcb-xfixes0", "libxcb"),
}


def run(record: Path | None, compressed: Path | None, read_options: dict[str, Any]) -> int:
    """Open the window on a record, an .ecgz, both, or else an example. Returns the exit code."""
    with session(record, compressed, read_options) as (application, _):
        return application.exec()


@contextmanager
def session(
    record: Path | None, compressed: Path | None, read_options: dict[str, Any]
) -> Iterator[tuple["QApplication", "MainWindow"]]:
    """The application with its window shown. On leaving, every job and helping process is stopped."""
    with precompile.Helpers(Settings("spiht2d", cr=16, recipe="paper")) as helpers:
        application = make_application()
        window = _show_window(application, record, compressed, read_options)
        _prepare_later_work(window, helpers)
        try:
            yield application, window
        finally:
            compilation.tally.abandoned.set()
            window.state.jobs.close()


def _show_window(
    application: "QApplication", record: Path | None, compressed: Path | None, read_options: dict[str, Any]
) -> "MainWindow":
    from PySide6.QtGui import QIcon

    from ecgview.ui.file_events import FileOpenEvents
    from ecgview.ui.jobs import GarbageCollector
    from ecgview.ui.opener import FIRST_EXAMPLE, Request
    from ecgview.ui.preferences import Preferences, default_path
    from ecgview.ui.state import State
    from ecgview.ui.window import MainWindow

    application.setApplicationName("ecgview")
    application.setApplicationVersion(__version__)
    application.setDesktopFileName("ecgview")
    application.setWindowIcon(QIcon(str(files("ecgview.ui") / "assets" / "ecgview.svg")))
    GarbageCollector(application)
    from_finder = FileOpenEvents(application)
    processes.shorten_turns()
    window = MainWindow(State(Preferences(default_path())))
    signal.signal(signal.SIGINT, lambda *_: application.exit(130))

    def open_first() -> None:
        if record and compressed:
            window.opener.open(Request(record.absolute(), None, compressed.absolute(), read_options))
        elif path := record or compressed:
            window.opener.open_paths([path], read_options)
        elif not from_finder.waiting:
            window.opener.open(Request(example=FIRST_EXAMPLE))
        from_finder.deliver_to(window.opener.open_paths)

    window.ready.connect(open_first)
    window.show()
    return window


def _prepare_later_work(window: "MainWindow", helpers: precompile.Helpers) -> None:
    """While the user looks at the first picture, compile and import what would otherwise be waited for."""
    from PySide6.QtCore import QTimer

    state = window.state

    def follow_settings() -> None:
        helpers.settings = state.settings

    def prepare(_: Progress) -> None:
        helpers.enter_context(precompile.in_background())
        for name in _NEEDED_LATER:
            import_module(name)

    def prepare_once_drawn() -> None:
        if state.preview or not state.jobs.busy:
            timer.stop()
            state.jobs.worker().submit(prepare, lambda _: None)

    timer = QTimer(window, interval=300)
    timer.timeout.connect(prepare_once_drawn)
    window.ready.connect(timer.start)
    state.settings_changed.connect(follow_settings)


def make_application() -> "QApplication":
    try:
        from PySide6.QtCore import QtMsgType, qInstallMessageHandler
        from PySide6.QtWidgets import QApplication
    except ImportError as error:
        raise EcgviewError(
            _install_advice(missing_libraries()) or f"the window cannot load Qt: {error}"
        ) from None
    said: list[str] = []

    def listen(kind: QtMsgType, context: Any, message: str) -> None:
        said.append(message)
        if kind == QtMsgType.QtFatalMsg:  # Qt aborts as soon as this returns, so nothing can be raised
            print(f"ecgview: {advice(os.environ, missing_libraries(), said[0])}", file=sys.stderr, flush=True)
            os._exit(1)

    earlier = qInstallMessageHandler(listen)
    application = QApplication(["ecgview"])
    qInstallMessageHandler(earlier)
    return application


def missing_libraries() -> list[str]:
    return [name for name in _LIBRARIES if sys.platform == "linux" and not ctypes.util.find_library(name)]


def advice(environment: Mapping[str, str], missing: list[str], qt_says: str) -> str:
    """One line on why no window can open, and what to do."""
    display = environment.get("DISPLAY") or environment.get("WAYLAND_DISPLAY")
    uses_display = environment.get("QT_QPA_PLATFORM", "xcb").startswith(("xcb", "wayland"))
    if sys.platform != "linux" or not uses_display:
        return f"the window cannot open: {' '.join(qt_says.split())}"
    if not display:
        return (
            "the window needs a display, and DISPLAY is not set: start it from a desktop, over ssh -X, "
            "or with xvfb-run (install xvfb); compress and the other commands need no display"
        )
    return _install_advice(missing) or f"the window cannot connect to the display {display}"


def _install_advice(missing: list[str]) -> str:
    if not missing:
        return ""
    debian, fedora = (
        " ".join(dict.fromkeys(_LIBRARIES[name][system] for name in missing)) for system in (0, 1)
    )
    return (
        f"the window needs more system libraries. On Debian or Ubuntu: sudo apt install {debian}; "
        f"on Fedora: sudo dnf install {fedora}"
    )
