"""Verifying many .ecgz files, against their originals and their manifest."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path

from ecgview.codec.parallel import job_count
from ecgview.collection.manifest import Entry, located, read_manifest
from ecgview.collection.runner import Run, Work, threads_each
from ecgview.collection.walk import PathLike, Paths, gather, paths_of
from ecgview.core.atomic import identity
from ecgview.core.progress import Progress, silent
from ecgview.errors import InvalidRequest
from ecgview.formats.folders import OtherFile
from ecgview.originals.restoring import sha256_of
from ecgview.originals.verifying import Coverage, Verified, coverage, verify_file


@dataclass(frozen=True)
class Verification:
    """What `verify` found.

    Attributes:
        records: One for each .ecgz, and for each that the manifest lists and the folder lacks.
        originals: One for each file of `against`, and likewise.
        others: The folders' files that are no .ecgz.
        warnings: Files that the manifest does not list, records that it lists as failed, and folders of
            originals that hold the .ecgz files too.
    """

    records: tuple[Verified, ...]
    originals: tuple[Coverage, ...] = ()
    others: tuple[OtherFile, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether every .ecgz is sound and every original is covered."""
        is_sound = not any(each.error for each in self.records)
        return is_sound and all(each.restored_by for each in self.originals)


def verify(
    files: Paths,
    *,
    against: Paths | None = None,
    manifest: PathLike | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    on_result: Callable[[Verified], None] | None = None,
) -> Verification:
    """Decode every block of .ecgz files, rebuild their originals in memory, and test every checksum.

    Args:
        files: An .ecgz or a folder of them, or several.
        against: Originals, or folders of them. Each file counts as covered only if its SHA-256 is that of a
            file that was just rebuilt. A WFDB header stands for all of its record's files.
        manifest: The list that `compress_many` wrote. It shows what has changed or is missing in the folders.
        jobs: How many cores share the work, as in `compress_many`.
        executor: Runs each .ecgz as a task, likewise.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        on_result: Gets the result of each .ecgz that is there, in order, on the caller's thread.

    Returns:
        What was found. A damaged or missing file is in it, and is not raised.

    Raises:
        InvalidRequest: There is no file to verify, or none in `against`.
        UnreadableFile: The manifest is missing or broken.
    """
    given, entries = paths_of(files), [] if manifest is None else read_manifest(Path(manifest))
    if not given:
        raise InvalidRequest("there is no file to verify")
    digests = {entry.file: entry.sha256 for entry in entries if entry.file}
    found, others = gather(given, originals=False, compressed=True, may_be_empty=bool(digests))
    paths = [each.path for each in found]
    names, missing = located(given, paths, digests) if digests else ({}, {})
    threads = min(threads_each(len(paths), jobs, executor), job_count(jobs))
    tasks = [Verify(path, threads, digests[names[path]] if path in names else "") for path in paths]
    records = Run(tasks, jobs=jobs, executor=executor, progress=progress).results(on_result)
    records += [Verified(path, f"{path} is missing", fault="missing") for path in missing]
    warnings = [f"{entry.original} was not compressed: {entry.error}" for entry in entries if not entry.file]
    originals = () if against is None else coverage(paths_of(against), records, progress)
    warnings += _among_originals(paths, paths_of(against or ()))
    if manifest is not None:
        warnings += [f"{path} is not in the manifest" for path in paths if path not in names]
        own = identity(Path(manifest))
        others = [other for other in others if identity(other.path) != own]
        if against is not None:
            originals = tuple(each for each in originals if identity(each.path) != own)
            originals = _as_listed(paths_of(against), originals, entries)
    return Verification(tuple(records), originals, tuple(others), tuple(warnings))


def _among_originals(files: Sequence[Path], against: Sequence[Path]) -> Iterator[str]:
    """Whoever deletes such a folder as covered deletes what covers it."""
    folders = {Path(os.path.realpath(each)): each for each in against if each.is_dir()}
    homes = {Path(os.path.realpath(file)).parent for file in files} if folders else ()
    for real in sorted(folders.keys() & {each for home in homes for each in (home, *home.parents)}):
        yield f"{folders[real]} also holds .ecgz files that were verified: move them out before you delete it"


def _as_listed(
    given: Sequence[Path], originals: Sequence[Coverage], entries: Sequence[Entry]
) -> tuple[Coverage, ...]:
    """Say which originals have changed since they were listed, and add those that are missing."""
    listed = {entry.original: entry for entry in entries if entry.file}
    versions = {(entry.original, entry.original_sha256): entry for entry in entries}
    names, missing = located(given, [each.path for each in originals], listed)

    def judged(each: Coverage) -> Coverage:
        if each.path not in names or not each.sha256:
            return each
        name = names[each.path]
        entry = versions.get((name, each.sha256), listed[name])
        if each.sha256 != entry.original_sha256:
            return Coverage(
                each.path, reason=f"it has changed since {entry.file} was made", sha256=each.sha256
            )
        if not each.restored_by and entry.restores == "no":
            return replace(each, reason=f"it is unchanged, but {entry.file} does not restore it")
        return each

    return (*map(judged, originals), *(Coverage(path, reason="it is missing") for path in missing))


@dataclass(frozen=True)
class Verify(Work[Verified]):
    """`sha256` is what a manifest gives for the file, if any does."""

    file: Path
    jobs: int = 1
    sha256: str = ""

    def do(self, progress: Progress) -> Verified:
        found = verify_file(self.file, jobs=self.jobs, progress=progress)
        if self.sha256 and not found.error and sha256_of(self.file) != self.sha256:
            return Verified(
                self.file, f"{self.file} has changed since the manifest was made", fault="changed"
            )
        return found

    def failed(self, cause: str) -> Verified:
        return Verified(self.file, cause, fault="unreadable")
