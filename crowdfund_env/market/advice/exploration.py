"""How far the calendar's random draws have measured the effect of promotion, and how long the rest will take."""

import math
from dataclasses import replace

import numpy as np

from ..estimation.model import MarketModel
from ..estimation.panel import counted, lay_out
from ..estimation.randomised_effect import LEAST_DAYS, DrawnEffect, days_to_pin, effect_from_draws
from ..exports.records import Pledges, Projects, Promotions
from .briefing import Measurement
from .forecasts import Forecasts
from .slots import Lottery, SlotRequest, fill_slots

USABLE_MARGIN = 0.5  # an estimate replaces the assumption once its 95% interval is this close on either side
# The formula takes each forecast to be as good as the model thinks. benchmarks/exploring.py checks this allowance.
_ALLOWANCE = 1.8


def effect_so_far(projects: Projects, log: Pledges, calendar: Promotions, model: MarketModel) -> DrawnEffect | None:
    drawn = calendar.day[calendar.chance < 1]
    if not len(drawn) or not len(log):
        return None
    last = min(int(drawn.max()), int(log.day.max()))
    chosen = np.flatnonzero((projects.start <= last) & (projects.deadline >= drawn.min()))
    history = lay_out(projects, counted(log[log.day <= last])[0], chosen, last)
    return effect_from_draws(history, chosen, calendar[calendar.day >= log.day.min()], model)


def _days_needed(forecasts: Forecasts, request: SlotRequest, effect: float, explored: int) -> int | None:
    """The days like today that would pin the effect down, beyond the ``explored`` ones."""
    chance = fill_slots(forecasts.gain, request, Lottery(0, "", [""] * len(forecasts.gain))).chance
    days = days_to_pin(chance, forecasts.pledges_today, forecasts.variance_today, effect)
    return None if days is None else max(round(_ALLOWANCE * days) - explored, LEAST_DAYS)


def measurement(
    draws: DrawnEffect | None, calendar: Promotions, forecasts: Forecasts, request: SlotRequest, effect: float
) -> Measurement:
    """Where nothing is explored today, the days are those that drawing one slot would take."""
    request = replace(request, explore=request.explore or 1 / request.slots)
    explored = len(np.unique(calendar.day[calendar.chance < 1]))
    if draws is None:
        needed = _days_needed(forecasts, request, effect, explored)
        return Measurement(explored, None, None, False, needed, request.explore)
    interval = draws.estimate - draws.margin, draws.estimate + draws.margin
    in_use = math.isclose(effect, draws.estimate, rel_tol=1e-4)
    return Measurement(draws.days, draws.estimate, interval, in_use, draws.days_to_pin(), request.explore)
