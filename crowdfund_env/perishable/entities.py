"""``observation="entities"``: a row for each item that is on sale."""

from ..core.entities import (
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Ids,
    Subset,
    observations,
    split_rows,
)
from ..core.types import Flags, Ints
from .observation import ITEM_FEATURES, SHELF_FEATURES
from .simulator import PerishableSimulator


class PerishableEntities(Entities[PerishableSimulator]):
    def describe(self) -> EntityLayout:
        return EntityLayout(len(self.simulator.scenario.items), ITEM_FEATURES, SHELF_FEATURES, Subset("volume"))

    def observe(self) -> EntityObservations:
        entities, shared = split_rows(self.simulator.observe(), self.layout.rows, len(ITEM_FEATURES))
        return observations(entities, shared, entities[..., 0].copy())

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        self.simulator.earned.fill(0)
        return self.simulator.advance(actions, resting), self.simulator.earned

    def ids(self) -> Ids:
        return self.ids_while(self.simulator.left)
