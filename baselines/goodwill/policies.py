"""The myopic policy of section 3 and the look-ahead policies of section 5."""

import numpy as np
from numpy.typing import NDArray

from crowdfund_env import Policy, Unsupported
from crowdfund_env.core.errors import whole_number
from crowdfund_env.core.types import Floats, Info
from crowdfund_env.goodwill.model import compile_model
from crowdfund_env.goodwill.scenario import MAX_HORIZON, GoodwillScenario

from .planning import best_plan

MAX_PLANNED = 100_000  # wanted pairs x periods planned x horizon, for more than one step


class Lookahead(Policy):
    """Make the first offers of the best plan for this period and the next ``steps`` (L)."""

    def __init__(self, scenario: GoodwillScenario, steps: int = 1) -> None:
        super().__init__(scenario)
        self._model = compile_model(scenario)
        self._periods = min(whole_number("steps", steps, 0, MAX_HORIZON) + 1, scenario.horizon)
        work = np.count_nonzero(self._model.cost) * self._periods * scenario.horizon
        if self._periods > 2 and work > MAX_PLANNED:
            raise Unsupported(
                f"wanted pairs x periods planned x horizon is {work:,}, past the limit of {MAX_PLANNED:,}; use steps=1"
            )
        # Nothing is random, so all episodes, in any batch, meet the same state in a period.
        self._known: dict[int, tuple[bytes, Floats]] = {}

    def act(self, observation: NDArray[np.float32], info: Info) -> Floats:
        return np.array([self._offers(*state) for state in zip(info["t"].tolist(), info["budget"], strict=True)])

    def _offers(self, t: int, budget: Floats) -> Floats:
        if t not in self._known or self._known[t][0] != budget.tobytes():
            periods = max(min(self._periods, self.scenario.horizon - t), 1)
            self._known[t] = budget.tobytes(), best_plan(self._model, budget, periods).offers[0].flatten()
        return self._known[t][1]


class Myopic(Lookahead):
    """Earn the most this period (7). Ties go to the allocation that gives customers the most utility."""

    def __init__(self, scenario: GoodwillScenario) -> None:
        super().__init__(scenario, steps=0)
