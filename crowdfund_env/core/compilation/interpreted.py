"""Running kernels as Python, under ``NUMBA_DISABLE_JIT=1``, for debuggers and coverage tools."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps

import numpy as np

_INSIDE_KERNEL = ContextVar("inside_kernel", default=False)


class _Record(np.record):  # type: ignore[misc]
    """A record whose fields come before NumPy's own attributes, as in numba: one may be called ``mean``."""

    def __getattribute__(self, name: str) -> object:
        if name in (np.void.__getattribute__(self, "dtype").names or ()):
            return np.void.__getitem__(self, name)
        return super().__getattribute__(name)


class _RecordArray(np.ndarray):
    """An array whose fields are attributes. ``np.recarray`` would turn each ``_Record`` back into a plain one."""

    def __getattr__(self, name: str) -> object:
        if name not in (self.dtype.names or ()):
            raise AttributeError(name)
        return self[name]


def interpreted(function: Callable[..., object]) -> Callable[..., object]:
    """Give ``function`` what numba would: fields as attributes, silent overflow, and Python numbers as results."""

    @wraps(function)
    def call(*arguments: object, **keywords: object) -> object:
        if _INSIDE_KERNEL.get():
            return function(*arguments, **keywords)
        arguments = tuple(_convert(value, _with_attributes) for value in arguments)
        keywords = {name: _convert(value, _with_attributes) for name, value in keywords.items()}
        outside = _INSIDE_KERNEL.set(True)
        try:
            with np.errstate(all="ignore"):
                return _convert(function(*arguments, **keywords), _as_python)
        finally:
            _INSIDE_KERNEL.reset(outside)

    return call


def _convert(value: object, change: Callable[[object], object]) -> object:
    """Apply ``change`` to a value, or to all that a tuple holds."""
    if not isinstance(value, tuple):
        return change(value)
    items = [_convert(item, change) for item in value]
    return getattr(value, "_make", tuple)(items)


def _with_attributes(value: object) -> object:
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(np.dtype((_Record, value.dtype)), _RecordArray)
    if isinstance(value, np.void) and value.dtype.names:
        return value.view(np.dtype((_Record, value.dtype)))
    return value


def _as_python(value: object) -> object:
    return value.item() if isinstance(value, np.number | np.bool_) else value
