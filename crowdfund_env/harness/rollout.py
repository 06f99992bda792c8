"""The one evaluation path: a policy steps the public vector env through a batch of episodes."""

import copy
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..core.actions import ActionError
from ..core.errors import InputError, PolicyError
from ..core.family import get_family
from ..core.policy import Policy, begin_batch, own_modules
from ..core.rng import episode_seeds
from ..core.scenarios.base import BaseScenario
from ..core.types import Actions, Flags, Floats, Info, Ints, Observations, Options
from ..core.vector import NativeVectorEnv, VectorStep
from .decisions import Decisions, working_seconds
from .divisions import masks_only
from .envs import make_envs, shared_options, storable_options, without_interface
from .envs import reveals as reveals
from .models import WrappedPolicy, single_env_player
from .single_envs import Recording
from .user_code import raised_at

MAX_EPISODES = 100_000_000

_BATCH_EPISODES = 2_048
_BATCH_NUMBERS = 2**20


@dataclass(frozen=True)
class BatchResult:
    """Each episode's score, the family's metrics summed over them, and the time spent deciding.

    ``env_options`` are those that it was played with.
    """

    returns: Floats
    totals: dict[str, Floats]
    decision_seconds: float
    env_options: Options = field(default_factory=dict)


class BatchTotals:
    """Adds up the batches of one policy, which must come in the order of their episodes."""

    def __init__(self, episodes: int) -> None:
        self.returns = np.empty(episodes)
        self.played = 0
        self.decision_seconds = 0.0
        self.clairvoyant = False
        self.env_options: dict[str, object] = {}
        self._sums: dict[str, Floats] = {}
        self._setups: dict[int, float] = {}

    @property
    def setup_seconds(self) -> float:
        """One set-up for each instance, however many workers repeated it."""
        return sum(self._setups.values())

    def add(self, batch: BatchResult, instance: int, setup_seconds: float) -> None:
        """Take the next batch. A metric whose shape differs between instances is dropped, as is such an option."""
        if self.played == 0:
            self._sums = {key: np.zeros_like(total) for key, total in batch.totals.items()}
            self.env_options = dict(batch.env_options)
        self.env_options = shared_options([self.env_options, batch.env_options])
        self._sums = {
            key: total + batch.totals[key]
            for key, total in self._sums.items()
            if key in batch.totals and batch.totals[key].shape == total.shape
        }
        self.returns[self.played : self.played + len(batch.returns)] = batch.returns
        self.played += len(batch.returns)
        self.decision_seconds += batch.decision_seconds
        self.clairvoyant |= reveals(batch.env_options)
        self._setups[instance] = max(self._setups.get(instance, 0.0), setup_seconds)

    def metrics(self) -> dict[str, Floats]:
        """Means over the episodes."""
        return {key: total / self.played for key, total in self._sums.items()}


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


class PolicyRunner:
    """A policy that is ready to be scored, with nothing in its reach that a score is made from.

    It is given copies of the scenario and of each ``info``, and its env options and actions are copied from it.

    Args:
        set_up: Makes the policy from a scenario.
        scenario: The scenario to play.
        options: Env options, which win over the policy's own.
        observation_only: Whether ``info`` is kept from it, but for the masks.
    """

    def __init__(
        self, set_up: Callable[..., Policy], scenario: BaseScenario, options: Options, observation_only: bool = False
    ) -> None:
        self._observation_only = observation_only
        self.scenario = copy.deepcopy(scenario)
        theirs = copy.deepcopy(scenario)
        began = working_seconds()
        self.policy = set_up(theirs)
        self.setup_seconds = max(working_seconds() - began, 0.0)
        if getattr(self.policy, "_keeps_interface", False):
            options = without_interface(options)
        self.options = copy.deepcopy({**self.policy.env_options, **options})
        with own_modules(self.policy):
            self._single_envs = single_env_player(self.policy, theirs, self.options, observation_only)

    def play(self, seed: int, episodes: range) -> BatchResult:
        """Play those ``episodes`` of the run ``seed``."""
        envs = make_envs(self.scenario, len(episodes), self.options)
        with _told_options(self.policy, self.options):
            if self._single_envs is None:
                rollout = _Rollout(self.policy, envs, self.scenario, observation_only=self._observation_only)
                batch = rollout.run(seed, episodes.start)
            else:
                seeds, keys = (episode_seeds(seed, episodes.start, len(episodes), use) for use in ("score", "policy"))
                with own_modules(self.policy):
                    recording = self._single_envs.play(seeds, keys)
                batch = _score_recording(recording, envs, self.scenario, seed, episodes.start)
        return replace(batch, env_options=storable_options(self.options))


def play_in(policy: Policy, envs: NativeVectorEnv, scenario: BaseScenario, seed: int, first: int = 0) -> BatchResult:
    """Play episodes of the run ``seed`` from the ``first`` on, one in each of the envs, and close them."""
    return _Rollout(policy, envs, scenario).run(seed, first)


@contextmanager
def _told_options(policy: Policy, options: Options) -> Iterator[None]:
    """While a policy plays, its ``env_options`` are those that the env has."""
    attributes = vars(policy)
    own = attributes.get("env_options")
    attributes["env_options"] = copy.deepcopy(options)
    try:
        with _told_options(policy.inner, options) if isinstance(policy, WrappedPolicy) else nullcontext():
            yield
    finally:
        del attributes["env_options"]
        if own is not None:
            attributes["env_options"] = own


class _RecordedActions(Policy):
    """Takes each episode's recorded actions, and then its last again."""

    def __init__(self, scenario: BaseScenario, actions: list[Actions]) -> None:
        super().__init__(scenario)
        self.lengths = np.array([len(each) for each in actions])
        self._actions = np.concatenate(actions)
        self._last = self.lengths.cumsum() - 1
        self._next = self._last - self.lengths + 1

    def act(self, observation: Observations, info: Info) -> Actions:
        actions = self._actions[self._next]
        self._next = np.minimum(self._next + 1, self._last)
        return actions


def _score_recording(
    recording: Recording, envs: NativeVectorEnv, scenario: BaseScenario, seed: int, first: int
) -> BatchResult:
    """Take the recorded actions again in ``envs``, for the scores and the metrics."""
    policy = _RecordedActions(scenario, recording.actions)
    rollout = _Rollout(policy, envs, scenario, policy.lengths)
    batch = rollout.run(seed, first)
    is_same = np.array_equal(rollout.lengths, policy.lengths) and np.array_equal(rollout.ended, recording.ended)
    if not (is_same and np.allclose(rollout.returns, recording.returns, rtol=1e-6)):
        raise PolicyError("a wrapper changes the env's state or its random numbers, so its returns are not the env's")
    if not recording.ended.all():
        warnings.warn(
            "a wrapper, such as a TimeLimit, ends episodes early, and they are scored only that far; "
            "to score whole ones, pass wrappers=[...] without it",
            stacklevel=2,
        )
    return replace(batch, decision_seconds=recording.decision_seconds)


class _Rollout:
    """One batch of episodes, played once. Each is cut off at its entry of ``limits``, if it has not ``ended``."""

    def __init__(
        self,
        policy: Policy,
        envs: NativeVectorEnv,
        scenario: BaseScenario,
        limits: Ints | None = None,
        observation_only: bool = False,
    ) -> None:
        self._policy = policy
        self._envs = envs
        self._limits = limits
        self._observation_only = observation_only
        self._size = envs.num_envs
        self._recorder = envs.family.recorder(scenario, self._size)
        self._running = np.ones(self._size, np.bool_)
        self._steps = 0
        self._decisions = Decisions()
        self.returns = np.zeros(self._size)
        self.lengths = np.zeros(self._size, np.int64)
        self.ended = np.zeros(self._size, np.bool_)

    def run(self, seed: int, first: int) -> BatchResult:
        observation, info = self._envs.reset(seed=episode_seeds(seed, first, self._size))
        final = {key: np.zeros_like(values) for key, values in info.items()}
        with own_modules(self._policy):
            self._decisions.make(0, begin_batch, self._policy, episode_seeds(seed, first, self._size, "policy"))
            while self._running.any():
                actions = self._decide(observation, info)
                observation, rewards, terminated, truncated, after = self._step(actions)
                self._recorder.step(info, self._envs.plain_actions(np.asarray(actions)), after, self._running)
                np.add(self.returns, rewards, out=self.returns, where=self._running)
                self._steps += 1
                self._retire(terminated | truncated, after, final)
                info = after
        self._envs.close()
        totals = {key: np.asarray(total, np.float64) for key, total in self._recorder.totals(final).items()}
        return BatchResult(self._recorder.scores(self.returns, final), totals, self._decisions.seconds)

    def _decide(self, observation: Observations, info: Info) -> ArrayLike:
        seen = masks_only(info) if self._observation_only else dict(info)
        seen.update({key: values.copy() for key, values in seen.items()})
        seen["running"] = self._running.copy()
        if self._policy.uses_masks:
            seen["action_mask"] = self._envs.action_masks().copy()
        actions = self._decisions.make(self._steps, self._policy.act, observation, seen)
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
        """Keep the last ``info`` of the episodes that stop at this step."""
        stopping = self._running & (ended if self._limits is None else ended | (self._limits == self._steps))
        if stopping.any():
            for key, values in final.items():
                values[stopping] = info[key][stopping]
            self.lengths[stopping] = self._steps
            self.ended[stopping] = ended[stopping]
            self._running = self._running & ~stopping
