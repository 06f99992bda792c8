"""When a table's rows were taken. With a row for each campaign and day, it is a table and a log in one."""

import re
from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.types import Flags, Floats, Ints
from ..dates import read_days
from ..files.optional_imports import pd
from ..options import Options
from ..records import LATE_DAYS, Pledges, Projects, date_of
from ..remarks import doubt, remark
from ..roles.column_roles import PROJECTS
from ..sheets import Column, Sheet, repeats
from ..times import read_moments
from .running_totals import in_time_order, increments

_DATE_IN_NAME = re.compile(r"(?<!\d)(20\d\d)[-_]?(0[1-9]|1[0-2])[-_]?([0-3]\d)(?!\d)")
_NOON = 0.5  # a row taken from then on is nearer the start of the next day


def current_rows(
    table: Sheet, rows: Projects, how: Options, day: int | None, is_today: bool
) -> tuple[Projects, Pledges | None]:
    """One of its ``rows`` for each campaign, as it stood when ``day`` began; and the log, if they are snapshots.

    With no ``day``, each campaign's latest row is taken. If it ``is_today``, so is one from this afternoon.
    """
    taken = _moments_taken(table, rows, how)
    campaign = pd.factorize(rows.id)[0].astype(np.int64)
    if taken is not None and _are_snapshots(campaign[table.kept], taken[table.kept]):
        table.require("exported", taken, "a date", PROJECTS.flag)
        remark(f"{table.origin}: read as snapshots, dated by {table['exported'].header!r}")
        if how.exported is not None:
            remark("--exported was not used, as each snapshot has its date")
        taken = taken[table.kept]
        if is_today and day is not None and day + _NOON <= taken.max() < day + 1:
            taken = taken - _NOON  # all alike, so that a day still lies between one and the next
        return _from_snapshots(table.origin, rows[table.kept], taken, day)

    _skip_repeats(table, rows, campaign)
    as_of = np.full(len(rows), np.nan if how.exported is None else how.exported, float)
    if taken is not None and ("exported" in how.columns or PROJECTS.knows("exported", table["exported"].header)):
        if how.exported is None and not np.isnan(taken[table.kept]).all():
            taken = np.where(np.isnan(taken), np.nanmax(taken[table.kept]), taken)
            as_of = np.where(np.floor(taken) == day, np.floor(taken), np.floor(taken + _NOON))
    else:
        table.release("exported")
    return _by_id(replace(rows, as_of=as_of)[table.kept]), None


def _moments_taken(table: Sheet, rows: Projects, how: Options) -> Floats | None:
    dates = [_DATE_IN_NAME.search(name) for name in table.parts.values]
    if "exported" not in table and "exported" not in how.columns and all(dates):
        names = ["-".join(date.groups()) for date in dates if date]
        table["exported"] = Column("the files' names", names, table.parts.codes)
    if "exported" not in table:
        return None
    is_meant = "exported" in how.columns or PROJECTS.knows("exported", table["exported"].header)
    if not is_meant and not repeats(rows.id, table.kept).any():
        table.release("exported")
        return None

    def sensible(day: Floats) -> int:
        return int((table.kept & (rows.start - 1 <= day) & (day <= rows.deadline + LATE_DAYS)).sum())

    (days,) = read_days(table, ["exported"], how.date_order, sensible)
    return read_moments(table["exported"], days, table.kept, how.zone)


def _are_snapshots(campaign: Ints, taken: Floats) -> bool:
    return bool((pd.Series(taken).groupby(campaign).nunique() > 1).any())


def _skip_repeats(table: Sheet, rows: Projects, campaign: Ints) -> None:
    totals = pd.Series(rows.pledged[table.kept]).groupby(campaign[table.kept]).nunique()
    if (totals > 1).mean() > 0.5:
        doubt(
            f"{table.origin}: most campaigns have several rows with different totals, and the last in the file is "
            "used; if they are snapshots, name the column of their dates with --column exported=HEADER"
        )
    label = "id" if "id" in table else "name"
    table.skip(repeats(rows.id, table.kept), f"the same {label} is on a later row")


def _by_id(projects: Projects) -> Projects:
    return projects[sorted(range(len(projects)), key=lambda row: (len(projects.id[row]), projects.id[row]))]


def _from_snapshots(origin: str, rows: Projects, taken: Floats, day: int | None) -> tuple[Projects, Pledges | None]:
    campaign = pd.factorize(rows.id)[0].astype(np.int64)
    order = in_time_order(campaign, taken)
    rows = replace(rows, as_of=np.floor(taken + _NOON))[order]
    campaign = campaign[order]
    known = rows.as_of <= (np.inf if day is None else day)
    if not known.any():
        raise InputError(f"{origin}: its first snapshot shows {date_of(rows.as_of.min())}; pass that --on, or a later")

    # A campaign that is first seen later keeps its goal and dates, and nothing that had yet to happen.
    unseen = (np.diff(campaign, prepend=-1) != 0) & ~known
    blank = np.where(known, 0, np.nan)
    rows = replace(rows, pledged=rows.pledged + blank, backers=rows.backers + blank, as_of=rows.as_of + blank)
    rows = replace(rows, state=np.where(known, rows.state, ""), stopped_on=rows.stopped_on + blank)
    projects = _by_id(rows[_last(campaign, known) | unseen])

    has_total = ~np.isnan(rows.pledged)
    if not has_total.any():
        return projects, None
    totals = rows[_last(campaign * 2**20 + np.nan_to_num(rows.as_of).astype(np.int64), has_total)]
    place = pd.Index(projects.id).get_indexer(pd.Index(totals.id)).astype(np.int64)
    log = Pledges(place, totals.as_of.astype(np.int64) - 1, totals.pledged, totals.backers, totals.pledged * np.nan)
    as_of = np.full(len(projects), np.nan)
    np.fmax.at(as_of, place, totals.as_of)
    log, projects = increments(log, replace(projects, as_of=as_of), daily=True)
    return projects, log


def _last(group: Ints, rows: Flags) -> Flags:
    return rows & ~repeats(group, rows)
