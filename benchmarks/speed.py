"""Time and memory of this checkout beside release 1's, with the peers, in one run. Use a quiet machine.

    python -m benchmarks.speed DATA [--only PART...] [--bundle PROGRAM] [--work FOLDER]

Both releases are run in the same way, turn about, each command in a new process. Times are by the wall clock
unless a row says CPU. Needs Linux, Xvfb, xz and imagecodecs.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks import releases
from benchmarks.data_folder import add_data_folder
from benchmarks.releases import CHECKOUT, Cost, Failed, Figure, Figures, Release, Screen

Results = tuple[Figures, Figures]  # release 1's, and ours

_PRDN = ("--prdn", "5")
_GLANCE = ("--duration", "60")


class Bench:
    """The two releases, and their inputs, which are made once and kept in the work folder."""

    def __init__(self, arguments: argparse.Namespace, stack: ExitStack) -> None:
        self.data, self.hours, self.runs = arguments.data.resolve(), arguments.hours, arguments.runs
        self._work, self._stack = arguments.work.resolve(), stack
        self._work.mkdir(parents=True, exist_ok=True)
        self.scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=self._work)))
        self.ours = releases.from_source(CHECKOUT, self.scratch)
        self.bundle = arguments.bundle and Release([str(arguments.bundle.absolute())], self.scratch)
        if arguments.release1:
            first = Release([str(arguments.release1.absolute()), "-m", "ecgview"], self.scratch)
        else:
            first = releases.from_source(self._kept("release1", releases.unpack_release_1), self.scratch)
        self.first = first.having(NUMBA_CACHE_DIR=self._work / "cache-release1")

    @cached_property
    def screen(self) -> Screen:
        return self._stack.enter_context(releases.virtual_screen(self.scratch))

    def both(self, measure: Callable[[Release], Figures], runs: int | None = None) -> Results:
        """The median of each figure."""
        turns = [(measure(self.first), measure(self.ours)) for _ in range(runs or self.runs)]
        first, ours = (
            {
                title: Figure(median(each[title].value for each in results), unit)
                for title, (_, unit) in results[0].items()
            }
            for results in zip(*turns, strict=True)
        )
        return first, ours

    def generated(self, kind: str) -> Path:
        name, argument = (f"holter-{self.hours:g}h", self.hours) if kind == "holter" else (kind, self.data)
        command = [sys.executable, "-m", "benchmarks.speed_inputs", kind]
        return self._kept(name, lambda out: subprocess.run([*command, out, str(argument)], check=True))

    def holter(self, suffix: str = ".hea") -> Path:
        """The .ecgz is release 1's, so that both decode the same bytes."""
        header = self.generated("holter") / "holter.hea"
        path = header.with_suffix(suffix)
        if not path.exists() and suffix == ".ecgz":
            self.first.run("compress", header, "-o", path, *_PRDN)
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


def _time_and_memory(title: str, cost: Cost) -> Figures:
    return {title: Figure(cost.seconds, "s"), f"{title}: peak memory": Figure(cost.megabytes, "MB")}


def first_start(bench: Bench) -> Iterator[Results]:
    title = "First start ever, to the example compressed and drawn"
    yield bench.both(lambda release: {title: Figure(release.never_started().start(bench.screen), "s")})


def first_compress(bench: Bench) -> Iterator[Results]:
    def measure(release: Release) -> Figures:
        cost = _compress(release.never_started(), bench.data / "mitdb" / "208.hea", "--max-error", 25)
        return {"First `compress --max-error 25`, of MIT-BIH 208": Figure(cost.seconds, "s")}

    yield bench.both(measure)


def warm_start(bench: Bench) -> Iterator[Results]:
    """Also a bundle's first start, which is set against release 1's warm one."""

    def measure(release: Release) -> Figures:
        return {"Warm start, to the example compressed and drawn": Figure(release.start(bench.screen), "s")}

    bench.both(measure, 1)
    first, ours = bench.both(measure, max(bench.runs, 3))
    yield first, ours
    if bench.bundle:
        title = "Bundle, first start ever, beside release 1's warm start"
        seconds = median(bench.bundle.never_started().start(bench.screen) for _ in range(3))
        yield {title: next(iter(first.values()))}, {title: Figure(seconds, "s")}


def first_use(bench: Bench) -> Iterator[Results]:
    yield {}, bench.ours.never_started().having(DISPLAY=bench.screen.display).probe("first_use.py")


def slider(bench: Bench) -> Iterator[Results]:
    display = bench.screen.display
    yield bench.both(lambda each: each.having(DISPLAY=display).probe("window_probe.py", "slider", bench.data))


def first_page(bench: Bench) -> Iterator[Results]:
    """Not of release 1, which can fail to open a file while it is still starting."""
    _warm_up(bench.ours, bench.holter(), *_PRDN)
    window, length = bench.ours.having(DISPLAY=bench.screen.display), f"{bench.hours:g} hours of 12 leads"
    for part, suffix in product(("open", "open-at-once"), (".hea", ".edf", ".ecgz")):
        figures = window.probe("window_probe.py", part, bench.holter(suffix))
        yield {}, {f"{title} ({length})": figure for title, figure in figures.items()}


def window_memory(bench: Bench) -> Iterator[Results]:
    window = bench.ours.having(DISPLAY=bench.screen.display)
    yield {}, window.probe("window_probe.py", "memory", bench.holter())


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
        return {
            f"{title}, one job": Figure(one, "s"),
            f"{title}, two jobs": Figure(two, "s"),
            f"{title}, two jobs against one": Figure(one / two, "×"),
        }

    yield bench.both(measure)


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


def holter(bench: Bench) -> Iterator[Results]:
    """The slowest part by far."""
    title = f"{bench.hours:g} hours of 12 leads"

    def measure(release: Release) -> Figures:
        flags = ["--within-tolerances"] if release is bench.ours else _PRDN
        _warm_up(release, bench.holter(), *flags)
        release.run("report", bench.holter(), "out.ecgz", "-o", "out.pdf", "--force")
        commands = {
            "`compress --within-tolerances`, beside release 1's `--prdn 5`": (
                ["compress", bench.holter(), *flags, "-o", "out.ecgz"]
            ),
            "`decompress`": ["decompress", bench.holter(".ecgz"), "-o", "back.hea"],
            "`report`": ["report", bench.holter(), bench.holter(".ecgz"), "-o", "out.pdf"],
        }
        figures: Figures = {}
        for name, words in commands.items():
            figures |= _time_and_memory(f"{title}, {name}", release.run(*words, "--force"))
        return figures

    yield bench.both(measure)


PARTS = {
    part.__name__.replace("_", "-"): part
    for part in (
        *(first_start, first_compress, warm_start, first_use, slider, first_page),
        *(compare, folder, four_hours, codec, tolerances, window_memory, holter),
    )
}


def _cell(figure: Figure | None) -> str:
    if figure is None:
        return ""
    size = abs(figure.value)
    digits = 0 if size >= 100 or isinstance(figure.value, int) else 1 if size >= 10 else 2
    return f"{figure.value:,.{digits}f}{'' if figure.unit in ('×', '') else ' '}{figure.unit}"


def _print_rows(first: Figures, ours: Figures) -> None:
    for title, figure in ours.items():
        earlier = first.get(title)
        share = f"{figure.value / earlier.value:.2f}" if earlier and earlier.value else ""
        print(f"| {title} | {_cell(earlier)} | {_cell(figure)} | {share} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    add_data_folder(parser, "mitdb", "ptbdb", "ptbxl", "ludb")
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART", help=", ".join(PARTS))
    add(
        "--release1", type=Path, metavar="PYTHON", help="one that has release 1; by default it comes from git"
    )
    add("--bundle", type=Path, metavar="PROGRAM", help="a bundle's ecgview, for warm-start to time as well")
    add("--work", type=Path, default=CHECKOUT / "build" / "speed", help="keeps 1.1 GB of inputs between runs")
    add("--hours", type=float, default=24, help="the length of the generated Holter")
    add("--runs", type=int, default=1, help="how many of each, of which the median is printed")
    arguments = parser.parse_args()
    if missing := [tool for tool in ("Xvfb", "xz") if not shutil.which(tool)]:
        parser.error(f"{' and '.join(missing)} must be installed")
    with ExitStack() as stack:
        bench = Bench(arguments, stack)
        print("| Work | Release 1 | Now | Share |\n|---|--:|--:|--:|", flush=True)
        failed = False
        for name in arguments.only:
            try:
                for results in PARTS[name](bench):
                    _print_rows(*results)
            except Failed as error:  # the other parts are still worth having
                print(f"{name}: {error}", file=sys.stderr)
                failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
