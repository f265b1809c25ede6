"""One record inside gzip or zip. It is unpacked into a private folder, which is gone once it is loaded."""

import gzip
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ecgview.core.arrays import Samples
from ecgview.core.atomic import scratch_folder
from ecgview.errors import UnreadableFile
from ecgview.formats.access import failing_as
from ecgview.formats.contents import Contents
from ecgview.formats.detect import ARCHIVE, ECGZ, identify
from ecgview.formats.folders import survey
from ecgview.formats.labels import listing
from ecgview.formats.options import ReadOptions

MOST_UNPACKED = 1 << 29
_MOST_FILES = 1000
_MOST_SAMPLES = 1 << 28
_PIECE = 1 << 20


def read(path: Path, options: ReadOptions) -> Contents:
    with _unpacked(path) as (folder, records):
        names, chosen = [str(each.relative_to(folder)) for each in records], 0
        if len(records) > 1:
            chosen = options.take_record(
                len(records), f"it holds {len(records)} records: {listing(names, most=4)}"
            )
            options.record = None  # it is used up, and chooses nothing inside that file
        reader, main_file = _reader(records[chosen])
        contents: Contents = reader.read(main_file, options)
        channels = contents.tidy_channels()
        if sum(each.length for each in channels) > _MOST_SAMPLES:
            raise UnreadableFile(f"its record has over {_MOST_SAMPLES:,} samples: unpack it first")
        rows = dict[int, Samples]()
        for shape in {(each.rate, each.length) for each in channels}:
            indices = [at for at, each in enumerate(channels) if (each.rate, each.length) == shape]
            rows |= zip(indices, _loaded(contents, shape[1], indices), strict=True)
    in_memory = Contents.in_memory([each.lead for each in channels], [rows[at] for at in sorted(rows)], 1)
    return replace(contents, reader=in_memory.reader, companions=())


def column_names(path: Path) -> list[str]:
    return _asked(path, "column_names") or []


def preview(path: Path) -> str:
    return _asked(path, "preview") or f"an archive of {path.stat().st_size:,} bytes"


def why_no_recording(path: Path) -> str:
    with _unpacked(path) as (folder, _):
        return "" if survey(folder, archives=False)[0] else "it is an archive without a recording"


def _asked(path: Path, question: str) -> Any:
    with _unpacked(path) as (_, records):
        reader, main_file = _reader(records[0])
        return getattr(reader, question)(main_file) if hasattr(reader, question) else None


def _loaded(contents: Contents, length: int, indices: list[int]) -> Samples:
    rows, step = np.empty((len(indices), length), np.int32), _PIECE // len(indices) + 1
    for start in range(0, length, step):
        rows[:, start : start + step] = contents.reader(start, min(start + step, length), indices)
    return rows


def _reader(path: Path) -> tuple[Any, Path]:
    kind, main_file = identify(path)
    if kind in (ARCHIVE, ECGZ):
        raise UnreadableFile(f"it holds {path.name}, which is compressed too: unpack it first")
    return kind.load(), main_file


@contextmanager
def _unpacked(path: Path) -> Iterator[tuple[Path, list[Path]]]:
    """The folder and its records; or its only file, whose reader says what is wrong."""
    with scratch_folder() as folder:
        with failing_as("it cannot be unpacked"), path.open("rb") as stream:
            (_gunzip if stream.read(2) == b"\x1f\x8b" else _unzip)(path, folder)
        files = sorted(each for each in folder.rglob("*") if each.is_file())
        records = files if len(files) == 1 else survey(folder, archives=False)[0]
        if not records:
            raise UnreadableFile(f"it is an archive without a recording among its {len(files)} files")
        yield folder, records


def _gunzip(path: Path, folder: Path) -> None:
    with gzip.open(path) as packed, (folder / (path.stem.lstrip(".") or "record")).open("wb") as unpacked:
        while piece := packed.read(_PIECE):
            _refuse_over_limit(unpacked.tell() + len(piece))
            unpacked.write(piece)


def _unzip(path: Path, folder: Path) -> None:
    """zipfile makes no links, keeps every name inside the folder, and stops at a member's stated size."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if len(members) > _MOST_FILES:
            raise UnreadableFile(
                f"it holds {len(members):,} files, over the limit of {_MOST_FILES:,}: unpack it first"
            )
        if any(member.flag_bits & 1 for member in members):
            raise UnreadableFile("it is locked with a password: unpack it first")
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise UnreadableFile("it is packed by another method than Deflate: unpack it first")
        _refuse_over_limit(sum(member.file_size for member in members))
        archive.extractall(folder)


def _refuse_over_limit(size: int) -> None:
    if size > MOST_UNPACKED:
        raise UnreadableFile(f"it unpacks to over the limit of {MOST_UNPACKED >> 20} MB: unpack it first")
