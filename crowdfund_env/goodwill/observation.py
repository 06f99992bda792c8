"""What an agent sees: the budgets, the time left, then the scenario's own numbers. Optional keys add theirs."""

import numpy as np
from gymnasium import spaces

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.types import Observations
from .dynamics import GoodwillStates, Sellers
from .model import Customers
from .scenario import GoodwillScenario

CLOCK_SCALE = 10  # periods left, at which that feature is one half


def observation_space(scenario: GoodwillScenario) -> spaces.Box:
    per_customer = 2 + 2 * len(scenario.supply) + 2 * scenario.bounded + scenario.update_size**2
    clock = 2 + 2 * (scenario.discount < 1)
    return spaces.Box(0, 1, (len(scenario.customers) * per_customer + clock,), np.float32)


def fixed_features(scenario: GoodwillScenario, clientele: Customers) -> Observations:
    """The scenario's part of the observation, each entry from 0 to 1."""
    best = clientele.surplus.max(axis=1, keepdims=True)
    habits = clientele.habits
    features = [
        habits["memory"],
        clientele.cost / (1 + clientele.cost),
        clientele.surplus / np.where(best > 0, best, 1),
    ]
    if scenario.bounded:
        features += [habits["floor"], habits["ceiling"]]
    features.append(clientele.updates)
    if scenario.discount < 1:
        features.append(np.array(scenario.discount))
    return np.concatenate([feature.ravel() for feature in features]).astype(np.float32)


@fixed_types
@kernel(allocates=False)
def observe(sellers: Sellers, features: Observations, states: GoodwillStates, out: Observations) -> None:
    customers = states.budget.shape[1]
    for row in range(len(out)):
        m = unsigned(row if len(features) > 1 else 0)
        for j in range(customers):
            out[row, j] = states.budget[row, j]
        left = sellers.horizons[m] - states.t[row]
        out[row, customers] = left / sellers.horizons[m]
        out[row, customers + 1] = left / (left + CLOCK_SCALE)
        fixed = out[row, customers + 2 :]
        for k in range(features.shape[1]):
            fixed[k] = features[m, k]
        if sellers.discounts[m] < 1:
            out[row, -1] = states.discount_factor[row]
