"""An editor's rules: which of the live campaigns are pinned, and which may not hold a slot."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ...core.errors import InputError, unknown
from ...core.types import Flags, Ints
from ..exports.records import Projects, date_of
from ..exports.remarks import remark
from ..exports.word_matching import plain_label
from ..history.settings import EditorRules
from ..live.selection import LiveSet, in_categories
from .slots import SlotRequest

Ids: TypeAlias = str | int | Iterable[str | int]
"""A campaign's id or its name, or several."""

EXCLUDED = "excluded"
STOPPED = "stopped"
CLOSED = "closed"
RESTING = "resting"
CATEGORY_FULL = "category full"


@dataclass(frozen=True)
class EditorsWishes:
    slots: int
    pin: Sequence[str]
    exclude: Sequence[str]
    categories: Sequence[str]
    explore: float
    caps: EditorRules


def as_labels(ids: Ids) -> list[str]:
    return [str(label).strip() for label in (ids if isinstance(ids, Iterable) and not isinstance(ids, str) else [ids])]


def slot_request(live: LiveSet, wishes: EditorsWishes, streak: Ints, now: float) -> tuple[SlotRequest, dict[int, str]]:
    """What the editor asked for, and why each barred campaign is. A pin overrides the caps and ``--category``.

    ``streak`` is each campaign's days in a row in a slot, up to yesterday. ``now`` is the moment of asking.
    """
    export = live.export
    projects = live.projects
    if wishes.caps.per_category and not any(export.projects.category):
        raise InputError(f"{export.origin}: --per-category needs categories; name them with --column category=HEADER")
    barred = _excluded(live, wishes.exclude) | _places(projects.closes <= now, CLOSED)
    barred |= _places(live.stopped[live.rows], STOPPED)
    pinned = _pinned(live, wishes.pin, barred)
    if len(pinned) > wishes.slots:
        raise InputError(f"{len(pinned)} campaigns are pinned, but --slots is {wishes.slots}")
    inside = np.isin(live.rows, in_categories(export, live.rows, wishes.categories, live.date.day))
    capped = _places(streak >= (wishes.caps.max_days or np.inf), RESTING) | _places(~inside, EXCLUDED)
    barred = {place: why for place, why in capped.items() if place not in pinned} | barred
    categories = projects.category.tolist()
    request = SlotRequest(wishes.slots, pinned, frozenset(barred), wishes.explore, categories, wishes.caps.per_category)
    return request, barred


def in_full_categories(request: SlotRequest, picks: Collection[int]) -> dict[int, str]:
    taken = Counter(request.categories[place] for place in picks)
    full = {category for category, count in taken.items() if category and count >= (request.per_category or np.inf)}
    return {j: CATEGORY_FULL for j, category in enumerate(request.categories) if category in full and j not in picks}


def _places(rows: Flags, why: str) -> dict[int, str]:
    return dict.fromkeys(np.flatnonzero(rows).tolist(), why)


def _excluded(live: LiveSet, exclude: Sequence[str]) -> dict[int, str]:
    barred: dict[int, str] = {}
    for label in exclude:
        named = np.isin(live.rows, _rows("--exclude", label, live.export.projects, live.rows))
        if not named.any():
            remark(f"--exclude {label}: that campaign is not a candidate on {date_of(live.date.day)} anyway")
        barred |= _places(named, EXCLUDED)
    return barred


def _pinned(live: LiveSet, pin: Sequence[str], barred: dict[int, str]) -> list[int]:
    projects = live.export.projects
    pinned = []
    for label in pin:
        rows = _rows("--pin", label, projects, live.rows)
        places = np.flatnonzero(np.isin(live.rows, rows)).tolist()
        if len(places) > 1:
            raise InputError(f"--pin {label}: {len(places)} live campaigns have that name; give the id")
        if not places:
            row = rows[0]
            runs = f"runs from {date_of(projects.start[row])} to {date_of(projects.deadline[row])}"
            why = "has ended or been stopped" if live.stopped[row] else f"is not live that day; it {runs}"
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
