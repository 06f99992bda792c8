"""The state of a batch of simulated platforms."""

from typing import Any

import numpy as np

from ..core.errors import InputError
from ..core.jit import kernel
from ..core.types import Flags, Floats, Info, Ints, Records, Rows
from .belief import BELIEF, imagine
from .campaign import Luck
from .desk import DESK_STATE, Desk
from .dynamics import Batch, Secrets, advance, hide, platform_record, start
from .glance import believe_at_a_glance
from .ledger import EMPTY
from .scenario import PlatformScenario


class PlatformSimulator(Desk):
    """With ``reveal``, infos hold each campaign's hidden state too."""

    state_arrays = (*DESK_STATE, "launched", "final_shares", *Secrets._fields)

    def __init__(self, scenario: Any, size: int, *, reveal: bool = False) -> None:
        if not isinstance(reveal, bool):
            raise InputError(f"reveal must be true or false, not {reveal!r}")
        super().__init__(scenario, size)
        self.reveal = reveal
        self.launched = np.zeros(self.size, np.int64)
        self.final_shares = np.zeros((self.size, self.rows))
        self.secrets = Secrets(*(np.zeros((self.size, self.rows)) for _ in Secrets._fields))
        vars(self).update(self.secrets._asdict())
        self.batch = Batch(
            rules=np.repeat(self.scenario.rules(), self.copies),
            platforms=np.repeat(platform_record(self.scenario), self.copies),
            keys=self.keys,
            day=self.day,
            launched=self.launched,
            ledger=self.ledger,
            secrets=self.secrets,
            totals=self.totals,
            final_shares=self.final_shares,
            weights=np.zeros(self.rows),
        )

    def load(self, row: int, scenario: PlatformScenario) -> None:
        super().load(row, scenario)
        self.batch.rules[row] = scenario.rules()[0]
        self.batch.platforms[row] = platform_record(scenario)[0]

    def start(self, rows: Rows) -> None:
        for array in (self.final_shares, *self.totals, *self.secrets):
            array[rows] = 0
        start(self.batch, rows)

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        terminated = np.zeros(self.size, np.bool_)
        advance(self.batch, actions.reshape(self.size, -1), resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def redraw(self, rows: Rows) -> None:
        """A copy of the env must not tell a planner the true appeal. Where that is shown anyway, it stays."""
        if not self.reveal:
            _redraw(self.batch, rows, np.zeros(1, BELIEF))

    def info(self) -> Info:
        info = super().info()
        if self.reveal:
            info |= {f"true_{name}": array * info["live"] for name, array in self.secrets._asdict().items()}
            info["final_share"] = self.final_shares.copy()
        return info


@kernel(allocates=False)
def _redraw(batch: Batch, episodes: Rows, scratch: Records) -> None:
    for i in episodes:
        rules = batch.rules[i if len(batch.rules) > 1 else 0]
        for row in range(len(batch.weights)):
            number = batch.ledger.campaign[i, row]
            if number != EMPTY:
                believe_at_a_glance(rules, scratch[0], batch.ledger, i, row)
                hide(batch.secrets, i, row, imagine(rules, scratch[0], Luck(batch.keys[i], number)))
