"""One pass of the encoder over a block."""

from dataclasses import dataclass

import numpy as np

from ecgview.codec.methods.predictive.fields import Fields
from ecgview.codec.methods.predictive.lifting import band_gains
from ecgview.codec.methods.predictive.lossy import LossyStream, Plan, open_lossy
from ecgview.codec.methods.predictive.timeline import START, STOP
from ecgview.progress import Progress
from ecgview.record import Floats

# The error grows, and the size shrinks, as about these powers of the price of a bit.
_ERROR_ELASTICITY, _SIZE_ELASTICITY = 0.22, -0.2
_MOST_PRICE_CHANGE = 2.0


@dataclass(frozen=True)
class Course:
    """Where a pass should end: `goal` is one size, or each lead's squared error among the coefficients.

    `expected` is what each stretch will spend at the plain price, judging by an earlier pass.
    """

    goal: Floats
    expected: Floats
    is_size: bool

    def price_factor(self, spent: Floats, plainly_spent: Floats) -> float:
        """The change in the price of a bit that brings the remaining stretches in on the goal."""
        done, doubt = len(spent), 0.1 * self.expected.sum(axis=0) + 1e-9
        bias = (plainly_spent.sum(axis=0) + doubt) / (self.expected[:done].sum(axis=0) + doubt)
        room = (self.goal - spent.sum(axis=0)) / (bias * self.expected[done:].sum(axis=0) + 1e-9)
        factor = max(float(room.min()), 1e-3) ** (1 / _elasticity(self.is_size))
        return min(max(factor, 1 / _MOST_PRICE_CHANGE), _MOST_PRICE_CHANGE)


@dataclass(frozen=True)
class Attempt:
    """`spent` has a row for each stretch; `plainly_spent` is the same without the effect of steering."""

    fields: Fields
    stream: LossyStream
    spent: Floats
    plainly_spent: Floats


def attempt(fields: Fields, plan: Plan, progress: Progress, *, is_size: bool, course: Course | None = None) -> Attempt:
    """Code the block into `fields`, steering along `course` if there is one."""
    leads, length = plan.survey.signal.shape
    stream = open_lossy(fields, plan.survey.rate, length, leads, plan)
    stretches = list(stream.layer.stretches())
    spent, plainly_spent = np.zeros((2, len(stretches), 1 if is_size else leads))
    for number, (first, last) in enumerate(stretches):
        progress(number / len(stretches))
        steering = course and (number or not is_size)  # the first stretch's size is mostly side information
        factor = course.price_factor(spent[:number], plainly_spent[:number]) if course and steering else 1.0
        stream.layer.code(first, last, factor)
        spent[number] = fields.size - spent.sum() if is_size else _squared_error(stream, first, last)
        plainly_spent[number] = spent[number] / factor ** _elasticity(is_size)
    fields.account("coefficients")
    return Attempt(fields, stream, spent, plainly_spent)


def _elasticity(is_size: bool) -> float:
    return _SIZE_ELASTICITY if is_size else _ERROR_ELASTICITY


def _squared_error(stream: LossyStream, first: int, last: int) -> Floats:
    layer, timeline = stream.layer, stream.layer.timeline
    span = slice(max(timeline.segments[first, START], timeline.prologue), timeline.segments[last - 1, STOP])
    errors = layer.source.coefficients[:, span] - layer.model.coefficients[:, span]
    errors = stream.leads(errors * band_gains(errors.shape[1], timeline.levels))
    return np.einsum("ij,ij->i", errors, errors)
