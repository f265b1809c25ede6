"""A binary range coder. One function codes a bit in either direction, so both sides share one model.

A coder is a pair of arrays, `state` and `stream`. The stream may be cut anywhere: the decoder reads
zeros past its end, and `is_undecided` tells when a bit came to depend on them.
"""

import numpy as np
from numpy.typing import NDArray

from ecgview.core.jit import kernel

State = NDArray[np.int64]
Stream = NDArray[np.uint8]
Probabilities = NDArray[np.int32]

ONE = 1 << 16  # probabilities are integers from 1 to ONE - 1
HALF = ONE // 2

_LOW, _RANGE, _POSITION, _DECODING, _UNKNOWN, _UNDECIDED = range(6)
_TOP = 1 << 32
_BOTTOM = 1 << 24
_LONGEST_NUMBER = 40
NUMBER_CONTEXTS = 3 * _LONGEST_NUMBER


def start_encoder(capacity: int) -> tuple[State, Stream]:
    """Bytes past `capacity` are counted by `position` but not kept."""
    return np.array([0, _TOP, 0, 0, 0, 0], np.int64), np.zeros(capacity, np.uint8)


def start_decoder(content: bytes) -> tuple[State, Stream]:
    code = int.from_bytes(content[:4].ljust(4, b"\0"))
    unknown = 256 ** max(4 - len(content), 0) - 1
    return np.array([code, _TOP, 4, 1, unknown, 0], np.int64), np.frombuffer(content, np.uint8).copy()


def finish_encoder(state: State, stream: Stream, *, embedded: bool = False) -> bytes:
    """The shortest stream that decodes; if `embedded`, one that decides its last bit whatever follows."""
    low, width, size = int(state[_LOW]), int(state[_RANGE]), int(state[_POSITION])
    if size > len(stream):
        return stream.tobytes()
    for extra in range(5):
        unit = 256 ** (4 - extra)
        code = -(-low // unit) * unit
        if code + (unit if embedded else 1) <= low + width:
            break
    content = ((int.from_bytes(stream[:size].tobytes()) << 32) + code).to_bytes(size + 4)[: size + extra]
    return content if embedded else content.rstrip(b"\0")


def new_probabilities(contexts: int) -> Probabilities:
    """For `code_adaptive`: each context's probability of a one, and how many bits it has seen."""
    return np.tile(np.array([HALF, 0], np.int32), (contexts, 1))


@kernel(inline=True)
def position(state: State) -> int:
    """Whole bytes coded so far; the same in encoder and decoder."""
    return state[_POSITION] - 4 * state[_DECODING]


@kernel(inline=True)
def is_undecided(state: State) -> bool:
    """Whether the stream ended too soon to be sure of the last bit decoded."""
    return state[_UNDECIDED] != 0


@kernel
def _shift_byte(state: State, stream: Stream) -> None:
    at = state[_POSITION]
    if state[_DECODING]:
        state[_LOW] <<= 8
        if at < len(stream):
            state[_LOW] += np.int64(stream[at])
        else:
            state[_UNKNOWN] = min(state[_UNKNOWN] << 8 | 0xFF, _TOP)
    else:
        if at < len(stream):
            stream[at] = state[_LOW] >> 24
        state[_LOW] = (state[_LOW] & (_BOTTOM - 1)) << 8
    state[_RANGE] <<= 8
    state[_POSITION] = at + 1


@kernel
def _carry(state: State, stream: Stream) -> None:
    state[_LOW] -= _TOP
    at = state[_POSITION] - 1
    if at < len(stream):
        while stream[at] == 0xFF:
            stream[at] = 0
            at -= 1
        stream[at] += 1


@kernel(inline=True)
def code_bit(state: State, stream: Stream, probability_of_one: int, bit: int) -> int:
    """Encode `bit`, or ignore it and decode one. Returns the bit either way."""
    zero_width = (state[_RANGE] >> 16) * (ONE - np.int64(probability_of_one))
    if state[_DECODING]:
        bit = 1 if state[_LOW] >= zero_width else 0
        if bit:
            state[_LOW] -= zero_width
        elif state[_LOW] + state[_UNKNOWN] >= zero_width:
            state[_UNDECIDED] = 1
    elif bit:
        state[_LOW] += zero_width
        if state[_LOW] >= _TOP:
            _carry(state, stream)
    state[_RANGE] = state[_RANGE] - zero_width if bit else zero_width
    while state[_RANGE] < _BOTTOM:
        _shift_byte(state, stream)
    return bit


@kernel(inline=True)
def code_adaptive(state: State, stream: Stream, probabilities: Probabilities, context: int, bit: int) -> int:
    """Code a bit with its context's running frequency, which forgets after about 128 bits."""
    probability, seen = np.int64(probabilities[context, 0]), np.int64(probabilities[context, 1])
    bit = code_bit(state, stream, int(probability), bit)
    if bit:
        probability += (ONE - probability) // (seen + 2)
    else:
        probability -= probability // (seen + 2)
    probabilities[context, 0] = probability
    probabilities[context, 1] = min(int(seen) + 1, 126)
    return bit


@kernel
def code_bits(state: State, stream: Stream, count: int, value: int) -> int:
    """Code `count` plain bits, the highest first."""
    result = 0
    for place in range(count - 1, -1, -1):
        result = 2 * result + code_bit(state, stream, int(np.int64(HALF)), value >> place & 1)
    return result


@kernel
def code_unsigned(state: State, stream: Stream, probabilities: Probabilities, first: int, value: int) -> int:
    """Code a number under 2**39 in adaptive Exp-Golomb, using `NUMBER_CONTEXTS` contexts from `first`."""
    value += 1
    width = 0
    while width < _LONGEST_NUMBER - 1:
        if not code_adaptive(state, stream, probabilities, first + width, 1 if value >> (width + 1) else 0):
            break
        width += 1
    if width == 0:
        return 0
    top = code_adaptive(
        state, stream, probabilities, first + _LONGEST_NUMBER + width, value >> (width - 1) & 1
    )
    return ((2 + top) << (width - 1)) + code_bits(state, stream, width - 1, value) - 1


@kernel
def code_signed(state: State, stream: Stream, probabilities: Probabilities, first: int, value: int) -> int:
    """`code_unsigned` of the magnitude, then the sign."""
    size = code_unsigned(state, stream, probabilities, first, abs(value))
    if size and code_adaptive(
        state, stream, probabilities, first + 2 * _LONGEST_NUMBER, 1 if value < 0 else 0
    ):
        return -size
    return size
