"""Reading and writing ECG files. `read` goes by a file's content, `write` by its extension."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ecgview.core.atomic import atomic_output
from ecgview.core.checks import expect
from ecgview.core.file_stamp import Stamp
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Annotation, LeadChoice, Record
from ecgview.errors import EcgviewError, InvalidRequest, UnreadableFile, cause_of, explain, with_cause
from ecgview.formats.access import load
from ecgview.formats.contents import Channel, choose_record
from ecgview.formats.detect import ECGZ, FILE_FILTERS, WFDB, WRITERS, identify, is_ecgz
from ecgview.formats.folders import find_records
from ecgview.formats.labels import one_line
from ecgview.formats.options import ReadOptions
from ecgview.formats.physionet import fetch
from ecgview.formats.wfdb.annotations import unpack_annotations
from ecgview.formats.wfdb.reader import MOST_ANNOTATION_BYTES

if TYPE_CHECKING:
    from ecgview.codec.settings import Settings

__all__ = [
    "FILE_FILTERS",
    "describe_format",
    "fetch",
    "find_records",
    "list_annotators",
    "list_channels",
    "list_columns",
    "preview_text",
    "read",
    "read_annotations",
    "write",
]

PathLike = str | os.PathLike[str]


def read(
    path: PathLike,
    *,
    fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    zero: float | None = None,
    columns: LeadChoice | None = None,
    time_column: int | str | None = None,
    leads: LeadChoice | None = None,
    salvage: bool = False,
    annotator: str | None = None,
    record: int | None = None,
) -> Record:
    """Open a recording in any supported format.

    Args:
        path: The file. For WFDB, any of the record's files, or its name without an extension.
        fs: The sampling rate in Hz, for a file that does not say.
        unit: The unit of its values, such as "mV", likewise.
        gain: ADC steps per unit, likewise.
        zero: The ADC value that stands for 0 V, likewise; by default 0.
        columns: Which of a table's columns or a file's arrays are leads, by name or index.
        time_column: Which of them is time, or "none".
        leads: Names or indices among all the file's channels; by default those at the ECG's rate.
        salvage: Read the sound parts of a damaged .ecgz, and mark the rest as missing.
        annotator: Which of a WFDB record's annotation files to take, by its extension; by default "atr".
        record: Which of the records in an array, a workbook or an archive to read, from 0.

    Returns:
        The record. Its `warnings` say what was left out or put right.

    Raises:
        MissingInformation: The file does not say its rate, unit or gain, or holds many records; see `needs`.
        UnreadableFile: It is missing, broken or of a kind that is not supported.
        InvalidRequest: There is no such lead, column or annotator, or an argument contradicts the file.
    """
    options = ReadOptions(fs, unit, gain, annotator, zero, columns, time_column, record)
    with _naming(path):
        kind, main_file = identify(Path(path))
        if kind is not ECGZ:
            before = Stamp.of(main_file.absolute())  # so that a change during the reading shows too
            found = choose_record(kind.load().read(main_file, options), main_file, leads, options)
            # One of many cannot stand in for its file, which holds other people's records too.
            return replace(
                found, stamps=(before, *found.stamps[1:]) if found.stamps and record is None else ()
            )
    from ecgview.codec.decoder import decompress

    decoded = decompress(main_file, salvage=salvage)
    options.refuse_contradictions(decoded.rate, decoded.leads)
    return decoded if leads is None else decoded.select(leads=leads)


def write(
    record: Record,
    path: PathLike,
    *,
    settings: "Settings | None" = None,
    restore: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> list[str]:
    """Save a record. The output appears whole or not at all.

    Args:
        record: What to save.
        path: Its extension chooses the format: .ecgz, .hea, .edf, .bdf, .dcm or .csv.
        settings: For an .ecgz, the method and target; lossless by default.
        restore: For a lossless .ecgz of a whole record, as `read` gave it: keep the record's files in it, for
            `ecgview.restore`. They stay as on the disk, with any detail that was taken from the record.
        overwrite: Replace what is already there, unless it is one of the record's own `files`, or the
            original of which its .ecgz holds a part or a lossy copy.
        jobs: How many threads share the work; by default one a core, up to 3. The bytes do not depend on it.
        progress: Called with the finished share, from 0 to 1. It may raise `Cancelled` to stop the work.

    Returns:
        A note on each thing that the format could not hold.

    Raises:
        UnwritableFile: The output exists or cannot be written, or the format cannot hold the record.
        InvalidRequest: The extension is unknown, or `settings` are given for another than .ecgz.
        UnreachableTarget: The method cannot meet the target.
    """
    expect(record, Record, "record")
    target = Path(path)
    extension = target.suffix.lower()
    if extension == ".ecgz":
        from ecgview.codec.settings import checked_settings
        from ecgview.originals.encoder.saving import can_restore, save

        settings = checked_settings(settings)
        if restore and not can_restore(record, settings):
            raise InvalidRequest("only a lossless copy of a whole file's record, with its details, restores")
        saved = save(
            record, target, settings, restore=restore, overwrite=overwrite, jobs=jobs, progress=progress
        )
        return list(saved.notes)
    if extension not in WRITERS:
        raise InvalidRequest(f"cannot write {target}: its name must end in {', '.join(WRITERS)} or .ecgz")
    if settings is not None or restore:
        raise InvalidRequest(f"compression settings apply to .ecgz, not to {extension}")
    if record.files and os.path.isfile(target) and is_ecgz(record.files[0]):  # noqa: PTH113 (it never raises)
        from ecgview.formats.own_original import refuse_replacing

        refuse_replacing(target, record.files[0], read)
    writer = import_module(f"ecgview.formats.{WRITERS[extension]}")
    companions = writer.companions(target) if extension == ".hea" else ()
    earlier = list(filter(os.path.isfile, companions))
    with atomic_output(target, overwrite=overwrite, inputs=record.files, companions=earlier) as scratch:
        notes = writer.write(record, scratch, progress)
    gone = (file for file in earlier if not file.exists())
    notes += [f"{file.name} belonged to the record that was replaced, and was removed" for file in gone]
    if record.first_sample and (record.start_time is None or extension == ".csv"):
        seconds = record.first_sample / record.rate
        notes.append(f"the file does not say that it starts {seconds:g} s into the original; an .ecgz does")
    return [one_line(note) for note in notes]


def list_channels(
    path: PathLike,
    *,
    fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    zero: float | None = None,
    columns: LeadChoice | None = None,
    time_column: int | str | None = None,
    record: int | None = None,
) -> list[Channel]:
    """Every channel of a file, whatever its rate.

    Args:
        path: The file.
        fs: The sampling rate in Hz, for a file that does not say.
        unit: The unit of its values, such as "mV", likewise.
        gain: ADC steps per unit, likewise.
        zero: The ADC value that stands for 0 V, likewise; by default 0.
        columns: Which of a table's columns or a file's arrays are leads, by name or index.
        time_column: Which of them is time, or "none".
        record: Which of the records in an array, a workbook or an archive, from 0.

    Returns:
        Each channel's lead, rate and length, in the order that `read`'s `leads` count them.

    Raises:
        UnreadableFile: As in `read`.
    """
    with _naming(path):
        kind, main_file = identify(Path(path))
        if kind is not ECGZ:
            options = ReadOptions(fs, unit, gain, None, zero, columns, time_column, record)
            return kind.load().read(main_file, options).tidy_channels()
    decoded = read(path, salvage=True)
    return [Channel(lead, decoded.rate, decoded.length) for lead in decoded.leads]


def list_columns(path: PathLike) -> list[str]:
    """What `read`'s `columns` and `time_column` can choose from.

    Args:
        path: The file.

    Returns:
        The names of a table's columns or the vectors of a file's arrays, by index. Other formats have none.

    Raises:
        UnreadableFile: It is missing, broken or of a kind that is not supported.
    """
    with _naming(path):
        kind, main_file = identify(Path(path))
        names = getattr(kind.load(), "column_names", None) if kind is not ECGZ else None
        return [one_line(name) for name in names(main_file)] if names else []


def list_annotators(path: PathLike) -> list[str]:
    """The annotation files of a WFDB record.

    Args:
        path: Any of the record's files.

    Returns:
        Their extensions, for `read`'s `annotator`. A file of another format has none.

    Raises:
        UnreadableFile: It is missing, or of a kind that is not supported.
    """
    with _naming(path):
        kind, main_file = identify(Path(path))
        return list(kind.load().annotation_files(main_file)) if kind is WFDB else []


def read_annotations(path: PathLike) -> tuple[Annotation, ...]:
    """Read a WFDB annotation file on its own.

    Args:
        path: The file, of any annotator (.atr, .qrs, ...).

    Returns:
        Its annotations, at the file's own sample numbers.

    Raises:
        UnreadableFile: It is missing, cut, or no annotation file.
    """
    with _naming(path):
        found = unpack_annotations(load(Path(path), MOST_ANNOTATION_BYTES))
        if not found.is_whole:
            raise UnreadableFile("it is cut, or no WFDB annotation file")
    return tuple(found.annotations)


def describe_format(path: PathLike) -> str:
    """Name a file's format, going by its content.

    Args:
        path: The file.

    Returns:
        A title such as "WFDB" or "EDF".

    Raises:
        UnreadableFile: It is missing, or of a kind that is not supported.
    """
    with _naming(path):
        return identify(Path(path))[0].title


def preview_text(path: PathLike) -> str:
    """Show a file to someone who is asked for its rate or unit.

    Args:
        path: The file.

    Returns:
        Its first lines, the shapes of its matrices, or else its format and size.

    Raises:
        UnreadableFile: It is missing, or of a kind that is not supported.
    """
    with _naming(path):
        kind, main_file = identify(Path(path))
        preview = getattr(kind.load(), "preview", None) if kind is not ECGZ else None
        return preview(main_file) if preview else f"{kind.title}, {main_file.stat().st_size:,} bytes"


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Readers say what is wrong; this adds with which file."""
    try:
        yield
    except EcgviewError as error:
        message = explain(error)
        error.args = (with_cause(message, one_line(f"cannot read {path}: {cause_of(message)}")),)
        raise
    except OSError as error:
        culprit = Path(error.filename).name if error.filename else ""
        cause = error.strerror if culprit in ("", Path(path).name) else f"{culprit}: {error.strerror}"
        raise UnreadableFile(one_line(f"cannot read {path}: {cause or error}")) from error
