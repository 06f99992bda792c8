"""The linear program Primal-S of Lemma 1.4.1, for the multinomial logit.

If a customer buys nothing with chance x_0, product i sells with chance v_i x_0 rho_i. The ratios rho that
some mix of assortments can give are those from 0 to 1 that sum to at most the size limit, so a plan needs
one number for each type and product.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.assortment.model import Shop
from crowdfund_env.core.types import Floats, Ints

from ..linear import Block, solve_linear, sparse_matrix
from .column_generation import generate_columns
from .logit import best_assortments, purchase_chances

MAX_VARIABLES = 20_000
MAX_RESOLVED = 5_000  # variables, where each episode needs programs of its own

_DENSE_ROWS = 64  # products and types; past this, HiGHS is as quick
_TOLERANCE = 1e-6
_LARGEST_GAIN = 100  # in the program that HiGHS is given


class LinearPlan(NamedTuple):
    """``ratios`` is rho, by type and product; ``shadow_prices`` is theta, the value of a unit of stock."""

    revenue: float
    ratios: Floats
    shadow_prices: Floats


def check_size(shop: Shop, limit: int, purpose: str) -> None:
    if shop.weights.size > limit:
        raise Unsupported(
            f"products x types is {shop.weights.size:,}, past the limit of {limit:,} for {purpose}; use eib or lib"
        )


def solve_program(shop: Shop, customers: Floats, stock: Ints, bonus: Floats | None = None) -> LinearPlan:
    """The best plan for so many ``customers`` of each type.

    ``bonus``, by type and product, adds a small share to the value of a sale, to choose among equal plans.
    """
    check_size(shop, MAX_VARIABLES, "the linear program")
    shop = shop._replace(weights=shop.weights * (stock > 0), stock=stock)
    quick = bonus is None and sum(shop.weights.shape) <= _DENSE_ROWS
    plan = by_columns(shop, customers) if quick else None
    return plan or by_highs(shop, customers, bonus)


def dual_bound(shop: Shop, shadow_prices: Floats, customers: Floats) -> Floats:
    """No plan earns more than this, whatever the ``shadow_prices``. ``customers`` may have many rows."""
    margins = np.tile(shop.prices - shadow_prices, (len(shop.shares), 1))
    return shadow_prices @ shop.stock + customers @ best_assortments(margins, shop.weights, shop.limit)[1]


def by_columns(shop: Shop, customers: Floats) -> LinearPlan | None:
    """The quick route. It gives ``None`` unless its plan fits the stock and meets the dual bound."""
    unit = shop.prices.max()
    supply = np.append(shop.stock, customers).astype(np.float64)
    sales, duals = generate_columns(shop.prices / unit, shop.weights, shop.limit, supply, _TOLERANCE / 10)
    ceilings = shop.weights * (customers - sales.sum(axis=1))[:, None]
    ratios = np.divide(sales, ceilings, out=np.zeros_like(sales), where=ceilings > 0).clip(0, 1)
    sold = customers @ purchase_chances(ratios, shop.weights)
    plan = LinearPlan(float(sold @ shop.prices), ratios, (unit * duals[: len(sold)]).clip(0))
    margin = 1 + _TOLERANCE
    fits = (sold <= margin * shop.stock).all() and ratios.sum(axis=1).max() <= margin * shop.limit
    return plan if fits and dual_bound(shop, plan.shadow_prices, customers) <= margin * plan.revenue else None


def by_highs(shop: Shop, customers: Floats, bonus: Floats | None = None) -> LinearPlan:
    """The variables are x_0 rho_i, then x_0, each times 1 + sum(v), so that no weight makes them tiny."""
    types, count = shop.weights.shape
    kinds, products = np.nonzero(shop.weights)
    size = len(kinds) + types
    pairs = np.arange(len(kinds))
    idle = np.arange(len(kinds), size)
    scales = 1 + shop.weights.sum(axis=1)
    chances = shop.weights[kinds, products] / scales[kinds]
    sales = customers[kinds] * chances

    limits = [
        Block(products, pairs, sales),  # stock
        Block(count + pairs, pairs, 1),  # rho <= 1
        Block(count + pairs, idle[kinds], -1),
    ]
    if shop.limit < count:
        limits += [Block(count + idle[kinds], pairs, 1), Block(count + idle, idle, -shop.limit)]
    chances_sum_to_one = [Block(kinds, pairs, chances), Block(np.arange(types), idle, 1 / scales)]

    revenues = sales * shop.prices[products]
    gains = revenues if bonus is None else revenues * (1 + bonus[kinds, products])
    unit = gains.max(initial=0) / _LARGEST_GAIN or 1.0
    result = solve_linear(
        "this scenario's linear program",
        np.append(-gains / unit, np.zeros(types)),
        A_ub=sparse_matrix(limits, (count + size, size)),
        b_ub=np.append(shop.stock, np.zeros(size)),
        A_eq=sparse_matrix(chances_sum_to_one, (types, size)),
        b_eq=np.ones(types),
        method="highs-ds",
        options={"presolve": False},
    )
    ratios = np.zeros(shop.weights.shape)
    ratios[kinds, products] = (result.x[pairs] / result.x[idle[kinds]]).clip(0, 1)
    shadow_prices = (-result.ineqlin.marginals[:count] * unit).clip(0)
    return LinearPlan(float(revenues @ result.x[pairs]), ratios, shadow_prices)
