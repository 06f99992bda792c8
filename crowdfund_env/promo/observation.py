"""What an agent sees: the same features for each project, then the market's. ``docs/promo.md`` defines them."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.jit import kernel
from .model import Floats, Ints, Model, is_live, live_count

PROJECT_FEATURES = (
    *("live", "progress", "funded", "excess", "need", "wait", "time_left"),
    *("size", "appeal", "pledge", "grain"),
)
MARKET_FEATURES = ("time", "arrival", "horizon", "slots", "promotion", "herding_first", "herding_last")

_WIDTH = len(PROJECT_FEATURES)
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
def _set_clock(terms: NDArray[Any], pace: Floats, t: int, last: int, template: Any, scratch: Floats) -> None:
    """Write the features of epoch ``t`` into the template, and what promotion could yet bring into ``scratch``."""
    per_epoch = 1 / last
    for j in range(pace.size):
        term, at = terms[0, j], j * _WIDTH
        wait, left = max(term.start - t, 0), max(term.end - t, 0)
        template[at] = is_live(term, t)
        template[at + 5] = wait * per_epoch
        template[at + 6] = left * per_epoch
        scratch[j] = pace[j] * (left - wait)
    template[pace.size * _WIDTH] = t * per_epoch


@kernel(_nrt=False)
def observe(
    markets: NDArray[Any],
    terms: NDArray[Any],
    templates: NDArray[np.float32],
    pace: Floats,
    episodes: NDArray[Any],
    raised: Ints,
    scratch: Floats,
    out: NDArray[np.float32],
) -> None:
    """Fill ``out``. Neighbouring rows mostly share a market and a clock, and then share that work."""
    shared, t = len(markets) == 1, -1
    template, projects = templates[0], terms[0, 0]
    for row in range(len(episodes)):
        if not (shared and episodes[row].t == t):
            m, t = 0 if shared else row, episodes[row].t
            template, projects = templates[m], terms[m, 0]
            _set_clock(terms[m], pace[m], t, markets[m].last, template, scratch)
        features = out[row]
        for i in range(features.size):
            features[i] = template[i]
        for j in range(projects.size):
            # Unsigned, so that numba does not test each index for being negative.
            x, goal, at = raised[row, j], projects[j].goal, np.uint64(j * _WIDTH)
            shortfall = max(goal - x, 0)
            features[at + np.uint64(1)] = (goal - shortfall) * projects[j].per_goal
            features[at + np.uint64(2)] = shortfall == 0
            features[at + np.uint64(3)] = np.float32(x + shortfall - goal) / np.float32(x + shortfall)
            features[at + np.uint64(4)] = np.float32(shortfall) / np.float32(shortfall + scratch[j] + 1e-9)
