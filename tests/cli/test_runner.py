"""`compress_many` on worker processes, and on executors."""

import ctypes
import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest

import ecgview
from ecgview import Settings, compress, compress_many, read, write
from ecgview.collection import runner
from ecgview.collection.file_job import Task
from ecgview.core import processes
from ecgview.errors import Cancelled, remedy_of
from tests.synthetic import synthetic_ecg

SETTINGS = Settings("spiht1d", cr=8)
NAMES = [f"{number}" for number in range(8)]


@pytest.fixture(autouse=True)
def records(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for seed, name in enumerate(NAMES):
        write(synthetic_ecg(5, seed=seed), f"in/{name}.edf")


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request, tmp_path_factory):
    if request.param == "dask":
        if sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version"):
            pytest.skip("Dask waits for Windows' clock to repeat a time, and Wine's never does")
        distributed = pytest.importorskip("distributed")
        local = {"host": "127.0.0.1", "local_directory": str(tmp_path_factory.mktemp("dask"))}
        quiet = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
        with (
            distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local, **quiet) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client.get_executor()
    elif request.param == "processes":
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield pool
    else:
        with ThreadPoolExecutor(2) as pool:
            yield pool


def written():
    return sorted(path.name for path in Path("out").iterdir())


def assert_all_written():
    assert written() == [f"{name}.ecgz" for name in NAMES]
    for name in NAMES:
        assert Path(f"out/{name}.ecgz").read_bytes() == compress(read(f"in/{name}.edf"), SETTINGS)


def test_an_executor_gives_what_one_job_gives(executor):
    Path("in/3a.hea").write_text("not a header")
    seen, shares = [], []
    results = compress_many(
        "in", "out", SETTINGS, executor=executor, on_result=seen.append, progress=shares.append
    )
    assert_all_written()
    assert seen == results and shares == sorted(shares) and shares[-1] == 1
    assert "3a.hea" in results.pop(4).error
    assert results == compress_many(
        [each.source for each in results], "out", SETTINGS, jobs=1, overwrite=True
    )
    refused = compress_many("in/0.edf", "out", SETTINGS.replace(cr=9), executor=executor)
    assert remedy_of(refused[0].error).arguments == {"overwrite": True}


def test_every_other_folder_function_gives_the_same_on_an_executor(executor):
    compress_many(["in/0.edf", "in/1.edf"], "out")
    Path("out/bad.ecgz").write_text("no")
    for function, *arguments in (
        (ecgview.describe_many, "out"),
        (ecgview.compare_many, "in", "out"),
        (ecgview.decompress_many, "out", "exports", "csv"),
        (ecgview.restore_many, "out", "back"),
        (lambda folder, **how: ecgview.verify(folder, **how).records, "out"),
    ):
        there = function(*arguments, executor=executor)
        for folder in ("exports", "back"):
            shutil.rmtree(folder, ignore_errors=True)
        here = function(*arguments, jobs=1)
        assert there[:2] == here[:2] and len(there) == len(here)
        assert not there[0].error and "bad.ecgz" in there[-1].error


def test_clearing_after_lost_tasks_never_meets_the_tasks_that_run(monkeypatch):
    """Windows cannot remove a scratch folder while another thread lists it."""
    for number in range(8, 60):
        shutil.copy("in/0.edf", f"in/{number}.edf")
    listed, iterdir, caller = [], Path.iterdir, threading.current_thread()

    def spy(folder):
        listed.extend([folder] * (threading.current_thread() is caller))
        return iterdir(folder)

    class Losing(ThreadPoolExecutor):
        def submit(self, work):
            return super().submit(work if int(work.args[0].source.stem) % 2 else lambda: 1 / 0)

    with monkeypatch.context() as patch, Losing(6) as pool:
        patch.setattr(Path, "iterdir", spy)
        compress_many("in", "out", SETTINGS, executor=pool)
    assert not listed and written() == sorted(f"{number}.ecgz" for number in range(1, 60, 2))


def test_cancelling_leaves_an_executor_idle_and_nothing_half_written(executor):
    write(synthetic_ecg(3600), "long.edf")
    for name in ("long 2.edf", "long 3.edf"):
        shutil.copy("long.edf", name)

    def cancel(_):
        if any(Path("out").glob(".*/*.ecgz")):
            raise Cancelled

    with pytest.raises(Cancelled):
        compress_many(
            Path().glob("long*"), "out", Settings("spiht1d", prdn=1), executor=executor, progress=cancel
        )
    left = written()
    assert len(left) < 3 and all(name.endswith(".ecgz") for name in left)
    assert compress_many("in/0.edf", "next", SETTINGS, executor=executor)[0].status == "written"
    assert written() == left


def test_cancelling_reaches_a_running_task_and_starts_no_other(monkeypatch):
    outcomes = []

    def slow(task, progress):
        outcomes.append("stopped")
        for _ in range(1000):
            progress(0)
            time.sleep(0.01)
        outcomes[-1] = "finished"

    def cancel(_):
        if outcomes:
            raise Cancelled

    monkeypatch.setattr(Task, "__call__", slow)
    with ThreadPoolExecutor(1) as pool, pytest.raises(Cancelled):
        compress_many("in", "out", executor=pool, progress=cancel)
    assert outcomes == ["stopped"] and written() == []


def test_an_executor_that_loses_a_task_fails_only_that_file():
    class Losing(ThreadPoolExecutor):
        def submit(self, work):
            if work.args[0].source.stem == "1":
                raise RuntimeError("no room")
            if work.args[0].source.stem != "2":
                return super().submit(work)
            Path("out/.ecgview-dead").mkdir()
            Path("out/.ecgview-dead/2.ecgz").write_text("half")
            lost = Future()
            lost.set_exception(OSError("the worker\ndied"))
            return lost

    with Losing() as pool:
        errors = [each.error for each in compress_many("in", "out", SETTINGS, executor=pool)]
    assert errors == ["", "the executor failed: no room", "the executor failed: the worker died", *[""] * 5]
    assert len(written()) == 6
    with pytest.raises(TypeError, match="executor must be an Executor"):
        compress_many("in", "out", executor=2)


def test_a_script_with_no_guard_runs_once_and_a_worker_does_some_of_its_files():
    Path("sitecustomize.py").write_text("print('Welcome', flush=True)")
    Path("script.py").write_text(
        "import ecgview\nfrom ecgview.collection.file_job import Task\n"
        "open('runs', 'a').write('run')\n"
        "here, call = [], Task.__call__\n"
        "Task.__call__ = lambda *arguments: here.append(1) or call(*arguments)\n"
        "ecgview.compress_many('in', 'out', ecgview.Settings('spiht1d', cr=8), jobs=2)\n"
        "print(len(here))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert Path("runs").read_text() == "run" and 0 < int(done.stdout.split()[-1]) < len(NAMES)
    assert_all_written()


@pytest.mark.parametrize(
    ("name", "value"),
    [("frozen", True), ("executable", "qgis"), ("executable", None), ("executable", "python-gone")],
)
def test_threads_serve_where_this_program_cannot_be_started(monkeypatch, started, name, value):
    monkeypatch.setattr(sys, name, value, raising=False)
    compress_many("in", "out", SETTINGS, jobs=2)
    assert not started
    assert_all_written()


def test_the_file_of_a_worker_that_dies_is_done_here(started):
    compress_many("in", "out", SETTINGS, jobs=2, progress=lambda _: [each.kill() for each in started])
    assert len(started) == 1
    assert_all_written()


def test_cancelling_ends_the_workers_and_leaves_nothing_half_written(started):
    for name in NAMES[:2]:
        write(synthetic_ecg(3600), f"in/{name}.edf", overwrite=True)
    seen = set()

    def cancel(_):
        seen.update(path.name for path in Path("out").glob(".*/*.ecgz"))
        if seen >= {"0.ecgz", "1.ecgz"}:  # one of which the worker has
            raise Cancelled

    with pytest.raises(Cancelled):
        compress_many("in", "out", Settings("spiht1d", prdn=1), jobs=2, progress=cancel)
    assert started[0].poll() is not None
    assert len(written()) < len(NAMES) and all(name.endswith(".ecgz") for name in written())


@pytest.mark.parametrize(("cores", "gigabytes", "jobs"), [(16, 64, 16), (16, 4, 5), (2, 0.5, 1)])
def test_every_core_is_used_within_half_of_the_memory(monkeypatch, cores, gigabytes, jobs):
    assert processes.memory_size() > 10**8 and 1 <= processes.core_count() <= (os.cpu_count() or 1)
    monkeypatch.setattr(processes, "core_count", lambda: cores)
    monkeypatch.setattr(processes, "memory_size", lambda: int(gigabytes * 1e9))
    assert runner.default_jobs() == jobs
