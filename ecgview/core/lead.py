"""A channel of a recording, and the scale between its integer samples and physical values."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgview.core.arrays import Floats, Samples
from ecgview.core.checks import expect, real_number, settle, whole_number
from ecgview.core.units import MICROVOLTS, voltage_unit
from ecgview.errors import InvalidRequest

MISSING = -(2**31)
"""The value of a sample that was not recorded."""


@dataclass(frozen=True)
class Lead:
    """One channel. A sample's physical value is (sample - baseline) / gain, in `unit`.

    Args:
        name: Such as "II" or "V5".
        gain: ADC steps per unit.
        baseline: The sample value of physical zero.
        unit: A voltage in any usual spelling becomes nV, uV, mV or V.
        resolution: The ADC's bits, which the compression ratio counts.

    Raises:
        InvalidRequest: The gain is zero, a number is not finite, or the resolution is not 1 to 32.
    """

    name: str
    gain: float = 200.0
    baseline: float = 0.0
    unit: str = "mV"
    resolution: int = 16

    def __post_init__(self) -> None:
        expect(self.name, str, "a lead's name")
        expect(self.unit, str, "a lead's unit")
        settle(
            self,
            gain=real_number(self.gain, "a lead's gain"),
            baseline=real_number(self.baseline, "a lead's baseline"),
            unit=voltage_unit(self.unit) or self.unit,
            resolution=whole_number(self.resolution, "a lead's resolution"),
        )
        if self.gain == 0 or not (math.isfinite(self.gain) and math.isfinite(self.baseline)):
            raise InvalidRequest(f"lead {self.name!r} has gain {self.gain} and baseline {self.baseline}")
        if not 1 <= self.resolution <= 32:
            raise InvalidRequest(f"lead {self.name!r} has a resolution of {self.resolution} bits")

    @property
    def step_microvolts(self) -> float | None:
        """The size of one integer step; None unless the unit is nV, uV, mV or V."""
        scale = MICROVOLTS.get(self.unit)
        return None if scale is None else scale / abs(self.gain)

    @property
    def display_unit(self) -> str:
        """mV for any voltage, or else the lead's own unit."""
        return "mV" if self.unit in MICROVOLTS else self.unit

    @property
    def display_step(self) -> float:
        """One integer step in `display_unit`, with the gain's sign."""
        return MICROVOLTS.get(self.unit, 1e3) / 1e3 / self.gain

    def to_display(self, samples: Samples) -> Floats:
        """Turn samples of this lead into physical values.

        Args:
            samples: Integers, `MISSING` in gaps.

        Returns:
            Values in `display_unit`, NaN in gaps.
        """
        return np.where(samples == MISSING, np.nan, (samples - float(self.baseline)) * self.display_step)


def to_samples(lead: Lead, values: NDArray[Any]) -> Floats:
    """The reverse of `Lead.to_display`, rounded to whole steps."""
    steps = np.rint(values.astype(np.float64) / lead.display_step + lead.baseline)
    recorded = steps[~np.isnan(steps)]
    # Values in µV taken for mV would pass unseen, and too few bits would falsify the ratio.
    if recorded.size and not recorded.max() < recorded.min() + 2**lead.resolution:
        raise InvalidRequest(
            f"lead {lead.name!r} spans {np.nanmin(values):g} to {np.nanmax(values):g} {lead.display_unit}, "
            f"which {lead.resolution} bits cannot hold: check the unit, or give a Lead with another gain "
            "or resolution"
        )
    return np.where(np.isnan(steps), MISSING, steps)
