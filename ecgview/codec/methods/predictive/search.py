"""Finding the steps that meet a size or an error budget in few passes.

The forecast picks steps, a pass shows how far off the forecast was, and the next pass is steered home.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ecgview.codec.contract import Block
from ecgview.codec.methods.predictive.attempt import Attempt, Course, attempt
from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.forecast import forecast_error, forecast_size
from ecgview.codec.methods.predictive.lossy import Plan
from ecgview.codec.methods.predictive.planning import even_steps, plan_for, solved_scale, survey_for
from ecgview.codec.methods.predictive.rhythm import Integers
from ecgview.codec.methods.predictive.survey import Survey
from ecgview.codec.methods.predictive.turns import NO_TURNS, choose_turns
from ecgview.progress import Progress, part_of
from ecgview.record import Floats, Samples

_MOST_PASSES = 24
_WIDEST_STEP_RATIO = 3.0  # between leads, against their allowed errors
_MARGIN = 0.002


@dataclass(frozen=True)
class Outcome:
    attempt: Attempt
    content: bytes
    decoded: Samples


def within_error(block: Block, allowed: Floats, new_fields: Callable[[], Fields], progress: Progress) -> Outcome:
    """The smallest stream found in which each lead's squared error is within `allowed`."""
    nominal = np.sqrt(allowed / block.layout.length)
    survey = survey_for(block, nominal * (5 if len(allowed) <= 2 else 10))
    passes = _passes_worth_making(block)
    steps, turns, correction = 5 * nominal, NO_TURNS, np.ones(len(allowed))
    best, last, misses, error = None, None, 0, allowed
    for number in range(_MOST_PASSES):
        goal = allowed * (1 - _MARGIN * 2.0**misses if misses < 8 else 0.5 ** (misses - 7))
        rebalancing = number < passes - (passes > 3)
        steps, turns = _balanced(survey, steps, turns, nominal, goal / correction, rebalancing)
        plan = plan_for(survey, steps * 0.7 ** max(misses - 3, 0), turns)
        steps = plan.steps.column[:, 0]
        forecast, course = forecast_error(survey, steps, turns), None
        if last:
            to_coefficients = (last.spent.sum(axis=0) + 1e-9) / (error + 1e-9)
            shape = last.plainly_spent / (last.plainly_spent.sum(axis=0) + 1e-9)
            course = Course(goal * to_coefficients, shape * forecast * correction * to_coefficients, False)
        outcome = _outcome(block, plan, new_fields(), _share(progress, number, passes), False, course)
        last, error = outcome.attempt, block.squared_error(outcome.decoded)
        unsteered = error * (last.plainly_spent.sum(axis=0) + 1e-9) / (last.spent.sum(axis=0) + 1e-9)
        found = np.clip(unsteered / forecast, correction / 4, correction * 4)
        correction = found if number < 2 else np.sqrt(correction * found)  # short blocks are noisy
        holds = bool((error <= allowed).all())
        if holds and (best is None or len(outcome.content) < len(best.content)):
            best = outcome
        if best and (number + 1 >= passes or (holds and (error > 0.992 * allowed).all())):
            break
        misses += best is None and number + 1 >= passes
    return best or outcome


def within_size(block: Block, size: int, new_fields: Callable[[], Fields], progress: Progress) -> Outcome:
    """The stream that best fills `size` bytes, or the smallest there is."""
    survey = survey_for(block, even_steps(block), size)
    steps, passes = even_steps(block), _passes_worth_making(block)
    goal, turns, correction = max(size * (1 - _MARGIN) - 1.0, 1.0), NO_TURNS, 1.0
    too_fine, too_coarse = 0.0, math.inf
    best, last = None, None
    for number in range(_MOST_PASSES):
        for _ in range(2 if number == 0 else 1):
            scale = solved_scale(lambda s, t=turns, c=correction: goal / c / forecast_size(survey, s * steps, t))
            if not too_fine < scale < too_coarse or number >= 5:
                scale = _between(too_fine, too_coarse, number)
            if number < 2 or not best:
                turns = choose_turns(survey.novelty / (scale * steps[:, None]), survey.weight)
        course = Course(np.array([goal]), last.plainly_spent * goal / max(last.plainly_spent.sum(), 1), True) if last else None
        plan = plan_for(survey, scale * steps, turns)
        outcome = _outcome(block, plan, new_fields(), _share(progress, number, passes), True, course)
        last, used = outcome.attempt, len(outcome.content)
        correction = max(last.plainly_spent.sum(), 1) / forecast_size(survey, scale * steps, turns)
        if used > size:
            too_fine = scale
        else:
            too_coarse, best = scale, outcome if best is None or used > len(best.content) else best
        if best and (len(best.content) >= 0.99 * size - 1 or not block.squared_error(best.decoded).any()):
            break
        if used > size and not last.stream.layer.model.bands.any() and number > 8:
            break
    return best or outcome


def _between(too_fine: float, too_coarse: float, number: int) -> float:
    """Bisect; once the bracket has closed on a jump in size, try around it, since sizes are not monotonic."""
    if not too_fine or math.isinf(too_coarse):
        return too_fine * (1.1 if number < 5 else 8) if too_fine else too_coarse / (1.1 if number < 5 else 2)
    middle = math.sqrt(too_fine * too_coarse)
    return middle if too_coarse > 1.01 * too_fine else middle * (1 + 0.003 * number * (-1) ** number)


def _passes_worth_making(block: Block) -> int:
    return int(np.clip(800_000 // block.samples.size, 2 if len(block.samples) <= 2 else 3, 12))


def _share(progress: Progress, number: int, passes: int) -> Progress:
    def reached(count: int) -> float:
        return 0.9 * count / passes if count <= passes else 1 - 0.1 * 0.5 ** (count - passes)

    return part_of(progress, reached(number), reached(number + 1))


def _outcome(block: Block, plan: Plan, fields: Fields, progress: Progress, is_size: bool, course: Course | None) -> Outcome:
    made = attempt(fields, plan, progress, is_size=is_size, course=course)
    return Outcome(made, fields.finish(), block.layout.rounded(made.stream.decoded()))


def _balanced(
    survey: Survey, steps: Floats, turns: Integers, nominal: Floats, goal: Floats, rebalancing: bool
) -> tuple[Floats, Integers]:
    """Steps at which the forecast puts the worst lead on its goal, and the others as near theirs as may be."""
    for round_number in range(6 if rebalancing and len(steps) > 1 else 0):
        if round_number % 3 == 0:
            turns = choose_turns(survey.novelty / steps[:, None], survey.weight)
        steps = steps * np.clip(goal / forecast_error(survey, steps, turns), 0.25, 4) ** 0.6
        steps = np.minimum(steps, nominal * (steps / nominal).min() * _WIDEST_STEP_RATIO)
    if rebalancing:
        turns = choose_turns(survey.novelty / steps[:, None], survey.weight)
    scale = solved_scale(lambda scale: float((forecast_error(survey, scale * steps, turns) / goal).max()))
    return steps * scale, turns
