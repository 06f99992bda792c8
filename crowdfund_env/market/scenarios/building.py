"""From campaigns in days and money to a scenario in epochs and units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...campaign.forecast import BeliefStates, sample_paths
from ...campaign.parameters import MAX_HORIZON
from ...core.errors import InputError
from ...core.types import Floats, Ints
from ...promo.scenario import MAX_GOAL, Scenario
from ..estimation.default_model import rules_of
from ..estimation.future_pace import Outlook
from ..estimation.mean_paths import Campaigns, attraction_for, follow
from ..estimation.model import MarketModel, figure
from ..exports.records import date_of

DIVERSION = 0.5
EPOCHS = 15_000
_PATHS = 200
_LEAST_EPOCHS_A_DAY = 24
_HEADROOM = 1.1  # visitors over pledges, on the busiest day
_QUANTILES = np.array([0, 0.15, 0.35, 0.55, 0.7, 0.82, 0.91, 0.96, 0.99, 0.998, 1])


@dataclass(frozen=True)
class Setting:
    """The platform around a scenario's campaigns, and how finely to cut time and money."""

    day: int | None = None
    market_pledges: float = 0.0  # the whole platform's, a day
    diversion: float = DIVERSION  # the share of visitors who make one
    unit: float | None = None
    epochs: int = EPOCHS


@dataclass(frozen=True)
class _Scale:
    """How real days and pledges become epochs and units."""

    visitors: float  # a day
    bundle: float  # real pledges in one of the scenario's
    per_day: int  # epochs
    unit: float
    sizes: Floats  # of a bundle, over its mean
    chances: Floats


def outlook_of(model: MarketModel, states: BeliefStates, hindsight: Floats) -> Outlook:
    """For ``CrowdPromo-v0``, which has no drift and closes no gap: the fixed pace that leads to the same ending.

    That is the mean of a campaign's funded endings if it is likely to be funded, and else of its failed ones.
    Where ``hindsight`` gives its final total, it ends on that.
    """
    played = sample_paths(rules_of(model), states, _PATHS, np.uint64(0))
    likely = (played.chance.mean(axis=1) >= 0.5)[:, None]
    totals = np.where(likely, played.if_funded, played.raised)
    endings: Floats = np.average(totals, axis=1, weights=np.where(likely, played.chance, 1 - played.chance))
    is_known = ~np.isnan(hindsight)
    endings = np.where(is_known, hindsight, endings)
    pledge = states.beliefs["pledge"].copy()
    campaigns = Campaigns(states.goal, states.length, states.age, states.raised, pledge)
    attraction = attraction_for(model.choice, campaigns, np.maximum(endings, states.raised + pledge / 4))
    error = np.sqrt(states.beliefs["appeal_variance"]).clip(0.01, 3)
    return Outlook(campaigns, attraction, np.where(is_known, 0, error))


def build_scenario(
    model: MarketModel, outlook: Outlook, names: Sequence[str], keys: Mapping[str, object], setting: Setting
) -> Scenario:
    """A scenario in which each campaign gets the pledges of its outlook. ``keys`` go in as they are."""
    campaigns = outlook.campaigns
    choice = model.choice
    left = campaigns.length - campaigns.age
    pledges = follow(choice, campaigns, outlook.attraction)[1]
    scale = _scale(model, campaigns, pledges, setting)
    calendar = None if setting.day is None else {"date": date_of(setting.day), "epochs_per_day": scale.per_day}
    return Scenario.from_dict(
        {
            "horizon": int(left.max()) * scale.per_day,
            "arrival": figure(scale.visitors / scale.bundle / scale.per_day),
            "promotion": choice.promotion,
            "herding": choice.herding,
            "competition": _competition(left, pledges, scale.visitors),
            "surge": {**dict(choice.surge), "span": scale.per_day},
            "money": {"unit": scale.unit, "currency": model.currency},
            "calendar": calendar,
            "projects": [{"name": name, **_project(outlook, j, scale)} for j, name in enumerate(names)],
            **keys,
        }
    )


def _scale(model: MarketModel, campaigns: Campaigns, pledges: Floats, setting: Setting) -> _Scale:
    """``pledges`` are those to all the campaigns on each day to come."""
    visitors = max(max(setting.market_pledges, pledges.mean()) / setting.diversion, _HEADROOM * pledges.max())
    # One pledge of the scenario may stand for several, up to the number that keeps the variance of money right.
    second_moment = 1 + model.size.variation**2
    bundle = float(np.clip(visitors * len(pledges) / setting.epochs, 1, second_moment))
    per_day = max(math.ceil(visitors / bundle), _LEAST_EPOCHS_A_DAY)
    if per_day * int(campaigns.length.max()) > MAX_HORIZON:
        raise InputError(
            f"these campaigns would need {per_day:,} epochs a day, past the limit of {MAX_HORIZON:,} in all; "
            "pass a larger --diversion, or a --model whose herding has a cap"
        )
    unit = _unit(campaigns, float(np.median(campaigns.size)) * bundle, setting.unit)
    return _Scale(visitors, bundle, per_day, unit, *_lognormal(math.sqrt(math.log(second_moment / bundle))))


def _competition(left: Ints, pledges: Floats, visitors: float) -> list[float]:
    """By the number of live campaigns. Whoever is not in the scenario is part of the outside option."""
    live = (left > np.arange(left.max())[:, None]).sum(axis=1)
    # Campaigns that end on the same day share one entry, and so one mean flow.
    flow = np.bincount(live, pledges) / np.maximum(np.bincount(live), 1)
    counts = np.unique(live)
    backing = np.interp(np.arange(1, len(left) + 1), counts, flow[counts]) / visitors
    return [round(float(value), 4) for value in np.log(1 - backing)]


def _project(outlook: Outlook, j: int, scale: _Scale) -> dict[str, object]:
    campaigns = outlook.campaigns
    size = campaigns.size[j]
    table = _pledge_table(scale.sizes * size * scale.bundle / scale.unit, scale.chances)
    mean = scale.unit * sum(amount * chance for amount, chance in table.items())
    goal = max(round(campaigns.goal[j] / scale.unit), 1)
    raised = round(campaigns.raised[j] / scale.unit)
    is_funded = campaigns.raised[j] >= campaigns.goal[j]  # which rounding must not change
    return {
        "goal": goal,
        "attraction": figure(outlook.attraction[j] + math.log(size / mean * scale.bundle / scale.visitors)),
        "attraction_sd": figure(outlook.error[j]),
        "pledges": table,
        "end": int(campaigns.length[j] - campaigns.age[j]) * scale.per_day,
        "raised": max(raised, goal) if is_funded else min(raised, goal - 1),
        "elapsed": int(campaigns.age[j]) * scale.per_day,
    }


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
