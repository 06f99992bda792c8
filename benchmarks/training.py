"""PPO through NativeVecEnv beside SB3's make_vec_env, with the same settings, and the env's share of the time.

    python benchmarks/training.py [STEPS]

Times are CPU time on one thread, after a rollout to warm up. The last row is what `crowdpromo train ppo` runs, where
the env's time includes reward shaping and exploring starts.
"""

import sys
from time import process_time
from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecEnvWrapper

from crowdfund_agents import NativeVecEnv
from crowdfund_agents.promo.tasks import PromoTask
from crowdfund_agents.settings import resolve_settings
from crowdfund_env import load_scenario

ENV = "CrowdPromo-v0"


class Timed(VecEnvWrapper):
    seconds = 0.0

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        began = process_time()
        result = self.venv.step_wait()
        self.seconds += process_time() - began
        return result


def measure(label: str, model: PPO, steps: int) -> None:
    model.env = timed = Timed(model.env)
    model.learn(1)
    timed.seconds, began, before = 0.0, process_time(), model.num_timesteps
    model.learn(steps, reset_num_timesteps=False)
    seconds = process_time() - began
    rate = (model.num_timesteps - before) / seconds
    print(f"{label:<48}{rate:>10,.0f} steps/s{timed.seconds / seconds:>8.1%} in the env", flush=True)


def main(steps: int) -> None:
    torch.set_num_threads(1)
    tuned = resolve_settings("ppo", ENV, PromoTask.extra_settings)
    task = PromoTask("ppo", ENV, load_scenario(), tuned)
    options = task.training_options()
    cases = {
        "SB3's defaults, 8 envs": (8, {}, steps // 16),
        f"our batch sizes, {tuned['n_envs']} envs": (
            tuned["n_envs"],
            {key: tuned[key] for key in ("n_steps", "batch_size", "n_epochs")},
            steps,
        ),
    }
    for name, (count, settings, length) in cases.items():
        for label, env in (
            ("make_vec_env", make_vec_env(ENV, count, env_kwargs=options)),
            ("NativeVecEnv", NativeVecEnv(ENV, count, **options)),
        ):
            measure(f"{name}: {label}", PPO("MlpPolicy", env, gamma=1, seed=0, device="cpu", **settings), length)
    measure("crowdpromo train ppo", task.build(0), steps)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 250_000)
