"""What an agent sees: the same features for each campaign, then the market's. The env's docstring defines them."""

import math
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..core.compilation.intrinsics import copy_numbers, expect_short_loops, greater, inner, lesser
from ..core.compilation.jit import kernel, unsigned
from ..core.types import Floats, Ints, Observations, Records
from .batch import CLOCK, PromoMarkets
from .model import Model, Term
from .utility import is_live

PROJECT_FEATURES = (
    *("live", "progress", "funded", "excess", "need", "wait", "time_left"),
    *("size", "appeal", "pledge", "grain"),
)
MARKET_FEATURES = ("time", "arrival", "horizon", "slots", "promotion", "herding_first", "herding_last")
SIGNED_FEATURES = MARKET_FEATURES[-3:]

_WIDTH = len(PROJECT_FEATURES)
_LIVE = PROJECT_FEATURES.index("live")
_WAIT = PROJECT_FEATURES.index("wait")
_TIME_LEFT = PROJECT_FEATURES.index("time_left")
_FUNDING = PROJECT_FEATURES.index("progress")  # the first of the features that follow from the amount raised
_FIXED = PROJECT_FEATURES.index("size")  # the first of those that last an episode
_HORIZON_DIGITS = 8


class PromoObserver(NamedTuple):
    """What ``observe`` needs beside the state. Each array has one row a market."""

    summaries: Records
    terms: Records
    templates: Observations  # the features that last an episode, in their places
    pace: Floats  # what each campaign raises in an epoch when promoted


def blank_observer(markets: PromoMarkets) -> PromoObserver:
    """An observer of those markets, which ``fixed_features`` has yet to fill."""
    size, _, count = markets.terms.shape
    templates = np.zeros((size, count * _WIDTH + len(MARKET_FEATURES)), np.float32)
    return PromoObserver(markets.summaries, markets.terms, templates, np.zeros((size, count)))


def observation_space(projects: int) -> spaces.Box:
    """The observations of a market of that many campaigns."""
    low = np.zeros(projects * _WIDTH + len(MARKET_FEATURES), np.float32)
    low[-len(SIGNED_FEATURES) :] = -1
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
    """Fill ``out``, which is flat. A row with the market and clock of the one before begins as a copy of it."""
    expect_short_loops()
    summaries, terms, templates, pace = observer
    size, count = raised.shape
    width = templates.shape[1]
    own_market = len(summaries) > 1
    before = -1
    for row in range(size):
        m = row * own_market
        t = state[CLOCK, row]
        at = row * width
        if own_market | (t != before):
            copy_numbers(templates, m * width, out, at, width)
            _set_times(terms[m, 0], t, 1 / summaries[m].last, out, at)
        else:
            copy_numbers(out, at - width, out, at, width)
        before = t
        for j in range(count):
            _set_funding(terms[m, 0, j], t, raised[row, j], pace[m, j], out, at + j * _WIDTH + _FUNDING)


@inner
def _set_times(terms: Records, t: int, per_epoch: float, out: Observations, at: int) -> None:
    """The features of the row from ``at`` that follow from its clock."""
    expect_short_loops()
    for j in range(len(terms)):
        term = terms[j]
        out[unsigned(at + _LIVE)] = is_live(term, t)
        out[unsigned(at + _WAIT)] = greater(term.start - t, 0) * per_epoch
        out[unsigned(at + _TIME_LEFT)] = greater(term.end - t, 0) * per_epoch
        at += _WIDTH
    out[unsigned(at)] = t * per_epoch


@inner
def _set_funding(term: Term, t: int, raised: int, pace: float, out: Observations, at: int) -> None:
    """One campaign's progress, funded, excess and need."""
    to_come = pace * greater(term.end - greater(t, term.start), 0)
    over = np.float32(raised - term.goal)
    funded = np.float32(over >= 0)
    progress = lesser(np.float32(raised) * np.float32(term.per_goal), np.float32(1))
    ratio = abs(over) / (abs(over) + np.float32(term.goal if over >= 0 else to_come))  # one division serves both
    out[unsigned(at)] = greater(progress, funded)
    out[unsigned(at + 1)] = funded
    out[unsigned(at + 2)] = ratio * funded
    out[unsigned(at + 3)] = ratio - ratio * funded
