"""Finding the campaign that a row of a log or a calendar is about, by its id or else by its name."""

import re
from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from ....core.errors import InputError
from ....core.types import Floats, Ints
from ..records import Projects
from ..sheets import Sheet
from ..word_matching import plain_label
from .project_table import campaign_ids

_SKIPPED = -1  # its campaign is in the project table, but was left out
_UNKNOWN = -2


def _places(labels: Iterable[str]) -> dict[str, list[int]]:
    places = defaultdict(list)
    for place, label in enumerate(labels):
        if label:
            places[plain_label(label)].append(place)
    return dict(places)


class Matcher:
    """Knows the labels of the ``projects`` that were kept from ``table``, and of its other rows."""

    def __init__(self, projects: Projects, table: Sheet) -> None:
        self._projects = projects
        self._table = table
        every_id = campaign_ids(table)
        self._exact = dict.fromkeys(every_id, _SKIPPED) | {label: j for j, label in enumerate(projects.id)}
        if "id" not in table:  # a title that two campaigns share is the id of neither
            self._exact = {label: j for j, label in enumerate(projects.id)}
        unique_ids = {label: places for label, places in _places(projects.id).items() if len(places) == 1}
        self._plain = _places(projects.name) | unique_ids
        self._left_out = {plain_label(label) for label in every_id[~table.kept]}

    def campaigns(self, sheet: Sheet, flag: str) -> Ints:
        """The campaign of each row. A row with none is skipped, and a name that several share means the first."""
        column = sheet["project"]
        sheet.skip(column.blank(), "no project")
        project = column.spread([self._find(value)[0] for value in column.values], np.int64)
        unmatched = (project == _UNKNOWN) & sheet.kept
        # A bare "id" may number the pledges, and then some of its values match campaigns by chance.
        by_chance = column.header.lower() == "id" and len(column.values) == len(project) and unmatched.any()
        if by_chance or (sheet.kept.any() and unmatched.sum() == sheet.kept.sum()):
            other = "" if "id" in self._table else ", or the table's with --column id=HEADER"
            raise InputError(
                f"{sheet.origin}: {sheet.cell('project', unmatched)}, which is no campaign of {self._table.origin}; "
                f"name the column of campaign ids with {flag} project=HEADER{other}"
            )
        sheet.skip(unmatched, "its campaign is not in the project table")
        sheet.skip(project == _SKIPPED, "its campaign was skipped")
        return np.maximum(project, 0)

    def by_date(self, sheet: Sheet, project: Ints, day: Floats) -> Ints:
        """Give a row whose name several campaigns share to the one that was running nearest its ``day``."""
        column = sheet["project"]
        project = project.copy()
        tied = np.zeros(len(project), bool)
        for code, value in enumerate(column.values):
            namesakes = np.array(self._find(value))
            if len(namesakes) > 1:
                rows = np.flatnonzero(column.codes == code)
                early = self._projects.start[namesakes] - day[rows, None]
                late = day[rows, None] - self._projects.deadline[namesakes]
                away = np.maximum(np.maximum(early, late), 0)
                project[rows] = namesakes[np.nan_to_num(away).argmin(axis=1)]
                tied[rows] = (away == away.min(axis=1, keepdims=True)).sum(axis=1) > 1
        sheet.skip(tied, "two campaigns of that name were running")
        return project

    def _find(self, label: str) -> list[int]:
        if label in self._exact:
            return [self._exact[label]]
        plain = plain_label(re.sub(r"^'(?=[-=+@])", "", label))  # as our own CSV keeps it from being a formula
        return self._plain.get(plain, [_SKIPPED if plain in self._left_out else _UNKNOWN])
