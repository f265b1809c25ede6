"""A record to an .ecgz file, with its original files wherever they can come back."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from ecgview.codec.container import Container, Section
from ecgview.codec.contract import Context
from ecgview.codec.encoder import encode
from ecgview.codec.settings import Settings
from ecgview.codec.tally import ErrorTally
from ecgview.core.atomic import atomic_output
from ecgview.core.progress import Progress, part_of
from ecgview.core.record import Record
from ecgview.errors import Problem, UnreadableFile
from ecgview.originals.encoder import NotRestorable, packed_originals
from ecgview.originals.listing import Original

_PACKING_SHARE = 0.1  # of the time


@dataclass(frozen=True)
class Saved:
    tally: ErrorTally
    restores: tuple[Original, ...]
    notes: tuple[str, ...]


def can_restore(record: Record, settings: Settings) -> bool:
    """Only a lossless copy of a whole record, with its details, stands in for the record's files."""
    return bool(record.stamps) and settings.target.kind == "lossless" and not settings.signal_only


def save(
    record: Record,
    path: Path,
    settings: Settings,
    *,
    restore: bool,
    overwrite: bool,
    jobs: int | None,
    progress: Progress,
) -> Saved:
    """The file appears only once each original has been rebuilt, and none has changed since it was read."""
    packed, warnings = None, []
    with atomic_output(path, overwrite=overwrite, inputs=record.files) as scratch, ExitStack() as stack:
        if restore and can_restore(record, settings):
            refuse_changes(record)
            try:
                packing = packed_originals(record, scratch.parent, part_of(progress, 0, _PACKING_SHARE))
                packed = stack.enter_context(packing)
            except NotRestorable as reason:
                warnings += [f"the copy does not restore its original files: {reason}"] * bool(str(reason))
            except UnreadableFile:
                refuse_changes(record)
                raise
            progress = part_of(progress, _PACKING_SHARE, 1)
        with scratch.open("wb") as out:
            originals = packed.sections if packed else {}
            tally = encode(
                record,
                settings,
                out,
                Context(progress),
                jobs=jobs,
                spool_folder=scratch.parent,
                more=originals,
            )
        if packed:
            refuse_changes(record)
            warnings += _outweighing(Container(scratch), packed.originals)
    return Saved(tally, packed.originals if packed else (), tuple(warnings))


def refuse_changes(record: Record) -> None:
    for stamp in record.stamps:
        if not stamp.holds():
            raise UnreadableFile(f"{stamp.path} has changed or gone since it was opened: open it again")


def _outweighing(container: Container, originals: Sequence[Original]) -> list[str]:
    remainder, samples = container.section_sizes[Section.REMAINDER], sum(container.block_sizes)
    if remainder > samples:
        cause = "what restores the original takes more bytes than the samples do"
    elif container.size > sum(each.size for each in originals) > container.size - remainder:
        cause = "what restores the original makes this file larger than the original"
    else:
        return []
    return [Problem(cause, "{restore} leaves it out", restore=False)]
