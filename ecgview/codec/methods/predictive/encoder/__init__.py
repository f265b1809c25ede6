"""The predictive method's encoder. No decoder needs anything in this package.

1. Choose each lead's mode, and code the lossless leads (here, with `lossless_analysis`).
2. Find and classify the beats, and average each class into a template (`beats`).
3. Estimate the baseline and mains hum (`tone_estimation`), and sample what will be left to code (`analysis`).
4. Choose the Givens rotations (`klt`) and the quantiser steps (`forecast`).
5. Make an encoding pass (`passes`): divide by the steps, rotate, subtract baseline and hum, take the 9/7
   wavelet transform, and run the decoder's own loop, which predicts, quantises and codes each coefficient.
6. Repeat 4 and 5 until the target is met (`search`, `targets`), with corrections if it bounds every sample.
   Under tolerances (`tolerances`, `limits`), each pass ends with repairs (`repair_search`).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ecgview.codec.contract import (
    Block,
    BoundBudget,
    Budget,
    Context,
    ErrorBudget,
    SizeBudget,
    ToleranceBudget,
)
from ecgview.codec.methods.predictive.encoder.lattices import usual_step
from ecgview.codec.methods.predictive.encoder.lossless_analysis import analyse_lossless
from ecgview.codec.methods.predictive.encoder.search import Candidate, Search
from ecgview.codec.methods.predictive.encoder.targets import within_bounds, within_error, within_size
from ecgview.codec.methods.predictive.encoder.tolerances import within_tolerances
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.lossless import LosslessLeads, code_lossless
from ecgview.codec.methods.predictive.lossy import LossyLeads
from ecgview.codec.methods.predictive.modes import LeadModes, code_modes
from ecgview.core.arrays import Integers, Samples
from ecgview.core.progress import Progress, part_of
from ecgview.core.tolerances import Tolerances, wave_samples

# Mean squared errors, in ADC units. Under the first, a lead is kept exact.
# Under the second, an exact stream may be the smaller.
_EXACT, _NEARLY_EXACT = 0.02, 0.45
_NEAR_LATTICE = 0.15  # the same, in the steps of a lattice
_FEWEST_EXACT_BITS = 0.5  # for each sample of a real ECG
_NARROW_BOUND = 3  # ADC units; up to this, rounding the samples and coding those exactly may be smaller


@dataclass(frozen=True)
class Encoded:
    """A block's stream, what it decodes to, and the arrays on the way there."""

    block: Block
    content: bytes
    shares: dict[str, int]
    decoded: Samples
    modes: LeadModes
    lossless: LosslessLeads | None
    lossy: LossyLeads | None = None
    tolerances: Tolerances | None = None

    def byte_shares(self) -> dict[str, int]:
        """The bytes of each part of the stream. The last part also gets those that end the stream."""
        shares = {name: size for name, size in self.shares.items() if size}
        last = next(reversed(shares), "samples")
        shares[last] = shares.get(last, 0) + len(self.content) - sum(shares.values())
        return {name: size for name, size in shares.items() if size > 0}


def encode_block(block: Block, budget: Budget, context: Context) -> Encoded:
    encoded = _for_budget(block, budget, context)
    if not _is_near_lattice(block, encoded):
        return encoded
    exact = replace(_all_lossless(block, part_of(context.progress, 1, 1)), tolerances=encoded.tolerances)
    room = budget.size if isinstance(budget, SizeBudget) else len(encoded.content)
    return exact if len(exact.content) <= room else encoded


def _is_near_lattice(block: Block, encoded: Encoded) -> bool:
    """Whether the errors are so small beside the step of rescaled samples that none may cost less."""
    if 8 * len(encoded.content) < _FEWEST_EXACT_BITS * block.samples.size:
        return False
    if encoded.modes.lossless.all() and not encoded.modes.bounds.any():
        return False
    near = _NEAR_LATTICE * np.mean([(usual_step(row) or 1) ** 2 for row in block.samples])
    return bool(near > max(_NEARLY_EXACT, block.squared_error(encoded.decoded).mean() / block.layout.length))


def _for_budget(block: Block, budget: Budget, context: Context) -> Encoded:
    match budget:
        case BoundBudget():
            return _for_bounds(block, budget, context)
        case ErrorBudget():
            return _for_error(block, budget, context)
        case ToleranceBudget():
            return replace(_for_tolerances(block, budget, context), tolerances=budget.tolerances)
        case SizeBudget():
            return _for_size(block, budget, context)


def _for_bounds(block: Block, budget: BoundBudget, context: Context) -> Encoded:
    bounds = np.array(budget.steps, np.int64)
    is_narrow = 0 < bounds.max() <= _NARROW_BOUND
    share = replace(context, progress=part_of(context.progress, 0, 0.7 if is_narrow else 1))
    encoded = _encode(
        block, LeadModes(bounds == 0, bounds), share, lambda search: within_bounds(search, bounds[bounds > 0])
    )
    return (
        _shorter(encoded, _all_lossless(block, part_of(context.progress, 0.7, 1), bounds))
        if is_narrow
        else encoded
    )


def _for_error(block: Block, budget: ErrorBudget, context: Context) -> Encoded:
    allowed = np.array(budget.squared)
    lossless = allowed < _EXACT * block.layout.length
    encoded = _encode(
        block, LeadModes.unbounded(lossless), context, lambda search: within_error(search, allowed[~lossless])
    )
    if (block.squared_error(encoded.decoded) > allowed).any():
        return _all_lossless(block, part_of(context.progress, 1, 1))
    if not lossless.all() and allowed.mean() < _NEARLY_EXACT * block.layout.length:
        return _shorter(encoded, _all_lossless(block, part_of(context.progress, 1, 1)))
    return encoded


def _for_tolerances(block: Block, budget: ToleranceBudget, context: Context) -> Encoded:
    given, allowed = budget.tolerances, np.array(budget.squared)
    units = np.array([1 / (lead.step_microvolts or math.inf) for lead in block.layout.leads])  # in one µV
    # A limit under one ADC unit, on a sample or on the sum of a window, leaves next to no room.
    tightest = min(given.sample, given.wave * wave_samples(block.layout.rate))
    exact = (tightest * units < 1) | (allowed < _EXACT * block.layout.length)
    encoded = _encode(
        block,
        LeadModes.unbounded(exact),
        context,
        lambda search: within_tolerances(search, budget, allowed[~exact]),
    )
    holds = bool((block.squared_error(encoded.decoded) <= allowed).all())
    narrow = (
        min(given.sample / _NARROW_BOUND, given.wave, given.rms, budget.guards.limit) * units[~exact] <= 1
    )
    if holds and not narrow.any():
        return encoded
    # Rounding each sample to within this keeps every limit in µV, whatever the signal.
    safe = min(given.sample, given.wave, given.st / 2, given.qrs_peak / 2, given.rms, budget.guards.limit)
    bounds = np.minimum(safe * units, 2**30).astype(np.int64)
    rounded = _all_lossless(block, part_of(context.progress, 1, 1), bounds)
    return _shorter(encoded, rounded) if holds else rounded


def _for_size(block: Block, budget: SizeBudget, context: Context) -> Encoded:
    modes = LeadModes.unbounded(np.zeros(len(block.samples), bool))
    encoded = _encode(block, modes, context, lambda search: within_size(search, budget.size))
    is_close = block.squared_error(encoded.decoded).mean() < _NEARLY_EXACT * block.layout.length
    if is_close or len(encoded.content) < 0.98 * budget.size - 2:
        exact = _all_lossless(block, part_of(context.progress, 1, 1))
        return exact if len(exact.content) <= budget.size else encoded
    return encoded


def _shorter(first: Encoded, second: Encoded) -> Encoded:
    return min(first, second, key=lambda encoded: len(encoded.content))


def _all_lossless(block: Block, progress: Progress, bounds: Integers | None = None) -> Encoded:
    every = np.ones(len(block.samples), bool)
    modes = LeadModes.unbounded(every) if bounds is None else LeadModes(every, bounds)
    return _start_stream(block, modes, progress)[1]


def _encode(block: Block, modes: LeadModes, context: Context, find: Callable[[Search], Candidate]) -> Encoded:
    """Code the lossless leads once, then `find` the best stream for the others."""
    share = float(modes.lossless.mean()) ** 2
    fields, start = _start_stream(block, modes, part_of(context.progress, 0, share))
    if modes.lossless.all():
        return start
    others = np.flatnonzero(~modes.lossless)
    rest = block.part(others) if modes.lossless.any() else block
    best = find(Search(rest, fields, part_of(context.progress, share, 1), context.trace is not None))
    start.decoded[others] = best.decoded
    return replace(start, content=best.content, shares=best.shares, lossy=best.lossy)


def _start_stream(block: Block, modes: LeadModes, progress: Progress) -> tuple[Fields, Encoded]:
    """The stream up to the lossy leads."""
    fields, decoded, coded = Fields.writer(block.samples.size), np.zeros_like(block.samples), None
    code_modes(fields, modes)
    if modes.lossless.any():
        steps, rate = modes.lossless_steps, block.layout.rate
        rounded = (block.samples[modes.lossless] + steps // 2) // steps
        recorded = np.ones(rounded.shape, bool) if block.recorded is None else block.recorded[modes.lossless]
        found = analyse_lossless(rounded, recorded, rate)
        coded = code_lossless(fields, block.layout, len(rounded), progress, found)
        decoded[modes.lossless] = block.layout.rounded(coded.samples * steps.astype(np.float64))
    return fields, Encoded(block, fields.finish(), fields.shares, decoded, modes, coded)
