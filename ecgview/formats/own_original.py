"""An export must not take the place of the recording that its .ecgz was made from, and holds less of."""

from collections.abc import Callable
from pathlib import Path

from ecgview.codec.container import Container
from ecgview.codec.decoder import decompress
from ecgview.codec.tally import samples_checksum
from ecgview.core.record import Record
from ecgview.errors import EcgviewError, UnwritableFile


def refuse_replacing(target: Path, compressed: Path, read: Callable[[Path], Record]) -> None:
    """Raise `UnwritableFile` if `target` has the record's name and the very samples that were coded.

    Under another name it is taken for an earlier export.
    """
    try:
        is_original = _is_original(target, compressed, read)
    except EcgviewError:
        return
    if is_original:
        raise UnwritableFile(
            f"{target} is the original of {compressed.name}, which cannot give it back, "
            "so it is never replaced: choose another output"
        )


def _is_original(target: Path, compressed: Path, read: Callable[[Path], Record]) -> bool:
    header = Container(compressed, salvage=True).header
    if not header.checksum:
        return False
    decoded = decompress(compressed, salvage=True)
    if target.stem != (decoded.name or compressed.stem):
        return False
    there, first = read(target), header.first_sample
    leads = header.source_leads
    if there.length < first + header.length or max(leads) >= len(there.leads):
        return False
    if samples_checksum(header, there.excerpt(first, first + header.length, leads)) != header.checksum:
        return False
    is_part = (header.length, len(leads)) != (there.length, len(there.leads))
    return is_part or samples_checksum(header, decoded) != header.checksum
