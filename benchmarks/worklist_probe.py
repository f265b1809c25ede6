"""Times the worklist on a large folder: `worklist_probe.py DATA [RECORDS]`. `benchmarks.speed` runs it.

The folder holds links to four ten-second ECGs, and to their .ecgz files. Each step goes on while the rows are
being filled in. It needs a display. Its last line is JSON: {row: [figure, unit]}.
"""

import json
import operator
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QFileDialog

from benchmarks.window_probe import Row, settle, wait_until
from ecgview.__main__ import _tune_process
from ecgview.ui.app import session
from ecgview.ui.window import MainWindow

_TARGETS = ((), ("--prdn", "9"), ("--max-error", "10"), ())


class Heartbeat(QTimer):
    """The longest gap between its ticks: by the clock, and in this process's CPU time, for a busy machine."""

    def __init__(self) -> None:
        super().__init__(interval=2, timerType=Qt.TimerType.PreciseTimer)
        self.timeout.connect(self._tick)
        self._last, self._longest = (time.perf_counter(), time.process_time()), (0.0, 0.0)
        self.start()

    def _tick(self) -> None:
        before, self._last = self._last, (time.perf_counter(), time.process_time())
        self._longest = tuple(map(max, self._longest, map(operator.sub, self._last, before)))

    def rows(self, title: str) -> list[Row]:
        """Since it was last asked."""
        (wall, cpu), self._longest = self._longest, (0.0, 0.0)
        return [(title, 1e3 * wall, "ms"), (f"{title}, CPU", 1e3 * cpu, "ms")]


def fill(scratch: Path, data: Path, count: int) -> Path:
    """By commands, so that this process has imported nothing that a window would not have."""
    folder, seeds = scratch / "records", []
    folder.mkdir()
    for number, target in enumerate(_TARGETS, 1):
        seeds.append(seed := scratch / f"{number}.dcm")
        for words in (
            ("compress", data / "ludb" / f"{number}.hea", "-o", seed.with_suffix(".ecgz")),
            ("decompress", seed.with_suffix(".ecgz"), "-o", seed),
            ("compress", seed, "-o", seed.with_suffix(".ecgz"), "--force", *target),
        ):
            subprocess.run([sys.executable, "-m", "ecgview", *words], check=True, capture_output=True)
    for number in range(count):
        for suffix in (".dcm", ".ecgz"):
            os.link(seeds[number % len(seeds)].with_suffix(suffix), folder / f"{number:05}{suffix}")
    return folder


def worklist(window: MainWindow, folder: Path, count: int) -> Iterator[Row]:
    heartbeat, title = Heartbeat(), f"Worklist of {count:,} records"

    def stall(step: str, work: Callable[[], object], until: Callable[[], object] = lambda: True) -> list[Row]:
        QTimer.singleShot(0, work)
        due = time.monotonic() + 1
        wait_until(lambda: time.monotonic() > due and until())
        return heartbeat.rows(f"{title}: longest stall {step}")

    began = time.perf_counter()
    window.opener.open_paths([folder])
    panel = window.folders.panel
    assert panel is not None
    table, rows = panel.table, panel.worklist
    wait_until(lambda: panel.model.rows)
    table.viewport().repaint()
    yield f"{title}: first rows", time.perf_counter() - began, "s"
    yield from heartbeat.rows(f"{title}: longest stall on opening")
    yield from stall("while it is listed", lambda: None, lambda: rows.is_listed)
    yield f"{title}: all rows", time.perf_counter() - began, "s"
    yield from stall(
        "while it is checked", lambda: None, lambda: all(row.finding for row in table.in_sight())
    )
    yield f"{title}: the verdicts in sight", time.perf_counter() - began, "s"
    yield from stall("on going to the end", table.scrollToBottom, lambda: rows.rows[-1].finding)
    yield from stall(
        "on opening a record", lambda: table.chosen.emit(rows.rows[1]), lambda: panel.model.open_row
    )
    yield from stall("on selecting all", table.selectAll)
    yield from stall("on sorting by verdict", lambda: table.sortByColumn(7, Qt.SortOrder.AscendingOrder))
    yield from stall("on typing a search", lambda: QTest.keyClicks(panel.search, "0"))
    QFileDialog.getSaveFileName = lambda *_: (str(folder.parent / "list.csv"), "")
    yield from stall(
        "on saving the CSV", panel.buttons["Save as CSV"].click, (folder.parent / "list.csv").exists
    )
    yield from stall(
        "while verifying all", panel.buttons["Verify"].click, lambda: panel.model.rows[20].outcome
    )
    yield from stall("on cancelling that", window.status.cancel.click, lambda: not rows.is_acting)


def main() -> None:
    data, count = Path(sys.argv[1]).absolute(), int(sys.argv[2]) if sys.argv[2:] else 10_000
    _tune_process()  # as the command does
    with tempfile.TemporaryDirectory() as scratch:
        folder = fill(Path(scratch), data, count)
        with session(None, None, {}) as (_, window):
            window.resize(1366, 736)
            window.ready.disconnect()  # no example: as with `ecgview FOLDER`, nothing is loaded yet
            settle(window, 1)
            rows = list(worklist(window, folder, count))
    print(json.dumps({title: [figure, unit] for title, figure, unit in rows}), flush=True)


if __name__ == "__main__":
    main()
