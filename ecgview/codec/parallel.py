"""Work on independent blocks, spread over threads."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from ecgview.core.processes import core_count
from ecgview.core.progress import Progress, silent
from ecgview.errors import Cancelled, InvalidRequest

Result = TypeVar("Result")

_MOST_DEFAULT_JOBS = 3  # each holds a block's working arrays, so more would break the memory bound


def job_count(jobs: int | None) -> int:
    if jobs is not None and jobs < 1:
        raise InvalidRequest(f"jobs must be 1 or more, not {jobs}")
    return jobs or min(core_count(), _MOST_DEFAULT_JOBS)


def in_order(
    work: Callable[[int, Progress], Result],
    numbers: Sequence[int],
    jobs: int | None = None,
    progress: Progress = silent,
    *,
    ahead: int = 0,
) -> Generator[Result, None, None]:
    """Yield `work(number, its_progress)` for each number, holding only a few results, or up to `ahead`."""
    running: dict[int, float] = {}
    finished = 0
    lock, abandoned = threading.Lock(), threading.Event()

    def run(number: int) -> Result:
        nonlocal finished

        def report(share: float) -> None:
            if abandoned.is_set():
                raise Cancelled("cancelled")
            with lock:
                running[number] = max(share, running.get(number, 0.0))
                progress(min((finished + sum(running.values())) / len(numbers), 1.0))

        report(0.0)
        result = work(number, report)
        report(1.0)
        with lock:
            finished += 1
            del running[number]
        return result

    threads = min(job_count(jobs), len(numbers))
    if threads <= 1:
        yield from map(run, numbers)
        return
    with ThreadPoolExecutor(threads, "ecgview-block") as pool:
        pending: deque[Future[Result]] = deque()
        try:
            for number in numbers:
                pending.append(pool.submit(run, number))
                if len(pending) > max(2 * threads, ahead):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            abandoned.set()
