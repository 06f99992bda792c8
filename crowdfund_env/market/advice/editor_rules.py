"""From the ids in ``--pin`` and ``--exclude`` to places among the live campaigns."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ...core.errors import InputError, unknown
from ...core.types import Ints
from ..exports.records import Export, Projects, date_of
from ..exports.remarks import remark
from ..exports.word_matching import plain_label

Ids: TypeAlias = str | int | Iterable[str | int]
"""A campaign's id or its name, or several."""

EXCLUDED = "excluded"
STOPPED = "stopped"


def as_labels(ids: Ids) -> list[str]:
    return [str(label).strip() for label in (ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids])]


def barred_campaigns(export: Export, live: Ints, exclude: Sequence[str], day: int) -> dict[int, str]:
    """The places that must not be picked, and why."""
    barred: dict[int, str] = {}
    for label in exclude:
        places = np.flatnonzero(np.isin(live, _rows("--exclude", label, export.projects, live)))
        if not len(places):
            remark(f"--exclude {label}: that campaign is not a candidate on {date_of(day)} anyway")
        barred |= dict.fromkeys(places.tolist(), EXCLUDED)
    stopped = export.stopped_by(day)[live]
    return barred | dict.fromkeys(np.flatnonzero(stopped).tolist(), STOPPED)


def pinned_campaigns(export: Export, live: Ints, pin: Sequence[str], barred: dict[int, str], day: int) -> list[int]:
    projects = export.projects
    pinned = []
    for label in pin:
        rows = _rows("--pin", label, projects, live)
        places = np.flatnonzero(np.isin(live, rows)).tolist()
        if len(places) > 1:
            raise InputError(f"--pin {label}: {len(places)} live campaigns have that name; give the id")
        if not places:
            row = rows[0]
            runs = f"runs from {date_of(projects.start[row])} to {date_of(projects.deadline[row])}"
            why = "has been stopped" if export.stopped_by(day)[row] else f"is not live that day; it {runs}"
            raise InputError(f"--pin {label}: that campaign {why}")
        if places[0] in barred:
            raise InputError(f"--pin {label}: that campaign is {barred[places[0]]}, so it cannot hold a slot")
        pinned += places
    return list(dict.fromkeys(pinned))


def _rows(flag: str, label: str, projects: Projects, live: Ints) -> list[int]:
    """The campaigns with that id, or else with that name. A slip must not let an excluded campaign through."""
    exact = np.flatnonzero(projects.id == label).tolist()
    if exact:
        return exact
    wanted = plain_label(label)
    for labels in (projects.id, projects.name):
        if rows := [row for row, other in enumerate(labels) if other and plain_label(other) == wanted]:
            return rows
    known = [*projects.id[live], *filter(None, projects.name[live])]
    raise InputError(f"{flag}: {unknown('all-or-nothing campaign', label, known):.300}")
