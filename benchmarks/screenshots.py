"""Remake the window's pictures and icon in resources/, from the built-in examples.

xvfb-run -a -s "-screen 0 1920x1080x24 -dpi 96" python -m benchmarks.screenshots
"""

import os
import tempfile
from pathlib import Path

from benchmarks.window_probe import settle
from ecgview.ui.app import session
from ecgview.ui.sources import Request
from ecgview.ui.traces.calipers import Calipers

RESOURCES = Path(__file__).resolve().parents[1] / "resources"


def main() -> None:
    with tempfile.TemporaryDirectory() as preferences:
        os.environ["XDG_CONFIG_HOME"] = preferences
        with session(None, None, {}) as (application, window):
            state, canvas = window.state, window.workspace.traces.canvas

            def save(name: str) -> None:
                settle(window)
                window.grab().save(str(RESOURCES / "screenshots" / f"{name}.png"), quality=0)

            application.windowIcon().pixmap(256).save(str(RESOURCES / "ecgview.png"))
            window.resize(1366, 768)
            settle(window)
            state.go_to(round(173.4 * 360))
            save("window")

            window.opener.open(Request(example="twelve-lead"))
            window.commands["paper"].trigger()
            window.commands["dark"].trigger()
            settle(window)
            assert state.record is not None
            rhythm = state.record.physical(leads=[state.lead])[0]
            peaks = (start + int(rhythm[start : start + 900].argmax()) for start in (3000, 4000))
            canvas.calipers = Calipers(state.lead, *peaks)
            save("paper")


if __name__ == "__main__":
    main()
