"""Which campaigns are live on a date, and which of them are in the categories asked for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError, unknown
from ...core.types import Flags, Ints
from ...promo.scenario import MAX_PROJECTS
from ..exports.records import Export, Projects, date_of
from ..exports.remarks import remark, skipped, some_of
from ..exports.vocabulary import State
from ..exports.word_matching import key
from .export_date import ExportDate, date_export

_LEAST_CAMPAIGNS = 10
_MOST_NAMED = 20


@dataclass(frozen=True)
class LiveSet:
    """The campaigns that are live as a day begins."""

    export: Export
    date: ExportDate
    rows: Ints  # of the export's projects
    stopped: Flags  # for each of those projects: the table shows it as closed or stopped, perhaps only later

    @property
    def projects(self) -> Projects:
        return self.export.projects[self.rows]

    def doubts(self, chosen: Ints) -> list[str]:
        """A note on those of the ``chosen`` rows that may have been stopped by then."""
        doubtful = chosen[self.stopped[chosen]]
        if not len(doubtful) or _is_blanket(self.export):
            return []
        names = some_of(self.export.projects[doubtful].labels(), _MOST_NAMED)
        return [
            f"The table marks these as cancelled or suspended, perhaps only after {date_of(self.date.day)}; "
            f"check before you promote one: {names}."
        ]


def find_live(export: Export, day: int, prefer_final: bool = False) -> LiveSet:
    """Those live by their dates, less those known to have ended or been stopped by then."""
    projects = export.projects
    date = date_export(export, day, prefer_final)
    live = projects.live_on(day)
    skipped(export.origin, f"not live on {date_of(day)}", int((~live).sum()))
    ended = (projects.state == State.ENDED) & ((projects.stopped_on <= day) | (not date.is_later))
    skipped(export.origin, "marked as ended", int((live & ended).sum()))
    stopped = projects.cancelled & ~((projects.stopped_on > day) & date.is_later)
    gone = live & stopped
    if gone.any() and _is_blanket(export):
        remark(
            f"{export.origin}: every campaign is marked as stopped, so none is left out for it. "
            "Check the states: `today` never picks a stopped campaign"
        )
        gone[:] = False
    if export.pledges is not None and date.is_later:  # a later state would be news from the future
        gone &= projects.stopped_on <= day
    skipped(export.origin, "cancelled, suspended or never launched", int(gone.sum()))
    if not live.any():
        raise InputError(
            f"{export.origin}: no all-or-nothing campaign is live on {date_of(day)}; pass an --on date "
            f"from {date_of(projects.start.min())} to {date_of(projects.deadline.max())}"
        )
    live &= ~gone & ~ended
    if not live.any():
        raise InputError(
            f"{export.origin}: every campaign that would be live on {date_of(day)} has ended or been stopped"
        )
    return LiveSet(export, date, np.flatnonzero(live), stopped | ended)


def _is_blanket(export: Export) -> bool:
    projects = export.projects
    return export.pledges is not None and len(projects) >= _LEAST_CAMPAIGNS and bool(projects.cancelled.all())


def in_categories(export: Export, live: Ints, categories: Sequence[str], day: int) -> Ints:
    """Those of the ``live`` campaigns that are in any of the ``categories``; all of them if none is given."""
    projects = export.projects
    known = sorted({*projects.category, *projects.subcategory} - {""})
    if categories and not known:
        raise InputError(f"{export.origin}: --category needs a category column; name it with --column category=HEADER")
    inside = np.full(len(projects), not categories)
    for category in categories:
        names = [name for name in known if key(name) == key(category)]
        if not names:
            raise InputError(f"{export.origin}: {unknown('category', category, known):.600}")
        inside |= np.isin(projects.category, names) | np.isin(projects.subcategory, names)
    chosen = live[inside[live]]
    if not len(chosen):
        raise InputError(f"{export.origin}: no campaign in {' or '.join(categories)} is live on {date_of(day)}")
    if len(chosen) > MAX_PROJECTS:
        raise InputError(f"{len(chosen):,} live campaigns are past the limit of {MAX_PROJECTS:,}; pass --category")
    skipped(export.origin, "in another category", len(live) - len(chosen))
    return chosen
