"""Dates, however they are spelt. The day is the one written; ``times`` reads the time of day and the zone."""

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.errors import InputError
from ...core.types import Floats
from .files.optional_imports import pd
from .records import day_number
from .sheets import Column, Sheet
from .word_matching import key

ORDERS = ("dmy", "mdy", "ymd")

# English, Portuguese, Spanish, French, German, Italian and Dutch.
_MONTH_NAMES = (
    "january janeiro enero janvier januar gennaio januari",
    "february fevereiro febrero fevrier februar febbraio februari",
    "march marco marzo mars marz mrz maart mrt",
    "april abril avril aprile",
    "may maio mayo mai maggio mei",
    "june junho junio juin juni giugno",
    "july julho julio juillet juli luglio",
    "august agosto aout augustus",
    "september setembro septiembre septembre settembre",
    "october outubro octubre octobre oktober ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre decembre dezember dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
}
TIME = re.compile(
    r"(?:\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|(?<=\d{4} )\d\d?\.\d\d(?:\.\d\d)?|\d\d?(?= ?[AaPp]\.?[Mm]\b))"
    r"\s*(?:[AaPp]\.?[Mm]\.?)?\s*(?:Z|UTC|GMT)?\s*(?:[+-]\d\d?(?::?\d\d)?)?"
)
COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:T\d{4,6}.*| \d{4,6}|\d{6}|\d{4}|\.0+)?")
_COUNT = re.compile(r"\d{5,19}([.,]\d+)?|\d[.,]\d{7,}[eE]\+?\d\d?|\d{1,3}([,. \u00a0\u202f']\d{3}){3,4}([.,]00?)?")
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?!\d)")
_NONE = (math.nan,) * 3
_LONGEST = 80  # characters
_LAST_DAY = 80_000
_SPREADSHEET_DAYS = (30_000, 80_000)
_SPREADSHEET_1970 = 25_569
_UNIX_SECONDS = (3e8, 5e9)

Readings = tuple[float, ...]  # the day under each of ORDERS


class CountedMoment(NamedTuple):
    moment: float  # in days since 1970; NaN if the number can be no date
    is_utc: bool


def spelt_day(text: str, *, only_if_sure: bool = False) -> float:
    """One day that ``text`` may stand for, or NaN."""
    days = [day for day in _readings(text[:_LONGEST]) if not math.isnan(day)]
    return math.nan if not days or (only_if_sure and len(set(days)) > 1) else days[0]


def read_days(table: Sheet, roles: Sequence[str], order: str | None, sensible: Callable[..., int]) -> list[Floats]:
    """Days since 1970 under each role, NaN where there is none.

    Where every date can be read in two orders, ``sensible`` counts the rows that make sense under each.
    """
    days = np.stack([_column(table[role]) for role in roles])  # role, row, order
    if order is not None:
        return list(days[..., ORDERS.index(order)])
    failed = np.isnan(days) & table.kept[:, None]
    only_dmy = failed[..., 1] & ~failed[..., 0]
    only_mdy = failed[..., 0] & ~failed[..., 1]

    def cell(cells: np.ndarray) -> str:
        role = int(cells.any(axis=1).argmax())
        return table.cell(roles[role], cells[role])

    failures = failed.sum(axis=(0, 1))
    scores = {i: sensible(*days[..., i]) for i in range(len(ORDERS)) if failures[i] == failures.min()}
    best = max(scores, key=scores.__getitem__)
    if only_dmy.any() and only_mdy.any() and (best < 2 or scores[best] < 0.5 * table.kept.sum()):
        raise InputError(
            f"{table.origin}: {cell(only_dmy)} but {cell(only_mdy)}; write the dates one way, "
            "or pass --date-order dmy or mdy to skip the others"
        )
    for other, score in scores.items():
        differ = (np.abs(days[..., other] - days[..., best]) > 0) & table.kept
        if differ.any() and score >= 0.9 * scores[best]:
            raise InputError(
                f"{table.origin}: {cell(differ)}, and nothing in the file tells day from month; "
                f"pass --date-order {ORDERS[best]} or --date-order {ORDERS[other]}"
            )
    return list(days[..., best])


def _column(column: Column) -> Floats:
    # A log's timestamps are all different, but its days are few.
    days = [v[:10] if v[13:14] == ":" and v[10] in " T" and " " not in v[:10] else v for v in column.values]
    codes, days = pd.factorize(np.array(days, object))
    return column.spread(np.array([_readings(day) for day in days], float).reshape(-1, len(ORDERS))[codes])


def _readings(text: str) -> Readings:
    if _ISO.match(text):
        return _written(text[:10])
    if compact := COMPACT.fullmatch(text):
        return _written("-".join(compact.groups()))
    if counted := counted_moment(text):
        return (counted.moment // 1,) * 3
    return _written(TIME.sub(" ", text))


def counted_moment(text: str) -> CountedMoment | None:
    """A spreadsheet's day number, or a unix time in seconds or thousandths of them."""
    if not (count := _COUNT.fullmatch(text)):
        return None
    number = float(re.sub(r"\D", "", text.removesuffix(count[3] or "")) if count[2] else text.replace(",", "."))
    if _SPREADSHEET_DAYS[0] < number < _SPREADSHEET_DAYS[1]:
        return CountedMoment(number - _SPREADSHEET_1970, False)
    while number >= 1000 * _UNIX_SECONDS[0]:
        number /= 1000
    return CountedMoment(number // 1 / 86_400 if _UNIX_SECONDS[0] <= number < _UNIX_SECONDS[1] else math.nan, True)


@lru_cache(maxsize=2**15)
def _written(text: str) -> Readings:
    numbers = re.findall(r"[0-9]+", text)
    months = [_MONTHS[word] for word in map(key, re.findall(r"[^\W\d_]+", text)) if word in _MONTHS]
    if months and len(numbers) == 2:
        year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
        return (_day(year, str(months[-1]), day),) * 3
    if len(numbers) != 3:
        return _NONE
    a, b, c = numbers
    return (_day(a, b, c),) * 3 if len(a) == 4 else (_day(c, b, a), _day(c, a, b), _day(a, b, c))


def _day(year: str, month: str, day: str) -> float:
    if len(year) == 2:
        year = ("19" if year >= "70" else "20") + year
    try:
        number = day_number(f"{year}-{month:0>2}-{day:0>2}", "date")
    except InputError:
        return math.nan
    return number if 0 < number < _LAST_DAY else math.nan  # exports write 1970-01-01 for "never"
