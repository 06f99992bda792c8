"""``crowdpromo reproduce --env Pipeline-v0``."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import Any

from crowdfund_env import evaluate, make_policy
from crowdfund_env.core.progress import progress_bar
from crowdfund_env.harness.reproduction import Cell, Request, Table
from crowdfund_env.pipeline.generator import ACCURACIES, COSTS, HOLDING_COSTS, RATES
from crowdfund_env.pipeline.scenario import PipelineScenario

from . import printed

_HEURISTICS = ("sdncp", "fncp", "cp")
_SIMULATED = ("paper-base", "paper-congested", "paper-costly", "paper-late-signal")


def instance(
    rates: Sequence[float] = (1, 1, 0.5), costs: Sequence[float] = (1, 4, 4), accuracies: Sequence[float] = (0.75, 0.75)
) -> PipelineScenario:
    """A row of the tables. ``costs`` begin with the holding cost."""
    stages = [{"rate": rates[i], "cost": costs[i + 1], "accuracy": accuracies[i]} for i in range(2)]
    return PipelineScenario.load("paper-base").replace(holding=costs[0], launch_rate=rates[2], stages=stages)


def _table(
    title: str, key: str, axes: Iterable[Sequence[float]], prints: Sequence[Sequence[float]], request: Request
) -> Iterator[Table]:
    cells = []
    with progress_bar(title, len(prints)) as bar:
        for values, (printed_optimum, *printed_gaps) in zip(product(*axes), prints, strict=True):
            scenario, row = instance(**{key: values}), ", ".join(f"{value:g}" for value in values)
            optimum = _rate("optimal", scenario)
            cells.append(Cell(row, "optimum", optimum, printed_optimum))
            for name, printed_gap in zip(_HEURISTICS, printed_gaps, strict=True):
                if name not in request.skip:
                    gap = max(100 * (1 - _rate(name, scenario) / optimum), 0.0)
                    cells.append(Cell(row, f"{name} gap %", gap, printed_gap))
            bar.advance(1)
    yield Table(title, cells, decimals=3)


def _simulation(request: Request) -> Iterator[Table]:
    cells = []
    for name, policy_name in product(_SIMULATED, ("optimal", *_HEURISTICS)):
        if policy_name not in request.skip:
            scenario = PipelineScenario.load(name)
            policy: Any = make_policy(policy_name, scenario)
            result = evaluate(policy, scenario, request.episodes or 2000, request.seed)
            row = f"{name}, {policy_name}"
            cells += [Cell(row, "solved", policy.reward_rate), Cell(row, "simulated", result.mean, ci95=result.ci95)]
    yield Table("Each policy's reward rate, solved and in the env", cells, decimals=3)


def _rate(name: str, scenario: PipelineScenario) -> float:
    policy: Any = make_policy(name, scenario)
    return policy.reward_rate


EXPERIMENTS = {
    "table1": partial(_table, "Table 1, by the rates mu_1, mu_2, mu_3", "rates", [RATES] * 3, printed.BY_RATES),
    "table2": partial(
        _table, "Table 2, by the costs h, c_1, c_2", "costs", [HOLDING_COSTS, COSTS, COSTS], printed.BY_COSTS
    ),
    "table3": partial(
        _table, "Table 3, by the accuracies phi_1, phi_2", "accuracies", [ACCURACIES] * 2, printed.BY_ACCURACIES
    ),
    "simulation": _simulation,
}
