"""Eight numbers as one value, which a kernel keeps in vector registers.

It has `+ - * /` and `math.sqrt`, lane by lane, and a plain number mixes with it. LLVM maps it to
whatever vectors the processor has. No lane affects another, except in `total`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_intrinsic: Callable[[Any], Callable[..., Any]] = extending.intrinsic
"""Callers leave out its first argument."""


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments, with each plain number copied to every lane."""
    vectors, first = [], ir.Constant(ir.VectorType(_INDEX, LANES), None)
    for kind, value in zip(signature.args, values, strict=True):
        if kind != _lanes:
            number = context.cast(builder, value, kind, types.float64)
            one = builder.insert_element(_VECTOR(None), number, _INDEX(0))
            value = builder.shuffle_vector(one, one, first)
        vectors.append(value)
    return vectors


def _define(symbol: Any, instruction: str) -> None:
    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _vectors(context, builder, signature, values)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(symbol)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    for pair in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
        lower_builtin(symbol, *pair)(lowered)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, f"i{_name}"), _instruction)
type_callable(math.sqrt)(lambda _: lambda x: _lanes if x == _lanes else None)


@lower_builtin(math.sqrt, _Lanes)
def _sqrt(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{LANES}f64"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, of_index = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    index, kinds = [values[1]], [of_index]
    if isinstance(of_index, types.BaseTuple):
        index, kinds = cgutils.unpack_tuple(builder, values[1]), list(signature.args[1])
    index = [context.cast(builder, *pair, types.intp) for pair in zip(index, kinds, strict=True)]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    pointer = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _holds_lanes(array: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The numbers from `array[index]` on. Indices that are left out are 0, and none is checked."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_lanes(array, index), lowered) if _holds_lanes(array) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """The reverse of `load`."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return (types.void(array, index, _lanes), lowered) if _holds_lanes(array) else None


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return _lanes(number), lambda *call: _vectors(*call)[0]


@_intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes, in pairs."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.extract_element(values[0], _INDEX(k)) for k in range(LANES)]
        while half := len(parts) // 2:
            parts = list(map(builder.fadd, parts[:half], parts[half:]))
        return parts[0]

    return types.float64(_lanes), lowered


@_intrinsic
def at_most(_: Any, value: Any, bound: Any) -> Any:
    """The lesser of the two. A NaN in `value` stays."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered("<", b, a), b, a)

    return _lanes(value, bound), lowered


@_intrinsic
def two_to(_: Any, shifted: Any) -> Any:
    """2ⁿ, from `n + 1023 + 2⁵²`, whose last bits are then the exponent's."""

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.VectorType(ir.IntType(64), LANES)
        bits = builder.shl(builder.bitcast(values[0], whole), whole([52] * LANES))
        return builder.bitcast(bits, _VECTOR)

    return _lanes(_lanes), lowered
