"""Where each live campaign stands as a day begins. Every command that asks gets its answer here."""

from dataclasses import dataclass

import numpy as np

from ...campaign.forecast import BeliefStates, sample_paths
from ...core.types import Flags, Floats, Ints, Records
from ..estimation.default_model import past_promotion, rules_of
from ..estimation.model import MarketModel
from ..estimation.notes import GOALS_ESTIMATED
from ..estimation.panel import counted
from ..exports.records import date_of
from ..exports.remarks import skipped
from .export_date import recent_traffic
from .from_log import KnownStates, from_log
from .from_totals import from_totals
from .selection import LiveSet

_PATHS = 101
_KEY = np.uint64(1)
_EVEN_PACE = (
    "The campaigns are still running in the table, and there is no pledge log, so each total is taken to have come in "
    "at an even pace; a recent rush or lull is missed."
)


@dataclass(frozen=True)
class LiveStates:
    """An entry for each campaign of a ``LiveSet``."""

    states: BeliefStates
    estimated: Flags  # whose amount raised is an estimate
    pledges: Floats  # so far; NaN where the files do not say
    progress: list[Floats]  # raised as each day up to this one began; NaN where no file shows it; empty with no log
    hindsight: Floats  # the final total, where a later total is all there is to go by; else NaN
    traffic: float  # the whole platform's pledges a day
    warnings: list[str]  # an old export comes first
    notes: list[str]


def load_live(model: MarketModel, live: LiveSet, rules: Records | None = None) -> LiveStates:
    """Each campaign is followed as far as the files know it. From there to the day, it takes its median path.

    ``rules`` replace the model's own, in which a slot only multiplies pledges.
    """
    export = live.export
    day = live.date.day
    rules = rules_of(model) if rules is None else rules
    warnings: list[str] = []
    traffic = 0.0
    if export.pledges is None:
        known, hindsight = from_totals(model, export, live.rows, live.date)
    else:
        log = export.log_until(day - 1)
        skipped(export.log_origin, f"on or after {date_of(day)}", len(export.pledges) - len(log))
        log, warnings = counted(export.promotions.marked(log) if export.promotions else log)
        known = from_log(rules, export, log, live.rows, live.date, past_promotion(model))
        hindsight = np.full(len(live.rows), np.nan)
        traffic = recent_traffic(log) if len(log) else 0.0

    unseen = day - live.projects.start - known.states.age
    states = _carried_forward(rules, known.states, unseen)
    estimated = known.guessed | (unseen > 0)
    if export.pledges is None:
        pledges = sample_paths(rules, states, _PATHS, _KEY).pledges.mean(axis=1)
        traffic = float((pledges / (states.length - states.age)).sum())
    return LiveStates(
        states=states,
        estimated=estimated,
        pledges=np.where(estimated | bool(warnings), np.nan, known.pledges),
        progress=[
            np.append(days, np.full(unseen[j] * bool(len(days)), np.nan)) for j, days in enumerate(known.progress)
        ],
        hindsight=hindsight,
        traffic=traffic,
        warnings=[*_age_warnings(live, known, unseen > 0), *_gap_warnings(live, known, hindsight), *warnings],
        notes=[] if export.pledges is not None or estimated.all() else [_EVEN_PACE, *_undated(live)],
    )


def _undated(live: LiveSet) -> list[str]:
    if live.date.is_stated or live.projects.running.any():
        return []
    return ["Nothing dates the table, so its totals are taken as that morning's; if they are not, pass --exported."]


def _carried_forward(rules: Records, states: BeliefStates, days: Ints) -> BeliefStates:
    """No pledge of those ``days`` was seen, so the belief only fades and widens."""
    if not days.any():
        return states
    raised = states.raised + np.median(sample_paths(rules, states, _PATHS, _KEY, days=days).early, axis=1)
    memory = rules["memory"] ** days
    beliefs = states.beliefs.copy()
    beliefs["appeal"] -= rules["fade"] * days / states.length
    beliefs["appeal_variance"] += rules["drift"] ** 2 * days
    beliefs["buzz"] *= memory
    beliefs["covariance"] *= memory
    beliefs["buzz_variance"] += (1 - memory**2) * (rules["buzz"] ** 2 - beliefs["buzz_variance"])
    return states._replace(age=states.age + days, raised=raised, beliefs=beliefs)


def _age_warnings(live: LiveSet, known: KnownStates, behind: Flags) -> list[str]:
    date = live.date
    has_log = live.export.pledges is not None
    table_day = int(min(date.table.max(), date.day))
    newest = max(table_day, date.log_until + 1) if has_log else table_day
    mend = "Export it again, or give its date with --exported." if not date.is_stated else "Export it again."
    if newest < date.day:
        days = date.day - newest
        age = f"{days} day{'s' * (days > 1)} old"
        why = f"it is from {date_of(newest)}" if date.is_stated else date.evidence
        return [
            f"The export is {'' if date.is_stated else 'stale, about '}{age}: {why}. Later days are unknown, so "
            f"amounts raised are estimates, and campaigns launched or stopped since are missed. {mend}"
        ]
    warnings = []
    if table_day < date.day:
        warnings.append(
            f"The table is older than the log: {date.evidence or f'it is from {date_of(table_day)}'}. "
            f"Campaigns launched or stopped since are missed. {mend}"
        )
    if has_log and date.log_until < date.day - 1:
        used = "amounts raised are estimates" if behind.any() else "the table's totals are used"
        warnings.append(
            f"The log stops on {date_of(date.log_until)}, so it is old: later days are unknown, and {used}."
        )
    elif count := int((behind & ~known.guessed).sum()):
        warnings.append(
            f"The newest rows lack {count:,} of the live campaigns, so their amounts raised are estimates. "
            "Check that they are still running."
        )
    return warnings


def _gap_warnings(live: LiveSet, known: KnownStates, hindsight: Floats) -> list[str]:
    export = live.export
    day = date_of(live.date.day)
    warnings: list[str] = []
    if export.pledges is not None:
        if known.guessed.any():
            warnings.append(
                f"The log begins after {known.guessed.sum():,} of the live campaigns launched, and no total says what "
                "they had by then, so their amounts raised are estimates."
            )
        elif not len(export.log_until(live.date.day - 1)) and not known.states.raised.any():
            warnings.append(f"The log has no pledge before {day}, so every campaign starts with nothing.")
    else:
        if not np.isnan(hindsight).all():
            why = live.date.evidence
            when = f"{why}, and is taken to be from after {day}" if why else f"was exported after {day}"
            warnings.append(
                f"The table {when}, so amounts raised are estimates, replayed from final totals, and chances are "
                f"partly hindsight. Pass --pledges, or --exported {day} if the totals are that morning's."
            )
        if unknown := int(np.isnan(live.projects.pledged).sum()):
            warnings.append(
                f"The table has no total for {unknown:,} of the live campaigns, so their amounts raised are estimates, "
                "typical of their goals. Name the totals with --column pledged=HEADER, or pass --pledges."
            )
    return [*warnings, GOALS_ESTIMATED.write()] if export.worked_out == "goal" else warnings
