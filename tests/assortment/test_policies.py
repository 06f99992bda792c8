import math

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_baselines.assortment.logit import purchase_chances
from crowdfund_baselines.assortment.penalties import competitive_ratio, exponential, linear
from crowdfund_baselines.assortment.policies.planning import draw_assortments
from crowdfund_env import InputError, Unsupported, evaluate, make_policy
from crowdfund_env.assortment import RandomCatalogues
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.core.rng import episode_seeds

ENV = "Assortment-v0"
PENALTIES = {"myopic": lambda x: x > 0, "lib": lambda x: x, "eib": lambda x: (math.e - np.exp(1 - x)) / (math.e - 1)}


def offers(policy, scenario, episodes=20):
    """Each info of a batch of episodes with a known horizon, and what the policy then shows."""
    envs = gym.make_vec(ENV, episodes, scenario=scenario)
    observations, info = envs.reset(seed=0)
    policy.reset(episode_seeds(0, 0, episodes, "policy"))
    for _ in range(scenario.horizon.max):
        yield info, (actions := policy.act(observations, info))
        observations, *_, info = envs.step(actions)


@pytest.mark.parametrize("name", PENALTIES)
def test_balancing_shows_the_best_of_all_assortments(name, random_shop, every_assortment):
    for seed in range(15):
        model = compile_model(scenario := random_shop(seed))
        chances = every_assortment(model.weights, model.limit)
        for info, shown in offers(make_policy(name, scenario), scenario, 4):
            values, weights = model.prices * PENALTIES[name](info["stock"] / model.stock), model.weights[info["type"]]
            best = (chances[info["type"]] @ values[..., None]).max(axis=(1, 2))
            assert (purchase_chances(shown, weights) * values).sum(axis=1) == pytest.approx(best)
            assert not (shown & (weights * info["stock"] == 0)).any()


def test_of_two_equal_assortments_the_smaller_is_shown(shop):
    scenario = shop([2, 1], 5, [[1, 1]])  # both earn 1
    assert next(offers(make_policy("myopic", scenario), scenario, 1))[1].tolist() == [[True, False]]


def test_competitive_ratios():
    ratios = [competitive_ratio(exponential, stock) for stock in (5, 10, 20, 30)]
    assert ratios == pytest.approx([0.5707, 0.5973, 0.6135, 0.6194], abs=5e-5)
    assert competitive_ratio(exponential) == pytest.approx(1 - 1 / math.e)
    assert competitive_ratio(linear, 7) == pytest.approx(0.5)
    assert [competitive_ratio(exponential, gamma=gamma) for gamma in (1.5, 2)] == pytest.approx([0.48, 0.39], abs=5e-3)


@pytest.mark.slow
def test_the_myopic_trap_halves_myopic_but_not_balancing():
    shares = {name: evaluate(name, "myopic-trap", 20, env=ENV).mean / 201 for name in ("myopic", "eib", "lpo")}
    assert shares == pytest.approx({"myopic": 0.5, "eib": 0.75, "lpo": 1}, abs=0.01)


@pytest.mark.parametrize("limit", [2, 5])
def test_drawn_assortments_sell_as_planned(limit):
    ratios, weights = np.array([0.3, 1, 0, 0.45, 0.2]), np.array([6, 0.2, 1, 3, 9])
    draws = np.random.default_rng(0).random((100_000, 2))
    shown = draw_assortments(np.tile(ratios, (100_000, 1)), np.tile(weights, (100_000, 1)), limit, draws)
    assert shown.sum(axis=1).max() <= limit
    planned = ratios * weights / (1 + ratios @ weights)
    assert purchase_chances(shown, weights).mean(axis=0) == pytest.approx(planned, abs=0.004)


@pytest.mark.parametrize(
    "name", ["lpo", "alpo", "lpr", "hybrid", "eib-learn", "bid-price", "all-in-stock", "eib-single"]
)
def test_only_lpo_shows_what_has_sold_out_and_none_passes_the_limit(name, random_shop):
    scenario = random_shop(1, max_shown=2)
    steps = list(offers(make_policy(name, scenario), scenario))
    assert max(shown.sum(axis=1).max() for _, shown in steps) == 2
    assert any((shown & (info["stock"] == 0)).any() for info, shown in steps) == (name == "lpo")


def test_resolving_pays_when_the_mix_of_types_is_uncertain():
    once, thrice, often = (
        evaluate(make_policy("lpr", "small-known", ENV, interval=h), "small-known", 100, env=ENV) for h in (999, 34, 10)
    )
    assert once.returns.tolist() == evaluate("alpo", "small-known", 100, env=ENV).returns.tolist()
    assert thrice.minus(once).ci95[0] > 0
    assert often.minus(thrice).ci95[0] > 0


def test_hybrid_takes_the_advice_exactly_when_gamma_allows(random_shop):
    model = compile_model(scenario := random_shop(4))
    own, adviser, taken = make_policy("eib", scenario), make_policy("lpr", scenario), []
    adviser.reset(episode_seeds(0, 0, 20, "policy"))
    for info, shown in offers(make_policy("hybrid", scenario, gamma=1.2), scenario):
        values = model.prices * PENALTIES["eib"](info["stock"] / model.stock)
        sets = adviser.act(None, info), own.act(None, info)
        advised, best = ((purchase_chances(s, model.weights[info["type"]]) * values).sum(axis=1) for s in sets)
        taken.append(1.2 * advised >= best)
        assert (shown == np.where(taken[-1][:, None], *sets)).all()
    assert 0.05 < np.mean(taken) < 0.95


def test_a_learner_ignores_the_true_weights_and_finds_the_best_assortment(shop):
    prices, keys = [10, 9, 8, 3], {"horizon": 1500, "max_shown": 1}
    scenario = shop(prices, 10**6, [[0.05, 0.1, 3, 9], [0.1, 4, 0.2, 0]], **keys)
    misled = make_policy("eib-learn", shop(prices, 10**6, [[9, 0, 0, 0]] * 2, **keys))
    steps = list(offers(make_policy("eib-learn", scenario), scenario))
    assert all((a[1] == b[1]).all() for a, b in zip(steps, offers(misled, scenario), strict=True))
    right = [shown.argmax(axis=1) == 2 - info["type"] for info, shown in steps]
    assert np.mean(right[0]) == 0
    assert np.mean(right[-200:]) > 0.95


@pytest.mark.parametrize("name", ["lpo", "lpr", "hybrid", "lib-learn", "bid-price"])
def test_returns_do_not_depend_on_the_batch(name):
    whole, parts = (evaluate(name, "small-show3", 7, env=ENV, batch_size=size).returns for size in (7, 2))
    assert whole.tolist() == parts.tolist()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("hybrid", {"gamma": 0.5}),
        ("lpr", {"interval": 0}),
        ("eib-learn", {"explore": 2}),
        ("bid-price", {"sample": 0}),
        ("lpr", {"reading": "infered"}),
    ],
)
def test_bad_settings_are_named(name, settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        make_policy(name, env=ENV, **settings)


@pytest.mark.parametrize(("name", "types"), [("hybrid", 3), ("lpo", 10), ("eib-learn", 50)])
def test_a_catalogue_too_large_is_refused(name, types):
    with pytest.raises(Unsupported, match="products x types is"):
        make_policy(name, RandomCatalogues(2001, types).sample(0))


def test_all_in_stock_shows_everything_or_the_dearest_that_are_wanted(shop):
    scenario = shop([5, 9, 7, 8], 1, [[1, 0, 1, 1]])
    for info, shown in offers(make_policy("all-in-stock", scenario), scenario):
        assert (shown == (info["stock"] > 0)).all()
    limited = scenario.replace(max_shown=2)
    assert next(offers(make_policy("all-in-stock", limited), limited, 1))[1].tolist() == [[False, False, True, True]]


def test_bid_prices_keep_a_scarce_product_for_those_who_buy_nothing_else(shop):
    scenario = shop([10, 6], [100, 1000], [[9, 0], [9, 9]], horizon=600)
    steps = list(offers(make_policy("bid-price", scenario), scenario))
    for t, hidden in ((59, False), (60, True)):
        info, shown = steps[t]
        assert shown[info["type"] == 0, 0].all()
        assert (shown[info["type"] == 1, 0] != hidden).all()


def test_the_single_type_policy_acts_on_the_pooled_purchases(shop):
    # Shown everything, 1/4 buy each product and 1/2 nothing, so the pooled weights are 1/2.
    mixed = shop([9, 2.5], 4, [[1, 0], [0, 1]])
    pooled = make_policy("eib", shop([9, 2.5], 4, [[0.5, 0.5]] * 2))
    steps = list(offers(make_policy("eib-single", mixed), mixed))
    assert all((shown == pooled.act(None, info)).all() for info, shown in steps)
    assert 0 < np.mean([shown[:, 1] for _, shown in steps]) < 1


@pytest.mark.parametrize("limit", [2, 3])
def test_the_inferred_reading_draws_the_same_sets_less_the_empty_one(limit):
    plan = np.tile([0.1, 0.3, 0.2], (60_000, 1)), np.tile([2, 0.5, 1], (60_000, 1)), limit
    draws = np.random.default_rng(0).random((60_000, 2))
    literal, inferred = (draw_assortments(*plan, draws, never_empty) for never_empty in (False, True))
    assert inferred.any(axis=1).all()
    assert inferred.mean(axis=0) == pytest.approx(literal[literal.any(axis=1)].mean(axis=0), abs=0.012)
