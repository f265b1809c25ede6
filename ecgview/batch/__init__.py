"""Many files to a folder of .ecgz files. One bad file stops nothing, and a rerun skips what is complete."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing
from pathlib import Path

from ecgview.batch import sharing
from ecgview.batch.file_job import BatchResult, FileJob, Task, clear_scratch
from ecgview.codec.parallel import job_count
from ecgview.codec.settings import Settings, checked_settings
from ecgview.core.atomic import identity, make_folder
from ecgview.core.checks import expect
from ecgview.core.progress import Progress, silent
from ecgview.core.record import LeadChoice
from ecgview.errors import InvalidRequest
from ecgview.formats.folders import OtherFile, survey
from ecgview.formats.labels import listing, one_line

__all__ = ["BatchResult", "BatchResults", "FileJob", "compress_many", "plan_outputs"]

PathLike = str | os.PathLike[str]


class BatchResults(list[BatchResult]):
    """A result for each record. `others` accounts for every other file in the folders that were searched."""

    others: tuple[OtherFile, ...] = ()


def compress_many(
    inputs: PathLike | Iterable[PathLike],
    out_folder: PathLike,
    settings: Settings | None = None,
    *,
    leads: LeadChoice | None = None,
    start: float = 0,
    duration: float | None = None,
    fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    zero: float | None = None,
    columns: LeadChoice | None = None,
    time_column: int | str | None = None,
    annotator: str | None = None,
    record: int | None = None,
    restore: bool = True,
    jobs: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    on_result: Callable[[BatchResult], None] | None = None,
) -> BatchResults:
    """Compress files, and every record under folders.

    An output that is sound and holds the same record with the same settings is skipped. Any other that
    exists makes its input fail.

    Args:
        inputs: A file or folder, or several.
        out_folder: Where the .ecgz files go. It is made if need be, and mirrors the inputs' subfolders.
        settings: The method and target; lossless by default.
        leads: Names or indices of the leads to take from each record; by default all at the ECG's rate.
        start: Seconds to leave out at the beginning of each.
        duration: The most seconds to take from each.
        fs: The sampling rate in Hz, for a file that does not say.
        unit: The unit of its values, such as "mV", likewise.
        gain: ADC steps per unit, likewise.
        zero: The ADC value that stands for 0 V, likewise; by default 0.
        columns: Which of a table's columns or a file's arrays are leads, by name or index.
        time_column: Which of them is time, or "none".
        annotator: Which of a WFDB record's annotation files to take, by its extension; by default "atr".
        record: Which record to take from each file that holds many, from 0.
        restore: Let each lossless file of a whole record give back its original files, byte for byte.
        jobs: How many cores share the work; by default all, as far as half of the memory allows. With an
            `executor`, how many threads each file gets; by default one. The bytes do not depend on it.
        executor: Runs each file as a task, on threads, processes or a cluster. Its workers must have this
            version of ecgview, and see the inputs and `out_folder` at the same paths. It is not shut down.
        overwrite: Write every output afresh, whatever is there.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        on_result: Gets each result in order, on the caller's thread.

    Returns:
        What became of each record. A record's own failure is in its result, and is not raised.
        The list's `others` gives every other file of the folders, with the reason why it was not taken.

    Raises:
        InvalidRequest: The inputs hold no record.
        UnwritableFile: `out_folder` cannot be made.
    """
    read_options: dict[str, object] = {"fs": fs, "unit": unit, "gain": gain, "annotator": annotator}
    read_options |= {"zero": zero, "columns": columns, "time_column": time_column, "record": record}
    job = FileJob(checked_settings(settings), leads, start, duration, read_options, bool(restore))
    if executor is not None:
        expect(executor, Executor, "executor")
    threads = job_count(jobs) if jobs is not None else sharing.default_jobs() if executor is None else 1
    given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    plan, others = plan_outputs([Path(path) for path in given], Path(out_folder))
    make_folder(Path(out_folder))
    clear_scratch([output for _, output in plan])
    companions = [other.path for other in others if other.part_of]
    sources = {identity(file) for file in (*(source for source, _ in plan), *companions)} - {None}
    each = max(threads // len(plan), 1) if executor is None else threads
    tasks = [
        Task(job, source, output, identity(output) in sources, overwrite, each) for source, output in plan
    ]
    if executor is None:
        running = sharing.on_this_machine(tasks, min(threads, len(tasks)), progress)
    else:
        running = sharing.on_executor(tasks, executor, Path(out_folder), progress)
    results = BatchResults()
    results.others = tuple(others)
    with closing(running) as finished:
        for result in finished:
            results.append(result)
            if on_result:
                on_result(result)
    return results


def plan_outputs(inputs: Sequence[Path], out_folder: Path) -> tuple[list[tuple[Path, Path]], list[OtherFile]]:
    """Each record among `inputs` once, with an output that no other has, even where case is ignored.

    Also the folders' other files.
    """
    found: dict[Path, tuple[Path, Path, str]] = {}
    others: dict[Path, OtherFile] = {}
    for given in inputs:
        records, rest = survey(given) if given.is_dir() else ([], [])
        others |= {_place(other.path): other for other in rest}
        home = given if records else given.parent
        for source in records or [_header_of(given)]:
            entry = source, source.relative_to(home), home.resolve().name
            found.setdefault(_place(source), entry)
    if all(source.is_dir() for source, _, _ in found.values()):
        reasons = listing([f"{other.path.name} ({other.reason})" for other in others.values()], most=3)
        where = ", ".join(map(str, inputs)) or "an empty list"
        raise InvalidRequest(one_line(f"there are no records in {where}" + (reasons and f", only {reasons}")))
    choices = [_name_choices(name, home, number) for number, (_, name, home) in enumerate(found.values(), 1)]
    while True:
        uses = Counter(options[0].casefold() for options in choices)
        clashing = [options for options in choices if uses[options[0].casefold()] > 1 and len(options) > 1]
        if not clashing:
            break
        for options in clashing:
            del options[0]
    plan = [
        (source, out_folder / f"{options[0]}.ecgz")
        for (source, _, _), options in zip(found.values(), choices, strict=True)
    ]
    return plan, [other for place, other in others.items() if place not in found]


def _place(file: Path) -> Path:
    """The same however the file's folder is spelled."""
    return file.parent.resolve() / file.name


def _header_of(source: Path) -> Path:
    """A shell's `*` names a WFDB record once for each of its files; its header stands for them all."""
    for header in (Path(f"{source}.hea"), source.parent / f"{source.stem}.hea"):
        if source.suffix.lower() in ("", ".dat", ".mat", ".atr") and header.is_file():
            return header
    return source


def _name_choices(name: Path, home: str, number: int) -> list[str]:
    """From the plainest name to one that is sure to be free: 100, 100.hea, mitdb/100.hea, 100.hea-7."""
    return [str(name.parent / name.stem), str(name), str(home / name), f"{name}-{number}"]
