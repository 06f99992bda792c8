"""What an agent is trained on and judged by. An env's ``training_task`` hook may supply a subclass."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from crowdfund_env import InputError, Policy, evaluate, load_scenario
from crowdfund_env.core.actions import bounds
from crowdfund_env.core.family import get_family
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.scenario import Section

from .adapter import NativeVecEnv, Step
from .algorithms import build_dqn, build_ppo, mlp_arguments, mlp_weights
from .network import Arrays
from .saved import describe_spaces, player

MAX_BUFFER_BYTES = 8 * 2**30

_PROBE_ENVS = 64
_PROBE_STEPS = 5_000
_PROBE_EPISODES = 4
_LEAST_SPREAD = 0.05  # of a feature's range: one that random play hardly moves may move later


def own_seed(purpose: str, seed: int = 0, index: int = 0) -> int:
    """A seed far from any other purpose's, run's or user's."""
    return int(episode_seeds(seed, index, 1, purpose)[0]) >> 1


@dataclass(frozen=True)
class Task:
    """One algorithm on one scenario, with a perceptron on the env's own observations and rewards."""

    extra_settings: ClassVar[type[Section]] = Section

    algorithm: str
    env_id: str
    scenario: Any
    settings: dict[str, Any]

    @classmethod
    def choose(cls, algorithm: str) -> type["Task"]:
        """The class that trains ``algorithm`` on this env."""
        if algorithm not in ("ppo", "dqn"):
            raise InputError(f"{algorithm} is for CrowdPromo-v0 only; train ppo or dqn on this env")
        return cls

    @classmethod
    def load_scenario(cls, source: Any, env_id: str) -> Any:
        return load_scenario(source, env_id)

    def check(self) -> None:
        """Refuse what cannot be trained, before anything is written."""
        actions, observations = get_family(self.env_id).simulator.spaces(self.scenario)
        if self.algorithm == "dqn" and not isinstance(actions, spaces.Discrete):
            raise InputError(
                f"DQN takes Discrete actions only, and {self.scenario.name!r} has {type(actions).__name__} ones; "
                "use `crowdpromo train ppo`"
            )
        self.check_memory(observations.low.size)
        self.make_env(1).close()

    def check_memory(self, features: int) -> None:
        settings = self.settings
        for key in settings["env"].keys() & {
            "scenario",
            "render_mode",
            "autoreset_mode",
            "num_envs",
            "seed",
            "n_envs",
            "env_id",
        }:
            raise InputError(f"env.{key} is not a setting: the trainer chooses it")
        if self.algorithm == "dqn":
            rows, keys = 2 * min(settings["buffer_size"], settings["steps"]), "buffer_size"
        else:
            rows, keys = settings["n_envs"] * settings["n_steps"], "n_envs or n_steps"
        if (size := 4 * rows * features) > MAX_BUFFER_BYTES:
            raise InputError(
                f"the training buffer would take {size / 2**30:,.0f} GB, past the limit of "
                f"{MAX_BUFFER_BYTES // 2**30} GB; lower {keys} with --set"
            )

    def training_options(self) -> dict[str, Any]:
        return self.settings["env"]

    def playing_options(self) -> dict[str, Any]:
        return self.settings["env"]

    def make_env(self, count: int) -> VecEnv:
        return NativeVecEnv(self.env_id, count, scenario=self.scenario, **self.training_options())

    def build(self, seed: int) -> Any:
        """An untrained SB3 model on its env."""
        centre, spread, returns_spread = _probe(self.make_env(_PROBE_ENVS), self.settings["gamma"])
        env = ScaledRewards(self.make_env(self.settings["n_envs"]), self.settings["reward_scale"] / returns_spread)
        build = build_dqn if self.algorithm == "dqn" else build_ppo
        return build(env, self.settings, seed, mlp_arguments(self.settings, centre, spread))

    def callbacks(self) -> list[Any]:
        return []

    def weights(self, model: Any) -> Arrays:
        return mlp_weights(model)

    def network(self) -> dict[str, Any]:
        return {"kind": "mlp", "hidden": self.settings["hidden"], "activation": self.settings["activation"]}

    def spaces(self) -> dict[str, Any] | None:
        return describe_spaces(self.scenario)

    def judged_on(self) -> list[Any]:
        """The scenarios over which a score is averaged."""
        return [self.scenario]

    def score(self, policy: Arrays | str, test: bool = False, progress: bool = False) -> float:
        """The mean score of some weights or a named policy, on the validation episodes or the test ones."""
        episodes = self.settings["test_episodes" if test else "eval_episodes"]
        seed = 0 if test else own_seed("validation")
        results = (evaluate(self._policy(policy, s), s, episodes, seed, progress=progress) for s in self.judged_on())
        return float(np.mean([result.mean for result in results]))

    def _policy(self, policy: Arrays | str, scenario: Any) -> Policy | str:
        return policy if isinstance(policy, str) else player(scenario, policy, self.network(), self.playing_options())


class ScaledRewards(VecEnvWrapper):
    def __init__(self, venv: VecEnv, factor: float) -> None:
        super().__init__(venv)
        self._factor = np.float32(factor)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Step:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards * self._factor, dones, infos


def _probe(env: Any, gamma: float) -> tuple[NDArray[Any], NDArray[Any], float]:
    """The mean and spread of each feature, and the spread of discounted returns, under random play.

    Half of the envs hold their action through an episode, which reaches states that dithering does not.
    """
    rng, space, (low, high) = np.random.default_rng(0), env.action_space, bounds(env.action_space)
    env.seed(own_seed("probe"))
    observations, dones = env.reset(), np.ones(env.num_envs, np.bool_)
    actions = np.zeros((env.num_envs, *low.shape), space.dtype)
    sums, history, ended = np.zeros((2, observations.shape[1])), list[Any](), 0
    while len(history) < _PROBE_STEPS and ended < _PROBE_EPISODES * env.num_envs:
        fresh = dones | (np.arange(env.num_envs) % 2 == 0)
        actions[fresh] = rng.uniform(low, high + (space.dtype.kind != "f"), actions.shape)[fresh]  # rounds down
        sums += observations.mean(axis=0, dtype=float), np.square(observations, dtype=float).mean(axis=0)
        observations, rewards, dones, _ = env.step(actions)
        history.append((rewards, dones))
        ended += dones.sum()
    env.close()
    returns = [np.zeros(env.num_envs)]
    for rewards, dones in reversed(history):
        returns.append(rewards + gamma * returns[-1] * ~dones)
    centre, squares = sums / len(history)
    span = env.observation_space.high.astype(float) - env.observation_space.low
    least = _LEAST_SPREAD * np.where(span > 0, np.minimum(span, 1 + np.abs(centre)), 1)
    spread = np.maximum(np.sqrt(np.maximum(squares - centre**2, 0)), least)
    return centre, spread, float(np.std(returns[1:])) or 1.0
