"""The caveats that scenarios and models carry, each with its kind.

A file keeps a note as plain text. ``kind_of`` finds the wording that wrote it, so a wording stays here for good once
it has been released.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from string import Formatter

from .model import ASSUMED_NOTE


class NoteKind(Enum):
    PROMOTION = auto()  # where the promotion effect comes from
    ESTIMATED_GOALS = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Wording:
    """A note of one ``kind``, with blanks to fill."""

    kind: NoteKind
    template: str

    def write(self, **blanks: object) -> str:
        return self.template.format(**blanks)

    def wrote(self, note: str) -> bool:
        parts = Formatter().parse(self.template)
        pattern = "".join(re.escape(words) + (".+" if blank else "") for words, blank, _, _ in parts)
        return re.fullmatch(pattern, note) is not None


ASSUMED = Wording(NoteKind.PROMOTION, ASSUMED_NOTE)
ASSUMED_BY_GENERATOR = Wording(NoteKind.PROMOTION, "The promotion effect is assumed, not estimated from data.")
OBSERVED = Wording(
    NoteKind.PROMOTION,
    "The promotion effect was estimated from the log as {effect:.2f}, with standard error {error:.2f}; "
    "it is too high if promotion went to campaigns already rising.",
)
NOT_DRAWN = Wording(
    NoteKind.PROMOTION,
    "The promotion effect does not rest on random draws, so it is too high if promotion went to campaigns already "
    "rising; `crowdpromo today --explore` makes such draws.",
)
DRAWN = Wording(
    NoteKind.PROMOTION,
    "The promotion effect rests on the random draws of {days:,} days: {effect:.2f}, with standard error {error:.2f}.",
)
GOALS_ESTIMATED = Wording(
    NoteKind.ESTIMATED_GOALS,
    "Goals are estimates, from each total and its funded share; --column goal=HEADER names the true ones.",
)
_WORDINGS = (ASSUMED, ASSUMED_BY_GENERATOR, OBSERVED, NOT_DRAWN, DRAWN, GOALS_ESTIMATED)


def kind_of(note: str) -> NoteKind:
    """A note that none of our wordings wrote, such as a user's own, is of the kind ``OTHER``."""
    return next((wording.kind for wording in _WORDINGS if wording.wrote(note)), NoteKind.OTHER)


def without(kind: NoteKind, notes: Iterable[str]) -> list[str]:
    return [note for note in notes if kind_of(note) is not kind]


def has(kind: NoteKind, notes: Iterable[str]) -> bool:
    return kind in map(kind_of, notes)
