"""Telling that a function cannot remember anything, so that it may be called for several episodes in turn."""

import builtins
import dis
import math
from collections.abc import Iterator
from numbers import Number
from types import CodeType, FunctionType

import numpy as np

from ..core.scenarios.base import BaseScenario

_STORES = {"STORE_GLOBAL", "DELETE_GLOBAL", "STORE_ATTR", "DELETE_ATTR", "IMPORT_NAME"}
_PURE_BUILTINS = (abs, all, any, bool, divmod, enumerate, float, int, len, list, max, min, pow, range, round, sorted)
_CONSTANTS = (*_PURE_BUILTINS, sum, tuple, zip, None, np, math)
_DEEPEST = 4


def is_stateless(function: object, depth: int = 0) -> bool:
    """True only if all that it can reach, besides its arguments, is constant. In doubt, it is False."""
    if not isinstance(function, FunctionType) or depth > _DEEPEST:
        return False
    code = function.__code__
    reached = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values(), *vars(function).values()]
    names = vars(builtins) | function.__globals__
    for step in _instructions(code):
        rebinds = step.opname == "STORE_DEREF" and step.argval in code.co_freevars
        if step.opname in _STORES or rebinds or step.argval == "random":  # NumPy's global generator is a memory
            return False
        if step.opname == "LOAD_GLOBAL":
            reached.append(names.get(step.argval))
    try:
        reached += [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # one is not yet bound
        return False
    return all(_is_constant(value, depth) for value in reached)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _is_constant(value: object, depth: int) -> bool:
    if isinstance(value, tuple):
        return all(_is_constant(each, depth) for each in value)
    if isinstance(value, Number | str | BaseScenario) or any(value is each for each in _CONSTANTS):
        return True
    return is_stateless(value, depth + 1)
