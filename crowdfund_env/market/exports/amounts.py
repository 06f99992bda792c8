"""Numbers and sums of money, however they are spelt."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.types import Floats
from .sheets import Sheet
from .vocabulary import currency_code

_UNIT = r"[A-Za-z]{0,3}[$€£¥₹₩₽₺₪]|[A-Z]{3}|kr\.?|zł|Kč|Fr\.?|Rs\.?"
_NUMBER = re.compile(
    rf"([-+(]?) ?({_UNIT})? ?([-+(]?) ?([\d.,](?:[\d.,' ]*\d)?)(?:[.,]-*)?\)? ?({_UNIT})? ?([-)]?)", re.ASCII
)
_SCIENTIFIC = re.compile(r"[-+]?\d+([.,]\d+)?[eE][-+]?\d+", re.ASCII)
_FORMS = {
    mark: re.compile(rf"(\d*|[1-9]\d{{0,2}}([{group}' ]\d{{2,3}})*[{group}' ]\d{{3}})([{mark}]\d+)?")
    for mark, group in (".,", ",.")
}
_LARGEST = 1e15


class _Spelling(NamedTuple):
    point: float = math.nan  # its value where the decimal mark is a point
    comma: float = math.nan
    digits: str = ""
    unit: str = ""


def spelt_value(text: str) -> float:
    """One number that ``text`` may stand for, or NaN."""
    spelling = _spell(text)
    return spelling.comma if math.isnan(spelling.point) else spelling.point


def read_numbers(
    table: Sheet, roles: Sequence[str], decimal: str | None
) -> tuple[dict[str, Floats], NDArray[np.object_]]:
    """The numbers under each role that the table has (NaN where there is none), and each row's currency sign.

    Only a value such as 1.234 depends on the decimal mark, which the file's other values must then settle.
    """
    spellings = {role: [_spell(value) for value in table[role].values] for role in roles if role in table}
    mark = decimal or _decimal_mark(table, spellings)
    numbers = {}
    units = np.full(len(table.lines), "", object)
    for role, column in spellings.items():
        pairs = np.array([s[:2] for s in column], float).reshape(-1, 2)
        first, second = pairs.T if mark == "." else pairs.T[::-1]
        values = np.where(np.isnan(first), second, first)
        numbers[role] = table[role].spread(np.where(np.abs(values) < _LARGEST, values, np.nan))
        if not role.startswith("converted") and any(s.unit for s in column):
            units = np.where(units == "", table[role].spread([s.unit for s in column], object), units)
    return numbers, units


def _spell(text: str) -> _Spelling:
    if text.isascii() and text.isdigit():
        return _Spelling(float(text), float(text), text)
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    if _SCIENTIFIC.fullmatch(text):
        return _Spelling(value := float(text.replace(",", ".")), value)
    if not (parts := _NUMBER.fullmatch(text)) or not parts[4].strip(".,"):
        return _Spelling()
    sign = -1 if {parts[1], parts[3], parts[6]} & {"-", "("} else 1
    digits = parts[4]
    point, comma = (
        sign * float(re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")) if form.fullmatch(digits) else math.nan
        for mark, form in _FORMS.items()
    )
    return _Spelling(point, comma, digits, currency_code(parts[5] or parts[2] or ""))


def _decimal_mark(table: Sheet, spellings: dict[str, list[_Spelling]]) -> str:
    every = [s for column in spellings.values() for s in column]
    open_ = [s for s in every if abs(s.point - s.comma) > 0]
    if not open_:
        return "."
    marks = {"." if math.isnan(s.comma) else "," for s in every if math.isnan(s.point) != math.isnan(s.comma)}
    if len(marks) == 1:
        return marks.pop()
    used = {s.digits[-4] for s in open_}
    if not marks and len(used) == 1:
        # Decimals are either padded with zeros in every value or in none: 4.000 beside 800 is four thousand.
        bare = [s.digits for s in every if s.digits.isdigit()]
        if bare and max(map(len, bare)) <= 3 and any(s.digits.endswith("0") for s in open_):
            return "," if "." in used else "."
    role = next(role for role, column in spellings.items() if open_[0] in column)
    where = table.cell(role, table[role].spread([s is open_[0] for s in spellings[role]], bool))
    low, high = sorted(open_[0][:2], key=abs)
    raise InputError(
        f"{table.origin}: {where}, which may be {low:g} or {high:g}; "
        "name the decimal mark with --decimal point or --decimal comma"
    )
