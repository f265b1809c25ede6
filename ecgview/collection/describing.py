"""What files hold, without decoding them."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from ecgview import formats
from ecgview.codec.container import Container
from ecgview.codec.header import Header
from ecgview.collection.reading import read_among_many
from ecgview.collection.runner import Results, Run, Work
from ecgview.collection.walk import Paths, gather
from ecgview.core.patient import Patient
from ecgview.core.progress import Progress, silent
from ecgview.core.record import LeadChoice, Record
from ecgview.core.tolerances import DEFAULT_TOLERANCES, Tolerances, exceeds
from ecgview.formats.detect import is_ecgz
from ecgview.originals.restoring import sound_originals

_ERRORS = ("largest_sample_error", "largest_wave_error", "rms_error")


@dataclass(frozen=True)
class Description:
    """One file in brief. One that cannot be read has only an `error`.

    Attributes:
        file: Its main file.
        error: Why it cannot be read.
        format: Such as "WFDB".
        patient: Whose ECG it is.
        start_date: The day of the recording, if known.
        start_time: Its time of day, if known.
        duration: In seconds.
        rate: In Hz.
        lead_count: How many leads it has.
        size: The bytes of all its files.
        cr: For an .ecgz, the compression ratio.
        verdict: For an .ecgz, what its header proves against the default tolerances: "exact", "within",
            "beyond" or "unchecked"; or "lossy source" if it was made from a lossy record.
        largest_sample_error: For a lossy record, a bound in µV against the first original, if known.
        restores: For an .ecgz, whether it gives back its original files.
        warnings: What the reader left out or put right.
        facts: If asked for, all that `ecgview info --json` prints.
    """

    file: Path
    error: str = ""
    format: str = ""
    patient: Patient = field(default=Patient())
    start_date: dt.date | None = None
    start_time: dt.time | None = None
    duration: float | None = None
    rate: float | None = None
    lead_count: int | None = None
    size: int | None = None
    cr: float | None = None
    verdict: str = ""
    largest_sample_error: float | None = None
    restores: bool | None = None
    warnings: tuple[str, ...] = ()
    facts: dict[str, Any] | None = field(default=None, repr=False)


def describe_many(
    inputs: Paths,
    *,
    facts: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    on_result: Callable[[Description], None] | None = None,
    **read_options: Any,
) -> Results[Description]:
    """List records and .ecgz files. An .ecgz has its checksums tested, and is not decoded.

    Args:
        inputs: A file or folder, or several.
        facts: Give each one's `facts` too, which take far more memory than the rest.
        jobs: How many cores share the work, as in `compress_many`.
        executor: Runs each file as a task, likewise.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        on_result: Gets each result in order, on the caller's thread.
        **read_options: `read`'s `leads`, `fs` and the like.

    Returns:
        A description of each. The list's `others` gives every other file of the folders.

    Raises:
        InvalidRequest: The inputs hold no record.
    """
    return describing(inputs, facts, read_options, jobs=jobs, executor=executor, progress=progress).results(
        on_result
    )


def describing(inputs: Paths, facts: bool, read_options: Mapping[str, Any], **how: Any) -> Run[Description]:
    found, others = gather(inputs, compressed=True)
    options = dict(read_options)
    leads = options.pop("leads", None)
    return Run([Describe(each.path, leads, options, facts) for each in found], others, **how)


@dataclass(frozen=True)
class Describe(Work[Description]):
    file: Path
    leads: LeadChoice | None = None
    read_options: Mapping[str, Any] = field(default_factory=dict)
    facts: bool = False

    def do(self, progress: Progress) -> Description:
        record = read_among_many(self.file, self.leads, self.read_options)
        container = Container(self.file) if is_ecgz(self.file) else None
        kind = formats.describe_format(self.file)
        verdict = ""
        if container:
            own_steps = container.header.settings.target.kind != "lossless"
            was_lossy = len(record.losses.steps) > own_steps
            verdict = stated_verdict(container.header, DEFAULT_TOLERANCES, was_lossy=was_lossy)
        return Description(
            self.file,
            format=kind,
            patient=record.patient,
            start_date=record.start_date,
            start_time=record.start_time,
            duration=record.duration,
            rate=record.rate,
            lead_count=len(record.leads),
            size=sum(file.stat().st_size for file in record.files),
            cr=container.cr if container else None,
            verdict=verdict,
            largest_sample_error=record.losses.errors.sample if record.losses else None,
            restores=bool(sound_originals(container)) if container else None,
            warnings=record.warnings,
            facts=_facts(self.file, kind, record, container) if self.facts else None,
        )

    def failed(self, cause: str) -> Description:
        return Description(self.file, cause)


def stated_verdict(header: Header, wanted: Tolerances, *, was_lossy: bool) -> str:
    """What the header proves, in the words of `fidelity.Level`, or "lossy source" if its input `was_lossy`.

    Its errors can show that the tolerances are exceeded. They leave out ST levels, peaks and
    intervals, so only a file that was made within these, or tighter ones, is known to keep them.
    """
    settings, errors, own = header.settings, header.errors, header.settings.within
    limits = {name: limit for name, limit in asdict(wanted).items() if limit}
    if settings.target.kind == "lossless":
        verdict = "exact"
    elif own and not any(exceeds(getattr(own, name), limit) for name, limit in limits.items()):
        verdict = "within"
    elif any(map(exceeds, errors, (wanted.sample, wanted.wave, wanted.rms))):
        return "beyond"
    else:
        verdict = "unchecked"
    return "lossy source" if was_lossy else verdict


def facts_of(path: Path, record: Record) -> dict[str, Any]:
    """What `ecgview info --json` prints."""
    return _facts(path, formats.describe_format(path), record, Container(path) if is_ecgz(path) else None)


def _facts(path: Path, kind: str, record: Record, container: Container | None) -> dict[str, Any]:
    facts = {"file": str(path), "format": kind, **_record_facts(record)}
    return facts | (_compression_facts(container) if container else {"restores": None})


def _record_facts(record: Record) -> dict[str, Any]:
    return {
        "name": record.name,
        "rate": record.rate,
        "length": record.length,
        "duration": record.duration,
        "first_sample": record.first_sample,
        "start_date": record.start_date and record.start_date.isoformat(),
        "start_time": record.start_time and record.start_time.isoformat(),
        "leads": [asdict(lead) for lead in record.leads],
        "source_leads": record.source_leads,
        "patient": _group(record.patient),
        "study": _group(record.study),
        "device": _group(record.device),
        "measurements": _group(record.measurements),
        "statements": record.statements,
        "confirmed": record.confirmed,
        "fidelity": {
            "lossy": bool(record.losses),
            "steps": record.losses.steps,
            **dict(zip(_ERRORS, record.losses.errors if record.losses else (0.0, 0.0, 0.0), strict=True)),
        },
        "comments": record.comments,
        "annotations": dict(Counter(mark.symbol for mark in record.annotations).most_common()),
        "warnings": record.warnings,
    }


def _group(group: Any) -> dict[str, Any]:
    return {
        name: value.isoformat() if isinstance(value, dt.date | dt.time) else value
        for name, value in asdict(group).items()
    }


def _compression_facts(container: Container) -> dict[str, Any]:
    header = container.header
    return {
        "format_version": container.version,
        "settings": header.settings.keywords(),
        "size": container.size,
        "cr": container.cr,
        "blocks": header.block_count,
        "restores": [asdict(each) for each in sound_originals(container)],
    }
