"""What an agent sees: the same features for each project, then the market's. ``docs/promo.md`` defines them."""

import math
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.jit import inlined, kernel, unsigned
from ..core.types import Floats, Ints
from .model import Model, is_live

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


def fixed_features(model: Model, template: NDArray[np.float32], pace: Floats) -> None:
    """Fill in the features that last an episode, and what each project raises an epoch when promoted.

    Segments count by their share.
    """
    terms, count = model.terms, len(pace)
    shares, goals = terms["share"][:, 0], terms["goal"][0]
    plain, promoted = _middle_chances(model)
    pace[:] = model.arrival * shares @ (promoted * terms["mean_pledge"])
    pledge = shares @ terms["mean_pledge"]
    columns = goals / goals.max(), shares @ plain, pledge / pledge.max(), np.sqrt(np.minimum(pledge / goals, 1))
    template[: count * _WIDTH].reshape(count, _WIDTH).T[_FIXED:] = columns
    first, last = (terms["herding"] + terms["herding_slope"] * terms[when] for when in ("launch", "end"))
    tastes = np.array([terms["promotion"], first, last]).sum(axis=2) @ shares / count
    scales = model.arrival, math.log10(model.horizon) / 8, min(model.slots / count, 1)
    template[count * _WIDTH + 1 :] = *scales, *(tastes / (1 + abs(tastes)))


def _middle_chances(model: Model) -> tuple[Floats, Floats]:
    """Each project's chance of being chosen in mid-campaign, with nothing raised by anyone: plain, and promoted."""
    terms = model.terms
    middle = (terms["start"][0] + terms["end"][0] - 1) // 2
    top = terms["attraction"].max(axis=1, keepdims=True)
    weights = np.exp(terms["attraction"] - top)
    # Running totals over starts and deadlines, since summing each project's rivals would be quadratic.
    events = np.concatenate([terms["start"][0], terms["end"][0]])
    order = events.argsort(kind="stable")
    at = events[order].searchsorted(middle, "right") - 1
    live = np.where(order < len(middle), 1, -1).cumsum()[at]
    rivals = np.maximum(np.hstack([weights, -weights])[:, order].cumsum(axis=1)[:, at] - weights, 0)
    others = np.logaddexp(model.competition[:, live] - top, np.log(rivals + 1e-300))
    odds = terms["attraction"] - top - others
    return 0.5 + 0.5 * np.tanh(odds / 2), 0.5 + 0.5 * np.tanh((odds + terms["promotion"]) / 2)


@inlined
def _copy(source: NDArray[np.float32], target: NDArray[np.float32]) -> None:
    for i in range(target.size):  # numba's slice assignment is several times slower
        target[i] = source[i]


@kernel(allocates=False)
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


@inlined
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
