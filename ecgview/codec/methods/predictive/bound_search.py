"""The encoder's search under a bound on every sample: the steps at which layer and corrections cost least."""

from collections.abc import Callable
from dataclasses import replace

from ecgview.codec.contract import Block
from ecgview.codec.methods.predictive.attempt import Outcome, attempt
from ecgview.codec.methods.predictive.corrections import corrected
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.planning import plan_for, survey_for
from ecgview.codec.methods.predictive.rhythm import Integers
from ecgview.progress import Progress, part_of

_FIRST_SCALE = 1.3  # the step, in bounds
_STRIDE = 1.2
_MOST_PASSES = 7
_TRIAL_SAMPLES = 250_000


def within_bounds(
    block: Block, bounds: Integers, new_fields: Callable[[], Fields], progress: Progress
) -> Outcome:
    length = max(_TRIAL_SAMPLES // len(bounds), 1)
    if block.layout.length < 1.5 * length:
        return _walk_downhill(block, bounds, new_fields, progress, None)[1]
    start = (block.layout.length - length) // 2
    trial = Block(replace(block.layout, length=length), block.samples[:, start : start + length])
    scale = _walk_downhill(trial, bounds, new_fields, part_of(progress, 0, 0.4), None)[0]
    return _walk_downhill(block, bounds, new_fields, part_of(progress, 0.4, 1), scale)[1]


def _walk_downhill(
    block: Block,
    bounds: Integers,
    new_fields: Callable[[], Fields],
    progress: Progress,
    known_scale: float | None,
) -> tuple[float, Outcome]:
    """The best scale of the steps and its outcome; with a `known_scale`, that one's."""
    survey = survey_for(block, _FIRST_SCALE * (bounds + 0.5))

    def code(scale: float, share: Progress) -> Outcome:
        steps, fields = scale * (bounds + 0.5), new_fields()
        plan = plan_for(survey, steps, survey.turns_for(steps))
        made = attempt(fields, plan, share)
        exact = corrected(fields, block.layout.rounded(made.stream.decoded()), bounds, block.samples)
        return Outcome(made, fields.finish(), block.layout.rounded(exact))

    if known_scale:
        return known_scale, code(known_scale, progress)
    scale, stride = _FIRST_SCALE, _STRIDE
    best = code(scale, part_of(progress, 0, 1 / _MOST_PASSES))
    for number in range(1, _MOST_PASSES):
        outcome = code(scale * stride, part_of(progress, number / _MOST_PASSES, (number + 1) / _MOST_PASSES))
        if len(outcome.content) < len(best.content):
            scale, best = scale * stride, outcome
        elif number == 1:
            stride = 1 / _STRIDE
        else:
            break
    return scale, best
