"""The files that some inputs stand for, the names of their outputs, and which .ecgz is whose."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ecgview.errors import InvalidRequest, UnreadableFile
from ecgview.formats.detect import identify
from ecgview.formats.folders import COMPRESSED, OtherFile, survey
from ecgview.formats.labels import listing, one_line

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]


@dataclass(frozen=True, slots=True)
class Found:
    """A record's main file, and the folder that was searched for it or that holds it."""

    path: Path
    home: Path

    @property
    def name(self) -> Path:
        return self.path.relative_to(self.home)


def paths_of(given: Paths) -> list[Path]:
    return [Path(each) for each in ([given] if isinstance(given, str | os.PathLike) else given)]


def gather(
    inputs: Paths, *, originals: bool = True, compressed: bool = False, may_be_empty: bool = False
) -> tuple[list[Found], list[OtherFile]]:
    """Each record among `inputs` once, and every other file of their folders.

    Folders give their `originals`, their `compressed` files or both. A file that is named is always taken.
    """
    paths, real = paths_of(inputs), cache(os.path.realpath)
    found: dict[tuple[str, str], Found] = {}
    others: dict[tuple[str, str], OtherFile] = {}

    def place(file: Path) -> tuple[str, str]:
        """The same however the file's folder is spelled."""
        return real(file.parent), file.name

    for given in paths:
        if given.is_dir():
            records, rest = _searched(given, originals, compressed)
            others |= {place(other.path): other for other in rest}
            for entry in [Found(record, given) for record in records] or [Found(given, given.parent)]:
                found.setdefault(place(entry.path), entry)
        else:
            main = _main_file(given) if originals else given
            found.setdefault(
                place(main), Found(main if main.suffix.lower() == ".hea" else given, given.parent)
            )
    # A folder without records fails like a broken file, unless there are none at all.
    if all(each.path in paths and each.path.is_dir() for each in found.values()):
        if may_be_empty:
            return [], list(others.values())
        reasons = listing([f"{other.path.name} ({other.reason})" for other in others.values()], most=3)
        what, where = "records" if originals else ".ecgz files", ", ".join(map(str, paths)) or "an empty list"
        raise InvalidRequest(one_line(f"there are no {what} in {where}" + (reasons and f", only {reasons}")))
    return list(found.values()), [other for key, other in others.items() if key not in found]


def _searched(folder: Path, originals: bool, compressed: bool) -> tuple[list[Path], list[OtherFile]]:
    records, others = survey(folder, originals=originals)
    if compressed:
        records = sorted(records + [other.path for other in others if other.reason == COMPRESSED])
        others = [other for other in others if other.reason != COMPRESSED]
    return records, others


def _main_file(source: Path) -> Path:
    """A shell's `*` names a WFDB record once for each of its files; its header stands for them all."""
    with suppress(UnreadableFile, OSError):  # its task says what is wrong
        return identify(source)[1]
    return source


def plan_outputs(
    inputs: Paths, out_folder: Path, suffix: str = ".ecgz"
) -> tuple[list[tuple[Path, Path]], list[OtherFile]]:
    """Each record among `inputs` with its output, and the folders' other files."""
    found, others = gather(inputs)
    names = output_names(found)
    return [
        (each.path, out_folder / f"{name}{suffix}") for each, name in zip(found, names, strict=True)
    ], others


def output_names(found: Sequence[Found]) -> list[str]:
    """For each, a path without an extension that no other has, even where case is ignored."""
    homes = {home: home.resolve().name for home in {each.home for each in found}}
    return distinct([_name_choices(each.name, homes[each.home], n) for n, each in enumerate(found, 1)])


def distinct(choices: Sequence[list[str]]) -> list[str]:
    """The first name of each list that clashes with no other. The lists' last names must all differ."""
    while True:
        uses = Counter(folded(options[0]) for options in choices)
        clashing = [options for options in choices if uses[folded(options[0])] > 1 and len(options) > 1]
        if not clashing:
            return [options[0] for options in choices]
        for options in clashing:
            del options[0]


def folded(name: str | Path) -> str:
    """Equal for names that some disk takes for one."""
    return unicodedata.normalize("NFD", str(name)).casefold()


def _name_choices(name: Path, home: str, number: int) -> list[str]:
    """From the plainest name to one that is sure to be free: 100, 100.hea, mitdb/100.hea, 100.hea-7."""
    return [str(name.parent / name.stem), str(name), str(home / name), f"{name}-{number}"]


def pair_up(originals: Sequence[Found], compressed: Sequence[Found]) -> list[tuple[Path | None, Path | None]]:
    """Each original with the file that has its output's name, or None; then the files that are left over."""
    free = {str(each.name.with_suffix("")): each.path for each in compressed}
    partners = [free.pop(name, None) for name in output_names(originals)]
    # Its namesake may have gone since, as when only 100.hea is left of 100.hea and 100.edf.
    pairs: list[tuple[Path | None, Path | None]] = [
        (each.path, partner or free.pop(str(each.name), None))
        for each, partner in zip(originals, partners, strict=True)
    ]
    taken = {partner for _, partner in pairs}
    return pairs + [(None, each.path) for each in compressed if each.path not in taken]
