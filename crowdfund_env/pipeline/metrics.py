"""The score, which is profit per unit of scored time, and what the harness reports beside it."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Actions, Flags, Floats, Info
from .model import category_names
from .scenario import PipelineScenario


class PipelineRecorder(Recorder):
    def __init__(self, scenario: PipelineScenario, size: int) -> None:
        super().__init__(scenario, size)
        self._warmup, self._duration = scenario.window
        names = category_names(scenario)
        self._held = np.zeros(len(names))
        # Copies of the last state, since a policy may write to the ``info`` that it is shown.
        self._time = np.zeros(size)
        self._projects = np.zeros((size, len(names)))
        self.metrics = {
            "work_in_progress": Metric("Mean number of projects", names, percent=False),
            "throughput": Metric("Projects per unit time", ("launched", "stopped"), percent=False),
        }

    def step(self, before: Info, actions: Actions, after: Info, running: Flags) -> None:
        scored = np.maximum(after["time"] - np.maximum(self._time, self._warmup), 0)
        self._held += (scored * running) @ self._projects
        self._time[:] = after["time"]
        self._projects[:] = after["projects"]

    def totals(self, final: Info) -> dict[str, Floats]:
        left = np.array([final["launched"].sum(), final["stopped"].sum()])
        return {"work_in_progress": self._held / self._duration, "throughput": left / self._duration}

    def scores(self, returns: Floats, final: Info) -> Floats:
        return final["profit"] / self.scenario.scored_time
