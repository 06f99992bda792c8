"""Every other statement of the choice model, and every stand-in for the env, held to the env.

``tests/promo/test_dynamics.py`` holds the env and ``pledge_chances`` to the model as the docs state it.
"""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import crowdfund_env as ce
from crowdfund_baselines.promo import ceilings
from crowdfund_baselines.promo import utility_ranges as ranges
from crowdfund_baselines.promo.policies.best_fixed import fluid_revenues
from crowdfund_baselines.promo.policies.planner import grid, induction, surrogate
from crowdfund_env.promo.batch import summarise
from crowdfund_env.promo.choices import choice_weights, pledge_chances
from crowdfund_env.promo.model import compile_model


@pytest.fixture(scope="module")
def long_market():
    """Every term of the utility, each strong enough that leaving it out would show, over many pledges."""
    pledges = {1: 0.5, 3: 0.5}
    return ce.Scenario(
        horizon=4_000,
        arrival=0.6,
        promotion=1.0,
        herding={"start": 0.1, "growth": 0.2, "age": 0.2, "cap": 1.5},
        competition=[2.0, 2.4, 2.9],
        surge={"span": 300, "launch": [0.6, 0.3], "deadline": [0.5], "funded": -0.3},
        segments=[{"share": 0.7}, {"share": 0.3, "promotion": 0.4, "attraction": [0.5, 0.0, -0.5], "pledges": {2: 1}}],
        projects=[
            {"goal": 150, "attraction": 0.0, "pledges": pledges, "raised": 30, "elapsed": 400},
            {"goal": 100, "attraction": 0.2, "pledges": pledges, "end": 2_500},
            {"goal": 80, "attraction": -0.2, "pledges": pledges, "start": 1_000},
        ],
    )


def final_totals(scenario, action):
    envs = gym.make_vec(scenario.env_id, 300, scenario=scenario, decision_interval=scenario.horizon)
    envs.reset(seed=0)
    return envs.step(np.full(300, action))[4]["raised"]


def reachable_states(model, t, rng):
    terms = model.terms[0]
    most = (np.clip(t, terms["start"], terms["end"]) - terms["start"]) * ranges.largest_pledges(model)
    return terms["raised"] + rng.integers(most + 1, size=(30, len(terms)))


@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_on_the_choice_model_hold_in_every_state(seed, odd_market):
    model = compile_model(odd_market(seed, longest=9))
    count = model.terms.shape[1]
    rng = np.random.default_rng(seed)
    edges = np.unique([0, model.horizon // 2, model.horizon]) if seed % 2 else np.arange(model.horizon + 1)
    blocks = ranges.utility_ranges(model, edges)
    peaks = ranges.peak_utilities(model, blocks, model.terms["raised"][0])
    _, arrival, pull, herding, _ = summarise(model)
    slates = itertools.combinations_with_replacement(range(count + 1), model.slots)
    for t, slate in itertools.product(range(model.horizon), slates):
        b = np.searchsorted(edges, t, "right") - 1
        raised = reachable_states(model, t, rng)
        chances = pledge_chances(model, raised, t, np.array(slate))

        share = (raised * model.terms["per_goal"][0]).max(axis=1)
        assert (chances.sum(axis=(1, 2)) <= arrival / (1 + np.exp(-pull - herding * share)) + 1e-12).all()

        fields = [ranges.least_other_weight(model, blocks, promoted, False)[:, b] for promoted in (False, True)]
        field = np.where(np.isin(np.arange(count), slate), *fields[::-1])
        assert (chances <= arrival * model.terms["share"] / (1 + field * np.exp(-peaks[:, b])) + 1e-12).all()


@pytest.mark.parametrize("seed", range(10))
def test_the_ranges_of_one_epoch_are_the_utility_itself(seed, odd_market):
    model = compile_model(odd_market(seed, longest=9))
    epochs = ranges.utility_ranges(model, np.arange(model.horizon + 1))
    for t in range(model.horizon):
        raised = reachable_states(model, t, np.random.default_rng(seed))
        weights = choice_weights(model, raised, np.full(len(raised), t), np.empty((len(raised), 0), int))
        weights = weights[..., :-1] / weights[..., -1:]
        z = epochs.levels[:, t] + ranges.momentum(model.terms, epochs.herding[:, t], raised[:, None])
        assert weights == pytest.approx(np.exp(z) * epochs.epochs[t])
        assert (epochs.floors[:, t] <= weights * (1 + 1e-12)).all()


def test_no_episode_passes_a_campaign_s_ceiling(long_market):
    tops = ceilings.rough_ceilings(compile_model(long_market), 4.0)
    for j, top in enumerate(tops):
        assert 0.5 * top < final_totals(long_market, j)[:, j].max() < top


def test_best_fixed_s_estimate_follows_the_env(long_market):
    plain, promoted = fluid_revenues(compile_model(long_market))
    assert plain == pytest.approx(final_totals(long_market, 3).mean(axis=0), rel=0.02)
    # It leaves out the herding that a promotion itself brings on, so it only has to come near.
    assert promoted == pytest.approx([final_totals(long_market, j)[:, j].mean() for j in range(3)], rel=0.1)


def constant_plan(blocks, pledge_values):
    roles = np.zeros(len(pledge_values), surrogate.ROLE)
    roles["partner"] = -1
    alone = np.zeros((1, *blocks.weights.shape[1:]), np.float32)
    alone[0] = np.repeat(pledge_values, blocks.axes["blocks"])[:, None]
    return surrogate.PledgeValues(roles, alone, np.zeros((0, 1, 1), np.float32))


@pytest.mark.parametrize("action", [0, 2, 3])
def test_the_planner_s_surrogate_and_tables_follow_the_env(action, long_market):
    """A plan that values only one campaign's pledges promotes it throughout."""
    totals = final_totals(long_market, action)
    blocks = grid.make_grid(compile_model(long_market), 1)
    stand_in = surrogate.SurrogateModel(blocks, 300)
    plan = constant_plan(blocks, np.arange(3) == action)
    assert stand_in.revenues(plan, 0, 300)[:, 0].mean() == pytest.approx(totals.sum(axis=1).mean(), rel=0.015)

    j = action % 3
    weights = stand_in.trace(plan).weights
    rivals = blocks.outside + np.delete(weights, j, axis=2).sum(axis=2)
    alone = induction.Campaign(blocks, j, induction.Rivals(np.stack([rivals, rivals]), 0 * rivals))
    price = np.full((1, len(blocks.epochs)), -1e-9 if action == j else 1e9)
    value = induction.solve_alone(alone, price)[1][0]
    assert alone.amounts[0] + value == pytest.approx(totals[:, j].mean(), rel=0.02)
