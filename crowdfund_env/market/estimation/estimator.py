"""A whole market model from a pledge log: the choice model first, then what forecasts need."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ...core.types import Floats, Ints
from ..exports.records import Export, Pledges, date_of
from .choice_model import fit_choice
from .future_pace import fit_outlook
from .lifecycle import fit_life
from .model import MarketModel
from .notes import ASSUMED
from .panel import History, counted, lay_out, lists_empty_days

CAP = 1.0
SURGE_DAYS = 7
_LEAST_PLEDGES = 50
_SILENT_DAYS = 7
_FEWEST_LATE = 5  # campaigns
_USUALLY_LATE = 0.25  # the most, as a share


@dataclass(frozen=True)
class LogFit:
    """A model, the number of ``pledges`` behind it, and the pledges that it expects on each day of ``history``."""

    model: MarketModel
    pledges: int
    history: History
    fitted: Floats


def fit_log(
    export: Export, log: Pledges, chosen: Ints, promotion: float, cap: float | None = CAP, surge_days: int = SURGE_DAYS
) -> LogFit:
    """Fit the ``chosen`` campaigns, reading nothing of the project table but goals and dates."""
    (log, notes), until = counted(log), int(log.day.max())
    history = lay_out(export.projects, log, chosen, export.logged_until(until)[chosen])
    count = history.total(history.days.count)
    if np.count_nonzero(count) < 2 or count.sum() < _LEAST_PLEDGES:
        raise InputError(
            f"{export.log_origin}: {count.sum():.0f} pledges to {np.count_nonzero(count)} campaigns are too few to fit "
            f"({_LEAST_PLEDGES} to 2 at least); `crowdpromo import` works without a model"
        )
    found = fit_choice(history, cap, surge_days, promotion, listed=lists_empty_days(log))
    notes += found.notes + _doubts_about_launches(history)
    if "promotion" not in found.standard_errors:
        notes.append(ASSUMED.write())
        history = replace(history, days=replace(history.days, promoted=np.zeros(len(history.days))))
    population, size, pace = fit_outlook(history, found.choice, found.spread)
    life, launches = fit_life(history, found.choice)
    model = MarketModel(
        name="fitted",
        description=f"Fitted to {count.sum():,.0f} pledges to {len(chosen):,} campaigns, "
        f"{date_of(history.start.min())} to {date_of(until)}.",
        notes=tuple(notes),
        until=date_of(until),
        currency=export.currency,
        choice=found.choice,
        standard_errors=found.standard_errors,
        population=population,
        size=size,
        pace=pace,
        life=life,
        launches=launches,
    )
    return LogFit(model, round(count.sum()), history, found.fitted)


def _doubts_about_launches(history: History) -> list[str]:
    """A campaign that gets a pledge a day is seldom silent for its whole first week, unless it was not yet open."""
    days = history.days
    busy = (history.seen > _SILENT_DAYS) & (history.total(days.count) >= history.seen)
    late = busy & (history.total(days.count * (days.age < _SILENT_DAYS)) == 0)
    if late.sum() < max(_USUALLY_LATE * busy.sum(), _FEWEST_LATE):
        return []
    return [
        f"{late.sum():,} of the {busy.sum():,} busier campaigns got no pledge in their first week. If their start "
        "dates are not their real launches, the fit and its forecasts are wrong. Correct them, or leave those years "
        "out with `crowdpromo fit --since`."
    ]
