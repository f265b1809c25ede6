"""Each test builds a small package around copies of the compiler's modules, and runs it in new processes."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from ecgview import errors
from ecgview.core import compilation, jit, kernel_cache, kernel_compiler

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


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    package = tmp_path_factory.mktemp("kernels") / "ecgview"
    package.mkdir()
    for name, source in {"__init__": "", **SOURCES}.items():
        (package / f"{name}.py").write_text(source)
    for module in (errors, compilation, jit, kernel_cache, kernel_compiler):
        source = Path(module.__file__).read_text(encoding="utf-8").replace("ecgview.core", "ecgview")
        (package / Path(module.__file__).name).write_text(source, encoding="utf-8")
    assert run(package.parent) == (RESULTS, EVERY_KERNEL)
    return package.parent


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
