"""Primal-S by column generation, on a small dense simplex basis.

A call to HiGHS costs milliseconds however small the program, and re-solving policies make thousands.
Nothing here guards against rounding, so ``linear_program.py`` checks each answer before it is used.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.jit import inlined, kernel
from crowdfund_env.core.types import Flags, Floats

from .logit import best_assortments

_TINY = 1e-9
_SLACK = -1
_ROUNDS_PER_ROW = 10


class _Basis(NamedTuple):
    inverse: Floats  # held transposed
    levels: Floats  # of the columns in it
    duals: Floats  # by row: the stock, then the customers by type


@kernel()
def generate_columns(
    prices: Floats, weights: Floats, limit: int, supply: Floats, tolerance: float
) -> tuple[Floats, Floats]:
    """Return sales by type and product, and the duals of ``supply``: the stock, then the customers by type.

    ``prices`` are at most 1. A column is one assortment shown to one type, or the slack of one row.
    """
    types, count = weights.shape
    size = count + types
    basis = _Basis(np.zeros((size, size)), supply.copy(), np.zeros(size))
    for j in range(size):
        basis.inverse[j, j] = 1
    owners = np.full(size, _SLACK)  # by place in the basis: the type that it is shown to
    chances = np.zeros((size, count))  # and what it sells
    column = np.zeros(size)
    revenue = 0.0
    for _ in range(_ROUNDS_PER_ROW * size):
        offers, bound = _best_offers(prices, weights, limit, supply, basis.duals)
        if bound - revenue <= tolerance * bound:
            break
        for candidate in range(types + size):
            owner = candidate if candidate < types else _SLACK
            row = candidate - types if owner == _SLACK else count + owner
            gain = -basis.duals[row]
            if owner == _SLACK and gain <= _TINY:
                continue
            column[:] = 0
            column[row] = 1.0
            if owner != _SLACK:
                _fill_sales(offers[owner], weights[owner], column)
                for i in range(count):
                    gain += column[i] * (prices[i] - basis.duals[i])
            place = _pivot(basis, column, gain) if gain > _TINY else -1
            if place >= 0:
                owners[place] = owner
                revenue += gain * basis.levels[place]
                for i in range(count):
                    chances[place, i] = column[i]
    sales = np.zeros((types, count))
    for place in range(size):
        if owners[place] != _SLACK:
            for i in range(count):
                sales[owners[place], i] += basis.levels[place] * chances[place, i]
    return sales, basis.duals


@kernel()
def _best_offers(prices: Floats, weights: Floats, limit: int, supply: Floats, duals: Floats) -> tuple[Flags, float]:
    """Each type's best assortment at the prices less the ``duals``, and the bound on revenue that those give."""
    types, count = weights.shape
    margins = np.zeros((types, count))
    bound = 0.0
    for i in range(count):
        margins[:, i] = prices[i] - max(duals[i], 0)
        bound += max(duals[i], 0) * supply[i]
    offers, revenues = best_assortments(margins, weights, limit)
    for z in range(types):
        bound += revenues[z] * supply[count + z]
    return offers, bound


@inlined
def _fill_sales(offer: Flags, weights: Floats, column: Floats) -> None:
    total = 1.0
    for i in range(len(offer)):
        total += offer[i] * weights[i]
    for i in range(len(offer)):
        column[i] = offer[i] * weights[i] / total


@kernel()
def _pivot(basis: _Basis, column: Floats, gain: float) -> int:
    """Bring ``column`` into the basis, and return its place there."""
    inverse, levels, duals = basis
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
