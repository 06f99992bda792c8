"""The state of a batch of simulated platforms."""

import numpy as np

from ..campaign.belief import BELIEF, sample_hidden
from ..campaign.belief_prior import approximate_belief
from ..campaign.cohort import PLACES, empty_cohort
from ..campaign.ledger import EMPTY, Ledger
from ..campaign.transition import RandomStream
from ..core.compilation.jit import fixed_types, inlined, kernel
from ..core.errors import InputError
from ..core.scenarios.base import ScenarioSource
from ..core.types import Flags, Floats, Info, Ints, Records, Rows
from .batch import HiddenStates, PlatformBatch, platform_record, store_hidden
from .dynamics import advance, start
from .observed import OBSERVED_STATE, ObservedPlatform
from .scenario import PlatformScenario

_EVIDENCE = 12  # the length of what _has_changed compares

_advance = {places: fixed_types(advance) for places in PLACES}  # each size of cohort is a type of its own


class PlatformSimulator(ObservedPlatform):
    """With ``reveal``, infos hold each campaign's hidden state too."""

    state_arrays = (*OBSERVED_STATE, "final_shares", *HiddenStates._fields)
    scenario_arrays = ("batch.rules", "batch.platforms", "features")

    def __init__(self, scenario: ScenarioSource, size: int, *, reveal: bool = False) -> None:
        if not isinstance(reveal, bool):
            raise InputError(f"reveal must be true or false, not {reveal!r}")
        super().__init__(scenario, size)
        self.reveal = reveal
        self.final_shares = np.zeros((self.size, self.rows))
        self.hidden = HiddenStates(*(np.zeros((self.size, self.rows)) for _ in HiddenStates._fields))
        vars(self).update(self.hidden._asdict())
        # A planner comes back to one state many times, so each row's last belief is kept, with what it rested on.
        self.beliefs = np.zeros(self.rows, BELIEF)
        self.evidence = np.full((self.rows, _EVIDENCE), np.nan)
        self._places = next(places for places in PLACES if places >= self.rows)
        self.batch = PlatformBatch(
            rules=np.repeat(self.scenario.rules(), self.copies),
            platforms=np.repeat(platform_record(self.scenario), self.copies),
            keys=self.keys,
            day=self.day,
            launched=self.launched,
            ledger=self.ledger,
            hidden=self.hidden,
            totals=self.totals,
            payments=self.payments,
            final_shares=self.final_shares,
            cohort=empty_cohort(self._places),
            group_size=max(PLACES[0] // self.rows, 1) if self.copies == 1 else 1,
        )

    def load(self, row: int, scenario: PlatformScenario) -> None:
        super().load(row, scenario)
        self.evidence[:] = np.nan
        self.batch.rules[row] = scenario.rules()[0]
        self.batch.platforms[row] = platform_record(scenario)[0]

    def start(self, rows: Rows) -> None:
        self.evidence[:] = np.nan  # a pool may have changed the rules with no call of load
        for array in (self.final_shares, *self.totals, *self.hidden):
            array[rows] = 0
        start(self.batch, rows)

    def play_day(self, slates: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
        _advance[self._places](self.batch, (~resting).nonzero()[0], slates, rewards, terminated)

    def redraw(self, rows: Rows) -> None:
        """A copy of the env must not tell a planner the true appeal. Where that is shown anyway, it stays."""
        if not self.reveal:
            _redraw(self.batch, rows, self.beliefs, self.evidence)

    def info(self) -> Info:
        info = super().info()
        if self.reveal:
            info |= {f"true_{name}": array * info["live"] for name, array in self.hidden._asdict().items()}
            info["final_share"] = self.final_shares.copy()
        return info


@inlined
def _has_changed(ledger: Ledger, i: int, row: int, market: int, seen: Floats) -> bool:
    """Whether anything that ``approximate_belief`` reads differs from ``seen``, which is brought up to date."""
    now = (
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
        differs |= seen[k] != now[k]
        seen[k] = now[k]
    return differs


@kernel(allocates=False)
def _redraw(batch: PlatformBatch, episodes: Rows, beliefs: Records, evidence: Floats) -> None:
    for i in episodes:
        market = i if len(batch.rules) > 1 else 0
        rules = batch.rules[market]
        for row in range(batch.ledger.goal.shape[1]):
            number = batch.ledger.campaign[i, row]
            if number != EMPTY:
                if _has_changed(batch.ledger, i, row, market, evidence[row]):
                    approximate_belief(rules, beliefs[row], batch.ledger, i, row)
                store_hidden(
                    batch.hidden, i, row, sample_hidden(rules, beliefs[row], RandomStream(batch.keys[i], number))
                )
