"""Compiling with numba, with a disk cache that is neither required nor stale."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, SupportsInt, TypeVar, cast

import numba
import numpy as np
from numba.core import config, cpu
from numba.extending import is_jitted

from .interpreted import interpreted

F = TypeVar("F", bound=Callable[..., Any])

_COMPILING = not getattr(config, "DISABLE_JIT", False)
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

# numba's private switch. Without it, kernels give the same results more slowly.
_REFERENCE_COUNTS = "_nrt"

# For indices in hot loops: numba tests a signed one for being negative at every use.
# Outside numba it must be a plain int, since NumPy makes a float of a signed plus an unsigned number.
unsigned = cast(Callable[[SupportsInt], int], np.uint64 if _COMPILING else int)


def kernel(*, allocates: bool = True, **options: object) -> Callable[[F], F]:
    """``numba.njit``, cached on disk where a folder is writable.

    Args:
        allocates: ``False`` for a kernel that makes no array. numba then counts no references, which can halve
            the kernel's time.
        **options: More options of ``numba.njit``.

    Returns:
        The decorator. With ``NUMBA_DISABLE_JIT=1``, the kernels that it makes run as Python.
    """
    settings: dict[str, Any] = {**_OPTIONS, **options}
    if not allocates and _can_skip_reference_counts():
        settings[_REFERENCE_COUNTS] = False

    def compile_later(function: F) -> F:
        if not _COMPILING:
            return cast(F, interpreted(function))
        dispatcher = numba.njit(**settings)(function)
        dispatcher.compile = _collector_paused()(dispatcher.compile)
        # No folder is writable, or numba has moved the classes that the cache builds on: compile in each process.
        with suppress(RuntimeError, ImportError, AttributeError, TypeError):
            from .kernel_cache import KernelCache

            dispatcher._cache = KernelCache(dispatcher, is_bare=_REFERENCE_COUNTS in settings)
        return cast(F, dispatcher)

    return compile_later


def inlined(function: F) -> F:
    """A helper of kernels that allocates nothing. LLVM inlines it, which compiles faster than numba's own inlining."""
    return kernel(forceinline=True, allocates=False)(function)


def fixed_types(function: F) -> F:
    """Skip numba's look at each argument, a microsecond a call, for a kernel whose argument types never change."""
    if not is_jitted(function):
        return function
    dispatcher: Any = function
    compiled = None

    def call(*arguments: object) -> object:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.compile(numba.typeof(arguments).types)
        return compiled(*arguments)

    return cast(F, call)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Compiling makes so many objects that Python's garbage collector would take a tenth of its time."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _can_skip_reference_counts() -> bool:
    return hasattr(getattr(cpu, "CPUTargetOptions", None), _REFERENCE_COUNTS)
