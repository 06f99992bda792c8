"""``observation="entities"``: a row for each product that is in stock."""

import numpy as np

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.entities import (
    Column,
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Ids,
    Subset,
    columns,
    observations,
)
from ..core.types import Flags, Floats, Ints, Observations, Records
from .dynamics import ShopStates, customers_expected
from .model import Shop
from .observation import type_share
from .simulator import AssortmentSimulator

_PRODUCT = columns(("stock", "cover", "price", "chance", "demand", "market_share", "space"))
_SHOP = columns(("time", "customers_left", "limit"))
_FIRST_TYPE = len(_SHOP)


class AssortmentEntities(Entities[AssortmentSimulator]):
    def describe(self) -> EntityLayout:
        scenario = self.simulator.scenario
        names = (f"type_{z}_{what}" for z in range(len(scenario.types)) for what in ("is_here", "share"))
        by_type = tuple(Column(name, common=False) for name in names)
        return EntityLayout(len(scenario.products), _PRODUCT, _SHOP + by_type, Subset("space"))

    def observe(self) -> EntityObservations:
        simulator = self.simulator
        entities, shared = self.blank()
        mask = np.empty(self.places.shape, np.float32)
        _observe(simulator.shops, simulator.features, simulator.demands, simulator.states, entities, shared, mask)
        return observations(entities, shared, mask)

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        outcomes = self.simulator.advance(actions, resting)
        rewards = np.zeros(self.places.shape)
        _credit(self.simulator.episodes, outcomes[0], rewards)
        return outcomes, rewards

    def ids(self) -> Ids:
        return self.ids_while(self.simulator.stock)


@fixed_types
@kernel(allocates=False)
def _observe(
    shops: Shop,
    features: Observations,
    demands: Observations,
    states: ShopStates,
    entities: Observations,
    shared: Observations,
    mask: Observations,
) -> None:
    size, count = mask.shape
    for row in range(size):
        m = unsigned(row if len(shops.rules) > 1 else 0)
        rule = shops.rules[m]
        episode = states.episodes[row]
        expected = customers_expected(rule, episode.t)
        demand = np.float32(expected / count)
        space = np.float32(1 / rule.limit)
        for i in range(count):
            units = np.float32(states.stock[row, i])
            mask[row, i] = present = np.float32(units > 0)
            entities[row, i, 0] = units / np.float32(shops.stock[m, i])
            entities[row, i, 1] = units / (units + demand)
            for k in range(2):
                entities[row, i, 2 + k] = features[m, episode.type, i, k] * present
                entities[row, i, 4 + k] = demands[m, i, k] * present
            entities[row, i, 6] = space * present
        shared[row, 0] = episode.t / rule.most
        shared[row, 1] = expected / rule.most
        shared[row, 2] = rule.limit / count
        arrivals = states.arrived[row].sum()
        for z in range(states.arrived.shape[1]):
            shared[row, _FIRST_TYPE + 2 * z] = z == episode.type
            shared[row, _FIRST_TYPE + 2 * z + 1] = type_share(
                rule, shops.shares[m, z], states.arrived[row, z], arrivals
            )


@fixed_types
@kernel(allocates=False)
def _credit(episodes: Records, rewards: Floats, by_product: Floats) -> None:
    for row in range(len(rewards)):
        if rewards[row]:
            by_product[row, episodes[row].choice] = rewards[row]
