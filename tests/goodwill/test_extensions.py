"""Update tables, floors and ceilings, discounting, and the policies beside myopic and lookahead."""

from itertools import product

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import linprog

from crowdfund_baselines.goodwill.example import example_one
from crowdfund_env import InputError, Unsupported, evaluate, load_scenario, make_policy, solve
from crowdfund_env.goodwill import GoodwillScenario, RandomPlatforms, ScarceFavourites

ENV = "Goodwill-v0"
TINY = load_scenario("tiny", ENV)
RULES = ("offer-all", "myopic", "lookahead", "modified-price", "depletion")
LEVELS = np.linspace(0, 1, 5)
UPDATES = {
    "smoothing": ({"memory": 0.3}, lambda b, q: 0.3 * b + 0.7 * q),
    "smoothing as a table": ({"update": 0.3 * LEVELS[:, None] + 0.7 * LEVELS}, lambda b, q: 0.3 * b + 0.7 * q),
    "the lesser": ({"update": [[0, 0], [0, 1]]}, min),
    "the greater": ({"update": np.maximum(LEVELS[:, None], LEVELS)}, max),
    "loss aversion": ({"update": [[0, 0.3], [0.2, 1]]}, lambda b, q: b + (q - b) * (0.3 if q > b else 0.8)),
}


def changed(scenario, *customers, **keys):
    """With new keys for its first customers, whose update replaces their memory."""
    data = scenario.to_dict() | keys
    for customer, change in zip(data["customers"], customers, strict=False):
        if "update" in change:
            change = {"memory": None, **change, "update": np.array(change["update"]).tolist()}
        customer.update(change)
    return GoodwillScenario.from_dict(data)


def random_habit(rng):
    table = rng.random((3, 3)).cumsum(axis=0).cumsum(axis=1) ** rng.uniform(0.3, 3)
    habit = {"update": table / table.max()} if rng.random() < 0.7 else {}
    return habit | {"floor": rng.uniform(0, 0.2), "ceiling": rng.uniform(0.7, 1), "budget": rng.uniform(0.2, 0.7)}


def earned(policy, scenario, **settings):
    return evaluate(make_policy(policy, scenario, **settings), scenario, 1).mean


@pytest.mark.parametrize("name", UPDATES)
@pytest.mark.parametrize(("floor", "ceiling"), [(0, 1), (0.2, 0.8)])
def test_a_budget_follows_its_update_between_its_floor_and_ceiling(name, floor, ceiling):
    keys, phi = UPDATES[name]
    env = gym.make(ENV, scenario=changed(TINY, {**keys, "floor": floor, "ceiling": ceiling}, horizon=8, discount=0.9))
    _, info = env.reset(seed=0)
    for t, action in enumerate(np.random.default_rng(0).random((8, 4)) ** 3):
        level = (info["budget"][0] - floor) / (ceiling - floor)
        observation, reward, *_, info = env.step(action)
        assert info["budget"][0] == pytest.approx(floor + (ceiling - floor) * phi(level, info["quality"][0]))
        assert info["budget"][1] == pytest.approx(0.25)
        assert reward == pytest.approx(0.9**t * info["spent"].sum())
        assert observation in env.observation_space
        assert observation[-2:] == pytest.approx([0.9, 0.9 ** (t + 1)])


@pytest.mark.slow
def test_the_two_period_optimum_is_that_of_a_grid():
    shares = np.linspace(0, 1, 41)
    first = np.array([(a, b, 1 - a, 0) for a, b in product(shares, repeat=2)])
    gains = []
    for seed in range(12):
        rng = np.random.default_rng(seed)
        scenario = changed(TINY, random_habit(rng), random_habit(rng), discount=rng.uniform(0.3, 1))
        envs = gym.make_vec(ENV, len(first), scenario=scenario)
        envs.reset(seed=0)
        best = (envs.step(first)[1] + envs.step(np.tile([0.0, 1, 1, 0], (len(first), 1)))[1]).max()
        optimum = solve(scenario).optimum
        assert best - 1e-6 <= optimum <= best + 0.01
        assert earned("lookahead", scenario) == pytest.approx(optimum)
        gains.append(optimum - earned("myopic", scenario))
    assert 0 < np.count_nonzero(np.array(gains) > 1e-4) < 12


@pytest.mark.slow
def test_under_every_key_the_bound_tops_the_planner_and_the_planner_every_rule():
    for seed in range(3):
        rng = np.random.default_rng(seed)
        habits = [random_habit(rng) for _ in range(3)]
        scenario = changed(RandomPlatforms(3, 0.95, 4).sample(seed), *habits, discount=0.8)
        solution = solve(scenario)
        planned = earned("planner", scenario)
        assert planned == pytest.approx(solution.optimum or solution.details["best_found"])
        assert max(earned(name, scenario) for name in RULES) - 1e-6 <= planned <= solution.upper_bound + 1e-6


def test_myopic_attains_the_bound_at_gamma_zero_with_floors_and_discounting():
    habits = [{"floor": 0.1, "ceiling": 0.9, "budget": 0.3}] * 4
    scenario = changed(RandomPlatforms(4, 0, 6).sample(2), *habits, discount=0.7)
    assert earned("myopic", scenario) == pytest.approx(solve(scenario).upper_bound)


def test_modified_prices_solve_program_eight(paper):
    scenario = RandomPlatforms(4, 0.9).sample(3)
    truth = paper(scenario)
    given = np.random.default_rng(0).random((4, 4)) * (truth.prices > 0)
    start = gym.make_vec(ENV, 1, scenario=scenario).reset(seed=0)
    for settings, prices in (({"prices": given}, given), ({"weight": 1}, truth.values)):
        units = make_policy("modified-price", scenario, **settings).act(*start).reshape(4, 4) * truth.supply
        best = -linprog(-prices.ravel(), truth.rows, np.append(truth.budget, truth.supply)).fun
        assert (prices * units).sum() == pytest.approx(best)


def test_a_tuned_weight_keeps_the_fickle_customer():
    assert earned("modified-price", TINY, weight=0) == pytest.approx(1.1)
    # One set of prices favours her in the last period too, which forgoes the optimum's last 0.25.
    assert earned("modified-price", TINY) == pytest.approx(1.5)


def test_depletion_halves_the_budgets_and_then_makes_them_jump():
    scenario = example_one(8)
    policy = make_policy("depletion", scenario)
    envs = gym.make_vec(ENV, 1, scenario=scenario)
    observation, info = envs.reset(seed=0)
    for t in range(1, scenario.horizon):
        observation, *_, info = envs.step(policy.act(observation, info))
        jump = 0.5 * (t == scenario.horizon - 1)
        assert info["budget"][0, 1:8] == pytest.approx([0.3 / 2**t + jump] * 7)


@pytest.mark.slow
def test_simple_rules_lose_on_scarce_favourites():
    scenario = ScarceFavourites(3, 6).sample(0)
    floor = evaluate("random", scenario, 50).mean
    best_rule = max(earned(name, scenario) for name in RULES)
    assert (best_rule - floor) / (earned("planner", scenario) - floor) < 0.9


def test_the_planner_searches_again_off_its_plan():
    scenario = TINY.replace(horizon=3)
    strayed = {"t": np.array([1]), "budget": np.array([[0.4, 0.25]])}
    expected = make_policy("lookahead", scenario).act(None, strayed)
    assert make_policy("planner", scenario).act(None, strayed) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"memory": None}, "give memory or update"),
        ({"update": [[0, 1], [0, 1]], "memory": 0}, "not both"),
        ({"update": [[0, 1, 1], [0, 1, 1]]}, "must be square"),
        ({"update": [[0.5, 1], [0.4, 1]]}, "must not fall"),
        ({"floor": 0.6}, r"budget \(0.5\) must be from floor"),
        ({"floor": 0.5, "ceiling": 0.5}, "must be under ceiling"),
    ],
)
def test_a_bad_habit_is_named(change, message):
    with pytest.raises(InputError, match=message):
        changed(TINY, change)


def test_bad_settings_and_sizes_are_refused():
    with pytest.raises(InputError, match="one size"):
        changed(TINY, UPDATES["the lesser"][0], UPDATES["the greater"][0])
    for settings in ({"weight": -1}, {"prices": [[1, 2]]}, {"prices": "x"}, {"weight": 1, "prices": np.ones((2, 2))}):
        with pytest.raises(InputError, match=next(iter(settings))):
            make_policy("modified-price", TINY, **settings)
    with pytest.raises(Unsupported, match="use lookahead"):
        make_policy("planner", example_one(32))
