"""A WFDB record: its header, signals and annotations together."""

import os
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ecgview.core.record import Lead
from ecgview.errors import Contradiction, Problem, UnreadableFile
from ecgview.formats.access import load
from ecgview.formats.contents import Channel, Contents
from ecgview.formats.labels import listing
from ecgview.formats.options import ReadOptions
from ecgview.formats.wfdb.annotations import unpack_annotations
from ecgview.formats.wfdb.details import add_details
from ecgview.formats.wfdb.header import Signal, files_named, read_header
from ecgview.formats.wfdb.multisegment import Segments
from ecgview.formats.wfdb.namesakes import namesakes
from ecgview.formats.wfdb.signals import DEFAULT_GAIN, Segment, lead_of

# WFDB's baselines are whole numbers; the writer keeps a fractional one in a comment.
EXACT_BASELINE = "ecgview: the exact baseline of signal {} is {}"
MOST_ANNOTATION_BYTES = 2**27

_EXACT_BASELINE = re.compile(EXACT_BASELINE.format(r"(\d{1,6})", r"(-?\d+(?:\.\d+)?(?:e-\d+)?)"))
_DEFAULT_RATE = 250.0
_NOT_ANNOTATORS = {"hea", "dat", "mat", "xyz", "ecgz", "edf", "bdf", "csv", "txt", "xml", "dcm", "pdf", "zip"}


def read(path: Path, options: ReadOptions) -> Contents:
    header, files = read_header(path), annotation_files(path)
    if files and not (header.signals or header.segments):
        names = listing([file.name for file in files.values()])
        raise UnreadableFile(f"the record has no waveform, only the annotations in {names}")
    source: Segment | Segments
    if header.segments:
        source = Segments(header)
    else:
        source = Segment(header)
        source.test_checksums()
    warnings = [*header.warnings, *source.warnings]
    rate = header.rate or options.take_fs()
    if not rate:
        rate = _DEFAULT_RATE
        cause = f"the header gives no rate, so WFDB's {rate:g} Hz is taken"
        warnings.append(Problem(cause, "{fs} sets another", fs=None))
    uncalibrated = [
        signal.name or str(index) for index, signal in enumerate(source.signals) if not signal.gain
    ]
    if uncalibrated and not options.gain:
        cause = (
            f"the header gives no gain for {listing(uncalibrated)}, so WFDB's {DEFAULT_GAIN:g} is taken "
            "and amplitudes may be wrong"
        )
        warnings.append(Problem(cause, "{gain} sets another", gain=None))
    leads = [_calibrated(signal, options) for signal in source.signals]
    comments = [line for line in header.comments if not _restore_baseline(line, leads)]
    channels = [
        Channel(lead, rate * signal.per_frame, source.length * signal.per_frame)
        for lead, signal in zip(leads, source.signals, strict=True)
    ]
    contents = Contents(channels, source, header.start_date, header.start_time, warnings=warnings)
    add_details(contents, comments)
    contents.companions = [*source.paths, *files.values(), *_segments_annotations(source.paths)]
    _add_annotations(contents, files, rate, options.take_annotator())
    return contents


def _calibrated(signal: Signal, options: ReadOptions) -> Lead:
    if not signal.gain:
        signal = replace(signal, gain=options.take_gain() or 0, unit=signal.unit or options.take_unit() or "")
    return lead_of(signal)


def _restore_baseline(comment: str, leads: list[Lead]) -> bool:
    found = _EXACT_BASELINE.fullmatch(comment)
    if (
        not found
        or (index := int(found[1])) >= len(leads)
        or abs(leads[index].baseline - float(found[2])) > 0.5
    ):
        return False
    leads[index] = replace(leads[index], baseline=float(found[2]))
    return True


def _add_annotations(
    contents: Contents, files: dict[str, Path], frame_rate: float, wanted: str | None
) -> None:
    """Take the file that is asked for, or the .atr, or the only one that there is; and name the others."""
    if wanted:
        annotator = wanted.lower().removeprefix(".")
        if annotator not in files:
            others = f"it has {listing(list(files), most=40)}" if files else "it has none"
            raise Contradiction(f"the record has no annotation file .{annotator}; {others}", "annotator")
    elif len(files) == 1 and "atr" not in files:
        (annotator,) = files
        contents.warnings.append(
            f"there is no .atr file, so the annotations are those of {files[annotator].name}"
        )
    else:
        annotator = "atr"
    taken = files.pop(annotator, None)
    if files:
        cause = f"a record carries one annotation file; left out: {listing([f.name for f in files.values()])}"
        contents.warnings.append(Problem(cause, "choose with {annotator}", annotator=next(iter(files))))
    if taken is not None:
        found = unpack_annotations(load(taken, MOST_ANNOTATION_BYTES))
        contents.annotations, contents.annotation_rate = found.annotations, found.rate or frame_rate
        if not found.is_whole:
            contents.warnings.append(
                f"{taken.name} is cut or damaged; {len(found.annotations)} annotations were read from it"
            )


def _segments_annotations(paths: list[Path]) -> list[Path]:
    """They are not read, but belong to the record. A folder is listed once, however many segments it has."""
    headers = {(each.parent, each.stem.casefold()): each for each in paths if each.suffix.lower() == ".hea"}
    others: set[Path] = set()
    for folder in {folder for folder, _ in headers}:
        with suppress(OSError):
            others.update(folder / name for name in namesakes(folder, {stem for _, stem in headers}))
    keys = {(each.parent, each.stem.casefold()) for each in others.difference(paths)}
    return [file for key in sorted(keys & headers.keys()) for file in annotation_files(headers[key]).values()]


def annotation_files(header: Path) -> dict[str, Path]:
    """A record's annotation files, by extension in lower case. Their names may differ from its in case."""
    try:
        names = namesakes(header.parent, {header.stem.casefold()})
    except OSError:  # a folder may let files be read but not listed
        names = [f"{header.stem}.atr"]
    signal_files = {name.casefold() for name in files_named(header)}
    files = [header.with_name(name) for name in names if name.casefold() not in signal_files]
    if sum(file.suffix.lower() == ".hea" for file in files) > 1:  # records whose names differ only in case
        files = [file for file in files if file.stem == header.stem]
    files.sort(key=lambda file: file.stem == header.stem)
    found = {file.suffix[1:].lower(): file for file in files if is_annotator_file(file)}
    return dict(sorted(found.items()))


def is_annotator_file(path: Path) -> bool:
    annotator = path.suffix[1:].lower()
    if not path.is_file() or annotator in _NOT_ANNOTATORS:
        return False
    if annotator == "atr":
        return True
    try:
        with path.open("rb") as stream:
            start = stream.read(1 << 12)
            size = stream.seek(0, os.SEEK_END)
            stream.seek(max(size - 2, 0))
            is_ended = size % 2 == 0 and stream.read() == b"\0\0"
    except OSError:
        return False
    found = unpack_annotations(start)
    return is_ended and bool(found.annotations) and (found.is_whole or size > len(start))
