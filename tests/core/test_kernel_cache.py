"""Each test builds a small package around copies of the compiler's modules, and runs it in new processes."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ecgview import errors
from ecgview.core import compilation, jit, kernel_cache, kernel_compiler, plain_jit

SOURCES = {
    "tables": """
from typing import NamedTuple
import numpy as np
SCALE = 2
OFFSET = 3
TAPS = np.array([5.0, 7.0])
class Pair(NamedTuple):
    first: int
    second: int
""",
    "callee": """
from ecgview.jit import kernel
from ecgview.tables import TAPS
@kernel(inline=True)
def tap(at, extra=0):
    return TAPS[at] + extra
""",
    "extension": """
from numba.extending import overload
def stub(value): ...
@overload(stub)
def _stub(value):
    return lambda value: value + 11
""",
    "kernels": """
from ecgview import tables
from ecgview.callee import tap
from ecgview.extension import stub
from ecgview.jit import kernel
from ecgview.tables import SCALE, Pair
@kernel
def scaled(): return SCALE
@kernel
def offset(): return tables.OFFSET
@kernel
def tapped(): return tap(1)
@kernel
def extended(): return stub(0)
@kernel
def field(pair): return pair.first
@kernel
def alone():
    "A docstring."
    return 13
def run():
    kernels = scaled, offset, tapped, extended, field, alone
    print(scaled(), offset(), int(tapped()), extended(), field(Pair(first=17, second=19)), alone())
    print(*(each.__name__ for each in kernels if each.stats.cache_misses))
""",
}
RESULTS = "2 3 7 11 17 13"
EVERY_KERNEL = "scaled offset tapped extended field alone"


def run(folder, **variables):
    """The kernels' results, and the names of those that had to be compiled."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    done = subprocess.run(
        [sys.executable, "-B", "-c", "from ecgview.kernels import run; run()"],
        cwd=folder,
        env=environment | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PYTHONPATH": str(folder), **variables},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return tuple(done.stdout.splitlines())


def edit(folder, module, old, new):
    file = folder / "ecgview" / f"{module}.py"
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def make_package(folder, start, *compiler):
    package = folder / "ecgview"
    package.mkdir()
    for name, source in {"__init__": start, **SOURCES}.items():
        (package / f"{name}.py").write_text(source)
    for module in (errors, compilation, jit, *compiler):
        source = Path(module.__file__).read_text(encoding="utf-8").replace("ecgview.core", "ecgview")
        (package / Path(module.__file__).name).write_text(source, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    folder = make_package(tmp_path_factory.mktemp("kernels"), "", kernel_cache, kernel_compiler)
    assert run(folder) == (RESULTS, EVERY_KERNEL)
    return folder


@pytest.fixture
def warm(first_run, tmp_path):
    return shutil.copytree(first_run, tmp_path / "moved")


def test_a_new_comment_or_place_compiles_nothing(warm):
    edit(warm, "kernels", "A docstring.", "Another.")
    edit(warm, "callee", "@kernel", "# A comment.\n@kernel")
    assert run(warm) == (RESULTS, "")


def test_a_change_to_anything_that_a_kernel_uses_compiles_that_kernel_again(warm):
    edit(warm, "tables", "SCALE = 2", "SCALE = 4")
    edit(warm, "tables", "OFFSET = 3", "OFFSET = 6")
    edit(warm, "tables", "7.0", "14.0")
    edit(warm, "tables", "first: int\n    second: int", "second: int\n    first: int")
    edit(warm, "extension", "+ 11", "+ 22")
    assert run(warm) == ("4 6 14 22 17 13", "scaled offset tapped extended field")


@pytest.mark.parametrize(("old", "new"), [("extra=0", "extra=1"), ("+ extra", "+ extra + 1")])
def test_a_change_to_a_callee_compiles_its_caller_again(warm, old, new):
    edit(warm, "callee", old, new)
    assert run(warm) == ("2 3 8 11 17 13", "tapped")


def test_an_empty_cut_or_altered_file_is_a_miss_and_is_replaced(warm):
    damage = (
        lambda _: b"",
        lambda content: content[:-9],
        lambda content: content[:500] + b"??" + content[502:],
    )
    for number, file in enumerate(sorted((warm / "cache").rglob("*.nbc"))):
        file.write_bytes(damage[number % 3](file.read_bytes()))
    assert run(warm) == (RESULTS, EVERY_KERNEL)
    assert run(warm) == (RESULTS, "")


def test_kernels_run_where_they_cannot_be_saved(warm):
    shutil.rmtree(warm / "cache")
    (warm / "cache").write_text("a file where the folder belongs")
    assert run(warm) == (RESULTS, EVERY_KERNEL)


def test_saving_a_kernel_removes_those_long_unused(warm):
    folder = next((warm / "cache").rglob("*.nbc")).parent
    for name in ("old.nbc", "notes.txt"):
        (folder / name).touch()
        os.utime(folder / name, (0, 0))
    edit(warm, "tables", "SCALE = 2", "SCALE = 4")
    run(warm)
    assert not (folder / "old.nbc").exists() and (folder / "notes.txt").exists()


def test_of_two_programs_that_share_a_cache_only_one_compiles_each_kernel(warm):
    shutil.rmtree(warm / "cache")
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(run, [warm, warm])
    assert first[0] == second[0] == RESULTS
    assert sorted(f"{first[1]} {second[1]}".split()) == sorted(EVERY_KERNEL.split())


@pytest.fixture
def untested(tmp_path):
    """A package that meets an untested Numba, and lacks the modules that use Numba's internals."""
    return make_package(tmp_path, "import numba; numba.__version__ = '0.999.0'", plain_jit)


def test_on_an_untested_numba_a_release_has_its_own_folder_until_long_unused(untested):
    assert run(untested) == (RESULTS, EVERY_KERNEL)
    (old,) = (untested / "cache").rglob("release-*")
    os.utime(old, (0, 0))
    edit(untested, "tables", "7.0", "14.0")
    assert run(untested) == ("2 3 14 11 17 13", EVERY_KERNEL)
    assert not old.exists()


def test_on_an_untested_numba_a_damaged_file_is_a_miss_and_is_replaced(untested):
    run(untested)
    damage = {
        "scaled*.nbi": lambda _: b"",
        "offset*.nbc": lambda content: content[:-9],
        "alone*.nbc": lambda content: content[:500] + b"??" + content[502:],
    }
    for pattern, damaged in damage.items():
        (file,) = (untested / "cache").rglob(f"kernels.{pattern}")
        file.write_bytes(damaged(file.read_bytes()))
    assert run(untested) == (RESULTS, "scaled offset alone")
    assert run(untested) == (RESULTS, "")


def test_on_an_untested_numba_kernels_run_where_they_cannot_be_saved(untested):
    (untested / "cache").write_text("a file where the folder belongs")
    assert run(untested) == (RESULTS, EVERY_KERNEL)
    assert not list(untested.rglob("*.nbi"))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_on_an_untested_numba_kernels_run_on_a_full_disk(untested):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    edit(untested, "__init__", "import numba", f"{limit}; import numba")
    assert run(untested) == run(untested) == (RESULTS, EVERY_KERNEL)


def test_on_an_untested_numba_the_notice_is_given_for_compiling_and_not_for_loading(untested):
    edit(untested, "kernels", "    print(scaled()", "    watch()\n    print(scaled()")
    edit(untested, "kernels", "def run", "from ecgview.compilation import tally, watch\ndef run")
    edit(untested, "kernels", "cache_misses))", "cache_misses), tally.finished > 0, tally.running)")
    assert run(untested) == (RESULTS, f"{EVERY_KERNEL} True 0")
    assert run(untested) == (RESULTS, "False 0")


def test_shipped_kernels_are_only_read_and_one_that_is_missing_compiles(warm):
    shutil.rmtree(warm / "cache")
    shipped = warm / "kernels" / "generic"
    run(warm, NUMBA_CPU_NAME="generic", **{compilation.FOLDER_VARIABLE: str(shipped)})
    next(shipped.glob("tapped*")).unlink()
    before = {file: file.stat().st_mtime_ns for file in shipped.iterdir()}
    assert run(warm) == (RESULTS, "tapped")
    assert {file: file.stat().st_mtime_ns for file in shipped.iterdir()} == before
    assert len(list((warm / "cache").rglob("*.nbc"))) == 1


@pytest.mark.parametrize(
    ("lacking", "usable"), [("", ("x86-64-v3", "x86-64-v2")), ("avx2", ("x86-64-v2",)), ("popcnt", ())]
)
def test_kernels_shipped_for_a_better_processor_are_not_used(tmp_path, monkeypatch, lacking, usable):
    for name in ("x86-64-v2", "x86-64-v3"):
        (tmp_path / name).mkdir()
    features = {name: name != lacking for name in compilation.PROCESSORS["x86-64-v3"]}
    monkeypatch.setattr(compilation, "SHIPPED", tmp_path)
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_features", lambda: features)
    monkeypatch.delenv("NUMBA_CPU_NAME", raising=False)
    assert compilation.shipped_processors.__wrapped__() == usable


def test_two_threads_can_begin_to_use_the_compiler_at_once():
    script = """
import sys, time
from concurrent.futures import ThreadPoolExecutor
from ecgview.core import compilation

class Meanwhile:
    def find_spec(self, name, *_):
        if name == "numba._version":  # the first part that Numba imports
            watching.append(ThreadPoolExecutor().submit(compilation.watch))
            time.sleep(0.2)

watching = []
sys.meta_path.insert(0, Meanwhile())
import numba
watching[0].result()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
