from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_baselines.auction.equilibrium import LearningGame
from crowdfund_baselines.auction.reserves import best_reserve
from crowdfund_baselines.auction.search import first_states, plan_search
from crowdfund_baselines.auction.selection import best_sets
from crowdfund_baselines.auction.signals import bidders_of
from crowdfund_env import InputError, Unsupported, evaluate, exact_value, load_scenario, make_policy, solve
from crowdfund_env.auction import RandomAuctions

ENV = "InfoAuction-v0"
SCENARIOS = "search-n6", "entry-n6", "paper-normal", "paper-uniform"
# From independent code.
REFERENCE = {
    "optimal": (1.5392, 1.5187, 0.5551, 0.7018),
    "m-opt": (1.5152, 1.4729, 0.5551, 0.6184),
    "m-eff": (1.4690, 1.4240, 0.3033, 0.7018),
    "ssp": (1.4744, 1.4350, 0.5302, 0.7018),
    "all-access": (1.4246, 1.3841, 0.5250, 0.6777),
    "full-info": (1.0309, 1.0309, 0.5098, 0.6433),
    "no-info": (1.4331, 0, 0.4805, 0.6667),
    "weitzman": (1.5187, 1.5187),
}


def atoms(scenario, bidder, count):
    """Equally likely signals: the mean of each of ``count`` equal shares."""
    edges = np.linspace(0, 1, count + 1)
    if scenario.signal == "uniform":
        return scenario.spreads[bidder] * (edges[1:] + edges[:-1] - 1)
    return -scenario.spreads[bidder] * count * np.diff(stats.norm.pdf(stats.norm.ppf(edges)))


def tree_value(scenario, worths, signals, uninformed, in_hand):
    """Every order of grants and every signal, with no pruning and no grid."""
    best = in_hand
    for bidder in uninformed:
        if not scenario.entry:
            best = np.maximum(best, worths[bidder])
        then = np.maximum(in_hand[..., None], worths[bidder] + signals[bidder])
        later = tree_value(scenario, worths, signals, uninformed - {bidder}, then)
        best = np.maximum(best, later.mean(axis=-1) - scenario.costs[bidder])
    return best


def set_value(scenario, worths, signals, chosen):
    best = np.zeros(())
    for bidder, worth in enumerate(worths):
        if chosen[bidder]:
            best = np.maximum(best[..., None], worth + signals[bidder])
        elif not scenario.entry:
            best = np.maximum(best, worth)
    return best.mean() - np.dot(chosen, scenario.costs)


@pytest.mark.slow
@pytest.mark.parametrize("signal", ["normal", "uniform"])
@pytest.mark.parametrize("entry", [False, True])
def test_both_solvers_agree_with_brute_force(signal, entry):
    for seed in range(5):
        scenario = RandomAuctions(3, costs=(0, 0.15), spreads=(0.02, 1.2), signal=signal, entry=entry).sample(seed)
        worths = np.random.default_rng(seed).uniform(-0.5, 1, (1, 3))
        signals = [atoms(scenario, bidder, 70 + bidder) for bidder in range(3)]
        searched = plan_search(bidders_of(scenario), first_states(worths), cells=128).value[0]
        assert searched == pytest.approx(tree_value(scenario, worths[0], signals, {0, 1, 2}, np.zeros(())), abs=3e-4)
        sets = {chosen: set_value(scenario, worths[0], signals, chosen) for chosen in product([False, True], repeat=3)}
        found = best_sets(bidders_of(scenario), worths, 0)
        assert found.surplus[0] == pytest.approx(max(sets.values()), abs=3e-4)
        assert sets[tuple(found.selected[0])] == pytest.approx(max(sets.values()), abs=3e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "scenario", "value"),
    [(policy, *pair) for policy, row in REFERENCE.items() for pair in zip(SCENARIOS, row, strict=False)],
)
def test_reference_values(policy, scenario, value):
    settings = {"reserve": 0.85} if (policy, scenario) == ("ssp", "entry-n6") else {}  # one long search is enough
    player = make_policy(policy, scenario, ENV, **settings)
    assert exact_value(player, scenario, ENV) == pytest.approx(value, abs=5e-4)
    played = evaluate(player, scenario, 10_000, env=ENV).returns
    assert abs(played.mean() - value) <= 4 * stats.sem(played)


@pytest.mark.parametrize("scale", [1e-4, 1, 1e4])
def test_the_stated_error_covers_a_closed_form(scale):
    # With free signals everyone learns. The best of two draws of U(0, 1) + U(-1, 1), or 0, has the mean 53/60.
    changes = {"costs": [0, 0], "spreads": [scale] * 2, "values": {"low": 0, "high": scale}, "adaptive": True}
    solution = solve(load_scenario("paper-uniform", ENV).replace(**changes))
    assert abs(solution.optimum - scale * 53 / 60) <= 2 * solution.details["error"] < 5e-4 * scale
    assert solution.upper_bound == solution.optimum + solution.details["error"]


@pytest.mark.parametrize("adaptive", [False, True])
def test_with_nothing_to_learn_the_optimum_is_myersons(adaptive):
    scenario = load_scenario("paper-uniform", ENV).replace(objective="revenue", spreads=[0, 0], adaptive=adaptive)
    assert solve(scenario).optimum == pytest.approx(5 / 12, abs=2e-4)
    assert exact_value("full-info", scenario) == pytest.approx(5 / 12 - 0.24, abs=2e-4)


def test_weitzman_is_optimal_where_only_the_informed_win():
    scenario = RandomAuctions(4, signal="uniform", entry=True).sample(0)
    same = np.isclose(evaluate("weitzman", scenario, 2000).returns, evaluate("optimal", scenario, 2000).returns)
    assert same.mean() > 0.99  # orders that differ in value by less than the grid's error may be swapped


def test_tied_sets_go_to_the_higher_bidder():
    bidders = bidders_of(load_scenario("paper-uniform", ENV))
    bids = np.array([[1.7, 1.9], [1.9, 1.7]])  # either one's signal is worth 0.16, and the second adds 0.09
    assert best_sets(bidders, bids, 0).selected.tolist() == [[False, True], [True, False]]


def test_all_access_is_an_equilibrium_and_its_cash_is_the_second_price():
    scenario = RandomAuctions(3, costs=(0.03, 0.1), adaptive=False).sample(1)
    equilibrium = LearningGame(scenario).equilibrium(0.8)
    rng = np.random.default_rng(0)
    values = rng.uniform(0, 2, (200_000, 3))
    signals = rng.normal(0, scenario.spreads, values.shape)
    bids = values + signals * equilibrium.learners(values)
    ranked = np.sort(bids, axis=1)
    assert equilibrium.cash == pytest.approx(np.mean(np.maximum(ranked[:, 1], 0.8) * (ranked[:, 2] > 0.8)), abs=0.004)
    price = np.maximum(bids[:, 1:].max(axis=1), 0.8)
    for point in range(0, len(equilibrium.grid), 32):
        lead = equilibrium.grid[point] - price
        gain = np.maximum(np.abs(signals[:, 0]) - np.abs(lead), 0).mean() / 2  # the signal is symmetric
        assert equilibrium.gains[0, point] == pytest.approx(gain - scenario.costs[0], abs=0.002)


def test_all_access_scores_its_cash_where_the_lowest_value_cannot_profit():
    values = {"low": 0, "high": 10, "mean": 5, "sd": 0.5}  # the lowest is ten standard deviations down
    seller = make_policy(
        "all-access", RandomAuctions(2).sample(0).replace(values=values, spreads=[1, 5], costs=[0.1, 0.6])
    )
    assert seller.select(np.array([[0.0, 0.0], [2.0, 2.0]])).tolist() == [[False, False], [False, True]]
    assert seller.expected_score().mean == pytest.approx(seller.equilibrium.cash, abs=0.003)


@pytest.mark.parametrize(("low", "high", "peak"), [(0, 1, 0.45), (0, 100, 61.35), (1e5, 1e5 + 1, 1e5 + 0.3)])
def test_the_reserve_search_finds_a_peak(low, high, peak):
    scenario = load_scenario("search-n6", ENV).replace(values={"low": low, "high": high})
    assert best_reserve(scenario, [lambda reserve: -abs(reserve - peak)] * 2) == peak


@pytest.mark.parametrize("policy", ["optimal", "m-opt", "all-access", "full-info", "no-info", "weitzman"])
def test_no_policy_takes_a_masked_action_from_any_state(policy):
    scenario = RandomAuctions(3, entry=True).sample(2)
    player = make_policy(policy, scenario)
    envs = gym.make_vec(ENV, 200, scenario=scenario)
    rng = np.random.default_rng(0)
    observation, info = envs.reset(seed=0)
    for _ in range(5):
        assert envs.action_masks()[np.arange(200), player.act(observation, info)].all()
        observation, *_, info = envs.step(rng.choice([0, 1, 2, 6], 200))


def test_refusals():
    with pytest.raises(Unsupported, match="adaptive = true"):
        make_policy("weitzman", "paper-normal", ENV)
    with pytest.raises(Unsupported, match="only the named policies"):
        exact_value("random", env=ENV)
    with pytest.raises(InputError, match="reserve must be a number"):
        make_policy("ssp", env=ENV, reserve=-1)
