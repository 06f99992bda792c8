"""A scenario's caveats. Each is a string, and may carry a kind so that code need not go by its words."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Self, TypeAlias

from pydantic import TypeAdapter, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

KINDS_KEY = "note_kinds"
_STORED_KINDS = TypeAdapter(dict[str, list[str]])


class Note(str):
    """A caveat of some ``kind``."""

    kind: str

    def __new__(cls, text: str, kind: str = "") -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def _keep_kind(note: object, validate: ValidatorFunctionWrapHandler) -> object:
    return note if isinstance(note, Note) else validate(note)


Notes: TypeAlias = tuple[Annotated[str, WrapValidator(_keep_kind)], ...]


def stored_kinds(notes: Iterable[str]) -> dict[str, dict[str, list[str]]]:
    """The key that a file gains, if any note has a kind. It lists texts, so a note that is edited loses its kind."""
    texts: dict[str, list[str]] = {}
    for note in notes:
        if isinstance(note, Note):
            texts.setdefault(str(note.kind), []).append(str(note))
    return {KINDS_KEY: texts} if texts else {}


def with_stored_kinds(data: object) -> object:
    """A file's keys, with the kinds that ``stored_kinds`` wrote put back on its notes."""
    if not isinstance(data, Mapping) or KINDS_KEY not in data:
        return data
    keys = dict(data)
    try:
        stored = _STORED_KINDS.validate_python(keys.pop(KINDS_KEY))
    except ValidationError:
        raise ValueError(f"{KINDS_KEY} must give a list of notes for each kind") from None
    typed = {text: Note(text, kind) for kind, texts in stored.items() for text in texts}
    if isinstance(keys.get("notes"), list | tuple):
        keys["notes"] = [typed.get(note, note) if isinstance(note, str) else note for note in keys["notes"]]
    return keys
