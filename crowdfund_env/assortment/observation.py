"""What an agent sees: four features a product, two a customer type, then three for the shop."""

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.jit import kernel
from ..core.types import Floats, Ints
from .dynamics import customers_expected
from .model import Model, Records

_PER_PRODUCT, _PER_TYPE, _PER_SHOP = 4, 2, 3


def observation_space(products: int, types: int) -> spaces.Box:
    return spaces.Box(0.0, 1.0, (_PER_PRODUCT * products + _PER_TYPE * types + _PER_SHOP,), np.float32)


def fixed_features(model: Model) -> NDArray[np.float32]:
    """By type and product: the scaled price, and the chance of a sale if it is shown alone."""
    prices = np.broadcast_to(model.prices / model.prices.max(), model.weights.shape)
    return np.stack([prices, model.weights / (1 + model.weights)], axis=-1).astype(np.float32)


@kernel(allocates=False)
def observe(
    rules: Records,
    shares: Floats,
    first_stock: Ints,
    features: NDArray[np.float32],
    episodes: Records,
    arrived: Ints,
    stock: Ints,
    out: NDArray[np.float32],
) -> None:
    """Fill ``out``. The episode's horizon, which is hidden, is never read."""
    count, types = stock.shape[1], arrived.shape[1]
    for row in range(len(out)):
        m, episode = np.uint64(row if len(rules) > 1 else 0), episodes[row]
        rule, fixed = rules[m], features[m, episode.type]
        expected = customers_expected(rule, episode.t)
        demand = np.float32(expected / count)
        for i in range(count):
            units, cell = np.float32(stock[row, i]), _PER_PRODUCT * i
            out[row, cell] = units / np.float32(first_stock[m, i])
            out[row, cell + 1] = units / (units + demand)
            out[row, cell + 2], out[row, cell + 3] = fixed[i, 0], fixed[i, 1]
        urn = 1 + rule.pull * arrived[row].sum()
        for z in range(types):
            cell = _PER_PRODUCT * count + _PER_TYPE * z
            out[row, cell] = z == episode.type
            # In order, the shares are certain, and what counts is how far through each type the queue is.
            seen = arrived[row, z]
            out[row, cell + 1] = seen / rule.most if rule.in_order else (shares[m, z] + rule.pull * seen) / urn
        cell = out.shape[1] - _PER_SHOP
        out[row, cell] = episode.t / rule.most
        out[row, cell + 1] = expected / rule.most
        out[row, cell + 2] = rule.limit / count
