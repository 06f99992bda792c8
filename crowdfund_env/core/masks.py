"""Action masks in the form that ``Space.sample(mask=...)`` takes, from the flat form that simulators give."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from .types import Flags

# In the mask of a MultiBinary space, 0 and 1 force that value.
EITHER = 2


def sampling_masks(flat: Flags, space: spaces.Space[Any]) -> NDArray[Any]:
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
