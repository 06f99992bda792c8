"""The options that say how to read an export, checked."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from ...core.errors import InputError
from ...core.scenarios.base import Section, describe
from .vocabulary import currency_code


class Options(Section):
    """``docs/exports.md`` describes each."""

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
