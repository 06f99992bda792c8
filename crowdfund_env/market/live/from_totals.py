"""What each live campaign had raised, and at what pace, where there is no log to say."""

from dataclasses import dataclass, replace

import numpy as np

from ...core.types import Flags, Floats, Ints
from ..estimation.future_pace import Outlook, outlook_at
from ..estimation.mean_paths import Campaigns, attraction_for, follow
from ..estimation.model import MarketModel
from ..exports.records import Export, Projects, date_of


@dataclass(frozen=True)
class FromTotals:
    outlook: Outlook
    estimated: Flags  # the campaigns whose amount raised is an estimate
    notes: list[str]


def from_totals(model: MarketModel, export: Export, live: Ints, day: int, snapshot: bool) -> FromTotals:
    """Give each campaign the attraction that leads to its total, and what that would have raised by ``day``.

    With ``snapshot``, every total is taken as that morning's. Otherwise only those that the table shows to be.
    """
    projects = export.projects[live]
    up_to_date = export.is_current(day)
    known = ~np.isnan(projects.pledged)
    current = known & (projects.running | snapshot | (up_to_date and projects.running.any()))
    final = known & ~current

    length = projects.deadline - projects.start + 1
    age = day - projects.start
    relative_goal = projects.goal / model.population.goal
    size = _pledge_sizes(projects, model.size.expected(relative_goal))
    at_launch = Campaigns(projects.goal, length, np.zeros_like(age), np.zeros(len(age)), size)
    target = np.maximum(np.nan_to_num(projects.pledged), size / 4)  # no pace leads to exactly nothing
    attraction = attraction_for(model.choice, at_launch, target, np.where(final, length, age))
    pace = np.where(final | (current & (age > 0)), np.exp(attraction), model.pace.expected(relative_goal))

    replayed = follow(model.choice, at_launch, np.log(pace), age)[0]
    raised = np.where(current, projects.pledged, np.fmin(replayed, projects.pledged))
    campaigns = replace(at_launch, age=age, raised=raised)
    recent_pledges = np.where(current, raised / size, 0) / np.maximum(model.pace.decay * age, 1)
    guess = outlook_at(model, campaigns, pace, model.pace.error(recent_pledges))
    outlook = Outlook(campaigns, np.where(final, attraction, guess.attraction), np.where(final, 0, guess.error))

    trusted = export.worked_out != "pledged" and (up_to_date or snapshot)
    notes = _notes_on_totals(final, current, ~known)
    if current.any() and not (up_to_date or snapshot):
        notes.append(f"The table was exported after {date_of(day)}, so its totals are too high for that morning.")
    return FromTotals(outlook, ~(current & trusted), notes)


def _pledge_sizes(projects: Projects, typical: Floats) -> Floats:
    backed = (projects.backers > 0) & (projects.pledged > 0)
    return np.where(backed, projects.pledged / np.where(backed, projects.backers, 1), typical)


def _notes_on_totals(final: Flags, current: Flags, unknown: Flags) -> list[str]:
    notes = {
        "replayed from final totals, as there is no pledge log: amounts raised so far are estimates, and chances are "
        "hindsight, not forecasts. Pass --pledges, or --snapshot if the totals are that morning's.": final,
        "still running in the table: its totals are taken as raised by that morning, at an even pace.": current,
        "known by goal and dates alone: pace and amount raised are estimates, typical of that goal. "
        "Name the totals with --column pledged=HEADER, or pass --pledges.": unknown,
    }
    return [f"{_how_many(rows)} {text}" for text, rows in notes.items() if rows.any()]


def _how_many(rows: Flags) -> str:
    return "The campaigns are" if rows.all() else f"Of the live campaigns, {rows.sum()} of {len(rows)} are"
