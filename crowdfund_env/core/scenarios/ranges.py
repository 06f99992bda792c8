"""The ranges that a generator draws from."""

from numbers import Real

import numpy as np

from ..errors import InputError
from ..rng import derive, seed_key, uniforms

Range = tuple[float, float]

_START = np.zeros(1, np.int64)


def check_range(name: str, given: object, least: float, most: float) -> Range:
    """Return ``given`` as a range, or say why it is none inside those limits."""
    ends = given if isinstance(given, tuple | list) else ()
    numbers = [float(end) for end in ends if isinstance(end, Real) and not isinstance(end, bool)]
    if not (len(ends) == len(numbers) == 2 and least <= numbers[0] <= numbers[1] <= most):
        raise InputError(f"{name} must be two numbers from {least:g} to {most:g}, the lower first, not {given!r:.60}")
    return numbers[0], numbers[1]


def draw_shares(seed: int, count: int) -> list[float]:
    """Numbers from 0 to 1 that depend on ``seed`` alone. It is several times quicker than a NumPy generator."""
    key = derive(np.array([seed_key(seed)], np.uint64), _START)
    return uniforms(key, _START, count)[0].tolist()


def within(ends: Range, share: float) -> float:
    """The number that is ``share`` of the way along a range."""
    return ends[0] + share * (ends[1] - ends[0])
