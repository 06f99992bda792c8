"""The state of a batch of goodwill episodes."""

import numpy as np
from gymnasium import spaces

from ..core.display.view import Bar, View
from ..core.scenarios.base import ScenarioSource
from ..core.scenarios.stacking import stacked, write_row
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Observations, Rows
from .dynamics import GoodwillStates, Sellers, advance
from .model import Sales, compile_model
from .observation import fixed_features, observation_space, observe
from .scenario import GoodwillScenario


class GoodwillSimulator(Simulator[GoodwillScenario]):
    scenario_type = GoodwillScenario
    default_scenario = "random-n5-gamma70"
    state_arrays = ("t", "discount_factor", "budget", "spent", "quality", "sold")
    scenario_arrays = ("sellers", "features")

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        super().__init__(scenario, size)
        clientele = compile_model(self.scenario)
        customers, products = clientele.cost.shape
        self.check_size(8 * clientele.cost.size + 3 * clientele.updates.size if self.copies > 1 else 1)
        clienteles = stacked(clientele, self.copies)
        self.sellers = Sellers(clienteles, np.zeros(self.copies, np.int64), np.ones(self.copies))
        self.features = np.repeat(fixed_features(self.scenario, clientele)[None], self.copies, axis=0)
        self.load(0, self.scenario)
        self.t = np.zeros(self.size, np.int64)
        self.discount_factor = np.ones(self.size)
        self.budget = np.zeros((self.size, customers))
        self.spent = np.zeros((self.size, customers))
        self.quality = np.zeros((self.size, customers))
        self.sold = np.zeros((self.size, products))
        self.states = GoodwillStates(
            self.t, self.discount_factor, self.budget, Sales(self.spent, self.quality, self.sold)
        )

    @staticmethod
    def spaces(scenario: GoodwillScenario) -> tuple[spaces.Box, spaces.Box]:
        pairs = len(scenario.customers) * len(scenario.supply)
        return spaces.Box(0, 1, (pairs,), np.float32), observation_space(scenario)

    @staticmethod
    def dimensions(scenario: GoodwillScenario) -> dict[str, int]:
        sizes = {
            "customers": len(scenario.customers),
            "products": len(scenario.supply),
            "update rows": scenario.update_size,
            "bounded": int(scenario.bounded),
            "discounted": int(scenario.discount < 1),
        }
        return {name: size for name, size in sizes.items() if size}

    def load(self, row: int, scenario: GoodwillScenario) -> None:
        clientele = compile_model(scenario)
        write_row(self.sellers.clienteles, row, clientele)
        self.sellers.horizons[row] = scenario.horizon
        self.sellers.discounts[row] = scenario.discount
        self.features[row] = fixed_features(scenario, clientele)

    def start(self, rows: Rows) -> None:
        self.budget[rows] = self.sellers.clienteles.budget[0 if self.generator is None else rows]
        self.discount_factor[rows] = 1
        self.t[rows] = self.spent[rows] = self.quality[rows] = self.sold[rows] = 0

    def advance(self, actions: Floats, resting: Flags) -> tuple[Floats, Flags, Flags]:
        offers = actions.reshape(*self.budget.shape, -1)
        rewards = np.zeros(self.size)
        terminated = np.zeros(self.size, np.bool_)
        advance(self.sellers, self.states, offers, resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> Observations:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        observe(self.sellers, self.features, self.states, out)
        return out

    def info(self) -> Info:
        return {key: getattr(self, key).copy() for key in ("budget", "t", "spent", "quality", "sold")}

    def view(self, row: int) -> View:
        """One bar a customer's budget, and one a product, after the last period's sales."""
        scenario = self.scenarios[row]
        t = int(self.t[row])
        sales = Sales(self.spent[row], self.quality[row], self.sold[row])
        bars = []
        for j, (name, budget) in enumerate(zip(scenario.customer_names, self.budget[row].tolist(), strict=True)):
            served = f"spent {sales.spent[j]:.2f}, quality {sales.quality[j]:.0%}, new " if t else ""
            bars.append(Bar(name, budget, f"{served}budget {budget:.2f}", bool(sales.quality[j] > 1 - 1e-6)))
        for i, (supply, sold) in enumerate(zip(scenario.supply, sales.sold.tolist(), strict=True)):
            bars.append(Bar(f"product {i}", sold, f"{sold:.0%} of {supply:.3g} sold", faded=True))
        return View(f"{scenario.name}: period {t:,} of {scenario.horizon:,}", bars, "fully served")
