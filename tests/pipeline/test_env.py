import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, Policy, evaluate, load_scenario, make_policy
from crowdfund_env.pipeline import RandomPipelines

ENV = "Pipeline-v0"
BASE = load_scenario("paper-base", ENV)
SURE = BASE.replace(prior=[1, 0], stages=[{"rate": 1, "cost": 4, "accuracy": 1}] * 2)


def started(scenario, **options):
    env = gym.make(ENV, scenario=scenario, **options).unwrapped
    env.reset(seed=0)
    return env


def test_one_project_pays_its_tests_its_holding_and_its_launch():
    env, time = started(SURE), 0
    for action, paid, held, category in [
        ([1, 0, 0, 0], -4, 0, [0]),
        ([0, 1, 0, 0], -4, 1, [2]),
        ([0, 0, 1, 0], 40, 1, []),
    ]:
        _, reward, *_, info = env.step(action)
        assert reward == pytest.approx(paid - held * (info["time"] - time))
        assert np.flatnonzero(info["projects"]).tolist() == category
        time = info["time"]


def test_choices_that_cannot_be_carried_out_are_idle():
    env = started(SURE.replace(capacity=1))
    _, reward, *_, info = env.step([0, 2, 3, 5])
    assert (reward, info["projects"].sum()) == (0, 0)
    assert info["time"] > 0
    env.step([1, 0, 0, 0])
    assert env.action_masks().astype(int).tolist() == [1, 0, 1, 1, 0, 1, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0]
    assert env.step([1, 0, 0, 0])[4]["projects"].tolist() == [1, 0, 0, 0, 0, 0]  # full
    assert env.step([0, 1, 0, 1])[4]["projects"].tolist() == [0, 0, 1, 0, 0, 0]  # tested, not stopped
    assert env.step([0, 0, 0, 3])[4]["projects"].sum() == 0


def test_nothing_is_stopped_at_rate_zero():
    env = started(SURE.replace(stop_rate=0))
    env.step([1, 0, 0, 0])
    assert env.step([0, 0, 0, 1])[4]["projects"].sum() == 1
    assert env.action_masks()[-7:].tolist() == [True] + [False] * 6


@pytest.mark.parametrize("warmup", [0, 10])
def test_the_episode_is_truncated_on_time_and_scored_after_its_warmup(warmup):
    env, total, truncated = started(SURE.replace(capacity=1, warmup=warmup, duration=30)), 0, False
    _, total, *_, first = env.step([1, 0, 0, 0])
    while not truncated:
        _, reward, terminated, truncated, info = env.step([0, 0, 0, 0])
        total += reward
    assert (info["time"], terminated) == (warmup + 30, False)
    assert total == pytest.approx(-4 - (warmup + 30 - first["time"]))
    assert info["profit"] == pytest.approx(-30 if warmup else total)


@pytest.mark.parametrize("uniformized", [False, True])
@pytest.mark.parametrize("name", ["optimal", "sdncp", "fncp", "cp"])
@pytest.mark.slow
def test_simulation_gives_the_solved_rate(name, uniformized):
    scenario = load_scenario("paper-late-signal" if uniformized else "paper-costly", ENV)
    policy = make_policy(name, scenario)
    result = evaluate(policy, scenario, 600, uniformized=uniformized)
    error = result.returns.std() / 600**0.5
    assert abs(result.mean - policy.reward_rate) < 3.3 * error < 0.16


@pytest.mark.parametrize("name", ["three-stages", "three-outcomes"])
def test_simulation_gives_the_optimum_on_other_shapes(name):
    policy = make_policy("optimal", name, ENV)
    result = evaluate(policy, name, 600, env=ENV)
    assert abs(result.mean - policy.reward_rate) < 3.3 * result.returns.std() / 600**0.5


def test_metrics_match_a_renewal_cycle():
    # One sure project at a time: 1 to start, 1 in the second test and 2 to launch.
    metrics = evaluate("cp", SURE.replace(capacity=1, duration=400), 200).metrics
    assert metrics["work_in_progress"] == pytest.approx([0.25, 0, 0.5, 0, 0, 0], abs=0.01)
    assert metrics["throughput"] == pytest.approx([0.25, 0], abs=0.01)


def test_a_generated_episode_is_that_of_its_scenario():
    envs = gym.make_vec(ENV, 3, scenario=RandomPipelines())
    envs.reset(seed=4)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(40)]
    steps = [envs.step(action) for action in actions]
    assert len({scenario.digest() for scenario in envs.scenarios}) == 3
    for row, scenario in enumerate(envs.scenarios):
        env = gym.make(ENV, scenario=scenario)
        env.reset(seed=4 + row)
        for action, (observations, rewards, *_) in zip(actions, steps, strict=True):
            observation, reward, *_ = env.step(action[row])
            assert (observation.tolist(), reward) == (observations[row].tolist(), rewards[row])


def test_the_frame_shows_bayesian_worth():
    env = started(BASE, render_mode="ansi")
    worth = [line.split("worth ")[1] for line in env.render().splitlines()[2:]]
    assert worth == ["30", "10", "36", "20", "20", "4"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prior": [0.5, 0.6]}, "prior must sum to 1"),
        ({"rewards": [1]}, "rewards has 1 entries"),
        ({"rewards": [0, 40]}, "best outcome to the worst"),
        ({"holding": [1, 2]}, "holding has 2 entries"),
        ({"holding": -1}, "holding.*greater than or equal to 0"),
        ({"stages": [{"rate": 1, "cost": 1, "accuracy": [[1, 0]]}]}, "2 rows of 2"),
        ({"stages": [{"rate": 1, "cost": 1, "accuracy": [[1, 0], [1, 1]]}]}, r"accuracy\[1\] must sum to 1"),
        ({"stages": [{"rate": 1, "cost": 1, "accuracy": 0.7}] * 12}, "8,190 categories"),
        ({"prior": [1], "rewards": [1]}, "only one outcome"),
        ({"duration": 1e9}, "set a shorter warmup and duration"),
    ],
)
def test_a_bad_key_is_named(change, message):
    with pytest.raises(InputError, match=message):
        BASE.replace(**change)


def test_a_policy_that_writes_to_info_changes_no_metric():
    honest = make_policy("cp", BASE)

    class Scribbler(Policy):
        def act(self, observation, info):
            actions = honest.act(observation, info)
            info["projects"][:] = 0
            info["time"][:] = 0
            return actions

    expected = evaluate(honest, BASE, 5).metrics["work_in_progress"]
    assert evaluate(Scribbler, BASE, 5).metrics["work_in_progress"].tolist() == expected.tolist()
    assert expected.sum() > 1
