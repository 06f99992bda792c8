"""A scenario as plain arrays, and the choice model on them. Envs, policies and solvers all use these."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.jit import inlined, kernel
from ..core.types import Floats, Ints
from .scenario import Scenario, Segment

# All that is known of one project in the eyes of one segment, so that a kernel reads one record.
TERMS = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("goal", "i8"),
        ("per_goal", "f8"),  # 1 / goal
        ("attraction", "f8"),
        ("promotion", "f8"),
        ("herding", "f8"),  # beta_2(t) = herding + herding_slope * t
        ("herding_slope", "f8"),
        ("cap", "f8"),  # on the funded share; inf for none
        ("funded", "f8"),  # utility added once the goal is met
        ("launch", "i8"),  # start - elapsed
        ("span", "i8"),  # epochs that one surge step lasts
        ("raised", "i8"),  # at t = 0
        ("mean_pledge", "f8"),
        ("share", "f8"),  # of the segment
        ("arrival", "f8"),
    ]
)
PLEDGES = np.dtype([("amount", "i8"), ("chance", "f8")])

# Utilities are shifted down only past this, so the usual case costs no extra exp.
SAFE_UTILITY = 300.0


class Model(NamedTuple):
    """A market of J projects and K segments; numba takes it as it is."""

    terms: NDArray[Any]  # (K, J) TERMS records
    pledges: NDArray[Any]  # (K, J, R) PLEDGES records, by amount, padded with zeros
    competition: Floats  # (K, J + 1): beta_3 by the number of live projects
    surge: Floats  # (2, L): the launch and deadline steps, padded with zeros
    arrival: float
    horizon: int  # the last deadline, where the episode ends
    slots: int


def compile_model(scenario: Scenario) -> Model:
    projects, surge = scenario.projects, scenario.surge
    segments = scenario.segments or (Segment(share=1.0),)
    count = len(projects)
    tables = [_each(s.pledges or [p.pledges for p in projects], count) for s in segments]
    pledges = np.zeros((len(segments), count, max(len(t) for row in tables for t in row)), PLEDGES)
    terms = np.zeros((len(segments), count), TERMS)
    competition = np.zeros((len(segments), count + 1))
    total_share = math.fsum(segment.share for segment in segments)
    for k, segment in enumerate(segments):
        herding = segment.herding or scenario.herding
        attractions = _each(segment.attraction or [p.attraction for p in projects], count)
        by_count = segment.competition or scenario.competition
        competition[k, 1:] = (by_count + by_count[-1:] * count)[:count]
        for j, project in enumerate(projects):
            total = math.fsum(tables[k][j].values())
            options = [(amount, chance / total) for amount, chance in tables[k][j].items() if chance > 0]
            pledges[k, j, : len(options)] = options
            end, launch = project.end or scenario.horizon, project.start - project.elapsed
            ageing = herding.age / (end - launch)
            terms[k, j] = (
                project.start,
                end,
                project.goal,
                1 / project.goal,
                attractions[j],
                scenario.promotion if segment.promotion is None else segment.promotion,
                herding.start - ageing * launch,
                herding.growth / scenario.horizon + ageing,
                herding.cap or math.inf,
                surge.funded,
                launch,
                surge.span,
                project.raised,
                math.fsum(amount * chance for amount, chance in options),
                segment.share / total_share,
                scenario.arrival,
            )
    steps = np.zeros((2, max(len(surge.launch), len(surge.deadline))))
    steps[0, : len(surge.launch)], steps[1, : len(surge.deadline)] = surge.launch, surge.deadline
    return Model(terms, pledges, competition, steps, scenario.arrival, int(terms["end"].max()), scenario.slots)


def _each(entries: Any, count: int) -> list[Any]:
    return list(entries) * count if len(entries) == 1 else list(entries)


@inlined
def is_live(term: Any, t: int) -> bool:
    return (term.start <= t) & (t < term.end)


@inlined
def utility(term: Any, surge: Floats, t: int, raised: Any) -> float:
    """A live project's utility z of section 2.1, without promotion and competition."""
    z = term.attraction + (term.herding + term.herding_slope * t) * min(raised * term.per_goal, term.cap)
    z += term.funded * (raised >= term.goal)
    reach = surge.shape[1] * term.span
    if reach > 0:
        since, until = t - term.launch, term.end - 1 - t
        if 0 <= since < reach:
            z += surge[0, since // term.span]
        if 0 <= until < reach:
            z += surge[1, until // term.span]
    return z


@inlined
def choice_weights(
    terms: NDArray[Any],
    competition: Floats,
    surge: Floats,
    k: int,
    t: int,
    raised: Ints,
    promoted: NDArray[np.bool_],
    weights: Floats,
) -> float:
    """Equation (1) for segment ``k``: fill ``weights`` and return the weight of backing nothing.

    Project j is chosen with probability ``weights[j] / (returned + weights.sum())``.
    """
    top, live = -math.inf, 0
    for j in range(weights.size):
        term = terms[k, j]
        weights[j] = -math.inf
        if is_live(term, t):
            weights[j] = utility(term, surge, t, raised[j]) + term.promotion * promoted[j]
            top, live = max(top, weights[j]), live + 1
    crowding = competition[k, live]
    shift = top if top - crowding > SAFE_UTILITY else crowding
    for j in range(weights.size):
        weights[j] = math.exp(weights[j] - shift)
    return 1.0 if shift == crowding else math.exp(crowding - shift)


@kernel()
def backing_chances(model: Model, t: int, raised: Ints, promoted: NDArray[np.bool_]) -> Floats:
    """The chance, by segment and project, that epoch ``t`` brings that project a pledge from that segment."""
    chances = np.empty(model.terms.shape)
    for k in range(len(chances)):
        row = chances[k]
        outside = choice_weights(model.terms, model.competition, model.surge, k, t, raised, promoted, row)
        row *= model.arrival * model.terms[k, 0].share / (outside + row.sum())
    return chances
