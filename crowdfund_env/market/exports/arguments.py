"""The types of the public calls' arguments. The command line imports them at start-up, so nothing here is heavy."""

import datetime
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Protocol, TypeAlias, TypedDict


class DataFrameLike(Protocol):
    """A pandas DataFrame, named without importing pandas."""

    def itertuples(self) -> Iterable[tuple[object, ...]]: ...


TableLike: TypeAlias = str | PathLike[str] | DataFrameLike
DateLike: TypeAlias = str | datetime.date
"""A date, or its text as YYYY-MM-DD."""


class ReadingOptions(TypedDict, total=False):
    """How to read an export's files. ``docs/exports.md`` describes each key."""

    columns: Mapping[str, str]
    pledge_columns: Mapping[str, str]
    promotion_columns: Mapping[str, str]
    states: Mapping[str, str]
    date_order: str | None
    decimal: str | None
    encoding: str | None
    currency: str | None
    rates: Mapping[str, float | str]
    pledge_scale: float | None
    time_zone: str | None
    exported: DateLike | None
