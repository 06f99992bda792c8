"""``observation="entities"``: a row for each live campaign."""

from ..core.entities import (
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Slots,
    columns,
    observations,
    split_rows,
)
from ..core.types import Flags, Ints
from .observation import PLATFORM_FEATURES, campaign_features
from .observed import ObservedPlatform


class PlatformEntities(Entities[ObservedPlatform]):
    def describe(self) -> EntityLayout:
        scenario = self.simulator.scenario
        actions = Slots(scenario.slots, "live")
        return EntityLayout(
            scenario.row_count, columns(campaign_features(scenario)), columns(PLATFORM_FEATURES), actions
        )

    def observe(self) -> EntityObservations:
        entities, shared = split_rows(self.simulator.observe(), self.layout.rows, len(self.layout.features))
        return observations(entities, shared, entities[..., 0].copy())

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        self.simulator.payments[:] = 0
        return self.simulator.advance(actions, resting), self.simulator.payments

    def ids(self) -> Ints:
        return self.simulator.ledger.campaign.copy()
