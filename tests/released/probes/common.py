"""What several kinds of probe need."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np

ROOT = Path(__file__).parents[3]
EXAMPLE = [ROOT / "examples/export" / name for name in ("projects.csv", "pledges.csv")]


def resolve(target):
    module, name = target.split(":")
    return getattr(import_module(module), name)


def sample(tail):
    """The one stored file or folder whose path ends so, wherever it lies among the tests."""
    (path,) = ROOT.glob(f"tests/**/{tail}")
    return path


def crowdpromo(*args):
    command = [sys.executable, "-m", "crowdfund_env", *map(str, args)]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return done.stdout


def present(names):
    """A table, as that may gain keys and a list may not."""
    return dict.fromkeys(names, True)


def bounds(space):
    """The lowest and the highest action."""
    if isinstance(space, gym.spaces.Box):
        return space.low, space.high
    if isinstance(space, gym.spaces.MultiBinary):
        return np.zeros(space.shape, np.int64), np.ones(space.shape, np.int64)
    count = space.n if isinstance(space, gym.spaces.Discrete) else space.nvec
    return np.asarray(space.start), np.asarray(space.start + count - 1)


def actions(space, count):
    """Seeded by NumPy's frozen generator, as Gymnasium's own sampling may change."""
    low, high = bounds(space)
    draws = np.random.RandomState(0).random_sample((count, *low.shape))
    if isinstance(space, gym.spaces.Box):
        return (low + draws * (high - low)).astype(space.dtype)
    return low + (draws * (high - low + 1)).astype(np.int64)


def checksum(values):
    """A weighted sum, which tells entries apart and still allows for another machine's rounding."""
    if isinstance(values, tuple):
        values = np.concatenate([np.ravel(part) for part in values])
    flat = np.asarray(values, float).ravel()
    return float(flat @ (2 + np.sin(np.arange(flat.size))))


def first_steps(env):
    """The sums of 30 seeded steps, over as many episodes as they take."""
    observations, rewards = [env.reset(seed=5)[0]], []
    for action in actions(env.action_space, 30):
        observation, reward, terminated, truncated, _ = env.step(action)
        observations.append(env.reset()[0] if terminated or truncated else observation)
        rewards.append(reward)
    return {"observations": checksum(observations), "rewards": checksum(rewards)}
