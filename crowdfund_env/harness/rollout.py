"""The one evaluation path: a policy steps the public vector env through a batch of episodes."""

import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ..core.actions import ActionError
from ..core.errors import PolicyError
from ..core.family import get_family
from ..core.rng import episode_seeds
from ..core.scenario import BaseScenario
from .clock import working_seconds
from .policy import Policy, begin_batch

MAX_EPISODES = 100_000_000

_BATCH_EPISODES = 2_048
_BATCH_NUMBERS = 2**20


@dataclass(frozen=True)
class Batch:
    """Each episode's score, the family's metrics summed over them, and the time spent deciding."""

    returns: NDArray[np.float64]
    totals: dict[str, NDArray[np.float64]]
    decision_seconds: float


def batch_size_for(scenario: BaseScenario) -> int:
    """As many episodes as keep a batch's observations to a few megabytes."""
    observations = get_family(scenario.env_id).simulator.spaces(scenario)[1]
    return int(np.clip(_BATCH_NUMBERS // observations.low.size, 1, _BATCH_EPISODES))


def raised_at(error: BaseException) -> str:
    """The innermost line that is not an installed library's, which is where a policy's author should look."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((frame for frame in frames[::-1] if "site-packages" not in frame.filename), frames[-1])
    return f"({Path(frame.filename).name}, line {frame.lineno})"


def play(
    policy: Policy,
    scenario: BaseScenario,
    seed: int,
    episodes: range,
    options: Mapping[str, Any],
    on_step: Callable[[], None] | None = None,
) -> Batch:
    """Play those ``episodes`` of the run ``seed`` side by side."""
    size, family, options = len(episodes), get_family(scenario.env_id), {**policy.env_options, **options}
    family.simulator.check_options(options)  # make_vec's own, such as autoreset_mode, would change the scores
    envs: Any = gym.make_vec(scenario.env_id, size, scenario=scenario, **options)
    recorder = family.recorder(scenario, size)
    observation, info = envs.reset(seed=episode_seeds(seed, episodes.start, size))
    final = {key: np.zeros_like(values) for key, values in info.items()}
    returns, running = np.zeros(size), np.ones(size, np.bool_)
    seconds, steps = 0.0, 0
    while running.any():
        seen = {**info, "running": running.copy()}
        if policy.uses_masks:
            seen["action_mask"] = envs.action_masks()
        began = working_seconds()
        try:
            if steps == 0:
                begin_batch(policy, episode_seeds(seed, episodes.start, size, "policy"))
            actions = policy.act(observation, seen)
        except (Exception, SystemExit) as error:
            raise PolicyError(f"raised {type(error).__name__} at step {steps}: {error} {raised_at(error)}") from error
        seconds += working_seconds() - began
        try:
            observation, rewards, terminated, truncated, after = envs.step(actions)
        except ActionError as error:
            raise PolicyError(f"bad action at step {steps}: {error}") from None
        recorder.step(info, np.asarray(actions), after, running)
        np.add(returns, rewards, out=returns, where=running)
        ended = (terminated | truncated) & running
        if ended.any():
            for key, values in final.items():
                values[ended] = after[key][ended]
            running = running & ~ended
        info, steps = after, steps + 1
        if on_step is not None:
            on_step()
    envs.close()
    totals = {key: np.asarray(total, np.float64) for key, total in recorder.totals(final).items()}
    return Batch(recorder.scores(returns, final), totals, max(seconds, 0.0))
