"""Records times settings: each made into a real file, with its size and its errors."""

import io
import itertools
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ecgview.beats.changes import error_step
from ecgview.codec.contract import Context, StageCache
from ecgview.codec.encoder import encode
from ecgview.codec.header import block_length
from ecgview.codec.methods import METHODS, TARGET_KINDS
from ecgview.codec.settings import Settings
from ecgview.codec.tally import LARGEST, ErrorTally
from ecgview.collection.file_job import FileJob
from ecgview.collection.runner import Run, Work
from ecgview.collection.sweep_table import Measurement, Sweep, Trial
from ecgview.collection.walk import plan_outputs
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import MISSING, LeadChoice, Record
from ecgview.errors import Cancelled, InvalidRequest, explain
from ecgview.fidelity.measures import MICROVOLTS, LeadFidelity, quality_class

Input = Record | str | os.PathLike[str]

_READ_OPTIONS = ("fs", "unit", "gain", "zero", "columns", "time_column", "annotator", "record")
_MOST_COMBINATIONS = 100_000


def sweep(
    inputs: Input | Iterable[Input],
    *,
    leads: LeadChoice | None = None,
    start: float = 0,
    duration: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    **lists: Any,
) -> Sweep:
    """Compress records with every combination of some settings, and measure each file. None is kept.

    Args:
        inputs: Records, files or folders; or one of them.
        leads: Names or indices of the leads to take from each record; by default all at the ECG's rate.
        start: Seconds to leave out at the beginning of each.
        duration: The most seconds to take from each.
        jobs: How many cores share the records; by default all, as far as half of the memory allows.
        executor: Runs each record as a task, as in `compress_many`.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        **lists: The arguments of `Settings`, each as one value or a list: `method="spiht2d", cr=[8, 16]`.
            An option or a recipe applies to the methods that have it. Also `read`'s `fs` and the like.

    Returns:
        The table. A record that cannot be read, or a target out of reach, is among its `errors`.

    Raises:
        InvalidRequest: A setting is impossible, or the inputs hold no record.
    """
    read_options = {name: lists.pop(name) for name in _READ_OPTIONS if name in lists}
    wanted = tuple(combinations(**lists))
    job = FileJob(wanted[0], leads, start, duration, read_options)
    given = [inputs] if isinstance(inputs, Record | str | os.PathLike) else list(inputs)
    tasks = [_Task(job, name, source, wanted) for name, source in _named(given)]
    trials = tuple(
        trial for own in Run(tasks, jobs=jobs, executor=executor, progress=progress) for trial in own
    )
    named = tuple(name for name in lists if name not in ("method", "recipe", "signal_only", *TARGET_KINDS))
    return Sweep(trials, named)


def combinations(**lists: Any) -> list[Settings]:
    """The settings that `sweep` tries for these arguments, each once. Targets change fastest."""
    values = {name: _listed(name, value) for name, value in lists.items() if value is not None}
    if math.prod(map(len, values.values())) > _MOST_COMBINATIONS:
        raise InvalidRequest(f"a sweep takes at most {_MOST_COMBINATIONS:,} combinations")
    methods = values.pop("method", ["predictive"])
    targets = [{kind: each} for kind in TARGET_KINDS for each in values.pop(kind, ())] or [{}]
    found = []
    for method in methods:
        # What no method has goes to all, so that `Settings` refuses it.
        own = {
            name: each
            for name, each in values.items()
            if _has(method, name) or not any(_has(other, name) for other in methods)
        }
        for *chosen, target in itertools.product(*own.values(), targets):
            keywords: dict[str, Any] = dict(zip(own, chosen, strict=True))
            if keywords.get("recipe") == "tuned" and "paper" in own["recipe"]:
                keywords.pop("departures", None)
            found.append(Settings(method, **keywords, **target))
    return list(dict.fromkeys(found))


def measure(record: Record, settings: Settings, context: Context) -> Measurement:
    """Make the record's file, and give the errors that the encoder found when it decoded that."""
    out = io.BytesIO()
    tally = encode(record, settings, out, context, jobs=1)
    return Measurement(out.tell(), record.raw_bits / (8 * out.tell()), _lead_figures(record, tally))


def _listed(name: str, value: Any) -> list[Any]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        return [value]
    values = list(value)
    if name == "departures" and all(isinstance(each, str) for each in values):
        return [values]  # one set of them, as in `Settings`
    if not values:
        raise InvalidRequest(f"the list for {name} is empty")
    return values


def _has(method: str, name: str) -> bool:
    if method not in METHODS:
        return False
    entry = METHODS[method]
    others = {"recipe": entry.has_recipes, "departures": bool(entry.departures)}
    return others.get(name, any(option.name == name for option in entry.options))


def _named(given: Sequence[Input]) -> list[tuple[str, Record | Path]]:
    """Each record under a name that no other has."""
    paths = [Path(each) for each in given if not isinstance(each, Record)]
    plan = plan_outputs(paths, Path())[0] if paths or not given else []
    named: dict[str, Record | Path] = {output.with_suffix("").as_posix(): source for source, output in plan}
    for number, each in enumerate(given, 1):
        if isinstance(each, Record):
            named[each.name if each.name and each.name not in named else f"{each.name}#{number}"] = each
    return list(named.items())


@dataclass(frozen=True)
class _Task(Work[list[Trial]]):
    """All the trials of one record, which share the stages that their settings do not change."""

    job: FileJob
    name: str
    source: Record | Path
    wanted: tuple[Settings, ...]

    def failed(self, cause: str) -> list[Trial]:
        return [Trial(self.name, (), None, None, cause)]

    def do(self, progress: Progress) -> list[Trial]:
        job, source = self.job, self.source
        if isinstance(source, Record):
            record = source.select(leads=job.leads, start=job.start, duration=job.duration)
        else:
            record = job.open(source, is_one_of_many=True)
        cache, trials = StageCache(32), []
        for number, settings in enumerate(self.wanted):
            share = part_of(progress, number / len(self.wanted), (number + 1) / len(self.wanted))
            is_one_block = record.length <= block_length(record, settings.method)
            try:
                found = measure(record, settings, Context(share, cache if is_one_block else None))
                trials.append(
                    Trial(self.name, record.files, settings, found, warnings=tuple(record.warnings))
                )
            except Cancelled:
                raise
            except Exception as error:
                trials.append(Trial(self.name, record.files, settings, None, explain(error)))
        return trials


def _lead_figures(record: Record, tally: ErrorTally) -> tuple[LeadFidelity, ...]:
    figures = []
    for lead, count, squared, largest, (mean, spread) in zip(
        record.leads, tally.count, tally.squared, tally.largest, _moments(record), strict=True
    ):
        unit, step = MICROVOLTS if lead.step_microvolts else lead.unit, abs(error_step(lead))
        if not count:
            figures.append(LeadFidelity(lead.name, unit, None, None, None, None, quality_class(None), None))
            continue
        prd, prdn = (
            100 * math.sqrt(squared / energy) if energy else None if squared else 0.0
            for energy in (spread + count * (mean - lead.baseline) ** 2, spread)
        )
        sample, wave = (step * float(largest[LARGEST.index(name)]) for name in ("sample", "wave"))
        rms = step * math.sqrt(squared / count)
        figures.append(
            LeadFidelity(lead.name, unit, prd, prdn, rms, sample, quality_class(prdn), None, wave_error=wave)
        )
    return tuple(figures)


def _moments(record: Record) -> list[tuple[float, float]]:
    """Each lead's mean, and its sum of squares about that."""
    pieces: list[list[tuple[int, float, float]]] = [[] for _ in record.leads]
    for span in record.spans():
        for own, samples in zip(pieces, record.samples(*span), strict=True):
            if len(known := samples[samples != MISSING]):
                own.append((len(known), known.mean(), known.var()))
    moments = []
    for own in pieces:
        counts, means, variances = np.array(own or [(1, 0, 0)]).T
        mean = counts @ means / counts.sum()
        moments.append((float(mean), float(counts @ (variances + (means - mean) ** 2))))
    return moments
