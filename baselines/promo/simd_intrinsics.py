"""The operations of ``simd`` in LLVM's vector instructions. The import fails if numba lacks a private part of them."""

import operator
from collections.abc import Callable, Sequence

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import lower_builtin, models, register_model, type_callable

Values = Sequence[ir.Value]
Generator = Callable[[BaseContext, ir.IRBuilder, Signature, Values], ir.Value]
Definition = tuple[Signature, Generator] | None  # ``None`` refuses the arguments' types

# Looked up here, so that one that is missing stops the import, and not a later compilation.
_NEEDED = BaseContext.cast, BaseContext.make_array, BaseContext.get_dummy_value, cgutils.voidptr_t
_READ_DATA_SOON = [cgutils.int32_t(hint) for hint in (0, 3, 1)]  # the arguments of LLVM's prefetch
_DOUBLES = ir.VectorType(ir.DoubleType(), 8)
_SINGLES = ir.VectorType(ir.FloatType(), 16)


class _VectorType(types.Type):
    def __init__(self, number: types.Type) -> None:
        self.number = number
        super().__init__(f"Vector({number})")

    @property
    def llvm(self) -> ir.VectorType:
        return _DOUBLES if self.number == types.float64 else _SINGLES


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: object, vector: _VectorType) -> None:
        super().__init__(manager, vector, vector.llvm)


def _operands(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> Values:
    """The arguments, as vectors of the result's type."""
    vector = signature.return_type

    def broadcast(value: ir.Value, kind: types.Type) -> ir.Value:
        number = context.cast(builder, value, kind, vector.number)
        first = builder.insert_element(vector.llvm(ir.Undefined), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), vector.llvm.count)(None))

    pairs = zip(values, signature.args, strict=True)
    return [value if kind == vector else broadcast(value, kind) for value, kind in pairs]


def _common(*kinds: types.Type) -> _VectorType | None:
    """The one type of vector among some operands, if all the others are plain numbers."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    vector = others.pop() if len(others) == 1 else None
    return vector if isinstance(vector, _VectorType) else None


def _add_operator(function: Callable[..., object], instruction: str) -> None:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return getattr(builder, instruction)(*_operands(context, builder, signature, values), flags=("contract",))

    type_callable(function)(lambda _: lambda left, right: _common(left, right))
    for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *kinds)(generate)


def _address(context: BaseContext, builder: ir.IRBuilder, array: types.Array, values: Values) -> ir.Value:
    """Of the line that the first two arguments name."""
    first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
    return builder.bitcast(first, _VectorType(array.dtype).llvm.as_pointer())


def _load(typing: Context, array: types.Array, at: types.Type) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        return builder.load(_address(context, builder, array, values), align=1)

    return (_VectorType(array.dtype)(array, types.intp), generate) if array.layout == "C" else None


def _store(typing: Context, array: types.Array, at: types.Type, vector: types.Type) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        builder.store(values[2], _address(context, builder, array, values), align=1)
        return context.get_dummy_value()

    fits = array.layout == "C" and vector == _VectorType(array.dtype)
    return (types.void(array, types.intp, vector), generate) if fits else None


def _prefetch(typing: Context, array: types.Array, at: types.Type) -> Definition:
    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        arguments = [builder.bitcast(_address(context, builder, array, values), cgutils.voidptr_t), *_READ_DATA_SOON]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind), arguments)
        return context.get_dummy_value()

    return types.void(array, types.intp), generate


def _broadcast(typing: Context, number: types.Type) -> Definition:
    return _VectorType(number)(number), lambda *arguments: _operands(*arguments)[0]


def _selection(comparison: str, *kinds: types.Type) -> Definition:
    """Compare the first two arguments, and choose between the last two."""

    def generate(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Values) -> ir.Value:
        operands = _operands(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, *operands[:2]), *operands[-2:])

    vector = _common(*kinds)
    return None if vector is None else (vector(*kinds), generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _add_operator(getattr(operator, _name), _instruction)
    _add_operator(getattr(operator, f"i{_name}"), _instruction)

DEFINITIONS: dict[str, Callable[..., Definition]] = {
    "load": _load,
    "store": _store,
    "prefetch": _prefetch,
    "broadcast": _broadcast,
    "where_above": lambda typing, left, right, then, otherwise: _selection(">", left, right, then, otherwise),
    "maximum": lambda typing, left, right: _selection(">", left, right),
    "minimum": lambda typing, left, right: _selection("<", left, right),
}
