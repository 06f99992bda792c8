"""How one campaign behaves from day to day, as a record that kernels read, and the formulas on it.

The env, the replay, beliefs and forecasts all take their model from here and from ``campaign``.
"""

import math
from typing import Any, TypeAlias

import numpy as np

from ..core.compilation.intrinsics import lesser
from ..core.compilation.jit import inlined
from ..core.types import Floats, Records
from .parameters import Life
from .utility import Herding, Surge

MAX_SURGE_DAYS = 31
BANDS = 1_024  # equally likely values that stand for a continuous law
HIGHEST_CAP = 5.0  # herding with no cap at all lets a campaign grow without limit within a day

_IN_REACH = 0.4  # the funded share from which there is no gloom
_GLOOM_DAYS = 2.0  # before the deadline, at which gloom is half
_HEAD_START = 0.2  # of the run: what the schedule expects of the launch itself

_NEVER_CLOSES = 1e3  # a closing share
_LEAST_HERDING = 1e-7  # in place of none, so that one formula serves

RULES = np.dtype(
    [
        ("promotion", "f8"),
        ("herding", "f8"),
        ("herding_age", "f8"),
        ("cap", "f8"),
        ("funded", "f8"),
        ("goal", "f8"),
        ("appeal", "f8"),
        ("appeal_slope", "f8"),
        ("spread", "f8"),
        ("skew", "f8"),
        ("fade", "f8"),
        ("drift", "f8"),
        ("buzz", "f8"),
        ("memory", "f8"),
        ("fresh_buzz", "f8"),  # the deviation of what is added each day
        ("pledge", "f8"),
        ("pledge_slope", "f8"),
        ("pledge_spread", "f8"),
        ("pledge_variance", "f8"),  # of one pledge over its campaign's mean
        ("slack", "f8"),
        ("par", "f8"),
        ("gloom", "f8"),
        ("closing_share", "f8"),
        ("closing_width", "f8"),
        ("closing_margin", "f8"),
        ("launch", "f8", MAX_SURGE_DAYS + 1),  # each ends in a zero, for all later days
        ("deadline", "f8", MAX_SURGE_DAYS + 1),
        ("sizes", "f4", BANDS),  # pledges over their campaign's mean
    ]
)
Rules: TypeAlias = Any
"""One ``RULES`` record, inside a kernel."""

MIDPOINTS = (np.arange(BANDS) + 0.5) / BANDS
_LOG_ODDS = np.log(MIDPOINTS / (1 - MIDPOINTS))


def compile_rules(life: Life, herding: Herding, surge: Surge, promotion: float) -> Records:
    """An array of one record. ``surge`` has one step a day."""
    appeal = life.appeal
    effort = life.effort
    sizes = pledge_sizes(life.pledges.tail)
    values = {
        "promotion": promotion,
        "herding": herding.start,
        "herding_age": herding.age,
        "cap": min(herding.cap or HIGHEST_CAP, HIGHEST_CAP),
        "funded": surge.funded,
        "goal": life.goal,
        "appeal": math.log(appeal.pace),
        "appeal_slope": appeal.goal_slope,
        "spread": appeal.spread,
        "skew": appeal.skew,
        "fade": appeal.fade,
        "drift": appeal.drift,
        "buzz": appeal.buzz,
        "memory": appeal.memory,
        "fresh_buzz": appeal.buzz * math.sqrt(1 - appeal.memory**2),
        "pledge": life.pledges.mean,
        "pledge_slope": life.pledges.goal_slope,
        "pledge_spread": life.pledges.spread,
        "pledge_variance": sizes @ sizes / BANDS - 1,
        "slack": effort.slack,
        "par": effort.par,
        "gloom": effort.gloom,
        "closing_share": life.closing.share if life.closing else _NEVER_CLOSES,
        "closing_width": life.closing.width if life.closing else 1.0,
        "closing_margin": life.closing.margin if life.closing else 0.0,
        "sizes": sizes,
    }
    rules = np.zeros(1, RULES)
    for name, value in values.items():
        rules[name] = value
    rules["launch"][0, : len(surge.launch)] = surge.launch
    rules["deadline"][0, : len(surge.deadline)] = surge.deadline
    return rules


def pledge_sizes(tail: float) -> Floats:
    """Equally likely log-logistic pledges with a mean of one."""
    sizes = np.exp(tail * _LOG_ODDS)
    return sizes * (BANDS / sizes.sum())


@inlined
def herding_on(rules: Rules, age: int, length: int) -> float:
    """The weight of the funded share in the middle of that day."""
    return rules.herding + rules.herding_age * (age + 0.5) / length


@inlined
def surge_on(rules: Rules, age: int, length: int, share: float) -> float:
    """The utility of the launch, the deadline and the owner's effort. It holds all day, by that morning's ``share``."""
    return calendar_on(rules, age, length) + owners_effort(rules, age, length, share)


@inlined
def calendar_on(rules: Rules, age: int, length: int) -> float:
    """The utility of the launch and the deadline."""
    left = max(length - 1 - age, 0)
    return rules.launch[np.uint64(min(age, MAX_SURGE_DAYS))] + rules.deadline[np.uint64(min(left, MAX_SURGE_DAYS))]


@inlined
def owners_effort(rules: Rules, age: int, length: int, share: float) -> float:
    left = length - 1 - age
    due = rules.par * (_HEAD_START + age / length)
    lead = max(share - due, 0.0) / (share + due)
    despair = max(1 - share * (1 / _IN_REACH), 0.0)
    return -rules.slack * lead - rules.gloom * despair * _GLOOM_DAYS / (_GLOOM_DAYS + left)


@inlined
def crowd_pull(rules: Rules, herding: float, share: float) -> float:
    """The utility that the funded share adds."""
    return herding * lesser(share, rules.cap) + rules.funded * (share >= 1)


@inlined
def crowding(diversion: float, busyness: float) -> float:
    """The denominator of the multinomial logit, which is 1 on a usual day.

    ``busyness`` is the sum of all weights over its usual value. On a usual day a share ``diversion`` of visitors
    pledge, and so that share of any extra pledge is taken from other campaigns.
    """
    return 1 - diversion + diversion * busyness


@inlined
def typical_appeal(rules: Rules, goal: float) -> float:
    return rules.appeal + rules.appeal_slope * math.log(goal / rules.goal)


@inlined
def typical_pledge(rules: Rules, goal: float) -> float:
    return rules.pledge * (goal / rules.goal) ** rules.pledge_slope


@inlined
def closing_chance(rules: Rules, share: float) -> float:
    """The chance that a campaign is funded, once backers have brought it to ``share`` by its deadline."""
    if share >= 1:
        return 1.0
    if share <= 0:
        return 0.0
    return 1 / (1 + math.exp(min((rules.closing_share - share) / rules.closing_width, 700.0)))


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


@inlined
def herded_share(rules: Rules, herding: float, plain: float) -> float:
    herding = _not_zero(herding)
    at_goal = _without_herding(rules, herding, 1.0)
    if plain > at_goal:
        plain = at_goal + (plain - at_goal) * math.exp(rules.funded)
    at_cap = at_goal if rules.cap == 1 else _without_herding(rules, herding, rules.cap)
    if plain >= at_cap:
        return rules.cap + (plain - at_cap) * math.exp(herding * rules.cap)
    return -math.log1p(-herding * plain) / herding


@inlined
def _without_herding(rules: Rules, herding: float, share: float) -> float:
    herding = _not_zero(herding)
    lost = math.expm1(-herding * min(share, rules.cap))
    return -lost / herding + max(share - rules.cap, 0.0) * (1 + lost)


@inlined
def _not_zero(herding: float) -> float:
    return herding if abs(herding) > _LEAST_HERDING else _LEAST_HERDING
