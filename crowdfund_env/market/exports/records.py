"""A platform's campaigns and pledges as plain arrays. Dates are days since 1970."""

import datetime
from collections import Counter
from collections.abc import Sequence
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
REDRAWN = "redrawn"  # marks a day of the calendar whose first draw was overruled
_DAYS_IN_A_CELL = 2**20
_EPOCH = datetime.date(1970, 1, 1)

Texts = NDArray[np.object_]


def day_number(date: str | datetime.date, flag: str) -> int:
    try:
        if isinstance(date, datetime.datetime):
            date = date.date()
        return ((date if isinstance(date, datetime.date) else datetime.date.fromisoformat(date)) - _EPOCH).days
    except (TypeError, ValueError):
        raise InputError(f"{flag} must be a date written as YYYY-MM-DD, not {date!r:.60}") from None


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
    deadline: Ints
    currency: Texts  # the campaign's own
    rate: Floats  # from that to the export's
    # The rest are as they stood when the table was exported.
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
    """Rows of a log. ``count`` and ``promoted`` are NaN where it has no such column."""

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

    def log_until(self, day: float) -> Pledges:
        assert self.pledges is not None
        return self.pledges[self.pledges.day <= day]

    def stopped_by(self, day: int) -> Flags:
        """The campaigns that the table shows as stopped, unless it says that this came after ``day``."""
        projects = self.projects
        stopped = projects.cancelled & ~(projects.stopped_on > day)
        if (projects.running & projects.live_on(day)).any() and self.is_current(day):
            # Closed early. Some platforms call a campaign successful as soon as it meets its goal.
            stopped |= (
                (projects.state == State.ENDED) & (projects.deadline > day) & ~(projects.pledged >= projects.goal)
            )
        return stopped

    def is_current(self, day: int) -> bool:
        """Whether nothing in the files shows that they were exported after ``day``."""
        projects = self.projects
        if self.pledges is not None and (self.pledges.day[self.pledges.amount > 0] > day).any():
            return False
        if ((projects.start > day + 1) & (projects.pledged > 0)).any():  # a day's grace, for time zones
            return False
        unfinished = projects.state[projects.live_on(day) & (projects.deadline > day)]
        return bool((unfinished == State.ENDED).sum() <= (unfinished == State.LIVE).sum())
