"""Setting up program (13) for the present state, and following its solution until the next one."""

import itertools
import math
from typing import Any

import numpy as np

from crowdfund_env import Scenario, Unsupported
from crowdfund_env.core.errors import whole_number
from crowdfund_env.core.jit import kernel
from crowdfund_env.core.rng import Keys
from crowdfund_env.promo.model import Floats, Ints, Model, choice_weights

from ..base import StatePolicy
from .program import Workspace, solve_program, workspace

_INTERVAL = 25
_MAX_PROJECTS = 14
_MAX_VARIABLES = 160
_MAX_PROGRAMS = 1_000  # an episode


class IntegerProgramPolicy(StatePolicy):
    """DIP, solved afresh every ``interval`` epochs: by default 25, or 1 if the horizon is no longer than that.

    The program leaves the order of a stretch's epochs open. They go to the lowest project numbers first.
    """

    def __init__(self, scenario: Scenario, interval: int | None = None) -> None:
        super().__init__(scenario)
        model, count = self._model, len(scenario.projects)
        default = _INTERVAL if model.horizon > _INTERVAL else 1
        self.interval = default if interval is None else whole_number("interval", interval, 1, 10**9)
        self._remembers = self.interval > 1
        if count > _MAX_PROJECTS:
            raise Unsupported(f"dip takes up to {_MAX_PROJECTS} projects, not {count:,}")
        if interval is None and model.horizon > _MAX_PROGRAMS * self.interval:
            raise Unsupported(f"dip would solve over {_MAX_PROGRAMS:,} programs an episode; give it a longer interval")
        starts, ends = model.terms["start"][0], model.terms["end"][0]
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
        """The epochs that each slate gets from ``t`` on, and the objective, which leaves out ended projects."""
        model, count, variables = self._model, raised.shape[1], len(self._slates)
        counts, objectives = np.zeros((len(raised), variables), np.int64), np.empty(len(raised))
        promoted = np.zeros((variables, count + 1), np.bool_)
        np.put_along_axis(promoted, self._slates, True, axis=1)
        for now in np.unique(t):
            rows, stretch = np.flatnonzero(t == now), np.searchsorted(self._dates, now, "right") - 1
            dates, past = np.maximum(self._dates[stretch:], now), self._firsts[stretch]
            goals = np.where(model.terms["end"][0] > now, model.terms["goal"][0], 1e300)
            _solve_rows(
                model, dates, np.diff(dates), self._firsts[stretch:] - past, promoted[past:], goals, raised, rows,
                np.empty((count, variables - past)), np.empty((2, count)), workspace(variables - past, count),
                past, counts, objectives,
            )  # fmt: skip
        return counts, objectives


@kernel(_nrt=False)
def _solve_rows(
    model: Model,
    dates: Ints,
    epochs: Ints,
    firsts: Ints,
    promoted: Any,
    goals: Floats,
    raised: Ints,
    rows: Ints,
    rates: Floats,
    scratch: Floats,
    space: Workspace,
    past: int,
    counts: Ints,
    objectives: Floats,
) -> None:
    """Chances stay as they are with the present amounts at the beginning of each stretch."""
    terms, competition, surge, weights, amounts = model.terms, model.competition, model.surge, scratch[0], scratch[1]
    for row in rows:
        for p in range(len(epochs)):
            for v in range(firsts[p], firsts[p + 1]):
                for j in range(len(goals)):
                    rates[j, v], amounts[j] = 0.0, raised[row, j]
                for k in range(len(terms)):
                    total = choice_weights(terms, competition, surge, k, dates[p], raised[row], promoted[v], weights)
                    for j in range(len(goals)):
                        total += weights[j]
                    for j in range(len(goals)):
                        term = terms[k, j]
                        rates[j, v] += term.arrival * term.share * term.mean_pledge * weights[j] / total
        objectives[row] = solve_program(rates, firsts, epochs, amounts, goals, space, counts[row, past:])
