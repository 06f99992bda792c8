"""Fitting the terms of the choice model that all campaigns share.

Each day has a free level, which takes up traffic, weekdays and the denominator of equation (1). What is left
is the multinomial logit of which campaign a day's pledges go to, and needs no count of visitors.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...core.errors import InputError
from ...core.progress import progress_bar
from ...core.types import Floats
from ...promo.scenario import Herding, Surge
from .history import Days, History
from .likelihood import Likelihood
from .model import Choice, figure, term_values

MAX_DATES = 6_000
# A term is fitted only with this many pledges on either side of it, and a rough standard error under this.
_LEAST_PLEDGES, _WORST_ERROR = 5, 5
_STATE_TERMS = ("herding.start", "herding.age", "surge.funded")
_STEPS = (np.arange(12) + 0.5) / 12


@dataclass(frozen=True)
class ChoiceFit:
    choice: Choice
    standard_errors: dict[str, float]
    spread: float  # of the campaigns' attractions
    fitted: Floats  # pledges on each day of the history
    notes: list[str]


def state_terms(history: History, days: Days, raised: Floats, cap: float | None) -> dict[str, Floats]:
    goal = history.goal[days.campaign]
    share = np.minimum(raised / goal, cap or np.inf)
    age = (days.age + 0.5) / history.length[days.campaign]
    return dict(zip(_STATE_TERMS, (share, share * age, 1.0 * (raised >= goal)), strict=True))


def covariates(history: History, cap: float | None, launch: int, deadline: int) -> dict[str, Any]:
    """What multiplies each term, at the start of each day."""
    days = history.days
    left = history.length[days.campaign] - 1 - days.age
    return {
        "promotion": days.promoted > 0.5,
        **state_terms(history, days, days.before, cap),
        **{f"surge.launch[{i}]": days.age == i for i in range(launch)},
        **{f"surge.deadline[{i}]": left == i for i in range(deadline)},
    }


def exposure(history: History, choice: Choice, promotion: float) -> Floats:
    """The pledges that each day would bring a campaign whose attraction is 0."""
    columns = covariates(history, choice.herding.cap, len(choice.surge.launch), len(choice.surge.deadline))
    values = term_values(choice) | {"promotion": promotion}
    return np.exp(np.clip(sum(values[name] * column for name, column in columns.items()), -50, 50))


def opening_counts(history: History, values: dict[str, float], cap: float | None) -> Floats:
    """Each day's pledges, less what herding within the day added.

    Weighting a pledge by the day's opening rate over the rate that it met gives a count whose mean is the
    opening rate, even on a day that is busy for a reason the model does not know.
    """
    busy = history.days.count > 1
    days = history.days[busy]

    def pull(raised: Floats) -> Any:
        return sum(values.get(name, 0) * x for name, x in state_terms(history, days, raised, cap).items())

    opening, weight = pull(days.before), np.zeros(len(days))
    for step in _STEPS:  # through the pledges that follow the first
        earlier = 1 + np.floor(step * (days.count - 1))
        weight += np.exp(np.clip(opening - pull(days.before + days.amount * earlier / days.count), -3, 3))
    counts = history.days.count.copy()
    counts[busy] = 1 + (days.count - 1) * weight / len(_STEPS)
    return counts


def fit_choice(history: History, cap: float | None, surge_days: int, promotion: float, listed: bool) -> ChoiceFit:
    """``listed`` says that the log has a row for a promoted day even when it brought nothing."""
    days = history.days
    date = history.start[days.campaign] + days.age
    level, notes = _levels(date - date.min(), days.count)
    columns = covariates(history, cap, surge_days, surge_days)
    mixed = ((days.promoted > 0) & (days.promoted < 1)).sum()
    if mixed > 0.2 * ((days.promoted > 0) & (days.count > 1)).sum():
        notes.append("The promotion column changes within a campaign's day, so the time promoted is unknown.")
        columns["promotion"] = np.zeros(len(days), bool)
    columns["goal"] = np.log(history.goal / np.median(history.goal))[days.campaign]
    rows = np.flatnonzero(np.bincount(level, days.count)[level] > 0)  # a day without pledges shows no choice
    names = _identified(columns, rows, level, days.count)
    if lost := [name for name in columns if name not in (*names, "promotion", "goal")]:
        notes.append(f"The log cannot show these terms, so they are 0: {', '.join(lost)}.")

    hidden = _HiddenPromotion(days, date, rows, "promotion" in names and not listed)
    every = np.concatenate([rows, rows[hidden.places]])  # a second copy of a row stands for its being promoted
    matrix = [columns[name][every] | (np.arange(len(every)) >= len(rows)) for name in names if name == "promotion"]
    blocks = [sparse.csc_array(1.0 * x[:, None]) for x in (*matrix, *(columns[n][every] for n in names[len(matrix) :]))]
    place = np.unique(level[every], return_inverse=True)[1]
    blocks.append(sparse.csc_array((np.ones(len(every)), (np.arange(len(every)), place))))
    likelihood = Likelihood(days.campaign[every], sparse.hstack(blocks).tocsr())
    likelihood.theta[len(names) :] = np.log(np.bincount(place, days.count[every]) / np.bincount(place))

    values: dict[str, float] = {}
    with progress_bar("fitting", 12) as bar:
        for _ in range(100):
            counts = opening_counts(history, values, cap)
            likelihood.maximise(np.append(counts[rows], np.zeros(len(hidden.places))), hidden.durations())
            expected, before = likelihood.expected(), values
            values = {name: float(value) for name, value in zip(names, likelihood.theta, strict=False)}
            hidden.update(expected)
            bar.advance(1)
            if all(abs(value - before.get(name, np.inf)) < 1e-3 for name, value in values.items()):
                break
    counts, responses = opening_counts(history, values, cap), np.zeros((len(every), len(names)), np.float32)
    for k, name in enumerate(names):
        if name in _STATE_TERMS:
            nudged = opening_counts(history, values | {name: values[name] + 1e-4}, cap)
            responses[: len(rows), k] = (nudged - counts)[rows] / 1e-4
    errors = dict(zip(names, likelihood.standard_errors(responses), strict=True))
    if "promotion" in errors:
        errors["promotion"] /= np.sqrt(max(1 - hidden.lost_information(expected) * errors["promotion"] ** 2, 0.1))
    if wild := [name for name, value in values.items() if abs(value) > 20]:
        raise InputError(f"the fit did not converge: the log holds too few campaigns or pledges to show {wild[0]}")
    fitted = np.bincount(every, expected * hidden.durations(), len(days)) + days.count - counts
    errors = {name: figure(error) for name, error in errors.items() if name != "goal"}
    choice = _choice({"promotion": promotion} | values, cap, surge_days)
    return ChoiceFit(choice, errors, likelihood.spread, fitted, notes)


def _levels(date: Any, count: Floats) -> tuple[Any, list[str]]:
    if count[np.bincount(date)[date] > 1].sum() < count.sum() / 2:
        return 0 * date, ["Campaigns seldom overlap in this log, so the fit assumes that traffic is steady."]
    if (dates := np.count_nonzero(np.bincount(date, count))) > MAX_DATES:
        raise InputError(f"pledges on {dates:,} days are past the limit of {MAX_DATES:,}; pass a later --since")
    return date, []


def _identified(columns: dict[str, Any], rows: Any, level: Any, count: Floats) -> list[str]:
    """The terms that have pledges behind them, and vary within days in a way that no earlier one does."""
    level, count = level[rows], count[rows]
    sizes, basis = np.maximum(np.bincount(level), 1), {}  # type: ignore[var-annotated]
    for name, column in columns.items():
        x = column[rows].astype(float)
        residual = x - (np.bincount(level, x) / sizes)[level]
        for direction in basis.values():
            residual -= direction * (direction @ residual)
        contrast = min(count[x != 0].sum(), count[x != 1].sum())
        if contrast >= _LEAST_PLEDGES and count @ residual**2 > _WORST_ERROR**-2:
            basis[name] = (residual / np.linalg.norm(residual)).astype(np.float32)
    return list(basis)


def _choice(values: dict[str, float], cap: float | None, surge_days: int) -> Choice:
    def term(name: str) -> float:
        return figure(values.get(name, 0))

    launch, deadline = (tuple(term(f"surge.{end}[{i}]") for i in range(surge_days)) for end in ("launch", "deadline"))
    return Choice(
        promotion=term("promotion"),
        herding=Herding(start=term("herding.start"), age=term("herding.age"), cap=cap),
        surge=Surge(launch=launch, deadline=deadline, funded=term("surge.funded")),
    )


class _HiddenPromotion:
    """A log of pledges has no row for a promoted day that brought none, which would flatter promotion.

    This is the E-step for such days: on a date with a slot unaccounted for, each silent campaign may have held it.
    """

    def __init__(self, days: Days, date: Any, rows: Any, wanted: bool) -> None:
        date = np.unique(date[rows], return_inverse=True)[1]
        self._shown = np.bincount(date, days.promoted[rows] > 0.5)
        self._slots = max(np.quantile(self._shown[self._shown > 0], 0.9, method="higher"), 1) if wanted else 1
        self._free = np.maximum(self._slots - self._shown, 0) * wanted
        self.places = np.flatnonzero(np.isnan(days.promoted[rows]) & (self._free[date] > 0))
        self._date, self._live = date[self.places], np.bincount(date)[date[self.places]]
        self._rows, self._chance = len(rows), np.zeros(len(self.places))

    def durations(self) -> Floats:
        durations = np.append(np.ones(self._rows), self._chance)
        durations[self.places] -= self._chance
        return durations

    def update(self, expected: Floats) -> None:
        silence = np.exp(np.minimum(expected[self.places] - expected[self._rows :], 30)) / self._live
        odds = np.bincount(self._date, silence)[self._date]
        for _ in range(20):
            filled = np.clip((self._shown.sum() + self._chance.sum()) / (self._slots * len(self._shown)), 1e-3, 0.999)
            self._chance = np.minimum(self._free[self._date] * silence / (odds + (1 - filled) / filled), 1)

    def lost_information(self, expected: Floats) -> float:
        """What not knowing costs the promotion effect."""
        return float((self._chance * (1 - self._chance) * expected[self._rows :] ** 2).sum())
