"""Filling a day's slots: the pinned campaigns, then the best, and perhaps a random draw among the good ones."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ...core.types import Floats

_LEAST_POOL = 5
_POOL_FOR_A_SLOT = 3


class Basis(StrEnum):
    """Why a campaign holds a slot."""

    PINNED = "pinned"
    BEST = "best"
    DRAWN = "drawn"


@dataclass(frozen=True)
class SlotRequest:
    """What the editor asked for. Campaigns are places among the live ones."""

    slots: int
    pinned: Sequence[int] = ()
    barred: frozenset[int] = frozenset()
    explore: float = 0.0  # the share of slots that goes to a draw


@dataclass(frozen=True)
class Assignment:
    picks: dict[int, Basis]  # in the order of the slots
    chance: Floats  # that each campaign had of a slot, before any draw


@dataclass(frozen=True)
class Lottery:
    """A day's random numbers. Each campaign has its own, so a second run on fresher files draws much the same."""

    seed: int
    date: str
    ids: Sequence[str]

    def coin(self) -> float:
        return self._uniform("coin")

    def draw(self, pool: Sequence[int], count: int) -> list[int]:
        return sorted(pool, key=lambda place: self._uniform(f"campaign {self.ids[place]}"))[:count]

    def _uniform(self, purpose: str) -> float:
        digest = hashlib.sha256(f"{self.seed} {self.date} {purpose}".encode()).digest()
        return int.from_bytes(digest[:6]) / 2**48


def fill_slots(gain: Floats, request: SlotRequest, lottery: Lottery) -> Assignment:
    """Only a campaign whose ``gain`` is above zero is picked or drawn, so a slot may stay empty."""
    taken = request.barred | set(request.pinned)
    ranking = [place for place in np.argsort(-gain, kind="stable").tolist() if gain[place] > 0 and place not in taken]
    free = request.slots - len(request.pinned)
    explored = min(round(request.explore * request.slots, 9), free)
    at_stake = math.ceil(explored)
    if len(ranking) <= free:  # there is nothing to choose between
        at_stake = 0

    firm = free - at_stake
    picks = dict.fromkeys(request.pinned, Basis.PINNED) | dict.fromkeys(ranking[:firm], Basis.BEST)
    chance = np.zeros(len(gain))
    chance[list(picks)] = 1
    if at_stake:
        pool = ranking[firm : firm + max(_LEAST_POOL, _POOL_FOR_A_SLOT * at_stake)]
        chance[pool] = _chances(len(pool), explored)
        picks |= _drawn(pool, explored, lottery)
    return Assignment(picks, chance)


def _drawn(pool: list[int], explored: float, lottery: Lottery) -> dict[int, Basis]:
    """A part of a slot is a whole one on that share of days. On the others it goes to the best of the pool."""
    count = math.ceil(explored)
    if lottery.coin() < count - explored:
        return {pool[0]: Basis.BEST} | dict.fromkeys(lottery.draw(pool[1:], count - 1), Basis.DRAWN)
    return dict.fromkeys(lottery.draw(pool, count), Basis.DRAWN)


def _chances(size: int, explored: float) -> Floats:
    count = math.ceil(explored)
    fewer = count - explored  # the chance that one slot fewer is drawn
    if_fewer = np.append(1, np.full(size - 1, (count - 1) / (size - 1)))
    return fewer * if_fewer + (1 - fewer) * count / size
