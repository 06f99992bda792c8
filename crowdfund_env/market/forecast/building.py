"""From campaigns in days and money to a scenario in epochs and units."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from ...core.errors import InputError
from ...core.types import Floats
from ...promo.scenario import MAX_GOAL, MAX_HORIZON, Scenario
from ..estimation.campaigns import Campaigns, follow
from ..estimation.model import MarketModel, figure
from ..estimation.outlook import Outlook
from ..exports.records import date_of

DIVERSION = 0.5
EPOCHS = 15_000
_LEAST_EPOCHS_A_DAY = 24
_QUANTILES = np.array([0, 0.15, 0.35, 0.55, 0.7, 0.82, 0.91, 0.96, 0.99, 0.998, 1])


def build_scenario(
    model: MarketModel,
    outlook: Outlook,
    names: Sequence[str],
    keys: dict[str, Any],
    *,
    day: int | None = None,
    market_pledges: float = 0.0,
    diversion: float = DIVERSION,
    unit: float | None = None,
    epochs: int = EPOCHS,
) -> Scenario:
    """A scenario in which each campaign gets the pledges of its outlook. ``keys`` go in as they are.

    ``market_pledges`` is the whole platform's pledges a day, and ``diversion`` the share of visitors who make one.
    """
    campaigns, choice = outlook.campaigns, model.choice
    left = campaigns.length - campaigns.age
    pledges = follow(choice, campaigns, outlook.attraction)[1]
    # Campaigns that end on the same day share one entry of `competition`, and so one mean flow.
    live = (left > np.arange(left.max())[:, None]).sum(axis=1)
    flow = np.bincount(live, pledges) / np.maximum(np.bincount(live), 1)
    visitors = max(max(market_pledges, pledges.mean()) / diversion, 1.1 * pledges.max())

    # One pledge of the scenario may stand for several, up to the number that keeps the variance of money right.
    second_moment = 1 + model.size.variation**2
    bundle = float(np.clip(visitors * left.max() / epochs, 1, second_moment))
    per_day = max(math.ceil(visitors / bundle), _LEAST_EPOCHS_A_DAY)
    if per_day * int(campaigns.length.max()) > MAX_HORIZON:
        raise InputError(
            f"these campaigns would need {per_day:,} epochs a day, past the limit of {MAX_HORIZON:,} in all; "
            "pass a larger --diversion, or a --model whose herding has a cap"
        )
    unit = _unit(campaigns, float(np.median(campaigns.size)) * bundle, unit)
    sizes, chances = _lognormal(math.sqrt(math.log(second_moment / bundle)))
    # Whoever is not in the scenario, in another category or launched later, is part of the outside option.
    outside = np.log(1 - np.interp(np.arange(1, len(left) + 1), np.unique(live), flow[np.unique(live)]) / visitors)

    projects = []
    for j, name in enumerate(names):
        table = _pledge_table(sizes * campaigns.size[j] * bundle / unit, chances)
        mean = unit * sum(amount * chance for amount, chance in table.items())
        goal, raised = max(round(campaigns.goal[j] / unit), 1), round(campaigns.raised[j] / unit)
        projects.append(
            {
                "name": name,
                "goal": goal,
                "attraction": figure(outlook.attraction[j] + math.log(campaigns.size[j] / mean * bundle / visitors)),
                "attraction_sd": figure(outlook.error[j]),
                "pledges": table,
                "end": int(left[j]) * per_day,
                "raised": max(raised, goal) if campaigns.raised[j] >= campaigns.goal[j] else min(raised, goal - 1),
                "elapsed": int(campaigns.age[j]) * per_day,
            }
        )
    return Scenario.from_dict(
        {
            "horizon": int(left.max()) * per_day,
            "arrival": figure(visitors / bundle / per_day),
            "promotion": choice.promotion,
            "herding": choice.herding,
            "competition": [round(float(value), 4) for value in outside],
            "surge": {**dict(choice.surge), "span": per_day},
            "money": {"unit": unit, "currency": model.currency},
            "calendar": None if day is None else {"date": date_of(day), "epochs_per_day": per_day},
            "projects": projects,
            **keys,
        }
    )


def _unit(campaigns: Campaigns, pledge: float, given: float | None) -> float:
    """A round amount that is small beside a typical ``pledge`` and, within reason, beside every goal."""
    least = max(campaigns.goal.max(), campaigns.raised.max(), 1e5 * campaigns.size.max()) * 10 / MAX_GOAL
    if given is not None:
        if not least <= given <= pledge:
            raise InputError(f"--unit must be from {least:.2g} to {pledge:.4g}, the size of a pledge, not {given:g}")
        return given
    most = max(min(pledge / 8, max(campaigns.goal.min() / 100, pledge / 160), campaigns.goal.min()), least)
    power = 10.0 ** math.floor(math.log10(most))
    return figure(max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9)))


def _lognormal(spread: float) -> tuple[Floats, Floats]:
    """The mean within each band of a lognormal whose own mean is 1, and the chance of that band."""
    chances = np.diff(_QUANTILES)
    return np.diff(special.ndtr(special.ndtri(_QUANTILES) - spread)) / chances, chances


def _pledge_table(amounts: Floats, chances: Floats) -> dict[int, float]:
    whole, band = np.unique(np.maximum(np.round(amounts), 1).astype(np.int64), return_inverse=True)
    return dict(zip(whole.tolist(), np.round(np.bincount(band, chances), 6).tolist(), strict=True))
