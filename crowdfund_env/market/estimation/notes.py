"""The kinds of caveat that models and scenarios carry, and their wording."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from ...core.scenarios.notes import Note


class NoteKind(StrEnum):
    """Files store these values. A kind includes those that it heads, up to a dot."""

    PROMOTION = "promotion"  # where the promotion effect comes from
    RANDOMISED_PROMOTION = "promotion.randomised"
    ESTIMATED_GOALS = "estimated_goals"


@dataclass(frozen=True)
class NoteTemplate:
    kind: NoteKind
    text: str

    def write(self, **blanks: object) -> Note:
        return Note(self.text.format(**blanks), self.kind)


ASSUMED = NoteTemplate(
    NoteKind.PROMOTION, "The promotion effect is assumed, not estimated from data; --promotion sets it."
)
ASSUMED_BY_GENERATOR = NoteTemplate(NoteKind.PROMOTION, "The promotion effect is assumed, not estimated from data.")
OBSERVED = NoteTemplate(
    NoteKind.PROMOTION,
    "The promotion effect was estimated from the log as {effect:.2f}, with standard error {error:.2f}; "
    "it is too high if promotion went to campaigns already rising.",
)
NOT_DRAWN = NoteTemplate(
    NoteKind.PROMOTION,
    "The promotion effect does not rest on random draws, so it is too high if promotion went to campaigns already "
    "rising; `crowdpromo today --explore` makes such draws.",
)
DRAWN = NoteTemplate(
    NoteKind.RANDOMISED_PROMOTION,
    "The promotion effect rests on the random draws of {days:,} days: {effect:.2f}, with standard error {error:.2f}.",
)
GOALS_ESTIMATED = NoteTemplate(
    NoteKind.ESTIMATED_GOALS,
    "Goals are estimates, from each total and its funded share; --column goal=HEADER names the true ones.",
)

# What files held before they stored kinds. These patterns stay as they are, however the notes above are reworded.
_UNTYPED_WORDINGS = {
    NoteKind.PROMOTION: r"The promotion effect (is assumed, not estimated from data(; --promotion sets it)?\.$"
    r"|was estimated from the log as \S+, with standard error |does not rest on random draws, so it is too high )",
    NoteKind.RANDOMISED_PROMOTION: r"The promotion effect rests on the random draws of \S+ days: ",
    NoteKind.ESTIMATED_GOALS: r"Goals are estimates, from each total and its funded share; ",
}


def migrated(notes: Iterable[str]) -> tuple[str, ...]:
    """The notes of a file that may have been written without their kinds. A user's own note gets none."""

    def typed(text: str) -> str:
        return next((Note(text, kind) for kind, start in _UNTYPED_WORDINGS.items() if re.match(start, text)), text)

    return tuple(note if isinstance(note, Note) else typed(note) for note in notes)


def of_kind(kind: NoteKind, notes: Iterable[str]) -> list[str]:
    return [note for note in notes if isinstance(note, Note) and f"{note.kind}.".startswith(f"{kind}.")]


def without(kind: NoteKind, notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not of_kind(kind, [note])]
