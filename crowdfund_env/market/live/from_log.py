"""The state of campaigns whose pledges are logged. The table's totals make up for days that the log lacks."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ...campaign.forecast import BeliefStates
from ...core.types import Flags, Floats, Ints, Records
from ..estimation.panel import History, belief_states_at, lay_out
from ..exports.records import Export, Pledges, Projects
from .export_date import ExportDate, begins_late

_CENT = 0.005


@dataclass(frozen=True)
class KnownStates:
    """Each campaign on the last morning that the files show, which its ``age`` gives."""

    states: BeliefStates
    guessed: Flags  # whose amount raised is an estimate even then
    pledges: Floats  # so far; NaN where the files do not say
    progress: list[Floats]  # raised as each day up to that one began; NaN where no file shows it


@dataclass(frozen=True)
class _Coverage:
    """The log itemises the days from ``first`` to ``last``. Other money came ``before`` them, or ``after``."""

    first: Ints
    last: Ints
    before: Floats  # NaN where nothing says
    after: Floats
    until: Ints  # the last day of which any file knows
    total: Floats  # the table's, where it is what the campaign had by then; otherwise NaN


def from_log(rules: Records, export: Export, log: Pledges, live: Ints, date: ExportDate, effect: float) -> KnownStates:
    """``log`` is counted, and ends before the day. ``effect`` is that of its promoted days."""
    own = export.projects[live]
    money = _sums(log, live, log.amount)
    count = _sums(log, live, log.count)
    known = _coverage(export, live, date, money)
    is_late = known.first > own.start
    guessed = np.isnan(known.before)
    logged_days = np.maximum(known.last - known.first + 1, 0)
    before = np.where(guessed, money.clip(0) / np.maximum(logged_days, 1) * (known.first - own.start), known.before)
    until = np.where(guessed & (logged_days == 0), own.start - 1, known.until)

    # Money whose days are unknown is taken to have come at an even pace.
    size = _pledge_sizes(rules, own, money, count)
    early = _evenly(live, own.start, np.minimum(known.first - 1, until), before, size)
    recent = _evenly(live, known.last + 1, until, known.after, size)
    opening = np.where(np.isin(np.arange(len(export.projects)), live[is_late]), 0, export.projects.opening)
    history = lay_out(replace(export.projects, opening=opening), _joined(log, early, recent), live, until)
    states = belief_states_at(rules, history, np.arange(len(live)), history.seen, effect)

    raised = np.where(np.isnan(known.total), states.raised, known.total)
    count = history.total(history.days.count) + _sums(log, live, log.count * _is_early(log, export.projects))
    count -= _sums(early, live, early.count)
    is_logged = (until == known.last) & (np.abs(raised - states.raised) < _CENT) & (~is_late | (own.opening > 0))
    pledges = np.where(is_logged, own.opening_backers + count, np.where(np.isnan(known.total), np.nan, own.backers))
    if export.from_snapshots:
        pledges = own.backers
    progress = _progress(history, raised, np.where(guessed, until + 2, known.first), known.last)
    return KnownStates(states._replace(raised=raised), guessed, pledges, progress)


def _coverage(export: Export, live: Ints, date: ExportDate, money: Floats) -> _Coverage:
    whole = export.pledges
    assert whole is not None
    own = export.projects[live]
    is_late = begins_late(export, whole)[live] if len(whole) else ~np.isnan(own.pledged)
    first = np.where(is_late, np.maximum(own.logged_from, whole.day.min() if len(whole) else date.day), own.start)
    first = np.clip(first, own.start, date.day)
    last = np.maximum(export.logged_until(date.log_until)[live], first - 1)
    has_opening = (own.start < own.logged_from) & (own.logged_from <= date.day)
    before = np.where(has_opening, own.opening, np.where(first > own.start, np.nan, 0))
    if export.from_snapshots:
        return _Coverage(first, last, before, 0 * money, last, money * np.nan)

    # A total wins if it is as new as the log, and is known to be: the table is dated, or calls the campaign live.
    table_day = date.table[live]
    total = _without_today(own.pledged, own.opening + money, whole, live, date)
    is_newer = (last + 1 < table_day) & (total >= money)
    is_as_new = (last + 1 == table_day) & (own.running | date.is_stated | np.isnan(before))
    wins = (is_newer | is_as_new) & (table_day <= date.day) & ~np.isnan(total)
    until = np.where(wins, table_day - 1, last).astype(np.int64)

    # What the log does not hold came outside it, and is shared between its two ends by their lengths.
    missing = total - money - np.nan_to_num(before)
    early_days = np.isnan(before) * (first - own.start)
    early_share = early_days / np.maximum(early_days + until - last, 1)
    after = np.where(wins & (until > last), missing * (1 - early_share), 0).clip(0)
    from_table = np.where(wins, missing * early_share, _before_the_log(export, live, date, first))
    before = np.where(np.isnan(before), from_table.clip(0), before)
    return _Coverage(first, last, before, after, until, np.where(wins, total, np.nan))


def _without_today(total: Floats, logged: Floats, whole: Pledges, live: Ints, date: ExportDate) -> Floats:
    """A table that was exported with a log during the day holds that day's first pledges too."""
    if not len(whole) or whole.day.max() != date.day:
        return total
    earlier = total - _sums(whole, live, whole.amount * (whole.day == date.day))
    return np.where(np.abs(earlier - logged) < np.abs(total - logged), earlier, total)


def _before_the_log(export: Export, live: Ints, date: ExportDate, first: Ints) -> Floats:
    """A total of another day, less all that was logged up to that day; NaN unless the log runs as far."""
    whole = export.pledges
    assert whole is not None
    own = export.projects[live]
    table_day = date.table[live]
    reaches = whole.day.max(initial=0) >= np.minimum(table_day - 1, own.deadline)
    in_total = (whole.day < date.table[whole.project]) | (not date.is_stated and date.is_later)
    logged = _sums(whole, live, whole.amount * in_total)
    usable = reaches & (first <= table_day) & (whole.day.min(initial=2**31) <= first) & (own.logged_from <= own.start)
    return np.where(usable, own.pledged - logged, np.nan)


def _sums(log: Pledges, live: Ints, values: Floats) -> Floats:
    return np.bincount(log.project, values, live.max() + 1)[live].astype(float)


def _is_early(log: Pledges, projects: Projects) -> Flags:
    return log.day < projects.start[log.project]


def _pledge_sizes(rules: Records, own: Projects, money: Floats, count: Floats) -> Floats:
    typical = rules["pledge"] * (own.goal / rules["goal"]) ** rules["pledge_slope"]
    return (money.clip(0) + typical) / (count + 1)


def _evenly(live: Ints, first: Ints, last: Ints, money: Floats, size: Floats) -> Pledges:
    days = np.maximum(last - first + 1, 0)
    row = np.repeat(np.arange(len(live)), days)
    day = first[row] + np.arange(len(row)) - (np.cumsum(days) - days)[row]
    amount = money[row] / days[row]
    return Pledges(live[row], day, amount, amount / size[row], np.zeros(len(row)))


def _joined(*logs: Pledges) -> Pledges:
    return Pledges(*(np.concatenate([getattr(log, array.name) for log in logs]) for array in fields(Pledges)))


def _progress(history: History, raised: Floats, first: Ints, last: Ints) -> list[Floats]:
    progress = []
    for j, before in enumerate(np.split(history.days.before, np.cumsum(history.seen)[:-1])):
        day = history.start[j] + np.arange(len(before))
        progress.append(np.append(np.where((first[j] <= day) & (day <= last[j] + 1), before, np.nan), raised[j]))
    return progress
