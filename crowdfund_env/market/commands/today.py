"""``today``: from an export to the campaigns to promote, and the page that says why."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Unpack

import numpy as np

from ...campaign.utility import MAX_SLOTS
from ...core.errors import InputError, whole_number
from ...core.rng import seed_key
from ...core.types import Ints
from ...platform.scenario import PlatformScenario
from ..advice import wording
from ..advice.briefing import POLICY, Briefing, LiveCampaign
from ..advice.calendar import PromotionCalendar, Recorded
from ..advice.editor_rules import EXCLUDED, Ids, as_labels, barred_campaigns, pinned_campaigns
from ..advice.exploration import USABLE_MARGIN, effect_so_far, measurement
from ..advice.forecasts import Forecasts, forecast_campaigns
from ..advice.output_folder import OutputFolder
from ..advice.past_year import PastYear
from ..advice.slots import Assignment, Lottery, SlotRequest, fill_slots
from ..estimation.default_model import choose_model, promotion_note
from ..estimation.model import MarketModel, checked_promotion
from ..estimation.notes import ASSUMED, GOALS_ESTIMATED, NoteKind, without
from ..estimation.randomised_effect import DrawnEffect
from ..exports.options import DateLike, ReadingOptions, TableLike
from ..exports.records import UNKNOWN_STATE, Export, Pledges, Projects, Promotions, date_of, day_number, first_of_month
from ..exports.remarks import Remarks, collected, remark
from ..live.loading import LiveStates, load_live
from ..live.selection import in_categories, live_campaigns
from ..scenarios.building import DIVERSION
from .fit import with_draws
from .import_campaigns import ModelLike, check_diversion, diversion_note, load_model
from .past_year import YEAR, past_year
from .replay import Terms

_CALENDAR_REMARKS = {
    Recorded.REPLACED: "these picks replace those that it held for {date}",
    Recorded.REDRAWN: "these picks overrule an earlier draw for {date}, so that day no longer counts as a random one",
    Recorded.TOO_LATE: "it has later days, so it keeps the other picks that it holds for {date}",
}
_POLICY_NOTE = (
    f"Picks follow {POLICY}, which learns each campaign's appeal from its pledges, and allows for herding, for late "
    "rushes, and for owners who close a small gap themselves. Each gain is for today's slot, on the view that the "
    "campaign will be promoted again whenever that pays; its chances count no later promotion. The gains of several "
    "slots add only roughly."
)


@dataclass(frozen=True)
class _Settings:
    """The arguments of ``today``, checked."""

    day: int
    slots: int
    exclude: list[str]
    pin: list[str]
    explore: float
    categories: list[str]
    model: MarketModel | None
    promotion: float | None
    diversion: float
    seed: int


def today(
    projects: TableLike,
    *,
    pledges: TableLike | None = None,
    on: DateLike | None = None,
    slots: int = 1,
    exclude: Ids = (),
    pin: Ids = (),
    explore: float = 0.0,
    out: str | PathLike[str] | None = None,
    category: str | Sequence[str] | None = None,
    model: ModelLike | None = None,
    promotion: float | None = None,
    diversion: float = DIVERSION,
    seed: int = 0,
    **reading: Unpack[ReadingOptions],
) -> Briefing:
    """Choose the campaigns to promote on a day, and say why. The same arguments always give the same picks.

    Args:
        projects: The project table: a path or a DataFrame.
        pledges: The pledge log. Without one, the table's totals are taken as that morning's.
        on: The day; by default, today by this machine's clock.
        slots: The campaigns that can be promoted at once.
        exclude: The ids or names of campaigns that must not be picked.
        pin: Those of campaigns that must.
        explore: The share of slots, from 0 to 1, to give to a random draw among good candidates.
        out: A folder for the page, the CSV and the promotion calendar. Earlier days' draws are read from there.
        category: Pick only from this category, or from these.
        model: What ``fit`` returned or saved. By default one is fitted to the pledges before that day.
        promotion: The effect to assume, as a log of odds, in place of the model's or the calendar's.
        diversion: The share of a promoted campaign's extra pledges that other campaigns lose.
        seed: With the day, it fixes the draw of ``explore``. Nothing else depends on it.
        **reading: How to read the files; see ``docs/exports.md``.

    Returns:
        The picks, every live campaign's prospects, and all else that the page shows.

    Raises:
        InputError: A file cannot be read without guessing, an argument is out of range, no campaign is live, a pinned
            one cannot hold a slot, or ``out`` holds a calendar that is not understood.
    """
    from ..exports.reading import read_export

    if not isinstance(explore, Real) or not 0 <= explore <= 1:
        raise InputError(f"--explore is a share of the slots, from 0 to 1, not {explore!r}")
    check_diversion(diversion)
    seed_key(seed)
    settings = _Settings(
        day=day_number(datetime.date.today() if on is None else on, "--on"),
        slots=whole_number("--slots", slots, 1, MAX_SLOTS),
        exclude=as_labels(exclude),
        pin=as_labels(pin),
        explore=float(explore),
        categories=[category] if isinstance(category, str) else list(category or ()),
        model=load_model(model),
        promotion=None if promotion is None else checked_promotion(promotion),
        diversion=diversion,
        seed=int(seed),
    )
    folder = None if out is None else OutputFolder(Path(out), inputs=(projects, pledges))
    calendar = PromotionCalendar(folder and folder.calendar)
    with collected(logged=True) as report:
        export = read_export(projects, pledges, reading)
        briefing = _brief(export, calendar.before(settings.day, export.projects), settings, report)
    if folder and (outcome := _CALENDAR_REMARKS.get(folder.write(briefing))):
        remark(f"{folder.calendar}: {outcome.format(date=briefing.date)}")
    return briefing


def _brief(export: Export, calendar: Promotions, settings: _Settings, report: Remarks) -> Briefing:
    day = settings.day
    live = live_campaigns(export, day)
    projects = export.projects[live]
    request, barred = _request(export, live, settings)
    model, draws = _model(export, calendar, settings)
    view = load_live(model, replace(export, promotions=calendar), live, day, snapshot=export.is_current(day))
    warnings, source_notes = _caveats(export, view, live, day)

    platform = _platform(model, settings)
    forecasts = forecast_campaigns(platform, view.states)
    assignment = fill_slots(forecasts.gain, request, Lottery(settings.seed, str(date_of(day)), projects.id.tolist()))
    campaigns = [_campaign(projects, j, view, forecasts, export.worked_out == "goal") for j in range(len(live))]

    assumed = settings.promotion is not None or model.promotion_is_assumed
    notes = [ASSUMED.write() if assumed else promotion_note(model), diversion_note(settings.diversion), _POLICY_NOTE]
    notes += source_notes + without(NoteKind.PROMOTION, platform.notes)
    return Briefing(
        date=str(date_of(day)),
        currency=export.currency,
        slots=settings.slots,
        explore=settings.explore,
        promotion=platform.promotion,
        promotion_is_assumed=assumed,
        diversion=settings.diversion,
        campaigns=_placed(campaigns, projects, assignment, barred, export.currency),
        measurement=measurement(draws, calendar, forecasts, request, platform.promotion),
        past_year=_past_year(export, settings, platform.promotion, notes),
        warnings=(*warnings, *report.doubts),
        notes=tuple(note for note in dict.fromkeys(notes) if note not in warnings),
        reading=report,
    )


def _caveats(export: Export, found: LiveStates, live: Ints, day: int) -> tuple[list[str], list[str]]:
    """The warnings and the notes about where the amounts come from."""
    warnings: list[str] = [GOALS_ESTIMATED.write()] if export.worked_out == "goal" else []
    if export.pledges is not None:
        return found.notes + warnings, []
    if unknown := int(np.isnan(export.projects.pledged[live]).sum()):
        warnings.append(
            f"The table has no total for {unknown:,} of the live campaigns, so their amounts raised are estimates, "
            "typical of their goals. Name the totals with --column pledged=HEADER, or pass --pledges."
        )
    if not export.is_current(day) and unknown < len(live):
        warnings.append(
            f"The table was exported after {date_of(day)}, so amounts raised are estimates from later totals, and "
            "chances are partly hindsight. Pass --pledges."
        )
    return warnings, [
        "With no pledge log, each total is taken to have come in at an even pace, so a recent rush or lull is missed."
    ]


def _model(export: Export, calendar: Promotions, settings: _Settings) -> tuple[MarketModel, DrawnEffect | None]:
    """The model takes the effect that the calendar's draws show, once they show it well enough."""
    if export.pledges is None:
        return choose_model(export, None, settings.model, settings.day), None
    log = export.log_until(settings.day - 1)
    fitted_log = export.log_until(_refit_day(log, settings.day) - 1)
    model = choose_model(export, fitted_log, settings.model, settings.day)
    draws = effect_so_far(export.projects, log, calendar, model)
    if draws and draws.margin <= USABLE_MARGIN:
        model = with_draws(model, draws)
    return model, draws


def _platform(model: MarketModel, settings: _Settings) -> PlatformScenario:
    promotion = model.choice.promotion if settings.promotion is None else settings.promotion
    return PlatformScenario.load(model).replace(slots=settings.slots, promotion=promotion, diversion=settings.diversion)


def _refit_day(log: Pledges, day: int) -> int:
    """A long log is fitted once a month, since that is slow and a few more days change little."""
    if not len(log) or log.day.min() > day - YEAR:
        return day
    return first_of_month(day)


def _request(export: Export, live: Ints, settings: _Settings) -> tuple[SlotRequest, dict[int, str]]:
    """What the editor asked for, and why each barred campaign is."""
    barred = barred_campaigns(export, live, settings.exclude, settings.day)
    pinned = pinned_campaigns(export, live, settings.pin, barred, settings.day)
    if len(pinned) > settings.slots:
        raise InputError(f"{len(pinned)} campaigns are pinned, but --slots is {settings.slots}")
    inside = np.isin(live, in_categories(export, live, settings.categories, settings.day))
    barred = {j: EXCLUDED for j in np.flatnonzero(~inside).tolist() if j not in pinned} | barred
    return SlotRequest(settings.slots, pinned, frozenset(barred), settings.explore), barred


def _campaign(
    projects: Projects, j: int, view: LiveStates, forecasts: Forecasts, goals_estimated: bool
) -> LiveCampaign:
    states = view.states
    low, high = forecasts.final_range[j].round(2).tolist()
    return LiveCampaign(
        id=projects.id[j],
        name=projects.name[j] or f"Campaign {projects.id[j]}",
        category=projects.category[j],
        goal=float(states.goal[j]),
        goal_estimated=goals_estimated,
        raised=round(float(states.raised[j]), 6),
        raised_estimated=bool(view.estimated[j]),
        pledges=None if np.isnan(view.pledges[j]) else int(view.pledges[j]),
        age=int(states.age[j]),
        days_left=int(states.length[j] - states.age[j]),
        chance_without=round(float(forecasts.chance_without[j]), 4),
        chance_with=round(float(forecasts.chance_with[j]), 4),
        extra_pledged=round(float(forecasts.extra_pledged[j]), 2),
        gain=float(forecasts.gain[j]),
        final_range=(low, high),
        progress=view.progress[j],
    )


def _placed(
    campaigns: list[LiveCampaign], projects: Projects, assignment: Assignment, barred: dict[int, str], currency: str
) -> tuple[LiveCampaign, ...]:
    """The picks with their slots and reasons, then the rest by their gain."""
    rest = {
        j: replace(campaign, barred=barred.get(j, ""), slot_chance=float(assignment.chance[j]))
        for j, campaign in enumerate(campaigns)
    }
    picks = []
    for slot, (j, basis) in enumerate(assignment.picks.items(), 1):
        pick = replace(rest.pop(j), slot=slot, basis=basis.value)
        cautions = wording.cautions(pick, state_is_unknown=projects.state[j] == UNKNOWN_STATE)
        picks.append(replace(pick, reasons=wording.reasons(pick, currency), cautions=cautions))
    return (*picks, *sorted(rest.values(), key=lambda campaign: -campaign.gain))


def _past_year(export: Export, settings: _Settings, promotion: float, said: list[str]) -> PastYear | None:
    if export.pledges is None:
        return None
    terms = Terms(
        first_of_month(settings.day - YEAR + 1), settings.day - 1, settings.slots, promotion, settings.diversion
    )
    found = past_year(export, settings.model, terms)
    return found and replace(found, notes=tuple(note for note in found.notes if note not in said))
