"""Proof that an .ecgz is sound, and that it can stand in for given files."""

import glob
import os
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import ecgview
from ecgview.codec.decoder import decompress, open_container
from ecgview.core.atomic import identity
from ecgview.core.progress import Progress, silent
from ecgview.errors import DamagedFile, EcgviewError, InvalidRequest, UnreadableFile, explain
from ecgview.originals.blocks import kept_blocks
from ecgview.originals.listing import Original, why_none
from ecgview.originals.restoring import contents, sha256_of, sound_originals


@dataclass(frozen=True)
class Verified:
    """What the test of one .ecgz found.

    Attributes:
        file: The .ecgz.
        error: What is wrong with it; empty if it is sound.
        restores: The files that it was proved to give back.
        why_not: Why a sound file gives back none.
        fault: The error in a word: "damaged", "changed", "missing" or "unreadable".
    """

    file: Path
    error: str = ""
    restores: tuple[Original, ...] = ()
    why_not: str = ""
    fault: str = ""

    def to_json(self) -> dict[str, Any]:
        """The fields, and `sound`, as values that JSON can hold."""
        return {"sound": not self.error, **asdict(self), "file": str(self.file)}


@dataclass(frozen=True)
class Coverage:
    """Whether an original's very bytes come back.

    Attributes:
        path: The original.
        restored_by: An .ecgz that was proved to give them back, or None.
        name: The name under which it does, which may be another.
        reason: Why none does.
        sha256: The original's, if it can be read.
    """

    path: Path
    restored_by: Path | None = None
    name: str = ""
    reason: str = ""
    sha256: str = ""

    def to_json(self) -> dict[str, Any]:
        """The fields, and `covered`, as values that JSON can hold."""
        paths = {"path": str(self.path), "restored_by": self.restored_by and str(self.restored_by)}
        return {"covered": self.restored_by is not None, **asdict(self), **paths}


def verify_file(path: Path, *, jobs: int | None = None, progress: Progress = silent) -> Verified:
    try:
        container = open_container(path)
        originals, header = sound_originals(container), container.header
        with kept_blocks(decompress(path, jobs=jobs), header) as blocks:
            if originals:
                deque(contents(container, originals, blocks.record, progress), maxlen=0)
            checksum = blocks.checksum(silent if originals else progress)
        if header.settings.target.kind == "lossless" and header.checksum not in (0, checksum):
            raise container.damage("its samples fail their checksum")
    except UnreadableFile as error:
        fault = "damaged" if isinstance(error, DamagedFile) else "unreadable" if path.exists() else "missing"
        return Verified(path, explain(error), fault=fault)
    return Verified(path, restores=originals, why_not="" if originals else why_none(container))


def coverage(
    against: Sequence[Path], records: Sequence[Verified], progress: Progress = silent
) -> tuple[Coverage, ...]:
    """For each file in `against`, besides the verified ones themselves, whether one of those restores it."""
    by_digest: dict[str, list[tuple[Path, str]]] = {}
    by_name = {}
    for record in records:
        for each in record.restores:
            by_digest.setdefault(each.sha256, []).append((record.file, each.name))
            by_name[Path(each.name).name] = record.file

    def covered(path: Path) -> Coverage:
        progress(1)
        try:
            if not path.is_file():
                return Coverage(path, reason="it is no file" if path.exists() else "it is missing")
            digest = sha256_of(path)
        except OSError as error:
            return Coverage(path, reason=f"it cannot be read: {error.strerror}")
        if found := by_digest.get(digest):
            return Coverage(
                path, *max(found, key=lambda each: Path(each[1]).name == path.name), sha256=digest
            )
        if path.name in by_name:
            return Coverage(
                path, reason=f"it differs from the {path.name} in {by_name[path.name]}", sha256=digest
            )
        return Coverage(path, reason="no sound file here restores it", sha256=digest)

    own = {identity(record.file) for record in records} - {None}
    files = {file.absolute(): file for path in against for file in _files(path) if identity(file) not in own}
    if not files:
        raise InvalidRequest(f"there are no originals in {', '.join(map(str, against)) or 'an empty list'}")
    return tuple(map(covered, files.values()))


def _files(path: Path) -> Iterator[Path]:
    """All that would go if `path` were deleted. What cannot be searched is given too, so that it is named."""
    if path.is_dir():
        closed: list[OSError] = []
        for parent, folders, names in os.walk(path, onerror=closed.append):
            folders.sort()
            links = [name for name in folders if Path(parent, name).is_symlink()]
            yield from (Path(parent, name) for name in sorted(names + links))
        yield from (Path(error.filename) for error in closed)
        return
    if not path.exists() and (header := Path(f"{path}.hea")).is_file():  # a WFDB record's bare name
        path = header
    if path.suffix.lower() == ".hea":
        try:
            yield from ecgview.read(path).files
        except EcgviewError:  # a broken record's files are known only by their names
            yield from sorted(path.parent.glob(f"{glob.escape(path.stem)}.*"))
    yield path
