"""Campaigns part-way through their run, and the paths that they follow when luck is left out."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.jit import kernel
from ...core.types import Floats, Ints
from ..exports.records import Arrays
from .model import Choice, Pace

SAFE_MARGIN = math.log(2)  # twice the pace that just meets the goal
_STEPS = 2  # a day


@dataclass(frozen=True)
class Campaigns(Arrays):
    """As they stand on the morning of their day ``age``. At attraction m, a plain day brings exp(m) pledges."""

    goal: Floats
    length: Ints
    age: Ints
    raised: Floats
    size: Floats  # of the mean pledge


def follow(choice: Choice, campaigns: Campaigns, attraction: Floats, stop: Any = None) -> tuple[Floats, Floats]:
    """What each has raised by the morning of its day ``stop``, and the pledges to them all on each day from now."""
    c, herding, surge = campaigns, choice.herding, choice.surge
    stop = c.length if stop is None else stop
    share, pledges = c.raised / c.goal, np.zeros(int((stop - c.age).max(initial=0)))
    terms = herding.start, herding.age, herding.cap or math.inf, surge.funded
    steps = np.array(surge.launch, float), np.array(surge.deadline, float)
    _follow(terms, *steps, c.length, c.age, stop, c.size / c.goal, attraction, share, pledges)
    return share * c.goal, pledges


def attraction_for(choice: Choice, campaigns: Campaigns, target: Floats, stop: Any = None) -> Floats:
    """The attraction that takes each campaign to ``target``, by bisection."""
    low, width = np.full(len(campaigns), -16.0), 32.0
    for _ in range(14):
        width /= 2
        low += width * (follow(choice, campaigns, low + width, stop)[0] < target)
    return low + width / 2


def lifted(attraction: Floats, needed: Floats, campaigns: Campaigns, pace: Pace) -> Floats:
    """Owners who are short of a safe pace work harder, and top up at the end; the choice model has no term for it."""
    shortfall = np.maximum(1 - campaigns.raised / campaigns.goal, 1e-3)
    most = pace.lift + (pace.top_up * campaigns.age / campaigns.length / shortfall) ** 2
    return attraction + np.clip(needed + SAFE_MARGIN - attraction, 0, most)


@kernel()
def _follow(
    terms: tuple[float, float, float, float],
    launch: Floats,
    deadline: Floats,
    length: Ints,
    age: Ints,
    stop: Ints,
    step: Floats,
    attraction: Floats,
    share: Floats,
    pledges: Floats,
) -> None:
    start, ageing, cap, funded = terms
    for j in range(len(share)):
        for day in range(age[j], stop[j]):
            left, herding = length[j] - 1 - day, start + ageing * (day + 0.5) / length[j]
            z = attraction[j] + (launch[day] if day < len(launch) else 0.0)
            z += deadline[left] if left < len(deadline) else 0.0
            for _ in range(_STEPS):
                count = math.exp(min(z + herding * min(share[j], cap) + funded * (share[j] >= 1), 18.0)) / _STEPS
                if share[j] < 1 < share[j] + count * step[j]:  # the rest of the step goes at the funded rate
                    short = (1 - share[j]) / step[j]
                    count = short + (count - short) * math.exp(min(funded, 5.0))
                share[j] += count * step[j]
                pledges[day - age[j]] += count
