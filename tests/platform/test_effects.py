"""`additive`, `fatigue`, `pull_forward`, `objective` and `funded_bonus`, in the env, beliefs and policies."""

from collections import defaultdict

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, evaluate, make_policy
from crowdfund_env.campaign.belief_prior import KnownTotals, beliefs_from_totals
from crowdfund_env.campaign.belief_tracking import BeliefTracker, revealed_beliefs
from crowdfund_env.campaign.forecast import sample_paths
from crowdfund_env.platform import PlatformScenario, RandomCrowdPlatforms
from crowdfund_env.platform.observation import CAMPAIGN_FEATURES, campaign_features
from crowdfund_env.platform.policy import best_rows

SMALL = PlatformScenario.load("small")
SLOT_AGES = [1, 2, 3, 6, 9]


def with_appeal(scenario, **keys):
    life = scenario.life.model_dump()
    return scenario.replace(life=life | {"appeal": life["appeal"] | keys})


def at_ages(ages, slots):
    """Promotes one campaign in three, on those days of its life."""

    def act(info):
        due = info["live"] & np.isin(info["age"], ages) & (info["campaign"] % 3 == 0)
        return best_rows(np.where(due, 1.0, np.nan), slots)

    return act


def slow_platform(scenario, days, rng):
    """The manual's rules in plain Python. Gives the pledges by (strong, chosen, age), and each day's reward."""
    pledges, rewards, live, number = defaultdict(list), [], [], 0
    for _ in range(days):
        for _ in range(rng.poisson(1)):
            own = 2 * rng.lognormal(0, 0.5)
            live.append({"chosen": number % 3 == 0, "own": own, "age": 0, "backers": 0, "wear": 0, "owed": 0})
            number += 1
        mean = sum(each["own"] for each in live) / max(len(live), 1)
        for each in live:
            extra = 0
            if each["chosen"] and each["age"] in SLOT_AGES:
                extra = 2 * (1 - each["wear"]) * ((1 - scenario.additive) * each["own"] + scenario.additive * mean)
                each["wear"] = 1 - (1 - each["wear"]) * (1 - scenario.fatigue)
            else:
                each["wear"] *= 0.75
            each["early"] = scenario.pull_forward * extra
            repaid = min(each["owed"] / (10 - each["age"]), each["own"] + extra - each["early"])
            each["owed"] -= repaid
            each["weight"] = each["own"] + extra - repaid - (each["early"] if each["age"] == 9 else 0)
        denominator = 0.5 + 0.5 * sum(each["weight"] for each in live) / 20
        for each in live:
            early = rng.poisson(each["early"] / denominator) if each["age"] < 9 else 0
            count = early + rng.poisson(max(each["weight"] - each["early"] * (each["age"] < 9), 0) / denominator)
            pledges[each["own"] > 2, each["chosen"], each["age"]].append(count)
            each.update(owed=each["owed"] + early, backers=each["backers"] + count, age=each["age"] + 1)
        won = [10 * each["backers"] for each in live if each["age"] == 10 and each["backers"] >= 20]
        rewards.append(len(won) if scenario.objective == "funded" else sum(won) + scenario.funded_bonus * len(won))
        live = [each for each in live if each["age"] < 10]
    return pledges, np.array(rewards[20:])


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"additive": 1},
        {"fatigue": 0.4, "objective": "funded"},
        {"pull_forward": 0.7, "funded_bonus": 500},
        {"additive": 0.5, "fatigue": 0.2, "pull_forward": 0.5},
    ],
)
def test_each_key_against_a_slow_plain_simulator(plain, keys):
    scenario = with_appeal(plain, spread=0.5).replace(diversion=0.5, slots=6, days=320, **keys)
    expected, expected_rewards = slow_platform(scenario, 9000, np.random.default_rng(0))
    envs = gym.make_vec("CrowdPlatform-v0", 60, scenario=scenario, reveal=True)
    infos, rewards = [envs.reset(seed=0)[1]], []
    for _ in range(scenario.days - 1):
        _, reward, *_, info = envs.step(at_ages(SLOT_AGES, 6)(infos[-1]))
        infos.append(info)
        rewards.append(reward)
    seen = {key: np.array([info[key] for info in infos[20:]]) for key in infos[0]}
    for (strong, chosen, age), counts in expected.items():
        cell = (seen["age"] == age + 1) & ((seen["true_appeal"] > np.log(2)) == strong)
        own = seen["backers_yesterday"][cell & ((seen["campaign"] % 3 == 0) == chosen)]
        if age < 9:  # a row is emptied after its last day, which shows in the rewards
            assert own.mean() == pytest.approx(np.mean(counts), abs=5 * np.std(counts) / np.sqrt(len(counts)))
    assert np.mean(rewards[20:]) == pytest.approx(expected_rewards.mean(), rel=0.05)


@pytest.mark.parametrize("ages", [[0], [3, 4], [9]])
def test_pledges_that_only_come_earlier_add_nothing_in_the_end(plain, play, ages):
    """Also on a last day, and for campaigns that outlive the episode. A day in a slot adds 4 pledges of 10."""
    life = plain.life.model_dump() | {"goal": 1}
    scenario = plain.replace(life=life, pull_forward=0.75, slots=6, days=6)
    (_, without), (infos, returns) = (play(scenario, 4000, act) for act in (None, at_ages(ages, 6)))
    assert (returns - without).sum() / infos[-1]["slot_days"].sum() == pytest.approx(10, rel=0.1)


def test_wear_and_borrowed_pledges_are_shown_only_where_they_exist(plain):
    scenario = plain.replace(fatigue=0.5, pull_forward=1, promotion=3)
    assert campaign_features(scenario) == (*CAMPAIGN_FEATURES, "wear", "borrowed")
    env = gym.make("CrowdPlatform-v0", scenario=scenario)
    row = int(env.reset(seed=0)[1]["days_left"].argmax())
    for action, wear in ((row, 0.5), (row, 0.75), (scenario.row_count, 0.5625)):
        observation, *_, info = env.step(action)
        shown = observation[:-4].reshape(scenario.row_count, -1)
        assert info["wear"][row] == shown[row, -2] == wear and np.count_nonzero(info["wear"]) == 1
        assert shown[:, -1] == pytest.approx(info["borrowed"] / (info["borrowed"] + 10)) and info["borrowed"][row] > 10
        assert (shown[:, 0] == info["live"]).all() and observation in env.observation_space
    for keys, extra in (({"additive": 1}, set()), ({"pull_forward": 0.1}, {"borrowed"})):
        info = gym.make("CrowdPlatform-v0", scenario=plain.replace(**keys)).reset(seed=0)[1]
        assert info.keys() & {"wear", "borrowed"} == extra


def test_forecasts_play_the_effects(plain):
    """Two days in a slot add 2 x (half of 6 + half of 2) x (0.8 + 0.6) pledges, of which half stay, less 3 owed."""
    scenario = with_appeal(plain, pace=6).replace(additive=0.5, fatigue=0.25, pull_forward=0.5)
    states = beliefs_from_totals(scenario.rules(), KnownTotals(*map(np.array, ([200.0], [10], [2], [120.0], [12.0]))))
    states.beliefs["wear"], states.beliefs["borrowed"] = 0.2, 3
    played = sample_paths(scenario.rules(), states, 40_000, np.uint64(0), 3.0, 2)
    assert played.pledges.mean() == pytest.approx(8 * 6 + 5.6 - 3, abs=0.15)


def test_beliefs_do_not_take_a_slot_s_visitors_for_appeal(plain, play):
    scenario = with_appeal(plain, spread=0.7).replace(additive=1, fatigue=0.1, pull_forward=0.3, promotion=2, slots=50)
    scenario = scenario.replace(launches=dict(plain.launches) | {"per_day": 10, "backers": 20 * np.exp(0.7**2 / 2)})
    infos = play(scenario, 30, at_ages(range(8), 50), reveal=True)[0][:25]
    rows = infos[-1]["days_promoted"] >= 5
    truth = revealed_beliefs(infos[-1]).beliefs[rows]
    trackers = BeliefTracker(scenario.rules()), BeliefTracker(scenario.replace(additive=0).rules())
    right, wrong = ([tracker.update(info).beliefs for info in infos][-1][rows] for tracker in trackers)
    assert right["wear"] == pytest.approx(truth["wear"])
    assert right["borrowed"].mean() == pytest.approx(truth["borrowed"].mean(), rel=0.1)
    assert right["appeal"].mean() == pytest.approx(truth["appeal"].mean(), abs=0.2)
    assert np.abs(right["appeal"] - truth["appeal"]).mean() < np.abs(wrong["appeal"] - truth["appeal"]).mean()


@pytest.mark.parametrize(
    ("keys", "wear", "gain"),
    [
        ({"additive": 1}, 0, 40),  # twice the mean campaign's 2 pledges of 10
        ({"fatigue": 0.3}, 0.6, 0.4 * 120),
        ({"pull_forward": 0.75}, 0, 0.25 * 120),
        ({"objective": "funded"}, 0, 0),
    ],
)
def test_the_gain_of_a_funded_campaign_s_last_day_has_a_closed_form(plain, keys, wear, gain):
    scenario = with_appeal(plain, pace=6).replace(**keys)
    states = beliefs_from_totals(scenario.rules(), KnownTotals(*map(np.array, ([200.0], [10], [9], [540.0], [54.0]))))
    states.beliefs["wear"] = wear
    assert make_policy("belief-index", scenario).gains(states) == pytest.approx([gain], rel=0.01, abs=1e-6)


def test_the_bonus_is_money_for_each_campaign_funded(plain):
    """On a last day, a slot's gain is its money plus the bonus times its rise in the chance of success."""
    states = beliefs_from_totals(plain.rules(), KnownTotals(*map(np.array, ([400.0], [10], [9], [330.0], [33.0]))))
    money, funded, both = (
        make_policy("clairvoyant", plain.replace(**keys)).gains(states)[0]
        for keys in ({}, {"objective": "funded"}, {"funded_bonus": 1000})
    )
    assert funded > 0.1 and both == pytest.approx(money + 1000 * funded, rel=0.03)


def test_belief_index_saves_a_campaign_s_freshness_for_its_deadline_surge(plain):
    """A day in a slot adds 40 now, and wears half off the 800 that it would add tomorrow."""
    states = beliefs_from_totals(plain.rules(), KnownTotals(*map(np.array, ([200.0], [10], [8], [300.0], [30.0]))))
    surging = plain.replace(surge={"deadline": [np.log(20)]})
    fresh, wearing = (make_policy("belief-index", surging.replace(fatigue=f)).gains(states)[0] for f in (0, 0.5))
    assert fresh == pytest.approx(40, rel=0.02) and wearing == pytest.approx(40 - 400, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{"additive": 1}, {"fatigue": 0.3}, {"objective": "funded"}])
def test_belief_index_gains_from_being_told(keys):
    scenario = SMALL.replace(**keys)
    untold = make_policy("belief-index", SMALL)
    untold.scenario = scenario  # for the harness; its tables and rules stay those of the default
    told = evaluate("belief-index", scenario, episodes=90)
    assert all(told.minus(evaluate(other, scenario, episodes=90)).ci95[0] > 0 for other in (untold, "big-finish"))


def test_reports_show_money_campaigns_and_small_goals_under_any_objective():
    def smallest(observation, info):
        return int(np.where(info["live"], info["goal"], np.inf).argmin())

    scenarios = [SMALL.replace(days=15, **keys) for keys in ({}, {"objective": "funded"}, {"funded_bonus": 100})]
    money, funded, bonus = (evaluate(smallest, scenario, episodes=3) for scenario in scenarios)
    assert funded.metrics["trade_off"] == pytest.approx([funded.mean, money.mean])
    assert bonus.mean == pytest.approx(money.mean + 100 * funded.mean) and money.metrics["small_goals"] == [1]


def test_a_generator_varies_the_keys_and_nothing_else():
    varied = RandomCrowdPlatforms(additive=(0.2, 0.6), fatigue=(0, 0.3), pull_forward=0.5, objective="funded")
    drawn = [varied.sample(seed) for seed in range(30)]
    assert all(0.2 <= each.additive <= 0.6 and 0 < each.fatigue <= 0.3 and each.pull_forward == 0.5 for each in drawn)
    assert np.ptp([each.additive for each in drawn]) > 0.3
    assert drawn[3].replace(additive=0, fatigue=0, pull_forward=0, objective="money") == RandomCrowdPlatforms().sample(
        3
    )
    assert gym.make_vec("CrowdPlatform-v0", 3, scenario=varied).reset(seed=0)[1]["wear"].shape[0] == 3


@pytest.mark.parametrize("make", [SMALL.replace, RandomCrowdPlatforms])
@pytest.mark.parametrize(
    "keys",
    [
        {"additive": 1.5},
        {"fatigue": -0.1},
        {"fatigue": True},
        {"pull_forward": float("nan")},
        {"objective": "fame"},
        {"funded_bonus": -1},
        {"funded_bonus": 5, "objective": "funded"},
    ],
)
def test_a_value_out_of_range_is_named(make, keys):
    with pytest.raises(InputError, match=next(iter(keys))):
        make(**keys)
