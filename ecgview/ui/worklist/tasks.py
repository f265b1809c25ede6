"""Compress, Verify, Export and Restore, as a task for each row. Any process may run them.

The encoder and the writers are imported where a task is done: loading them would stall the window.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ecgview.codec.decoder import decompress
from ecgview.codec.settings import Settings
from ecgview.collection.runner import Run, Work
from ecgview.collection.walk import Found
from ecgview.core.atomic import make_folder
from ecgview.core.progress import Progress, part_of
from ecgview.core.tolerances import Tolerances
from ecgview.errors import InvalidRequest
from ecgview.fidelity import compare
from ecgview.originals.verifying import coverage, verify_file
from ecgview.ui.worklist.reading import Judge, remarks_of
from ecgview.ui.worklist.rows import DAMAGED, FAILED, Finding, Outcome, Row, Standing

if TYPE_CHECKING:
    from ecgview.collection.file_job import Task

Action = Literal["Compress", "Verify", "Export", "Restore"]
# An export's path; or the folder, `names` and `is_aside` of a restore.
Place = tuple[str, tuple[str, ...], bool]

_WRITING = 0.7  # of a task that then checks its file


@dataclass(frozen=True)
class Order:
    """What the user has asked for. `settings` and `restore` are Compress's, and `extension` is Export's.

    With a `key`, either of the two writes de-identified copies.
    """

    action: Action
    destination: Path = Path()
    overwrite: bool = False
    settings: Settings | None = None
    restore: bool = True
    extension: str = ""
    key: Path | None = None

    @property
    def makes_partners(self) -> bool:
        """Whether its outputs become the rows' .ecgz files."""
        return self.action == "Compress" and self.key is None


def why_passed_over(action: Action, row: Row) -> str:
    """Empty if the action applies to the row."""
    if not row.is_record:
        return "It is no record."
    if action == "Compress":
        return "" if row.original else "It is compressed already, and has no original here."
    return "" if row.compressed else "It has no .ecgz."


def tasks_for(
    order: Order,
    rows: Sequence[Row],
    homes: Sequence[Path],
    limits: Tolerances,
    apart: bool,
    progress: Progress,
) -> Iterator[tuple[Row, Work[Outcome]]]:
    """Each row with its task. Outputs mirror the path of an .ecgz from the first of `homes` that holds it."""
    if order.action == "Verify":
        yield from ((row, _Verify(row.original, row.compressed)) for row in rows)
    elif order.key:
        yield from _sharing(order, order.key, rows, homes, limits, apart, progress)
    elif order.action == "Compress":
        make_folder(order.destination)
        for row in rows:
            output = order.destination / f"{row.output_name}.ecgz"
            yield row, _Compress(order, row.original, row.read_options, output, limits)
    else:
        make_folder(order.destination)
        (places,) = Run(
            [_Plan(order, [row.compressed for row in rows], homes)], progress=progress, apart=apart
        )
        if isinstance(places, str):
            raise InvalidRequest(places)
        for row, place in zip(rows, places, strict=True):
            yield row, _Unpack(order, row.compressed, *place)


def _sharing(
    order: Order,
    key: Path,
    rows: Sequence[Row],
    homes: Sequence[Path],
    limits: Tolerances,
    apart: bool,
    progress: Progress,
) -> Iterator[tuple[Row, Work[Outcome]]]:
    """In the order of the pseudonyms, so that the files' times do not tell that of the rows."""
    from ecgview.collection.file_job import FileJob
    from ecgview.collection.sharing import sharing_tasks

    is_coded = order.action == "Compress"
    sources = {row.original if is_coded else row.compressed: row for row in rows}
    settings = order.settings if is_coded and order.settings else Settings()
    tasks = sharing_tasks(
        {
            _found(source, homes[-1:] if is_coded else homes): FileJob(
                settings, read_options=row.read_options if is_coded else {}
            )
            for source, row in sources.items()
        },
        key,
        order.destination,
        suffix=".ecgz" if is_coded else order.extension,
        overwrite=order.overwrite,
        progress=progress,
        apart=apart,
    )
    make_folder(order.destination)
    for task in tasks:
        yield sources[str(task.source)], _Share(task, limits if is_coded else None)


def _found(file: str, homes: Sequence[Path]) -> Found:
    path = Path(file)
    return Found(path, next(filter(path.is_relative_to, homes), path.parent))


@dataclass(frozen=True)
class _Plan(Work[list[Place] | str]):
    """Where the exports or originals go, so that no two clash."""

    order: Order
    files: list[str]
    homes: Sequence[Path]

    def do(self, progress: Progress) -> list[Place]:
        from ecgview.collection.unpacking import export_paths, restore_tasks

        order, found = self.order, [_found(file, self.homes) for file in self.files]
        if order.action == "Export":
            return [
                (str(path), (), False) for path in export_paths(found, order.destination, order.extension)
            ]
        tasks = restore_tasks(found, order.destination, order.overwrite, progress)
        return [(str(task.folder), task.names, task.is_aside) for task in tasks]

    def failed(self, cause: str) -> str:
        return cause


class _OnRow(Work[Outcome]):
    def failed(self, cause: str) -> Outcome:
        return Outcome(FAILED, remarks_of(cause))


def _of_use(warnings: Sequence[str]) -> list[str]:
    """The verdict says more than a warning about the default tolerances does."""
    return [each for each in warnings if "default tolerances" not in each]


@dataclass(frozen=True)
class _Compress(_OnRow):
    """The file is then decoded and judged, so that none is shown as written without its verdict."""

    order: Order
    original: str
    read_options: dict[str, Any]
    output: Path
    tolerances: Tolerances

    @property
    def outputs(self) -> tuple[Path, ...]:
        return (self.output,)

    def do(self, progress: Progress) -> Outcome:
        from ecgview.collection.file_job import FileJob, Task

        order, output = self.order, str(self.output)
        job = FileJob(order.settings or Settings(), read_options=self.read_options, restore=order.restore)
        task = Task(job, Path(self.original), self.output, overwrite=order.overwrite)
        result = task(part_of(progress, 0, _WRITING))
        if result.error:
            return self.failed(result.error)
        judge = Judge(self.original, output, self.read_options, self.tolerances)
        finding = judge(part_of(progress, _WRITING, 1))
        kept = ["the same file was there already"] * (result.status == "skipped")
        news = (each for each in _of_use(result.warnings) if remarks_of(each) not in finding.remarks)
        return Outcome(result.status, remarks_of(*kept, *news), output, result.size, finding)


@dataclass(frozen=True)
class _Share(_OnRow):
    """A newly coded copy is held against the `tolerances`. Only the key tells its name."""

    task: "Task"
    tolerances: Tolerances | None

    @property
    def outputs(self) -> tuple[Path, ...]:
        return self.task.outputs

    def do(self, progress: Progress) -> Outcome:
        result = self.task(part_of(progress, 0, _WRITING))
        if result.error:
            return self.failed(result.error)
        status, warnings = "skipped" if result.status == "skipped" else "shared", _of_use(result.warnings)
        if self.tolerances is None:
            return Outcome(status, remarks_of("the copy is de-identified", *warnings))
        pair = self.task.job.open(result.source, is_one_of_many=True), decompress(result.output, jobs=1)
        checking = part_of(progress, _WRITING, 1)
        verdict = compare(*pair, wedd=False, tolerances=self.tolerances, progress=checking).verdict
        remarks = remarks_of(f"the de-identified copy: {verdict}", *warnings)
        return Outcome(status, remarks, is_doubtful=verdict.is_warning)


@dataclass(frozen=True)
class _Verify(_OnRow):
    original: str
    compressed: str

    def do(self, progress: Progress) -> Outcome:
        tested = verify_file(Path(self.compressed), jobs=1, progress=progress)
        if tested.error:
            return self._doubted(DAMAGED, tested.error)
        if not tested.restores:
            return Outcome(
                "intact", remarks_of(f"it decodes, but gives back no original file: {tested.why_not}")
            )
        if self.original:
            covered = coverage([Path(self.original)], [tested])
            if lacking := [f"{each.path.name}: {each.reason}" for each in covered if not each.restored_by]:
                return self._doubted("Original not covered", *lacking)
        names = ", ".join(each.name for each in tested.restores)
        return Outcome(
            "covered" if self.original else "restorable", remarks_of(f"it gives back {names}, byte for byte")
        )

    def _doubted(self, words: str, *causes: str) -> Outcome:
        return Outcome(FAILED, finding=Finding(Standing.DOUBTFUL, words, remarks=remarks_of(*causes)))


@dataclass(frozen=True)
class _Unpack(_OnRow):
    """Export or Restore."""

    order: Order
    compressed: str
    place: str
    names: tuple[str, ...]
    is_aside: bool

    @property
    def outputs(self) -> tuple[Path, ...]:
        return tuple(Path(self.place, name) for name in self.names or [""] * (self.order.action == "Export"))

    def do(self, progress: Progress) -> Outcome:
        from ecgview.collection.unpacking import Export, Restore

        job = Path(self.compressed), Path(self.place), self.order.overwrite
        is_export = self.order.action == "Export"
        result = (Export(*job) if is_export else Restore(*job, self.names, self.is_aside))(progress)
        if result.error:
            return self.failed(result.error)
        if result.status == "skipped":
            return Outcome("skipped", remarks_of(f"the same bytes are in {result.output} already"))
        remarks = remarks_of(f"it is in {result.output}", *result.warnings)
        return Outcome("exported" if is_export else "restored", remarks)
