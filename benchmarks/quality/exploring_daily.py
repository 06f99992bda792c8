"""Whether `today --explore` keeps drawing, day after day, and its last interval holds the true effect.

python benchmarks/quality/exploring_daily.py [PLATFORMS] [DAYS] [FIRST_SEED]

Each platform is an episode of CrowdPlatform-v0 with about 30 live campaigns, whose two slots are filled every morning
by `today --explore 0.5`, from the log and the calendar so far. It assumes an effect of 1; the true one is 0, 0.35 or
0.7. To save time, the files stay in memory, and what only the page needs is left out or forecast from few paths.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from unittest import mock

import gymnasium as gym
import numpy as np
import pandas as pd

from crowdfund_env import load_scenario, make_policy
from crowdfund_env.market import MarketModel
from crowdfund_env.market.advice import forecasts, picking
from crowdfund_env.market.advice.editor_rules import EditorsWishes
from crowdfund_env.market.commands import today
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.records import Pledges, Promotions, day_number
from crowdfund_env.market.exports.remarks import collected
from crowdfund_env.market.history.settings import EditorRules, SlotModel

ENV = "CrowdPlatform-v0"
EFFECTS = (0.0, 0.35, 0.7)
WISHES = EditorsWishes(slots=2, pin=(), exclude=(), categories=(), explore=0.5, caps=EditorRules())
WARM_UP = 45  # days with no promotion
DAY_ZERO = "2025-01-01"
MODEL = MarketModel.load("catarse").replace(name="given")


def launches(envs, seed, days, idle):
    """The project table. The env never shows a campaign's last day, so the table ends each a day early."""
    info = envs.reset(seed=seed)[1]
    rows = []
    for day in range(days):
        for row in np.flatnonzero(info["live"][0] & (info["age"][0] == 0) & (info["days_left"][0] > 1)):
            rows.append((info["campaign"][0, row], info["goal"][0, row], day, day + info["days_left"][0, row] - 2))
        info = envs.step(np.array([idle]))[4]
    table = pd.DataFrame(rows, columns=["id", "goal", "start", "deadline"])
    return table.assign(**{name: np.datetime64(DAY_ZERO) + table[name].to_numpy() for name in ("start", "deadline")})


def columns(rows, *kinds):
    return [np.array([row[i] for row in rows], kind) for i, kind in enumerate(kinds)]


def play(seed, effect, explored_days):
    """The number of days with a draw, and the last briefing."""
    days = WARM_UP + explored_days
    scenario = load_scenario("small", ENV).replace(slots=WISHES.slots, days=days + 1, promotion=effect)
    envs = gym.make_vec(ENV, 1, scenario=scenario)
    idle = [scenario.row_count] * WISHES.slots
    export = read_export(launches(envs, seed, days, idle), None, {})
    places = {id_: place for place, id_ in enumerate(export.projects.id)}
    info = envs.reset(seed=seed)[1]
    log = []
    calendar = []
    drawn = 0
    for step in range(days):
        day = day_number(DAY_ZERO, "day") + step
        rows = {
            str(info["campaign"][0, row]): row for row in np.flatnonzero(info["live"][0] & (info["days_left"][0] > 1))
        }
        picks = []
        if step >= WARM_UP:
            pledges = Pledges(*columns(log, np.int64, np.int64, float, float, float))
            promotions = Promotions(*columns(calendar, np.int64, np.int64, bool, float))
            settings = today._Settings(day, WISHES, MODEL, None, 0.5, SlotModel(), seed, False)
            with collected() as report:
                briefing = today._brief(replace(export, pledges=pledges, promotions=promotions), settings, report)
            calendar += [(places[c.id], day, bool(c.slot), c.slot_chance) for c in briefing.campaigns if c.slot_chance]
            picks = [rows[pick.id] for pick in briefing.picks]
            drawn += any(pick.basis == "drawn" for pick in briefing.picks)
        info = envs.step(np.array([[*picks, *idle][: WISHES.slots]]))[4]
        for id_, row in rows.items():
            if id_ in places and info["backers_yesterday"][0, row]:
                log.append(
                    (places[id_], day, info["money_yesterday"][0, row], info["backers_yesterday"][0, row], np.nan)
                )
    return drawn, briefing


def main(platforms=100, explored_days=120, first_seed=5000):
    policies = {}

    def kept_policy(name, platform):
        if platform.promotion not in policies:
            policies[platform.promotion] = make_policy(name, platform)
        return policies[platform.promotion]

    results = defaultdict(list)
    with (
        mock.patch.object(today, "_past_year", lambda *_: None),
        mock.patch.object(picking, "other_effects", lambda _: {}),
        mock.patch.multiple(forecasts, make_policy=kept_policy, _PATHS=(8, 8), _PILOT_PATHS=1),
        collected(),
    ):
        for seed in range(first_seed, first_seed + platforms):
            effect = EFFECTS[seed % len(EFFECTS)]
            drawn, briefing = play(seed, effect, explored_days)
            low, high = briefing.measurement.ci95 or (np.nan, np.nan)
            results[effect].append((drawn == explored_days, low <= effect <= high, briefing.promotion))
    for effect, runs in sorted(results.items()):
        always, covered, used = np.array(runs).T
        print(
            f"true effect {effect}: of {len(runs)} platforms, {always.sum():.0f} drew on every day, and "
            f"{covered.sum():.0f} intervals held it; the effect in use ended at {used.mean():.2f} on average"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
