"""The least and the most that the choice model can give a campaign, whatever the policy.

This is ``utility`` again, over ranges of epochs and amounts. ``tests/solvers/test_one_model.py`` holds it to the env.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crowdfund_env.core.types import Flags, Floats, Ints, Records
from crowdfund_env.promo.model import Model

_MAX_EXPONENT = 300.0
_MAX_FACTOR_EXPONENT = 200.0
_ROUNDING = 1e-14  # of a sum of weights

Amounts = Ints | Floats | int


class Ranges(NamedTuple):
    """By block of epochs. Utilities are net of competition, and leave promotion out."""

    epochs: Ints  # (B, J): for how many of the block's epochs a campaign is live
    most: Floats  # (B, J): the most that it can have raised by then
    floors: Floats  # (K, B, J): its least weight, or 0 unless it is live throughout
    levels: Floats  # (K, B, J): its greatest utility with nothing raised
    herding: Floats  # (K, B, J): its greatest beta_2


def utility_ranges(model: Model, edges: Ints) -> Ranges:
    """For the blocks between ``edges``."""
    terms = model.terms[:, None]
    campaign = model.terms[0]
    first = np.maximum(edges[:-1, None], campaign["start"])
    last = np.minimum(edges[1:, None], campaign["end"]) - 1
    epochs = np.maximum(last - first + 1, 0)
    throughout = epochs == np.diff(edges)[:, None]
    most = campaign["raised"] + np.maximum(last - campaign["start"], 0) * largest_pledges(model).astype(float)

    # Scaling every weight by the block's least competition leaves backing nothing a weight of 1 or more.
    low = high = terms["attraction"] - _least_competition(model, throughout, epochs > 0)
    since = first - campaign["launch"], last - campaign["launch"]
    until = campaign["end"] - 1 - last, campaign["end"] - 1 - first
    for steps, ages in zip(model.surge, (since, until), strict=True):
        least, greatest = _spanned(np.append(steps, 0), *(age // campaign["span"] for age in ages))
        low = low + least
        high = high + greatest
    herding = [terms["herding"] + terms["herding_slope"] * t for t in (first, last)]
    low = low + _momenta(terms, np.minimum(*herding), campaign["raised"], most).min(axis=0)
    return Ranges(epochs, most, throughout * capped_exp(low), high, np.maximum(*herding))


def _least_competition(model: Model, always_live: Flags, ever_live: Flags) -> Floats:
    """By segment and block, over every count of live campaigns that the block can have."""
    counts = np.stack([always_live.sum(axis=1), ever_live.sum(axis=1)], axis=1).clip(1)
    pairs, which = np.unique(counts, axis=0, return_inverse=True)
    least = np.stack([model.competition[:, fewest : most + 1].min(axis=1) for fewest, most in pairs], axis=1)
    return least[:, which.ravel(), None]


def peak_utilities(model: Model, ranges: Ranges, raised: Amounts) -> Floats:
    """By segment, block and campaign, the greatest utility at any amount from ``raised`` up."""
    most = np.maximum(ranges.most, raised)
    return ranges.levels + _momenta(model.terms[:, None], ranges.herding, raised, most).max(axis=0)


def least_utilities(model: Model, ranges: Ranges, j: int, raised: int) -> Floats:
    """By segment and epoch, campaign j's least utility at any amount from ``raised`` up. Blocks must be epochs."""
    most = np.maximum(ranges.most[:, j], raised)
    return ranges.levels[..., j] + _momenta(model.terms[:, None, j], ranges.herding[..., j], raised, most).min(axis=0)


def momentum(terms: Records, herding: Floats, raised: Amounts) -> Floats:
    """The part of a campaign's utility that the amount raised decides."""
    return herding * np.minimum(raised * terms["per_goal"], terms["cap"]) + terms["funded"] * (raised >= terms["goal"])


def _momenta(terms: Records, herding: Floats, least: Amounts, most: Amounts) -> Floats:
    """It is monotone on either side of the goal, so these four hold its extremes."""
    corners = least, terms["goal"] - 1, terms["goal"], most
    return np.stack([momentum(terms, herding, np.clip(amount, least, most)) for amount in corners])


def least_other_weight(model: Model, ranges: Ranges, promoted: bool, full: bool) -> Floats:
    """The least weight of all but a campaign, over the factor by which promotion multiplies its own.

    Its chance of being chosen is at most ``1 / (1 + field * exp(-utility))``. With ``full``, that holds
    only while as many campaigns are promoted as can be.
    """
    floors = ranges.floors
    promotion = model.terms["promotion"][:, :1, None]
    holders, own_part = _least_holders(model, ranges, promoted)
    lift = np.expm1(np.minimum(promotion, _MAX_EXPONENT))
    lift = lift if full else np.minimum(lift, 0)
    total = floors.sum(axis=2, keepdims=True)
    rounding = _ROUNDING * (total + np.abs(lift) * (holders + own_part))
    field = 1 + np.maximum(total - floors + lift * holders - rounding, 0)
    return np.minimum(field, np.exp(_MAX_EXPONENT)) * capped_exp(-promotion * promoted)


def _least_holders(model: Model, ranges: Ranges, promoted: bool) -> tuple[Floats, Floats]:
    """The weight of the others in the slots: at worst the lightest, or the heaviest if promotion repels.

    Also returns what was taken off it, where the campaign is itself one of those.
    """
    floors = ranges.floors
    live = ranges.epochs > 0
    count = live.sum(axis=1, keepdims=True)
    others = np.maximum(np.minimum(np.minimum(count, model.slots) - promoted, count - 1), 0)[None]
    repels = model.terms["promotion"][:, :1, None] < 0
    order = np.argsort(np.where(live, np.where(repels, -floors, floors), np.inf), axis=2)
    running = np.pad(np.take_along_axis(floors, order, axis=2).cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    is_among = np.argsort(order, axis=2) < others
    own_part = is_among * floors
    return np.take_along_axis(running, others + is_among, axis=2) - own_part, own_part


def largest_pledges(model: Model) -> Ints:
    """By campaign, from any segment."""
    return model.pledges["amount"].max(axis=(0, 2))


def capped_exp(exponents: ArrayLike) -> Floats:
    """No more than ``exp``, and small enough to be multiplied."""
    return np.exp(np.minimum(exponents, _MAX_FACTOR_EXPONENT))


def _spanned(steps: Floats, first: Ints, last: Ints) -> tuple[Floats, Floats]:
    """The least and the greatest of ``steps[first : last + 1]``, where the last step goes on for ever."""
    table = np.where(np.tri(len(steps), k=-1, dtype=bool), np.nan, steps)
    at = first.clip(0, len(steps) - 1), np.maximum(first, last).clip(0, len(steps) - 1)
    return np.fmin.accumulate(table, axis=1)[at], np.fmax.accumulate(table, axis=1)[at]
