"""``observation="entities"``: a row for each type of buyer."""

from ..core.compilation.jit import fixed_types, kernel
from ..core.entities import Entities, EntityLayout, EntityObservations, EntityStep, Levels, columns, observations
from ..core.types import Flags, Floats, Ints
from .simulator import PricingSimulator

_TYPE = columns(("value", "decay", "surplus")) + columns(("margin",), low=-1)
_MARKET = columns(("time_left", "unit_cost", "holding_cost"))


class PricingEntities(Entities[PricingSimulator]):
    def describe(self) -> EntityLayout:
        scenario = self.simulator.scenario
        return EntityLayout(scenario.types, _TYPE, _MARKET, Levels(scenario.levels + 1))

    def observe(self) -> EntityObservations:
        flat = self.simulator.observe()
        by_feature = flat[:, : -len(_MARKET)].reshape(len(flat), len(_TYPE), -1)
        return observations(by_feature.transpose(0, 2, 1), flat[:, -len(_MARKET) :], self.all_present.copy())

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        rewards = self.simulator.margin.copy()
        outcomes = self.simulator.advance(actions, resting)
        _to_gains(rewards, self.simulator.margin)
        return outcomes, rewards


@fixed_types
@kernel(allocates=False)
def _to_gains(before: Floats, margins: Floats) -> None:
    """Turn each type's earlier margin into its part of the change in their mean."""
    share = 1 / margins.shape[1]
    for i in range(len(margins)):
        for k in range(margins.shape[1]):
            before[i, k] = (margins[i, k] - before[i, k]) * share
