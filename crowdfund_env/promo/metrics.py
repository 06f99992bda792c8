"""What the harness reports beside revenue: the measures of section 5.2, and who holds the slot."""

import numpy as np

from ..core.family import Metric, Recorder
from ..core.types import Flags, Floats, Info, Ints
from .scenario import Scenario

_TIMES = 50


class PromoRecorder(Recorder):
    def __init__(self, scenario: Scenario, size: int) -> None:
        super().__init__(scenario, size)
        names = scenario.project_names
        self._goals = np.array([p.goal for p in scenario.projects])
        self._starts = np.array([p.start for p in scenario.projects])
        self._ends = np.array([p.end or scenario.horizon for p in scenario.projects])
        self._times = np.unique(np.linspace(0, self._ends.max() - 1, _TIMES).astype(int)).tolist()
        self._held = np.zeros((len(names), len(self._times)))
        self._seen = 0
        self.metrics = {
            "completion_rate": Metric("Completion rate", names),
            "share_of_goal": Metric("Share of goal raised", names),
            "slot_holder": Metric("Who holds the slot", names, times=tuple(self._times)),
        }

    def step(self, before: Info, actions: Ints, after: Info, running: Flags) -> None:
        # Episodes of one scenario keep the same clock, so the first speaks for all.
        while self._seen < len(self._times) and (t := self._times[self._seen]) < after["t"][0]:
            held = np.zeros((len(actions), len(self._goals) + 1), np.bool_)
            np.put_along_axis(held, actions.reshape(len(actions), -1), True, axis=1)
            live = (self._starts <= t) & (t < self._ends)
            self._held[:, self._seen] = held[:, :-1].sum(axis=0) * live / self.scenario.slots
            self._seen += 1

    def totals(self, final: Info) -> dict[str, Floats]:
        return {
            "completion_rate": (final["raised"] >= self._goals).sum(axis=0),
            "share_of_goal": final["raised"].sum(axis=0, dtype=np.float64) / self._goals,
            "slot_holder": self._held,
        }
