"""The state of a batch of assortment episodes."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.simulator import Simulator
from ..core.streams import Streams
from ..core.types import Flags, Floats, Info, Ints, Keys, Rows
from ..core.view import View
from .dynamics import EPISODE, admit_all, advance, redraw_horizons, start
from .model import compile_model
from .observation import fixed_features, observation_space, observe
from .scenario import AssortmentScenario
from .viewer import shop_view


class AssortmentSimulator(Simulator[AssortmentScenario]):
    scenario_type = AssortmentScenario
    default_scenario = "small"
    state_arrays = ("episodes", "arrived", "stock", "shown")

    def __init__(self, scenario: Any, size: int) -> None:
        super().__init__(scenario, size)
        model, shops = compile_model(self.scenario), 1 if self.generator is None else self.size
        if shops > 1:
            self.check_size(4 * model.weights.size)
        arrays: tuple[NDArray[Any], ...] = (*model, fixed_features(model))
        self.prices, self.first_stock, self.shares, self.weights, self.rules, self.features = (
            np.repeat(array[None], shops, axis=0) for array in arrays
        )
        self.episodes = np.zeros(self.size, EPISODE)
        self.arrived = np.zeros((self.size, len(model.shares)), np.int64)
        self.stock = np.zeros((self.size, len(model.prices)), np.int64)
        self.shown = np.zeros_like(self.stock, np.bool_)

    @staticmethod
    def spaces(scenario: AssortmentScenario) -> tuple[spaces.Space[Any], spaces.Box]:
        count = len(scenario.products)
        return spaces.MultiBinary(count), observation_space(count, len(scenario.types))

    @staticmethod
    def dimensions(scenario: AssortmentScenario) -> dict[str, int]:
        return {"products": len(scenario.products), "types": len(scenario.types)}

    def load(self, row: int, scenario: AssortmentScenario) -> None:
        model = compile_model(scenario)
        self.prices[row], self.first_stock[row], self.shares[row], self.weights[row], self.rules[row] = model
        self.features[row] = fixed_features(model)

    def start(self, rows: Rows) -> None:
        start(self.rules, self.shares, self.keys, self.episodes, self.arrived, rows)
        self.stock[rows] = self.first_stock[0 if self.generator is None else rows]
        self.shown[rows], self.episodes["choice"][rows] = False, self.stock.shape[1]

    def redraw(self, rows: Rows) -> None:
        redraw_horizons(self.rules, self.shares, self.keys, self.episodes, self.arrived, rows)

    def advance(self, actions: NDArray[Any], resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards, terminated = np.empty(self.size), np.empty(self.size, np.bool_)
        advance(
            self.rules, self.prices, self.shares, self.weights, self.keys, actions, resting,
            self.episodes, self.arrived, self.stock, self.shown, rewards, terminated,
        )  # fmt: skip
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> NDArray[np.float32]:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        observe(self.rules, self.shares, self.first_stock, self.features, self.episodes, self.arrived, self.stock, out)
        return out

    def info(self) -> Info:
        arrays = {"stock": self.stock, "arrived": self.arrived, "shown": self.shown}
        arrays |= {key: self.episodes[key] for key in ("t", "type", "choice")}
        return {key: array.copy() for key, array in arrays.items()}

    def action_masks(self) -> Flags:
        masks = super().action_masks()
        masks[:, 1::2] = self.stock > 0
        return masks

    def view(self, row: int) -> View:
        return shop_view(self.scenarios[row], self.episodes[row], self.stock[row], self.shown[row])


def type_counts(scenario: AssortmentScenario, seeds: Keys) -> Ints:
    """How many customers of each type will come in the episode that ``reset`` begins for each seed."""
    simulator, streams, rows = AssortmentSimulator(scenario, len(seeds)), Streams(len(seeds)), np.arange(len(seeds))
    streams.seed(rows, seeds)
    simulator.reset(rows, streams.next_keys(rows))
    admit_all(simulator.rules[0], simulator.shares[0], simulator.keys, simulator.episodes, simulator.arrived)
    return simulator.arrived
