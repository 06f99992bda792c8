import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from crowdfund_env import InputError, Scenario
from crowdfund_env.market import RealisticMarkets, import_campaigns

ON = "2025-06-01"


def final_amounts(scenario, episodes=300):
    envs = gym.make_vec("CrowdPromo-v0", num_envs=episodes, scenario=scenario, decision_interval=scenario.horizon)
    envs.reset(seed=0)
    return envs.step(np.full(episodes, len(scenario.projects)))[4]["raised"] * scenario.money.unit


def live(example):
    return pd.read_csv(example[0]).query("start <= @ON <= deadline")


def test_money_and_days_map_to_units_and_epochs(example, fitted):
    scenario, table = import_campaigns(example[0], ON, pledges=example[1], model=fitted, slots=2), live(example)
    raised = pd.read_csv(example[1]).query("pledged_at < @ON").groupby("project_id").amount.sum()
    unit, per_day, today = scenario.money.unit, scenario.calendar.epochs_per_day, pd.Timestamp(ON)
    assert (scenario.money.currency, scenario.slots, scenario.surge.span) == ("EUR", 2, per_day)
    for project, row in zip(scenario.projects, table.itertuples(), strict=True):
        assert (project.name, project.goal * unit) == (row.name, row.goal)
        assert project.raised * unit == pytest.approx(raised.get(row.id, 0), abs=unit)
        assert project.end == ((pd.Timestamp(row.deadline) - today).days + 1) * per_day
        assert project.elapsed == (today - pd.Timestamp(row.start)).days * per_day


@pytest.mark.slow
def test_nothing_after_the_date_reaches_the_scenario(example):
    table, log = pd.read_csv(example[0]), pd.read_csv(example[1])
    known = table[table.start <= ON].assign(pledged=10**6, backers=1, state="canceled")
    then = import_campaigns(known, ON, pledges=log[log.pledged_at < ON][::-1])
    assert then == import_campaigns(example[0], ON, pledges=example[1])
    assert "estimated from the log" in " ".join(then.notes)


def test_a_model_from_the_future_and_a_stale_log_are_flagged(example, fitted):
    assert "has seen past" in import_campaigns(example[0], "2025-05-01", pledges=example[1], model=fitted).notes[-1]
    log = pd.read_csv(example[1]).query("pledged_at < '2025-05-25'")
    assert "stops on 2025-05-24" in import_campaigns(example[0], ON, pledges=log, model=fitted).notes[0]


def test_a_replay_in_the_env_ends_near_the_final_totals(example, fitted):
    scenario = import_campaigns(example[0], ON, model=fitted)
    assert "replayed from final totals" in scenario.notes[0]
    assert final_amounts(scenario).mean(axis=0) == pytest.approx(live(example).pledged, rel=0.15)


@pytest.mark.slow
def test_a_table_of_running_campaigns_gives_what_they_have_raised(example):
    scenario = import_campaigns(live(example).assign(state="live", pledged=500), ON)
    assert {project.raised * scenario.money.unit for project in scenario.projects} == {500}
    assert "still running" in scenario.notes[0]


def test_a_category_fares_as_it_does_in_the_whole_market(example, fitted):
    whole, music = (
        import_campaigns(example[0], ON, pledges=example[1], model=fitted, category=name) for name in (None, "MUSIC")
    )
    inside = (live(example).category == "Music").to_numpy()
    assert final_amounts(music).mean(axis=0) == pytest.approx(final_amounts(whole).mean(axis=0)[inside], rel=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--on", "2030-01-01"], "from 2025-01-06 to"),
        (["--on", ON, "--category", "Musik"], "did you mean 'Music'"),
        (["--on", ON, "--model", "absent.toml"], "no such model file"),
        (["--on", ON, "--column", "goal"], "ROLE=HEADER"),
        (["--on", ON, "--diversion", "1"], "--diversion"),
    ],
)
def test_bad_input_writes_nothing(cli, example, tmp_path, options, message):
    run = cli("import", example[0], *options, "--out", "s.toml")
    assert (run.returncode, run.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert message in run.stderr


def test_an_input_is_never_overwritten(cli, example, write):
    path = write(example[0].read_text())
    assert cli("import", path, "--on", ON, "--out", path).returncode == 2
    assert path.read_text() == example[0].read_text()


def test_the_four_layouts_agree(shared):
    scenarios = [import_campaigns(path, "2015-06-10") for path in (shared / "data/layouts").iterdir()]
    assert len(scenarios) == 4 and all(scenario.projects == scenarios[0].projects for scenario in scenarios)
    assert [p.goal * scenarios[0].money.unit for p in scenarios[0].projects] == [4000, 25000, 800, 12000]


@pytest.mark.slow
def test_catarse_on_the_first_of_june_2015(shared):
    table, log = shared / "data/catarse/projects.csv", shared / "data/catarse/daily.csv"
    assert len(import_campaigns(table, "2015-06-01").projects) == 228
    assert len(import_campaigns(table, "2015-06-01", pledges=log, model="catarse", category="Música").projects) == 36


def test_the_built_in_market_is_the_generators_first():
    built_in = Scenario.load("realistic-25")
    assert built_in.digest() == RealisticMarkets().sample(0).digest()
    assert "Catarse" in built_in.notes[0] and "assumed" in built_in.notes[1]


def test_generated_markets_have_realistic_outcomes_and_drive_an_env():
    markets = [RealisticMarkets(40).sample(seed) for seed in range(10)]
    won = [final_amounts(m, 5) >= [p.goal * m.money.unit for p in m.projects] for m in markets]
    assert 0.4 < np.mean(won) < 0.7  # on Catarse, 54%
    env = gym.make("CrowdPromo-v0", scenario=RealisticMarkets(3))
    assert not np.array_equal(env.reset(seed=0)[0], env.reset(seed=1)[0])
    with pytest.raises(InputError, match="projects"):
        RealisticMarkets(0)
