"""What goes around the stages of a published method: caching, progress, tracing and fallbacks.

A method's `encode` and `decode` are plain chains of calls, marked `@encoder` and `@decoder`. While one
runs, each function marked as a stage is a point at which the job can be cancelled, and leaves its result
for `ecgview.explain` if the caller keeps a trace. Outside a chain, a stage is an ordinary function.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from ecgview.codec.contract import Block, Budget, Context, Layout, Options, SizeBudget
from ecgview.core.arrays import Floats

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

Parts = tuple[str, ...]  # the optional parts of the side information: "centroids", "reordering", "beats"
Encode = Callable[[Block, Options, Budget, Context], bytes]
EncodeWithParts = Callable[[Block, Options, Budget, Context, Parts], bytes]
Decode = Callable[[bytes, Layout, Options, Context], Floats]

_MOST_SIDE_SHARE = 0.75  # of a size
_STAGE_SHARE, _ALL_STAGES_SHARE = 0.03, 0.4  # of the progress bar; the rest is rate control and coding


class SideInformationTooLarge(Exception):
    """It would leave too little of a size for the coefficients."""

    def __init__(self, size: int) -> None:
        self.size = size


@dataclass(frozen=True)
class Fallback:
    """A try that was given up: with `part`, side information took `side_size` of the `size` bytes."""

    part: str
    side_size: int
    size: int
    run: "Run"


@dataclass
class Run:
    """One call of a chain. A trace holds the encoder's and the decoder's; only the first has a `block`."""

    layout: Layout
    options: Options
    context: Context
    block: Block | None = None
    results: dict[Callable[..., Any], Any] = field(default_factory=dict)
    stages_done: int = 0
    fallbacks: tuple[Fallback, ...] = ()

    def ran(self, stage: Callable[..., Any]) -> bool:
        return stage in self.results

    def result(self, stage: Callable[..., Result]) -> Result:
        """What the stage last returned."""
        return self.results[stage]


_RUN: ContextVar[Run | None] = ContextVar("run", default=None)


def encoder(chain: Encode) -> Encode:
    @wraps(chain)
    def encode(block: Block, options: Options, budget: Budget, context: Context) -> bytes:
        # Stages know their arrays by identity, so a block met before is replaced by its first copy.
        known = block if context.cache is None else context.cache.get(block.key, lambda: block)
        with _running(Run(block.layout, options, context, known)) as run:
            if context.trace is not None:
                context.trace.encoder = run
            return chain(known, options, budget, run.context)

    return encode


def decoder(chain: Decode) -> Decode:
    @wraps(chain)
    def decode(payload: bytes, layout: Layout, options: Options, context: Context) -> Floats:
        with _running(Run(layout, options, context)) as run:
            if context.trace is not None:
                context.trace.decoder = run
            return chain(payload, layout, options, run.context)

    return decode


def with_fallbacks(optional_parts: Callable[[Options], Parts]) -> Callable[[EncodeWithParts], Encode]:
    """While side information would take most of a size, run the chain again without its first part.

    The caller's own order is never left out: the result would be taken for that order's.
    """

    def decorate(chain: EncodeWithParts) -> Encode:
        @wraps(chain)
        def encode(block: Block, options: Options, budget: Budget, context: Context) -> bytes:
            parts, run = optional_parts(options), _RUN.get()
            while parts and isinstance(budget, SizeBudget):
                if context.order and parts[0] == "reordering":
                    break
                limited = replace(budget, side_limit=_MOST_SIDE_SHARE * budget.size)
                try:
                    return chain(block, options, limited, context, parts)
                except SideInformationTooLarge as excess:
                    if run is not None:
                        abandoned = replace(run, context=Context())
                        run.fallbacks += (Fallback(parts[0], excess.size, budget.size, abandoned),)
                        run.results = {}
                    parts = parts[1:]
            return chain(block, options, budget, context, parts)

        return encode

    return decorate


def stage(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    return _as_stage(function, is_cached=False)


def cached_stage(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """A stage whose result is reused, if the caller keeps a cache. Never modify what it takes or returns."""
    return _as_stage(function, is_cached=True)


def cache_key(*values: Any) -> Hashable:
    """Equal for equal values and for the very same arrays, which are those that cached stages hand on."""
    return tuple(_key(value) for value in values)


def _as_stage(function: Callable[Arguments, Result], is_cached: bool) -> Callable[Arguments, Result]:
    @wraps(function)
    def staged(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        run = _RUN.get()
        if run is None:
            return function(*arguments, **keywords)
        if is_cached:
            key = cache_key(function, arguments, tuple(keywords.items()))
            result = run.context.cached(key, lambda: function(*arguments, **keywords))
        else:
            result = function(*arguments, **keywords)
        if run.context.trace is not None:
            run.results[staged] = result
        run.stages_done += 1
        run.context.progress(min(run.stages_done * _STAGE_SHARE, _ALL_STAGES_SHARE))
        return result

    return staged


@contextmanager
def _running(run: Run) -> Iterator[Run]:
    report, reached = run.context.progress, 0.0

    def never_back(share: float) -> None:
        nonlocal reached
        reached = max(reached, share)
        report(reached)

    run.context = replace(run.context, progress=never_back)
    token = _RUN.set(run)
    try:
        yield run
    finally:
        _RUN.reset(token)
        run.context = Context()  # its trace holds the run, and a cycle would keep every array alive


@dataclass(frozen=True)
class _SameArray:
    """Holding the array keeps its id from being given to another."""

    identity: int
    array: np.ndarray = field(compare=False)


def _key(value: Any) -> Hashable:
    if isinstance(value, np.ndarray):
        return _SameArray(id(value), value)
    return cache_key(*value) if type(value) is tuple else value
