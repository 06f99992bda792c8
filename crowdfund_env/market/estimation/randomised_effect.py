"""The effect of promotion, from days on which a slot went to a random draw.

Whatever made a campaign a candidate, and however its appeal drifts, the draw is random. So if the effect is right,
a candidate's pledges with the effect taken out cannot depend on whether it was drawn. The estimate is the effect at
which they do not: it solves

    sum of (promoted - chance) x weight x (pledges x exp(-effect x promoted) / traffic - forecast) = 0

over candidates and days. The forecast and the weight use only earlier days. They narrow the interval, and a poor
forecast cannot bias the estimate.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads scipy.optimize only when a fit needs it
from scipy import special

from ...core.types import Flags, Floats, Ints
from ..exports.records import Promotions
from .choice_model import exposure, opening_counts
from .model import MarketModel, term_values
from .panel import History

LEAST_DAYS = 10
PINNED_MARGIN = 0.2  # a 95% interval this close on either side pins the effect down
Z95 = 1.959964
_LEAST_PLEDGES = 10  # among those drawn, and among those passed over
_BURSTS = 0.3  # the relative variance of a day's pace that no forecast removes
_EFFECTS = (-5.0, 5.0)
_NUDGE = 1e-4
_MOST_LEVERAGE = 0.75


@dataclass(frozen=True)
class DrawnEffect:
    """The effect of promotion as a log of odds, its standard error, and the number of ``days`` with a draw."""

    estimate: float
    standard_error: float
    days: int

    @property
    def margin(self) -> float:
        return Z95 * self.standard_error

    def days_to_pin(self) -> int:
        """About how many more such days would bring the margin down to ``PINNED_MARGIN``."""
        return max(math.ceil(self.days * ((self.margin / PINNED_MARGIN) ** 2 - 1)), 0)


@dataclass(frozen=True)
class _Equation:
    """Its arrays cover every day of the history, as the other campaigns show each date's traffic."""

    date: Ints  # numbered from 0
    count: Floats
    promoted: Flags
    forecast: Floats
    weight: Floats  # the forecast over the variance of the count
    residual: Floats  # promoted - chance; 0 where nothing was drawn

    def by_date(self, effect: float) -> Floats:
        plain = self.count * np.exp(-effect * self.promoted)
        # Promoting one campaign thins the pledges of all, so traffic is measured on the same day, from the others.
        traffic = (self._others(plain) + 1) / (self._others(self.forecast) + 1)
        return np.bincount(self.date, self.residual * self.weight * (plain / traffic - self.forecast)).astype(float)

    def total(self, effect: float) -> float:
        return float(self.by_date(effect).sum())

    def _others(self, values: Floats) -> Floats:
        weighted = self.weight * values
        return np.bincount(self.date, weighted)[self.date] - weighted


def effect_from_draws(history: History, chosen: Ints, calendar: Promotions, model: MarketModel) -> DrawnEffect | None:
    """Estimate the effect, or return None if the draws are too few to show it.

    Args:
        history: The days of the ``chosen`` campaigns.
        chosen: Their places in the project table, in order.
        calendar: Who was promoted on each day, and with what chance.
        model: Supplies the forecasts, and the correction for herding within a day.
    """
    promoted, chance = _on_days(history, chosen, calendar)
    drawn = (chance > 0) & (chance < 1)
    days = history.days
    date = np.unique(history.start[days.campaign] + days.age, return_inverse=True)[1]
    draws = len(np.unique(date[drawn]))
    contrast = min(days.count[drawn & promoted].sum(), days.count[drawn & ~promoted].sum())
    if draws < LEAST_DAYS or contrast < _LEAST_PLEDGES:
        return None

    count = opening_counts(history, term_values(model.choice), model.choice.herding.cap)
    forecast, doubt = _forecasts(history, model, count, promoted)
    weight = 1 / (1 + (doubt + _BURSTS) * forecast)
    equation = _Equation(date, count, promoted, forecast, weight, np.where(drawn, promoted - chance, 0))
    if not equation.total(_EFFECTS[0]) > 0 > equation.total(_EFFECTS[1]):
        return None
    estimate = float(scipy.optimize.brentq(equation.total, *_EFFECTS, xtol=1e-6))
    return DrawnEffect(estimate, _standard_error(equation, estimate), draws)


def days_to_pin(chance: Floats, pledges: Floats, doubt: Floats, effect: float) -> int | None:
    """About how many days like this one would pin the effect down, or None if nothing is drawn on it.

    Args:
        chance: Each candidate's chance of a slot.
        pledges: The number that it expects in the day without one.
        doubt: The relative variance of its pace that day.
        effect: The effect that is assumed meanwhile.
    """
    spread = chance * (1 - chance)
    weight = 1 / (1 + doubt * pledges)
    noise = pledges * ((1 - chance) * math.exp(-effect) + chance) + doubt * pledges**2
    slope = float((spread * weight * pledges).sum())
    if slope <= 0:
        return None
    variance = float((spread * weight**2 * noise).sum()) / slope**2
    return max(math.ceil(variance * (Z95 / PINNED_MARGIN) ** 2), LEAST_DAYS)


def _on_days(history: History, chosen: Ints, calendar: Promotions) -> tuple[Flags, Floats]:
    """For each day of the history: whether it was promoted, and its chance where the calendar gives one."""
    calendar = calendar[np.isin(calendar.project, chosen)]
    campaign = np.searchsorted(chosen, calendar.project)
    age = calendar.day - history.start[campaign]
    seen = (age >= 0) & (age < history.seen[campaign])
    row = (history.first_rows[campaign] + age)[seen]
    promoted = history.days.promoted > 0.5
    promoted[row] = calendar.promoted[seen]
    chance = np.full(len(promoted), np.nan)
    chance[row] = calendar.chance[seen]
    return promoted, chance


def _forecasts(history: History, model: MarketModel, count: Floats, promoted: Flags) -> tuple[Floats, Floats]:
    """The pledges that each day's campaign expected that morning without promotion, and their relative variance."""
    plain = exposure(history, model.choice, 0.0)
    exposed = plain * np.exp(model.choice.promotion * promoted)
    evidence = _earlier(history, model, count)
    relative_goal = (history.goal / model.population.goal)[history.days.campaign]
    pace = model.pace.expected(relative_goal, evidence, _earlier(history, model, exposed))
    return pace * plain, model.pace.error(evidence) ** 2


def _earlier(history: History, model: MarketModel, values: Floats) -> Floats:
    """The sum of ``values`` over a campaign's earlier days, each faded as the model fades evidence."""
    first = history.first_rows
    faded = np.zeros(len(values))
    whole = np.zeros(len(values))
    for age in range(1, int(history.seen.max(initial=0))):
        row = first[history.seen > age] + age
        faded[row] = faded[row - 1] * math.exp(-model.pace.decay) + values[row - 1]
        whole[row] = whole[row - 1] + values[row - 1]
    return faded + model.pace.memory * whole


def _standard_error(equation: _Equation, estimate: float) -> float:
    """The sandwich by date, as each date's draw is independent, widened where a few dates carry the estimate."""
    terms = equation.by_date(estimate)
    slopes = (terms - equation.by_date(estimate + _NUDGE)) / _NUDGE
    leverage = np.clip(slopes / slopes.sum(), 0, _MOST_LEVERAGE)
    error = np.sqrt(((terms / (1 - leverage)) ** 2).sum()) / abs(slopes.sum())
    freedom = max(1 / (leverage**2).sum() - 1, 1)
    return float(error * special.stdtrit(freedom, 0.975) / Z95)
