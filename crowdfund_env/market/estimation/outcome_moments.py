"""The moments that the method of simulated moments matches: how finished campaigns ended, in fact and by a model."""

import numpy as np
import scipy  # which loads scipy.optimize only when a fit needs it
from scipy import special

from ...campaign.forecast import BeliefStates, SamplePaths, sample_paths
from ...core.types import Floats, Ints, Records
from .panel import History, belief_states_at, raised_by

FINAL_BANDS = (0.1, 0.5, 1.0, 1.1, 1.5)  # the edges between bands of the share of the goal
EARLY_BANDS = (0.03, 0.1, 0.2, 0.4)
LATE_BANDS = (0.2, 0.4, 0.6, 1.0)
LAST_DAYS = 3

_UNEXPLAINED = 0.6  # about the part of a winner's money that its goal does not foretell
_LATE_WEIGHT = 2.0  # who wins from where in the last days is all that shows how gaps are closed
_PATHS = 6
_LATE_PATHS = 16
_KEY = np.uint64(0)


def band_shares(shares: Floats, edges: tuple[float, ...], weights: Floats | None = None) -> Floats:
    bands = np.digitize(shares.ravel(), edges)
    return np.bincount(bands, None if weights is None else weights.ravel(), len(edges) + 1) / shares.size


def final_bands(goal: Floats, played: SamplePaths) -> Floats:
    """The share of paths that end in each of ``FINAL_BANDS``."""
    shares = played.raised / goal[:, None]
    failed = band_shares(shares, FINAL_BANDS, 1 - played.chance)
    return failed + band_shares(played.if_funded / goal[:, None], FINAL_BANDS, played.chance)


class OutcomeMoments:
    """The finished campaigns ``which`` of a history, to be forecast from their launch, first quarter and last days."""

    def __init__(self, history: History, which: Ints, promotion: float) -> None:
        self._history = history
        self._which = which
        self._promotion = promotion
        self._goal = history.goal[which]
        self._length = history.length[which]
        self._late = np.maximum(self._length - LAST_DAYS, 0)
        self._share = history.raised[which] / self._goal
        self._late_share = raised_by(history, which, self._late) / self._goal
        self._early = self._length // 4
        self._early_share = raised_by(history, which, self._early) / self._goal
        self._won = self._share >= 1

    def __len__(self) -> int:
        return len(self._which)

    def likeliest_closing(self, rules: Records) -> dict[str, float]:
        """The closing curve that best explains who won, from where they stood before the last days."""
        shares = (
            sample_paths(rules, self._belief_states(rules, self._late), _LATE_PATHS, _KEY).raised / self._goal[:, None]
        )

        def loss(curve: Floats) -> float:
            share, width = curve
            chances = np.where(shares >= 1, 1, special.expit((shares - share) / width)).mean(axis=1)
            doubt = (share - 1.2) ** 2 + (width / 0.1) ** 2  # with no evidence, no gap is closed
            return float(doubt - np.log(0.01 + np.where(self._won, chances, 1 - chances)).sum())

        share, width = scipy.optimize.brute(loss, [slice(0.2, 1.25, 0.05), slice(0.02, 0.15, 0.04)], finish=None)
        return {"closing": float(share), "width": float(width)}

    def residuals(self, rules: Records) -> Floats:
        """How far the simulated figures are from the real ones, each in about standard errors."""
        whole = sample_paths(rules, self._belief_states(rules, 0 * self._late), _PATHS, _KEY, days=self._late)
        rest = sample_paths(rules, self._belief_states(rules, self._early), _PATHS, _KEY)
        last = sample_paths(rules, self._belief_states(rules, self._late), _LATE_PATHS, _KEY)
        real = band_shares(self._share, FINAL_BANDS)
        real_late = band_shares(self._late_share, LATE_BANDS)
        residuals = [self._in_errors(final_bands(self._goal, played), real) for played in (whole, rest, last)]
        residuals.append(self._in_errors(band_shares(whole.early / self._goal[:, None], LATE_BANDS), real_late))
        residuals.append(self._money_residuals(whole, 0 * self._early))
        residuals.append(self._money_residuals(rest, 0 * self._early))
        residuals.append(self._money_residuals(rest, np.digitize(self._early_share, EARLY_BANDS)))
        residuals.append(
            self._success_residuals(self._early_share, self._early_share[:, None], rest.chance, EARLY_BANDS)
        )
        for late_share, played in ((whole.early / self._goal[:, None], whole), (self._late_share[:, None], last)):
            residuals.append(
                _LATE_WEIGHT * self._success_residuals(self._late_share, late_share, played.chance, LATE_BANDS)
            )
        return np.concatenate(residuals)

    def _belief_states(self, rules: Records, age: Ints) -> BeliefStates:
        return belief_states_at(rules, self._history, self._which, age, self._promotion)

    def _in_errors(self, simulated: Floats, real: Floats) -> Floats:
        return (simulated - real) / np.sqrt((real * (1 - real) + 0.05) / len(self))

    def _money_residuals(self, played: SamplePaths, group: Ints) -> Floats:
        """Funded campaigns' money in each group. One median goal is added to each, as a group may have no winner."""
        cushion = np.median(self._goal)
        money = self._share * self._won * self._goal
        real = np.bincount(group, money) + cushion
        simulated = np.bincount(group, played.total.mean(axis=1)) + cushion
        error = np.sqrt(np.bincount(group, money**2) + cushion**2) / real
        return np.log(simulated / real) / np.maximum(_UNEXPLAINED * error, 0.02)

    def _success_residuals(self, real_share: Floats, share: Floats, chance: Floats, edges: tuple[float, ...]) -> Floats:
        """Success by the funded share on an earlier day."""
        size = len(edges) + 1
        real_band = np.digitize(real_share, edges)
        campaigns = np.bincount(real_band, minlength=size)
        real = np.bincount(real_band, self._won, size) / np.maximum(campaigns, 1)
        band = np.digitize(np.broadcast_to(share, chance.shape).ravel(), edges)
        paths = np.bincount(band, minlength=size)
        simulated = np.where(paths > 0, np.bincount(band, chance.ravel(), size) / np.maximum(paths, 1), real)
        return (simulated - real) * np.sqrt(campaigns / (real * (1 - real) + 0.05))
