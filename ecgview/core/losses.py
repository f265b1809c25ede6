"""What a signal has lost since it was recorded, and the lines of text in which an export says so."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context
from typing import NamedTuple

from ecgview.core.tolerances import TITLES

LOSSY_NOTICE = "lossy reconstruction: "
"""How the line begins that tells an exported reconstruction from an original."""

# Steps stay in files that are signal only or de-identified, so none is ever a file's own text.
BY_DEVICE = "compressed with loss by the device"
DERIVED = "marked as derived in DICOM"
ROUNDED = "rounded on export"
UNNAMED = "an earlier lossy coding"

_NUMBER = r"\d{1,9}(?:\.\d{1,12})?(?:e[-+]\d\d)?"
_TOLERANCE = rf"(?:{'|'.join(TITLES.values())}|intervals?) {_NUMBER} (?:uV|ms)"
_STEP = re.compile(
    rf"{BY_DEVICE}|{DERIVED}|{ROUNDED}(?: to steps of {_NUMBER} uV)?"
    r"|(?:predictive|spiht[123]d|espiht|sec|qrs2d), "
    rf"(?:(?:CR|PRDN?|RMS error|Maximum error) {_NUMBER}(?:%| uV)?"
    rf"|within tolerances(?: \({_TOLERANCE}(?:, {_TOLERANCE}){{,9}}\))?)"
)
_BOUNDS = "error bounds in uV after lossy step {}: sample {}, 20 ms {}, RMS {}"
_BOUNDS_LINE = re.compile(_BOUNDS.format(r"(\d{1,6})", *[rf"({_NUMBER}|unknown)"] * 3))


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

    Args:
        steps: Each coding in a few words, such as "predictive, PRDN 5%".
        errors: `sample`, `wave` (over 20 ms) and `rms`, in µV. None is a bound that is not known.
    """

    steps: tuple[str, ...] = ()
    errors: Errors = UNKNOWN_ERRORS

    def __bool__(self) -> bool:
        return bool(self.steps)

    def then(self, later: "Losses") -> "Losses":
        """Add further codings.

        Args:
            later: Their steps, and bounds against what they were given.

        Returns:
            All the steps, with the sums of the bounds.
        """
        if not (self and later):
            return self or later
        return Losses(self.steps + later.steps, self.errors.plus(later.errors))

    def in_span(self) -> "Losses":
        """A span may hold the worst of the record, so only the largest error bounds its RMS error.

        Returns:
            The losses of any part of the signal.
        """
        return Losses(self.steps, self.errors._replace(rms=self.errors.sample))


def loss_lines(losses: Losses) -> list[str]:
    """In ASCII: a notice for each step, the latest first, and then the bounds, rounded up."""
    lines = [LOSSY_NOTICE + step.replace("µ", "u") for step in reversed(losses.steps)]
    if losses and losses.errors != UNKNOWN_ERRORS:
        lines.append(_BOUNDS.format(len(losses.steps), *map(_bound_text, losses.errors)))
    return lines


def _bound_text(bound: float | None) -> str:
    if bound is None:
        return "unknown"
    return f"{float(Context(9, ROUND_CEILING).create_decimal(f'{bound:.12g}')):.9g}"


def is_bounds_line(line: str) -> bool:
    return bool(_BOUNDS_LINE.fullmatch(line))


def is_loss_line(line: str) -> bool:
    return line.startswith(LOSSY_NOTICE) or is_bounds_line(line)


def noticed_losses(lines: Iterable[str]) -> Losses:
    """What `loss_lines` or releases 1 and 2 wrote. Bounds count only if no step was added after them."""
    steps, bounds = [], {}
    for line in lines:
        if line.startswith(LOSSY_NOTICE):
            known = _STEP.match(line, len(LOSSY_NOTICE))
            steps.append(known[0].replace(" uV", " µV") if known else UNNAMED)
        elif found := _BOUNDS_LINE.fullmatch(line):
            count, *texts = found.groups()
            bounds[int(count)] = Errors(*(None if text == "unknown" else float(text) for text in texts))
    return Losses(tuple(reversed(steps)), bounds.get(len(steps), UNKNOWN_ERRORS)) if steps else Losses()
