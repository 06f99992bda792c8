"""How far the calendar's random draws have measured the effect of promotion, and how long the rest will take."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..estimation.model import MarketModel, figure
from ..estimation.panel import counted, lay_out
from ..estimation.randomised_effect import LEAST_DAYS, DrawnEffect, days_to_pin, effect_from_draws
from ..exports.records import Export, Promotions
from .briefing import Measurement
from .forecasts import Forecasts
from .slots import Lottery, SlotRequest, fill_slots

_STEP = 0.05  # well under any standard error: an effect that stays put from day to day finds its tables cached
_PRIOR_DEVIATION = 0.5  # of the effect around the assumed one, as a log of odds
# The formula takes each forecast to be as good as the model thinks.
# benchmarks/quality/exploring.py checks this allowance.
_ALLOWANCE = 1.8


class EffectUsed(NamedTuple):
    effect: float
    weight: float  # the share of it that rests on the draws


def effect_so_far(export: Export, model: MarketModel, until: int) -> DrawnEffect | None:
    """From the days up to ``until`` that are in the log."""
    projects = export.projects
    calendar = export.promotions
    assert calendar is not None
    log = export.log_until(until)
    drawn = calendar.day[calendar.chance < 1]
    if not len(drawn) or not len(log):
        return None
    last = min(int(drawn.max()), int(log.day.max()))
    chosen = np.flatnonzero((projects.start <= last) & (projects.deadline >= drawn.min()))
    history = lay_out(projects, counted(log[log.day <= last])[0], chosen, export.logged_until(last)[chosen])
    return effect_from_draws(
        history,
        chosen,
        calendar[calendar.day >= np.maximum(projects.logged_from[calendar.project], log.day.min())],
        model,
    )


def evidence_weight(draws: DrawnEffect) -> float:
    """The estimate's share in the posterior mean, under a normal prior around the assumed effect."""
    return _PRIOR_DEVIATION**2 / (_PRIOR_DEVIATION**2 + draws.standard_error**2)


def with_evidence(model: MarketModel, draws: DrawnEffect) -> MarketModel:
    """``model`` with the posterior mean for its effect. It counts as measured once the draws outweigh the prior."""
    weight = evidence_weight(draws)
    mean = weight * draws.estimate + (1 - weight) * model.choice.promotion
    effect = figure(_STEP * round(mean / _STEP))
    errors = {"promotion": figure(math.sqrt(weight) * draws.standard_error)} if weight > 0.5 else {}
    return model.replace(
        choice=model.choice.model_copy(update={"promotion": effect}), standard_errors=model.standard_errors | errors
    )


def _days_needed(forecasts: Forecasts, request: SlotRequest, effect: float, explored: int) -> int | None:
    """The days like today that would pin the effect down, beyond the ``explored`` ones."""
    chance = fill_slots(
        forecasts.gain, request, Lottery(0, "", [""] * len(forecasts.gain)), forecasts.pledges_today
    ).chance
    days = days_to_pin(chance, forecasts.pledges_today, forecasts.variance_today, effect)
    return None if days is None else max(round(_ALLOWANCE * days) - explored, LEAST_DAYS)


def measurement(
    draws: DrawnEffect | None, calendar: Promotions, forecasts: Forecasts, request: SlotRequest, used: EffectUsed
) -> Measurement:
    """Where nothing is explored today, the days are those that drawing one slot would take."""
    request = replace(request, explore=request.explore or 1 / request.slots)
    explored = len(np.unique(calendar.day[calendar.chance < 1]))
    needed = _days_needed(forecasts, request, used.effect, explored)
    if draws is None:
        return Measurement(explored, None, None, False, needed, request.explore)
    if needed is not None or not draws.days_to_pin():  # with no draw possible, no number of days is promised
        needed = draws.days_to_pin()
    interval = draws.estimate - draws.margin, draws.estimate + draws.margin
    return Measurement(draws.days, draws.estimate, interval, used.weight > 0, needed, request.explore, used.weight)
