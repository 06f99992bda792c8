"""What an agent sees: four features a product, two a customer type, then three for the shop."""

import numpy as np
from gymnasium import spaces

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.types import Observations
from .dynamics import ShopStates, customers_expected
from .model import Shop, ShopRules

_PER_PRODUCT = 4
_PER_TYPE = 2
_PER_SHOP = 3


def observation_space(products: int, types: int) -> spaces.Box:
    return spaces.Box(0.0, 1.0, (_PER_PRODUCT * products + _PER_TYPE * types + _PER_SHOP,), np.float32)


def fixed_features(shop: Shop) -> Observations:
    """By type and product: the scaled price, and the chance of a sale if it is shown alone."""
    prices = np.broadcast_to(shop.prices / shop.prices.max(), shop.weights.shape)
    return np.stack([prices, shop.weights / (1 + shop.weights)], axis=-1).astype(np.float32)


def product_demands(shop: Shop) -> Observations:
    """By product, the chance of a sale to a customer of unknown type: if it is shown alone, and if all are shown."""
    alone = shop.weights / (1 + shop.weights)
    among_all = shop.weights / (1 + shop.weights.sum(axis=1, keepdims=True))
    return np.column_stack([shop.shares @ alone, shop.shares @ among_all]).astype(np.float32).clip(0, 1)


@kernel(inline="always")
def type_share(rule: ShopRules, share: float, seen: int, arrivals: int) -> float:
    """A type's expected share. In order, the shares are certain, and what counts is how far the queue has come."""
    return seen / rule.most if rule.in_order else (share + rule.pull * seen) / (1 + rule.pull * arrivals)


@fixed_types
@kernel(allocates=False)
def observe(shops: Shop, features: Observations, states: ShopStates, out: Observations) -> None:
    """Fill ``out``. The episode's horizon, which is hidden, is never read."""
    count = states.stock.shape[1]
    for row in range(len(out)):
        m = unsigned(row if len(shops.rules) > 1 else 0)
        rule = shops.rules[m]
        episode = states.episodes[row]
        fixed = features[m, episode.type]
        expected = customers_expected(rule, episode.t)
        demand = np.float32(expected / count)
        for i in range(count):
            units = np.float32(states.stock[row, i])
            cell = _PER_PRODUCT * i
            out[row, cell] = units / np.float32(shops.stock[m, i])
            out[row, cell + 1] = units / (units + demand)
            out[row, cell + 2] = fixed[i, 0]
            out[row, cell + 3] = fixed[i, 1]
        arrivals = states.arrived[row].sum()
        for z in range(states.arrived.shape[1]):
            cell = _PER_PRODUCT * count + _PER_TYPE * z
            out[row, cell] = z == episode.type
            out[row, cell + 1] = type_share(rule, shops.shares[m, z], states.arrived[row, z], arrivals)
        cell = out.shape[1] - _PER_SHOP
        out[row, cell] = episode.t / rule.most
        out[row, cell + 1] = expected / rule.most
        out[row, cell + 2] = rule.limit / count
