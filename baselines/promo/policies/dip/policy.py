"""Setting up program (13) for the present state, and following its solution until the next one."""

import itertools
import math

import numpy as np

from crowdfund_env import Scenario, Unsupported
from crowdfund_env.core.errors import whole_number
from crowdfund_env.core.types import Floats, Ints, Keys
from crowdfund_env.promo.choices import pledge_chances

from ...base import StatePolicy
from .program import solve_programs

_INTERVAL = 25
_BATCH = 2_048
_MAX_PROJECTS = 14
_MAX_VARIABLES = 160
_MAX_PROGRAMS = 1_000  # an episode


class IntegerProgramPolicy(StatePolicy):
    """DIP, solved afresh every ``interval`` epochs: by default 25, or 1 if the horizon is no longer than that.

    The program leaves the order of a stretch's epochs open. They go to the lowest campaign numbers first.
    """

    def __init__(self, scenario: Scenario, interval: int | None = None) -> None:
        super().__init__(scenario)
        model = self._model
        count = len(scenario.projects)
        default = _INTERVAL if model.horizon > _INTERVAL else 1
        self.interval = default if interval is None else whole_number("interval", interval, 1, 10**9)
        self._remembers = self.interval > 1
        if count > _MAX_PROJECTS:
            raise Unsupported(f"dip takes up to {_MAX_PROJECTS} campaigns, not {count:,}")
        if interval is None and model.horizon > _MAX_PROGRAMS * self.interval:
            raise Unsupported(f"dip would solve over {_MAX_PROGRAMS:,} programs an episode; give it a longer interval")
        starts = model.terms["start"][0]
        ends = model.terms["end"][0]
        self._dates = np.union1d(np.append(starts, 0), ends)
        lives = [np.flatnonzero((starts <= date) & (date < ends)).tolist() for date in self._dates[:-1]]
        self._firsts = np.cumsum([0] + [math.comb(len(live), min(model.slots, len(live))) for live in lives])
        if self._firsts[-1] > _MAX_VARIABLES:
            raise Unsupported(f"dip takes up to {_MAX_VARIABLES} slates over all stretches, not {self._firsts[-1]:,}")
        slates = [slate for live in lives for slate in itertools.combinations(live, min(model.slots, len(live)))]
        self._slates = np.array([[*slate, *[count] * (model.slots - len(slate))] for slate in slates])
        self.reset(np.empty(0, np.uint64))

    def reset(self, keys: Keys) -> None:
        self._planned = np.full(len(keys), -self.interval)
        self._handovers = np.zeros((len(keys), len(self._slates)), np.int64)

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        if len(raised) != len(self._planned) or not self._remembers:
            self.reset(np.empty(len(raised), np.uint64))
        now = np.minimum(t, self._model.horizon - 1)
        due = (now // self.interval != self._planned // self.interval) | (now < self._planned)
        if due.any():
            self._planned[due] = now[due]
            self._handovers[due] = now[due, None] + self._solve(raised[due], now[due])[0].cumsum(axis=1)
        return self._slates[(self._handovers > now[:, None]).argmax(axis=1)]

    def _solve(self, raised: Ints, t: Ints) -> tuple[Ints, Floats]:
        """The epochs that each slate gets from ``t`` on, and the objective, which leaves out ended campaigns."""
        terms = self._model.terms[0]
        counts = np.zeros((len(raised), len(self._slates)), np.int64)
        objectives = np.empty(len(raised))
        for now in np.unique(t):
            stretch = np.searchsorted(self._dates, now, "right") - 1
            dates = np.maximum(self._dates[stretch:], now)
            firsts = self._firsts[stretch:]
            goals = np.where(terms["end"] > now, terms["goal"], np.inf)
            for rows in np.array_split(np.flatnonzero(t == now), np.count_nonzero(t == now) // _BATCH + 1):
                rates = self._rates(raised[rows], dates, firsts)
                solved = solve_programs(rates, firsts - firsts[0], np.diff(dates), raised[rows], goals)
                counts[rows, firsts[0] :], objectives[rows] = solved
        return counts, objectives

    def _rates(self, raised: Ints, dates: Ints, firsts: Ints) -> Floats:
        """Money an epoch, by state, campaign and slate: as at each stretch's beginning, with the present amounts."""
        model = self._model
        rates = []
        for date, first, stop in zip(dates, firsts, firsts[1:], strict=False):
            for slate in self._slates[first:stop, None]:
                rates.append((pledge_chances(model, raised, date, slate) * model.terms["mean_pledge"]).sum(axis=1))
        return np.stack(rates, axis=2)
