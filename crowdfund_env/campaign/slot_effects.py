"""What a slot does to a campaign's weight: it may multiply or add, wear off, and borrow from later days.

The env, the replay, beliefs, forecasts and policies all use these formulas. With ``additive``, ``fatigue`` and
``pull_forward`` at zero, they multiply the weight by the lift, to the last digit.
"""

from typing import NamedTuple

from ..core.compilation.jit import inlined
from .rules import Rules

RECOVERY = 0.25  # the share of its wear that a day's rest takes off a campaign

# Each field of ``SlotHistory`` is shown only where this key of the scenario is above zero.
SLOT_HISTORY_KEYS = {"wear": "fatigue", "borrowed": "pull_forward"}


class SlotHistory(NamedTuple):
    """What a campaign's past days in a slot have left."""

    wear: float  # the share of a slot's effect that is lost
    borrowed: float  # pledges that came early, and that later days will lack


class SlotEffect(NamedTuple):
    """A weight becomes ``factor`` times itself, plus ``added``."""

    factor: float
    added: float


class DayWeight(NamedTuple):
    """A day's expected pledges, before rivals dilute them."""

    total: float
    borrowing: float  # those among them that are taken from later days
    repaid: float  # those that the day lacks, as they came earlier


@inlined
def only_multiplies(rules: Rules) -> bool:
    return rules.additive == 0 and rules.fatigue == 0 and rules.pull_forward == 0


@inlined
def slot_effect(rules: Rules, lift: float, wear: float, mean_weight: float) -> SlotEffect:
    """``lift`` is exp(promotion) for a campaign in a slot, and 1 for any other."""
    multiplying = (1 - wear) * (1 - rules.additive)
    adding = (1 - wear) * rules.additive
    return SlotEffect(lift - (lift - 1) * (1 - multiplying), (lift - 1) * adding * mean_weight)


@inlined
def day_weight(rules: Rules, own: float, effect: SlotEffect, borrowed: float, days_left: int) -> DayWeight:
    """What was borrowed is repaid evenly over the days left, as far as each has pledges to lose.

    The last day has no later one, so it borrows from itself.
    """
    gross = max(own * effect.factor + effect.added, 0.0)
    borrowing = rules.pull_forward * max(gross - own, 0.0)
    repaid = min(borrowed / days_left, gross - borrowing)
    if days_left == 1:
        return DayWeight(gross - borrowing - repaid, 0.0, repaid)
    return DayWeight(gross - repaid, borrowing, repaid)


@inlined
def borrowed_share(weight: DayWeight) -> float:
    """The chance that one of the day's pledges was taken from a later day."""
    return weight.borrowing / weight.total if weight.borrowing > 0 else 0.0


@inlined
def next_wear(rules: Rules, wear: float, promoted: bool) -> float:
    return wear + rules.fatigue * (1 - wear) if promoted else wear * (1 - RECOVERY)
