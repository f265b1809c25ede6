"""Folders of .ecgz files to folders of exports, or back to the files that they were made from."""

import filecmp
import re
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ecgview import formats
from ecgview.codec.container import Container
from ecgview.codec.decoder import decompress
from ecgview.codec.details import pack_details
from ecgview.collection.runner import Results, Run, Work, threads_each
from ecgview.collection.walk import Found, PathLike, Paths, distinct, folded, gather, output_names
from ecgview.core.atomic import already_exists, identity, make_folder, scratch_folder
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import LeadChoice, Record
from ecgview.errors import EcgviewError, InvalidRequest, UnreadableFile, UnwritableFile
from ecgview.formats.detect import WRITERS
from ecgview.formats.wfdb.writer import companions
from ecgview.originals.listing import Original, originals_of
from ecgview.originals.restoring import restore


@dataclass(frozen=True)
class Unpacked:
    """What became of one .ecgz.

    Attributes:
        file: The .ecgz.
        status: "written", "failed", or "skipped" if all was there already.
        output: The main file that it gave; None if it failed.
        names: The files that it restored, from the folder of `output`.
        error: Why it failed.
        warnings: What was left out, or put elsewhere.
    """

    file: Path
    status: Literal["written", "skipped", "failed"]
    output: Path | None = None
    names: tuple[str, ...] = ()
    error: str = ""
    warnings: tuple[str, ...] = ()


def decompress_many(
    inputs: Paths,
    out_folder: PathLike,
    format: str,
    *,
    leads: LeadChoice | None = None,
    start: float = 0,
    duration: float | None = None,
    salvage: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    on_result: Callable[[Unpacked], None] | None = None,
) -> Results[Unpacked]:
    """Export .ecgz files, and every one under folders.

    Args:
        inputs: A file or folder, or several.
        out_folder: Where the exports go. It is made if need be, and mirrors the inputs' subfolders.
        format: "hea", "edf", "bdf", "dcm" or "csv".
        leads: Names or indices of the leads to take from each; by default all.
        start: Seconds to leave out at the beginning of each.
        duration: The most seconds to take from each.
        salvage: Recover the sound blocks of a damaged file, and mark the rest as missing.
        jobs: How many cores share the work, as in `compress_many`.
        executor: Runs each file as a task, likewise.
        overwrite: Replace what is there. Otherwise an output that holds anything else makes its input fail.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        on_result: Gets each result in order, on the caller's thread.

    Returns:
        What became of each. The list's `others` gives every other file of the folders.

    Raises:
        InvalidRequest: The format is unknown, or the inputs hold no .ecgz.
        UnwritableFile: `out_folder` cannot be made.
    """
    found, others = gather(inputs, originals=False, compressed=True)
    outputs, each = export_paths(found, Path(out_folder), format), threads_each(len(found), jobs, executor)
    tasks = [
        Export(file.path, output, overwrite, leads, start, duration, salvage, each)
        for file, output in zip(found, outputs, strict=True)
    ]
    make_folder(Path(out_folder))
    return Run(tasks, others, jobs=jobs, executor=executor, progress=progress).results(on_result)


def export_paths(found: Sequence[Found], out_folder: Path, format: str) -> list[Path]:
    """An output for each, which shares no file with another."""
    if (suffix := f".{format.lower().removeprefix('.')}") not in WRITERS:
        raise InvalidRequest(
            f"the format is one of {', '.join(each[1:] for each in WRITERS)}, not {format!r}"
        )
    names = output_names(found)
    if suffix == ".hea":  # a WFDB record's name has only these signs, and its other files are named after it
        plain = [
            Path(name).with_name(re.sub(r"[^\w-]", "_", Path(name).name, flags=re.ASCII)) for name in names
        ]
        names = distinct([[str(name), f"{name}-{number}"] for number, name in enumerate(plain, 1)])
    return [out_folder / f"{name}{suffix}" for name in names]


@dataclass(frozen=True)
class Export(Work[Unpacked]):
    file: Path
    output: Path
    overwrite: bool = False
    leads: LeadChoice | None = None
    start: float = 0
    duration: float | None = None
    salvage: bool = False
    jobs: int = 1

    @property
    def outputs(self) -> tuple[Path, ...]:
        return (self.output,)

    def do(self, progress: Progress) -> Unpacked:
        whole, output = decompress(self.file, salvage=self.salvage, jobs=self.jobs), self.output
        record = whole.select(leads=self.leads, start=self.start, duration=self.duration)
        make_folder(output.parent)
        files = (output, *companions(output)) if output.suffix == ".hea" else (output,)
        if self.overwrite or not any(map(Path.exists, files)):
            notes, is_new = formats.write(record, output, overwrite=self.overwrite, progress=progress), True
        else:
            notes, is_new = _complete(record, files, progress)
        status: Any = "written" if is_new else "skipped"
        return Unpacked(self.file, status, output, warnings=(*record.warnings, *notes))

    def failed(self, cause: str) -> Unpacked:
        return Unpacked(self.file, "failed", error=cause)


def _complete(record: Record, files: Sequence[Path], progress: Progress) -> tuple[list[str], bool]:
    """Finish an export of which some files are there, if they are its own. Says whether any was lacking."""
    output = files[0]
    with scratch_folder(output.parent, output.name) as scratch:
        notes = formats.write(record, scratch / output.name, progress=progress)
        for file in filter(Path.exists, files):
            if not _is_same(scratch / file.name, file):
                raise UnwritableFile(already_exists(file))
        lacking = [file for file in reversed(files) if (scratch / file.name).exists() and not file.exists()]
        for file in lacking:
            (scratch / file.name).replace(file)
    return notes, bool(lacking)


def _is_same(made: Path, there: Path) -> bool:
    if made.suffix != ".dcm":
        return made.exists() and filecmp.cmp(made, there, shallow=False)
    try:
        new, old = formats.read(made), formats.read(there)
    except UnreadableFile:
        return False
    # Each DICOM export gets new UIDs, so only what it holds can be the same.
    held = [
        (
            each.rate,
            each.leads,
            each.length,
            each.losses,
            pack_details(replace(each, study=replace(each.study, uid=None))),
        )
        for each in (new, old)
    ]
    return held[0] == held[1] and all(
        np.array_equal(new.samples(*span), old.samples(*span)) for span in new.spans()
    )


def restore_many(
    inputs: Paths,
    out_folder: PathLike,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: Progress = silent,
    on_result: Callable[[Unpacked], None] | None = None,
) -> Results[Unpacked]:
    """Give back the original files of .ecgz files, and of every one under folders, byte for byte.

    Where two hold different files of one name, the later one's go to a subfolder that is named after it.

    Args:
        inputs: A file or folder, or several.
        out_folder: Where the files go. It is made if need be, and mirrors the inputs' subfolders.
        jobs: How many cores share the work, as in `compress_many`.
        executor: Runs each file as a task, likewise.
        overwrite: Replace other files of the same names. Otherwise they make their .ecgz fail.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        on_result: Gets each result in order, on the caller's thread.

    Returns:
        What became of each. The list's `others` gives every other file of the folders.

    Raises:
        InvalidRequest: The inputs hold no .ecgz.
        UnwritableFile: `out_folder` cannot be made.
    """
    found, others = gather(inputs, originals=False, compressed=True)
    each = threads_each(len(found), jobs, executor)
    make_folder(Path(out_folder))
    tasks = restore_tasks(found, Path(out_folder), overwrite, part_of(progress, 0, 0))
    tasks = [replace(task, jobs=each) for task in tasks]
    return Run(tasks, others, jobs=jobs, executor=executor, progress=progress).results(on_result)


def restore_tasks(
    found: Sequence[Found], out_folder: Path, overwrite: bool = False, progress: Progress = silent
) -> list["Restore"]:
    """No two of them write different bytes under one name."""
    key = str if _tells_names_apart(out_folder) else folded
    claimed: dict[str, str] = {}  # the SHA-256 of each file, and nothing for a folder
    tasks: list[Restore] = []
    for each in found:
        progress(len(tasks) / len(found))
        originals, home = _claimed_originals(each.path), each.name.parent
        folder, attempt = home, 0
        while True:
            claims = {key(parent): "" for file in originals for parent in (folder / file.name).parents}
            claims |= {key(folder / file.name): file.sha256 for file in originals}
            if all(claimed.get(name, digest) == digest for name, digest in claims.items()):
                break
            attempt += 1
            folder = home / f"{each.path.stem}-{attempt}"
        claimed |= claims
        names = tuple(file.name for file in originals)
        tasks.append(Restore(each.path, out_folder / folder, overwrite, names, is_aside=bool(attempt)))
    return tasks


def _claimed_originals(file: Path) -> tuple[Original, ...]:
    try:
        return originals_of(Container(file))
    except (EcgviewError, OSError):  # its task says what is wrong
        return ()


def _tells_names_apart(folder: Path) -> bool:
    """Only the disk knows."""
    try:
        with scratch_folder(folder) as scratch:
            for name in ("\u00e9", "\u00c9", "e\u0301"):
                (scratch / name).touch(exist_ok=False)
    except (OSError, UnicodeError):
        return False
    return True


@dataclass(frozen=True)
class Restore(Work[Unpacked]):
    """`names` are those of its originals. `is_aside` says that another .ecgz had one of them first."""

    file: Path
    folder: Path
    overwrite: bool = False
    names: tuple[str, ...] = ()
    is_aside: bool = False
    jobs: int = 1

    @property
    def outputs(self) -> tuple[Path, ...]:
        return tuple(self.folder / name for name in self.names)

    def do(self, progress: Progress) -> Unpacked:
        if self.names:  # here, since `restore` takes back a folder that it made, which others may be using
            make_folder(self.folder)
        before = list(map(identity, self.outputs))
        files = self._restore(progress)
        status: Any = "skipped" if list(map(identity, files)) == before else "written"
        aside = [f"another file restores other bytes under one of its names, so its own are in {self.folder}"]
        names = tuple(file.relative_to(self.folder).as_posix() for file in files)
        return Unpacked(self.file, status, files[0], names, warnings=tuple(aside * self.is_aside))

    def _restore(self, progress: Progress) -> list[Path]:
        """Another task may be writing files that both records have. Each that appears is taken as done."""
        while True:
            seen = list(map(identity, self.outputs))
            try:
                return restore(
                    self.file, self.folder, overwrite=self.overwrite, jobs=self.jobs, progress=progress
                )
            except UnwritableFile:
                if list(map(identity, self.outputs)) == seen:
                    raise

    def failed(self, cause: str) -> Unpacked:
        return Unpacked(self.file, "failed", error=cause)
