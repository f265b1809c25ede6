"""The search for the smallest stream within the tolerances in µV, and any guards for the intervals.

The RMS tolerance is met as under an error target, with steps no coarser than the other four can bear. A first
pass shows what each coefficient's error will be. In later passes the quantiser is charged for nearing a limit
(`penalty`), and whatever still breaks one is repaired (`repair_search`).
"""

from dataclasses import replace

import numpy as np

from ecgview.codec.contract import Block, Guards, Layout, ToleranceBudget
from ecgview.codec.methods.predictive.encoder.limits import block_limits, penalty_for
from ecgview.codec.methods.predictive.encoder.passes import EncodingPass, Plan, encoding_pass
from ecgview.codec.methods.predictive.encoder.repair_search import choose_repairs
from ecgview.codec.methods.predictive.encoder.search import (
    MOST_PASSES,
    Candidate,
    Search,
    choose_analysis,
    pass_progress,
)
from ecgview.codec.methods.predictive.encoder.targets import StepControl, error_goal
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.penalty import QRS_PEAK, SAMPLE, ST_LEVEL, WAVE, Limits
from ecgview.codec.methods.predictive.repairs import code_repairs
from ecgview.core.arrays import Floats, Samples, Singles

_SAMPLES_TO_CODE = 1_000_000  # over all passes: a short block gains more from another, and pays less for it
_FEWEST_PASSES, _MOST_PASSES = 3, 4
_LIKELY_RMS, _LARGEST_RMS = 0.2, 0.3  # in coarsest steps, where the RMS tolerance allows more
_MOST_REPAIRS, _FEW_BYTES = 0.25, 20  # beyond this share of the stream, finer steps are tried
_GUARDED_SAMPLE = 4  # the limit on a sample in a guard, against that on a 20 ms mean


def within_tolerances(search: Search, budget: ToleranceBudget, allowed: Floats) -> Candidate:
    """The smallest stream found within the limits whose squared errors are `allowed`; else the last tried."""
    block, length = search.block, search.block.layout.length
    limits = block_limits(block, budget)
    _tighten(limits, block.layout, budget.guards)
    coarsest = _coarsest_steps(block, limits)
    aim = np.minimum(allowed, (_LARGEST_RMS * coarsest) ** 2 * length)
    nominal, likely = np.sqrt(aim / length), np.minimum(aim, (_LIKELY_RMS * coarsest) ** 2 * length)
    steps = StepControl(choose_analysis(block, 4 * nominal, allowed=likely), nominal)
    passes = int(np.clip(_SAMPLES_TO_CODE // block.samples.size, _FEWEST_PASSES, _MOST_PASSES))

    plan = steps.plan(aim, 0, rebalance=True, coarsest=coarsest)
    made = encoding_pass(
        search.start.copy(), plan, pass_progress(search.progress, 0, passes), errors_of=block
    )
    steps.learn(made, is_early=True)
    residuals = _residuals(made)
    del made  # here and below, large arrays must go before others are made

    best, misses, left_by_repairs = None, 0, np.ones(len(aim))
    for number in range(1, MOST_PASSES):
        goal, progress = (
            error_goal(aim, misses) / left_by_repairs,
            pass_progress(search.progress, number, passes),
        )
        plan = steps.plan(goal, misses, rebalance=number < 0.7 * passes, coarsest=coarsest)
        penalty, control = penalty_for(limits, plan, residuals), steps.rate_control(goal)
        made = encoding_pass(
            search.start.copy(), plan, progress, errors_of=block, control=control, penalty=penalty
        )
        del penalty
        steps.learn(made, is_early=number < 2)
        unrepaired, fields, spent = search.candidate(made), made.fields, made.spent.sum(axis=0)
        residuals = _residuals(made)
        del made
        candidate = _repaired(unrepaired, fields, plan, limits, block.layout)
        del unrepaired, fields

        error = block.squared_error(candidate.decoded)
        left_by_repairs = np.clip((error + 1) / (spent + 1), 0.8, 1.2)
        candidate = replace(candidate, decoded=_narrowed(candidate.decoded - block.samples))  # until the end
        if (error <= allowed).all() and (best is None or len(candidate.content) < len(best.content)):
            best = candidate
        if candidate is best and best.shares["repairs"] > _MOST_REPAIRS * len(best.content) + _FEW_BYTES:
            coarsest = 0.75 * plan.steps.column[:, 0]
        elif best and number + 1 >= passes:
            break
        misses += best is None and number + 1 >= passes
    best = best or candidate
    return replace(best, decoded=block.samples + best.decoded)


def _narrowed(errors: Samples) -> Samples:
    """In a quarter of the memory if they fit, since they are held through the next pass."""
    return errors.astype(np.int8) if errors.min() >= -128 and errors.max() <= 127 else errors


def _tighten(limits: Limits, layout: Layout, guards: Guards) -> None:
    """Lower the limits within the `guards`, in place."""
    microvolts = np.array([lead.step_microvolts for lead in layout.leads], float)
    inverse = 1 / (np.floor(_GUARDED_SAMPLE * guards.limit / microvolts[:, None]) + 0.5)
    usual = (limits.by_lead[:, WAVE] * microvolts).max() / limits.width
    weight = max(usual / guards.limit, 1) if guards.limit else 1  # exact samples need no other limit
    for start, stop in guards.stretches + limits.padding:
        samples = limits.inverse_samples[:, start:stop]
        np.maximum(samples, inverse, out=samples)
        windows = limits.whole_windows[start - limits.width // 2 : stop - limits.width // 2]
        windows[windows > 0] = weight


def _residuals(made: EncodingPass) -> Singles:
    """What a pass's predictions left of each lead's coefficients, in ADC units. Overwrites its input."""
    source = made.lossy.coder.source
    np.subtract(source.coefficients, source.predictions, out=source.coefficients)
    return made.lossy.leads(source.coefficients).astype(np.float32)


def _repaired(unrepaired: Candidate, fields: Fields, plan: Plan, limits: Limits, layout: Layout) -> Candidate:
    steps = plan.steps.column[:, 0]
    repairs = choose_repairs(limits, layout, unrepaired.decoded, steps)
    decoded = layout.rounded(code_repairs(fields, unrepaired.decoded, layout.rate, steps, repairs))
    return Candidate(fields.finish(), fields.shares, decoded, unrepaired.lossy)


def _coarsest_steps(block: Block, limits: Limits) -> Floats:
    """Each lead's step beyond which repairs cost more than the step saves.

    The factors were measured with one tolerance at a time. A limit on every sample or window sets the step in
    proportion. One on a few figures of each beat can be met by repairs alone, so it bears on the step less.
    """
    own, microvolts = limits.by_lead, np.array([lead.step_microvolts for lead in block.layout.leads], float)
    alone = np.array(
        [
            2.6 * own[:, SAMPLE],
            1.75 * own[:, WAVE] / np.sqrt(limits.width),
            80 * np.sqrt(own[:, ST_LEVEL] / microvolts),
            45 * np.sqrt(own[:, QRS_PEAK] / microvolts),
        ]
    )
    return np.maximum((alone**-3).sum(axis=0) ** (-1 / 3), 1.0)
