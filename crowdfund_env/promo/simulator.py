"""The state of a batch of crowdfunding episodes."""

from typing import TypeVar

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..campaign.parameters import MAX_HORIZON
from ..core.compilation.jit import fixed_types
from ..core.display.view import Bar, View
from ..core.errors import InputError, unknown, whole_number
from ..core.scenarios.base import ScenarioSource
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations, Rows
from .batch import (
    CLOCK,
    REWARDS,
    SHARE,
    SUMMARY,
    PromoEpisodes,
    PromoMarkets,
    PromoOutcomes,
    PromoScratch,
    summarise,
)
from .dynamics import advance
from .full_observation import OBSERVATIONS, details_width, fixed_details, full_space, observe_details
from .lookup import LEAST_ROWS, AmountTable
from .model import Model, compile_model
from .observation import blank_observer, fixed_features, observation_space, observe
from .scenario import Scenario

_TABLE = 1_024  # numbers: few enough for the first-level cache
_WORK_A_CALL = 50_000_000  # episodes x campaigns x epochs: under a second, so that Ctrl-C is soon heard

_Dtype = TypeVar("_Dtype", bound=np.generic)

_advance = fixed_types(advance)
_observe = fixed_types(observe)


class PromoSimulator(Simulator[Scenario]):
    """Holds the arrays of ``batch``, and passes them to the kernels."""

    scenario_type = Scenario
    default_scenario = "paper-j3-t875"
    state_arrays = ("state_by_row", "bounds_by_row", "raised", "holders")
    scenario_arrays = ("markets", "observer.templates", "observer.pace", "details")

    def __init__(
        self,
        scenario: ScenarioSource,
        size: int,
        *,
        reward: str = "terminal",
        decision_interval: int = 1,
        observation: str = "basic",
    ) -> None:
        if observation not in OBSERVATIONS:
            raise InputError(unknown("observation", observation, OBSERVATIONS))
        self.is_full = observation != "basic"
        if reward not in REWARDS:
            raise InputError(unknown("reward", reward, REWARDS))
        self.reward = REWARDS.index(reward)
        self.interval = whole_number("decision_interval", decision_interval, 1, MAX_HORIZON)
        super().__init__(scenario, size)
        count = len(self.scenario.projects)
        if self.is_full:
            self.observation_space = full_space(count)
            self.check_size(self.observation_space.low.size)
        self._allocate_markets()
        self.state = np.zeros((3, self.size), np.int64)
        self.bounds = np.zeros((2, self.size))
        self.raised = np.zeros((self.size, count), np.int64)
        self.holders = np.full((self.size, self.scenario.slots), count, np.int64)
        self.episodes = PromoEpisodes(self.keys, self.state, self.bounds, self.raised, self.holders)
        table = np.zeros((min(self.size, 1 + _TABLE // count), count + 1))
        self.scratch = PromoScratch(np.zeros(self.size, np.int64), table)
        self.epochs_a_call = max(_WORK_A_CALL // self.raised.size, 1)

    def _allocate_markets(self) -> None:
        """One market for all, or with a generator one for each episode."""
        model = compile_model(self.scenario)
        size = self.copies
        if size > 1:
            self.check_size((model.terms.nbytes + model.pledges.nbytes) // 4)
        arrays = model.terms, model.pledges, model.competition, model.surge
        summaries = np.array([summarise(model)] * size, SUMMARY)
        self.markets = PromoMarkets(summaries, *(np.repeat(array[None], size, axis=0) for array in arrays))
        self.observer = blank_observer(self.markets)
        self.table = AmountTable(self.observer, self.size) if size == 1 and self.size >= LEAST_ROWS else None
        self.details = np.zeros((size, details_width(model.terms.shape[1]) if self.is_full else 0), np.float32)
        self._describe(0, model)

    def _describe(self, row: int, model: Model) -> None:
        fixed_features(model, self.observer.templates[row], self.observer.pace[row])
        if self.is_full:
            fixed_details(model, self.details[row])

    @property
    def state_by_row(self) -> Ints:
        """A view of ``state``, whose columns are episodes so that the kernel can tick several at once."""
        return self.state.T

    @property
    def bounds_by_row(self) -> Floats:
        """The same view of ``bounds``."""
        return self.bounds.T

    @staticmethod
    def spaces(scenario: Scenario) -> tuple[spaces.Discrete | spaces.MultiDiscrete, spaces.Box]:
        count = len(scenario.projects)
        if scenario.slots == 1:
            return spaces.Discrete(count + 1), observation_space(count)
        return spaces.MultiDiscrete([count + 1] * scenario.slots), observation_space(count)

    @staticmethod
    def dimensions(scenario: Scenario) -> dict[str, int]:
        return {"projects": len(scenario.projects), "slots": scenario.slots}

    def load(self, row: int, scenario: Scenario) -> None:
        model = compile_model(scenario)
        # Padding is harmless: no share, no chance and no surge.
        self.markets = self.markets._replace(
            terms=_stored(self.markets.terms, row, model.terms),
            pledges=_stored(self.markets.pledges, row, model.pledges),
            competition=_stored(self.markets.competition, row, model.competition),
            surge=_stored(self.markets.surge, row, model.surge),
        )
        self.markets.summaries[row] = summarise(model)
        self.observer = self.observer._replace(terms=self.markets.terms)
        self._describe(row, model)

    def start(self, rows: Rows) -> None:
        self.state[:, rows] = 0  # a reward is then due, which makes the first epoch set the ceiling
        self.bounds[:, rows] = 0
        self.bounds[SHARE, rows] = -1
        self.raised[rows] = self.markets.terms["raised"][0 if self.generator is None else rows, 0]
        self.holders[rows] = self.raised.shape[1]

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        self.holders[:] = actions.reshape(self.holders.shape)
        outcomes = PromoOutcomes(np.zeros(self.size), np.zeros(self.size, np.bool_))
        resting = np.ascontiguousarray(resting, np.bool_)
        left = self.interval if self.interval == 1 else min(self.interval, self._most_epochs_left())
        while left > 0:
            epochs = min(left, self.epochs_a_call)
            _advance(self.markets, self.episodes, self.scratch, outcomes, resting, self.reward, epochs)
            left -= epochs
        return outcomes.rewards, outcomes.terminated, np.zeros(self.size, np.bool_)

    def _most_epochs_left(self) -> int:
        return int((self.markets.summaries["last"] - self.state[CLOCK]).max())

    def observe(self) -> Observations:
        return np.hstack([self.observe_basic(), self.observe_details()]) if self.is_full else self.observe_basic()

    def observe_basic(self) -> Observations:
        out = np.empty((self.size, self.observer.templates.shape[1]), np.float32)
        flat = out.reshape(-1)
        if self.table is None or not self.table.look_up(self.state, self.raised, flat):
            _observe(self.observer, self.state, self.raised, flat)
        return out

    def observe_details(self) -> Observations:
        return observe_details(self.markets, self.details, self.state, self.raised)

    def info(self) -> Info:
        return {"raised": self.raised.copy(), "t": self.state[CLOCK].copy()}

    def action_masks(self) -> Flags:
        t = self.state[CLOCK][:, None]
        terms = self.markets.terms[:, 0]
        masks = np.ones((self.size, self.raised.shape[1] + 1), np.bool_)
        masks[:, :-1] = (terms["start"] <= t) & (t < terms["end"])
        return np.tile(masks, self.holders.shape[1])

    def view(self, row: int) -> View:
        """One bar a campaign, with those that held a slot in the last epoch marked."""
        scenario = self.scenarios[row]
        t = int(self.state[CLOCK, row])
        raised = self.raised[row]
        unit, currency = scenario.score_unit()
        bars = []
        for j, (name, project) in enumerate(zip(scenario.project_names, scenario.projects, strict=True)):
            end = project.end or scenario.horizon
            funded = raised[j] >= project.goal
            if t < project.start:
                status = f"starts at {project.start:,}"
            elif t >= end:
                status = "succeeded" if funded else "failed"
            else:
                status = f"{'funded, ' if funded else ''}{end - t:,} left"
            amounts = f"{raised[j] * unit:,.0f} / {project.goal * unit:,.0f} {currency}".rstrip()
            held = j in self.holders[row] and project.start < t <= end
            bars.append(Bar(name, raised[j] / project.goal, f"{amounts}, {status}", held, not project.start <= t < end))
        return View(f"{scenario.name}: epoch {t:,} of {scenario.horizon:,}", bars, "promoted")


def _stored(stack: NDArray[_Dtype], row: int, array: NDArray[_Dtype]) -> NDArray[_Dtype]:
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
