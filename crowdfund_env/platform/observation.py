"""What an agent sees: the same features for each row, then the platform's. The env's docstring defines them."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..campaign.ledger import Ledger
from ..campaign.slot_effects import SLOT_HISTORY_KEYS
from ..core.compilation.intrinsics import copy_numbers, greater, lesser
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.types import Floats, Ints, Observations
from .details import PLATFORM_DETAILS, platform_details
from .scenario import PlatformScenario


class Halves(NamedTuple):
    """An amount x is shown as x / (x + h), where h is the amount that reads one half."""

    goal: float = 1.0  # in median goals
    age: float = 20.0
    days_left: float = 10.0
    raised: float = 1.0  # money is in the campaign's own goals
    backers: float = 50.0
    money_yesterday: float = 0.02
    backers_yesterday: float = 3.0
    recent_money: float = 0.08
    recent_backers: float = 10.0
    days_promoted: float = 3.0


HALVES = Halves()._asdict()
CAMPAIGN_FEATURES = ("live", "funded", "promoted_yesterday", *HALVES)
BORROWED_HALF = 10.0  # pledges
PLATFORM_FEATURES = ("time", "slots", "promotion", "diversion")

_WIDTH = len(CAMPAIGN_FEATURES)
_GROUP = 4  # features that are moved as one
_VECTOR = 8  # rows that are computed as one
_HALF = Halves(*np.array(Halves(), np.float32))
_LEAST = np.float32(1e-30)


class ScenarioFeatures(NamedTuple):
    """What an observation needs of the scenario: one entry for all episodes, or one each."""

    median_goal: Floats
    days: Floats
    fixed: Observations  # the platform's features after the time
    details: Observations  # those that only entities show

    @classmethod
    def of(cls, copies: int) -> "ScenarioFeatures":
        fixed = np.zeros((copies, len(PLATFORM_FEATURES) - 1), np.float32)
        return cls(np.zeros(copies), np.zeros(copies), fixed, np.zeros((copies, len(PLATFORM_DETAILS)), np.float32))


def campaign_features(scenario: PlatformScenario) -> tuple[str, ...]:
    """The names of a row's columns: ``CAMPAIGN_FEATURES``, then ``wear`` and ``borrowed`` where a slot leaves them."""
    return (*CAMPAIGN_FEATURES, *(name for name, key in SLOT_HISTORY_KEYS.items() if getattr(scenario, key)))


def observation_space(scenario: PlatformScenario) -> spaces.Box:
    size = scenario.row_count * len(campaign_features(scenario)) + len(PLATFORM_FEATURES)
    return spaces.Box(0, 1, (size,), np.float32)


def load_features(shown: ScenarioFeatures, episodes: int | slice, scenario: PlatformScenario) -> None:
    slots = scenario.slots / (scenario.slots + 1)
    promotion = 0.5 + 0.5 * scenario.promotion / (1 + abs(scenario.promotion))
    shown.median_goal[episodes] = scenario.life.goal
    shown.days[episodes] = scenario.days
    shown.fixed[episodes] = slots, promotion, scenario.diversion
    shown.details[episodes] = platform_details(scenario)


def observation_scratch(rows: int) -> Observations:
    """Room for ``observe``: a row's features but the first, in groups."""
    return np.zeros(((_WIDTH - 1) // _GROUP, rows * _GROUP), np.float32)


@inlined
def _squashed(amount: float, half: float | np.float32) -> np.float32:
    return np.float32(amount) / (np.float32(amount) + np.float32(half))


@inlined
def _put(group: Observations, row: int, features: tuple[np.float32, ...]) -> None:
    for k in range(_GROUP):
        group[unsigned(row * _GROUP + k)] = features[k]


@inlined
def _rows_in_use(days_left: Ints) -> int:
    """A whole number of the processor's vectors, past which all rows are empty. A launch takes the first free row."""
    used = 0
    for row in range(len(days_left)):
        used = greater(used, row + 1 if days_left[row] > 0 else 0)
    return lesser((used + _VECTOR - 1) // _VECTOR * _VECTOR, len(days_left))


@inlined
def _compute_features(ledger: Ledger, i: int, rows: int, median_goal: float, groups: Observations) -> None:
    """Of the first ``rows``: a loop a group, in which the processor can do several rows at once."""
    for row in range(rows):
        funded = (ledger.days_left[i, row] > 0) & (ledger.raised[i, row] >= ledger.goal[i, row])
        features = (
            np.float32(funded),
            np.float32(ledger.promoted_yesterday[i, row]),
            _squashed(ledger.goal[i, row], median_goal),
            _squashed(ledger.age[i, row], _HALF.age),
        )
        _put(groups[0], row, features)
    for row in range(rows):
        goal = greater(np.float32(ledger.goal[i, row]), _LEAST)
        features = (
            _squashed(ledger.days_left[i, row], _HALF.days_left),
            _squashed(ledger.raised[i, row], _HALF.raised * goal),
            _squashed(ledger.backers[i, row], _HALF.backers),
            _squashed(ledger.money_yesterday[i, row], _HALF.money_yesterday * goal),
        )
        _put(groups[1], row, features)
    for row in range(rows):
        goal = greater(np.float32(ledger.goal[i, row]), _LEAST)
        features = (
            _squashed(ledger.backers_yesterday[i, row], _HALF.backers_yesterday),
            _squashed(ledger.recent_money[i, row], _HALF.recent_money * goal),
            _squashed(ledger.recent_backers[i, row], _HALF.recent_backers),
            _squashed(ledger.days_promoted[i, row], _HALF.days_promoted),
        )
        _put(groups[2], row, features)


@kernel(allocates=False)
def observe(
    ledger: Ledger,
    day: Ints,
    shown: ScenarioFeatures,
    extras: tuple[bool, bool],
    scratch: Observations,
    out: Observations,
) -> None:
    """Fill ``out``, one line an episode. ``extras`` say whether a row has ``wear``, and ``borrowed``.

    If ``out`` has room for wider rows, their last columns are left for the caller to fill.
    """
    rows = ledger.goal.shape[1]
    has_wear, has_borrowed = extras
    width = (out.shape[1] - 1 - shown.fixed.shape[1]) // rows
    for i in range(len(out)):
        m = i if len(shown.days) > 1 else 0
        used = _rows_in_use(ledger.days_left[i])
        _compute_features(ledger, i, used, shown.median_goal[m], scratch)
        line = out[i]
        for row in range(used):
            line[unsigned(row * width)] = ledger.days_left[i, row] > 0
            for group in range((_WIDTH - 1) // _GROUP):
                copy_numbers(scratch[group], row * _GROUP, line, row * width + 1 + group * _GROUP, _GROUP)
        for row in range(used if has_wear else 0):
            line[unsigned(row * width + _WIDTH)] = ledger.wear[i, row]
        for row in range(used if has_borrowed else 0):
            line[unsigned(row * width + _WIDTH + int(has_wear))] = _squashed(ledger.borrowed[i, row], BORROWED_HALF)
        for place in range(used * width, rows * width):
            line[unsigned(place)] = 0
        line[rows * width] = min(day[i] / shown.days[m], 1.0)
        for feature in range(shown.fixed.shape[1]):
            line[rows * width + 1 + feature] = shown.fixed[m, feature]
