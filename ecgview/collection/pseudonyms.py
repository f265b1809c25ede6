"""Random names for records, patients and folders, and how a later run finds them again in the key.

Fingerprints stay in the key. They spare a run from comparing cells that a spreadsheet may have rewritten.
"""

import hashlib
import re
import secrets
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgview.collection.key_file import Row, edited_key
from ecgview.core.captions import patient_name
from ecgview.core.comments import filled_from_comments
from ecgview.core.patient import Patient
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Record
from ecgview.core.tables import plain_cell

_LETTERS = "23456789BCDFGHJKLMNPQRSTVWXZ"  # none that look alike, and no vowels to spell a word with
_PLACEHOLDER = re.compile(
    r"0*|x+|9{4,}|(.)\1{5,}|0?12345(6|67|678|6789|67890)?|na|nn|none|null|noid|id|unk(nown)?|unbekannt"
    r"|anon(ym(ous|i[sz]ed)?)?|test|demo|temp|stat|emergency|patient(id)?|removed|deidentified"
)
# Each fingerprint begins with the letter of its kind.
_RECORD, _FOLDER, _ID, _NAME, _BIRTH, _SEX = "rfinbs"

_NO_REAL_ID = "its patient ID is a placeholder, so it shares its pseudonym with no other record"
_DISPUTED_ID = "its patient ID also occurs with another name, birth date or sex, which has another pseudonym"


@dataclass(frozen=True)
class Recording:
    """What tells one recording from any other, wherever its file lies."""

    digest: str
    patient: Patient
    start: str

    @classmethod
    def of(cls, record: Record, progress: Progress = silent) -> "Recording":
        digests = [hashlib.sha256() for _ in record.leads]
        for start, stop in record.spans():
            for digest, row in zip(digests, record.samples(start, stop), strict=True):
                digest.update(row.astype("<i4").tobytes())
            progress(stop / record.length)
        patient = filled_from_comments(record).patient
        began = " ".join(str(part) for part in (record.start_date, record.start_time) if part is not None)
        scales = [(lead.gain, lead.baseline) for lead in record.leads]
        facts = [each.hexdigest() for each in digests], record.rate, scales, began, _person(patient)
        return cls(_fingerprint("", repr(facts), 64), patient, began)


@dataclass(frozen=True)
class Request:
    """`place` is the original's path below the input folder. `file` is a name that the user chose."""

    recording: Recording
    original: Path | None
    place: Path
    file: str = ""


@dataclass(frozen=True)
class Pseudonyms:
    """`file` is the output's path below the output folder, without an extension."""

    record: str
    patient: str
    file: str
    warnings: tuple[str, ...] = ()


def pseudonyms_for(key: Path, requests: Sequence[Request]) -> list[Pseudonyms]:
    """Those in the key, or new ones, which are in it by the time that this returns."""
    with edited_key(key) as rows:
        index = _Index(rows)
        chosen = [index.choose(request) for request in requests]
    return [
        Pseudonyms(row["record"], row["patient"], row["file"], index.doubts(request.recording.patient))
        for request, row in zip(requests, chosen, strict=True)
    ]


class _Index:
    """Looks up the key's rows, and appends to them."""

    def __init__(self, rows: list[Row]) -> None:
        self._rows = rows
        self._records: dict[str, Row] = {}
        self._folders: dict[str, str] = {}
        self._people: dict[str, dict[str, set[frozenset[str]]]] = defaultdict(dict)  # by ID and pseudonym
        self._listed: set[tuple[str, str]] = set()
        self._taken: set[str] = set()
        self._copies = Counter[tuple[str, str]]()
        for row in rows:
            self._learn(row)

    def _learn(self, row: Row) -> None:
        prints, folders = row["fingerprints"].split(), row["file"].split("/")[:-1]
        self._records.setdefault(prints[0], row)
        for mark, folder in zip((each for each in prints if each[0] == _FOLDER), folders, strict=False):
            if re.fullmatch(r"F[A-Z0-9]{10}", folder):
                self._folders.setdefault(mark, folder)
        for mark in _of_kind(prints, _ID):
            person = frozenset(each for each in prints if each[0] not in (_RECORD, _FOLDER))
            self._people[mark].setdefault(row["patient"], set()).add(person)
        self._listed.add((row["record"], row["file"]))
        self._taken.update((row["record"], row["patient"], *folders))

    def choose(self, request: Request) -> Row:
        recording, patient = request.recording, request.recording.patient
        where = recording.digest, _spelling(request.place)
        self._copies[where] += 1  # two folders that are given together may hold the same file
        mark, person = _fingerprint(_RECORD, repr((where, self._copies[where])), 24), _person(patient)
        known = self._records.get(mark)
        name = known["record"] if known else self._fresh("R")
        above = [_fingerprint(_FOLDER, _spelling(each)) for each in reversed(request.place.parents[:-1])]
        folders = [self._folders.get(each) or self._fresh("F") for each in above]
        row = {
            "file": plain_cell(request.file) or "/".join([*folders, name]),
            "record": name,
            "patient": known["patient"] if known else self._patient(person),
            "original_path": plain_cell(str(request.original.absolute())) if request.original else "",
            "original_id": _id_cell(patient.id or ""),
            "original_name": plain_cell(patient_name(patient)),
            "birth_date": str(patient.birth_date or ""),
            "recorded": recording.start,
            "fingerprints": " ".join([mark, *above, *person]),
        }
        if (name, row["file"]) not in self._listed:
            self._rows.append(row)
            self._learn(row)
        return row

    def _namesakes(self, person: Sequence[str]) -> dict[str, set[frozenset[str]]]:
        return next((self._people[mark] for mark in _of_kind(person, _ID)), {})

    def _patient(self, person: Sequence[str]) -> str:
        """The one patient with this ID whom nothing contradicts, or else a new one."""
        namesakes = self._namesakes(person)
        fitting = [name for name, seen in namesakes.items() if all(_agree(person, each) for each in seen)]
        if len(fitting) > 1:  # too little is known to tell which
            fitting = [name for name in fitting if frozenset(person) in namesakes[name]]
        return fitting[0] if fitting else self._fresh("P")

    def doubts(self, patient: Patient) -> tuple[str, ...]:
        if patient.id and _is_placeholder(patient.id):
            return (_NO_REAL_ID,)
        return (_DISPUTED_ID,) if len(self._namesakes(_person(patient))) > 1 else ()

    def _fresh(self, kind: str) -> str:
        while (name := kind + "".join(secrets.choice(_LETTERS) for _ in range(10))) in self._taken:
            pass
        self._taken.add(name)
        return name


def _person(patient: Patient) -> list[str]:
    """Fingerprints of the ID, each word of the name, the birth date and the sex, where they are known."""
    words = sorted(set(name_words(patient)))
    born, number = str(patient.birth_date or ""), (patient.id or "").strip()
    if _is_placeholder(number):  # name and birth date are then often John Doe and 1900, and prove nothing
        return []
    facts = [(_ID, number), *((_NAME, word) for word in words), (_BIRTH, born), (_SEX, patient.sex)]
    return [_fingerprint(kind, fact) for kind, fact in facts if fact]


def name_words(patient: Patient) -> list[str]:
    """Without accents, case or initials, which differ from cart to cart."""
    letters = unicodedata.normalize("NFKD", patient_name(patient)).casefold()
    words = re.findall(r"[^\W_]+", "".join(each for each in letters if not unicodedata.combining(each)))
    return [word for word in words if len(word) > 1 or not (word.isascii() and word.isalpha())]


def _is_placeholder(text: str) -> bool:
    return bool(_PLACEHOLDER.fullmatch(re.sub(r"[\W_]", "", text.casefold())))


def _agree(one: Sequence[str], other: frozenset[str]) -> bool:
    """One may say less than the other, such as the family name alone."""
    pairs = ((_of_kind(one, kind), _of_kind(other, kind)) for kind in (_NAME, _BIRTH, _SEX))
    return all(first <= second or second <= first for first, second in pairs)


def _of_kind(prints: Sequence[str] | frozenset[str], kind: str) -> set[str]:
    return {each for each in prints if each[0] == kind}


def _fingerprint(kind: str, text: str, digits: int = 16) -> str:
    return kind + hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:digits]


def _spelling(place: Path) -> str:
    """The same on every system."""
    return unicodedata.normalize("NFC", place.as_posix())


def _id_cell(number: str) -> str:
    """A spreadsheet would save 007 as 7, 3-4 as a date, and a long number rounded."""
    cell = plain_cell(number)
    return f"'{cell}" if cell[:1].isdigit() and not re.fullmatch(r"[1-9]\d{0,10}", cell) else cell
