"""A scenario as plain arrays, which envs, policies and solvers all use."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from ..core.types import Floats, Records
from .scenario import Project, Scenario, Segment

# All that is known of one campaign in the eyes of one segment, so that a kernel reads one record.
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

Term: TypeAlias = np.record
"""One ``TERMS`` record. A kernel reads its fields as attributes."""

_Entry = TypeVar("_Entry")
_PledgeOptions = list[tuple[int, float]]


class Model(NamedTuple):
    """A market of J campaigns and K segments; numba takes it as it is."""

    terms: Records  # (K, J) TERMS records
    pledges: Records  # (K, J, R) PLEDGES records, by amount, padded with zeros
    competition: Floats  # (K, J + 1): beta_3 by the number of live campaigns
    surge: Floats  # (2, L): the launch and deadline steps, padded with zeros
    arrival: float
    horizon: int  # the last deadline, where the episode ends
    slots: int


def compile_model(scenario: Scenario) -> Model:
    """The arrays of a scenario. One without segments has a single segment."""
    segments = _complete_segments(scenario)
    count = len(scenario.projects)
    tables = [_each(segment.pledges or (), count) for segment in segments]
    widest = max(len(table) for row in tables for table in row)
    pledges = np.zeros((len(segments), count, widest), PLEDGES)
    terms = np.zeros((len(segments), count), TERMS)
    competition = np.zeros((len(segments), count + 1))
    for k, segment in enumerate(segments):
        by_count = segment.competition or scenario.competition
        competition[k, 1:] = (by_count + by_count[-1:] * count)[:count]
        attractions = _each(segment.attraction or (), count)
        for j, project in enumerate(scenario.projects):
            options = _pledge_options(tables[k][j])
            pledges[k, j, : len(options)] = options
            terms[k, j] = _term(scenario, segment, project, attractions[j], options)
    horizon = int(terms["end"].max())
    return Model(terms, pledges, competition, _surge_steps(scenario), scenario.arrival, horizon, scenario.slots)


def _complete_segments(scenario: Scenario) -> list[Segment]:
    """Each with an attraction and pledges, and with shares that sum to exactly 1."""
    segments = scenario.segments or (Segment(share=1.0),)
    total_share = math.fsum(segment.share for segment in segments)
    attractions = tuple(project.attraction for project in scenario.projects)
    tables = tuple(project.pledges for project in scenario.projects)
    return [
        segment.model_copy(
            update={
                "share": segment.share / total_share,
                "attraction": segment.attraction or attractions,
                "pledges": segment.pledges or tables,
            }
        )
        for segment in segments
    ]


def _each(entries: Sequence[_Entry], count: int) -> list[_Entry]:
    return list(entries) * count if len(entries) == 1 else list(entries)


def _pledge_options(table: dict[int, float]) -> _PledgeOptions:
    total = math.fsum(table.values())
    return [(amount, chance / total) for amount, chance in table.items() if chance > 0]


def _term(
    scenario: Scenario, segment: Segment, project: Project, attraction: float, options: _PledgeOptions
) -> tuple[float, ...]:
    """The fields of ``TERMS``, in order."""
    herding = segment.herding or scenario.herding
    end = project.end or scenario.horizon
    launch = project.start - project.elapsed
    ageing = herding.age / (end - launch)
    return (
        project.start,
        end,
        project.goal,
        1 / project.goal,
        attraction,
        scenario.promotion if segment.promotion is None else segment.promotion,
        herding.start - ageing * launch,
        herding.growth / scenario.horizon + ageing,
        herding.cap or math.inf,
        scenario.surge.funded,
        launch,
        scenario.surge.span,
        project.raised,
        math.fsum(amount * chance for amount, chance in options),
        segment.share,
        scenario.arrival,
    )


def _surge_steps(scenario: Scenario) -> Floats:
    surge = scenario.surge
    steps = np.zeros((2, max(len(surge.launch), len(surge.deadline))))
    steps[0, : len(surge.launch)] = surge.launch
    steps[1, : len(surge.deadline)] = surge.deadline
    return steps
