"""Which campaigns are live on a date, and which of them are in the categories asked for."""

from collections.abc import Sequence

import numpy as np

from ...core.errors import InputError, unknown
from ...core.types import Ints
from ...promo.scenario import MAX_PROJECTS
from ..estimation.notes import GOALS_ESTIMATED
from ..exports.records import Export, date_of
from ..exports.remarks import remark, skipped, some_of
from ..exports.word_matching import key

_LEAST_CAMPAIGNS = 10
_MOST_NAMED = 20


def live_campaigns(export: Export, day: int) -> Ints:
    """Those live by their dates, less those known to have been stopped by then."""
    projects = export.projects
    live = projects.live_on(day)
    skipped(export.origin, f"not live on {date_of(day)}", int((~live).sum()))
    stopped = live & export.stopped_by(day) & (not _is_blanket(export))
    if (live & projects.cancelled).any() and _is_blanket(export):
        remark(
            f"{export.origin}: every campaign is marked as stopped, so none is left out for it. "
            "Check the states: `today` never picks a stopped campaign"
        )
    if export.pledges is not None and not export.is_current(day):  # a later state would be news from the future
        stopped &= projects.stopped_on <= day
    skipped(export.origin, "cancelled, suspended or never launched", int(stopped.sum()))
    live &= ~stopped
    if stopped.any() and not live.any():
        raise InputError(f"{export.origin}: every campaign that would be live on {date_of(day)} has been stopped")
    if not live.any():
        raise InputError(
            f"{export.origin}: no all-or-nothing campaign is live on {date_of(day)}; pass an --on date "
            f"from {date_of(projects.start.min())} to {date_of(projects.deadline.max())}"
        )
    return np.flatnonzero(live)


def _is_blanket(export: Export) -> bool:
    projects = export.projects
    return export.pledges is not None and len(projects) >= _LEAST_CAMPAIGNS and bool(projects.cancelled.all())


def export_notes(export: Export, chosen: Ints, day: int) -> list[str]:
    """The caveats about the ``chosen`` campaigns that come from the table itself."""
    notes: list[str] = [GOALS_ESTIMATED.write()] if export.worked_out == "goal" else []
    doubtful = chosen[export.stopped_by(day)[chosen]]
    if len(doubtful) and not _is_blanket(export):
        names = some_of(export.projects[doubtful].labels(), _MOST_NAMED)
        notes.append(
            f"The table marks these as cancelled or suspended, perhaps only after {date_of(day)}; "
            f"check before you promote one: {names}."
        )
    return notes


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
