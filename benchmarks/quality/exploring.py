"""How often the interval from explored days holds the true effect of promotion, beside the estimate that ignores draws.

python benchmarks/quality/exploring.py [RUNS] [EXPLORED_DAYS] [FIRST_SEED]

Each run is an episode of CrowdPlatform-v0 with about 30 live campaigns and three slots. Two chase the trending ones,
and the third is drawn as `crowdpromo today --explore` draws it. The episode is then fitted as an export would be.
"""

import sys

import gymnasium as gym
import numpy as np
import pandas as pd

from crowdfund_env import load_scenario, make_policy
from crowdfund_env.market import today
from crowdfund_env.market.advice.slots import Lottery, SlotRequest, fill_slots
from crowdfund_env.market.estimation.estimator import fit_log
from crowdfund_env.market.estimation.randomised_effect import PINNED_MARGIN, Z95, effect_from_draws
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.remarks import collected

ENV = "CrowdPlatform-v0"
SLOTS = 3
CHASING = 2
EFFECT = 0.7  # not the figure that a fit assumes where it can estimate none
WARM_UP = 60  # days, by when the campaigns whose launch was not seen have ended
FORETOLD_RUNS = 10
DAY_ZERO = np.datetime64("2025-01-01")


def play(seed, explored_days):
    """The project table, the daily log and the promotion calendar of one episode.

    The env shows a day's pledges the next morning, so never a campaign's last day. The table ends each a day early.
    """
    days = WARM_UP + explored_days
    scenario = load_scenario("small", ENV).replace(slots=SLOTS, days=days + 1, promotion=EFFECT)
    envs = gym.make_vec(ENV, 1, scenario=scenario)
    policy = make_policy("belief-index", scenario)
    info = envs.reset(seed=seed)[1]
    table = []
    log = []
    calendar = []
    for day in range(days):
        now = {name: values[0] for name, values in info.items()}
        for row in np.flatnonzero(now["live"] & (now["age"] == 0)):
            table.append((now["campaign"][row], now["goal"][row], day, day + now["days_left"][row] - 2))
        known = now["live"] & (now["age"] <= day) & (now["days_left"] > 1)
        trending = np.argsort(-now["recent_money"], kind="stable")[:CHASING].tolist()
        request = SlotRequest(SLOTS if day >= WARM_UP else CHASING, trending, frozenset(np.flatnonzero(~known)), 1.0)
        assignment = fill_slots(policy.score(info)[0], request, Lottery(seed, str(day), now["campaign"].astype(str)))
        for row in np.flatnonzero(known & (assignment.chance > 0)):
            calendar.append((now["campaign"][row], day, int(row in assignment.picks), assignment.chance[row]))
        action = [*assignment.picks, *[scenario.row_count] * SLOTS][:SLOTS]
        info = envs.step(np.array([action]))[4]
        for row in np.flatnonzero(known & (info["backers_yesterday"][0] > 0)):
            log.append((now["campaign"][row], day, info["money_yesterday"][0, row], info["backers_yesterday"][0, row]))
    return (
        dated(table, ["id", "goal", "start", "deadline"]),
        dated(log, ["project", "date", "amount", "count"]),
        dated(calendar, ["project", "date", "promoted", "chance"]),
    )


def dated(rows, columns):
    frame = pd.DataFrame(rows, columns=columns)
    return frame.assign(
        **{name: DAY_ZERO + frame[name].to_numpy() for name in {"start", "deadline", "date"} & {*columns}}
    )


def estimates(table, log, calendar):
    """The two steps of `fit --promotions`: the fit to all promoted days, then the estimate from the draws."""
    with collected():
        export = read_export(table, log, {}, calendar)
    marked = export.promotions.marked(export.pledges)
    chosen = np.flatnonzero(export.projects.start <= marked.day.max())
    found = fit_log(export, marked, chosen, promotion=1.0)
    draws = effect_from_draws(found.history, chosen, export.promotions, found.model)
    return {
        "all promoted days": found.model.estimates()["promotion"],
        "explored days": (draws.estimate, draws.standard_error) if draws else (np.nan, np.nan),
    }


def days_foretold(table, log, calendar):
    """What the page says on the last day, with no calendar to go by, of the days that would pin the effect down."""
    date = calendar.date.max()
    chased = calendar.project[(calendar.date == date) & (calendar.chance == 1)].tolist()
    with collected():
        briefing = today(table, pledges=log, on=date, slots=len(chased) + 1, pin=chased, explore=1, promotion=EFFECT)
    return briefing.measurement.days_to_pin or np.nan


def main(runs=100, explored_days=90, first_seed=2000):
    rows = [
        (method, estimate, error)
        for seed in range(first_seed, first_seed + runs)
        for method, (estimate, error) in estimates(*play(seed, explored_days)).items()
    ]
    print(f"{runs} runs of {explored_days} explored days; the true effect is {EFFECT}")
    for method, found in pd.DataFrame(rows, columns=["method", "estimate", "error"]).dropna().groupby("method"):
        miss = found.estimate - EFFECT
        print(
            f"{method}: bias {miss.mean():+.3f} ± {Z95 * miss.sem():.3f}, spread {miss.std():.3f}, mean standard error "
            f"{found.error.mean():.3f}; {(miss.abs() <= Z95 * found.error).sum()} of {len(found)} intervals hold it"
        )
    error = np.nanmean([error for method, _, error in rows if method == "explored days"])
    needed = explored_days * (Z95 * error / PINNED_MARGIN) ** 2
    foretold = [days_foretold(*play(first_seed + run, explored_days)) for run in range(min(runs, FORETOLD_RUNS))]
    print(f"That error implies {needed:.0f} days to pin it down; the page foretells {np.nanmedian(foretold):.0f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
