"""The optimal mechanism for continuous types and time. One rule covers Theorems 3.3.2 to 3.5.1.

A type's date maximises her virtual value (C.23) less costs, up to the date past which her surplus would fall with her
type. She is served unless that is negative, and her surplus follows from the envelope condition (3.1).
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Flags, Floats
from crowdfund_env.pricing.model import decay_rates, first_values
from crowdfund_env.pricing.scenario import PricingScenario

TYPES = 20_000  # that stand for the continuum

_BISECTIONS = 50
_LEAST_RATE = 1e-200
_MOST_DECAY = 500.0  # of a value's logarithm; nothing is left of it by then


class Schedule(NamedTuple):
    """What each type does. One who is not served has the date 0, and pays and gains nothing."""

    thetas: Floats
    served: Flags
    dates: Floats
    payments: Floats
    surplus: Floats
    margins: Floats

    @property
    def profit(self) -> float:
        return float(self.margins.mean())

    @property
    def welfare(self) -> float:
        return float((self.margins + self.surplus).mean())


def optimal_schedule(scenario: PricingScenario, types: int = TYPES) -> Schedule:
    """The chapter's mechanism. It ignores the scenario's grid: ``periods``, ``step``, ``types`` and ``levels``."""
    thetas = first_values(scenario.values, types)
    alphas = scenario.values.alpha(thetas)
    rates = np.maximum(decay_rates(scenario, thetas), _LEAST_RATE)
    decayed = _best_decay(scenario, thetas, rates)
    dates = decayed / rates
    kept = np.exp(-decayed)
    slopes = kept * (1 - scenario.exponent * decayed)  # of her value in her type
    costs = scenario.production_cost + scenario.holding_cost * dates
    served = thetas * kept + alphas * slopes >= costs
    slopes = slopes * served
    surplus = np.append(0, np.cumsum(np.diff(thetas) * (slopes[1:] + slopes[:-1]) / 2)) * served
    payments = (thetas * kept - surplus) * served
    return Schedule(thetas, served, dates * served, payments, surplus, (payments - costs) * served)


def fixed_schedule(scenario: PricingScenario, types: int = TYPES) -> Schedule:
    """The best single price, at which everyone buys at once or never."""
    return optimal_schedule(scenario.replace(decay=0.0), types)


def asking_prices(scenario: PricingScenario, schedule: Schedule, dates: Floats) -> Floats:
    """The lowest price at each date that draws no buyer from her own date, and ``values.high`` after the last."""
    thetas = schedule.thetas[schedule.served]
    rates = decay_rates(scenario, thetas)
    surplus = schedule.surplus[schedule.served]
    prices = np.full(len(dates), scenario.values.high)
    last = np.max(schedule.dates, where=schedule.served, initial=-np.inf)
    for period in np.flatnonzero(dates <= last):
        prices[period] = (thetas * np.exp(-rates * dates[period]) - surplus).max()
    return prices


def _best_decay(scenario: PricingScenario, thetas: Floats, rates: Floats) -> Floats:
    """Each type's rate x date. Her virtual value less costs rises to one peak, which bisection finds."""
    low = np.zeros_like(thetas)
    exponent = scenario.exponent
    if scenario.decay == 0 or exponent == 0:  # waiting does not tell the types apart
        return low
    alphas = scenario.values.alpha(thetas)
    holding = scenario.holding_cost / rates
    high = np.full_like(thetas, min(1 / exponent, _MOST_DECAY))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        rising = np.exp(-middle) * (alphas * (exponent * (middle - 1) - 1) - thetas) > holding
        low = np.where(rising, middle, low)
        high = np.where(rising, high, middle)
    return low
