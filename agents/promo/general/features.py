"""The table that the network reads: a row a campaign, free of the market's units and size.

Agents of the kind ``forecasting`` are saved with weights for exactly these numbers. A change here, or in what they
are computed from, needs a new kind.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Flags, Ints, Observations
from crowdfund_env.promo.observation import MARKET_FEATURES, PROJECT_FEATURES

from ..basic_forecast import FeatureArray
from .allocation import CHOICES, TYPICAL, Allocation, CampaignValues, allocate, diversion, herding_gain, values_of
from .forecast import TINY, Forecast, Forecaster, Periods

FEATURES = 40
PROMINENCE = 0  # the column that weighs a campaign in its rivals' context
RANK = 1  # the column of its index against the highest

_LOG_LIMIT = 3.0
_HALF = np.float32(0.5)
_ALMOST_ONE = np.float32(1 - 1e-7)


class Valuation(NamedTuple):
    """All that is worked out about some episodes at one epoch."""

    periods: Periods
    shares: FeatureArray
    forecast: Forecast
    values: CampaignValues
    allocation: Allocation

    def allocated(self, by_choice: FeatureArray) -> FeatureArray:
        """A figure of ``CampaignValues``, for the time that each campaign is allocated."""
        return (by_choice * self.allocation.taken).sum(axis=0)

    def promotable(self) -> Flags:
        """Where a slot would bring the campaign more backers now."""
        return (self.periods.lift[0] > 1).any(axis=0) & self.periods.live


def read_clocks(forecaster: Forecaster, observations: Observations) -> Ints:
    """Each episode's epoch."""
    at = len(forecaster.goals) * len(PROJECT_FEATURES) + MARKET_FEATURES.index("time")
    return np.rint(observations[:, at].astype(float) * forecaster.model.horizon).astype(np.int64)


def value_campaigns(forecaster: Forecaster, periods: Periods, observations: Observations) -> Valuation:
    """Value the campaigns of episodes that are all at the epoch of ``periods``."""

    def seen(feature: str) -> FeatureArray:
        columns = periods.campaigns * len(PROJECT_FEATURES) + PROJECT_FEATURES.index(feature)
        return np.ascontiguousarray(observations[:, columns].T)

    overfunded = 1 / (1 - np.minimum(seen("excess"), _ALMOST_ONE))
    shares = np.where(seen("funded") > 0, overfunded, np.minimum(seen("progress"), _ALMOST_ONE))
    forecast = forecaster.forecast(periods, shares)
    values = values_of(forecaster, periods, forecast, shares)
    return Valuation(periods, shares, forecast, values, allocate(periods, values.gain, forecaster.model.slots))


def features(forecaster: Forecaster, valuation: Valuation) -> FeatureArray:
    """The table, as (FEATURES, campaigns, episodes)."""
    columns = (
        *_rank_features(forecaster, valuation),
        *_goal_features(forecaster, valuation),
        *_promotion_features(forecaster, valuation),
        *_schedule_features(forecaster, valuation.periods),
    )
    table = np.empty((FEATURES, *valuation.shares.shape), np.float32)
    for row, column in zip(table, columns, strict=True):
        row[:] = column
    return table


def _rank_features(forecaster: Forecaster, valuation: Valuation) -> list[FeatureArray]:
    """How its claim on the slots compares with its rivals'."""
    periods, _, _, values, allocation = valuation
    slots = forecaster.model.slots
    index = allocation.indices
    relative = index / index.max(axis=0)
    duration = valuation.allocated(CHOICES)
    best_duration = ((values.gain[1:] / (CHOICES[1:] * periods.window) >= index) * CHOICES[1:]).max(axis=0)
    load = np.maximum(best_duration, duration) * periods.overlap / slots
    ahead = _sum_ahead(load, index)
    most = np.maximum(values.gain.max(axis=0), 0)
    prominence = most / (most.sum(axis=0) + TINY)
    rent = allocation.price * periods.window + TINY
    surplus = allocation.surplus[1:].max(axis=0)
    return [
        prominence,
        _log_ratio(index, np.maximum((index * periods.live).max(axis=0), TINY**2)),
        2 * relative - 1,
        np.tanh(2 * _log_ratio(index, allocation.price)),
        _log_ratio(allocation.price, index.max(axis=0)) + 1,
        3 * duration - 1,
        3 * best_duration - 1,
        np.minimum(2 * ahead, 4) - 1,
        np.tanh(3 * (1 - ahead - load)),
        2 * most / (most.max(axis=0) + TINY) - 1,
        2 * np.tanh(2 * surplus / rent),
        np.tanh(allocation.surplus[-1] / rent),
        _HALF * _log_ratio(values.gain[1], CHOICES[1] * rent),
        _HALF * _log_ratio(values.gain[-1] - values.gain[-2], (CHOICES[-1] - CHOICES[-2]) * rent),
    ]


def _goal_features(forecaster: Forecaster, valuation: Valuation) -> list[FeatureArray]:
    """Whether it will meet its goal, and how far herding could carry it."""
    periods, shares, forecast, values, _ = valuation
    funded = shares >= 1
    unpromoted = values.future_money[0]
    promoted = values.future_money[-1]
    added = np.maximum(promoted - unpromoted, TINY)
    noise = np.sqrt(promoted * forecaster.dispersion[periods.campaigns])
    margin = np.where(funded, 100, values.margin)
    runaway = herding_gain(forecaster, periods, shares, promoted)
    return [
        funded.astype(np.float32),
        2 * np.minimum(shares, 1.5) - 1,
        2 * np.clip((1 - shares - unpromoted) / added, -0.5, 1.5) - 1,
        np.tanh(margin[0] / 2),
        np.tanh(margin[TYPICAL] / 2),
        np.tanh(margin[-1] / 2),
        np.tanh(margin[-1] / 6),
        np.tanh(valuation.allocated(margin) / 2),
        4 / (1 + added) - 2,
        4 * noise / (noise + added) - 1,
        2 * np.tanh(runaway / 2),
        2 * np.tanh(herding_gain(forecaster, periods, shares, unpromoted)),
        3 * forecast.final_chance[-1],
        4 * (forecast.final_chance[-1] - forecast.final_chance[0]),
    ]


def _promotion_features(forecaster: Forecaster, valuation: Valuation) -> list[FeatureArray]:
    """What a slot would do for it in this epoch, and to its rivals."""
    periods, _, forecast, values, allocation = valuation
    sizes = forecaster.sizes[periods.campaigns]
    rate = ((forecast.promoted_chance - forecast.chance) * forecast.money).sum(axis=0)
    marginal_value = valuation.allocated(values.marginal_value)
    lost = diversion(forecast, sizes, marginal_value)
    money = rate * sizes
    net = money * (marginal_value - lost)
    timeliness = _log_ratio(rate * periods.window, values.future_money[-1] - values.future_money[0])
    return [
        2 * timeliness * periods.live,
        _log_ratio(money, money.max(axis=0)) + 1,
        2 * net / (np.abs(net).max(axis=0) + TINY),
        _HALF * _log_ratio(money * marginal_value, allocation.price),
        2 * np.tanh(money * lost / (allocation.indices + TINY)),
        3 * forecast.chance.mean(axis=0),
    ]


def _schedule_features(forecaster: Forecaster, periods: Periods) -> list[FeatureArray]:
    """Its dates among its rivals', and how many slots there are to go round."""
    slots = forecaster.model.slots
    live = max(int(periods.live.sum()), 1)
    longest = max(float((periods.window * periods.live).max()), 1.0)
    return [
        periods.live.astype(np.float32),
        np.minimum(2 * periods.window / longest, 3) - 1,
        np.minimum(periods.wait / longest, 2),
        4 * periods.overlap - 3,
        np.array(1 - 1 / slots, np.float32),
        np.array(min(3 * slots / live, 3) - 1, np.float32),
    ]


def _log_ratio(above: FeatureArray, below: FeatureArray) -> FeatureArray:
    difference = np.log(np.maximum(above, TINY**2)) - np.log(np.maximum(below, TINY**2))
    return np.clip(difference, -_LOG_LIMIT, _LOG_LIMIT)


def _sum_ahead(load: FeatureArray, index: FeatureArray) -> FeatureArray:
    """For each campaign, the total load of those with a higher index."""
    order = np.argsort(-index, axis=0, kind="stable")
    episodes = np.arange(index.shape[1])
    ranked = load[order, episodes]
    ahead = np.empty_like(load)
    ahead[order, episodes] = ranked.cumsum(axis=0) - ranked
    return ahead
