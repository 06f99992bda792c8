"""The envs that the harness plays, and their options."""

import json
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from ..core.family import get_family
from ..core.scenarios.base import BaseScenario
from ..core.types import Options
from ..core.vector import NativeVectorEnv

_INTERFACE = ("flat_actions", "pad_rows", "pad_slots")


def make_envs(scenario: BaseScenario, size: int, options: Options) -> NativeVectorEnv:
    # make_vec's own options, such as autoreset_mode, would change the scores.
    get_family(scenario.env_id).simulator.check_options(options)
    keywords: dict[str, Any] = {**options, "scenario": scenario}
    envs = gym.make_vec(scenario.env_id, size, **keywords)
    assert isinstance(envs, NativeVectorEnv)
    return envs


def reveals(options: Options) -> bool:
    """Whether these env options show a policy hidden state. An env that can do so calls that option ``reveal``."""
    return bool(options.get("reveal"))


def without_interface(options: Options) -> dict[str, object]:
    """Less those that offer the same episodes in another form, for a learner: entities, flat actions and padding."""
    return {
        name: value
        for name, value in options.items()
        if not (value == "entities" if name == "observation" else name in _INTERFACE and value)
    }


def storable_options(options: Options) -> dict[str, object]:
    """As JSON values."""
    return json.loads(json.dumps(dict(options), default=lambda v: v.item() if isinstance(v, np.generic) else str(v)))


def shared_options(sets: Sequence[Options]) -> dict[str, object]:
    """Those that have one value in all the sets."""
    first = sets[0] if sets else {}
    return {name: value for name, value in first.items() if all(other.get(name) == value for other in sets)}


def spell_options(options: Options) -> list[str]:
    """Each as ``--option`` takes it."""
    return [f"{name}={value if isinstance(value, str) else json.dumps(value)}" for name, value in options.items()]
