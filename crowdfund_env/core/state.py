"""A snapshot of one episode, and the checks that it fits the env that is to play it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from .errors import InputError
from .scenarios.base import BaseScenario

ChosenOptions = tuple[tuple[str, object], ...]
"""A family's options by name, those left at their defaults included."""


class RowState(NamedTuple):
    """What a simulator holds for one row: ``values`` has the bytes of each of its ``state_arrays``."""

    scenario: BaseScenario
    options: ChosenOptions
    key: int
    values: tuple[bytes, ...]


class StreamPosition(NamedTuple):
    """What decides a row's later episodes: its seed, and how many it has begun since."""

    seed: int
    episodes: int


@dataclass(frozen=True, slots=True)
class EnvState:
    """One episode at one moment, from ``get_state()``. It never changes, and can be pickled.

    It includes the random stream, so call ``reseed`` after ``set_state`` to plan without knowing the future.

    Attributes:
        steps: How many steps the episode has taken.
        ended: Whether the last of them ended it.
    """

    steps: int
    ended: bool
    row: RowState = field(repr=False)
    stream: StreamPosition = field(repr=False)

    @property
    def scenario(self) -> BaseScenario:
        """The scenario that the episode plays."""
        return self.row.scenario

    def __hash__(self) -> int:
        return hash((self.steps, self.row.key, self.row.values))  # a large scenario is slow to hash


def as_state(given: object) -> EnvState:
    """Return ``given``, or say why it is no state."""
    if not isinstance(given, EnvState):
        raise InputError(f"set_state takes a state that get_state returned, not {given!r:.60}")
    return given
