"""The errors that a user accepts."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from ecgview.errors import InvalidRequest

# The fields of `Tolerances` as users see them, in the order in which they see them: those in µV, and all.
TITLES = {"sample": "sample", "wave": "20 ms mean", "st": "ST level", "qrs_peak": "QRS peaks", "rms": "RMS"}
ALL_TITLES = TITLES | {"interval": "intervals"}

_WAVE_SECONDS = 0.02


@dataclass(frozen=True, kw_only=True)
class Tolerances:
    """Limits in µV, and one in ms. They are the user's own choice, and certify nothing.

    Args:
        rms: On each lead's RMS error.
        st: On each beat's change in ST level.
        qrs_peak: On each beat's change in its QRS peaks.
        sample: On the error of any one sample.
        wave: On the mean error over any 20 ms, in which noise cancels and a wave does not.
        interval: On the change in PR, QRS and QT, in ms. An interval that is lost breaks it. None sets no
            limit, as in a file of format version 2.

    Raises:
        InvalidRequest: A limit is not a number above zero.
    """

    rms: float = 10.0
    st: float = 25.0
    qrs_peak: float = 25.0
    sample: float = 50.0
    wave: float = 20.0
    interval: float | None = 10.0

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if name == "interval" and value is None:
                continue
            if not (math.isfinite(value) and value > 0):
                raise InvalidRequest(f"the {name} tolerance must be a number above zero, not {value:g}")

    def __str__(self) -> str:
        return ", ".join(described(self, name) for name in ALL_TITLES)


def unit_of(name: str) -> str:
    return "µV" if name in TITLES else "ms"


def described(tolerances: Tolerances, name: str) -> str:
    """One of them, as in 'ST level 25 µV'."""
    value = getattr(tolerances, name)
    return (
        f"no limit on {ALL_TITLES[name]}"
        if value is None
        else f"{ALL_TITLES[name]} {value:g} {unit_of(name)}"
    )


DEFAULT_TOLERANCES = Tolerances()


def wave_samples(rate: float) -> int:
    """How many consecutive samples the `wave` tolerance takes the mean of."""
    return max(round(_WAVE_SECONDS * rate), 1)


def exceeds(size: Any, limit: float) -> Any:
    """Whether a size, or each of an array, is over a limit. One that does not exist is not."""
    return size is not None and size > limit * (1 + 1e-6)  # figures are stored in single precision
