"""Compiling a kernel that another calls only as far as LLVM's intermediate code, which saves up to half the wait.

numba would also give it an entry for Python, and machine code of its own. Its caller uses neither: it links the
intermediate code in, and compiles that again. The import fails if numba lacks a private part that this needs.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.dispatcher import Dispatcher

# Looked up here, so that one that is missing stops the import, and not a later compilation.
_NEEDED = (
    JITCodeLibrary.codegen,
    JITCodeLibrary._finalize_final_module,
    JITCodeLibrary._ensure_finalized,
    JITCodeLibrary.get_pointer_to_function,
    Compiler.compile_extra,
    Dispatcher.get_call_template,
    Dispatcher.get_overload,
)


def link_when_called(dispatcher: Dispatcher, settings: dict[str, Any]) -> None:
    """Answer other kernels' calls of ``dispatcher`` with a twin that makes intermediate code alone."""
    function = dispatcher.py_func

    @cache
    def twin() -> Dispatcher:
        return numba.jit(function, nopython=True, pipeline_class=_LinkingCompiler, **settings)

    vars(dispatcher).update(
        get_call_template=lambda arguments, keywords: twin().get_call_template(arguments, keywords),
        get_overload=lambda signature: twin().get_overload(signature),
    )


class _LinkingCompiler(Compiler):
    def compile_extra(self, function: Callable[..., object]) -> object:
        self.state.flags.no_cpython_wrapper = True
        self.state.library = _IntermediateCode(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class _IntermediateCode(JITCodeLibrary):
    """Optimised as usual, and never given to the engine that makes machine code."""

    @property
    def codegen(self) -> SimpleNamespace:
        """numba would store a Python object's address in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0
