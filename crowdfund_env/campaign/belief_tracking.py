"""Keeping a belief about each campaign from the infos of one batch, day after day."""

import math

import numpy as np

from ..core.compilation.jit import kernel
from ..core.types import Info, Ints, Records
from .belief import BELIEF, CERTAIN, Day, learn
from .belief_prior import believe_at_a_glance
from .forecast import BeliefStates
from .ledger import EMPTY, Ledger, empty_ledger, standing_of


class BeliefTracker:
    """A campaign that it did not see yesterday is judged at a glance, so it can start on any day."""

    def __init__(self, rules: Records) -> None:
        self._rules = rules
        self._yesterday = empty_ledger(0, 0)
        self._beliefs: Records = np.zeros((0, 0), BELIEF)

    def morning(self, info: Info) -> BeliefStates:
        today = Ledger(*(np.array(info[name], kept.dtype) for name, kept in self._yesterday._asdict().items()))
        if today.goal.shape != self._beliefs.shape:
            self._yesterday = empty_ledger(*today.goal.shape)
            self._beliefs = np.zeros(today.goal.shape, BELIEF)
        _update(self._rules, self._yesterday, today, self._beliefs)
        self._yesterday = today
        return _morning_in(info, self._beliefs)


def revealed_beliefs(info: Info) -> BeliefStates:
    """From the info of an env made with ``reveal=True``: beliefs that are certain and right."""
    beliefs = np.zeros(info["live"].shape, BELIEF)
    for name in ("appeal", "buzz", "pledge"):
        beliefs[name] = info[f"true_{name}"]
    beliefs["pledge_weight"] = CERTAIN
    return _morning_in(info, beliefs)


def _morning_in(info: Info, beliefs: Records) -> BeliefStates:
    age: Ints = np.array(info["age"], np.int64)
    return BeliefStates(
        np.array(info["goal"], float), age + info["days_left"], age, np.array(info["raised"], float), beliefs
    )


@kernel(allocates=False)
def _update(all_rules: Records, yesterday: Ledger, today: Ledger, beliefs: Records) -> None:
    rules = all_rules[0]
    episodes, rows = beliefs.shape
    for i in range(episodes):
        for row in range(rows):
            if today.campaign[i, row] == EMPTY:
                continue
            before = standing_of(yesterday, i, row)
            now = standing_of(today, i, row)
            same = today.campaign[i, row] == yesterday.campaign[i, row] and now.goal == before.goal
            if same and now.age == before.age + 1:
                lift = math.exp(rules.promotion * today.promoted_yesterday[i, row])
                learn(
                    rules,
                    beliefs[i, row],
                    before,
                    Day(now.raised - before.raised, today.backers_yesterday[i, row], lift),
                )
            elif not (same and now.age == before.age and now.raised == before.raised):
                believe_at_a_glance(rules, beliefs[i, row], today, i, row)
