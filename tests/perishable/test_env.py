import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_env import InputError, evaluate, load_scenario
from crowdfund_env.perishable import RandomShelves

ENV = "PerishablePromo-v0"


def started(scenario, **options):
    env = gym.make(ENV, scenario=scenario, **options).unwrapped
    env.reset(seed=0)
    return env


def test_requests_go_on_the_shelf_in_order_while_they_fit(shop):
    env = started(shop({"volume": 3, "deadline": 1}, {"volume": 4}, {"volume": 2}, {"volume": 6}))
    assert env.action_masks().reshape(-1, 2)[:, 1].tolist() == [True, True, True, False]
    assert env.step([1, 1, 1, 1])[4]["promoted"].tolist() == [True, False, True, False]
    assert env.action_masks().reshape(-1, 2)[:, 1].tolist() == [False, True, True, False]
    assert env.step([1, 1, 1, 1])[4]["promoted"].tolist() == [False, True, False, False]


def test_rewards_hold_markdown_rent_salvage_and_discount(shop):
    seller, dud = {"promoted_chance": 1, "markdown": 3, "volume": 2}, {"deadline": 3, "salvage": -0.5}
    env = started(shop(seller, dud, discount=0.9, shelf_cost=0.25))
    steps = [env.step(action) for action in ([0, 1], [1, 0], [1, 0])]
    assert [step[1] for step in steps] == pytest.approx([-0.25, 0.9 * (10 - 3 - 0.5), 0.9**3 * -5])
    assert [step[2] for step in steps] == [False, False, True]
    assert steps[-1][4]["sold"].tolist() == [True, False]


def test_the_episode_ends_once_everything_has_sold(shop):
    assert started(shop({"deadline": 9, "promoted_chance": 1})).step([1])[1:4] == (10, True, False)


def test_sales_are_independent_across_items_and_periods(shop):
    envs = gym.make_vec(ENV, 20_000, scenario=shop(*[{"deadline": 3, "promoted_chance": 0.3}] * 5))
    envs.reset(seed=0)
    sold = [envs.step(np.ones((20_000, 5), int))[4]["sold"] for _ in range(2)][-1]
    assert np.bincount(sold.sum(axis=1)) / 20_000 == pytest.approx(stats.binom.pmf(range(6), 5, 0.51), abs=0.01)


def test_observation_layout(shop):
    item = {"deadline": 4, "volume": 2, "promoted_chance": 0.5, "salvage": 0.5, "markdown": 1}
    env = started(shop(item, {"revenue": 20, "deadline": 1}, discount=0.8, shelf_cost=1))
    expected = [1, 0.75, 0.5, 0.4, 0, 0.5, 0.2, 0.05] + [0] * 8 + [0.25, 0.8, 0.8, 0.2, 0.25]
    assert env.step([0, 0])[0] == pytest.approx(expected)


def test_observations_stay_in_their_space_at_the_limits(shop):
    tiny, huge = {"revenue": 1e-12, "volume": 10**9}, {"revenue": 1e12, "salvage": -100, "markdown": 1e12}
    for discount in (1e-300, 1):
        env = started(shop(tiny, huge, capacity=1, shelf_cost=1e12, discount=discount))
        assert all(env.step([1, 1])[0] in env.observation_space for _ in range(2))


def test_promotion_never_loses_a_sale_on_the_same_seed():
    plain, promoted = (evaluate(name, "paper-i4-t10", 500, env=ENV) for name in ("none", "edf-gre"))
    assert (promoted.returns >= plain.returns - 1e-9).all()
    assert promoted.mean > plain.mean


def test_metrics_match_their_closed_forms(shop):
    result = evaluate("edf-gre", shop({"volume": 5, "promoted_chance": 0.5}, {"deadline": 3}), 4000)
    assert result.metrics["sale_rate"] == pytest.approx([0.75, 0], abs=0.03)
    assert result.metrics["waste"] == pytest.approx([0.625], abs=0.02)
    assert result.metrics["on_shelf"] == pytest.approx(np.array([[1, 0.5, 0], [0, 0.5, 1]]), abs=0.03)


def test_a_generator_gives_each_env_its_own_instance():
    envs = gym.make_vec(ENV, 3, scenario=RandomShelves(5, 6))
    sync = gym.make_vec(ENV, 3, "sync", scenario=RandomShelves(5, 6))
    assert (envs.reset(seed=1)[0] == sync.reset(seed=1)[0]).all()
    seen = set()
    for _ in range(20):
        actions = envs.action_space.sample()
        ours, theirs = envs.step(actions), sync.step(actions)
        assert all((a == b).all() for a, b in zip(ours[:3], theirs[:3], strict=True))
        seen |= {scenario.digest() for scenario in envs.scenarios}
    assert len(seen) >= 9


def test_generated_instances_follow_section_7():
    for seed in range(50):
        scenario = RandomShelves(2 + seed % 7, 12).sample(seed)
        volumes = [item.volume for item in scenario.items]
        assert scenario.items[0].deadline == scenario.horizon == 12
        assert scenario.capacity == max(volumes) or max(volumes) < scenario.capacity < 0.3 * sum(volumes)
        for item in scenario.items:
            plain, promoted = -np.log1p([-item.sale_chance, -item.promoted_chance]) * item.deadline
            assert 2 / 3 < plain < promoted <= 2


@pytest.mark.parametrize(("items", "horizon"), [(4, 10), (8, 20), (50, 20)])
def test_builtins_are_what_their_descriptions_say(items, horizon):
    assert load_scenario(f"paper-i{items}-t{horizon}", ENV).digest() == RandomShelves(items, horizon).sample(0).digest()


def test_text_frame(shop):
    env = started(shop({"name": "milk", "volume": 2}, {"sale_chance": 1, "promoted_chance": 1}), render_mode="ansi")
    env.step([1, 0])
    title, milk, other = env.render().splitlines()
    assert title == "custom: period 1 of 2, shelf 2 / 5 full"
    assert milk.endswith("expires in 1  <- on the shelf")
    assert other.endswith("sold")


@pytest.mark.parametrize(
    ("item", "keys", "message"),
    [
        ({"sale_chance": 0.8, "promoted_chance": 0.6}, {}, r"items\[0\]: promoted_chance .* chances of selling"),
        ({"markdown": 11}, {}, "must not pass revenue"),
        ({"volume": 1.5}, {}, r"items\[0\].volume"),
        ({"deadline": 10**6}, {}, "deadline: must be less than or equal to 10000"),
        ({"revenue": float("nan")}, {}, "revenue: must be a finite number"),
        ({"salvge": 0}, {}, "did you mean 'salvage'"),
        ({}, {"discount": 0}, "discount"),
    ],
)
def test_bad_keys_are_named(shop, item, keys, message):
    with pytest.raises(InputError, match=message):
        shop(item, **keys)


def test_limits_on_size(shop):
    with pytest.raises(InputError, match="use longer periods"):
        shop(*[{"deadline": 10_000}] * 501)
    with pytest.raises(InputError, match="horizon must be a whole number from 2 to 500"):
        RandomShelves(10_000, 501)
