"""``CrowdPromo-v0``, single and vector. ``docs/promo.md`` describes the model."""

from typing import Any, NamedTuple

import numpy as np

from ..core.compilation.intrinsics import copy_numbers, expect_short_loops
from ..core.compilation.jit import fixed_types, kernel
from ..core.env import SingleEnv, Step
from ..core.family import Family
from ..core.types import Flags, Ints, Observations
from ..core.vector import NativeVectorEnv
from .batch import CLOCK, PromoEpisodes, PromoMarkets, PromoOutcomes, PromoScratch
from .dynamics import advance
from .entities import PromoEntities
from .metrics import PromoRecorder
from .observation import PromoObserver, observe
from .simulator import PromoSimulator

FAMILY = Family(
    simulator=PromoSimulator,
    summary="Which all-or-nothing campaign holds the homepage slot",
    reference_policy="ip",
    recorder=PromoRecorder,
    entities=PromoEntities,
)

_INTEGERS = (int, np.int64)
_ALREADY_SET = -1  # as an action: the holders are in place

# One row's step is nearly all overhead, so it reaches the vector env's kernels in a single call. That call takes
# half a second to compile, which a process is spared until it has played this many steps the plain way.
_plain_steps_left = 1_000


class _StepArguments(NamedTuple):
    """The arguments of ``advance`` and ``observe`` that last an episode."""

    markets: PromoMarkets
    episodes: PromoEpisodes
    scratch: PromoScratch
    outcomes: PromoOutcomes
    resting: Flags
    reward: int
    epochs: int
    observer: PromoObserver


class PromoEnv(SingleEnv):
    """Choose which all-or-nothing campaigns hold the homepage slots.

    ## Actions

    `Discrete(J + 1)` promotes one of the J campaigns, or with `J`, none. With N slots it is `MultiDiscrete`, one such
    choice a slot. A repeat, or a campaign that is not live, wastes its slot.

    ## Observations

    A float32 `Box` has 11 numbers for each campaign, then 7 for the market. It is Markov within one market, but leaves
    out surges and the herding cap. Below, T is the last deadline, s(v) is v / (1 + |v|), and segments count by their
    share. A campaign has:

    - `live`, `progress` (raised / goal, up to 1), `funded`, and `excess` (the share of its money above the goal);
    - `need`: shortfall / (shortfall + what constant promotion would still bring), so 0.5 is just in reach;
    - `wait` and `time_left`: the epochs to its start and its deadline, over T;
    - `size`: its goal over the largest;
    - `appeal`: the chance that a backer chooses it unpromoted. This and `need` assume mid-campaign and nothing raised;
    - `pledge`: its mean pledge over the largest; and `grain`: sqrt(mean pledge / goal), up to 1.

    The market has t / T, `arrival`, log10(T) / 8, min(N / J, 1), s(`promotion`), and s(the mean herding weight) at
    launch and at the deadline. `info["raised"]` and `info["t"]` are the exact state.

    To learn across markets, `observation="full"` appends 9 numbers a campaign and 12 for the market. They summarise the
    present chances of a pledge, surges, the herding cap, competition and segments; `full_observation.py` defines them.

    ## Rewards

    All three kinds give the same return. Money that a campaign starts with counts as pledged in its first epoch.

    - `"terminal"` pays a campaign's total at its deadline, if it met its goal.
    - `"dense"` pays its total when it reaches its goal, and then each later pledge.
    - `"refund"` pays each pledge, and takes a failed campaign's back.

    The episode terminates at the last deadline.

    ## Options

    - `scenario="paper-j3-t875"`: a built-in name, a path, a `Scenario` or a generator.
    - `reward="terminal"`: one of the three above.
    - `decision_interval=1`: the epochs for which a step holds its action.

    ## Example

    ```python
    import gymnasium as gym

    env = gym.make("crowdfund_env:CrowdPromo-v0")
    env.reset(seed=0)
    env.step(env.action_space.sample())
    ```
    """

    family = FAMILY
    _simulator: PromoSimulator

    def _enter(self, steps: int, ended: bool) -> None:
        super()._enter(steps, ended)
        simulator = self._simulator  # a generated market may have replaced its arrays
        epochs = min(simulator.interval, simulator.markets.summaries["last"].item())
        self._fits_one_call = (
            epochs <= simulator.epochs_a_call and not simulator.is_full and self._episodes is simulator
        )
        outcomes = PromoOutcomes(np.zeros(1), np.zeros(1, np.bool_))
        arrays = simulator.markets, simulator.episodes, simulator.scratch, outcomes, self._resting
        self._arguments = _StepArguments(*arrays, simulator.reward, epochs, simulator.observer)
        self._width = simulator.observer.templates.shape[1]
        self._count = simulator.raised.size
        self._plain_actions = self._count + 1 if simulator.holders.size == 1 else 0

    def _step(self, action: Any) -> Step:
        global _plain_steps_left
        if _plain_steps_left > 0 or not self._fits_one_call:
            _plain_steps_left -= 1
            return super()._step(action)
        if type(action) not in _INTEGERS or not 0 <= action < self._plain_actions:
            self._simulator.holders[:] = self._checker.one(action)
            action = _ALREADY_SET
        observation = np.empty(self._width, np.float32)
        raised = np.empty(self._count, np.int64)
        reward, terminated, t = _step_one(self._arguments, action, observation, raised)
        return observation, reward, terminated, False, {"raised": raised, "t": t}


class PromoVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PromoEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY


@fixed_types
@kernel(allocates=False)
def _step_one(
    arguments: _StepArguments, action: int, observation: Observations, raised: Ints
) -> tuple[float, bool, int]:
    """Fill ``observation`` and ``raised``; return the reward, whether the episode ended, and the epoch."""
    expect_short_loops()
    markets, episodes, scratch, outcomes, resting, reward, epochs, observer = arguments
    if action != _ALREADY_SET:
        episodes.holders[0, 0] = action
    outcomes.rewards[0] = 0
    advance(markets, episodes, scratch, outcomes, resting, reward, epochs)
    observe(observer, episodes.state, episodes.raised, observation)
    copy_numbers(episodes.raised, 0, raised, 0, len(raised))
    return outcomes.rewards[0], outcomes.terminated[0], episodes.state[CLOCK, 0]
