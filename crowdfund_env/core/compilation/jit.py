"""Compiling with numba, with a disk cache that is neither required nor stale."""

import gc
import pkgutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, SupportsInt, TypeVar, cast

import numba
import numpy as np

from .interpreted import interpreted

F = TypeVar("F", bound=Callable[..., object])

COMPILING = not getattr(numba.config, "DISABLE_JIT", False)
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}

# A numba that lacks one of these is not given it. Kernels then give the same results more slowly.
_PRIVATE_OPTIONS = ("_nrt", "forceinline", "no_cfunc_wrapper", "no_cpython_wrapper")

# For indices in hot loops: numba tests a signed one for being negative at every use.
# Outside numba it must be a plain int, since NumPy makes a float of a signed plus an unsigned number.
unsigned = cast(Callable[[SupportsInt], int], np.uint64 if COMPILING else int)


def numba_has(name: str) -> bool:
    """Whether this release has a private part, named as in ``cgutils:raw_memcpy`` from ``numba.core`` down."""
    try:
        pkgutil.resolve_name(f"numba.core.{name}")
    except (ImportError, AttributeError):
        return False
    return True


def kernel(*, allocates: bool = True, **options: object) -> Callable[[F], F]:
    """``numba.njit``, cached on disk where a folder is writable.

    Args:
        allocates: ``False`` for a kernel that makes no array. numba then counts no references, which can halve
            the kernel's time.
        **options: More options of ``numba.njit``.

    Returns:
        The decorator. With ``NUMBA_DISABLE_JIT=1``, the kernels that it makes run as Python.
    """
    settings: dict[str, Any] = {**_OPTIONS, **options, **({} if allocates else {"_nrt": False})}
    for name in _PRIVATE_OPTIONS:
        if name in settings and not numba_has(f"cpu:CPUTargetOptions.{name}"):
            del settings[name]

    def compile_later(function: F) -> F:
        if not COMPILING:
            return cast(F, interpreted(function))
        dispatcher = numba.njit(**settings)(function)
        with suppress(AttributeError):
            dispatcher.compile = _collector_paused()(dispatcher.compile)
        # No folder is writable, or numba has moved the classes that the cache builds on: compile in each process.
        # numba's own cache=True would run stale code after an edit to another file.
        with suppress(RuntimeError, ImportError, AttributeError, TypeError):
            from .kernel_cache import KernelCache

            dispatcher._cache = KernelCache(dispatcher, counts_references="_nrt" not in settings)
        with suppress(ImportError, AttributeError):
            from .linking import link_when_called

            link_when_called(dispatcher, settings)
        return cast(F, dispatcher)

    return compile_later


def inlined(function: F) -> F:
    """A helper of kernels that allocates nothing. LLVM inlines it, which compiles faster than numba's own inlining."""
    return kernel(forceinline=True, allocates=False)(function)


def fixed_types(function: F) -> F:
    """Skip numba's look at each argument, a microsecond a call, for a kernel whose argument types never change."""
    compile_for = getattr(function, "compile", None)
    if compile_for is None:
        return function
    compiled = None

    def call(*arguments: object) -> object:
        nonlocal compiled
        if compiled is None:
            entry_point = compile_for(tuple(map(numba.typeof, arguments)))
            compiled = entry_point if callable(entry_point) else function  # numba does not promise to return one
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
