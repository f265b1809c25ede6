"""A CSV list of each original and its .ecgz, by which an archive is checked later.

Paths start at the folders of the originals and of the outputs, so that either may be moved.
"""

import csv
import os
import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from ecgview.collection.file_job import BatchResult
from ecgview.core.atomic import already_exists
from ecgview.core.tables import Verbatim, table_output
from ecgview.errors import UnreadableFile, UnwritableFile, cause_of


class Entry(NamedTuple):
    """One original file. If its record failed, it has only an `error`."""

    original: str
    original_size: str = ""
    original_sha256: str = ""
    file: str = ""
    size: str = ""
    sha256: str = ""
    verdict: str = ""
    restores: str = ""
    error: str = ""


def read_manifest(path: Path) -> list[Entry]:
    """Raises `UnreadableFile` unless it is one. Columns that a user has added are ignored."""
    entries = []
    try:
        with path.open(newline="", encoding="utf-8-sig", errors="surrogateescape") as stream:
            rows = csv.DictReader(stream, restval="")
            if not set(Entry._fields) <= set(rows.fieldnames or ()):
                raise UnreadableFile(f"{path} is no manifest: it needs the columns {','.join(Entry._fields)}")
            for row in rows:
                entry = Entry(*(row[name] for name in Entry._fields))
                if not (
                    re.fullmatch("[0-9a-f]{64}", entry.sha256)
                    if entry.file
                    else entry.error or not any(entry)
                ):
                    raise UnreadableFile(
                        f"{path} is damaged: line {rows.line_num} lacks a file or its SHA-256"
                    )
                names = {name: row[name].removeprefix("./") for name in ("original", "file")}
                entries += [entry._replace(**names)] * any(entry)
    except (OSError, csv.Error) as error:
        raise UnreadableFile(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    return entries


def earlier_entries(path: Path, out_folder: Path, outputs: Sequence[Path], *, overwrite: bool) -> list[Entry]:
    """What a run adds to. Files that are listed stay so after their originals have gone, or they have."""
    if not path.exists():
        return []
    try:
        entries = [entry for entry in read_manifest(path) if entry.file]
    except UnreadableFile:
        remark = " and is no sound manifest"
    else:
        files = {out_folder / entry.file for entry in entries}
        if files <= set(outputs) or any(map(Path.exists, files)):
            return entries
        remark = f" and lists other files than those in {out_folder}"
    if overwrite:
        return []
    raise UnwritableFile(already_exists(path, remark))


def write_manifest(
    path: Path, earlier: Iterable[Entry], results: Iterable[BatchResult], home: Path, out_folder: Path
) -> None:
    """`home` is a folder that holds all the originals."""
    entries = [entry for result in results for entry in _entries(result, home, out_folder)]
    listed = {entry.file for entry in entries}
    entries += [entry for entry in earlier if entry.file not in listed]
    with table_output(path, overwrite=True) as write_row:
        write_row(Entry._fields)
        for entry in sorted(entries):
            write_row(entry._replace(original=_path_cell(entry.original), file=_path_cell(entry.file)))


def common_home(folders: Collection[Path]) -> Path:
    try:
        return Path(os.path.commonpath([os.path.abspath(each) for each in folders]))  # noqa: PTH100 (links stay)
    except ValueError:  # they are on several drives
        return Path()


def _entries(result: BatchResult, home: Path, out_folder: Path) -> list[Entry]:
    def name(path: Path) -> str:
        whole = Path(os.path.abspath(path))  # noqa: PTH100
        return (whole.relative_to(home) if whole.is_relative_to(home) else whole).as_posix()

    if result.error:
        return [Entry(name(result.source), verdict="failed", error=cause_of(result.error))]
    file = result.output.relative_to(out_folder).as_posix(), str(result.size), result.sha256
    restored = {each.sha256 for each in result.restores}
    return [
        Entry(
            name(result.source.parent / each.name),
            str(each.size),
            each.sha256,
            *file,
            result.verdict,
            "yes" if each.sha256 in restored else "no",
        )
        for each in result.originals
    ]


def _path_cell(name: str) -> str:
    """The same path, in a form that no spreadsheet takes for a formula."""
    return Verbatim(f"./{name}" if name and not (name[0].isalnum() or name[0] == "/") else name)


def located(
    given: Sequence[Path], files: Sequence[Path], names: Collection[str]
) -> tuple[dict[Path, str], dict[Path, str]]:
    """The name in a manifest of each of `files` that has one, and of each that the folders in `given` lack.

    Each of `given` may be the folder at which the names start, or lie inside it.
    """
    spelled = {Path(os.path.abspath(file)).as_posix(): file for file in files}  # noqa: PTH100
    present: dict[Path, str] = {}
    lacking: dict[str, Path] = {}
    for path in given:
        whole = PurePosixPath(Path(os.path.abspath(path)).as_posix())  # noqa: PTH100
        is_folder = path.is_dir()
        starts = [f"{folder}/".replace("//", "/") for folder in (*[whole] * is_folder, *whole.parents)]
        inside = [each for each in spelled if each.startswith(starts[0])]
        start = max(starts, key=lambda start: sum(each[len(start) :] in names for each in inside))
        present |= {spelled[each]: each[len(start) :] for each in inside if each[len(start) :] in names}
        if is_folder:
            below = starts[0][len(start) :]
            lacking |= {name: path / name[len(below) :] for name in names if name.startswith(below)}
    found = set(present.values())
    return present, {path: name for name, path in lacking.items() if name not in found}
