"""``observation="entities"``: a row for each live campaign."""

import numpy as np

from ..campaign.ledger import Ledger
from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.entities import (
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Ids,
    Slots,
    columns,
    observations,
    split_rows,
)
from ..core.types import Flags, Ints, Observations, Records
from .details import PLATFORM_DETAILS
from .observation import PLATFORM_FEATURES, campaign_features
from .observed import ObservedPlatform
from .promotion_history import HISTORY_FEATURES, show_history

_ADDED = len(HISTORY_FEATURES)


class PlatformEntities(Entities[ObservedPlatform]):
    def describe(self) -> EntityLayout:
        scenario = self.simulator.scenario
        features = columns(campaign_features(scenario) + HISTORY_FEATURES)
        shared = columns(PLATFORM_FEATURES) + PLATFORM_DETAILS
        return EntityLayout(scenario.row_count, features, shared, Slots(scenario.slots, "live"))

    def observe(self) -> EntityObservations:
        simulator = self.simulator
        width = len(self.layout.features)
        flat = simulator.observe(spare_columns=_ADDED)
        mask = np.empty(self.places.shape, np.float32)
        _add_history(simulator.ledger, simulator.promotion_history, width, flat, mask)
        entities, basic = split_rows(flat, self.layout.rows, width)
        shared = np.empty((len(flat), len(self.layout.global_features)), np.float32)
        shared[:, : len(PLATFORM_FEATURES)] = basic
        shared[:, len(PLATFORM_FEATURES) :] = simulator.features.details
        return observations(entities, shared, mask)

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        self.simulator.payments.fill(0)
        return self.simulator.advance(actions, resting), self.simulator.payments

    def ids(self) -> Ids:
        return self.simulator.ledger.campaign.astype(np.int32)

    def flat_blocks(self) -> list[tuple[int, int]]:
        return [(len(self.layout.features) - _ADDED, len(PLATFORM_FEATURES))]


@fixed_types
@kernel(allocates=False)
def _add_history(ledger: Ledger, history: Records, width: int, flat: Observations, mask: Observations) -> None:
    """Fill the last columns of each row of ``flat``, and the mask."""
    size, rows = mask.shape
    for i in range(size):
        line = flat[i]
        for row in range(rows):
            mask[i, row] = line[unsigned(row * width)]
            first = (row + 1) * width - _ADDED
            for k in range(_ADDED):
                line[unsigned(first + k)] = 0
            if ledger.days_promoted[i, row]:
                recent, backers = ledger.recent_backers[i, row], ledger.backers[i, row]
                show_history(history[i, row], ledger.age[i, row], recent, backers, line[first:])
