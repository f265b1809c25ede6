"""Finding the recordings in a folder, and saying why each other file is none."""

import os
from dataclasses import dataclass
from pathlib import Path

from ecgview.errors import UnreadableFile, cause_of, explain
from ecgview.formats.detect import ARCHIVE, ECGZ, EXCEL, HDF5, NUMPY, TEXT, identify
from ecgview.formats.wfdb.header import files_named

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


def survey(folder: str | os.PathLike[str], *, archives: bool = True) -> tuple[list[Path], list[OtherFile]]:
    """The recordings, as `find_records` gives them, and every other file."""
    if not Path(folder).is_dir():
        raise UnreadableFile(f"cannot read {folder}: there is no such folder")
    records, others, seen = list[Path](), list[OtherFile](), {Path(folder).resolve()}

    def is_searched(subfolder: Path) -> bool:
        if subfolder.name.startswith((".", "__MACOSX")):
            others.append(OtherFile(subfolder, "it is a hidden folder"))
        elif subfolder.resolve() in seen:
            others.append(OtherFile(subfolder, "it links to a folder that is searched already"))
        else:
            seen.add(subfolder.resolve())
            return True
        return False

    # A folder that cannot be opened is listed like a broken file, so that it is reported.
    walk = os.walk(folder, onerror=lambda error: records.append(Path(error.filename)), followlinks=True)
    for parent, folders, names in walk:
        folders.sort(key=lambda name: (Path(parent, name).is_symlink(), name))
        folders[:] = [name for name in folders if is_searched(Path(parent, name))]
        files = [Path(parent, name) for name in names]
        headers = {name.casefold(): file for file in files for name in _parts(file)}
        for file in files:
            header = headers.get(file.name.casefold())
            if other := _part(file, header) if header else _as_other(file, archives):
                others.append(other)
            else:
                records.append(file)
    return sorted(records), sorted(others, key=lambda other: other.path)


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
    if path.name.startswith("."):
        return OtherFile(path, "it is hidden")
    try:
        kind, main_file = identify(path)
        if kind is ARCHIVE and not archives:
            return OtherFile(path, "it is an archive")
        if kind in (TEXT, NUMPY, HDF5, EXCEL, ARCHIVE) and extension not in _RECORDING_EXTENSIONS:
            reason = kind.load().why_no_recording(path)
            return OtherFile(path, reason) if reason else None
    except (UnreadableFile, OSError) as error:
        is_telling = extension in (*_RECORDING_EXTENSIONS, ".csv", ".tsv", ".xml")
        return None if is_telling else OtherFile(path, cause_of(explain(error)))
    if kind is ECGZ:
        return OtherFile(path, "it is compressed already")
    return None if main_file == path else _part(path, main_file)
