"""Reading a pledge log, with a row a pledge or a row a day."""

from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import InputError
from ....core.types import Floats, Ints
from ..amounts import read_numbers
from ..dates import read_days
from ..files.optional_imports import pd
from ..options import Options
from ..records import LATE_DAYS, Export, Pledges, Projects, Texts
from ..remarks import remark
from ..roles.column_roles import PLEDGES, Layout, header_currency
from ..sheets import Sheet, repeats
from ..times import read_moments
from ..vocabulary import yes_or_no
from ..word_matching import key
from .id_matching import Matcher
from .money import row_currencies
from .refunds import counted_once_paid, refunded_parts, signed_amounts, without_final_refunds
from .running_totals import in_time_order, increments
from .status_columns import skip_unpaid

_LARGEST_COUNT = 1e8
# A column is taken for a running total when it rises this often from one day to the next, and hardly ever falls.
_LEAST_RISES = 12
_MOST_FALLS = 0.05


@dataclass(frozen=True)
class Placed:
    """The campaign and the day of each row."""

    project: Ints
    day: Floats
    moment: Floats  # with its time of day, where that is needed


@dataclass(frozen=True)
class _Amounts:
    role: str  # the one that they came from
    values: Floats
    signs: Texts
    converted: Floats | None  # where the log has such a column


def read_pledges(log: Sheet, export: Export, matcher: Matcher, how: Options) -> Export:
    """``export`` with this log."""
    projects = export.projects
    placed = place_rows(log, PLEDGES, projects, matcher, how)
    amounts, count = _amounts_and_counts(log, placed, how)
    values = _converted(log, amounts, projects[placed.project], export.currency, how) * (how.pledge_scale or 1)
    day = np.nan_to_num(placed.day).astype(np.int64)
    rows = Pledges(placed.project, day, values, count, read_promoted(log, PLEDGES))[log.kept]
    cumulative_count = "cumulative_count" in log and "count" not in log
    if amounts.role == "cumulative_amount" or cumulative_count:
        rows = rows[in_time_order(rows.project, placed.moment[log.kept])]
    if amounts.role == "cumulative_amount":
        counts = (
            rows.count if cumulative_count else pd.Series(rows.count).groupby(rows.project).cumsum().to_numpy(float)
        )
        rows, projects = increments(replace(rows, count=counts), projects)
    elif cumulative_count:
        rows = _with_added_counts(rows, projects)
    rows = without_final_refunds(counted_once_paid(rows), projects, log.origin)
    return replace(export, projects=projects, pledges=rows, log_origin=log.origin)


def _with_added_counts(log: Pledges, projects: Projects) -> Pledges:
    """A first count that covers earlier days says nothing of its own day, which gets the fewest."""
    first = np.diff(log.project, prepend=-1) != 0
    late = projects.start[log.project] < log.day.min(initial=2**31)
    return replace(log, count=np.where(first, log.count * ~late, np.maximum(np.diff(log.count, prepend=0), 0)))


def place_rows(sheet: Sheet, layout: Layout, projects: Projects, matcher: Matcher, how: Options) -> Placed:
    project = matcher.campaigns(sheet, layout.flag)
    start = projects.start[project]
    last = projects.deadline[project] + LATE_DAYS

    def sensible(day: Floats) -> int:
        return int((sheet.kept & (start <= day) & (day <= last)).sum())

    (day,) = read_days(sheet, ["date"], how.date_order, sensible)
    sheet.require("date", day, "a date", layout.flag)
    moment = day
    if how.zone or "cumulative_amount" in sheet or "cumulative_count" in sheet:
        moment = read_moments(sheet["date"], day, sheet.kept, how.zone)
    day = np.floor(moment)
    return Placed(matcher.by_date(sheet, project, day), day, moment)


def _amounts_and_counts(log: Sheet, placed: Placed, how: Options) -> tuple[_Amounts, Floats]:
    """Those of the rows that count. Counts are NaN where the log has none."""
    money = next(role for role in ("amount", "converted_amount", "cumulative_amount") if role in log)
    tally = next((role for role in ("count", "cumulative_count") if role in log), "")
    numbers, signs = read_numbers(log, [money, "converted_amount", "refunded_amount", tally], how.decimal_mark)
    amount = numbers[money]
    count = numbers.get(tally, np.full(len(amount), np.nan))
    if tally:  # a day without pledges is often left blank
        amount = np.where(log[money].blank() & (count == 0), 0, amount)
        count = np.where(log[tally].blank() & (amount == 0), 0, count)
    netted = np.zeros(len(amount), bool)
    if money != "cumulative_amount":
        amount, netted = signed_amounts(log, placed.project, amount)
    gross = amount
    if money == "amount" and "refunded_amount" in numbers:
        amount = gross - refunded_parts(log, placed.project, gross, numbers["refunded_amount"])
        netted |= (amount > 0) & (amount < gross)
    if tally == "count":
        count = np.where(amount < 0, 0, count)
    skip_unpaid(log, placed.project, netted, how)
    if "id" in log:
        _skip_repeats(log, amount)
    log.require(money, amount, "a number", PLEDGES.flag)
    log.skip((amount < 0) & (money == "cumulative_amount"), "the running total is below zero")
    if tally:
        whole = (count == np.abs(np.round(count))) & (count < _LARGEST_COUNT)
        log.require(tally, np.where(whole, count, np.nan), "a count", PLEDGES.flag)
    for role, values in {money: amount, tally: count}.items():
        if role and not role.startswith("cumulative") and role not in how.pledge_columns:
            _refuse_running_totals(log, role, placed, values)
    kept_share = np.divide(amount, np.abs(gross), out=np.ones(len(amount)), where=gross != 0)
    converted = np.abs(numbers["converted_amount"]) * kept_share if "converted_amount" in numbers else None
    return _Amounts(money, amount, signs, converted), count


def _skip_repeats(log: Sheet, amount: Floats) -> None:
    """A pledge's refunds share its id, and it may have several, of different sizes."""
    ids = log["id"].text()
    for row in np.flatnonzero(amount < 0):
        ids[row] = f"{ids[row]} {amount[row]}"
    log.skip(repeats(ids[::-1], log.kept[::-1])[::-1] & ~log["id"].blank(), "the same pledge id is on an earlier row")


def _refuse_running_totals(log: Sheet, role: str, placed: Placed, values: Floats) -> None:
    rows = np.flatnonzero(log.kept)[in_time_order(placed.project[log.kept], placed.day[log.kept])]
    next_day = (np.diff(placed.project[rows]) == 0) & (np.diff(placed.day[rows]) > 0)
    steps = np.diff(values[rows])[next_day]
    rises = (steps > 0).sum()
    if rises >= _LEAST_RISES and (steps < 0).sum() <= _MOST_FALLS * rises:
        header = log[role].header
        raise InputError(
            f"{log.origin}: {header!r} rises from day to day like a running total; if it is one, pass --pledge-column "
            f"'cumulative_{role.removeprefix('converted_')}={header}', and if not, --pledge-column '{role}={header}'"
        )


def _converted(log: Sheet, amounts: _Amounts, owners: Projects, currency: str, how: Options) -> Floats:
    """Amounts in the export's currency. One that names none is in its campaign's."""
    rates = how.rates_by_code
    stated = header_currency(log[amounts.role].header)
    own = np.full(len(owners), stated, object) if stated else row_currencies(log, amounts.signs)
    found = sorted(set(own[log.kept]) - {""})
    if len(found) == 1 and currency in ("", "$") and (owners.rate == 1).all():
        return amounts.values

    unnamed = (own == "") | ((own == "$") & ("$" not in rates) & (len(found) == 1))
    rate = np.where(unnamed | (own == owners.currency), owners.rate, np.nan)
    for code, value in {**rates, currency: 1.0}.items():
        rate[(own == code) & ~unnamed] = value
    converted = amounts.values * rate
    if amounts.converted is not None and header_currency(log["converted_amount"].header) in ("", currency):
        ours = (rate == 1) | np.isnan(amounts.converted) | (amounts.role == "cumulative_amount")
        converted = np.where(ours, converted, amounts.converted)
    elif (unnamed & log.kept & (owners.rate != 1)).any():
        remark(f"{log.origin}: amounts are taken to be in each campaign's own currency")

    stuck = np.isnan(converted) & log.kept
    if stuck.any():
        code = own[stuck.argmax()] or owners.currency[stuck.argmax()]
        raise InputError(
            f"{log.origin}: {log.line(stuck)} is in {code}, and nothing converts it to the currency "
            f"of the goals; pass --currency {currency or 'CODE'} --rate {code}=NUMBER"
        )
    return converted


def read_promoted(sheet: Sheet, layout: Layout) -> Floats:
    """1 or 0 for each row, or NaN for all where there is no such column."""
    column = sheet.get("promoted")
    if not column:
        return np.full(len(sheet.lines), np.nan)
    yes = column.where(lambda value: yes_or_no(value) or key(value) in ("promoted", "featured"))
    no = column.where(lambda value: yes_or_no(value) is False) | column.blank()
    strange = ~yes & ~no & sheet.kept
    if strange.any():
        raise InputError(
            f"{sheet.origin}: {sheet.cell('promoted', strange)}; write 1 or 0 for a day with or without promotion, "
            f"or ignore the column with {layout.flag} promoted="
        )
    return yes.astype(float)
