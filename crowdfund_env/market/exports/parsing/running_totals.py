"""From running totals, in a log or in daily snapshots of the table, to what each day added."""

from dataclasses import replace

import numpy as np

from ....core.types import Floats, Ints
from ..records import Pledges, Projects

_DAILY = 0.8  # with this share of its rows a day apart, a log lists quiet days too
_DECIMALS = 6


def in_time_order(project: Ints, moment: Floats) -> Ints:
    """Rows by campaign, then by time. Rows of one moment follow the file, which may have the newest first."""
    by_campaign = np.argsort(project, kind="stable")
    steps = np.diff(moment[by_campaign])[np.diff(project[by_campaign]) == 0]
    direction = -1 if (steps < 0).sum() > (steps > 0).sum() else 1
    return np.lexsort((direction * np.arange(len(project)), moment, project))


def increments(totals: Pledges, projects: Projects, daily: bool = False) -> tuple[Pledges, Projects]:
    """The log that ``totals``, which are in time order, add up; and ``projects`` with their opening balances.

    A first total that covers earlier days is an opening balance, not one day's pledges. Where the totals are
    ``daily``, a missing day is unknown, so the next total is spread over the gap.
    """
    if not len(totals):
        return totals, projects
    first = np.append(True, np.diff(totals.project) != 0)
    gap = np.where(first, 1, np.diff(totals.day, prepend=0))
    lists_quiet_days = daily or (gap[~first] <= 1).sum() > _DAILY * (~first).sum()
    start = projects.start[totals.project]
    opens = first & (totals.day > start) & (lists_quiet_days | (start < totals.day.min()))
    opens |= first & daily & (totals.day < start)

    def added(values: Floats) -> Floats:
        return np.where(first, values, np.diff(values, prepend=0)).round(_DECIMALS)

    log = replace(totals, amount=added(totals.amount), count=np.maximum(added(totals.count), 0))[~opens]
    opened = totals[opens]
    logged_from = projects.start.copy()
    opening = np.zeros(len(projects))
    backers = np.full(len(projects), np.nan if np.isnan(totals.count).any() else 0.0)
    logged_from[opened.project] = np.maximum(opened.day + 1, projects.start[opened.project])
    opening[opened.project] = opened.amount
    backers[opened.project] = opened.count
    projects = replace(projects, logged_from=logged_from, opening=opening, opening_backers=backers)
    return _spread(log, np.maximum(gap[~opens], 1)) if daily else log, projects


def _spread(log: Pledges, days: Ints) -> Pledges:
    row = np.repeat(np.arange(len(log)), days)
    back = np.cumsum(days)[row] - 1 - np.arange(len(row))
    log = log[row]
    return replace(log, day=log.day - back, amount=log.amount / days[row], count=log.count / days[row])
