"""Raising an embedded file's CR by cutting its streams short. The original is not needed."""

from dataclasses import replace
from functools import partial
from typing import BinaryIO, cast

from ecgview.codec.blocks import decode_block, read_preamble
from ecgview.codec.container import BlockSpool, Container, Section, block_spool, write_container
from ecgview.codec.contract import Context, EmbeddedCodec
from ecgview.codec.decoder import BlockReader
from ecgview.codec.details import unpack_details, with_commented
from ecgview.codec.encoder import sections_for
from ecgview.codec.header import Header
from ecgview.codec.losses import own_errors
from ecgview.codec.methods import METHODS
from ecgview.codec.size_plan import fill_size
from ecgview.codec.tally import ErrorTally
from ecgview.core.record import Record
from ecgview.errors import InvalidRequest


def cut(container: Container, cr: float, out: BinaryIO, *, signal_only: bool = False) -> None:
    """Write a copy of the file whose ratio is at least `cr`.

    Its errors are bounded by those of the file and what the cut changes.
    """
    settings = container.header.settings
    if not METHODS[settings.method].embedded:
        raise InvalidRequest(f"a {settings.method} file is not embedded, so it cannot be cut")
    settings = settings.replace(cr=cr, signal_only=signal_only or settings.signal_only)
    header = replace(container.header, settings=settings)
    kept = container.section_sizes.keys() - ({Section.DETAILS} if settings.signal_only else set())
    sections = {kind: container.section(kind) for kind in kept}
    if container.version < 3 and Section.DETAILS in container.section_sizes:  # its comments hold the rest
        details = with_commented(unpack_details(container.section(Section.DETAILS)))
        record = Record(header.rate, header.leads, header.length, BlockReader(container, set(), 1), **details)
        sections = sections_for(record, settings)

    def shorten(spool: BlockSpool, sizes: dict[int, int]) -> list[int]:
        for number, size in sizes.items():
            content = container.block(number)
            spool.store(number, content[: max(size, shortest_block(container.header, number, content))])
        return spool.sizes

    with block_spool(None) as spool:
        fill_size(header, sections, partial(shorten, spool))
        tally = ErrorTally(header)
        for number, content in enumerate(spool):
            before, after = (
                decode_block(header, number, each, Context()) for each in (container.block(number), content)
            )
            tally.add(tally.measure(header.block_span(number)[0], before, after))
        errors = own_errors(container.header).plus(tally.errors)
        write_container(out, replace(header, errors=errors), sections, spool.sizes, spool)


def shortest_block(header: Header, number: int, content: bytes) -> int:
    """How much of a stored block is side information, which no cut may touch."""
    preamble = read_preamble(header, number, content)
    if not preamble.layout.leads:
        return preamble.size
    codec = cast(EmbeddedCodec, METHODS[header.settings.method].load())
    return preamble.size + codec.stream_start(
        content[preamble.size :], preamble.layout, header.settings.stream_options
    )
