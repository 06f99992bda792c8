"""``today``: from an export to the campaigns to promote, and the page that says why."""

import datetime
import math
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Unpack

from ...campaign.parameters import MAX_SLOTS
from ...core.errors import InputError, whole_number
from ...core.rng import seed_key
from ...harness.workers import Job, WorkAhead, Workers
from ...platform.scenario import PlatformScenario
from ..advice.briefing import POLICY, Briefing
from ..advice.calendar import PromotionCalendar, Recorded
from ..advice.editor_rules import EditorsWishes, Ids, as_labels, slot_request
from ..advice.exploration import EffectUsed, effect_so_far, evidence_weight, measurement, with_evidence
from ..advice.output_folder import OutputFolder
from ..advice.past_slots import PastSlots
from ..advice.past_year import PastYear
from ..advice.picking import Candidates
from ..advice.slots import Lottery
from ..estimation.default_model import model_on, promotion_note
from ..estimation.model import MarketModel, checked_promotion
from ..estimation.notes import ASSUMED, NoteKind, without
from ..exports.arguments import DateLike, ReadingOptions, TableLike
from ..exports.options import Options
from ..exports.records import Export, date_of, day_number, first_of_month
from ..exports.remarks import Remarks, collected, remark
from ..history.settings import EditorRules, SlotModel
from ..live.loading import load_live
from ..live.selection import LiveSet, find_live
from ..scenarios.building import DIVERSION
from .import_campaigns import ModelLike, check_diversion, diversion_note, load_model
from .past_year import YEAR, past_year, prepare_past_year
from .replay import ReplayRequest

_MOST_WORKERS = 256
_CALENDAR_REMARKS = {
    Recorded.REPLACED: "these picks replace those that it held for {date}",
    Recorded.REDRAWN: "these picks overrule an earlier draw for {date}, so that day no longer counts as a random one",
    Recorded.TOO_LATE: "it has later days, so it keeps its other picks for {date}; edit it if they are wrong",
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

    now: float  # the moment of asking, which is the start of its day unless that is today by the clock
    wishes: EditorsWishes
    model: MarketModel | None
    promotion: float | None
    diversion: float
    slot_model: SlotModel
    seed: int
    dry_run: bool
    workers: Workers = field(default_factory=Workers)

    @property
    def day(self) -> int:
        return math.floor(self.now)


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
    additive: float = 0.0,
    fatigue: float = 0.0,
    pull_forward: float = 0.0,
    objective: str = "money",
    funded_bonus: float = 0.0,
    max_days: int | None = None,
    per_category: int | None = None,
    dry_run: bool = False,
    workers: int | None = 1,
    **reading: Unpack[ReadingOptions],
) -> Briefing:
    """Choose the campaigns to promote on a day, and say why. The same arguments always give the same picks.

    Args:
        projects: The project table, or daily snapshots of it: a path or a DataFrame.
        pledges: The pledge log. Without one, the table's totals are taken as that morning's.
        on: The day; by default, today in ``time_zone``, or else by this machine's clock.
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
        additive: The share of a slot's effect that is the same for any campaign, from 0 to 1.
        fatigue: The share of the effect that each day in a slot wears off. The calendar gives the past days.
        pull_forward: The share of the extra pledges that the campaign would have had later anyway.
        objective: What the picks aim at: ``"money"``, or the number of campaigns ``"funded"``.
        funded_bonus: Money that each funded campaign is worth on top of its pledges.
        max_days: The most days in a row that a campaign may hold a slot, by the calendar.
        per_category: The most of the day's slots that one category may hold.
        dry_run: Write the page and the CSV, but record nothing in the calendar.
        workers: With more than 1, or ``None`` and a spare core, the run is shared with a second core.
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
    wishes = EditorsWishes(
        slots=whole_number("--slots", slots, 1, MAX_SLOTS),
        pin=as_labels(pin),
        exclude=as_labels(exclude),
        categories=[category] if isinstance(category, str) else list(category or ()),
        explore=float(explore),
        caps=EditorRules(max_days, per_category),
    )
    settings = _Settings(
        now=_now(Options.checked(reading).zone) if on is None else day_number(on, "--on"),
        wishes=wishes,
        model=load_model(model),
        promotion=None if promotion is None else checked_promotion(promotion),
        diversion=diversion,
        slot_model=SlotModel(additive, fatigue, pull_forward, objective, funded_bonus),
        seed=int(seed),
        dry_run=bool(dry_run),
        workers=Workers(None if workers is None else whole_number("--workers", workers, 1, _MOST_WORKERS)),
    )
    folder = None if out is None else OutputFolder(Path(out), inputs=(projects, pledges))
    with collected(logged=True) as report:
        export = read_export(projects, pledges, reading, day=settings.day, is_today=on is None)
        calendar = PromotionCalendar(folder and folder.calendar, export.projects).before(settings.day)
        briefing = _brief(replace(export, promotions=calendar), settings, report)
    if folder and (outcome := _CALENDAR_REMARKS.get(folder.write(briefing, export.projects))):
        remark(f"{folder.calendar}: {outcome.format(date=briefing.date)}")
    return briefing


def _now(zone: datetime.tzinfo | None) -> float:
    now = datetime.datetime.now(zone)
    return day_number(now, "--on") + (now.hour + now.minute / 60) / 24


def _brief(export: Export, settings: _Settings, report: Remarks) -> Briefing:
    assert export.promotions is not None
    wishes = settings.wishes
    date = str(date_of(settings.day))
    live = find_live(export, settings.day)
    past = PastSlots.of(live)
    request, barred = slot_request(live, wishes, past.streak, settings.now)

    year = _year_before(live, settings)
    preparing = Job("preparing the past year", partial(prepare_past_year, live.export, settings.model, year))
    with closing(WorkAhead(preparing, settings.workers)) as ahead:
        with ahead.started_if_slow():
            model = model_on(export, settings.model, settings.day)
            draws = None if export.pledges is None else effect_so_far(export, model, live.date.log_until)
            weight = evidence_weight(draws) if draws and settings.promotion is None else 0.0
            source = _promotion_note(model, settings, weight)
            model = with_evidence(model, draws) if draws else model
            platform = PlatformScenario.load(model).replace(
                slots=wishes.slots,
                promotion=model.choice.promotion if settings.promotion is None else settings.promotion,
                diversion=settings.diversion,
                **settings.slot_model.to_dict(),
            )
            found = load_live(model, live, platform.rules())
        candidates = Candidates.on(platform, live, found, past, settings.workers.local_count())
        ahead.wait()

    notes = [source, *settings.slot_model.notes(), diversion_note(settings.diversion), *wishes.caps.notes()]
    notes += [_POLICY_NOTE, *found.notes, *without(NoteKind.PROMOTION, platform.notes)]
    used = EffectUsed(platform.promotion, weight)
    briefing = Briefing(
        date=date,
        currency=export.currency,
        slots=wishes.slots,
        explore=wishes.explore,
        promotion=platform.promotion,
        promotion_is_assumed=settings.promotion is not None or model.promotion_is_assumed,
        diversion=settings.diversion,
        campaigns=candidates.placed(request, barred, Lottery(settings.seed, date, live.projects.id.tolist())),
        measurement=measurement(draws, export.promotions, candidates.forecasts, request, used),
        past_year=_past_year(live.export, settings.model, replace(year, promotion=platform.promotion), notes),
        warnings=(*found.warnings, *report.doubts),
        notes=tuple(note for note in dict.fromkeys(notes) if note not in found.warnings),
        reading=report,
        dry_run=settings.dry_run,
        **asdict(settings.slot_model),
        **asdict(wishes.caps),
    )
    return candidates.explained(briefing)


def _promotion_note(model: MarketModel, settings: _Settings, weight: float) -> str:
    if weight:
        before = f"{'the assumed' if model.promotion_is_assumed else 'the fitted'} {model.choice.promotion:.2f}"
        return f"The promotion effect rests {weight:.0%} on the calendar's random draws, and for the rest on {before}."
    return promotion_note(model) if settings.promotion is None else ASSUMED.write()


def _year_before(live: LiveSet, settings: _Settings) -> ReplayRequest:
    return ReplayRequest(
        first=first_of_month(settings.day - YEAR + 1),
        last=live.date.log_until,
        slots=settings.wishes.slots,
        promotion=settings.promotion,
        diversion=settings.diversion,
        slot_model=settings.slot_model,
        editor=settings.wishes.caps,
    )


def _past_year(export: Export, model: MarketModel | None, year: ReplayRequest, said: list[str]) -> PastYear | None:
    found = past_year(export, model, year)
    return found and replace(found, notes=tuple(note for note in found.notes if note not in said))
