"""Fitting how campaigns live, given the choice model: first to their days, then to how they end."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize only when a fit needs it

from ...campaign.belief import filter_beliefs
from ...campaign.forecast import mean_pledges
from ...campaign.parameters import Appeal, Closing, Launches, Life, OwnersEffort, PledgeSizes
from ...campaign.rules import compile_rules, pledge_sizes
from ...core.display.progress import progress_bar
from ...core.types import Floats, Ints, Records
from .model import Choice, figure
from .outcome_moments import OutcomeMoments
from .panel import History, pledge_histories

_MOST_COUNTED = 100  # pledges of one campaign, so that no hit outweighs the rest
_ENOUGH = 30  # pledges to show a campaign's own mean, or lone pledges to show the tail
_USUAL_TAIL = 0.5
_LOGISTIC_DEVIATION = math.pi / math.sqrt(3)
_RECENT_DAYS = 365
_FEWEST = 300  # campaigns
_MOST = 1_300
_OUTLYING = 3.0  # standard errors
_LENGTHS = 20
_NUDGE = 0.3  # of a term's scale: wide, as simulated figures move in small jumps
_ROUNDS = 7
_DAMPINGS = (1.0, 0.5, 0.2)


class _Term(NamedTuple):
    """Where the search for a term starts, how far it is likely to go, and how far it may."""

    start: float
    scale: float
    low: float
    high: float


# Each starts at no effect, or near it, so that a small log claims little. Pace and pledge are logs, from a first guess.
_TERMS = {
    "pace": _Term(0.0, 1.0, -6, 4),
    "goal_slope": _Term(0.0, 0.5, -1.5, 1.5),
    "spread": _Term(1.0, 0.3, 0.02, 3),
    "skew": _Term(0.3, 0.3, 0, 1.2),
    "fade": _Term(0.0, 0.5, -3, 4),
    "drift": _Term(0.03, 0.05, 0.001, 0.4),
    "buzz": _Term(0.3, 0.4, 0.01, 2),
    "memory": _Term(0.5, 0.2, 0, 0.95),
    "slack": _Term(0.0, 1.0, -1, 6),
    "par": _Term(0.3, 0.1, 0.05, 1.5),
    "gloom": _Term(0.0, 1.0, -2, 6),
    "pledge": _Term(0.0, 0.1, -1, 1),
    "closing": _Term(1.0, 0.1, 0.1, 1.5),
    "margin": _Term(0.05, 0.03, 0, 0.3),
    "width": _Term(0.05, 0.03, 0.01, 0.3),
}
_BY_DAYS = ("pace", "goal_slope", "spread", "fade", "drift", "buzz", "memory", "slack", "par", "gloom")
_BY_ENDINGS = ("pace", "spread", "skew", "fade", "drift", "slack", "pledge", "closing", "width", "margin")
# The days show these well, so they move less: fitting the endings must not spoil forecasts, or make them too sure.
_LEEWAYS = {"slack": 0.25, "drift": 0.012}


@dataclass(frozen=True)
class _Parameterisation:
    """A ``Life`` as numbers that a search can move."""

    choice: Choice
    goal: float
    pace: float
    sizes: PledgeSizes

    def life(self, values: Mapping[str, float]) -> Life:
        appeal = {key: values[key] for key in Appeal.model_fields}
        appeal["pace"] = min(self.pace * np.exp(values["pace"]), 1e4)
        return Life(
            goal=self.goal,
            appeal=Appeal(**appeal),
            pledges=self.sizes.model_copy(update={"mean": self.sizes.mean * float(np.exp(values["pledge"]))}),
            effort=OwnersEffort(**{key: values[key] for key in OwnersEffort.model_fields}),
            closing=Closing(share=values["closing"], width=values["width"], margin=values["margin"]),
        )

    def rules(self, values: Mapping[str, float]) -> Records:
        return compile_rules(self.life(values), self.choice.herding, self.choice.surge, self.choice.promotion)


def fit_life(history: History, choice: Choice) -> tuple[Life, Launches]:
    """Fit the latest campaigns of ``history``, whose promoted days had the effect in ``choice``."""
    latest = _latest(history, np.arange(len(history.goal)))
    counts = history.total(history.days.count)[latest]
    goal = float(np.median(history.goal[latest]))
    pace = max(counts.sum(), 1) / max(history.seen[latest].sum(), 1) / 4
    draft = _Parameterisation(choice, goal, pace, fit_pledge_sizes(history, latest, goal))
    endings = OutcomeMoments(
        history, _latest(history, np.flatnonzero(history.seen == history.length)), choice.promotion
    )
    values = {name: term.start for name, term in _TERMS.items()}
    with progress_bar("fitting campaigns' lives", 1 + _ROUNDS) as bar:
        values = _fit_days(draft, history, latest, values)
        bar.advance(1)
        if len(endings):
            values |= endings.likeliest_closing(draft.rules(values))
            search = _MomentMatching(draft, endings, values)
            for _ in range(_ROUNDS):
                if not search.improve():
                    break
                bar.advance(1)
            values = search.values()
    life = _rounded(draft.life(values))
    return life, _launches(history, latest, draft.rules(values))


def _latest(history: History, which: Ints) -> Ints:
    """Those launched in the last year, as platforms change; but neither too few to fit, nor more than help."""
    in_order = which[np.argsort(history.start[which], kind="stable")]
    recent = (history.start[which] > history.start[which].max(initial=0) - _RECENT_DAYS).sum()
    return np.sort(in_order[-np.clip(recent, _FEWEST, _MOST) :])


def _fit_days(draft: _Parameterisation, history: History, which: Ints, values: dict[str, float]) -> dict[str, float]:
    """The terms under which each day's count is likeliest, given the days before it."""
    pasts = pledge_histories(history, which, history.seen[which], draft.choice.promotion)
    start, scale, low, high = np.array([_TERMS[name] for name in _BY_DAYS]).T

    def named(steps: Floats) -> dict[str, float]:
        return values | dict(zip(_BY_DAYS, np.clip(start + scale * steps, low, high).tolist(), strict=True))

    at_start = filter_beliefs(draft.rules(values), pasts)[1]

    def loss(steps: Floats) -> float:
        gain = filter_beliefs(draft.rules(named(steps)), pasts)[1] - at_start
        return float(steps @ steps / 2 - gain) / len(which)

    bounds = scipy.optimize.Bounds((low - start) / scale, (high - start) / scale)
    options = {"ftol": 1e-4, "eps": 1e-4, "maxiter": 40}
    best = scipy.optimize.minimize(loss, np.zeros(len(start)), method="L-BFGS-B", bounds=bounds, options=options)
    return named(best.x)


class _MomentMatching:
    """Gauss-Newton on simulated figures, with a pull back to where it began.

    A model that is best for tomorrow's count can still be far off in who reaches the goal, which is what pays.
    """

    def __init__(self, draft: _Parameterisation, endings: OutcomeMoments, values: dict[str, float]) -> None:
        self._draft = draft
        self._endings = endings
        self._first = values
        self._origin = np.array([values[name] for name in _BY_ENDINGS])
        self._scale = np.array([_LEEWAYS.get(name, _TERMS[name].scale) for name in _BY_ENDINGS])
        _, _, low, high = np.array([_TERMS[name] for name in _BY_ENDINGS]).T
        self._lowest = (low - self._origin) / self._scale
        self._highest = (high - self._origin) / self._scale
        self._steps = np.zeros(len(_BY_ENDINGS))
        self._residuals = self._residuals_at(self._steps)

    def values(self) -> dict[str, float]:
        return self._named(self._steps)

    def improve(self) -> bool:
        """Take one step, if one gains enough to matter."""
        nudges = np.diag(np.where(self._steps + _NUDGE > self._highest, -_NUDGE, _NUDGE))
        slopes = np.array(
            [(self._residuals_at(self._steps + nudge) - self._residuals) / nudge.sum() for nudge in nudges]
        )
        room = np.maximum(self._lowest - self._steps, -1), np.minimum(self._highest - self._steps, 1)
        step = scipy.optimize.lsq_linear(slopes.T, -self._residuals, room).x
        for damping in _DAMPINGS:
            residuals = self._residuals_at(self._steps + damping * step)
            if residuals @ residuals < self._residuals @ self._residuals - 1:
                self._steps = self._steps + damping * step
                self._residuals = residuals
                return True
        return False

    def _named(self, steps: Floats) -> dict[str, float]:
        moved = self._origin + self._scale * np.clip(steps, self._lowest, self._highest)
        return self._first | dict(zip(_BY_ENDINGS, np.round(moved, 9).tolist(), strict=True))

    def _residuals_at(self, steps: Floats) -> Floats:
        residuals = self._endings.residuals(self._draft.rules(self._named(steps)))
        softened = _OUTLYING * np.arcsinh(residuals / _OUTLYING)  # a figure that no model fits must not spoil the rest
        return np.concatenate([softened, steps])


def _rounded(life: Life) -> Life:
    tables = life.model_dump(exclude={"goal"})
    rounded = {name: {key: figure(value) for key, value in table.items()} for name, table in tables.items()}
    return Life.model_validate({"goal": figure(life.goal), **rounded})


def _launches(history: History, which: Ints, rules: Records) -> Launches:
    low, high = np.quantile(np.log(history.goal[which]), [0.16, 0.84])
    spread = figure(min((high - low) / 2, 3))
    lengths = np.quantile(history.length[which], (np.arange(_LENGTHS) + 0.5) / _LENGTHS, method="nearest").astype(
        np.int64
    )
    days = max(np.ptp(history.start[which]) + 1, lengths.mean())
    return Launches(
        per_day=figure(min(len(which) / days, 1_000)),
        goal_spread=spread,
        lengths=tuple(lengths.tolist()),
        backers=figure(mean_pledges(rules, spread, lengths)),
    )


def fit_pledge_sizes(history: History, which: Ints, median_goal: float) -> PledgeSizes:
    """Last days are left out where they can be, as they hold what owners add to close a gap."""
    days = history.days
    ordinary = days.age < history.length[days.campaign] - 1
    if not history.total(days.count * ordinary)[which].any():
        ordinary = np.ones(len(days), bool)
    counts = history.total(days.count * ordinary)
    means = history.total(history.modest_amounts() * ordinary) / np.maximum(counts, 1)
    backed = which[(counts[which] > 0) & (means[which] > 0)]
    if not len(backed):
        return PledgeSizes(mean=median_goal / 100)
    log_goals = np.log(history.goal[backed] / median_goal)
    level, slope = _line(log_goals, means[backed], counts[backed])
    lone = ordinary & (days.count == 1) & (days.kept > 0) & np.isin(days.campaign, backed)
    tail = _tail(days.campaign[lone], np.log(days.kept[lone]))
    residuals = np.log(means[backed]) - level - slope * log_goals
    spread = _spread(residuals, counts[backed], pledge_sizes(tail).var())
    return PledgeSizes(mean=math.exp(level), goal_slope=slope, spread=spread, tail=tail)


def _line(log_goals: Floats, means: Floats, counts: Floats) -> tuple[float, float]:
    """A gamma regression of the mean pledge on the log of the goal."""
    weights = np.minimum(counts, _MOST_COUNTED)

    def loss(line: Floats) -> float:
        expected = line[0] + line[1] * log_goals
        return float((weights @ (expected + means * np.exp(-expected)) + 10 * line[1] ** 2) / weights.sum())

    level = math.log(np.average(means, weights=weights))
    found = scipy.optimize.minimize(loss, [level, 0], bounds=[(level - 5, level + 5), (-1.5, 1.5)]).x
    return float(found[0]), float(found[1])


def _tail(campaigns: Ints, logs: Floats) -> float:
    """From how days with a single pledge vary within a campaign."""
    _, owner, sizes = np.unique(campaigns, return_inverse=True, return_counts=True)
    freedom = len(logs) - len(sizes)
    if freedom < _ENOUGH:
        return _USUAL_TAIL
    residuals = logs - (np.bincount(owner, logs) / sizes)[owner]
    return min(math.sqrt(residuals @ residuals / freedom) / _LOGISTIC_DEVIATION, 0.8)


def _spread(residuals: Floats, counts: Floats, pledge_variance: float) -> float:
    """What is left of the differences between campaigns, once the sampling noise of their pledges is taken out."""
    known = counts >= _ENOUGH
    if known.sum() < 2:
        return 0.3
    variance = residuals[known].var(ddof=1) - (pledge_variance / counts[known]).mean()
    return float(np.clip(math.sqrt(max(variance, 0)), 0.05, 2))
