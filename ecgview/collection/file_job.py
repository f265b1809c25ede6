"""Compressing one file to an .ecgz, alone or as one of many."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from ecgview import formats
from ecgview.codec.container import Container
from ecgview.codec.cutting import cut
from ecgview.codec.decoder import decompress
from ecgview.codec.header import Header
from ecgview.codec.methods import METHODS
from ecgview.codec.settings import Settings
from ecgview.collection import rerun
from ecgview.collection.describing import stated_verdict
from ecgview.collection.reading import read_among_many
from ecgview.collection.runner import Work
from ecgview.core.atomic import (
    already_exists,
    atomic_output,
    check_output,
    make_folder,
)
from ecgview.core.losses import Losses
from ecgview.core.progress import Progress
from ecgview.core.record import LeadChoice, Record
from ecgview.core.tolerances import DEFAULT_TOLERANCES, exceeds
from ecgview.errors import (
    DamagedFile,
    Problem,
    UnreadableFile,
    UnwritableFile,
)
from ecgview.formats.contents import warnings_of_copy
from ecgview.formats.detect import is_ecgz
from ecgview.originals.encoder.saving import can_restore, refuse_changes, save
from ecgview.originals.listing import Original
from ecgview.originals.restoring import sha256_of, sound_originals

_UNPROVEN = Problem(
    "an earlier release made the lossy .ecgz that is there: it decodes to a likeness of this record, "
    "but cannot show a small change",
    "{overwrite} makes one that can",
    overwrite=True,
)
_LACKS_ORIGINALS = Problem(
    "the .ecgz that is there does not restore the original files",
    "{overwrite} makes one that does",
    overwrite=True,
)


@dataclass(frozen=True)
class FileJob:
    """Settings, and the leads and seconds to take from whichever file they are applied to."""

    settings: Settings
    leads: LeadChoice | None = None
    start: float = 0
    duration: float | None = None
    read_options: Mapping[str, Any] = field(default_factory=dict)
    restore: bool = True

    def open(self, source: Path, *, is_one_of_many: bool = False) -> Record:
        if is_one_of_many:
            record = read_among_many(source, self.leads, self.read_options)
        else:
            record = formats.read(source, leads=self.leads, **self.read_options)
        return record.select(start=self.start, duration=self.duration)

    def write(
        self,
        source: Path,
        record: Record,
        output: Path,
        *,
        overwrite: bool,
        jobs: int | None,
        progress: Progress,
    ) -> "BatchResult":
        """Compress `record`, which `open` gave for `source`, and say what the file has lost."""
        earlier, warnings = Container(source) if is_ecgz(source) else None, list[str]()
        restores: tuple[Original, ...] = ()
        sample = wave = None  # a cut's errors cannot be known without the original
        if earlier and self._can_cut(earlier.header, record):
            cr = self.settings.target.value
            with (
                atomic_output(output, overwrite=overwrite, inputs=record.files) as scratch,
                scratch.open("wb") as out,
            ):
                cut(earlier, cr, out, signal_only=self.settings.signal_only)
            if len(record.losses.steps) > 1:  # a cut alone loses no more than coding at its ratio does
                warnings.append(self._coded_again(source, record.losses))
            if (already := record.raw_bits / (8 * earlier.size)) >= cr:
                warnings.append(f"{source.name} already has CR {already:.2f}: nothing was cut")
        else:
            saved = save(
                record,
                output,
                self.settings,
                restore=self.restore,
                overwrite=overwrite,
                jobs=jobs,
                progress=progress,
            )
            tally, restores, warnings = saved.tally, saved.restores, list(saved.notes)
            sample, wave = tally.largest_microvolts("sample"), tally.largest_microvolts("wave")
            if record.losses:
                warnings.append(self._coded_again(source, record.losses))
            if not self.settings.within:
                warnings += _beyond_default_tolerances(sample, wave)
        result = _result(self, source, output, "written", record, restores, warnings)
        return replace(result, largest_sample_error=sample, largest_wave_error=wave)

    def _coded_again(self, source: Path, earlier: Losses) -> str:
        fact = f"{source.name} is lossy ({'; then '.join(earlier.steps)})"
        if self.settings.target.kind == "lossless":
            return f"{fact}: the copy is exact, but what was lost stays lost"
        return (
            f"{fact} and was coded again, so the losses add up: "
            "the new target holds against its reconstruction, not against the original"
        )

    def matches(self, header: Header, record: Record) -> bool:
        """Whether a file with this header is meant to be what this job makes of `record`."""
        shape = header.rate, header.length, header.leads, header.first_sample, header.source_leads
        wanted = record.rate, record.length, record.leads, record.first_sample, record.source_leads
        return self.has_settings_of(header) and shape == wanted

    def has_settings_of(self, header: Header) -> bool:
        """As the release that made the file understood them: before version 3, no interval had a limit."""
        settings = header.as_then(self.settings)
        if header.version < 3 and settings.within and settings.within.interval == DEFAULT_TOLERANCES.interval:
            settings = settings.replace(within=replace(settings.within, interval=None))
        return header.settings == settings

    def holds(self, container: Container, output: Path, record: Record, progress: Progress) -> bool:
        """Whether a file that `matches` was made from this very record. It may raise `DamagedFile`."""
        header, is_cut = container.header, self.cuts(record)
        # Before any damage can show: what is left of other data is not to be written over.
        if header.checksum and not is_cut and not rerun.has_its_checksum(header, record):
            return False
        stored = decompress(output, jobs=1)
        if is_cut:
            return rerun.is_cut_from(container, Container(record.files[0]))
        if not (rerun.has_its_details(container, record) and rerun.has_its_files(container, record)):
            return False
        return bool(header.checksum) or rerun.decodes_to(header, stored, record, progress)

    def cuts(self, record: Record) -> bool:
        return any(
            is_ecgz(file) and self._can_cut(Container(file).header, record) for file in record.files[:1]
        )

    def _can_cut(self, header: Header, record: Record) -> bool:
        old, new = header.settings, header.as_then(self.settings)
        same_stream = (old.method, old.stream_options) == (new.method, new.stream_options)
        whole = (header.length, header.source_leads) == (record.length, record.source_leads)
        return METHODS[old.method].embedded and new.target.kind == "cr" and same_stream and whole


def _beyond_default_tolerances(sample: float | None, wave: float | None) -> list[str]:
    """One warning, or none."""
    usual = DEFAULT_TOLERANCES
    if not (exceeds(sample, usual.sample) or exceeds(wave, usual.wave)):
        return []
    limits = f"{usual.sample:g} µV in a sample, {usual.wave:g} µV over 20 ms"
    cause = f"errors exceed the default tolerances ({limits}), so a wave may be lost or added"
    return [Problem(cause, "{within} keeps to them", within=True)]


def _result(
    job: FileJob,
    source: Path,
    output: Path,
    status: Literal["written", "skipped"],
    record: Record,
    restores: tuple[Original, ...],
    warnings: Sequence[str] = (),
) -> "BatchResult":
    size, sizes = output.stat().st_size, [each.size for each in restores]
    sizes = sizes or [stamp.state[0] for stamp in record.stamps if stamp.state]
    warnings = (*warnings_of_copy(record.warnings, restores=bool(restores)), *warnings)
    result = BatchResult(source, output, status, size, record.raw_bits / (8 * size), warnings=warnings)
    header = Container(output).header
    was_lossy = bool(record.losses) and len(record.losses.steps) > job.cuts(record)  # a cut adds no step
    verdict = stated_verdict(header, header.settings.within or DEFAULT_TOLERANCES, was_lossy=was_lossy)
    return replace(result, restores=restores, original_size=sum(sizes) or None, verdict=verdict)


@dataclass(frozen=True)
class BatchResult:
    """What became of one input. A failed one has an `error`, and no `size` (in bytes) or `cr`.

    One that was coded has the largest error of any sample and of any 20 ms mean, in µV, over its voltage
    leads. These are None where it was skipped, or only cut short, or has no voltage.

    `restores` has the files that the output gives back. `original_size` is the bytes of the record's files,
    or None for a span or a choice of leads. `verdict` is "exact", "within" or "beyond" the tolerances,
    "unchecked", or "lossy source". With a manifest, `originals` has the record's files, and `sha256` is that
    of the output.
    """

    source: Path
    output: Path
    status: Literal["written", "skipped", "failed"]
    size: int | None = None
    cr: float | None = None
    error: str = ""
    warnings: tuple[str, ...] = ()
    largest_sample_error: float | None = None
    largest_wave_error: float | None = None
    restores: tuple[Original, ...] = ()
    original_size: int | None = None
    verdict: str = ""
    originals: tuple[Original, ...] = ()
    sha256: str = ""


@dataclass(frozen=True)
class Task(Work[BatchResult]):
    """One file of many, which any process may do. `is_input` says that `output` is one of their sources."""

    job: FileJob
    source: Path
    output: Path
    is_input: bool = False
    overwrite: bool = False
    jobs: int = 1
    is_listed: bool = False

    @property
    def outputs(self) -> tuple[Path, ...]:
        return (self.output,)

    def failed(self, cause: str) -> BatchResult:
        return BatchResult(self.source, self.output, "failed", error=cause)

    def do(self, progress: Progress) -> BatchResult:
        if self.is_input:
            check_output(self.output, [self.output], overwrite=self.overwrite)
        record = self.job.open(self.source, is_one_of_many=True)
        result = self._compress(record, progress)
        if not self.is_listed:
            return result
        files = [
            Original(os.path.relpath(file, self.source.parent), file.stat().st_size, sha256_of(file))
            for file in record.files
        ]
        refuse_changes(record)
        return replace(result, originals=tuple(files), sha256=sha256_of(self.output))

    def _compress(self, record: Record, progress: Progress) -> BatchResult:
        job, source, output = self.job, self.source, self.output
        if not self.overwrite and output.is_file() and _is_complete(job, record, output, progress):
            container = Container(output)
            header, restores = container.header, sound_originals(container)
            if restores and not job.restore:
                raise UnwritableFile(already_exists(output, " and restores its original files"))
            is_lacking = job.restore and not restores and can_restore(record, job.settings)
            notes = [_LACKS_ORIGINALS] if is_lacking and not is_ecgz(source) else []
            notes += [_UNPROVEN] * (not header.checksum and header.settings.target.kind != "lossless")
            return _result(job, source, output, "skipped", record, restores, notes)
        make_folder(output.parent)
        overwrite = self.overwrite or output.is_file()
        return job.write(source, record, output, overwrite=overwrite, jobs=self.jobs, progress=progress)


def _is_complete(job: FileJob, record: Record, output: Path, progress: Progress) -> bool:
    """False for an empty or damaged attempt at this same job. Anything else is not ours to replace."""
    if output.stat().st_size == 0:
        return False
    try:
        container = Container(output, salvage=True)
    except UnreadableFile:
        raise UnwritableFile(already_exists(output, " and cannot be read")) from None
    try:
        if job.matches(container.header, record) and job.holds(container, output, record, progress):
            return True
    except DamagedFile:
        return False
    settings = container.header.settings
    is_alike = job.has_settings_of(container.header)
    cause = (
        "holds other data: the original has changed, or is another"
        if is_alike
        else f"has other settings ({settings})"
    )
    raise UnwritableFile(already_exists(output, f" and {cause}"))
