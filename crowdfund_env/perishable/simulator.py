"""The state of a batch of perishable-items episodes."""

import numpy as np
from gymnasium import spaces

from ..core.display.view import Bar, View
from ..core.scenarios.base import ScenarioSource
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations, Rows
from .dynamics import ShelfStates, Stores, advance
from .model import ITEM, SHELF, item_records
from .observation import first_observation, observation_space, observe
from .scenario import PerishableScenario


class PerishableSimulator(Simulator[PerishableScenario]):
    scenario_type = PerishableScenario
    default_scenario = "paper-i8-t20"
    state_arrays = ("t", "worth", "left", "sold", "promoted")
    scenario_arrays = ("stores", "first_observations")

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        super().__init__(scenario, size)
        count = len(self.scenario.items)
        self.stores = Stores(
            np.zeros(self.copies, SHELF), np.zeros((self.copies, count), ITEM), np.zeros(self.copies, np.int64)
        )
        self.first_observations = np.zeros((self.copies, *self.observation_space.shape), np.float32)
        self.load(0, self.scenario)
        self.t = np.zeros(self.size, np.int64)
        self.worth = np.ones(self.size)
        self.left = np.zeros((self.size, count), np.int64)
        self.sold = np.zeros_like(self.left, np.bool_)
        self.promoted = np.zeros_like(self.left, np.bool_)
        self.earned = np.zeros(self.left.shape)
        self.states = ShelfStates(self.keys, self.t, self.worth, self.left, self.sold, self.promoted, self.earned)

    @staticmethod
    def spaces(scenario: PerishableScenario) -> tuple[spaces.MultiBinary, spaces.Box]:
        return spaces.MultiBinary(len(scenario.items)), observation_space(len(scenario.items))

    @staticmethod
    def dimensions(scenario: PerishableScenario) -> dict[str, int]:
        return {"items": len(scenario.items)}

    def load(self, row: int, scenario: PerishableScenario) -> None:
        items = item_records(scenario)
        self.stores.shelves[row] = scenario.capacity, scenario.discount
        self.stores.items[row] = items
        self.stores.horizons[row] = scenario.horizon
        self.first_observations[row] = first_observation(scenario, items)

    def start(self, rows: Rows) -> None:
        self.t[rows] = 0
        self.worth[rows] = 1
        self.left[rows] = self.stores.items["deadline"][0 if self.generator is None else rows]
        self.sold[rows] = self.promoted[rows] = False

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.empty(self.size)
        terminated = np.empty(self.size, np.bool_)
        advance(self.stores, self.states, actions, resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> Observations:
        out = np.empty((self.size, self.first_observations.shape[1]), np.float32)
        observe(self.stores, self.first_observations, self.states, out)
        return out

    def info(self) -> Info:
        return {key: getattr(self, key).copy() for key in ("left", "t", "sold", "promoted")}

    def action_masks(self) -> Flags:
        masks = super().action_masks()
        masks[:, 1::2] = (self.left > 0) & (self.stores.items["volume"] <= self.stores.shelves["capacity"][:, None])
        return masks

    def view(self, row: int) -> View:
        """One bar an item, which shrinks as its deadline nears."""
        scenario = self.scenarios[row]
        left = self.left[row]
        promoted = self.promoted[row]
        bars = []
        used = 0
        horizon = scenario.horizon
        for k, (name, item) in enumerate(zip(scenario.item_names, scenario.items, strict=True)):
            status = "sold" if self.sold[row, k] else f"expires in {left[k]:,}" if left[k] else "perished"
            caption = f"worth {item.revenue:,g}, volume {item.volume:,}, {status}"
            bars.append(Bar(name, left[k] / horizon, caption, bool(promoted[k]), not left[k]))
            used += item.volume if promoted[k] else 0
        title = f"{scenario.name}: period {self.t[row]:,} of {horizon:,}, shelf {used:,} / {scenario.capacity:,} full"
        return View(title, bars, "on the shelf")
