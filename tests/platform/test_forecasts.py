"""The env, the fit, the backtest and `recommend` share one model of a campaign."""

import numpy as np
import pandas as pd
import pytest

from crowdfund_env import Scenario
from crowdfund_env.campaign.transition import (
    CampaignState,
    HiddenState,
    RandomStream,
    final_share,
    initial_hidden,
)
from crowdfund_env.market import MarketModel, fit, import_campaigns, recommend
from crowdfund_env.market.estimation.backtest import finished, forecast_at
from crowdfund_env.market.estimation.mean_paths import Campaigns, follow
from crowdfund_env.market.exports.reading import read_export
from crowdfund_env.platform import PlatformScenario

FIRST = np.datetime64("2024-01-01")
ON = "2024-05-01"
TRUTH = PlatformScenario.load("small")
MODEL = MarketModel.load("catarse").replace(name="truth")


@pytest.fixture(scope="module")
def export(play_until):
    """900 campaigns that the env's own kernels played over 200 days."""
    rules, rng, projects, log = TRUTH.rules()[0], np.random.default_rng(0), [], []
    for number in range(900):
        stream, start = RandomStream(np.uint64(7), number), FIRST + rng.integers(200)
        now = CampaignState(
            round(TRUTH.life.goal * rng.lognormal(0, 0.8), -2) + 100.0, int(rng.choice([30, 45])), 0, 0.0
        )
        hidden = initial_hidden(rules, now.goal, stream)
        projects.append((number, now.goal, str(start), str(start + now.length - 1)))
        for age in range(now.length):
            before = now.raised
            now, hidden, count = play_until(rules, now, hidden, stream, age + 1, 1.0)
            raised = (
                now.raised if now.age < now.length else now.goal * final_share(rules, now.raised / now.goal, stream)
            )
            if raised > before + 1e-6:
                log.append((number, str(start + age), max(count, 1), round(raised - before, 2)))
    return (
        pd.DataFrame(projects, columns=["id", "goal", "start", "deadline"]),
        pd.DataFrame(log, columns=["project_id", "date", "count", "amount"]),
    )


@pytest.fixture(scope="module")
def imported(export):
    return import_campaigns(export[0], ON, pledges=export[1], model=MODEL)


@pytest.mark.slow
def test_a_fit_finds_how_campaigns_live_and_forecasts_later_ones(export):
    fitted = fit(*export, until="2024-05-15", backtest="2024-07-18")
    life = fitted.model.life
    assert life.closing.share == pytest.approx(TRUTH.life.closing.share, abs=0.08)
    assert life.appeal.buzz == pytest.approx(TRUTH.life.appeal.buzz, abs=0.1)
    assert life.pledges.tail == pytest.approx(TRUTH.life.pledges.tail, abs=0.05)
    assert fitted.model.launches.per_day == pytest.approx(4.5, rel=0.1)
    assert fitted.backtest.money == pytest.approx(1, abs=0.12)
    scores = fitted.backtest.scores()
    assert scores["simulator"][0] < scores["logistic regression"][0] + 0.01 < scores["extrapolated pace"][0]


@pytest.mark.slow
def test_recommend_agrees_with_the_backtest_and_sees_no_risk_where_there_is_none(export, imported, tmp_path):
    imported.save(tmp_path / "today.toml")
    candidates = sorted(recommend(tmp_path / "today.toml", episodes=400).candidates, key=lambda each: each.project)
    files = read_export(*export, {})
    day = np.datetime64(ON).astype(int)
    live = np.flatnonzero(files.projects.live_on(day))
    history, final = finished(files, live)
    backtest = forecast_at(MODEL, history, np.arange(len(live)), day - history.start).chance.mean(axis=1)
    chances = np.array([candidate.chance_without for candidate in candidates])
    assert np.abs(chances - backtest).max() < 0.12 and np.abs(chances - backtest).mean() < 0.02
    assert chances.mean() == pytest.approx((final >= history.goal).mean(), abs=0.07)
    assert min(c.chance_without for c in candidates if c.raised > 0.7 * c.goal) > 0.95


@pytest.mark.slow
def test_gains_of_a_funded_campaign_have_a_closed_form(imported):
    """With no herding, effort or doubt, a day brings exp(appeal) pledges, and rivals lose their share of the extra."""
    life = {"goal": 1000, "appeal": {"pace": 1}, "pledges": {"mean": 50, "tail": 0.3}}
    certain = {"buzz": 0, "appeal_variance": 0, "buzz_variance": 0, "covariance": 0, "pledge": 50, "pledge_weight": 1e9}
    projects = [
        dict(project) | {"raised": project.goal, "belief": dict(project.belief) | certain | {"appeal": np.log(pace)}}
        for project, pace in zip([each for each in imported.projects if each.elapsed], (4, 16), strict=False)
    ]
    platform = {"life": life, "diversion": 0.5, "pledges_per_day": 0}
    scenario = imported.replace(herding={}, surge={}, projects=projects, platform=platform, promotion=np.log(2))
    smaller = next(each for each in recommend(scenario, episodes=6000).candidates if each.project == 0)
    denominator = 0.5 + 0.5 * 24 / 20
    assert smaller.own_gain == pytest.approx(50 * (8 / denominator - 4), rel=0.05)
    assert smaller.rivals_loss == pytest.approx(50 * (16 - 16 / denominator), rel=0.06)


@pytest.mark.slow
def test_edits_to_an_imported_file_count_or_are_named(imported):
    promising = next(each for each in imported.projects if 0.2 < each.raised / each.goal < 0.6)

    def advice(appeal=0, **changes):
        edited = dict(promising) | {"goal": 20 * promising.goal, "attraction": promising.attraction + appeal}
        return recommend(imported.replace(projects=[edited], **changes), episodes=100)

    assert advice(appeal=6).candidates[0].chance_without > advice().candidates[0].chance_without + 0.3
    assert not any("played as in CrowdPromo-v0" in note for note in advice().notes)
    assert any("because it has segments" in note for note in advice(segments=[{"share": 1}]).notes)
    assert isinstance(imported, Scenario) and any("CrowdPromo-v0 has neither" in note for note in imported.notes)


def test_the_mean_path_is_the_envs_where_pledges_are_many(play_until):
    life = {"goal": 1000, "appeal": {"pace": 1}, "pledges": {"mean": 1, "tail": 0}}
    rules = TRUTH.replace(life=life).rules()[0]
    paces = np.array([100.0, 400, 2000])
    new = Campaigns(np.full(3, 4e4), np.full(3, 40), np.zeros(3, int), np.zeros(3), np.ones(3))
    played = [
        play_until(
            rules,
            CampaignState(4e4, 40, 0, 0.0),
            HiddenState(np.log(pace), 0.0, 1.0),
            RandomStream(np.uint64(0), 0),
            40,
            1.0,
        )[0]
        for pace in paces
    ]
    assert follow(MODEL.choice, new, np.log(paces))[0] == pytest.approx([end.raised for end in played], rel=0.04)


def test_a_snapshot_with_no_log_closes_gaps_too():
    dates = {"start": "2024-04-01", "deadline": "2024-05-03"}
    table = pd.DataFrame({"id": [1, 2], "goal": 10_000, "pledged": [7_000, 500], "state": "live", **dates})
    chances = {
        c.name: c.chance_without for c in recommend(import_campaigns(table, ON, snapshot=True), episodes=200).candidates
    }
    assert chances["1"] > 0.96 and chances["2"] < 0.02
