"""Finding the recordings in a folder, and saying why each other file is none."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ecgview.errors import UnreadableFile, cause_of, explain
from ecgview.formats.detect import ARCHIVE, ECGZ, EXCEL, HDF5, NUMPY, TEXT, identify, is_ecgz
from ecgview.formats.wfdb.header import files_named

COMPRESSED = "it is compressed already"

# A file with one of these is listed even if it is broken or unsupported, so that it is reported.
_RECORDING_EXTENSIONS = {
    *(".hea", ".dat", ".edf", ".bdf", ".dcm", ".dicom", ".ecg", ".ishne", ".mat", ".scp"),
    *(".mwf", ".atc", ".gdf", ".acq", ".adicht", ".xdf"),
}


@dataclass(frozen=True)
class OtherFile:
    """A file in a folder that is no recording of its own.

    Attributes:
        path: The file, or a subfolder that was not searched.
        reason: Why it is not taken.
        part_of: The main file of the recording that it belongs to, as a .dat does to its header; or None.
    """

    path: Path
    reason: str
    part_of: Path | None = None


def find_records(folder: str | os.PathLike[str]) -> list[Path]:
    """Find the recordings in a folder and its subfolders.

    Left out: files that a header stands for, .ecgz files, hidden files, and whatever is plainly no ECG.

    Args:
        folder: Where to look. Linked folders are followed, each once.

    Returns:
        The main file of each recording, once, in order of path.

    Raises:
        UnreadableFile: There is no such folder.
    """
    return survey(folder)[0]


def survey(
    folder: str | os.PathLike[str], *, archives: bool = True, originals: bool = True
) -> tuple[list[Path], list[OtherFile]]:
    """The recordings, as `find_records` gives them, and every other file."""
    entries = walk(folder, archives=archives, originals=originals)
    latest = {each.path if isinstance(each, OtherFile) else each: each for each in entries}
    ordered = [latest[path] for path in sorted(latest)]
    return [each for each in ordered if isinstance(each, Path)], [
        each for each in ordered if isinstance(each, OtherFile)
    ]


def walk(
    folder: str | os.PathLike[str], *, archives: bool = True, originals: bool = True
) -> Iterator[Path | OtherFile]:
    """Each file as it is found: a recording's main file, or another. An .ecgz has the reason `COMPRESSED`.

    A header that is given as a recording is given again if it proves to be a segment of a later one.
    Without `originals`, only .ecgz files are looked for.
    """
    if not Path(folder).is_dir():
        raise UnreadableFile(f"cannot read {folder}: there is no such folder")
    seen, closed = {Path(folder).resolve()}, list[OSError]()
    for parent, folders, names in os.walk(folder, onerror=closed.append, followlinks=True):
        names.sort(key=lambda name: (name[-4:].lower() != ".hea", name))  # headers say what the others are
        files = (Path(parent, name) for name in names)
        yield from _sorted_out(files, archives) if originals else map(_as_compressed, files)
        subfolders = sorted(
            (Path(parent, name) for name in folders), key=lambda each: (each.is_symlink(), each)
        )
        folders.clear()
        for subfolder in subfolders:
            if subfolder.name.startswith((".", "__MACOSX")):
                yield OtherFile(subfolder, "it is a hidden folder")
            elif subfolder.resolve() in seen:
                yield OtherFile(subfolder, "it links to a folder that is searched already")
            else:
                seen.add(subfolder.resolve())
                folders.append(subfolder.name)
    # A folder that cannot be opened is listed like a broken file, so that it is reported.
    yield from (Path(error.filename) for error in closed)


def _sorted_out(files: Iterable[Path], archives: bool) -> Iterator[Path | OtherFile]:
    """The files of one folder, headers first."""
    main_files: dict[str, Path] = {}
    given: dict[str, Path] = {}
    for file in files:
        header, parts = main_files.get(file.name.casefold()), _parts(file)
        yield _part(file, header) if header else _as_other(file, archives) or file
        for name in map(str.casefold, parts):
            main_files[name] = file
            if name in given:
                yield _part(given[name], file)
        if parts:
            given[file.name.casefold()] = file


def _as_compressed(path: Path) -> OtherFile:
    if path.name.startswith("."):
        return OtherFile(path, "it is hidden")
    is_one = path.suffix.lower() == ".ecgz" or (path.is_file() and is_ecgz(path))
    return OtherFile(path, COMPRESSED if is_one else "it is no .ecgz")


def _parts(path: Path) -> list[str]:
    """The files that a WFDB header stands for."""
    if path.suffix.lower() != ".hea" or path.name.startswith("."):
        return []
    try:
        names = files_named(path)
    except (UnreadableFile, OSError):
        return []
    return [name for name in names if name != path.name]


def _part(path: Path, main_file: Path) -> OtherFile:
    return OtherFile(path, f"it belongs to {main_file.name}", main_file)


def _as_other(path: Path, archives: bool) -> OtherFile | None:
    """None for a recording, or for what should be one."""
    extension = path.suffix.lower()
    if path.name.startswith(".") or extension == ".ecgz":
        return _as_compressed(path)
    try:
        kind, main_file = identify(path)
        if kind is ARCHIVE and not archives:
            return OtherFile(path, "it is an archive")
        if kind in (TEXT, NUMPY, HDF5, EXCEL, ARCHIVE) and extension not in _RECORDING_EXTENSIONS:
            reason = kind.load().why_no_recording(path)
            return OtherFile(path, reason) if reason else None
    except (UnreadableFile, OSError) as error:
        is_telling = extension in (*_RECORDING_EXTENSIONS, ".csv", ".tsv", ".xml")
        return None if is_telling or _is_locked(path) else OtherFile(path, cause_of(explain(error)))
    if kind is ECGZ:
        return OtherFile(path, COMPRESSED)
    return None if main_file == path else _part(path, main_file)


def _is_locked(path: Path) -> bool:
    """Nobody can say that such a file is no recording."""
    try:
        if path.is_file():
            path.open("rb").close()
    except OSError:
        return True
    return False
