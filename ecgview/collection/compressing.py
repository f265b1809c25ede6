"""Many files to a folder of .ecgz files. One bad file stops nothing, and a rerun skips what is complete."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from ecgview.codec.settings import Settings, checked_settings
from ecgview.collection.file_job import BatchResult, FileJob, Task
from ecgview.collection.manifest import common_home, earlier_entries, write_manifest
from ecgview.collection.runner import Results, Run, threads_each
from ecgview.collection.sharing import refuse_list, sharing_tasks, without_key
from ecgview.collection.walk import PathLike, Paths, gather, paths_of, plan_outputs
from ecgview.core.atomic import check_output, clear_scratch, identity, make_folder
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import LeadChoice
from ecgview.formats.folders import OtherFile

_READING_SHARE = 0.15  # of the time of de-identifying


def compress_many(
    inputs: Paths,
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
    manifest: PathLike | None = None,
    deidentify: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    on_result: Callable[[BatchResult], None] | None = None,
) -> Results[BatchResult]:
    """Compress files, and every record under folders.

    An output that is sound and was made from these very samples and details, with the same settings, is
    skipped. Any other that exists makes its input fail.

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
        manifest: A CSV file that lists each original and its output with checksums, for `verify`. A later
            run adds to it.
        deidentify: A key, as in `ecgview.deidentify`, outside `out_folder`. Files and folders get random
            names too, and are written in the order of those. An executor's workers need not see the key.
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
        InvalidRequest: The inputs hold no record, or the key or its manifest would lie in `out_folder`.
        UnreadableFile: `deidentify` is some other file than a key.
        UnwritableFile: `out_folder` or the key cannot be made, or `manifest` is another file.
    """
    read_options: dict[str, object] = {"fs": fs, "unit": unit, "gain": gain, "annotator": annotator}
    read_options |= {"zero": zero, "columns": columns, "time_column": time_column, "record": record}
    job = FileJob(checked_settings(settings), leads, start, duration, read_options, bool(restore))
    given, out_folder = paths_of(inputs), Path(out_folder)
    listing = None if manifest is None else Path(manifest)
    if deidentify is None:
        plan, others = plan_outputs(given, out_folder)
        sources = [source for source, _ in plan]
        inputs_are = set(map(identity, _files(sources, others))) - {None}
        each = threads_each(len(plan), jobs, executor)
        tasks = [Task(job, file, out, identity(out) in inputs_are, overwrite, each) for file, out in plan]
    else:
        key = Path(deidentify)
        if listing:
            refuse_list(listing, key, out_folder, "manifest")
        found, others = without_key(*gather(given), key)
        sources = [each.path for each in found]
        reading, progress = part_of(progress, 0, _READING_SHARE), part_of(progress, _READING_SHARE, 1)
        tasks = sharing_tasks(
            dict.fromkeys(found, job),
            key,
            out_folder,
            overwrite=overwrite,
            jobs=jobs,
            executor=executor,
            progress=reading,
        )
    make_folder(out_folder)
    tasks = [replace(task, is_listed=True) for task in tasks] if listing else tasks
    run = Run(tasks, others, jobs=jobs, executor=executor, progress=progress)
    if listing:
        check_output(listing, _files(sources, others), overwrite=True)
        clear_scratch([listing])
        earlier = earlier_entries(listing, out_folder, [task.output for task in tasks], overwrite=overwrite)
    done: list[BatchResult] = []

    def note(result: BatchResult) -> None:
        done.append(result)
        if on_result:
            on_result(result)

    try:
        results = run.results(note)
    finally:  # what was finished is listed even after an interruption
        if listing:
            home = common_home({path if path.is_dir() else path.parent for path in given})
            write_manifest(listing, earlier, done, home, out_folder)
    places = {source: place for place, source in enumerate(sources)}
    results.sort(key=lambda result: places[result.source])
    return results


def _files(sources: list[Path], others: list[OtherFile]) -> list[Path]:
    """Every file of the records."""
    return [*sources, *(other.path for other in others if other.part_of)]
