"""The one evaluation path: a policy steps the public vector env through a batch of episodes."""

import copy
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from time import perf_counter
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ..core.actions import ActionError
from ..core.errors import InputError, PolicyError
from ..core.family import get_family
from ..core.policy import Policy, begin_batch, own_modules
from ..core.rng import episode_seeds
from ..core.scenarios.base import BaseScenario
from ..core.types import Flags, Floats, Info, Keys, Observations, Options
from ..core.vector import NativeVectorEnv, VectorStep
from .user_code import is_installed

MAX_EPISODES = 100_000_000

_BATCH_EPISODES = 2_048
_BATCH_NUMBERS = 2**20
_HARNESS = Path(__file__).parent

_COMPILING = None
with suppress(ImportError, AttributeError, ValueError):  # if a later numba lacks this, compiling is timed too
    from numba.core import event

    event.register("numba:compiler_lock", _COMPILING := event.TimingListener())


@dataclass(frozen=True)
class BatchResult:
    """Each episode's score, the family's metrics summed over them, and the time spent deciding.

    It is ``clairvoyant`` if the env showed the policy its hidden state.
    """

    returns: Floats
    totals: dict[str, Floats]
    decision_seconds: float
    clairvoyant: bool = False


class BatchTotals:
    """Adds up the batches of one policy, which must come in the order of their episodes."""

    def __init__(self, episodes: int) -> None:
        self.returns = np.empty(episodes)
        self.played = 0
        self.decision_seconds = 0.0
        self.clairvoyant = False
        self._sums: dict[str, Floats] = {}
        self._setups: dict[int, float] = {}

    @property
    def setup_seconds(self) -> float:
        """One set-up for each instance, however many workers repeated it."""
        return sum(self._setups.values())

    def add(self, batch: BatchResult, instance: int, setup_seconds: float) -> None:
        """Take the next batch. A metric whose shape differs between instances is dropped."""
        if self.played == 0:
            self._sums = {key: np.zeros_like(total) for key, total in batch.totals.items()}
        self._sums = {
            key: total + batch.totals[key]
            for key, total in self._sums.items()
            if key in batch.totals and batch.totals[key].shape == total.shape
        }
        self.returns[self.played : self.played + len(batch.returns)] = batch.returns
        self.played += len(batch.returns)
        self.decision_seconds += batch.decision_seconds
        self.clairvoyant |= batch.clairvoyant
        self._setups[instance] = max(self._setups.get(instance, 0.0), setup_seconds)

    def metrics(self) -> dict[str, Floats]:
        """Means over the episodes."""
        return {key: total / self.played for key, total in self._sums.items()}


def working_seconds() -> float:
    """A clock that stands still while numba compiles, so that a first run reports the same times as a second."""
    return perf_counter() - (_COMPILING.duration if _COMPILING and _COMPILING.done else 0.0)


def reveals(options: Options) -> bool:
    """Whether these env options show a policy hidden state. An env that can do so calls that option ``reveal``."""
    return bool(options.get("reveal"))


def batch_size_for(scenario: BaseScenario) -> int:
    """As many episodes as keep a batch's observations to a few megabytes."""
    observations = get_family(scenario.env_id).simulator.spaces(scenario)[1]
    return int(np.clip(_BATCH_NUMBERS // observations.low.size, 1, _BATCH_EPISODES))


def batch_spans(episodes: int, size: int) -> Iterator[range]:
    """The episodes of a run, cut into batches."""
    return (range(first, min(first + size, episodes)) for first in range(0, episodes, size))


def failure_text(error: BaseException) -> str:
    """Why a policy failed. Our own errors are already worded; others get their kind and place."""
    if isinstance(error, InputError | PolicyError):
        return str(error)
    return f"{type(error).__name__}: {error} {raised_at(error)}"


def raised_at(error: BaseException) -> str:
    """The innermost line that is not an installed library's, which is where a policy's author should look."""
    frames = traceback.extract_tb(error.__traceback__)
    frame = next((frame for frame in frames[::-1] if _is_authors(frame.filename)), frames[-1])
    return f"({Path(frame.filename).name}, line {frame.lineno})"


def _is_authors(filename: str) -> bool:
    return not (is_installed(filename) or filename.startswith("<frozen") or Path(filename).is_relative_to(_HARNESS))


class PolicyRunner:
    """A policy that is ready to be scored, with nothing in its reach that a score is made from.

    It is given copies of the scenario and of each ``info``, and its env options and actions are copied from it.

    Args:
        set_up: Makes the policy from a scenario.
        scenario: The scenario to play.
        options: Env options, which win over the policy's own.
    """

    def __init__(self, set_up: Callable[..., Policy], scenario: BaseScenario, options: Options) -> None:
        self.scenario = copy.deepcopy(scenario)
        theirs = copy.deepcopy(scenario)
        began = working_seconds()
        self.policy = set_up(theirs)
        self.setup_seconds = max(working_seconds() - began, 0.0)
        self.options = copy.deepcopy({**self.policy.env_options, **options})

    def play(self, seed: int, episodes: range) -> BatchResult:
        """Play those ``episodes`` of the run ``seed`` side by side."""
        envs = make_envs(self.scenario, len(episodes), self.options)
        batch = play_in(self.policy, envs, self.scenario, seed, episodes.start)
        return replace(batch, clairvoyant=reveals(self.options))


Player = PolicyRunner


def play_in(policy: Policy, envs: NativeVectorEnv, scenario: BaseScenario, seed: int, first: int = 0) -> BatchResult:
    """Play episodes of the run ``seed`` from the ``first`` on, one in each of the envs, and close them."""
    return _Rollout(policy, envs, scenario).run(seed, first)


def make_envs(scenario: BaseScenario, size: int, options: Options) -> NativeVectorEnv:
    # make_vec's own options, such as autoreset_mode, would change the scores.
    get_family(scenario.env_id).simulator.check_options(options)
    keywords: dict[str, Any] = {**options, "scenario": scenario}
    envs = gym.make_vec(scenario.env_id, size, **keywords)
    assert isinstance(envs, NativeVectorEnv)
    return envs


class _Rollout:
    """One batch of episodes, played once."""

    def __init__(self, policy: Policy, envs: NativeVectorEnv, scenario: BaseScenario) -> None:
        self._policy = policy
        self._envs = envs
        self._size = envs.num_envs
        self._recorder = envs.family.recorder(scenario, self._size)
        self._running = np.ones(self._size, np.bool_)
        self._steps = 0
        self._seconds = 0.0

    def run(self, seed: int, first: int) -> BatchResult:
        observation, info = self._envs.reset(seed=episode_seeds(seed, first, self._size))
        keys = episode_seeds(seed, first, self._size, "policy")
        final = {key: np.zeros_like(values) for key, values in info.items()}
        returns = np.zeros(self._size)
        with own_modules(self._policy):
            while self._running.any():
                actions = self._decide(observation, info, keys)
                observation, rewards, terminated, truncated, after = self._step(actions)
                self._recorder.step(info, np.asarray(actions), after, self._running)
                np.add(returns, rewards, out=returns, where=self._running)
                self._retire((terminated | truncated) & self._running, after, final)
                info = after
                self._steps += 1
        self._envs.close()
        totals = {key: np.asarray(total, np.float64) for key, total in self._recorder.totals(final).items()}
        return BatchResult(self._recorder.scores(returns, final), totals, max(self._seconds, 0.0))

    def _decide(self, observation: Observations, info: Info, keys: Keys) -> ArrayLike:
        seen = {key: values.copy() for key, values in info.items()}
        seen["running"] = self._running.copy()
        if self._policy.uses_masks:
            seen["action_mask"] = self._envs.action_masks().copy()
        began = working_seconds()
        try:
            if self._steps == 0:
                begin_batch(self._policy, keys)
            actions = self._policy.act(observation, seen)
        except (Exception, SystemExit) as error:
            cause = f"raised {type(error).__name__} at step {self._steps}: {error} {raised_at(error)}"
            raise PolicyError(cause) from error
        self._seconds += working_seconds() - began
        try:
            return np.array(actions)
        except (ValueError, TypeError):
            return actions  # the env says what is wrong with them

    def _step(self, actions: ArrayLike) -> VectorStep:
        try:
            return self._envs.step(actions)
        except ActionError as error:
            raise PolicyError(f"bad action at step {self._steps}: {error}") from None

    def _retire(self, ended: Flags, info: Info, final: Info) -> None:
        """Keep the last ``info`` of the episodes that have just ended."""
        if ended.any():
            for key, values in final.items():
                values[ended] = info[key][ended]
            self._running = self._running & ~ended
