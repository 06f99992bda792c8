"""A vector env that plays real history through the same observation and info as ``CrowdPlatform-v0``."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...campaign.ledger import EMPTY
from ...core.errors import InputError
from ...core.types import Flags, Floats, Info, Ints, Rows
from ...core.vector import NativeVectorEnv
from ...platform.env import FAMILY
from ...platform.observed import OBSERVED_STATE, ObservedPlatform
from .dynamics import Assumptions, RealHistory, Replay, advance, launch, most_live


class ReplaySimulator(ObservedPlatform):
    """The history is an option and not part of the scenario, so that no policy is handed it."""

    state_arrays = (*OBSERVED_STATE, "launched", "paid")

    def __init__(self, scenario: Any, size: int, *, history: RealHistory, assumptions: Assumptions) -> None:
        super().__init__(scenario, size)
        if (needed := most_live(history.campaigns)) > self.rows:
            raise InputError(f"{needed:,} campaigns are live at once, but the scenario has {self.rows:,} rows")
        self.launched = np.zeros(self.size, np.int64)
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

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        terminated = np.zeros(self.size, np.bool_)
        advance(self.replay, actions.reshape(self.size, -1), resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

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
