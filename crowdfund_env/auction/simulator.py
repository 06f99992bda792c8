"""The state of a batch of auctions."""

import numpy as np
from gymnasium import spaces

from ..core.display.view import Bar, View
from ..core.rng import uniforms
from ..core.scenarios.base import ScenarioSource
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations, Rows
from .dynamics import FEATURES, NOBODY, AuctionRules, AuctionState, advance, call_action, keep_action, observe
from .scenario import AuctionScenario


class AuctionSimulator(Simulator[AuctionScenario]):
    scenario_type = AuctionScenario
    default_scenario = "search-n6"
    state_arrays = ("t", "values", "bids", "worths", "granted", "called", "winner")
    scenario_arrays = ("rules",)

    def __init__(self, scenario: ScenarioSource, size: int) -> None:
        super().__init__(scenario, size)
        bidders = self.scenario.bidders
        self.rules = AuctionRules(
            costs=np.zeros((self.copies, bidders)),
            spreads=np.zeros((self.copies, bidders)),
            adaptive=np.zeros(self.copies, np.bool_),
            entry=np.zeros(self.copies, np.bool_),
            normal=np.zeros(self.copies, np.bool_),
        )
        self.load(0, self.scenario)
        self.t = np.zeros(self.size, np.int64)
        self.values = np.zeros((self.size, bidders))
        self.bids = np.zeros((self.size, bidders))
        self.worths = np.zeros((self.size, bidders))
        self.granted = np.zeros((self.size, bidders), np.bool_)
        self.called = np.zeros(self.size, np.bool_)
        self.winner = np.full(self.size, NOBODY, np.int64)

    @staticmethod
    def spaces(scenario: AuctionScenario) -> tuple[spaces.Discrete, spaces.Box]:
        actions = spaces.Discrete(keep_action(scenario.bidders) + 1)
        return actions, spaces.Box(-1, 1, (FEATURES * scenario.bidders + 1,), np.float32)

    @staticmethod
    def dimensions(scenario: AuctionScenario) -> dict[str, int]:
        return {"bidders": scenario.bidders}

    def load(self, row: int, scenario: AuctionScenario) -> None:
        self.rules.costs[row] = scenario.costs
        self.rules.spreads[row] = scenario.spreads
        self.rules.adaptive[row] = scenario.adaptive
        self.rules.entry[row] = scenario.entry
        self.rules.normal[row] = scenario.signal == "normal"

    def start(self, rows: Rows) -> None:
        for scenario, alike in self._by_values(rows):
            shares = uniforms(self.keys[alike], np.zeros(len(alike), np.int64), scenario.bidders)
            values = scenario.values.quantile(shares)
            self.values[alike] = values
            self.bids[alike] = values
            self.worths[alike] = scenario.worths(values)
        self.t[rows] = 0
        self.granted[rows] = False
        self.called[rows] = False
        self.winner[rows] = NOBODY

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        terminated = np.zeros(self.size, np.bool_)
        advance(self.rules, self.auctions(), self.keys, actions, resting, rewards, terminated)
        self.t += ~resting
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def observe(self) -> Observations:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        observe(self.rules, self.auctions(), out)
        return out

    def info(self) -> Info:
        return {key: getattr(self, key).copy() for key in self.state_arrays}

    def action_masks(self) -> Flags:
        bidders = self.scenario.bidders
        masks = super().action_masks()
        masks[:, :bidders] = ~(self.granted | self.called[:, None])
        masks[:, bidders : 2 * bidders] = self.granted | ~self.rules.entry[:, None]
        masks[:, call_action(bidders)] = ~self.called
        return masks

    def view(self, row: int) -> View:
        """One bar a bidder, as long as her visible bid. Bidders without access are faded."""
        scenario = self.scenarios[row]
        winner = int(self.winner[row])
        called = bool(self.called[row])
        bids = self.bids[row].tolist()
        least = min(0.0, scenario.values.low, *bids)
        most = max(scenario.values.high, *bids)
        bars = []
        for bidder, bid in enumerate(bids):
            granted = bool(self.granted[row, bidder])
            shown = scenario.adaptive or called or bidder == winner
            status = ("informed" if shown else "learning") if granted else f"cost {scenario.costs[bidder]:.3g}"
            caption = f"bid {bid:.3g}, worth {self.worths[row, bidder]:.3g}, {status}"
            fill = (bid - least) / (most - least)
            bars.append(Bar(f"bidder {bidder}", fill, caption, chosen=bidder == winner, faded=not granted))
        spent = self.granted[row] @ scenario.costs
        progress = f"sold to bidder {winner}" if winner != NOBODY else "final bids are in" if called else "unsold"
        return View(f"{scenario.name}: {progress}, {spent:.3g} spent on learning", bars, "the winner")

    def auctions(self) -> AuctionState:
        return AuctionState(self.bids, self.worths, self.granted, self.called, self.winner)

    def _by_values(self, rows: Rows) -> list[tuple[AuctionScenario, Rows]]:
        """Group ``rows`` by how first values and worths are drawn, with one scenario to stand for each group."""
        if self.generator is None:
            return [(self.scenario, rows)]
        groups: dict[tuple[int, str], list[int]] = {}
        for row in rows.tolist():
            scenario = self.scenarios[row]
            groups.setdefault((id(scenario.values), scenario.objective), []).append(row)
        return [(self.scenarios[alike[0]], np.array(alike, np.int64)) for alike in groups.values()]
