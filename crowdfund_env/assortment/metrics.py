"""What the harness reports beside revenue: what sells, and how customers leave."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Actions, Flags, Floats, Info
from .scenario import AssortmentScenario


class AssortmentRecorder(Recorder):
    def __init__(self, scenario: AssortmentScenario, size: int) -> None:
        super().__init__(scenario, size)
        self._stock = np.array([product.stock for product in scenario.products])
        self._uninterested = np.zeros(size, np.int64)
        self.metrics = {
            "stock_sold": Metric("Share of stock sold", scenario.product_names),
            "sold_out": Metric("Sold out by the end", scenario.product_names),
            "customers": Metric("Customers", ("bought", "picked a sold-out product", "picked nothing")),
        }

    def step(self, before: Info, actions: Actions, after: Info, running: Flags) -> None:
        self._uninterested += running & (after["choice"] == len(self._stock))

    def totals(self, final: Info) -> dict[str, Floats]:
        sold = self._stock - final["stock"]
        served = final["t"]
        buyers = sold.sum(axis=1)
        outcomes = np.stack([buyers, served - buyers - self._uninterested, self._uninterested])
        return {
            "stock_sold": sold.sum(axis=0) / self._stock,
            "sold_out": (final["stock"] == 0).sum(axis=0),
            "customers": (outcomes / served).sum(axis=1),
        }
