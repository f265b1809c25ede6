"""What a method is given for one block, and what it gives back."""

import hashlib
import math
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgview.core.arrays import Floats, Integers, Samples
from ecgview.core.progress import Progress, silent
from ecgview.core.record import Lead
from ecgview.core.tolerances import Tolerances

FORMAT_VERSION = 3  # the one that is written; every earlier one is read

Options = Mapping[str, Any]
Result = TypeVar("Result")
Order = Callable[[Floats], ArrayLike]  # from a (leads, rows, columns) array to a permutation of its rows


@dataclass(frozen=True)
class Layout:
    """All that a decoder knows about a block before it reads the payload.

    Leads that are flat or wholly missing in the block never reach a method, so `indices` gives
    each lead's place in the record. Decoded samples are clipped to `limits`.
    """

    rate: float
    length: int
    leads: tuple[Lead, ...]
    indices: tuple[int, ...]
    limits: tuple[int, int] = (-(2**31) + 1, 2**31 - 1)
    version: int = FORMAT_VERSION  # the format version that specifies the payload
    has_repairs: bool = False  # the target is within tolerances

    def rounded(self, signal: NDArray[Any]) -> Samples:
        """The samples that a user gets for a method's output."""
        if signal.dtype.kind != "f":
            return np.clip(signal, *self.limits).astype(np.int32, copy=False)
        samples = np.empty(signal.shape, np.int32)
        # Row by row, which stays in the processor's cache.
        for row, out in zip(np.atleast_2d(signal), np.atleast_2d(samples), strict=True):
            whole = np.rint(row, dtype=np.float64)
            if not self.limits[0] <= whole.min(initial=0) <= whole.max(initial=0) <= self.limits[1]:
                whole = np.nan_to_num(whole).clip(*self.limits)
            out[:] = whole
        return samples


@dataclass(frozen=True, eq=False)
class Block:
    """(leads, length) samples with gaps bridged. `recorded` is False in gaps, or None if there are none."""

    layout: Layout
    samples: Samples
    recorded: NDArray[np.bool_] | None = None

    @cached_property
    def key(self) -> Hashable:
        """Equal for blocks of equal content; for `Context.cached`."""
        digest = hashlib.sha1(np.ascontiguousarray(self.samples).data, usedforsecurity=False)
        if self.recorded is not None:
            digest.update(np.packbits(self.recorded).data)
        return self.layout, digest.digest()

    def part(self, rows: Iterable[int]) -> "Block":
        """Some of the leads."""
        chosen = list(rows)
        leads = tuple(self.layout.leads[row] for row in chosen)
        indices = tuple(self.layout.indices[row] for row in chosen)
        recorded = None if self.recorded is None else self.recorded[chosen]
        return Block(replace(self.layout, leads=leads, indices=indices), self.samples[chosen], recorded)

    def error(self, signal: NDArray[Any]) -> Floats:
        """Original less `signal` as the user would get it, in ADC units; zero in gaps."""
        error = np.subtract(self.samples, self.layout.rounded(signal), dtype=np.float64)
        return error if self.recorded is None else error * self.recorded

    def squared_error(self, signal: NDArray[Any]) -> Floats:
        """For each lead, the figure that an `ErrorBudget` bounds."""
        error = self.error(signal)
        return np.einsum("ij,ij->i", error, error)


@dataclass(frozen=True)
class SizeBudget:
    """The least error in at most `size` bytes; fewer than 99% of them only if no more can help.

    A method that has a fallback takes it if its side information passes `side_limit` bytes.
    """

    size: int
    side_limit: float = math.inf


@dataclass(frozen=True)
class ErrorBudget:
    """The fewest bytes that keep each lead's `Block.squared_error` within `squared`."""

    squared: tuple[float, ...]


@dataclass(frozen=True)
class BoundBudget:
    """The fewest bytes that keep every sample of each lead within `steps` ADC units; zero is lossless."""

    steps: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Guards:
    """`stretches`, each a start and a stop, in which no 20 ms mean error may pass `limit` µV. 0 is exact."""

    stretches: Integers
    limit: float

    def inside(self, start: int, stop: int) -> "Guards":
        """Those within a span, counted from its start."""
        own = self.stretches.clip(start, stop) - start
        own = own[own[:, 0] < own[:, 1]]
        return Guards(own, self.limit) if len(own) else NO_GUARDS


NO_GUARDS = Guards(np.empty((0, 2), np.int64), math.inf)


@dataclass(frozen=True, eq=False)
class ToleranceBudget:
    """The fewest bytes that keep `tolerances` in every voltage lead, and the other leads exact.

    `squared` is what the RMS tolerance allows each lead, as in `ErrorBudget`. `windows` are those in which
    the review reads the beats that touch the block, counted from its start. `shared_edges` are its ends, as 0
    or its length, at which the record goes on in another block. `guards` keep the intervals.
    """

    tolerances: Tolerances
    squared: tuple[float, ...]
    windows: Integers
    shared_edges: tuple[int, ...]
    guards: Guards = NO_GUARDS


Budget = SizeBudget | ErrorBudget | BoundBudget | ToleranceBudget


class StageCache:
    """The most recently used stage results, so that a changed setting redoes only the stages after it.

    Threads may share it.
    """

    def __init__(self, capacity: int = 64) -> None:
        self._capacity = capacity
        self._results: OrderedDict[Hashable, Any] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        with self._lock:
            if key in self._results:
                self._results.move_to_end(key)
                return self._results[key]
        result = compute()
        with self._lock:
            self._results[key] = result
            while len(self._results) > self._capacity:
                self._results.popitem(last=False)
        return result


@dataclass
class Trace:
    """What coding one block leaves behind for `ecgview.explain`. Nothing in the codec reads it.

    `encoder` and `decoder` hold the method's own objects, with its intermediate arrays. A method names
    the parts of its payload in `byte_shares`; the decoder of an embedded stream sets `bit_planes`, the
    payload offset at which each starts, and `nonzero`, the coefficients it got of each decomposition.
    """

    encoder: Any = None
    decoder: Any = None
    byte_shares: dict[str, int] = field(default_factory=dict)
    bit_planes: tuple[int, ...] = ()
    nonzero: tuple[int, ...] = ()


@dataclass(frozen=True)
class Context:
    """The caller's side of a job. Call `progress` between stages: that is where a job is cancelled.

    `order` sorts the beats where the option `ordering` is "own".
    """

    progress: Progress = silent
    cache: StageCache | None = field(default=None, repr=False)
    trace: Trace | None = None
    order: Order | None = None

    def cached(self, key: Hashable, compute: Callable[[], Result]) -> Result:
        """A stage's result, reused if the caller keeps a cache. Never modify what this returns."""
        return compute() if self.cache is None else self.cache.get(key, compute)


class Codec(Protocol):
    """The functions of a module in `codec.methods`."""

    def encode(self, block: Block, options: Options, budget: Budget, context: Context) -> bytes:
        """The block's payload. If the budget is out of reach, the nearest to it: the caller checks."""

    def decode(self, payload: bytes, layout: Layout, options: Options, context: Context) -> NDArray[Any]:
        """The (leads, length) signal, rounded or not. On any bytes: a result, or `DamagedFile`."""


class EmbeddedCodec(Codec, Protocol):
    """A method whose payload still decodes when its end is cut off."""

    def stream_start(self, payload: bytes, layout: Layout, options: Options) -> int:
        """The length of the shortest prefix that decodes: the side information."""
