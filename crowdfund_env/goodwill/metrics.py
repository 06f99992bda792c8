"""What the harness reports beside revenue: how each customer was served, and what was sold."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Actions, Flags, Floats, Info
from .scenario import GoodwillScenario


class GoodwillRecorder(Recorder):
    def __init__(self, scenario: GoodwillScenario, size: int) -> None:
        super().__init__(scenario, size)
        names = scenario.customer_names
        products = tuple(f"product {i}" for i in range(len(scenario.supply)))
        self._sums = {"quality": np.zeros(len(names)), "sold": np.zeros(len(products))}
        self.metrics = {
            "service_quality": Metric("Mean service quality", names),
            "final_budget": Metric("Budget at the end", names, percent=False),
            "supply_sold": Metric("Share of supply sold", products),
        }

    def step(self, before: Info, actions: Actions, after: Info, running: Flags) -> None:
        for key, total in self._sums.items():
            total += after[key][running].sum(axis=0)

    def totals(self, final: Info) -> dict[str, Floats]:
        return {
            "service_quality": self._sums["quality"] / self.scenario.horizon,
            "final_budget": final["budget"].sum(axis=0),
            "supply_sold": self._sums["sold"] / self.scenario.horizon,
        }
