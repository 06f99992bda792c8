"""A pledge log as panel data, with a row for each day of each campaign, and the belief states that it leads to."""

from dataclasses import dataclass, replace

import numpy as np

from ...campaign.belief import PledgeHistories, filter_beliefs
from ...campaign.forecast import BeliefStates
from ...core.errors import InputError
from ...core.types import Floats, Ints, Records
from ..exports.records import LATE_DAYS, Arrays, Pledges, Projects

MAX_CAMPAIGN_DAYS = 5_000_000
_LEAST_DAYS_RUNNING = 30
_DECIMALS = 6  # of money: a sum that meets the goal must not miss it by rounding


@dataclass(frozen=True)
class Days(Arrays):
    """The days of one campaign in order, then those of the next."""

    campaign: Ints
    age: Ints  # days since launch
    count: Floats
    amount: Floats  # pledged that day
    withdrawn: Floats  # what left that day
    kept: Floats  # of ``amount``, once later withdrawals are set against it
    before: Floats  # raised when the day began
    promoted: Floats  # the share of the day's rows that say so; NaN where it has none


@dataclass(frozen=True)
class History:
    """Campaigns, and their ``days``."""

    goal: Floats
    start: Ints
    length: Ints
    seen: Ints  # days observed
    raised: Floats  # by the end of them
    days: Days

    @property
    def first_rows(self) -> Ints:
        """Where each campaign's first day is in ``days``."""
        return np.cumsum(self.seen) - self.seen

    def total(self, values: Floats) -> Floats:
        """Sum a value of each day by campaign."""
        return np.bincount(self.days.campaign, values, len(self.goal)).astype(float)

    def modest_amounts(self) -> Floats:
        """Each day's money with no pledge above the goal, so that one windfall does not set the size of the rest."""
        return np.minimum(self.days.kept, self.days.count * self.goal[self.days.campaign])


def lists_empty_days(log: Pledges) -> bool:
    """Whether a ``counted`` log has a row for a promoted day that brought nothing."""
    return bool(((log.count == 0) & (log.amount == 0) & (log.promoted > 0)).any())


def counted(log: Pledges) -> tuple[Pledges, list[str]]:
    """Fill in the number of pledges on each row, where the log has no such column."""
    if not np.isnan(log.count).any():
        return log, []
    paid = log[log.amount > 0]
    steps = np.diff(np.sort(paid.project * 2**20 + paid.day))
    # Pledges on so many days running, yet never two on one day, can only be daily sums.
    if (steps == 1).sum() < _LEAST_DAYS_RUNNING or (steps == 0).any():
        return replace(log, count=(log.amount > 0).astype(float)), []
    size = np.quantile(paid.amount, 0.25)
    note = f"The log has daily sums but no counts, so a pledge is taken to be {size:,.2f}, the lower quartile of them."
    return replace(log, count=np.maximum(np.round(log.amount / size), log.amount > 0)), [note]


def lay_out(projects: Projects, log: Pledges, chosen: Ints, until: int | Ints) -> History:
    """The ``chosen`` campaigns up to the end of day ``until``, from a log that has been cut there and counted.

    ``until`` may give a day for each of them. Money paid before a launch is there from the start, as is an opening
    balance. Late payments count on the last day.
    """
    own = projects[chosen]
    length = own.deadline - own.start + 1
    seen = np.clip(until - own.start + 1, 0, length)
    size = int(seen.sum())
    if size > MAX_CAMPAIGN_DAYS:
        raise InputError(f"{size:,} campaign-days are past the limit of {MAX_CAMPAIGN_DAYS:,}; pass a later --since")
    first = np.cumsum(seen) - seen  # the row of each campaign's first day
    campaign = np.repeat(np.arange(len(own)), seen)

    log = _rows_of(chosen, projects, log)
    age = log.day - own.start[log.project]
    early = own.opening + np.bincount(log.project, log.amount * (age < 0), len(own))
    inside = (age >= 0) & (np.minimum(age, length[log.project] - 1) < seen[log.project])
    log = log[inside]
    age = age[inside]
    row = first[log.project] + np.minimum(age, length[log.project] - 1)
    count = np.bincount(row, log.count, size).astype(float)
    amount = np.bincount(row, np.maximum(log.amount, 0), size).astype(float)
    withdrawn = np.bincount(row, np.maximum(-log.amount, 0), size).astype(float)

    on_time = (age < length[log.project]) & (log.amount >= 0)
    entries = np.bincount(row, on_time, size)
    promoted = np.bincount(row, log.promoted * on_time, size) / np.where(entries > 0, entries, np.nan)

    net = amount - withdrawn
    running = np.cumsum(net) - net
    before = np.round(running - running[first[campaign]] + early[campaign], _DECIMALS).clip(0)
    raised = np.round(early + np.bincount(campaign, net, len(own)), _DECIMALS).clip(0)
    kept, count = _set_against(withdrawn, amount, count, first[campaign])
    days = Days(campaign, np.arange(size) - first[campaign], count, amount, withdrawn, kept, before, promoted)
    return History(own.goal, own.start, length, seen, raised, days)


def _set_against(withdrawn: Floats, amount: Floats, count: Floats, first_row: Ints) -> tuple[Floats, Floats]:
    """Each day's money and pledges, less those withdrawn, so that a windfall that left sets no expectation.

    A withdrawal undoes a pledge of the latest day that brought as much; or else a part of every earlier day.
    """
    kept = amount.copy()
    count = count.copy()
    for row in np.flatnonzero(withdrawn):
        earlier = kept[first_row[row] : row + 1]
        enough = np.flatnonzero(earlier >= withdrawn[row] - 10.0**-_DECIMALS)
        if len(enough):
            source = first_row[row] + enough[-1]
            kept[source] = max(round(kept[source] - withdrawn[row], _DECIMALS), 0)
            count[source] = max(count[source] - 1, min(count[source], 1)) if kept[source] else 0
        elif earlier.sum() > withdrawn[row]:
            earlier *= 1 - withdrawn[row] / earlier.sum()
    return kept, count


def _rows_of(chosen: Ints, projects: Projects, log: Pledges) -> Pledges:
    """The pledges that count for the ``chosen`` campaigns, which are renumbered from 0."""
    place = np.full(len(projects), -1)
    place[chosen] = np.arange(len(chosen))
    log = log[(place[log.project] >= 0) & (log.day <= projects.deadline[log.project] + LATE_DAYS)]
    log = log[np.lexsort((log.amount, log.day))]  # so that the order of rows cannot reach the last digit of a sum
    return replace(log, project=place[log.project])


def day_rows(history: History, which: Ints, seen: Ints) -> Ints:
    """Where the first ``seen`` days of the campaigns ``which`` are in ``history.days``."""
    return np.repeat(history.first_rows[which] - (np.cumsum(seen) - seen), seen) + np.arange(seen.sum())


def pledge_histories(history: History, which: Ints, seen: Ints, promotion: float) -> PledgeHistories:
    """``promotion`` is the effect that the log's promoted days had."""
    days = history.days[day_rows(history, which, seen)]
    lift = np.exp(promotion * (days.promoted > 0.5))
    return PledgeHistories(history.goal[which], history.length[which], seen, days.before, days.kept, days.count, lift)


def raised_by(history: History, which: Ints, age: Ints) -> Floats:
    """What each had on the morning of its day ``age``, as far as the history goes."""
    inside = age < history.seen[which]
    raised = history.raised[which].copy()
    raised[inside] = history.days.before[(history.first_rows[which] + age)[inside]]
    return raised


def belief_states_at(rules: Records, history: History, which: Ints, age: Ints, promotion: float) -> BeliefStates:
    """The campaigns ``which`` on the morning of their day ``age``, judged by their earlier days alone."""
    pasts = pledge_histories(history, which, np.minimum(age, history.seen[which]), promotion)
    return BeliefStates(pasts.goal, pasts.length, age, raised_by(history, which, age), filter_beliefs(rules, pasts)[0])
