"""``crowdpromo reproduce --env Pipeline-v0``."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

from crowdfund_env import evaluate, exact_value, make_policy
from crowdfund_env.core.display.progress import progress_bar
from crowdfund_env.harness.reproduction import Cell, Request, Table
from crowdfund_env.pipeline.generator import ACCURACIES, COSTS, HOLDING_COSTS, RATES
from crowdfund_env.pipeline.scenario import PipelineScenario

from . import published
from .special_cases import special_cases

_HEURISTICS = ("sdncp", "fncp", "cp")
_SIMULATED = ("paper-base", "paper-congested", "paper-costly", "paper-late-signal", "discounted")
_UNFINISHED = (
    "The paper stopped most of its SDNCP searches after an hour, and prints the gap of the best policy found by then. "
    'Where that is "> 100", only ours is shown.'
)


def instance(
    rates: Sequence[float] = (1, 1, 0.5), costs: Sequence[float] = (1, 4, 4), accuracies: Sequence[float] = (0.75, 0.75)
) -> PipelineScenario:
    """A row of the tables. ``costs`` begin with the holding cost."""
    stages = [{"rate": rates[i], "cost": costs[i + 1], "accuracy": accuracies[i]} for i in range(2)]
    return PipelineScenario.load("paper-base").replace(holding=costs[0], launch_rate=rates[2], stages=stages)


class TableRows(NamedTuple):
    """The rows of a table: ``key`` is the argument of ``instance`` that runs over the product of ``axes``."""

    title: str
    key: str
    axes: Sequence[Sequence[float]]


_BY_RATES = TableRows("the rates mu_1, mu_2, mu_3", "rates", [RATES] * 3)
_BY_COSTS = TableRows("the costs h, c_1, c_2", "costs", [HOLDING_COSTS, COSTS, COSTS])
_BY_ACCURACIES = TableRows("the accuracies phi_1, phi_2", "accuracies", [ACCURACIES] * 2)


def _table(
    number: str, grid: TableRows, capacity: int, prints: Sequence[Sequence[float | None]], request: Request
) -> Iterator[Table]:
    title = f"Table {number}, at capacity {capacity}, by {grid.title}"
    cells = []
    with progress_bar(title, len(prints)) as bar:
        for values, (printed_optimum, *printed_gaps) in zip(product(*grid.axes), prints, strict=True):
            scenario = instance(**{grid.key: values}).replace(capacity=capacity)
            row = ", ".join(f"{value:g}" for value in values)
            optimum = exact_value("optimal", scenario)
            cells.append(Cell(row, "optimum", optimum, printed_optimum))
            for name, printed_gap in zip(_HEURISTICS, printed_gaps, strict=True):
                if name not in request.skip:
                    gap = max(100 * (1 - exact_value(name, scenario) / optimum), 0.0)
                    cells.append(Cell(row, f"{name} gap %", gap, printed_gap))
            bar.advance(1)
    yield Table(title, cells, _UNFINISHED if number.startswith("EC") else "", decimals=3)


def _simulation(request: Request) -> Iterator[Table]:
    cells = []
    for name, policy_name in product(_SIMULATED, ("optimal", *_HEURISTICS)):
        if policy_name not in request.skip:
            scenario = PipelineScenario.load(name)
            policy = make_policy(policy_name, scenario)
            result = evaluate(policy, scenario, request.episodes or 2000, request.seed)
            row = f"{name}, {policy_name}"
            cells += [
                Cell(row, "solved", exact_value(policy, scenario)),
                Cell(row, "simulated", result.mean, ci95=result.ci95),
            ]
    yield Table("Each policy's reward rate, solved and in the env", cells, decimals=3)


EXPERIMENTS = {
    "table1": partial(_table, "1", _BY_RATES, 5, published.BY_RATES),
    "table2": partial(_table, "2", _BY_COSTS, 5, published.BY_COSTS),
    "table3": partial(_table, "3", _BY_ACCURACIES, 5, published.BY_ACCURACIES),
    "table-ec1": partial(_table, "EC.1", _BY_RATES, 6, published.EC_BY_RATES),
    "table-ec2": partial(_table, "EC.2", _BY_COSTS, 6, published.EC_BY_COSTS),
    "table-ec3": partial(_table, "EC.3", _BY_ACCURACIES, 6, published.EC_BY_ACCURACIES),
    "special-cases": special_cases,
    "simulation": _simulation,
}
