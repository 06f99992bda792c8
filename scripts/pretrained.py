"""Train the agents that ship for CrowdPromo-v0, or score ppo-general.

    python scripts/pretrained.py train [NAME]...    into runs/pretrained; installs the median of each one's seeds
    python scripts/pretrained.py general            ppo-general beside ip, on every built-in scenario
    python scripts/pretrained.py learnt             ppo-general beside its untrained self
    python scripts/pretrained.py speed              its time to decide, beside planner's

`train` resumes, and prints finished runs again without training.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

from crowdfund_agents.promo.general.task import GeneralSettings, GeneralTask
from crowdfund_agents.saved import build_agent
from crowdfund_agents.settings import resolve_settings
from crowdfund_env import Policy, Scenario, VariedMarkets, evaluate, load_scenario, make_policy
from crowdfund_env.harness.statistics import mean_interval

SHIPPED = Path(__file__).parents[1] / "agents" / "pretrained"
RUNS = {
    f"{algorithm}-{scenario}": [algorithm, "--scenario", scenario, "--seed=0", "--seed=1", "--seed=2"]
    for algorithm in ("ppo", "dqn")
    for scenario in ("paper-j3-t875", "paper-j3-t500", "paper-j5-t975")
} | {"ppo-general": ["ppo-general"]}
SIZES = ((4, 1), (6, 1), (8, 2), (12, 1), (14, 3))  # campaigns and slots; ppo-general trained on 2 to 8 campaigns
MARKETS_A_SIZE = 8
EPISODES = 1000
REPEATS = 5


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


def untrained(markets: list[Scenario]) -> list[Policy]:
    """ppo-general's network before its first step, which plays the highest index of its forecast."""
    settings = resolve_settings("ppo-general", Scenario.env_id, GeneralSettings, None, [])
    task = GeneralTask("ppo-general", Scenario.env_id, None, settings)
    weights = task.weights(task.build(0))
    return [build_agent(market, weights, task.network(), {}) for market in markets]


def revenues(scenario: Scenario, policies: list[str | Policy], episodes: int) -> list[float]:
    return [evaluate(policy, scenario, episodes, progress=False).mean for policy in policies]


def built_in() -> None:
    print(f"{'':<28} {'ppo-general':>12} {'ip':>12} {'ratio':>8}")
    for name in Scenario.builtin_names():
        scenario = load_scenario(name)
        episodes = EPISODES if len(scenario.projects) <= 5 else EPISODES // 5
        ours, theirs = revenues(scenario, ["ppo-general", "ip"], episodes)
        print(f"{name:<28} {ours:>12.2f} {theirs:>12.2f} {ours / theirs:>8.3f}", flush=True)


def learnt() -> None:
    """What training adds to the rule that it starts from."""
    markets = [VariedMarkets(*size).sample(10**6 + seed) for size in SIZES for seed in range(MARKETS_A_SIZE)]
    pairs = zip(markets, untrained(markets), strict=True)
    means = np.array([revenues(market, [before, "ppo-general"], 64) for market, before in pairs])
    gains = 100 * (means[:, 1] / means[:, 0] - 1)
    low, high = mean_interval(gains)
    print(f"training adds {gains.mean():.1f}% ({low:.1f} to {high:.1f}) in the mean of {len(markets)} markets")


def speed() -> None:
    for name in ("paper-j3-t875", "paper-j5-t975"):
        policies = [make_policy(policy, name) for policy in ("ppo-general", "planner")]
        ratios = []
        for _ in range(REPEATS):
            ours, theirs = (evaluate(policy, name, progress=False).decision_seconds for policy in policies)
            ratios.append(ours / theirs)
        print(f"{name}: ppo-general takes {np.median(ratios):.1f} times as long to decide as planner", flush=True)


REPORTS = {"general": built_in, "learnt": learnt, "speed": speed}

if __name__ == "__main__":
    if len(sys.argv) == 2 and sys.argv[1] in REPORTS:
        REPORTS[sys.argv[1]]()
    elif sys.argv[1:2] == ["train"] and set(sys.argv[2:]) <= set(RUNS):
        for each in sys.argv[2:] or RUNS:
            train(each)
    else:
        sys.exit(f"{__doc__}\nNames: {', '.join(RUNS)}")
