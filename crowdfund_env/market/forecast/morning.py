"""Campaigns as they stood one morning, from the log up to the night before."""

from dataclasses import replace

import numpy as np

from ...core.types import Ints
from ..estimation.history import LATE_DAYS, counted, lay_out
from ..estimation.model import MarketModel
from ..estimation.outlook import Outlook, assess
from ..exports.records import Pledges, Projects, date_of


def outlook_on(
    model: MarketModel, projects: Projects, log: Pledges, chosen: Ints, day: int
) -> tuple[Outlook, float, list[str]]:
    """From a log that ends before ``day``: the outlook, the platform's pledges a day, and any caveats."""
    (log, notes), until, market = counted(log), day - 1, 0.0
    if not len(log):
        notes.append(f"The log has no pledge before {date_of(day)}, so every campaign starts with nothing.")
    else:
        first, last = int(log.day.min()), int(log.day.max())
        market = float(log.count[log.day > last - 14].sum() / min(last - first + 1, 14))
        if market * (until - last) > 10:  # too long a silence to be chance
            until = last
            notes.append(f"The log stops on {date_of(last)}; whatever was pledged since then is missing.")
        if early := int((projects.start[chosen] < first - LATE_DAYS).sum()):
            notes.append(f"The log begins on {date_of(first)}, after {early} of these launched; they may have more.")
    history = lay_out(projects, log, chosen, until)
    if model.promotion_is_assumed:  # the assumption must not change how the past is read
        history = replace(history, days=replace(history.days, promoted=np.zeros(len(history.days))))
    if model.pace.lift + model.pace.top_up**2 > 0.3:
        notes.append(
            "Campaigns short of their goal are given a faster pace than they have shown, as in the fitted data they "
            "catch up late; that makes their chances fairer, but their gains from promotion lean high."
        )
    return assess(model, history, day - history.start), market, notes
