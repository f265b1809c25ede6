"""Running a release of ecgview from outside: its commands, its window, and scripts under its Python."""

import io
import json
import mmap
import os
import re
import signal
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parents[1]
RELEASE_2 = "0ac3a9e"

_WIDTH, _HEIGHT = 1920, 1080
_TRACE_COLUMNS, _TRACE_ROWS = range(500, 1300, 100), (400, 800)  # within the traces of both releases
_IMAGE_COLUMNS, _IMAGE_ROWS = (340, 1200), (120, 180, 240)  # across their beat images
_POLL_SECONDS, _WEIGHING_SECONDS, _PATIENCE_SECONDS = 0.01, 0.25, 300


class Failed(Exception):
    """A program did not do what was to be timed."""


class Figure(NamedTuple):
    value: float
    unit: str
    limit: float | None = None  # on its share of the release's figure


Figures = dict[str, Figure]  # by the title of their row


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of its largest process, or of all its processes together if that is more


@dataclass(frozen=True)
class Release:
    """`program` is the `ecgview` command, and runs in `folder`."""

    program: Sequence[str]
    folder: Path
    environment: Mapping[str, str] = field(default_factory=dict)

    def having(self, **environment: object) -> "Release":
        added = {name: str(value) for name, value in environment.items()}
        return replace(self, environment={**self.environment, **added})

    def never_started(self) -> "Release":
        """With no compiled kernels."""
        empty = tempfile.mkdtemp(dir=self.folder)
        return self.having(NUMBA_CACHE_DIR=empty, XDG_CACHE_HOME=empty)

    def run(self, *words: object) -> Cost:
        began = time.perf_counter()
        with tempfile.TemporaryFile("w+") as said:
            with self._process([*self.program, *words], stdout=subprocess.DEVNULL, stderr=said) as process:
                with _weighed(process.pid) as together:
                    _, status, usage = os.wait4(process.pid, 0)
                    seconds = time.perf_counter() - began
                process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                said.seek(0)
                raise Failed(f"{' '.join(process.args)} failed: {said.read()}")
        return Cost(seconds, max([usage.ru_maxrss, *together]) * 1024 / 1e6)

    def probe(self, script: str, *words: object) -> Figures:
        """Run a script of this folder, whose last line is JSON: {title: [value, unit]}."""
        command = [self.program[0], "-P", "-Xfaulthandler", Path(__file__).with_name(script), *words]
        with self.having(OPENBLAS_NUM_THREADS=1)._process(command, stdout=subprocess.PIPE) as process:
            said = process.communicate()[0]
        if process.returncode:
            source = self.environment.get("PYTHONPATH")
            raise Failed(f"{' '.join(process.args)} ended with {process.returncode}, on {source}")
        return {title: Figure(*figure) for title, figure in json.loads(said.splitlines()[-1]).items()}

    def start(self, screen: "Screen") -> tuple[float, float]:
        """Seconds until the example's reconstruction is on the screen, and until its beat images are too."""
        while screen.shows_reconstruction():  # the last window is still going
            time.sleep(_POLL_SECONDS)
        began = time.perf_counter()
        with self.having(DISPLAY=screen.display)._process(self.program) as process:

            def wait_for(is_shown: Callable[[], bool]) -> float:
                while not is_shown():
                    if process.poll() is not None or time.perf_counter() > began + _PATIENCE_SECONDS:
                        raise Failed(f"{' '.join(self.program)} did not draw its example")
                    time.sleep(_POLL_SECONDS)
                return time.perf_counter() - began

            return wait_for(screen.shows_reconstruction), wait_for(screen.shows_beat_images)

    @contextmanager
    def _process(self, command: Sequence[object], **streams: object) -> Iterator[subprocess.Popen]:
        """It has no saved preferences, and nothing that it starts outlives it."""
        preferences = {"XDG_CONFIG_HOME": tempfile.mkdtemp(dir=self.folder), "QT_QPA_PLATFORM": "xcb"}
        environment = {**os.environ, **preferences, **self.environment}
        words = [str(word) for word in command]
        with subprocess.Popen(words, cwd=self.folder, env=environment, process_group=0, **streams) as process:
            try:
                yield process
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def _weighed(pid: int) -> Iterator[list[int]]:
    """Samples of the KiB that a process and its children hold together. A shared page counts once."""
    samples, over = [], threading.Event()

    def sample() -> None:
        while not over.wait(_WEIGHING_SECONDS):
            samples.append(0)
            for folder in Path("/proc").glob("[0-9]*"):
                with suppress(OSError):  # it has just ended
                    if re.search(rf"^P?Pid:\s+{pid}$", (folder / "status").read_text(), re.MULTILINE):
                        shares = re.findall(
                            r"^Pss: +(\d+)", (folder / "smaps_rollup").read_text(), re.MULTILINE
                        )
                        samples[-1] += sum(map(int, shares))

    (thread := threading.Thread(target=sample)).start()
    try:
        yield samples
    finally:
        over.set()
        thread.join()


def from_source(source: Path, folder: Path) -> Release:
    """A source tree under this Python, with its bytecode made as pip makes it."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", source / "ecgview"], check=True)
    return Release((sys.executable, "-m", "ecgview"), folder, {"PYTHONPATH": str(source)})


def unpack(commit: str, folder: Path) -> None:
    git = subprocess.run(["git", "archive", commit, "ecgview"], cwd=CHECKOUT, stdout=subprocess.PIPE)
    if git.returncode:
        raise SystemExit(f"{commit} is not in this checkout's history")
    with tarfile.open(fileobj=io.BytesIO(git.stdout)) as archive:
        archive.extractall(folder)


@dataclass(frozen=True)
class Screen:
    """A display of our own, whose pixels can be read without asking the program that draws them."""

    display: str
    pixels: mmap.mmap

    def shows_reconstruction(self) -> bool:
        """It is the only blue line that crosses the paper."""
        line = 4 * _WIDTH  # a pixel is blue, green, red and a spare byte
        top, bottom = (len(self.pixels) - (_HEIGHT - row) * line for row in _TRACE_ROWS)

        def has_blue(column: int) -> bool:
            blues, reds = (self.pixels[top + 4 * column + colour : bottom : line] for colour in (0, 2))
            return any(blue - red > 60 for blue, red in zip(blues, reds, strict=True))

        return all(map(has_blue, _TRACE_COLUMNS))

    def shows_beat_images(self) -> bool:
        """Their R waves are the only red above the paper."""

        def has_red(row: int) -> bool:
            left, right = (len(self.pixels) - 4 * ((_HEIGHT - row) * _WIDTH - x) for x in _IMAGE_COLUMNS)
            blues, reds = (self.pixels[left + colour : right : 4] for colour in (0, 2))
            return any(red - blue > 100 for blue, red in zip(blues, reds, strict=True))

        return all(map(has_red, _IMAGE_ROWS))


@contextmanager
def virtual_screen(folder: Path) -> Iterator[Screen]:
    size = f"{_WIDTH}x{_HEIGHT}x24"
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", size, "-noreset", "-fbdir", folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            if not (number := server.stdout.readline().strip()):
                raise Failed("Xvfb did not start")
            with (folder / "Xvfb_screen0").open("rb") as file:
                yield Screen(f":{number}", mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
        finally:
            server.terminate()
