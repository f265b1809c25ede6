"""Tasks that fill the worklist: they list a folder, and describe and judge a row, in any process."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from ecgview.codec.decoder import decompress
from ecgview.collection.comparing import Compare
from ecgview.collection.describing import Describe
from ecgview.collection.runner import Work
from ecgview.collection.walk import Found, gather, output_names, pair_up
from ecgview.core.captions import patient_name
from ecgview.core.progress import Progress
from ecgview.core.tolerances import Tolerances
from ecgview.fidelity import Level, Verdict
from ecgview.fidelity.bounds import verdict_alone
from ecgview.formats.contents import about_what_was_read
from ecgview.formats.detect import is_ecgz
from ecgview.formats.folders import COMPRESSED, OtherFile, walk
from ecgview.ui.text import can_mend, in_window, sentence
from ecgview.ui.worklist.rows import (
    DAMAGED,
    NO_MATCH,
    UNANSWERED,
    UNREADABLE,
    Details,
    Finding,
    Row,
    Standing,
)

Entry = tuple[str, str, str, str, str]  # a row's name, original, .ecgz and output name; why it is passed over


_CONTROLS = {"overwrite": "“Replace files”", "restore": "unticking “Keep the original files”"}


def remarks_of(*problems: str) -> str:
    """Errors and warnings as sentences. A remedy is left out if the worklist has no control for it."""
    return " ".join(sentence(in_window(each, _CONTROLS)) for each in dict.fromkeys(problems) if each)


def first_rows(folder: Path, most: int) -> list[Row] | None:
    """The first records of a folder, not yet paired; or None if it has no more than `most` files."""
    entries = list(islice(walk(folder), most + 1))
    if len(entries) <= most:
        return None
    originals = [Row(str(each.relative_to(folder)), str(each)) for each in entries if isinstance(each, Path)]
    others = (each.path for each in entries if isinstance(each, OtherFile) and each.reason == COMPRESSED)
    return originals or [Row(str(path.relative_to(folder)), "", str(path)) for path in others]


@dataclass(frozen=True)
class List(Work[list[Entry] | str]):
    """Records, then the files that are passed over. An .ecgz `elsewhere` is paired before one at home."""

    folder: Path
    elsewhere: Path | None

    def do(self, progress: Progress) -> list[Entry]:
        found, others = gather(self.folder, compressed=True, may_be_empty=True)
        originals, at_home, away = list[Found](), list[Found](), list[Found]()
        for each in found:
            is_compressed = each.path.suffix.lower() == ".ecgz" or is_ecgz(each.path)
            (at_home if is_compressed else originals).append(each)
        if self.elsewhere:
            away, more = gather(self.elsewhere, originals=False, compressed=True, may_be_empty=True)
            taken = {each.path for each in away}  # one folder may hold the other
            at_home = [each for each in at_home if each.path not in taken]
            others += [each for each in more if not each.path.is_relative_to(self.folder)]
        pairs = zip(pair_up(originals, away), pair_up(originals, at_home), strict=False)
        partners = [first or second for (_, first), (_, second) in islice(pairs, len(originals))]
        records = [
            (str(each.name), str(each.path), str(partner or ""), name, "")
            for each, partner, name in zip(originals, partners, output_names(originals), strict=True)
        ]
        paired = set(partners)
        records += [
            (self._name(each.path), "", str(each.path), "", "")
            for each in (*at_home, *away)
            if each.path not in paired
        ]
        rest = [(self._name(each.path), "", "", "", each.reason) for each in others if not each.part_of]
        return sorted(records, key=_in_natural_order) + rest

    def failed(self, cause: str) -> str:
        return cause

    def _name(self, path: Path) -> str:
        if self.elsewhere and not path.is_relative_to(self.folder):
            return str(path.relative_to(self.elsewhere.parent))
        return str(path.relative_to(self.folder))


def _in_natural_order(entry: Entry) -> list[str | int]:
    """2 before 10, whatever the case."""
    parts = re.split(r"([0-9]+)", entry[0].casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]


def rows_of(entries: Iterable[Entry]) -> list[Row]:
    def passed_over(why: str) -> Finding | None:
        return Finding(Standing.PASSED_OVER, "Passed over", remarks=remarks_of(why)) if why else None

    return [Row(*entry[:4], passed_over(entry[4])) for entry in entries]


@dataclass(frozen=True)
class Read(Work[tuple[Details, Finding | None]]):
    """A row's details, and a finding if they cannot be read."""

    original: str
    compressed: str
    read_options: dict[str, Any]

    def do(self, progress: Progress) -> tuple[Details, Finding | None]:
        found = Describe(Path(self.original or self.compressed), read_options=self.read_options)(progress)
        patient, time = found.patient, found.start_time
        details = Details(
            patient_name(patient),
            patient.id or "",
            " ".join(str(part) for part in (found.start_date, time and f"{time:%H:%M:%S}") if part),
            found.duration,
            found.size if self.original else None,
            Path(self.compressed).stat().st_size if self.compressed else None,
        )
        return details, _unusable(UNREADABLE, found.error) if found.error and not self.compressed else None

    def failed(self, cause: str) -> tuple[Details, Finding]:
        return Details(), _unusable(UNREADABLE, cause)


@dataclass(frozen=True)
class Judge(Work[Finding]):
    """An .ecgz against its original, beat by beat; without one, by the bounds that it stores."""

    original: str
    compressed: str
    read_options: dict[str, Any]
    tolerances: Tolerances

    def do(self, progress: Progress) -> Finding:
        return self._beside(progress) if self.original else self._alone()

    def failed(self, cause: str) -> Finding:
        return _unusable(DAMAGED if "damaged" in cause else UNREADABLE, cause)

    def _alone(self) -> Finding:
        record = decompress(self.compressed, jobs=1)
        verdict, errors = verdict_alone(record, self.tolerances), record.losses.errors
        if not record.losses:
            said = f"{verdict} It has no original here; Verify tests that it decodes."
            return Finding(Standing.UNPROVEN, "No loss recorded", said)
        standing, words = Standing.UNPROVEN, "Lossy, no original"
        if verdict.is_warning or None in errors:
            standing, words = (
                Standing.DOUBTFUL,
                _words(verdict) if verdict.is_warning else "Lossy, errors unknown",
            )
        return Finding(standing, words, str(verdict), "", errors.sample, True, self.tolerances)

    def _beside(self, progress: Progress) -> Finding:
        paths = Path(self.original), Path(self.compressed)
        whole = Describe(paths[0], read_options=self.read_options)(progress)
        kept = Describe(paths[1])(progress)
        if whole.error or kept.error:
            return self.failed(whole.error or kept.error)
        found = Compare(*paths, self.tolerances, read_options=self.read_options)(progress)
        if (verdict := found.verdict) is None:
            return _unusable(DAMAGED if "damaged" in found.error else NO_MATCH, found.error)
        standing = Standing.GOOD if verdict.level in (Level.EXACT, Level.WITHIN) else Standing.UNPROVEN
        finding = Finding(
            Standing.DOUBTFUL if verdict.is_warning else standing,
            _words(verdict),
            str(verdict),
            remarks_of(*about_what_was_read(found.warnings)),
            found.largest_sample_error,
            tolerances=None if verdict.level == Level.EXACT else self.tolerances,
        )
        if finding.standing is not Standing.GOOD:
            return finding
        is_shorter = (kept.duration or 0) < (whole.duration or 0)
        if is_shorter or (kept.lead_count or 0) < (whole.lead_count or 0) or "record" in self.read_options:
            said = f"The .ecgz holds only a part of the original. {verdict}"
            return replace(finding, standing=Standing.DOUBTFUL, words="Holds only a part", sentence=said)
        if verdict.lossy_reference:
            return replace(finding, standing=Standing.UNPROVEN, words="The original is lossy")
        return finding


def _words(verdict: Verdict) -> str:
    if verdict.level == Level.EXACT and not verdict.different_patients:
        return "Identical"
    return verdict.headline.replace(" your", "")


def _unusable(words: str, error: str) -> Finding:
    if words == UNREADABLE and can_mend(error):
        said = "Click it to say how it is to be read."
        return Finding(Standing.DOUBTFUL, UNANSWERED, said, remarks_of(error))
    return Finding(Standing.DOUBTFUL, words, remarks=remarks_of(error))
