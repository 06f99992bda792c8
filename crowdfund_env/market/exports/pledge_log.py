"""Reading a pledge log, with a row a pledge or a row a day."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.types import Flags, Floats, Ints
from .amounts import currency_code, read_numbers
from .columns import PLEDGES, header_currency
from .dates import read_days
from .records import Pledges, Projects
from .remarks import remark
from .sheets import Sheet, pd

YES = "1 10 100 true t yes y x on sim si oui ja wahr vrai verdadeiro verdadero"  # as keys, so 1.0 is 10
NO = "0 00 000 false f no n off nao non nein falsch faux falso"
_UNPAID = "canceled cancelled declined refused rejected chargeback errored error dropped deleted void voided failed"


def repeats(ids: NDArray[Any], kept: Flags) -> Flags:
    """The kept rows whose id is on a later kept row too."""
    repeated = np.zeros(len(ids), bool)
    repeated[kept] = pd.Index(ids[kept]).duplicated(keep="last")
    return repeated


def row_currencies(table: Sheet, signs: NDArray[Any]) -> NDArray[Any]:
    """Each row's currency: from its column, or else from the sign on its amounts."""
    if not (column := table.get("currency")):
        return signs
    return np.where(column.blank(), signs, column.spread([currency_code(v) for v in column.values], object))


def read_pledges(
    log: Sheet,
    projects: Projects,
    table: Sheet,
    currency: str,
    rates: Mapping[str, float],
    date_order: str | None,
    mark: str | None,
    named: Collection[str],
) -> Pledges:
    project = _match(log, projects, table)
    start, deadline = projects.start[project], projects.deadline[project]
    (day,) = read_days(log, ["date"], date_order, lambda d: int((log.kept & (start <= d) & (d <= deadline + 7)).sum()))
    log.require("date", day, "a date", PLEDGES.flag)
    if "state" in log:
        _skip_unpaid(log, project)
    if "id" in log:
        first = ~repeats(log["id"].text()[::-1], log.kept[::-1])[::-1]
        log.skip(~first & ~log["id"].blank(), "the same pledge id is on an earlier row")

    money = next(role for role in ("amount", "converted_amount", "cumulative_amount") if role in log)
    tally = next((role for role in ("count", "cumulative_count") if role in log), None)
    numbers, signs = read_numbers(log, [money, "converted_amount", *([tally] if tally else [])], mark)
    amount, count = numbers[money], numbers[tally] if tally else np.full(len(day), np.nan)
    if tally:  # a day without pledges is often left blank
        amount = np.where(log[money].blank() & (count == 0), 0, amount)
        count = np.where(log[tally].blank() & (amount == 0), 0, count)
    log.require(money, amount, "a number", PLEDGES.flag)
    if tally:
        log.require(
            tally, np.where((count == np.abs(np.round(count))) & (count < 1e8), count, np.nan), "a count", PLEDGES.flag
        )
    if money == "cumulative_amount":
        amount = _increments(log, project, day, amount)
    elif money not in named:
        _refuse_running_totals(log, money, project, day, amount)
    if tally == "cumulative_count":
        count = _increments(log, project, day, count)
    elif tally and tally not in named:
        _refuse_running_totals(log, tally, project, day, count)
    log.skip(amount < 0, "the amount is negative")
    amount = _converted(log, money, amount, numbers, signs, projects[project], currency, rates)
    count = np.where(amount > 0, np.maximum(count, 1), 0 * count)
    return Pledges(project, np.nan_to_num(day).astype(np.int64), amount, count, _promoted(log))[log.kept]


def _plain(text: str) -> str:
    """An id as it is once a spreadsheet has taken it for a number, or a person has retyped it."""
    number = re.fullmatch(r"0*(\d+|\d{1,3}(?:[,. ]\d{3})+)(?:[.,]00?)?", text)
    return re.sub(r"\D", "", number[1]) if number else text.casefold()


def _match(log: Sheet, projects: Projects, table: Sheet) -> Ints:
    """The campaign of each row, by id or else by name."""
    log.skip(log["project"].blank(), "no project")
    index: dict[str, int] = {}
    for labels in (projects.name, projects.id):
        plain = [_plain(label) for label in labels]
        twice = pd.Index(plain).duplicated(keep=False)
        index |= {label: j for j, label in enumerate(plain) if label and not twice[j]}
    left_out = {_plain(label) for label in table["id"].text()[~table.kept]}
    exact = dict.fromkeys(table["id"].values, -1) | {label: j for j, label in enumerate(projects.id)}
    column = log["project"]
    project = column.spread(
        [exact.get(v, index.get(_plain(v), -1 if _plain(v) in left_out else -2)) for v in column.values], np.int64
    )
    unmatched = (project == -2) & log.kept
    # A bare "id" may number the pledges, and then some of its values match campaigns by chance.
    by_chance = column.header.lower() == "id" and len(column.values) == len(project) and unmatched.any()
    if by_chance or (log.kept.any() and unmatched.sum() == log.kept.sum()):
        raise InputError(
            f"{log.origin}: {log.cell('project', unmatched)}, which is no campaign of {table.origin}; "
            "name the column of campaign ids with --pledge-column project=HEADER"
        )
    log.skip(unmatched, "its campaign is not in the project table")
    log.skip(project == -1, "its campaign was skipped")
    return np.maximum(project, 0)


def _skip_unpaid(log: Sheet, project: Ints) -> None:
    """A refund stays, since it comes later, when its campaign fails."""
    unpaid = log["state"].among(_UNPAID)
    bad, rows = np.bincount(project, unpaid & log.kept), np.bincount(project, log.kept)
    if bad.max(initial=0) > 2 and ((bad == 0) | (bad == rows)).all():
        remark(f"{log.origin}: {log['state'].header!r} is the same for all of a campaign's rows, so it is not used")
    else:
        log.skip(unpaid, "the pledge was cancelled or not paid")


def _increments(log: Sheet, project: Ints, day: Floats, totals: Floats) -> Floats:
    """From running totals to what each row adds. A fall is set against the next rises."""
    rows = np.flatnonzero(log.kept)[np.lexsort((day[log.kept], project[log.kept]))]
    peaks = pd.Series(totals[rows]).groupby(project[rows]).cummax()
    added = np.zeros(len(totals))
    added[rows] = peaks.groupby(project[rows]).diff().fillna(peaks)
    return added


def _refuse_running_totals(log: Sheet, role: str, project: Ints, day: Floats, amount: Floats) -> None:
    rows = np.flatnonzero(log.kept)[np.lexsort((day[log.kept], project[log.kept]))]
    steps = np.diff(amount[rows])[(np.diff(project[rows]) == 0) & (np.diff(day[rows]) > 0)]
    if (steps > 0).sum() >= 12 and (steps < 0).sum() <= 0.05 * (steps > 0).sum():
        header = log[role].header
        raise InputError(
            f"{log.origin}: {header!r} rises from day to day like a running total; if it is one, pass --pledge-column "
            f"'cumulative_{role.removeprefix('converted_')}={header}', and if not, --pledge-column '{role}={header}'"
        )


def _converted(
    log: Sheet,
    role: str,
    amount: Floats,
    numbers: dict[str, Floats],
    signs: NDArray[Any],
    owners: Projects,
    currency: str,
    rates: Mapping[str, float],
) -> Floats:
    """Amounts in the export's currency. One that names none is in its campaign's."""
    stated = header_currency(log[role].header)
    own = np.full(len(amount), stated, object) if stated else row_currencies(log, signs)
    found = sorted(set(own[log.kept]) - {""})
    if len(found) == 1 and currency in ("", "$") and (owners.rate == 1).all():
        return amount
    plain = (own == "") | ((own == "$") & ("$" not in rates) & (len(found) == 1))
    rate = np.where(plain | (own == owners.currency), owners.rate, np.nan)
    for code, value in {**rates, currency: 1.0}.items():
        rate[(own == code) & ~plain] = value
    converted = amount * rate
    if "converted_amount" in log and header_currency(log["converted_amount"].header) in ("", currency):
        ready = numbers["converted_amount"]
        converted = np.where((rate == 1) | np.isnan(ready) | (role == "cumulative_amount"), converted, ready)
    elif (plain & log.kept & (owners.rate != 1)).any():
        remark(f"{log.origin}: amounts are taken to be in each campaign's own currency")
    if (stuck := np.isnan(converted) & log.kept).any():
        code = own[stuck.argmax()] or owners.currency[stuck.argmax()]
        raise InputError(
            f"{log.origin}: line {log.lines[stuck.argmax()]} is in {code}, and nothing converts it to the currency "
            f"of the goals; pass --currency {currency or 'CODE'} --rate {code}=NUMBER"
        )
    return converted


def _promoted(log: Sheet) -> Floats:
    if not (column := log.get("promoted")):
        return np.full(len(log.lines), np.nan)
    words = [re.sub(r"^([01])[.,]0+$", r"\1", value) for value in column.values]
    plain = column.spread([not re.search(r"\d.|.\d", word) for word in words], bool)  # not 10, nor 0.1
    yes = column.among(f"{YES} promoted featured") & plain
    if (strange := ~yes & ~(column.among(NO) & plain) & ~column.blank() & log.kept).any():
        raise InputError(
            f"{log.origin}: {log.cell('promoted', strange)}; write 1 or 0 for a day with or without promotion, "
            "or ignore the column with --pledge-column promoted="
        )
    return yes.astype(float)
