"""The type aliases that the whole project shares."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]
Numbers: TypeAlias = NDArray[np.integer | np.floating]

Array: TypeAlias = NDArray[np.generic]
"""Of any dtype, for code that only copies, indexes or stores it."""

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

ActionSpace: TypeAlias = spaces.Discrete | spaces.MultiDiscrete | spaces.MultiBinary | spaces.Box

Options: TypeAlias = Mapping[str, object]
"""Keyword arguments that are passed on unread, such as an env's options."""

Json: TypeAlias = "bool | int | float | str | Sequence[Json] | Mapping[str, Json] | None"
JsonDict: TypeAlias = dict[str, Json]
"""A document to be written as JSON or TOML. One that is read key by key is better a ``TypedDict``."""
