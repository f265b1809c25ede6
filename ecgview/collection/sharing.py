"""De-identified copies. Every record is read twice: to learn whose it is, and to write it.

Between the two, the caller alone updates the key. So no worker needs it, and no file is written before it.
"""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from pathlib import Path

from ecgview import formats
from ecgview.codec.header import Header
from ecgview.collection.deidentified import deidentified
from ecgview.collection.file_job import BatchResult, FileJob, Task
from ecgview.collection.key_file import is_inside, lock_of, read_key, refuse_inside
from ecgview.collection.pseudonyms import Pseudonyms, Recording, Request, name_words, pseudonyms_for
from ecgview.collection.runner import Run, Work, threads_each
from ecgview.collection.walk import Found, PathLike
from ecgview.core.atomic import SCRATCH_PREFIX, identity, make_folder
from ecgview.core.checks import expect
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Record
from ecgview.errors import InvalidRequest, UnreadableFile
from ecgview.formats.folders import OtherFile
from ecgview.formats.labels import listing

_OURS = re.compile(rf"[RF][A-Z0-9]{{10}}(\.\w+)?|{re.escape(SCRATCH_PREFIX)}.*")


def deidentify(record: Record, key: PathLike) -> Record:
    """Make a record to share, and note in the key whose it is.

    Args:
        record: Any record.
        key: A CSV file that leads back from the pseudonyms. It is made if need be. Never share it.

    Returns:
        The signal, annotation symbols, standard rhythm labels, sex, age (at most 90), the cart's
        measurements and the losses so far. Its `name`, which suits a file, and its patient's `id` are random.

    Raises:
        UnreadableFile: `key` is some other file, or the record's own file has changed.
        UnwritableFile: The key cannot be written.
    """
    expect(record, Record, "record")
    return _renamed(record, pseudonyms_for(Path(key), [_request(record)])[0])


def _request(record: Record, file: str = "", progress: Progress = silent) -> Request:
    original = record.files[0] if record.files else None
    return Request(Recording.of(record, progress), original, Path(original.name if original else "."), file)


def _renamed(record: Record, names: Pseudonyms) -> Record:
    kept = deidentified(record, names.record, names.patient)
    return replace(kept, warnings=(*kept.warnings, *names.warnings))


def pseudonyms_into(folder: Path, record: Record, key: Path, progress: Progress = silent) -> Pseudonyms:
    """For one record that goes into `folder` under a random name."""
    refuse_inside(key, folder)
    return pseudonyms_for(key, [_request(record, progress=progress)])[0]


def pseudonyms_as(output: Path, record: Record, key: Path) -> Pseudonyms:
    """For one record that goes into a file which the user has named."""
    if is_inside(key, output):
        raise InvalidRequest(f"the key and the output need a file each, not both {output}")
    request = _request(record, output.name)
    [names] = pseudonyms_for(key, [request])
    patient, notes = request.recording.patient, list(names.warnings)
    telling = filter(None, (request.place.stem, record.name, patient.id, *name_words(patient)))
    if any(word.casefold() in output.stem.casefold() for word in telling):
        notes.append(
            f"the name {output.name} may tell whose it is: a folder as the output gives a random one"
        )
    if identity(key.resolve().parent) == identity(output.parent):
        notes.append(f"the key lies beside {output.name}: share that file, never its folder")
    return replace(names, warnings=tuple(notes))


@dataclass(frozen=True, kw_only=True)
class SharingJob(FileJob):
    """A job that sees its file de-identified. `digest` is that of the recording which has these `names`."""

    names: Pseudonyms
    digest: str = ""

    @classmethod
    def of(cls, job: FileJob, names: Pseudonyms, digest: str = "") -> "SharingJob":
        return cls(**{**vars(job), "restore": False}, names=names, digest=digest)

    def open(self, source: Path, *, is_one_of_many: bool = False) -> Record:
        record = super().open(source, is_one_of_many=is_one_of_many)
        if Recording.of(record).digest != self.digest:
            raise UnreadableFile(f"{source} has changed since it got its pseudonym: run this again")
        return self.kept(record)

    def kept(self, record: Record) -> Record:
        return _renamed(record, self.names)

    def _can_cut(self, header: Header, record: Record) -> bool:
        return False  # a cut copies the header and the details


@dataclass(frozen=True)
class _Identify(Work[Recording | str]):
    job: FileJob
    source: Path

    def do(self, progress: Progress) -> Recording:
        return Recording.of(self.job.open(self.source, is_one_of_many=True), progress)

    def failed(self, cause: str) -> str:
        return cause


@dataclass(frozen=True)
class _Unread(Task):
    """It has no pseudonym, so `output` is only the folder."""

    cause: str = ""

    @property
    def outputs(self) -> tuple[Path, ...]:
        return ()

    def do(self, progress: Progress) -> BatchResult:
        return self.failed(self.cause)


@dataclass(frozen=True)
class _Export(Task):
    def do(self, progress: Progress) -> BatchResult:
        record, output = self.job.open(self.source, is_one_of_many=True), self.output
        make_folder(output.parent)
        notes = formats.write(record, output, overwrite=self.overwrite, progress=progress)
        return BatchResult(self.source, output, "written", warnings=(*record.warnings, *notes))


def sharing_tasks(
    found: Mapping[Found, FileJob],
    key: Path,
    out_folder: Path,
    *,
    suffix: str = ".ecgz",
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    apart: bool = False,
) -> list[Task]:
    """Read the records and write the key. Then a task for each can write it, in the format of `suffix`.

    The tasks are in the order of their outputs, so that the files' times do not tell that of the originals.
    """
    refuse_inside(key, out_folder)
    read_key(key)  # before the wait
    reading = [_Identify(job, each.path) for each, job in found.items()]
    seen = Run(reading, jobs=jobs, executor=executor, progress=progress, apart=apart).results()
    tasks: list[Task] = []
    requests, sources = [], []
    for (each, job), recording in zip(found.items(), seen, strict=True):
        if isinstance(recording, str):
            tasks.append(_Unread(job, each.path, out_folder, cause=recording))
        else:
            requests.append(Request(recording, each.path, each.name))
            sources.append(each)
    kind, threads = Task if suffix == ".ecgz" else _Export, threads_each(len(requests), jobs, executor)
    chosen = sorted(
        zip(pseudonyms_for(key, requests), requests, sources, strict=True), key=lambda row: row[0].file
    )
    notes = _strangers(out_folder)
    for names, request, source in chosen:
        its_job = SharingJob.of(
            found[source], replace(names, warnings=names.warnings + notes), request.recording.digest
        )
        output, notes = out_folder / f"{names.file}{suffix}", ()
        tasks.append(kind(its_job, source.path, output, overwrite=overwrite, jobs=threads))
    return tasks


def without_key(
    found: Sequence[Found], others: Sequence[OtherFile], key: Path
) -> tuple[list[Found], list[OtherFile]]:
    """A key among the inputs is a table, but no record."""
    own = {identity(key), identity(lock_of(key))} - {None}
    keys = {each.path for each in found if identity(each.path) in own}
    rest = [each for each in found if each.path not in keys]
    return rest, [*others, *(OtherFile(path, "it belongs to the key") for path in keys)]


def _strangers(folder: Path) -> tuple[str, ...]:
    """A warning about what else would be shared with the folder, if there is anything."""
    others = sorted(each.name for each in folder.glob("*") if not _OURS.fullmatch(each.name))
    return (f"{folder} also holds what was not de-identified: {listing(others, 3)}",) if others else ()


def refuse_list(path: Path, key: Path, out_folder: Path, what: str) -> None:
    """A list that names the originals is kept out of the output folder, and off the key."""
    refuse_inside(path, out_folder, what)
    if is_inside(path, key):
        raise InvalidRequest(f"the key and the {what} need a file each, not both {path}")
