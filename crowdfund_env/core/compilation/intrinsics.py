"""Small operations for kernels, written straight as machine instructions because numba is slow to compile its own.

Each takes the place of the Python function above it, which runs instead under ``NUMBA_DISABLE_JIT=1``, and is
compiled instead by a numba that lacks any of the private parts that they are built from.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..types import Array
from .jit import COMPILING, F, kernel, numba_has

if TYPE_CHECKING:
    from llvmlite.ir import IRBuilder, Value
    from numba.core.base import BaseContext
    from numba.core.typing import Context, Signature

Number = TypeVar("Number", int, float, np.float32)
_Definition: TypeAlias = "tuple[Signature, Callable[..., Value]] | None"

_PRIVATE_PARTS = (
    "cgutils:raw_memcpy",
    "typing:Context.unify_types",
    *(f"base:BaseContext.{name}" for name in ("make_array", "get_abi_sizeof", "get_data_type", "get_dummy_value")),
)


def inner(function: F) -> F:
    """An ``inlined`` helper that compiles sooner, as it has no entry for Python. Call it from kernels only."""
    return kernel(forceinline=True, allocates=False, no_cpython_wrapper=True)(function)


def compiled_as(definition: Callable[..., object]) -> Callable[[F], F]:
    """``definition`` is a numba intrinsic: given the arguments' types, it returns a signature and a code generator."""

    def choose(function: F) -> F:
        if not COMPILING:
            return function
        return cast(F, intrinsic(definition)) if all(map(numba_has, _PRIVATE_PARTS)) else inner(function)

    return choose


def _selection(comparison: str) -> Callable[..., object]:
    def definition(typing: Context, first: types.Type, second: types.Type) -> _Definition:
        common = typing.unify_types(first, second)

        def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]) -> Value:
            compare = builder.fcmp_ordered if isinstance(common, types.Float) else builder.icmp_signed
            return builder.select(compare(comparison, *values), *values)

        return common(common, common), generate

    return definition


@compiled_as(_selection("<"))
def lesser(first: Number, second: Number) -> Number:
    """``min`` of two signed numbers, neither of them NaN."""
    return min(first, second)


@compiled_as(_selection(">"))
def greater(first: Number, second: Number) -> Number:
    """``max`` of two signed numbers, neither of them NaN."""
    return max(first, second)


def _copy_definition(
    typing: Context, source: types.Array, first: types.Type, target: types.Array, at: types.Type, count: types.Type
) -> _Definition:
    if not (source.layout == target.layout == "C" and source.dtype == target.dtype):
        return None

    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]) -> Value:
        from numba.core.cgutils import raw_memcpy

        origin = builder.gep(context.make_array(source)(context, builder, values[0]).data, [values[1]])
        destination = builder.gep(context.make_array(target)(context, builder, values[2]).data, [values[3]])
        item_size = context.get_abi_sizeof(context.get_data_type(source.dtype))
        raw_memcpy(builder, destination, origin, values[4], item_size)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp, types.intp), generate


@compiled_as(_copy_definition)
def copy_numbers(source: Array, first: int, target: Array, at: int, count: int) -> None:
    """Copy ``count`` numbers between flat places in two C-ordered arrays. The two runs must not overlap."""
    for i in range(np.int64(count)):
        target.flat[np.int64(at) + i] = source.flat[np.int64(first) + i]


def _short_loops_definition(typing: Context) -> _Definition:
    def generate(context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]) -> Value:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.void(), generate


@compiled_as(_short_loops_definition)
def expect_short_loops() -> None:
    """Keep LLVM from unrolling and vectorising this kernel's loops, which for a few turns costs more than it saves."""
