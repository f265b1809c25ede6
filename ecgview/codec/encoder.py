"""A record to an .ecgz: split it into blocks, code each within its share of the target, check the whole."""

import io
import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ecgview.codec.blocks import decode_block, prepare_block
from ecgview.codec.container import BlockSpool, Section, Sections, block_spool, file_size, write_container
from ecgview.codec.contract import NO_GUARDS, Block, Budget, Context, Guards, SizeBudget
from ecgview.codec.details import pack_details
from ecgview.codec.header import Header, header_for
from ecgview.codec.losses import pack_losses
from ecgview.codec.methods import METHODS
from ecgview.codec.parallel import in_order
from ecgview.codec.settings import Settings
from ecgview.codec.size_plan import fill_size
from ecgview.codec.tally import ErrorTally, SpanErrors
from ecgview.codec.targets import ErrorTarget
from ecgview.core.arrays import Samples
from ecgview.core.atomic import atomic_output
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record
from ecgview.errors import UnreachableTarget

_GLANCE = 256  # samples
_CODING_SHARE = 0.8  # of the time; the rest goes to decoding


def compress(
    record: Record, settings: Settings | None = None, *, jobs: int | None = None, progress: Progress = silent
) -> bytes:
    """The bytes of an .ecgz file; lossless unless `settings` say otherwise.

    `jobs` threads share the blocks; the bytes do not depend on how many there are.
    """
    out = io.BytesIO()
    encode(record, settings or Settings(), out, Context(progress), jobs=jobs)
    return out.getvalue()


def compress_to_file(
    record: Record,
    path: Path,
    settings: Settings,
    *,
    overwrite: bool = False,
    jobs: int | None = None,
    progress: Progress = silent,
) -> ErrorTally:
    """`compress` into a file, in memory that does not grow with the record. Returns what `encode` does."""
    with atomic_output(path, overwrite=overwrite, inputs=record.files) as scratch, scratch.open("wb") as out:
        return encode(record, settings, out, Context(progress), jobs=jobs, spool_folder=scratch.parent)


def encode(
    record: Record,
    settings: Settings,
    out: BinaryIO,
    context: Context,
    *,
    jobs: int | None = None,
    spool_folder: Path | None = None,
    more: Sections | None = None,
) -> ErrorTally:
    """Write nothing to `out` until every block is coded and the target is known to hold.

    `more` has sections besides the record's own. Returns the errors of the decoded blocks.
    """
    header, sections = header_for(record, settings), {**sections_for(record, settings), **(more or {})}
    with block_spool(spool_folder) as spool:
        job = _Job(record, header, context, jobs)
        if settings.target.kind == "cr":
            fill_size(header, sections, partial(job.code_within_sizes, spool))
            tally = job.measure(spool)
        else:
            tally = job.code_within_error(range(header.block_count), spool.store)
        write_container(out, measured(header, tally), sections, spool.sizes, spool)
    return tally


def sections_for(record: Record, settings: Settings) -> dict[Section, bytes]:
    """Earlier losses are no detail: they stay in a file that is signal only."""
    sections = {Section.LOSSES: pack_losses(record.losses)} if record.losses else {}
    return sections if settings.signal_only else {**sections, Section.DETAILS: pack_details(record)}


def measured(header: Header, tally: ErrorTally) -> Header:
    """The header with what is known once every block has been decoded. Its size is the same."""
    return replace(header, checksum=tally.checksum, errors=tally.errors)


@dataclass(frozen=True)
class CodedBlock:
    """One block of a file. `overhead` is its checksum, and an equal part of the header and the `sections`."""

    header: Header
    sections: dict[Section, bytes]
    number: int
    content: bytes
    overhead: int


def encode_block(record: Record, settings: Settings, sample: int, context: Context) -> CodedBlock:
    """The block of `encode`'s file that holds a sample, without the cost of coding the others."""
    header = header_for(record, settings)
    number, job = header.block_at(sample), _Job(record, header, context, 1)
    sections = context.cached(
        ("sections", record, settings.signal_only), lambda: sections_for(record, settings)
    )
    if settings.target.kind == "cr":
        content, sizes = job.code_one_within_size(number, sections)
    else:
        contents: dict[int, bytes] = {}
        job.code_within_error([number], contents.__setitem__)
        content, sizes = contents[number], [len(contents[number])] * header.block_count
    overhead = math.ceil((file_size(header, sections, sizes) - sum(sizes)) / header.block_count)
    return CodedBlock(header, sections, number, content, overhead)


class _Job:
    def __init__(self, record: Record, header: Header, context: Context, jobs: int | None) -> None:
        self._record, self._header, self._context, self._jobs = record, header, context, jobs
        self._codec = METHODS[header.settings.method].load()

    def code_within_sizes(self, spool: BlockSpool, sizes: dict[int, int]) -> list[int]:
        def work(number: int, progress: Progress) -> bytes:
            return self._code_within_size(number, sizes[number], progress)

        numbers: Sequence[int] = list(sizes)
        contents = in_order(work, numbers, self._jobs, part_of(self._context.progress, 0, _CODING_SHARE))
        for number, content in zip(numbers, contents, strict=True):
            spool.store(number, content)
        return spool.sizes

    def measure(self, spool: BlockSpool) -> ErrorTally:
        tally, progress = ErrorTally(self._record), part_of(self._context.progress, _CODING_SHARE, 1)

        def work(number: int, progress: Progress) -> SpanErrors:
            start, stop = self._header.block_span(number)
            decoded = decode_block(
                self._header, number, spool.load(number), Context(progress, self._context.cache)
            )
            return tally.measure(start, self._record.samples(start, stop), decoded)

        for errors in in_order(work, range(self._header.block_count), self._jobs, progress):
            tally.add(errors)
        return tally

    def code_one_within_size(self, number: int, sections: Sections) -> tuple[bytes, list[int]]:
        """`fill_size`, with flat blocks at their real sizes and the others taken to fare as this one does."""
        header, context = self._header, self._context
        flat = context.cached(("flat blocks", self._record, header.block_count), self._flat_blocks)
        content, share, sizes = b"", 0, [1] * header.block_count

        def code(shares: dict[int, int]) -> list[int]:
            nonlocal content, share, sizes
            share = max(shares.values())
            content = self._code_within_size(number, share, context.progress)
            usual = share if number in flat else len(content)
            sizes = [flat.get(each, usual) for each in range(header.block_count)]
            return sizes

        try:
            fill_size(header, sections, code)
        except UnreachableTarget:
            if header.block_count == 1:
                raise
            raise UnreachableTarget(
                f"{header.settings.method} cannot reach {header.settings.target} here: this span takes at "
                f"least {len(content):,} bytes, and its share of the file is {share:,}"
            ) from None
        return content, sizes

    def code_within_error(self, numbers: Sequence[int], store: Callable[[int, bytes], None]) -> ErrorTally:
        overall, header, cache = self._context.progress, self._header, self._context.cache
        target = ErrorTarget(self._record, header, Context(part_of(overall, 0, 0.02), cache), numbers)
        keeper, guards = target.keeper, NO_GUARDS
        early: dict[int, tuple[bytes, SpanErrors]] = {}  # the blocks in which the intervals are read
        measured = keeper.blocks if keeper else []
        done = 0.02

        def work(guards: Guards, number: int, progress: Progress) -> tuple[bytes, SpanErrors]:
            start, stop = header.block_span(number)
            samples = self._record.samples(start, stop)
            content = self._code(
                samples,
                lambda block, _: target.budget(block, start, guards),
                part_of(progress, 0, _CODING_SHARE),
                is_traced=number in numbers,
            )
            decoded = decode_block(
                header, number, content, Context(part_of(progress, _CODING_SHARE, 1), cache)
            )
            if header.settings.target.kind == "lossless" and not np.array_equal(decoded, samples):
                raise UnreachableTarget(
                    f"block {number + 1} does not decode to its samples, so nothing was written"
                )
            if keeper and number in measured:
                keeper.take(start, decoded)
            return content, target.tally.measure(start, samples, decoded)

        def code_early(chosen: list[int], guards: Guards) -> float:
            nonlocal done
            begun, done = done, 0.02 + 0.98 * len(measured) / len({*measured, *numbers})
            coded = in_order(partial(work, guards), chosen, self._jobs, part_of(overall, begun, done))
            early.update(zip(chosen, coded, strict=True))
            return max(target.tally.largest_microvolts("wave", each) or 0 for _, each in early.values())

        if keeper:
            key = "interval guards", self._record, header.settings
            guards = self._context.cached(key, lambda: keeper.search(code_early))
        rest = [number for number in numbers if number not in early]
        with closing(in_order(partial(work, guards), rest, self._jobs, part_of(overall, done, 1))) as coded:
            for number in numbers:
                content, errors = early.pop(number) if number in early else next(coded)
                store(number, content)
                target.tally.add(errors)
        target.check()
        return target.tally

    def _flat_blocks(self) -> dict[int, int]:
        """The sizes of the blocks that leave a method nothing to code. A glance rules out nearly all."""
        sizes = {}
        for number in range(self._header.block_count):
            self._context.progress(0)
            start, stop = self._header.block_span(number)
            glance = self._record.samples(start, min(start + _GLANCE, stop))
            if prepare_block(self._header, glance)[1] is None:
                preamble, block = prepare_block(self._header, self._record.samples(start, stop))
                if block is None:
                    sizes[number] = len(preamble)
        return sizes

    def _code_within_size(self, number: int, size: int, progress: Progress) -> bytes:
        samples = self._record.samples(*self._header.block_span(number))
        return self._code(samples, lambda _, used: SizeBudget(max(size - used, 0)), progress)

    def _code(
        self,
        samples: Samples,
        budget: Callable[[Block, int], Budget],
        progress: Progress,
        *,
        is_traced: bool = True,
    ) -> bytes:
        preamble, block = prepare_block(self._header, samples)
        if block is None:
            return preamble
        context = replace(self._context, progress=progress, trace=self._context.trace if is_traced else None)
        options = self._header.settings.stream_options
        return preamble + self._codec.encode(block, options, budget(block, len(preamble)), context)
