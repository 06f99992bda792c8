"""The state of a batch of pipeline episodes."""

import numpy as np
from gymnasium import spaces

from ..core.compilation.jit import fixed_types
from ..core.display.view import View
from ..core.errors import InputError
from ..core.scenarios.base import ScenarioSource
from ..core.scenarios.stacking import stacked, write_row
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations, Rows
from .dynamics import CLOCK, EPISODE, IDLE, Firms, PipelineStates, advance
from .model import compile_model
from .observation import fixed_features, observation_space, observe
from .scenario import PipelineScenario
from .viewer import pipeline_view

_advance = fixed_types(advance)
_observe = fixed_types(observe)


class PipelineSimulator(Simulator[PipelineScenario]):
    scenario_type = PipelineScenario
    default_scenario = "paper-base"
    state_arrays = ("episodes", "projects", "work")
    scenario_arrays = ("firms", "features")

    def __init__(self, scenario: ScenarioSource, size: int, *, uniformized: bool = False) -> None:
        if not isinstance(uniformized, bool):
            raise InputError(f"uniformized must be True or False, not {uniformized!r}")
        super().__init__(scenario, size)
        process = compile_model(self.scenario)
        self.check_size(2 * self.scenario.capacity if self.copies > 1 else 1)
        processes = stacked(process, self.copies)
        self.firms = Firms(processes, np.zeros(self.copies, CLOCK), uniformized)
        self.features = np.repeat(fixed_features(process, self.scenario.discount_rate)[None], self.copies, axis=0)
        self.load(0, self.scenario)
        self.episodes = np.zeros(self.size, EPISODE)
        self.projects = np.zeros((self.size, process.first[-1] - 1), np.int64)
        self.work = np.full((self.size, len(process.first)), IDLE, np.int64)
        self.states = PipelineStates(self.keys, self.episodes, self.projects, self.work)

    @staticmethod
    def spaces(scenario: PipelineScenario) -> tuple[spaces.MultiDiscrete, spaces.Box]:
        count = sum(scenario.widths[1:])
        return spaces.MultiDiscrete([width + 1 for width in (*scenario.widths, count)]), observation_space(scenario)

    @staticmethod
    def dimensions(scenario: PipelineScenario) -> dict[str, int]:
        sizes = {"stages": len(scenario.stages), "outcomes": len(scenario.prior), "capacity": scenario.capacity}
        return sizes | {"discounted": 1} if scenario.discount_rate else sizes

    def load(self, row: int, scenario: PipelineScenario) -> None:
        process = compile_model(scenario)
        write_row(self.firms.processes, row, process)
        warmup, duration = scenario.window
        self.firms.clocks[row] = warmup, warmup + duration, scenario.discount_rate
        self.features[row] = fixed_features(process, scenario.discount_rate)

    def start(self, rows: Rows) -> None:
        self.episodes[rows] = 0
        self.projects[rows] = 0
        self.work[rows] = IDLE

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        truncated = np.zeros(self.size, np.bool_)
        _advance(self.firms, self.states, actions, resting, rewards, truncated)
        return rewards, np.zeros(self.size, np.bool_), truncated

    def observe(self) -> Observations:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        _observe(self.firms, self.features, self.states, out)
        return out

    def info(self) -> Info:
        counters = {key: self.episodes[key].copy() for key in ("time", "profit", "launched", "stopped")}
        return {"projects": self.projects.copy(), **counters}

    def action_masks(self) -> Flags:
        present = np.column_stack([self.episodes["total"] < self.scenario.capacity, self.projects > 0])
        processes = self.firms.processes
        can_stop = processes.rates[:, -1:] > 0
        return np.insert(np.hstack([present, present[:, 1:] & can_stop]), processes.first[0], True, axis=1)

    def view(self, row: int) -> View:
        return pipeline_view(self.scenarios[row], self.episodes[row], self.projects[row], self.work[row])
