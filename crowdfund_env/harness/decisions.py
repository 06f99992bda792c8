"""Calling a policy: the time that it takes, and what is said when it raises."""

from collections.abc import Callable
from contextlib import suppress
from time import perf_counter
from typing import TypeVar

from ..core.errors import PolicyError
from .user_code import raised_at

T = TypeVar("T")

_COMPILING = None
with suppress(ImportError, AttributeError, ValueError):  # if a later numba lacks this, compiling is timed too
    from numba.core import event

    event.register("numba:compiler_lock", _COMPILING := event.TimingListener())


def working_seconds() -> float:
    """A clock that stands still while numba compiles, so that a first run reports the same times as a second."""
    return perf_counter() - (_COMPILING.duration if _COMPILING and _COMPILING.done else 0.0)


class Decisions:
    """Sums the ``seconds`` that a policy spends deciding."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def make(self, step: int, decide: Callable[..., T], *arguments: object) -> T:
        """Raises ``PolicyError`` for whatever ``decide`` raises."""
        began = working_seconds()
        try:
            decision = decide(*arguments)
        except (Exception, SystemExit) as error:
            raise PolicyError(f"raised {type(error).__name__} at step {step}: {error} {raised_at(error)}") from error
        self.seconds += max(working_seconds() - began, 0.0)
        return decision
