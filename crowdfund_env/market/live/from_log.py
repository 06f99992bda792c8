"""Campaigns as they stood one morning, from the log up to the night before."""

from dataclasses import dataclass

import numpy as np

from ...campaign.forecast import BeliefStates, sample_paths
from ...campaign.parameters import Life
from ...campaign.rules import MAX_SURGE_DAYS, compile_rules
from ...core.errors import InputError
from ...core.types import Floats, Ints, Records
from ...platform.scenario import PlatformScenario
from ..estimation.campaigns import Campaigns, attraction_for
from ..estimation.history import counted, lay_out
from ..estimation.model import MarketModel
from ..estimation.outlook import Outlook
from ..estimation.pasts import morning_of
from ..exports.records import LATE_DAYS, Pledges, Projects, date_of

SILENCE = 10  # pledges: a gap that should have held more than this many is not chance

_TRAFFIC_DAYS = 14
_PATHS = 200


@dataclass(frozen=True)
class LoggedMorning:
    morning: BeliefStates
    traffic: float  # the whole platform's pledges a day
    notes: list[str]


def recent_traffic(log: Pledges) -> float:
    """Pledges a day at the end of a counted log."""
    last = int(log.day.max())
    days = min(last - int(log.day.min()) + 1, _TRAFFIC_DAYS)
    return float(log.count[log.day > last - _TRAFFIC_DAYS].sum() / days)


def last_logged_day(log: Pledges, wanted: int) -> int:
    """``wanted``, unless the log has been silent for too long by then to be still running."""
    last = int(log.day.max())
    return last if recent_traffic(log) * (wanted - last) > SILENCE else wanted


def morning_on(model: MarketModel, projects: Projects, log: Pledges, chosen: Ints, day: int) -> LoggedMorning:
    """The ``chosen`` campaigns, which are live on ``day``, from a log that ends before it."""
    log, notes = counted(log)
    until = day - 1
    traffic = 0.0
    if not len(log):
        notes.append(f"The log has no pledge before {date_of(day)}, so every campaign starts with nothing.")
    else:
        first = int(log.day.min())
        traffic = recent_traffic(log)
        until = last_logged_day(log, day - 1)
        if until < day - 1:
            notes.append(f"The log stops on {date_of(until)}; whatever was pledged since then is missing.")
        if early := int((projects.start[chosen] < first - LATE_DAYS).sum()):
            notes.append(f"The log begins on {date_of(first)}, after {early} of these launched; they may have more.")
    history = lay_out(projects, log, chosen, until)
    rules = rules_of(model)
    morning = morning_of(rules, history, np.arange(len(chosen)), day - history.start, past_promotion(model))
    return LoggedMorning(morning, traffic, notes)


def life_of(model: MarketModel) -> Life:
    return model.life or PlatformScenario.load(model).life


def rules_of(model: MarketModel) -> Records:
    """With no platform around them, so that an env's limits on size do not apply."""
    choice = model.choice
    if max(len(choice.surge.launch), len(choice.surge.deadline)) > MAX_SURGE_DAYS:
        raise InputError(f"{model.name}: a model's surges may last at most {MAX_SURGE_DAYS} days")
    return compile_rules(life_of(model), choice.herding, choice.surge, choice.promotion)


def past_promotion(model: MarketModel) -> float:
    """The effect that a log's promoted days had. An assumption must not change how the past is read."""
    return 0.0 if model.promotion_is_assumed else model.choice.promotion


def outlook_of(model: MarketModel, morning: BeliefStates) -> Outlook:
    """For ``CrowdPromo-v0``, which has no drift and closes no gap: the fixed pace that leads to the same ending.

    That is the mean of a campaign's funded endings if it is likely to be funded, and else of its failed ones.
    """
    played = sample_paths(rules_of(model), morning, _PATHS, np.uint64(0))
    likely = (played.chance.mean(axis=1) >= 0.5)[:, None]
    totals = np.where(likely, played.if_funded, played.raised)
    endings: Floats = np.average(totals, axis=1, weights=np.where(likely, played.chance, 1 - played.chance))
    pledge = morning.beliefs["pledge"].copy()
    campaigns = Campaigns(morning.goal, morning.length, morning.age, morning.raised, pledge)
    attraction = attraction_for(model.choice, campaigns, np.maximum(endings, morning.raised + pledge / 4))
    return Outlook(campaigns, attraction, np.sqrt(morning.beliefs["appeal_variance"]).clip(0.01, 3))
