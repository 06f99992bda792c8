"""The table that the network reads: a row a campaign, free of the market's units and size.

Agents of the kind ``forecasting`` are saved with weights for exactly these numbers. A change here, or in what they
are computed from, needs a new kind.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Flags, Ints, Observations
from crowdfund_env.promo.observation import MARKET_FEATURES, PROJECT_FEATURES

from ..prospects import FeatureArray
from .allotment import CHOICES, TYPICAL, Allotment, CampaignValues, allot, diversion, snowball, values_of
from .forecast import TINY, Forecast, Forecaster, Stages

FEATURES = 40
PROMINENCE = 0  # the column that weighs a campaign in its rivals' context
RANK = 1  # the column of its index against the highest

_LOG_LIMIT = 3.0
_HALF = np.float32(0.5)
_ALMOST_ONE = np.float32(1 - 1e-7)


class Appraisal(NamedTuple):
    """All that is worked out about some episodes at one epoch."""

    stages: Stages
    shares: FeatureArray
    forecast: Forecast
    values: CampaignValues
    allotment: Allotment

    def allotted(self, by_choice: FeatureArray) -> FeatureArray:
        """A figure of ``CampaignValues``, for the time that each campaign is allotted."""
        return (by_choice * self.allotment.taken).sum(axis=0)

    def promotable(self) -> Flags:
        """Where a slot would bring the campaign more backers now."""
        return (self.stages.lift[0] > 1).any(axis=0) & self.stages.live


def read_clocks(forecaster: Forecaster, observations: Observations) -> Ints:
    """Each episode's epoch."""
    at = len(forecaster.goals) * len(PROJECT_FEATURES) + MARKET_FEATURES.index("time")
    return np.rint(observations[:, at].astype(float) * forecaster.model.horizon).astype(np.int64)


def appraise(forecaster: Forecaster, stages: Stages, observations: Observations) -> Appraisal:
    """Appraise episodes that are all at the epoch of ``stages``."""

    def seen(feature: str) -> FeatureArray:
        columns = stages.campaigns * len(PROJECT_FEATURES) + PROJECT_FEATURES.index(feature)
        return np.ascontiguousarray(observations[:, columns].T)

    overfunded = 1 / (1 - np.minimum(seen("excess"), _ALMOST_ONE))
    shares = np.where(seen("funded") > 0, overfunded, np.minimum(seen("progress"), _ALMOST_ONE))
    forecast = forecaster.forecast(stages, shares)
    values = values_of(forecaster, stages, forecast, shares)
    return Appraisal(stages, shares, forecast, values, allot(stages, values.gain, forecaster.model.slots))


def features(forecaster: Forecaster, appraisal: Appraisal) -> FeatureArray:
    """The table, as (FEATURES, campaigns, episodes)."""
    columns = (
        *_standing(forecaster, appraisal),
        *_prospects(forecaster, appraisal),
        *_present(forecaster, appraisal),
        *_setting(forecaster, appraisal.stages),
    )
    table = np.empty((FEATURES, *appraisal.shares.shape), np.float32)
    for row, column in zip(table, columns, strict=True):
        row[:] = column
    return table


def _standing(forecaster: Forecaster, appraisal: Appraisal) -> list[FeatureArray]:
    """How its claim on the slots compares with its rivals'."""
    stages, _, _, values, allotment = appraisal
    slots = forecaster.model.slots
    index = allotment.indices
    relative = index / index.max(axis=0)
    spell = appraisal.allotted(CHOICES)
    best_spell = ((values.gain[1:] / (CHOICES[1:] * stages.window) >= index) * CHOICES[1:]).max(axis=0)
    load = np.maximum(best_spell, spell) * stages.overlap / slots
    ahead = _sum_ahead(load, index)
    most = np.maximum(values.gain.max(axis=0), 0)
    prominence = most / (most.sum(axis=0) + TINY)
    rent = allotment.price * stages.window + TINY
    surplus = allotment.surplus[1:].max(axis=0)
    return [
        prominence,
        _log_ratio(index, np.maximum((index * stages.live).max(axis=0), TINY**2)),
        2 * relative - 1,
        np.tanh(2 * _log_ratio(index, allotment.price)),
        _log_ratio(allotment.price, index.max(axis=0)) + 1,
        3 * spell - 1,
        3 * best_spell - 1,
        np.minimum(2 * ahead, 4) - 1,
        np.tanh(3 * (1 - ahead - load)),
        2 * most / (most.max(axis=0) + TINY) - 1,
        2 * np.tanh(2 * surplus / rent),
        np.tanh(allotment.surplus[-1] / rent),
        _HALF * _log_ratio(values.gain[1], CHOICES[1] * rent),
        _HALF * _log_ratio(values.gain[-1] - values.gain[-2], (CHOICES[-1] - CHOICES[-2]) * rent),
    ]


def _prospects(forecaster: Forecaster, appraisal: Appraisal) -> list[FeatureArray]:
    """Whether it will meet its goal, and how far herding could carry it."""
    stages, shares, forecast, values, _ = appraisal
    funded = shares >= 1
    unaided = values.coming[0]
    aided = values.coming[-1]
    added = np.maximum(aided - unaided, TINY)
    noise = np.sqrt(aided * forecaster.grain[stages.campaigns])
    margin = np.where(funded, 100, values.margin)
    runaway = snowball(forecaster, stages, shares, aided)
    return [
        funded.astype(np.float32),
        2 * np.minimum(shares, 1.5) - 1,
        2 * np.clip((1 - shares - unaided) / added, -0.5, 1.5) - 1,
        np.tanh(margin[0] / 2),
        np.tanh(margin[TYPICAL] / 2),
        np.tanh(margin[-1] / 2),
        np.tanh(margin[-1] / 6),
        np.tanh(appraisal.allotted(margin) / 2),
        4 / (1 + added) - 2,
        4 * noise / (noise + added) - 1,
        2 * np.tanh(runaway / 2),
        2 * np.tanh(snowball(forecaster, stages, shares, unaided)),
        3 * forecast.final_chance[-1],
        4 * (forecast.final_chance[-1] - forecast.final_chance[0]),
    ]


def _present(forecaster: Forecaster, appraisal: Appraisal) -> list[FeatureArray]:
    """What a slot would do for it in this epoch, and to its rivals."""
    stages, _, forecast, values, allotment = appraisal
    sizes = forecaster.sizes[stages.campaigns]
    rate = ((forecast.promoted_chance - forecast.chance) * forecast.money).sum(axis=0)
    worth = appraisal.allotted(values.worth)
    lost = diversion(forecast, sizes, worth)
    money = rate * sizes
    net = money * (worth - lost)
    timeliness = _log_ratio(rate * stages.window, values.coming[-1] - values.coming[0])
    return [
        2 * timeliness * stages.live,
        _log_ratio(money, money.max(axis=0)) + 1,
        2 * net / (np.abs(net).max(axis=0) + TINY),
        _HALF * _log_ratio(money * worth, allotment.price),
        2 * np.tanh(money * lost / (allotment.indices + TINY)),
        3 * forecast.chance.mean(axis=0),
    ]


def _setting(forecaster: Forecaster, stages: Stages) -> list[FeatureArray]:
    """Its dates among its rivals', and how many slots there are to go round."""
    slots = forecaster.model.slots
    live = max(int(stages.live.sum()), 1)
    longest = max(float((stages.window * stages.live).max()), 1.0)
    return [
        stages.live.astype(np.float32),
        np.minimum(2 * stages.window / longest, 3) - 1,
        np.minimum(stages.wait / longest, 2),
        4 * stages.overlap - 3,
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
