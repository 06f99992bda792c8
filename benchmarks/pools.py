"""What a new scenario at every reset costs: straight from each generator, and from a pool of its scenarios.

    python benchmarks/pools.py [GENERATOR]...

Each figure is the CPU time of a step of 1,024 envs, resets included, over that with the generator's first scenario
held fixed. A pool is timed once it has drawn its scenarios.
"""

import statistics
import sys
from collections.abc import Callable
from time import process_time

import gymnasium as gym

from crowdfund_env import ScenarioPool
from crowdfund_env.core.scenarios.serialisation import suite_generators

ENVS = 1_024
POOL = 256
ROUNDS = 3
LEAST_STEPS = 24  # in a round, which also lasts until as many episodes have ended as there are envs
OPTIONS = {"CrowdPromo-v0": {"decision_interval": 50}}


def stepper(source: object, env_id: str) -> Callable[[int], tuple[float, int]]:
    """Given some steps to take, it returns the seconds that each took and the episodes that ended."""
    envs = gym.make_vec(env_id, ENVS, scenario=source, **OPTIONS.get(env_id, {}))
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(8)]

    def run(steps: int) -> tuple[float, int]:
        ended = 0
        began = process_time()
        for step in range(steps):
            _, _, terminated, truncated, _ = envs.step(actions[step % 8])
            ended += (terminated | truncated).sum()
        return (process_time() - began) / steps, ended

    return run


def round_steps(fixed: Callable[[int], tuple[float, int]]) -> int:
    steps = 0
    ended = 0
    while ended < ENVS or steps < LEAST_STEPS:
        steps += 4
        ended += fixed(4)[1]
    return steps


def main() -> None:
    print("| generator | steps a round | each drawn afresh | from a `ScenarioPool` |\n|---|--:|--:|--:|")
    for kind in suite_generators():
        generator = kind()
        env_id = generator.sample(0).env_id
        if sys.argv[1:] and kind.__name__ not in sys.argv:
            continue
        fixed = stepper(generator.sample(0), env_id)
        steps = round_steps(fixed)
        pooled = stepper(ScenarioPool(generator, POOL), env_id)
        pooled(steps)
        ratio = statistics.median(pooled(steps)[0] / fixed(steps)[0] for _ in range(ROUNDS))
        afresh = stepper(generator, env_id)(steps)[0] / fixed(steps)[0]
        print(f"| `{kind.__name__}` | {steps:,} | {afresh:.1f}x | {ratio:.1f}x |", flush=True)


if __name__ == "__main__":
    main()
