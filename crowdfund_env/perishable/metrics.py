"""What the harness reports beside revenue: what sells, what is wasted, and what holds the shelf."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Actions, Flags, Floats, Info
from .scenario import PerishableScenario

_TIMES = 50


class PerishableRecorder(Recorder):
    def __init__(self, scenario: PerishableScenario, size: int) -> None:
        super().__init__(scenario, size)
        names = scenario.item_names
        times = range(0, scenario.horizon, -(-scenario.horizon // _TIMES))
        self._columns = {t: column for column, t in enumerate(times)}
        self._shelved = np.zeros((len(names), len(times)))
        self._t = 0
        self.metrics = {
            "sale_rate": Metric("Sold before the deadline", names),
            "waste": Metric("Waste", ("items that perish",)),
            "on_shelf": Metric("What is on the shelf", names, times=tuple(times)),
        }

    def step(self, before: Info, actions: Actions, after: Info, running: Flags) -> None:
        if self._t in self._columns:
            self._shelved[:, self._columns[self._t]] = after["promoted"][running].sum(axis=0)
        self._t += 1

    def totals(self, final: Info) -> dict[str, Floats]:
        perished = (~final["sold"]).mean(axis=1)
        return {"sale_rate": final["sold"].sum(axis=0), "waste": perished.sum(keepdims=True), "on_shelf": self._shelved}
