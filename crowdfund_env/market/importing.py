"""``import``: the campaigns live on a date, as a scenario."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from typing import TypeAlias, Unpack

import numpy as np

from ..core.errors import InputError, unknown, whole_number
from ..core.types import Flags, Ints
from ..promo.scenario import MAX_PROJECTS, MAX_SLOTS, Scenario
from .estimation.campaigns import Campaigns, attraction_for, follow
from .estimation.fitting import fit_log
from .estimation.history import LATE_DAYS
from .estimation.model import ASSUMED_PROMOTION, MarketModel, checked_promotion, figure
from .estimation.notes import ASSUMED, OBSERVED, NoteKind, without
from .estimation.outlook import Outlook, outlook_at
from .exports.arguments import DateLike, ReadingOptions, TableLike
from .exports.columns import key
from .exports.records import Export, Pledges, Projects, date_of, day_number
from .exports.remarks import remark, skipped
from .fitting import Fit
from .forecast.building import DIVERSION, build_scenario
from .forecast.morning import outlook_on

# Without a model, one is fitted to the latest campaigns, if there are enough.
_FIT_DAYS = 3 * 365
_FIT_CAMPAIGNS = 5_000
_LEAST_CAMPAIGNS = 10
_LEAST_PLEDGES = 300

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
        **reading: How to read the files; see ``docs/exports.md``.

    Returns:
        A scenario of ``CrowdPromo-v0``, whose ``notes`` hold every caveat.

    Raises:
        InputError: A file cannot be read without guessing, an argument is out of range, or no campaign is live.
    """
    from .exports.reading import read_export

    day = day_number(on, "--on")
    whole_number("--slots", slots, 1, MAX_SLOTS)
    if not 0.01 <= diversion <= 0.9:
        raise InputError(f"--diversion must be from 0.01 to 0.9, not {diversion!r}")
    if unit is not None and not 0 < unit < np.inf:
        raise InputError(f"--unit must be an amount of money above 0, not {unit!r}")
    promotion = None if promotion is None else checked_promotion(promotion)
    given = None if model is None else MarketModel.load(model.model if isinstance(model, Fit) else model)
    export = read_export(projects, pledges, reading)
    categories = [category] if isinstance(category, str) else list(category or ())
    live, chosen = _select(export, day, categories)

    log = None if export.pledges is None else export.log_until(day - 1)
    fitted, notes = _choose_model(export, log, given, day)
    if log is None:
        outlook, more = _replay(fitted, export.projects[live], day)
        market = float(follow(fitted.choice, outlook.campaigns, outlook.attraction)[1][:7].mean())
        inside = np.isin(live, chosen)
        outlook = Outlook(outlook.campaigns[inside], outlook.attraction[inside], outlook.error[inside])
    else:
        assert export.pledges is not None
        skipped(export.log_origin, f"on or after {date_of(day)}", len(export.pledges) - len(log))
        skipped(export.log_origin, "its campaign is not in the scenario", int((~np.isin(log.project, chosen)).sum()))
        outlook, market, more = outlook_on(fitted, export.projects, log, chosen, day)
    if promotion is not None:
        fitted = fitted.replace(choice=fitted.choice.model_copy(update={"promotion": promotion}))
    if promotion is not None or fitted.promotion_is_assumed:
        more.append(ASSUMED.write())
    else:
        more.append(OBSERVED.write(effect=fitted.choice.promotion, error=fitted.standard_errors["promotion"]))
    more.append(f"Other campaigns are assumed to lose {diversion:.0%} of what promotion adds; --diversion sets it.")
    if len(chosen) < len(live):
        more.append("Campaigns in other categories are not in the scenario, so gains do not count what they lose.")
    keys = {
        "name": f"live-{date_of(day)}",
        "description": f"The all-or-nothing campaigns live on the morning of {date_of(day)}"
        + (f", in {' or '.join(categories)}." if categories else "."),
        "notes": list(dict.fromkeys(more + notes)),
        "slots": slots,
    }
    names = _names(export.projects[chosen])
    return build_scenario(fitted, outlook, names, keys, day=day, market_pledges=market, diversion=diversion, unit=unit)


def _select(export: Export, day: int, categories: list[str]) -> tuple[Ints, Ints]:
    """The live campaigns, and those of them in the categories."""
    projects, date = export.projects, date_of(day)
    live = (projects.start <= day) & (day <= projects.deadline)
    skipped(export.origin, f"not live on {date}", int((~live).sum()))
    if export.pledges is None:  # with a log, a final state would be news from the future
        skipped(export.origin, "cancelled, on a day that the table does not give", int(projects.cancelled[live].sum()))
        live &= ~projects.cancelled
    if not live.any():
        raise InputError(
            f"{export.origin}: no all-or-nothing campaign is live on {date}; pass an --on date "
            f"from {date_of(projects.start.min())} to {date_of(projects.deadline.max())}"
        )
    known = sorted({*projects.category, *projects.subcategory} - {""})
    if categories and not known:
        raise InputError(f"{export.origin}: --category needs a category column; name it with --column category=HEADER")
    chosen = live & (not categories)
    for category in categories:
        if not (names := [name for name in known if key(name) == key(category)]):
            raise InputError(f"{export.origin}: {unknown('category', category, known):.600}")
        chosen |= live & (np.isin(projects.category, names) | np.isin(projects.subcategory, names))
    if not chosen.any():
        raise InputError(f"{export.origin}: no campaign in {' or '.join(categories)} is live on {date}")
    if chosen.sum() > MAX_PROJECTS:
        raise InputError(f"{chosen.sum():,} live campaigns are past the limit of {MAX_PROJECTS:,}; pass --category")
    skipped(export.origin, "in another category", int((live & ~chosen).sum()))
    return np.flatnonzero(live), np.flatnonzero(chosen)


def _choose_model(
    export: Export, log: Pledges | None, model: MarketModel | None, day: int
) -> tuple[MarketModel, list[str]]:
    projects, notes = export.projects, []
    if model is None and log is not None and len(log):
        since = max(day - _FIT_DAYS, log.day.min() - LATE_DAYS)
        past = np.flatnonzero((since <= projects.start) & (projects.start <= log.day.max()))
        past = np.sort(past[np.argsort(projects.start[past], kind="stable")][-_FIT_CAMPAIGNS:])
        rows = np.isin(log.project, past) & (log.amount > 0)
        backed, count = len(np.unique(log.project[rows])), np.nan_to_num(log.count[rows], nan=1).sum()
        if backed >= _LEAST_CAMPAIGNS and count >= _LEAST_PLEDGES:
            try:
                model = fit_log(export, log, past, ASSUMED_PROMOTION).model
            except InputError as error:
                remark(f"no model could be fitted to the log: {error}")
    if model is None or model.name in MarketModel.builtin_names():
        model = _rescaled(model or MarketModel.load("catarse"), float(np.median(projects.goal[projects.start <= day])))
        notes.append(
            "Herding and surges are those fitted to Catarse (Brazil, 2011 to 2014), not to this export; "
            "with a long enough pledge log, `crowdpromo fit` makes a --model of your own."
        )
    elif model.currency != export.currency and all((model.currency, export.currency)):
        raise InputError(f"the model is in {model.currency} but the export is in {export.currency}; fit it again")
    if model.until >= date_of(day):
        notes.append(f"The model was fitted to pledges up to {model.until}, so it has seen past {date_of(day)}.")
    notes += without(NoteKind.PROMOTION, model.notes)
    return model.replace(currency=export.currency or model.currency), notes


def _rescaled(model: MarketModel, goal: float) -> MarketModel:
    """Move another platform's model to a currency in which the median goal is ``goal``."""
    return model.replace(
        currency="",
        population=model.population.model_copy(update={"goal": goal}),
        size=model.size.model_copy(update={"mean": figure(model.size.mean * goal / model.population.goal)}),
    )


def _replay(model: MarketModel, projects: Projects, day: int) -> tuple[Outlook, list[str]]:
    """Give each campaign the attraction that leads to its total, and what that would have raised by ``day``."""
    length, age = projects.deadline - projects.start + 1, day - projects.start
    relative = projects.goal / model.population.goal
    known = ~np.isnan(projects.pledged)
    final, current = known & ~projects.running, known & projects.running
    backed = (projects.backers > 0) & (projects.pledged > 0)
    size = np.where(backed, projects.pledged / np.where(backed, projects.backers, 1), model.size.expected(relative))
    new = Campaigns(projects.goal, length, 0 * age, np.zeros(len(age)), size)
    target = np.maximum(np.nan_to_num(projects.pledged), size / 4)
    attraction = attraction_for(model.choice, new, target, np.where(final, length, age))
    pace = np.where(final | (current & (age > 0)), np.exp(attraction), model.pace.expected(relative))
    raised = np.where(current, projects.pledged, follow(model.choice, new, np.log(pace), age)[0])
    campaigns = replace(new, age=age, raised=np.where(final, np.minimum(raised, projects.pledged), raised))
    recent = np.where(current, raised / size, 0) / np.maximum(model.pace.decay * age, 1)
    guess = outlook_at(model, campaigns, pace, model.pace.error(recent))
    notes = {
        "{} replayed from final totals, as there is no pledge log: amounts raised so far are estimates, and chances "
        "are hindsight, not forecasts.": final,
        "{} still running in the table: its totals are taken as raised by that morning, at an even pace.": current,
        "{} known by goal and dates alone: pace and amount raised are those typical of that goal.": ~known,
    }
    outlook = Outlook(campaigns, np.where(final, attraction, guess.attraction), np.where(final, 0, guess.error))
    return outlook, [text.format(_share(rows)) for text, rows in notes.items() if rows.any()]


def _share(rows: Flags) -> str:
    return "The campaigns are" if rows.all() else f"Of the live campaigns, {rows.sum()} of {len(rows)} are"


def _names(projects: Projects) -> list[str]:
    uses = Counter(projects.name)
    return [
        id_ if not name else name if uses[name] == 1 else f"{name} ({id_})"
        for id_, name in zip(projects.id, projects.name, strict=True)
    ]
