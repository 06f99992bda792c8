"""Errors that are the user's to fix, and the checks that most often raise them."""

import difflib
from collections.abc import Iterable
from numbers import Integral


class InputError(ValueError):
    """Bad input. The message names the cause; the command line prints it and exits with status 2."""


class Unsupported(InputError):
    """A policy or solver cannot take this scenario: it is too large, or of another shape."""


class PolicyError(RuntimeError):
    """A policy raised, or chose an action outside the action space."""


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """Word the error for a misspelt name, with the nearest known one."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), [n.lower() for n in names], n=1)
    if nearest:
        hint = f"did you mean {next(n for n in names if n.lower() == nearest[0])!r}?"
    else:
        hint = f"choose from {', '.join(names)}" if names else "there are none to choose from"
    return f"unknown {kind} {name!r}; {hint}"


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return ``value`` as an int, or say why it is not one from ``low`` to ``high``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}")
    return int(value)
