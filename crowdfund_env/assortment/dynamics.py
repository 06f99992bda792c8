"""The transition function, for a batch of episodes.

Model arrays have one more leading axis than a ``Model``'s: of length 1 when every episode plays the same
scenario, and one an episode otherwise.
"""

from typing import Any

import numpy as np

from ..core.jit import inlined, kernel
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys
from .model import Records

EPISODE = np.dtype([("t", "i8"), ("horizon", "i8"), ("type", "i8"), ("choice", "i8")])

# Draw 0 is the horizon. Customer t owns the next two, used or not: type, then choice.
_TYPE, _CHOICE = 1, 2
_REDRAWN = 2**40  # past every customer's draws: a horizon redrawn at customer t takes this draw plus t


@kernel(inline="always")
def customers_expected(rule: Any, t: int) -> float:
    """How many customers are still to be served, on average, given that customer ``t`` has come."""
    return (max(rule.fewest, t + 1) + rule.most) / 2 - t


@kernel(inline="always")
def _type_at(spot: float, rule: Any, shares: Floats, arrived: Ints) -> int:
    """The type whose part of the urn holds ``spot``."""
    kind = 0
    for z in range(len(shares)):
        kind = max(kind, z * ((spot >= 0) & (shares[z] > 0)))  # max: rounding can run on past the last type
        spot -= shares[z] + rule.pull * arrived[z]
    return kind


@kernel(inline="always")
def _admit(rule: Any, shares: Floats, key: Any, episode: Any, arrived: Ints) -> None:
    """Draw the next customer's type.

    Polya's urn gives the same sequences as drawing Dirichlet shares first, and hides no state.
    """
    t = episode.t
    spot = (t + 0.5) / episode.horizon if rule.in_order else uniform(key, 2 * t + _TYPE) * (1 + rule.pull * t)
    kind = _type_at(spot, rule, shares, arrived)
    episode.type = kind
    arrived[kind] += 1


@kernel(allocates=False)
def start(rules: Records, shares: Floats, keys: Keys, episodes: Records, arrived: Ints, rows: Ints) -> None:
    for row in rows:
        m, episode = row if len(rules) > 1 else 0, episodes[row]
        rule = rules[m]
        episode.t, episode.horizon = 0, rule.fewest + int(uniform(keys[row], 0) * (rule.most - rule.fewest + 1))
        for z in range(arrived.shape[1]):
            arrived[row, z] = 0
        _admit(rule, shares[m], keys[row], episode, arrived[row])


@inlined
def _explains(horizon: int, rule: Any, shares: Floats, arrived: Ints) -> bool:
    """Whether a queue of ``horizon`` customers, in order of type, begins with those who have ``arrived``."""
    first = 0
    for z in range(len(shares)):
        if arrived[z] > 0:
            for t in (first, first + arrived[z] - 1):
                if _type_at((t + 0.5) / horizon, rule, shares, arrived) != z:
                    return False
            first += arrived[z]
    return True


@inlined
def _farthest_horizon(inside: int, outside: int, rule: Any, shares: Floats, arrived: Ints) -> int:
    """The horizons that explain the arrivals form a range around ``inside``: bisect for its end towards ``outside``."""
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        if _explains(middle, rule, shares, arrived):
            inside = middle
        else:
            outside = middle
    return inside


@kernel(allocates=False)
def redraw_horizons(rules: Records, shares: Floats, keys: Keys, episodes: Records, arrived: Ints, rows: Ints) -> None:
    """Draw the hidden number of customers again, evenly among those that the episode so far allows."""
    for row in rows:
        m = row if len(rules) > 1 else 0
        rule = rules[m]
        episode = episodes[row]
        fewest = max(rule.fewest, episode.t + 1)
        most = rule.most
        if rule.in_order:  # then the types seen so far say something of the queue's length
            fewest = _farthest_horizon(episode.horizon, fewest - 1, rule, shares[m], arrived[row])
            most = _farthest_horizon(episode.horizon, most + 1, rule, shares[m], arrived[row])
        episode.horizon = fewest + int(uniform(keys[row], _REDRAWN + episode.t) * (most - fewest + 1))


@kernel(allocates=False)
def advance(
    rules: Records,
    prices: Floats,
    shares: Floats,
    weights: Floats,
    keys: Keys,
    actions: Ints,
    resting: Flags,
    episodes: Records,
    arrived: Ints,
    stock: Ints,
    shown: Flags,
    rewards: Floats,
    terminated: Flags,
) -> None:
    """Serve one customer in each row, who chooses by the multinomial logit of Example A.2.1."""
    count = stock.shape[1]
    for row in range(len(keys)):
        rewards[row], terminated[row] = 0.0, False
        if resting[row]:
            continue
        m, episode = np.uint64(row if len(rules) > 1 else 0), episodes[row]
        rule, tastes = rules[m], weights[m, episode.type]
        marked, total = 0, 1.0
        for i in range(count):
            marked += actions[row, i]
            shown[row, i] = (actions[row, i] != 0) & (marked <= rule.limit)
            total += shown[row, i] * tastes[i]
        spot, choice = uniform(keys[row], 2 * episode.t + _CHOICE) * total, 0
        for i in range(count):
            spot -= shown[row, i] * tastes[i]
            choice += spot >= 0
        if choice < count and stock[row, choice] > 0:
            stock[row, choice] -= 1
            rewards[row] = prices[m, choice]
        episode.choice = choice
        episode.t += 1
        if episode.t < episode.horizon:
            _admit(rule, shares[m], keys[row], episode, arrived[row])
        else:
            terminated[row] = True


@kernel(allocates=False)
def admit_all(rule: Any, shares: Floats, keys: Keys, episodes: Records, arrived: Ints) -> None:
    """Run freshly started episodes of one scenario to their last arrival, which no action can change."""
    for row in range(len(keys)):
        for t in range(1, episodes[row].horizon):
            episodes[row].t = t
            _admit(rule, shares, keys[row], episodes[row], arrived[row])
