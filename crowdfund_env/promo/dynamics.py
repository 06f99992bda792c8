"""The transition function, for a batch of episodes.

Market arrays are a ``Model``'s with one more leading axis: of length 1 when every episode plays the
same market, and one an episode otherwise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.jit import inlined, kernel, unsigned
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys
from .choices import chosen, exponentiate, set_utilities
from .model import Model

REWARDS = ("terminal", "dense", "refund")
_TERMINAL, _DENSE = 0, 1

# Any action backs some project with a chance of at most arrival * logistic(pull + herding * share),
# where share is the largest funded share. Most epochs' draws lie above it, and need no choice model.
MARKET = np.dtype([("last", "i8"), ("arrival", "f8"), ("pull", "f8"), ("herding", "f8")])

# Rows of the two state arrays, whose columns are episodes.
CLOCK, _PAID, _DUE = range(3)  # the epoch; reward so far; the next epoch at which a reward may fall due
_SHARE, _CEILING = range(2)  # the bound above, and the share that it holds up to

# An epoch owns three draws, used or not: arrival and choice, segment, pledge amount.
_DRAWS = 3


def market_record(model: Model) -> tuple[int, float, float, float]:
    """The fields of ``MARKET``."""
    terms = model.terms
    best = terms["attraction"] + np.maximum(terms["funded"], 0) + model.surge.max(axis=1, initial=0).sum()
    best = np.sort(best, axis=1) - model.competition[:, 1:].min(axis=1, keepdims=True)
    best[:, -model.slots :] += np.maximum(terms["promotion"][:, :1], 0)
    herding = terms["herding"] + terms["herding_slope"] * np.stack([terms["start"], terms["end"]])
    return model.horizon, model.arrival, np.logaddexp.reduce(best, axis=1).max(), herding.max(initial=0)


@inlined
def _raise_ceiling(market: Any, bounds: Floats, row: int, share: float) -> None:
    if share > bounds[_SHARE, row]:
        bounds[_SHARE, row] = share + 0.25  # with room to spare, so that few pledges come here
        odds = math.exp(-market.pull - market.herding * bounds[_SHARE, row])
        bounds[_CEILING, row] = market.arrival * min((1 + 1e-9) / (1 + odds), 1.0)


@kernel(allocates=False)
def start(markets: NDArray[Any], terms: NDArray[Any], state: Ints, bounds: Floats, raised: Ints, rows: Ints) -> None:
    for row in rows:
        m = row if len(markets) > 1 else 0
        state[CLOCK, row] = state[_PAID, row] = state[_DUE, row] = 0
        bounds[_SHARE, row] = -1.0
        for j in range(raised.shape[1]):
            term = terms[m, 0, j]
            raised[row, j] = term.raised
            _raise_ceiling(markets[m], bounds, row, term.raised * term.per_goal)


@inlined
def _credit(term: Any, t: int, raised: int, reward: int) -> int:
    """What a reward mode has paid for one project by epoch ``t``. The modes agree from its deadline on."""
    funded = raised >= term.goal
    if reward == _TERMINAL:
        return raised * (funded & (t >= term.end))
    if reward == _DENSE:
        return raised * (funded & (t > term.start))
    return raised * ((funded | (t < term.end)) & (t > term.start))


@inlined
def _segment(terms: NDArray[Any], key: Any, t: int) -> int:
    k = unsigned(0)
    if len(terms) > 1:
        draw = uniform(key, _DRAWS * t + 1)
        for i in range(len(terms) - 1):
            draw -= terms[i, 0].share
            k += unsigned(draw >= 0)
    return k


@inlined
def _amount(options: NDArray[Any], draw: float) -> int:
    amount = 0
    for r in range(options.size):
        amount = max(amount, options[r].amount * (draw >= 0))  # max: rounding can run on into the padding
        draw -= options[r].chance
    return amount


@inlined
def _settle(terms: NDArray[Any], state: Ints, row: int, raised: Ints, reward: int) -> int:
    """Pay what has become payable, and note the next start or deadline."""
    t, credit, due = state[CLOCK, row], 0, 2**62
    for j in range(raised.size):
        term = terms[0, j]
        credit += _credit(term, t, raised[j], reward)
        due = min(due, term.start + 1 if t <= term.start else term.end if t < term.end else due)
    payment = credit - state[_PAID, row]
    state[_PAID, row], state[_DUE, row] = credit, due
    return payment


@inlined
def _tick(keys: Keys, state: Ints, bounds: Floats, resting: Flags, terminated: Flags, busy: Ints) -> int:
    """Move the clocks on; list in ``busy`` the rows where something may have happened, and count them.

    Neither loop branches, and the first runs on several rows at once.
    """
    clock, due, ceiling = state[CLOCK], state[_DUE], bounds[_CEILING]
    for row in range(len(keys)):
        t, playing = clock[row], not (resting[row] | terminated[row])
        clock[row] = t + playing
        busy[row] = playing & ((uniform(keys[row], _DRAWS * t) < ceiling[row]) | (t + 1 >= due[row]))
    count = unsigned(0)
    for row in range(len(keys)):
        is_busy = unsigned(busy[row])
        busy[count] = row
        count += is_busy
    return int(count)


@kernel(allocates=False)  # allocates nothing, and counting references to array rows would double its cost
def advance(
    markets: NDArray[Any],
    terms: NDArray[Any],
    pledges: NDArray[Any],
    competition: Floats,
    surge: Floats,
    keys: Keys,
    state: Ints,
    bounds: Floats,
    raised: Ints,
    busy: Ints,
    table: Floats,
    interval: int,
    reward: int,
    holders: Ints,
    resting: Flags,
    rewards: Floats,
    terminated: Flags,
) -> None:
    """Play up to ``interval`` epochs in each row, with ``holders`` in the slots.

    ``busy`` and ``table``, which is flat and has room for some rows of J + 1, are scratch. The two outputs come zeroed.
    """
    epochs = 1  # no more than the longest episode has left
    for row in range(len(keys) if interval > 1 else 0):
        epochs = max(epochs, min(interval, markets[row if len(markets) > 1 else 0].last - state[CLOCK, row]))
    width, each = raised.shape[1] + 1, unsigned(len(markets) > 1)
    for _ in range(epochs):
        count = _tick(keys, state, bounds, resting, terminated, busy)
        for first in range(0, count, table.size // width):
            rows = busy[first : min(first + table.size // width, count)]
            for i in range(rows.size):
                row = unsigned(rows[i])
                m, t, at = row * each, state[CLOCK, row] - 1, unsigned(i * width)
                k, line = _segment(terms[m], keys[row], t), table[at:]
                set_utilities(terms[m, k], competition[m, k], surge[m], t, raised[row], holders[row], line)
            exponentiate(table[: rows.size * width])
            for i in range(rows.size):
                row = unsigned(rows[i])
                m, t, key = row * each, state[CLOCK, row] - 1, keys[row]
                j = chosen(table[i * width : (i + 1) * width], uniform(key, _DRAWS * t), markets[m].arrival)
                if j < unsigned(width - 1):
                    raised[row, j] += _amount(pledges[m, _segment(terms[m], key, t), j], uniform(key, _DRAWS * t + 2))
                    _raise_ceiling(markets[m], bounds, row, raised[row, j] * terms[m, 0, j].per_goal)
                if reward != _TERMINAL or t + 1 >= state[_DUE, row]:
                    rewards[row] += _settle(terms[m], state, row, raised[row], reward)
                    terminated[row] = t + 1 == markets[m].last
