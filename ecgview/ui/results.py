"""What the window wants coded, what comes of it, and the cache that maps the one to the other."""

from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path

from ecgview.codec.header import header_for
from ecgview.codec.settings import Settings
from ecgview.core.record import Record
from ecgview.errors import InvalidRequest
from ecgview.explain.inspection import ByLead
from ecgview.fidelity import Comparison

CACHE_BYTES = 32_000_000
_FILES_KEPT = 4


@dataclass(frozen=True)
class Request:
    """The samples `span` (start, stop) of the `leads` of `record`, coded with `settings`."""

    record: Record
    span: tuple[int, int]
    leads: tuple[int, ...]
    settings: Settings

    @classmethod
    def whole(cls, record: Record, settings: Settings) -> "Request":
        return cls(record, (0, record.length), tuple(range(len(record.leads))), settings)

    @classmethod
    def block_at(cls, record: Record, settings: Settings, sample: int) -> "Request":
        """The block of the whole record's file that holds a sample, so that its trace is the export's."""
        try:
            header = header_for(record, settings)
        except InvalidRequest:  # coding it will say why no file can hold this record
            return cls.whole(record, settings)
        span = header.block_span(header.block_at(sample))
        return cls(record, span, tuple(range(len(record.leads))), settings)

    @property
    def samples(self) -> int:
        return (self.span[1] - self.span[0]) * len(self.leads)

    @property
    def sample_bytes(self) -> int:
        """What its decoded samples take in memory."""
        return (2 if all(lead.resolution <= 16 for lead in self.record.leads) else 4) * self.samples


@dataclass(frozen=True, eq=False)
class Result:
    """A real file or block of `size` bytes, decoded. `path` is set if the user opened it.

    `original` and `decoded` have the same span and leads; an .ecgz opened alone has no original.
    `comparison` has each lead's figures, without beats. Views read `State.comparison`, which may have both.
    If it `is_in_memory`, reading `decoded` waits for no file or decoder.
    `rows` are the decoder's beat arrays, in a file that lacks the parts `dropped`: see `Inspection`.
    """

    request: Request
    original: Record | None
    decoded: Record
    size: int
    path: Path | None = None
    comparison: Comparison | None = None
    is_in_memory: bool = False
    rows: ByLead | None = None
    dropped: tuple[str, ...] = ()

    @classmethod
    def of_file(
        cls, original: Record | None, decoded: Record, settings: Settings, size: int, path: Path | None = None
    ) -> "Result":
        return cls(Request.whole(original or decoded, settings), original, decoded, size, path)

    @property
    def settings(self) -> Settings:
        return self.request.settings

    @property
    def cr(self) -> float:
        return self.decoded.raw_bits / (8 * self.size)

    @property
    def bytes_held(self) -> int:
        trend = 4 * self.comparison.timeline.rms.nbytes if self.comparison else 0  # four arrays alike
        return self.request.sample_bytes + trend + sum(each.nbytes for each in (self.rows or {}).values())


class ResultCache:
    """The results used last. Those in temporary files took longest to make, so no block pushes them out."""

    def __init__(self, most_bytes: int = CACHE_BYTES) -> None:
        self._most_bytes = most_bytes
        self._results: OrderedDict[Request, Result] = OrderedDict()

    def get(self, request: Request) -> Result | None:
        if request in self._results:
            self._results.move_to_end(request)
        return self._results.get(request)

    def add(self, result: Result) -> None:
        self._results[result.request] = result
        room, files = self._most_bytes, _FILES_KEPT
        for each in list(reversed(self._results.values())):
            room -= each.bytes_held if each.is_in_memory else 0
            files -= not each.is_in_memory
            if (room if each.is_in_memory else files) < 0 and each is not result:
                del self._results[each.request]
