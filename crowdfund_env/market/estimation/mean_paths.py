"""Campaigns part-way through their run, and their deterministic mean paths."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core.compilation.jit import kernel
from ...core.types import Floats, Ints
from ..exports.records import Arrays
from .model import Choice, Pace

SAFE_MARGIN = math.log(2)  # twice the pace that just meets the goal
_STEPS = 2  # a day
_HIGHEST_UTILITY = 18.0
_HIGHEST_FUNDED = 5.0
_WIDEST_ATTRACTION = 16.0
_HALVINGS = 14


@dataclass(frozen=True)
class Campaigns(Arrays):
    """As they stand on the morning of their day ``age``. At attraction m, a plain day brings exp(m) pledges."""

    goal: Floats
    length: Ints
    age: Ints
    raised: Floats
    size: Floats  # of the mean pledge


class _Terms(NamedTuple):
    herding: float
    ageing: float
    cap: float
    funded: float
    launch: Floats
    deadline: Floats


class _Runs(NamedTuple):
    """Each campaign's stretch of days, from ``age`` to ``stop``."""

    length: Ints
    age: Ints
    stop: Ints
    step: Floats  # the share of its goal that a pledge brings
    attraction: Floats


def follow(choice: Choice, campaigns: Campaigns, attraction: Floats, stop: Ints | None = None) -> tuple[Floats, Floats]:
    """What each has raised by the morning of its day ``stop``, and the pledges to them all on each day from now."""
    herding = choice.herding
    surge = choice.surge
    steps = np.array(surge.launch, float), np.array(surge.deadline, float)
    terms = _Terms(herding.start, herding.age, herding.cap or math.inf, surge.funded, *steps)
    stop = campaigns.length if stop is None else stop
    runs = _Runs(campaigns.length, campaigns.age, stop, campaigns.size / campaigns.goal, attraction)
    share = campaigns.raised / campaigns.goal
    pledges = np.zeros(int((stop - campaigns.age).max(initial=0)))
    _follow(terms, runs, share, pledges)
    return share * campaigns.goal, pledges


def attraction_for(choice: Choice, campaigns: Campaigns, target: Floats, stop: Ints | None = None) -> Floats:
    """The attraction that takes each campaign to ``target``, by bisection."""
    low = np.full(len(campaigns), -_WIDEST_ATTRACTION)
    width = 2 * _WIDEST_ATTRACTION
    for _ in range(_HALVINGS):
        width /= 2
        low += width * (follow(choice, campaigns, low + width, stop)[0] < target)
    return low + width / 2


def lifted(attraction: Floats, needed: Floats, campaigns: Campaigns, pace: Pace) -> Floats:
    """Owners who are short of a safe pace work harder, and top up at the end; the choice model has no term for it."""
    shortfall = np.maximum(1 - campaigns.raised / campaigns.goal, 1e-3)
    most = pace.lift + (pace.top_up * campaigns.age / campaigns.length / shortfall) ** 2
    return attraction + np.clip(needed + SAFE_MARGIN - attraction, 0, most)


@kernel()
def _follow(terms: _Terms, runs: _Runs, share: Floats, pledges: Floats) -> None:
    for j in range(len(share)):
        for day in range(runs.age[j], runs.stop[j]):
            left = runs.length[j] - 1 - day
            herding = terms.herding + terms.ageing * (day + 0.5) / runs.length[j]
            steady = runs.attraction[j] + (terms.launch[day] if day < len(terms.launch) else 0.0)
            steady += terms.deadline[left] if left < len(terms.deadline) else 0.0
            for _ in range(_STEPS):
                utility = steady + herding * min(share[j], terms.cap) + terms.funded * (share[j] >= 1)
                count = math.exp(min(utility, _HIGHEST_UTILITY)) / _STEPS
                if share[j] < 1 < share[j] + count * runs.step[j]:  # the rest of the step goes at the funded rate
                    short = (1 - share[j]) / runs.step[j]
                    count = short + (count - short) * math.exp(min(terms.funded, _HIGHEST_FUNDED))
                share[j] += count * runs.step[j]
                pledges[day - runs.age[j]] += count
