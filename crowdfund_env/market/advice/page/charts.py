"""The shapes of the page's pictures. Each is drawn in a box of 100 by 100, which the page stretches."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..briefing import LiveCampaign
from ..past_year import RuleGain

_MOST_POINTS = 40
_HEADROOM = 1.3  # the top of a campaign's picture is at least this many times its goal, or its amount raised
_MOST_HEADROOM = 2.0


@dataclass(frozen=True)
class Progress:
    """A campaign's run, from launch at the left to deadline at the right."""

    past: str  # the points of a line
    future: str  # the corners of a fan
    goal: float  # the height of the goal, from the top
    today: float  # from the left
    level: float  # the height of the amount raised


@dataclass(frozen=True)
class Span:
    left: float
    width: float


@dataclass(frozen=True)
class GainBar:
    rule: RuleGain
    gain: Span
    interval: Span


def progress(campaign: LiveCampaign) -> Progress:
    length = campaign.age + campaign.days_left
    low, high = campaign.final_range
    reached = max(campaign.goal, campaign.raised)
    top = float(np.clip(1.05 * high, _HEADROOM * reached, _MOST_HEADROOM * reached))

    def across(day: int) -> float:
        return round(100 * day / length, 1)

    def down(amount: float) -> float:
        return round(98 - 98 * amount / top, 1)

    def points(*pairs: tuple[int, float]) -> str:
        return " ".join(f"{across(day):g},{down(amount):g}" for day, amount in pairs)

    now = campaign.age, campaign.raised
    earlier = list(enumerate(campaign.progress[:-1]))[:: campaign.age // _MOST_POINTS + 1] or [(0, 0.0)]
    return Progress(
        past=points(*earlier, now),
        future=points(now, (length, high), (length, low)),
        goal=down(campaign.goal),
        today=across(campaign.age),
        level=down(campaign.raised),
    )


def gain_bars(rules: Sequence[RuleGain]) -> list[GainBar]:
    """A loss runs to the left of where the gains begin."""
    ends = [0.0, *(end for rule in rules for end in rule.ci95)]
    scale = 100 / (max(ends) - min(ends) or 1.0)

    def span(one: float, other: float) -> Span:
        return Span(round(scale * (min(one, other) - min(ends)), 1), round(scale * abs(other - one), 1))

    return [GainBar(rule, span(0, rule.gain), span(*rule.ci95)) for rule in rules]
