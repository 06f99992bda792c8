"""``import``: the campaigns live on a date, as a scenario."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from typing import TypeAlias, Unpack

import numpy as np

from ...campaign.belief_prior import KnownTotals, beliefs_from_totals
from ...campaign.forecast import BeliefStates
from ...campaign.utility import MAX_SLOTS
from ...core.errors import InputError, unknown, whole_number
from ...core.types import Flags, Ints
from ...platform.fitted import BORROWED_NOTE
from ...promo.scenario import MAX_PROJECTS, Scenario
from ..estimation.campaigns import follow
from ..estimation.model import MarketModel, checked_promotion
from ..estimation.notes import ASSUMED
from ..estimation.outlook import Outlook
from ..exports.arguments import DateLike, ReadingOptions, TableLike
from ..exports.records import Export, date_of, day_number
from ..exports.remarks import remark, skipped
from ..exports.words import key
from ..live.campaigns import (
    believable_backers,
    choose_model,
    export_notes,
    from_totals,
    live_campaigns,
    model_notes,
    promotion_note,
)
from ..live.from_log import morning_on, outlook_of, rules_of
from ..scenarios.beliefs import with_beliefs
from ..scenarios.building import DIVERSION, Setting, build_scenario
from .fit import Fit

_DIVERSIONS = (0.01, 0.9)
_WEEK = 7
_MOST_ROUNDING = 0.002  # of all the money raised
_ENV_NOTE = (
    "`recommend` lets appeal drift and owners close gaps, as CrowdPlatform-v0 does. CrowdPromo-v0 has neither, so a "
    "leaderboard on this file gives each campaign the fixed pace of its likelier ending; see `replay`."
)

ModelLike: TypeAlias = Fit | MarketModel | str | PathLike[str]


def import_campaigns(
    projects: TableLike,
    on: DateLike,
    *,
    pledges: TableLike | None = None,
    model: ModelLike | None = None,
    category: str | Sequence[str] | None = None,
    promotion: float | None = None,
    diversion: float = DIVERSION,
    slots: int = 1,
    unit: float | None = None,
    snapshot: bool = False,
    **reading: Unpack[ReadingOptions],
) -> Scenario:
    """Turn the all-or-nothing campaigns live on a date into a scenario, as they stood that morning.

    Rows that are left out are logged as warnings by the logger ``crowdfund_env.market``.

    Args:
        projects: The project table: a path or a DataFrame.
        on: The date.
        pledges: The pledge log. Without one, the amounts raised come from the table's totals.
        model: What ``fit`` returned or saved. By default one is fitted to the pledges before that date.
        category: Keep the campaigns of this category, or of these.
        promotion: The effect to assume, as a log of odds, in place of the model's.
        diversion: The share of a promoted campaign's extra pledges that other campaigns lose.
        slots: The campaigns that can be promoted at once.
        unit: The money in one unit of the scenario; by default a round amount that is small beside a pledge.
        snapshot: Take the table's totals as that morning's, though no state says that they are not final.
        **reading: How to read the files; see ``docs/exports.md``.

    Returns:
        A scenario of ``CrowdPromo-v0``, whose ``notes`` hold every caveat.

    Raises:
        InputError: A file cannot be read without guessing, an argument is out of range, or no campaign is live.
    """
    from ..exports.reading import read_export

    day = day_number(on, "--on")
    whole_number("--slots", slots, 1, MAX_SLOTS)
    check_diversion(diversion)
    if unit is not None and not 0 < unit < np.inf:
        raise InputError(f"--unit must be an amount of money above 0, not {unit!r}")
    promotion = None if promotion is None else checked_promotion(promotion)
    given = load_model(model)
    export = read_export(projects, pledges, reading)
    categories = [category] if isinstance(category, str) else list(category or ())
    live = live_campaigns(export, day)
    chosen = in_categories(export, live, categories, day)

    fitted = choose_model(export, None if pledges is None else export.log_until(day - 1), given, day)
    if pledges is None:
        start = _from_table(fitted, export, live, chosen, day, snapshot)
    else:
        start = _from_log(fitted, export, chosen, day)
        if snapshot:
            remark("--snapshot was not used, as the log gives the amounts raised")
    notes = [*start.notes, *export_notes(export, chosen, day)]
    notes.append(promotion_note(fitted) if promotion is None else ASSUMED.write())
    notes.append(diversion_note(diversion))
    if len(chosen) < len(live):
        notes.append("Campaigns in other categories are not in the scenario, so gains do not count what they lose.")
    if promotion is not None:
        fitted = fitted.replace(choice=fitted.choice.model_copy(update={"promotion": promotion}))

    keys = {
        "name": f"live-{date_of(day)}",
        "description": f"The all-or-nothing campaigns live on the morning of {date_of(day)}"
        + (f", in {' or '.join(categories)}." if categories else "."),
        "notes": list(dict.fromkeys(notes + model_notes(fitted))),
        "slots": slots,
    }
    names = export.projects[chosen].labels()
    scenario = build_scenario(fitted, start.outlook, names, keys, Setting(day, start.traffic, diversion, unit))
    if unit is None and _rounds_too_much(scenario, start):
        with suppress(InputError):  # goals so large that they need the coarser unit
            scenario = build_scenario(fitted, start.outlook, names, keys, Setting(day, start.traffic, diversion, 1.0))
    if start.morning is not None:
        scenario = with_beliefs(scenario, fitted, start.morning, diversion, start.traffic)
    return _marked(scenario, start.estimated)


def load_model(model: ModelLike | None) -> MarketModel | None:
    return None if model is None else MarketModel.load(model.model if isinstance(model, Fit) else model)


def check_diversion(diversion: float) -> None:
    low, high = _DIVERSIONS
    if not low <= diversion <= high:
        raise InputError(f"--diversion must be from {low} to {high}, not {diversion!r}")


def diversion_note(diversion: float) -> str:
    return f"Other campaigns are assumed to lose {diversion:.0%} of what promotion adds; --diversion sets it."


def in_categories(export: Export, live: Ints, categories: Sequence[str], day: int) -> Ints:
    """Those of the ``live`` campaigns that are in any of the ``categories``; all of them if none is given."""
    projects = export.projects
    known = sorted({*projects.category, *projects.subcategory} - {""})
    if categories and not known:
        raise InputError(f"{export.origin}: --category needs a category column; name it with --column category=HEADER")
    inside = np.full(len(projects), not categories)
    for category in categories:
        names = [name for name in known if key(name) == key(category)]
        if not names:
            raise InputError(f"{export.origin}: {unknown('category', category, known):.600}")
        inside |= np.isin(projects.category, names) | np.isin(projects.subcategory, names)
    chosen = live[inside[live]]
    if not len(chosen):
        raise InputError(f"{export.origin}: no campaign in {' or '.join(categories)} is live on {date_of(day)}")
    if len(chosen) > MAX_PROJECTS:
        raise InputError(f"{len(chosen):,} live campaigns are past the limit of {MAX_PROJECTS:,}; pass --category")
    skipped(export.origin, "in another category", len(live) - len(chosen))
    return chosen


@dataclass(frozen=True)
class _Start:
    """The chosen campaigns that morning."""

    outlook: Outlook
    traffic: float  # the whole platform's pledges a day
    estimated: Flags  # whose amount raised is an estimate
    notes: list[str]
    morning: BeliefStates | None = None  # where what they have raised is known


def _from_table(model: MarketModel, export: Export, live: Ints, chosen: Ints, day: int, snapshot: bool) -> _Start:
    found = from_totals(model, export, live, day, snapshot)
    every = found.outlook
    traffic = float(follow(model.choice, every.campaigns, every.attraction)[1][:_WEEK].mean())
    inside = np.isin(live, chosen)
    outlook = Outlook(every.campaigns[inside], every.attraction[inside], every.error[inside])
    if found.estimated[inside].any():
        return _Start(outlook, traffic, found.estimated[inside], found.notes)
    now = outlook.campaigns
    backers = believable_backers(export.projects.backers[chosen], now.raised, found.estimated[inside])
    totals = KnownTotals(now.goal, now.length, now.age, now.raised, backers)
    morning = beliefs_from_totals(rules_of(model), totals)
    notes = [*found.notes, *_forecast_notes(model)]
    return _Start(outlook_of(model, morning), traffic, found.estimated[inside], notes, morning)


def _forecast_notes(model: MarketModel) -> list[str]:
    return [_ENV_NOTE] if model.life else [_ENV_NOTE, BORROWED_NOTE]


def _from_log(model: MarketModel, export: Export, chosen: Ints, day: int) -> _Start:
    assert export.pledges is not None
    log = export.log_until(day - 1)
    skipped(export.log_origin, f"on or after {date_of(day)}", len(export.pledges) - len(log))
    skipped(export.log_origin, "its campaign is not in the scenario", int((~np.isin(log.project, chosen)).sum()))
    found = morning_on(model, export.projects, log, chosen, day)
    notes = [*found.notes, *_forecast_notes(model)]
    return _Start(outlook_of(model, found.morning), found.traffic, np.zeros(len(chosen), bool), notes, found.morning)


def _rounds_too_much(scenario: Scenario, start: _Start) -> bool:
    """Where little has been raised, a unit of 2 would turn a recorded 95 into 96."""
    unit = scenario.score_unit()[0]
    recorded = start.outlook.campaigns.raised[~start.estimated]
    kept = unit * np.array([project.raised for project in scenario.projects])[~start.estimated]
    return bool(unit > 1 and np.abs(kept - recorded).sum() > _MOST_ROUNDING * recorded.sum())


def _marked(scenario: Scenario, estimated: Flags) -> Scenario:
    if not estimated.any():
        return scenario
    pairs = zip(scenario.projects, estimated.tolist(), strict=True)
    return scenario.replace(projects=[project.model_copy(update={"raised_estimated": mark}) for project, mark in pairs])
