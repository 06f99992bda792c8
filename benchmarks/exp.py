"""What the hand-written exp of ``crowdfund_env/promo/choices.py`` gains over the library's.

    python benchmarks/exp.py

The env's kernel is compiled a second time with ``math.exp``, and the two take turns. Times are CPU times.
"""

import math
import statistics
from time import thread_time
from unittest import mock

import gymnasium as gym
import numba

from crowdfund_env import RandomMarkets
from crowdfund_env.core.compilation.jit import fixed_types
from crowdfund_env.promo import dynamics, simulator

ENVS = 4_096
ROUNDS = 9
STEPS = 200


@numba.njit
def library_exp(table, count):
    numbers = table.flat
    for i in range(count):
        numbers[i] = math.exp(numbers[i])


def step_seconds(envs, advance):
    envs.reset(seed=0)
    actions = envs.action_space.sample()
    with mock.patch.object(simulator, "_advance", advance), mock.patch.object(dynamics, "exponentiate", library_exp):
        envs.step(actions)
        began = thread_time()
        for _ in range(STEPS):
            envs.step(actions)
    return (thread_time() - began) / STEPS


def main():
    ours = simulator._advance
    options = {key: value for key, value in dynamics.advance.targetoptions.items() if key != "nopython"}
    theirs = fixed_types(numba.njit(**options)(dynamics.advance.py_func))
    for name, scenario in {"paper-j3-t875": "paper-j3-t875", "25 campaigns": RandomMarkets(25).sample(0)}.items():
        envs = gym.make_vec("CrowdPromo-v0", ENVS, scenario=scenario)
        envs.reset(seed=0)
        envs.step(envs.action_space.sample())  # compiles ours while the module is unpatched
        ratios = [step_seconds(envs, theirs) / step_seconds(envs, ours) for _ in range(ROUNDS)]
        print(f"{name}: with math.exp, a step of {ENVS:,} envs takes {statistics.median(ratios):.2f} times as long")


if __name__ == "__main__":
    main()
