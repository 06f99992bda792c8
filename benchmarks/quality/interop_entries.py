"""Runs the recipes in examples/interop briefly, and holds each row to a plain loop over the library's own calls.

    make interop

It exits with status 1 if anything failed. Name some recipes to try those alone.
"""

import contextlib
import io
import runpy
import sys
import tempfile
import traceback
from pathlib import Path
from unittest import mock

import gymnasium as gym
import numpy as np

from crowdfund_env import evaluate
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.harness.benchmark.track_definitions import EPISODE_SEED

RECIPES = Path(__file__).parents[2] / "examples" / "interop"
STEPS = 8_192


def plain_loop(made: dict) -> float:
    """The mean return on the track's first instance."""
    track = made["track"]
    scenario = track.instances[0]
    env = gym.make(track.env, scenario=scenario)
    total = 0.0
    for seed in episode_seeds(EPISODE_SEED, 0, track.episodes).tolist():
        observation, is_over = env.reset(seed=seed)[0], False
        while not is_over:
            observation, reward, terminated, truncated, _ = env.step(own_action(made, scenario, observation[None]))
            total += reward
            is_over = terminated or truncated
    return total / track.episodes


def own_action(made: dict, scenario: object, observations: np.ndarray) -> int:
    if "Agent" in made:
        return made["Agent"](scenario).act(observations, {})[0]
    if "d3rlpy" in made:
        return made["model"].predict(observations)[0]
    return made["model"].predict(observations, deterministic=True)[0][0]


def try_recipe(name: str) -> str:
    with mock.patch.object(sys, "argv", [name, str(STEPS)]), contextlib.redirect_stdout(io.StringIO()):
        made = runpy.run_path(str(RECIPES / f"{name}.py"))
    np.testing.assert_allclose(made["row"].attempts[0].means[0][0], plain_loop(made), rtol=1e-6)
    if "model" in made:
        scenario = made["track"].instances[0]
        first, second = (evaluate(made["model"], scenario, 4, deterministic=False, batch_size=n) for n in (1, 4))
        np.testing.assert_array_equal(first.returns, second.returns)
    if "ray" in sys.modules:
        assert not sys.modules["ray"].is_initialized(), "a Ray cluster was started"
    return str(made["row"])


def main() -> None:
    failed = False
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in sys.argv[1:] or sorted(path.stem for path in RECIPES.glob("*.py")):
            try:
                print(f"{name}: {try_recipe(name)}", flush=True)
            except Exception:
                traceback.print_exc()
                print(f"{name}: FAILS", flush=True)
                failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
