"""Keeping amounts within their limits, as a mask keeps a choice among those allowed."""

import numpy as np

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.entities import EntityLayout, EntityObservations, Limit
from crowdfund_env.core.types import Floats, Ints, Numbers

_BELOW_ONE = 1 - 1e-7


def within_limits(
    wishes: Numbers, observation: EntityObservations, layout: EntityLayout, limits: tuple[Limit, ...]
) -> Numbers:
    """From the highest wish down, each row gets twice its wish, or as much as its groups still have room for.

    So a wish over one half asks for everything, and says only how soon.
    """
    entities = observation["entities"]
    labels, sizes, rooms = np.ones((3, len(limits), *wishes.shape))
    for k, limit in enumerate(limits):
        labels[k] = entities[..., layout.column(limit.group)]
        if limit.size is not None:
            shown = np.minimum(entities[..., layout.column(limit.size)], _BELOW_ONE, dtype=float)
            sizes[k] = shown / (1 - shown)
        if limit.room is not None:
            rooms[k] = entities[..., layout.column(limit.room)]
    amounts = np.minimum(2 * wishes, 1, dtype=float)
    _serve_in_turn(np.argsort(-wishes, axis=1, kind="stable"), labels.astype(np.int64), sizes, rooms, amounts)
    return amounts.astype(np.float32)


@kernel()
def _serve_in_turn(order: Ints, labels: Ints, sizes: Floats, rooms: Floats, amounts: Floats) -> None:
    for b in range(len(order)):
        used = np.zeros((len(labels), labels[:, b].max() + 1))
        for row in order[b]:
            for k in range(len(labels)):
                left = max(rooms[k, b, row] - used[k, labels[k, b, row]], 0.0)
                amounts[b, row] = min(amounts[b, row], left / sizes[k, b, row]) if sizes[k, b, row] > 0 else 0.0
            for k in range(len(labels)):
                used[k, labels[k, b, row]] += amounts[b, row] * sizes[k, b, row]
