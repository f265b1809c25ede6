"""The decimal numbers in a text, and the style that writes most of them as they stand."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgview.core.arrays import Integers
from ecgview.originals.layouts import MOST_DIGITS, Style

_POWERS = 10 ** np.arange(MOST_DIGITS + 1)


class Numbers(NamedTuple):
    """Each number's span, its digits as one integer, and how many stand before and after the mark."""

    starts: Integers
    stops: Integers
    digits: Integers
    whole: Integers
    places: Integers
    is_negative: NDArray[np.bool_]
    is_valid: NDArray[np.bool_]  # not so with two marks, too many digits, or as -0

    def at(self, chosen: slice | Integers) -> "Numbers":
        return Numbers._make(field[chosen] for field in self)

    def styled(self) -> tuple[Style, Integers, NDArray[np.bool_]]:
        """A style, the values in it, and which of the numbers it writes exactly."""
        valid = self if self.is_valid.all() else self.at(np.flatnonzero(self.is_valid))
        if not len(valid.starts):
            return Style(), self.digits * 0, self.is_valid
        # A few numbers of another kind, as in a heading, must not decide.
        places = min(_usual_most(valid.places), MOST_DIGITS - _usual_most(valid.whole))
        padded_end = (valid.places > 0) & (valid.digits % 10 == 0)
        padded_start = (valid.whole > 1) & (valid.digits < _POWERS[valid.whole + valid.places - 1])
        least_places = _usual(valid.places[padded_end], len(padded_end), 0)
        style = Style(
            places, min(least_places, places), _usual(valid.whole[padded_start], len(padded_end), 1)
        )
        is_exact = self.is_valid & (self.places <= places) & (self.whole + places <= MOST_DIGITS)
        is_exact &= (self.places == style.least_places) | (
            (self.places > style.least_places) & (self.digits % 10 != 0)
        )
        leading = _POWERS[(self.whole + self.places - 1).clip(0, MOST_DIGITS)]
        is_exact &= (self.whole == style.least_whole) | (
            (self.whole > style.least_whole) & (self.digits >= leading)
        )
        values = self.digits * _POWERS[(places - self.places).clip(0)] * is_exact
        return style, np.where(self.is_negative, -values, values), is_exact


def numbers_in(content: bytes, mark: int) -> Numbers:
    text = np.frombuffer(b"  " + content + b" ", np.uint8)
    is_digit = text - np.uint8(ord("0")) < 10
    is_mark = np.zeros_like(is_digit)
    is_mark[1:-1] = (text[1:-1] == mark) & is_digit[:-2] & is_digit[2:]
    starts, stops = np.flatnonzero(np.diff(is_digit | is_mark)).reshape(-1, 2).T + 1
    marks = np.flatnonzero(is_mark)
    owners = np.searchsorted(starts, marks) - 1
    places, mark_counts = np.zeros_like(starts), np.bincount(owners, minlength=len(starts))
    places[owners] = stops[owners] - marks - 1
    whole = stops - starts - places - mark_counts
    is_valid = (mark_counts <= 1) & (whole + places <= MOST_DIGITS)
    digits, active, step = np.zeros_like(starts), np.flatnonzero(is_valid), 0
    while len(active):
        letters, before = text[starts[active] + step], digits[active]
        digits[active] = np.where(letters == mark, before, 10 * before + (letters - ord("0")))
        step += 1
        active = active[starts[active] + step < stops[active]]
    is_negative = (text[starts - 1] == ord("-")) & ~is_digit[starts - 2]  # not the dash of a date
    is_valid &= ~is_negative | (digits > 0)
    return Numbers(starts - is_negative - 2, stops - 2, digits, whole, places, is_negative, is_valid)


def _usual_most(counts: Integers) -> int:
    return int(np.searchsorted(np.bincount(counts).cumsum(), 0.995 * len(counts)))


def _usual(counts: Integers, among: int, default: int) -> int:
    return int(np.bincount(counts).argmax()) if len(counts) > among // 200 else default
