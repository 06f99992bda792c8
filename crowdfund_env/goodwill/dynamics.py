"""The transition function and the observation, for a batch of episodes.

Model arrays have one more leading axis: of length 1 when every episode plays the same scenario, and
one an episode otherwise.
"""

import numpy as np
from numpy.typing import NDArray

from ..core.jit import kernel
from ..core.types import Flags, Floats, Ints
from .model import Model, serve

_CLOCK_SCALE = 10  # periods left, at which that feature is one half


@kernel(allocates=False)
def advance(
    cost: Floats,
    surplus: Floats,
    order: Ints,
    memory: Floats,
    horizon: Ints,
    t: Ints,
    budget: Floats,
    outcome: Floats,
    sold: Floats,
    offers: Floats,
    resting: Flags,
    rewards: Floats,
    terminated: Flags,
) -> None:
    """Play one period in each row. ``rewards`` and ``terminated`` come in zeroed."""
    for row in range(len(t)):
        if not resting[row]:
            m = row if len(cost) > 1 else 0
            rewards[row] = serve(
                cost[m], surplus[m], order[m], memory[m], offers[row], budget[row], outcome[row], sold[row]
            )
            t[row] += 1
            terminated[row] = t[row] == horizon[m]


def fixed_features(model: Model) -> NDArray[np.float32]:
    """The scenario's part of the observation, each entry from 0 to 1."""
    best = model.surplus.max(axis=1, keepdims=True)
    surplus = model.surplus / np.where(best > 0, best, 1)
    return np.concatenate([model.memory, (model.cost / (1 + model.cost)).ravel(), surplus.ravel()]).astype(np.float32)


@kernel(allocates=False)
def observe(budget: Floats, t: Ints, horizon: Ints, features: NDArray[np.float32], out: NDArray[np.float32]) -> None:
    customers = budget.shape[1]
    for row in range(len(out)):
        m = row if len(features) > 1 else 0
        for j in range(customers):
            out[row, j] = budget[row, j]
        left = horizon[m] - t[row]
        out[row, customers] = left / horizon[m]
        out[row, customers + 1] = left / (left + _CLOCK_SCALE)
        fixed = out[row, customers + 2 :]
        for k in range(len(fixed)):
            fixed[k] = features[m, k]
