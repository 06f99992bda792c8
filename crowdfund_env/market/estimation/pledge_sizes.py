"""Fitting the size of pledges."""

import math

import numpy as np
from scipy import optimize

from ...campaign.parameters import PledgeSizes
from ...campaign.rules import pledge_sizes
from ...core.types import Floats, Ints
from .history import History

_MOST_COUNTED = 100  # pledges of one campaign, so that no hit outweighs the rest
_ENOUGH = 30  # pledges to show a campaign's own mean, or lone pledges to show the tail
_USUAL_TAIL = 0.5
_LOGISTIC_DEVIATION = math.pi / math.sqrt(3)


def fit_pledge_sizes(history: History, which: Ints, median_goal: float) -> PledgeSizes:
    """Last days are left out where they can be, as they hold what owners add to close a gap."""
    days = history.days
    ordinary = days.age < history.length[days.campaign] - 1
    if not history.total(days.count * ordinary)[which].any():
        ordinary = np.ones(len(days), bool)
    counts = history.total(days.count * ordinary)
    means = history.total(history.modest_amounts() * ordinary) / np.maximum(counts, 1)
    backed = which[(counts[which] > 0) & (means[which] > 0)]
    if not len(backed):
        return PledgeSizes(mean=median_goal / 100)
    log_goals = np.log(history.goal[backed] / median_goal)
    level, slope = _line(log_goals, means[backed], counts[backed])
    lone = ordinary & (days.count == 1) & (days.amount > 0) & np.isin(days.campaign, backed)
    tail = _tail(days.campaign[lone], np.log(days.amount[lone]))
    residuals = np.log(means[backed]) - level - slope * log_goals
    spread = _spread(residuals, counts[backed], pledge_sizes(tail).var())
    return PledgeSizes(mean=math.exp(level), goal_slope=slope, spread=spread, tail=tail)


def _line(log_goals: Floats, means: Floats, counts: Floats) -> tuple[float, float]:
    """A gamma regression of the mean pledge on the log of the goal."""
    weights = np.minimum(counts, _MOST_COUNTED)

    def loss(line: Floats) -> float:
        expected = line[0] + line[1] * log_goals
        return float((weights @ (expected + means * np.exp(-expected)) + 10 * line[1] ** 2) / weights.sum())

    level = math.log(np.average(means, weights=weights))
    found = optimize.minimize(loss, [level, 0], bounds=[(level - 5, level + 5), (-1.5, 1.5)]).x
    return float(found[0]), float(found[1])


def _tail(campaigns: Ints, logs: Floats) -> float:
    """From how days with a single pledge vary within a campaign."""
    _, owner, sizes = np.unique(campaigns, return_inverse=True, return_counts=True)
    freedom = len(logs) - len(sizes)
    if freedom < _ENOUGH:
        return _USUAL_TAIL
    residuals = logs - (np.bincount(owner, logs) / sizes)[owner]
    return min(math.sqrt(residuals @ residuals / freedom) / _LOGISTIC_DEVIATION, 0.8)


def _spread(residuals: Floats, counts: Floats, pledge_variance: float) -> float:
    """What is left of the differences between campaigns, once the luck of their pledges is taken out."""
    known = counts >= _ENOUGH
    if known.sum() < 2:
        return 0.3
    variance = residuals[known].var(ddof=1) - (pledge_variance / counts[known]).mean()
    return float(np.clip(math.sqrt(max(variance, 0)), 0.05, 2))
