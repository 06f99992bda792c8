"""Policies that rank campaigns by what a day in a slot is worth."""

import math
from collections.abc import Mapping
from types import MappingProxyType

import numpy as np

from crowdfund_env.campaign.belief import CERTAIN
from crowdfund_env.campaign.belief_tracking import BeliefTracker, revealed_beliefs
from crowdfund_env.campaign.forecast import BeliefStates
from crowdfund_env.core.types import Floats, Info, Keys
from crowdfund_env.platform import PlatformScenario, RankingPolicy

from ..gains import OwnGains, net_gains, own_gains
from ..worth import Deal, tabulate

# History cannot show how far owners' slack and the closing of gaps follow a promoted share, so `belief-index` counts
# on neither in full. Both factors were chosen on Catarse's 2013 and 2014.
_HEDGES = MappingProxyType({"slack": 0.5, "closing_width": 2.5})
# What a later day's promotion is taken to cost the rivals, as a share of the money that it diverts. Chosen likewise.
_TOLL = 0.6


class BeliefIndex(RankingPolicy):
    """Keeps a belief about each campaign, and ranks by what a day's promotion adds to all funded money.

    It expects each campaign to be promoted again whenever that is worth a slot's rent. So it starts a rescue that
    takes several days, and puts off one that can wait.
    A slot stays empty if no campaign would gain more than its rivals lose.
    """

    _hedges: Mapping[str, float] = _HEDGES

    def __init__(self, scenario: PlatformScenario) -> None:
        super().__init__(scenario)
        self._rules = scenario.rules()
        for name, factor in self._hedges.items():
            self._rules[name] *= factor
        self._worth = tabulate(self._rules, max(scenario.launches.lengths), self._deal())
        self._watcher = BeliefTracker(self._rules)

    def reset(self, keys: Keys) -> None:
        self._watcher = BeliefTracker(self._rules)

    def score(self, info: Info) -> Floats:
        gains = self.gains(self._morning(info))
        return np.where(gains > 0, gains, -np.inf)

    def gains(self, morning: BeliefStates) -> Floats:
        """The money that promoting each campaign alone today adds, from arrays of (campaigns) or (episodes, rows)."""
        scenario = self.scenario
        own = self._own_gains(BeliefStates(*map(np.atleast_2d, morning)))
        return net_gains(own, scenario.promotion, scenario.diversion).reshape(morning.goal.shape)

    def _deal(self) -> Deal:
        """The rent is what a slot adds to the mean campaign's day."""
        scenario = self.scenario
        if scenario.promotion <= 0:
            return Deal(all_or_nothing=True)
        daily_pledges = scenario.launches.per_day * scenario.launches.backers / scenario.live
        rent = daily_pledges * math.expm1(scenario.promotion)
        return Deal(all_or_nothing=True, rent=rent, toll=_TOLL * scenario.diversion)

    def _morning(self, info: Info) -> BeliefStates:
        return self._watcher.morning(info)

    def _own_gains(self, morning: BeliefStates) -> OwnGains:
        if (longest := int(morning.length.max(initial=0))) > self._worth.longest:
            self._worth = tabulate(self._rules, longest, self._deal())
        return own_gains(self._rules, self._worth, morning)


class Clairvoyant(BeliefIndex):
    """The same index on each campaign's true appeal. It does not know tomorrow's luck, and is not a bound."""

    env_options = MappingProxyType({"reveal": True})
    _hedges = MappingProxyType({})

    def _morning(self, info: Info) -> BeliefStates:
        return revealed_beliefs(info)


class EstimatedIndex(BeliefIndex):
    """The Whittle index of Wang, Li and Li (2025), equation (10), taking the estimated appeal as true.

    As there, it is what one more step in the slot adds to a campaign that has no rivals and keeps what it raises.
    """

    _hedges = MappingProxyType({})

    def score(self, info: Info) -> Floats:
        morning = self._morning(info)
        beliefs = morning.beliefs.copy()
        for name in ("appeal_variance", "buzz_variance", "covariance"):
            beliefs[name] = 0
        beliefs["pledge_weight"] = CERTAIN
        return self._own_gains(morning._replace(beliefs=beliefs)).money

    def _deal(self) -> Deal:
        return Deal(all_or_nothing=False)
