"""What ten times the size costs in time and memory, and what a second worker gains.

    python benchmarks/scaling.py [--cpu]

Time is the median of three runs; with --cpu it is CPU time, and the sweep is skipped.
Memory is the peak that tracemalloc sees in a fourth.
"""

import json
import os
import statistics
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial
from time import perf_counter, process_time
from timeit import repeat
from typing import Any

import gymnasium as gym
import numpy as np

from crowdfund_env import RandomMarkets, Scenario, evaluate, load_scenario

CPU = "--cpu" in sys.argv


def play(scenario: Scenario, size: int, steps: int) -> None:
    envs = gym.make_vec("CrowdPromo-v0", size, scenario=scenario)
    envs.reset(seed=0)
    actions = np.arange(size) % len(scenario.projects)
    for _ in range(steps):
        envs.step(actions)


def stretched(times: int) -> Scenario:
    """The default scenario with its horizon and goals multiplied."""
    scenario = load_scenario()
    projects = [{**dict(project), "goal": project.goal * times} for project in scenario.projects]
    return scenario.replace(horizon=scenario.horizon * times, projects=projects)


def cost(work: Callable[[], Any]) -> tuple[float, float]:
    seconds = statistics.median(repeat(work, number=1, repeat=3, timer=process_time if CPU else perf_counter))
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def sweep(workers: int) -> tuple[float, list[str]]:
    policies = [word for policy in ("ssf", "luf", "gp", "mp", "ip", "ipx") for word in ("--policy", policy)]
    flags = ["--episodes", "160000", "--workers", str(workers), "--no-solve", "--json", *policies]
    one_thread = dict.fromkeys(("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    command, began = [sys.executable, "-m", "crowdfund_env", "leaderboard", *flags], perf_counter()
    done = subprocess.run(command, env=os.environ | one_thread, check=True, capture_output=True)
    return perf_counter() - began, [row["returns"] for row in json.loads(done.stdout)["rows"]]


def main() -> None:
    score = partial(evaluate, "ip", progress=False)
    cases: dict[str, Callable[[int], Callable[[], Any]]] = {
        "campaigns, 500 to 5,000 (64 envs)": lambda n: partial(play, RandomMarkets(500 * n).sample(0), 64, 400),
        "horizon, 8,750 to 87,500 (256 envs)": lambda n: partial(play, stretched(10 * n), 256, 8750 * n),
        "envs, 4,096 to 40,960": lambda n: partial(play, load_scenario(), 4096 * n, 875),
        '`evaluate("ip")`: campaigns, 10 to 100': lambda n: partial(
            score, RandomMarkets(10 * n).sample(0).replace(horizon=875), 500
        ),
        '`evaluate("ip")`: horizon, 875 to 8,750': lambda n: partial(score, stretched(n)),
        '`evaluate("ip")`: episodes, 10,000 to 100,000': lambda n: partial(score, episodes=10_000 * n),
    }
    print("| ten times the | seconds | ratio | MB | ratio |\n|---|--:|--:|--:|--:|")
    for name, case in cases.items():
        (time, memory), (more_time, more_memory) = cost(case(1)), cost(case(10))
        times = f"{time:.2f} to {more_time:.2f} | {more_time / time:.1f}"
        print(f"| {name} | {times} | {memory:.1f} to {more_memory:.1f} | {more_memory / memory:.1f} |", flush=True)
    if CPU:
        return
    one, returns = sweep(1)
    two, same_returns = sweep(2)
    verdict = "identical" if returns == same_returns else "DIFFERENT"
    print(f"\nA sweep takes {one:.0f} s on one worker and {two:.0f} s on two: {one / two:.2f}x, {verdict} returns.")


if __name__ == "__main__":
    main()
