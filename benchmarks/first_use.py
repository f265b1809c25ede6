"""Counts the kernels that a visit to every method, recipe and tab compiles, two minutes after a first start.

`benchmarks.speed` runs this script with a display and an empty cache. It waits less if the background
compiler ends sooner. Its last line is JSON: {row: [figure, unit]}.
"""

import json
import os
import time
from collections.abc import Iterator

from PySide6.QtCore import QEventLoop, QTimer

from ecgview import Settings
from ecgview.codec.methods import METHODS
from ecgview.codec.recipe import RECIPES
from ecgview.core import compilation
from ecgview.formats.examples import EXAMPLES
from ecgview.ui.app import session
from ecgview.ui.opener import ToOpen
from ecgview.ui.window import MainWindow
from ecgview.ui.workspace import TABS

_LOOKING_SECONDS = 120


def pause(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def settle(window: MainWindow) -> None:
    pause(0.1)
    while window.state.jobs.busy:
        pause(0.1)


def every_setting() -> Iterator[Settings]:
    yield from (Settings(), Settings(max_error=25), Settings(within=True))
    for name, method in METHODS.items():
        for recipe in RECIPES if method.has_recipes else ("tuned",):
            yield from (Settings(name, cr=8, recipe=recipe), Settings(name, prdn=5, recipe=recipe))


def visit(window: MainWindow) -> None:
    for example in EXAMPLES:
        window.opener.open(ToOpen(example=example))
        settle(window)
        window.commands["events"].trigger()
        for settings in every_setting():
            window.state.set_settings(settings)
            for tab in TABS:
                window.commands[tab].trigger()
                settle(window)
            if window.state.result is None or window.state.result.settings != settings:
                raise SystemExit(f"the window shows no result of {settings}")


def main() -> None:
    began, missed = time.monotonic(), []
    with session(None, None, {}) as (_, window):
        notes = f"*{compilation.COMPLETE_SUFFIX}"
        while time.monotonic() < began + _LOOKING_SECONDS and not any(compilation.cache_folder().glob(notes)):
            pause(0.25)
        waited = time.monotonic() - began
        compilation.tally.on_start = lambda: missed.append(None)
        visit(window)
    rows = {
        "First start, to the end of compiling in the background": [waited, "s"],
        "Then every method, recipe and tab: compilations": [len(missed), ""],
    }
    print(json.dumps(rows), flush=True)


if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as the command does
    main()
