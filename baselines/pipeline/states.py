"""Every state of a pipeline, numbered, and where each event leads."""

import math
from itertools import combinations

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.types import Ints
from crowdfund_env.pipeline.model import compile_model
from crowdfund_env.pipeline.scenario import PipelineScenario

MAX_STATES = 50_000
MAX_CHOICES = 20_000_000  # states x categories to stop x categories to serve


def count_states(scenario: PipelineScenario) -> int:
    return math.comb(sum(scenario.widths[1:]) + scenario.capacity, scenario.capacity)


class States:
    """State 0 is the empty pipeline. Arrays are by state, then by category from 0, the new idea.

    ``without`` and ``plus`` give the state with one project fewer or more, or the state itself where
    there is no such state. ``present`` says that a category can be served: for a new idea, that there is room.
    """

    def __init__(self, scenario: PipelineScenario) -> None:
        self.count = count_states(scenario)
        width = sum(scenario.widths[1:])
        capacity = scenario.capacity
        if self.count > (most := min(MAX_STATES, MAX_CHOICES // (width + 1) ** 2)):
            size = f"{self.count:,}" if self.count < 10**15 else "over 10^15"
            raise Unsupported(f"{size} states are past the limit of {most:,}; lower the capacity")
        self.model = compile_model(scenario)
        self.capacity = capacity
        self.outcomes = len(scenario.prior)
        self.discount_rate = scenario.effective_discount_rate
        self.stages = [slice(*self.model.first[i : i + 2]) for i in range(len(scenario.rates))]
        self._ranks = np.array([[math.comb(s + j, j + 1) for s in range(capacity + 1)] for j in range(width)])

        # Stars and bars: the gaps between the chosen places are the counts.
        places = np.array(list(combinations(range(width + capacity), width)))
        projects = np.diff(places, axis=1, prepend=-1) - 1
        projects = projects[np.argsort(self.index(projects))]
        self.total = projects.sum(axis=1)
        self.projects = np.column_stack([np.zeros_like(self.total), projects])
        room = self.total < capacity
        self.present = np.column_stack([room, projects > 0])

        self.without = np.repeat(np.arange(self.count)[:, None], width + 1, axis=1)
        self.plus = self.without.copy()
        for j, unit in enumerate(np.eye(width, dtype=np.int64), 1):
            self.plus[room, j] = self.index(projects[room] + unit)
            self.without[self.plus[room, j], j] = np.flatnonzero(room)
        tested = np.arange(self.model.first[-2])
        self.children = tested[:, None] * self.outcomes + 1 + np.arange(self.outcomes)
        self.after_test = self.plus[self.without[:, tested, None], self.children]

    def index(self, projects: Ints) -> Ints:
        """The number of each row of counts, in the combinatorial number system."""
        return self._ranks[np.arange(projects.shape[1]), projects.cumsum(axis=1)].sum(axis=1)
