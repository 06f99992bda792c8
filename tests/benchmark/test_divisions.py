"""What an entry is given in each division, and how its row is marked."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, Policy, PolicyError, load_track, make_policy
from crowdfund_env.core.scenarios.base import BaseScenario
from crowdfund_env.core.simulator import Simulator
from crowdfund_env.harness.benchmark.declarations import declaration_of
from crowdfund_env.harness.benchmark.entries import shipped_policies
from crowdfund_env.harness.benchmark.frozen_tracks import frozen_track
from crowdfund_env.harness.benchmark.track_definitions import TRACKS
from crowdfund_env.harness.divisions import Spaces
from crowdfund_env.harness.rollout import PolicyRunner

PRICING = load_track("pricing")


class Enough(BaseException):
    """Stops a run that has shown what it was to show."""


def reachable(*roots):
    """All that attributes and containers lead to."""
    found, waiting = {}, list(roots)
    while waiting:
        thing = waiting.pop()
        if id(thing) not in found and not isinstance(thing, type):
            found[id(thing)] = thing
            waiting += thing.values() if isinstance(thing, dict) else getattr(thing, "__dict__", {}).values()
            waiting += thing if isinstance(thing, list | tuple) else [thing.base] if type(thing) is np.ndarray else []
    return list(found.values())


def leaks(*roots):
    things = reachable(*roots)
    clocks = [key for each in things if isinstance(each, dict) for key in ("t", "time") if key in each]
    return clocks + [each for each in things if isinstance(each, BaseScenario | Simulator)]


def has_masks(track):
    return TRACKS[track].env != "Goodwill-v0"


def given_to_a_class(track, division):
    given = []

    class Looks(Policy):
        uses_masks = has_masks(track)

        def __init__(self, scenario):
            super().__init__(scenario)
            given.append(scenario)

        def act(self, observation, info):
            given.extend([self, observation, info])
            raise Enough

    with pytest.raises(Enough):
        load_track(track).score(Looks, division=division)
    return given


@pytest.mark.parametrize("track", TRACKS)
def test_a_class_is_given_only_spaces_observations_and_masks(track):
    given = given_to_a_class(track, "observation")
    assert not leaks(*given)
    assert given[-1].keys() == {"running"} | ({"action_mask"} if has_masks(track) else set())
    assert leaks(*given_to_a_class(track, "model"))


@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize("options", [{}, {"observation": "entities"}], ids=["flat", "entities"])
def test_the_spaces_tell_nothing_but_the_sizes(track, options):
    first_of_size = {}
    for scenario in load_track(track).instances[:4]:
        spaces = Spaces(scenario, options)
        told = (spaces.observation_space, spaces.action_space, getattr(spaces.observation_space, "layout", None))
        assert first_of_size.setdefault((gym.spaces.flatdim(told[0]), told[1].shape), told) == told


@pytest.mark.parametrize("batched", [False, True])
def test_a_function_is_given_no_info(batched):
    infos = []

    def act(observation, info):
        infos.append(info)
        raise Enough

    act.batched = batched
    for division in ("observation", "model"):
        with pytest.raises(Enough):
            PRICING.score(act, division=division)
    assert infos[0].keys() == {"running"} < infos[1].keys()


def test_a_function_with_a_memory_may_have_a_normaliser():
    seen = []

    class VecNormalize:
        norm_obs = True

        def normalize_obs(self, observation):
            return observation - 7

    def act(observation):
        seen.append(observation)
        raise Enough

    with pytest.raises(Enough):
        PRICING.score(act, wrappers=VecNormalize())
    assert seen[0].max() <= -6


def test_wrappers_are_given_no_scenario_info_or_reward():
    given = []

    class Looks(gym.Wrapper):
        def step(self, action):
            result = self.env.step(action)
            given.append(result)
            raise Enough

    def wrap(env):
        given.append(env)
        return Looks(env)

    with pytest.raises(Enough):
        PRICING.score(lambda observation: 3, wrappers=[wrap], division="observation")
    assert not leaks(*given)
    assert np.isnan(given[-1][1])


PEEKS = """
from crowdfund_env import Policy

class AtScenario(Policy):
    def __init__(self, scenario):
        self.periods = scenario.periods

class AtClock(Policy):
    def act(self, observation, info):
        return info["t"]

class Honest(Policy):
    division = "observation"
    num_timesteps = 0

    def act(self, observation, info):
        return [self.scenario.action_space.n // 2] * len(observation)

def at_clock(observation, info):
    return info["t"]

class Model:
    num_timesteps = 1e6
    privileges = "an <b>oracle"

    def predict(self, observations):
        return [50] * len(observations)

model = Model()
"""


def played(cli, *flags):
    Path("mine.py").write_text(PEEKS)
    done = cli("benchmark", "--track=pricing", "--out=run", "--json", *flags)
    return {row["policy"].removeprefix("mine.py:"): row for row in json.loads(done.stdout)["tracks"]}


@pytest.mark.slow
def test_the_command_enforces_a_division_and_never_resumes_from_another(cli):
    row = played(cli, "--policy=mine.py:AtClock")["AtClock"]
    assert (row["division"], row["marks"]) == ("model", ["steps unknown", "under 3 seeds"])
    done = cli("benchmark", "--track=pricing", "--out=run", "--policy=mine.py:AtClock", "--division=observation")
    assert done.returncode == 1
    assert "info has only running and action_mask, and no t" in done.stderr


@pytest.mark.slow
def test_a_model_in_a_file_is_marked_by_what_it_says_of_itself(cli):
    row = played(cli, "--policy=mine.py:model")["model"]
    assert (row["division"], row["marks"]) == ("observation", ["over budget", "privileged", "under 3 seeds"])
    assert "made using an &lt;b&gt;oracle" in Path("run/report.html").read_text()


def test_an_entry_that_peeks_is_told_why_it_fails(tmp_path):
    (tmp_path / "mine.py").write_text(PEEKS)
    with pytest.raises(AttributeError, match=r"observation division, the scenario has only .* no periods"):
        PRICING.score(f"{tmp_path}/mine.py:AtScenario", division="observation")
    with pytest.raises(PolicyError, match="observation division, info has only"):
        PRICING.score(f"{tmp_path}/mine.py:at_clock", division="observation")
    honest = PRICING.score(f"{tmp_path}/mine.py:Honest")
    assert (honest.division, honest.marks) == ("observation", [])


def test_a_model_based_policy_cannot_enter_the_observation_division(cli):
    with pytest.raises(InputError, match="plays in the model division"):
        PRICING.score("optimal", division="observation")
    assert "plays in the model division" in cli("benchmark", "--policy=mechanism", "--division=observation").stderr

    class AroundTheSolver(Policy):
        def __init__(self, scenario):
            self.solver = make_policy("optimal", scenario, PRICING.env)

    with pytest.raises(InputError):
        PRICING.score(AroundTheSolver, division="observation")


@pytest.mark.slow
@pytest.mark.parametrize("track", [name for name, definition in TRACKS.items() if not definition.is_check])
def test_shipped_policies_of_the_observation_division_take_only_sizes_from_the_scenario(track):
    """Each plays an instance just the same when it was set up for another."""
    instances = frozen_track(track).instances.scenarios
    actions = [Spaces(each, {}).action_space for each in instances[:8]]
    first, other = next(
        (instances[actions.index(each)], instances[k]) for k, each in enumerate(actions) if each in actions[:k]
    )
    for name in shipped_policies(track):
        declared = declaration_of(name, first, track)
        if declared.division == "observation" and declared.steps is not None:
            runners = [
                PolicyRunner(lambda _, s=each, n=name: make_policy(n, s), first, {}, True) for each in (first, other)
            ]
            assert np.array_equal(*(runner.play(0, range(1)).returns for runner in runners)), name
