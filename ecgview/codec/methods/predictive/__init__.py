"""The project's own codec: predict each beat from similar beats already decoded, and code only the surprise.

    find beats → baseline and hum → turn leads into components → 9/7 wavelet
      → predict each coefficient (template, earlier beats, neighbours, network) → quantise → range coder

A bound on every sample adds corrections to that. Leads that must be exact, or nearly, are coded sample by
sample instead. The decoder computes the same bits on every machine; docs/format-predictive.md says how.
"""

import zlib
from dataclasses import replace

import numpy as np

from ecgview.codec.contract import (
    Block,
    BoundBudget,
    Budget,
    Context,
    ErrorBudget,
    Layout,
    Options,
    SizeBudget,
)
from ecgview.codec.methods.predictive.bound_search import within_bounds
from ecgview.codec.methods.predictive.error_search import within_error
from ecgview.codec.methods.predictive.explain import explain
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.payload import Draft, Routes, read_stream, start_stream
from ecgview.codec.methods.predictive.size_search import within_size
from ecgview.errors import DamagedFile
from ecgview.progress import Progress, part_of
from ecgview.record import Samples

_CHECKSUM_BYTES = 4
_NEARLY_EXACT = 0.45  # mean squared error, in steps, under which coding exactly may well be smaller
_NARROW_BOUND = 3  # steps; likewise for rounding the samples and coding those exactly


def encode(block: Block, options: Options, budget: Budget, context: Context) -> bytes:
    leads, progress = len(block.samples), context.progress
    exact = Routes(np.ones(leads, bool), np.zeros(leads, np.int64))
    match budget:
        case BoundBudget(steps):
            bounds = np.array(steps, np.int64)
            rival = replace(exact, bounds=bounds) if 0 < bounds.max() <= _NARROW_BOUND else None
            draft = _drafted(
                block, Routes(bounds == 0, bounds), budget, part_of(progress, 0, 0.7 if rival else 1)
            )
            if rival:
                draft = _shorter(draft, _drafted(block, rival, budget, part_of(progress, 0.7, 1)))
        case ErrorBudget(squared):
            allowed = np.array(squared)
            draft = _drafted(
                block, replace(exact, direct=allowed < 0.02 * block.layout.length), budget, progress
            )
            if (block.squared_error(draft.decoded) > allowed).any():
                draft = _drafted(block, exact, budget, part_of(progress, 1, 1))
            elif draft.lossy and allowed.mean() < _NEARLY_EXACT * block.layout.length:
                draft = _shorter(draft, _drafted(block, exact, budget, part_of(progress, 1, 1)))
        case SizeBudget(size):
            budget = SizeBudget(size - _CHECKSUM_BYTES)
            draft = _drafted(block, replace(exact, direct=~exact.direct), budget, progress)
            is_close = block.squared_error(draft.decoded).mean() < _NEARLY_EXACT * block.layout.length
            if is_close or len(draft.content) < 0.98 * budget.size:
                whole = _drafted(block, exact, budget, part_of(progress, 1, 1))
                draft = whole if len(whole.content) <= budget.size else draft
    if context.inspection is not None:
        explain(context.inspection, block, draft)
    return _checksum(draft.decoded) + draft.content


def decode(payload: bytes, layout: Layout, options: Options, context: Context) -> Samples:
    samples = read_stream(Fields.reader(payload[_CHECKSUM_BYTES:]), layout, context.progress)
    if _checksum(samples) != payload[:_CHECKSUM_BYTES]:
        raise DamagedFile("the decoded samples fail their checksum")
    return samples


def _checksum(samples: Samples) -> bytes:
    return zlib.crc32(np.ascontiguousarray(samples, "<i4")).to_bytes(_CHECKSUM_BYTES, "little")


def _shorter(first: Draft, second: Draft) -> Draft:
    return min(first, second, key=lambda draft: len(draft.content))


def _drafted(block: Block, routes: Routes, budget: Budget, progress: Progress) -> Draft:
    """Code the direct leads once, then search for the others' steps."""
    share = float(routes.direct.mean()) ** 2
    start = start_stream(block, routes, part_of(progress, 0, share))
    if routes.direct.all():
        return start
    chosen, progress = np.flatnonzero(~routes.direct), part_of(progress, share, 1)
    rest = block.part(chosen)
    match budget:
        case BoundBudget():
            outcome = within_bounds(rest, routes.bounds[chosen], start.fields.copy, progress)
        case ErrorBudget(squared):
            outcome = within_error(rest, np.array(squared)[chosen], start.fields.copy, progress)
        case SizeBudget(size):
            outcome = within_size(rest, size, start.fields.copy, progress)
    start.decoded[chosen] = outcome.decoded
    return replace(
        start, fields=outcome.attempt.fields, content=outcome.content, lossy=outcome.attempt.stream
    )
