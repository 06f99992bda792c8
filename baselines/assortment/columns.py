"""Primal-S by column generation, on a small dense simplex basis.

A call to HiGHS costs milliseconds however small the program, and re-solving policies make thousands.
Nothing here guards against rounding, so ``program.py`` checks each answer before it is used.
"""

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats

from .logit import best_assortments

_TINY = 1e-9
_SLACK = -1


@kernel()
def generate_columns(
    prices: Floats, weights: Floats, limit: int, supply: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """Return sales by type and product, and the duals of ``supply``: the stock, then the customers by type.

    ``prices`` are at most 1. A column is one assortment shown to one type, or the slack of one row.
    """
    types, count = weights.shape
    size = count + types
    inverse, levels, duals = np.zeros((size, size)), supply.copy(), np.zeros(size)
    owners, basis = np.full(size, _SLACK), np.zeros((size, count))
    column, margins, revenue = np.zeros(size), np.zeros((types, count)), 0.0
    for j in range(size):
        inverse[j, j] = 1
    for _ in range(10 * size):
        bound = 0.0
        for i in range(count):
            margins[:, i] = prices[i] - max(duals[i], 0)
            bound += max(duals[i], 0) * supply[i]
        offers, worths = best_assortments(margins, weights, limit)
        for z in range(types):
            bound += worths[z] * supply[count + z]
        if bound - revenue <= tolerance * bound:
            break
        for candidate in range(types + size):
            owner = candidate if candidate < types else _SLACK
            row = candidate - types if owner == _SLACK else count + owner
            gain = -duals[row]
            if owner == _SLACK and gain <= _TINY:
                continue
            column[:] = 0
            column[row] = total = 1.0
            if owner != _SLACK:
                for i in range(count):
                    total += offers[owner, i] * weights[owner, i]
                for i in range(count):
                    column[i] = offers[owner, i] * weights[owner, i] / total
                    gain += column[i] * (prices[i] - duals[i])
            place = _pivot(inverse, levels, duals, column, gain) if gain > _TINY else -1
            if place >= 0:
                owners[place], revenue = owner, revenue + gain * levels[place]
                for i in range(count):
                    basis[place, i] = column[i]
    sales = np.zeros((types, count))
    for place in range(size):
        if owners[place] != _SLACK:
            for i in range(count):
                sales[owners[place], i] += levels[place] * basis[place, i]
    return sales, duals


@kernel()
def _pivot(inverse: Floats, levels: Floats, duals: Floats, column: Floats, gain: float) -> int:
    """Bring ``column`` into the basis, and return its place there. ``inverse`` is held transposed."""
    size = len(levels)
    change = np.zeros(size)
    for j in range(size):
        entry = column[j]
        if entry != 0:
            for i in range(size):
                change[i] += entry * inverse[j, i]
    reach = np.full(size, np.inf)
    for i in range(size):
        if change[i] > 100 * _TINY:
            reach[i] = (levels[i] + _TINY) / change[i]  # on a tie, the largest pivot
    place = int(reach.argmin())
    if reach[place] == np.inf:
        return -1
    entering = levels[place] / change[place]
    for j in range(size):
        levels[j] = max(levels[j] - entering * change[j], 0)
        factor = inverse[j, place] / change[place]
        if factor != 0:
            for i in range(size):
                inverse[j, i] -= factor * change[i]
            inverse[j, place] = factor
            duals[j] += gain * factor
    levels[place] = entering
    return place
