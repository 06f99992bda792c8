"""A platform's campaigns and pledges as plain arrays. Dates are days since 1970."""

import datetime
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...core.errors import InputError
from ...core.types import Flags, Floats, Ints
from .vocabulary import State

MAX_DAYS = 731
LATE_DAYS = 7  # a payment can clear this long after the deadline
UNKNOWN_STATE = "unknown"
CALENDAR_FORMAT = 1
CALENDAR_HEADER = ("format", "date", "campaign_id", "name", "promoted", "chance", "how")
REDRAWN = "redrawn"  # marks a day of the calendar whose first draw was overruled
_DAYS_IN_A_CELL = 2**20
_EPOCH = datetime.date(1970, 1, 1)

Texts = NDArray[np.object_]
CalendarEntry = dict[str, str]  # a row as we write it, with any columns that a user has added


def day_number(date: object, flag: str) -> int:
    with suppress(TypeError, ValueError):
        if isinstance(date, datetime.datetime):
            date = date.date()
        if isinstance(date, str | datetime.date):
            return ((datetime.date.fromisoformat(date) if isinstance(date, str) else date) - _EPOCH).days
    raise InputError(f"{flag} must be a date written as YYYY-MM-DD, not {date!r:.60}")


def date_of(day: float | np.integer) -> datetime.date:
    return _EPOCH + datetime.timedelta(int(day))


def check_calendar_format(origin: str, found: float) -> None:
    if found > CALENDAR_FORMAT:
        raise InputError(
            f"{origin}: format {found:g} is newer than this release reads ({CALENDAR_FORMAT}); upgrade crowdpromo"
        )


def first_of_month(day: int) -> int:
    return day - date_of(day).day + 1


@dataclass(frozen=True)
class Arrays:
    """Arrays of one length, which are indexed together."""

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def __getitem__(self, rows: Flags | Ints | Sequence[int]) -> Self:
        return replace(self, **{array.name: getattr(self, array.name)[rows] for array in fields(self)})


@dataclass(frozen=True)
class Projects(Arrays):
    """All-or-nothing campaigns, live from ``start`` to ``deadline`` inclusive. Unknown numbers are NaN."""

    id: Texts
    name: Texts
    category: Texts
    subcategory: Texts
    goal: Floats
    start: Ints
    deadline: Ints  # its last whole day, if it closes in the first hours of the next
    closes: Floats  # the moment, where the table gives a time of day
    url: Texts  # an http(s) address, or empty
    currency: Texts  # the campaign's own
    rate: Floats  # from that to the export's
    # Running totals may begin late: they itemise the days from ``logged_from``, after an opening balance.
    logged_from: Ints
    opening: Floats
    opening_backers: Floats
    # The rest are as they stood when the day ``as_of`` began, which is NaN where nothing says.
    as_of: Floats
    pledged: Floats
    backers: Floats
    state: Texts  # a State; "unknown" for a word that we do not know; "" where nothing is said
    stopped_on: Floats

    @property
    def cancelled(self) -> Flags:
        return self.state == State.STOPPED

    @property
    def running(self) -> Flags:
        return self.state == State.LIVE

    def labels(self) -> list[str]:
        """Each one's name, with its id where that is needed to tell it from the others."""
        uses = Counter(self.name)
        return [
            name if name and uses[name] == 1 else id_ if id_.startswith(name) else f"{name} ({id_})"
            for id_, name in zip(self.id, self.name, strict=True)
        ]

    def live_on(self, day: int) -> Flags:
        """By their dates alone."""
        return (self.start <= day) & (day <= self.deadline)


@dataclass(frozen=True)
class Pledges(Arrays):
    """Rows of a log. ``count`` and ``promoted`` are NaN where it has no such column.

    An ``amount`` below zero is money that left on that day, and counts as no pledge.
    """

    project: Ints
    day: Ints
    amount: Floats
    count: Floats
    promoted: Floats


@dataclass(frozen=True)
class Promotions(Arrays):
    """Campaigns that held a slot on a day, or might have. ``chance`` is NaN where no fair draw decided it."""

    project: Ints
    day: Ints
    promoted: Flags
    chance: Floats

    def cells(self) -> Ints:
        return self.project * _DAYS_IN_A_CELL + self.day

    def marked(self, log: Pledges) -> Pledges:
        """``log`` with these promotions, and an empty row for each, since a promoted day may bring no pledge."""
        if not len(log):
            return log
        held = self[self.promoted & (log.day.min() <= self.day) & (self.day <= log.day.max())]
        listed = np.isin(log.project * _DAYS_IN_A_CELL + log.day, held.cells())
        promoted = np.where(np.isin(log.day, self.day), listed, np.nan_to_num(log.promoted))
        nothing = np.zeros(len(held))
        return Pledges(
            project=np.append(log.project, held.project),
            day=np.append(log.day, held.day),
            amount=np.append(log.amount, nothing),
            count=np.append(log.count, nothing),
            promoted=np.append(promoted, nothing + 1),
        )


@dataclass(frozen=True)
class Export:
    """A platform's files, read. Every amount is in ``currency``."""

    projects: Projects
    pledges: Pledges | None
    currency: str
    origin: str
    log_origin: str
    worked_out: str = ""  # "goal" or "pledged", if that column is an estimate from the funded share
    promotions: Promotions | None = None
    from_snapshots: bool = False  # whether the log was worked out from the table's own dated rows

    def log_until(self, day: float) -> Pledges:
        assert self.pledges is not None
        return self.pledges[self.pledges.day <= day]

    def logged_until(self, last: int) -> Ints:
        """The last day that the log shows of each campaign, up to ``last``. One may drop out of the snapshots."""
        if not self.from_snapshots:
            return np.full(len(self.projects), last)
        return np.minimum(np.nan_to_num(self.projects.as_of) - 1, last).astype(np.int64)
