"""The one way that loops are compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np

# Our compiler and its cache use Numba's internals, which any other version may have changed.
TESTED_NUMBA = "0.68."
if numba.__version__.startswith(TESTED_NUMBA):
    from ecgview.core.kernel_compiler import compiled
else:
    from ecgview.core.plain_jit import compiled

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a function anew for each width of integer that it is given, so kernels pass this one.
as_int64 = cast(Callable[[Any], int], np.int64)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(
    *, allocates: bool = False, inline: bool = False, reorder_sums: bool = False
) -> Callable[[Function], Function]: ...
def kernel(
    function: Any = None, /, *, allocates: bool = False, inline: bool = False, reorder_sums: bool = False
) -> Any:
    """Compile a function on its first call. It releases the GIL, and is cached where a folder allows it.

    Args:
        function: What is decorated.
        allocates: It makes or returns arrays. Other kernels skip reference counting.
        inline: Copy it into its callers: for the small steps of an inner loop.
        reorder_sums: It may add floats in any order, and so several at once. Never for the codec.

    Returns:
        The kernel, which Python and other kernels may call.
    """
    if function is None:
        return partial(kernel, allocates=allocates, inline=inline, reorder_sums=reorder_sums)
    if getattr(numba.config, "DISABLE_JIT", False):
        return function
    options: dict[str, Any] = {"nopython": True, "nogil": True, "error_model": "numpy"}
    # Not False where unwanted: an option that is left out passes from a kernel to those that it calls.
    if inline:
        options["forceinline"] = True
    if reorder_sums:
        options["fastmath"] = {"reassoc"}
    return compiled(function, options, allocates)
