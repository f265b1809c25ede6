"""Remake the icon and the docs' pictures of the window, from built-in and synthetic records.

xvfb-run -a -s "-screen 0 1920x1080x24 -dpi 96" python -m benchmarks.screenshots
"""

import datetime as dt
import os
import tempfile
from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QWidget

from benchmarks.window_probe import settle, wait_until
from ecgview import Patient, Settings, Tolerances, read, write
from ecgview.ui.app import session
from ecgview.ui.learn.panel import VIEWS
from ecgview.ui.opener import ToOpen
from ecgview.ui.traces.overlays import Calipers
from ecgview.ui.window import MainWindow
from tests.synthetic import synthetic_ecg

ROOT = Path(__file__).resolve().parents[1]


def save(window: MainWindow, widget: QWidget, name: str) -> None:
    settle(window, 0.5)
    widget.grab().save(str(ROOT / name), quality=0)


def take_first_screen(window: MainWindow) -> None:
    window.state.go_to(round(173.4 * 360))
    save(window, window, "resources/screenshots/window.png")


def take_review(window: MainWindow) -> None:
    window.commands["review"].trigger()
    settle(window)
    for _ in range(5):  # to a beat whose error is plain to see
        window.commands["next_worst"].trigger()
    save(window, window, "docs/images/review.png")


def take_learn(window: MainWindow) -> None:
    window.commands["learn"].trigger()
    panel, size = window.workspace.learn, window.size()
    window.resize(size.width(), 880)
    for title, name in zip(
        VIEWS, ("steps", "images", "reordering", "departures", "bit-planes", "rate-distortion"), strict=True
    ):
        panel.tabs.setCurrentIndex(VIEWS.index(title))
        settle(window)
        if name == "steps":
            panel.view.advance(
                [step.title for step in window.state.preview.inspection.steps].index("Wavelet coefficients")
            )
        if name == "images":
            panel.view.explorer.choices.centred.click()
        if name == "bit-planes":
            panel.view.slider.setValue(panel.view.slider.maximum() // 2)
        save(window, panel, f"docs/images/learn-{name}.png")
    window.state.preferences.set("images/centred", False)
    window.commands["beats"].trigger()
    window.resize(size)


def take_paper(window: MainWindow) -> None:
    state = window.state
    window.opener.open(ToOpen(example="twelve-lead"))
    window.commands["paper"].trigger()
    window.commands["dark"].trigger()
    settle(window)
    rhythm = state.record.physical(leads=[state.lead])[0]
    peaks = (start + int(rhythm[start : start + 900].argmax()) for start in (3000, 4000))
    window.workspace.traces.canvas.calipers = Calipers(state.lead, *peaks)
    save(window, window, "resources/screenshots/paper.png")
    window.commands["dark"].trigger()


def fill_folder(folder: Path) -> None:
    """Records with a file that is exact, within the tolerances or beyond them, and one with none."""
    exact, within, loose = Settings(), Settings(within=Tolerances()), Settings("spiht2d", cr=40)
    for number, settings in enumerate((exact, within, loose, exact, within, None, within), 1):
        record = replace(
            synthetic_ecg(10, 500, 2, seed=number, gain=1000),
            patient=Patient(family_name=f"Example {number}", id=f"{number:04}"),
            start_date=dt.date(2026, 3, number),
            start_time=dt.time(8 + number, 5 * number),
        )
        write(record, original := folder / f"ecg-{number}.dcm")
        if settings:
            write(read(original), original.with_suffix(".ecgz"), settings=settings, restore=settings is exact)


def take_folder(window: MainWindow) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "records")).mkdir()
        fill_folder(folder)
        window.opener.open_paths([folder])
        rows = window.folders.panel.worklist
        wait_until(lambda: rows.is_listed and all(row.finding for row in rows.rows if row.compressed))
        settle(window, 0.5)
        window.commands["next_doubtful"].trigger()
        save(window, window, "docs/images/folder.png")
        window.commands["close_folder"].trigger()


def main() -> None:
    with tempfile.TemporaryDirectory() as preferences:
        os.environ["XDG_CONFIG_HOME"] = preferences
        with session(None, None, {}) as (application, window):
            application.windowIcon().pixmap(256).save(str(ROOT / "resources" / "ecgview.png"))
            window.resize(1366, 768)
            for take in (take_first_screen, take_learn, take_review, take_paper, take_folder):
                settle(window)
                take(window)


if __name__ == "__main__":
    main()
