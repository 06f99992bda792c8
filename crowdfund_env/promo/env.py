"""``CrowdPromo-v0``, single and vector. ``docs/promo.md`` describes it."""

from typing import Any

import numpy as np

from ..core.env import SingleEnv, Step
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .batch import CLOCK, PromoOutcomes
from .metrics import PromoRecorder
from .simulator import PromoSimulator, run_advance, run_observe

FAMILY = Family(
    simulator=PromoSimulator,
    summary="Which all-or-nothing campaign holds the homepage slot",
    reference_policy="ip",
    recorder=PromoRecorder,
)

_INTEGERS = (int, np.int64)


class PromoEnv(SingleEnv):
    """Takes ``scenario``, ``reward``, ``decision_interval`` and ``render_mode``.

    One row's step is nearly all overhead, so it goes straight to the kernels that the vector env uses.
    """

    family = FAMILY

    def _enter(self, steps: int, ended: bool) -> None:
        super()._enter(steps, ended)
        simulator: PromoSimulator = self._simulator  # a generated market may have replaced its arrays
        epochs = min(simulator.interval, simulator.markets.summaries["last"].item())
        self._is_brief = epochs <= simulator.epochs_a_call
        self._outcomes = PromoOutcomes(np.zeros(1), np.zeros(1, np.bool_))
        arrays = simulator.markets, simulator.episodes, simulator.scratch
        self._arguments = *arrays, self._outcomes, self._resting, simulator.reward, epochs
        self._width = simulator.observer.templates.shape[1]
        self._plain_actions = simulator.raised.size + 1 if simulator.holders.size == 1 else 0

    def _step(self, action: Any) -> Step:
        if not self._is_brief:
            return super()._step(action)
        simulator: PromoSimulator = self._simulator
        if type(action) in _INTEGERS and 0 <= action < self._plain_actions:
            simulator.holders[0, 0] = action
        else:
            simulator.holders[:] = self._checker.one(action)
        rewards, terminated = self._outcomes
        run_advance(*self._arguments)
        reward = rewards.item()
        if reward:
            rewards[0] = 0
        observation = np.empty(self._width, np.float32)
        run_observe(simulator.observer, simulator.state, simulator.raised, observation)
        info = {"raised": simulator.raised[0].copy(), "t": simulator.state.item(CLOCK)}
        return observation, reward, terminated.item(), False, info


class PromoVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PromoEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
