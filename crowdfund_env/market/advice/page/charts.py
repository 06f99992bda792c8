"""The shapes of the page's pictures. Each is drawn in a box of 100 by 100, which the page stretches."""

import math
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
    guessed: list[str]  # the same for the stretches before and after it, which no file shows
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
    reached = max(campaign.goal, campaign.raised, *filter(math.isfinite, campaign.progress))
    top = float(np.clip(1.05 * high, _HEADROOM * reached, _MOST_HEADROOM * reached))

    def across(day: int) -> float:
        return round(100 * day / length, 1)

    def down(amount: float) -> float:
        return round(98 - 98 * amount / top, 1)

    def points(*pairs: tuple[int, float]) -> str:
        return " ".join(f"{across(day):g},{down(amount):g}" for day, amount in pairs)

    now = campaign.age, campaign.raised
    known = [(day, amount) for day, amount in enumerate(campaign.progress) if not math.isnan(amount)]
    shown = known[:: campaign.age // _MOST_POINTS + 1] + known[-1:]
    before = [(0, 0.0), *known[:1]] if not known or known[0][0] else []
    return Progress(
        past=points(*shown),
        guessed=[points(*before, *[now] * (not known)), points(*known[-1:], now)],
        future=points(now, (length, high), (length, low)),
        goal=down(campaign.goal),
        today=across(campaign.age),
        level=down(campaign.raised),
    )


def gain_bars(rules: Sequence[RuleGain], objective: str) -> list[GainBar]:
    """Of money with its interval, or of campaigns funded. A loss runs to the left of where the gains begin."""
    values = [(rule.funded,) * 3 if objective == "funded" else (rule.gain, *rule.ci95) for rule in rules]
    ends = [0.0, *(end for value in values for end in value)]
    scale = 100 / (max(ends) - min(ends) or 1.0)

    def span(one: float, other: float) -> Span:
        return Span(round(scale * (min(one, other) - min(ends)), 1), round(scale * abs(other - one), 1))

    return [
        GainBar(rule, span(0, gain), span(low, high)) for rule, (gain, low, high) in zip(rules, values, strict=True)
    ]


@dataclass(frozen=True)
class TradeOff:
    """Each rule's money, across, against its campaigns funded, upwards. Places are from the left and from the top."""

    points: list[tuple[RuleGain, float, float]]
    none: tuple[float, float]  # the place of no promotion


def trade_off(rules: Sequence[RuleGain]) -> TradeOff:
    gains = np.array([(0.0, 0.0), *((rule.gain, rule.funded) for rule in rules)])
    spans = np.ptp(gains, axis=0)
    shares = (gains - gains.min(axis=0)) / np.where(spans > 0, spans, 1)
    none, *places = [(round(4 + 92 * across, 1), round(92 - 84 * up, 1)) for across, up in shares.tolist()]
    return TradeOff([(rule, *place) for rule, place in zip(rules, places, strict=True)], none)
