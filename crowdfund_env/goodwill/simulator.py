"""The state of a batch of goodwill episodes."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.simulator import Simulator
from ..core.types import Flags, Info, Rows
from ..core.view import Bar, View
from .dynamics import advance, fixed_features, observe
from .model import compile_model
from .scenario import GoodwillScenario


class GoodwillSimulator(Simulator[GoodwillScenario]):
    scenario_type = GoodwillScenario
    default_scenario = "random-n5-gamma70"
    state_arrays = ("t", "budget", "outcome", "sold")

    def __init__(self, scenario: Any, size: int) -> None:
        super().__init__(scenario, size)
        customers, products = self.dimensions(self.scenario).values()
        copies = 1 if self.generator is None else self.size
        self.check_size(8 * customers * products if copies > 1 else 1)
        self.parameters = {key: np.repeat(array[None], copies, axis=0) for key, array in _arrays(self.scenario).items()}
        self.t = np.zeros(self.size, np.int64)
        self.budget = np.zeros((self.size, customers))
        self.outcome = np.zeros((self.size, 2, customers))
        self.sold = np.zeros((self.size, products))

    @staticmethod
    def spaces(scenario: GoodwillScenario) -> tuple[spaces.Space[Any], spaces.Box]:
        customers = len(scenario.customers)
        pairs = customers * len(scenario.supply)
        return spaces.Box(0, 1, (pairs,), np.float32), spaces.Box(0, 1, (2 * (customers + 1 + pairs),), np.float32)

    @staticmethod
    def dimensions(scenario: GoodwillScenario) -> dict[str, int]:
        return {"customers": len(scenario.customers), "products": len(scenario.supply)}

    def load(self, row: int, scenario: GoodwillScenario) -> None:
        for key, array in _arrays(scenario).items():
            self.parameters[key][row] = array

    def start(self, rows: Rows) -> None:
        self.budget[rows] = self.parameters["budget"][0 if self.generator is None else rows]
        self.t[rows] = self.outcome[rows] = self.sold[rows] = 0

    def advance(self, actions: NDArray[Any], resting: Flags) -> tuple[NDArray[np.float64], Flags, Flags]:
        given, offers = self.parameters, actions.reshape(*self.budget.shape, -1)
        rewards, terminated = np.zeros(self.size), np.zeros(self.size, np.bool_)
        advance(
            given["cost"], given["surplus"], given["order"], given["memory"], given["horizon"],
            self.t, self.budget, self.outcome, self.sold, offers, resting, rewards, terminated,
        )  # fmt: skip
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> NDArray[np.float32]:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        observe(self.budget, self.t, self.parameters["horizon"], self.parameters["features"], out)
        return out

    def info(self) -> Info:
        return {
            "budget": self.budget.copy(),
            "t": self.t.copy(),
            "spent": self.outcome[:, 0].copy(),
            "quality": self.outcome[:, 1].copy(),
            "sold": self.sold.copy(),
        }

    def view(self, row: int) -> View:
        scenario, t, (spent, quality) = self.scenarios[row], self.t[row], self.outcome[row]
        bars = []
        for j, (name, budget) in enumerate(zip(scenario.customer_names, self.budget[row].tolist(), strict=True)):
            served = f"spent {spent[j]:.2f}, quality {quality[j]:.0%}, new " if t else ""
            bars.append(Bar(name, budget, f"{served}budget {budget:.2f}", bool(quality[j] > 1 - 1e-6)))
        for i, (supply, sold) in enumerate(zip(scenario.supply, self.sold[row].tolist(), strict=True)):
            bars.append(Bar(f"product {i}", sold, f"{sold:.0%} of {supply:.3g} sold", faded=True))
        return View(f"{scenario.name}: period {t:,} of {scenario.horizon:,}", bars, "fully served")


def _arrays(scenario: GoodwillScenario) -> dict[str, NDArray[Any]]:
    model = compile_model(scenario)
    return {**model._asdict(), "horizon": np.array(scenario.horizon, np.int64), "features": fixed_features(model)}
