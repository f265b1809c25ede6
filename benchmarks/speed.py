"""Time and memory of this checkout beside release 2's, with the peers, in one run. Use a quiet machine.

    python -m benchmarks.speed DATA [--only PART...] [--runs N] [--bundle PROGRAM]

Both are run in the same way, turn about, each command in a new process. Times are by the wall clock unless
a row says CPU. It exits 1 if a share is over its limit. Needs Linux, Xvfb, xz and imagecodecs.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks import releases
from benchmarks.data_folder import add_data_folder
from benchmarks.releases import CHECKOUT, Cost, Failed, Figure, Figures, Release, Screen

Results = tuple[Figures, Figures]  # the release's, and ours

_WARM_START_LIMIT, _WAIT_LIMIT, _MEMORY_LIMIT = 1.1, 1.25, 1.0  # as shares of the release's figure
_RESTORABLE_LIMIT, _RESTORE_LIMIT = 1.5, 1.3
_WITHIN_LIMIT = 1.2
_PRDN = ("--prdn", "5")
_GLANCE = ("--duration", "60")


class Bench:
    """The release, this checkout, and their inputs, which are made once and kept in the work folder."""

    def __init__(self, arguments: argparse.Namespace, stack: ExitStack) -> None:
        self.data, self.hours, self.runs = arguments.data.resolve(), arguments.hours, arguments.runs
        self._work, self._stack = arguments.work.resolve(), stack
        self._work.mkdir(parents=True, exist_ok=True)
        self.scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=self._work)))
        self.bundle = arguments.bundle and Release([str(arguments.bundle.absolute())], self.scratch)
        commit = arguments.release
        sources = {commit: self._kept(commit, partial(releases.unpack, commit)), "checkout": CHECKOUT}
        self.release, self.ours = (
            releases.from_source(source, self.scratch).having(NUMBA_CACHE_DIR=self._work / f"cache-{name}")
            for name, source in sources.items()
        )
        self._is_compiled = False

    def compile(self) -> None:
        """Or a window would compile in the background while it is timed."""
        if not self._is_compiled:
            for each in (self.release, self.ours):
                each.run("--precompile")
        self._is_compiled = True

    def window(self, release: Release, *words: object) -> Figures:
        """What `window_probe.py` measures."""
        self.compile()
        return release.having(DISPLAY=self.screen.display).probe("window_probe.py", *words)

    @cached_property
    def screen(self) -> Screen:
        return self._stack.enter_context(releases.virtual_screen(self.scratch))

    def both(self, measure: Callable[[Release], Figures], runs: int | None = None) -> Results:
        """The median of each figure."""
        turns = [(measure(self.release), measure(self.ours)) for _ in range(runs or self.runs)]
        theirs, ours = (
            {
                title: figure._replace(value=median(each[title].value for each in results))
                for title, figure in results[0].items()
            }
            for results in zip(*turns, strict=True)
        )
        return theirs, ours

    def generated(self, kind: str) -> Path:
        name, argument = (f"holter-{self.hours:g}h", self.hours) if kind == "holter" else (kind, self.data)
        command = [sys.executable, "-m", "benchmarks.speed_inputs", kind]
        return self._kept(name, lambda out: subprocess.run([*command, out, str(argument)], check=True))

    def holter(self, suffix: str = ".hea") -> Path:
        """The .ecgz is the release's, so that both decode the same bytes."""
        header = self.generated("holter") / "holter.hea"
        path = header.with_suffix(suffix)
        if not path.exists() and suffix == ".ecgz":
            self.release.run("compress", header, "-o", path, *_PRDN)
        elif not path.exists():
            self.ours.run("decompress", self.holter(".ecgz"), "-o", path)
        return path

    def _kept(self, name: str, make: Callable[[Path], object]) -> Path:
        if not (self._work / name).exists():
            (self.scratch / name).mkdir()
            make(self.scratch / name)
            (self.scratch / name).rename(self._work / name)
        return self._work / name


def _compress(release: Release, source: Path, *flags: object) -> Cost:
    return release.run("compress", source, "-o", "out.ecgz", "--force", *flags)


def _warm_up(release: Release, source: Path, *flags: object) -> None:
    """Compile, if need be, whatever writes and reads such a file."""
    _compress(release, source, *flags, *_GLANCE)
    release.run("compare", source, "out.ecgz")


def _time_and_memory(title: str, cost: Cost, limit: float | None = None) -> Figures:
    memory = Figure(cost.megabytes, "MB", _MEMORY_LIMIT)
    return {title: Figure(cost.seconds, "s", limit), f"{title}: peak memory": memory}


def _start(title: str, release: Release, screen: Screen, limit: float | None = None) -> Figures:
    reconstruction, images = release.start(screen)
    return {
        f"{title}, to the reconstruction": Figure(reconstruction, "s"),
        f"{title}, to the reconstruction and the beat images": Figure(images, "s", limit),
    }


def first_start(bench: Bench) -> Iterator[Results]:
    yield bench.both(lambda each: _start("First start ever", each.never_started(), bench.screen, _WAIT_LIMIT))


def first_compress(bench: Bench) -> Iterator[Results]:
    def measure(release: Release) -> Figures:
        cost = _compress(release.never_started(), bench.data / "mitdb" / "208.hea", "--max-error", 25)
        return _time_and_memory("First `compress --max-error 25`, of MIT-BIH 208", cost, _WAIT_LIMIT)

    yield bench.both(measure)


def warm_start(bench: Bench) -> Iterator[Results]:
    """Also a bundle's first start."""
    bench.compile()
    measure = partial(_start, "Warm start", screen=bench.screen, limit=_WARM_START_LIMIT)
    bench.both(measure, 1)
    yield bench.both(measure, max(bench.runs, 7))
    if bench.bundle:
        yield {}, _start("The bundle's first start ever", bench.bundle.never_started(), bench.screen)


def first_use(bench: Bench) -> Iterator[Results]:
    yield {}, bench.ours.never_started().having(DISPLAY=bench.screen.display).probe("first_use.py")


def slider(bench: Bench) -> Iterator[Results]:
    def measure(release: Release) -> Figures:
        return {
            title: figure._replace(limit=_WAIT_LIMIT if "slider" in title else None)
            for title, figure in bench.window(release, "slider", bench.data).items()
        }

    yield bench.both(measure)


def panning(bench: Bench) -> Iterator[Results]:
    yield bench.both(lambda release: bench.window(release, "panning", bench.data))


def first_page(bench: Bench) -> Iterator[Results]:
    for part, suffix in product(("open", "open-at-once"), (".hea", ".edf", ".ecgz")):
        path = bench.holter(suffix)
        yield bench.both(lambda release, part=part, path=path: bench.window(release, part, path))


def window_memory(bench: Bench) -> Iterator[Results]:
    def measure(release: Release) -> Figures:
        return {
            title: figure._replace(limit=_MEMORY_LIMIT if figure.unit == "MB" else None)
            for title, figure in bench.window(release, "memory", bench.holter()).items()
        }

    yield bench.both(measure)


def compare(bench: Bench) -> Iterator[Results]:
    def measure(release: Release) -> Figures:
        _warm_up(release, bench.holter(), *_PRDN)
        figures: Figures = {}
        for words in (["compare"], ["compare", "--json"]):
            cost = release.run(*words, bench.holter(), bench.holter(".ecgz"))
            figures |= _time_and_memory(f"`{' '.join(words)}` on {bench.hours:g} hours of 12 leads", cost)
        return figures

    yield bench.both(measure)


def folder(bench: Bench) -> Iterator[Results]:
    archive, title = bench.generated("archive"), "200 ten-second 12-lead ECGs at `--prdn 5`"

    def measure(release: Release) -> Figures:
        _compress(release, archive / "000.hea", *_PRDN)
        one, two = (
            release.run("compress", archive, "-o", "packed", "--force", *_PRDN, "--jobs", jobs).seconds
            for jobs in (1, 2)
        )
        _compress(release, archive / "000.hea", "--within-tolerances")
        within = release.run("compress", archive, "-o", "packed", "--force", "--within-tolerances").seconds
        return {
            "200 ten-second 12-lead ECGs within tolerances": Figure(within, "s", 1.0),
            f"{title}, one job": Figure(one, "s"),
            f"{title}, two jobs": Figure(two, "s"),
            f"{title}, two jobs against one": Figure(one / two, "×"),
        }

    yield bench.both(measure)


def worklist(bench: Bench) -> Iterator[Results]:
    """The first rows should take under a second, and no stall 100 ms."""
    bench.compile()
    yield {}, bench.ours.having(DISPLAY=bench.screen.display).probe("worklist_probe.py", bench.data)


def four_hours(bench: Bench) -> Iterator[Results]:
    long, began = bench.generated("four-hours") / "long.hea", time.perf_counter()
    command = ["xz", "-9", "--threads=1", "--stdout", long.with_suffix(".raw")]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    xz = time.perf_counter() - began

    def measure(release: Release) -> Figures:
        _warm_up(release, long, *_PRDN)
        one, two = (_compress(release, long, *_PRDN, "--jobs", jobs).seconds for jobs in (1, 2))
        back = release.run("decompress", "out.ecgz", "-o", "back.hea", "--force").seconds
        return {
            "Four hours of two leads: `xz -9`": Figure(xz, "s"),
            "Four hours, over xz's time: `compress --prdn 5 --jobs 1`": Figure(one / xz, "×"),
            "Four hours, over xz's time: the same with two jobs": Figure(two / xz, "×"),
            "Four hours, over xz's time: `decompress`": Figure(back / xz, "×"),
            "Four hours: the file": Figure((bench.scratch / "out.ecgz").stat().st_size, "bytes"),
            "`ecgview --help`": Figure(min(release.run("--help").seconds for _ in range(5)), "s"),
        }

    yield bench.both(measure)


def codec(bench: Bench) -> Iterator[Results]:
    yield bench.both(lambda release: release.probe("codec_probe.py", "methods", bench.data))
    yield {}, bench.ours.probe("codec_probe.py", "jpeg2000", bench.data)


def tolerances(bench: Bench) -> Iterator[Results]:
    yield {}, bench.ours.probe("codec_probe.py", "tolerances", bench.data)


def restore(bench: Bench) -> Iterator[Results]:
    """The release cannot restore, so it writes a lossless file, and decompresses that."""
    yield _restoring(bench, "MIT-BIH 100", bench.data / "mitdb" / "100.hea")
    yield _restoring(bench, "A resting ECG", min((bench.data / "ludb").glob("*.hea")))
    yield _restoring(bench, "Four hours of two leads", bench.generated("four-hours") / "long.hea")


def restore_holter(bench: Bench) -> Iterator[Results]:
    yield _restoring(bench, f"{bench.hours:g} hours of 12 leads", bench.holter(), is_weighed=True)


def _restoring(bench: Bench, title: str, source: Path, *, is_weighed: bool = False) -> Results:
    def measure(release: Release) -> Figures:
        _warm_up(release, source)
        shutil.rmtree(bench.scratch / "back", ignore_errors=True)
        there = _compress(release, source)
        words = ("restore", "back") if release is bench.ours else ("decompress", "back.hea")
        back = release.run(words[0], "out.ecgz", "-o", words[1], "--force")
        figures = _time_and_memory(f"{title}, lossless `compress`", there, _RESTORABLE_LIMIT)
        figures |= _time_and_memory(f"{title}, `decompress` or `restore`", back, _RESTORE_LIMIT)
        return {name: each for name, each in figures.items() if is_weighed or each.unit == "s"}

    return bench.both(measure)


def holter(bench: Bench) -> Iterator[Results]:
    """The slowest part by far."""
    title = f"{bench.hours:g} hours of 12 leads"

    def measure(release: Release) -> Figures:
        flags = ["--within-tolerances"]
        _warm_up(release, bench.holter(), *flags)
        release.run("report", bench.holter(), "out.ecgz", "-o", "out.pdf", "--force")
        commands = {
            "`compress --within-tolerances`": ["compress", bench.holter(), *flags, "-o", "out.ecgz"],
            "`decompress`": ["decompress", bench.holter(".ecgz"), "-o", "back.hea"],
            "`report`": ["report", bench.holter(), bench.holter(".ecgz"), "-o", "out.pdf"],
        }
        figures: Figures = {}
        for name, words in commands.items():
            limit = _WITHIN_LIMIT if words[0] == "compress" else None
            figures |= _time_and_memory(f"{title}, {name}", release.run(*words, "--force"), limit)
        return figures

    yield bench.both(measure)


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(first_start, first_compress, warm_start, first_use, slider, panning, first_page),
        *(compare, folder, worklist, four_hours, codec, tolerances, window_memory, holter),
        *(restore, restore_holter),
    )
}


def _cell(figure: Figure | None) -> str:
    if figure is None:
        return ""
    size = abs(figure.value)
    digits = 0 if size >= 100 or isinstance(figure.value, int) else 1 if size >= 10 else 2
    return f"{figure.value:,.{digits}f}{'' if figure.unit in ('×', '') else ' '}{figure.unit}"


def _print_rows(theirs: Figures, ours: Figures) -> bool:
    """Whether every share is within its limit."""
    is_within = True
    for title, figure in ours.items():
        earlier, share, limit = theirs.get(title), "", ""
        if earlier and earlier.value:
            share = f"{figure.value / earlier.value:.2f}"
        if share and figure.limit:
            is_met = float(share) <= figure.limit
            limit = f"{figure.limit:.2f}{'' if is_met else ', missed'}"
            is_within &= is_met
        print(f"| {title} | {_cell(earlier)} | {_cell(figure)} | {share} | {limit} |", flush=True)
    return is_within


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_data_folder(parser, "mitdb", "ptbdb", "ptbxl", "ludb")
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART", help=", ".join(PARTS))
    add("--release", default=releases.RELEASE_2, metavar="COMMIT", help="to compare with; release 2 or later")
    add("--bundle", type=Path, metavar="PROGRAM", help="a bundle's ecgview, for warm-start to time as well")
    add("--work", type=Path, default=CHECKOUT / "build" / "speed", help="keeps 1.1 GB of inputs between runs")
    add("--hours", type=float, default=24, help="the length of the generated Holter")
    add("--runs", type=int, default=1, help="how many of each, of which the median is printed")
    arguments = parser.parse_args()
    if missing := [tool for tool in ("Xvfb", "xz") if not shutil.which(tool)]:
        parser.error(f"{' and '.join(missing)} must be installed")
    with ExitStack() as stack:
        bench = Bench(arguments, stack)
        print("| Work | Release | Checkout | Share | Limit |\n|---|--:|--:|--:|--:|", flush=True)
        failed = False
        for name in arguments.only:
            try:
                for results in PARTS[name](bench):
                    failed |= not _print_rows(*results)
            except Failed as error:  # the other parts are still worth having
                print(f"{name}: {error}", file=sys.stderr)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
