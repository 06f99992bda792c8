"""What a new scenario at every reset costs: straight from each generator, and from a pool of its scenarios.

    python benchmarks/pools.py

Each figure is the CPU time of a step of 1,024 envs, resets included, over that with the generator's first scenario
held fixed. A pool is timed once it has drawn its scenarios.
"""

import statistics
from collections.abc import Callable
from time import process_time

import gymnasium as gym

from crowdfund_env import ScenarioPool
from crowdfund_env.core.portable import suite_generators

ENVS = 1_024
POOL = 256
ROUNDS = 5
EPISODES = 2  # in a round, of the fixed scenario's length
MOST_STEPS = 300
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


def rows(rounds: int = ROUNDS):
    """The lines of the table."""
    yield "| generator | each drawn afresh | from a `ScenarioPool` |\n|---|--:|--:|"
    for kind in dict.fromkeys(suite_generators()):
        generator = kind()
        env_id = generator.sample(0).env_id
        fixed = stepper(generator.sample(0), env_id)
        steps = 0
        ended = 0
        while ended < EPISODES * ENVS and steps < MOST_STEPS:
            steps += 4
            ended += fixed(4)[1]
        pooled = stepper(ScenarioPool(generator, POOL), env_id)
        pooled(steps)
        ratio = statistics.median(pooled(steps)[0] / fixed(steps)[0] for _ in range(rounds))
        afresh = stepper(generator, env_id)(steps)[0] / fixed(steps)[0]
        yield f"| `{kind.__name__}` | {afresh:.1f}x | {ratio:.1f}x |"


if __name__ == "__main__":
    for line in rows():
        print(line, flush=True)
