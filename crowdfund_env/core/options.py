"""The options that every env takes, whatever its family, and those that ``reset`` is given."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from .errors import InputError, unknown
from .simulator import Simulator

_MISSPELT = 0.8  # how like "reset_mask" an option must look to be taken for a slip


def offered_actions(simulator: Simulator[Any], multi_discrete: bool) -> spaces.Space[Any]:
    """The simulator's action space, or on request the ``MultiDiscrete`` form of a ``MultiBinary`` one."""
    space = simulator.action_space
    if _flag("multi_discrete", multi_discrete) and isinstance(space, spaces.MultiBinary):
        return spaces.MultiDiscrete(np.full(space.shape, 2))
    return space


def wants_masks(simulator: Simulator[Any], action_mask: bool) -> bool:
    """Check the option ``action_mask``, and return it."""
    if _flag("action_mask", action_mask) and isinstance(simulator.action_space, spaces.Box):
        env_id = simulator.scenario_type.env_id
        raise InputError(f"the actions of {env_id} are continuous, so they have no masks; leave out action_mask")
    return bool(action_mask)


def check_reset_options(simulator: Simulator[Any], options: Mapping[str, object] | None) -> None:
    """Let other tools' options pass, but refuse one that was meant for this env and would do nothing."""
    for name in options or ():
        if name == "scenario":
            raise InputError("scenario is not a reset option; pass it to gym.make, or set env.unwrapped.scenario")
        if name in dict(simulator.chosen_options):
            raise InputError(f"{name} is not a reset option; pass it to gym.make")
        if name != "reset_mask" and difflib.get_close_matches(str(name), ["reset_mask"], cutoff=_MISSPELT):
            raise InputError(unknown("reset option", name, ["reset_mask"]))


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r:.60}")
    return bool(value)
