"""The figures that set CrowdPlatform-v0 beside Catarse. FOLDER holds its projects.csv and daily.csv.

python benchmarks/quality/catarse.py endings FOLDER           # how campaigns end, in `full` and in 2014
python benchmarks/quality/catarse.py ranks FOLDER YEAR        # each policy's gain, in `full` and in that year's replay
python benchmarks/quality/catarse.py effects FOLDER YEAR      # `belief-index` beside simple rules, under each effect
python benchmarks/quality/catarse.py last-days FOLDER YEAR    # forecasts made in campaigns' last five days
python benchmarks/quality/catarse.py backtest FOLDER YEAR     # forecasts made after their first quarter
"""

import logging
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from scipy import stats

from crowdfund_env import evaluate
from crowdfund_env.harness.plugins import policy_targets
from crowdfund_env.market import MarketModel, replay
from crowdfund_env.market.estimation.backtest import finished, forecast_at, held_out
from crowdfund_env.market.estimation.outcome_moments import FINAL_BANDS, LAST_DAYS, LATE_BANDS, band_shares
from crowdfund_env.market.estimation.panel import raised_by
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.records import day_number
from crowdfund_env.market.history.gains import COMMON_RULES
from crowdfund_env.market.history.settings import TRIED_EFFECTS
from crowdfund_env.platform import PlatformScenario, RankingPolicy

ENV = "CrowdPlatform-v0"
YEARS = 40  # of the simulator


def files(folder):
    return Path(folder) / "projects.csv", Path(folder) / "daily.csv"


def launched_in(folder, year):
    export = read_export(*files(folder), {})
    return finished(export, held_out(export, *(day_number(f"{int(year) - i}-12-31", "YEAR") for i in (1, 0))))


def simulated_endings():
    """Each unpromoted campaign's share three days out, its final share, and its goal."""
    envs = gym.make_vec(ENV, YEARS, scenario="full", reveal=True)
    nothing = np.full(envs.action_space.shape, envs.unwrapped.scenarios[0].row_count)
    info = envs.reset(seed=0)[1]
    late = np.full(info["goal"].shape, np.nan)
    found = []
    for _ in range(364):
        np.divide(info["raised"], info["goal"], out=late, where=info["days_left"] == LAST_DAYS)
        ending = (info["days_left"] == 1) & ~np.isnan(late)
        goal = info["goal"][ending]
        info = envs.step(nothing)[4]
        found.append([late[ending], info["final_share"][ending], goal])
    return np.hstack(found)


def endings(folder):
    history, final = launched_in(folder, 2014)
    everyone = np.arange(len(final))
    raised_late = raised_by(history, everyone, np.maximum(history.length - LAST_DAYS, 0))
    real = raised_late / history.goal, final / history.goal, history.goal
    print("bands of final share | success at 20-40, 40-60 and 60-100% three days out | the top 1%'s money")
    for name, (late, share, goal) in (("2014", real), ("full", simulated_endings())):
        band = np.digitize(late, LATE_BANDS)
        wins = np.array([(share[band == i] >= 1).mean() for i in (1, 2, 3)])
        money = np.sort(share * goal)
        top = money[-len(money) // 100 :].sum() / money.sum()
        print(name, (100 * band_shares(share, FINAL_BANDS)).round(1), (100 * wins).round(1), f"{top:.1%}")


def ranks(folder, year):
    real = replay(*files(folder), f"{year}-01-01", f"{year}-12-31", slots=3, sensitivity=False).money
    results = {name: evaluate(name, "full", YEARS, env=ENV, progress=False) for name in policy_targets(ENV)}
    base = results["none"]
    print(f"| policy | `full` | {year} |\n|---|--:|--:|")
    for name, result in sorted(results.items(), key=lambda pair: -pair[1].mean):
        gain = result.minus(base)
        simulated = f"{100 * gain.mean / base.mean:.1f} ± {100 * (gain.ci95[1] - gain.mean) / base.mean:.1f}"
        replayed = f"{100 * (real[name] / real['none'] - 1):.1f}" if name in real else ""
        print(f"| `{name}` | {simulated} | {replayed} |")
    print(f"rank correlation: {stats.spearmanr(list(real.values()), [results[n].mean for n in real]).statistic:.2f}")


class RestedBigFinish(RankingPolicy):
    """A rule made for fatigue."""

    def score(self, info):
        return info["recent_money"] / info["days_left"] * (1 - info.get("wear", 0))


class LargePledges(RankingPolicy):
    """A rule made for an additive slot: the largest mean pledge, among campaigns that are likely to be funded."""

    def score(self, info):
        return np.where(info["raised"] > 0.3 * info["goal"], info["raised"] / (info["backers"] + 5), np.nan)


def effects(folder, year):
    """Gains in % of money, and then in campaigns funded, with each policy told the truth."""
    policies = ["belief-index", *COMMON_RULES, RestedBigFinish, LargePledges]
    full = PlatformScenario.load("full")
    nothing = evaluate("none", full, YEARS // 2, progress=False).metrics["trade_off"]
    for keys in ({}, *({key: value} for key, value in TRIED_EFFECTS.items()), {"objective": "funded"}):
        dates = f"{year}-01-01", f"{year}-12-31"
        real = replay(*files(folder), *dates, policies=policies, slots=3, sensitivity=False, **keys)
        simulated = {"none": nothing}
        for policy in policies:
            result = evaluate(policy, full.replace(**keys), YEARS // 2, progress=False)
            simulated[getattr(policy, "__name__", policy)] = result.metrics["trade_off"]
        replayed = {name: (real.funded[name], money) for name, money in real.money.items()}
        for where, figures in (("full", simulated), (year, replayed)):
            funded, money = figures.pop("none")
            ranked = sorted(figures.items(), key=lambda pair: -pair[1][0 if "objective" in keys else 1])
            gains = (f"{name} {100 * (own[1] / money - 1):.2f} ({own[0] - funded:+.1f})" for name, own in ranked[:5])
            print(keys or "default", where, ", ".join(gains), flush=True)


def last_days(folder, year):
    history, final = launched_in(folder, year)
    which, left = np.nonzero(history.length[:, None] > np.arange(1, 6))
    age = history.length[which] - 1 - left
    share = raised_by(history, which, age) / history.goal[which]
    chances = forecast_at(MarketModel.load("catarse"), history, which, age).chance.mean(axis=1)
    won = (final >= history.goal)[which]
    for low, high in ((0.2, 0.4), (0.4, 0.6), (0.6, 0.8), (0.8, 1)):
        inside = (low <= share) & (share < high)
        print(
            f"{low:.0%} to {high:.0%} funded: forecast {chances[inside].mean():.1%}, outcome {won[inside].mean():.1%}"
        )


def backtest(folder, year):
    history, final = launched_in(folder, year)
    played = forecast_at(MarketModel.load("catarse"), history, np.arange(len(final)), -(-history.length // 4))
    won = final >= history.goal
    brier = np.mean((played.chance.mean(axis=1) - won) ** 2)
    print(f"Brier score {brier:.3f}; {played.total.mean(axis=1).sum() / final[won].sum():.2f} times the money")


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    checks = {"endings": endings, "ranks": ranks, "effects": effects, "last-days": last_days, "backtest": backtest}
    if sys.argv[1:2] and sys.argv[1] in checks:
        checks[sys.argv[1]](*sys.argv[2:])
    else:
        sys.exit(__doc__)
