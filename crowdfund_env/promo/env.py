"""``CrowdPromo-v0``, single and vector. ``docs/promo.md`` describes it."""

from typing import Any

import numpy as np

from ..core.env import SingleEnv, Step
from ..core.family import Family
from ..core.jit import fixed_types, kernel
from ..core.types import Ints
from ..core.vector import NativeVectorEnv
from .dynamics import CLOCK, advance
from .metrics import PromoRecorder
from .observation import observe
from .simulator import PromoSimulator

FAMILY = Family(
    simulator=PromoSimulator,
    summary="Which all-or-nothing campaign holds the homepage slot",
    reference_policy="ip",
    recorder=PromoRecorder,
)


class PromoEnv(SingleEnv):
    """Takes ``scenario``, ``reward``, ``decision_interval`` and ``render_mode``.

    One row's step is nearly all overhead, so it reaches the shared kernels in a single call.
    """

    family = FAMILY

    def _enter(self, steps: int, ended: bool) -> None:
        super()._enter(steps, ended)
        simulator = self._simulator  # a generated market may have replaced its arrays
        arguments = simulator.arguments(self._resting, np.zeros(1), np.zeros(1, np.bool_))
        self._arguments = arguments, simulator.templates, simulator.pace
        self._width, self._count = simulator.templates.shape[1], simulator.raised.shape[1]
        self._choices = self._count + 1 if simulator.holders.size == 1 else 0

    def _step(self, action: Any) -> Step:
        if type(action) not in (int, np.int64) or not 0 <= action < self._choices:
            self._simulator.holders[:], action = self._checker.one(action), -1
        observation, raised = np.empty(self._width, np.float32), np.empty(self._count, np.int64)
        reward, terminated, t = _step_one(*self._arguments, action, observation, raised)
        return observation, reward, terminated, False, {"raised": raised, "t": t}


class PromoVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PromoEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY


@fixed_types
@kernel(allocates=False)
def _step_one(
    arguments: Any, templates: Any, pace: Any, action: int, observation: Any, raised_out: Ints
) -> tuple[float, bool, int]:
    """``action`` is -1 where the holders are already set."""
    markets, terms, _, _, _, _, state, _, raised = arguments[:9]
    holders, _, rewards, terminated = arguments[-4:]
    if action >= 0:
        holders[0, 0] = action
    rewards[0] = 0
    advance(*arguments)
    observe(markets, terms, templates, pace, state[CLOCK], raised, observation)
    for j in range(raised_out.size):
        raised_out[j] = raised[0, j]
    return rewards[0], terminated[0], state[CLOCK, 0]
