"""Reading a platform's export: its options, and the project table."""

import json
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationError

from ...core.errors import InputError
from ...core.scenario import Section, describe
from ...core.types import Floats
from .amounts import currency_code, read_numbers
from .columns import PLEDGES, PROJECTS, header_currency, key
from .dates import read_days
from .pledge_log import NO, YES, read_pledges, repeats, row_currencies
from .records import MAX_DAYS, Export, Projects
from .remarks import remark
from .sheets import Sheet, read_table

_ALL_OR_NOTHING = "aon allornothing fixed fixedfunding fixedgoal tudoounada todoonada toutourien allesodernichts"
_FLEXIBLE = "flex flexible flexiblefunding flexiblegoal flexivel keepitall keepwhatyouraise kia sub subscription"
_CANCELLED = "canceled cancelled suspended purged deleted rejected draft withdrawn"
_RUNNING = "live online active running open ongoing inprogress"


class Options(Section):
    """How to read the files. ``docs/exports.md`` describes each."""

    columns: dict[str, str] = Field(default_factory=dict)
    pledge_columns: dict[str, str] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma", ".", ","] | None = None
    encoding: str | None = None
    currency: str | None = None
    rates: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)


def read_export(projects: Any, pledges: Any, options: Mapping[str, Any]) -> Export:
    try:
        how = Options.model_validate(options)
    except ValidationError as error:
        raise InputError(describe(error)) from None
    mark = {"point": ".", "comma": ","}.get(how.decimal or "", how.decimal)
    table = read_table(projects, PROJECTS, how.columns, how.encoding)
    campaigns, currency = _read_projects(table, how, mark)
    if pledges is None:
        return Export(campaigns, None, currency, table.origin, "")
    log = read_table(pledges, PLEDGES, how.pledge_columns, how.encoding)
    rates = {currency_code(code): rate for code, rate in how.rates.items()}
    rows = read_pledges(log, campaigns, table, currency, rates, how.date_order, mark, how.pledge_columns)
    return Export(campaigns, rows, currency, table.origin, log.origin)


def _read_projects(table: Sheet, how: Options, mark: str | None) -> tuple[Projects, str]:
    count = len(table.lines)
    ids = table["id"].spread([re.sub(r"^(\d+)\.0$", r"\1", value) for value in table["id"].values], object)
    if not count:
        raise InputError(f"{table.origin}: there are no rows under the header")
    table.skip(table["id"].blank(), "no id")
    _skip_flexible(table)
    start, deadline = read_days(
        table, ("start", "deadline"), how.date_order, lambda a, b: int(((a <= b) & (b - a <= 366)).sum())
    )
    table.require("start", start, "a date", PROJECTS.flag)
    table.require("deadline", deadline, "a date", PROJECTS.flag)
    table.skip(deadline < start, "ends before it starts")
    table.skip(deadline - start >= MAX_DAYS, "runs for over two years")

    roles = ("goal", "pledged", "converted_goal", "converted_pledged", "backers")
    numbers, signs = read_numbers(table, roles, mark)
    role = "goal" if "goal" in table else "converted_goal"
    table.require(role, numbers[role], "a number", PROJECTS.flag)
    table.skip(numbers[role] <= 0, "the goal is not above zero")
    if role == "goal":
        own = row_currencies(table, signs)
    else:
        own = np.full(count, header_currency(table[role].header), object)
    currency, rate = _conversion(table, how, own, numbers)
    if role != "goal" and "currency" in table:  # only the goal is known to be converted
        own = row_currencies(table, signs)
        rate = np.where((own == currency) | (own == ""), rate, np.nan)
        goal = numbers[role]
    else:
        goal = np.round(numbers[role] * rate, 6)
    unknown = np.full(count, np.nan)
    pledged = np.round(numbers.get("pledged", unknown) * rate, 6)
    if "converted_pledged" in table and header_currency(table["converted_pledged"].header) == currency:
        pledged = np.where(np.isnan(pledged), numbers["converted_pledged"], pledged)
    table.skip(repeats(ids, table.kept), "the same id is on a later row")
    if not table.kept.any():
        raise InputError(f"{table.origin}: every row was skipped; no all-or-nothing campaign is left")

    category, subcategory = _categories(table)
    state = table.get("state")
    projects = Projects(
        id=ids,
        name=_words(table, "name"),
        category=category,
        subcategory=subcategory,
        goal=goal,
        start=np.nan_to_num(start).astype(np.int64),
        deadline=np.nan_to_num(deadline).astype(np.int64),
        currency=own,
        rate=rate,
        pledged=np.where(pledged >= 0, pledged, np.nan),
        backers=numbers.get("backers", unknown),
        cancelled=state.among(_CANCELLED) if state else np.zeros(count, bool),
        running=state.among(_RUNNING) if state else np.zeros(count, bool),
    )
    return projects[sorted(np.flatnonzero(table.kept), key=lambda row: (len(ids[row]), ids[row]))], currency


def _skip_flexible(table: Sheet) -> None:
    if mode := table.get("mode"):
        fixed, flexible = (NO, YES) if "flex" in key(mode.header) else (YES, NO)
        table.skip(mode.among(f"{_FLEXIBLE} {flexible}"), "not all-or-nothing")
        strange = ~mode.among(f"{_ALL_OR_NOTHING} {fixed}") & ~mode.blank() & table.kept
        if strange.sum() > 0.2 * table.kept.sum():
            raise InputError(
                f"{table.origin}: {table.cell('mode', strange)}, which is not a funding mode; "
                "write aon or flex, or ignore the column with --column mode="
            )
        table.skip(strange, "the funding mode is neither aon nor flex")


def _conversion(table: Sheet, how: Options, own: NDArray[Any], numbers: dict[str, Floats]) -> tuple[str, Floats]:
    """The export's one currency, and the rate that takes each row to it."""
    found = sorted(set(own[table.kept]) - {""})
    wanted, rates = currency_code(how.currency or ""), {currency_code(c): rate for c, rate in how.rates.items()}
    if rates and not wanted:
        raise InputError("--rate needs --currency, the currency that the rates convert to")
    if len(found) <= 1 and (found in ([], [wanted]) or not wanted or (found == ["$"] and not rates)):
        return wanted or "".join(found), np.ones(len(own))
    source = next((role for role in ("converted_goal", "rate") if role in table and "goal" in table), None)
    target = header_currency(table[source].header) if source else ""
    if source and not rates and (wanted in ("", target) or not target):
        if source == "rate":
            rate = read_numbers(table, ["rate"], ".")[0]["rate"]
        else:
            rate = numbers[source] / np.where(table.kept, numbers["goal"], 1)
        table.skip(~(rate > 0), f"nothing under {table[source].header!r} to convert its currency with")
        remark(f"{table.origin}: converted {', '.join(found)} by the column {table[source].header!r}")
        return target or wanted, rate
    if not wanted:
        raise InputError(
            f"{table.origin}: goals are in {', '.join(found):.200}, with no converted column; keep one currency with "
            f"--currency {found[-1]}, and convert others to it with --rate {found[0]}=NUMBER"
        )
    if not {wanted, *rates} & set(found):
        raise InputError(f"{table.origin}: no goal is in {wanted}; they are in {', '.join(found):.200}")
    rate = np.array([{**rates, wanted: 1.0}.get(code, math.nan) for code in own])
    table.skip(np.isnan(rate), f"not in {wanted}, and no --rate converts it")
    return wanted, rate


def _words(table: Sheet, role: str) -> NDArray[Any]:
    if role not in table:
        return np.full(len(table.lines), "", object)
    return table[role].spread([unicodedata.normalize("NFC", " ".join(v.split())) for v in table[role].values], object)


def _categories(table: Sheet) -> tuple[NDArray[Any], NDArray[Any]]:
    main, sub = _words(table, "category"), _words(table, "subcategory")
    for text in {text for text in main if text.startswith("{")}:
        try:  # Web Robots keeps Kickstarter's JSON
            about = json.loads(text)
            parent, nested, _ = str(about.get("slug", "")).partition("/")
            names = str(about.get("parent_name") or (parent.title() if nested else about["name"])), str(about["name"])
        except (ValueError, KeyError, RecursionError):
            continue
        rows = main == text
        main[rows], sub[rows] = names
    return main, sub
