"""Train and publish the benchmark's `stock-ppo` and `stock-dqn`: Stable-Baselines3's, with few settings changed.

python scripts/stock_agents.py train [TRACK[:AGENT]]...     five seeds, for each track's whole budget
python scripts/stock_agents.py publish [TRACK[:AGENT]]...   score them

Models are kept in runs/stock, and those that are there are not trained again. With --suite-1, both steps remake the one
seed of `stock-ppo` that suite 1 shows.
"""

import argparse
import pickle
from collections.abc import Callable, Mapping
from pathlib import Path
from time import process_time
from types import MappingProxyType
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnvWrapper, VecNormalize
from suite import play, record

from crowdfund_agents import NativeVecEnv
from crowdfund_env import InputError, Policy, load_track
from crowdfund_env.core.storage.files import write_atomic
from crowdfund_env.harness.benchmark.scorecard import Curve, LeftOut
from crowdfund_env.harness.benchmark.track_definitions import SUITES, TRACKS
from crowdfund_env.platform.observation import PLATFORM_FEATURES
from crowdfund_env.promo.observation import MARKET_FEATURES

RUNS = Path("runs/stock")
ENVS = 256
CURVE_POINTS = 8
VALIDATION_ENVS = 64
VALIDATION_STEPS = 500  # only a pipeline's episodes are longer
VALIDATION_SEED = 10_000  # training's envs have the seeds up to ENVS + 5
OPTIONS = {
    "CrowdPromo-v0": {"reward": "dense", "decision_interval": 50},
    "CrowdPlatform-v0": {"observation": "entities"},  # they alone show what kind of platform it is
    "Pipeline-v0": {"uniformized": True},
}
# In these envs a flat observation is a row for each campaign, and then this many numbers.
SHARED_FEATURES = {"CrowdPromo-v0": len(MARKET_FEATURES), "CrowdPlatform-v0": len(PLATFORM_FEATURES)}


class Recipe(NamedTuple):
    """``settings`` are those that differ from the library's, unless an env has its own in ``settings_by_env``.

    With a ``suite``, the entry is shown in that one alone.
    """

    name: str
    algorithm: type
    settings: dict
    options: dict = OPTIONS
    seeds: int = 5
    suite: int | None = None
    settings_by_env: Mapping[str, dict] = MappingProxyType({})


def annealed(share_left):
    return 0.002 * share_left


ROLLOUT = {"n_steps": 32, "batch_size": 2_048}
REPLAY = {"train_freq": 1, "batch_size": 256, "buffer_size": 100_000}
RECIPES = (
    Recipe(
        "stock-ppo",
        PPO,
        ROLLOUT | {"n_epochs": 3, "learning_rate": annealed},
        settings_by_env={"CrowdPromo-v0": ROLLOUT},  # the library's epochs and rate do better in validation there
    ),
    Recipe("stock-dqn", DQN, REPLAY | {"n_steps": 5, "target_update_interval": 2_560, "learning_rate": annealed}),
)
OF_SUITE_1 = Recipe("stock-ppo", PPO, ROLLOUT, OPTIONS | {"CrowdPlatform-v0": {}}, seeds=1, suite=1)


class Trained(NamedTuple):
    """``predict`` takes observations, and gives actions, of the training envs' size."""

    predict: Callable
    inputs: int
    steps: int
    curve: Curve


def flat(observations):
    """Entities' rows end to end, and then the global features."""
    if not isinstance(observations, dict):
        return observations
    shared = observations["global"]
    return np.concatenate([observations["entities"].reshape(*shared.shape[:-1], -1), shared], axis=-1)


class Flattened(VecEnvWrapper):
    """Stable-Baselines3 has no targets of several steps for a ``Dict`` of observations."""

    def __init__(self, envs):
        super().__init__(envs, gym.spaces.Box(-np.inf, np.inf, flat(envs.observation_space.sample()).shape))

    def reset(self):
        return flat(self.venv.reset())

    def step_wait(self):
        observations, rewards, dones, infos = self.venv.step_wait()
        for row in np.flatnonzero(dones):
            infos[row]["terminal_observation"] = flat(infos[row]["terminal_observation"])
        return flat(observations), rewards, dones, infos


class Validation(BaseCallback):
    """Notes the mean return of the likeliest actions, on the same training episodes each time, for the curve alone."""

    def __init__(self, envs, steps):
        super().__init__()
        self.envs = envs
        self.due = np.linspace(0, steps, CURVE_POINTS + 1)
        self.steps = []
        self.returns = []

    def _on_rollout_start(self):
        if self.model.num_timesteps >= self.due[len(self.steps)]:
            self._measure()

    def _on_training_end(self):
        self._measure()

    def _on_step(self):
        return True

    def _measure(self):
        observations, _ = self.envs.reset(seed=VALIDATION_SEED)
        running = np.ones(VALIDATION_ENVS, bool)
        total = 0.0
        for _ in range(VALIDATION_STEPS):
            actions, _ = self.model.predict(self.training_env.normalize_obs(flat(observations)), deterministic=True)
            observations, rewards, terminated, truncated, _ = self.envs.step(actions)
            total += rewards[running].sum()
            running &= ~(terminated | truncated)
            if not running.any():
                break
        self.steps.append(self.model.num_timesteps)
        self.returns.append(float(f"{total / VALIDATION_ENVS:.5g}"))


def training_options(track, recipe):
    return recipe.options.get(track.env, {}) | ({"flat_actions": True} if recipe.algorithm is DQN else {})


def why_not(track, recipe):
    try:
        gym.make_vec(track.env, 1, scenario=track.training, **training_options(track, recipe))
    except InputError as error:
        return str(error).partition(";")[0]
    return None


def path_of(track, recipe, seed):
    """Tracks that train alike share their models."""
    ours = TRACKS[track.name]
    first = next(name for name, each in TRACKS.items() if (each.training, each.steps) == (ours.training, ours.steps))
    return RUNS / f"{recipe.name}{'' if recipe.suite is None else f'-suite-{recipe.suite}'}-{first}-{seed}.pkl"


def train(track, recipe):
    """The seeds share their envs, which keep the scenarios that they have drawn. Each seed resets them."""
    options = {"scenario": track.training, **training_options(track, recipe)}
    envs = NativeVecEnv(track.env, ENVS, **options)
    if isinstance(envs.observation_space, gym.spaces.Dict):
        envs = Flattened(envs)
    validation_envs = gym.make_vec(track.env, VALIDATION_ENVS, **options)
    for seed in range(recipe.seeds):
        if not path_of(track, recipe, seed).exists():
            train_seed(track, recipe, seed, VecNormalize(envs), Validation(validation_envs, track.steps))


def train_seed(track, recipe, seed, envs, validation):
    began = process_time()
    settings = recipe.settings_by_env.get(track.env, recipe.settings)
    model = recipe.algorithm("MlpPolicy", envs, seed=seed, device="cpu", **settings)
    model.learn(track.steps, validation, log_interval=None)
    saved = {
        "policy": (type(model.policy), model.observation_space, model.action_space, model.policy.state_dict()),
        "normaliser": envs,
        "steps": model.num_timesteps,
        "curve": {"steps": validation.steps, "returns": validation.returns},
    }
    path = path_of(track, recipe, seed)
    write_atomic(path, pickle.dumps(saved))
    print(f"{path.stem}: {validation.returns}, in {process_time() - began:.0f} CPU s", flush=True)


def load(track, recipe, seed):
    """This unpickles what ``train`` saved, so runs/stock must hold no files but your own."""
    saved = pickle.loads(path_of(track, recipe, seed).read_bytes())
    kind, observations, actions, weights = saved["policy"]
    network = kind(observations, actions, annealed)
    network.load_state_dict(weights)
    own_actions = gym.make_vec(track.env, 1, scenario=track.training).single_action_space

    def predict(observation):
        chosen, _ = network.predict(saved["normaliser"].normalize_obs(observation), deterministic=True)
        if recipe.algorithm is DQN and track.env in SHARED_FEATURES:
            return np.stack(np.unravel_index(chosen, choices(own_actions)), axis=1)
        return chosen

    return Trained(predict, observations.shape[0], saved["steps"], Curve(**saved["curve"]))


def as_policy(track, recipe, trained):
    has_rows = track.env in SHARED_FEATURES

    class Stock(Policy):
        division = "observation"
        num_timesteps = trained.steps
        env_options = recipe.options.get(track.env, {}) if has_rows else training_options(track, recipe)

        def act(self, observation, info):
            if not has_rows:
                return trained.predict(observation)
            shared = observation["global"].shape[1] if isinstance(observation, dict) else SHARED_FEATURES[track.env]
            return act_on_any_size(trained, shared, self.scenario.action_space, flat(observation))

    return Stock


def choices(space):
    """How many values each entry of an action can take."""
    return space.nvec if space.shape else np.array([space.n])


def act_on_any_size(trained, shared, space, observation):
    """An MLP takes one size. Show it the first campaigns that fit, live ones first where not all do."""
    episodes = len(observation)
    slots = len(choices(space))
    nobody = choices(space)[0] - 1
    campaigns = observation[:, :-shared].reshape(episodes, nobody, -1)
    room = (trained.inputs - shared) // campaigns.shape[2]
    shown = np.full((episodes, room + 1), nobody)
    if nobody <= room:
        shown[:, :nobody] = np.arange(nobody)
    else:
        is_live = campaigns[..., 0] > 0
        shown[:, :room] = np.argsort(~is_live, axis=1, kind="stable")[:, :room]
    padded = np.pad(campaigns, ((0, 0), (0, 1), (0, 0)))
    seen = padded[np.arange(episodes)[:, None], shown[:, :room]].reshape(episodes, -1)
    picks = trained.predict(np.hstack([seen, observation[:, -shared:]])).reshape(episodes, -1)
    slates = np.full((episodes, slots), nobody)
    filled = min(slots, picks.shape[1])
    slates[:, :filled] = np.take_along_axis(shown, picks[:, :filled], axis=1)
    return slates.reshape(episodes, *space.shape)


def publish(track, recipe):
    if reason := why_not(track, recipe):
        record(track.name, recipe.name, LeftOut(track=track.name, policy=recipe.name, reason=reason))
        return
    if not all(path_of(track, recipe, seed).exists() for seed in range(recipe.seeds)):
        print(f"{recipe.name} on {track.name} is left as it was: not all its seeds are trained", flush=True)
        return
    attempts = []
    for seed in range(recipe.seeds):
        trained = load(track, recipe, seed)
        attempts.append(play(track.name, f"{recipe.name}, seed-{seed}", as_policy(track, recipe, trained)))
        attempts[-1].curve = trained.curve
    record(track.name, recipe.name, attempts, recipe.suite)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("step", choices=["train", "publish"])
    parser.add_argument("names", nargs="*")
    parser.add_argument("--suite-1", action="store_true")
    arguments = parser.parse_args()
    torch.set_num_threads(1)
    torch.distributions.Distribution.set_default_validate_args(False)
    for name in arguments.names or (SUITES[1] if arguments.suite_1 else TRACKS):
        track_name, _, agent = name.partition(":")
        track = load_track(track_name)
        for recipe in [OF_SUITE_1] if arguments.suite_1 else [each for each in RECIPES if agent in each.name]:
            if arguments.step == "publish":
                publish(track, recipe)
            elif not why_not(track, recipe):
                train(track, recipe)


if __name__ == "__main__":
    main()
