"""Reading a platform's export: a project table, and perhaps a pledge log."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .arguments import TableLike
from .options import Options
from .parsing.id_matching import Matcher
from .parsing.pledge_log import read_pledges
from .parsing.project_table import read_projects
from .parsing.promotion_list import read_promotions
from .parsing.reconciliation import check_totals
from .records import Export
from .remarks import ErrorCollector, FileReport, announce, doubt, some_of
from .roles.column_roles import PLEDGES, PROJECTS, PROMOTIONS, Layout
from .roles.header_search import read_table
from .sheets import Sheet
from .word_matching import Words

_SMALL_UNITS = Words("cents cent pence centavos centimes minor thousands")
_MONEY_ROLES = ("goal", "pledged", "amount", "cumulative_amount")
_PROMOTION_GAPS = {
    "promoted": "every campaign listed was promoted that day",
    "chance": "no day counts as a random draw",
}


def read_export(
    projects: TableLike,
    pledges: TableLike | None,
    options: Mapping[str, object],
    promotions: TableLike | None = None,
    day: int | None = None,
    is_today: bool = False,
) -> Export:
    """Read an export, and announce how it was read.

    Args:
        projects: The project table.
        pledges: The pledge log, if there is one.
        options: The keys of ``ReadingOptions``.
        promotions: The promotion calendar, or a list of campaign and date, if there is one.
        day: The day that is asked about, if there is one. No snapshot from after it is read.
        is_today: Whether that day is under way by the clock, so that a snapshot from any hour of it is already known.

    Raises:
        InputError: A file cannot be read without guessing. The message asks for all that is missing from any.
    """
    how = Options.checked(options)
    errors = ErrorCollector()
    with errors.catching():
        table = read_table(projects, PROJECTS, how.columns, how.encoding)
        export = read_projects(table, how, day, is_today)
    with errors.catching():
        log = None if pledges is None else read_table(pledges, PLEDGES, how.pledge_columns, how.encoding)
    with errors.catching():
        slots = None if promotions is None else read_table(promotions, PROMOTIONS, how.promotion_columns, how.encoding)
    errors.raise_any()

    _remark_on_units(table)
    files = {
        "": _file_report(table, PROJECTS, _table_gaps(table, export.currency, log is not None or export.from_snapshots))
    }
    campaigns = export.projects
    if log is not None:
        nothing = np.zeros(len(campaigns))  # a log of its own replaces what snapshots gave
        campaigns = replace(campaigns, logged_from=campaigns.start, opening=nothing, opening_backers=nothing)
        export = replace(export, projects=campaigns, from_snapshots=False)
        export = read_pledges(log, export, Matcher(campaigns, table), how)
        if how.pledge_scale is None:
            _remark_on_units(log)
        check_totals(export, how.pledge_scale is not None)
        files["pledge_"] = _file_report(log, PLEDGES, _log_gaps(log))
    if slots is not None:
        export = replace(export, promotions=read_promotions(slots, campaigns, Matcher(campaigns, table), how))
        files["promotion_"] = _file_report(slots, PROMOTIONS, _PROMOTION_GAPS)
    announce(files)
    return export


def _remark_on_units(sheet: Sheet) -> None:
    for role in _MONEY_ROLES:
        if role in sheet and _SMALL_UNITS.within(sheet[role].header):
            doubt(f"{sheet.origin}: {sheet[role].header!r} is taken as it stands; --pledge-scale rescales a log")


def _file_report(sheet: Sheet, layout: Layout, gaps: Mapping[str, str]) -> FileReport:
    """``gaps`` says what would follow from each role's being empty."""
    columns = {role: sheet[role].header if role in sheet else None for role in layout.headers}
    consequences = {}
    for role, consequence in gaps.items():
        if role not in sheet:
            likely = sheet.likely.get(role)
            hint = f"; likeliest: {some_of(likely, len(likely))}" if likely else ""
            consequences[role] = f"{consequence} ({layout.flag} {role}=HEADER{hint})"
    return FileReport(sheet.origin, columns, consequences, sheet.unused)


def _table_gaps(table: Sheet, currency: str, has_log: bool) -> dict[str, str]:
    gaps = {
        "id": "campaigns are known by their names",
        "name": "campaigns are shown by their ids",
        "category": "campaigns cannot be chosen by category",
        "state": "a campaign that was cancelled or suspended counts as live",
        "currency": f"all amounts are taken to be in {currency or 'one currency'}",
        "mode": "every campaign is taken to be all-or-nothing",
    }
    if "cancelled" in table:
        del gaps["state"]
    if "goal" not in table and "converted_goal" not in table:
        gaps["goal"] = "goals are estimates, from the totals and the funded shares"
    if "converted_pledged" not in table:
        unlogged = "amounts raised are estimates"
        gaps["pledged"] = "the log cannot be checked against totals" if has_log else unlogged
    if not has_log:
        gaps["backers"] = "the size of a pledge is the one typical of the goal"
    return gaps


def _log_gaps(log: Sheet) -> dict[str, str]:
    gaps = {
        "id": "a pledge that is listed twice counts twice",
        "promoted": "the log does not show the effect of promotion",
        "currency": "a pledge that names none is in its campaign's currency",
    }
    if "cumulative_count" not in log:
        gaps["count"] = "a row is one pledge, unless the rows are plainly daily sums"
    if "cancelled" not in log:
        gaps["state"] = "every pledge counts as paid"
    return gaps
