"""Promoted days that a log cannot show.

A log of pledges has no row for a promoted day that brought none, which would flatter promotion. So on a date with a
slot unaccounted for, each silent campaign may have held it. This is the E-step that finds the chance that it did.
"""

import numpy as np

from ...core.types import Floats, Ints

_FULL_DAY_QUANTILE = 0.9  # of the campaigns seen promoted on a date: it stands for the number of slots
_ROUNDS = 20
_LARGEST_EXPONENT = 30
_FILLED_RANGE = (1e-3, 0.999)


class HiddenPromotion:
    """The design has the observed rows, then a promoted copy of each of those at ``places``."""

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
