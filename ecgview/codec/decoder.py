"""An .ecgz as a `Record` whose blocks are decoded when their samples are asked for."""

import os
import threading
from collections import OrderedDict
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from ecgview.codec.blocks import decode_block
from ecgview.codec.container import Container, Section
from ecgview.codec.contract import Context
from ecgview.codec.details import unpack_details, with_commented
from ecgview.codec.losses import UNKNOWN_LOSSES, own_losses, unpack_losses
from ecgview.codec.parallel import job_count
from ecgview.core.arrays import Samples
from ecgview.core.file_stamp import Stamp
from ecgview.core.losses import Losses
from ecgview.core.record import MISSING, Record
from ecgview.errors import DamagedFile

Source = bytes | str | os.PathLike[str]

_BLOCKS_KEPT = 6
_BLOCKS_AHEAD = 3  # of those, so that the threads have work while the reader pauses


def decompress(source: Source, *, salvage: bool = False, jobs: int | None = None) -> Record:
    """Open an .ecgz. Every checksum is tested at once; blocks are decoded when they are read.

    Args:
        source: Its bytes or its path.
        salvage: Read damaged blocks as missing, and list them in the record's `warnings`.
        jobs: How many threads decode the blocks ahead, while the record is read from start to end.

    Returns:
        The reconstruction. Damage to what restores the original files is only among its `warnings`.

    Raises:
        DamagedFile: It is cut or altered; with `salvage`, only if no block is sound.
        UnreadableFile: It is missing, no .ecgz, or of a later format version.
    """
    files = (Path(source).absolute(),) if isinstance(source, str | os.PathLike) else ()
    stamps, container = tuple(map(Stamp.of, files)), open_container(source, salvage=salvage)
    header, warnings = container.header, [f"{container.name}: {fault}" for fault in container.faults]
    details, earlier, lost = {}, Losses(), set()
    try:
        details = unpack_details(packed) if (packed := container.section(Section.DETAILS)) else {}
    except DamagedFile:
        if not salvage:
            raise
        warnings.append("the name, start time, comments and annotations are damaged and left out")
    try:
        earlier = unpack_losses(packed) if (packed := container.section(Section.LOSSES)) else earlier
    except DamagedFile:
        if not salvage:
            raise
        earlier = UNKNOWN_LOSSES
        warnings.append("the list of its earlier losses is damaged and left out")
    try:
        container.test_originals()
    except DamagedFile as error:
        warnings.append(f"{error}; that costs no samples, but the originals cannot be restored")
    for number in range(header.block_count):
        try:
            container.block(number)
        except DamagedFile:
            if not salvage:
                raise
            lost.add(number)
    if len(lost) == header.block_count:
        raise container.damage("no block of it is sound")
    if container.version < 3 and details:
        details = with_commented(details)
        earlier = details.pop("losses")
    own = own_losses(header)
    return Record(
        header.rate,
        header.leads,
        header.length,
        BlockReader(container, lost, job_count(jobs)),
        warnings=(*warnings, *_lost_spans(container, lost)),
        first_sample=header.first_sample,
        source_leads=header.source_leads,
        lossy="".join(own.steps),
        losses=earlier.then(own),
        files=files,
        stamps=() if lost else stamps,
        **details,
    )


def open_container(source: Source, *, salvage: bool = False) -> Container:
    """The file's header, settings and size, without decoding it."""
    if isinstance(source, str | os.PathLike):
        return Container(Path(source), salvage=salvage)
    if not isinstance(source, bytes | bytearray | memoryview):
        raise TypeError(f"source must be an .ecgz's bytes or its path, not {type(source).__name__}")
    return Container(bytes(source), salvage=salvage)


def _lost_spans(container: Container, lost: set[int]) -> list[str]:
    """One warning for each run of lost blocks."""
    header = container.header
    firsts = sorted(number for number in lost if number - 1 not in lost)
    lasts = sorted(number for number in lost if number + 1 not in lost)
    return [
        f"{header.block_span(first)[0] / header.rate:.1f} s to "
        f"{header.block_span(last)[1] / header.rate:.1f} s is damaged and marked as missing"
        for first, last in zip(firsts, lasts, strict=True)
    ]


class BlockReader:
    """A `SpanReader` that keeps the last few blocks, and works ahead once it is read block after block."""

    def __init__(self, container: Container, lost: set[int], jobs: int) -> None:
        self._container, self._lost, self._jobs = container, lost, jobs
        self._blocks: OrderedDict[int, Future[Samples]] = OrderedDict()
        self._lock = threading.Lock()
        self._pool = ThreadPoolExecutor(jobs, "ecgview-decode")

    def __call__(self, start: int, stop: int, leads: Sequence[int]) -> Samples:
        header = self._container.header
        span = np.full((len(leads), stop - start), MISSING, np.int32)
        for number in range(header.block_at(start), header.block_at(stop - 1) + 1):
            if number not in self._lost:
                first, last = header.block_span(number)
                low, high = max(first, start), min(last, stop)
                block = self._block(number)
                for row, lead in zip(span, leads, strict=True):
                    row[low - start : high - start] = block[lead, low - first : high - first]
        return span

    def _block(self, number: int) -> Samples:
        with self._lock:
            in_sequence = number - 1 in self._blocks and (number == 1 or number - 2 in self._blocks)
            ahead = self._jobs + _BLOCKS_AHEAD if in_sequence else 0
            last = min(number + ahead, self._container.header.block_count - 1)
            for wanted in range(number, last + 1):
                if wanted not in self._blocks:
                    self._blocks[wanted] = self._pool.submit(self._decode, wanted)
                self._blocks.move_to_end(wanted)
            block = self._blocks[number]
            while len(self._blocks) > _BLOCKS_KEPT + self._jobs:
                self._blocks.popitem(last=False)
        return block.result()

    def _decode(self, number: int) -> Samples:
        content = self._container.block(number)
        try:
            return decode_block(self._container.header, number, content, Context())
        except DamagedFile as error:
            raise self._container.damage(f"in {self._container.describe_block(number)}, {error}") from None
