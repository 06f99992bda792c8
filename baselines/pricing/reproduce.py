"""``crowdpromo reproduce --env PricePath-v0``. The examples are for continuous types and time."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import bisect

from crowdfund_env import evaluate
from crowdfund_env.core.types import Flags
from crowdfund_env.harness.reproduction import Cell, Plot, Request, Table
from crowdfund_env.pricing.model import decay_rates
from crowdfund_env.pricing.scenario import PricingScenario

from ..charts import Panel, line_plot
from . import PLUGIN
from .continuous import TYPES, Schedule, fixed_schedule, optimal_schedule

_SCENARIOS = "paper", "production", "holding", "steep"
_PLOTTED_TYPES = 4_000
_LATEST_PLOTTED = 100.0  # the lowest types' dates run to infinity
_AT_THE_LIMIT = 1 - 1e-9
_ROOT_TOLERANCE = 1e-5  # of the range searched


class _Groups(NamedTuple):
    """The least type who is served, who keeps some surplus (medium), and who buys at once (high)."""

    served: float
    medium: float
    high: float


def _example(**changes: float) -> PricingScenario:
    """Example 3.3.3, with some keys changed."""
    return PricingScenario.load("paper").replace(**changes)


def _groups(scenario: PricingScenario, types: int = TYPES) -> _Groups:
    schedule = optimal_schedule(scenario, types)
    lateness = scenario.exponent * decay_rates(scenario, schedule.thetas) * schedule.dates

    def least(among: Flags) -> float:
        return float(np.min(schedule.thetas, where=schedule.served & among, initial=scenario.values.high))

    return _Groups(least(schedule.served), least(lateness < _AT_THE_LIMIT), least(schedule.dates == 0))


def _gain(scenario: PricingScenario, measure: str = "profit") -> float:
    """What the optimal mechanism adds to a fixed price's profit or welfare, in percent."""
    ours = getattr(optimal_schedule(scenario, _PLOTTED_TYPES), measure)
    return 100 * (ours / getattr(fixed_schedule(scenario, _PLOTTED_TYPES), measure) - 1)


def _first(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Where a condition that is false at ``low`` and true at ``high`` turns."""
    return float(bisect(lambda x: holds(x) - 0.5, low, high, xtol=_ROOT_TOLERANCE * (high - low)))


def _by_type(name: str, figures: Sequence[str], schedules: Mapping[str, Schedule]) -> Plot:
    thetas = next(iter(schedules.values())).thetas
    dates = {k: np.where(s.served & (s.dates <= _LATEST_PLOTTED), s.dates, np.nan) for k, s in schedules.items()}
    lines = {
        "date of purchase": dates,
        "payment": {label: np.where(each.served, each.payments, np.nan) for label, each in schedules.items()},
        "surplus": {label: each.surplus for label, each in schedules.items()},
    }
    panels = [Panel(f"Figure {n}", "type", y, thetas, lines[y]) for n, y in zip(figures, lines, strict=True)]
    return line_plot(name, panels)


def _by_key(name: str, figures: Sequence[str], key: str, amounts: Sequence[float]) -> Plot:
    scenarios = [_example(**{key: amount}) for amount in amounts]
    groups = [_groups(scenario, _PLOTTED_TYPES) for scenario in scenarios]
    borders = {
        "buy at once": [each.high for each in groups],
        "keep some surplus": [each.medium for each in groups],
        "are served": [each.served for each in groups],
        "buy at a fixed price": [_groups(each.replace(decay=0.0), _PLOTTED_TYPES).served for each in scenarios],
    }
    gains = {measure: [_gain(scenario, measure) for scenario in scenarios] for measure in ("profit", "welfare")}
    x_label = key.replace("_", " ")
    panels = [
        Panel(f"Figure {figures[0]}", x_label, "the type above which buyers...", amounts, borders),
        Panel(f"Figure {figures[1]}", x_label, "gain over a fixed price, %", amounts, gains),
    ]
    return line_plot(name, panels)


def _regime_changes(key: str, most: float) -> tuple[float, float]:
    """The cost from which no buyer gives up all her surplus, and that from which no buyer waits."""

    def all_keep_surplus(cost: float) -> bool:
        groups = _groups(_example(**{key: cost}))
        return groups.medium == groups.served

    def all_buy_at_once(cost: float) -> bool:
        groups = _groups(_example(**{key: cost}))
        return groups.high == groups.served

    return _first(all_keep_surplus, 0, most), _first(all_buy_at_once, 0, most)


def _no_costs(request: Request) -> Iterator[Table | Plot]:
    scenario = _example()
    best = optimal_schedule(scenario)
    fixed = fixed_schedule(scenario)
    groups = _groups(scenario)
    from_low_types = float(np.mean(best.payments * (best.thetas < groups.medium)))
    pays_more = best.thetas[fixed.served & (best.payments > fixed.payments)].min()
    cells = [
        Cell("revenue of the optimal mechanism", "value", best.profit, 0.31),
        Cell("revenue of a fixed price", "value", fixed.profit, 0.25),
        Cell("gain", "value", best.profit / fixed.profit - 1, 0.23),
        Cell("gain from the low types alone", "value", from_low_types / fixed.profit, 0.18),
        Cell("least medium type", "value", groups.medium, 1 / 2),
        Cell("least high type", "value", groups.high, 2 / 3),
        Cell("least type who pays more than the fixed price", "value", float(pays_more), 2 / 3),
    ]
    yield Table("Example 3.3.3", cells, "The thesis prints two decimals, and says that all medium types pay less.", 4)
    yield _by_type("pricing-example", ("3.2", "3.3", "3.4"), {"optimal mechanism": best, "fixed price": fixed})


def _production(request: Request) -> Iterator[Table | Plot]:
    no_low_types, no_waiting = _regime_changes("production_cost", 0.5)
    cells = [Cell("no low type is served", "from", no_low_types, 0.18), Cell("no one waits", "from", no_waiting, 0.33)]
    yield Table("Example 3.4.2: the production costs at which the mechanism changes", cells, decimals=3)
    yield _by_key("pricing-production", ("3.5", "3.6"), "production_cost", np.linspace(0, 0.5, 51).tolist())


def _holding(request: Request) -> Iterator[Table | Plot]:
    no_low_types, no_waiting = _regime_changes("holding_cost", 0.04)
    cells = [
        Cell("no low type is served", "from", no_low_types, 0.004),
        Cell("no one waits", "from", no_waiting, 0.025),
    ]
    yield Table("Example 3.4.3: the holding costs at which the mechanism changes", cells, decimals=4)
    yield _by_key("pricing-holding", ("3.7", "3.8"), "holding_cost", np.linspace(0, 0.03, 61).tolist())
    costs = 0.0, 0.002, 0.01, 0.03
    schedules = {f"holding cost {h:g}": optimal_schedule(_example(holding_cost=h), _PLOTTED_TYPES) for h in costs}
    yield _by_type("pricing-holding-types", ("3.9", "3.10", "3.11"), schedules)


def _exponents(request: Request) -> Iterator[Table | Plot]:
    cells = []
    for a in (0.5, 1.0, 2.0, 10.0):
        scenario = _example(exponent=a)
        groups = _groups(scenario)
        row = f"exponent {a:g}"
        cells.append(Cell(row, "least medium type", groups.medium, a / (a + 1)))
        cells.append(Cell(row, "least high type", groups.high, (a + 1) / (a + 2)))
        cells.append(Cell(row, "gain", _gain(scenario) / 100, 0.9 if a == 10 else None))
    needed = _first(lambda a: _gain(_example(exponent=a)) > 90, 1, 30)
    yield Table("Example 3.5.2", cells, f"A gain of 0.9 takes an exponent of {needed:.1f}.", decimals=3)
    yield _by_key("pricing-exponents", ("3.12", "3.13"), "exponent", np.linspace(0.1, 10, 50).tolist())
    # The example's decay is 1, and ours 0.1. That makes the dates ten times as late, and changes nothing else.
    steepness = {f"exponent {a:g}": _example(exponent=a) for a in (0.2, 0.6, 1.0, 1.4)}
    schedules = {label: optimal_schedule(scenario, _PLOTTED_TYPES) for label, scenario in steepness.items()}
    yield _by_type("pricing-exponents-types", ("3.14", "3.15", "3.16"), schedules)


def _policies(request: Request) -> Iterator[Table]:
    scenarios = [PricingScenario.load(name) for name in _SCENARIOS]
    names = [name for name in PLUGIN.policies if name not in (*request.skip, *PLUGIN.on_request)]
    cells = [Cell(name, each.name, evaluate(name, each, 1).mean) for name in names for each in scenarios]
    cells += [Cell("continuous optimum", each.name, optimal_schedule(each).profit) for each in scenarios]
    note = "The continuous optimum is no bound on a grid: a few types are easier to tell apart."
    yield Table("Each policy's profit", cells, note, decimals=5)


EXPERIMENTS = {
    "example": _no_costs,
    "production": _production,
    "holding": _holding,
    "exponents": _exponents,
    "policies": _policies,
}
