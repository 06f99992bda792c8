import json

import numpy as np
import pandas as pd
import pytest

from crowdfund_env import InputError, Policy, make_policy
from crowdfund_env.market import MarketModel, replay
from crowdfund_env.market.commands.replay import RUN_IN
from crowdfund_env.platform import RankingPolicy

DATES = "2025-04-01", "2025-05-31"


@pytest.fixture(scope="module")
def export(root):
    folder = root / "examples/export"
    return pd.read_csv(folder / "projects.csv"), pd.read_csv(folder / "pledges.csv").drop(columns="promoted")


@pytest.fixture(scope="module")
def bare():
    """No herding and no surge, and owners close from exactly half."""
    model = MarketModel.load("catarse")
    choice = {"promotion": np.log(2), "herding": {}, "surge": {}}
    life = model.life.model_dump() | {"closing": {"share": 0.5, "width": 0.001}}
    return model.replace(name="bare", choice=choice, life=life)


def tiny(days, goals=(100, 100)):
    """Campaigns of three days, from each day's (pledges, money)."""
    projects = pd.DataFrame({"id": ["a", "b"], "goal": goals, "start": "2025-01-01", "deadline": "2025-01-03"})
    rows = [(name, f"2025-01-0{day}", *both) for name, own in days.items() for day, both in enumerate(own, 1)]
    return projects, pd.DataFrame(rows, columns=["project_id", "date", "count", "amount"])


class FirstRow(RankingPolicy):
    def score(self, info):
        return np.where(info["campaign"] == 0, 1.0, np.nan)


def money(files, model, **options):
    return replay(*files, "2025-01-01", "2025-01-01", policies=[FirstRow], model=model, **options).money["FirstRow"]


def test_a_case_worked_by_hand(bare):
    """Doubling a's weight on days with 1 + 3 pledges makes the denominator 0.5 + 0.5 x 5 / 4."""
    files = tiny({"a": [(1, 40)] * 3, "b": [(3, 60)] * 3})
    assert money(files, bare) == pytest.approx((2 * 120 + 180) / 1.125)


@pytest.mark.parametrize(
    ("days", "main", "only_winners", "no_gap"),
    [
        ({"a": [(1, 12)] * 3, "b": [(3, 60)] * 3}, 64 + 160, 160, 160),  # a is lifted from 36% to 64%
        ({"a": [(1, 1)] * 3, "b": [(3, 36)] * 3}, 96, 96, 0),  # b is diluted from 108% to 96%
    ],
)
def test_who_closes_a_gap(bare, days, main, only_winners, no_gap):
    result = replay(*tiny(days), "2025-01-01", "2025-01-01", policies=[FirstRow], model=bare)
    table = result.to_dict()["tables"][1]
    gains = dict(zip(table["header"], next(row for row in table["rows"] if row[0] == "FirstRow"), strict=True))
    assert result.money["FirstRow"] == pytest.approx(main)
    for name, expected in (("only winners close", only_winners), ("no gap closed", no_gap)):
        assert float(gains[name]) == pytest.approx(100 * (expected / result.money["none"] - 1), abs=0.05)


def test_what_an_owner_really_added_is_not_multiplied(bare):
    files = tiny({"a": [(1, 20), (1, 20), (1, 60)], "b": [(3, 60)] * 3})
    assert money(files, bare) == pytest.approx(40 + (2 * 60 + 180) / 1.125)


def test_a_cancelled_campaign_never_pays_and_real_promotions_are_not_doubled(bare):
    projects, log = tiny({"a": [(1, 40)] * 3, "b": [(3, 60)] * 3})
    assert money((projects.assign(state=["canceled", "successful"]), log), bare) == pytest.approx(180 / 1.125)
    assert money((projects, log.assign(promoted=[1, 1, 1, 0, 0, 0])), bare) == 300


@pytest.mark.parametrize("options", [{}, {"promotion": 0}])
def test_without_promotion_history_comes_back(export, options):
    projects, log = export
    inside = projects[projects.start.between(*DATES)]
    raised = log.groupby("project_id").amount.sum().reindex(inside.id, fill_value=0).to_numpy()
    result = replay(*export, *DATES, policies=["trending"], model="catarse", sensitivity=False, **options)
    assert result.money["none"] == pytest.approx(raised[raised >= inside.goal].sum(), rel=1e-12)
    assert (result.money["trending"] == result.money["none"]) == bool(options)


@pytest.mark.slow
@pytest.mark.parametrize("inner", ["belief-index", "ppo-general", "random"])
def test_later_days_change_no_earlier_observation_or_action(export, inner):
    def watch(projects, log):
        seen = []

        class Spy(Policy):
            def reset(self, keys):
                self.inner = make_policy(inner, self.scenario)
                self.inner.reset(keys)
                seen.append(self.scenario.to_dict())

            def act(self, observation, info):
                actions = self.inner.act(observation, info)
                seen.append([observation.tolist(), {key: v.tolist() for key, v in info.items()}, actions.tolist()])
                return actions

        replay(projects, log, *DATES, policies=[Spy], slots=2, sensitivity=False)
        return seen

    projects, log = export
    day = "2025-05-16"
    ended = projects[projects.deadline.between("2025-05-09", "2025-05-15") & (projects.start >= DATES[0])]
    late = pd.DataFrame({"project_id": ended.id, "pledged_at": f"{day} 12:00", "amount": 10**5})
    later = log.pledged_at >= day
    other_log = pd.concat([log[~later], log[later].iloc[::2].assign(amount=lambda rows: 7 * rows.amount), late])
    other_projects = projects.assign(goal=np.where(projects.start > day, 50, projects.goal))
    unread = ["pledged", "backers"]
    real, other = watch(projects.drop(columns=unread), log), watch(other_projects.drop(columns=unread), other_log)
    days = (pd.Timestamp(day) - pd.Timestamp(DATES[0])).days + RUN_IN + 1
    assert len(late) and real[: 1 + days] == other[: 1 + days]
    assert real[1 + days] != other[1 + days]


def test_campaigns_that_the_log_does_not_cover_are_not_scored(export):
    projects, log = export
    cut = log[log.pledged_at < "2025-06-10"]
    result = replay(
        projects[["id", "goal", "start", "deadline"]], cut, *DATES, policies=["none"], model="catarse"
    ).to_dict()
    assert result["episodes"] == (projects.start.between(*DATES) & (projects.deadline < "2025-06-10")).sum()
    assert any("shown but not scored" in note for note in result["scenarios"][0]["notes"])


@pytest.mark.slow
def test_the_command_writes_a_report_and_a_broken_policy_fails_alone(cli, root, tmp_path):
    (tmp_path / "mine.py").write_text("def broken(observation, info):\n    print('hello')\n    return 1 / 0\n")
    files = root / "examples/export/projects.csv", "--pledges", root / "examples/export/pledges.csv"
    policies = [word for name in ("trending", "newest", "clairvoyant", "mine.py:broken") for word in ("--policy", name)]
    command = "replay", *files, "--from", "2025-01-01", "--to", "2025-06-30", *policies, "--out", "run"
    done = cli(*command, "--json")
    document = json.loads(done.stdout)
    errors = {row["policy"]: row["error"] for row in document["rows"] if row["error"]}
    assert done.returncode == 1 and "true appeal" in errors["clairvoyant"] and "line 3" in errors["mine.py:broken"]
    assert document["columns"]["goal"] == "goal" and len(document["rows"]) == 5
    page = (tmp_path / "run/report.html").read_text()
    assert all(words in page for words in ("not an experiment", "over none", "no gap closed", "Trending"))
    assert "--overwrite" in cli(*command).stderr
    assert json.loads(cli("report", "run", "--json").stdout)["tables"] == document["tables"]


@pytest.mark.slow
def test_a_policy_that_exits_or_hangs_fails_alone_and_costs_no_earlier_run(cli, root, tmp_path):
    source = (
        "import os, time\ndef leaves(observation, info): os._exit(0)\ndef hangs(observation, info): time.sleep(999)\n"
    )
    (tmp_path / "mine.py").write_text(source)
    (tmp_path / "typo.py").write_text("def (")
    files = root / "examples/export/projects.csv", "--pledges", root / "examples/export/pledges.csv"

    def run(*policies):
        flags = "--model", "catarse", "--no-sensitivity", "--time-limit", 5, "--out", "run", "--overwrite"
        named = (word for name in policies for word in ("--policy", name))
        return cli("replay", *files, "--from", DATES[0], "--to", DATES[1], *flags, *named)

    assert run("mine.py:leaves", "mine.py:hangs", "trending").returncode == 1
    saved = (tmp_path / "run/results.json").read_text()
    errors = {row["policy"]: row["error"] for row in json.loads(saved)["rows"]}
    assert "status 0" in errors["mine.py:leaves"] and "time limit" in errors["mine.py:hangs"] and not errors["trending"]
    assert "cannot be loaded" in run("typo.py:mine", "newest").stderr
    assert "is kept" in run("mine.py:leaves").stderr
    assert (tmp_path / "run/results.json").read_text() == saved


@pytest.mark.parametrize(
    ("dates", "options", "message"),
    [
        (DATES[::-1], {}, "comes before --from"),
        (("2030-01-01", "2030-02-01"), {}, "its launches run from 2025-01-06"),
        (("1 April", "2025-05-01"), {}, "YYYY-MM-DD"),
        (DATES, {"rows": 3}, "live at once, but the scenario has 3 rows"),
        (DATES, {"policies": ["trendy"]}, "did you mean 'trending'"),
        (DATES, {"diversion": 2}, "--diversion"),
    ],
)
def test_bad_input_is_named(export, dates, options, message):
    with pytest.raises(InputError, match=message):
        replay(*export, *dates, model="catarse", **options)
