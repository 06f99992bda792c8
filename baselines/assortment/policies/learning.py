"""Inventory balancing that learns the customers' weights as it sells: sections 1.5.1, A.1.4 and A.3.3."""

import numpy as np

from crowdfund_env import InputError, Unsupported
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.core.rng import uniforms
from crowdfund_env.core.types import Flags, Floats, Info, Keys, Observations

from ..penalties import Penalty, exponential, linear
from .balancing import ExponentialBalancing

MAX_ESTIMATES = 100_000

_EXPLORE = 0.02


class ExponentialLearner(ExponentialBalancing):
    """Never reads the scenario's weights, and starts afresh in each episode.

    A product's weight is estimated as its picks over the times that it was shown and nothing was picked,
    each counted from 1. The share ``explore`` of customers see all that is in stock, or a random part
    of it under a size limit.
    """

    def __init__(self, scenario: AssortmentScenario, explore: float = _EXPLORE, penalty: Penalty = exponential) -> None:
        if not (isinstance(explore, int | float) and 0 <= explore <= 1):
            raise InputError(f"explore must be from 0 to 1, not {explore!r}")
        if (count := len(scenario.products) * len(scenario.types)) > MAX_ESTIMATES:
            raise Unsupported(f"products x types is {count:,}, past the limit of {MAX_ESTIMATES:,} weights to learn")
        super().__init__(scenario, penalty)
        self._explore = explore

    def reset(self, keys: Keys) -> None:
        shape = len(keys), len(self.scenario.types), len(self.scenario.products)
        self._picks = np.ones(shape, np.int32)
        self._refusals = np.ones(shape, np.int32)
        self._keys = keys
        self._served = np.zeros(len(keys), np.int64)

    def act(self, observation: Observations, info: Info) -> Flags:
        self._learn(info)
        offers = super().act(observation, info)
        count = len(self._shop.prices)
        first = info["t"] * (count + 1)
        rows = np.flatnonzero(uniforms(self._keys, first, 1) < self._explore)
        stocked = info["stock"][rows] > 0
        places = (uniforms(self._keys[rows], first[rows] + 1, count) - stocked).argsort(axis=1).argsort(axis=1)
        offers[rows] = stocked & (places < self._shop.limit)
        return offers

    def _learn(self, info: Info) -> None:
        fresh = info["t"] == 0
        choice = info["choice"]
        picked = choice < len(self._shop.prices)
        self._picks[picked, self._served[picked], choice[picked]] += 1
        self._refusals[~picked, self._served[~picked]] += info["shown"][~picked]
        self._picks[fresh] = self._refusals[fresh] = 1
        self._served = info["type"].copy()

    def _weights(self, info: Info) -> Floats:
        rows = np.arange(len(self._keys))
        return self._picks[rows, info["type"]] / self._refusals[rows, info["type"]]


class LinearLearner(ExponentialLearner):
    """The same, with the linear penalty."""

    def __init__(self, scenario: AssortmentScenario, explore: float = _EXPLORE) -> None:
        super().__init__(scenario, explore, linear)
