"""The env that ``ppo-general`` trains in: random markets of several sizes, side by side."""

import math
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from crowdfund_env.core.types import Floats, Info, Ints, Observations
from crowdfund_env.promo.choices import choice_weights
from crowdfund_env.promo.model import Model

from ...adapter import Step, make_native_envs
from ...base_vec_env import BaseVecEnv
from ...settings import Settings
from ..basic_forecast import FeatureArray, decision_interval
from .allocation import CHOICES
from .features import FEATURES, Valuation, features, value_campaigns
from .forecast import Forecaster
from .market_sampling import MOST_SLOTS, draw_market

# An observation's columns after the features. The actor's network reads none of them.
OPEN = FEATURES
PROMOTABLE = FEATURES + 1
SLOTS = FEATURES + 2
MARGINAL_VALUE = FEATURES + 3  # of a unit of money
STAKES = 4  # the last columns: amounts that the critic takes shares of
COLUMNS = MARGINAL_VALUE + 1 + STAKES

FEWEST_ENVS_A_MARKET = 16

_MOST_ENVS_A_MARKET = 64  # a market's step costs about as much for this many as for one
_MIDPOINT_STEPS = 3
_MAX_MARGINAL_VALUE = 10
_REVENUE_WEIGHT = 0.1  # in the unit of reward, beside 1 for what promotion adds


class _Outcome(NamedTuple):
    """One step of one market, in its own unit of reward."""

    rewards: Floats
    shaping: Floats
    noise: Floats  # (envs, campaigns that were open): what each raised beyond its expectation
    ended: bool


class _Market:
    """One episode of one market in each of a few envs."""

    def __init__(self, rng: np.random.Generator, size: int, settings: Settings) -> None:
        scenario = draw_market(rng, settings)
        options = {"decision_interval": decision_interval(scenario, settings["decisions"]), **settings["env"]}
        self._envs = make_native_envs(scenario.env_id, size, scenario=scenario, **options)
        self._interval = options["decision_interval"]
        self._gamma = settings["gamma"]
        self._forecaster = Forecaster(scenario)
        self._update(*self._envs.reset(seed=rng.integers(2**63, size=size, dtype=np.uint64)))
        self._unit = _reward_unit(self._valuation)

    def step(self, choices: Ints) -> _Outcome:
        """``choices`` are rows of the last table; one past its end leaves a slot empty."""
        model = self._forecaster.model
        campaigns = self._valuation.periods.campaigns
        named = np.append(campaigns, len(self._forecaster.goals))
        slates = named[np.minimum(choices[:, : model.slots], len(campaigns))]
        expected = _expected_totals(model, self._info, slates, self._interval)
        before = self._potential()
        observations, rewards, terminated, _, info = self._envs.step(slates.reshape(self._envs.action_space.shape))
        ended = bool(terminated[0])
        if not ended:
            self._update(observations, info)
        after = 0.0 if ended else self._potential()
        money = self._unit * self._forecaster.goals.max()
        noise = (info["raised"] - expected)[:, campaigns]
        return _Outcome(rewards / money, (self._gamma * after - before) / self._unit, noise / money, ended)

    def write_observations(self, out: FeatureArray) -> None:
        """Fill the first rows of each env's table, one for each campaign that is not over."""
        valuation = self._valuation
        values = valuation.values
        table = out[:, : len(valuation.shares)].T
        table[:FEATURES] = features(self._forecaster, valuation)
        table[OPEN] = 1
        table[PROMOTABLE] = valuation.promotable()
        table[SLOTS] = self._forecaster.model.slots
        table[MARGINAL_VALUE] = np.minimum(valuation.allocated(values.marginal_value), _MAX_MARGINAL_VALUE)
        rent = valuation.allocation.price * valuation.periods.window
        stakes = (
            valuation.allocated(values.revenue) - self._paid(),
            values.revenue[-1] - values.revenue[0],
            values.future_money[0] * self._forecaster.sizes[valuation.periods.campaigns],
            rent * valuation.allocated(CHOICES),
        )
        table[-STAKES:] = np.stack(stakes) / self._unit

    def _update(self, observations: Observations, info: Info) -> None:
        self._info = info
        self._valuation = value_campaigns(self._forecaster, self._forecaster.periods(int(info["t"][0])), observations)

    def _paid(self) -> FeatureArray:
        shares = self._valuation.shares
        has_begun = self._info["t"][0] > 0  # money raised beforehand is paid in the first step
        return shares * (shares >= 1) * has_begun * self._forecaster.sizes[self._valuation.periods.campaigns]

    def _potential(self) -> FeatureArray:
        """Roughly what the dense reward has yet to pay, in largest goals."""
        return (self._valuation.allocated(self._valuation.values.revenue) - self._paid()).sum(axis=0)


def _reward_unit(valuation: Valuation) -> float:
    """About what is at stake in a market, in largest goals, so that every market counts alike."""
    revenue = valuation.values.revenue
    unpromoted = revenue[0].sum(axis=0)
    allocated = valuation.allocated(revenue).sum(axis=0)
    floor = _REVENUE_WEIGHT * (1 + valuation.values.future_money[-1].mean()) / 4
    return float((np.maximum(allocated - unpromoted, 0) + _REVENUE_WEIGHT * allocated).mean() + floor)


def _expected_totals(model: Model, info: Info, slates: Ints, interval: int) -> Floats:
    """What each campaign should have raised after a step, by the midpoint rule."""
    t = int(info["t"][0])
    epochs = min(interval, model.horizon - t)
    steps = min(_MIDPOINT_STEPS, epochs)
    money = model.arrival * model.terms["share"] * model.terms["mean_pledge"] * (epochs / steps)
    totals = info["raised"].astype(float)
    gained = np.zeros_like(totals)
    for step in range(steps):
        middle = np.full(len(totals), t + int((step + 0.5) * epochs / steps))
        weights = choice_weights(model, np.rint(totals + gained / 2), middle, slates)
        gained = (weights[..., :-1] * money / weights.sum(axis=2, keepdims=True)).sum(axis=1)
        totals += gained
    return totals


class MarketsVecEnv(BaseVecEnv):
    """An observation is a table with a row for each campaign that is not over, padded with zeros.

    An action names a row for each slot, or one of the ``MOST_SLOTS`` numbers after the rows for none.
    The first env's info holds every env's ``noise`` in the step, by row.
    """

    def __init__(self, settings: Settings, size: int) -> None:
        self._settings = settings
        self._width = settings["max_projects"]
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
        noise = np.zeros((self.num_envs, self._width), np.float32)
        for i, rows in enumerate(self._rows):
            outcome = self._markets[i].step(self._actions[rows])
            self._returns[rows] += outcome.rewards
            rewards[rows] = outcome.rewards + self._settings["shaping"] * outcome.shaping
            noise[rows, : outcome.noise.shape[1]] = outcome.noise
            if outcome.ended:
                dones[rows] = True
                self._markets[i] = self._new_market()
        infos: list[Info] = [{} for _ in range(self.num_envs)]
        infos[0]["noise"] = noise
        for row in np.flatnonzero(dones).tolist():
            infos[row]["episode"] = {"r": self._returns[row]}
        self._returns[dones] = 0
        return self._observe(), rewards, dones, infos

    def _new_market(self) -> _Market:
        return _Market(self._rng, self._envs_a_market, self._settings)

    def _observe(self) -> FeatureArray:
        tables = np.zeros((self.num_envs, self._width, COLUMNS), np.float32)
        for market, rows in zip(self._markets, self._rows, strict=True):
            market.write_observations(tables[rows])
        return tables
