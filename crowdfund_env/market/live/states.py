"""The live campaigns as ``today`` sees them, from a log or from the table's totals alone."""

from dataclasses import dataclass

import numpy as np

from ...campaign.belief_prior import KnownTotals, beliefs_from_totals
from ...campaign.forecast import BeliefStates
from ...core.types import Flags, Floats, Ints
from ..estimation.history import counted, lay_out
from ..estimation.model import MarketModel
from ..estimation.notes import GOALS_ESTIMATED
from ..exports.records import Export, Promotions, date_of
from ..exports.remarks import skipped
from .campaigns import believable_backers, from_totals
from .from_log import morning_on, rules_of


@dataclass(frozen=True)
class MorningView:
    morning: BeliefStates
    estimated: Flags  # whose amount raised is an estimate
    goals_estimated: bool
    pledges: Floats  # so far; NaN where the files do not say
    progress: list[tuple[float, ...]]  # raised on each morning up to this one, where that is known
    warnings: list[str]
    notes: list[str]


def view_from_log(model: MarketModel, export: Export, calendar: Promotions, live: Ints, day: int) -> MorningView:
    assert export.pledges is not None
    log = export.log_until(day - 1)
    skipped(export.log_origin, f"on or after {date_of(day)}", len(export.pledges) - len(log))
    found = morning_on(model, export.projects, calendar.marked(log) if len(calendar) else log, live, day)
    counted_log, guessed_counts = counted(log)
    history = lay_out(export.projects, counted_log, live, day - 1)
    mornings = np.split(history.days.before, np.cumsum(history.seen)[:-1])
    progress = [(*before.tolist(), float(now)) for before, now in zip(mornings, history.raised, strict=True)]
    pledges = np.bincount(counted_log.project, counted_log.count, len(export.projects))[live].astype(float)
    if guessed_counts:
        pledges[:] = np.nan
    return MorningView(
        morning=found.morning,
        estimated=np.zeros(len(live), bool),
        goals_estimated=export.worked_out == "goal",
        pledges=pledges,
        progress=progress,
        warnings=found.notes + _on_goals(export),
        notes=[],
    )


def _on_goals(export: Export) -> list[str]:
    return [GOALS_ESTIMATED.write()] if export.worked_out == "goal" else []


def view_from_table(model: MarketModel, export: Export, live: Ints, day: int) -> MorningView:
    """The totals are taken as that morning's, unless the table shows that it was exported later."""
    is_current = export.is_current(day)
    found = from_totals(model, export, live, day, snapshot=is_current)
    projects = export.projects[live]
    warnings = _on_goals(export)
    if unknown := int(np.isnan(projects.pledged).sum()):
        warnings.append(
            f"The table has no total for {unknown:,} of the live campaigns, so their amounts raised are estimates, "
            "typical of their goals. Name the totals with --column pledged=HEADER, or pass --pledges."
        )
    if not is_current and unknown < len(live):
        warnings.append(
            f"The table was exported after {date_of(day)}, so amounts raised are estimates from later totals, and "
            "chances are partly hindsight. Pass --pledges."
        )
    note = (
        "With no pledge log, each total is taken to have come in at an even pace, so a recent rush or lull is missed."
    )
    campaigns = found.outlook.campaigns
    pledges = believable_backers(projects.backers, campaigns.raised, found.estimated)
    totals = KnownTotals(campaigns.goal, campaigns.length, campaigns.age, campaigns.raised, pledges)
    return MorningView(
        morning=beliefs_from_totals(rules_of(model), totals),
        estimated=found.estimated,
        goals_estimated=export.worked_out == "goal",
        pledges=np.where(pledges >= 0, pledges, np.nan),
        progress=[()] * len(live),
        warnings=warnings,
        notes=[note],
    )
