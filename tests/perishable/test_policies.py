from itertools import product

import numpy as np
import pytest

from crowdfund_env import Unsupported, evaluate, exact_value, make_policy
from crowdfund_env.perishable import TightShelves


def bisected_index(scenario, item, left):
    """The price of space at which a lone item's own dynamic program is indifferent, with ``left`` periods to go."""

    def advantage(price):
        value = item.salvage * item.revenue
        for _ in range(left):
            kept = scenario.discount * value
            passive = item.sale_chance * item.revenue + (1 - item.sale_chance) * kept
            active = item.promoted_chance * (item.revenue - item.markdown) + (1 - item.promoted_chance) * kept
            active -= (price + scenario.shelf_cost) * item.volume
            value = max(active, passive)
        return active - passive

    low, high = -100, 100
    for _ in range(55):
        middle = (low + high) / 2
        low, high = (middle, high) if advantage(middle) > 0 else (low, middle)
    return low


def decide(name, scenario, on_sale, t=0):
    left = np.array(on_sale) * np.maximum([item.deadline - t for item in scenario.items], 0)
    return make_policy(name, scenario).act(None, {"left": left, "t": np.full(len(left), t)})


@pytest.mark.slow
def test_the_index_matches_bisection_on_both_sides_of_the_condition(random_shop):
    checked = {True: 0, False: 0}
    for seed in range(150):
        scenario = random_shop(seed, horizon=7)
        indices, beta = make_policy("mpi-opt", scenario).indices, scenario.discount
        for k, item in enumerate(scenario.items):
            q = 1 - item.sale_chance
            if beta * q == 1:  # indifferent, or nearly, over a range of prices
                continue
            expected = [bisected_index(scenario, item, item.deadline - t) for t in range(item.deadline)]
            assert indices[: item.deadline, k] == pytest.approx(expected, abs=1e-9)
            checked[1 - q >= item.salvage * (1 - beta * q)] += 1
    assert min(checked.values()) > 50


def test_the_index_where_the_printed_formula_fails(shop):
    item = {"revenue": 30, "volume": 10, "deadline": 5, "sale_chance": 0.2, "promoted_chance": 0.4, "salvage": 0.95}
    assert make_policy("mpi-opt", shop(item, discount=0.9)).indices[0, 0] == pytest.approx(0.1801, abs=5e-5)


@pytest.mark.parametrize("chance", [0, 0.9, 1])
def test_an_item_that_sells_only_on_the_shelf_has_the_c_mu_index(shop, chance):
    scenario = shop({"deadline": 2000, "promoted_chance": chance, "salvage": 0.2})
    assert make_policy("mpi-opt", scenario).indices == pytest.approx(10 * 0.8 * chance)


def test_mpi_opt_solves_its_knapsack(random_shop):
    sets = np.array(list(product([0, 1], repeat=9)))
    for seed in range(40):
        scenario = random_shop(seed, items=9)
        volumes = np.array([item.volume for item in scenario.items])
        prices = make_policy("mpi-opt", scenario).indices[0] * volumes
        on_sale = np.random.default_rng(seed).random((8, 9)) < 0.85
        packed = decide("mpi-opt", scenario, on_sale)
        assert (packed <= on_sale).all() and (packed @ volumes <= scenario.capacity).all()
        best = (sets[sets @ volumes <= scenario.capacity] @ (on_sale * prices).T).max(axis=0)
        assert packed @ prices == pytest.approx(best)


def test_greedy_skips_what_does_not_fit_and_the_knapsack_does_better(shop):
    sizes = [(40, 4), (27, 3), (18, 2), (1, 1)]
    scenario = shop(*({"revenue": r, "volume": w, "deadline": 1, "promoted_chance": 1} for r, w in sizes))
    assert decide("mpi-gre", scenario, [[1] * 4]).tolist() == [[True, False, False, True]]
    assert decide("mpi-opt", scenario, [[1] * 4]).tolist() == [[False, True, True, False]]


@pytest.mark.parametrize("name", ["mpi-opt", "mpi-gre", "edf-gre"])
def test_ties_go_to_the_lowest_item(shop, name):
    scenario = shop(*[{"volume": 2, "promoted_chance": 0.5}] * 4)
    assert decide(name, scenario, [[0, 1, 1, 1]]).tolist() == [[False, True, True, False]]


@pytest.mark.parametrize("name", ["mpi-opt", "mpi-gre", "dp"])
def test_a_markdown_waits_until_it_pays(shop, name):
    scenario = shop({"deadline": 12, "sale_chance": 0.2, "promoted_chance": 0.5, "markdown": 3})
    # With 1, 2 and 3 periods left, promoting gains 0.3 x (10 - value kept) - 1.5 = 1.5, 0.45 and -0.075.
    assert [decide(name, scenario, [[1]], t).item() for t in range(12)] == [False] * 10 + [True] * 2


def test_edf_ranks_by_deadline_then_loss_then_volume(shop):
    items = [{"deadline": 3, "revenue": 99}, {"salvage": 0.5}, {"volume": 4}, {}]
    scenario = shop(*({"volume": 3} | item for item in items))
    assert decide("edf-gre", scenario, np.tri(4, dtype=int)).tolist() == np.eye(4, dtype=bool).tolist()


def test_a_knapsack_too_fine_is_refused_unless_its_unit_is_coarse(shop):
    big = {"volume": 6 * 10**8, "promoted_chance": 0.5}
    assert decide("mpi-opt", shop(big, big, capacity=10**9), [[1, 1]]).tolist() == [[True, False]]
    with pytest.raises(Unsupported, match="larger units"):
        make_policy("mpi-opt", shop(big, big | {"volume": 6 * 10**8 + 1}, capacity=10**9))


def test_fill_shelf_is_what_the_env_makes_of_asking_for_everything():
    asked = evaluate(lambda observation: np.ones(8, int), "markdown", 30, env="PerishablePromo-v0")
    assert evaluate("fill-shelf", "markdown", 30, env="PerishablePromo-v0").returns.tolist() == asked.returns.tolist()


def test_simple_rules_lose_on_tight_shelves():
    shares = []
    for seed in range(5):
        scenario = TightShelves().sample(seed)
        optimum = make_policy("dp", scenario).value
        shares.append([exact_value(name, scenario) / optimum for name in ("fill-shelf", "edf-gre", "mpi-gre")])
    assert np.mean(shares, axis=0).max() < 0.96
