"""The parameters of the campaign model, as one record that kernels read."""

import math
from statistics import NormalDist
from typing import Annotated, Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.compilation.jit import inlined
from ..core.errors import InputError
from ..core.types import Floats, Records
from .parameters import Herding, Life, Surge

MAX_SURGE_DAYS = 31
BANDS = 1_024  # equally likely values that stand for a continuous law
HIGHEST_CAP = 5.0  # herding with no cap at all lets a campaign grow without limit within a day

_NEVER_CLOSES = 1e3  # a closing share


def record_dtype(protocol: type) -> np.dtype[np.void]:
    """The structured type with a protocol's fields. An array among them is annotated with its type and length."""
    return np.dtype([(name, *getattr(kind, "__metadata__", [kind])) for name, kind in protocol.__annotations__.items()])


class Rules(Protocol):
    """One ``RULES`` record, inside a kernel."""

    promotion: float
    additive: float
    fatigue: float
    pull_forward: float
    mean_weight: float  # of a live campaign on a usual day
    per_money: float  # the reward for each unit that a funded campaign raised
    per_funded: float  # and for the campaign itself
    herding: float
    herding_age: float
    cap: float
    funded: float
    goal: float
    appeal: float
    appeal_slope: float
    spread: float
    skew: float
    fade: float
    drift: float
    buzz: float
    memory: float
    fresh_buzz: float  # the deviation of what is added each day
    pledge: float
    pledge_slope: float
    pledge_spread: float
    pledge_variance: float  # of one pledge over its campaign's mean
    slack: float
    par: float
    gloom: float
    closing_share: float
    closing_width: float
    closing_margin: float
    launch: Annotated[Floats, "f8", MAX_SURGE_DAYS + 1]  # each ends in a zero, for all later days
    deadline: Annotated[Floats, "f8", MAX_SURGE_DAYS + 1]
    sizes: Annotated[NDArray[np.float32], "f4", BANDS]  # pledges over their campaign's mean


RULES = record_dtype(Rules)
MIDPOINTS = (np.arange(BANDS) + 0.5) / BANDS
NORMALS = np.array([NormalDist().inv_cdf(p) for p in MIDPOINTS])
NORMALS /= NORMALS.std()
GOAL_DEVIATIONS = 2.5  # the furthest that a goal lies from the median
GOAL_NORMALS = NORMALS.clip(-GOAL_DEVIATIONS, GOAL_DEVIATIONS)
_LOG_ODDS = np.log(MIDPOINTS / (1 - MIDPOINTS))


def check_surge(surge: Surge) -> None:
    if max(len(surge.launch), len(surge.deadline)) > MAX_SURGE_DAYS:
        raise InputError(f"surge.launch and surge.deadline take at most {MAX_SURGE_DAYS} days each")


def compile_rules(life: Life, herding: Herding, surge: Surge, promotion: float) -> Records:
    """An array of one record, in which a slot only multiplies and money is the reward. A surge has a step a day."""
    check_surge(surge)
    appeal = life.appeal
    sizes = pledge_sizes(life.pledges.tail)
    values = {
        "promotion": promotion,
        "per_money": 1.0,
        "herding": herding.start,
        "herding_age": herding.age,
        "cap": min(herding.cap or HIGHEST_CAP, HIGHEST_CAP),
        "funded": surge.funded,
        "goal": life.goal,
        "appeal": math.log(appeal.pace),
        "appeal_slope": appeal.goal_slope,
        **appeal.model_dump(exclude={"pace", "goal_slope"}),
        "fresh_buzz": appeal.buzz * math.sqrt(1 - appeal.memory**2),
        "pledge": life.pledges.mean,
        "pledge_slope": life.pledges.goal_slope,
        "pledge_spread": life.pledges.spread,
        "pledge_variance": sizes @ sizes / BANDS - 1,
        **life.effort.model_dump(),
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
