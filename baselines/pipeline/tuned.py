"""``tuned-rule``: work on each stage's best project, stop weak ones that have far to go, and keep the queue short."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Floats, Ints

from ..tuned import Columns, TunedRule


class Constants(NamedTuple):
    cutoff: float
    distance: float
    cost: float
    spare: float
    clutter: float
    holding: float
    queue: float


class PipelineRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "pipeline"

    def choose(self, seen: Columns, c: Constants) -> Ints:
        _, firsts, stage = np.unique(seen["stage"][0], return_index=True, return_inverse=True)

        def from_here_on(by_row: Floats) -> Floats:
            return by_row[:, firsts[::-1]].cumsum(axis=1)[:, ::-1][:, stage]

        def best_of_stage(by_row: Floats) -> Floats:
            return np.maximum.reduceat(by_row, firsts, axis=1)[:, stage]

        worth, projects, can_stop = seen["worth"], seen["projects"], seen["stop"] > 0
        time = from_here_on(1 / seen["rate"])
        ahead = time / time[:, :1]
        bar = c.cutoff * best_of_stage(worth) * ahead**c.distance + c.cost * from_here_on(seen.amount("cost"))
        weak = can_stop & (worth < bar)

        strong = (projects * ~weak).sum(axis=1, keepdims=True)
        queue = (projects * ahead * np.where(weak, c.clutter, 1)).sum(axis=1, keepdims=True)
        wanted = ~weak | (worth > c.spare * strong)
        wanted[:, :1] = queue * (seen.amount("holding") * time[:, :1]) ** c.holding < c.queue
        work = (wanted & (seen["work"] > 0)) * (1 + worth)
        entries = [(1 + part.argmax(axis=1)) * part.any(axis=1) for part in np.split(work, firsts[1:], axis=1)]

        # A category's only project is not stopped while it is worked on, so such a category comes last.
        is_busy = (work > 0) & (work == best_of_stage(work))
        return np.column_stack([*entries, (weak * (3 - worth - is_busy)).argmax(axis=1)])
