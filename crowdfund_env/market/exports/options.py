"""What the calls that read an export accept, and those options once checked."""

import datetime
from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Annotated, Literal, Protocol, TypeAlias, TypedDict

from pydantic import Field, ValidationError

from ...core.errors import InputError
from ...core.scenarios.base import Section, describe
from .vocabulary import currency_code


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


class Options(Section):
    """``ReadingOptions``, checked."""

    columns: dict[str, str] = Field(default_factory=dict)
    pledge_columns: dict[str, str] = Field(default_factory=dict)
    promotion_columns: dict[str, str] = Field(default_factory=dict)
    states: dict[str, Literal["live", "ended", "stopped", "paid", "unpaid"]] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    decimal: Literal["point", "comma", ".", ","] | None = None
    encoding: str | None = None
    currency: str | None = None
    rates: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    pledge_scale: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None

    @classmethod
    def checked(cls, options: Mapping[str, object]) -> "Options":
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            raise InputError(describe(error)) from None

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)

    @property
    def rates_by_code(self) -> dict[str, float]:
        return {currency_code(code): rate for code, rate in self.rates.items()}
