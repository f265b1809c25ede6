"""Originals against their .ecgz files, a pair at a time."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ecgview import fidelity, formats
from ecgview.codec.container import Container
from ecgview.collection.reading import read_among_many
from ecgview.collection.runner import Results, Run, Work
from ecgview.collection.walk import PathLike, gather, pair_up
from ecgview.core.checks import expect
from ecgview.core.lead_names import standard_name
from ecgview.core.progress import Progress, silent
from ecgview.core.record import LeadChoice, Record
from ecgview.core.tolerances import DEFAULT_TOLERANCES, Tolerances
from ecgview.errors import Contradiction, EcgviewError, InvalidRequest
from ecgview.fidelity.measures import MICROVOLTS
from ecgview.formats.detect import is_ecgz


@dataclass(frozen=True)
class Compared:
    """One pair in brief. One that lacks a file, or cannot be compared, has an `error` and no figures.

    Attributes:
        original: The record's main file; None if `other` has no original.
        other: Its .ecgz; None if it has none.
        error: Why there is no verdict.
        verdict: The answer, as in `Comparison`.
        size: The bytes of `other`.
        cr: Its compression ratio.
        largest_sample_error: In µV, over the leads that are voltages.
        largest_wave_error: Likewise, of a mean over 20 ms.
        prdn: That of the worst lead, in percent.
        warnings: What was left out or put right.
        facts: If asked for, all that `ecgview compare --json` prints.
    """

    original: Path | None
    other: Path | None
    error: str = ""
    verdict: fidelity.Verdict | None = None
    size: int | None = None
    cr: float | None = None
    largest_sample_error: float | None = None
    largest_wave_error: float | None = None
    prdn: float | None = None
    warnings: tuple[str, ...] = ()
    facts: dict[str, Any] | None = field(default=None, repr=False)


def compare_many(
    originals: PathLike,
    compressed: PathLike,
    *,
    beats: bool = True,
    tolerances: Tolerances | None = None,
    facts: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
    on_result: Callable[[Compared], None] | None = None,
    **read_options: Any,
) -> Results[Compared]:
    """Compare each record of a folder with the .ecgz that `compress_many` names after it.

    Args:
        originals: The folder of records.
        compressed: The folder of .ecgz files, which may be the same.
        beats: False leaves out the beats, as in `compare`.
        tolerances: The limits of the verdicts; by default `Tolerances()`.
        facts: Give each one's `facts` too, which take far more memory than the rest.
        jobs: How many cores share the work, as in `compress_many`.
        executor: Runs each pair as a task, likewise.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.
        on_result: Gets each result in order, on the caller's thread.
        **read_options: `read`'s `leads`, `fs` and the like.

    Returns:
        A result for each pair, and for each file that lacks its partner. `others` gives every other file.

    Raises:
        InvalidRequest: Either folder holds none of its kind.
    """
    tolerances = Tolerances() if tolerances is None else tolerances
    expect(tolerances, Tolerances, "tolerances")
    how = {"jobs": jobs, "executor": executor, "progress": progress}
    return comparing(originals, compressed, beats, tolerances, facts, read_options, **how).results(on_result)


def comparing(
    originals: PathLike,
    compressed: PathLike,
    beats: bool,
    tolerances: Tolerances,
    facts: bool,
    read_options: Mapping[str, Any],
    **how: Any,
) -> Run[Compared]:
    records, others = gather(originals)
    files, more = gather(compressed, originals=False, compressed=True)
    options = dict(read_options)
    leads = options.pop("leads", None)
    tasks = [Compare(*pair, tolerances, beats, leads, options, facts) for pair in pair_up(records, files)]
    # One folder may hold the other.
    rest = {other.path.absolute(): other for other in (*more, *others)}
    for each in (*records, *files):
        rest.pop(each.path.absolute(), None)
    return Run(tasks, rest.values(), **how)


@dataclass(frozen=True)
class Compare(Work[Compared]):
    original: Path | None
    other: Path | None
    tolerances: Tolerances = DEFAULT_TOLERANCES
    beats: bool = True
    leads: LeadChoice | None = None
    read_options: Mapping[str, Any] = field(default_factory=dict)
    facts: bool = False

    def do(self, progress: Progress) -> Compared:
        if not (self.original and self.other):
            return self.failed(
                f"{self.original or self.other} has no {'.ecgz' if self.original else 'original'}"
            )
        pair = open_pair(
            self.original, self.other, self.leads, self.read_options, self.tolerances, is_one_of_many=True
        )
        found = pair.compare(beats=self.beats, wedd=self.facts, progress=progress)
        voltages = [lead for lead in found.leads if lead.unit == MICROVOLTS]
        return Compared(
            self.original,
            self.other,
            verdict=found.verdict,
            size=pair.container.size if pair.container else None,
            cr=pair.container.cr if pair.container else None,
            largest_sample_error=_largest([lead.max_error for lead in voltages]),
            largest_wave_error=_largest([lead.wave_error for lead in voltages]),
            prdn=_largest([lead.prdn for lead in found.leads]),
            warnings=(*pair.warnings, *found.notes),
            facts=pair.facts(found) if self.facts else None,
        )

    def failed(self, cause: str) -> Compared:
        return Compared(self.original, self.other, cause)


def _largest(figures: list[float | None]) -> float | None:
    return max((each for each in figures if each is not None), default=None)


@dataclass(frozen=True)
class Pair:
    """`container` is the other record's file, if that is an .ecgz. For `whole`, see `fidelity.compare`."""

    original: Record
    other: Record
    container: Container | None
    tolerances: Tolerances
    whole: Record | None

    @property
    def warnings(self) -> tuple[str, ...]:
        """The original's. Those of `other` are among the comparison's notes."""
        steps = "; ".join(self.original.losses.steps)
        lossy = [f"the original is itself lossy ({steps}): what it lost is in no figure"] if steps else []
        return (*self.original.warnings, *lossy)

    def compare(self, *, beats: bool, wedd: bool, progress: Progress) -> fidelity.Comparison:
        how = {"whole": self.whole, "tolerances": self.tolerances, "progress": progress}
        return fidelity.compare(self.original, self.other, beats=beats, wedd=wedd, **how)  # type: ignore[arg-type]

    def facts(self, comparison: fidelity.Comparison) -> dict[str, Any]:
        """What `ecgview compare --json` prints."""
        file = self.container
        own = {"size": file.size, "cr": file.cr, "settings": file.header.settings.keywords()} if file else {}
        return comparison.to_json() | own


def open_pair(
    first: Path,
    second: Path,
    leads: LeadChoice | None,
    read_options: Mapping[str, Any],
    tolerances: Tolerances,
    *,
    is_one_of_many: bool = False,
) -> Pair:
    def read_both(leads: LeadChoice | None) -> tuple[Record, Record]:
        return _read_both(first, second, leads, read_options, is_one_of_many)

    original, other = read_both(leads)
    container, whole = Container(second) if is_ecgz(second) else None, None
    # The size of a file says nothing about some of its leads.
    if container and len(container.header.leads) > len(other.leads):
        if container.header.settings.within:
            with suppress(EcgviewError):  # the original may hold only the chosen leads
                whole = fidelity.align(*read_both(None))[0]
        container = None
    return Pair(original, other, container, tolerances, whole)


def _read_both(
    first: Path, second: Path, leads: LeadChoice | None, options: Mapping[str, Any], is_one_of_many: bool
) -> tuple[Record, Record]:
    refusals: list[Contradiction] = []

    def read(path: Path, leads: LeadChoice | None) -> Record:
        if is_one_of_many and path == first:
            return read_among_many(path, leads, options)
        try:
            return formats.read(path, leads=leads, **options)
        except Contradiction as refusal:
            refusals.append(refusal)
            return formats.read(path, leads=leads)

    original, other = read(first, leads), read(second, None)
    # The options for rate and unit may be meant for either file, so only a refusal by both counts.
    if len(refusals) == 2:
        raise refusals[0]
    is_at_another_rate = not math.isclose(original.rate, other.rate, rel_tol=1e-3)
    if leads is None:
        if is_at_another_rate:
            with suppress(InvalidRequest):  # the comparison then refuses the rates
                original = read(first, _names(other))
        return original, other
    if is_at_another_rate:
        return original, read(second, _names(original))
    wanted = {_spelling(name) for name in _names(original)}
    shared = [index for index, name in enumerate(_names(other)) if _spelling(name) in wanted]
    if not shared:
        raise InvalidRequest(
            f"{second} has none of the chosen leads: it has {', '.join(map(repr, _names(other)))}"
        )
    return original, other.select(leads=shared)


def _names(record: Record) -> list[str]:
    return [lead.name for lead in record.leads]


def _spelling(name: str) -> str:
    return standard_name(name) or name.casefold()
