"""Make up a platform's export, by playing CrowdPromo-v0 with known parameters and a random campaign in the slot.

python examples/export/make.py    # writes projects.csv and pledges.csv beside this file
"""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd

from crowdfund_env import Scenario

EPOCHS_PER_DAY = 96
TRUTH = {
    "promotion": 0.7,
    "herding": {"start": 0.6, "age": 0.8, "cap": 1},
    "surge": {"span": EPOCHS_PER_DAY, "launch": [1.2, 0.7, 0.3], "deadline": [1.3, 0.7, 0.3], "funded": -1.0},
}
FIRST_WORDS = ["Amber", "Copper", "Drifting", "Hollow", "Little", "Midnight", "Paper", "Quiet", "Salt", "Winter"]
SECOND_WORDS = {
    "Music": ["Choir", "Sessions", "Waltz"],
    "Games": ["Dice", "Kingdoms", "Maze"],
    "Books": ["Almanac", "Atlas", "Fables"],
}


def platform(seed, campaigns=60, days=180, attraction=-4.3):
    """A market in which campaigns of 20 to 45 days launch at random."""
    rng = np.random.default_rng(seed)
    starts, lengths = np.sort(rng.integers(0, days, campaigns)), rng.choice([20, 30, 30, 45], campaigns)
    goals = 100 * np.round(rng.lognormal(np.log(18), 0.5, campaigns))
    projects = [
        {
            "goal": int(goal),
            "attraction": attraction + 0.3 * np.log(goal / 1800) + rng.normal(0, 0.6),
            "pledges": {10: 0.25, 25: 0.35, 50: 0.25, 100: 0.12, 250: 0.03},
            "start": int(start) * EPOCHS_PER_DAY,
            "end": int(start + length) * EPOCHS_PER_DAY,
        }
        for goal, start, length in zip(goals, starts - starts[0], lengths, strict=True)
    ]
    return Scenario(horizon=max(project["end"] for project in projects), arrival=0.8, projects=projects, **TRUTH)


def export(scenario, seed, first_day="2025-01-06"):
    """Play one episode. Return the project table, the log with a row a pledge, and who held the slot each day."""
    env, rng = gym.make("CrowdPromo-v0", scenario=scenario).unwrapped, np.random.default_rng([seed, 1])
    raised, rows, holders = env.reset(seed=seed)[1]["raised"], [], []
    for t in range(scenario.horizon):
        if t % EPOCHS_PER_DAY == 0:
            holders.append(rng.choice(np.flatnonzero(env.action_masks())))
        before, raised = raised, env.step(holders[-1])[4]["raised"]
        rows += [(j, t, raised[j] - before[j], int(j == holders[-1])) for j in (raised != before).nonzero()[0]]

    def when(epochs):
        return pd.Timestamp(first_day) + pd.to_timedelta(np.asarray(epochs) * 1440 // EPOCHS_PER_DAY, "min")

    log = pd.DataFrame(rows, columns=["project_id", "pledged_at", "amount", "promoted"])
    table = pd.DataFrame(
        {
            "id": np.arange(len(raised)) + 1,
            "goal": [project.goal for project in scenario.projects],
            "start": when([project.start for project in scenario.projects]).date,
            "deadline": when([project.end - 1 for project in scenario.projects]).date,
            "pledged": raised,
            "backers": np.bincount(log.project_id, minlength=len(raised)),
        }
    )
    slot = pd.Series(np.array(holders) + 1, when(np.arange(len(holders)) * EPOCHS_PER_DAY))
    return table, log.assign(project_id=log.project_id + 1, pledged_at=when(log.pledged_at)), slot


if __name__ == "__main__":
    table, log, _ = export(platform(0), 0)
    titles = [(f"{a} {b}", kind) for a in FIRST_WORDS for kind, words in SECOND_WORDS.items() for b in words]
    table[["name", "category"]] = np.random.default_rng(0).permutation(titles)[: len(table)]
    columns = ["id", "name", "category", "currency", "goal", "start", "deadline", "pledged", "backers"]
    folder = Path(__file__).parent
    table.assign(currency="EUR")[columns].to_csv(folder / "projects.csv", index=False)
    log.to_csv(folder / "pledges.csv", index=False, date_format="%Y-%m-%d %H:%M")
