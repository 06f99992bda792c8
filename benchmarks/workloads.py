"""The CPU time of the platform's steps, of frames, and of the paper's env.

    python benchmarks/workloads.py [--release]

Each version runs in a process of its own, and all workloads take turns. Medians are printed.
"""

import argparse
import statistics
import subprocess
import sys
from collections import defaultdict
from contextlib import ExitStack
from functools import cache, partial
from time import process_time

import gymnasium as gym
from release import release_python, report_beside
from speed import ENV, Work, single_steps, vector_steps

from crowdfund_env import ScenarioPool
from crowdfund_env.platform import PlatformScenario, RandomCrowdPlatforms

ROUNDS = 11
FRAMES = 2
EFFECTS = {"additive": 0.5, "fatigue": 0.15, "pull_forward": 0.5}
WITH_EFFECTS = "the same, with `additive`, `fatigue` and `pull_forward`"  # which the release lacks


def episodes(scenario: object, size: int, repeats: int = 1) -> Work:
    """Whole episodes in each env, with their resets. A single one would mostly time the filling of the caches."""
    envs = gym.make_vec("CrowdPlatform-v0", size, scenario=scenario)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(envs.unwrapped.scenarios[0].days + 1)]
    actions *= repeats

    def work() -> int:
        for action in actions:
            envs.step(action)
        return size * len(actions)

    return work


def frames(env_id: str) -> Work:
    """Each frame follows a step, so that its words change."""
    env = gym.make(env_id, render_mode="rgb_array")
    env.reset(seed=0)
    env.action_space.seed(0)

    def work() -> int:
        for _ in range(FRAMES):
            if any(env.step(env.action_space.sample())[2:4]):
                env.reset()
            env.render()
        return FRAMES

    return work


WORKLOADS = {
    "a step of `small`, 256 envs": lambda: episodes("small", 256, 4),
    WITH_EFFECTS: lambda: episodes(PlatformScenario.load("small").replace(**EFFECTS), 256, 4),
    "a step of a pool of platforms, 64 envs": lambda: episodes(ScenarioPool(RandomCrowdPlatforms(30), 16), 64),
    "a step of `full`, 16 envs": lambda: episodes("full", 16),
    "the same with ten times the campaigns, 2 envs": lambda: episodes(PlatformScenario.load("full").with_live(2300), 2),
    "an `rgb_array` frame of `CrowdPlatform-v0`": partial(frames, "CrowdPlatform-v0"),
    "an `rgb_array` frame of `CrowdPromo-v0`": partial(frames, ENV),
    "a step of `CrowdPromo-v0`, one env": partial(single_steps, ENV),
    "the same, 4,096 envs": partial(vector_steps, ENV),
}


def serve() -> None:
    """For each name on standard input, do a round and print the microseconds of one env's step, or of a frame."""
    set_up = cache(lambda name: WORKLOADS[name]())
    for line in sys.stdin:
        work = set_up(line.strip())
        began = process_time()
        done = work()
        print((process_time() - began) / done * 1e6, flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", action="store_true", help="take turns with the release, and compare")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve()
    pythons = [sys.executable, *([release_python()] if options.release else [])]
    times = {name: defaultdict(list) for name in WORKLOADS}
    with ExitStack() as stack:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        servers = [stack.enter_context(subprocess.Popen([python, __file__, "--serve"], **pipes)) for python in pythons]
        for name in [*WORKLOADS] * (1 + ROUNDS):
            for version, server in enumerate(servers[:1] if name == WITH_EFFECTS else servers):
                print(name, file=server.stdin, flush=True)
                times[name][version].append(float(server.stdout.readline()))
    rows = {name: [each[1:] for each in versions.values()] for name, versions in times.items()}  # the first compiles
    print("| what | microseconds | a second |\n|---|--:|--:|")
    for name, (ours, *_) in rows.items():
        time = statistics.median(ours)
        print(f"| {name} | {float(f'{time:.3g}'):,g} | {float(f'{1e6 / time:.3g}'):,.0f} |")
    if options.release:
        report_beside({name: each for name, each in rows.items() if name != WITH_EFFECTS}, "microseconds")


if __name__ == "__main__":
    main()
