"""A replay counts every loss, under each effect of a slot and an editor's rules."""

import numpy as np
import pandas as pd
import pytest

from crowdfund_env import InputError, Policy
from crowdfund_env.market import MarketModel, replay
from crowdfund_env.market.commands.past_year import past_year
from crowdfund_env.market.commands.replay import ReplayRequest
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.market.history.settings import EditorRules
from crowdfund_env.platform import RankingPolicy

FIRST = np.datetime64("2025-01-01")
PLEDGE = 50


@pytest.fixture(scope="module")
def model():
    """No herding and no surge; a slot triples, and every pledge is the same."""
    catarse = MarketModel.load("catarse")
    life = catarse.life.model_dump() | {"closing": None, "pledges": {"mean": PLEDGE}}
    return catarse.replace(name="bare", choice={"promotion": np.log(3), "herding": {}, "surge": {}}, life=life)


def files_of(starts, counts, goals=1, **columns):
    """From each campaign's first day, and its pledges on each day. By default all are funded."""
    starts, counts = np.array(starts), np.array(counts)
    dates = {"start": FIRST + starts, "deadline": FIRST + starts + counts.shape[1] - 1}
    projects = pd.DataFrame({"id": range(len(starts)), "goal": goals, **dates, **columns})
    project, age = np.nonzero(counts)
    days = {"date": FIRST + starts[project] + age, "count": counts[project, age]}
    return projects, pd.DataFrame({"project_id": project, **days, "amount": PLEDGE * days["count"]})


def played(files, model, policy, first=0, last=400, **options):
    dates = str(FIRST + first), str(FIRST + last)
    return replay(*files, *dates, policies=[policy], model=model, sensitivity=False, **options)


def gain(files, model, policy, *dates, **options):
    money = played(files, model, policy, *dates, **options).money
    return money[getattr(policy, "__name__", policy)] - money["none"]


class Oldest(RankingPolicy):
    def score(self, info):
        return -info["campaign"]


def slow_replay(starts, counts, slots=2, additive=0, fatigue=0, pull_forward=0, max_days=99, per_category=99):
    """The pledges that each campaign ends with under `Oldest`, in plain Python. Categories alternate in pairs."""
    totals, wear, owed, streak = np.zeros((4, len(starts)))
    length = counts.shape[1]
    for day in range(starts.max() + length):
        own = {j: counts[j, day - start] for j, start in enumerate(starts) if 0 <= day - start < length}
        picks, weights, early = [], {}, {}
        for j in own:
            if (
                len(picks) < slots
                and streak[j] < max_days
                and [k // 2 % 2 for k in picks].count(j // 2 % 2) < per_category
            ):
                picks.append(j)
        for j, real in own.items():
            extra = (j in picks) * 2 * (1 - wear[j]) * ((1 - additive) * real + additive * np.mean([*own.values()]))
            left = starts[j] + length - day
            early[j] = pull_forward * extra
            repaid = min(owed[j] / left, real + extra - early[j])
            weights[j] = real + extra - repaid - (early[j] if left == 1 else 0)
            owed[j] -= repaid
            wear[j] = wear[j] + fatigue * (1 - wear[j]) if j in picks else 0.75 * wear[j]
            streak[j] = streak[j] + 1 if j in picks else 0
        denominator = 0.5 + 0.5 * sum(weights.values()) / sum(own.values()) if any(own.values()) else 1
        for j in own:
            totals[j] += weights[j] / denominator
            owed[j] += early[j] / denominator
    return totals


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"additive": 1},
        {"fatigue": 0.3},
        {"pull_forward": 0.6},
        {"max_days": 2},
        {"per_category": 1},
        {"additive": 0.4, "fatigue": 0.2, "pull_forward": 0.5, "max_days": 3, "per_category": 1},
    ],
)
def test_each_key_against_a_slow_plain_replay(model, keys):
    rng = np.random.default_rng(len(str(keys)))
    starts = np.sort(rng.integers(30, size=24))
    counts = rng.poisson(rng.lognormal(1, 1, (24, 1)), (24, 8))
    counts[0, 0] = 1  # slots are filled from the log's first day
    files = files_of(starts, counts, category=["art", "art", "music", "music"] * 6)
    scored = (starts >= 8) & (starts <= 20)
    expected = PLEDGE * slow_replay(starts, counts, **keys)[scored].sum()
    assert played(files, model, Oldest, 8, 20, slots=2, **keys).money["Oldest"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("diversion", [0.01, 0.3, 0.9])
def test_the_extra_pledges_are_what_the_diversion_leaves(model, diversion):
    """A slot offers 2 x 4 pledges on each of 5 days, which is few beside the day's 4,000."""
    files = files_of([0] * 1000, np.full((1000, 5), 4))
    assert gain(files, model, Oldest, diversion=diversion) == pytest.approx(PLEDGE * 40 * (1 - diversion), rel=0.003)


def test_paying_the_same_money_late_changes_nothing(model):
    projects, log = files_of([0, 0, 0], [[2, 2, 10]] * 3)
    late = log.assign(date=log.date + pd.to_timedelta(2 * (log["count"] == 10), "D"))
    for keys in ({}, {"additive": 0.5, "pull_forward": 0.5}):
        assert gain((projects, late), model, Oldest, **keys) == pytest.approx(
            gain((projects, log), model, Oldest, **keys)
        )


@pytest.mark.parametrize("left_on", [1, 3, 5])
def test_a_windfall_that_is_withdrawn_is_not_multiplied_and_is_seen_until_it_leaves(model, left_on):
    seen = []

    class Watching(Oldest):
        def score(self, info):
            seen.append(info["raised"][0, 0])
            return super().score(info)

    projects, log = files_of([0, 0], np.full((2, 4), 2))
    windfall = {"project_id": 0, "date": FIRST + np.array([0, left_on]), "count": [1, 0], "amount": [9000, -9000]}
    refunded = projects, pd.concat([log, pd.DataFrame(windfall)])
    assert played(refunded, model, Watching).money == pytest.approx({"Watching": 50 * 32 / 1.5, "none": 800})
    assert [raised > 9000 for raised in seen] == [0 < day <= left_on for day in range(4)]


def test_a_refund_lowers_the_money_and_snapshots_replay_as_their_log_does(model):
    projects, log = files_of([0, 0], np.full((2, 4), 2))
    log.loc[2, ["count", "amount"]] = 0, -PLEDGE
    running = log.groupby("project_id")[["amount", "count"]].cumsum().set_axis(["pledged", "backers"], axis=1)
    snapshots = pd.concat([projects.iloc[log.project_id].reset_index(drop=True), running], axis=1)
    snapshots["snapshot_date"] = log.date + pd.Timedelta("23:59:00")
    from_log, from_snapshots = (played(files, model, Oldest).money for files in ((projects, log), (snapshots, None)))
    assert from_log["none"] == from_snapshots["none"] == 13 * PLEDGE
    assert from_snapshots["Oldest"] == pytest.approx(from_log["Oldest"], rel=0.05)


def test_the_gain_does_not_depend_on_where_the_dates_cut(model):
    """On a steady platform every launch gains the same, and on any the parts add up to the whole."""
    steady = files_of(range(200), np.full((200, 10), 3))
    each = [gain(steady, model, "newest", first, last) / (last - first + 1) for first, last in ((90, 92), (80, 150))]
    assert each == pytest.approx([PLEDGE * (36 / 1.1 - 30)] * 2)
    uneven = files_of(range(200), np.random.default_rng(0).poisson(3, (200, 10)))
    whole, *parts = (gain(uneven, model, "trending", *dates) for dates in ((80, 150), (80, 99), (100, 150)))
    assert whole == pytest.approx(sum(parts))


def test_campaigns_are_counted_and_ranked_by_the_objective(model):
    """The small campaign is funded only with a slot, and the large one gains more money from it."""

    class Newest(RankingPolicy):
        def score(self, info):
            return info["campaign"]

    files = files_of([0, 0], [[1] * 3, [30] * 3], goals=[300, 1000])
    options = {"policies": [Oldest, Newest], "model": model, "sensitivity": False}
    small, large = (150 * 3 + 4500) / (0.5 + 0.5 * 33 / 31), 13_500 / (0.5 + 0.5 * 91 / 31)
    for keys, leader, score in (
        ({}, "Newest", large),
        ({"objective": "funded"}, "Oldest", 2),
        ({"funded_bonus": 9000}, "Oldest", small + 18_000),
    ):
        result = replay(*files, "2025-01-01", "2025-01-01", **options, **keys)
        rows = {row["policy"]: row for row in result.to_dict()["rows"]}
        assert next(iter(result.money)) == leader and rows[leader]["mean"] == pytest.approx(score)
        assert result.money == pytest.approx({"none": 4500, "Oldest": small, "Newest": large})
        assert result.funded == {"none": 1, "Oldest": 2, "Newest": 1}
        assert (rows["Oldest"]["metrics"]["small_goals"], rows["Newest"]["metrics"]["small_goals"]) == ([1], [0])


def test_a_pick_that_breaks_an_editor_s_rule_wastes_its_slot_and_is_reported(model):
    class Stubborn(Policy):
        def act(self, observation, info):
            return np.zeros(len(observation), int)

    result = played(files_of([0, 0], np.full((2, 6), 1)), model, Stubborn, max_days=2)
    assert result.money["Stubborn"] == pytest.approx(PLEDGE * (2 * 2 + 4 * (3 + 1) / 1.5))
    assert any("rules in 2 picks" in note for note in result.to_dict()["scenarios"][0]["notes"])


@pytest.mark.slow
def test_the_tables_hold_what_replays_of_their_own_give(model):
    rng = np.random.default_rng(1)
    files = files_of(range(30), rng.poisson(rng.lognormal(1, 1, (30, 1)), (30, 8)), goals=rng.integers(5, 30, 30) * 100)
    result = replay(*files, "2025-01-01", "2025-01-30", policies=["trending", "belief-index"], model=model)
    document, base = result.to_dict(), result.money["none"]
    gains, sensitivity, mistakes, _ = (
        {row[0]: dict(zip(table["header"], row, strict=True)) for row in table["rows"]} for table in document["tables"]
    )
    for case, keys in (("additive 1", {"additive": 1}), ("pull forward 0.5", {"pull_forward": 0.5})):
        for cell, policy in ((sensitivity["trending"][case], "trending"), (mistakes[case][case], "belief-index")):
            assert float(cell) == pytest.approx(100 * gain(files, model, policy, **keys) / base, abs=0.051)
        assert mistakes["multiplies"][case].startswith(sensitivity["belief-index"][case])
    others = [float(cell) for cell in list(sensitivity["belief-index"].values())[1:]]
    shown = f"{min(others):+.1f} to {max(others):+.1f}"
    assert gains["belief-index"]["range over assumptions"] == shown and shown in document["lead"]


def test_the_past_year_s_range_is_that_of_the_same_picks_under_other_assumptions(model):
    """One campaign is far ahead, so the policy picks it under any of them."""
    files = files_of([0] * 12, [[40] * 5, *[[2] * 5] * 11])
    day = int(FIRST.astype(int))
    found = past_year(read_export(*files, {}), model, ReplayRequest(day, day + 4, editor=EditorRules(max_days=5)))
    cases = {"additive": 1}, {"promotion": 1.5 * np.log(3)}, {"diversion": 0.25}, {"diversion": 0.75}, {}
    gains = [gain(files, model, Oldest, **keys) for keys in cases]
    assert found.gain_range == pytest.approx((min(gains), max(gains)))
    assert found.rules[0].gain == pytest.approx(gains[-1]) and found.gain_without_rules == pytest.approx(gains[-1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"additive": 2}, "--additive must be a number from 0 to 1"),
        ({"pull_forward": "half"}, "--pull-forward"),
        ({"objective": "fund"}, "did you mean 'funded'"),
        ({"objective": "funded", "funded_bonus": 1}, "--funded-bonus"),
        ({"max_days": 0}, "--max-days"),
        ({"per_category": 1}, "needs categories"),
        ({"time_limit": 5}, "can play only in this process"),
    ],
)
def test_bad_settings_are_named(model, options, message):
    with pytest.raises(InputError, match=message):
        played(files_of([0, 0], [[1], [1]]), model, Oldest, **options)
