"""The options for reading an export, once checked."""

import datetime
import re
from collections.abc import Mapping
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import Field, ValidationError, field_validator

from ...core.errors import InputError
from ...core.scenarios.base import Section, describe
from .records import day_number
from .vocabulary import currency_code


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
    time_zone: str | None = None
    exported: int | None = None  # as a day's number

    @classmethod
    def checked(cls, options: Mapping[str, object]) -> "Options":
        exported = options.get("exported")
        try:
            return cls.model_validate(
                {**options, "exported": None if exported is None else day_number(exported, "--exported")}
            )
        except ValidationError as error:
            raise InputError(describe(error)) from None

    @field_validator("time_zone")
    @classmethod
    def _check_zone(cls, name: str | None) -> str | None:
        if name is not None:
            _zone(name)
        return name

    @property
    def zone(self) -> datetime.tzinfo | None:
        return None if self.time_zone is None else _zone(self.time_zone)

    @property
    def decimal_mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal or "", self.decimal)

    @property
    def rates_by_code(self) -> dict[str, float]:
        return {currency_code(code): rate for code, rate in self.rates.items()}


def _zone(name: str) -> datetime.tzinfo:
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])([01]?\d)(?::?([0-5]\d))?", name.strip(), re.IGNORECASE):
        span = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return datetime.timezone(-span if offset[1] == "-" else span)
    if name.upper() == "UTC":
        return datetime.UTC
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"{name!r:.60} is not a zone; give --time-zone one such as Europe/Paris, America/Sao_Paulo or UTC-03:00"
        ) from None
