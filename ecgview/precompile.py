"""Compiling kernels before they are needed, in other processes that share the cache.

Kernels are reached by doing small jobs of every kind, so no list of them has to be kept.

    ecgview --precompile           every kernel, into the user's cache
    ecgview --precompile FOLDER    every kernel for the common processors, for a bundle to ship
"""

import argparse
import hashlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ecgview.beats.rhythm import find_rhythm
from ecgview.codec.methods import METHODS
from ecgview.codec.recipe import RECIPES
from ecgview.codec.settings import Settings
from ecgview.core import compilation, processes
from ecgview.core.progress import silent
from ecgview.core.record import MISSING, Record
from ecgview.errors import EcgviewError
from ecgview.fidelity import compare
from ecgview.formats.examples import EXAMPLES

FLAG = "--precompile"


def main(words: Sequence[str]) -> int:
    """The command line after `FLAG`. Returns the exit code."""
    parser = argparse.ArgumentParser(f"ecgview {FLAG}", description="Compile the codec before its first use.")
    parser.add_argument("folder", nargs="?", type=Path, help="fill this for a bundle, not the user's cache")
    parser.add_argument("--processor", nargs="+", action="extend", choices=compilation.PROCESSORS)
    parser.add_argument("--jobs", type=int, default=processes.core_count(), help="how many processes work")
    parser.add_argument("--parts", nargs="+", choices=JOBS | LARGEST, help=argparse.SUPPRESS)
    asked = parser.parse_args(words)
    if asked.jobs < 1 or (asked.processor and not asked.folder):
        parser.error("--jobs must be 1 or more" if asked.jobs < 1 else "--processor needs a folder")
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    try:
        if asked.parts:
            _do(asked.parts)
        elif asked.folder:
            for processor in asked.processor or (["x86-64-v3", "x86-64-v2"] if is_x86 else ["generic"]):
                compile_for(processor, asked.folder.absolute() / processor, asked.jobs)
        else:
            compile_all(asked.jobs)
    except (EcgviewError, OSError) as error:
        print(f"ecgview: {error}", file=sys.stderr)
        return 1
    return 0


def compile_all(jobs: int) -> None:
    """Fill the user's cache, and note there that it is complete."""
    folder = _writable(compilation.cache_folder())
    if jobs == 1:
        _do(list(JOBS))
    else:
        _do_in_processes(jobs, {})
    _note().write_text("\n".join(file.name for file in _kernels_in(folder)), encoding="utf-8")


def compile_for(processor: str, folder: Path, jobs: int) -> None:
    """Leave in `folder` every kernel for one of `compilation.PROCESSORS`, and no other."""
    long_ago = time.time() - 3600
    for file in _kernels_in(_writable(folder)):
        os.utime(file, (long_ago, long_ago))  # using a kernel renews its time
    chosen = {"NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": "", compilation.FOLDER_VARIABLE: str(folder)}
    _do_in_processes(jobs, chosen)
    for file in _kernels_in(folder):
        if file.stat().st_mtime < long_ago + 60:
            file.unlink()
    (folder / compilation.LOCK).unlink(missing_ok=True)


def is_complete() -> bool:
    """Whether nothing is left to compile. It imports nothing heavy unless kernels are shipped."""
    try:
        wanted = _note().read_text(encoding="utf-8").split()
        return set(wanted) <= {file.name for file in _kernels_in(compilation.cache_folder())}
    except (OSError, ValueError):
        return bool(compilation.shipped_processors())


@contextmanager
def in_background() -> Iterator[None]:
    """Meanwhile compile all that is missing, at low priority."""
    with ExitStack() as stack:
        if not is_complete():
            with suppress(OSError):
                stack.enter_context(_process(["--jobs", "1"], {}, is_urgent=False))
        yield


@contextmanager
def on_another_core(kernel: str) -> Iterator[None]:
    """Meanwhile compile one of the `LARGEST`, if it never was, while this process does a job's other kernels.

    That saves about a sixth of a first start or first lossy `compress`, which are too slow without it.
    """
    with ExitStack() as stack:
        with suppress(OSError):
            is_cached = any(kernel in file.name for file in _kernels_in(compilation.cache_folder()))
            if processes.core_count() > 1 and not (is_cached or compilation.SHIPPED.is_dir()):
                stack.enter_context(_process(["--parts", kernel], {}))
        yield


def _do(parts: Sequence[str]) -> None:
    _writable(compilation.cache_folder())
    for part in parts:
        (JOBS | LARGEST)[part]()


def _do_in_processes(jobs: int, variables: Mapping[str, str]) -> None:
    shares = [list(JOBS)[first::jobs] for first in range(min(jobs, len(JOBS)))]
    with ExitStack() as stack:
        workers = [
            stack.enter_context(_process(["--parts", *share], variables, subprocess.PIPE)) for share in shares
        ]
        for worker in workers:
            said = worker.communicate()[1].decode(errors="replace").strip()
            if worker.returncode:
                raise EcgviewError(f"compiling failed with exit code {worker.returncode}: {said}")


@contextmanager
def _process(
    words: Sequence[str],
    variables: Mapping[str, str],
    errors: int = subprocess.DEVNULL,
    *,
    is_urgent: bool = True,
) -> Iterator[subprocess.Popen[bytes]]:
    """This program again, which is stopped on leaving. That can damage nothing: kernels are saved whole."""
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": errors}
    with processes.start([FLAG, *words], variables, is_urgent=is_urgent, **streams) as process:
        try:
            yield process
        finally:
            process.kill()


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / compilation.LOCK).touch()
    return folder


def _kernels_in(folder: Path) -> list[Path]:
    return sorted(folder.rglob(f"*{compilation.KERNEL_SUFFIX}"))


def _note() -> Path:
    """Its name changes with the installation. A stale note only leaves kernels to compile on first use."""
    return compilation.cache_folder() / f"{_installation()}{compilation.COMPLETE_SUFFIX}"


@cache
def _installation() -> str:
    tools = [found.origin for name in ("numba", "llvmlite", "numpy") if (found := find_spec(name))]
    files = [
        Path(sys.executable),
        *map(Path, filter(None, tools)),
        *sorted(Path(__file__).parent.rglob("*.py")),
    ]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    times = [(str(file), file.stat().st_mtime_ns) for file in files if file.exists()]
    return hashlib.sha256(repr((sys.version, platform.node(), settings, times)).encode()).hexdigest()[:32]


@cache
def _example() -> Record:
    """Real beats in three leads, with mains hum and a gap."""
    source = EXAMPLES["mitbih208"].load()
    lead = source.samples(0, 20 * round(source.rate))[0]
    hum = np.rint(10 * np.sin(np.arange(len(lead)) * 2 * np.pi * 60 / source.rate))
    samples = np.stack([lead, lead + np.roll(lead, 3) // 4, np.roll(lead, 6) + hum])
    samples[1, 100:110] = MISSING
    return Record.from_samples(samples, source.rate, source.leads * 3)


def _code(settings: Settings, record: Record | None = None) -> Record:
    from ecgview.explain.preview import preview  # loads Numba, which the window starts without

    made = preview(record or _example(), settings)
    _ = made.inspection
    return made.decoded


def _review() -> None:
    find_rhythm(_example(), silent, lambda _: None)
    compare(_example(), _code(Settings("spiht1d", cr=20)))


def _published() -> None:
    for name, method in METHODS.items():
        for recipe in RECIPES if method.has_recipes else ():
            _code(Settings(name, cr=8, recipe=recipe))
            _code(Settings(name, prdn=5, recipe=recipe))


def _predictive() -> None:
    for settings in (Settings(max_error=25), Settings(within=True), Settings(cr=20), Settings(prdn=5)):
        _code(settings)


def _lossless() -> None:
    _code(Settings())
    source = _example()
    rescaled = source.samples()[:1] * 5  # which is coded through a table of values,
    rescaled[0, 100] += 1  # with one exception
    _code(Settings(), Record.from_samples(rescaled, source.rate, source.leads[:1]))


# Whole jobs, in the order in which a user is likely to need them. Together they reach every kernel.
JOBS: dict[str, Callable[[], None]] = {
    "review": _review,
    "predictive": _predictive,
    "published": _published,
    "lossless": _lossless,
}


def _code_plane() -> None:
    from ecgview.codec.stages.decomposition import signal_decomposition
    from ecgview.codec.stages.spiht import coder, trees

    tree = trees.build_trees([signal_decomposition(1, 8, "db6", 2)])
    coder.encode(np.arange(8.0), tree, coder.Variant(arithmetic=False))
    compare(_example(), _example(), beats=False)  # which the window needs next


def _code_segments() -> None:
    from ecgview.codec.methods.predictive import coefficients, fields, model, network, segments

    nothing = segments.Segmentation(np.zeros((1, segments.PRECISION + 1), np.int64), 0, 1, 360.0)
    state = model.new_model(nothing, np.zeros(1, np.int64), network.starting_weights())
    coefficients.CoefficientCoder(fields.Fields.reader(b""), nothing, state, model.DECODING).code(0, 0)


# Ways straight to the kernels that take longest to compile: SPIHT's, and the lossy predictive method's.
LARGEST: dict[str, Callable[[], None]] = {"code_plane": _code_plane, "code_segments": _code_segments}
