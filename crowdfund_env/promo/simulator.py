"""The state of a batch of crowdfunding episodes."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.errors import InputError, unknown, whole_number
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Rows
from ..core.view import View
from .dynamics import CLOCK, MARKET, REWARDS, advance, market_record, start
from .model import compile_model
from .observation import fixed_features, observation_space, observe
from .scenario import MAX_HORIZON, Scenario
from .viewer import market_view

_TABLE = 1_024  # numbers: few enough for the first-level cache


class PromoSimulator(Simulator[Scenario]):
    scenario_type = Scenario
    default_scenario = "paper-j3-t875"
    state_arrays = ("state_by_row", "bounds_by_row", "raised", "holders")

    def __init__(self, scenario: Any, size: int, *, reward: str = "terminal", decision_interval: int = 1) -> None:
        if reward not in REWARDS:
            raise InputError(unknown("reward", reward, REWARDS))
        self.reward = REWARDS.index(reward)
        self.interval = whole_number("decision_interval", decision_interval, 1, MAX_HORIZON)
        super().__init__(scenario, size)
        model, count = compile_model(self.scenario), len(self.scenario.projects)
        markets = 1 if self.generator is None else self.size
        if markets > 1:
            self.check_size((model.terms.nbytes + model.pledges.nbytes) // 4)
        self.terms, self.pledges, self.competition, self.surge = (
            np.repeat(array[None], markets, axis=0) for array in model[:4]
        )
        self.templates = np.zeros((markets, *self.observation_space.shape), np.float32)
        self.pace = np.zeros((markets, count))
        fixed_features(model, self.templates[0], self.pace[0])
        self.markets = np.array([market_record(model)] * markets, MARKET)
        self.state, self.bounds = np.zeros((3, self.size), np.int64), np.zeros((2, self.size))
        self.raised = np.zeros((self.size, count), np.int64)
        self.holders = np.full((self.size, model.slots), count, np.int64)
        self.busy = np.zeros(self.size, np.int64)
        self.table = np.zeros((count + 1) * min(self.size, 1 + _TABLE // count))

    @property
    def state_by_row(self) -> Ints:
        """A view of ``state``, whose columns are episodes so that the kernel can tick several at once."""
        return self.state.T

    @property
    def bounds_by_row(self) -> Floats:
        """The same view of ``bounds``."""
        return self.bounds.T

    @staticmethod
    def spaces(scenario: Scenario) -> tuple[spaces.Space[Any], spaces.Box]:
        count, slots = len(scenario.projects), scenario.slots
        actions = spaces.Discrete(count + 1) if slots == 1 else spaces.MultiDiscrete([count + 1] * slots)
        return actions, observation_space(count)

    @staticmethod
    def dimensions(scenario: Scenario) -> dict[str, int]:
        return {"projects": len(scenario.projects), "slots": scenario.slots}

    def load(self, row: int, scenario: Scenario) -> None:
        model = compile_model(scenario)
        # Padding is harmless: no share, no chance and no surge.
        self.terms = _stored(self.terms, row, model.terms)
        self.pledges = _stored(self.pledges, row, model.pledges)
        self.competition = _stored(self.competition, row, model.competition)
        self.surge = _stored(self.surge, row, model.surge)
        self.markets[row] = market_record(model)
        fixed_features(model, self.templates[row], self.pace[row])

    def start(self, rows: Rows) -> None:
        start(self.markets, self.terms, self.state, self.bounds, self.raised, rows)
        self.holders[rows] = self.raised.shape[1]

    def advance(self, actions: NDArray[Any], resting: Flags) -> tuple[NDArray[np.float64], Flags, Flags]:
        self.holders[:] = actions.reshape(self.holders.shape)
        rewards, terminated = np.zeros(self.size), np.zeros(self.size, np.bool_)
        advance(*self.arguments(resting, rewards, terminated))
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def arguments(self, resting: Flags, rewards: NDArray[np.float64], terminated: Flags) -> tuple[Any, ...]:
        """What the kernel ``advance`` takes."""
        market = self.markets, self.terms, self.pledges, self.competition, self.surge
        episodes = self.keys, self.state, self.bounds, self.raised
        scratch = self.busy, self.table
        return *market, *episodes, *scratch, self.interval, self.reward, self.holders, resting, rewards, terminated

    def observe(self) -> NDArray[np.float32]:
        out = np.empty((self.size, self.templates.shape[1]), np.float32)
        observe(self.markets, self.terms, self.templates, self.pace, self.state[CLOCK], self.raised, out.reshape(-1))
        return out

    def info(self) -> Info:
        return {"raised": self.raised.copy(), "t": self.state[CLOCK].copy()}

    def action_masks(self) -> Flags:
        t, terms = self.state[CLOCK][:, None], self.terms[:, 0]
        masks = np.ones((self.size, self.raised.shape[1] + 1), np.bool_)
        masks[:, :-1] = (terms["start"] <= t) & (t < terms["end"])
        return np.tile(masks, self.holders.shape[1])

    def view(self, row: int) -> View:
        return market_view(self.scenarios[row], int(self.state[CLOCK][row]), self.raised[row], self.holders[row])


def _stored(stack: NDArray[Any], row: int, array: NDArray[Any]) -> NDArray[Any]:
    """Put ``array`` in ``stack[row]``, padding whichever is smaller with zeros; return the stack."""
    if stack.shape[1:] == array.shape:
        stack[row] = array
        return stack
    shape = (len(stack), *np.maximum(stack.shape[1:], array.shape).tolist())
    if shape != stack.shape:
        grown = np.zeros(shape, stack.dtype)
        grown[tuple(map(slice, stack.shape))] = stack
        stack = grown
    stack[row] = 0
    stack[row][tuple(map(slice, array.shape))] = array
    return stack
