"""The two special cases whose optimal policy the paper describes: Theorems 1 (section 3) and 2 (section 4)."""

from collections.abc import Iterator

import numpy as np

from crowdfund_env import exact_value
from crowdfund_env.core.types import Ints
from crowdfund_env.harness.reproduction import Cell, Request, Table
from crowdfund_env.pipeline.dynamics import IDLE
from crowdfund_env.pipeline.scenario import PipelineScenario

from .markov_chain import reached
from .policy_iteration import best_plan, no_rules
from .states import States

_CASES = ("one-experiment", "no-signals")
_DISCOUNT_RATE = 0.02
_OTHERS = range(1, 8)  # the counts of the other category at which a level is shown


def special_cases(request: Request) -> Iterator[Table]:
    scenarios = [PipelineScenario.load(name) for name in _CASES]
    discounted = [scenario.replace(discount_rate=_DISCOUNT_RATE) for scenario in scenarios]
    yield Table(
        "The special cases of sections 3 and 4",
        [cell for scenario in (*discounted, *scenarios) for cell in _gaps(scenario, request)],
        "By both theorems, sdncp has no gap. By Theorem 2, no-signals stops nothing in a state that it visits.",
        decimals=3,
    )
    yield Table(
        f"The optimal promote-up-to levels at alpha {_DISCOUNT_RATE}, by the projects in the other category",
        [cell for scenario in discounted for cell in _levels(scenario)],
        "By the theorems, S_1 never rises along a row, and S_2 never falls.",
        decimals=0,
    )


def _gaps(scenario: PipelineScenario, request: Request) -> Iterator[Cell]:
    row = f"{scenario.name}, alpha {scenario.discount_rate:g}"
    states = States(scenario)
    plan = best_plan(states, no_rules(states))
    stops = plan.work[reached(states, plan.work), -1] != IDLE
    yield Cell(row, "optimum", plan.rate)
    yield Cell(row, "states with a stop", float(stops.sum()))
    for name in ("sdncp", "fncp", "cp"):
        if name not in request.skip:
            yield Cell(row, f"{name} gap %", max(100 * (1 - exact_value(name, scenario) / plan.rate), 0.0))


def _levels(scenario: PipelineScenario) -> Iterator[Cell]:
    states = States(scenario)
    work = best_plan(states, no_rules(states)).work
    for stage in range(len(scenario.stages)):
        for others in _OTHERS:
            yield Cell(f"{scenario.name}: S_{stage + 1}", str(others), _promote_up_to(states, work, stage, others))


def _promote_up_to(states: States, work: Ints, stage: int, others: int) -> int:
    """Of two categories: how many of the one that ``stage`` feeds make it rest, with ``others`` in the other."""
    counts = np.full((states.capacity - others + 1, 2), others)
    counts[:, stage] = np.arange(len(counts))
    resting = work[states.index(counts), stage] == IDLE
    return int(resting.argmax()) if resting.any() else len(counts)
