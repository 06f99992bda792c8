"""What an agent sees: the same features for each campaign, then the market's. ``docs/promo.md`` defines them."""

import math
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..core.intrinsics import copy_numbers, expect_short_loops, greater, inner, lesser
from ..core.jit import kernel, unsigned
from ..core.types import Floats, Ints, Observations, Records
from .batch import CLOCK, PromoMarkets
from .model import Model, Term, is_live

PROJECT_FEATURES = (
    *("live", "progress", "funded", "excess", "need", "wait", "time_left"),
    *("size", "appeal", "pledge", "grain"),
)
MARKET_FEATURES = ("time", "arrival", "horizon", "slots", "promotion", "herding_first", "herding_last")

_WIDTH = len(PROJECT_FEATURES)
_LIVE = PROJECT_FEATURES.index("live")
_WAIT = PROJECT_FEATURES.index("wait")
_TIME_LEFT = PROJECT_FEATURES.index("time_left")
_FUNDING = PROJECT_FEATURES.index("progress")  # the first of the features that follow from the amount raised
_FUNDING_WIDTH = _WAIT - _FUNDING
_FIXED = PROJECT_FEATURES.index("size")  # the first of those that last an episode
_SIGNED = len(MARKET_FEATURES) - MARKET_FEATURES.index("promotion")
_HORIZON_DIGITS = 8

_BLOCK = 4_096  # numbers written before they are revisited: few enough for the first-level cache
_MEMO_ENTRIES = 1_024  # a power of two
_MEMO_SPACING = 331  # between campaigns, so that those with like amounts keep apart


class _Memo(NamedTuple):
    """Episodes in step have few amounts between them, so the features last worked out from each are kept."""

    amounts: Ints
    moments: Ints  # one number for the epoch and the campaign
    features: Observations  # _FUNDING_WIDTH an entry


class PromoObserver(NamedTuple):
    """What ``observe`` needs beside the state. Each array has one row a market."""

    summaries: Records
    terms: Records
    templates: Observations  # the features that last an episode, in their places
    pace: Floats  # what each campaign raises in an epoch when promoted
    memo: _Memo


def blank_observer(markets: PromoMarkets) -> PromoObserver:
    """An observer of those markets, which ``fixed_features`` has yet to fill."""
    size, _, count = markets.terms.shape
    templates = np.zeros((size, count * _WIDTH + len(MARKET_FEATURES)), np.float32)
    memo = _Memo(
        amounts=np.zeros(_MEMO_ENTRIES, np.int64),
        moments=np.full(_MEMO_ENTRIES, -1, np.int64),
        features=np.zeros(_MEMO_ENTRIES * _FUNDING_WIDTH, np.float32),
    )
    return PromoObserver(markets.summaries, markets.terms, templates, np.zeros((size, count)), memo)


def observation_space(projects: int) -> spaces.Box:
    """The observations of a market of that many campaigns."""
    low = np.zeros(projects * _WIDTH + len(MARKET_FEATURES), np.float32)
    low[-_SIGNED:] = -1
    return spaces.Box(low, np.ones_like(low), dtype=np.float32)


def fixed_features(model: Model, template: Observations, pace: Floats) -> None:
    """Fill in one market's ``template`` and ``pace``. Segments count by their share."""
    terms = model.terms
    count = len(pace)
    shares = terms["share"][:, 0]
    goals = terms["goal"][0]
    plain, promoted = _middle_chances(model)
    pace[:] = model.arrival * shares @ (promoted * terms["mean_pledge"])

    pledge = shares @ terms["mean_pledge"]
    grain = np.sqrt(np.minimum(pledge / goals, 1))
    by_feature = template[: count * _WIDTH].reshape(count, _WIDTH).T
    by_feature[_FIXED:] = goals / goals.max(), shares @ plain, pledge / pledge.max(), grain

    herding = [terms["herding"] + terms["herding_slope"] * terms[when] for when in ("launch", "end")]
    tastes = np.array([terms["promotion"], *herding]).sum(axis=2) @ shares / count
    horizon = math.log10(model.horizon) / _HORIZON_DIGITS
    slots = min(model.slots / count, 1)
    template[count * _WIDTH + 1 :] = model.arrival, horizon, slots, *(tastes / (1 + abs(tastes)))


def _middle_chances(model: Model) -> tuple[Floats, Floats]:
    """Each campaign's chance of being chosen in mid-campaign, with nothing raised by anyone: plain, and promoted."""
    terms = model.terms
    middle = (terms["start"][0] + terms["end"][0] - 1) // 2
    top = terms["attraction"].max(axis=1, keepdims=True)
    weights = np.exp(terms["attraction"] - top)

    # Running totals over starts and deadlines, since summing each campaign's rivals would be quadratic.
    events = np.concatenate([terms["start"][0], terms["end"][0]])
    order = events.argsort(kind="stable")
    at = events[order].searchsorted(middle, "right") - 1
    live = np.where(order < len(middle), 1, -1).cumsum()[at]
    live_weight = np.hstack([weights, -weights])[:, order].cumsum(axis=1)[:, at]

    rivals = np.maximum(live_weight - weights, 0)
    others = np.logaddexp(model.competition[:, live] - top, np.log(rivals + 1e-300))
    log_odds = terms["attraction"] - top - others
    return _logistic(log_odds), _logistic(log_odds + terms["promotion"])


def _logistic(z: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(z / 2)


@kernel(allocates=False)
def observe(observer: PromoObserver, state: Ints, raised: Ints, out: Observations) -> None:
    """Fill ``out``, which is flat, a block at a time: neighbouring rows with one market and one clock."""
    expect_short_loops()
    summaries, terms, templates, pace, memo = observer
    size, count = raised.shape
    width = templates.shape[1]
    longest = 1 + _BLOCK // width if len(summaries) == 1 else 1
    first = 0
    while first < size:
        m = first * (len(summaries) > 1)
        t = state[CLOCK, first]
        stop = first + 1
        limit = lesser(first + longest, size)
        while stop < limit and state[CLOCK, unsigned(stop)] == t:
            stop += 1
        copy_numbers(templates, m * width, out, first * width, width)
        _set_times(terms[m, 0], t, 1 / summaries[m].last, out, first * width)
        _repeat(out, first * width, width, (stop - first) * width)
        for j in range(count):
            at = first * width + j * _WIDTH + _FUNDING
            if stop - first == 1:  # so a market of its own, which may be replaced, stays out of the memo
                _set_funding(terms[m, 0, j], t, raised[first, j], pace[m, j], out, at)
            else:
                _recall_funding(terms[m, 0, j], t, raised[first:stop], j, pace[m, j], memo, out, at, width)
        first = stop


@kernel(allocates=False, no_cpython_wrapper=True)  # not inlined, so that its loop has the registers to itself
def _recall_funding(
    term: Term, t: int, raised: Ints, j: int, pace: float, memo: _Memo, out: Observations, at: int, width: int
) -> None:
    """``_set_funding`` for campaign j in each row of a block."""
    moment = t * raised.shape[1] + j
    for row in range(len(raised)):
        amount = raised[row, j]
        entry = (amount + j * _MEMO_SPACING) & (_MEMO_ENTRIES - 1)
        if (memo.amounts[entry] ^ amount) | (memo.moments[entry] ^ moment):
            memo.amounts[entry] = amount
            memo.moments[entry] = moment
            _set_funding(term, t, amount, pace, memo.features, entry * _FUNDING_WIDTH)
        copy_numbers(memo.features, entry * _FUNDING_WIDTH, out, at + row * width, _FUNDING_WIDTH)


@inner
def _repeat(out: Observations, at: int, filled: int, length: int) -> None:
    """Repeat the ``filled`` numbers from ``at`` until there are ``length``, in ever longer copies."""
    while filled < length:
        copy_numbers(out, at, out, at + filled, lesser(filled, length - filled))
        filled *= 2


@inner
def _set_times(terms: Records, t: int, per_epoch: float, out: Observations, at: int) -> None:
    """The features of the row from ``at`` that follow from its clock."""
    expect_short_loops()
    for j in range(len(terms)):
        term = terms[j]
        out[at + _LIVE] = is_live(term, t)
        out[at + _WAIT] = greater(term.start - t, 0) * per_epoch
        out[at + _TIME_LEFT] = greater(term.end - t, 0) * per_epoch
        at += _WIDTH
    out[at] = t * per_epoch


@inner
def _set_funding(term: Term, t: int, raised: int, pace: float, out: Observations, at: int) -> None:
    """One campaign's progress, funded, excess and need."""
    to_come = pace * greater(term.end - greater(t, term.start), 0)
    over = np.float32(raised - term.goal)
    funded = np.float32(over >= 0)
    progress = lesser(np.float32(raised) * np.float32(term.per_goal), np.float32(1))
    ratio = abs(over) / (abs(over) + np.float32(term.goal if over >= 0 else to_come))  # one division serves both
    out[at] = greater(progress, funded)
    out[at + 1] = funded
    out[at + 2] = ratio * funded
    out[at + 3] = ratio - ratio * funded
