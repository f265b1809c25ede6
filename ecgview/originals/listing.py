"""The names, sizes and SHA-256 of the files that an .ecgz restores."""

import ntpath
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.container import Container, Section
from ecgview.errors import DamagedFile

MOST_FILES = 2**16
MOST_BYTES = 2**42
_MOST_NAME_LENGTH = 1024
_BYTES_A_SAMPLE, _MOST_EXPANSION = 256, 2**13  # LZMA alone reaches about 7,000


@dataclass(frozen=True)
class Original:
    """A file that an .ecgz gives back.

    Attributes:
        name: Its path from the folder of the record's main file, with / between the parts.
        size: In bytes.
        sha256: In hexadecimal.
    """

    name: str
    size: int
    sha256: str


def pack_originals(originals: Sequence[Original]) -> bytes:
    out = ByteWriter()
    for each in originals:
        out.text(each.name)
        out.unsigned(each.size)
        out.extend(bytes.fromhex(each.sha256))
    return bytes(out)


def originals_of(container: Container) -> tuple[Original, ...]:
    """What the file claims to restore; none if it restores nothing. The remainder is not read."""
    header, sizes = container.header, container.section_sizes
    if not sizes.keys() & {Section.ORIGINALS, Section.REMAINDER}:
        return ()
    content = container.section(Section.ORIGINALS)
    try:
        return unpack_originals(content, header.length * len(header.leads), sizes.get(Section.REMAINDER, 0))
    except DamagedFile as error:
        raise container.damage(f"in its list of original files, {error}") from None


def unpack_originals(content: bytes, sample_count: int, remainder_size: int) -> tuple[Original, ...]:
    fields, found = ByteReader(content), list[Original]()
    while fields.remaining and len(found) < MOST_FILES:
        found.append(Original(fields.text(), fields.unsigned(), fields.take(32).hex()))
    if fields.remaining or not found:
        raise DamagedFile(f"there are no files, or more than {MOST_FILES:,}")
    most = min(_BYTES_A_SAMPLE * sample_count + _MOST_EXPANSION * remainder_size, MOST_BYTES)
    if (size := sum(each.size for each in found)) > most:
        raise DamagedFile(f"the files come to {size:,} bytes, past this file's limit of {most:,}")
    if fault := fault_in_names([each.name for each in found]):
        raise DamagedFile(fault)
    return tuple(found)


def fault_in_names(names: Sequence[str]) -> str:
    """Why these could not all be files inside one folder, on any system; empty if they can."""
    for name in names:
        leads_out = any(part in ("", ".", "..") or ntpath.splitdrive(part)[0] for part in name.split("/"))
        if leads_out or "\\" in name or "\0" in name or len(name) > _MOST_NAME_LENGTH:
            return f"the name {name[:80]!r} is not that of a file inside a folder"
    ordered = sorted(f"{name}/" for name in names)  # what lies in a folder follows it
    return "two files have one name" if any(b.startswith(a) for a, b in pairwise(ordered)) else ""


def why_none(container: Container) -> str:
    """Why a file has no originals."""
    header = container.header
    if header.settings.target.kind != "lossless":
        return f"it is lossy ({header.settings.target})"
    if header.settings.signal_only:
        return "it holds the signal only"
    if container.version < 3:
        return f"it has format version {container.version}, which holds only the record"
    if header.first_sample:
        return "it holds a span of its record"
    return "it was made without them, or from a span or a choice of leads"
