import json

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, Scenario
from crowdfund_env.market import recommend

SMALL = Scenario(
    horizon=240,
    arrival=0.8,
    promotion=1.0,
    competition=[1.0, 1.3],
    herding={"start": 0.4, "age": 0.5, "cap": 1},
    surge={"span": 20, "launch": [0.8], "deadline": [0.9, 0.3], "funded": -0.8},
    money={"unit": 10, "currency": "EUR"},
    calendar={"date": "2025-06-01", "epochs_per_day": 20},
    projects=[
        {"name": "close", "goal": 75, "raised": 30, "attraction": -0.8, "pledges": {1: 0.6, 4: 0.4}, "end": 120},
        {"name": "funded", "goal": 20, "raised": 25, "attraction": 0.2, "pledges": {2: 1}, "elapsed": 100},
        {"name": "[red]hopeless", "goal": 900, "attraction": -0.5, "pledges": {1: 1}},
        {"name": "later", "goal": 40, "attraction": -0.5, "pledges": {2: 1}, "start": 60},
    ],
)
SEGMENTED = SMALL.replace(
    segments=[{"share": 0.7}, {"share": 0.3, "promotion": 0.2, "attraction": [0, -1, 0, 0], "pledges": [{3: 1}]}]
)


def revenues(scenario, first_day, episodes=20_000):
    envs = gym.make_vec("CrowdPromo-v0", num_envs=episodes, scenario=scenario, decision_interval=20)
    envs.reset(seed=0)
    for day in range(scenario.horizon // 20):
        raised = envs.step(np.full(episodes, len(scenario.projects) if day else first_day))[4]["raised"]
    return 10 * raised * (raised >= [project.goal for project in scenario.projects])


@pytest.mark.parametrize("scenario", [SMALL, SEGMENTED], ids=["plain", "segments"])
@pytest.mark.slow
def test_chances_and_gains_match_the_env(scenario):
    advice, plain = recommend(scenario, episodes=8000), revenues(scenario, 4)
    assert [candidate.project for candidate in advice.candidates] == [0, 1, 2]
    for c in advice.candidates:
        promoted = revenues(scenario, c.project)
        assert c.chance_without == pytest.approx((plain[:, c.project] > 0).mean(), abs=0.02)
        assert c.chance_with == pytest.approx((promoted[:, c.project] > 0).mean(), abs=0.02)
        gain = (promoted - plain).sum(axis=1)
        error = np.hypot(gain.std() / np.sqrt(len(gain)), (c.ci95[1] - c.gain) / 1.96)
        assert c.gain == pytest.approx(gain.mean(), abs=3 * error)


def test_a_lone_funded_campaign_gains_its_extra_pledges_and_the_interval_covers():
    project = {"goal": 1, "raised": 1, "attraction": -1, "pledges": {1: 0.5, 5: 0.5}}
    lone = Scenario(horizon=30, arrival=0.5, promotion=0.8, projects=[project])
    covered = []
    for seed in range(40):
        for slate in recommend(lone, epochs=10, episodes=100, seed=seed).sensitivity:
            exact = 10 * 0.5 * 3 * (1 / (1 + np.exp(1 - slate.factor * 0.8)) - 1 / (1 + np.exp(1)))
            covered.append(slate.picks[0].ci95[0] < exact < slate.picks[0].ci95[1])
    assert 0.87 < np.mean(covered) < 1


@pytest.mark.slow
def test_a_slot_stays_empty_rather_than_take_pledges_from_winners():
    advice = recommend(SMALL, slots=3, episodes=2000)
    assert [pick.name for pick in advice.picks] == ["close", "funded"]
    assert advice.candidates[-1].own_gain == 0 and advice.candidates[-1].ci95[1] < 0


def test_an_uncertain_attraction_is_averaged_over():
    project = {"goal": 200, "attraction": -6, "attraction_sd": 1, "pledges": {1: 1}}
    market = Scenario(horizon=80_000, arrival=1, promotion=0, projects=[project])
    advice = recommend(market, episodes=1000)
    # An exponential pace makes the count geometric.
    assert advice.candidates[0].chance_without == pytest.approx(np.exp(-200 / (80_000 * np.exp(-6))), abs=0.03)
    assert advice.picks == ()


def test_the_command_explains_itself_and_repeats_the_assumption(cli, tmp_path):
    SMALL.save(tmp_path / "s.toml")
    text = cli("recommend", "s.toml", "--episodes", 500, "--promotion", 0.6, "--slots", 3).stdout
    for part in ("Slot 1: close", "Slot 3: leave empty", "[red]hopeless", "0.30 (half)", "1.20 (twice)", "is assumed"):
        assert part in text
    document = json.loads(cli("recommend", "s.toml", "--episodes", 500, "--json").stdout)
    assert document == json.loads(json.dumps(recommend(tmp_path / "s.toml", episodes=500).to_dict()))


def test_bad_requests():
    with pytest.raises(InputError, match="no calendar"):
        recommend("paper-tiny", days=1)
    with pytest.raises(InputError, match="no campaign is live"):
        recommend(SMALL.replace(projects=SMALL.projects[3:]))
