"""The transition function, for a batch of episodes.

Market arrays are a ``Model``'s with one more leading axis: of length 1 when every episode plays the
same market, and one an episode otherwise.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.jit import kernel
from ..core.rng import Keys, uniform
from .model import Floats, Ints, Model, choice_weights

REWARDS = ("terminal", "dense", "refund")
_TERMINAL, _DENSE = 0, 1

# Any action backs some project with a chance of at most arrival * logistic(pull + herding * share),
# where share is the largest funded share. Most epochs' draws lie above it, and need no choice model.
MARKET = np.dtype([("last", "i8"), ("arrival", "f8"), ("pull", "f8"), ("herding", "f8")])
EPISODE = np.dtype(
    [
        ("t", "i8"),
        ("paid", "i8"),  # reward so far
        ("due", "i8"),  # without a pledge, no reward changes before this epoch
        ("share", "f8"),
        ("ceiling", "f8"),  # the bound above
    ]
)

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


@kernel(inline="always")
def _raise_ceiling(market: Any, episode: Any, share: float) -> None:
    if share > episode.share:
        episode.share = share + 0.25  # with room to spare, so that few pledges come here
        odds = math.exp(-market.pull - market.herding * episode.share)
        episode.ceiling = market.arrival * min((1 + 1e-9) / (1 + odds), 1.0)


@kernel(_nrt=False)
def start(markets: NDArray[Any], terms: NDArray[Any], episodes: NDArray[Any], raised: Ints, rows: Ints) -> None:
    for row in rows:
        m, episode = row if len(markets) > 1 else 0, episodes[row]
        episode.t = episode.paid = episode.due = 0
        episode.share = -1.0
        for j in range(raised.shape[1]):
            term = terms[m, 0, j]
            raised[row, j] = term.raised
            _raise_ceiling(markets[m], episode, term.raised * term.per_goal)


@kernel(inline="always")
def _credit(term: Any, t: int, raised: int, reward: int) -> int:
    """What a reward mode has paid for one project by epoch ``t``. The modes agree from its deadline on."""
    funded = raised >= term.goal
    if reward == _TERMINAL:
        return raised * (funded & (t >= term.end))
    if reward == _DENSE:
        return raised * (funded & (t > term.start))
    return raised * ((funded | (t < term.end)) & (t > term.start))


@kernel(inline="always")
def _segment(terms: NDArray[Any], draw: float) -> int:
    for k in range(len(terms) - 1):
        draw -= terms[k, 0].share
        if draw < 0:
            return k
    return len(terms) - 1


@kernel(inline="always")
def _chosen(weights: Floats, outside: float, draw: float) -> int:
    """The project that ``draw`` picks, or J. It counts, because a branch here cannot be predicted."""
    total = outside
    for j in range(weights.size):
        total += weights[j]
    left, chosen = draw * total, 0
    for j in range(weights.size):
        left -= weights[j]
        chosen += left >= 0
    return chosen


@kernel(inline="always")
def _amount(options: NDArray[Any], draw: float) -> int:
    amount = 0
    for r in range(options.size):
        amount = max(amount, options[r].amount * (draw >= 0))  # max: rounding can run on into the padding
        draw -= options[r].chance
    return amount


@kernel(inline="always")
def _settle(terms: NDArray[Any], episode: Any, raised: Ints, reward: int) -> int:
    """Pay what has become payable, and note the next start or deadline."""
    t, credit, due = episode.t, 0, 2**62
    for j in range(raised.size):
        term = terms[0, j]
        credit += _credit(term, t, raised[j], reward)
        due = min(due, term.start + 1 if t <= term.start else term.end if t < term.end else due)
    payment = credit - episode.paid
    episode.paid, episode.due = credit, due
    return payment


@kernel(_nrt=False)  # allocates nothing, and counting references to array rows would double its cost
def advance(
    markets: NDArray[Any],
    terms: NDArray[Any],
    pledges: NDArray[Any],
    competition: Floats,
    surge: Floats,
    keys: Keys,
    episodes: NDArray[Any],
    raised: Ints,
    holders: Ints,
    resting: NDArray[np.bool_],
    interval: int,
    reward: int,
    promoted: NDArray[np.bool_],
    weights: Floats,
    rewards: Floats,
    terminated: NDArray[np.bool_],
) -> None:
    """Play up to ``interval`` epochs in each row. ``promoted`` (J + 1, all False) and ``weights`` are scratch."""
    for row in range(len(keys)):
        rewards[row], terminated[row] = 0.0, False
        if resting[row]:
            continue
        m = np.uint64(row if len(markets) > 1 else 0)
        market, episode, key = markets[m], episodes[row], keys[row]
        t, stop = episode.t, min(episode.t + interval, market.last)
        while t < stop:
            draw = uniform(key, _DRAWS * t)
            if draw < episode.ceiling:
                k = _segment(terms[m], uniform(key, _DRAWS * t + 1)) if terms.shape[1] > 1 else 0
                for j in holders[row]:
                    promoted[j] = True
                total = choice_weights(terms[m], competition[m], surge[m], k, t, raised[row], promoted, weights)
                for j in holders[row]:
                    promoted[j] = False
                j = _chosen(weights, total, draw / market.arrival)
                if j < weights.size:
                    raised[row, j] += _amount(pledges[m, k, j], uniform(key, _DRAWS * t + 2))
                    _raise_ceiling(market, episode, raised[row, j] * terms[m, 0, j].per_goal)
                    if reward != _TERMINAL:
                        episode.due = 0
            t += 1
        episode.t = stop
        if stop >= episode.due:
            rewards[row] = _settle(terms[m], episode, raised[row], reward)
            terminated[row] = stop == market.last
