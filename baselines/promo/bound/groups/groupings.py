"""The groupings that can be afforded. A larger group must release its members sooner, so several are worth trying."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crowdfund_env.promo.model import Model

from .joint import GroupShape
from .windows import SlotContender

_SHORTLIST = 7  # campaigns from which one group is drawn
_SIZES = 3  # of the first group that are tried, from the largest that can be afforded
_TRIED_A_SIZE = 4
_MAX_GROUPS = 8
_LATER_SHARE = 0.1  # of the work, for each group after the first
_MAX_CELLS = 120_000_000  # in each of two tables: under 1 GB together
_BISECTIONS = 8

# The loss that is accepted to divide a group's cells by e, as a rough share of the bound.
_MIN_PENALTY = 2e-4
_MAX_PENALTY = 10.0

Grouping = tuple[GroupShape, ...]


class GroupLimits(NamedTuple):
    """The most ``work`` for one induction of a group, and the most members."""

    work: float
    members: int


def groupings(model: Model, contenders: Sequence[SlotContender], limits: GroupLimits) -> list[Grouping]:
    """Each has a different first group. The campaigns that it leaves out form small groups of their own."""
    ranked = sorted(contenders, key=lambda contender: -contender.stake)
    found = []
    for members in _promising(model, ranked, limits):
        groups = [_widest(model, members, limits.work)]
        left = [contender for contender in ranked if contender not in members]
        later = limits._replace(work=limits.work * _LATER_SHARE)
        while len(groups) < _MAX_GROUPS and (choices := _promising(model, left, later)):
            groups.append(_widest(model, choices[0], later.work))
            left = [contender for contender in left if contender not in choices[0]]
        found.append(tuple(groups))
    return found


def _promising(model: Model, ranked: Sequence[SlotContender], limits: GroupLimits) -> list[tuple[SlotContender, ...]]:
    """Sets of rivals that fit the limits: the largest first, and then those with most at stake between them."""
    shortlist = ranked[:_SHORTLIST]
    found: list[tuple[SlotContender, ...]] = []
    sizes = 0
    for size in range(min(len(shortlist), limits.members), 1, -1):
        rivals = [each for each in itertools.combinations(shortlist, size) if _rivalry(each) > 0]
        rivals.sort(key=_rivalry, reverse=True)
        fitting = (each for each in rivals if _fits(_shape(model, each, np.inf), limits.work))
        tried = list(itertools.islice(fitting, _TRIED_A_SIZE))
        found += tried
        sizes += bool(tried)
        # If these can be followed as far as is useful, no smaller group can do better.
        if sizes == _SIZES or (tried and all(_fits(_shape(model, each, _MIN_PENALTY), limits.work) for each in tried)):
            break
    return found


def _rivalry(members: Sequence[SlotContender]) -> float:
    """Over all pairs, the product of their stakes and the epochs in which both are live."""
    return sum(
        one.stake * two.stake * max(min(one.life.stop, two.life.stop) - max(one.life.start, two.life.start), 0)
        for one, two in itertools.combinations(members, 2)
    )


def _widest(model: Model, members: Sequence[SlotContender], work: float) -> GroupShape:
    """The group whose members are released as late as ``work`` allows."""
    if _fits(shape := _shape(model, members, _MIN_PENALTY), work):
        return shape
    best = _shape(model, members, np.inf)
    low, high = np.log([_MIN_PENALTY, _MAX_PENALTY])
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _fits(shape := _shape(model, members, np.exp(middle)), work):
            best = shape
            high = middle
        else:
            low = middle
    return best


def _shape(model: Model, members: Sequence[SlotContender], penalty: float) -> GroupShape:
    """Each member is released where its loss, plus ``penalty`` times the log of its cells, is least."""
    windows = []
    for member in members:
        costs = member.caps if np.isinf(penalty) else member.losses[member.caps] + penalty * np.log(member.caps)
        windows.append(member.window(int(member.caps[costs.argmin()])))
    return GroupShape(model, windows)


def _fits(shape: GroupShape, work: float) -> bool:
    return shape.work <= work and shape.cells <= _MAX_CELLS
