"""The names in ``docs/api.md``: the arguments of calls, and the members of classes."""

import dataclasses
import inspect
from functools import partial

import gymnasium as gym
import pydantic
import pytest

from .common import present, resolve
from .episodes import GENERATORS

CALLS = {
    "crowdfund_env": (
        "evaluate solve exact_value make_policy load_scenario load_track Policy Plugin Solution"
        " RandomMarkets VariedMarkets ScenarioPool"
    ),
    "crowdfund_env.market": "today replay fit import_campaigns recommend RealisticMarkets",
    "crowdfund_env.platform": "RandomCrowdPlatforms RankingPolicy",
    "crowdfund_env.perishable": "RandomShelves TightShelves",
    "crowdfund_env.assortment": "RandomCatalogues ScarceCatalogues",
    "crowdfund_env.goodwill": "RandomPlatforms ScarceFavourites",
    "crowdfund_env.pipeline": "RandomPipelines CongestedPipelines",
    "crowdfund_env.auction": "RandomAuctions",
    "crowdfund_env.pricing": "RandomBuyers",
}
# Classes that are given back or loaded, so that how they are built is no promise.
RECORDS = {
    "crowdfund_env": "Result Track Scenario",
    "crowdfund_env.market": "Briefing ReplayResult Fit MarketModel Recommendation",
    "crowdfund_env.platform": "PlatformScenario",
    "crowdfund_env.perishable": "PerishableScenario",
    "crowdfund_env.assortment": "AssortmentScenario",
    "crowdfund_env.goodwill": "GoodwillScenario",
    "crowdfund_env.pipeline": "PipelineScenario",
    "crowdfund_env.auction": "AuctionScenario",
    "crowdfund_env.pricing": "PricingScenario",
}
FILE_METHODS = "load from_dict replace save to_dict digest builtin_names estimates"
ENV_METHODS = "get_state set_state reseed action_masks"


def signature(call):
    parameters = inspect.signature(call).parameters.values()
    described = {}
    for place, parameter in enumerate(parameters):
        if parameter.kind is not parameter.VAR_KEYWORD:
            position = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else None
            described[parameter.name] = {"position": position, "required": parameter.default is parameter.empty}
    return described


def defaults(call):
    """Those that JSON can hold."""
    given = {name: parameter.default for name, parameter in inspect.signature(call).parameters.items()}
    plain = {name: value for name, value in given.items() if isinstance(value, str | int | float | None)}
    return plain | {name: list(value) for name, value in given.items() if type(value) is tuple}


def members(kind, names):
    """The signature of each method, and an empty table for each other attribute."""
    found = {name: getattr(kind, name) for name in names if hasattr(kind, name)}
    return {name: signature(value) if inspect.isroutine(value) else {} for name, value in found.items()}


def public(names):
    return [name for name in names if not name.startswith("_")]


def contents(kind):
    if issubclass(kind, pydantic.BaseModel):
        return {"fields": present(kind.model_fields), "members": members(kind, FILE_METHODS.split())}
    fields = public(field.name for field in dataclasses.fields(kind)) if dataclasses.is_dataclass(kind) else []
    return {"fields": present(fields), "members": members(kind, [n for n in public(dir(kind)) if n not in fields])}


def described(describe, target):
    return describe(resolve(target))


def env_methods(env_id):
    return {
        "single": members(type(gym.make(env_id).unwrapped), ENV_METHODS.split()),
        "vector": members(type(gym.make_vec(env_id, 2)), f"{ENV_METHODS} call get_attr set_attr".split()),
    }


def errors():
    kinds = {name: resolve(f"crowdfund_env:{name}") for name in ("InputError", "Unsupported", "PolicyError")}
    bases = {"Exception": Exception, "ValueError": ValueError, "InputError": kinds["InputError"]}
    return {name: {base: issubclass(kind, bases[base]) for base in bases} for name, kind in kinds.items()}


def type_aliases():
    return {name: resolve(f"crowdfund_env:{name}") is not None for name in ("PolicyLike", "ScenarioLike")}


def native_vec_env():
    vec_env = pytest.importorskip("stable_baselines3.common.vec_env")
    kind = resolve("crowdfund_agents:NativeVecEnv")
    return {"signature": signature(kind), "defaults": defaults(kind), "is_vec_env": issubclass(kind, vec_env.VecEnv)}


def targets(table):
    return {name: f"{module}:{name}" for module, names in table.items() for name in names.split()}


def probes():
    found = {}
    for name, target in targets(CALLS).items():
        found[f"signature {name}"] = partial(described, signature, target)
        found[f"defaults {name}"] = partial(described, defaults, target)
    for name, target in (targets(CALLS) | targets(RECORDS)).items():
        if name[0].isupper():
            found[f"contents {name}"] = partial(described, contents, target)
    found |= {f"{env_id} methods": partial(env_methods, env_id) for env_id in GENERATORS}
    return found | {probe.__name__: probe for probe in (errors, type_aliases, native_vec_env)}
