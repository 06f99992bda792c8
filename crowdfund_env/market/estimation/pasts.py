"""A history in the form that the platform's beliefs and forecasts take."""

import numpy as np

from ...campaign.belief import PledgeHistories, filter_beliefs
from ...campaign.forecast import BeliefStates
from ...core.types import Floats, Ints, Records
from .history import History


def day_rows(history: History, which: Ints, seen: Ints) -> Ints:
    """Where the first ``seen`` days of the campaigns ``which`` are in ``history.days``."""
    firsts = history.first_rows
    return np.repeat(firsts[which] - (np.cumsum(seen) - seen), seen) + np.arange(seen.sum())


def pasts_of(history: History, which: Ints, seen: Ints, promotion: float) -> PledgeHistories:
    """``promotion`` is the effect that the log's promoted days had."""
    days = history.days[day_rows(history, which, seen)]
    lift = np.exp(promotion * (days.promoted > 0.5))
    return PledgeHistories(history.goal[which], history.length[which], seen, days.before, days.amount, days.count, lift)


def raised_by(history: History, which: Ints, age: Ints) -> Floats:
    """What each had on the morning of its day ``age``, as far as the history goes."""
    inside = age < history.seen[which]
    firsts = history.first_rows
    raised = history.raised[which].copy()
    raised[inside] = history.days.before[(firsts[which] + age)[inside]]
    return raised


def morning_of(rules: Records, history: History, which: Ints, age: Ints, promotion: float) -> BeliefStates:
    """The campaigns ``which`` on the morning of their day ``age``, judged by their earlier days alone."""
    pasts = pasts_of(history, which, np.minimum(age, history.seen[which]), promotion)
    return BeliefStates(pasts.goal, pasts.length, age, raised_by(history, which, age), filter_beliefs(rules, pasts)[0])
