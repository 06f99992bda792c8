"""``observation="entities"``: a row for new ideas, and then one for each category."""

import math
from itertools import pairwise

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.entities import (
    Choices,
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Option,
    columns,
    observations,
)
from ..core.types import Flags, Ints, Observations
from .dynamics import Firms, PipelineStates
from .simulator import PipelineSimulator

_CATEGORY = columns(("projects", "work", "stop", "worth", "chance", "stage", "rate", "cost"))
_PIPELINE = columns(("fullness", "holding", "first_rate", "launch_rate", "discount_rate", "discount_factor"))
_DURATION = columns(("duration",))


class PipelineEntities(Entities[PipelineSimulator]):
    def describe(self) -> EntityLayout:
        first = self.simulator.firms.processes.first[0].tolist()
        stages = [(None, *(Option("work", j) for j in range(*span))) for span in pairwise(first)]
        stops = (None, *(Option("stop", j) for j in range(1, first[-1])))
        choices = Choices(("work", "stop"), (), (*stages, stops))
        return EntityLayout(first[-1], _CATEGORY, _PIPELINE + _DURATION, choices, duration="duration")

    def observe(self) -> EntityObservations:
        entities, shared = self.blank()
        _observe(self.simulator.firms, self.simulator.features, self.simulator.states, entities, shared)
        return observations(entities, shared, self.all_present.copy())

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        """The cost of holding belongs to no row."""
        self.simulator.earned.fill(0)
        return self.simulator.advance(actions, resting), self.simulator.earned


@fixed_types
@kernel(allocates=False)
def _observe(
    firms: Firms, features: Observations, states: PipelineStates, entities: Observations, shared: Observations
) -> None:
    """``features`` hold each category's worth, each stage's rate, each experiment's cost, and the cost of holding."""
    processes = firms.processes
    first = processes.first[0]
    launch = len(first) - 2
    capacity = processes.holding.shape[1] - 1
    rates = states.projects.shape[1]
    costs = rates + launch + 1
    for row in range(len(entities)):
        m = unsigned(row if len(features) > 1 else 0)
        episode = states.episodes[row]
        can_stop = processes.rates[m, launch + 1] > 0
        slowest = math.inf
        for stage in range(launch + 1):
            slowest = min(slowest, processes.rates[m, stage])
            for j in range(first[stage], first[stage + 1]):
                count = states.projects[row, j - 1] if j else 0
                category = entities[row, unsigned(j)]
                category[0] = count / capacity
                category[1] = count > 0 if j else episode.total < capacity
                category[2] = can_stop & (count > 0)
                category[3] = features[m, j - 1] if j else 0
                category[4] = min(processes.chance[m, j], 1.0)
                category[5] = stage / launch
                category[6] = features[m, rates + stage]
                category[7] = features[m, costs + stage] if stage < launch else 0
        discount_rate = firms.clocks[m].discount_rate
        shared[row, 0] = episode.total / capacity
        shared[row, 1] = features[m, costs + launch]
        shared[row, 2] = features[m, rates]
        shared[row, 3] = features[m, rates + launch]
        shared[row, 4] = features[m, -1] if discount_rate else 0
        shared[row, 5] = math.exp(-discount_rate * episode.time) if discount_rate else 1
        duration = episode.last_wait * slowest  # in mean times of the slowest stage
        shared[row, 6] = duration / (1 + duration)
