"""What lies ahead of each live campaign, with and without a slot today."""

import math
from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np

from ...campaign.forecast import BeliefStates, sample_paths
from ...core.types import Floats
from ...harness.resolve import make_policy
from ...platform.scenario import PlatformScenario
from ..scenarios.whatif_beliefs import share_diverted
from .briefing import POLICY

_WORK = 6_000_000  # campaign-days and pledges in all paths: it sets their number, the same on any machine
_PATHS = (200, 10_000)
_PILOT_PATHS = 20
_KEY = np.uint64(0)
_RANGE = (0.1, 0.9)


class _Index(Protocol):
    def gains(self, states: BeliefStates) -> Floats: ...


@dataclass(frozen=True)
class Forecasts:
    """An entry for each campaign. ``LiveCampaign`` describes most."""

    gain: Floats
    chance_without: Floats
    chance_with: Floats
    extra_pledged: Floats
    final_range: Floats  # (campaigns, 2)
    pledges_today: Floats  # expected without a slot
    variance_today: Floats  # the relative variance of the pace behind them


def gains_of(platform: PlatformScenario, states: BeliefStates) -> Floats:
    """The policy's own, which involve no simulation."""
    return cast(_Index, make_policy(POLICY, platform)).gains(states)


def forecast_campaigns(platform: PlatformScenario, states: BeliefStates, traffic: float) -> Forecasts:
    """The chances come from one fixed set of futures. ``traffic`` is the whole platform's pledges a day."""
    rules = platform.rules()
    pilot = sample_paths(rules, states, _PILOT_PATHS, _KEY)
    work = (states.length - states.age).sum() + pilot.pledges.mean(axis=1).sum()
    paths = int(np.clip(_WORK / work, *_PATHS))
    plain = sample_paths(rules, states, paths, _KEY, 1.0, 1)
    beliefs = states.beliefs
    pledges = plain.early.mean(axis=1) / beliefs["pledge"]
    rules["mean_weight"] = pledges.mean()
    lift = math.exp(platform.promotion)
    share = (1 - platform.additive) * pledges + platform.additive * pledges.mean()
    lost = share_diverted((lift - 1) * (1 - beliefs["wear"]) * share, platform.diversion, max(traffic, pledges.sum()))
    promoted = sample_paths(rules, states, paths, _KEY, lift * (1 - lost), 1)
    return Forecasts(
        gain=gains_of(platform, states),
        chance_without=plain.chance.mean(axis=1),
        chance_with=promoted.chance.mean(axis=1),
        extra_pledged=(promoted.early - plain.early).mean(axis=1),
        final_range=np.quantile(plain.raised, _RANGE, axis=1).T,
        pledges_today=pledges,
        variance_today=np.expm1(beliefs["appeal_variance"] + beliefs["buzz_variance"] + 2 * beliefs["covariance"]),
    )
