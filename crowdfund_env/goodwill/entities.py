"""``observation="entities"``: a row for each pair of a customer and a product, in the order of the action."""

import numpy as np

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.entities import (
    Amounts,
    Column,
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Limit,
    columns,
    observations,
)
from ..core.types import Flags, Floats, Observations
from .dynamics import GoodwillStates, Sellers
from .model import fit_budgets
from .observation import CLOCK_SCALE
from .simulator import GoodwillSimulator

_PAIR = columns(("budget", "cost", "surplus", "memory", "floor", "ceiling"))
_CLOCK = columns(("time_left", "periods_left", "discount", "discount_factor"))
_GROUPS = ("customer", "product")
_LIMITS = (Limit("customer", size="cost", room="budget"), Limit("product"))
_FIRST_LABEL = len(_PAIR)
_FIRST_UPDATE = len(_PAIR) + len(_GROUPS)


class GoodwillEntities(Entities[GoodwillSimulator]):
    def describe(self) -> EntityLayout:
        scenario = self.simulator.scenario
        customers, products = len(scenario.customers), len(scenario.supply)
        labels = Column("customer", high=customers), Column("product", high=products)
        table = tuple(Column(f"update_{k}", common=False) for k in range(scenario.update_size**2))
        return EntityLayout(customers * products, _PAIR + labels + table, _CLOCK, Amounts(_LIMITS), _GROUPS)

    def observe(self) -> EntityObservations:
        entities, shared = self.blank()
        _observe(self.simulator.sellers, self.simulator.features, self.simulator.states, entities, shared)
        return observations(entities, shared, self.all_present.copy())

    def advance(self, actions: Floats, resting: Flags) -> EntityStep:
        simulator = self.simulator
        rewards = np.zeros(self.places.shape)
        _revenues(simulator.sellers, simulator.states, actions.reshape(*simulator.budget.shape, -1), resting, rewards)
        return simulator.advance(actions, resting), rewards


@fixed_types
@kernel(allocates=False)
def _observe(
    sellers: Sellers, features: Observations, states: GoodwillStates, entities: Observations, shared: Observations
) -> None:
    """``features`` begin with each customer's memory, each pair's cost and each pair's surplus."""
    each = sellers.clienteles
    _, customers, products = each.cost.shape
    pairs = customers * products
    side = each.updates.shape[2]
    for row in range(len(entities)):
        m = unsigned(row if len(features) > 1 else 0)
        for j in range(customers):
            habit = each.habits[m, j]
            for i in range(products):
                pair = unsigned(j * products + i)
                entities[row, pair, 0] = states.budget[row, j]
                entities[row, pair, 1] = features[m, unsigned(customers) + pair]
                entities[row, pair, 2] = features[m, unsigned(customers + pairs) + pair]
                entities[row, pair, 3] = habit.memory
                entities[row, pair, 4] = habit.floor
                entities[row, pair, 5] = habit.ceiling
                entities[row, pair, _FIRST_LABEL] = j
                entities[row, pair, _FIRST_LABEL + 1] = i
                for k in range(side * side):
                    entities[row, pair, _FIRST_UPDATE + k] = each.updates[m, j, k // side, k % side]
        left = sellers.horizons[m] - states.t[row]
        shared[row, 0] = left / sellers.horizons[m]
        shared[row, 1] = left / (left + CLOCK_SCALE)
        shared[row, 2] = sellers.discounts[m]
        shared[row, 3] = states.discount_factor[row]


@fixed_types
@kernel(allocates=False)
def _revenues(sellers: Sellers, states: GoodwillStates, offers: Floats, resting: Flags, out: Floats) -> None:
    """What each pair is about to pay. The last period's sales serve as scratch, since the step overwrites them."""
    _, customers, products = offers.shape
    for row in range(len(out)):
        if resting[row]:
            continue
        cost = sellers.clienteles.cost[row if len(sellers.horizons) > 1 else 0]
        afforded = states.sales.spent[row]
        offered = states.sales.sold[row]
        fit_budgets(cost, offers[row], states.budget[row], afforded, offered)
        for j in range(customers):
            for i in range(products):
                paid = cost[j, i] * offers[row, j, i] * afforded[j] / max(offered[i], 1.0)
                out[row, unsigned(j * products + i)] = states.discount_factor[row] * paid
