"""What kind a beat is: by its annotation, or else by the width and timing of its QRS."""

import numpy as np
from numpy.typing import NDArray

BEAT_SYMBOLS = {
    "N": "normal",
    "L": "left bundle branch block",
    "R": "right bundle branch block",
    "B": "bundle branch block",
    "A": "atrial premature",
    "a": "aberrated atrial premature",
    "J": "junctional premature",
    "S": "supraventricular premature",
    "V": "ventricular premature",
    "r": "R-on-T ventricular",
    "F": "ventricular fusion",
    "e": "atrial escape",
    "j": "junctional escape",
    "n": "supraventricular escape",
    "E": "ventricular escape",
    "/": "paced",
    "f": "paced fusion",
    "Q": "unclassifiable",
    "?": "unclassified",
}
NO_BEAT = "no beat"
_SHAPES = ("narrow", "narrow, early", "wide", "wide, early")

# A row's type is stored as its position here.
TYPES = (*BEAT_SYMBOLS, *_SHAPES, NO_BEAT)

_WIDE_SECONDS, _EARLY_SHARE, _NEIGHBOURS = 0.12, 0.8, 4
_BY_SHAPE = (
    "by the measured QRS (wide: 120 ms or more) and by timing (early: under 80% of the usual RR interval), "
    "which is no diagnosis"
)


def type_title(name: str) -> str:
    """'V ventricular premature' for 'V'; a name that explains itself, unchanged."""
    return f"{name} {BEAT_SYMBOLS[name]}" if name in BEAT_SYMBOLS else name


def describe_grouping(names: set[str]) -> str:
    """One sentence on how beats of these types were grouped."""
    annotated, by_shape = names & BEAT_SYMBOLS.keys(), names & set(_SHAPES)
    if annotated and by_shape:
        return f"Beats are grouped by the record's annotations and, where it has none, {_BY_SHAPE}."
    if annotated:
        return "Beats are grouped by the record's annotations."
    if by_shape:
        return f"The record has no beat annotations. Beats are grouped {_BY_SHAPE}."
    return "No beats were found, so the record is measured in stretches of up to 2 s."


def beat_types(
    symbols: list[str], marks: NDArray[np.int64], widths: NDArray[np.int64], rate: float
) -> list[int]:
    """Positions in `TYPES` for consecutive beats. `symbols` are empty where there is no annotation."""
    shapes = 2 * (widths >= _WIDE_SECONDS * rate)
    if len(marks) > 2:
        intervals = np.diff(marks)
        padded = np.pad(intervals, _NEIGHBOURS, "reflect")
        # The mean, since in bigeminy the median is one of the two intervals.
        usual = np.convolve(padded, np.full(2 * _NEIGHBOURS + 1, 1 / (2 * _NEIGHBOURS + 1)), "valid")
        shapes[1:] += intervals < _EARLY_SHARE * usual
    return [TYPES.index(symbol or _SHAPES[shape]) for symbol, shape in zip(symbols, shapes, strict=True)]
