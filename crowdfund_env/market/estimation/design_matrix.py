"""The design of the choice model's regression: which terms a log can show, on which rows, beside which levels."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...core.errors import InputError
from ...core.types import Flags, Floats, Ints
from .panel import Days, History

_FULL_DAY_QUANTILE = 0.9  # of the campaigns seen promoted on a date: it stands for the number of slots
_ROUNDS = 20
_LARGEST_EXPONENT = 30
_FILLED_RANGE = (1e-3, 0.999)
MAX_DATES = 6_000
# A term is fitted only with this many pledges on either side of it, and a rough standard error under this.
_LEAST_PLEDGES = 5
_WORST_ERROR = 5
_MOST_MIXED = 0.2  # of busy promoted days, the share on which the promotion column may change

Covariates = dict[str, Floats | Flags]  # what multiplies each term, on each day of a history


class HiddenPromotion:
    """The E-step for promoted days that brought no pledge, and so have no row, which would flatter promotion.

    On a date with a slot unaccounted for, each silent campaign may have held it. The design has the observed rows,
    then a promoted copy of each of those at ``places``.
    """

    def __init__(self, promoted: Floats, date: Ints, wanted: bool) -> None:
        """``promoted`` is NaN on a row for which the log is silent. Unless ``wanted``, no day is taken as hidden."""
        date = np.unique(date, return_inverse=True)[1]
        self._rows = len(promoted)
        self._shown = np.bincount(date, promoted > 0.5)
        self._slots = 1.0
        if wanted:
            usual = np.quantile(self._shown[self._shown > 0], _FULL_DAY_QUANTILE, method="higher")
            self._slots = max(float(usual), 1.0)
        self._free = np.maximum(self._slots - self._shown, 0) * wanted
        self.places = np.flatnonzero(np.isnan(promoted) & (self._free[date] > 0))
        self._date = date[self.places]
        self._live = np.bincount(date)[self._date]
        self._chance = np.zeros(len(self.places))

    def durations(self) -> Floats:
        """The share of a day that each row of the design stands for."""
        durations = np.append(np.ones(self._rows), self._chance)
        durations[self.places] -= self._chance
        return durations

    def update(self, expected: Floats) -> None:
        """Weigh each silence by the pledges ``expected`` with and without promotion."""
        log_ratio = expected[self.places] - expected[self._rows :]
        silence = np.exp(np.minimum(log_ratio, _LARGEST_EXPONENT)) / self._live
        odds = np.bincount(self._date, silence)[self._date]
        for _ in range(_ROUNDS):
            held = self._shown.sum() + self._chance.sum()
            filled = np.clip(held / (self._slots * len(self._shown)), *_FILLED_RANGE)
            self._chance = np.minimum(self._free[self._date] * silence / (odds + (1 - filled) / filled), 1)

    def lost_information(self, expected: Floats) -> float:
        """What not knowing costs the promotion effect."""
        return float((self._chance * (1 - self._chance) * expected[self._rows :] ** 2).sum())


@dataclass(frozen=True)
class Design:
    """A column for each of ``terms``, then one for each level."""

    terms: list[str]
    observed: Ints  # the days of the history that are fitted
    hidden: HiddenPromotion
    days: Ints  # the day behind each row: the observed ones, then the promoted copies
    level: Ints  # of each row
    matrix: sparse.csr_array
    notes: list[str]

    def on_rows(self, values: Floats) -> Floats:
        """Spread a value of each day over the rows. The copies, which stand for silent days, get 0."""
        return np.append(values[self.observed], np.zeros(len(self.hidden.places)))


def build_design(history: History, covariates: Covariates, listed: bool) -> Design:
    """``listed`` says that the log has a row for a promoted day even when it brought nothing."""
    days = history.days
    date = history.start[days.campaign] + days.age
    level, notes = _levels(date - date.min(), days.count)
    columns = {**covariates, "goal": np.log(history.goal / np.median(history.goal))[days.campaign]}
    if _changes_within_days(days):
        notes.append("The promotion column changes within a campaign's day, so the time promoted is unknown.")
        columns["promotion"] = np.zeros(len(days), bool)

    observed = np.flatnonzero(np.bincount(level, days.count)[level] > 0)  # a day without pledges shows no choice
    terms = _identified(columns, observed, level[observed], days.count[observed])
    if lost := [name for name in columns if name not in (*terms, "promotion", "goal")]:
        notes.append(f"The log cannot show these terms, so they are 0: {', '.join(lost)}.")

    hidden = HiddenPromotion(days.promoted[observed], date[observed], "promotion" in terms and not listed)
    rows = np.concatenate([observed, observed[hidden.places]])
    row_level = np.unique(level[rows], return_inverse=True)[1]
    blocks = [_term_block(name, columns[name][rows], len(observed)) for name in terms]
    blocks.append(sparse.csc_array((np.ones(len(rows)), (np.arange(len(rows)), row_level))))
    return Design(terms, observed, hidden, rows, row_level, sparse.hstack(blocks).tocsr(), notes)


def _term_block(name: str, values: Floats | Flags, observed: int) -> sparse.csc_array:
    column = values.astype(float)
    if name == "promotion":
        column[observed:] = 1
    return sparse.csc_array(column[:, None])


def _changes_within_days(days: Days) -> bool:
    mixed = (days.promoted > 0) & (days.promoted < 1)
    busy = (days.promoted > 0) & (days.count > 1)
    return bool(mixed.sum() > _MOST_MIXED * busy.sum())


def _levels(date: Ints, count: Floats) -> tuple[Ints, list[str]]:
    """A level for each date, or one for all where most pledges come on days with a single campaign."""
    has_rival = np.bincount(date)[date] > 1
    if count[has_rival].sum() < count.sum() / 2:
        return np.zeros_like(date), ["Campaigns seldom overlap in this log, so the fit assumes that traffic is steady."]
    dates = np.count_nonzero(np.bincount(date, count))
    if dates > MAX_DATES:
        raise InputError(f"pledges on {dates:,} days are past the limit of {MAX_DATES:,}; pass a later --since")
    return date, []


def _identified(columns: Mapping[str, Floats | Flags], rows: Ints, level: Ints, count: Floats) -> list[str]:
    """The terms that have pledges behind them, and vary within days in a way that no earlier one does."""
    sizes = np.maximum(np.bincount(level), 1)
    basis: dict[str, np.ndarray] = {}
    for name, column in columns.items():
        values = column[rows].astype(float)
        residual = values - (np.bincount(level, values) / sizes)[level]
        for direction in basis.values():
            residual -= direction * (direction @ residual)
        contrast = min(count[values != 0].sum(), count[values != 1].sum())
        information = count @ residual**2
        if contrast >= _LEAST_PLEDGES and information > _WORST_ERROR**-2:
            basis[name] = (residual / np.linalg.norm(residual)).astype(np.float32)
    return list(basis)
