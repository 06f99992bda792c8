"""``observation="entities"``: a row for each campaign that has not ended, with all that the full observation shows."""

import numpy as np

from ..core.compilation.jit import fixed_types, kernel
from ..core.entities import (
    Column,
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Ids,
    Slots,
    observations,
)
from ..core.types import Flags, Floats, Ints, Observations, Records
from .batch import CLOCK
from .dynamics import is_credited
from .full_observation import MARKET_DETAILS, PROJECT_DETAILS, SIGNED_DETAILS
from .observation import MARKET_FEATURES, PROJECT_FEATURES, SIGNED_FEATURES
from .simulator import PromoSimulator

_BASIC = len(PROJECT_FEATURES)
_DETAILS = len(PROJECT_DETAILS)
_TIME_LEFT = PROJECT_FEATURES.index("time_left")


def _columns(names: tuple[str, ...]) -> tuple[Column, ...]:
    return tuple(Column(name, -1.0 if name in SIGNED_FEATURES + SIGNED_DETAILS else 0.0) for name in names)


class PromoEntities(Entities[PromoSimulator]):
    def describe(self) -> EntityLayout:
        scenario = self.simulator.scenario
        features = _columns(PROJECT_FEATURES + PROJECT_DETAILS)
        shared = _columns(MARKET_FEATURES + MARKET_DETAILS)
        return EntityLayout(len(scenario.projects), features, shared, Slots(scenario.slots, "live"))

    def observe(self) -> EntityObservations:
        entities, shared = self.blank()
        mask = np.empty(self.places.shape, np.float32)
        _join(self.simulator.observe_basic(), self.simulator.observe_details(), entities, shared, mask)
        return observations(entities, shared, mask)

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        simulator = self.simulator
        rewards = np.zeros(self.places.shape)
        _add_credit(simulator.markets.terms, simulator.state, simulator.raised, simulator.reward, -1, rewards)
        outcomes = simulator.advance(actions, resting)
        _add_credit(simulator.markets.terms, simulator.state, simulator.raised, simulator.reward, 1, rewards)
        return outcomes, rewards

    def ids(self) -> Ids:
        return self.ids_while(self.simulator.markets.terms["end"][:, 0] - self.simulator.state[CLOCK][:, None])

    def flat_blocks(self) -> list[tuple[int, int]]:
        return [(_BASIC, len(MARKET_FEATURES))] + [(_DETAILS, len(MARKET_DETAILS))] * self.simulator.is_full


@fixed_types
@kernel(allocates=False)
def _join(
    basic: Observations, details: Observations, entities: Observations, shared: Observations, mask: Observations
) -> None:
    size, count = mask.shape
    for row in range(size):
        for j in range(count):
            mask[row, j] = present = np.float32(basic[row, j * _BASIC + _TIME_LEFT] > 0)
            for k in range(_BASIC):
                entities[row, j, k] = basic[row, j * _BASIC + k] * present
            for k in range(_DETAILS):
                entities[row, j, _BASIC + k] = details[row, j * _DETAILS + k] * present
        for k in range(len(MARKET_FEATURES)):
            shared[row, k] = basic[row, count * _BASIC + k]
        for k in range(len(MARKET_DETAILS)):
            shared[row, len(MARKET_FEATURES) + k] = details[row, count * _DETAILS + k]


@fixed_types
@kernel(allocates=False)
def _add_credit(terms: Records, state: Ints, raised: Ints, reward: int, sign: int, out: Floats) -> None:
    """Add or take away what the reward mode has paid for each campaign so far."""
    for row in range(len(raised)):
        market = terms[row * (len(terms) > 1), 0]
        for j in range(len(market)):
            out[row, j] += sign * raised[row, j] * is_credited(market[j], state[CLOCK, row], raised[row, j], reward)
