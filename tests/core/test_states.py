"""What the contract suite cannot say of every env: refusals, and that reseeding leaves no hidden draw behind."""

import collections
import dataclasses
import runpy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from scipy import stats

from crowdfund_env import InputError, RandomMarkets, load_scenario
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.perishable import RandomShelves

PROMO = "CrowdPromo-v0"


def first_state(env_id=PROMO, **options):
    env = gym.make(env_id, **options).unwrapped
    env.reset(seed=0)
    return env.get_state()


@pytest.mark.parametrize(
    ("theirs", "ours", "message"),
    [
        ({"env_id": "Pipeline-v0"}, {}, "of Pipeline-v0, not CrowdPromo-v0"),
        ({"scenario": "paper-j3-t500"}, {}, r"another scenario \('paper-j3-t500'\)"),
        ({"reward": "dense"}, {}, "options .*'dense'.* not .*'terminal'"),
        ({"scenario": RandomMarkets(3)}, {}, "another scenario"),
        ({}, {"scenario": RandomMarkets(4)}, "'projects': 3.* made for .*'projects': 4"),
    ],
)
def test_a_state_that_does_not_fit_is_refused_and_changes_nothing(theirs, ours, message):
    state = first_state(**theirs)
    with pytest.raises(InputError, match=message):
        gym.make(PROMO, **ours).unwrapped.set_state(state)
    envs = gym.make_vec(PROMO, 2, **ours)
    envs.reset(seed=7)
    before = envs.get_state()
    with pytest.raises(InputError, match=message):
        envs.set_state([before[1], state])
    assert envs.get_state() == before


def test_names_and_spelt_out_defaults_do_not_matter():
    state = first_state(scenario=load_scenario().replace(name="twin"), reward="terminal", action_mask=True)
    env = gym.make(PROMO).unwrapped
    env.set_state(state)
    assert env.step(0)[4]["t"] == 1


@pytest.mark.parametrize("make", [gym.make, lambda env_id: gym.make_vec(env_id, 3)])
def test_misuse_is_named(make):
    env = make(PROMO).unwrapped
    with pytest.raises(ResetNeeded, match="before get_state"):
        env.get_state()
    for bad in (None, {"t": 0}, [first_state()] * 2):
        with pytest.raises(InputError, match="set_state takes"):
            env.set_state(bad)
    for bad in (-1, 0.5, "1", True):
        with pytest.raises(InputError, match="seed"):
            env.reseed(bad)


def test_a_state_is_a_value():
    state = first_state()
    with pytest.raises(dataclasses.FrozenInstanceError):
        state.steps = 3
    assert {state: "found"}[first_state()] == "found"


def test_a_state_keeps_its_end_and_its_count_of_steps():
    env = gym.make(PROMO, scenario="paper-tiny", decision_interval=4).unwrapped
    env.reset(seed=0)
    states = [env.step(0) and env.get_state() for _ in range(3)]
    assert [(state.steps, state.ended) for state in states] == [(1, False), (2, False), (3, True)]
    env.set_state(states[2])
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(0)

    envs = gym.make_vec(PROMO, 3, scenario="paper-tiny", decision_interval=4, max_episode_steps=2)
    envs.reset(seed=0)
    envs.set_state([envs.get_state()[0], states[0], states[2]])
    _, _, _, truncated, info = envs.step([0, 0, 0])
    assert (truncated.tolist(), info["t"].tolist()) == ([False, True, False], [4, 8, 0])


def test_a_generators_first_sample_is_loaded_into_every_row():
    shelf = RandomShelves().sample(3)

    class Constant:
        def sample(self, seed):
            return shelf

    drawn, fixed = (gym.make_vec("PerishablePromo-v0", 2, scenario=source) for source in (Constant(), shelf))
    for envs in (drawn, fixed):
        envs.set_state(first_state("PerishablePromo-v0", scenario=shelf))
    np.testing.assert_array_equal(*(envs.step(np.ones((2, 8), int))[0] for envs in (drawn, fixed)))


def lengths(envs, served):
    """Play each Assortment episode out, and count its customers."""
    total = np.zeros(envs.num_envs, int)
    while not total.all():
        served += 1
        terminated = envs.step(np.zeros((envs.num_envs, 1), int))[2]
        total[terminated & (total == 0)] = served
    return total


@pytest.mark.parametrize("in_order", [False, True])
@pytest.mark.parametrize("served", [0, 3, 7])
def test_the_hidden_number_of_customers_is_redrawn_given_the_past(in_order, served):
    shares = [0.3, 0.25, 0.45]
    shop = AssortmentScenario.from_dict(
        {
            "horizon": {"min": 4, "max": 24},
            "in_order": in_order,
            "products": [{"price": 1, "stock": 1}],
            "types": [{"share": share, "weights": [1]} for share in shares],
        }
    )
    env = gym.make("Assortment-v0", scenario=shop).unwrapped
    seen = [env.reset(seed=1)[1]["type"], *(env.step([0])[4]["type"] for _ in range(served))]

    def explains(horizon):
        queue = np.searchsorted(np.cumsum(shares), (np.arange(horizon) + 0.5) / horizon, side="right")
        return horizon > served and (not in_order or queue[: served + 1].tolist() == seen)

    envs = gym.make_vec("Assortment-v0", 4000, scenario=shop)
    envs.set_state(env.get_state())
    envs.reseed(0)
    counts = collections.Counter(lengths(envs, served).tolist())
    assert sorted(counts) == [horizon for horizon in range(4, 25) if explains(horizon)]
    assert len(counts) > 1 and stats.chisquare(list(counts.values())).pvalue > 0.001


@pytest.mark.slow
def test_an_honest_planner_does_not_beat_the_optimum_and_one_that_peeks_does(root, monkeypatch):
    planner = runpy.run_path(str(root / "examples/rollout_planner.py"))
    optimum = 93.69  # from `crowdpromo solve paper-j3-t500`, which takes seconds

    def interval():
        scores = planner["play"]("paper-j3-t500", episodes=300, interval=100, rollouts=8)
        return stats.norm.interval(0.999, np.mean(scores), stats.sem(scores))

    honest_low, honest_high = interval()
    monkeypatch.setattr("crowdfund_env.core.vector.NativeVectorEnv.reseed", lambda self, seed: None)
    peeking_low, _ = interval()
    assert 0.8 * optimum < honest_high and honest_low < optimum < peeking_low
