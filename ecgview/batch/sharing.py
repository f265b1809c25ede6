"""Sharing files among the cores of this machine, or among the workers of an executor."""

import queue
import secrets
import time
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, Protocol, TypeVar

from ecgview.batch.file_job import BatchResult, Task, clear_scratch
from ecgview.codec.parallel import in_order
from ecgview.core import processes
from ecgview.core.atomic import SCRATCH_PREFIX
from ecgview.core.progress import Progress
from ecgview.errors import Cancelled

_BYTES_A_JOB = 400_000_000  # a process with the codec loaded, and a block's arrays
_FILES_A_PROCESS = 8  # fewer do not repay its start
_MOST_AHEAD = 2048  # files handed out beyond the first unfinished one
_POLL_SECONDS, _PATIENCE_SECONDS = 0.1, 30

Result = TypeVar("Result", covariant=True)


class Work(Protocol[Result]):
    """What is done to one record. If its process is lost, the scratch files of its `output` are cleared."""

    @property
    def output(self) -> Path | None: ...

    def __call__(self, progress: Progress) -> Result: ...


def default_jobs() -> int:
    """One a core, within half of the memory."""
    return max(min(processes.core_count(), processes.memory_size() // 2 // _BYTES_A_JOB), 1)


def on_this_machine(
    tasks: Sequence[Work[Result]], jobs: int, progress: Progress
) -> Generator[Result, None, None]:
    """Results in order. Threads share long records well; short ones are mostly Python, and need processes."""
    count = min(jobs - 1, len(tasks) // _FILES_A_PROCESS) if processes.can_start() else 0
    workers = [processes.Worker() for _ in range(count)]
    idle: queue.SimpleQueue[processes.Worker | None] = queue.SimpleQueue()
    for worker in (*[None] * (jobs - count), *workers):  # None is this process
        idle.put(worker)

    def work(number: int, its_progress: Progress) -> Result:
        task, worker = tasks[number], idle.get()
        try:
            if worker:
                try:
                    return worker.run(task, its_progress)
                except BaseException as error:
                    clear_scratch([task.output] if task.output else [])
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


def on_executor(
    tasks: Sequence[Task], executor: Executor, out_folder: Path, progress: Progress
) -> Generator[BatchResult, None, None]:
    """Results in order. However this ends, it leaves no task running."""
    # An executor cannot stop a running task. All of them see `out_folder`, so a folder there tells them to.
    stop_sign = out_folder.absolute() / (SCRATCH_PREFIX + secrets.token_hex(6))
    waiting, yielded = iter(tasks), 0
    pending: deque[tuple[Task, Future[Any]]] = deque()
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


def _submitted(executor: Executor, task: Task, stop_sign: Path) -> Future[Any]:
    anywhere = replace(task, source=task.source.absolute(), output=task.output.absolute())
    try:
        return executor.submit(partial(_until_stopped, anywhere, stop_sign))
    except Exception as error:  # it is broken, or shut down
        refused: Future[Any] = Future()
        refused.set_exception(error)
        return refused


def _until_stopped(task: Task, stop_sign: Path) -> BatchResult | None:
    due = 0.0

    def look(_: float) -> None:
        nonlocal due
        if time.monotonic() >= due:
            if stop_sign.exists():
                raise Cancelled("cancelled")
            due = time.monotonic() + _POLL_SECONDS

    with suppress(Cancelled):  # which a cluster would log as a failure
        look(0)
        return task(look)
    return None


def _result_of(task: Task, future: Future[Any]) -> BatchResult:
    try:
        result: BatchResult = future.result()
        return replace(result, source=task.source, output=task.output)
    except Exception as error:  # a task raises nothing itself
        clear_scratch([task.output])
        cause = " ".join(str(error).split()) or type(error).__name__
        return BatchResult(task.source, task.output, "failed", error=f"the executor failed: {cause}")


def _stop(futures: Sequence[Future[Any]], stop_sign: Path) -> None:
    """Not by `cancel` alone, which Dask grants while the task runs on."""
    with suppress(OSError):
        stop_sign.mkdir()
    late = wait([future for future in futures if not future.done()], _PATIENCE_SECONDS).not_done
    for future in late:
        future.cancel()
    if not late:  # otherwise a later run clears it
        with suppress(OSError):
            stop_sign.rmdir()
