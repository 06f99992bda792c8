"""Draw the README's two pictures, the tutorial's, and the frames of the two crowdfunding envs.

python scripts/pictures.py    # needs Chromium, for the pictures of pages
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from matplotlib.image import imsave
from playwright.sync_api import sync_playwright

import crowdfund_env

ROOT = Path(__file__).parents[1]
IMAGES = ROOT / "docs" / "images"
SCENARIO = crowdfund_env.load_scenario("paper-j3-t625")
TITLES = {"none": "Promote nothing", "mp": "Promote the most popular", "planner": "Promote what can be won"}
COLOURS = ("#0072b2", "#d55e00", "#009e73")
SEEDS = 101


def episodes(name):
    """The amounts raised, the actions and the return of each seed's episode."""
    policy = crowdfund_env.make_policy(name, SCENARIO)
    envs = gym.make_vec("CrowdPromo-v0", SEEDS, scenario=SCENARIO)
    observation, info = envs.reset(seed=0)
    raised, actions, returns = [info["raised"]], [], np.zeros(SEEDS)
    for _ in range(SCENARIO.horizon):
        actions.append(policy.act(observation, info))
        observation, rewards, _, _, info = envs.step(actions[-1])
        raised.append(info["raised"])
        returns += rewards
    return np.array(raised), np.array(actions), returns


def draw_problem():
    played = {name: episodes(name) for name in TITLES}
    typical = np.argmin(sum(np.abs(returns - np.median(returns)) for *_, returns in played.values()))
    goals = np.array([campaign.goal for campaign in SCENARIO.projects])
    figure = Figure(figsize=(10, 3.3), layout="constrained")
    panels = figure.subplots(1, len(TITLES), sharey=True)
    for axes, (name, (raised, actions, returns)) in zip(panels, played.items(), strict=True):
        shares = 100 * raised[:, typical] / goals
        for j, (colour, label) in enumerate(zip(COLOURS, SCENARIO.project_names, strict=True)):
            axes.plot(shares[:, j], color=colour, linewidth=1, label=f"{label} campaign, goal {goals[j]}")
            axes.plot(np.where(actions[:, typical] == j, shares[:-1, j], np.nan), color=colour, linewidth=4)
        axes.axhline(100, color="#555555", linestyle="--", linewidth=1)
        funded = int((shares[-1] >= 100).sum())
        axes.set_title(f"{TITLES[name]} ({name})\n{funded} funded, revenue {returns[typical]:.0f}", fontsize=10)
        axes.set(xlim=(0, SCENARIO.horizon), ylim=(0, 150), xlabel="time, up to the deadline")
        axes.spines[["top", "right"]].set_visible(False)
    panels[1].text(8, 104, "the goal: a campaign that ends below it gets nothing", fontsize=8, color="#555555")
    panels[0].set_ylabel("raised, % of the goal")
    panels[0].plot([], color="#555555", linewidth=4, label="holds the homepage slot")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(IMAGES / "the-problem.png", dpi=100)


def draw_frames():
    env = gym.make("CrowdPromo-v0", scenario="paper-j7-smaller-first", render_mode="rgb_array", decision_interval=200)
    env.reset(seed=1)
    for action in range(4):
        env.step(action)
    imsave(IMAGES / "promo-frame.png", env.render())

    scenario = crowdfund_env.load_scenario(env="CrowdPlatform-v0").with_live(12).replace(rows=14)
    env = gym.make("CrowdPlatform-v0", scenario=scenario, render_mode="rgb_array")
    policy = crowdfund_env.make_policy("belief-index", scenario)
    observation, info = env.reset(seed=2)
    for _ in range(20):
        observation, *_, info = env.step(policy.act_one(observation, info))
    imsave(IMAGES / "platform-frame.png", env.render())


def photograph(command, page_name, size, picture):
    """Run a command, and keep the top of the page that it writes."""
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        words = [sys.executable, "-m", "crowdfund_env", *command, "--out", folder]
        subprocess.run(words, check=True, capture_output=True, cwd=ROOT)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport=dict(zip(("width", "height"), size, strict=True)))
        page.goto(Path(folder, page_name).as_uri())
        page.screenshot(path=IMAGES / picture)
        browser.close()


def photograph_report():
    policies = [word for name in ("planner", "ppo", "best-fixed", "ip", "lr", "random") for word in ("--policy", name)]
    photograph(["leaderboard", "--scenario", "paper-j3-t500", *policies], "report.html", (900, 510), "report.png")


def photograph_today():
    files = ["examples/export/projects.csv", "--pledges", "examples/export/pledges.csv"]
    photograph(["today", *files, "--on", "2025-06-01", "--slots", "2"], "today.html", (1000, 1000), "today.png")


if __name__ == "__main__":
    draw_problem()
    draw_frames()
    photograph_report()
    photograph_today()
