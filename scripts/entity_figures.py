"""Draw the pictures of docs/entity-agents.md. The curves are those of the published seeds.

python scripts/entity_figures.py [index] [curves]
"""

import math
import sys
from pathlib import Path

import numpy as np
from entity_agents import AGENTS, PLAYED_BY
from matplotlib.figure import Figure
from scipy.stats import spearmanr

from crowdfund_env import load_scenario, make_policy
from crowdfund_env.core.display.colours import BLUE, ORANGE
from crowdfund_env.core.family import get_family
from crowdfund_env.harness.benchmark import store
from crowdfund_env.harness.benchmark.track_definitions import TRACKS
from crowdfund_env.promo.batch import CLOCK

IMAGES = Path(__file__).parents[1] / "docs/images"
MARKET = "paper-j3-t875"
CAMPAIGN = 2  # the large one
RIVALS_PACE = 0.6  # the share of its goal that each rival is on course for


def indices(shares, times_left):
    """The learnt index and the paper's, at each funded share and share of time left."""
    scenario = load_scenario(MARKET)
    goals = np.array([project.goal for project in scenario.projects])
    t = np.round((1 - times_left) * scenario.horizon).astype(int).ravel()
    raised = np.round(RIVALS_PACE * t[:, None] / scenario.horizon * goals).astype(int)
    raised[:, CAMPAIGN] = np.round(shares.ravel() * goals[CAMPAIGN])
    family = get_family(scenario.env_id)
    simulator = family.simulator(scenario, len(t), observation="entities")
    simulator.state[CLOCK] = t
    simulator.raised[:] = raised
    learnt = make_policy("entity-dqn", scenario).preferences(family.entities_of(simulator).observe())
    papers = make_policy("ip", scenario).index(raised, t)
    return (index[:, CAMPAIGN].reshape(shares.shape) for index in (learnt, papers))


def draw_index():
    times_left, shares = np.meshgrid(np.linspace(0.02, 1, 50), np.linspace(0, 1.2, 49))
    learnt, papers = indices(shares, times_left)
    figure = Figure((10, 4), layout="constrained")
    panels = (
        ("entity-dqn, learnt from rewards", learnt, "revenue that one decision adds"),
        ("ip, the paper's index", papers, "what it would pay for an epoch"),
    )
    for axes, (title, index, unit) in zip(figure.subplots(1, 2, sharey=True), panels, strict=True):
        figure.colorbar(axes.pcolormesh(times_left, shares, index, cmap="viridis"), label=unit)
        axes.axhline(1, color="white", linewidth=0.8, linestyle="--")
        axes.set(title=title, xlabel="share of the time left")
    figure.axes[0].set_ylabel("raised / goal")
    figure.savefig(IMAGES / "entity-index.png", dpi=100)
    print(f"rank correlation: {spearmanr(learnt.ravel(), papers.ravel()).statistic:.2f}")


def draw_curves():
    tracks = [name for name in TRACKS if name not in PLAYED_BY]
    figure = Figure((12, 7), layout="constrained")
    for place, track in enumerate(tracks, 1):
        axes = figure.add_subplot(3, math.ceil(len(tracks) / 3), place)
        rows = {row.policy: row for row in store.published_rows(track, 2).tracks}
        for agent, colour in zip(AGENTS, (BLUE, ORANGE), strict=True):
            for seed, attempt in enumerate(rows[agent].attempts if agent in rows else ()):
                millions = np.divide(attempt.curve.steps, 1e6)
                axes.plot(millions, attempt.curve.returns, color=colour, alpha=0.6, label=None if seed else agent)
        axes.set_title(track)
    figure.axes[0].legend()
    figure.supxlabel("steps, in millions")
    figure.supylabel("mean return on validation instances, in the env's units")
    figure.savefig(IMAGES / "entity-curves.png", dpi=80)


if __name__ == "__main__":
    for name in sys.argv[1:] or ("index", "curves"):
        {"index": draw_index, "curves": draw_curves}[name]()
