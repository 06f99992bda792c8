"""A cache line of numbers that a kernel handles as one value.

LLVM vectorises only the simplest loops, and spends longer checking and compiling them than a short row takes to run.
``Lanes`` add, subtract, multiply and divide with each other and with plain numbers, on whatever vector unit the
processor has. Under ``NUMBA_DISABLE_JIT=1`` they are NumPy arrays, which ``+=`` changes in place.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from crowdfund_env.core.compilation.intrinsics import compiled_as

Lanes: TypeAlias = NDArray[Any]

LINE_BYTES = 64
DOUBLES = LINE_BYTES // 8  # how many float64 a ``Lanes`` holds
SINGLES = LINE_BYTES // 4  # and how many float32

_READ_DATA_SOON = (0, 3, 1)  # the arguments of LLVM's prefetch


class _LanesType(types.Type):
    def __init__(self, number: types.Float) -> None:
        self.number = number
        super().__init__(f"Lanes({number})")

    @property
    def vector(self) -> ir.VectorType:
        if self.number == types.float64:
            return ir.VectorType(ir.DoubleType(), DOUBLES)
        return ir.VectorType(ir.FloatType(), SINGLES)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, lanes: _LanesType) -> Any:
    """A plain number is put in every lane."""
    if kind == lanes:
        return value
    number = context.cast(builder, value, kind, lanes.number)
    first = builder.insert_element(lanes.vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.vector.count)(None))


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    pairs = zip(values, signature.args, strict=True)
    return [_as_lanes(context, builder, value, kind, signature.return_type) for value, kind in pairs]


def _common(*kinds: Any) -> _LanesType | None:
    """The one kind of ``Lanes`` among some operands, if all the others are plain numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    lanes = others.pop() if len(others) == 1 else None
    return lanes if isinstance(lanes, _LanesType) else None


def _add_operator(function: Callable[[Any, Any], Any], instruction: str) -> None:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*_operands(context, builder, signature, values), flags=("contract",))

    type_callable(function)(lambda _: lambda left, right: _common(left, right))
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _add_operator(getattr(operator, _name), _instruction)
    _add_operator(getattr(operator, f"i{_name}"), _instruction)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    first = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(first, _LanesType(kind.dtype).vector.as_pointer())


def _load_definition(typing: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=1)

    return (_LanesType(array.dtype)(array, types.intp), generate) if array.layout == "C" else None


@compiled_as(_load_definition)
def load(array: NDArray[Any], at: int) -> Lanes:
    """The numbers from the flat place ``at`` of a C-ordered array, which must have a whole line of them left."""
    return array.reshape(-1)[at + np.arange(LINE_BYTES // array.itemsize)]


def _store_definition(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        line = _as_lanes(context, builder, values[2], lanes, _LanesType(array.dtype))
        builder.store(line, _address(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return (types.void(array, types.intp, lanes), generate) if array.layout == "C" else None


@compiled_as(_store_definition)
def store(array: NDArray[Any], at: int, lanes: Lanes | np.float32) -> None:
    """Write a line where ``load`` would read it."""
    array.reshape(-1)[at + np.arange(LINE_BYTES // array.itemsize)] = lanes


def _prefetch_definition(typing: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = builder.bitcast(_address(context, builder, array, *values), cgutils.voidptr_t)
        hints = [cgutils.int32_t(hint) for hint in _READ_DATA_SOON]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *hints])
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


@compiled_as(_prefetch_definition)
def prefetch(array: NDArray[Any], at: int) -> None:
    """Start fetching a line from memory. It is only a hint, so it may lie past the array's end."""


def _spread_definition(typing: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _operands(context, builder, signature, values)[0]

    return _LanesType(number)(number), generate


@compiled_as(_spread_definition)
def spread(number: float | np.float32) -> Lanes:
    """One float32 or float64 in every lane."""
    return np.full(LINE_BYTES // np.asarray(number).itemsize, number)


def _where_definition(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(">", *operands[:2]), *operands[2:])

    lanes = _common(left, right, then, otherwise)
    return None if lanes is None else (lanes(left, right, then, otherwise), generate)


@compiled_as(_where_definition)
def where_above(left: Lanes | float, right: Lanes | float, then: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """Lane by lane, ``then if left > right else otherwise``."""
    return np.where(np.greater(left, right), then, otherwise)


def _extreme_definition(comparison: str) -> Callable[..., Any]:
    def definition(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = _operands(context, builder, signature, values)
            return builder.select(builder.fcmp_ordered(comparison, *operands), *operands)

        lanes = _common(left, right)
        return None if lanes is None else (lanes(left, right), generate)

    return definition


@compiled_as(_extreme_definition(">"))
def maximum(left: Lanes, right: Lanes | float) -> Lanes:
    """Lane by lane."""
    return np.maximum(left, right)


@compiled_as(_extreme_definition("<"))
def minimum(left: Lanes, right: Lanes | float) -> Lanes:
    """Lane by lane."""
    return np.minimum(left, right)


def aligned_zeros(count: int, dtype: type = np.float64) -> NDArray[Any]:
    """Zeros that begin on a cache line, so that lines from there do not straddle two."""
    size = np.dtype(dtype).itemsize
    flat: NDArray[Any] = np.zeros(count + LINE_BYTES // size, dtype)
    return flat[-flat.ctypes.data % LINE_BYTES // size :][:count]
