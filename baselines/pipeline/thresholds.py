"""Policies that promote a stage's best project when told to, and stop projects optimally (sections 5.3 and 5.4)."""

from itertools import product

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.types import Flags, Ints

from .policy_iteration import Rules, StationaryPolicy, best_plan
from .states import States

MAX_SEARCH = 1_000_000  # states x sets of thresholds


class Promotion:
    """Constraints (C.10) and (C.11): always launch, and serve only a stage's most valuable category."""

    def __init__(self, states: States) -> None:
        self.states = states
        # Equal beliefs reached by different signals differ in their last digits.
        self.worth = np.round(states.model.worth / (states.model.worth.max() or 1), 12)
        ranked = np.where(states.present, self.worth, -1)
        self.leaders: Ints = np.column_stack([span.start + ranked[:, span].argmax(axis=1) for span in states.stages])

    def plan(self, must: Flags, may: Flags, start: StationaryPolicy | None = None) -> StationaryPolicy:
        """The best policy that runs each experiment, by state, where it ``must`` and only where it ``may``."""
        states = self.states
        launch = np.ones((states.count, 1), np.bool_)
        may_serve = np.zeros_like(states.present)
        np.put_along_axis(may_serve, self.leaders, np.hstack([may, launch]), axis=1)
        return best_plan(states, Rules(may_serve & states.present, ~np.hstack([must, launch])), start)

    def fixed(self, thresholds: tuple[int, ...], start: StationaryPolicy | None = None) -> StationaryPolicy:
        """Run experiment i while fewer than ``thresholds[i]`` projects wait just beyond it."""
        queues = np.add.reduceat(self.states.projects, self.states.model.first[1:-1], axis=1)
        return self.plan(queues < thresholds, queues < thresholds, start)

    def continuous(self) -> StationaryPolicy:
        return self.fixed((self.states.capacity,) * (len(self.states.stages) - 1))

    def best_fixed(self) -> tuple[StationaryPolicy, tuple[int, ...]]:
        """Try every set of thresholds. One 0 is as good as all: nothing is ever launched."""
        states = self.states
        experiments = len(states.stages) - 1
        if states.count * (sets := states.capacity**experiments) > MAX_SEARCH:
            raise Unsupported(
                f"{states.count:,} states x {sets:,} sets of thresholds is past the limit of {MAX_SEARCH:,}; "
                "lower the capacity"
            )
        never = (0,) * experiments
        best = self.fixed(never), never
        plan = None
        for thresholds in product(range(1, states.capacity + 1), repeat=experiments):
            plan = self.fixed(thresholds, plan)
            if plan.rate > best[0].rate + 1e-9 * abs(best[0].rate):
                best = plan, thresholds
        return best
