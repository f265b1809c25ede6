"""Side information: what a decoder needs besides the coefficients, and the code for its numbers."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ecgview.codec.bytestream import ByteReader, ByteWriter
from ecgview.codec.chain import SideInformationTooLarge
from ecgview.codec.contract import Budget, Context, SizeBudget
from ecgview.codec.stages.range_coder import (
    NUMBER_CONTEXTS,
    Probabilities,
    State,
    Stream,
    code_signed,
    finish_encoder,
    new_probabilities,
    start_decoder,
    start_encoder,
)
from ecgview.core.arrays import Integers
from ecgview.core.jit import as_int64, kernel


def write_sections(sections: Mapping[str, bytes], budget: Budget, context: Context) -> bytes:
    """Join the side information's sections. Their names are what the user sees of where the bytes went.

    Raises:
        SideInformationTooLarge: They pass the budget's limit for them; see `chain.with_fallbacks`.
    """
    content = b"".join(sections.values())
    if isinstance(budget, SizeBudget) and len(content) > budget.side_limit:
        raise SideInformationTooLarge(len(content))
    if context.trace is not None:
        context.trace.byte_shares = {name: len(section) for name, section in sections.items() if section}
    return content


def write_numbers(out: ByteWriter, *series: ArrayLike, memory: int = 1) -> None:
    """Each series has its own contexts: one set for each size, below `memory`, of the number before."""
    arrays = [np.array(values, np.int64).ravel() for values in series]
    state, stream = start_encoder(16 * sum(map(len, arrays)) + 16)
    for values in arrays:
        _code_series(state, stream, new_probabilities(memory * NUMBER_CONTEXTS), values)
    out.chunk(finish_encoder(state, stream))


def read_numbers(source: ByteReader, *counts: int, memory: int = 1) -> list[Integers]:
    """Series of the given lengths. On damaged bytes their numbers may be anything under 2**40 in size."""
    state, stream = start_decoder(source.chunk())
    arrays = [np.zeros(count, np.int64) for count in counts]
    for values in arrays:
        _code_series(state, stream, new_probabilities(memory * NUMBER_CONTEXTS), values)
    return arrays


def write_fields(out: ByteWriter, values: Integers, width: int) -> None:
    """Numbers from 0 up, in `width` plain bits each."""
    bits = values.reshape(-1, 1) >> np.arange(width)[::-1] & 1
    out += np.packbits(bits.astype(np.uint8)).tobytes()


def read_fields(source: ByteReader, count: int, width: int) -> Integers:
    bits = np.unpackbits(np.frombuffer(source.take((count * width + 7) // 8), np.uint8), count=count * width)
    return bits.reshape(count, width).astype(np.int64) @ (1 << np.arange(width, dtype=np.int64)[::-1])


@kernel
def _code_series(state: State, stream: Stream, probabilities: Probabilities, values: Integers) -> None:
    first = as_int64(0)
    for place in range(len(values)):
        values[place] = code_signed(state, stream, probabilities, first, values[place])
        first = min(abs(values[place]) * NUMBER_CONTEXTS, len(probabilities) - NUMBER_CONTEXTS)
