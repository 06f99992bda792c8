"""The model that a command uses: the user's, or else a fit to the log, or else the built-in one."""

import hashlib
import json

import numpy as np

from ...campaign.parameters import Life
from ...campaign.rules import compile_rules
from ...core.errors import InputError
from ...core.storage.cache import Arrays, cached
from ...core.types import Ints, Records
from ...platform.scenario import PlatformScenario
from ..exports.records import LATE_DAYS, Export, Pledges, date_of, first_of_month
from ..exports.remarks import remark
from .estimator import fit_log
from .model import ASSUMED_PROMOTION, MarketModel, figure
from .notes import ASSUMED, OBSERVED, NoteKind, of_kind
from .panel import counted, lists_empty_days

# Without a model, one is fitted to the latest campaigns, if there are enough.
_FIT_DAYS = 3 * 365
_LONG_LOG = 365  # days
_FIT_CAMPAIGNS = 5_000
_LEAST_CAMPAIGNS = 10
_LEAST_PLEDGES = 300


def model_on(export: Export, model: MarketModel | None, day: int) -> MarketModel:
    """``choose_model`` on the export's own log. A long one is fitted once a month, as a few days change little."""
    if export.pledges is None:
        return choose_model(export, None, model, day)
    is_long = len(export.pledges) and export.pledges.day.min() <= day - _LONG_LOG
    return choose_model(export, export.log_until((first_of_month(day) if is_long else day) - 1), model, day)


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


def promotion_note(model: MarketModel) -> str:
    """Where the model's promotion effect comes from."""
    if model.promotion_is_assumed:
        return ASSUMED.write()
    observed = OBSERVED.write(effect=model.choice.promotion, error=model.standard_errors["promotion"])
    return next(iter(of_kind(NoteKind.RANDOMISED_PROMOTION, model.notes)), observed)


def life_of(model: MarketModel) -> Life:
    return model.life or PlatformScenario.load(model).life


def rules_of(model: MarketModel) -> Records:
    """With no platform around them, so that an env's limits on size do not apply."""
    choice = model.choice
    return compile_rules(life_of(model), choice.herding, choice.surge, choice.promotion)


def past_promotion(model: MarketModel) -> float:
    """The effect that a log's promoted days had. An assumption must not change how the past is read."""
    return 0.0 if model.promotion_is_assumed else model.choice.promotion


def _fitted_to_recent(export: Export, log: Pledges) -> MarketModel | None:
    start = export.projects.start
    since = max(log.day.max() + 1 - _FIT_DAYS, log.day.min() - LATE_DAYS)
    past = np.flatnonzero((since <= start) & (start <= log.day.max()) & (export.projects.logged_from <= start))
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
    digest.update(own.opening.tobytes() + export.logged_until(int(log.day.max()))[chosen].tobytes())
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
