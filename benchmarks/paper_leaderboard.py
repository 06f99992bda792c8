"""Turn a saved leaderboard into the table of docs/results.md, and draw the README's picture and the env's frame.

python benchmarks/paper_leaderboard.py runs/paper
"""

import json
import sys
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave

import crowdfund_env

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PICTURED = "paper-j3-t500"


def print_table(results: dict[str, Any]) -> None:
    names = [scenario["name"] for scenario in results["scenarios"]]
    rows = {(row["policy"], row["scenario"]): row for row in results["rows"]}
    scores = {score["policy"]: f"{100 * score['mean']:.1f}" for score in results["aggregate"]}

    def line(*cells: str) -> None:
        print("|", " | ".join(cells), "|")

    def cell(row: dict[str, Any] | None) -> str:
        if row is None:
            return ""
        mean = f"**{row['mean']:.1f}**" if row["rank"] == 1 else f"{row['mean']:.1f}"
        return f"{mean} ±{row['ci95'][1] - row['mean']:.1f}"

    line("policy", *(name.removeprefix("paper-") for name in names), "score")
    line("---", *["--:"] * (len(names) + 1))
    solutions = [scenario["solution"] for scenario in results["scenarios"]]
    line("optimum", *(f"{s['optimum']:.1f}" if s["optimum"] else f"≤ {s['upper_bound']:.1f}" for s in solutions), "100")
    for policy in dict.fromkeys([*scores, *(policy for policy, _ in rows)]):
        line(f"`{policy}`", *(cell(rows.get((policy, name))) for name in names), scores.get(policy, ""))


def draw_policies(results: dict[str, Any]) -> None:
    scenario = next(scenario for scenario in results["scenarios"] if scenario["name"] == PICTURED)
    rows = {row["policy"]: row for row in results["rows"] if row["scenario"] == PICTURED}
    metric, figure = scenario["metrics"]["slot_holder"], Figure(figsize=(9, 2.3), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for axes, policy in zip(panels, ("mp", "ip", "ppo", "planner"), strict=True):
        shares = np.array(rows[policy]["metrics"]["slot_holder"])
        axes.stackplot(metric["times"], shares, labels=metric["labels"], colors=("#0072b2", "#e69f00", "#009e73"))
        axes.set_title(f"{policy}\n{rows[policy]['share']['mean']:.1%} of the optimum", fontsize=10)
        axes.set(xlim=(0, metric["times"][-1]), ylim=(0, 1), xlabel="epoch")
    panels[0].set_ylabel("who holds the slot")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", title="campaign", frameon=False)
    figure.savefig(IMAGES / "who-holds-the-slot.png", dpi=100)


def draw_frame() -> None:
    scenario = crowdfund_env.load_scenario("paper-j7-smaller-first")
    env = gym.make("CrowdPromo-v0", scenario=scenario, render_mode="rgb_array", decision_interval=200)
    env.reset(seed=1)
    for action in range(4):
        env.step(action)
    imsave(IMAGES / "promo-frame.png", env.render())


if __name__ == "__main__":
    saved = json.loads(Path(sys.argv[1], "results.json").read_text())
    print_table(saved)
    draw_policies(saved)
    draw_frame()
