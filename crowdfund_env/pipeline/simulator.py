"""The state of a batch of pipeline episodes."""

import numpy as np
from gymnasium import spaces

from ..core.display.view import Bar, View
from ..core.errors import InputError
from ..core.scenarios.base import ScenarioSource
from ..core.scenarios.stacking import stacked, write_row
from ..core.simulator import Simulator
from ..core.types import Flags, Floats, Info, Ints, Observations, Rows
from .dynamics import CLOCK, EPISODE, IDLE, Firms, PipelineStates, advance
from .model import category_names, compile_model
from .observation import fixed_features, observation_space, observe
from .scenario import PipelineScenario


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
        self.earned = np.zeros((self.size, process.first[-1]))
        self.states = PipelineStates(self.keys, self.episodes, self.projects, self.work, self.earned)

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
        self.firms.clocks[row] = warmup, warmup + duration, scenario.discount_rate, scenario.random_end
        self.features[row] = fixed_features(process, scenario.discount_rate)

    def start(self, rows: Rows) -> None:
        self.episodes[rows] = 0
        self.projects[rows] = 0
        self.work[rows] = IDLE

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        truncated = np.zeros(self.size, np.bool_)
        advance(self.firms, self.states, actions, resting, rewards, truncated)
        return rewards, np.zeros(self.size, np.bool_), truncated

    def observe(self) -> Observations:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        observe(self.firms, self.features, self.states, out)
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
        """One bar a category, with those that the last step worked on marked."""
        scenario = self.scenarios[row]
        episode = self.episodes[row]
        process = compile_model(scenario)
        *served, stopping = self.work[row].tolist()
        room = scenario.capacity - episode["total"]
        bars = [Bar("new ideas", room / scenario.capacity, f"room for {room}", 0 in served, room == 0)]
        for j, (name, count) in enumerate(zip(category_names(scenario), self.projects[row].tolist(), strict=True), 1):
            fate = "stopping" if j == stopping else "to launch" if j >= process.first[-2] else "to test"
            caption = f"{count} {fate}, worth {process.worth[j]:.3g}"
            bars.append(Bar(name, count / scenario.capacity, caption, j in served, not count))
        clock = f"time {episode['time']:,.1f} of {'about ' * scenario.random_end}{sum(scenario.window):,.0f}"
        status = "warming up" if episode["time"] < scenario.window[0] else f"profit {episode['profit']:,.1f}"
        return View(f"{scenario.name}: {clock}, {status}", bars, "worked on")
