"""The one runner: tasks on the cores of this machine, or on the workers of an executor."""

import queue
import secrets
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, closing, suppress
from dataclasses import is_dataclass, replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Generic, TypeVar

from ecgview.codec.parallel import in_order, job_count
from ecgview.core import processes
from ecgview.core.atomic import SCRATCH_PREFIX, clear_scratch
from ecgview.core.checks import expect
from ecgview.core.progress import Progress, silent
from ecgview.errors import Cancelled, explain
from ecgview.formats.folders import OtherFile

_BYTES_A_JOB = 400_000_000  # a process with the codec loaded, and a block's arrays
_FILES_A_PROCESS = 8  # fewer do not repay its start
_MOST_AHEAD = 512  # files handed out beyond the first unfinished one
_POLL_SECONDS, _PATIENCE_SECONDS = 0.1, 30

Result = TypeVar("Result")


class Work(ABC, Generic[Result]):
    """What is done to one file, as a frozen dataclass that any process may run."""

    @property
    def outputs(self) -> tuple[Path, ...]:
        """What it writes."""
        return ()

    @abstractmethod
    def do(self, progress: Progress) -> Result: ...

    @abstractmethod
    def failed(self, cause: str) -> Result: ...

    def __call__(self, progress: Progress = silent) -> Result:
        try:
            return self.do(progress)
        except Cancelled:
            raise
        except Exception as error:  # whatever one file provokes, the others still get their turn
            return self.failed(explain(error))


class Results(list[Result]):
    """A result for each record. `others` accounts for every other file in the folders that were searched."""

    others: tuple[OtherFile, ...] = ()


class Run(Generic[Result]):
    """Tasks that are done as their results are taken, in order. Only a few results are held at a time.

    Args:
        tasks: One for each record.
        others: The files that are no record.
        jobs: How many cores share the tasks; by default all, as far as half of the memory allows.
        executor: Runs the tasks instead.
        progress: Called with the finished share. It may raise `Cancelled`.
        apart: Do every task in another process, if one can be started, so that this one stays responsive.
    """

    def __init__(
        self,
        tasks: Sequence[Work[Result]],
        others: Iterable[OtherFile] = (),
        *,
        jobs: int | None = None,
        executor: Executor | None = None,
        progress: Progress = silent,
        apart: bool = False,
    ) -> None:
        self.tasks, self.others = tasks, tuple(others)
        self._cores = min(_cores(jobs, executor), len(tasks))
        self._executor, self._progress, self._apart = executor, progress, apart

    def __iter__(self) -> Generator[Result, None, None]:
        clear_scratch([output for task in self.tasks for output in task.outputs])
        if self._executor is not None:
            yield from _on_executor(self.tasks, self._executor, self._progress)
        elif self.tasks:
            yield from _on_this_machine(self.tasks, self._cores, self._progress, self._apart)

    def results(self, on_result: Callable[[Result], None] | None = None) -> Results[Result]:
        results = Results[Result]()
        results.others = self.others
        with closing(iter(self)) as finished:
            for result in finished:
                results.append(result)
                if on_result:
                    on_result(result)
        return results


def default_jobs() -> int:
    """One a core, within half of the memory."""
    return max(min(processes.core_count(), processes.memory_size() // 2 // _BYTES_A_JOB), 1)


def threads_each(count: int, jobs: int | None, executor: Executor | None) -> int:
    """The threads of each of `count` tasks: a few long records get the cores that are left over."""
    cores = _cores(jobs, executor)
    return cores if executor is not None else max(cores // max(count, 1), 1)


def _cores(jobs: int | None, executor: Executor | None) -> int:
    if executor is not None:
        expect(executor, Executor, "executor")
    return job_count(jobs) if jobs is not None else default_jobs() if executor is None else 1


def _on_this_machine(
    tasks: Sequence[Work[Result]], jobs: int, progress: Progress, apart: bool
) -> Generator[Result, None, None]:
    """Threads share long records well; short ones are mostly Python, and need processes."""
    count = jobs if apart else min(jobs - 1, len(tasks) // _FILES_A_PROCESS)
    workers = [processes.Worker() for _ in range(count if processes.can_start() else 0)]
    idle: queue.SimpleQueue[processes.Worker | None] = queue.SimpleQueue()
    for worker in (*[None] * (jobs - len(workers)), *workers):  # None is this process
        idle.put(worker)

    def work(number: int, its_progress: Progress) -> Result:
        task, worker = tasks[number], idle.get()
        try:
            if worker:
                try:
                    return worker.run(task, its_progress)
                except BaseException as error:
                    clear_scratch(task.outputs)
                    if not isinstance(error, processes.WorkerLost):
                        raise
                    worker = None  # this thread does its work from now on
            return task(its_progress)
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        for each in workers:
            stack.callback(each.close)
        yield from in_order(work, range(len(tasks)), jobs, progress, ahead=_MOST_AHEAD)


def _on_executor(
    tasks: Sequence[Work[Result]], executor: Executor, progress: Progress
) -> Generator[Result, None, None]:
    """However this ends, it leaves no task writing."""
    # An executor cannot stop a running task. All of them see the outputs, so a folder there tells them to.
    beside = next((output.absolute() for task in tasks for output in task.outputs), None)
    folder = beside and next(filter(Path.is_dir, beside.parents), None)
    stop_sign = folder and folder / (SCRATCH_PREFIX + secrets.token_hex(6))
    waiting, yielded = iter(tasks), 0
    pending: deque[tuple[Work[Result], Future[Any]]] = deque()
    finished: list[object] = []
    try:
        while yielded < len(tasks):
            for task in islice(waiting, _MOST_AHEAD - len(pending)):
                pending.append((task, future := _submitted(executor, task, stop_sign)))
                future.add_done_callback(lambda _: finished.append(None))
            task, future = pending[0]
            wait([future], _POLL_SECONDS)
            if future.done():
                pending.popleft()
                yielded += 1
                yield _result_of(task, future)
            progress(max(len(finished), yielded) / len(tasks))
    finally:
        if pending:
            _stop([future for _, future in pending], stop_sign)


def _paths_of(value: object) -> dict[str, Path]:
    fields = vars(value) if is_dataclass(value) else {}
    return {name: each for name, each in fields.items() if isinstance(each, Path)}


def _submitted(executor: Executor, task: Any, stop_sign: Path | None) -> Future[Any]:
    anywhere = replace(task, **{name: path.absolute() for name, path in _paths_of(task).items()})
    try:
        return executor.submit(partial(_until_stopped, anywhere, stop_sign))
    except Exception as error:  # it is broken, or shut down
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _until_stopped(task: Work[Result], stop_sign: Path | None) -> Result | None:
    due = 0.0

    def look(_: float) -> None:
        nonlocal due
        if stop_sign and time.monotonic() >= due:
            if stop_sign.exists():
                raise Cancelled("cancelled")
            due = time.monotonic() + _POLL_SECONDS

    with suppress(Cancelled):  # which a cluster would log as a failure
        look(0)
        return task(look)
    return None


def _result_of(task: Work[Result], future: Future[Any]) -> Result:
    """With the task's paths as the caller spelled them."""
    try:
        result = future.result()
    except Exception as error:  # a task raises nothing itself
        clear_scratch(task.outputs)
        cause = " ".join(str(error).split()) or type(error).__name__
        return task.failed(f"the executor failed: {cause}")
    respelled = {
        name: given / path.relative_to(given.absolute())
        for given in _paths_of(task).values()
        for name, path in _paths_of(result).items()
        if path.is_relative_to(given.absolute())
    }
    found: Result = replace(result, **respelled) if respelled else result
    return found


def _stop(futures: Sequence[Future[Any]], stop_sign: Path | None) -> None:
    """Not by `cancel` alone, which Dask grants while the task runs on."""
    late = set(futures)
    if stop_sign:
        with suppress(OSError):
            stop_sign.mkdir()
        late = wait([future for future in futures if not future.done()], _PATIENCE_SECONDS).not_done
    for future in late:
        future.cancel()
    if stop_sign and not late:  # otherwise a later run clears it
        with suppress(OSError):
            stop_sign.rmdir()
