"""Scenarios cannot be changed, and go into a spec's JSON and back."""

import copy
import datetime
import json
import operator
import pickle
import sys
from dataclasses import dataclass

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from crowdfund_env import InputError, RandomMarkets, Scenario, load_scenario
from crowdfund_env.core.family import get_family
from crowdfund_env.core.scenarios.base import Section
from crowdfund_env.market import MarketModel, RealisticMarkets
from crowdfund_env.registration import ENVS

PROMO = "CrowdPromo-v0"


def changeable(value):
    """Every plain dict, list, set or array within a scenario."""
    if type(value) in (dict, list, set, np.ndarray):
        yield value
    elif isinstance(value, Section | dict | tuple | list):
        for item in value if isinstance(value, tuple | list) else dict(value).values():
            yield from changeable(item)


@pytest.mark.parametrize("env_id", ENVS)
def test_no_built_in_scenario_holds_anything_changeable(env_id):
    for name in get_family(env_id).simulator.scenario_type.builtin_names():
        assert list(changeable(load_scenario(name, env_id))) == []


@pytest.mark.parametrize(
    "obtain",
    [
        lambda market: market,
        copy.deepcopy,
        lambda market: pickle.loads(pickle.dumps(market)),
        lambda market: market.replace(
            projects=[each.model_copy(update={"pledges": {1: 1.0}}) for each in market.projects]
        ),
    ],
)
def test_pledges_refuse_every_change(obtain):
    market = obtain(RandomMarkets(2, segments=2).sample(0))
    digest = market.digest()
    for pledges in (market.projects[0].pledges, market.segments[1].pledges[0]):
        for method, *arguments in [
            ("__setitem__", 1, 0.0),
            ("__delitem__", 1),
            ("__ior__", {9: 1}),
            ("update", {9: 1}),
            ("setdefault", 9),
            ("pop", 1),
            ("popitem",),
            ("clear",),
        ]:
            with pytest.raises(TypeError, match="cannot be changed"):
                getattr(pledges, method)(*arguments)
    assert market.digest() == digest


def test_pledges_still_read_as_a_dict_and_copies_are_free():
    market = load_scenario("paper-tiny")
    pledges = market.projects[0].pledges
    plain = dict(pledges)
    assert isinstance(pledges, dict) and pledges == plain
    assert (repr(pledges), json.dumps(pledges)) == (repr(plain), json.dumps(plain))
    for free in (pledges.copy(), pledges | {}, market.to_dict()["projects"][0]["pledges"]):
        free.clear()
    assert market == load_scenario("paper-tiny") and hash(market) == hash(load_scenario("paper-tiny"))


def test_any_section_is_frozen_to_any_depth():
    class Nested(Section):
        table: dict[str, list[list[int]]]

    given = {"a": [[1]]}
    nested = Nested(table=given)
    given["a"][0].append(2)
    for change in (lambda row: row.append(2), lambda row: operator.setitem(row, 0, 2), lambda row: row.sort()):
        with pytest.raises(TypeError, match="cannot be changed"):
            change(nested.table["a"][0])
    assert pickle.loads(pickle.dumps(nested.table)) == {"a": [[1]]}


@dataclass(frozen=True)
class Rotation:
    markets: tuple
    extras: dict

    def sample(self, seed):
        return self.markets[seed % len(self.markets)]


def remade(scenario):
    """The generator of an env made from the JSON of one with this ``scenario``."""
    spec = EnvSpec.from_json(gym.make(PROMO, scenario=scenario).spec.to_json())
    return gym.make(spec).unwrapped._simulator.generator


def test_a_generators_fields_survive_json(monkeypatch):
    monkeypatch.setitem(sys.modules, __name__, type(sys)(__name__))
    sys.modules[__name__].Rotation = Rotation
    markets = load_scenario("paper-tiny"), load_scenario("paper-j3-t500")
    extras = {1: [datetime.date(2024, 2, 29), None], "inner": RandomMarkets(np.int64(3), staggered=True)}
    fitted = MarketModel.load("catarse").replace(currency="EUR")
    for generator in (Rotation(markets, extras), RealisticMarkets(4, model=fitted)):
        assert remade(generator) == generator


def test_a_generator_that_is_no_dataclass_says_so():
    class Plain:
        def sample(self, seed):
            return load_scenario()

    with pytest.raises(TypeError, match="make it a dataclass"):
        remade(Plain())


def test_a_path_and_numpy_numbers_survive_json(tmp_path):
    load_scenario("paper-tiny").save(tmp_path / "mine.toml")
    spec = gym.make(PROMO, scenario=tmp_path / "mine.toml", decision_interval=np.int64(3)).spec
    assert json.loads(spec.to_json())["kwargs"] == {"scenario": str(tmp_path / "mine.toml"), "decision_interval": 3}


def test_a_spec_of_format_1_opens(root):
    env = gym.make(EnvSpec.from_json((root / "tests/core/spec-format-1.json").read_text()))
    env.reset(seed=0)
    assert isinstance(env.unwrapped.scenario, Scenario)
    assert env.unwrapped._simulator.generator == RandomMarkets(4, slots=2, staggered=True)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"generator": "RandomMarket"}, "did you mean 'RandomMarkets'"),
        ({"generator": "this:s"}, "import its module first"),
        ({"generator": "pathlib:Path"}, "is not a generator"),
        ({"generator": "RandomShelves"}, "is for PerishablePromo-v0"),
        ({"format": 2}, "upgrade crowdpromo"),
        ({"fields": {"colour": 1}}, "cannot make the generator.*colour"),
        ({"fields": {"projects": 0}}, "projects must be a whole number"),
        ({"fields": None}, "cannot make the generator"),
    ],
)
def test_a_stored_generator_that_is_wrong_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        gym.make(PROMO, scenario={"format": 1, "generator": "RandomMarkets", "fields": {}} | changes)
    assert "this" not in sys.modules
