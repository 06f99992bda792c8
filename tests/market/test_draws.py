"""Random draws for a slot, and the effect of promotion that they show."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from crowdfund_env import InputError
from crowdfund_env.market import MarketModel, fit, today
from crowdfund_env.market.advice.exploration import effect_so_far
from crowdfund_env.market.advice.slots import Lottery, SlotRequest, fill_slots
from crowdfund_env.market.estimation.randomised_effect import PINNED_MARGIN, Z95, days_to_pin
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.exports.records import day_number

EFFECT = 0.5
GAINS = np.array([9.0, 8, 7, 6, 5, 4, 3, 2, 0, -1])


def chasing_platform(seed, days=100):
    """Appeal drifts and flares up. Two slots chase the flares, and one is drawn among the next five, unevenly."""
    rng = np.random.default_rng(seed)
    start = np.arange(days)
    appeal = rng.normal(1, 0.7, days)
    flare = np.zeros(days)
    log = []
    calendar = []
    for day in range(days):
        appeal += rng.normal(0, 0.1, days)
        flare = 0.6 * flare + rng.normal(0, 0.4, days)
        live = np.flatnonzero((start <= day) & (day < start + 20))
        ranking = live[np.argsort(-flare[live])]
        chances = dict.fromkeys(ranking[:2], 1.0)
        picks = list(chances)
        if len(live) >= 7:
            uneven = [0.4, 0.3, 0.1, 0.1, 0.1]
            chances |= dict(zip(ranking[2:7], uneven, strict=True))
            picks.append(rng.choice(ranking[2:7], p=uneven))
        weight = np.exp(appeal[live] + flare[live] + EFFECT * np.isin(live, picks))
        counts = rng.poisson(rng.uniform(100, 300) * weight / (80 + weight.sum()))
        log += [(j, day, 20 * n, n) for j, n in zip(live, counts, strict=True) if n]
        calendar += [(j, day, int(j in picks), chance) for j, chance in chances.items()]

    def dated(frame, *columns):
        return frame.assign(**{name: np.datetime64("2025-01-01") + frame[name].to_numpy() for name in columns})

    return (
        dated(pd.DataFrame({"id": start, "goal": 3000, "start": start, "deadline": start + 19}), "start", "deadline"),
        dated(pd.DataFrame(log, columns=["project", "date", "amount", "count"]), "date"),
        dated(pd.DataFrame(calendar, columns=["project", "date", "promoted", "chance"]), "date"),
    )


@pytest.mark.parametrize(("slots", "explore"), [(1, 1), (1, 0.2), (3, 0.5), (4, 0.5), (3, 1)])
def test_campaigns_are_picked_as_often_as_their_chances_say(slots, explore):
    request = SlotRequest(slots, pinned=[9] if slots > 1 else [], barred=frozenset([1]), explore=explore)
    fillings = [fill_slots(GAINS, request, Lottery(0, str(day), "abcdefghij")) for day in range(1500)]
    picked = Counter(place for assignment in fillings for place in assignment.picks)
    chance = fillings[0].chance
    assert [picked[place] / len(fillings) for place in range(10)] == pytest.approx(chance, abs=0.04)
    assert chance.sum() == pytest.approx(slots) and chance[1] == chance[8] == 0
    assert {len(assignment.picks) for assignment in fillings} == {slots}
    drawn = np.mean([list(assignment.picks.values()).count("drawn") for assignment in fillings])
    assert drawn == pytest.approx(min(explore * slots, slots - len(request.pinned)), abs=0.04)


def test_with_nothing_to_choose_between_nothing_is_drawn():
    assignment = fill_slots(GAINS[6:], SlotRequest(3, barred=frozenset([2, 3]), explore=1), Lottery(0, "", "abcd"))
    assert (assignment.picks, assignment.chance.tolist()) == ({0: "best", 1: "best"}, [1, 1, 0, 0])


@pytest.mark.slow
def test_intervals_hold_the_effect_though_slots_chase_flares_and_the_forecasts_are_another_platforms():
    model = MarketModel.load("catarse")
    model = model.replace(choice={"promotion": 1.0, "herding": {}, "surge": {}})
    found = []
    for seed in range(40):
        table, log, calendar = chasing_platform(seed)
        export = read_export(table, log, {}, calendar)
        found.append(effect_so_far(export, model, export.pledges.day.max()))
    estimates = np.array([draws.estimate for draws in found])
    errors = np.array([draws.standard_error for draws in found])
    assert abs(estimates.mean() - EFFECT) < 3 * estimates.std() / np.sqrt(len(found))
    assert 0.7 < estimates.std() / errors.mean() < 1.25
    assert np.mean(np.abs(estimates - EFFECT) < Z95 * errors) >= 0.875


def test_the_days_needed_match_two_poisson_counts():
    # With a coin between two quiet campaigns, the log of the ratio of their counts has the variance 1/a + 1/b.
    rate = 0.01
    variance_a_day = 1 / rate + 1 / (rate * np.exp(EFFECT))
    expected = variance_a_day * (Z95 / PINNED_MARGIN) ** 2
    assert days_to_pin(np.array([0.5, 0.5]), np.full(2, rate), np.zeros(2), EFFECT) == pytest.approx(expected, rel=0.01)
    assert days_to_pin(np.array([1.0, 0.0]), np.full(2, rate), np.zeros(2), EFFECT) is None


@pytest.mark.slow
def test_fit_says_whether_its_estimate_rests_on_draws(cli, tmp_path):
    table, log, calendar = chasing_platform(0)
    for name, frame in {"table": table, "log": log, "calendar": calendar}.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    arguments = ["table.csv", "--pledges", "log.csv", "--surge-days", 0, "--promotions", "calendar.csv"]
    drawn = json.loads(cli("fit", *arguments, "--out", "m.toml", "--json").stdout)
    low, high = drawn["estimates"]["promotion"]["ci95"]
    assert low < EFFECT < high and (drawn["promotion_is_randomised"], drawn["explored_days"]) == (True, 94)
    imported = cli("import", "table.csv", "--on", "2025-02-01", "--model", "m.toml", "--out", "s.toml").stdout
    assert "rests on the random draws of 94 days" in imported

    plain = fit(table, log, surge_days=0, promotions=calendar.query("promoted == 1")[["project", "date"]])
    assert plain.draws is None and "does not rest on random draws" in plain.model.notes[-1]
    assert plain.model.choice.promotion > high  # it credits promotion with the flares


@pytest.mark.slow
def test_today_takes_up_the_measured_effect_once_the_calendar_shows_it(tmp_path):
    table, log, calendar = chasing_platform(0, days=50)
    entries = calendar.rename(columns={"project": "campaign_id"}).assign(format=1, name="", how="drawn")
    entries.to_csv(tmp_path / "promotions.csv", index=False)
    model = MarketModel.load("catarse").replace(choice={"promotion": 2.0, "herding": {}, "surge": {}})
    early, late = (today(table, pledges=log, on=on, model=model, out=tmp_path) for on in ("2025-01-12", "2025-02-20"))
    assert (early.promotion, early.promotion_is_assumed, early.measurement.explored_days) == (2.0, True, 5)
    assert late.measurement.in_use and not late.promotion_is_assumed
    assert late.promotion == pytest.approx(EFFECT, abs=0.3)
    assert "more days" in (tmp_path / "today.html").read_text()


def test_a_list_may_give_spans_and_names(example):
    spans = pd.DataFrame({"campaign": ["hollow choir"], "from": ["2025-01-04"], "to": ["2025-01-07"]})
    promotions = read_export(*example, {}, spans).promotions
    launch = day_number("2025-01-06", "launch")
    assert (promotions.project.tolist(), promotions.day.tolist()) == ([0, 0], [launch, launch + 1])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"chance": 20}, "a chance is from 0 to 1"),
        ({"chance": 0}, "above 0 for a campaign that was promoted"),
        ({"chance": 1, "format": 2}, "format 2 is newer"),
        ({"campaign": ["nobody"]}, "--promotion-column project=HEADER"),
    ],
)
def test_a_bad_calendar_is_refused(example, columns, message):
    with pytest.raises(InputError, match=message):
        read_export(example[0], None, {}, pd.DataFrame({"campaign": [1], "date": "2025-01-07"} | columns))
