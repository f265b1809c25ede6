"""SIMD vectors for kernels: 32 float32 values worked on at once.

Compiled, a `Vector` lives in vector registers; uncompiled, it is a NumPy array. Both do the same IEEE
operations in the same order, so the vector width of a machine cannot change a result.
"""

import operator
from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

WIDTH = 32

Vector = NDArray[np.float32]
Table = NDArray[np.float32]  # rows of WIDTH values


def new_table(rows: int) -> Table:
    """Zeroed rows that start on cache lines; a row that straddles two loads at half the speed."""
    raw = np.zeros(rows * WIDTH + 16, np.float32)
    skip = -raw.ctypes.data % 64 // 4
    return raw[skip : skip + rows * WIDTH].reshape(rows, WIDTH)


def load(array: NDArray[np.float32], index: int) -> Vector:
    """A table's row, or the `WIDTH` values of a flat array from `index` on."""
    return (array[index] if array.ndim == 2 else array[index : index + WIDTH]).copy()


def store(array: NDArray[np.float32], index: int, vector: Vector) -> None:
    """The reverse of `load`."""
    array[index if array.ndim == 2 else slice(index, index + WIDTH)] = vector


def broadcast(value: float) -> Vector:
    """`value`, rounded to float32, in every element."""
    return np.full(WIDTH, value, np.float32)


def total(vector: Vector) -> float:
    """The sum, by adding the upper half to the lower until one element is left."""
    while len(vector) > 1:
        vector = vector[: len(vector) // 2] + vector[len(vector) // 2 :]
    return np.float64(vector[0])


def where_less(left: Vector, right: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(left < right, then, otherwise)


def bit_pattern(vector: Vector) -> Vector:
    """Each value's bits as an integer: for positive values, a logarithm in straight pieces."""
    return vector.view(np.int32).astype(np.float32)


def interleaved(first: Vector, second: Vector) -> tuple[Vector, Vector]:
    """first[0], second[0], first[1], second[1] and so on."""
    both = np.stack([first, second], axis=1).reshape(2, WIDTH)
    return both[0], both[1]


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("Vector")


_VECTOR_TYPE = _VectorType()
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_INT = ir.IntType(32)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _compiles(function: Callable[..., Any], result: Any, *kinds: Any) -> Callable[..., Any]:
    """Have kernels compile `function` to the instructions that the decorated function emits."""

    def register(emit: Callable[..., Any]) -> None:
        @wraps(function)  # Numba reads the parameters' names
        def result_type(*arguments: Any) -> Any:
            return result if all(map(isinstance, arguments, kinds)) else None

        type_callable(function)(lambda context: result_type)
        lower_builtin(function, *kinds)(
            lambda context, builder, signature, values: emit(context, builder, signature.args, *values)
        )

    return register


def _address(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    view = context.make_array(kinds[0])(context, builder, array)
    index = context.cast(builder, index, kinds[1], types.intp)
    offset = builder.mul(index, index.type(WIDTH if kinds[0].ndim == 2 else 1))
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, offset, view.nitems)
        cgutils.do_boundscheck(context, builder, builder.add(offset, index.type(WIDTH - 1)), view.nitems)
    return builder.bitcast(builder.gep(view.data, [offset]), _VECTOR.as_pointer())


def _shuffled(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INT, len(picks)), picks))


@_compiles(load, _VECTOR_TYPE, types.Array, types.Integer)
def _load(context: Any, builder: Any, kinds: Any, array: Any, index: Any) -> Any:
    return builder.load(_address(context, builder, kinds, array, index), align=4, typ=_VECTOR)


@_compiles(store, types.none, types.Array, types.Integer, _VectorType)
def _store(context: Any, builder: Any, kinds: Any, table: Any, row: Any, vector: Any) -> Any:
    builder.store(vector, _address(context, builder, kinds, table, row), align=4)
    return context.get_dummy_value()


@_compiles(broadcast, _VECTOR_TYPE, types.Number)
def _splat(context: Any, builder: Any, kinds: Any, value: Any) -> Any:
    single = context.cast(builder, value, kinds[0], types.float32)
    first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), single, _INT(0))
    return _shuffled(builder, first, first, [0] * WIDTH)


@_compiles(total, types.float64, _VectorType)
def _total(context: Any, builder: Any, kinds: Any, vector: Any) -> Any:
    while vector.type.count > 1:
        places = list(range(vector.type.count))
        lower, upper = places[: len(places) // 2], places[len(places) // 2 :]
        vector = builder.fadd(
            _shuffled(builder, vector, vector, lower), _shuffled(builder, vector, vector, upper)
        )
    return builder.fpext(builder.extract_element(vector, _INT(0)), ir.DoubleType())


@_compiles(where_less, _VECTOR_TYPE, *[_VectorType] * 4)
def _where_less(context: Any, builder: Any, kinds: Any, left: Any, right: Any, *choices: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", left, right), *choices)


@_compiles(bit_pattern, _VECTOR_TYPE, _VectorType)
def _bit_pattern(context: Any, builder: Any, kinds: Any, vector: Any) -> Any:
    return builder.sitofp(builder.bitcast(vector, ir.VectorType(_INT, WIDTH)), _VECTOR)


@_compiles(interleaved, types.UniTuple(_VECTOR_TYPE, 2), _VectorType, _VectorType)
def _interleaved(context: Any, builder: Any, kinds: Any, first: Any, second: Any) -> Any:
    picks = [element + side for element in range(WIDTH) for side in (0, WIDTH)]
    halves = [_shuffled(builder, first, second, half) for half in (picks[:WIDTH], picks[WIDTH:])]
    return context.make_tuple(builder, types.UniTuple(_VECTOR_TYPE, 2), halves)


for _operators, _name in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
):
    for _operator in _operators:
        _compiles(_operator, _VECTOR_TYPE, _VectorType, _VectorType)(
            lambda context, builder, kinds, left, right, name=_name: getattr(builder, name)(left, right)
        )
