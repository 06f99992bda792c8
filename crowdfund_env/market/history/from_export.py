"""From an export to the history that a replay plays."""

from dataclasses import replace

import numpy as np

from ...core.types import Floats, Ints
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


def real_history(projects: Projects, log: Pledges, chosen: Ints, first_day: int) -> RealHistory:
    """The campaigns ``chosen``, which are in order of launch, from a counted log."""
    last_day = int(projects.deadline[chosen].max())
    history = lay_out(projects, log, chosen, last_day)
    firsts = np.cumsum(history.length) - history.length
    lasts = firsts + history.length - 1
    start = history.start - first_day
    campaigns = RealCampaigns(
        goal=history.goal,
        start=start,
        length=history.length,
        first=firsts,
        backed=history.raised - _top_ups(history, lasts),
        final=history.raised,
        cancelled=projects.cancelled[chosen],
    )
    on_time = lay_out(projects, log[log.day <= projects.deadline[log.project]], chosen, last_day).days
    days = RealDays(on_time.before, on_time.count, on_time.promoted > 0.5)
    others = log[~np.isin(log.project, chosen) & (log.day >= first_day)]
    horizon = int((start + history.length).max())
    other_pledges = np.bincount(others.day - first_day, others.count, horizon)[:horizon].astype(float)
    return RealHistory(campaigns, days, other_pledges)


def _top_ups(history: History, lasts: Ints) -> Floats:
    """What an owner is taken to have added on the last day: money past the usual size of pledge, up to the gap.

    Promotion brings backers, not owners, so this part is never multiplied.
    """
    last = history.days[lasts]
    earlier_count = history.total(history.days.count) - last.count
    usual = last.before / np.maximum(earlier_count, 1)
    gap = np.maximum(history.goal - last.before - last.count * usual, 0)
    return np.where((history.raised >= history.goal) & (earlier_count > 0), gap, 0.0)
