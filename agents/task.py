"""What an agent is trained on and scored by. An env's ``training_task`` hook may supply a subclass."""

import math
import pkgutil
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from crowdfund_env import InputError, Policy, ScenarioPool, evaluate
from crowdfund_env.core.actions import bounds
from crowdfund_env.core.family import get_family
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.scenarios.base import BaseScenario, ScenarioGenerator, ScenarioSource, Section
from crowdfund_env.core.scenarios.lists import ScenarioList
from crowdfund_env.core.types import Flags, Floats, Observations, Options
from crowdfund_env.harness.evaluation import Scoring, score_instances
from crowdfund_env.harness.instances import (
    DEFAULT_INSTANCES,
    Instances,
    ScenarioOrInstances,
    draw_instances,
    load_source,
)
from crowdfund_env.harness.resolve import policy_factory

from .adapter import NativeVecEnv
from .algorithms import Model, build_dqn, build_ppo, layer_arguments, mlp_arguments, mlp_weights
from .base_vec_env import BaseWrapper
from .network import Arrays, NetworkSpec, observation_width
from .saved import build_agent, describe_spaces
from .settings import Settings

MAX_BUFFER_BYTES = 8 * 2**30

_TRAINER_OPTIONS = {"scenario", "render_mode", "autoreset_mode", "num_envs", "seed", "n_envs", "env_id"}
_PROBE_ENVS = 64
_PROBE_STEPS = 5_000
_PROBE_EPISODES = 4
_LEAST_SPREAD = 0.05  # of a feature's range: one that random play hardly moves may move later


def derive_seed(purpose: str, seed: int = 0, index: int = 0) -> int:
    """A seed far from any other purpose's, run's or user's."""
    return int(episode_seeds(seed, index, 1, purpose)[0]) >> 1


@dataclass(frozen=True)
class ScenarioSplit:
    """A generator or a list: what episodes are drawn from, and the instances that an agent is scored on.

    A generator's three sets share no scenario. A list is all three.
    """

    training: ScenarioSource
    validation: Instances
    test: Instances

    @classmethod
    def of(cls, source: ScenarioGenerator, env_id: str, name: str) -> "ScenarioSplit":
        if isinstance(source, ScenarioList):
            listed = Instances(name, source.scenarios)
            return cls(source.scenarios, listed, listed)
        validation = draw_instances(source, DEFAULT_INSTANCES, derive_seed("validation"), env_id, name)
        test = draw_instances(source, DEFAULT_INSTANCES, 0, env_id, name)
        return cls(ScenarioPool(source), validation, test)


@dataclass(frozen=True)
class Task:
    """One algorithm on one scenario, with an MLP on the env's own observations and rewards.

    With a ``split``, it trains on many scenarios, and ``scenario`` is one that gives the sizes. The settings in
    ``fixed_for_split`` must then have those values.
    """

    extra_settings: ClassVar[type[Section]] = Section
    fixed_for_split: ClassVar[Mapping[str, object]] = {}
    general_task: ClassVar[type["Task"] | None] = None  # what trains ``ppo-general`` on this env

    algorithm: str
    env_id: str
    scenario: Any
    settings: Settings
    split: ScenarioSplit | None = None

    @classmethod
    def choose(cls, algorithm: str) -> type["Task"]:
        """The class that trains ``algorithm`` on this env."""
        if algorithm in ("ppo", "dqn"):
            return cls
        if algorithm.startswith("entity-"):
            return pkgutil.resolve_name(f"{__package__}.entities.task:EntityTask")
        if cls.general_task is None:
            raise InputError(f"{algorithm} is for CrowdPromo-v0 and CrowdPlatform-v0; train another on this env")
        return cls.general_task

    @classmethod
    def load_scenario(cls, source: str | None, env_id: str) -> BaseScenario | ScenarioGenerator | None:
        """A scenario, a list or a generator; or ``None``, for a task that draws its own."""
        return load_source(source, env_id)

    @property
    def subject(self) -> ScenarioOrInstances | None:
        """What the final score is taken on."""
        return self.scenario if self.split is None else self.split.test

    def check(self) -> None:
        """Refuse what cannot be trained, before anything is written."""
        actions = get_family(self.env_id).simulator.spaces(self.scenario)[0]
        if self.algorithm == "dqn" and not isinstance(actions, spaces.Discrete):
            raise InputError(
                f"DQN takes Discrete actions only, and {self.scenario.name!r} has {type(actions).__name__} ones; "
                "use `crowdpromo train ppo`"
            )
        for key, value in self.fixed_for_split.items() if self.split else ():
            if self.settings[key] != value:
                raise InputError(f"{key} is for training on one scenario; leave it out")
        self.check_memory(observation_width(self.scenario, self.settings["env"]))
        self.make_env(1).close()

    def check_memory(self, features: int) -> None:
        settings = self.settings
        for key in settings["env"].keys() & _TRAINER_OPTIONS:
            raise InputError(f"env.{key} is not a setting: the trainer chooses it")
        if "buffer_size" in settings:
            rows = 2 * min(settings["buffer_size"], settings["steps"])
            keys = "buffer_size"
        else:
            rows = settings["n_envs"] * settings["n_steps"]
            keys = "n_envs or n_steps"
        if (size := 4 * rows * features) > MAX_BUFFER_BYTES:
            raise InputError(
                f"the training buffer would take {size / 2**30:,.0f} GB, past the limit of "
                f"{MAX_BUFFER_BYTES // 2**30} GB; lower {keys} with --set"
            )

    def training_options(self) -> dict[str, Any]:
        return self.settings["env"]

    def total_steps(self) -> int:
        return self.settings["steps"]

    def playing_options(self) -> Options:
        return self.settings["env"]

    def make_env(self, count: int) -> VecEnv:
        source = self.scenario if self.split is None else self.split.training
        return NativeVecEnv(self.env_id, count, scenario=source, **self.training_options())

    def build(self, seed: int) -> Model:
        """An untrained SB3 model on its env."""
        centre, spread, returns_spread = _probe(self.make_env(_PROBE_ENVS), self.settings["gamma"])
        env = ScaledRewards(self.make_env(self.settings["n_envs"]), self.settings["reward_scale"] / returns_spread)
        build = build_dqn if self.algorithm == "dqn" else build_ppo
        return build(env, self.settings, seed, mlp_arguments(self.settings, centre, spread))

    def callbacks(self) -> list[BaseCallback]:
        return []

    def weights(self, model: Model) -> Arrays:
        return mlp_weights(model)

    def network(self) -> NetworkSpec:
        return {"kind": "mlp", "hidden": self.settings["hidden"], "activation": self.settings["activation"]}

    def spaces(self) -> dict[str, object] | None:
        return describe_spaces(self.scenario)

    def evaluation_scenarios(self) -> Sequence[BaseScenario]:
        """The scenarios over which a score is averaged."""
        return [self.scenario]

    def score(self, policy: Arrays | str, test: bool = False, progress: bool = False) -> float:
        """The mean score of some weights or a named policy, on the validation episodes or the test ones."""
        episodes = self.episodes_each(test)
        seed = 0 if test else derive_seed("validation")
        set_up = policy_factory(policy, self.env_id) if isinstance(policy, str) else partial(self._agent, policy)
        if self.split is not None:
            instances = self.split.test if test else self.split.validation
            return score_instances(Scoring(self.algorithm, set_up, episodes, seed, progress=progress), instances).mean
        results = (
            evaluate(policy if isinstance(policy, str) else set_up(each), each, episodes, seed, progress=progress)
            for each in self.evaluation_scenarios()
        )
        return float(np.mean([result.mean for result in results]))

    def episodes_each(self, test: bool) -> int:
        """How many are played on each scenario. Many scenarios share the episodes of one between them."""
        episodes = self.settings["test_episodes" if test else "eval_episodes"]
        return episodes if self.split is None else math.ceil(episodes / len(self.split.test.scenarios))

    def _agent(self, weights: Arrays, scenario: BaseScenario) -> Policy:
        return build_agent(scenario, weights, self.network(), self.playing_options())


class AnySizeTask(Task):
    """``ppo-general``: PPO on scenarios of its own drawing, with one network for all their campaigns."""

    trains_on: ClassVar[str]
    policy_class: ClassVar[type[ActorCriticPolicy]]

    @classmethod
    def load_scenario(cls, source: str | None, env_id: str) -> None:
        if source is not None:
            raise InputError(f"ppo-general trains on {cls.trains_on}; leave out --scenario")

    def build(self, seed: int) -> Model:
        env = ScaledRewards(self.make_env(self.settings["n_envs"]), self.settings["reward_scale"])
        return build_ppo(env, self.settings, seed, layer_arguments(self.settings), self.policy_class)

    def spaces(self) -> None:
        return None


class ScaledRewards(BaseWrapper):
    def __init__(self, venv: VecEnv, factor: float) -> None:
        super().__init__(venv)
        self._factor = np.float32(factor)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards * self._factor, dones, infos


class _Scales(NamedTuple):
    """The mean and spread of each feature, and the spread of discounted returns, under random play."""

    centre: Floats
    spread: Floats
    returns_spread: float


def _probe(env: VecEnv, gamma: float) -> _Scales:
    space: Any = env.observation_space
    sums = np.zeros((2, *space.shape))
    outcomes = []
    for observations, rewards, dones in _play_at_random(env):
        sums[0] += observations.mean(axis=0, dtype=float)
        sums[1] += np.square(observations, dtype=float).mean(axis=0)
        outcomes.append((rewards, dones))
    env.close()
    centre, squares = sums / len(outcomes)
    spread = np.sqrt(np.maximum(squares - centre**2, 0))
    span = space.high.astype(float) - space.low
    least = _LEAST_SPREAD * np.where(span > 0, np.minimum(span, 1 + np.abs(centre)), 1)
    return _Scales(centre, np.maximum(spread, least), _returns_spread(outcomes, gamma))


def _play_at_random(env: Any) -> Iterator[tuple[Observations, NDArray[np.float32], Flags]]:
    """Half of the envs hold their action through an episode, which reaches states that dithering does not."""
    rng = np.random.default_rng(0)
    space = env.action_space
    low, high = bounds(space)
    beyond = high + (space.dtype.kind != "f")  # whole numbers are rounded down
    dithering = np.arange(env.num_envs) % 2 == 0
    env.seed(derive_seed("probe"))
    observations = env.reset()
    dones = np.ones(env.num_envs, np.bool_)
    actions = np.zeros((env.num_envs, *low.shape), space.dtype)
    ended = 0
    for _ in range(_PROBE_STEPS):
        fresh = dones | dithering
        actions[fresh] = rng.uniform(low, beyond, actions.shape)[fresh]
        following, rewards, dones, _ = env.step(actions)
        yield observations, rewards, dones
        observations = following
        ended += dones.sum()
        if ended >= _PROBE_EPISODES * env.num_envs:
            return


def _returns_spread(outcomes: list[tuple[NDArray[np.float32], Flags]], gamma: float) -> float:
    returns = [np.zeros(_PROBE_ENVS)]
    for rewards, dones in reversed(outcomes):
        returns.append(rewards + gamma * returns[-1] * ~dones)
    return float(np.std(returns[1:])) or 1.0
