"""The penalty functions Psi of section 1.3, and what they guarantee."""

import math
from collections.abc import Callable

import numpy as np

from crowdfund_env.core.types import Floats

Penalty = Callable[[Floats], Floats]

_GRID = 200_001


def exponential(share: Floats) -> Floats:
    return math.e / (math.e - 1) * (1 - np.exp(-share))


def linear(share: Floats) -> Floats:
    return share


def in_stock(share: Floats) -> Floats:
    return np.ceil(share)


def competitive_ratio(penalty: Penalty, stock: float = math.inf, gamma: float = 1.0) -> float:
    """Theorem 1.3.3, for a smallest ``stock`` of 2 or more; with ``gamma`` and endless stock, Proposition 1.5.2."""
    unit = 1 / stock
    ends, step = np.linspace(unit, 1, _GRID, retstep=True)
    heights = penalty(ends)
    areas = np.append(np.cumsum((heights[1:] + heights[:-1])[::-1])[::-1], 0) * step / 2
    x = ends - unit
    with np.errstate(invalid="ignore", divide="ignore"):
        ratios = (1 - x) / (unit + gamma * (1 - penalty(x)) + areas)
    return float(ratios[x < 1].min())
