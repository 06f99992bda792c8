"""The state of a batch of price lists."""

import numpy as np
from gymnasium import spaces

from ..core.display.view import Bar, View
from ..core.scenarios.base import ScenarioSource
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations, Rows
from . import dynamics
from .dynamics import NO_OFFER, PricingRules, PricingState
from .model import decay_rates, first_values, tolerance
from .scenario import PricingScenario

_BARS = 12


class PricingSimulator(Simulator[PricingScenario]):
    scenario_type = PricingScenario
    default_scenario = "paper"
    state_arrays = PricingState._fields
    scenario_arrays = ("rules",)

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        super().__init__(scenario, size)
        types = self.scenario.types
        self.check_size(self.scenario.periods + self.observation_space.low.size)
        self.rules = PricingRules(
            thetas=np.zeros((self.copies, types)),
            kept=np.zeros((self.copies, types)),
            decay_features=np.zeros((self.copies, types), np.float32),
            high=np.zeros(self.copies),
            production_cost=np.zeros(self.copies),
            holding_cost=np.zeros(self.copies),
            tolerance=np.zeros(self.copies),
            levels=self.scenario.levels,
        )
        self.load(0, self.scenario)
        self.t = np.zeros(self.size, np.int64)
        self.prices = np.zeros((self.size, self.scenario.periods))
        self.values = np.zeros((self.size, types))
        self.held = np.full((self.size, types), NO_OFFER, np.int16)
        self.surplus = np.zeros((self.size, types))
        self.margin = np.zeros((self.size, types))
        self.lists = PricingState(self.t, self.prices, self.values, self.held, self.surplus, self.margin)

    @staticmethod
    def spaces(scenario: PricingScenario) -> tuple[spaces.Discrete, spaces.Box]:
        features = dynamics.FEATURES * scenario.types + dynamics.SHARED_FEATURES
        return spaces.Discrete(scenario.levels + 1), spaces.Box(-1, 1, (features,), np.float32)

    @staticmethod
    def dimensions(scenario: PricingScenario) -> dict[str, int]:
        return {"types": scenario.types, "levels": scenario.levels, "periods": scenario.periods}

    def load(self, row: int, scenario: PricingScenario) -> None:
        thetas = first_values(scenario.values, scenario.types)
        rates = decay_rates(scenario, thetas) * scenario.step
        self.rules.thetas[row] = thetas
        self.rules.kept[row] = np.exp(-rates)
        self.rules.decay_features[row] = dynamics.decay_features(rates)
        self.rules.high[row] = scenario.values.high
        self.rules.production_cost[row] = scenario.production_cost
        self.rules.holding_cost[row] = scenario.holding_cost * scenario.step
        self.rules.tolerance[row] = tolerance(scenario)

    def start(self, rows: Rows) -> None:
        rule = 0 if self.generator is None else rows
        self.t[rows] = 0
        self.prices[rows] = 0
        self.values[rows] = self.rules.thetas[rule]
        self.held[rows] = NO_OFFER
        self.surplus[rows] = dynamics.surplus_without_offer(self.rules.tolerance[rule, None])
        self.margin[rows] = 0

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        terminated = np.zeros(self.size, np.bool_)
        dynamics.advance(self.rules, self.lists, actions, resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> Observations:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        dynamics.observe(self.rules, self.lists, out)
        return out

    def info(self) -> Info:
        return {"t": self.t.copy(), "prices": self.prices.copy(), "held": self.held.copy()}

    def view(self, row: int) -> View:
        """One bar a date, as long as its price. A long list is shown in runs of dates, each at its highest price."""
        scenario = self.scenarios[row]
        t = int(self.t[row])
        held = self.held[row]
        shares = np.bincount(held[held != NO_OFFER], minlength=scenario.periods) / scenario.types
        bars = []
        for run in np.array_split(np.arange(scenario.periods), min(scenario.periods, _BARS)):
            dates = run * scenario.step
            label = f"date {dates[0]:g}" if len(run) == 1 else f"dates {dates[0]:g} to {dates[-1]:g}"
            posted = run[run < t]
            if not len(posted):
                bars.append(Bar(label, 0.0, "", faded=True))
                continue
            highest = float(self.prices[row, posted].max())
            lowest = float(self.prices[row, posted].min())
            prices = f"price {highest:.4g}" if highest == lowest else f"prices {lowest:.4g} to {highest:.4g}"
            share = float(shares[run].sum())
            fill = highest / scenario.values.high
            bars.append(Bar(label, fill, f"{prices}, {share:.0%} buy", chosen=t - 1 in run, faded=share == 0))
        title = f"{scenario.name}: {t:,} of {scenario.periods:,} prices posted, profit {self.margin[row].mean():.4g}"
        return View(title, bars, "just posted")
