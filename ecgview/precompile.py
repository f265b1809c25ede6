"""Compiling kernels before they are needed, in other processes that share the cache.

Kernels are reached by doing small jobs of every kind, so no list of them has to be kept.

    ecgview --precompile           every kernel, into the user's cache
    ecgview --precompile FOLDER    every kernel for the common processors, for a bundle to ship
"""

import argparse
import gc
import hashlib
import os
import platform
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ecgview.codec.methods import METHODS
from ecgview.codec.recipe import RECIPES, recipe_of
from ecgview.codec.settings import Settings
from ecgview.core import compilation, processes
from ecgview.core.progress import silent
from ecgview.errors import EcgviewError

if TYPE_CHECKING:
    from ecgview.core.record import Record

FLAG = "--precompile"


def main(words: Sequence[str]) -> int:
    """The command line after `FLAG`. Returns the exit code."""
    parser = argparse.ArgumentParser(f"ecgview {FLAG}", description="Compile the codec before its first use.")
    parser.add_argument("folder", nargs="?", type=Path, help="fill this for a bundle, not the user's cache")
    parser.add_argument("--processor", nargs="+", action="extend", choices=compilation.PROCESSORS)
    parser.add_argument("--jobs", type=int, default=processes.core_count(), help="how many processes work")
    parser.add_argument("--parts", nargs="+", choices=JOBS | SHORTCUTS, help=argparse.SUPPRESS)
    asked = parser.parse_args(words)
    if asked.jobs < 1 or (asked.processor and not asked.folder):
        parser.error("--jobs must be 1 or more" if asked.jobs < 1 else "--processor needs a folder")
    is_x86 = platform.machine().lower() in ("x86_64", "amd64")
    try:
        if asked.parts:
            if set(asked.parts) <= set(SHORTCUTS):
                gc.disable()  # somebody is waiting, and the process will soon end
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


def has_kernels() -> bool:
    """False at the first start ever, unless kernels are shipped."""
    return compilation.SHIPPED.is_dir() or bool(_kernels_in(compilation.cache_folder()))


@contextmanager
def in_background() -> Iterator[None]:
    """Meanwhile compile all that is missing, at low priority."""
    with ExitStack() as stack:
        if not is_complete():
            with suppress(OSError):
                stack.enter_context(_process(["--jobs", "1"], {}, is_urgent=False))
        yield


class Helpers(ExitStack):
    """Lets another core compile a job's largest kernel, while this process begins with the first ones.

    A helper starts once a kernel is found missing, or at once if none has ever been compiled.
    `settings` are the job's, and may be changed meanwhile.
    """

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.settings = settings
        self._begun: set[tuple[str, ...]] = set()

    def __enter__(self) -> Self:
        if processes.core_count() > 1:
            compilation.tally.on_miss, compilation.tally.on_wait = self._start, self._work_ahead
            self.callback(vars(compilation.tally).update, on_miss=None, on_wait=None)
            if not has_kernels():
                self._start()
        return self

    def _start(self) -> None:
        if self._is_new(parts := _largest_parts(self.settings)):
            with suppress(OSError):
                self.enter_context(_process(["--parts", *parts], {}))

    def _work_ahead(self) -> None:
        """Rather than wait for the helper, compile what the job needs last."""
        parts = ("corrections", "figures") if self.settings.target.kind == "max_error" else ("figures",)
        if self._is_new(parts):
            _do(parts)

    def _is_new(self, parts: tuple[str, ...]) -> bool:
        is_new = bool(parts) and parts not in self._begun
        self._begun.add(parts)
        return is_new


def _largest_parts(settings: Settings) -> tuple[str, ...]:
    if settings.target.kind == "lossless" or settings.method == "qrs2d":
        return ()
    if settings.method == "predictive":
        return ("coefficients",)
    usual = "arithmetic" if recipe_of(settings.stream_options).arithmetic else "plain"
    return f"{settings.options.get('coding', usual)} SPIHT", "figures"


def _do(parts: Sequence[str]) -> None:
    _writable(compilation.cache_folder())
    for part in parts:
        (JOBS | SHORTCUTS)[part]()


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
    return sorted(folder.glob(f"*{compilation.KERNEL_SUFFIX}"))


def _note() -> Path:
    """Its name changes with the installation. A stale note only leaves kernels to compile on first use."""
    return compilation.cache_folder() / f"{_installation()}{compilation.COMPLETE_SUFFIX}"


@cache
def _installation() -> str:
    from importlib.util import find_spec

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
def _example() -> "Record":
    """Real beats in three leads, with mains hum and a gap."""
    import numpy as np

    from ecgview.core.record import MISSING, Record
    from ecgview.formats.examples import EXAMPLES

    source = EXAMPLES["mitbih208"].load()
    lead = source.samples(0, 20 * round(source.rate))[0]
    hum = np.rint(10 * np.sin(np.arange(len(lead)) * 2 * np.pi * 60 / source.rate))
    samples = np.stack([lead, lead + np.roll(lead, 3) // 4, np.roll(lead, 6) + hum])
    samples[1, 100:110] = MISSING
    return Record.from_samples(samples, source.rate, source.leads * 3)


def _code(settings: Settings) -> "Record":
    from ecgview.explain.preview import preview

    made = preview(_example(), settings)
    _ = made.inspection
    return made.decoded


def _spiht(arithmetic: bool) -> None:
    import numpy as np

    from ecgview.codec.stages.decomposition import signal_decomposition
    from ecgview.codec.stages.spiht import coder, trees

    coder.encode(
        np.arange(8.0), trees.build_trees([signal_decomposition(1, 8, "db6", 2)]), coder.Variant(arithmetic)
    )


def _coefficients() -> None:
    import numpy as np

    from ecgview.codec.methods.predictive import coefficients, fields, model, network, segments

    nothing = segments.Segmentation(np.zeros((1, segments.PRECISION + 1), np.int64), 0, 1, 360.0)
    state = model.new_model(nothing, np.zeros(1, np.int64), network.starting_weights())
    coefficients.CoefficientCoder(fields.Fields.reader(b""), nothing, state, model.DECODING).code(0, 0)


def _corrections() -> None:
    import numpy as np

    from ecgview.codec.methods.predictive.corrections import code_corrections
    from ecgview.codec.methods.predictive.fields import Fields

    code_corrections(Fields.reader(b""), np.zeros((1, 8), np.int32), np.ones(1, np.int64))


def _figures() -> None:
    from ecgview.core.record import Lead, Record
    from ecgview.fidelity import compare

    record = Record.from_samples([range(64)], 360, [Lead("I")])
    compare(record, record, beats=False)


def _review() -> None:
    from ecgview.beats.rhythm import find_rhythm
    from ecgview.fidelity import compare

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


# Whole jobs, in the order in which a user is likely to need them. Together they reach every kernel.
JOBS: dict[str, Callable[[], None]] = {
    "review": _review,
    "predictive": _predictive,
    "published": _published,
    "lossless": _lossless,
}
# For `Helpers`: ways straight to kernels that a job reaches late.
SHORTCUTS: dict[str, Callable[[], None]] = {
    "plain SPIHT": partial(_spiht, False),
    "arithmetic SPIHT": partial(_spiht, True),
    "coefficients": _coefficients,
    "corrections": _corrections,
    "figures": _figures,
}
