"""Output that appears whole or not at all, and scratch space.

`tempfile` makes nothing here. On Windows it retries a denied access for hours, and what is written in its
folders stays readable by its owner alone, even when moved out.
"""

import ntpath
import os
import secrets
import shutil
import stat
import sys
import time
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import gettempdir
from typing import BinaryIO

from ecgview.errors import Problem, UnwritableFile

SCRATCH_PREFIX = ".ecgview-"

_WINDOWS = sys.platform == "win32"
_LONGEST_WINDOWS_PATH = 259
_SCRATCH_ROOM = 50  # characters that a scratch folder and a companion's name may add to a path
_ABANDONED_SECONDS = 60
_WAITS = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds


@contextmanager
def atomic_output(
    path: Path, *, overwrite: bool, inputs: Collection[Path] = (), companions: Collection[Path] = ()
) -> Iterator[Path]:
    """Yield a scratch path to write instead of `path`, and move it into place on success.

    Companions written beside the scratch path (a header's .dat) move too, before the main file. Earlier
    `companions` go with the file that is replaced, or stay with it. None of `inputs` is ever replaced, and
    each file keeps the access rights of the one that it replaces.

    Write through Python's buffered files, which raise unless every byte is taken. NumPy's `tofile` and `save`
    lose their last bytes in silence on a full disk: what they wrote must be checked.
    """
    try:
        for target in (path, *companions):
            check_output(target, inputs, overwrite=overwrite)
        is_long = _WINDOWS and len(str(path.absolute())) + _SCRATCH_ROOM > _LONGEST_WINDOWS_PATH
        parent = Path(_without_limit(str(path.parent))) if is_long else path.parent
        with scratch_folder(parent, path.name) as scratch:
            yield scratch / path.name
            written = sorted(scratch.iterdir(), key=lambda file: file.name == path.name)
            for file in written:
                target = path.with_name(file.name)
                check_output(target, inputs, overwrite=overwrite)
                with file.open("rb+") as stream:
                    os.fsync(stream.fileno())
                if not _WINDOWS and (earlier := target if target.exists() else path).exists():
                    _copy_rights(earlier.stat(), file)
            _move_all(written, path, companions)
    except OSError as error:
        cause = error.strerror or f"the disk is full, or limits a file's size ({error})"
        if _WINDOWS and len(str(path.absolute())) > _LONGEST_WINDOWS_PATH:
            cause = f"{cause} (Windows allows a path {_LONGEST_WINDOWS_PATH} characters)"
        raise UnwritableFile(f"cannot write {path}: {cause}") from error


def _copy_rights(earlier: os.stat_result, file: Path) -> None:
    for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
        with suppress(OSError):  # only root gives a file away
            os.chown(file, owner, group)
    mode, present = earlier.st_mode & 0o777, file.stat()
    if present.st_gid != earlier.st_gid:  # another group gets no more than everybody has
        mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    if mode != present.st_mode & 0o777:  # a disk with one mode for all files may refuse the call
        file.chmod(mode)


def _without_limit(folder: str) -> str:
    """The spelling of a Windows folder to which the limit on a path's length does not apply."""
    folder = ntpath.abspath(folder)
    if folder.startswith("\\\\?\\"):
        return folder
    return "\\\\?\\UNC" + folder[1:] if folder.startswith("\\\\") else "\\\\?\\" + folder


def _move_all(written: list[Path], path: Path, companions: Iterable[Path]) -> None:
    """Move the files beside `path`, whose own is last. If one cannot be moved, put back what was there."""
    with ExitStack() as undo:
        targets = [path.with_name(file.name) for file in written[:-1]]
        for earlier in filter(Path.exists, (*targets, *companions)):
            kept = written[-1].with_name(secrets.token_hex(4))
            _move(earlier, kept, earlier)
            undo.callback(_move, kept, earlier, earlier)
        for file, target in zip(written, targets, strict=False):
            _move(file, target, target)
            undo.callback(target.unlink)
        _move(written[-1], path, path)
        undo.pop_all()


def _move(source: Path, target: Path, shown: Path) -> None:
    """Windows moves no file that is open, as a new one is for a moment in a virus scanner."""
    for wait in (*_WAITS, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if not _WINDOWS:
                raise
            if wait is None:
                cause = "it is open in another program, or read-only"
                raise UnwritableFile(f"cannot write {shown}: {cause}") from error
            time.sleep(wait)


@contextmanager
def scratch_folder(parent: Path | None = None, output: str = "") -> Iterator[Path]:
    """A new folder, removed afterwards. It is private, except under a `parent` on Windows.

    Its name tells `clear_scratch` the `output` that it is for.
    """
    folder = _fresh_name(parent, f"{_mark(output)}-" if output else "")
    folder.mkdir(0o777 if parent and _WINDOWS else 0o700)
    try:
        yield folder
    finally:
        _remove(folder)


def _remove(folder: Path) -> None:
    """Windows removes no folder while another thread or program looks into it, or reads a file in it."""
    for wait in (*_WAITS[:3], None):
        shutil.rmtree(folder, ignore_errors=True)
        if wait is None or not (_WINDOWS and os.path.lexists(folder)):
            return
        time.sleep(wait)


def clear_scratch(outputs: Collection[Path]) -> None:
    """Remove what a killed run left of these outputs. Work on other outputs is not even looked into."""
    names: dict[Path, set[str]] = {}
    for output in outputs:
        names.setdefault(output.parent, set()).add(output.name)
    for folder, wanted in names.items():
        marks = set(map(_mark, wanted))
        for scratch in folder.glob(f"{SCRATCH_PREFIX}*"):
            mark, is_marked, _ = scratch.name.removeprefix(SCRATCH_PREFIX).partition("-")
            with suppress(OSError):
                if mark in marks if is_marked else _is_abandoned(scratch, wanted):
                    _remove(scratch)


def _is_abandoned(scratch: Path, wanted: set[str]) -> bool:
    """For a folder whose name tells no output, as those of releases 1 and 2 do not."""
    inside = {file.name for file in scratch.iterdir()}
    return inside <= wanted and bool(inside or time.time() - scratch.stat().st_mtime > _ABANDONED_SECONDS)


def _mark(name: str) -> str:
    return f"{zlib.crc32(name.encode(errors='replace')):08x}"


def unnamed_file(folder: Path | None) -> BinaryIO:
    """A private file in `folder`, or among the temporary files, that is gone once closed."""
    path = _fresh_name(folder)
    deleted_on_closing = getattr(os, "O_TEMPORARY", 0)
    file = open(path, "x+b", opener=lambda name, flags: os.open(name, flags | deleted_on_closing, 0o600))  # noqa: SIM115
    if not deleted_on_closing:
        path.unlink()
    return file


def _fresh_name(folder: Path | None, mark: str = "") -> Path:
    return Path(folder or gettempdir(), SCRATCH_PREFIX + mark + secrets.token_hex(3 if mark else 6))


def already_exists(path: Path, remark: str = "") -> Problem:
    """The refusal to replace a file, with a `remark` on what it holds."""
    return Problem(f"{path} already exists{remark}", "{overwrite} replaces it", overwrite=True)


def check_output(output: Path, inputs: Iterable[Path] = (), *, overwrite: bool) -> None:
    """Refuse an output that may not be written. An input is known under any of its names."""
    if (existing := identity(output)) and existing in map(identity, inputs):
        raise UnwritableFile(f"{output} is an input, and an input is never replaced: choose another output")
    if not output.parent.is_dir():
        raise UnwritableFile(f"cannot write {output}: there is no folder {output.parent}")
    if existing and output.is_dir():
        raise UnwritableFile(f"cannot write {output}: it is a folder")
    if existing and not overwrite:
        raise UnwritableFile(already_exists(output))


def identity(path: Path) -> object:
    """Equal for two names of one file, as on a disk that ignores case. None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()  # some shares number no files


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UnwritableFile(f"cannot make the folder {folder}: {error.strerror}") from error
