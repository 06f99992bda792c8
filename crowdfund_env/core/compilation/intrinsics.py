"""Small operations for kernels, written straight as machine instructions because numba is slow to compile its own.

Each takes the place of the Python function above it, which runs instead under ``NUMBA_DISABLE_JIT=1``.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba.core import cgutils, config, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from .jit import F, kernel

Number = TypeVar("Number", int, float, np.float32)


def inner(function: F) -> F:
    """An ``inlined`` helper that compiles sooner, as it has no entry for Python. Call it from kernels only."""
    return kernel(forceinline=True, allocates=False, no_cpython_wrapper=True)(function)


def compiled_as(definition: Callable[..., Any]) -> Callable[[F], F]:
    """``definition`` is a numba intrinsic: given the arguments' types, it returns a signature and a code generator."""

    def choose(function: F) -> F:
        return function if getattr(config, "DISABLE_JIT", False) else cast(F, intrinsic(definition))

    return choose


def _selection(comparison: str) -> Callable[..., Any]:
    def definition(typing: Any, first: Any, second: Any) -> Any:
        common = typing.unify_types(first, second)

        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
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


def _copy_definition(typing: Any, source: Any, first: Any, target: Any, at: Any, count: Any) -> Any:
    if not (source.layout == target.layout == "C" and source.dtype == target.dtype):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        origin = builder.gep(context.make_array(source)(context, builder, values[0]).data, [values[1]])
        destination = builder.gep(context.make_array(target)(context, builder, values[2]).data, [values[3]])
        item_size = context.get_abi_sizeof(context.get_data_type(source.dtype))
        cgutils.raw_memcpy(builder, destination, origin, values[4], item_size)
        return context.get_dummy_value()

    return types.void(source, types.intp, target, types.intp, types.intp), generate


@compiled_as(_copy_definition)
def copy_numbers(source: NDArray[Any], first: int, target: NDArray[Any], at: int, count: int) -> None:
    """Copy ``count`` numbers between flat places in two C-ordered arrays. The two runs must not overlap."""
    target.reshape(-1)[at : at + count] = source.reshape(-1)[first : first + count]


def _short_loops_definition(typing: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.void(), generate


@compiled_as(_short_loops_definition)
def expect_short_loops() -> None:
    """Keep LLVM from unrolling and vectorising this kernel's loops, which for a few turns costs more than it saves."""
