"""The project table's goals and totals, in one currency."""

import math
import shlex
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ....core.errors import InputError
from ....core.types import Floats
from ..amounts import read_numbers
from ..options import Options
from ..records import Texts
from ..remarks import remark
from ..roles.column_roles import PROJECTS, header_currency
from ..sheets import Sheet
from ..vocabulary import currency_code

_DECIMALS = 6
_SHARE_ROLES = ("funded_share", "funded_percent")
# Where a funded column has no percent sign, its upper quartile tells 0.24 from 24.
_LARGEST_SHARE = 3
_SMALLEST_PERCENT = 10


@dataclass(frozen=True)
class TableMoney:
    currency: str
    own_currency: Texts
    rate: Floats
    goal: Floats
    pledged: Floats
    backers: Floats
    worked_out: str  # "goal" or "pledged", if that came from the funded share


def read_money(table: Sheet, how: Options) -> TableMoney:
    roles = ("goal", "pledged", "converted_goal", "converted_pledged", "backers")
    numbers, signs = read_numbers(table, roles, how.decimal_mark)
    worked_out = _fill_from_share(table, how, numbers)
    role = "goal" if "goal" in numbers else "converted_goal"
    if role in table:
        table.require(role, numbers[role], "a number", PROJECTS.flag)
    table.skip(numbers[role] <= 0, "the goal is not above zero")

    own = row_currencies(table, signs)
    stated = own if role == "goal" else np.full(len(own), header_currency(table[role].header), object)
    currency, rate = _conversion(table, how, stated, numbers)
    goal = np.round(numbers[role] * rate, _DECIMALS)
    if role != "goal" and "currency" in table:  # only the goal is known to be converted
        rate = np.where((own == currency) | (own == ""), rate, np.nan)
    else:
        own = stated
    backers = numbers.get("backers", np.full(len(own), np.nan))
    return TableMoney(currency, own, rate, goal, _totals(table, numbers, currency, rate), backers, worked_out)


def row_currencies(table: Sheet, signs: Texts) -> Texts:
    """Each row's currency: from its column, or else from the sign on its amounts."""
    column = table.get("currency")
    if not column:
        return signs
    return np.where(column.blank(), signs, column.spread([currency_code(value) for value in column.values], object))


def _totals(table: Sheet, numbers: dict[str, Floats], currency: str, rate: Floats) -> Floats:
    ready = "pledged" in table and bool(currency) and header_currency(table["pledged"].header) == currency
    pledged = np.round(numbers.get("pledged", np.nan) * np.where(ready, 1, rate), _DECIMALS)
    if column := table.get("converted_pledged"):
        stated = header_currency(column.header)
        if stated == currency:
            pledged = np.where(np.isnan(pledged), numbers["converted_pledged"], pledged)
        elif "pledged" not in table and currency in ("", "$"):
            remark(f"{table.origin}: goals are taken to be in the same currency as {column.header!r}")
            pledged = numbers["converted_pledged"]
        else:
            table.release("converted_pledged")
    if "pledged" in table:
        unreadable = ~(numbers["pledged"] >= 0) & ~table["pledged"].blank() & table.kept
        if unreadable.any():
            remark(
                f"{table.origin}: {table.cell('pledged', unreadable)}, which is not an amount; "
                f"{unreadable.sum():,} such totals are taken as unknown"
            )
    return np.where(pledged >= 0, pledged, np.nan)


def _fill_from_share(table: Sheet, how: Options, numbers: dict[str, Floats]) -> str:
    """Work out the goals or the totals, whichever the table lacks, from how far each campaign is funded."""
    role = next((role for role in _SHARE_ROLES if role in table), None)
    has_goal = "goal" in table or "converted_goal" in table
    has_total = "pledged" in table or "converted_pledged" in table
    if role is None or (has_goal and (has_total or "goal" not in table)):
        for unneeded in _SHARE_ROLES:
            table.release(unneeded)
        return ""
    share, whole = _funded_shares(table, role, how)
    lacking = "pledged" if has_goal else "goal"
    if has_goal:
        numbers["pledged"] = np.round(numbers["goal"] * share, 2)
    else:
        known = (share > 0) & (numbers["pledged"] > 0)
        table.skip(~known, "no goal, and nothing raised from which to work it out")
        numbers["goal"] = np.round(numbers["pledged"] / np.where(known, share, np.nan), 2)
    remark(
        f"{table.origin}: {'totals' if has_goal else 'goals'} are estimated from {table[role].header!r}, in which "
        f"{whole} means fully funded; --column {lacking}=HEADER names the true ones"
    )
    return lacking


def _funded_shares(table: Sheet, role: str, how: Options) -> tuple[Floats, int]:
    """The shares, and the number that stands for a whole goal."""
    column = table[role]
    signed = any("%" in value for value in column.values)
    table[role] = replace(column, values=[value.replace("%", "").strip() for value in column.values])
    values = read_numbers(table, [role], how.decimal_mark)[0][role]
    positive = values[table.kept & (values > 0)]
    upper = np.quantile(positive, 0.75) if len(positive) else 0
    if signed or (role in how.columns and role == "funded_percent"):
        whole = 100
    elif role == "funded_share" or upper <= _LARGEST_SHARE:
        whole = 1
    elif upper >= _SMALLEST_PERCENT:
        whole = 100
    else:
        raise InputError(
            f"{table.origin}: under {column.header!r}, {upper:.3g} may mean {upper:.3g}% or {upper:.0%}; pass "
            f"--column 'funded_percent={column.header}' for the first, or --column 'funded_share={column.header}'"
        )
    return values / whole, whole


def _conversion(table: Sheet, how: Options, own: Texts, numbers: dict[str, Floats]) -> tuple[str, Floats]:
    """The export's one currency, and the rate that takes each row to it."""
    counts = Counter(own[table.kept & (own != "")])
    found = sorted(counts)
    wanted = currency_code(how.currency or "")
    rates = how.rates_by_code
    if rates and not wanted:
        raise InputError("--rate needs --currency, the currency that the rates convert to")
    if len(found) <= 1 and (found in ([], [wanted]) or not wanted or (found == ["$"] and not rates)):
        return wanted or "".join(found), np.ones(len(own))

    source = next((role for role in ("converted_goal", "rate") if role in table and "goal" in numbers), None)
    target = header_currency(table[source].header) if source else ""
    if source and not rates and (wanted in ("", target) or not target):
        rate = _rates_in(table, source, numbers)
        remark(f"{table.origin}: converted {', '.join(found)} by the column {table[source].header!r}")
        return target or wanted, rate

    if not wanted:
        under = f" under {table['currency'].header!r}" if "currency" in table else ""
        commonest, *others = sorted(found, key=counts.__getitem__, reverse=True)
        raise InputError(
            f"{table.origin}: goals are in {', '.join(found):.200}{under}, with no converted column; keep one currency "
            f"with --currency {shlex.quote(commonest)}, and convert others to it with "
            + " ".join(f"--rate {shlex.quote(f'{code}=NUMBER')}" for code in others)[:600]
        )
    if not {wanted, *rates} & set(found):
        raise InputError(f"{table.origin}: no goal is in {wanted}; they are in {', '.join(found):.200}")
    rates[wanted] = 1.0
    rate = np.array([rates.get(code, math.nan) for code in own])
    table.skip(np.isnan(rate), f"not in {wanted}, and no --rate converts it")
    return wanted, rate


def _rates_in(table: Sheet, source: str, numbers: dict[str, Floats]) -> Floats:
    if source == "rate":
        rate = read_numbers(table, ["rate"], ".")[0]["rate"]
    else:
        rate = numbers[source] / np.where(table.kept, numbers["goal"], 1)
    table.skip(~(rate > 0), f"nothing under {table[source].header!r} to convert its currency with")
    return rate
