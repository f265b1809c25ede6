"""What is measured for each beat in each lead."""

from enum import IntEnum


class Measure(IntEnum):
    """Changes are the reconstruction's value less the original's; a peak that shrinks is negative."""

    PRDN = 0
    RMS = 1
    MAX_ERROR_IN_QRS = 2
    MAX_ERROR_OUTSIDE_QRS = 3
    Q_CHANGE = 4
    R_CHANGE = 5
    S_CHANGE = 6
    ST_CHANGE = 7
    R_SHIFT_MS = 8
    LOST_SAMPLES = 9

    @property
    def key(self) -> str:
        """The name in JSON and CSV."""
        return self.name.lower()


PEAK_CHANGES = (Measure.Q_CHANGE, Measure.R_CHANGE, Measure.S_CHANGE)
MAX_ERRORS = (Measure.MAX_ERROR_IN_QRS, Measure.MAX_ERROR_OUTSIDE_QRS)
