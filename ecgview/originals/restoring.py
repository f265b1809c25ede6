"""Giving back the files that an .ecgz was made from."""

import hashlib
import os
import sys
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import groupby
from operator import itemgetter
from pathlib import Path, PurePosixPath

from ecgview.codec.container import Container, Section
from ecgview.codec.decoder import Source, decompress, open_container
from ecgview.core.atomic import already_exists, atomic_output, check_output, make_folder, scratch_folder
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Record
from ecgview.errors import InvalidRequest, UnwritableFile
from ecgview.originals.blocks import kept_blocks
from ecgview.originals.listing import Original, originals_of, why_none
from ecgview.originals.rebuilding import RemainderFault, rebuilt

_WINDOWS = sys.platform == "win32"


def restore(
    source: Source,
    folder: str | os.PathLike[str],
    *,
    salvage: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> list[Path]:
    """Give back the files that a lossless .ecgz was made from, byte for byte, under their names.

    None appears until each has met its SHA-256. A file that is there already, with those very bytes, stays.

    Args:
        source: The .ecgz: its path or its bytes.
        folder: Where the files go. It is made if need be.
        salvage: Pass over damage that the files do not depend on, such as bytes added at the end.
        overwrite: Replace other files of the same names.
        jobs: How many threads decode; by default one a core, up to 3.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.

    Returns:
        The files, the record's main file first.

    Raises:
        InvalidRequest: It holds no originals; the message says why.
        DamagedFile: It is cut or altered.
        UnreadableFile: It is missing, no .ecgz, or of a later format version.
        UnwritableFile: Another file has one of the names, or a file cannot be written.
    """
    container, folder = open_container(source, salvage=salvage), Path(folder)
    originals = sound_originals(container)
    if not originals:
        raise InvalidRequest(f"{container.name} cannot restore its original files: {why_none(container)}")
    record = decompress(source, salvage=salvage, jobs=jobs)
    targets = {each: _target(folder, each.name) for each in originals}
    wanted = [each for each, target in targets.items() if not _is_there(each, target)]
    with ExitStack() as undo:
        for parent in {folder, *(target.parent for target in targets.values())}:
            _make_folders(parent, undo)
        _refuse_collisions(folder, [each.name for each in originals])
        with ExitStack() as outputs:
            scratches = {}
            for each in wanted:
                check_output(targets[each], record.files, overwrite=overwrite)
                if os.path.islink(targets[each]) and not overwrite:  # noqa: PTH114 (it never raises)
                    raise UnwritableFile(already_exists(targets[each], " as a link"))
                output = atomic_output(targets[each], overwrite=overwrite, inputs=record.files)
                scratches[each] = outputs.enter_context(output)
            blocks = outputs.enter_context(kept_blocks(record, container.header, folder))
            for each, parts in groupby(
                contents(container, originals, blocks.record, progress), itemgetter(0)
            ):
                if each in scratches:
                    with scratches[each].open("wb") as out:
                        out.writelines(content for _, content in parts)
        undo.pop_all()
    return list(targets.values())


def sound_originals(container: Container) -> tuple[Original, ...]:
    """What a file restores, once the checksums of the list and the remainder are tested."""
    container.test_originals()
    return originals_of(container)


def contents(
    container: Container, originals: Sequence[Original], record: Record, progress: Progress
) -> Iterator[tuple[Original, bytes]]:
    """`rebuilt`, from a file's own remainder."""
    try:
        yield from rebuilt(originals, container.pieces(Section.REMAINDER), record, progress)
    except RemainderFault as fault:
        raise container.damage(f"in the remainder of its original files, {fault}") from None


def sha256_of(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _target(folder: Path, name: str) -> Path:
    parts = PurePosixPath(name).parts
    try:
        os.fsencode(name)
        is_allowed = not (_WINDOWS and any(map(_is_reserved, parts)))
    except UnicodeEncodeError:
        is_allowed = False
    if not is_allowed:
        raise UnwritableFile(f"cannot write {name!r}: this system allows no such name")
    target = folder.joinpath(*parts)
    if not Path(os.path.realpath(target.parent)).is_relative_to(os.path.realpath(folder)):
        raise UnwritableFile(f"cannot write {target}: a link leads it out of {folder}")
    return target


def _is_reserved(part: str) -> bool:
    """Windows takes these for devices or streams, or changes them."""
    has_sign = any(letter in '<>:"|?*' or letter < " " for letter in part)
    device = part.partition(".")[0].rstrip(" ").upper()
    is_port = device[:3] in ("COM", "LPT") and len(device) == 4 and device[3] in "123456789¹²³"
    is_device = is_port or device in ("CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$")
    return has_sign or is_device or part.endswith((".", " "))


def _is_there(original: Original, target: Path) -> bool:
    try:
        is_alike = target.is_file() and not target.is_symlink() and target.stat().st_size == original.size
        return is_alike and sha256_of(target) == original.sha256
    except OSError:
        return False


def _make_folders(folder: Path, undo: ExitStack) -> None:
    def remove(made: Path) -> None:
        with suppress(OSError):
            made.rmdir()

    for each in reversed([folder, *folder.parents]):
        if not os.path.isdir(each):  # noqa: PTH112 (it never raises)
            make_folder(each)
            undo.callback(remove, each)


def _refuse_collisions(folder: Path, names: Sequence[str]) -> None:
    """Only the disk knows whether it tells two names apart, so it is asked."""
    if len({unicodedata.normalize("NFD", name).casefold() for name in names}) == len(names):
        return
    try:
        with scratch_folder(folder) as scratch:
            for name in names:
                (scratch / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).touch(exist_ok=False)
    except FileExistsError as error:
        cause = "this disk takes it for another of the files, since it ignores case"
        raise UnwritableFile(f"cannot write {Path(error.filename).name}: {cause}") from None
    except OSError as error:
        raise UnwritableFile(f"cannot write in {folder}: {error.strerror}") from None
