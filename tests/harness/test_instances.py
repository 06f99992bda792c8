"""Scoring on a generator's draws, or on a list."""

import json
from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from scipy import stats

from crowdfund_env import InputError, RandomMarkets, VariedMarkets, evaluate, exact_value, load_scenario, solve
from crowdfund_env.core.scenarios.lists import generator_named
from crowdfund_env.harness.statistics import instance_interval
from crowdfund_env.perishable import TightShelves

ENV = "CrowdPromo-v0"
TINY = ["paper-tiny", "paper-tiny-2"]
SHELVES = ("--env", "PerishablePromo-v0", "--scenario", "TightShelves(4, horizon=5)", "--instances", 6)
SHELF_POLICIES = ("--policy", "edf-gre", "--policy", "random", "--episodes", 30, "--json")


@dataclass(frozen=True)
class Crowds:
    """Tiny markets whose chance of a backer is one of five, so that the mean over all draws can be worked out."""

    probabilities = (0.1, 0.3, 0.5, 0.7, 0.9)

    def __post_init__(self):
        tiny = load_scenario("paper-tiny")
        object.__setattr__(self, "markets", [tiny.replace(arrival=chance) for chance in self.probabilities])

    def sample(self, seed):
        return self.markets[seed % len(self.markets)]


@pytest.mark.slow
def test_intervals_cover_the_mean_over_all_markets():
    crowds = Crowds()
    truth = np.mean([exact_value("ssf", market) for market in crowds.markets])
    results = [evaluate("ssf", crowds, 40, seed, instances=8) for seed in range(40)]
    covered = [low <= truth <= high for low, high in (result.ci95 for result in results)]
    over_episodes = [stats.ttest_1samp(result.returns, truth).pvalue > 0.05 for result in results]
    assert np.mean(covered) >= 0.875
    assert np.mean(over_episodes) < 0.7


def test_an_interval_over_ten_skewed_instances_covers():
    samples = np.random.default_rng(0).gamma(4, size=(3000, 10))  # of mean 4 and skew 1
    assert 0.94 < np.mean([low <= 4 <= high for low, high in map(instance_interval, samples)]) < 0.97


def test_a_difference_is_paired_market_by_market():
    ours, theirs = (evaluate(policy, RandomMarkets(2), 5, instances=6) for policy in ("cp", "gp"))
    assert len({market.digest() for market in ours.instances}) == 6
    assert ours.instance_means == pytest.approx(ours.returns.reshape(6, 5).mean(axis=1))
    paired = stats.ttest_rel(ours.instance_means, theirs.instance_means)
    assert np.mean(ours.minus(theirs).ci95) == pytest.approx(np.mean(paired.confidence_interval()))
    assert 1 < np.ptp(ours.minus(theirs).ci95) / np.ptp(paired.confidence_interval()) < 1.5
    with pytest.raises(InputError, match="same scenario"):
        ours.minus(evaluate("gp", theirs.instances[::-1], 5))


def test_each_instance_has_random_numbers_of_its_own_whatever_the_batches():
    twice = evaluate("random", ["paper-tiny", "paper-tiny"], 30, batch_size=7)
    assert np.array_equal(twice.returns, evaluate("random", "paper-tiny", 60).returns)


def test_more_instances_keep_the_first_ones():
    few, more = (evaluate("edf-gre", TightShelves(3), 4, instances=count) for count in (2, 3))
    assert np.array_equal(few.returns, more.returns[:8])


def test_a_list_may_mix_sizes_and_keeps_the_metrics_that_fit():
    alike = evaluate("cp", TINY, 10)
    mixed = evaluate("cp", ["paper-tiny", RandomMarkets(2).sample(0)], 10)
    assert alike.metrics["completion_rate"].shape == (3,)
    assert "completion_rate" not in mixed.metrics
    assert np.array_equal(mixed.returns[:10], alike.returns[:10])


@pytest.mark.parametrize(
    ("scenario", "instances", "cause"),
    [
        (RandomMarkets(2), None, "instances=50"),
        (RandomMarkets(2), 1, "from 2 to"),
        (RandomMarkets, 2, "is a class"),
        (TINY, 5, "leave it out"),
        ([], None, "1 to 100,000"),
        (["paper-tiny", TightShelves().sample(0)], None, "is for PerishablePromo-v0"),
        ("TightShelves", 2, "is for PerishablePromo-v0"),
        ("RandomMarket(5)", 2, "did you mean 'RandomMarkets'"),
        ("RandomMarkets(size=5)", 2, "unexpected keyword argument 'size'"),
        ("RandomMarkets(print(5))", 2, "plain values"),
        ("RandomMarkets(5", 2, "plain values"),
        ("paper-tiny,paper-tony", None, "did you mean 'paper-tiny'"),
    ],
)
def test_bad_requests_name_the_cause(scenario, instances, cause):
    with pytest.raises(InputError, match=cause):
        evaluate("random", scenario, 2, instances=instances, env=ENV)


def test_a_generator_is_named_as_it_is_written():
    assert generator_named("RandomMarkets(4, staggered=True)") == RandomMarkets(4, staggered=True)
    assert generator_named("VariedMarkets") == VariedMarkets()


def test_varied_markets_have_every_feature_and_lack_it():
    markets = [VariedMarkets(3, 2).sample(seed) for seed in range(30)]
    assert {len(market.segments) for market in markets} == {0, 2, 3}
    assert {any(project.start for project in market.projects) for market in markets} == {False, True}
    strong = [market for market in markets if market.herding.cap]
    assert 5 < len(strong) < 25
    assert all(each.herding.start >= 0.5 for market in strong for each in (market, *market.segments))


def test_an_env_draws_from_a_list_and_its_spec_survives_json():
    listed = ["paper-j3-t500", load_scenario("paper-j3-t875")]
    env = gym.make(ENV, scenario=listed)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    horizons = []
    for seed in range(20):
        assert np.array_equal(env.reset(seed=seed)[0], again.reset(seed=seed)[0])
        horizons.append(env.unwrapped.scenario.horizon)
    assert set(horizons) == {500, 875}
    with pytest.raises(InputError, match=r"one size.*paper-j5-t975"):
        gym.make(ENV, scenario=["paper-j3-t500", "paper-j5-t975"])


@pytest.mark.slow
def test_a_leaderboard_agrees_with_evaluate_and_reopens(cli):
    document = json.loads(cli("leaderboard", *SHELVES, *SHELF_POLICIES, "--solve", "--out", "run").stdout)
    best, worst = (evaluate(policy, TightShelves(4, 5), 30, instances=6) for policy in ("edf-gre", "random"))
    first, second = document["rows"]
    assert first["ci95"] == pytest.approx(best.ci95)
    assert second["difference"]["ci95"] == pytest.approx(worst.minus(best).ci95)
    optimum = np.mean([solve(shop).optimum for shop in best.instances])
    assert first["share"]["mean"] == pytest.approx(best.mean / optimum)
    assert np.ptp(first["share"]["ci95"]) < np.ptp(best.ci95) / optimum / 2  # a rich shop has a high optimum too
    assert json.loads(cli("report", "run", "--json").stdout)["rows"] == document["rows"]
    assert "cover which instances were drawn" in cli("report", "run").stdout
    assert "different run" in cli("leaderboard", *SHELVES[:-1], 7, *SHELF_POLICIES, "--out", "run").stderr


def test_a_folder_is_a_list_and_may_stand_beside_one_scenario(cli, tmp_path):
    for name in TINY:
        load_scenario(name).save(tmp_path / "markets" / f"{name}.toml")
    scenarios = ("--scenario", "markets", "--scenario", ",".join(TINY), "--scenario", "paper-tiny")
    document = json.loads(cli("leaderboard", *scenarios, "--policy", "cp", "--episodes", 20, "--json").stdout)
    folder, names, single = document["rows"]
    assert names["mean"] == pytest.approx(evaluate("cp", TINY, 20).mean)
    assert folder["mean"] == pytest.approx(evaluate("cp", TINY[::-1], 20).mean)  # in the order of the files' names
    assert document["aggregate"][0]["mean"] == pytest.approx((2 + single["share"]["mean"]) / 3)


def test_a_row_that_is_shown_hidden_state_is_marked(cli):
    flags = ("leaderboard", "--env", "CrowdPlatform-v0", "--scenario", "small", "--policy", "newest", "--episodes", 2)
    assert "newest *" not in cli(*flags).stdout
    assert "newest *" in cli(*flags, "--option", "reveal=true", "--out", "run").stdout
    assert json.loads(cli("report", "run", "--json").stdout)["rows"][0]["clairvoyant"]
    assert evaluate("newest", "small", 2, env="CrowdPlatform-v0", reveal=True).clairvoyant
