"""A pricing scenario as arrays."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..core.scenarios.value_distribution import Values
from ..core.types import Floats
from .scenario import PricingScenario

_TOLERANCE = 1e-9  # of the highest value


class PricingModel(NamedTuple):
    """The whole problem in tables. ``values`` has one row a period and one column a type."""

    values: Floats
    prices: Floats  # of each action
    unit_costs: Floats  # in each period
    tolerance: float


@lru_cache(maxsize=16)
def first_values(values: Values, types: int) -> Floats:
    """Each type theta: the middle of one of ``types`` equal shares of the buyers."""
    thetas = values.quantile((np.arange(types) + 0.5) / types)
    thetas.flags.writeable = False
    return thetas


def decay_rates(scenario: PricingScenario, thetas: Floats) -> Floats:
    """How fast the logarithm of each type's value falls in a unit of time: g(theta)."""
    return scenario.decay * thetas**scenario.exponent


def tolerance(scenario: PricingScenario) -> float:
    """The largest gain that a buyer takes for none."""
    return _TOLERANCE * scenario.values.high


def compile_model(scenario: PricingScenario) -> PricingModel:
    """Tabulate a scenario, to the last bit as the env steps through it."""
    thetas = first_values(scenario.values, scenario.types)
    factors = np.tile(np.exp(-decay_rates(scenario, thetas) * scenario.step), (scenario.periods, 1))
    factors[0] = thetas
    holding = scenario.holding_cost * scenario.step
    return PricingModel(
        values=np.cumprod(factors, axis=0),
        prices=np.arange(scenario.levels + 1) * scenario.values.high / scenario.levels,
        unit_costs=scenario.production_cost + holding * np.arange(scenario.periods),
        tolerance=tolerance(scenario),
    )
