"""Little-endian integers of two, three or four bytes."""

import numpy as np
from numpy.typing import NDArray


def unpack_integers(content: bytes | NDArray[np.uint8], width: int) -> NDArray[np.signedinteger]:
    """Every whole integer in `content`."""
    if width != 3:
        return np.frombuffer(content, f"<i{width}", len(content) // width)
    padded = np.zeros((len(content) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(content, np.uint8, 3 * len(padded)).reshape(-1, 3)
    return padded.view("<i4").ravel() >> 8


def pack_integers(values: NDArray[np.integer], width: int) -> NDArray[np.uint8]:
    """The bytes of `values`, in row order."""
    if width != 3:
        return np.ascontiguousarray(values, f"<i{width}").reshape(-1).view(np.uint8)
    return np.ascontiguousarray(pack_integers(values, 4).reshape(-1, 4)[:, :3]).reshape(-1)


def storage_width(low: float, high: float) -> int:
    """The bits that values from a format without a width of its own are counted at."""
    return next((bits for bits in (16, 24) if -(2 ** (bits - 1)) <= low and high < 2 ** (bits - 1)), 32)
