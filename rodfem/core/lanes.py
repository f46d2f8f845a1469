"""Short runs of an array's numbers, which a kernel adds and multiplies all at once.

Numba vectorises long loops. Ours are over some twenty numbers, where its checks cost more than they save. A kernel
therefore says which numbers go together:

    store_lanes(matrix, (i, 0), load_lanes(matrix, (i, 0), 8) - factor * load_lanes(matrix, (k, 0), 8))

That is `matrix[i, :8] -= factor * matrix[k, :8]`, and uncompiled it is just that. The count must be a constant, the
index a tuple of numbers that are not negative, and the run must end within its row.
"""

import math
import operator
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from rodfem.core.arrays import Floats

_LINE = 8  # floats
_FREEDOMS = ("contract", "reassoc")  # those of every kernel
_INSTRUCTIONS = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul"}


class _Lanes(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Lanes({count})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.count))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, kind: _Lanes) -> Any:
    """To the run that a call's first two arguments name."""
    array_type, index_type = signature.args[:2]
    assert (array_type.layout, array_type.dtype, array_type.ndim) == ("C", types.float64, len(index_type))
    array = context.make_array(array_type)(context, builder, arguments[0])
    given = zip(cgutils.unpack_tuple(builder, arguments[1]), index_type, strict=True)
    index = [context.cast(builder, value, its_type, types.intp) for value, its_type in given]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(first, context.get_value_type(kind).as_pointer())


@intrinsic(prefer_literal=True)
def _load(_: Any, array: Any, index: Any, count: Any) -> Any:
    kind = _Lanes(count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments, kind), align=8)

    return kind(array, index, count), generate


@intrinsic
def _store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments, values), align=8)
        return context.get_dummy_value()

    return types.none(array, index, values), generate


def _call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """One of LLVM's own functions, whose last argument is the lanes."""
    function_type = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, function_type, f"{name}.v{arguments[-1].type.count}f64")
    return builder.call(function, arguments, fastmath=_FREEDOMS)


@intrinsic
def _floor(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call_llvm(builder, "llvm.floor", arguments[0].type, arguments[0])

    return values(values), generate


@intrinsic
def _sum(_: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call_llvm(builder, "llvm.vector.reduce.fadd", ir.DoubleType(), ir.DoubleType()(-0.0), arguments[0])

    return types.float64(values), generate


def _in_every_lane(builder: Any, number: Any, count: int) -> Any:
    zeros = ir.VectorType(ir.IntType(32), count)(None)
    in_first = builder.insert_element(ir.VectorType(ir.DoubleType(), count)(None), number, ir.IntType(32)(0))
    return builder.shuffle_vector(in_first, in_first, zeros)


def _define(operation: Any, instruction: str) -> None:
    """Let the operator take lanes on its right, and lanes or a float on its left."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        if left.type != right.type:
            left = _in_every_lane(builder, left, right.type.count)
        return getattr(builder, instruction)(left, right, flags=_FREEDOMS)

    @type_callable(operation)
    def typer(_: Any) -> Any:
        return lambda left, right: right if isinstance(right, _Lanes) and left in (right, types.float64) else None

    lower_builtin(operation, _Lanes, _Lanes)(generate)
    lower_builtin(operation, types.float64, _Lanes)(generate)


for _operation, _instruction in _INSTRUCTIONS.items():
    _define(_operation, _instruction)


def aligned_zeros(*shape: int) -> Floats:
    """An array that begins on a line of the processor's cache. A run that lies across two lines takes twice as long."""
    size = math.prod(shape)
    room = np.zeros(size + _LINE)
    first = -(room.ctypes.data // room.itemsize) % _LINE
    return room[first : first + size].reshape(shape)


def _load_plainly(array: Floats, index: tuple[int, ...], count: int) -> Floats:
    return array[index[:-1]][index[-1] : index[-1] + count].copy()


def _store_plainly(array: Floats, index: tuple[int, ...], values: Floats) -> None:
    array[index[:-1]][index[-1] : index[-1] + len(values)] = values


load_lanes: Any = _load_plainly if numba.config.DISABLE_JIT else _load
store_lanes: Any = _store_plainly if numba.config.DISABLE_JIT else _store
floor_lanes: Any = np.floor if numba.config.DISABLE_JIT else _floor
sum_lanes: Any = np.sum if numba.config.DISABLE_JIT else _sum
