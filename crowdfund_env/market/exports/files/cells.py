"""A cell as text, whatever kind of file it came from."""

import datetime
import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

import numpy as np

from .optional_imports import pd

MAX_ROWS = 10_000_000
_BLANKS = frozenset(
    ("", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "nil", "-", "--", "\u2013", "\u2014", "\\n")
)

Row = tuple[int, Sequence[str]]  # its line number, and its cells
Rows = Iterator[Row]


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def clean(cell: str) -> str:
    """Trim a cell, and undo the ways that people make a spreadsheet keep a number as text."""
    cell = cell.strip().strip("\ufeff\u200b\u200e\u200f\x1a\0")
    if cell[:2] == '="' and cell[-1] == '"':
        return cell[2:-1]
    return cell[1:] if cell[:1] == "'" and cell[1:2].isdigit() else cell


def typed_rows(rows: Iterable[Iterable[object]]) -> Rows:
    return ((line, [as_text(value) for value in row]) for line, row in enumerate(rows, 1))


def as_text(value: object) -> str:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="replace").decode()  # JSON may hold half a pair
    if isinstance(value, Decimal) and value.is_finite() and value == value.to_integral_value():
        return f"{value.to_integral_value():f}"
    if isinstance(value, float | np.floating | Decimal):  # in a form that no decimal convention can misread
        number = float(value)
        return "" if math.isnan(number) else str(int(number)) if number.is_integer() else f"{number:.16e}"
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
