"""The state of a batch of pipeline episodes."""

from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.errors import InputError
from ..core.simulator import Simulator
from ..core.types import Flags, Info, Rows
from ..core.view import Bar, View
from .dynamics import EPISODE, IDLE, advance, fixed_features, observe
from .model import category_names, compile_model
from .scenario import PipelineScenario


class PipelineSimulator(Simulator[PipelineScenario]):
    scenario_type = PipelineScenario
    default_scenario = "paper-base"
    state_arrays = ("episodes", "projects", "work")

    def __init__(self, scenario: Any, size: int, *, uniformized: bool = False) -> None:
        if not isinstance(uniformized, bool):
            raise InputError(f"uniformized must be True or False, not {uniformized!r}")
        self.uniformized = uniformized
        super().__init__(scenario, size)
        self.first = compile_model(self.scenario).first
        copies = 1 if self.generator is None else self.size
        self.check_size(2 * self.scenario.capacity if copies > 1 else 1)
        self.features, *self.parameters = (np.repeat(array[None], copies, axis=0) for array in _arrays(self.scenario))
        self.episodes = np.zeros(self.size, EPISODE)
        self.projects = np.zeros((self.size, self.first[-1] - 1), np.int64)
        self.work = np.full((self.size, len(self.first)), IDLE, np.int64)

    @staticmethod
    def spaces(scenario: PipelineScenario) -> tuple[spaces.Space[Any], spaces.Box]:
        count = sum(scenario.widths[1:])
        actions = spaces.MultiDiscrete([width + 1 for width in (*scenario.widths, count)])
        return actions, spaces.Box(0, 1, (3 * count + 2 * len(scenario.rates) + 1,), np.float32)

    @staticmethod
    def dimensions(scenario: PipelineScenario) -> dict[str, int]:
        return {"stages": len(scenario.stages), "outcomes": len(scenario.prior), "capacity": scenario.capacity}

    def load(self, row: int, scenario: PipelineScenario) -> None:
        for stack, array in zip([self.features, *self.parameters], _arrays(scenario), strict=True):
            stack[row] = array

    def start(self, rows: Rows) -> None:
        self.episodes[rows] = 0
        self.projects[rows] = 0
        self.work[rows] = IDLE

    def advance(self, actions: NDArray[Any], resting: Flags) -> tuple[NDArray[np.float64], Flags, Flags]:
        rates, payoff, chance, holding, windows = self.parameters
        rewards, truncated = np.zeros(self.size), np.zeros(self.size, np.bool_)
        advance(
            self.first, rates, payoff, chance, holding, windows, self.keys, self.episodes,
            self.projects, self.work, actions, resting, self.uniformized, rewards, truncated,
        )  # fmt: skip
        return rewards, np.zeros(self.size, np.bool_), truncated

    def observe(self) -> NDArray[np.float32]:
        out = np.empty((self.size, *self.observation_space.shape), np.float32)
        observe(self.projects, self.scenario.capacity, self.features, out)
        return out

    def info(self) -> Info:
        counters = {key: self.episodes[key].copy() for key in ("time", "profit", "launched", "stopped")}
        return {"projects": self.projects.copy(), **counters}

    def action_masks(self) -> Flags:
        present = np.column_stack([self.episodes["total"] < self.scenario.capacity, self.projects > 0])
        can_stop = self.parameters[0][:, -1:] > 0
        return np.insert(np.hstack([present, present[:, 1:] & can_stop]), self.first, True, axis=1)

    def view(self, row: int) -> View:
        scenario, episode, (*served, stopping) = self.scenarios[row], self.episodes[row], self.work[row].tolist()
        model, capacity = compile_model(scenario), scenario.capacity
        room = capacity - episode["total"]
        bars = [Bar("new ideas", room / capacity, f"room for {room}", 0 in served, room == 0)]
        for j, (name, count) in enumerate(zip(category_names(scenario), self.projects[row].tolist(), strict=True), 1):
            fate = "stopping" if j == stopping else "to launch" if j >= model.first[-2] else "to test"
            bars.append(
                Bar(name, count / capacity, f"{count} {fate}, worth {model.worth[j]:.3g}", j in served, not count)
            )
        clock = f"time {episode['time']:,.1f} of {sum(scenario.window):,.0f}"
        status = "warming up" if episode["time"] < scenario.window[0] else f"profit {episode['profit']:,.1f}"
        return View(f"{scenario.name}: {clock}, {status}", bars, "worked on")


def _arrays(scenario: PipelineScenario) -> list[NDArray[Any]]:
    model = compile_model(scenario)
    return [fixed_features(model), model.rates, model.payoff, model.chance, model.holding, np.array(scenario.window)]
