"""The Lagrangian bound of section 4.1, with a price of space for each period instead of one for all."""

import numpy as np
from scipy.optimize import minimize

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Records
from crowdfund_env.perishable import PerishableScenario
from crowdfund_env.perishable.model import item_records, promotion_costs

from .index import net_indices

_BLURS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)
_WORK = 200_000_000  # item-periods for each blur, which bounds the time


def lagrangian_bound(scenario: PerishableScenario) -> float:
    """Any prices give a true bound. Good ones come from minimising ever less blurred copies of the dual."""
    items = item_records(scenario)
    problem = items, promotion_costs(items), scenario.capacity, scenario.discount
    scale = float(net_indices(scenario)[:, items["volume"] <= scenario.capacity].max(initial=0))
    prices = np.zeros(scenario.horizon)
    bound = _dual(prices, 0.0, *problem)[0]
    if scale == 0:  # nothing is worth promoting
        return bound

    def scaled(prices: Floats, blur: float) -> tuple[float, Floats]:
        value, slope = _dual(prices * scale, blur * scale, *problem)
        return value / (scale * scenario.capacity), slope / scenario.capacity

    steps = int(np.clip(_WORK // (items["deadline"].sum() + 100 * scenario.horizon), 20, 500))
    for blur in _BLURS:
        options = {"maxfun": steps, "ftol": 1e-13}
        prices = minimize(
            scaled, prices, (blur,), "L-BFGS-B", True, bounds=[(0, None)] * len(prices), options=options
        ).x
        bound = min(bound, _dual(prices * scale, 0.0, *problem)[0])
    return bound


@kernel()
def _dual(
    prices: Floats, blur: float, items: Records, costs: Floats, capacity: int, discount: float
) -> tuple[float, Floats]:
    """The dual and its gradient. An item that gains under ``blur`` a unit of volume is promoted in part."""
    total = 0.0
    factor = 1.0
    slope = np.empty(len(prices))
    shares = np.empty(len(prices))
    for t in range(len(prices)):
        slope[t] = factor * capacity
        total += slope[t] * prices[t]
        factor *= discount
    for k in range(len(items)):
        item = items[k]
        lift = item.promoted_chance - item.sale_chance
        width = blur * item.volume
        kept = value = item.salvage
        for t in range(item.deadline - 1, -1, -1):
            gain = lift * (item.revenue - kept) - costs[k] - prices[t] * item.volume
            shares[t] = 0.0 if gain <= 0 or item.volume > capacity else 1.0 if gain >= width else gain / width
            value = kept + item.sale_chance * (item.revenue - kept) + shares[t] * (gain - shares[t] * width / 2)
            kept = discount * value
        total += value
        unsold = 1.0
        for t in range(item.deadline):
            slope[t] -= unsold * shares[t] * item.volume
            unsold *= discount * (1 - item.sale_chance - shares[t] * lift)
    return total, slope
