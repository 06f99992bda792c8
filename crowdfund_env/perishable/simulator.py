"""The state of a batch of perishable-items episodes."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Rows
from ..core.view import View
from .dynamics import advance
from .model import ITEM, SHELF, item_records
from .observation import first_observation, observation_space, observe
from .scenario import PerishableScenario
from .viewer import shelf_view


class PerishableSimulator(Simulator[PerishableScenario]):
    scenario_type = PerishableScenario
    default_scenario = "paper-i8-t20"
    state_arrays = ("t", "worth", "left", "sold", "promoted")

    def __init__(self, scenario: Any, size: int) -> None:
        super().__init__(scenario, size)
        shops, count = 1 if self.generator is None else self.size, len(self.scenario.items)
        self.shelves, self.items = np.zeros(shops, SHELF), np.zeros((shops, count), ITEM)
        self.horizons = np.zeros(shops, np.int64)
        self.firsts = np.zeros((shops, *self.observation_space.shape), np.float32)
        self.load(0, self.scenario)
        self.t, self.worth = np.zeros(self.size, np.int64), np.ones(self.size)
        self.left = np.zeros((self.size, count), np.int64)
        self.sold, self.promoted = np.zeros_like(self.left, np.bool_), np.zeros_like(self.left, np.bool_)

    @staticmethod
    def spaces(scenario: PerishableScenario) -> tuple[spaces.Space[Any], spaces.Box]:
        return spaces.MultiBinary(len(scenario.items)), observation_space(len(scenario.items))

    @staticmethod
    def dimensions(scenario: PerishableScenario) -> dict[str, int]:
        return {"items": len(scenario.items)}

    def load(self, row: int, scenario: PerishableScenario) -> None:
        self.shelves[row] = scenario.capacity, scenario.discount
        self.items[row], self.horizons[row] = item_records(scenario), scenario.horizon
        self.firsts[row] = first_observation(scenario, self.items[row])

    def start(self, rows: Rows) -> None:
        self.t[rows], self.worth[rows] = 0, 1
        self.left[rows] = self.items["deadline"][0 if self.generator is None else rows]
        self.sold[rows] = self.promoted[rows] = False

    def advance(self, actions: NDArray[Any], resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards, terminated = np.empty(self.size), np.empty(self.size, np.bool_)
        advance(
            self.shelves, self.items, self.keys, actions, resting,
            self.t, self.worth, self.left, self.sold, self.promoted, rewards, terminated,
        )  # fmt: skip
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> NDArray[np.float32]:
        out = np.empty((self.size, self.firsts.shape[1]), np.float32)
        observe(self.firsts, self.horizons, self.t, self.worth, self.left, out)
        return out

    def info(self) -> Info:
        return {key: getattr(self, key).copy() for key in ("left", "t", "sold", "promoted")}

    def action_masks(self) -> Flags:
        masks = super().action_masks()
        masks[:, 1::2] = (self.left > 0) & (self.items["volume"] <= self.shelves["capacity"][:, None])
        return masks

    def view(self, row: int) -> View:
        return shelf_view(self.scenarios[row], int(self.t[row]), self.left[row], self.sold[row], self.promoted[row])
