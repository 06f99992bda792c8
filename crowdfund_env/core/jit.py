"""Compiling with numba, with a disk cache that is neither required nor stale."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cpu
from numba.extending import is_jitted

F = TypeVar("F", bound=Callable[..., Any])

# For indices in hot loops: numba tests a signed one for being negative at every use.
unsigned: Callable[[Any], int] = cast(Any, np.uint64)

# numba's private switch. Without it, kernels give the same results more slowly.
_REFERENCE_COUNTS = "_nrt"


def _can_skip_reference_counts() -> bool:
    return hasattr(getattr(cpu, "CPUTargetOptions", None), _REFERENCE_COUNTS)


def kernel(*, allocates: bool = True, **options: Any) -> Callable[[F], F]:
    """``numba.njit``, cached on disk where a folder is writable. Import callees by name.

    A kernel that makes no array says ``allocates=False``. numba then counts no references, which can halve its time.
    """
    if not allocates and _can_skip_reference_counts():
        options[_REFERENCE_COUNTS] = False

    def compile_later(function: F) -> F:
        # numba watches only the kernel's own file, but names its cache after the function.
        function.__qualname__ += "_" + _callee_digest(function.__module__)
        settings = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, **options}
        try:
            return cast(F, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # no writable folder
            return cast(F, numba.njit(**settings)(function))

    return compile_later


def inlined(function: F) -> F:
    """A helper of kernels that allocates nothing. LLVM inlines it, which compiles faster than numba's own inlining."""
    return kernel(forceinline=True, allocates=False)(function)


def fixed_types(function: Any) -> Callable[..., Any]:
    """Skip numba's look at each argument, a microsecond a call, for a kernel whose argument types never change."""
    if not is_jitted(function):  # NUMBA_DISABLE_JIT
        return function
    compiled = None

    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = function.compile(numba.typeof(arguments).types)
        return compiled(*arguments)

    return call


@cache
def _callee_digest(name: str) -> str:
    """Hash the source of every other module whose kernels the module ``name`` can reach."""
    reached: dict[str, ModuleType] = {}
    pending = [name]
    while pending:
        module = sys.modules.get(pending.pop())
        if module is not None and module.__name__ not in reached:
            reached[module.__name__] = module
            pending += [v.py_func.__module__ for v in list(vars(module).values()) if is_jitted(v)]
    digest = hashlib.sha256()
    for other in sorted(reached.keys() - {name}):
        file = Path(getattr(reached[other], "__file__", None) or "")
        digest.update(file.read_bytes() if file.is_file() else b"")
    return digest.hexdigest()[:8]
