"""The figures in docs/market.md and docs/exports.md.

python benchmarks/quality/market.py coverage          # how often fit's intervals hold the truth
python benchmarks/quality/market.py recommend         # recommend beside paired episodes of the env
python benchmarks/quality/market.py read              # a million pledges, beside pandas
python benchmarks/quality/market.py env FOLDER MODEL  # imports of Catarse, played in CrowdPromo-v0
"""

import runpy
import sys
import tempfile
from pathlib import Path
from time import process_time

import gymnasium as gym
import numpy as np
import pandas as pd

from crowdfund_env import evaluate
from crowdfund_env.market import RealisticMarkets, fit, import_campaigns, recommend
from crowdfund_env.market.estimation.model import Choice, term_values
from crowdfund_env.market.exports.reading import read_export


def coverage(logs="200"):
    made_up = runpy.run_path(str(Path(__file__).parents[2] / "examples/export/make.py"))
    truth, rows = term_values(Choice(**made_up["TRUTH"])), []
    for seed in range(2000, 2000 + int(logs)):
        table, log, _ = made_up["export"](made_up["platform"](seed, days=90), seed)
        for name, (value, error) in fit(table, log, surge_days=3).model.estimates().items():
            rows.append((name, truth[name], value, error, abs(value - truth[name]) <= 1.96 * error))
    found = pd.DataFrame(rows, columns=["term", "truth", "estimate", "standard error", "covered"])
    terms = found.groupby("term", sort=False)
    print(terms.mean().assign(spread=terms.estimate.std()).round(3))
    print(f"{found.covered.mean():.1%} of {len(found):,} intervals hold the truth")


def play(scenario, episodes, first_day=None):
    """Each episode's final amounts, with a campaign promoted on the first day, or none."""
    interval = scenario.horizon if first_day is None else scenario.calendar.epochs_per_day
    envs = gym.make_vec("CrowdPromo-v0", num_envs=episodes, scenario=scenario, decision_interval=interval)
    envs.reset(seed=0)
    nothing = np.full(episodes, len(scenario.projects))
    _, _, done, _, info = envs.step(nothing if first_day is None else np.full(episodes, first_day))
    while not done.all():
        _, _, done, _, info = envs.step(nothing)
    return info["raised"]


def against_env(episodes="40000"):
    market = RealisticMarkets(5).sample(0)
    goals, unit = np.array([project.goal for project in market.projects]), market.money.unit
    plain = play(market, int(episodes))
    print("campaign: chance without, chance with and net gain, from recommend and then from the env")
    for c in recommend(market).candidates:
        raised = play(market, int(episodes), c.project)
        gain = unit * (raised * (raised >= goals) - plain * (plain >= goals)).sum(axis=1)
        without, with_ = ((final >= goals)[:, c.project].mean() for final in (plain, raised))
        print(
            f"{c.project}: {c.chance_without:.3f} {c.chance_with:.3f} {c.gain:.0f} ±{c.ci95[1] - c.gain:.0f} | "
            f"{without:.3f} {with_:.3f} {gain.mean():.0f} ±{1.96 * gain.std() / np.sqrt(len(gain)):.0f}"
        )


def read(rows="1000000"):
    rng, count = np.random.default_rng(0), 5_000
    start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 1000, count), "D")
    table = pd.DataFrame({"id": range(count), "goal": 5000, "start": start, "deadline": start + pd.Timedelta(days=30)})
    owner = rng.integers(0, count, int(rows))
    when = start[owner] + pd.to_timedelta(rng.integers(0, 30 * 86_400, len(owner)), "s")
    log = pd.DataFrame({"project_id": owner, "date": when, "amount": rng.lognormal(3.5, 1, len(owner)).round(2)})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pledges.csv"
        for sep, decimal, form in ((",", ".", "%Y-%m-%d %H:%M:%S"), (";", ",", "%d.%m.%Y %H:%M:%S")):
            log.to_csv(path, index=False, sep=sep, decimal=decimal, date_format=form)
            began = process_time()
            assert len(read_export(table, path, {}).pledges) == len(log)
            middle = process_time()
            pd.read_csv(path, sep=sep, decimal=decimal, parse_dates=["date"], date_format=form)
            print(f"{form}: {middle - began:.1f} s; pandas, told the format, {process_time() - middle:.1f} s")


def env_backtest(folder, model, episodes="50"):
    """Import every eighth week of 2015, and play the live campaigns to their deadlines in CrowdPromo-v0."""
    table, log = (pd.read_csv(Path(folder) / name) for name in ("projects.csv", "daily.csv"))
    final = table.set_index(table.project_id.astype(str)).eval("pledged * (pledged >= goal)")
    expected = real = 0.0
    for day in pd.date_range("2015-01-15", "2015-12-31", freq="8W"):
        scenario = import_campaigns(table, day.date(), pledges=log, model=model)
        expected += (
            evaluate("none", scenario, int(episodes), decision_interval=scenario.horizon).mean * scenario.money.unit
        )
        real += final[list(scenario.project_names)].sum()
    print(f"CrowdPromo-v0 expects {expected / real:.2f} times the money that funded campaigns raised")


if __name__ == "__main__":
    checks = {"coverage": coverage, "recommend": against_env, "read": read, "env": env_backtest}
    if sys.argv[1:2] and sys.argv[1] in checks:
        checks[sys.argv[1]](*sys.argv[2:])
    else:
        sys.exit(__doc__)
