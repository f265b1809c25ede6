"""Starting Qt. Where a display or a system library is missing, advice takes the place of its abort."""

import ctypes.util
import locale
import os
import sys
from collections.abc import Mapping
from typing import Any

from ecgview.errors import EcgviewError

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


def start_qt() -> None:
    """Make the `QApplication`, unless there is one. Call it before importing anything that needs Qt."""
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
    if not QApplication.instance():
        QApplication(["ecgview"])  # PySide keeps it
        locale.setlocale(locale.LC_TIME, "C")  # Qt sets the desktop's, in which "Oct" and "PM" may not parse
    qInstallMessageHandler(earlier)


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
