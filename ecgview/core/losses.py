"""What a signal has lost since it was recorded."""

from dataclasses import dataclass
from typing import NamedTuple


class Errors(NamedTuple):
    """Bounds in µV, over the leads that are voltages: on a sample, a 20 ms mean and a lead's RMS error.

    None stands for a bound that is not known.
    """

    sample: float | None = None
    wave: float | None = None
    rms: float | None = None

    def plus(self, other: "Errors") -> "Errors":
        """The bounds after both codings, by the triangle inequality."""
        return Errors(*(None if a is None or b is None else a + b for a, b in zip(self, other, strict=True)))


UNKNOWN_ERRORS = Errors()


@dataclass(frozen=True)
class Losses:
    """Every lossy coding so far, first to last, and bounds on the error against the first original.

    It is false if there was none.
    """

    steps: tuple[str, ...] = ()
    errors: Errors = UNKNOWN_ERRORS

    def __bool__(self) -> bool:
        return bool(self.steps)

    def then(self, later: "Losses") -> "Losses":
        if not (self and later):
            return self or later
        return Losses(self.steps + later.steps, self.errors.plus(later.errors))

    def in_span(self) -> "Losses":
        """A span may hold the worst of the record, so only the largest error bounds its RMS error."""
        return Losses(self.steps, self.errors._replace(rms=self.errors.sample))
