"""The formulas of a campaign's utility in the multinomial logit: herding, surges and the owner's effort."""

import math
from typing import NamedTuple

from ..core.compilation.intrinsics import greater, lesser
from ..core.compilation.jit import inlined, unsigned
from .rules import MAX_SURGE_DAYS, Rules

_IN_REACH = 0.4  # the funded share from which there is no gloom
_GLOOM_DAYS = 2.0  # before the deadline, at which gloom is half
_HEAD_START = 0.2  # of the run: what the schedule expects of the launch itself
_LEAST_HERDING = 1e-7  # in place of none, so that one formula serves


@inlined
def herding_on(rules: Rules, age: int, length: int) -> float:
    """The weight of the funded share in the middle of that day."""
    return rules.herding + rules.herding_age * (age + 0.5) / length


@inlined
def surge_on(rules: Rules, age: int, length: int, share: float) -> float:
    """The utility of the launch, the deadline and the owner's effort. It holds all day, by the opening ``share``."""
    return calendar_on(rules, age, length) + owners_effort(rules, age, length, share)


@inlined
def calendar_on(rules: Rules, age: int, length: int) -> float:
    """The utility of the launch and the deadline."""
    left = greater(length - 1 - age, 0)
    return rules.launch[unsigned(lesser(age, MAX_SURGE_DAYS))] + rules.deadline[unsigned(lesser(left, MAX_SURGE_DAYS))]


@inlined
def owners_effort(rules: Rules, age: int, length: int, share: float) -> float:
    left = length - 1 - age
    due = rules.par * (_HEAD_START + age / length)
    lead = max(share - due, 0.0) / (share + due)
    despair = max(1 - share * (1 / _IN_REACH), 0.0)
    return -rules.slack * lead - rules.gloom * despair * _GLOOM_DAYS / (_GLOOM_DAYS + left)


@inlined
def herding_utility(rules: Rules, herding: float, share: float) -> float:
    """The utility that the funded share adds."""
    return herding * lesser(share, rules.cap) + rules.funded * (share >= 1)


@inlined
def logit_denominator(diversion: float, demand: float) -> float:
    """The denominator of the multinomial logit, which is 1 on a usual day.

    ``demand`` is the sum of all weights over its usual value. On a usual day a share ``diversion`` of visitors
    pledge, and so that share of any extra pledge is taken from other campaigns.
    """
    return 1 - diversion + diversion * demand


@inlined
def plain_share(rules: Rules, herding: float, share: float) -> float:
    """What a campaign would have raised with no herding and no lull once funded, had it reached ``share`` with them.

    On this scale days add up, and promotion multiplies a day. ``herded_share`` is the way back.
    """
    plain = _without_herding(rules, herding, share)
    if share > 1:
        at_goal = _without_herding(rules, herding, 1.0)
        plain = at_goal + (plain - at_goal) * math.exp(-rules.funded)
    return plain


class HerdingCurve(NamedTuple):
    """What the way back from a plain share needs, which is the same all day."""

    herding: float
    at_goal: float  # the plain share
    at_cap: float
    lull: float  # the factor once funded
    past_cap: float  # the factor of herding


@inlined
def herding_curve(rules: Rules, herding: float) -> HerdingCurve:
    herding = _not_zero(herding)
    at_goal = _without_herding(rules, herding, 1.0)
    at_cap = at_goal if rules.cap == 1 else _without_herding(rules, herding, rules.cap)
    return HerdingCurve(herding, at_goal, at_cap, math.exp(rules.funded), math.exp(herding * rules.cap))


@inlined
def share_on(rules: Rules, curve: HerdingCurve, plain: float) -> float:
    if plain > curve.at_goal:
        plain = curve.at_goal + (plain - curve.at_goal) * curve.lull
    if plain >= curve.at_cap:
        return rules.cap + (plain - curve.at_cap) * curve.past_cap
    return -math.log1p(-curve.herding * plain) / curve.herding


@inlined
def herded_share(rules: Rules, herding: float, plain: float) -> float:
    return share_on(rules, herding_curve(rules, herding), plain)


@inlined
def _without_herding(rules: Rules, herding: float, share: float) -> float:
    herding = _not_zero(herding)
    lost = math.expm1(-herding * min(share, rules.cap))
    return -lost / herding + max(share - rules.cap, 0.0) * (1 + lost)


@inlined
def _not_zero(herding: float) -> float:
    return herding if abs(herding) > _LEAST_HERDING else _LEAST_HERDING
