"""Other ways to offer a simulator's observations and actions. None changes what happens in an episode."""

import math
from typing import Protocol, TypeAlias

import numpy as np
from gymnasium import spaces

from .entities import NO_ENTITY, Entities, EntityObservations, EntitySpace, Slots
from .errors import InputError, whole_number
from .simulator import MAX_BATCH_NUMBERS
from .types import Actions, ActionSpace, Flags, Floats, Info, Keys, Observations, Rows

MAX_FLAT_ACTIONS = 4_096

AnyObservations: TypeAlias = Observations | EntityObservations
Outcomes: TypeAlias = tuple[Floats, Flags, Flags]


class Episodes(Protocol):
    """The part of a ``Simulator`` through which an env plays."""

    @property
    def action_space(self) -> ActionSpace: ...
    @property
    def observation_space(self) -> spaces.Box | EntitySpace: ...
    def reset(self, rows: Rows, keys: Keys) -> None: ...
    def advance(self, actions: Actions, resting: Flags) -> Outcomes: ...
    def observe(self) -> AnyObservations: ...
    def info(self) -> Info: ...
    def action_masks(self) -> Flags: ...


class Presented:
    """Offers ``inner`` as it is. A subclass changes a part."""

    def __init__(self, inner: Episodes) -> None:
        self.inner = inner
        self.action_space = inner.action_space
        self.observation_space = inner.observation_space

    def reset(self, rows: Rows, keys: Keys) -> None:
        self.inner.reset(rows, keys)

    def advance(self, actions: Actions, resting: Flags) -> Outcomes:
        return self.inner.advance(self.inner_actions(actions), resting)

    def observe(self) -> AnyObservations:
        return self.inner.observe()

    def info(self) -> Info:
        return self.inner.info()

    def action_masks(self) -> Flags:
        return self.inner.action_masks()

    def inner_actions(self, actions: Actions) -> Actions:
        """What ``inner`` is to do."""
        return actions


class AsEntities(Presented):
    """``observation="entities"``."""

    def __init__(self, simulator: Episodes, entities: Entities) -> None:
        super().__init__(simulator)
        self._entities = entities
        self._rewards = np.zeros(entities.places.shape)
        self.observation_space = EntitySpace(entities.layout)

    def reset(self, rows: Rows, keys: Keys) -> None:
        self.inner.reset(rows, keys)
        self._rewards[rows] = 0

    def advance(self, actions: Actions, resting: Flags) -> Outcomes:
        outcomes, self._rewards = self._entities.advance(actions, resting)
        return outcomes

    def observe(self) -> EntityObservations:
        return self._entities.observe()

    def info(self) -> Info:
        info = self.inner.info()
        info["entity_rewards"] = self._rewards.copy()
        info["entity_ids"] = self._entities.ids()
        return info


class Padded(Presented):
    """More rows, which stay empty, and more slots, which do nothing. One network can then play many sizes."""

    def __init__(self, inner: Episodes, entities: Entities, rows: int | None, slots: int | None) -> None:
        super().__init__(inner)
        layout = entities.layout
        if not isinstance(layout.actions, Slots):
            raise InputError("pad_rows and pad_slots are for envs whose actions fill slots; leave them out")
        self._size = len(entities.places)
        self._rows, self._slots = layout.rows, layout.actions.count
        most = MAX_BATCH_NUMBERS // (self._size * len(layout.features))
        self._all_rows = _at_least("pad_rows", rows, self._rows, most)
        self._all_slots = _at_least("pad_slots", slots, self._slots, MAX_BATCH_NUMBERS // self._all_rows)
        choices = self._all_rows + 1
        one_slot = self._all_slots == 1
        self.action_space = spaces.Discrete(choices) if one_slot else spaces.MultiDiscrete([choices] * self._all_slots)
        if isinstance(inner.observation_space, EntitySpace):
            self.observation_space = EntitySpace(layout.padded(self._all_rows, self._all_slots))
        else:
            self._lay_out_flat(inner.observation_space, entities.flat_blocks())

    def _lay_out_flat(self, space: spaces.Box, blocks: list[tuple[int, int]]) -> None:
        """A new row takes its bounds from the first row."""
        sources, is_real = [], []
        first = 0
        for width, shared in blocks:
            end = first + self._rows * width
            blanks = np.tile(np.arange(first, first + width), self._all_rows - self._rows)
            sources += [*range(first, end), *blanks, *range(end, end + shared)]
            is_real += [True] * (end - first) + [False] * len(blanks) + [True] * shared
            first = end + shared
        self._real_places = np.flatnonzero(is_real)
        self._width = len(sources)
        self.observation_space = spaces.Box(space.low[sources], space.high[sources])

    def inner_actions(self, actions: Actions) -> Actions:
        slates = np.minimum(actions.reshape(len(actions), -1)[:, : self._slots], self._rows)
        return slates[:, 0] if self._slots == 1 else slates

    def observe(self) -> AnyObservations:
        seen = self.inner.observe()
        if isinstance(seen, dict):
            return seen | {key: self._with_empty_rows(seen[key], 0) for key in ("entities", "mask")}
        padded = np.zeros((self._size, self._width), np.float32)
        padded[:, self._real_places] = seen
        return padded

    def info(self) -> Info:
        info = self.inner.info()
        for key, blank in (("entity_rewards", 0), ("entity_ids", NO_ENTITY)):
            if key in info:
                info[key] = self._with_empty_rows(info[key], blank)
        return info

    def action_masks(self) -> Flags:
        real = self.inner.action_masks().reshape(self._size, self._slots, -1)
        masks = np.zeros((self._size, self._all_slots, self._all_rows + 1), np.bool_)
        masks[:, : self._slots, : self._rows] = real[..., :-1]
        masks[..., -1] = True
        return masks.reshape(self._size, -1)

    def _with_empty_rows(self, by_row: Actions, blank: int) -> Actions:
        padded = np.full((self._size, self._all_rows, *by_row.shape[2:]), blank, by_row.dtype)
        padded[:, : self._rows] = by_row
        return padded


def _at_least(name: str, wanted: int | None, own: int, most: int) -> int:
    if wanted is not None and whole_number(name, wanted, 1, most) < own:
        raise InputError(f"{name}={wanted} is less than this scenario's {own}")
    return int(wanted or own)


class FlatActions(Presented):
    """Every combination of an action's entries, numbered as ``np.ravel_multi_index`` does."""

    def __init__(self, inner: Episodes) -> None:
        super().__init__(inner)
        space = inner.action_space
        if isinstance(space, spaces.Box):
            raise InputError("these actions are continuous, so they cannot be listed; leave out flat_actions")
        if isinstance(space, spaces.MultiBinary):
            self._sizes = [2] * math.prod(space.shape)
        else:
            self._sizes = [int(space.n)] if isinstance(space, spaces.Discrete) else space.nvec.tolist()
        count = math.prod(self._sizes)
        if count > MAX_FLAT_ACTIONS:
            spelt = f"{count:,}" if count < 10**30 else f"about 10^{round(math.log10(count))}"
            raise InputError(f"flat_actions takes at most {MAX_FLAT_ACTIONS:,} actions, and this env has {spelt}")
        self.action_space = spaces.Discrete(count)
        entries = np.stack(np.unravel_index(np.arange(count), self._sizes), axis=1)
        self._meanings = entries.reshape(count, *space.shape or ()).astype(np.int64)

    def inner_actions(self, actions: Actions) -> Actions:
        return self._meanings[actions]

    def action_masks(self) -> Flags:
        masks, *others = np.split(self.inner.action_masks(), np.cumsum(self._sizes)[:-1], axis=1)
        for entry in others:
            masks = (masks[:, :, None] & entry[:, None, :]).reshape(len(masks), -1)
        return masks


def one_episode(observations: AnyObservations, row: int) -> AnyObservations:
    """Views of one episode's part of a batch."""
    if isinstance(observations, dict):
        entities, shared, mask = observations["entities"], observations["global"], observations["mask"]
        return {"entities": entities[row], "global": shared[row], "mask": mask[row]}
    return observations[row]
