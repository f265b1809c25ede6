"""Compress, Verify, Export and Restore, as a task for each row. Any process may run them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ecgview.codec.decoder import decompress
from ecgview.codec.settings import Settings
from ecgview.collection.file_job import FileJob, Task
from ecgview.collection.runner import Run, Work
from ecgview.collection.sharing import sharing_tasks
from ecgview.collection.unpacking import Export, Unpacked, export_paths, restore_tasks
from ecgview.collection.verifying import Verify
from ecgview.collection.walk import Found
from ecgview.core.progress import Progress, part_of
from ecgview.core.tolerances import Tolerances
from ecgview.errors import InvalidRequest
from ecgview.fidelity import compare
from ecgview.originals.verifying import coverage
from ecgview.ui.worklist.reading import Judge, remarks_of
from ecgview.ui.worklist.rows import DAMAGED, FAILED, Finding, Outcome, Row, Standing

Action = Literal["Compress", "Verify", "Export", "Restore"]
SHARED_BEYOND = "shared, but beyond tolerances"


@dataclass(frozen=True)
class Order:
    """What the user has asked for. `settings` and `restore` are Compress's, and `extension` is Export's.

    With a `key`, either writes de-identified copies.
    """

    action: Action
    destination: Path = Path()
    overwrite: bool = False
    settings: Settings | None = None
    restore: bool = True
    extension: str = ""
    key: Path | None = None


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
) -> Iterator[Work[Outcome]]:
    """One for each row. Outputs mirror the path of an .ecgz from the first of the `homes` that holds it."""
    if order.key:
        yield from _shares(order, order.key, rows, homes, limits, apart, progress)
    elif order.action == "Compress":
        job = FileJob(order.settings or Settings(), restore=order.restore)
        for row in rows:
            output = order.destination / f"{row.output_name}.ecgz"
            yield _Compress(Task(job, Path(row.original), output, overwrite=order.overwrite), limits)
    elif order.action == "Verify":
        yield from (_Verify(row.original, row.compressed) for row in rows)
    elif order.action == "Export":
        naming = _NameExports(order, [row.compressed for row in rows], homes)
        (outputs,) = Run([naming], progress=progress, apart=apart)
        if isinstance(outputs, str):
            raise InvalidRequest(outputs)
        for row, output in zip(rows, outputs, strict=True):
            yield _Unpack(Export(Path(row.compressed), Path(output), order.overwrite), "exported")
    else:
        found = [_found(row.compressed, homes) for row in rows]
        for task in restore_tasks(found, order.destination, order.overwrite, progress):
            yield _Unpack(task, "restored")


def _shares(
    order: Order,
    key: Path,
    rows: Sequence[Row],
    homes: Sequence[Path],
    limits: Tolerances,
    apart: bool,
    progress: Progress,
) -> Iterator[Work[Outcome]]:
    if order.action == "Compress":
        found, suffix = [_found(row.original, homes[-1:]) for row in rows], ".ecgz"
    else:
        found, suffix = [_found(row.compressed, homes) for row in rows], order.extension
    job = FileJob(order.settings or Settings())
    tasks = sharing_tasks(
        found,
        job,
        key,
        order.destination,
        suffix=suffix,
        overwrite=order.overwrite,
        progress=progress,
        apart=apart,
    )
    by_source = {task.source: task for task in tasks}
    return (_Share(by_source[each.path], limits) for each in found)


def _found(file: str, homes: Sequence[Path]) -> Found:
    path = Path(file)
    return Found(path, next(filter(path.is_relative_to, homes), path.parent))


@dataclass(frozen=True)
class _NameExports(Work[list[str] | str]):
    order: Order
    files: list[str]
    homes: Sequence[Path]

    def do(self, progress: Progress) -> list[str]:
        found = [_found(file, self.homes) for file in self.files]
        return list(map(str, export_paths(found, self.order.destination, self.order.extension)))

    def failed(self, cause: str) -> str:
        return cause


class _OnRow(Work[Outcome]):
    def failed(self, cause: str) -> Outcome:
        return Outcome(FAILED, remarks_of(cause))


@dataclass(frozen=True)
class _Compress(_OnRow):
    """The file is then decoded and judged, so that none is shown as written without its verdict."""

    task: Task
    tolerances: Tolerances

    @property
    def outputs(self) -> tuple[Path, ...]:
        return self.task.outputs

    def do(self, progress: Progress) -> Outcome:
        result = self.task(lambda share: progress(0.7 * share))
        if result.error:
            return self.failed(result.error)
        judge = Judge(str(result.source), str(result.output), self.tolerances)
        # The verdict says more than a warning about the default tolerances does.
        warnings = [each for each in result.warnings if "default tolerances" not in each]
        kept = ["the same file was there already"] * (result.status == "skipped")
        finding = judge(lambda share: progress(0.7 + 0.3 * share))
        return Outcome(result.status, remarks_of(*kept, *warnings), str(result.output), result.size, finding)


@dataclass(frozen=True)
class _Share(_OnRow):
    """The copy does not become the row's .ecgz, so its verdict is in the outcome alone."""

    task: Task
    tolerances: Tolerances

    @property
    def outputs(self) -> tuple[Path, ...]:
        return self.task.outputs

    def do(self, progress: Progress) -> Outcome:
        job, result = self.task.job, self.task(part_of(progress, 0, 0.7))
        if result.error:
            return self.failed(result.error)
        status = "skipped" if result.status == "skipped" else "shared"
        remarks = [each for each in result.warnings if "default tolerances" not in each]
        if result.size and result.verdict != "exact":
            pair = job.open(result.source, is_one_of_many=True), decompress(result.output, jobs=1)
            checking = part_of(progress, 0.7, 1)
            verdict = compare(*pair, wedd=False, tolerances=self.tolerances, progress=checking).verdict
            status, remarks = SHARED_BEYOND if verdict.is_warning else status, [str(verdict), *remarks]
        return Outcome(status, remarks_of(f"it is in {result.output}", *remarks))


@dataclass(frozen=True)
class _Verify(_OnRow):
    original: str
    compressed: str

    def do(self, progress: Progress) -> Outcome:
        tested = Verify(Path(self.compressed))(progress)
        if tested.error:
            return self._doubted(DAMAGED, tested.error)
        if not tested.restores:
            return Outcome(
                "sound", remarks_of(f"it decodes, but gives back no original file: {tested.why_not}")
            )
        if self.original:
            covered = coverage([Path(self.original)], [tested])
            if lacking := [f"{each.path.name}: {each.reason}" for each in covered if not each.restored_by]:
                return self._doubted("Original not covered", *lacking)
        names = ", ".join(each.name for each in tested.restores)
        return Outcome("restorable", remarks_of(f"it gives back {names}, byte for byte"))

    def _doubted(self, words: str, *causes: str) -> Outcome:
        return Outcome(FAILED, finding=Finding(Standing.DOUBTFUL, words, remarks=remarks_of(*causes)))


@dataclass(frozen=True)
class _Unpack(_OnRow):
    task: Work[Unpacked]
    done: str

    @property
    def outputs(self) -> tuple[Path, ...]:
        return self.task.outputs

    def do(self, progress: Progress) -> Outcome:
        result = self.task(progress)
        if result.error:
            return self.failed(result.error)
        if result.status == "skipped":
            return Outcome("skipped", remarks_of(f"the same bytes are in {result.output} already"))
        return Outcome(self.done, remarks_of(f"it is in {result.output}", *result.warnings))
