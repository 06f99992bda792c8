"""Keeping a belief about each campaign from the infos of one batch, day after day."""

import math

import numpy as np

from ..core.compilation.jit import kernel
from ..core.types import Info, Ints, Records
from .belief import BELIEF, CERTAIN, DayOutcome, update_belief
from .belief_prior import approximate_belief
from .forecast import BeliefStates
from .ledger import EMPTY, Ledger, empty_ledger, state_of
from .slot_effects import SlotHistory


class BeliefTracker:
    """A campaign that it did not see yesterday gets a belief from its row alone, so it can start on any day.

    From then on it works out wear and borrowed pledges by its own rules, as a platform would have to.
    """

    def __init__(self, rules: Records) -> None:
        self._rules = rules
        self._yesterday = empty_ledger(0, 0)
        self._beliefs: Records = np.zeros((0, 0), BELIEF)

    def update(self, info: Info) -> BeliefStates:
        shown = {**dict.fromkeys(SlotHistory._fields, np.zeros(np.shape(info["goal"]))), **info}
        today = Ledger(*(np.array(shown[name], kept.dtype) for name, kept in self._yesterday._asdict().items()))
        if today.goal.shape != self._beliefs.shape:
            self._yesterday = empty_ledger(*today.goal.shape)
            self._beliefs = np.zeros(today.goal.shape, BELIEF)
        _update(self._rules, self._yesterday, today, self._beliefs)
        self._yesterday = today
        return _states_in(info, self._beliefs)


def revealed_beliefs(info: Info) -> BeliefStates:
    """From the info of an env made with ``reveal=True``: beliefs that are certain and right."""
    beliefs = np.zeros(info["live"].shape, BELIEF)
    for name in ("appeal", "buzz", "pledge"):
        beliefs[name] = info[f"true_{name}"]
    for name in SlotHistory._fields:
        beliefs[name] = info.get(name, 0.0)
    beliefs["pledge_weight"] = CERTAIN
    return _states_in(info, beliefs)


def _states_in(info: Info, beliefs: Records) -> BeliefStates:
    age: Ints = np.array(info["age"], np.int64)
    goal, raised = np.array(info["goal"], float), np.array(info["raised"], float)
    return BeliefStates(goal, age + info["days_left"], age, raised, beliefs)


@kernel(allocates=False)
def _update(all_rules: Records, yesterday: Ledger, today: Ledger, beliefs: Records) -> None:
    rules = all_rules[0]
    episodes, rows = beliefs.shape
    for i in range(episodes):
        for row in range(rows):
            if today.campaign[i, row] == EMPTY:
                continue
            before = state_of(yesterday, i, row)
            now = state_of(today, i, row)
            same = today.campaign[i, row] == yesterday.campaign[i, row] and now.goal == before.goal
            if same and now.age == before.age + 1:
                lift = math.exp(rules.promotion * today.promoted_yesterday[i, row])
                day = DayOutcome(today.money_yesterday[i, row], today.backers_yesterday[i, row], lift)
                update_belief(rules, beliefs[i, row], before, day)
            elif not (same and now.age == before.age and now.raised == before.raised):
                approximate_belief(rules, beliefs[i, row], today, i, row)
                beliefs[i, row].wear = today.wear[i, row]
                beliefs[i, row].borrowed = today.borrowed[i, row]
