"""The env that ``ppo-general`` trains in: random markets of several sizes, side by side."""

from functools import cache
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv

from crowdfund_env import RandomMarkets, Scenario
from crowdfund_env.market import RealisticMarkets
from crowdfund_env.promo.observation import MARKET_FEATURES, PROJECT_FEATURES

from ..adapter import Step
from .general import FEATURES, features
from .prospects import FeatureArray, Prospects, decision_interval

STAKES = 4  # columns after the features, for the critic alone: amounts in largest goals
ENVS_PER_MARKET = 16  # drawing a market costs as much as thousands of steps

_SLOTS = (1, 1, 1, 1, 1, 1, 2, 2, 3)
_STAGGERED = 0.25
_realistic = cache(RealisticMarkets)  # each reads the fitted model


def draw_market(rng: np.random.Generator, settings: dict[str, Any]) -> Scenario:
    count = int(rng.integers(2, settings["max_projects"] + 1))
    slots = min(int(rng.choice(_SLOTS)), count - 1)
    if settings["realistic"] and rng.random() < settings["realistic"]:
        return _realistic(count, slots).sample(int(rng.integers(2**63)))
    return RandomMarkets(count, slots, staggered=rng.random() < _STAGGERED).sample(int(rng.integers(2**63)))


class _Market:
    """One episode of one market in each of a few envs, and the slate that is being filled."""

    def __init__(self, rng: np.random.Generator, settings: dict[str, Any]) -> None:
        scenario = draw_market(rng, settings)
        options = {"decision_interval": decision_interval(scenario, settings["decisions"]), **settings["env"]}
        envs: Any = gym.make_vec(scenario.env_id, ENVS_PER_MARKET, scenario=scenario, **options)
        self.envs = envs
        self.observations = envs.reset(seed=rng.integers(2**63, size=ENVS_PER_MARKET, dtype=np.uint64))[0]
        self.count, self.slots = len(scenario.projects), scenario.slots
        self.cap = scenario.herding.cap or np.inf
        self.largest_goal = max(project.goal for project in scenario.projects)
        self.slates, self.filled = np.zeros((ENVS_PER_MARKET, self.slots), np.int64), 0

    def fill(self, actions: NDArray[Any]) -> tuple[Any, bool]:
        """Fill a slot; time passes once all are filled. Return the rewards and whether the episodes ended."""
        self.slates[:, self.filled] = np.minimum(actions, self.count)
        self.filled = (self.filled + 1) % self.slots
        if self.filled:
            return 0.0, False
        self.observations, rewards, ended, _, _ = self.envs.step(self.slates.reshape(self.envs.action_space.shape))
        return rewards / self.largest_goal, ended[0]


class MarketsVecEnv(VecEnv):
    """A step fills one slot. Smaller markets are padded with campaigns that are over, which the network ignores."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._settings, self._width, size = settings, settings["max_projects"], settings["n_envs"]
        observations = spaces.Box(-np.inf, np.inf, (self._width, FEATURES + STAKES), np.float32)
        super().__init__(size, observations, spaces.Discrete(self._width + 1))
        self._rows = [slice(first, first + ENVS_PER_MARKET) for first in range(0, size, ENVS_PER_MARKET)]

    def reset(self) -> FeatureArray:
        self._rng = np.random.default_rng(self._seeds[0])
        self._markets = [_Market(self._rng, self._settings) for _ in self._rows]
        self._chosen = np.zeros((self.num_envs, self._width + 1), np.bool_)
        self._returns = np.zeros(self.num_envs)
        return self._observe()

    def step_async(self, actions: NDArray[Any]) -> None:
        self._actions = actions

    def step_wait(self) -> Step:
        rewards, dones = np.zeros(self.num_envs, np.float32), np.zeros(self.num_envs, np.bool_)
        self._chosen[np.arange(self.num_envs), self._actions] = True
        for i, (market, rows) in enumerate(zip(self._markets, self._rows, strict=True)):
            rewards[rows], ended = market.fill(self._actions[rows])
            if market.filled == 0:
                self._chosen[rows] = False
            if ended:
                dones[rows], self._markets[i] = True, _Market(self._rng, self._settings)
        self._returns += rewards
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for row in np.flatnonzero(dones).tolist():
            infos[row]["episode"], self._returns[row] = {"r": self._returns[row]}, 0
        before, observations = self._potential, self._observe()
        rewards += self._settings["gamma"] * self._potential * ~dones - before
        return observations, rewards, dones, infos

    def _observe(self) -> FeatureArray:
        split = -len(MARKET_FEATURES)
        padded = np.zeros((self.num_envs, self._width * len(PROJECT_FEATURES) - split), np.float32)
        for market, rows in zip(self._markets, self._rows, strict=True):
            padded[rows, : market.observations.shape[1] + split] = market.observations[:, :split]
            padded[rows, split:] = market.observations[:, split:]
        slots, filled = np.repeat([(m.slots, m.filled) for m in self._markets], ENVS_PER_MARKET, axis=0).T[..., None]
        prospects = Prospects(padded, np.repeat([market.cap for market in self._markets], ENVS_PER_MARKET)[:, None])
        self._potential = self._settings["shaping"] * prospects.potential()
        unmet = prospects.open & (prospects.seen["funded"] == 0)
        herded = prospects.aided * np.clip(prospects.snowball(prospects.aided), 0, 2)
        stakes = np.stack([unmet, prospects.unaided, prospects.aided - prospects.unaided, herded], axis=2)
        table = features(prospects, self._chosen[:, :-1], slots, filled)
        return np.concatenate([table, stakes * prospects.seen["size"][..., None]], axis=2)

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if attr_name != "render_mode":
            raise AttributeError(attr_name)
        return [None for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise AttributeError(attr_name)

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        raise AttributeError(method_name)

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        self._markets = []
