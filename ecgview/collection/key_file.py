"""The key on the disk: a CSV table that only its owner reads, and that is replaced whole or not at all."""

import csv
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ecgview.core.atomic import atomic_output, check_output, clear_scratch, identity
from ecgview.errors import InvalidRequest, UnreadableFile, UnwritableFile
from ecgview.formats.access import decode_text

Row = dict[str, str]

COLUMNS = (
    *("file", "record", "patient"),
    *("original_path", "original_id", "original_name", "birth_date", "recorded"),
    "fingerprints",
)
# What a later run relies on is ASCII that no spreadsheet takes for a number or a date.
_NEEDED = {
    "record": re.compile(r"R[A-Z0-9]{10}"),
    "patient": re.compile(r"P[A-Z0-9]{10}"),
    "fingerprints": re.compile(r"r[0-9a-f]{24}( [a-z][0-9a-f]{16})*"),
    "file": re.compile(r".+"),
}
_PATIENCE_SECONDS = 60
_WINDOWS = sys.platform == "win32"


def is_inside(file: Path, folder: Path) -> bool:
    """Whether the file, or a link by that name, is in the folder or below it. Neither need exist."""
    real, same = Path(os.path.realpath(folder)), identity(folder)
    places = Path(os.path.realpath(file)), Path(os.path.realpath(file.parent), file.name)
    above = [each for place in places for each in (place, *place.parents)]
    return real in above or (same is not None and same in map(identity, above))


def refuse_inside(file: Path, folder: Path, what: str = "key") -> None:
    if is_inside(file, folder):
        raise InvalidRequest(
            f"the {what} names the originals, so it must lie outside {folder}: {file} does not"
        )


def lock_of(key: Path) -> Path:
    return Path(f"{os.path.realpath(key)}.lock")


def read_key(key: Path) -> list[Row]:
    """Its rows, with any columns that its owner has added. A key that is not there yet has none."""
    check_output(Path(os.path.realpath(key)), overwrite=True)
    try:
        if not key.exists():
            return []
        with key.open("rb") as file:
            start = file.read(4096)
            is_key = b"fingerprints" in start.replace(b"\0", b"").lower()
            text = decode_text(start + file.read()) if is_key else ""
        return _rows(text) if start else []
    except OSError as error:
        raise UnreadableFile(f"cannot read the key {key}: {error.strerror}") from error
    except (csv.Error, ValueError) as error:
        raise UnreadableFile(f"{key} cannot be used as a key, and is left as it is: {error}") from error


def _rows(text: str) -> list[Row]:
    for separator in ",;\t":
        lines = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
        for cells in lines:
            names = [_column(cell, number) for number, cell in enumerate(cells, 1)]
            if _NEEDED.keys() <= set(names):
                if len(set(names)) < len(names):
                    raise ValueError("two columns have one name")
                return [_row(names, row, lines.line_num) for row in lines if "".join(row).strip()]
    raise ValueError(f"it has no heading with {', '.join(_NEEDED)}")


def _column(heading: str, number: int) -> str:
    plain = heading.strip().lower().replace(" ", "_")
    return plain if plain in COLUMNS else heading.strip() or f"column {number}"


def _row(names: list[str], cells: list[str], line: int) -> Row:
    names = [*names, *(f"column {number + 1}" for number in range(len(names), len(cells)))]
    row = {name: cell.strip() for name, cell in zip(names, cells, strict=False) if cell.strip()}
    for name, pattern in _NEEDED.items():
        if not pattern.fullmatch(row.get(name, "")):
            raise ValueError(f"in line {line}, the column {name!r} was changed")
    return row


@contextmanager
def edited_key(key: Path) -> Iterator[list[Row]]:
    """Yield the rows while other runs wait. Those that are appended are on the disk when this returns."""
    real = Path(os.path.realpath(key))
    if not lock_of(key).exists():
        read_key(key)  # no lock is left beside some other file
    try:
        with FileLock(lock_of(key), timeout=_PATIENCE_SECONDS, mode=0o600):
            rows = read_key(key)
            count = len(rows)
            clear_scratch([real])
            if real.exists() and real.stat().st_mode & 0o077:  # as a spreadsheet may leave it
                real.chmod(0o600)
            yield rows
            if len(rows) > count:
                _write(real, rows)
    except Timeout:
        raise UnwritableFile(f"cannot write the key {key}: another run does not let go of it") from None
    except OSError as error:
        raise UnwritableFile(f"cannot write the key {key}: {error.strerror}") from error


def _write(key: Path, rows: list[Row]) -> None:
    names = list(dict.fromkeys([*COLUMNS, *(name for row in rows for name in row)]))
    with atomic_output(key, overwrite=True) as scratch:
        # Windows ignores a file's mode, but a file keeps the rights of the private folder that it began in.
        draft = scratch.with_suffix(".new") / "key"
        draft.parent.mkdir(0o700)
        draft.touch(0o600)
        if not _WINDOWS and draft.stat().st_mode & 0o077:
            raise UnwritableFile(f"cannot write the key {key}: its disk lets others read every file")
        with draft.open("w", encoding="utf-8-sig", newline="") as out:
            table = csv.DictWriter(out, names)
            table.writeheader()
            table.writerows(rows)
        draft.replace(scratch)
        draft.parent.rmdir()
    with suppress(OSError):  # Windows and some shares sync no folder
        folder = os.open(key.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
