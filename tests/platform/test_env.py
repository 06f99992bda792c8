from itertools import pairwise

import gymnasium as gym
import numpy as np
import pytest
from scipy import integrate, stats

from crowdfund_env import InputError, Scenario, evaluate
from crowdfund_env.campaign.belief_tracking import BeliefTracker
from crowdfund_env.campaign.forecast import sample_paths
from crowdfund_env.campaign.transition import CampaignState, HiddenState, RandomStream, initial_hidden, utility_of
from crowdfund_env.campaign.utility import calendar_on, herded_share, plain_share
from crowdfund_env.market import MarketModel
from crowdfund_env.platform import PlatformScenario, RandomCrowdPlatforms
from crowdfund_env.platform.observation import CAMPAIGN_FEATURES, HALVES
from crowdfund_env.promo.model import compile_model
from crowdfund_env.promo.utility import utility

SMALL = PlatformScenario.load("small")


def changed(scenario, **tables):
    """A copy with some keys of the tables under `life` changed."""
    life = scenario.life.model_dump()
    return scenario.replace(life=life | {name: (life[name] or {}) | keys for name, keys in tables.items()})


def first_live(info):
    return info["live"].argmax(axis=1)


def yesterdays_pledges(infos, promoted):
    return np.concatenate(
        [i["backers_yesterday"][(i["age"] > 0) & (i["promoted_yesterday"] == promoted)] for i in infos]
    )


def test_launches_and_pledges_are_poisson_and_promotion_multiplies_them(plain, play):
    infos, _ = play(plain, 200, first_live)
    launches = np.array([(info["live"] & (info["age"] == 0)).sum(axis=1) for info in infos[:-1]]).ravel()
    for counts, mean in ((launches, 1), (yesterdays_pledges(infos, False), 2), (yesterdays_pledges(infos, True), 6)):
        seen = np.bincount(np.minimum(counts, 2 * mean + 1).astype(int))
        chances = np.diff([*stats.poisson.cdf(np.arange(-1, 2 * mean + 1), mean), 1])
        assert stats.chisquare(seen, chances * len(counts)).pvalue > 0.001


def test_backers_choose_by_the_multinomial_logit(plain, play):
    infos, _ = play(plain.replace(diversion=0.6), 300, first_live)
    seen = expected = 0
    for before, after in pairwise(infos[:-1]):
        weights = 2.0 * before["live"]
        weights[np.arange(300), first_live(before)] *= 3
        visitors = 20 / 0.6  # of whom 60% pledge on a usual day
        rates = visitors * weights / (0.4 * visitors + weights.sum(axis=1, keepdims=True))
        groups = [(after["age"] > 0) & (after["promoted_yesterday"] == held) for held in (False, True)]
        seen += np.array([after["backers_yesterday"][group].sum() for group in groups])
        expected += np.array([rates[group].sum() for group in groups])
    assert (abs(seen - expected) < 3.5 * np.sqrt(expected)).all()


def test_the_utility_is_that_of_crowdpromo(plain):
    terms = {"herding": SMALL.herding, "surge": SMALL.surge}
    rules = plain.replace(**terms).rules()[0]
    project = {"goal": 100, "attraction": 0.3, "pledges": {1: 1}}
    twice_a_day = terms | {"surge": {**dict(SMALL.surge), "span": 2}}  # so that an epoch begins at noon
    model = compile_model(Scenario(horizon=40, arrival=1, promotion=0, projects=[project], **twice_a_day))
    for age, raised in [(0, 0), (3, 20), (9, 99), (15, 100), (19, 250)]:
        state = CampaignState(100.0, 20, age, float(raised))
        own = utility_of(rules, state, HiddenState(0.3, 0.0, 1.0), calendar_on(rules, age, 20))
        assert own == pytest.approx(utility(model.terms[0, 0], model.surge, 2 * age + 1, raised))


def test_herding_and_the_lull_act_within_a_day(plain, play):
    """Against the forward equation of a birth process with the same rates."""
    launches = {**dict(plain.launches), "lengths": [1], "per_day": 20}
    scenario = changed(plain, appeal={"pace": 12}).replace(
        herding={"start": 1.2, "cap": 1}, surge={"funded": -1.5}, launches=launches, days=20
    )
    shares = np.arange(120) / 20
    rates = 12 * np.exp(1.2 * np.minimum(shares, 1) - 1.5 * (shares >= 1))
    law = integrate.solve_ivp(lambda _, p: np.roll(rates * p, 1) - rates * p, (0, 1), 1.0 * (shares == 0), rtol=1e-8)
    infos, returns = play(scenario, 50)
    payouts = 200 * shares * (shares >= 1)
    assert returns.sum() / infos[-1]["ended"].sum() == pytest.approx(law.y[:, -1] @ payouts, rel=0.02)


@pytest.mark.parametrize(("herding", "cap"), [(1.7, 1), (-0.8, 2.5), (0, 0.5), (0.6, 0.5)])
def test_the_plain_share_is_the_integral_that_it_stands_for(plain, herding, cap):
    rules = plain.replace(herding={"cap": cap}, surge={"funded": -1.3}).rules()[0]
    for share in (0.0, 0.3, 0.8, 1.0, 1.7, 4.0):
        area = integrate.quad(lambda x: np.exp(1.3 * (x >= 1) - herding * min(x, cap)), 0, share, points=[1, cap])[0]
        assert plain_share(rules, herding, share) == pytest.approx(area, rel=1e-6)
        assert herded_share(rules, herding, area) == pytest.approx(share, rel=1e-6)


def test_promoting_one_campaign_leaves_the_draws_of_the_others_alone(play):
    scenario = SMALL.replace(diversion=0, days=20)
    plain, promoted = (play(scenario, 8, act)[0] for act in (None, lambda info: np.full(8, 5)))
    for before, after in zip(plain, promoted, strict=True):
        assert (before["campaign"] == after["campaign"]).all()
        assert (np.delete(before["raised"], 5, axis=1) == np.delete(after["raised"], 5, axis=1)).all()
    assert (promoted[1]["raised"] >= plain[1]["raised"]).all()
    assert (
        sum(
            after["raised"][:, 5].sum() - before["raised"][:, 5].sum()
            for before, after in zip(plain, promoted, strict=True)
        )
        > 0
    )


def test_only_funded_campaigns_pay_and_what_owners_add_is_not_counted(plain, play):
    pledges = np.arange(80)
    chances = stats.poisson.pmf(pledges, 20)
    closing = changed(plain, closing={"share": 0.77, "width": 0.05, "margin": 0.1})
    closed = 1 / (1 + np.exp((0.77 - pledges / 20) / 0.05))
    for scenario, funded in ((plain, pledges >= 20), (closing, np.where(pledges >= 20, 1, closed))):
        infos, returns = play(scenario, 400)
        ended = infos[-1]["ended"].sum()
        top_ups = (chances * funded * (220 - 10 * pledges))[:20].sum()
        assert returns.sum() / ended == pytest.approx(chances @ (funded * 10 * pledges), rel=0.02)
        assert infos[-1]["funded"].sum() / ended == pytest.approx(chances @ funded, abs=0.012)
        assert infos[-1]["topped_up"].sum() / ended == pytest.approx(top_ups, rel=0.05)


def test_a_launch_that_finds_no_row_is_turned_away_and_counted(plain, play):
    roomy, tight = (play(plain.replace(rows=rows), 20)[0][-1] for rows in (None, 6))
    assert not roomy["turned_away"].any() and tight["turned_away"].all()
    assert (tight["ended"] + tight["turned_away"] == roomy["ended"]).all()


def test_the_observation_is_what_the_manual_says_and_hides_the_appeal():
    env = gym.make("CrowdPlatform-v0")
    env.reset(seed=3)
    observation, *_, info = env.step(2)
    rows = dict(zip(CAMPAIGN_FEATURES, observation[:-4].reshape(-1, len(CAMPAIGN_FEATURES)).T, strict=True))
    live = info["live"]
    assert 15 < live.sum() < 50 and not any(column[~live].any() for column in rows.values())
    units = {"goal": SMALL.life.goal} | dict.fromkeys(["raised", "money_yesterday", "recent_money"], info["goal"][live])
    for name, half in HALVES.items():
        amount = info[name][live] / units.get(name, 1)
        assert rows[name][live] == pytest.approx(amount / (amount + half), abs=1e-6)
    assert np.flatnonzero(rows["promoted_yesterday"]).tolist() == [2]
    assert observation[-4:] == pytest.approx([1 / 90, 0.5, 0.75, 0.5])
    assert env.unwrapped.action_masks().tolist() == [*live, True]
    assert not [key for key in info if key.startswith("true_")]


def test_exposure_is_most_concentrated_when_one_campaign_has_it_all(plain):
    def hold_the_first_newcomer(observation, info):
        newcomers = np.flatnonzero(info["live"] & (info["age"] == info["t"]))
        return int(newcomers[0]) if len(newcomers) else len(info["live"])

    busy = plain.replace(launches={**dict(plain.launches), "per_day": 15})
    assert evaluate(hold_the_first_newcomer, busy, episodes=4).metrics["concentration"] == [1]
    assert evaluate("newest", busy, episodes=4).metrics["concentration"] == pytest.approx([1 / 30])


@pytest.mark.slow
def test_the_full_size_ends_like_catarse_in_2014(play):
    infos, _ = play("full", 6, reveal=True)
    assert np.mean([info["live"].sum(axis=1) for info in infos[:-1]]) == pytest.approx(230, abs=8)
    late, final = [], []
    for early, last, after in zip(infos, infos[2:], infos[3:], strict=False):
        ending = (last["days_left"] == 1) & (early["days_left"] == 3)
        late += list(early["raised"][ending] / early["goal"][ending])
        final += list(after["final_share"][ending])
    late, final = np.array(late), np.array(final)
    bands = 100 * np.bincount(np.digitize(final, [0.1, 0.5, 1, 1.1, 1.5])) / len(final)
    assert bands == pytest.approx([31.5, 16.2, 0.9, 22.4, 22.9, 6.2], abs=4)
    wins = [
        100 * (final[(low <= late) & (late < high)] >= 1).mean() for low, high in ((0.2, 0.4), (0.4, 0.6), (0.6, 1))
    ]
    assert wins == pytest.approx([30.4, 82.3, 99.2], abs=10)


@pytest.mark.slow
def test_forecasts_from_beliefs_come_true_in_the_env(play):
    infos, _ = play(SMALL.replace(diversion=0), 120, reveal=True)
    tracker = BeliefTracker(SMALL.rules())
    states = [tracker.update(info) for info in infos[:26]][-1]
    episode, row = np.nonzero(infos[25]["live"] & (states.age >= 5))
    chosen = states.take((episode, row))
    finals = np.array([info["final_share"] for info in infos])[25 + chosen.length - chosen.age, episode, row]
    played = sample_paths(SMALL.rules(), chosen, 30, np.uint64(1))
    chances = played.chance.mean(axis=1)
    for group in np.array_split(np.argsort(chances), 4):
        assert chances[group].mean() == pytest.approx((finals[group] >= 1).mean(), abs=0.05)
    assert played.total.mean(axis=1).sum() == pytest.approx((finals * (finals >= 1)) @ chosen.goal, rel=0.06)


@pytest.mark.slow
def test_a_reseeded_copy_does_not_know_the_true_appeal():
    def hidden_after_reseeding(spoil):
        env = gym.make("CrowdPlatform-v0").unwrapped
        live = env.reset(seed=0)[1]["live"]
        env._simulator.appeal += spoil
        env.reseed(1)
        return env._simulator.appeal[0, live]

    assert (hidden_after_reseeding(0) == hidden_after_reseeding(5)).all()


def test_every_fitted_model_makes_a_scenario(root):
    released = root / "tests/market/model-format-1.toml"
    for source in (released, MarketModel.load(released), MarketModel.load("catarse")):
        scenario = gym.make("CrowdPlatform-v0", scenario=source).unwrapped.scenario
        model = MarketModel.load(source)
        assert (scenario.herding, scenario.promotion) == (model.choice.herding, model.choice.promotion)
        assert any("Catarse's figures stand in" in note for note in scenario.notes) == (model.life is None)
        assert evaluate("trending", scenario.with_live(10).replace(days=20), episodes=3).mean > 0


def test_the_built_in_scenarios_are_the_built_in_model():
    fitted = PlatformScenario.load(MarketModel.load("catarse"))
    for name, live in (("small", 30), ("full", 230)):
        scenario = PlatformScenario.load(name)
        assert (scenario.life, scenario.launches) == (fitted.life, fitted.with_live(live).launches)


def test_a_saved_scenario_and_model_keep_opening(root):
    scenario = PlatformScenario.load(root / "tests/platform/scenario-format-1.toml")
    assert (scenario.days, scenario.life.closing.margin, scenario.life.effort.slack) == (14, 0.1, 2)
    assert MarketModel.load(root / "tests/platform/model-format-1-with-life.toml").life.appeal.buzz > 0


def test_generated_platforms_differ_and_share_their_spaces():
    drawn = [RandomCrowdPlatforms(live=12, slots=2, variety=2).sample(seed) for seed in range(50)]
    assert len({scenario.digest() for scenario in drawn}) == 50
    assert len({scenario.row_count for scenario in drawn}) == 1
    assert RandomCrowdPlatforms(variety=0).sample(1).life.closing.share == pytest.approx(SMALL.life.closing.share)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"herding": {"growth": 1}}, "herding.age"),
        ({"surge": {"span": 24}}, "a step is a day"),
        ({"surge": {"launch": [0] * 32}}, "at most 31 days"),
        ({"surge": {"funded": 500}}, "from -20 to 20"),
        ({"diversion": 1}, "diversion"),
        ({"launches": {**dict(SMALL.launches), "per_day": 1000, "lengths": [700]}}, "65,536 rows"),
        ({"slot": 2}, "did you mean 'slots'"),
    ],
)
def test_bad_keys_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        SMALL.replace(**changes)


def test_a_day_of_all_campaigns_is_each_one_s_own_day(play_until):
    """The env plays its rows side by side; forecasts play one campaign at a time."""
    scenario = PlatformScenario.load("full").replace(diversion=0)
    env = gym.make("CrowdPlatform-v0", scenario=scenario, reveal=True).unwrapped
    before = env.reset(seed=3)[1]
    after = env.step(np.full(3, scenario.row_count))[4]
    rows = np.flatnonzero(before["days_left"] > 1)
    for row in rows:
        age = before["age"][row]
        state = CampaignState(before["goal"][row], age + before["days_left"][row], age, before["raised"][row])
        hidden = HiddenState(*(before[f"true_{name}"][row] for name in HiddenState._fields))
        stream = RandomStream(env._simulator.keys[0], before["campaign"][row])
        state, hidden, pledges = play_until(scenario.rules()[0], state, hidden, stream, age + 1, 1.0)
        assert (state.raised, pledges) == (after["raised"][row], after["backers_yesterday"][row])
        assert hidden == tuple(after[f"true_{name}"][row] for name in HiddenState._fields)
    assert after["backers_yesterday"][rows].max() > 20


def test_the_days_before_and_after_an_episode_are_each_campaign_s_own(play, play_until):
    """Forty envs are more than one cohort holds."""
    scenario = SMALL.replace(days=1, diversion=0, life={**dict(SMALL.life), "closing": None})
    (first, last), returns = play(scenario, 40, seed=5)
    single = gym.make("CrowdPlatform-v0", scenario=scenario).unwrapped
    rules = scenario.rules()[0]
    for i in (0, 31, 39):
        single.reset(seed=5 + i)
        paid = 0.0
        for row in np.flatnonzero(first["live"][i]):
            goal, age, days_left = (first[name][i, row] for name in ("goal", "age", "days_left"))
            stream = RandomStream(single._simulator.keys[0], first["campaign"][i, row])
            launched = CampaignState(goal, age + days_left, 0, 0.0)
            state, hidden, pledges = play_until(rules, launched, initial_hidden(rules, goal, stream), stream, age, 1.0)
            assert (state.raised, pledges) == (first["raised"][i, row], first["backers"][i, row])
            raised = play_until(rules, state, hidden, stream, state.length, 1.0)[0].raised
            paid += raised * (raised >= goal)
        assert returns[i] == paid > 0
    assert not last["live"].any()
