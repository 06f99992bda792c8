"""The linear program Primal-S of Lemma 1.4.1, for the multinomial logit.

If a customer buys nothing with chance x_0, product i sells with chance v_i x_0 rho_i. The ratios rho that
some mix of assortments can give are those from 0 to 1 that sum to at most the size limit, so a plan needs
one number for each type and product.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from crowdfund_env import Unsupported
from crowdfund_env.assortment.model import Model
from crowdfund_env.core.types import Floats, Ints

from ..linear import solve_linear
from .columns import generate_columns
from .logit import best_assortments

MAX_VARIABLES = 20_000

_DENSE_ROWS = 64  # products and types; past this, HiGHS is as quick
_TOLERANCE = 1e-6


class LinearPlan(NamedTuple):
    """``ratios`` is rho, by type and product; ``shadow_prices`` is theta, the worth of a unit of stock."""

    revenue: float
    ratios: Floats
    shadow_prices: Floats


def solve_program(model: Model, customers: Floats, stock: Ints) -> LinearPlan:
    """The best plan for so many ``customers`` of each type."""
    if model.weights.size > MAX_VARIABLES:
        raise Unsupported(
            f"products x types is {model.weights.size:,}, past the linear program's limit of {MAX_VARIABLES:,}; "
            "use eib or lib"
        )
    model = model._replace(weights=model.weights * (stock > 0), stock=stock)
    plan = by_columns(model, customers) if sum(model.weights.shape) <= _DENSE_ROWS else None
    return plan or by_highs(model, customers)


def dual_bound(model: Model, shadow_prices: Floats, customers: Floats) -> Floats:
    """No plan earns more than this, whatever the ``shadow_prices``. ``customers`` may have many rows."""
    margins = np.tile(model.prices - shadow_prices, (len(model.shares), 1))
    return shadow_prices @ model.stock + customers @ best_assortments(margins, model.weights, model.limit)[1]


def by_columns(model: Model, customers: Floats) -> LinearPlan | None:
    """The quick route. It gives ``None`` unless its plan fits the stock and meets the dual bound."""
    unit, supply = model.prices.max(), np.append(model.stock, customers).astype(np.float64)
    sales, duals = generate_columns(model.prices / unit, model.weights, model.limit, supply, _TOLERANCE / 10)
    ceilings = model.weights * (customers - sales.sum(axis=1))[:, None]
    ratios = np.divide(sales, ceilings, out=np.zeros_like(sales), where=ceilings > 0).clip(0, 1)
    shown = ratios * model.weights
    sold = customers @ (shown / (1 + shown.sum(axis=1, keepdims=True)))
    plan = LinearPlan(float(sold @ model.prices), ratios, (unit * duals[: len(sold)]).clip(0))
    margin = 1 + _TOLERANCE
    fits = (sold <= margin * model.stock).all() and ratios.sum(axis=1).max() <= margin * model.limit
    return plan if fits and dual_bound(model, plan.shadow_prices, customers) <= margin * plan.revenue else None


def by_highs(model: Model, customers: Floats) -> LinearPlan:
    weights, stock, types = model.weights, model.stock, len(customers)
    kinds, products = np.nonzero(weights)
    pairs, size = np.arange(len(kinds)), len(kinds) + types
    idle = np.arange(len(kinds), size)
    # The variables are x_0 rho_i, then x_0, each times 1 + sum(v), so that no weight makes them tiny.
    scales = 1 + weights.sum(axis=1)
    chances = weights[kinds, products] / scales[kinds]
    sales = customers[kinds] * chances
    blocks = [
        (products, pairs, sales),  # stock
        (len(stock) + pairs, pairs, 1),  # rho <= 1
        (len(stock) + pairs, idle[kinds], -1),
    ]
    if model.limit < len(stock):
        blocks += [(len(stock) + idle[kinds], pairs, 1), (len(stock) + idle, idle, -model.limit)]
    gains = sales * model.prices[products]
    unit = gains.max(initial=0) / 100 or 1.0
    result = solve_linear(
        "this scenario's linear program",
        np.append(-gains / unit, np.zeros(types)),
        A_ub=_matrix(blocks, (len(stock) + size, size)),
        b_ub=np.append(stock, np.zeros(size)),
        A_eq=_matrix([(kinds, pairs, chances), (np.arange(types), idle, 1 / scales)], (types, size)),
        b_eq=np.ones(types),
        method="highs-ds",
        options={"presolve": False},
    )
    ratios = np.zeros(weights.shape)
    ratios[kinds, products] = (result.x[pairs] / result.x[idle[kinds]]).clip(0, 1)
    return LinearPlan(-result.fun * unit, ratios, (-result.ineqlin.marginals[: len(stock)] * unit).clip(0))


def _matrix(blocks: list[tuple[Ints, Ints, Floats | int]], shape: tuple[int, int]) -> sparse.coo_array:
    rows, columns, values = np.hstack([np.broadcast_arrays(*block) for block in blocks])
    return sparse.coo_array((values, (rows.astype(np.int32), columns.astype(np.int32))), shape)
