"""A rough forecast of each campaign, from the basic observation alone."""

import numpy as np
from numpy.typing import NDArray

from crowdfund_env import Scenario
from crowdfund_env.promo.observation import MARKET_FEATURES, PROJECT_FEATURES

FeatureArray = NDArray[np.float32]

_TINY = 1e-12


def decision_interval(scenario: Scenario, decisions: int) -> int:
    """The interval that gives a campaign of median length about this many decisions."""
    lengths = [(project.end or scenario.horizon) - project.start for project in scenario.projects]
    return max(int(np.ceil(np.median(lengths) / decisions)), 1)


def basic_part(observations: FeatureArray, scenario: Scenario) -> FeatureArray:
    """Leave out what ``observation="full"`` adds."""
    return observations[:, : len(scenario.projects) * len(PROJECT_FEATURES) + len(MARKET_FEATURES)]


def _unsquash(feature: FeatureArray) -> FeatureArray:
    clipped = np.clip(feature, -0.95, 0.95)
    return clipped / (1 - np.abs(clipped))


class BasicForecast:
    """Arrays of (episodes, projects). Amounts are shares of the project's own goal.

    Rates count the herding that has built up so far, on funded shares of up to ``cap``; ``None`` leaves herding out.
    """

    def __init__(self, observation: FeatureArray, cap: float | None = None) -> None:
        split = -len(MARKET_FEATURES)
        projects = observation[:, :split].reshape(len(observation), -1, len(PROJECT_FEATURES))
        self.seen = dict(zip(PROJECT_FEATURES, np.ascontiguousarray(projects.transpose(2, 0, 1)), strict=True))
        self.seen |= dict(zip(MARKET_FEATURES, observation[:, split:].T[:, :, None], strict=True))
        seen = self.seen
        self.open = seen["time_left"] > 0  # live, or yet to start
        self.shortfall = 1 - seen["progress"]
        self.pledge = seen["grain"] ** 2
        self.appeal = appeal = seen["appeal"] if cap is None else self._herded_appeal(np.asarray(cap, np.float32))
        lift = np.exp(_unsquash(seen["promotion"]))
        per_horizon = seen["arrival"] * np.exp(seen["horizon"] * np.float32(8 * np.log(10))) * self.pledge
        plain = per_horizon * appeal
        boosted = per_horizon * appeal * lift / (1 - appeal + appeal * lift)
        self.gain = boosted - plain  # what promotion would add over a whole horizon
        self.window = seen["time_left"] - seen["wait"]
        self.unpromoted = plain * self.window
        self.promoted = boosted * self.window

    def _herded_appeal(self, cap: FeatureArray) -> FeatureArray:
        seen = self.seen
        share = seen["progress"] + seen["excess"] / np.maximum(1 - seen["excess"], 1e-6)
        first = _unsquash(seen["herding_first"])
        last = _unsquash(seen["herding_last"])
        now = first + (last - first) * seen["time"]
        self.herding = (now + last) / 2  # from here on
        self.headroom = np.maximum(cap - share, 0)
        weight = seen["appeal"] * np.exp(np.clip(now * np.minimum(share, cap), -20, 20))
        total = 1 + ((weight - seen["appeal"]) * seen["live"]).sum(axis=1, keepdims=True)
        return np.minimum(weight / np.maximum(total, 0.05), 0.9999)

    def herding_gain(self, expected: FeatureArray) -> FeatureArray:
        """The utility that herding would add on these pledges. Near 1, a campaign runs away with the market."""
        return self.herding * np.minimum(expected, self.headroom)

    def margin(self, expected: FeatureArray) -> FeatureArray:
        """By how many standard deviations pledges with this mean would clear the shortfall."""
        return (expected - self.shortfall) / np.sqrt(expected * self.pledge + _TINY)

    def potential(self) -> FeatureArray:
        """Roughly what the dense reward has yet to pay, in largest goals, were each campaign promoted half the time.

        A campaign's pledges so far leave this sum at the moment they are paid, so the two together move smoothly.
        """
        future_money = (self.unpromoted + self.promoted) / 2
        unfunded = (0.5 + 0.5 * np.tanh(0.6 * self.margin(future_money))) * (self.seen["progress"] + future_money)
        return (np.where(self.seen["funded"] > 0, future_money, unfunded) * self.seen["size"] * self.open).sum(axis=1)
