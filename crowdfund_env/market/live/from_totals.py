"""The state of campaigns that are known by the table's totals alone."""

import numpy as np

from ...campaign.belief_prior import KnownTotals, beliefs_from_totals
from ...core.types import Floats, Ints
from ..estimation.default_model import rules_of
from ..estimation.mean_paths import Campaigns, attraction_for, follow
from ..estimation.model import MarketModel
from ..exports.records import Export, Projects
from .export_date import ExportDate
from .from_log import KnownStates


def from_totals(model: MarketModel, export: Export, live: Ints, date: ExportDate) -> tuple[KnownStates, Floats]:
    """Their states; and the final total to which a total from a later day leads, or else NaN.

    Such a campaign has what the pace behind that total would have raised by now. One with no total is at its launch.
    """
    own = export.projects[live]
    length = own.deadline - own.start + 1
    age = date.day - own.start
    has_total = ~np.isnan(own.pledged)
    total_age = np.where(has_total, np.clip(date.table[live] - own.start, 0, length), 0).astype(np.int64)
    is_later = total_age > age

    size = _pledge_sizes(own, model.size.expected(own.goal / model.population.goal))
    at_launch = Campaigns(own.goal, length, np.zeros_like(age), np.zeros(len(age)), size)
    total = np.nan_to_num(own.pledged)
    attraction = attraction_for(model.choice, at_launch, np.maximum(total, size / 4), total_age)  # no pace leads to 0
    raised = np.where(is_later, np.minimum(follow(model.choice, at_launch, attraction, age)[0], total), total)

    guessed = is_later | ~has_total | (export.worked_out == "pledged")
    # A count that belies the total, or that goes with a later one, says nothing about the size of a pledge.
    backers = np.where(~guessed & ((own.backers > 0) == (raised > 0)) & (own.backers >= 0), own.backers, np.nan)
    counts = np.where(is_later, raised / size, backers)
    states = beliefs_from_totals(
        rules_of(model), KnownTotals(own.goal, length, np.minimum(total_age, age), raised, counts)
    )
    final = np.where(is_later, follow(model.choice, at_launch, attraction)[0], np.nan)
    return KnownStates(states, guessed, backers, [np.zeros(0)] * len(live)), final


def _pledge_sizes(projects: Projects, typical: Floats) -> Floats:
    backed = (projects.backers > 0) & (projects.pledged > 0)
    return np.where(backed, projects.pledged / np.where(backed, projects.backers, 1), typical)
