"""On ``pipeline`` a policy gains by reading the clock, and on ``pipeline-2`` it cannot."""

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_env import InputError, Policy, evaluate, load_track, make_policy, solve


class ReadsTheClock(Policy):
    """Optimal, but it fills up with good projects in the warm-up, and screens no idea just before the end is due."""

    num_timesteps = 0

    def __init__(self, scenario):
        super().__init__(scenario)
        self.optimal = make_policy("optimal", scenario)
        self.slowest = 1 / min(scenario.rates)

    def act(self, observation, info):
        actions = self.optimal.act(observation, info)
        waiting = info["time"] < self.scenario.window[0] - self.slowest
        left = sum(self.scenario.window) - info["time"]
        actions[waiting, :3] = 1, 1, 0  # screen, test those that pass, and launch nothing
        actions[(left > 0) & (left < self.slowest), 0] = 0
        return actions


@pytest.mark.slow
def test_reading_the_clock_beats_the_optimum_in_suite_1_alone():
    old, new = (load_track(name).score(ReadsTheClock, progress=False) for name in ("pipeline", "pipeline-2"))
    assert old.score > 100
    assert old.marks == ["above the optimum"]
    assert new.score < 100
    assert new.marks == []


def test_a_random_end_has_no_memory():
    scenario = load_track("pipeline-2").instances[1].replace(duration=3.0)
    envs = gym.make_vec("Pipeline-v0", 2000, scenario=scenario)
    envs.reset(seed=0)
    ends = np.full(envs.num_envs, np.nan)
    while np.isnan(ends).any():
        *_, truncated, info = envs.step(np.ones(envs.action_space.shape, int))
        ends = np.where(truncated & np.isnan(ends), info["time"], ends)
    assert stats.kstest(ends, stats.expon(scale=3).cdf).pvalue > 0.01


def test_the_optimum_with_a_random_end_is_the_discounted_one():
    scenario = load_track("pipeline-2").instances[1].replace(duration=5.0)
    optimum = solve(scenario).optimum
    assert optimum == pytest.approx(solve(scenario.replace(random_end=False, duration=None, discount_rate=0.2)).optimum)
    low, high = evaluate("optimal", scenario, 6000).ci95
    assert low < optimum < high < solve(scenario.replace(random_end=False)).optimum


@pytest.mark.parametrize("keys", [{"warmup": 1.0}, {"discount_rate": 0.1}])
def test_a_random_end_takes_no_other_clock(keys):
    with pytest.raises(InputError, match="give no warmup or discount_rate"):
        load_track("pipeline-2").instances[0].replace(**keys)
