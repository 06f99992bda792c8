"""Real history as a vector env with the observation and info of ``CrowdPlatform-v0``, and a policy played in it."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...campaign.ledger import EMPTY
from ...core.errors import InputError, Unsupported
from ...core.policy import Policy
from ...core.scenarios.base import ScenarioSource
from ...core.types import Flags, Floats, Info, Ints, Rows
from ...core.vector import NativeVectorEnv
from ...harness.rollout import Player, play_in, reveals
from ...platform.env import FAMILY
from ...platform.observed import OBSERVED_STATE, ObservedPlatform
from ...platform.scenario import MAX_ROWS, PlatformScenario
from .dynamics import Assumptions, RealHistory, Replay, advance, launch, most_live

# The same for most exports, so that not even the observation's size tells of launches to come.
_USUAL_ROWS = 512


class ReplaySimulator(ObservedPlatform):
    """The history is an option and not part of the scenario, so that no policy is handed it."""

    state_arrays = (*OBSERVED_STATE, "paid")

    def __init__(self, scenario: ScenarioSource, size: int, *, history: RealHistory, assumptions: Assumptions) -> None:
        super().__init__(scenario, size)
        if (needed := most_live(history.campaigns)) > self.rows:
            raise InputError(f"{needed:,} campaigns are live at once, but the scenario has {self.rows:,} rows")
        self.paid = np.zeros((self.size, len(history.campaigns.goal)))
        self.replay = Replay(
            rules=self.scenario.rules(),
            history=history,
            assumptions=assumptions,
            diversion=self.scenario.diversion,
            day=self.day,
            launched=self.launched,
            ledger=self.ledger,
            totals=self.totals,
            paid=self.paid,
        )

    def start(self, rows: Rows) -> None:
        for array in (self.day, self.launched, self.paid, *self.totals, *self.ledger):
            array[rows] = 0
        self.ledger.campaign[rows] = EMPTY
        for row in rows.tolist():
            launch(self.replay, row)

    def play_day(self, slates: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
        advance(self.replay, slates, resting, rewards, terminated)

    def info(self) -> Info:
        """Who was funded turns on payments that clear days later, so it is told only at the end."""
        info = super().info()
        over = self.day == len(self.replay.history.other_pledges)
        return info | {name: info[name] * over for name in ("funded", "topped_up")}


class ReplayVectorEnv(NativeVectorEnv):
    """Takes ``num_envs``, ``scenario``, ``history`` and ``assumptions``."""

    family = replace(FAMILY, simulator=ReplaySimulator)

    def paid(self) -> Floats:
        """What each campaign has paid so far, one row an env."""
        assert isinstance(self._simulator, ReplaySimulator)
        return self._simulator.paid.copy()


@dataclass(frozen=True)
class Outcome:
    """What each scored campaign paid, and the harness's other figures."""

    paid: Floats
    metrics: dict[str, Floats]
    setup_seconds: float
    decision_seconds: float


@dataclass(frozen=True)
class ReplayInstance:
    """``scenario`` is all that a policy is told: the fitted model, the slots, and the assumed effects."""

    scenario: PlatformScenario
    history: RealHistory
    assumptions: Assumptions
    scored: Flags
    seed: int = 0

    def assuming(self, **keys: float) -> Self:
        """The same history with other keys of the scenario, or other ``Assumptions``."""
        switches = {name: bool(keys.pop(name)) for name in Assumptions._fields if name in keys}
        return replace(self, scenario=self.scenario.replace(**keys), assumptions=self.assumptions._replace(**switches))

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
        keys = {"scenario": self.scenario, "history": self.history, "assumptions": self.assumptions}
        envs = ReplayVectorEnv(1, **{**player.options, **keys})
        batch = play_in(player.policy, envs, self.scenario, self.seed)
        return Outcome(envs.paid()[0, self.scored], batch.totals, player.setup_seconds, batch.decision_seconds)


def rows_for(history: RealHistory) -> int:
    needed = most_live(history.campaigns)
    return int(min(_USUAL_ROWS * 2 ** np.ceil(np.log2(max(needed / _USUAL_ROWS, 1))), MAX_ROWS))
