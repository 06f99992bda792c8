"""The transition function, for a batch of episodes.

The arrays of ``shops`` have one more leading axis than a ``Shop``'s: of length 1 when every episode plays the
same scenario, and one an episode otherwise.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..core.compilation.jit import fixed_types, inlined, kernel, unsigned
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys, Records
from .model import Shop, ShopRules

EPISODE = np.dtype([("t", "i8"), ("horizon", "i8"), ("type", "i8"), ("choice", "i8")])

# Draw 0 is the horizon. Customer t owns the next two, used or not: type, then choice.
_TYPE = 1
_CHOICE = 2
_REDRAWN = 2**40  # past every customer's draws: a horizon redrawn at customer t takes this draw plus t


class _Queue(Protocol):
    """The fields of an ``EPISODE`` record that say who comes."""

    t: int
    horizon: int
    type: int


class ShopStates(NamedTuple):
    """The state of each episode, one a row."""

    keys: Keys
    episodes: Records
    arrived: Ints
    stock: Ints
    shown: Flags


@kernel(inline="always")
def customers_expected(rule: ShopRules, t: int) -> float:
    """How many customers are still to be served, on average, given that customer ``t`` has come."""
    return (max(rule.fewest, t + 1) + rule.most) / 2 - t


@kernel(inline="always")
def _type_at(spot: float, rule: ShopRules, shares: Floats, arrived: Ints) -> int:
    """The type whose part of the urn holds ``spot``."""
    kind = 0
    for z in range(len(shares)):
        kind = max(kind, z * ((spot >= 0) & (shares[z] > 0)))  # max: rounding can run on past the last type
        spot -= shares[z] + rule.pull * arrived[z]
    return kind


@kernel(inline="always")
def _admit(rule: ShopRules, shares: Floats, key: np.uint64, episode: _Queue, arrived: Ints) -> None:
    """Draw the next customer's type.

    Polya's urn gives the same sequences as drawing Dirichlet shares first, and hides no state.
    """
    t = episode.t
    spot = (t + 0.5) / episode.horizon if rule.in_order else uniform(key, 2 * t + _TYPE) * (1 + rule.pull * t)
    kind = _type_at(spot, rule, shares, arrived)
    episode.type = kind
    arrived[kind] += 1


@kernel(allocates=False)
def start(shops: Shop, states: ShopStates, rows: Ints) -> None:
    for row in rows:
        m = row if len(shops.rules) > 1 else 0
        rule = shops.rules[m]
        episode = states.episodes[row]
        episode.t = 0
        episode.horizon = rule.fewest + int(uniform(states.keys[row], 0) * (rule.most - rule.fewest + 1))
        for z in range(states.arrived.shape[1]):
            states.arrived[row, z] = 0
        _admit(rule, shops.shares[m], states.keys[row], episode, states.arrived[row])


@inlined
def _explains(horizon: int, rule: ShopRules, shares: Floats, arrived: Ints) -> bool:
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
def _farthest_horizon(inside: int, outside: int, rule: ShopRules, shares: Floats, arrived: Ints) -> int:
    """The horizons that explain the arrivals form a range around ``inside``: bisect for its end towards ``outside``."""
    while abs(outside - inside) > 1:
        middle = (inside + outside) // 2
        if _explains(middle, rule, shares, arrived):
            inside = middle
        else:
            outside = middle
    return inside


@kernel(allocates=False)
def redraw_horizons(shops: Shop, states: ShopStates, rows: Ints) -> None:
    """Draw the hidden number of customers again, evenly among those that the episode so far allows."""
    for row in rows:
        m = row if len(shops.rules) > 1 else 0
        rule = shops.rules[m]
        episode = states.episodes[row]
        fewest = max(rule.fewest, episode.t + 1)
        most = rule.most
        if rule.in_order:  # then the types seen so far say something of the queue's length
            fewest = _farthest_horizon(episode.horizon, fewest - 1, rule, shops.shares[m], states.arrived[row])
            most = _farthest_horizon(episode.horizon, most + 1, rule, shops.shares[m], states.arrived[row])
        episode.horizon = fewest + int(uniform(states.keys[row], _REDRAWN + episode.t) * (most - fewest + 1))


@kernel(inline="always")
def _choose(action: Ints, limit: int, tastes: Floats, draw: float, shown: Flags) -> int:
    """Fill ``shown``, and return the product picked by the logit of Example A.2.1, or their count for none."""
    marked = 0
    total = 1.0
    for i in range(len(shown)):
        marked += action[i]
        shown[i] = (action[i] != 0) & (marked <= limit)
        total += shown[i] * tastes[i]
    spot = draw * total
    choice = 0
    for i in range(len(shown)):
        spot -= shown[i] * tastes[i]
        choice += spot >= 0
    return choice


@fixed_types
@kernel(allocates=False)
def advance(shops: Shop, states: ShopStates, actions: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
    """Serve one customer in each row."""
    stock = states.stock
    for row in range(len(stock)):
        rewards[row] = 0.0
        terminated[row] = False
        if resting[row]:
            continue
        m = unsigned(row if len(shops.rules) > 1 else 0)
        rule = shops.rules[m]
        episode = states.episodes[row]
        draw = uniform(states.keys[row], 2 * episode.t + _CHOICE)
        choice = _choose(actions[row], rule.limit, shops.weights[m, episode.type], draw, states.shown[row])
        if choice < stock.shape[1] and stock[row, choice] > 0:
            stock[row, choice] -= 1
            rewards[row] = shops.prices[m, choice]
        episode.choice = choice
        episode.t += 1
        if episode.t < episode.horizon:
            _admit(rule, shops.shares[m], states.keys[row], episode, states.arrived[row])
        else:
            terminated[row] = True


@kernel(allocates=False)
def admit_all(shops: Shop, states: ShopStates) -> None:
    """Run freshly started episodes of one scenario to their last arrival, which no action can change."""
    for row in range(len(states.keys)):
        episode = states.episodes[row]
        for t in range(1, episode.horizon):
            episode.t = t
            _admit(shops.rules[0], shops.shares[0], states.keys[row], episode, states.arrived[row])
