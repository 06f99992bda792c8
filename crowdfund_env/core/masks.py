"""Action masks, between the flat form of simulators and MaskablePPO and the form of ``Space.sample(mask=...)``."""

from collections.abc import Mapping

import numpy as np
from gymnasium import spaces

from .errors import InputError
from .types import ActionSpace, Array, Flags

# In the mask of a MultiBinary space, 0 and 1 force that value.
EITHER = 2


def sampling_masks(flat: Flags, space: ActionSpace) -> Array:
    """One mask a row, stacked as ``SyncVectorEnv`` would: those of a ``MultiDiscrete`` space are tuples of arrays."""
    allowed = flat.astype(np.int8)
    if isinstance(space, spaces.MultiBinary):
        may_be_0 = allowed[:, 0::2]
        may_be_1 = allowed[:, 1::2]
        return np.where(may_be_0 & may_be_1, np.int8(EITHER), may_be_1).reshape(-1, *space.shape)
    if isinstance(space, spaces.MultiDiscrete):
        parts = np.split(allowed, np.cumsum(space.nvec)[:-1], axis=1)
        return np.fromiter(zip(*parts, strict=True), object, len(allowed))
    return allowed


def flat_mask(info: Mapping[str, Array | tuple[Array, ...]], space: ActionSpace | None) -> Flags:
    """The mask in a single env's ``info``, as a batch of one in the flat form that MaskablePPO takes."""
    if "action_mask" not in info:
        raise InputError("this policy uses masks; make its env with gym.make(..., action_mask=True)")
    given = info["action_mask"]
    mask: Array = np.concatenate(given) if isinstance(given, tuple) else np.ravel(given)
    if isinstance(space, spaces.MultiBinary) and mask.size == np.prod(space.shape):
        may_be_0 = np.isin(mask, (0, EITHER))
        may_be_1 = np.isin(mask, (1, EITHER))
        mask = np.column_stack([may_be_0, may_be_1])
    return mask.astype(np.bool_).reshape(1, -1)
