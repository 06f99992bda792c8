"""``observation="entities"``: a row for each live campaign."""

import numpy as np

from ..campaign.ledger import Ledger
from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.entities import Entities, EntityLayout, EntityObservations, EntityStep, Ids, Slots, columns, observations
from ..core.types import Flags, Ints, Observations, Records
from .details import PLATFORM_DETAILS
from .observation import PLATFORM_FEATURES, campaign_features
from .observed import ObservedPlatform
from .promotion_history import HISTORY_FEATURES, show_history


class PlatformEntities(Entities[ObservedPlatform]):
    def describe(self) -> EntityLayout:
        scenario = self.simulator.scenario
        features = columns(campaign_features(scenario) + HISTORY_FEATURES)
        shared = columns(PLATFORM_FEATURES) + PLATFORM_DETAILS
        return EntityLayout(scenario.row_count, features, shared, Slots(scenario.slots, "live"))

    def observe(self) -> EntityObservations:
        simulator = self.simulator
        entities, shared = self.blank()
        mask = np.empty(self.places.shape, np.float32)
        _join(simulator.observe(), simulator.ledger, simulator.promotion_history, entities, shared, mask)
        shared[:, len(PLATFORM_FEATURES) :] = simulator.features.details
        return observations(entities, shared, mask)

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        self.simulator.payments.fill(0)
        return self.simulator.advance(actions, resting), self.simulator.payments

    def ids(self) -> Ids:
        return self.simulator.ledger.campaign.astype(np.int32)

    def flat_blocks(self) -> list[tuple[int, int]]:
        return [(len(self.layout.features) - len(HISTORY_FEATURES), len(PLATFORM_FEATURES))]


@fixed_types
@kernel(allocates=False)
def _join(
    flat: Observations,
    ledger: Ledger,
    history: Records,
    entities: Observations,
    shared: Observations,
    mask: Observations,
) -> None:
    size, rows = mask.shape
    width = entities.shape[2] - len(HISTORY_FEATURES)
    for i in range(size):
        entities[i] = 0
        for row in range(rows):
            mask[i, row] = flat[i, unsigned(row * width)]
            for k in range(width if mask[i, row] else 0):
                entities[i, row, unsigned(k)] = flat[i, unsigned(row * width + k)]
            if ledger.days_promoted[i, row]:
                recent, backers = ledger.recent_backers[i, row], ledger.backers[i, row]
                show_history(history[i, row], ledger.age[i, row], recent, backers, entities[i, row, width:])
        for k in range(len(PLATFORM_FEATURES)):
            shared[i, k] = flat[i, rows * width + k]
