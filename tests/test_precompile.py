import os
import subprocess
import sys
import threading

import pytest

from ecgview import precompile
from ecgview.core import compilation
from tests.golden.make import FOLDER

# In a new process, since other tests call kernels with arguments that the product never passes.
EVERYTHING = """
import importlib, pathlib, sys
from numba.extending import is_jitted
import ecgview
from ecgview import Settings, precompile
from ecgview.explain.preview import preview
from ecgview.formats.examples import EXAMPLES
from tests.golden.make import backwards, cases

package = pathlib.Path(ecgview.__file__).parent
names = [
    ".".join(file.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__")
    for file in package.rglob("*.py")
    if b"ecgview.core.jit" in file.read_bytes()
]
kernels = {
    value
    for name in names
    for value in vars(importlib.import_module(name)).values()
    if is_jitted(value)
}
def forms():
    return {f"{kernel.__name__}{form}" for kernel in kernels for form in kernel.signatures}

for job in precompile.JOBS.values():
    job()
covered = forms()
for way in precompile.LARGEST.values():
    way()
reached = [kernel for kernel in kernels if kernel.signatures]
for kernel in reached:
    codes = [kernel.py_func.__code__]
    for code in codes:
        codes += [each for each in code.co_consts if hasattr(each, "co_names")]
    used = {name for code in codes for name in code.co_names}
    scopes = [kernel.py_func.__globals__]
    scopes += [vars(scopes[0][name]) for name in used if isinstance(scopes[0].get(name), type(sys))]
    found = [scope.get(name) for scope in scopes for name in used]
    reached += {each for each in found if is_jitted(each)} - set(reached)
print("never reached:", *sorted(kernel.__name__ for kernel in kernels - set(reached)))

for path in pathlib.Path(sys.argv[1]).glob("*.ecgz"):
    ecgview.decompress(path).samples()
twelve = EXAMPLES["twelve-lead"].load().excerpt(0, 3000)
jobs = [(twelve, Settings(within=True)), (twelve, Settings()), (twelve, Settings("spiht3d", cr=8))]
for record, settings in [*jobs, *(case for case in cases().values() if case[0].length < 5000)]:
    if settings.options.get("ordering") == "own":  # which only `compress` takes
        ecgview.compress(record, settings, order=backwards)
        continue
    made = preview(record, settings)
    made.inspection
    ecgview.compare(made.original, made.decoded)
print("new signatures:", *sorted(forms() - covered))
"""


def test_precompiling_reaches_every_kernel_with_every_signature_that_other_work_needs():
    done = subprocess.run(
        [sys.executable, "-c", EVERYTHING, str(FOLDER)], cwd=FOLDER.parents[1], capture_output=True, text=True
    )
    assert done.stdout.splitlines() == ["never reached:", "new signatures:"], done.stdout + done.stderr


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return compilation.cache_folder()


def test_the_background_process_has_a_low_priority_and_ends_with_its_owner(cache, started):
    with precompile.in_background():
        (process,) = started
        assert process.poll() is None
        if sys.platform != "win32":
            assert os.getpriority(os.PRIO_PROCESS, process.pid) >= min(os.nice(0) + 10, 19)
    assert process.returncode not in (None, 0) and not precompile.is_complete()


def test_nothing_starts_while_the_cache_is_complete(cache, started, monkeypatch):
    monkeypatch.setattr(precompile, "JOBS", {"only": (cache / "kernel.nbc").touch})
    assert precompile.main(["--jobs", "1"]) == 0
    with precompile.in_background():
        assert not started
    (cache / "kernel.nbc").unlink()
    assert not precompile.is_complete()


def test_another_core_compiles_a_large_kernel_only_if_it_never_was(cache, started, monkeypatch):
    monkeypatch.setattr(precompile.processes, "core_count", lambda: 2)
    with precompile.on_another_core("code_plane"):
        assert started[0].wait() == 0
    assert list(cache.glob("code_plane-*"))
    with precompile.on_another_core("code_plane"):
        assert len(started) == 1


def test_a_process_waits_while_another_compiles_the_same_kernel(cache):
    script = """
from ecgview.core import compilation
with compilation.turn_to_compile(compilation.cache_folder() / "large.nbc"):
    print(flush=True)
    input()
"""
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        with compilation.turn_to_compile(cache / "small.nbc"):
            assert other.poll() is None
        (ending := threading.Timer(0.2, other.kill)).start()  # which must also free its turn
        with compilation.turn_to_compile(cache / "large.nbc"):
            assert other.wait(0.1)
        ending.join()


def test_nothing_is_compiled_for_a_cache_that_cannot_be_written(cache, monkeypatch, capsys):
    cache.parent.write_text("a file where the folder belongs")
    monkeypatch.setattr(precompile, "JOBS", {"only": pytest.fail})
    assert precompile.main(["--jobs", "1"]) == 1
    assert cache.parent.name in capsys.readouterr().err


def test_a_folder_for_a_bundle_is_left_with_the_needed_kernels_alone(tmp_path, monkeypatch):
    folder = tmp_path / "generic"
    folder.mkdir()
    (folder / "outdated.nbc").touch()
    monkeypatch.setattr(precompile, "JOBS", {"lossless": None})
    assert precompile.main([str(tmp_path), "--processor", "generic"]) == 0
    names = [file.name for file in folder.iterdir()]
    assert names and all(name.endswith(".nbc") and name != "outdated.nbc" for name in names)
