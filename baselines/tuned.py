"""What every env's ``tuned-rule`` shares: its stored constants, observations by column name, and acting on an index."""

import json
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from types import MappingProxyType
from typing import Generic, TypeVar

import numpy as np

from crowdfund_env import Policy
from crowdfund_env.core.entities import EntityLayout, EntityObservations, Slots
from crowdfund_env.core.family import get_family
from crowdfund_env.core.scenarios.base import BaseScenario
from crowdfund_env.core.types import Actions, Flags, Floats, Info, Ints

STORE = Path(__file__).with_name("tuned_rules.json")
FORMAT = 1
TINY = 1e-6

_ROUNDING = 1e-5  # of float32 shares that fill the room exactly

C = TypeVar("C")


@cache
def stored_constants() -> Mapping[str, Mapping[str, Mapping[str, float]]]:
    """By env and then by track, as ``scripts/tune_rules.py`` wrote them."""
    return json.loads(STORE.read_text())["constants"]


class Columns:
    """A batch of observations. ``columns[name]`` is (episodes, rows), or (episodes, 1) for a global column."""

    def __init__(self, observation: EntityObservations, layout: EntityLayout) -> None:
        self.layout = layout
        self.present: Flags = observation["mask"] > 0
        rows = {column.name: observation["entities"][..., k] for k, column in enumerate(layout.features)}
        shared = {column.name: observation["global"][:, k, None] for k, column in enumerate(layout.global_features)}
        self._columns = rows | shared

    def __getitem__(self, name: str) -> Floats:
        return np.ascontiguousarray(self._columns[name])

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def amount(self, name: str, half: float = 1.0) -> Floats:
        """The x of a column that shows x / (|x| + half)."""
        shown = self[name]
        return half * shown / np.maximum(1 - np.abs(shown), TINY)


class TunedRule(Policy, Generic[C]):
    """A short formula of the entities observation. Subclasses write ``choose``; ``docs/tuned-rules.md`` prints each.

    Args:
        scenario: Read for its sizes alone.
        track: Whose constants to use. One that has none gets those of ``default_track``.
    """

    env_options: Mapping[str, object] = MappingProxyType({"observation": "entities"})
    division = "observation"
    privileges = "tuning with no limit on steps"

    constants_type: Callable[..., C]
    default_track: str

    def __init__(self, scenario: BaseScenario, track: str | None = None) -> None:
        super().__init__(scenario)
        self.layout = get_family(scenario.env_id).entity_layout(scenario)
        by_track = stored_constants()[scenario.env_id]
        self.constants = self.constants_type(**by_track.get(track or "", by_track[self.default_track]))

    def act(self, observation: EntityObservations, info: Info) -> Actions:
        return self.choose(Columns(observation, self.layout), self.constants)

    def choose(self, seen: Columns, c: C) -> Actions:
        """One action an episode, under the constants ``c``."""
        raise NotImplementedError


def logistic(z: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(z / 2)


def fill_slots(index: Floats, columns: Columns) -> Ints:
    """The action that gives the slots to the allowed rows whose index is highest, and above 0."""
    slots = columns.layout.actions
    assert isinstance(slots, Slots)
    index = np.where(columns[slots.allowed] > 0, index, 0)
    episodes = np.arange(len(index))
    slates = np.empty((len(index), slots.count), np.int64)
    for slot in range(slots.count):
        best = index.argmax(axis=1)
        slates[:, slot] = np.where(index[episodes, best] > 0, best, index.shape[1])
        index[episodes, best] = 0
    return slates[:, 0] if slots.count == 1 else slates


def fill_room(index: Floats, sizes: Floats) -> Flags:
    """Mark the rows whose index is above 0, from the highest, skipping any that does not fit a room of 1."""
    episodes = np.arange(len(index))
    marked = np.zeros(index.shape, np.bool_)
    room = np.full((len(index), 1), 1 + _ROUNDING)
    while (fitting := (index > 0) & (sizes <= room) & ~marked).any():
        best = np.where(fitting, index, 0).argmax(axis=1)
        taken = fitting[episodes, best]
        marked[episodes, best] |= taken
        room[:, 0] -= taken * sizes[episodes, best]
    return marked
