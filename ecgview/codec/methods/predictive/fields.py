"""Values in the range-coded stream. The same call writes a value or reads it.

Every `code_...` function of this method works that way, so encoder and decoder cannot disagree on the order
of the stream. A decoder passes a placeholder where the encoder passes the value, and uses what is returned.
"""

import mmap

import numpy as np

from ecgview.codec.stages import range_coder
from ecgview.codec.stages.range_coder import NUMBER_CONTEXTS, ONE, State, Stream, code_bit
from ecgview.core.jit import kernel
from ecgview.core.portable_math import clamped
from ecgview.errors import DamagedFile


@kernel(inline=True)
def fixed_point(probability: float) -> int:
    """A probability as the range coder takes it."""
    return int(clamped(probability * ONE, 1.0, ONE - 1.0))


@kernel
def code_below(state: State, stream: Stream, count: int, value: int) -> int:
    """Code one of `count` equally likely values by halving."""
    low = 0
    while count > 1:
        lower = count // 2
        if code_bit(state, stream, (count - lower) * ONE // count, 1 if value >= low + lower else 0):
            low, count = low + lower, count - lower
        else:
            count = lower
    return low


def _room(size: int) -> Stream:
    """Zeros that take no memory until they are written. A stream needs little of its worst case."""
    return np.frombuffer(mmap.mmap(-1, size), np.uint8)


class Fields:
    """An encoder returns the value that it is given; a decoder ignores it and returns the one stored."""

    def __init__(self, coder: tuple[State, Stream], *, decoding: bool) -> None:
        self.state, self.stream = coder
        self.decoding = decoding
        self.shares: dict[str, int] = {}
        self._probabilities = range_coder.new_probabilities(2 * NUMBER_CONTEXTS)

    @classmethod
    def writer(cls, samples: int) -> "Fields":
        return cls((range_coder.start_encoder(0)[0], _room(8 * samples + 20_000)), decoding=False)

    @classmethod
    def reader(cls, payload: bytes) -> "Fields":
        return cls(range_coder.start_decoder(payload), decoding=True)

    @property
    def size(self) -> int:
        return int(range_coder.position(self.state))

    def copy(self) -> "Fields":
        """An encoder that goes on from here, leaving this one as it is."""
        twin = Fields((self.state.copy(), _room(len(self.stream))), decoding=False)
        twin.stream[: self.size] = self.stream[: self.size]
        twin.shares, twin._probabilities = dict(self.shares), self._probabilities.copy()
        return twin

    def below(self, count: int, value: int) -> int:
        return int(code_below(self.state, self.stream, int(count), int(value)))

    def flag(self, value: bool) -> bool:
        return bool(self.below(2, value))

    def unsigned(self, value: int, most: int) -> int:
        value = range_coder.code_unsigned(self.state, self.stream, self._probabilities, 0, max(int(value), 0))
        return self._within(value, most)

    def signed(self, value: int, most: int) -> int:
        value = range_coder.code_signed(
            self.state, self.stream, self._probabilities, NUMBER_CONTEXTS, int(value)
        )
        return self._within(value, most)

    def account(self, name: str) -> None:
        """Put the bytes since the last call down to `name`."""
        self.shares[name] = self.shares.get(name, 0) + self.size - sum(self.shares.values())

    def finish(self) -> bytes:
        return range_coder.finish_encoder(self.state, self.stream)

    @staticmethod
    def _within(value: int, most: int) -> int:
        if abs(value) > most:
            raise DamagedFile(f"a field is past its limit of {most:,}")
        return int(value)
