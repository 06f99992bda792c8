"""The env that ``ppo-general`` trains in: random markets of several sizes, side by side."""

import math
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from crowdfund_env.core.types import Floats, Info, Ints, Observations
from crowdfund_env.promo.choices import choice_weights
from crowdfund_env.promo.model import Model

from ...adapter import Step
from ...bare import BareVecEnv
from ..prospects import FeatureArray, decision_interval
from .allotment import CHOICES
from .draws import MOST_SLOTS, draw_market
from .features import FEATURES, Appraisal, appraise, features
from .forecast import Forecaster

# An observation's columns after the features. The actor's network reads none of them.
OPEN = FEATURES
PROMOTABLE = FEATURES + 1
SLOTS = FEATURES + 2
WORTH = FEATURES + 3  # of a unit of money
STAKES = 4  # the last columns: amounts that the critic takes shares of
COLUMNS = WORTH + 1 + STAKES

FEWEST_ENVS_A_MARKET = 16

_MOST_ENVS_A_MARKET = 64  # a market's step costs about as much for this many as for one
_LUCK_STAGES = 3
_MOST_WORTH = 10
_REVENUE_WEIGHT = 0.1  # in the unit of reward, beside 1 for what promotion adds


class _Outcome(NamedTuple):
    """One step of one market, in its own unit of reward."""

    rewards: Floats
    shaping: Floats
    luck: Floats  # (envs, campaigns that were open): what each raised beyond its expectation
    ended: bool


class _Market:
    """One episode of one market in each of a few envs."""

    def __init__(self, rng: np.random.Generator, size: int, settings: dict[str, Any]) -> None:
        scenario = draw_market(rng, settings)
        options = {"decision_interval": decision_interval(scenario, settings["decisions"]), **settings["env"]}
        envs: Any = gym.make_vec(scenario.env_id, size, scenario=scenario, **options)
        self._envs = envs
        self._interval = options["decision_interval"]
        self._gamma = settings["gamma"]
        self._forecaster = Forecaster(scenario)
        self._see(*envs.reset(seed=rng.integers(2**63, size=size, dtype=np.uint64)))
        self._unit = _reward_unit(self._appraisal)

    def step(self, choices: Ints) -> _Outcome:
        """``choices`` are rows of the last table; one past its end leaves a slot empty."""
        model = self._forecaster.model
        campaigns = self._appraisal.stages.campaigns
        named = np.append(campaigns, len(self._forecaster.goals))
        slates = named[np.minimum(choices[:, : model.slots], len(campaigns))]
        expected = _expected_totals(model, self._info, slates, self._interval)
        before = self._potential()
        observations, rewards, terminated, _, info = self._envs.step(slates.reshape(self._envs.action_space.shape))
        ended = bool(terminated[0])
        if not ended:
            self._see(observations, info)
        after = 0.0 if ended else self._potential()
        money = self._unit * self._forecaster.goals.max()
        luck = (info["raised"] - expected)[:, campaigns]
        return _Outcome(rewards / money, (self._gamma * after - before) / self._unit, luck / money, ended)

    def show(self, out: FeatureArray) -> None:
        """Fill the first rows of each env's table, one for each campaign that is not over."""
        appraisal = self._appraisal
        values = appraisal.values
        table = out[:, : len(appraisal.shares)].T
        table[:FEATURES] = features(self._forecaster, appraisal)
        table[OPEN] = 1
        table[PROMOTABLE] = appraisal.promotable()
        table[SLOTS] = self._forecaster.model.slots
        table[WORTH] = np.minimum(appraisal.allotted(values.worth), _MOST_WORTH)
        rent = appraisal.allotment.price * appraisal.stages.window
        stakes = (
            appraisal.allotted(values.revenue) - self._paid(),
            values.revenue[-1] - values.revenue[0],
            values.coming[0] * self._forecaster.sizes[appraisal.stages.campaigns],
            rent * appraisal.allotted(CHOICES),
        )
        table[-STAKES:] = np.stack(stakes) / self._unit

    def _see(self, observations: Observations, info: Info) -> None:
        self._info = info
        self._appraisal = appraise(self._forecaster, self._forecaster.stages(int(info["t"][0])), observations)

    def _paid(self) -> FeatureArray:
        shares = self._appraisal.shares
        has_begun = self._info["t"][0] > 0  # money raised beforehand is paid in the first step
        return shares * (shares >= 1) * has_begun * self._forecaster.sizes[self._appraisal.stages.campaigns]

    def _potential(self) -> FeatureArray:
        """Roughly what the dense reward has yet to pay, in largest goals."""
        return (self._appraisal.allotted(self._appraisal.values.revenue) - self._paid()).sum(axis=0)


def _reward_unit(appraisal: Appraisal) -> float:
    """About what is at stake in a market, in largest goals, so that every market counts alike."""
    revenue = appraisal.values.revenue
    unaided = revenue[0].sum(axis=0)
    allotted = appraisal.allotted(revenue).sum(axis=0)
    floor = _REVENUE_WEIGHT * (1 + appraisal.values.coming[-1].mean()) / 4
    return float((np.maximum(allotted - unaided, 0) + _REVENUE_WEIGHT * allotted).mean() + floor)


def _expected_totals(model: Model, info: Info, slates: Ints, interval: int) -> Floats:
    """What each campaign should have raised after a step, by the midpoint rule."""
    t = int(info["t"][0])
    epochs = min(interval, model.horizon - t)
    stages = min(_LUCK_STAGES, epochs)
    money = model.arrival * model.terms["share"] * model.terms["mean_pledge"] * (epochs / stages)
    totals = info["raised"].astype(float)
    gained = np.zeros_like(totals)
    for stage in range(stages):
        middle = np.full(len(totals), t + int((stage + 0.5) * epochs / stages))
        weights = choice_weights(model, np.rint(totals + gained / 2), middle, slates)
        gained = (weights[..., :-1] * money / weights.sum(axis=2, keepdims=True)).sum(axis=1)
        totals += gained
    return totals


class MarketsVecEnv(BareVecEnv):
    """An observation is a table with a row for each campaign that is not over, padded with zeros.

    An action names a row for each slot, or one of the ``MOST_SLOTS`` numbers after the rows for none.
    The first env's info holds every env's ``luck`` in the step, by row.
    """

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings = settings
        self._width = settings["max_projects"]
        size = settings["n_envs"]
        observations = spaces.Box(-np.inf, np.inf, (self._width, COLUMNS), np.float32)
        super().__init__(size, observations, spaces.MultiDiscrete([self._width + MOST_SLOTS] * MOST_SLOTS))
        self._envs_a_market = math.gcd(size, _MOST_ENVS_A_MARKET)
        self._rows = [slice(first, first + self._envs_a_market) for first in range(0, size, self._envs_a_market)]

    def reset(self) -> FeatureArray:
        self._rng = np.random.default_rng(self._seeds[0])
        self._markets = [self._new_market() for _ in self._rows]
        self._returns = np.zeros(self.num_envs)
        return self._observe()

    def step_wait(self) -> Step:
        rewards = np.zeros(self.num_envs, np.float32)
        dones = np.zeros(self.num_envs, np.bool_)
        luck = np.zeros((self.num_envs, self._width), np.float32)
        for i, rows in enumerate(self._rows):
            outcome = self._markets[i].step(self._actions[rows])
            self._returns[rows] += outcome.rewards
            rewards[rows] = outcome.rewards + self._settings["shaping"] * outcome.shaping
            luck[rows, : outcome.luck.shape[1]] = outcome.luck
            if outcome.ended:
                dones[rows] = True
                self._markets[i] = self._new_market()
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        infos[0]["luck"] = luck
        for row in np.flatnonzero(dones).tolist():
            infos[row]["episode"] = {"r": self._returns[row]}
        self._returns[dones] = 0
        return self._observe(), rewards, dones, infos

    def _new_market(self) -> _Market:
        return _Market(self._rng, self._envs_a_market, self._settings)

    def _observe(self) -> FeatureArray:
        tables = np.zeros((self.num_envs, self._width, COLUMNS), np.float32)
        for market, rows in zip(self._markets, self._rows, strict=True):
            market.show(tables[rows])
        return tables
