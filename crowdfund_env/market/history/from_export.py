"""From an export to the history that a replay plays."""

from dataclasses import replace

import numpy as np

from ...campaign.belief import BELIEF, set_prior, update_pledge
from ...core.compilation.jit import kernel
from ...core.types import Floats, Ints, Records
from ..estimation.panel import History, counted, lay_out
from ..exports.records import Pledges, Projects
from .dynamics import RealCampaigns, RealDays, RealHistory


def counted_as_before(log: Pledges, day: int) -> tuple[Pledges, list[str]]:
    """``counted``, with any guess at the size of a pledge made from the days before ``day``, if they allow one."""
    past, notes = counted(log[log.day < day])
    if not notes:
        return counted(log)
    size = past.amount.sum() / past.count.sum()
    return replace(log, count=np.maximum(np.round(log.amount / size), log.amount > 0)), notes


def real_history(projects: Projects, log: Pledges, chosen: Ints, played: range, rules: Records) -> RealHistory:
    """The campaigns ``chosen``, which are in order of launch, over the days ``played``, from a counted log."""
    last_day = int(projects.deadline[chosen].max())
    history = lay_out(projects, log, chosen, last_day)
    paid_on_time = (log.day <= projects.deadline[log.project]) & (log.amount >= 0)
    on_time = lay_out(projects, log[paid_on_time], chosen, last_day).days
    days = history.days
    lasts = history.first_rows + history.length - 1
    settled_before = _without_withdrawn(history)
    campaigns = RealCampaigns(
        goal=history.goal,
        start=history.start - played.start,
        length=history.length,
        first=history.first_rows,
        backed=history.raised - _top_ups(history, settled_before[lasts], days.count[lasts]),
        final=history.raised,
        cancelled=projects.cancelled[chosen],
        category=_numbered(projects.category[chosen].tolist()),
    )

    def real_days(before: Floats, withdrawn: Floats, pledges: Floats) -> RealDays:
        after = np.roll(before, -1)
        after[lasts] = campaigns.backed
        return RealDays(before, after, withdrawn, pledges)

    return RealHistory(
        campaigns=campaigns,
        known=real_days(days.before, days.withdrawn, on_time.count),
        settled=real_days(settled_before, np.zeros(len(days.count)), days.count),
        mean_pledge=_mean_pledges(rules, campaigns, on_time.amount, on_time.count),
        promoted=on_time.promoted > 0.5,
        horizon=len(played),
    )


def _without_withdrawn(history: History) -> Floats:
    """What each day began with, had the pledges that were withdrawn never come. A slot must not multiply those."""
    days = history.days
    passing = days.amount - days.kept - days.withdrawn
    earlier = np.cumsum(passing) - passing
    to_come = history.total(passing)[days.campaign] - (earlier - earlier[history.first_rows][days.campaign])
    has_any = history.total(days.withdrawn)[days.campaign] > 0
    return np.where(has_any, (days.before + to_come).clip(0), days.before)


def _numbered(categories: list[str]) -> Ints:
    """In order of first use, so that no number tells of a later launch."""
    numbers = {"": -1}
    return np.array([numbers.setdefault(category, len(numbers) - 1) for category in categories], np.int64)


def _mean_pledges(rules: Records, campaigns: RealCampaigns, money: Floats, pledges: Floats) -> Floats:
    """On each day, the mean pledge that the model expects from the campaign's earlier ones."""
    means = np.zeros(len(money))
    _fill_means(rules, np.zeros(len(campaigns.goal), BELIEF), campaigns, money, pledges, means)
    return means


@kernel(allocates=False)
def _fill_means(
    all_rules: Records, beliefs: Records, campaigns: RealCampaigns, money: Floats, pledges: Floats, means: Floats
) -> None:
    for j in range(len(campaigns.goal)):
        belief = beliefs[j]
        set_prior(all_rules[0], belief, campaigns.goal[j])
        for day in range(campaigns.first[j], campaigns.first[j] + campaigns.length[j]):
            means[day] = belief.pledge
            update_pledge(belief, money[day], pledges[day])


def _top_ups(history: History, before: Floats, count: Floats) -> Floats:
    """What an owner is taken to have added on the last day: money past the usual size of pledge, up to the gap.

    Promotion brings backers, not owners, so this part is never multiplied. ``before`` and ``count`` are that day's.
    """
    earlier_count = history.total(history.days.count) - count
    usual = before / np.maximum(earlier_count, 1)
    gap = np.maximum(history.goal - before - count * usual, 0)
    return np.where((history.raised >= history.goal) & (earlier_count > 0), gap, 0.0)
