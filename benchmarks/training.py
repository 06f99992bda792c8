"""PPO through NativeVecEnv beside SB3's make_vec_env, with the same settings, and the env's share of the time.

    python benchmarks/training.py [STEPS]

Times are CPU time on one thread, after a rollout to warm up. The last row is what `crowdpromo train ppo` runs, whose
wrappers add reward shaping, exploring starts and the twin envs of the control variate.
"""

import sys
from time import process_time
from typing import Any

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from crowdfund_agents import NativeVecEnv
from crowdfund_agents.promo.tasks import PromoTask
from crowdfund_agents.settings import resolve_settings
from crowdfund_env import load_scenario

ENV = "CrowdPromo-v0"


def time_steps(env: Any) -> list[float]:
    """From now on, note how long each of the env's steps takes."""
    step, times = env.step_wait, []

    def timed() -> Any:
        began = process_time()
        result = step()
        times.append(process_time() - began)
        return result

    env.step_wait = timed
    return times


def measure(label: str, model: Any, steps: int, callbacks: list[Any] | None = None) -> None:
    model.learn(1, callbacks)
    layers = [model.env.unwrapped] + [model.env] * (model.env.unwrapped is not model.env)
    times, began, before = [time_steps(env) for env in layers], process_time(), model.num_timesteps
    model.learn(steps, callbacks, reset_num_timesteps=False)
    seconds = process_time() - began
    shares = ", with its wrappers ".join(f"{sum(each) / seconds:.1%}" for each in times)
    print(f"{label:<42}{(model.num_timesteps - before) / seconds:>8,.0f} steps/s; in the env {shares}", flush=True)


def main(steps: int) -> None:
    torch.set_num_threads(1)
    tuned = resolve_settings("ppo", ENV, PromoTask.extra_settings)
    task = PromoTask("ppo", ENV, load_scenario(), tuned)
    options = task.training_options()
    cases = {
        "SB3's defaults, 8 envs": (8, {}, steps // 64),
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
    measure("crowdpromo train ppo", task.build(0), steps, task.callbacks())


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 250_000)
