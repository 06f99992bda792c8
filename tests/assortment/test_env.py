import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_env import InputError, evaluate, load_scenario
from crowdfund_env.assortment import RandomCatalogues
from crowdfund_env.assortment.simulator import type_counts
from crowdfund_env.core.rng import episode_seeds

ENV = "Assortment-v0"
SURE = 1e6


def started(scenario, **options):
    env = gym.make(ENV, scenario=scenario, **options).unwrapped
    env.reset(seed=0)
    return env


def test_customers_choose_by_the_logit_among_the_first_marked(shop):
    scenario = shop([5, 4, 3, 2], 1, [[1, 9, 2, 9], [0, 9, 0.5, 9]], [0.7, 0.3], max_shown=2)
    envs = gym.make_vec(ENV, 40_000, scenario=scenario)
    kinds = envs.reset(seed=0)[1]["type"]
    _, rewards, _, _, info = envs.step(np.tile([1, 0, 1, 1], (40_000, 1)))
    assert (info["shown"] == [True, False, True, False]).all()
    assert (rewards == np.array([5, 4, 3, 2, 0])[info["choice"]]).all()
    seen = np.bincount(5 * kinds + info["choice"]) / 40_000
    assert seen == pytest.approx([0.175, 0, 0.35, 0, 0.175, 0, 0, 0.1, 0, 0.2], abs=0.008)


def test_picking_a_sold_out_product_loses_the_customer(shop):
    env = started(shop([5, 1], 1, [[SURE, 1]], horizon=2))
    assert env.step([1, 1])[1:3] == (5, False)
    assert env.action_masks().tolist() == [True, False, True, True]
    _, reward, terminated, truncated, info = env.step([1, 1])
    assert (reward, terminated, truncated, info["choice"], info["stock"].tolist()) == (0, True, False, 0, [0, 1])


def test_the_horizon_is_uniform_and_leaves_no_trace_until_it_comes(shop):
    envs = gym.make_vec(ENV, 6000, scenario=shop([1], 1, [[1]], horizon={"min": 3, "max": 5}))
    observations, info = envs.reset(seed=0)
    running, ends = np.ones(6000, bool), []
    for _ in range(5):
        for values in (observations, *info.values()):
            assert (values[running] == values[running][0]).all()
        observations, _, terminated, _, info = envs.step(np.zeros((6000, 1), int))
        ends.append((terminated & running).mean())
        running &= ~terminated
    assert ends == pytest.approx([0, 0, 1 / 3, 1 / 3, 1 / 3], abs=0.025)


@pytest.mark.parametrize(
    ("concentration", "law"),
    [(None, stats.binom(12, 0.25)), (2, stats.betabinom(12, 0.5, 1.5))],
    ids=["fixed shares", "random shares"],
)
def test_type_counts_follow_their_law(shop, concentration, law):
    scenario = shop([1], 1, [[1]] * 4, [0.25, 0, 0.75, 0], horizon=12, concentration=concentration)
    counts = type_counts(scenario, episode_seeds(0, 0, 30_000))
    assert not counts[:, 1::2].any()
    assert np.bincount(counts[:, 0], minlength=13) / 30_000 == pytest.approx(law.pmf(range(13)), abs=0.01)


def test_types_in_order(shop):
    env = started(shop([1], 1, [[1]] * 3, [0.3, 0, 0.7], in_order=True))
    assert [env.step([0])[4]["type"] for _ in range(9)] == [0, 0] + [2] * 7


def test_type_counts_are_those_that_the_env_plays_whatever_is_shown():
    scenario, seeds = load_scenario("small", ENV), episode_seeds(3, 0, 4)
    env = gym.make(ENV)
    for seed, counts in zip(seeds.tolist(), type_counts(scenario, seeds), strict=True):
        env.reset(seed=seed)
        while not (step := env.step(env.action_space.sample()))[2]:
            pass
        assert step[4]["arrived"].tolist() == counts.tolist()
        assert step[4]["t"] == counts.sum()


def test_observation_layout(shop):
    scenario = shop([8, 2], [4, 3], [[SURE, 3], [1, 1]], [1, 0], horizon={"min": 2, "max": 8}, max_shown=1)
    products = [0.75, 3 / 5, 1, 1, 1, 3 / 5, 0.25, 0.75]  # four customers are expected, two a product
    assert started(scenario).step([1, 0])[0] == pytest.approx([*products, 1, 1, 0, 0, 1 / 8, 4 / 8, 0.5], abs=1e-5)


@pytest.mark.parametrize("keys", [{"concentration": 1e-3}, {"in_order": True}, {"horizon": 1}])
def test_observations_stay_in_their_space_at_the_limits(shop, keys):
    env = started(shop([1e-12, 1e12], [10**9, 1], [[0, SURE], [SURE, 0]], **keys))
    steps = [env.step([1, 1]) for _ in range(keys.get("horizon", 10))]
    assert all(step[0] in env.observation_space for step in steps)


def test_metrics_account_for_every_customer(shop):
    result = evaluate(lambda observation: [1, 0], shop([5, 1], [2, 1], [[SURE, 1]]), 3)
    assert result.metrics["customers"] == pytest.approx([0.2, 0.8, 0])
    assert result.metrics["stock_sold"].tolist() == result.metrics["sold_out"].tolist() == [1, 0]


def test_a_generator_gives_each_env_its_own_prices():
    generator = RandomCatalogues(products=4, types=2, stock=1, variation=0.5)
    native, sync = (gym.make_vec(ENV, 3, mode, scenario=generator) for mode in ("vector_entry_point", "sync"))
    assert (native.reset(seed=1)[0] == sync.reset(seed=1)[0]).all()
    first = native.scenarios
    for actions in np.random.default_rng(0).integers(0, 2, (25, 3, 4)):
        for ours, theirs in zip(native.step(actions)[:3], sync.step(actions)[:3], strict=True):
            assert (ours == theirs).all()
    assert len({scenario.digest() for scenario in first + native.scenarios}) == 6


def test_the_generator_follows_section_1_6_4():
    scenario = RandomCatalogues(variation=0.5).typical()
    prices = np.array([product.price for product in scenario.products])
    assert (prices.mean(), prices.std()) == (pytest.approx(25.2, abs=0.1), pytest.approx(12.9, abs=0.6))
    assert [kind.weights.count(1) for kind in scenario.types] == [*range(7, 64, 7), 73]
    counts = type_counts(scenario, episode_seeds(0, 0, 1000))
    assert counts.sum(axis=1).mean() == pytest.approx(1.4 * 2190, rel=0.03)
    assert (counts / counts.sum(axis=1, keepdims=True)).std() / 0.1 == pytest.approx(0.5, abs=0.02)


def test_builtins_are_what_their_descriptions_say():
    small = {"products": 12, "types": 4, "stock": 6}
    builtins = {"small": small, "small-known": small | {"known_horizon": True}, "small-show3": small | {"max_shown": 3}}
    for lf in (120, 140, 160):
        builtins |= {f"paper-lf{lf}-cv{cv}": {"loading": lf / 100, "variation": cv / 100} for cv in (50, 100)}
    for name, settings in builtins.items():
        assert load_scenario(name, ENV).digest() == RandomCatalogues(**settings).typical().digest()


def test_text_frame(shop):
    env = started(shop([5, 1], 2, [[SURE, 1]]), render_mode="ansi")
    env.step([1, 0])
    title, first, second = env.render().splitlines()
    assert title == "custom: 1 served, next: type 0"
    assert first.endswith("price 5, 1 of 2 left, just picked  <- shown")
    assert second.endswith("price 1, 2 of 2 left")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"weights": [[1]]}, r"types\[0\].weights has 1 entries; give one a product \(2\)"),
        ({"weights": [[1, -1]]}, r"types\[0\].weights\[1\]"),
        ({"shares": [0.9]}, "must sum to 1"),
        ({"stock": 0}, r"products\[0\].stock"),
        ({"horizon": {"min": 5, "max": 4}}, "horizon: max"),
        ({"horizon": [4, 5]}, r"horizon: give a number of customers, or"),
        ({"horizon": 10**9}, "horizon"),
        ({"in_order": True, "concentration": 2}, "not both"),
        ({"max_show": 1}, "did you mean 'max_shown'"),
    ],
)
def test_bad_keys_are_named(shop, keys, message):
    with pytest.raises(InputError, match=message):
        shop(**{"prices": [2, 1], "stock": 1, "weights": [[1, 1]], **keys})


@pytest.mark.parametrize("settings", [{"variation": 3}, {"loading": 0}, {"loading": "1"}, {"types": 74}])
def test_bad_generator_settings_are_named(settings):
    with pytest.raises(InputError, match=next(iter(settings))):
        RandomCatalogues(**settings)
