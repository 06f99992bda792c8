"""A forecast's value under all-or-nothing funding, and the slots' time shared out by Lagrangian relaxation."""

from typing import NamedTuple

import numpy as np

from ..basic_forecast import FeatureArray
from .forecast import DURATIONS, TINY, Forecast, Forecaster, Periods

# Finer than ``DURATIONS``, between which future money is interpolated.
CHOICES: FeatureArray = np.array([0, 0.04, 0.12, 0.25, 0.42, 0.6, 0.8, 1], np.float32)[:, None, None]
TYPICAL = 3  # the choice that stands for a campaign's outcome before anything is allocated

_BELOW = np.minimum(DURATIONS.searchsorted(CHOICES.ravel(), "right"), len(DURATIONS) - 1) - 1
_BEYOND = ((CHOICES.ravel() - DURATIONS[_BELOW]) / np.diff(DURATIONS)[_BELOW]).astype(np.float32)[:, None, None]
_PROBIT = 0.85  # tanh of this multiple of a margin is close to the normal distribution's 2 Phi - 1
_OVERSHOOT = 6.4  # times (p (1 - p))^2, is close to what noise adds to the mean excess over the goal, in deviations
_LEAST_PRICE = 1 / 256  # of the highest index
_BISECTIONS = 5


class CampaignValues(NamedTuple):
    """Arrays of (choices, campaigns, episodes). Money is in largest goals."""

    future_money: FeatureArray  # as a share of its goal
    margin: FeatureArray  # by how many standard deviations it would clear its goal
    success: FeatureArray  # the chance of that
    revenue: FeatureArray
    gain: FeatureArray  # over never promoting it, less what its rivals would lose
    marginal_value: FeatureArray  # the revenue that one more unit of money raised would bring


class Allocation(NamedTuple):
    """The slots' time at the price where demand meets supply. Arrays end in (campaigns, episodes)."""

    indices: FeatureArray  # the most that a campaign gains for each epoch in a slot
    price: FeatureArray  # (episodes): of an epoch in a slot
    taken: FeatureArray  # (choices, campaigns, episodes): weights that sum to 1
    surplus: FeatureArray  # the same shape: the gain, less the price of the time


def values_of(forecaster: Forecaster, periods: Periods, forecast: Forecast, shares: FeatureArray) -> CampaignValues:
    """Treat future money as a compound Poisson sum, whose square root is close to normal."""
    campaigns = periods.campaigns
    sizes = forecaster.sizes[campaigns]
    dispersion = forecaster.dispersion[campaigns]
    funded = shares >= 1
    lower = forecast.future_money[_BELOW]
    future_money = lower + _BEYOND * (forecast.future_money[_BELOW + 1] - lower)
    short = np.maximum(1 - shares - forecaster.unit[campaigns] / 2, 0)
    root = np.sqrt(future_money)
    amplified = np.sqrt(dispersion) * (1 + np.clip(herding_gain(forecaster, periods, shares, short), 0, 2) / 2)
    margin = (root - np.sqrt(short)) * (2 / amplified)
    success = 0.5 + 0.5 * np.tanh(_PROBIT * margin)
    np.minimum(success, future_money / forecaster.pledge[campaigns], out=success)  # it takes at least one pledge
    np.maximum(success, funded, out=success)

    success_variance = success * (1 - success)
    deviation = root * amplified
    excess = np.maximum(future_money - np.maximum(1 - shares, 0), 0) + _OVERSHOOT * deviation * success_variance**2
    slowing = np.where(funded, 1, np.float32(np.exp(min(forecaster.once_funded, 1.0))))
    revenue = (success * np.maximum(shares, 1) + excess * slowing) * sizes
    marginal_value = success * slowing + 2 * _PROBIT * success_variance / (deviation + dispersion / 2)

    gain = revenue - revenue[0]
    gain -= (future_money - future_money[0]) * (sizes * diversion(forecast, sizes, success[TYPICAL] * slowing))
    return CampaignValues(future_money, margin, success, revenue, gain, marginal_value)


def herding_gain(forecaster: Forecaster, periods: Periods, shares: FeatureArray, more: FeatureArray) -> FeatureArray:
    """The utility that herding would add on that much ``more`` money, in the mean segment."""
    herding = (periods.herding * periods.presence[:, None]).sum(axis=0) / (periods.presence.sum(axis=0) + TINY)
    return (herding * np.clip(forecaster.cap - shares, 0, more)).mean(axis=0)


def diversion(forecast: Forecast, sizes: FeatureArray, marginal_value: FeatureArray) -> FeatureArray:
    """The revenue that its rivals lose for each unit of money that promotion now brings a campaign."""
    money = forecast.money * sizes
    flow = money * forecast.chance * marginal_value
    rivals = np.maximum(flow.sum(axis=1, keepdims=True) - flow, 0)
    won = np.maximum(forecast.promoted_chance - forecast.chance, 0) + TINY
    lost = won * rivals / np.maximum(1 - forecast.chance, 1e-6)
    return lost.sum(axis=0) / ((won * money).sum(axis=0) + TINY**2)


def allocate(periods: Periods, gain: FeatureArray, slots: int) -> Allocation:
    """Let every campaign rent the time that pays it best, and find the price by bisection."""
    epochs = CHOICES * periods.window
    index = np.maximum((gain[1:] / epochs[1:]).max(axis=0), TINY**2)
    high = index.max(axis=0) * np.float32(1.001)
    low = high * np.float32(_LEAST_PRICE)

    def wanted(price: FeatureArray) -> FeatureArray:
        surplus = gain - price * epochs
        return ((surplus == surplus.max(axis=0)) * CHOICES).max(axis=0)

    def demand(durations: FeatureArray) -> FeatureArray:
        return (durations * periods.overlap).sum(axis=0)

    for _ in range(_BISECTIONS):
        middle = np.sqrt(low) * np.sqrt(high)
        too_low = demand(wanted(middle)) > slots
        low = np.where(too_low, middle, low)
        high = np.where(too_low, high, middle)

    # A mixture of the two sides fills the slots exactly, and moves smoothly with the state.
    more = wanted(low)
    fewer = wanted(high)
    least = demand(fewer)
    part = np.clip((slots - least) / (demand(more) - least + 1e-6), 0, 1)
    taken = (more == CHOICES) * part + (fewer == CHOICES) * (1 - part)
    price = high + part * (low - high)
    return Allocation(index, price, taken, gain - price * epochs)
