"""The names for arrays that the whole project shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

Keys: TypeAlias = NDArray[np.uint64]
"""One random stream an entry; see ``core.rng``."""

Rows: TypeAlias = NDArray[np.int64]
"""Places in a batch of episodes."""

Observations: TypeAlias = NDArray[np.float32]

Actions: TypeAlias = NDArray[Any]
"""Checked actions, one row an episode: int64, or float64 for a ``Box``."""

Records: TypeAlias = NDArray[Any]
"""A structured array, whose fields a kernel reads by name."""

Info: TypeAlias = dict[str, Any]
"""Gymnasium's ``info``. In a batch, each value has one row an episode."""
