"""The least and the most that the choice model can give a project, whatever the policy."""

from typing import Any, NamedTuple

import numpy as np

from crowdfund_env.promo.model import Floats, Ints, Model

_MAX_EXPONENT = 300.0


class Ranges(NamedTuple):
    """By block of epochs. Utilities are net of competition, and leave promotion out."""

    epochs: Ints  # (B, J): for how many of the block's epochs a project is live
    floors: Floats  # (K, B, J): its least weight, or 0 unless it is live throughout
    peaks: Floats  # (K, B, J): its greatest utility


def utility_ranges(model: Model, edges: Ints) -> Ranges:
    """Over every amount that can be raised by then, in the blocks between ``edges``."""
    terms, project = model.terms[:, None], model.terms[0]
    first, last = np.maximum(edges[:-1, None], project["start"]), np.minimum(edges[1:, None], project["end"]) - 1
    epochs = np.maximum(last - first + 1, 0)
    throughout = epochs == np.diff(edges)[:, None]
    most = project["raised"] + np.maximum(last - project["start"], 0) * largest_pledges(model).astype(float)
    low, high = np.inf, -np.inf
    # Utility is monotone in the epoch, and in the amount on either side of the goal.
    for amount in (project["raised"], project["goal"] - 1, project["goal"], most):
        raised = np.clip(amount, project["raised"], most)
        share, funded = np.minimum(raised * terms["per_goal"], terms["cap"]), raised >= project["goal"]
        for t in (first, last) if epochs.max() > 1 else (first,):
            z = terms["attraction"] + (terms["herding"] + terms["herding_slope"] * t) * share + terms["funded"] * funded
            low, high = np.minimum(low, z), np.maximum(high, z)
    since = first - project["launch"], last - project["launch"]
    until = project["end"] - 1 - last, project["end"] - 1 - first
    for steps, ages in zip(model.surge, (since, until), strict=True):
        least, greatest = _spanned(np.append(steps, 0), *(age // project["span"] for age in ages))
        low, high = low + least, high + greatest
    # Scaling every weight by the block's least competition leaves backing nothing a weight of 1 or more.
    counts = zip(np.maximum(throughout.sum(axis=1), 1), np.maximum((epochs > 0).sum(axis=1), 1), strict=True)
    pairs, which = np.unique(np.array(list(counts)), axis=0, return_inverse=True)
    crowding = np.stack([model.competition[:, a : b + 1].min(axis=1) for a, b in pairs], axis=1)[:, which.ravel(), None]
    return Ranges(epochs, throughout * capped_exp(low - crowding), high - crowding)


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
