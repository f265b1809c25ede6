"""One block of the file that Export would write, decoded again, with the arrays in between."""

import io
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module

import numpy as np

from ecgview.codec.blocks import decode_block, read_preamble
from ecgview.codec.container import write_container
from ecgview.codec.contract import Context, StageCache, Trace
from ecgview.codec.cutting import shortest_block
from ecgview.codec.encoder import CodedBlock, encode_block, measured
from ecgview.codec.settings import Settings
from ecgview.codec.tally import ErrorTally
from ecgview.core.progress import Progress, part_of, silent
from ecgview.core.record import Record, reader_of
from ecgview.errors import InvalidRequest
from ecgview.explain.inspection import Inspection

_SHARES_MODULE = {"spiht3d": "spiht2d", "espiht": "spiht1d"}


@dataclass(frozen=True, eq=False)
class Preview:
    """`original` is the span that `block` covers; `decoded` comes from the block's bytes alone."""

    original: Record
    settings: Settings
    block: CodedBlock
    decoded: Record
    _trace: Trace = field(repr=False)

    @property
    def size(self) -> int:
        """The block's bytes with its part of what all blocks share. Of an only block, the file's size."""
        return len(self.block.content) + self.block.overhead

    @property
    def cr(self) -> float:
        return self.original.raw_bits / (8 * self.size)

    @property
    def content(self) -> bytes:
        """The whole file, if this block is all of it."""
        block, out = self.block, io.BytesIO()
        if block.header.block_count > 1:
            raise InvalidRequest("the preview is one of several blocks, and no file by itself")
        tally = ErrorTally(self.original)
        tally.add(tally.measure(0, self.original.samples(), self.decoded.samples()))
        write_container(
            out, measured(block.header, tally), block.sections, [len(block.content)], [block.content]
        )
        return out.getvalue()

    @cached_property
    def inspection(self) -> Inspection:
        inspection = _inspect(self.settings.method, self._trace)
        self._trace.encoder = self._trace.decoder = None  # the arrays that no view shows can go
        shares = inspection.byte_shares
        if metadata := sum(map(len, self.block.sections.values())):
            shares = {"metadata": metadata // self.block.header.block_count, **shares}
        inspection.byte_shares = {"header": self.size - sum(shares.values()), **shares}
        return inspection


def preview(
    record: Record,
    settings: Settings,
    *,
    at: int = 0,
    cache: StageCache | None = None,
    progress: Progress = silent,
    traced: bool = True,
) -> Preview:
    """The block of `compress(record, settings)` that holds the sample `at`.

    Unless it is `traced`, it takes less memory, and its `inspection` has no arrays.
    """
    trace = Trace() if traced else None
    block = encode_block(record, settings, at, Context(part_of(progress, 0, 0.85), cache, trace))
    original = (
        record.excerpt(*block.header.block_span(block.number)) if block.header.block_count > 1 else record
    )
    decoded = _decoded(original, block, Context(part_of(progress, 0.85, 1), cache, trace))
    return Preview(original, settings, block, decoded, trace or Trace())


def payload_range(whole: Preview) -> tuple[int, int]:
    """The shortest and longest payload that `partial` can decode from an embedded preview."""
    block = whole.block
    preamble = read_preamble(block.header, block.number, block.content).size
    return shortest_block(block.header, block.number, block.content) - preamble, len(block.content) - preamble


def partial(whole: Preview, payload_size: int, cache: StageCache | None = None) -> tuple[Record, Inspection]:
    """What a decoder shows when only the start of an embedded preview's payload has arrived."""
    block, trace = whole.block, Trace()
    preamble = read_preamble(block.header, block.number, block.content).size
    start = replace(block, content=block.content[: preamble + payload_size])
    decoded = _decoded(whole.original, start, Context(silent, cache, trace))
    return decoded, _inspect(whole.settings.method, trace)


def _inspect(method: str, trace: Trace) -> Inspection:
    """A method has a module here whose `inspect` turns its trace into views."""
    inspection = Inspection()
    if trace.encoder is not None or trace.decoder is not None:
        inspection = import_module(f"ecgview.explain.{_SHARES_MODULE.get(method, method)}").inspect(trace)
    inspection.byte_shares = trace.byte_shares
    inspection.bit_planes = trace.bit_planes
    return inspection


def _decoded(original: Record, block: CodedBlock, context: Context) -> Record:
    samples = decode_block(block.header, block.number, block.content, context)
    is_narrow = samples.min() >= -(2**15) and samples.max() < 2**15
    kept = samples.astype(np.int16) if is_narrow else samples  # the window keeps dozens of these
    return replace(original, reader=reader_of(kept))
