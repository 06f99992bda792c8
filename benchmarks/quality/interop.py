"""Runs TorchRL, Minari, Tianshou and RL Baselines3 Zoo briefly on every env, and prints what worked.

    make interop

It exits with status 1 if anything failed. Name some envs to try those alone.
"""

import contextlib
import io
import os
import runpy
import sys
import tempfile
import traceback
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from unittest import mock

import gymnasium as gym
import minari
import numpy as np
import rl_zoo3.train
import torch
from tianshou.algorithm.algorithm_base import Policy
from tianshou.data import Batch, Collector, VectorReplayBuffer
from tianshou.env import DummyVectorEnv
from torchrl.envs import GymEnv, check_env_specs

from crowdfund_env import load_scenario
from crowdfund_env.core.family import get_family
from crowdfund_env.registration import ENVS

EXAMPLES = Path(__file__).parents[2] / "examples"
PACKAGES = ("gymnasium", "torchrl", "minari", "tianshou", "rl_zoo3")
STEPS = 64


def torchrl(env_id: str, folder: Path) -> None:
    """TorchRL's own check of the specs, then a rollout that goes on past the ends of episodes."""
    env = GymEnv(env_id, categorical_action_encoding=True)
    check_env_specs(env)
    assert env.rollout(STEPS, break_when_any_done=False)["next", "reward"].shape == (STEPS, 1)


def minari_dataset(env_id: str, folder: Path) -> None:
    """Record the reference policy, then replay its actions in the env that the dataset recovers."""
    os.environ["MINARI_DATASETS_PATH"] = str(folder)
    scenario = load_scenario(env=env_id).replace(name="my own")
    record = runpy.run_path(str(EXAMPLES / "minari_dataset.py"))["record"]
    record("interop/expert-v0", scenario, get_family(env_id).reference_policy, episodes=1)
    dataset = minari.load_dataset("interop/expert-v0")
    env = dataset.recover_environment()
    assert env.unwrapped.scenario == scenario
    env.reset(seed=0)
    assert [env.step(action)[1] for action in dataset[0].actions] == dataset[0].rewards.tolist()


class SampledActions(Policy):
    """Tianshou's own random policy takes only ``Discrete`` and ``Box`` actions."""

    def forward(self, batch: Batch, state: object = None, **unused: object) -> Batch:
        return Batch(act=np.array([self.action_space.sample() for _ in batch.obs]))


def tianshou(env_id: str, folder: Path) -> None:
    """Collect whole episodes from two envs into a replay buffer, and sample from it."""
    envs = DummyVectorEnv([partial(gym.make, env_id)] * 2)
    buffer = VectorReplayBuffer(2 * STEPS, 2)
    policy = SampledActions(action_space=envs.action_space[0], action_bound_method=None)
    collected = Collector(policy, envs, buffer).collect(n_episode=2, reset_before_collect=True)
    assert collected.n_collected_episodes == 2
    assert buffer.sample(4)[0].obs.shape == (4, *envs.observation_space[0].shape)


def zoo(algorithm: str, network: str, env_id: str, folder: Path, *flags: str) -> None:
    """Train for one rollout through the zoo's command line, and save the model."""
    command = ["train", "--algo", algorithm, "--env", env_id, "--gym-packages", "crowdfund_env"]
    command += ["--conf-file", str(EXAMPLES / "rl_zoo3.yml"), "--log-folder", str(folder), "--eval-freq", "-1"]
    command += ["--n-timesteps", str(STEPS), "--seed", "0", *flags, "--hyperparams", f"policy:'{network}'"]
    command += ["n_envs:1", f"n_steps:{STEPS}", f"batch_size:{STEPS}", "n_epochs:1"]
    with mock.patch.object(sys, "argv", command):
        rl_zoo3.train.train()
    assert list(folder.rglob(f"{env_id}.zip"))


def zoo_recurrent(env_id: str, folder: Path) -> None:
    zoo("ppo_lstm", "MlpLstmPolicy", env_id, folder, "--env-kwargs", "multi_discrete:True")


TRIALS: dict[str, Callable[[str, Path], None]] = {
    "TorchRL": torchrl,
    "Minari": minari_dataset,
    "Tianshou": tianshou,
    "Zoo, PPO": partial(zoo, "ppo", "MlpPolicy"),
    "Zoo, RecurrentPPO": zoo_recurrent,
}


def works(trial: Callable[[str, Path], None], env_id: str) -> bool:
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        try:
            trial(env_id, Path(folder))
        except Exception:
            traceback.print_exc()
            return False
    return True


def main() -> None:
    torch.set_num_threads(1)
    warnings.filterwarnings("ignore", "`.*` is set to None")  # Minari asks for an author and the like
    results = {env_id: [works(trial, env_id) for trial in TRIALS.values()] for env_id in sys.argv[1:] or ENVS}
    print(", ".join(f"{name} {version(name)}" for name in PACKAGES))
    print(f"\n| env | {' | '.join(TRIALS)} |\n|---|{'---|' * len(TRIALS)}")
    for env_id, row in results.items():
        print(f"| `{env_id}` | {' | '.join('works' if worked else 'FAILS' for worked in row)} |")
    sys.exit(0 if all(map(all, results.values())) else 1)


if __name__ == "__main__":
    main()
