from functools import cache
from itertools import product

import numpy as np
import pytest

from crowdfund_baselines.assortment.solve import episode_bounds
from crowdfund_env import Unsupported, evaluate, load_scenario, make_policy, solve
from crowdfund_env.assortment import ScarceCatalogues
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.assortment.simulator import type_counts
from crowdfund_env.core.rng import episode_seeds

ENV = "Assortment-v0"
ARRIVALS = [{}, {"concentration": 0.8}, {"in_order": True}]


def sequences(scenario):
    """Every sequence of types, with its chance."""
    shares = np.array([kind.share for kind in scenario.types])
    horizons = range(scenario.horizon.min, scenario.horizon.max + 1)
    for horizon in horizons:
        if scenario.in_order:
            yield tuple(np.searchsorted(shares.cumsum(), (np.arange(horizon) + 0.5) / horizon)), 1 / len(horizons)
            continue
        for kinds in product(range(len(shares)), repeat=horizon):
            chance = 1 / len(horizons)
            for t, z in enumerate(kinds):
                prior = scenario.concentration or 1e15
                chance *= (prior * shares[z] + kinds[:t].count(z)) / (prior + t)
            yield kinds, chance


def brute_force(scenario, every_assortment):
    """The best of all assortments, sold-out products included, after every whole history of types."""
    shop = compile_model(scenario)
    chances = every_assortment(shop.weights, shop.limit)
    begins = {}
    for kinds, chance in sequences(scenario):
        for t in range(len(kinds) + 1):
            begins[kinds[:t]] = begins.get(kinds[:t], 0) + chance

    @cache
    def value(history, stock):
        total = 0
        for z in range(len(shop.shares)):
            if begins.get(longer := (*history, z)):
                stay = value(longer, stock)
                fewer = (np.array(stock) - np.eye(len(stock), dtype=int)).tolist()
                gains = [
                    shop.prices[i] + value(longer, tuple(fewer[i])) - stay if n else 0 for i, n in enumerate(stock)
                ]
                total += begins[longer] / begins[history] * (stay + (chances[z] @ gains).max())
        return total

    return value((), tuple(shop.stock.tolist()))


@pytest.mark.slow
@pytest.mark.parametrize("keys", ARRIVALS)
def test_the_optimum_is_that_of_brute_force(keys, shop, every_assortment):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        weights = rng.lognormal(0.5, 1, (2, 3)) * (rng.random((2, 3)) < 0.8)
        sizes = {"horizon": {"min": int(rng.integers(1, 6)), "max": 5}, "max_shown": int(rng.integers(1, 4))}
        stock = rng.choice([1, 2, 9], 3)
        scenario = shop(rng.uniform(1, 20, 3), stock, weights, rng.dirichlet([3, 3]), **sizes, **keys)
        assert make_policy("dp", scenario).value == pytest.approx(brute_force(scenario, every_assortment))


@pytest.mark.parametrize("keys", ARRIVALS)
def test_playing_the_optimum_earns_it(keys, shop):
    scenario = shop([9, 7, 3], [2, 3, 20], [[4, 4, 4], [5, 1, 0]], [0.6, 0.4], horizon={"min": 4, "max": 14}, **keys)
    policy = make_policy("dp", scenario)
    result = evaluate(policy, scenario, 6000)
    assert abs(result.mean - policy.value) < 3.3 * result.returns.std() / 6000**0.5
    assert result.minus(evaluate("myopic", scenario, 6000)).ci95[0] > 0


@pytest.mark.slow
def test_the_scarce_shop_has_the_independently_solved_optimum():
    policy = make_policy("dp", "scarce", ENV)
    assert policy.value == pytest.approx(2368.0, abs=0.05)
    assert evaluate("all-in-stock", "scarce", env=ENV).mean / policy.value == pytest.approx(0.904, abs=0.015)


def test_simple_rules_lose_on_scarce_catalogues():
    scenario = ScarceCatalogues(products=6).sample(0)
    means = {name: evaluate(name, scenario, 500).mean for name in ("random", "dp", "all-in-stock", "myopic", "eib")}
    floor = means.pop("random")
    top = means.pop("dp")
    assert (max(means.values()) - floor) / (top - floor) < 0.9


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({}, "states of stock"),
        ({"horizon": 10**8}, "customers are past"),
        ({"horizon": {"min": 1, "max": 2000}, "concentration": None, "in_order": True}, "in order"),
    ],
)
def test_a_large_shop_is_refused(changes, message):
    with pytest.raises(Unsupported, match=message):
        make_policy("dp", load_scenario("small", ENV).replace(**changes))


@pytest.mark.slow
def test_a_large_shop_keeps_its_bound():
    solution = solve("small", ENV)
    assert solution.optimum is None
    assert "past the exact solver's limit" in solution.details["not_exact_because"]


def test_each_episode_has_its_own_bound_unless_the_optimum_is_known(shop):
    # Stock never runs out, so each customer of the second type is worth 3 / 2, and the others nothing.
    scenario = shop([3], 10**6, [[0], [1]], horizon={"min": 2001, "max": 3000})
    seeds = episode_seeds(0, 0, 5)
    assert episode_bounds(scenario, seeds) == pytest.approx(1.5 * type_counts(scenario, seeds)[:, 1])
    with pytest.raises(Unsupported, match="the optimum is known"):
        episode_bounds(scenario.replace(horizon=5), seeds)
