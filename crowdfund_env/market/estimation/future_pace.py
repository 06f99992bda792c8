"""From a campaign's past to its attraction and pledge size for the rest of its run.

A real campaign's appeal drifts, so how far to trust its past is learnt from finished campaigns: each is cut at
several ages, and the rule is the one under which what followed is most likely.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np
import scipy  # which loads scipy.optimize only when a fit needs it
from scipy import sparse, special

from ...core.types import Flags, Floats, Ints
from ..exports.records import Arrays
from .choice_model import exposure, opening_counts
from .mean_paths import Campaigns, attraction_for, lifted
from .model import Choice, MarketModel, Pace, Population, Size, figure, term_values
from .panel import History, day_rows, raised_by

_CUTS = (0.0, 0.1, 0.25, 0.5, 0.75, 0.9)
_Prior = TypeVar("_Prior", Size, Pace)


@dataclass(frozen=True)
class Outlook(Arrays):
    """Campaigns, and the pace that each is expected to keep."""

    campaigns: Campaigns
    attraction: Floats  # the log of the mean pace
    error: Floats  # the relative standard deviation of that pace


class _Past:
    """Campaigns ``which`` of a history, each up to its day ``cut``."""

    def __init__(self, history: History, choice: Choice, exposures: Floats, which: Ints, cut: Ints) -> None:
        days = history.days
        owner = np.repeat(np.arange(len(which)), cut)
        row = day_rows(history, which, cut)
        place = (owner, cut[owner] - 1 - days.age[row])
        shape = (len(which), cut.max() + 1)
        counts = opening_counts(history, term_values(choice), choice.herding.cap)
        # By days before the cut.
        self._counts, self._exposures = (sparse.csr_array((x[row], place), shape) for x in (counts, exposures))

        def split(values: Floats) -> tuple[Floats, Floats]:
            earlier = np.bincount(owner, values[row], len(which)).astype(float)
            return earlier, np.maximum(history.total(values)[which] - earlier, 0)

        self.count, self.later_count = split(days.count)
        self.amount, self.later_amount = split(history.modest_amounts())
        self.later_opening = split(counts)[1]
        self.later_exposure = split(exposures)[1]
        self.raised = raised_by(history, which, cut)
        self.evidence = lru_cache(2)(self._evidence)  # a search tries many rules for each decay

    def _evidence(self, decay: float, memory: float) -> tuple[Floats, Floats]:
        weights = memory + np.exp(-decay * np.arange(self._counts.shape[1]))
        return self._counts @ weights, self._exposures @ weights


def outlook_at(model: MarketModel, campaigns: Campaigns, pace: Floats, error: Floats) -> Outlook:
    needed = attraction_for(model.choice, campaigns, campaigns.goal)
    return Outlook(campaigns, lifted(np.log(pace), needed, campaigns, model.pace), error)


def fit_outlook(history: History, choice: Choice, spread: float) -> tuple[Population, Size, Pace]:
    """``spread`` is that of the attractions in the choice model, where the search starts and, with few data, stays."""
    days = history.days
    population = Population(
        goal=figure(np.median(history.goal)),
        goal_spread=figure(np.subtract(*np.quantile(np.log(history.goal), [0.84, 0.16])) / 2),
        lengths=tuple(np.quantile(history.length, np.arange(1, 10) / 10, method="nearest").tolist()),
    )
    which = np.repeat(np.arange(len(history.goal)), len(_CUTS))
    cut = np.ceil(np.outer(history.length, _CUTS)).astype(np.int64).ravel()
    which, cut = which[cut < history.seen[which]], cut[cut < history.seen[which]]
    exposures = exposure(history, choice, choice.promotion)
    past = _Past(history, choice, exposures, which, cut)
    relative = history.goal[which] / population.goal

    size = _fit_size(history, past, relative)
    mean = days.count.sum() / exposures.sum()
    pace = _fit_pace(past, relative, mean, spread)
    raised = past.raised
    campaigns = Campaigns(
        history.goal[which], history.length[which], cut, raised, size.expected(relative, past.count, past.amount)
    )
    count, exposed = past.evidence(pace.decay, pace.memory)
    open_ = (history.seen == history.length)[which] & (raised < campaigns.goal)
    attraction = np.log(pace.expected(relative, count, exposed))
    won = (history.raised >= history.goal)[which]
    pace = _calibrate(choice, size, pace, campaigns[open_], attraction[open_], count[open_], won[open_])
    return population, size, pace


def _most_likely(
    kind: type[_Prior], fixed: Iterable[tuple[str, float]], loss: Callable[[_Prior], Floats], **start: float
) -> _Prior:
    """Search the keys in ``start``. A mild pull back to it keeps a small log's rule sensible."""
    logged = np.array([key in ("mean", "weight", "growth") for key in start])
    origin = np.array([np.log(v) if log else v for v, log in zip(start.values(), logged, strict=True)])
    bounds = [
        (x - 5, x + 5) if log else (-1.5, 1.5) if key == "goal_slope" else (0, 10)
        for key, x, log in zip(start, origin, logged, strict=True)
    ]

    def values(x: Floats) -> dict[str, float]:
        return dict(fixed) | dict(zip(start, np.where(logged, np.exp(x), x), strict=True))

    def penalised(x: Floats) -> float:
        return loss(kind.model_construct(None, **values(x))).sum() / len(_CUTS) + 2 * np.sum((x - origin) ** 2)

    best = scipy.optimize.minimize(penalised, origin, method="L-BFGS-B", bounds=bounds).x
    return kind(**{key: figure(value) for key, value in values(best).items()})


def _fit_size(history: History, past: _Past, relative: Floats) -> Size:
    days = history.days
    count = history.total(history.days.count)
    amount = history.modest_amounts()
    own = (history.total(amount) / np.maximum(count, 1))[days.campaign]
    squares = np.square(amount / np.where(own > 0, own, 1) - days.count).sum()
    freedom = (days.count * (1 - days.count / np.maximum(count, 1)[days.campaign])).sum()
    later = past.later_amount / np.maximum(past.later_count, 1)

    def loss(size: Size) -> Floats:  # a gamma likelihood, in which no one campaign outweighs the rest
        expected = size.expected(relative, past.count, past.amount)
        return np.minimum(past.later_count, 20) * (np.log(expected) + later / expected)

    fixed = {"variation": min(np.sqrt(squares / max(freedom, 1)), 5)}
    mean = amount.sum() / days.count.sum()
    return _most_likely(Size, fixed.items(), loss, mean=mean, goal_slope=0, weight=10)


def _fit_pace(past: _Past, relative: Floats, mean: float, spread: float) -> Pace:
    def loss(pace: Pace) -> Floats:  # negative binomial
        count, exposed = past.evidence(pace.decay, pace.memory)
        rate = pace.expected(relative, count, exposed)
        shape = pace.error(count) ** -2
        later = past.later_opening
        odds = rate * past.later_exposure / shape
        mixing = special.gammaln(shape) - special.gammaln(later + shape)
        return mixing - later * np.log(rate / shape) + (later + shape) * np.log1p(odds)

    weight = float(np.clip(spread**-2, 0.5, 100))
    start = {"mean": mean, "goal_slope": 0, "weight": weight, "decay": 0.02, "growth": 1, "drift": 0.1, "noise": 1}
    return _most_likely(Pace, {"lift": 0, "top_up": 0}.items(), loss, memory=0, **start)


def _calibrate(
    choice: Choice, size: Size, pace: Pace, campaigns: Campaigns, attraction: Floats, count: Floats, won: Flags
) -> Pace:
    """Fit the lift and the error to which campaigns succeeded, since counts alone miss the owners' late top-ups."""
    needed = attraction_for(choice, campaigns, campaigns.goal)
    noise = (1 + size.variation**2) / np.maximum((campaigns.goal - campaigns.raised) / campaigns.size, 1)

    def loss(pace: Pace) -> Floats:
        shape = 1 / (pace.error(count) ** 2 + noise)
        chance = special.gammaincc(shape, shape * np.exp(needed - lifted(attraction, needed, campaigns, pace)))
        return -np.log(0.002 + np.where(won, chance, 1 - chance))

    return _most_likely(Pace, pace, loss, lift=0, top_up=0.1, drift=max(pace.drift, 0.05), noise=pace.noise)
