"""The state of a batch of assortment episodes."""

import numpy as np
from gymnasium import spaces

from ..core.display.view import Bar, View
from ..core.scenarios.base import ScenarioSource
from ..core.scenarios.stacking import stacked, write_row
from ..core.simulator import Simulator
from ..core.streams import Streams
from ..core.types import Flags, Floats, Info, Ints, Keys, Observations, Rows
from .dynamics import EPISODE, ShopStates, admit_all, advance, redraw_horizons, start
from .model import compile_model
from .observation import fixed_features, observation_space, observe, product_demands
from .scenario import AssortmentScenario


class AssortmentSimulator(Simulator[AssortmentScenario]):
    scenario_type = AssortmentScenario
    default_scenario = "small"
    state_arrays = ("episodes", "arrived", "stock", "shown")
    scenario_arrays = ("shops", "features", "demands")

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        super().__init__(scenario, size)
        shop = compile_model(self.scenario)
        if self.copies > 1:
            self.check_size(4 * shop.weights.size)
        self.shops = stacked(shop, self.copies)
        self.features = np.repeat(fixed_features(shop)[None], self.copies, axis=0)
        self.demands = np.repeat(product_demands(shop)[None], self.copies, axis=0)
        self.episodes = np.zeros(self.size, EPISODE)
        self.arrived = np.zeros((self.size, len(shop.shares)), np.int64)
        self.stock = np.zeros((self.size, len(shop.prices)), np.int64)
        self.shown = np.zeros_like(self.stock, np.bool_)
        self.states = ShopStates(self.keys, self.episodes, self.arrived, self.stock, self.shown)

    @staticmethod
    def spaces(scenario: AssortmentScenario) -> tuple[spaces.MultiBinary, spaces.Box]:
        count = len(scenario.products)
        return spaces.MultiBinary(count), observation_space(count, len(scenario.types))

    @staticmethod
    def dimensions(scenario: AssortmentScenario) -> dict[str, int]:
        return {"products": len(scenario.products), "types": len(scenario.types)}

    def load(self, row: int, scenario: AssortmentScenario) -> None:
        shop = compile_model(scenario)
        write_row(self.shops, row, shop)
        self.features[row] = fixed_features(shop)
        self.demands[row] = product_demands(shop)

    def start(self, rows: Rows) -> None:
        start(self.shops, self.states, rows)
        self.stock[rows] = self.shops.stock[0 if self.generator is None else rows]
        self.shown[rows] = False
        self.episodes["choice"][rows] = self.stock.shape[1]

    def redraw(self, rows: Rows) -> None:
        redraw_horizons(self.shops, self.states, rows)

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.empty(self.size)
        terminated = np.empty(self.size, np.bool_)
        advance(self.shops, self.states, actions, resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> Observations:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        observe(self.shops, self.features, self.states, out)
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
        """One bar of stock a product, between two customers."""
        scenario = self.scenarios[row]
        episode = self.episodes[row]
        stock = self.stock[row]
        bars = []
        for i, (name, product) in enumerate(zip(scenario.product_names, scenario.products, strict=True)):
            caption = f"price {product.price:,g}, {stock[i]:,} of {product.stock:,} left"
            picked = ", just picked" if episode["choice"] == i else ""
            bars.append(Bar(name, stock[i] / product.stock, caption + picked, bool(self.shown[row, i]), not stock[i]))
        waiting = scenario.types[episode["type"]].name or f"type {episode['type']}"
        status = "closed" if episode["t"] == episode["horizon"] else f"next: {waiting}"
        return View(f"{scenario.name}: {episode['t']:,} served, {status}", bars, "shown")


def type_counts(scenario: AssortmentScenario, seeds: Keys) -> Ints:
    """How many customers of each type will come in the episode that ``reset`` begins for each seed."""
    simulator = AssortmentSimulator(scenario, len(seeds))
    streams = Streams(len(seeds))
    rows = np.arange(len(seeds))
    streams.seed(rows, seeds)
    simulator.reset(rows, streams.next_keys(rows))
    admit_all(simulator.shops, simulator.states)
    return simulator.arrived
