"""Numba compiles a function anew for each plain constant and each width of integer that it is given.

These make kernels pass one type, and so keep the first start short.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

wide = cast(Callable[[Any], int], np.int64)


def constants(start: int, stop: int) -> list[int]:
    return [wide(value) for value in range(start, stop)]
