"""Which campaigns were live on a morning, under which model, and where each stood if there is no log to say."""

import hashlib
import json
from dataclasses import dataclass, replace

import numpy as np

from ...core.errors import InputError
from ...core.storage.cache import Arrays, cached
from ...core.types import Flags, Floats, Ints
from ..estimation.campaigns import Campaigns, attraction_for, follow
from ..estimation.fitting import fit_log
from ..estimation.history import counted, lists_empty_days
from ..estimation.model import ASSUMED_PROMOTION, MarketModel, figure
from ..estimation.notes import ASSUMED, DRAWN, GOALS_ESTIMATED, OBSERVED, NoteKind, without
from ..estimation.outlook import Outlook, outlook_at
from ..exports.records import LATE_DAYS, Export, Pledges, Projects, date_of
from ..exports.remarks import remark, skipped, some_of

# Without a model, one is fitted to the latest campaigns, if there are enough.
_FIT_DAYS = 3 * 365
_FIT_CAMPAIGNS = 5_000
_LEAST_CAMPAIGNS = 10
_LEAST_PLEDGES = 300
_MOST_NAMED = 20


@dataclass(frozen=True)
class FromTotals:
    outlook: Outlook
    estimated: Flags  # the campaigns whose amount raised is an estimate
    notes: list[str]


def live_campaigns(export: Export, day: int) -> Ints:
    """Those live by their dates, less those known to have been stopped by then."""
    projects = export.projects
    live = projects.live_on(day)
    skipped(export.origin, f"not live on {date_of(day)}", int((~live).sum()))
    stopped = live & _stopped(export, day)
    if (live & projects.cancelled).any() and _is_blanket(export):
        remark(
            f"{export.origin}: every campaign is marked as stopped, so none is left out for it. "
            "Check the states: `today` never picks a stopped campaign"
        )
    if export.pledges is not None and not export.is_current(day):  # a later state would be news from the future
        stopped &= projects.stopped_on <= day
    skipped(export.origin, "cancelled, suspended or never launched", int(stopped.sum()))
    live &= ~stopped
    if stopped.any() and not live.any():
        raise InputError(f"{export.origin}: every campaign that would be live on {date_of(day)} has been stopped")
    if not live.any():
        raise InputError(
            f"{export.origin}: no all-or-nothing campaign is live on {date_of(day)}; pass an --on date "
            f"from {date_of(projects.start.min())} to {date_of(projects.deadline.max())}"
        )
    return np.flatnonzero(live)


def _stopped(export: Export, day: int) -> Flags:
    return export.stopped_by(day) & (not _is_blanket(export))


def _is_blanket(export: Export) -> bool:
    projects = export.projects
    return export.pledges is not None and len(projects) >= _LEAST_CAMPAIGNS and bool(projects.cancelled.all())


def export_notes(export: Export, chosen: Ints, day: int) -> list[str]:
    """The caveats about the ``chosen`` campaigns that come from the table itself."""
    notes = [GOALS_ESTIMATED.write()] if export.worked_out == "goal" else []
    doubtful = chosen[_stopped(export, day)[chosen]]
    if len(doubtful):
        names = some_of(export.projects[doubtful].labels(), _MOST_NAMED)
        notes.append(
            f"The table marks these as cancelled or suspended, perhaps only after {date_of(day)}; "
            f"check before you promote one: {names}."
        )
    return notes


def choose_model(export: Export, log: Pledges | None, model: MarketModel | None, day: int) -> MarketModel:
    """The given ``model``, or else one fitted to the ``log`` before ``day``, or else the built-in one.

    Its notes gain the caveats of that choice.
    """
    notes = []
    if model is None and log is not None and len(log):
        model = _fitted_to_recent(export, log)
    if model is None or model.name in MarketModel.builtin_names():
        goals = export.projects.goal[export.projects.start <= day]
        model = _rescaled(model or MarketModel.load("catarse"), float(np.median(goals)))
        notes.append(
            "Herding and surges are those fitted to Catarse (Brazil, 2011 to 2014), not to this export; "
            "with a long enough pledge log, `crowdpromo fit` makes a --model of your own."
        )
    elif model.currency != export.currency and all((model.currency, export.currency)):
        raise InputError(f"the model is in {model.currency} but the export is in {export.currency}; fit it again")
    if model.until >= date_of(day):
        notes.append(f"The model was fitted to pledges up to {model.until}, so it has seen past {date_of(day)}.")
    return model.replace(currency=export.currency or model.currency, notes=[*notes, *model.notes])


def model_notes(model: MarketModel) -> list[str]:
    """Its caveats, but for the one on the promotion effect, which a caller may replace."""
    return without(NoteKind.PROMOTION, model.notes)


def promotion_note(model: MarketModel) -> str:
    """Where the model's promotion effect comes from."""
    if model.promotion_is_assumed:
        return ASSUMED.write()
    observed = OBSERVED.write(effect=model.choice.promotion, error=model.standard_errors["promotion"])
    return next(filter(DRAWN.wrote, model.notes), observed)


def _fitted_to_recent(export: Export, log: Pledges) -> MarketModel | None:
    start = export.projects.start
    since = max(log.day.max() + 1 - _FIT_DAYS, log.day.min() - LATE_DAYS)
    past = np.flatnonzero((since <= start) & (start <= log.day.max()))
    past = np.sort(past[np.argsort(start[past], kind="stable")][-_FIT_CAMPAIGNS:])
    rows = np.isin(log.project, past) & (log.amount > 0)
    backed = len(np.unique(log.project[rows]))
    if backed < _LEAST_CAMPAIGNS or np.nan_to_num(log.count[rows], nan=1).sum() < _LEAST_PLEDGES:
        return None
    try:
        return _fitted_once(export, log, past)
    except InputError as error:
        remark(f"no model could be fitted to the log: {error}")
        return None


def _fitted_once(export: Export, log: Pledges, chosen: Ints) -> MarketModel:
    """The fit is kept under a hash of all that it reads, so a newer export with the same past finds it again."""
    counted_log, notes = counted(log)
    rows = counted_log[np.isin(log.project, chosen)]
    rows = rows[np.lexsort((rows.promoted, rows.count, rows.amount, rows.day, rows.project))]
    own = export.projects[chosen]
    listed = lists_empty_days(counted_log)
    digest = hashlib.sha256(repr((export.currency, notes, log.day.max(), listed, len(own))).encode())
    place = np.searchsorted(chosen, rows.project)
    for array in (own.goal, own.start, own.deadline, place, rows.day, rows.amount, rows.count, rows.promoted):
        digest.update(array.tobytes())

    def fit() -> Arrays:
        model = fit_log(export, log, chosen, ASSUMED_PROMOTION).model
        return {"model": np.array(json.dumps(model.to_dict()))}

    return MarketModel.from_dict(json.loads(cached(f"market model {digest.hexdigest()}", fit)["model"].item()))


def _rescaled(model: MarketModel, goal: float) -> MarketModel:
    """Move another platform's model to a currency in which the median goal is ``goal``."""
    life = model.life
    if life is not None:
        factor = goal / model.population.goal
        pledges = life.pledges.model_copy(update={"mean": figure(life.pledges.mean * factor)})
        life = life.model_copy(update={"goal": figure(life.goal * factor), "pledges": pledges})
    return model.replace(
        currency="",
        life=life,
        population=model.population.model_copy(update={"goal": goal}),
        size=model.size.model_copy(update={"mean": figure(model.size.mean * goal / model.population.goal)}),
    )


def from_totals(model: MarketModel, export: Export, live: Ints, day: int, snapshot: bool) -> FromTotals:
    """Give each campaign the attraction that leads to its total, and what that would have raised by ``day``.

    With ``snapshot``, every total is taken as that morning's. Otherwise only those that the table shows to be.
    """
    projects = export.projects[live]
    up_to_date = export.is_current(day)
    known = ~np.isnan(projects.pledged)
    current = known & (projects.running | snapshot | (up_to_date and projects.running.any()))
    final = known & ~current

    length = projects.deadline - projects.start + 1
    age = day - projects.start
    relative_goal = projects.goal / model.population.goal
    size = _pledge_sizes(projects, model.size.expected(relative_goal))
    at_launch = Campaigns(projects.goal, length, np.zeros_like(age), np.zeros(len(age)), size)
    target = np.maximum(np.nan_to_num(projects.pledged), size / 4)  # no pace leads to exactly nothing
    attraction = attraction_for(model.choice, at_launch, target, np.where(final, length, age))
    pace = np.where(final | (current & (age > 0)), np.exp(attraction), model.pace.expected(relative_goal))

    replayed = follow(model.choice, at_launch, np.log(pace), age)[0]
    raised = np.where(current, projects.pledged, np.fmin(replayed, projects.pledged))
    campaigns = replace(at_launch, age=age, raised=raised)
    recent_pledges = np.where(current, raised / size, 0) / np.maximum(model.pace.decay * age, 1)
    guess = outlook_at(model, campaigns, pace, model.pace.error(recent_pledges))
    outlook = Outlook(campaigns, np.where(final, attraction, guess.attraction), np.where(final, 0, guess.error))

    trusted = export.worked_out != "pledged" and (up_to_date or snapshot)
    notes = _notes_on_totals(final, current, ~known)
    if current.any() and not (up_to_date or snapshot):
        notes.append(f"The table was exported after {date_of(day)}, so its totals are too high for that morning.")
    return FromTotals(outlook, ~(current & trusted), notes)


def believable_backers(backers: Floats, raised: Floats, estimated: Flags) -> Floats:
    """A count that belies the total, or that goes with a later one, says nothing about the size of a pledge."""
    return np.where(~estimated & ((backers > 0) == (raised > 0)), backers, np.nan)


def _pledge_sizes(projects: Projects, typical: Floats) -> Floats:
    backed = (projects.backers > 0) & (projects.pledged > 0)
    return np.where(backed, projects.pledged / np.where(backed, projects.backers, 1), typical)


def _notes_on_totals(final: Flags, current: Flags, unknown: Flags) -> list[str]:
    notes = {
        "replayed from final totals, as there is no pledge log: amounts raised so far are estimates, and chances are "
        "hindsight, not forecasts. Pass --pledges, or --snapshot if the totals are that morning's.": final,
        "still running in the table: its totals are taken as raised by that morning, at an even pace.": current,
        "known by goal and dates alone: pace and amount raised are estimates, typical of that goal. "
        "Name the totals with --column pledged=HEADER, or pass --pledges.": unknown,
    }
    return [f"{_how_many(rows)} {text}" for text, rows in notes.items() if rows.any()]


def _how_many(rows: Flags) -> str:
    return "The campaigns are" if rows.all() else f"Of the live campaigns, {rows.sum()} of {len(rows)} are"
