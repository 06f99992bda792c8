"""Reading a project table, with a row a campaign."""

import json
import re
import unicodedata
from collections import Counter
from dataclasses import replace

import numpy as np

from ....core.errors import InputError
from ....core.types import Floats
from ..dates import TIME, read_days
from ..options import Options
from ..records import MAX_DAYS, Export, Projects, Texts, date_of
from ..remarks import ErrorCollector
from ..roles.column_roles import PROJECTS
from ..sheets import Sheet
from ..times import Clocks, read_clocks
from ..vocabulary import web_address
from .money import read_money
from .refunds import counted_once_paid, without_final_refunds
from .snapshots import current_rows
from .status_columns import read_campaign_states, skip_flexible

FIRST_HOURS = 6  # a campaign that closes by then cannot use that day's slot
_USUAL_DAYS = 366  # at most, in a campaign whose dates are read in the right order


def read_projects(table: Sheet, how: Options, day: int | None, is_today: bool) -> Export:
    """The all-or-nothing campaigns, in the order of their ids. Snapshots are read up to ``day``."""
    if not len(table.lines):
        raise InputError(f"{table.origin}: there are no rows under the header")
    label = "id" if "id" in table else "name"
    table.skip(table[label].blank(), f"no {label}")
    errors = ErrorCollector()
    with errors.catching():
        skip_flexible(table)
    with errors.catching():
        start, deadline, closes = _dates(table, how)
    with errors.catching():
        money = read_money(table, how)
    errors.raise_any()

    names = _words(table, "name")
    ids = campaign_ids(table) if "id" in table else _ids_from(names, start, money.goal, table)
    if not table.kept.any():
        raise InputError(f"{table.origin}: every row was skipped; no all-or-nothing campaign is left")

    category, subcategory = _categories(table)
    state, stopped_on = read_campaign_states(table, how)
    first_day = np.nan_to_num(start).astype(np.int64)
    url = table.get("url")
    rows = Projects(
        id=ids,
        name=names,
        category=category,
        subcategory=subcategory,
        goal=money.goal,
        start=first_day,
        deadline=np.nan_to_num(deadline).astype(np.int64),
        closes=closes,
        url=url.spread(list(map(web_address, url.values)), object) if url else _words(table, "url"),
        logged_from=first_day,
        opening=np.zeros(len(ids)),
        opening_backers=np.zeros(len(ids)),
        as_of=np.full(len(ids), np.nan),
        currency=money.own_currency,
        rate=money.rate,
        pledged=money.pledged,
        backers=money.backers,
        state=state,
        stopped_on=stopped_on,
    )
    projects, log = current_rows(table, rows, how, day, is_today)
    export = Export(projects, None, money.currency, table.origin, "", worked_out=money.worked_out)
    if log is None:
        return export
    log = without_final_refunds(counted_once_paid(log), projects, table.origin)
    return replace(export, pledges=log, log_origin=table.origin, from_snapshots=True)


def campaign_ids(table: Sheet) -> Texts:
    """The id on every row, kept or not; or the name, in a table without ids."""
    if "id" not in table:
        return _words(table, "name")
    return table["id"].spread([re.sub(r"^(\d+)\.0$", r"\1", value) for value in table["id"].values], object)


def _ids_from(names: Texts, start: Floats, goal: Floats, table: Sheet) -> Texts:
    """A campaign is known by its title. One that shares it, as a second try does, adds its launch, then its goal."""
    rows = np.flatnonzero(table.kept)
    campaigns = {(names[row], start[row], goal[row]) for row in rows}
    by_name = Counter(name for name, _, _ in campaigns)
    by_launch = Counter((name, day) for name, day, _ in campaigns)
    ids = names.copy()
    for row in rows:
        if by_launch[names[row], start[row]] > 1:
            ids[row] = f"{names[row]} ({date_of(start[row])}, {goal[row]:.0f})"
        elif by_name[names[row]] > 1:
            ids[row] = f"{names[row]} ({date_of(start[row])})"
    return ids


def _dates(table: Sheet, how: Options) -> tuple[Floats, Floats, Floats]:
    """The first and the last day, and the moment of closing where the table gives one."""

    def sensible(start: Floats, deadline: Floats) -> int:
        return int(((start <= deadline) & (deadline - start <= _USUAL_DAYS)).sum())

    start, deadline = read_days(table, ("start", "deadline"), how.date_order, sensible)
    table.require("start", start, "a date", PROJECTS.flag)
    table.require("deadline", deadline, "a date", PROJECTS.flag)
    table.skip(deadline < start, "ends before it starts")
    table.skip(deadline - start >= MAX_DAYS, "runs for over two years")
    opening = read_clocks(table["start"])
    if opening.has_times(table.kept):
        start = np.floor(opening.moments(start, how.zone))
    closing = read_clocks(table["deadline"])
    timed = ~np.isnan(closing.time) & _has_closing_times(table, opening, closing, how)
    closes = np.where(timed, closing.moments(deadline, how.zone), np.nan)
    last = np.where(timed, np.ceil(np.round(closes - FIRST_HOURS / 24, 7)) - 1, deadline)
    return start, np.maximum(last, start), closes


def _has_closing_times(table: Sheet, opening: Clocks, closing: Clocks, how: Options) -> bool:
    """Deadlines that are all at midnight are plain dates, unless the table shows that it means its times."""
    if closing.has_times(table.kept):
        return True
    written = table["deadline"].where(lambda value: TIME.search(value) and not value.endswith("T00:00:00"))
    zoned = how.zone is not None and not np.isnan(closing.offset[table.kept]).all()
    return zoned or (opening.has_times(table.kept) and bool(written[table.kept].any()))


def _words(table: Sheet, role: str) -> Texts:
    if role not in table:
        return np.full(len(table.lines), "", object)
    column = table[role]
    return column.spread([unicodedata.normalize("NFC", " ".join(value.split())) for value in column.values], object)


def _categories(table: Sheet) -> tuple[Texts, Texts]:
    main = _words(table, "category")
    sub = _words(table, "subcategory")
    for text in {text for text in main if text.startswith("{")}:
        try:  # Web Robots keeps Kickstarter's JSON
            about = json.loads(text)
            parent, nested, _ = str(about.get("slug", "")).partition("/")
            own = str(about["name"])
        except (ValueError, KeyError, RecursionError):
            continue
        rows = main == text
        main[rows] = str(about.get("parent_name") or (parent.title() if nested else own))
        sub[rows] = own
    return main, sub
