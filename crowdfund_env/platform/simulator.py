"""The state of a batch of simulated platforms."""

from typing import Any

import numpy as np

from ..campaign.belief import BELIEF, imagine
from ..campaign.belief_prior import believe_at_a_glance
from ..campaign.day import Luck
from ..campaign.ledger import EMPTY, Ledger
from ..core.compilation.jit import fixed_types, inlined, kernel
from ..core.errors import InputError
from ..core.types import Flags, Floats, Info, Ints, Records, Rows
from .dynamics import PlatformBatch, Scratch, Secrets, advance, hide, platform_record, start
from .observed import OBSERVED_STATE, ObservedPlatform
from .scenario import PlatformScenario

_EVIDENCE = 12  # the length of what _is_news compares

_advance = fixed_types(advance)


class PlatformSimulator(ObservedPlatform):
    """With ``reveal``, infos hold each campaign's hidden state too."""

    state_arrays = (*OBSERVED_STATE, "launched", "final_shares", *Secrets._fields)
    scenario_arrays = ("batch.rules", "batch.platforms", "frame")

    def __init__(self, scenario: Any, size: int, *, reveal: bool = False) -> None:
        if not isinstance(reveal, bool):
            raise InputError(f"reveal must be true or false, not {reveal!r}")
        super().__init__(scenario, size)
        self.reveal = reveal
        self.launched = np.zeros(self.size, np.int64)
        self.final_shares = np.zeros((self.size, self.rows))
        self.secrets = Secrets(*(np.zeros((self.size, self.rows)) for _ in Secrets._fields))
        vars(self).update(self.secrets._asdict())
        # A planner comes back to one state many times, so each row's last belief is kept, with what it rested on.
        self.glances = np.zeros(self.rows, BELIEF)
        self.glanced_at = np.full((self.rows, _EVIDENCE), np.nan)
        self.batch = PlatformBatch(
            rules=np.repeat(self.scenario.rules(), self.copies),
            platforms=np.repeat(platform_record(self.scenario), self.copies),
            keys=self.keys,
            day=self.day,
            launched=self.launched,
            ledger=self.ledger,
            secrets=self.secrets,
            totals=self.totals,
            final_shares=self.final_shares,
            scratch=Scratch.of(self.rows),
        )

    def load(self, row: int, scenario: PlatformScenario) -> None:
        super().load(row, scenario)
        self.glanced_at[:] = np.nan
        self.batch.rules[row] = scenario.rules()[0]
        self.batch.platforms[row] = platform_record(scenario)[0]

    def start(self, rows: Rows) -> None:
        self.glanced_at[:] = np.nan  # a pool may have changed the rules with no call of load
        for array in (self.final_shares, *self.totals, *self.secrets):
            array[rows] = 0
        start(self.batch, rows)

    def advance(self, actions: Ints, resting: Flags) -> tuple[Floats, Flags, Flags]:
        rewards = np.zeros(self.size)
        terminated = np.zeros(self.size, np.bool_)
        _advance(self.batch, actions.reshape(self.size, -1), resting, rewards, terminated)
        return rewards, terminated, np.zeros(self.size, np.bool_)

    def redraw(self, rows: Rows) -> None:
        """A copy of the env must not tell a planner the true appeal. Where that is shown anyway, it stays."""
        if not self.reveal:
            _redraw(self.batch, rows, self.glances, self.glanced_at)

    def info(self) -> Info:
        info = super().info()
        if self.reveal:
            info |= {f"true_{name}": array * info["live"] for name, array in self.secrets._asdict().items()}
            info["final_share"] = self.final_shares.copy()
        return info


@inlined
def _is_news(ledger: Ledger, i: int, row: int, market: int, seen: Floats) -> bool:
    """Whether anything that ``believe_at_a_glance`` reads differs from ``seen``, which is brought up to date."""
    evidence = (
        float(market),
        float(ledger.goal[i, row]),
        float(ledger.age[i, row]),
        float(ledger.days_left[i, row]),
        float(ledger.raised[i, row]),
        float(ledger.backers[i, row]),
        float(ledger.money_yesterday[i, row]),
        float(ledger.backers_yesterday[i, row]),
        float(ledger.recent_money[i, row]),
        float(ledger.recent_backers[i, row]),
        1.0 if ledger.promoted_yesterday[i, row] else 0.0,
        float(ledger.days_promoted[i, row]),
    )
    differs = False
    for k in range(_EVIDENCE):
        differs |= seen[k] != evidence[k]
        seen[k] = evidence[k]
    return differs


@kernel(allocates=False)
def _redraw(batch: PlatformBatch, episodes: Rows, glances: Records, glanced_at: Floats) -> None:
    for i in episodes:
        market = i if len(batch.rules) > 1 else 0
        rules = batch.rules[market]
        for row in range(len(batch.scratch.live)):
            number = batch.ledger.campaign[i, row]
            if number != EMPTY:
                if _is_news(batch.ledger, i, row, market, glanced_at[row]):
                    believe_at_a_glance(rules, glances[row], batch.ledger, i, row)
                hide(batch.secrets, i, row, imagine(rules, glances[row], Luck(batch.keys[i], number)))
