"""The state of each live campaign on a date, from a log or from the table's totals. Every command loads it here."""

from dataclasses import dataclass

import numpy as np

from ...campaign.belief_prior import KnownTotals, beliefs_from_totals
from ...campaign.forecast import BeliefStates
from ...core.types import Flags, Floats, Ints
from ..estimation.default_model import past_promotion, rules_of
from ..estimation.future_pace import Outlook
from ..estimation.mean_paths import follow
from ..estimation.model import MarketModel
from ..estimation.panel import belief_states_at, counted, lay_out
from ..exports.records import Export, date_of
from ..exports.remarks import skipped
from .from_log import coverage_warnings, last_logged_day, recent_traffic
from .from_totals import from_totals

_WEEK = 7


@dataclass(frozen=True)
class LiveStates:
    """Campaigns as a day begins."""

    states: BeliefStates
    estimated: Flags  # whose amount raised is an estimate
    pledges: Floats  # so far; NaN where the files do not say
    progress: list[tuple[float, ...]]  # raised as each day up to this one began, where that is known
    traffic: float  # the whole platform's pledges a day
    notes: list[str]
    outlook: Outlook | None = None  # with no log: the pace that leads to each total


def load_live(model: MarketModel, export: Export, live: Ints, day: int, snapshot: bool = False) -> LiveStates:
    """The campaigns ``live`` on ``day``. With ``snapshot`` and no log, every total is taken as that morning's."""
    if export.pledges is None:
        return _from_table(model, export, live, day, snapshot)
    log = export.log_until(day - 1)
    skipped(export.log_origin, f"on or after {date_of(day)}", len(export.pledges) - len(log))
    log, guessed_counts = counted(log if not export.promotions else export.promotions.marked(log))
    history = lay_out(export.projects, log, live, last_logged_day(log, day - 1) if len(log) else day - 1)
    age = day - history.start
    earlier = np.split(history.days.before, np.cumsum(history.seen)[:-1])
    unseen = age - history.seen
    pledges = np.bincount(log.project, log.count, len(export.projects))[live].astype(float)
    return LiveStates(
        states=belief_states_at(rules_of(model), history, np.arange(len(live)), age, past_promotion(model)),
        estimated=np.zeros(len(live), bool),
        pledges=pledges * np.nan if guessed_counts else pledges,
        progress=[(*days.tolist(), *[float(history.raised[j])] * (unseen[j] + 1)) for j, days in enumerate(earlier)],
        traffic=recent_traffic(log) if len(log) else 0.0,
        notes=guessed_counts + coverage_warnings(log, history.start, day),
    )


def _from_table(model: MarketModel, export: Export, live: Ints, day: int, snapshot: bool) -> LiveStates:
    found = from_totals(model, export, live, day, snapshot)
    now = found.outlook.campaigns
    # A count that belies the total, or that goes with a later one, says nothing about the size of a pledge.
    backers = export.projects.backers[live]
    backers = np.where(~found.estimated & ((backers > 0) == (now.raised > 0)), backers, np.nan)
    return LiveStates(
        states=beliefs_from_totals(rules_of(model), KnownTotals(now.goal, now.length, now.age, now.raised, backers)),
        estimated=found.estimated,
        pledges=np.where(backers >= 0, backers, np.nan),
        progress=[()] * len(live),
        traffic=float(follow(model.choice, now, found.outlook.attraction)[1][:_WEEK].mean()),
        notes=found.notes,
        outlook=found.outlook,
    )
