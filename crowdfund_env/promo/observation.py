"""What an agent sees: the same features for each project, then the market's. ``docs/promo.md`` defines them."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.jit import kernel, unsigned
from .model import Floats, Ints, Model, is_live, live_count

PROJECT_FEATURES = (
    *("live", "progress", "funded", "excess", "need", "wait", "time_left"),
    *("size", "appeal", "pledge", "grain"),
)
MARKET_FEATURES = ("time", "arrival", "horizon", "slots", "promotion", "herding_first", "herding_last")

_WIDTH = len(PROJECT_FEATURES)
_BLOCK = 4_096  # numbers written before they are revisited: few enough for the first-level cache
_FIXED = PROJECT_FEATURES.index("size")
_SIGNED = len(MARKET_FEATURES) - MARKET_FEATURES.index("promotion")


def observation_space(projects: int) -> spaces.Box:
    low = np.zeros(projects * _WIDTH + len(MARKET_FEATURES), np.float32)
    low[-_SIGNED:] = -1
    return spaces.Box(low, np.ones_like(low), dtype=np.float32)


@kernel(inline="always")
def _squash(x: float) -> float:
    return x / (1 + abs(x))


@kernel(inline="always")
def _weight(z: float) -> float:
    return math.exp(min(z, 300.0))


@kernel()
def fixed_features(model: Model, template: NDArray[np.float32], pace: Floats) -> None:
    """Fill in the features that last an episode, and each project's pledges an epoch when promoted.

    Chances are those of mid-campaign, with nothing raised by anyone; segments count by their share.
    """
    terms = model.terms
    segments, count = terms.shape
    appeal, pledge = np.zeros(count), np.zeros(count)
    promotion = first = last = 0.0
    pace[:] = 0
    for j in range(count):
        middle = (terms[0, j].start + terms[0, j].end - 1) // 2
        live = live_count(terms, middle)
        for k in range(segments):
            term, crowding = terms[k, j], model.competition[k, live]
            others = 1.0
            for i in range(count):
                if i != j and is_live(terms[k, i], middle):
                    others += _weight(terms[k, i].attraction - crowding)
            plain = _weight(term.attraction - crowding)
            boosted = _weight(term.attraction + term.promotion - crowding)
            pace[j] += model.arrival * term.share * term.mean_pledge * boosted / (others + boosted)
            appeal[j] += term.share * plain / (others + plain)
            pledge[j] += term.share * term.mean_pledge
            promotion += term.share * term.promotion / count
            first += term.share * (term.herding + term.herding_slope * term.launch) / count
            last += term.share * (term.herding + term.herding_slope * term.end) / count
    largest_goal, largest_pledge = 1, pledge.max()
    for j in range(count):
        largest_goal = max(largest_goal, terms[0, j].goal)
    for j in range(count):
        at, goal = j * _WIDTH + _FIXED, terms[0, j].goal
        template[at] = goal / largest_goal
        template[at + 1] = appeal[j]
        template[at + 2] = pledge[j] / largest_pledge
        template[at + 3] = math.sqrt(min(pledge[j] / goal, 1.0))
    at = count * _WIDTH
    template[at + 1] = model.arrival
    template[at + 2] = math.log10(model.horizon) / 8
    template[at + 3] = min(model.slots / count, 1.0)
    template[at + 4] = _squash(promotion)
    template[at + 5] = _squash(first)
    template[at + 6] = _squash(last)


@kernel(inline="always")
def _copy(source: NDArray[np.float32], target: NDArray[np.float32]) -> None:
    for i in range(target.size):  # numba's slice assignment is several times slower
        target[i] = source[i]


@kernel(_nrt=False)
def observe(
    markets: NDArray[Any],
    terms: NDArray[Any],
    templates: NDArray[np.float32],
    pace: Floats,
    clock: Ints,
    raised: Ints,
    out: NDArray[np.float32],
) -> None:
    """Fill ``out``, which is flat. Neighbouring rows with one market and one clock share all they can."""
    (size, count), width = raised.shape, templates.shape[1]
    longest = 1 + _BLOCK // width if len(markets) == 1 else 1
    first = 0
    while first < size:
        m, t, stop = first if len(markets) > 1 else 0, clock[first], first + 1
        while stop < min(first + longest, size) and clock[stop] == t:
            stop += 1
        block, per_epoch = out[first * width : stop * width], 1 / markets[m].last
        _copy(templates[m], block[:width])
        block[count * _WIDTH] = t * per_epoch
        for j in range(count):
            term = terms[m, 0, j]
            block[j * _WIDTH] = is_live(term, t)
            block[j * _WIDTH + 5] = max(term.start - t, 0) * per_epoch
            block[j * _WIDTH + 6] = max(term.end - t, 0) * per_epoch
        filled = width
        while filled < block.size:
            _copy(block, block[filled : 2 * filled])
            filled *= 2
        for j in range(count):
            term = terms[m, 0, j]
            to_come = pace[m, j] * max(term.end - max(t, term.start), 0)
            _set_funding(raised[first:stop], j, term.goal, to_come, block[j * _WIDTH + 1 :], width)
        first = stop


@kernel(inline="always")
def _set_funding(raised: Ints, j: int, goal: int, to_come: float, out: NDArray[np.float32], width: int) -> None:
    """Project j's progress, funded, excess and need, in each row."""
    whole, rest, per_goal = np.float32(goal), np.float32(to_come), np.float32(1 / goal)
    for row in range(len(raised)):
        at = unsigned(row * width)
        over = np.float32(raised[row, j] - goal)
        funded = np.float32(over >= 0)
        ratio = abs(over) / (abs(over) + (whole if over >= 0 else rest))  # one division serves both
        out[at] = max(min(np.float32(raised[row, j]) * per_goal, np.float32(1)), funded)
        out[at + unsigned(1)] = funded
        out[at + unsigned(2)] = ratio * funded
        out[at + unsigned(3)] = ratio - ratio * funded
