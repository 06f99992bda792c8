"""The optimum where stock is small, by backward induction: equation (A.7), for every way that customers come.

A state is a node of ``arrivals.py`` and the units sold of each product, which are the digits of one number.
"""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env import Policy, Unsupported
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import Shop, compile_model
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Observations

from .arrivals import ArrivalLayer, arrival_layers, arrivals_inform, count_nodes
from .logit import best_assortments

MAX_STATES = 25_000_000
MAX_WORK = 1_000_000_000  # states x types x products
MAX_CUSTOMERS = 2_000
MAX_ARRIVAL_WORK = 5_000_000  # nodes x types x types
MAX_ORDERED_WORK = 200_000_000  # customers x nodes x types, where the types come in order

_BATCH = 2_048  # states whose margins are held at once


class SalesDigits(NamedTuple):
    """A state's number is its units sold, by product, times ``strides``. ``most`` is each digit's highest."""

    most: Ints
    strides: Ints


class StockValues:
    """``values[t][node, sales]`` is the best revenue still to come once ``t`` customers are served."""

    def __init__(self, shop: Shop) -> None:
        if reason := why_too_large(shop):
            raise Unsupported(reason)
        most = _most_sold(shop)
        sales = int((most + 1).prod())
        self.digits = SalesDigits(most, np.cumprod(np.append(1, most[:-1] + 1)))
        self.layers = list(arrival_layers(shop))
        self.values = [np.zeros((len(layer.arrived), sales)) for layer in self.layers]
        sold = (np.arange(sales)[:, None] // self.digits.strides % (most + 1)).sum(axis=1)
        for t in reversed(range(len(self.layers) - 1)):
            possible = np.flatnonzero(sold <= t)
            for first in range(0, len(possible), _BATCH):
                self._back_up(shop, t, possible[first : first + _BATCH])

    @property
    def optimum(self) -> float:
        return float(self.values[0][0, 0])

    @property
    def states(self) -> int:
        return sum(values.size for values in self.values)

    def _back_up(self, shop: Shop, t: int, sales: Ints) -> None:
        tastes = np.repeat(shop.weights[:, None], len(sales), axis=1)
        stocked = _stocked(self.digits, sales)
        customer = _NextCustomer(shop.prices, tastes, shop.limit)
        _add_customer(customer, self.layers[t], self.digits, sales, stocked, self.values[t + 1], self.values[t])


class _NextCustomer(NamedTuple):
    prices: Floats
    tastes: Floats  # by type, state and product
    limit: int


def why_too_large(shop: Shop) -> str | None:
    """Why the shop cannot be solved exactly, if it cannot."""
    customers = int(shop.rules["most"])
    if customers > MAX_CUSTOMERS:
        return f"{customers:,} customers are past the exact solver's limit of {MAX_CUSTOMERS:,}"
    nodes = count_nodes(shop)
    if shop.rules["in_order"] and customers * nodes * len(shop.shares) > MAX_ORDERED_WORK:
        return "types in order, over so wide a range of horizons, are too many to solve exactly"
    states = nodes * math.prod((_most_sold(shop) + 1).tolist())
    if states > (limit := min(MAX_STATES, MAX_WORK // shop.weights.size)):
        size = f"{states:,}" if states < 10**15 else "over 10^15"
        return f"{size} states of stock and customers are past the exact solver's limit of {limit:,}"
    if nodes * len(shop.shares) ** 2 > MAX_ARRIVAL_WORK:
        return f"{len(shop.shares):,} types can make up {customers:,} customers in too many ways to solve exactly"
    return None


def _most_sold(shop: Shop) -> Ints:
    return np.minimum(shop.stock, shop.rules["most"])


def _stocked(digits: SalesDigits, sales: Ints) -> Flags:
    return sales[:, None] // digits.strides % (digits.most + 1) < digits.most


@kernel()
def _add_customer(
    customer: _NextCustomer,
    layer: ArrivalLayer,
    digits: SalesDigits,
    sales: Ints,
    stocked: Flags,
    later: Floats,
    values: Floats,
) -> None:
    """Fill ``values`` at ``sales``. A product's margin is its price less what its sale costs ``later``."""
    margins = np.zeros(stocked.shape)
    for node in range(len(values)):
        for z in range(len(customer.tastes)):
            chance = layer.chances[node, z]
            if chance == 0:
                continue
            after = later[layer.following[node, z]]
            for row, state in enumerate(sales):
                for i, price in enumerate(customer.prices):
                    if stocked[row, i]:
                        margins[row, i] = price + after[state + digits.strides[i]] - after[state]
            gains = best_assortments(margins, customer.tastes[z], customer.limit)[1]
            for row, state in enumerate(sales):
                values[node, state] += chance * (after[state] + gains[row])


class OptimalAssortments(Policy):
    """Plays the optimum. ``value`` is its expected revenue."""

    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario)
        self._shop = compile_model(scenario)
        self._solved = StockValues(self._shop)
        self.value = self._solved.optimum
        self._nodes = [
            {counts.tobytes(): node for node, counts in enumerate(layer.arrived)} for layer in self._solved.layers
        ]

    def act(self, observation: Observations, info: Info) -> Flags:
        shop = self._shop
        margins = np.zeros(info["stock"].shape)
        served = info["arrived"].sum(axis=1)  # once the waiting customer is
        for t in np.unique(served).tolist():
            rows = np.flatnonzero(served == t)
            margins[rows] = self._margins(t, info["arrived"][rows], info["stock"][rows])
        return best_assortments(margins, shop.weights[info["type"]], shop.limit)[0]

    def _margins(self, t: int, arrived: Ints, stock: Ints) -> Floats:
        digits = self._solved.digits
        nodes = np.zeros((len(stock), 1), np.int64)
        if arrivals_inform(self._shop):
            nodes[:, 0] = [self._nodes[t][counts.tobytes()] for counts in arrived]
        sold = self._shop.stock - stock
        stocked = sold < digits.most
        sales = (sold @ digits.strides)[:, None]
        after = self._solved.values[t]
        lost = after[nodes, sales] - after[nodes, sales + stocked * digits.strides]
        return stocked * (self._shop.prices - lost)
