"""What an agent sees: the same features for each row, then the platform's. ``docs/platform.md`` defines them."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..core.jit import inlined, kernel, unsigned
from ..core.types import Floats, Ints, Observations
from .ledger import Ledger
from .scenario import PlatformScenario

# An amount x is shown as x / (x + h), where h is the amount that reads one half. The goal's h is the median goal.
HALVES = {
    "goal": 1.0,
    "age": 20.0,
    "days_left": 10.0,
    "raised": 1.0,  # money is in the campaign's own goals
    "backers": 50.0,
    "money_yesterday": 0.02,
    "backers_yesterday": 3.0,
    "recent_money": 0.08,
    "recent_backers": 10.0,
    "days_promoted": 3.0,
}
CAMPAIGN_FEATURES = ("live", "funded", "promoted_yesterday", *HALVES)
PLATFORM_FEATURES = ("time", "slots", "promotion", "diversion")

_WIDTH = len(CAMPAIGN_FEATURES)
_HALVES = np.array(list(HALVES.values()), np.float32)
_FLAGS = _WIDTH - len(HALVES)
_LEAST = np.float32(1e-30)


class Frame(NamedTuple):
    """What an observation needs of the scenario: one entry for all episodes, or one each."""

    median_goal: Floats
    days: Floats
    fixed: Observations  # the platform's features after the time


def observation_space(rows: int) -> spaces.Box:
    return spaces.Box(0, 1, (rows * _WIDTH + len(PLATFORM_FEATURES),), np.float32)


def frame_of(scenario: PlatformScenario, copies: int) -> Frame:
    frame = Frame(np.zeros(copies), np.zeros(copies), np.zeros((copies, len(PLATFORM_FEATURES) - 1), np.float32))
    show_scenario(frame, slice(None), scenario)
    return frame


def show_scenario(frame: Frame, episodes: int | slice, scenario: PlatformScenario) -> None:
    slots = scenario.slots / (scenario.slots + 1)
    promotion = 0.5 + 0.5 * scenario.promotion / (1 + abs(scenario.promotion))
    frame.median_goal[episodes] = scenario.life.goal
    frame.days[episodes] = scenario.days
    frame.fixed[episodes] = slots, promotion, scenario.diversion


@inlined
def _squash(amounts: Observations, halves: Observations, half: np.float32, out: Observations) -> None:
    for row in range(len(out)):
        amount = np.float32(amounts[row])
        out[row] = amount / (amount + half * halves[row])


@kernel(allocates=False)
def observe(ledger: Ledger, day: Ints, frame: Frame, scratch: Observations, out: Observations) -> None:
    """Features are worked out a column at a time in ``scratch``, which has two spare, so that rows go side by side."""
    rows = ledger.goal.shape[1]
    goals = scratch[_WIDTH]
    ones = scratch[_WIDTH + 1]
    amounts = scratch[_FLAGS:]
    for i in range(len(out)):
        m = i if len(frame.days) > 1 else 0
        for row in range(rows):
            live = ledger.days_left[i, row] > 0
            scratch[0, row] = live
            scratch[1, row] = live and ledger.raised[i, row] >= ledger.goal[i, row]
            scratch[2, row] = ledger.promoted_yesterday[i, row]
            goals[row] = max(np.float32(ledger.goal[i, row]), _LEAST)
            ones[row] = 1
        _squash(ledger.goal[i], ones, np.float32(frame.median_goal[m]), amounts[0])
        _squash(ledger.age[i], ones, _HALVES[1], amounts[1])
        _squash(ledger.days_left[i], ones, _HALVES[2], amounts[2])
        _squash(ledger.raised[i], goals, _HALVES[3], amounts[3])
        _squash(ledger.backers[i], ones, _HALVES[4], amounts[4])
        _squash(ledger.money_yesterday[i], goals, _HALVES[5], amounts[5])
        _squash(ledger.backers_yesterday[i], ones, _HALVES[6], amounts[6])
        _squash(ledger.recent_money[i], goals, _HALVES[7], amounts[7])
        _squash(ledger.recent_backers[i], ones, _HALVES[8], amounts[8])
        _squash(ledger.days_promoted[i], ones, _HALVES[9], amounts[9])
        line = out[i]
        for row in range(rows):
            for feature in range(_WIDTH):
                line[unsigned(row * _WIDTH + feature)] = scratch[feature, row]
        line[rows * _WIDTH] = min(day[i] / frame.days[m], 1.0)
        for feature in range(frame.fixed.shape[1]):
            line[rows * _WIDTH + 1 + feature] = frame.fixed[m, feature]
