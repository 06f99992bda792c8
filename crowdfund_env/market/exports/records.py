"""A platform's campaigns and pledges as plain arrays. Dates are days since 1970."""

import datetime
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.types import Floats, Ints

MAX_DAYS = 731
_EPOCH = datetime.date(1970, 1, 1)


def day_number(date: Any, flag: str) -> int:
    try:
        if isinstance(date, datetime.datetime):
            date = date.date()
        return ((date if isinstance(date, datetime.date) else datetime.date.fromisoformat(date)) - _EPOCH).days
    except (TypeError, ValueError):
        raise InputError(f"{flag} must be a date written as YYYY-MM-DD, not {date!r:.60}") from None


def date_of(day: Any) -> datetime.date:
    return _EPOCH + datetime.timedelta(int(day))


@dataclass(frozen=True)
class Arrays:
    """Arrays of one length, which are indexed together."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})


@dataclass(frozen=True)
class Projects(Arrays):
    """All-or-nothing campaigns, live from ``start`` to ``deadline`` inclusive. Unknown numbers are NaN."""

    id: NDArray[Any]
    name: NDArray[Any]
    category: NDArray[Any]
    subcategory: NDArray[Any]
    goal: Floats
    start: Ints
    deadline: Ints
    currency: NDArray[Any]  # the campaign's own
    rate: Floats  # from that to the export's
    # The rest are as they stood when the table was exported.
    pledged: Floats
    backers: Floats
    cancelled: NDArray[np.bool_]
    running: NDArray[np.bool_]


@dataclass(frozen=True)
class Pledges(Arrays):
    """Rows of a log. ``count`` and ``promoted`` are NaN where it has no such column."""

    project: Ints
    day: Ints
    amount: Floats
    count: Floats
    promoted: Floats


@dataclass(frozen=True)
class Export:
    projects: Projects
    pledges: Pledges | None
    currency: str
    origin: str
    log_origin: str

    def log_until(self, day: float) -> Pledges:
        assert self.pledges is not None
        return self.pledges[self.pledges.day <= day]
