"""The best constant action: the floor that a dynamic policy has to clear."""

from typing import Any

import gymnasium as gym
import numpy as np
from scipy.special import ndtr

from crowdfund_env import Scenario
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.choices import pledge_chances
from crowdfund_env.promo.model import Model

from ..base import StatePolicy

_SHORTLIST = 12
_EPISODES = 4_096
_BUDGET = 400_000_000  # campaigns x epochs simulated, over all slots
_MIN_EPISODES = 16
_FLUID_STEPS = 200
_MAX_PROMOTION = 50.0
_TINY = 1e-300


class BestFixed(StatePolicy):
    """Always promote the same campaigns, ``slate``, picked one slot at a time on seeds that are never scored.

    A fluid estimate draws up a shortlist, and simulation halves it until one campaign is left.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        count = len(scenario.projects)
        slots = scenario.slots
        self.slate = np.full(slots, count)
        ranked = np.argsort(-_fluid_gains(self._model), kind="stable").tolist()
        episodes = _BUDGET // (count * self._model.horizon * slots)
        for slot in range(min(slots, count)):
            self.slate[slot] = self._successive_halving(slot, ranked[:_SHORTLIST], episodes)
            ranked.remove(self.slate[slot])

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        return np.tile(self.slate, (len(raised), 1))

    def _successive_halving(self, slot: int, field: list[int], budget: int) -> int:
        rounds = max(int(np.ceil(np.log2(len(field)))), 1)
        totals = np.zeros(len(self.scenario.projects))
        played = 0
        while len(field) > 1:
            episodes = min(budget // (rounds * len(field)), _EPISODES)
            if episodes < _MIN_EPISODES:  # too few to tell more than the estimate does
                break
            envs: Any = gym.make_vec(
                self.scenario.env_id, episodes, scenario=self.scenario, decision_interval=self._model.horizon
            )
            for j in field:
                self.slate[slot] = j
                envs.reset(seed=episode_seeds(0, played, episodes, "best-fixed"))
                totals[j] += envs.step(np.tile(self.slate, episodes).reshape(envs.action_space.shape))[1].sum()
            played += episodes
            field = sorted(field, key=lambda j: (-totals[j], j))[: (len(field) + 1) // 2]
        return field[0]


def _fluid_gains(model: Model) -> Floats:
    """What always promoting each campaign adds to its own revenue."""
    plain, promoted = fluid_revenues(model)
    return promoted - plain


def fluid_revenues(model: Model) -> Floats:
    """Each campaign's revenue along mean paths with normal noise: with no promotion, and with the slot to itself."""
    terms = model.terms
    count = terms.shape[1]
    squares = (model.pledges["chance"] * model.pledges["amount"].astype(float) ** 2).sum(axis=2)
    lift = np.exp(np.minimum(terms["promotion"], _MAX_PROMOTION))
    arrivals = np.maximum(model.arrival * terms["share"], _TINY)
    means = np.tile(terms["raised"][0].astype(float), (2, 1))
    variances = np.full((2, count), 1e-9)
    edges = np.unique(np.linspace(0, model.horizon, _FLUID_STEPS + 1).astype(np.int64))
    for t, epochs in zip(edges[:-1], np.diff(edges), strict=True):
        plain = pledge_chances(model, means[:1].astype(np.int64), t, np.array([count]))[0]
        boosted = plain * lift / np.maximum(1 + (lift - 1) * plain / arrivals, _TINY)
        backers = epochs * np.stack([plain, boosted])
        means += (backers * terms["mean_pledge"]).sum(axis=1)
        variances += (backers * squares).sum(axis=1)
    return means * ndtr((means - terms["goal"][0] + 0.5) / np.sqrt(variances))
