"""``import``: the campaigns live on a date, as a scenario."""

from collections.abc import Sequence
from contextlib import suppress
from os import PathLike
from typing import TypeAlias, Unpack

import numpy as np

from ...campaign.parameters import MAX_SLOTS
from ...core.errors import InputError, whole_number
from ...core.types import Flags, Floats
from ...platform.fitted import BORROWED_NOTE
from ...promo.scenario import Scenario
from ..estimation.default_model import model_on, promotion_note
from ..estimation.model import MarketModel, checked_promotion
from ..estimation.notes import ASSUMED, NoteKind, without
from ..exports.arguments import DateLike, ReadingOptions, TableLike
from ..exports.records import date_of, day_number
from ..exports.remarks import remark, skipped
from ..live.loading import load_live
from ..live.selection import find_live, in_categories
from ..scenarios.building import DIVERSION, Setting, build_scenario, outlook_of
from ..scenarios.whatif_beliefs import with_beliefs
from .fit import Fit

_DIVERSIONS = (0.01, 0.9)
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
        snapshot: Take the table's totals as that morning's; the same as ``exported=on``.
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
    if snapshot and pledges is not None:
        remark("--snapshot was not used, as the log gives the amounts raised")
    elif snapshot and reading.get("exported") is None:
        reading["exported"] = date_of(day)
    export = read_export(projects, pledges, reading, day=day)
    categories = [category] if isinstance(category, str) else list(category or ())
    live = find_live(export, day, prefer_final=True)
    chosen = in_categories(export, live.rows, categories, day)

    fitted = model_on(export, given, day)
    found = load_live(fitted, live)
    if export.pledges is not None:
        others = ~np.isin(export.log_until(day - 1).project, chosen)
        skipped(export.log_origin, "its campaign is not in the scenario", int(others.sum()))
    inside = np.flatnonzero(np.isin(live.rows, chosen))
    estimated = found.estimated[inside]
    states = found.states.take(inside)
    outlook = outlook_of(fitted, states, found.hindsight[inside])
    notes = [*found.warnings, *found.notes, _ENV_NOTE, *([] if fitted.life else [BORROWED_NOTE]), *live.doubts(chosen)]
    notes.append(promotion_note(fitted) if promotion is None else ASSUMED.write())
    notes.append(diversion_note(diversion))
    if len(chosen) < len(live.rows):
        notes.append("Campaigns in other categories are not in the scenario, so gains do not count what they lose.")
    if promotion is not None:
        fitted = fitted.replace(choice=fitted.choice.model_copy(update={"promotion": promotion}))

    keys = {
        "name": f"live-{date_of(day)}",
        "description": f"The all-or-nothing campaigns live on the morning of {date_of(day)}"
        + (f", in {' or '.join(categories)}." if categories else "."),
        "notes": list(dict.fromkeys(notes + without(NoteKind.PROMOTION, fitted.notes))),
        "slots": slots,
    }
    names = export.projects[chosen].labels()
    scenario = build_scenario(fitted, outlook, names, keys, Setting(day, found.traffic, diversion, unit))
    if unit is None and _rounds_too_much(scenario, states.raised, estimated):
        with suppress(InputError):  # goals so large that they need the coarser unit
            scenario = build_scenario(fitted, outlook, names, keys, Setting(day, found.traffic, diversion, 1.0))
    scenario = with_beliefs(scenario, fitted, states, diversion, found.traffic)
    return _marked(scenario, estimated)


def load_model(model: ModelLike | None) -> MarketModel | None:
    return None if model is None else MarketModel.load(model.model if isinstance(model, Fit) else model)


def check_diversion(diversion: float) -> None:
    low, high = _DIVERSIONS
    if not low <= diversion <= high:
        raise InputError(f"--diversion must be from {low} to {high}, not {diversion!r}")


def diversion_note(diversion: float) -> str:
    return f"Other campaigns are assumed to lose {diversion:.0%} of what promotion adds; --diversion sets it."


def _rounds_too_much(scenario: Scenario, raised: Floats, estimated: Flags) -> bool:
    """Where little has been raised, a unit of 2 would turn a recorded 95 into 96."""
    unit = scenario.score_unit()[0]
    recorded = raised[~estimated]
    kept = unit * np.array([project.raised for project in scenario.projects])[~estimated]
    return bool(unit > 1 and np.abs(kept - recorded).sum() > _MOST_ROUNDING * recorded.sum())


def _marked(scenario: Scenario, estimated: Flags) -> Scenario:
    if not estimated.any():
        return scenario
    pairs = zip(scenario.projects, estimated.tolist(), strict=True)
    return scenario.replace(projects=[project.model_copy(update={"raised_estimated": mark}) for project, mark in pairs])
