"""Filling a day's slots: the pinned campaigns, then the best, and perhaps a random draw among the good ones."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Sequence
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
    categories: Sequence[str] = ()  # of each campaign; an empty one has no cap
    per_category: int | None = None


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


def fill_slots(gain: Floats, request: SlotRequest, lottery: Lottery, busyness: Floats | None = None) -> Assignment:
    """Only a campaign whose ``gain`` is above zero is picked as the best, so a slot may stay empty.

    A draw goes on whatever the gains: where too few are above zero, the campaigns of most ``busyness`` join it, as
    their pledges show the effect soonest.
    """
    taken = request.barred | set(request.pinned)
    order = np.lexsort((-(gain if busyness is None else busyness), -np.maximum(gain, 0)))
    ranking = [place for place in order.tolist() if place not in taken]
    free = request.slots - len(request.pinned)
    explored = min(round(request.explore * request.slots, 9), free)

    picks = dict.fromkeys(request.pinned, Basis.PINNED)
    gaining = [place for place in ranking if gain[place] > 0]
    best = _within_caps(gaining, request, picks)[:free]
    firm = best[: free - math.ceil(explored)]
    pool = _within_caps([place for place in ranking if place not in firm], request, [*picks, *firm], explored)
    pool = pool[: max(_LEAST_POOL, _POOL_FOR_A_SLOT * math.ceil(explored))]
    if sum(gain[pool] > 0) > math.ceil(explored):
        pool = [place for place in pool if gain[place] > 0]
    if set(pool) <= set(best):  # all have a slot, so there is nothing to choose between
        explored = 0
    explored = min(explored, len(pool) - 1)

    picks |= dict.fromkeys(firm if explored > 0 else best, Basis.BEST)
    chance = np.zeros(len(gain))
    chance[list(picks)] = 1
    if explored > 0:
        has_best = bool(gain[pool[0]] > 0)
        chance[pool] = _chances(len(pool), explored, has_best)
        picks |= _drawn(pool, explored, has_best, lottery)
    return Assignment(picks, chance)


def _within_caps(
    ranking: list[int], request: SlotRequest, held: Iterable[int], most_taken: float = math.inf
) -> list[int]:
    """Those of ``ranking`` of which any ``most_taken`` can join the ``held`` ones, with no category over its cap."""
    if request.per_category is None:
        return ranking
    taken = Counter(request.categories[place] for place in held)
    listed: Counter[str] = Counter()
    allowed = []
    for place in ranking:
        category = request.categories[place]
        room = request.per_category - taken[category]
        if not category or listed[category] < room or 0 < most_taken <= room:
            listed[category] += 1
            allowed.append(place)
    return allowed


def _drawn(pool: list[int], explored: float, has_best: bool, lottery: Lottery) -> dict[int, Basis]:
    """A part of a slot is a whole one on that share of days. On the others it goes to the pool's best, if it gains."""
    count = math.ceil(explored)
    if lottery.coin() < count - explored:
        best = pool[:has_best]
        return dict.fromkeys(best, Basis.BEST) | dict.fromkeys(lottery.draw(pool[has_best:], count - 1), Basis.DRAWN)
    return dict.fromkeys(lottery.draw(pool, count), Basis.DRAWN)


def _chances(size: int, explored: float, has_best: bool) -> Floats:
    count = math.ceil(explored)
    fewer = count - explored  # the chance that one slot fewer is drawn
    if_fewer = np.append(np.ones(int(has_best)), np.full(size - has_best, (count - 1) / (size - has_best)))
    return fewer * if_fewer + (1 - fewer) * count / size
