"""One stretch of real history under one set of assumptions, and a policy played on it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ...core.errors import Unsupported
from ...core.policy import Policy
from ...core.types import Flags, Floats
from ...harness.rollout import Player, play_in, reveals
from ...platform.scenario import MAX_ROWS, PlatformScenario
from .dynamics import Assumptions, RealHistory, most_live
from .env import ReplayVectorEnv

# The same for most exports, so that not even the observation's size tells of launches to come.
_USUAL_ROWS = 512


@dataclass(frozen=True)
class Outcome:
    """What each scored campaign paid, and the harness's other figures."""

    paid: Floats
    metrics: dict[str, Floats]
    setup_seconds: float
    decision_seconds: float


@dataclass(frozen=True)
class ReplayStage:
    """``scenario`` is all that a policy is told: the fitted model, the slots, and the assumed effects."""

    scenario: PlatformScenario
    history: RealHistory
    assumptions: Assumptions
    scored: Flags
    seed: int = 0

    def supposing(self, promotion: float | None = None, diversion: float | None = None, **switches: bool) -> Self:
        """The same history under other assumptions."""
        promotion = self.scenario.promotion if promotion is None else promotion
        diversion = self.scenario.diversion if diversion is None else diversion
        scenario = self.scenario.replace(promotion=promotion, diversion=diversion)
        return replace(self, scenario=scenario, assumptions=self.assumptions._replace(**switches))

    def digest(self) -> str:
        """A hash of the scenario and the history, so that replays of different exports are never merged."""
        digest = hashlib.sha256(self.scenario.digest().encode())
        for array in (*self.history.campaigns, *self.history.days, self.history.other_pledges, self.scored):
            digest.update(array.tobytes())
        return digest.hexdigest()

    def play(self, set_up: Callable[[PlatformScenario], Policy]) -> Outcome:
        """Raises ``Unsupported`` for a policy that asks to see more than an editor can."""
        told = self.scenario.replace(description="", notes=[])  # those count campaigns that are yet to launch
        player = Player(set_up, told, {})
        if reveals(player.options):
            raise Unsupported("it needs each campaign's true appeal, which history does not record")
        ReplayVectorEnv.family.simulator.check_options(player.options)
        keys: dict[str, Any] = {"scenario": self.scenario, "history": self.history, "assumptions": self.assumptions}
        envs = ReplayVectorEnv(1, **player.options | keys)
        batch = play_in(player.policy, envs, self.scenario, self.seed)
        return Outcome(envs.paid()[0, self.scored], batch.totals, player.setup_seconds, batch.decision_seconds)


def rows_for(history: RealHistory) -> int:
    needed = most_live(history.campaigns)
    return int(min(_USUAL_ROWS * 2 ** np.ceil(np.log2(max(needed / _USUAL_ROWS, 1))), MAX_ROWS))
