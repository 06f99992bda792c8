"""What each file of an export knows, and until when. A later day is unknown, not empty."""

from dataclasses import dataclass

import numpy as np

from ...core.types import Flags, Floats
from ..estimation.panel import counted
from ..exports.records import LATE_DAYS, Export, Pledges, Projects, date_of
from ..exports.vocabulary import State

SILENCE = 10  # pledges: a gap that should have held more than this many is not chance

_TRAFFIC_DAYS = 14
_LAUNCH_DAYS = 28  # over which the pace of launches is measured
_MISSING_LAUNCHES = 5  # days with a launch: a gap that should have held more than this many is not chance
_MATCHED_DAYS = 90
_SAME_TOTAL = 0.002


@dataclass(frozen=True)
class ExportDate:
    """An export as seen from the start of ``day``."""

    day: int
    table: Floats  # the day at whose start each row of the table held; infinite for a final total
    log_until: int  # the last day before ``day`` that the log covers
    is_stated: bool  # by a flag or a column, not inferred
    evidence: str = ""  # why the table is taken to be old, or later

    @property
    def is_later(self) -> bool:
        """Whether the table shows what happened after ``day`` began."""
        return bool((self.table > self.day).any())


def date_export(export: Export, day: int, prefer_final: bool = False) -> ExportDate:
    """An export is taken to be that morning's, unless it is dated or something in it shows otherwise.

    With ``prefer_final``, a table that might as well hold final totals is taken to.
    """
    projects = export.projects
    log = counted(export.log_until(day - 1))[0] if export.pledges else None
    until = last_logged_day(log, day - 1) if log else day - 1
    is_stated = not np.isnan(projects.as_of).all()
    evidence = ""
    if is_stated:
        latest = int(np.nanmax(projects.as_of))
        table = np.nan_to_num(projects.as_of, nan=latest)
        if export.from_snapshots or np.isnan(projects.pledged).all():  # the date is then the log's own
            until = day - 1
    elif (earliest := _earliest_date(export, day)) > day:
        return ExportDate(day, np.where(projects.running, earliest, np.inf), until, False)
    else:
        latest, evidence = _latest_date(export, earliest, until, day)
        if prefer_final and latest == day and _may_be_final(export, day):
            return ExportDate(day, np.full(len(projects), np.inf), until, False, "has no date and no states")
        table = np.full(len(projects), float(latest))
    until = min(until, max(latest - 1, int(log.day.max()) if log else latest - 1))
    return ExportDate(day, table, until, is_stated, evidence)


def recent_traffic(log: Pledges) -> float:
    """Pledges a day at the end of a counted log."""
    last = int(log.day.max())
    days = min(last - int(log.day.min()) + 1, _TRAFFIC_DAYS)
    return float(log.count[log.day > last - _TRAFFIC_DAYS].sum() / days)


def last_logged_day(log: Pledges, wanted: int) -> int:
    """``wanted``, unless the log has been silent for too long by then to be still running."""
    last = int(log.day.max())
    return last if recent_traffic(log) * (wanted - last) > SILENCE else wanted


def begins_late(export: Export, log: Pledges) -> Flags:
    """The campaigns of which ``log``, which is not empty, lacks the first days."""
    projects = export.projects
    if export.from_snapshots:
        return (projects.logged_from > projects.start) | np.isnan(projects.as_of)
    first = int(log.day.min())
    earliest = counted(log[log.day < first + _TRAFFIC_DAYS])[0]
    pace = np.bincount(earliest.project, earliest.count, len(projects)) / (np.ptp(earliest.day) + 1)
    missed = np.maximum(first - projects.start, 0)
    is_late = missed @ pace > SILENCE or ((missed > LATE_DAYS) & (pace > 0)).any()
    is_missed = missed > (0 if is_late else LATE_DAYS)
    return is_missed | (projects.logged_from > projects.start)


def fully_logged(export: Export, log: Pledges) -> Flags:
    """The campaigns whose every day is in ``log``, which is counted and not empty."""
    deadline = export.projects.deadline
    return ~begins_late(export, log) & (deadline <= export.logged_until(last_logged_day(log, int(deadline.max()))))


def _earliest_date(export: Export, day: int) -> int:
    """The export cannot be from before the last thing that it records."""
    projects = export.projects
    days = [projects.start[projects.pledged > 0] - 1]  # a day's grace, for time zones
    if export.pledges is not None:
        days.append(export.pledges.day[export.pledges.amount != 0])
    # One that has ended though a live one was due to end sooner must have closed early, and shows nothing.
    due = projects.deadline[projects.running & (projects.deadline >= day - 1)].min(initial=2**31)
    ended = (projects.state == State.ENDED) & (projects.deadline < due) & ~(projects.stopped_on < projects.deadline)
    now = projects.live_on(day)
    outnumber = (ended & now).sum() > (projects.running & now).sum()
    closed_today = ended & (projects.deadline == day) & projects.running.any()
    days.append(projects.deadline[ended & ~closed_today & (outnumber | (projects.deadline < day))] + 1)
    return int(np.concatenate(days).max(initial=projects.start.min() - 1))


def _latest_date(export: Export, earliest: int, log_until: int, day: int) -> tuple[int, str]:
    """The last day, up to ``day``, on which the table may have been exported, and why it was not later."""
    projects = export.projects
    has_totals = not np.isnan(projects.pledged).all()
    if export.pledges and (matched := _day_of_totals(export, log_until)) is not None:
        return matched, f"its totals are those of the log up to {date_of(matched - 1)}"
    overdue = projects.deadline[projects.running & (earliest - 1 <= projects.deadline) & (projects.deadline < day - 1)]
    if len(overdue):
        count = "1 campaign is" if len(overdue) == 1 else f"{len(overdue):,} campaigns are"
        return int(overdue.min()), f"{count} still marked live up to {day - overdue.min()} days past the deadline"
    if export.pledges and not has_totals:
        return log_until + 1, f"the log stops on {date_of(log_until)}"
    launched = _last_launch_if_overdue(projects, earliest, day)
    if launched is not None and not (export.pledges and log_until == day - 1):
        return max(launched + 1, earliest), f"campaigns were launched often until {date_of(launched)}, and none since"
    return day, ""


def _may_be_final(export: Export, day: int) -> bool:
    """Whether a bare table lists past campaigns too, and has launches so rare that a later one might show no more."""
    projects = export.projects
    if export.pledges is not None or any(projects.state) or not (projects.deadline < day).any():
        return False
    launches = np.unique(projects.start)
    pace = len(launches) / (np.ptp(launches) + 1)
    return bool(pace * (projects.deadline.max() - day) <= _MISSING_LAUNCHES)


def _last_launch_if_overdue(projects: Projects, earliest: int, day: int) -> int | None:
    launches = np.unique(projects.start[projects.start <= day])
    if not len(launches):
        return None
    pace = (launches > launches[-1] - _LAUNCH_DAYS).sum() / _LAUNCH_DAYS
    return int(launches[-1]) if pace * (day - 1 - max(launches[-1], earliest)) > _MISSING_LAUNCHES else None


def _day_of_totals(export: Export, until: int) -> int | None:
    """The day at whose start the log's sums were the table's totals, for most of the campaigns that were running."""
    projects = export.projects
    log = export.log_until(until)
    if not len(log):
        return None
    first = until - _MATCHED_DAYS
    rows = np.flatnonzero((projects.pledged > 0) & (projects.deadline >= until) & (projects.start <= until))
    log = log[np.isin(log.project, rows)]
    sums = np.zeros((len(rows), _MATCHED_DAYS + 1))
    np.add.at(sums, (np.searchsorted(rows, log.project), np.maximum(log.day - first, 0)), log.amount)
    totals = projects.pledged[rows, None]
    matches = (np.abs(projects.opening[rows, None] + sums.cumsum(axis=1) - totals) <= _SAME_TOTAL * totals).sum(axis=0)
    best = int(np.flatnonzero(matches == matches.max())[-1])
    return first + best + 1 if matches[best] > len(rows) / 2 else None
