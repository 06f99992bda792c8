"""The least and the most that the choice model can give a project, whatever the policy."""

from typing import Any, NamedTuple

import numpy as np

from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

_MAX_EXPONENT = 300.0


class Ranges(NamedTuple):
    """By block of epochs. Utilities are net of competition, and leave promotion out."""

    epochs: Ints  # (B, J): for how many of the block's epochs a project is live
    most: Floats  # (B, J): the most that it can have raised by then
    floors: Floats  # (K, B, J): its least weight, or 0 unless it is live throughout
    levels: Floats  # (K, B, J): its greatest utility with nothing raised
    herding: Floats  # (K, B, J): its greatest beta_2


def utility_ranges(model: Model, edges: Ints) -> Ranges:
    """For the blocks between ``edges``."""
    terms, project = model.terms[:, None], model.terms[0]
    first, last = np.maximum(edges[:-1, None], project["start"]), np.minimum(edges[1:, None], project["end"]) - 1
    epochs = np.maximum(last - first + 1, 0)
    throughout = epochs == np.diff(edges)[:, None]
    most = project["raised"] + np.maximum(last - project["start"], 0) * largest_pledges(model).astype(float)
    # Scaling every weight by the block's least competition leaves backing nothing a weight of 1 or more.
    counts = np.stack([throughout.sum(axis=1), (epochs > 0).sum(axis=1)], axis=1).clip(1)
    pairs, which = np.unique(counts, axis=0, return_inverse=True)
    crowding = np.stack([model.competition[:, a : b + 1].min(axis=1) for a, b in pairs], axis=1)[:, which.ravel(), None]
    low = high = terms["attraction"] - crowding
    since = first - project["launch"], last - project["launch"]
    until = project["end"] - 1 - last, project["end"] - 1 - first
    for steps, ages in zip(model.surge, (since, until), strict=True):
        least, greatest = _spanned(np.append(steps, 0), *(age // project["span"] for age in ages))
        low, high = low + least, high + greatest
    herding = [terms["herding"] + terms["herding_slope"] * t for t in (first, last)]
    low = low + _momenta(terms, np.minimum(*herding), project["raised"], most).min(axis=0)
    return Ranges(epochs, most, throughout * capped_exp(low), high, np.maximum(*herding))


def peak_utilities(model: Model, ranges: Ranges, raised: Any) -> Floats:
    """By segment, block and project, the greatest utility at any amount from ``raised`` up."""
    most = np.maximum(ranges.most, raised)
    return ranges.levels + _momenta(model.terms[:, None], ranges.herding, raised, most).max(axis=0)


def least_utilities(model: Model, ranges: Ranges, j: int, raised: int) -> Floats:
    """By segment and epoch, campaign j's least utility at any amount from ``raised`` up. Blocks must be epochs."""
    most = np.maximum(ranges.most[:, j], raised)
    return ranges.levels[..., j] + _momenta(model.terms[:, None, j], ranges.herding[..., j], raised, most).min(axis=0)


def momentum(terms: Any, herding: Any, raised: Any) -> Floats:
    """The part of a project's utility that the amount raised decides."""
    return herding * np.minimum(raised * terms["per_goal"], terms["cap"]) + terms["funded"] * (raised >= terms["goal"])


def _momenta(terms: Any, herding: Floats, least: Any, most: Any) -> Floats:
    """It is monotone on either side of the goal, so these four hold its extremes."""
    corners = least, terms["goal"] - 1, terms["goal"], most
    return np.stack([momentum(terms, herding, np.clip(amount, least, most)) for amount in corners])


def least_field(model: Model, ranges: Ranges, promoted: bool, full: bool) -> Floats:
    """The least weight of all but a project, over the factor by which promotion multiplies its own.

    Its chance of being chosen is at most ``1 / (1 + field * exp(-utility))``. With ``full``, that holds
    only while as many projects are promoted as can be.
    """
    floors, promotion = ranges.floors, model.terms["promotion"][:, :1, None]
    live = ranges.epochs > 0
    count = live.sum(axis=1, keepdims=True)
    others = np.maximum(np.minimum(np.minimum(count, model.slots) - promoted, count - 1), 0)[None]
    # The others who are promoted are at worst the lightest, or the heaviest if promotion repels.
    keys = np.where(live, np.where(promotion < 0, -floors, floors), np.inf)
    order = np.argsort(keys, axis=2)
    sums = np.pad(np.take_along_axis(floors, order, axis=2).cumsum(axis=2), ((0, 0), (0, 0), (1, 0)))
    among = np.argsort(order, axis=2) < others
    lifted = np.take_along_axis(sums, others + among, axis=2) - among * floors
    total, lift = sums[..., -1:], np.expm1(np.minimum(promotion, _MAX_EXPONENT))
    lift = lift if full else np.minimum(lift, 0)
    rounding = 1e-14 * (total + np.abs(lift) * (lifted + among * floors))
    field = 1 + np.maximum(total - floors + lift * lifted - rounding, 0)
    return np.minimum(field, np.exp(_MAX_EXPONENT)) * capped_exp(-promotion * promoted)


def largest_pledges(model: Model) -> Ints:
    return model.pledges["amount"].max(axis=(0, 2))


def capped_exp(exponents: Any) -> Floats:
    """No more than ``exp``, and small enough to be multiplied."""
    return np.exp(np.minimum(exponents, _MAX_EXPONENT * 2 / 3))


def _spanned(steps: Floats, first: Ints, last: Ints) -> tuple[Floats, Floats]:
    """The least and the greatest of ``steps[first : last + 1]``, where the last step goes on for ever."""
    table = np.where(np.tri(len(steps), k=-1, dtype=bool), np.nan, steps)
    at = first.clip(0, len(steps) - 1), np.maximum(first, last).clip(0, len(steps) - 1)
    return np.fmin.accumulate(table, axis=1)[at], np.fmax.accumulate(table, axis=1)[at]
