"""A second process that loads the codec while the window loads Qt, and then codes the first span.

Threads cannot share that work, since importing holds Python's lock. This module must not import Qt.
"""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ecgview.codec.settings import Settings
from ecgview.core import processes
from ecgview.core.progress import Progress
from ecgview.errors import EcgviewError

if TYPE_CHECKING:
    from ecgview.core.record import Record
    from ecgview.fidelity import Comparison

_CODEC = ("numba", "ecgview.explain.preview", "ecgview.codec.methods.spiht2d", "ecgview.fidelity", "skfuzzy")
_MOST_SAMPLES = 2_000_000  # the whole record is sent, since its length and labels bear on each block


class CodedSpan(NamedTuple):
    decoded: "Record"
    size: int
    comparison: "Comparison"


class HeadStart:
    """It serves once. The window codes the same span too, so nothing is lost if it fails."""

    def __init__(self) -> None:
        self._worker = processes.Worker(_CODEC)
        with suppress(OSError):
            self._worker.start()

    def code(self, record: "Record", settings: Settings, at: int, progress: Progress) -> CodedSpan | None:
        """What `preview` gives; None if the record is long, or anything goes wrong."""
        from ecgview.core.record import reader_of

        try:
            if record.length * len(record.leads) > _MOST_SAMPLES:
                return None
            in_memory = replace(record, reader=reader_of(record.samples()))
            return self._worker.run(partial(_code, in_memory, settings, at), progress)
        except (EcgviewError, processes.WorkerLost):
            return None
        finally:
            self.close()

    def close(self) -> None:
        self._worker.close()


def _code(record: "Record", settings: Settings, at: int, progress: Progress) -> CodedSpan:
    from ecgview.explain.preview import preview
    from ecgview.fidelity import compare

    made = preview(record, settings, at=at, progress=progress, traced=False)
    return CodedSpan(made.decoded, made.size, compare(made.original, made.decoded, beats=False))
