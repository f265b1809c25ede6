"""Times a real window. `benchmarks.speed` runs this script with each release's Python, and prints the rows.

    window_probe.py slider DATA    redrawing, dragging and stalls
    window_probe.py panning DATA   a frame of twelve leads
    window_probe.py open FILE      the first page of a long record; open-at-once does not let the start finish
    window_probe.py memory FILE    the peak of memory on a long record, as more is asked of the window

It needs a display of at least 1600x900. Its last line is JSON: {row: [figure, unit]}.
"""

import argparse
import json
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer
from PySide6.QtWidgets import QApplication

import ecgview
from ecgview.__main__ import _tune_process
from ecgview.ui.app import session
from ecgview.ui.window import MainWindow

Row = tuple[str, float, str]

_FRAMES = 120
_STOPS = (5, 7, 12, 14, 16, 18)  # CR 8, 12, 24, 32, 48 and 64
_TYPED = (8.1, 12.1, 24.1, 32.1, 48.1, 64.1)  # between the stops, so that none can be prepared
_DRAG, _DRAG_SECONDS = range(10, 24), 1  # from CR 18 to 200


def wait_until(condition: Callable[[], object], seconds: float = 300) -> None:
    loop, deadline = QEventLoop(), time.monotonic() + seconds
    timer = QTimer(interval=10)
    timer.timeout.connect(lambda: (condition() or time.monotonic() > deadline) and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()
    if time.monotonic() > deadline:
        raise TimeoutError("the window did not get there")


def settle(window: MainWindow, seconds: float = 0.25) -> None:
    """Until nothing has run for so long."""
    last_busy = time.monotonic()

    def is_quiet() -> bool:
        nonlocal last_busy
        if window.state.jobs.busy:
            last_busy = time.monotonic()
        return time.monotonic() - last_busy > seconds

    wait_until(is_quiet)


class Probe(QObject):
    """`times` has when each thing first happened since `reset`; a paint counts at its end."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window, self._canvas = window, window.workspace.traces.canvas
        explorer = window.workspace.beats.explorer
        self._images = explorer.images[3:] if explorer else []  # decoded and error; release 2 has neither
        self._reordered = explorer.images[1] if explorer else None  # which both releases have
        for image in filter(None, (self._reordered, *self._images)):
            image.viewport().installEventFilter(self)
        self.reset()
        self._canvas.viewport().installEventFilter(self)
        window.state.failed.connect(lambda message: (print(message, file=sys.stderr), os._exit(1)))
        self.heartbeat = QTimer(self, interval=2, timerType=Qt.TimerType.PreciseTimer)  # to see stalls
        self.heartbeat.timeout.connect(self._beat)

    def reset(self) -> None:
        self.times = {"reset": time.perf_counter()}
        self.ratios_drawn: set[float] = set()
        self.longest_stall, self._last_beat = 0.0, time.perf_counter()
        self._old_page, self._old_result = self._page(), self._window.state.result
        self._old_reordered = self._reordered and self._reordered.plot
        self._old_plots = [image.plot for image in self._images]

    def redrawn(self) -> float | None:
        """When the last of the new traces and images was painted, once all are."""
        times = [self.times.get(name) for name in ("reconstruction", *map(str, range(len(self._images))))]
        return None if None in times else max(filter(None, times))

    def _page(self) -> Any:
        return self._canvas.loader.buffer

    def _beat(self) -> None:
        now = time.perf_counter()
        self.longest_stall, self._last_beat = max(self.longest_stall, now - self._last_beat), now

    def _note(self, names: Sequence[str]) -> None:
        for name in names:
            self.times.setdefault(name, time.perf_counter())

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.Paint:
            return False
        if watched.parent() is self._reordered:
            if self._reordered.plot is not self._old_reordered:
                QTimer.singleShot(0, self, lambda: self._note(["reordered"]))
        elif watched.parent() in self._images:
            number = self._images.index(watched.parent())
            if self._images[number].plot is not self._old_plots[number]:
                QTimer.singleShot(0, self, lambda: self._note([str(number)]))
        elif (page := self._page()) not in (None, self._old_page):
            drawn = ["page"]
            if page.result not in (None, self._old_result):
                self.ratios_drawn.add(page.result.settings.target.value)
                drawn += ["reconstruction"] * (page.result is self._window.state.result)
            QTimer.singleShot(0, self, lambda: self._note(drawn))
        return False


def sliders(window: MainWindow) -> Iterator[Row]:
    """On five minutes of two leads."""
    state, controls, probe = window.state, window.sidebar.controls, Probe(window)
    ratio, stalls, with_reordered = controls.target.slider, [], []
    assert state.source is not None
    source = replace(state.source, record=state.source.record.select(duration=300))

    def start(settings: ecgview.Settings) -> None:
        """A new source, so that no result is left from an earlier row."""
        state.set_source(source, settings)
        settle(window)

    def redraw(control: Any, values: Sequence[float]) -> float:
        times = []
        with_reordered.clear()
        for value in values:
            probe.reset()
            probe.heartbeat.start()
            control.setValue(value)
            wait_until(probe.redrawn)
            times.append(probe.redrawn() - probe.times["reset"])
            settle(window, 0.2)
            probe.heartbeat.stop()
            with_reordered.append(max(times[-1], probe.times.get("reordered", 0) - probe.times["reset"]))
            stalls.append(probe.longest_stall)
        return 1e3 * statistics.median(times)

    def drag() -> int:
        probe.reset()
        for number, stop in enumerate(_DRAG, 1):
            ratio.setValue(stop)
            due = probe.times["reset"] + _DRAG_SECONDS * number / len(_DRAG)
            wait_until(lambda due=due: time.perf_counter() > due)
        return len(probe.ratios_drawn)

    start(ecgview.Settings(prdn=2))
    probe.reset()
    probe.heartbeat.start()
    for tab in ("review", "beats"):
        window.commands[tab].trigger()
        settle(window)
    probe.heartbeat.stop()
    yield "Longest stall on first opening Review", 1e3 * probe.longest_stall, "ms"
    start(ecgview.Settings(prdn=5))
    yield "Predictive PRDN slider to all redrawn", redraw(ratio, (7, 13, 16)), "ms"
    for recipe in ("tuned", "paper"):
        settings = ecgview.Settings("spiht2d", cr=16, recipe=recipe)
        start(settings)
        yield f"CR slider to all redrawn, {recipe}", redraw(ratio, _STOPS), "ms"
        yield f"CR typed, so never prepared, {recipe}", redraw(controls.target_value, _TYPED), "ms"
        start(settings)
        yield f"CR dragged over {len(_DRAG)} stops in a second, {recipe}", drag(), "stops drawn"
        start(settings)
        for name, stops in (("wavelet", (0, 2, 4, 6, 10)), ("scenario", (0, 1))):
            slider = controls.options[name].slider
            yield f"{name.capitalize()} slider to all redrawn, {recipe}", redraw(slider, stops), "ms"
            # Release 2 draws its images after its traces, which the row above leaves out.
            yield (
                f"{name.capitalize()}, {recipe}, with the encoder's images",
                1e3 * statistics.median(with_reordered),
                "ms",
            )
    yield "Longest stall of the event loop, over all changes", 1e3 * max(stalls), "ms"
    yield "Longest stall after one change, median", 1e3 * statistics.median(stalls), "ms"


def panning(window: MainWindow, data: Path) -> Iterator[Row]:
    traces = window.workspace.traces
    window.state.set_settings(ecgview.Settings("spiht3d", cr=16))
    window.opener.open_paths([data / "ptbdb" / "s0010_re.hea"], {"leads": list(range(12))})
    window.commands["paper"].trigger()
    settle(window)
    for layout, gain in (("page", 10), ("stacked", 5)):
        traces.paper.change(layout=layout, gain=gain, start=0.0)
        settle(window)
        began = time.perf_counter()
        for _ in range(_FRAMES):
            traces.canvas.pan(0.015)
            traces.canvas.viewport().repaint()
            QApplication.processEvents()
        frame = (time.perf_counter() - began) / _FRAMES
        yield f"A frame of panning 12 leads at 1000 Hz, {layout}", 1e3 * frame, "ms"


def first_page(window: MainWindow, path: Path, *, at_once: bool) -> Iterator[Row]:
    """In a window just started: as soon as it shows its example, or once that is compressed too."""
    probe = Probe(window)
    wait_until(lambda: ("page" if at_once else "reconstruction") in probe.times)
    if not at_once:
        settle(window, 0.5)
    probe.reset()
    example = window.state.source
    window.opener.open_paths([path])
    wait_until(lambda: window.state.source is not example)
    began = probe.times["reset"]
    probe.times.clear()
    wait_until(lambda: "page" in probe.times)
    when = "while the window is still starting" if at_once else "from Open"
    yield f"First page of {path.name}, {when}", probe.times["page"] - began, "s"


def memory(window: MainWindow) -> Iterator[Row]:
    """Each peak includes the steps before it."""

    def peak(step: str) -> Row:
        settle(window, 1)
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        return f"Window's peak memory: {step}", megabytes, "MB"

    yield peak("a long record opened and drawn")
    for stop in (7, 14):
        window.sidebar.controls.target.slider.setValue(stop)
        settle(window)
    for share in (0.3, 0.6):
        window.state.go_to(round(share * window.state.record.length))
        settle(window)
    yield peak("then two ratios and two other places")
    began = time.process_time()
    window.commands["events"].trigger()
    yield peak("then the list of events, with its errors")
    yield "The list's errors", time.process_time() - began, "s of CPU"
    window.commands["export"].trigger()
    yield peak("then the export dialog, with every preset tried")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=("slider", "panning", "open", "open-at-once", "memory"))
    parser.add_argument("path", type=lambda text: Path(text).absolute())
    part, path = vars(parser.parse_args()).values()
    first = {"slider": path / "mitdb" / "119.hea", "memory": path}.get(part)
    _tune_process()  # as the command does
    with session(first, None, {}) as (_, window):
        window.resize(1600, 900)
        if part == "slider":
            wait_until(lambda: window.state.result)
            settle(window)
            rows = list(sliders(window))
        elif part == "panning":
            settle(window)
            rows = list(panning(window, path))
        elif part == "memory":
            rows = list(memory(window))
        else:
            rows = list(first_page(window, path, at_once=part == "open-at-once"))
        print(json.dumps({title: [figure, unit] for title, figure, unit in rows}), flush=True)


if __name__ == "__main__":
    main()
