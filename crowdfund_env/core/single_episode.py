"""Between the one episode of a ``gym.make`` env and the batches that a policy takes."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from .errors import InputError
from .types import Flags, Info

_CLOCKS = ("t", "time")

# In the mask of a MultiBinary space, 0 and 1 force that value.
_EITHER = 2


def clock_of(info: Mapping[str, Any]) -> Any:
    """The time in ``info``, or ``None`` if the env reports none."""
    return next((info[key] for key in _CLOCKS if key in info), None)


def is_one_episode(observation: object, info: object) -> bool:
    """Whether these came from a single env, with no axis for the episodes."""
    clock = clock_of(info) if isinstance(info, Mapping) else None
    return getattr(observation, "ndim", None) == 1 or (clock is not None and np.ndim(clock) == 0)


def batch_of_one(info: Mapping[str, Any]) -> Info:
    """A single env's ``info``, as the harness would give it for a batch of one. Only its numbers are kept."""
    batch: Info = {"running": np.ones(1, np.bool_)}
    for key, value in info.items():
        if key != "action_mask" and isinstance(value, Number | np.ndarray | np.generic):
            batch[key] = np.array([value])
            batch[f"_{key}"] = np.ones(1, np.bool_)
    return batch


def flat_mask(info: Mapping[str, Any], space: spaces.Space[Any] | None) -> Flags:
    """The mask in a single env's ``info``, as a batch of one in the flat form that MaskablePPO takes."""
    if "action_mask" not in info:
        raise InputError("this policy uses masks; make its env with gym.make(..., action_mask=True)")
    given = info["action_mask"]
    mask: NDArray[Any] = np.concatenate(given) if isinstance(given, tuple) else np.ravel(given)
    if isinstance(space, spaces.MultiBinary) and mask.size == np.prod(space.shape):
        may_be_0 = np.isin(mask, (0, _EITHER))
        may_be_1 = np.isin(mask, (1, _EITHER))
        mask = np.column_stack([may_be_0, may_be_1])
    return mask.astype(np.bool_).reshape(1, -1)


def only_action(actions: Any, space: spaces.Space[Any] | None) -> Any:
    """The action of a batch of one, in the type that its space holds."""
    action = np.array(actions[0])
    if space is not None and space.dtype is not None:
        cast = action.astype(space.dtype)
        # A fraction where a whole number belongs is left for the env to refuse.
        if isinstance(space, spaces.Box) or np.array_equal(cast, action):
            action = cast
    return action[()]
