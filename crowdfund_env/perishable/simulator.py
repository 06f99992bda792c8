"""The state of a batch of perishable-items episodes."""

import numpy as np
from gymnasium import spaces

from ..core.compilation.jit import fixed_types
from ..core.display.view import View
from ..core.scenarios.base import ScenarioSource
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations, Rows
from .dynamics import ShelfStates, Stores, advance
from .model import ITEM, SHELF, item_records
from .observation import first_observation, observation_space, observe
from .scenario import PerishableScenario
from .viewer import shelf_view

_advance = fixed_types(advance)
_observe = fixed_types(observe)


class PerishableSimulator(Simulator[PerishableScenario]):
    scenario_type = PerishableScenario
    default_scenario = "paper-i8-t20"
    state_arrays = ("t", "worth", "left", "sold", "promoted")
    scenario_arrays = ("stores", "firsts")

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        super().__init__(scenario, size)
        count = len(self.scenario.items)
        self.stores = Stores(
            np.zeros(self.copies, SHELF), np.zeros((self.copies, count), ITEM), np.zeros(self.copies, np.int64)
        )
        self.firsts = np.zeros((self.copies, *self.observation_space.shape), np.float32)
        self.load(0, self.scenario)
        self.t = np.zeros(self.size, np.int64)
        self.worth = np.ones(self.size)
        self.left = np.zeros((self.size, count), np.int64)
        self.sold = np.zeros_like(self.left, np.bool_)
        self.promoted = np.zeros_like(self.left, np.bool_)
        self.states = ShelfStates(self.keys, self.t, self.worth, self.left, self.sold, self.promoted)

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
        self.firsts[row] = first_observation(scenario, items)

    def start(self, rows: Rows) -> None:
        self.t[rows] = 0
        self.worth[rows] = 1
        self.left[rows] = self.stores.items["deadline"][0 if self.generator is None else rows]
        self.sold[rows] = self.promoted[rows] = False

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.empty(self.size)
        terminated = np.empty(self.size, np.bool_)
        _advance(self.stores, self.states, actions, resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> Observations:
        out = np.empty((self.size, self.firsts.shape[1]), np.float32)
        _observe(self.stores, self.firsts, self.states, out)
        return out

    def info(self) -> Info:
        return {key: getattr(self, key).copy() for key in ("left", "t", "sold", "promoted")}

    def action_masks(self) -> Flags:
        masks = super().action_masks()
        masks[:, 1::2] = (self.left > 0) & (self.stores.items["volume"] <= self.stores.shelves["capacity"][:, None])
        return masks

    def view(self, row: int) -> View:
        return shelf_view(self.scenarios[row], int(self.t[row]), self.left[row], self.sold[row], self.promoted[row])
