"""Train the agents that ship, or score ppo-general.

    python benchmarks/pretrained.py train [NAME]...    three seeds of each into runs/pretrained; installs the median
    python benchmarks/pretrained.py general            ppo-general beside ip and best-fixed

`train` resumes, and prints finished runs again without training.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from crowdfund_env import RandomMarkets, Scenario, evaluate, load_scenario
from crowdfund_env.harness.statistics import mean_interval

SHIPPED = Path(__file__).parents[1] / "agents" / "pretrained"
RUNS = {
    f"{algorithm}-{scenario}": [algorithm, "--scenario", scenario, "--seed=0", "--seed=1", "--seed=2"]
    for algorithm in ("ppo", "dqn")
    for scenario in ("paper-j3-t875", "paper-j3-t500", "paper-j5-t975")
} | {"ppo-general": ["ppo-general"]}
PAPER = [f"paper-j3-t{t}" for t in (500, 625, 750, 875)] + [f"paper-j5-t{t}" for t in (975, 1170, 1365, 1560)]
SIZES = (3, 4, 5, 6, 7, 8, 10, 12, 16, 24)  # ppo-general trained on 2 to 8 projects
POLICIES = ("ppo-general", "ip", "best-fixed")


def train(name: str) -> None:
    command = [sys.executable, "-m", "crowdfund_env", "train", *RUNS[name], f"--out=runs/pretrained/{name}", "--json"]
    summary = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    (SHIPPED / name).mkdir(parents=True, exist_ok=True)
    for file in ("weights.npz", "agent.json"):
        shutil.copy(Path(summary["median_folder"], file), SHIPPED / name)
    low, high = summary["range"]
    slowest = max(run["cpu_seconds"] for run in summary["runs"])
    others = ", ".join(f"{policy} {scores['score']:.2f}" for policy, scores in summary["references"].items())
    print(f"{name}: median {summary['median']:.2f} ({low:.2f} to {high:.2f}), {slowest:.0f} s; {others}", flush=True)


def compare(label: str, scenarios: list[Scenario], episodes: int) -> np.ndarray:
    """Print mean revenues, and return them by scenario and policy."""
    means = np.array([[evaluate(p, s, episodes, progress=False).mean for p in POLICIES] for s in scenarios])
    print(f"{label:<36}", *(f"{mean:>12.1f}" for mean in means.mean(axis=0)), flush=True)
    return means


def overall(label: str, parts: list[np.ndarray]) -> None:
    means = np.concatenate(parts)
    print(f"{label:<36}", *(f"{mean:>12.1f}" for mean in means.mean(axis=0)))
    for column, policy in enumerate(POLICIES[1:], 1):
        gains = means[:, 0] - means[:, column]
        low, high = mean_interval(gains)
        print(f"  over {policy}: {gains.mean():+.1f} ({low:+.1f} to {high:+.1f}), ahead on {(gains > 0).sum()}")


def draw(count: int, **shape: int) -> list[Scenario]:
    return [RandomMarkets(**shape).sample(10**6 * shape["projects"] + i) for i in range(count)]


def general() -> None:
    print(" " * 36, *(f"{policy:>12}" for policy in POLICIES))
    overall("the 8 paper scenarios", [compare(name, [load_scenario(name)], 2000) for name in PAPER])
    overall("50 random markets", [compare(f"5 of {size} projects", draw(5, projects=size), 100) for size in SIZES])
    compare("5 staggered, of 12 projects", draw(5, projects=12, staggered=True), 100)
    compare("5 of 12 projects and 3 slots", draw(5, projects=12, slots=3), 100)
    compare("realistic-25", [load_scenario("realistic-25")], 200)


if __name__ == "__main__":
    if sys.argv[1:] == ["general"]:
        general()
    elif sys.argv[1:2] == ["train"] and set(sys.argv[2:]) <= set(RUNS):
        for each in sys.argv[2:] or RUNS:
            train(each)
    else:
        sys.exit(f"{__doc__}\nNames: {', '.join(RUNS)}")
